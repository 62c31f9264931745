// SPDX-License-Identifier: GPL-2.0-or-later
/* Selective tunnels: RFC 6514 section 12, RFC 6625, RFC 7988 and RFC 8534. */
#include <zebra.h>

#include "tests/core/sim_case.h"

static void add_rule_everywhere(const char *group, enum mvpn_wildcard wildcard)
{
	each_pe (pe)
		sim_add_rule(red(pe), group, wildcard);
}

static void assert_tunnel(const char *selector)
{
	struct mvpn_selector flows = mvpn_selector_of(&sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->nlri);
	char text[MVPN_SELECTOR_STRLEN];

	assert_string_equal(mvpn_selector_str(&flows, text), selector);
}

static void assert_copies(int flow, const char *counts, unsigned int in_the_core)
{
	assert_delivers(flow, counts);
	assert_int_equal(sim->core_copies, in_the_core);
}

static void policy_binds_a_flow_to_its_leaves(void **state)
{
	struct mvpn_community target = mvpn_address_target(&pe_at(0)->address, 0);
	const struct mvpn_route *tunnel, *leaf;

	add_rule_everywhere("232.1.1.1/32", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	join(1, SSM_2);
	assert_copies(SSM, "0100", 1);
	assert_copies(SSM_2, "0100", 3);
	assert_tunnel("(10.1.1.2, 232.1.1.1)");
	tunnel = sim_route(pe_at(0), MVPN_ROUTE_SPMSI);
	assert_int_equal(tunnel->attrs.pmsi.flags, MVPN_PMSI_LEAF_INFO);
	assert_int_equal(tunnel->attrs.pmsi.label_field, 0);
	leaf = sim_route(pe_at(1), MVPN_ROUTE_LEAF);
	assert_true(mvpn_communities_contain(leaf->attrs.communities, &target));
	assert_int_not_equal(leaf->attrs.pmsi.label_field,
			     sim_route(pe_at(1), MVPN_ROUTE_INTRA_AS_IPMSI)
				     ->attrs.pmsi.label_field);
	leave(1, SSM);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
}

static void source_prefix_narrows_a_rule(void **state)
{
	str2prefix("10.2.0.0/16", &sim_add_rule(red(pe_at(0)), "232.0.0.0/8", 0)->source);
	apply_all();
	join(1, SSM);
	assert_copies(SSM, "0100", 3);
}

static void moves_lose_and_duplicate_nothing(void **state)
{
	static const enum mvpn_wildcard kinds[] = { MVPN_WILDCARD_NONE, MVPN_WILDCARD_GROUP,
						    MVPN_WILDCARD_ALL };
	struct sim_vpn *root = red(pe_at(0));

	apply_all();
	join(1, SSM);
	join(2, SSM);
	keep_delivering(SSM, "0110");
	for (int round = 0; round < 300; round++) {
		uint32_t kind = sim_random(sim, array_size(kinds) + 1);

		root->config.rule_count = 0;
		if (kind < array_size(kinds))
			sim_add_rule(root, kind < 2 ? "232.0.0.0/8" : NULL, kinds[kind])
				->per_flow_tracking = kind && sim_random(sim, 2);
		sim_apply(pe_at(0), 0);
		sim_advance(sim, sim_random(sim, 2) ? sim_random(sim, 5) : 70);
	}
}

static void rate_binds_with_hysteresis(void **state)
{
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE)->threshold = 1000;
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	sim->rate = 999;
	sim_advance(sim, 100);
	assert_copies(SSM, "0100", 3);
	sim->rate = 1000;
	sim_advance(sim, 13);
	assert_copies(SSM, "0100", 1);
	sim->rate = 800;
	sim_advance(sim, 100);
	sim->rate = 0;
	sim_advance(sim, 10);
	sim->rate = 800;
	sim_advance(sim, 20);
	assert_copies(SSM, "0100", 1);
	sim->rate = 700;
	sim_advance(sim, 50);
	assert_copies(SSM, "0100", 3);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 0);
}

static void limit_keeps_a_flow_inclusive_until_there_is_room(void **state)
{
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE);
	red(pe_at(0))->config.selective_limit = 1;
	apply_all();
	join(1, SSM);
	join(1, SSM_2);
	assert_copies(SSM, "0100", 1);
	assert_copies(SSM_2, "0100", 3);
	assert_non_null(strstr(pe_at(0)->last_warning, "selective-tunnel-limit"));
	keep_delivering(SSM_2, "0100");
	leave(1, SSM);
	sim_advance(sim, 3);
	assert_copies(SSM_2, "0100", 1);
	red(pe_at(0))->config.selective_limit = 0;
	apply_all();
	sim_advance(sim, 3);
	assert_copies(SSM_2, "0100", 3);
}

static void group_wildcard_serves_ssm_groups_only(void **state)
{
	add_rule_everywhere("224.0.0.0/4", MVPN_WILDCARD_GROUP);
	apply_all();
	join(1, SSM);
	join(2, SSM_2);
	assert_tunnel("(10.1.1.2, *)");
	assert_copies(SSM, "0100", 2);
	join(3, ASM);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 2);
	assert_copies(ASM, "0001", 1);
}

static void source_wildcard_serves_asm_groups_only(void **state)
{
	add_rule_everywhere("224.0.0.0/4", MVPN_WILDCARD_SOURCE);
	apply_all();
	join(1, ASM);
	assert_tunnel("(*, 238.1.1.1)");
	assert_copies(ASM, "0100", 1);
	leave(1, ASM);
	join(1, SSM);
	assert_tunnel("(10.1.1.2, 232.1.1.1)");
}

static void instance_may_have_no_inclusive_tunnel(void **state)
{
	each_pe (pe)
		red(pe)->config.inclusive.type = MVPN_TUNNEL_NONE;
	apply_all();
	join(1, SSM);
	assert_false(sim_route(pe_at(0), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.has_pmsi);
	assert_copies(SSM, "0000", 0);
	add_rule_everywhere(NULL, MVPN_WILDCARD_ALL);
	apply_all();
	assert_tunnel("(*, *)");
	assert_copies(SSM, "0100", 1);
	join(2, SSM_IPV6);
	assert_copies(SSM_IPV6, "0010", 1);
}

static void per_flow_tracking_prunes_a_wildcard_tunnel(void **state)
{
	sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL)->per_flow_tracking = true;
	apply_all();
	join(1, SSM);
	join(2, SSM_2);
	assert_int_equal(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.flags,
			 MVPN_PMSI_LEAF_INFO | MVPN_PMSI_LEAF_INFO_PER_FLOW);
	assert_int_equal(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi.flags,
			 MVPN_PMSI_LEAF_INFO_PER_FLOW);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 4);
	assert_copies(SSM, "0100", 1);
	assert_copies(SSM_2, "0010", 1);
}

static void leaf_without_per_flow_support_gets_everything(void **state)
{
	struct mvpn_route answer;

	sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL)->per_flow_tracking = true;
	apply_all();
	join(1, SSM);
	answer = *sim_route(pe_at(1), MVPN_ROUTE_LEAF);
	assert_true(IS_IPADDR_NONE(&answer.nlri.group));
	answer.nlri.leaf = sim_address("192.0.2.2");
	answer.attrs.pmsi.flags = 0;
	answer.attrs.pmsi.id = answer.nlri.leaf.ip.addrbytes;
	sim_inject(pe_at(0), &answer.nlri, &answer.attrs);
	sim_settle(sim);
	assert_copies(SSM, "0100", 2);
	assert_non_null(strstr(pe_at(0)->last_warning, "192.0.2.2 does not support"));
}

static void tracking_without_a_tunnel_changes_no_forwarding(void **state)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe_at(0)), "232.0.0.0/8", 0);
	struct mvpn_instance *instance;

	rule->tunnel.type = MVPN_TUNNEL_NONE;
	apply_all();
	instance = mvpn_instance_find(pe_at(0)->router, "red");
	join(1, SSM);
	sim_advance(sim, 100);
	assert_copies(SSM, "0100", 3);
	assert_int_equal(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.type, MVPN_TUNNEL_NONE);
	assert_non_null(mvpn_selective_leaf(mvpn_selective_find(instance, &sim->flows[SSM]),
					    &pe_at(1)->address));

	*rule = (struct mvpn_selective_rule){ .wildcard = MVPN_WILDCARD_ALL,
					      .per_flow_tracking = true };
	apply_all();
	join(2, SSM_2);
	assert_copies(SSM_2, "0010", 3);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 2);
	assert_int_equal(sim_route(pe_at(2), MVPN_ROUTE_LEAF)->attrs.pmsi.type, MVPN_TUNNEL_NONE);
	assert_non_null(mvpn_selective_leaf(mvpn_selective_find(instance, &sim->flows[SSM_2]),
					    &pe_at(2)->address));
}

static void parent_continues_for_a_leaf_that_withdrew(void **state)
{
	add_rule_everywhere("232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	join(2, SSM);
	join(3, SSM);
	leave(2, SSM);
	sim_advance(sim, 59);
	assert_copies(SSM, "0101", 3);
	sim_advance(sim, 1);
	assert_copies(SSM, "0101", 2);
	/* Not for one that has left the VPN. */
	sim_remove(pe_at(3), 0);
	sim_settle(sim);
	assert_copies(SSM, "0100", 1);
}

static void packets_from_the_wrong_pe_are_discarded(void **state)
{
	struct sim_site *second = sim_add_site(sim, "10.1.1.2", 3, 0);

	add_rule_everywhere(NULL, MVPN_WILDCARD_ALL);
	each_pe (pe)
		red(pe)->config.selection = MVPN_SELECT_INSTALLED_ROUTE;
	sim_announce(sim, second, false);
	apply_all();
	join(1, SSM);
	join(2, SSM);
	sim_announce(sim, second, true);
	sim_settle(sim);
	assert_delivers(SSM, "0110");
	assert_int_equal(pe_at(2)->from_core, 2);
}

static void new_parent_takes_a_new_label_after_the_delay(void **state)
{
	struct ipaddr parent = sim_address("198.18.0.3");
	struct mvpn_community target = mvpn_address_target(&parent, 0);
	const struct mvpn_flow *flow;
	uint32_t label, accepted;

	add_rule_everywhere("232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	flow = mvpn_flows_first(&mvpn_instance_find(pe_at(1)->router, "red")->flows);
	label = sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi.label_field;
	accepted = flow->entry.from_termination;
	keep_delivering(SSM, "0100");
	sim_set_spmsi_nexthop(pe_at(0), "198.18.0.3");
	sim_advance(sim, 29);
	keep_delivering(SSM, NULL);
	assert_int_not_equal(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi.label_field, label);
	assert_true(
		mvpn_communities_contain(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.communities,
					 &target));
	assert_int_equal(flow->entry.from_termination, accepted);
	sim_advance(sim, 1);
	assert_int_not_equal(flow->entry.from_termination, accepted);
	assert_copies(SSM, "0000", 1); /* The old parent still sends, in vain. */
}

static void root_serves_both_labels_behind_a_new_next_hop(void **state)
{
	add_rule_everywhere("232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	pe_at(0)->bgpd.unsegmented = true;
	sim_set_spmsi_nexthop(pe_at(0), "198.18.0.3");
	sim_advance(sim, 59);
	assert_copies(SSM, "0100", 2);
	sim_advance(sim, 2);
	assert_copies(SSM, "0100", 1);
}

static void leaf_chooses_srv6_by_its_own_rule(void **state)
{
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_GROUP);
	sim_add_rule(red(pe_at(1)), "232.0.0.0/8", MVPN_WILDCARD_GROUP)->tunnel.encap =
		MVPN_ENCAP_SRV6;
	apply_all();
	join(1, SSM);
	join(2, SSM);
	assert_true(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.has_service);
	assert_false(sim_route(pe_at(2), MVPN_ROUTE_LEAF)->attrs.has_service);
	assert_copies(SSM, "0110", 2);
}

static void inclusive_tunnel_is_replaced_without_loss(void **state)
{
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL);
	red(pe_at(0))->config.inclusive.type = MVPN_TUNNEL_NONE;
	apply_all();
	sim_advance(sim, 100);
	assert_copies(SSM, "0100", 1);
}

static void two_instances_take_turns_at_one_tunnel(void **state)
{
	struct sim_pe *pe = pe_at(1);
	int other_port = sim_port(1, 0);

	pe->vpns[1].target = red(pe)->target;
	sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL);
	sim_apply(pe, 1);
	apply_all();
	join(1, SSM);
	sim_join(pe, other_port, SSM, true);
	sim_settle(sim);
	assert_delivers(SSM, "0100");
	leave(1, SSM);
	sim_advance(sim, 100);
	sim_send(sim, 0, SSM);
	assert_int_equal(pe->received[other_port], 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(policy_binds_a_flow_to_its_leaves),
		sim_case(source_prefix_narrows_a_rule),
		sim_case(moves_lose_and_duplicate_nothing),
		sim_case(rate_binds_with_hysteresis),
		sim_case(limit_keeps_a_flow_inclusive_until_there_is_room),
		sim_case(group_wildcard_serves_ssm_groups_only),
		sim_case(source_wildcard_serves_asm_groups_only),
		sim_case(instance_may_have_no_inclusive_tunnel),
		sim_case(per_flow_tracking_prunes_a_wildcard_tunnel),
		sim_case(leaf_without_per_flow_support_gets_everything),
		sim_case(tracking_without_a_tunnel_changes_no_forwarding),
		sim_case(parent_continues_for_a_leaf_that_withdrew),
		sim_case(packets_from_the_wrong_pe_are_discarded),
		sim_case(new_parent_takes_a_new_label_after_the_delay),
		sim_case(root_serves_both_labels_behind_a_new_next_hop),
		sim_case(leaf_chooses_srv6_by_its_own_rule),
		sim_case(inclusive_tunnel_is_replaced_without_loss),
		sim_case(two_instances_take_turns_at_one_tunnel),
	};

	return cmocka_run_group_tests_name("core/selective", tests, NULL, NULL);
}
