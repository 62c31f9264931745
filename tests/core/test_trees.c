// SPDX-License-Identifier: GPL-2.0-or-later
/* SR P2MP trees as provider tunnels: RFC 10018 section 3.2, RFC 9960 and RFC 9573. */
#include <zebra.h>

#include "tests/core/sim_case.h"
#include "tests/core/sim_tree.h"

#define BLUE 1

static void use_inclusive_trees(enum mvpn_encap encap)
{
	each_pe (pe)
		red(pe)->config.inclusive = sim_tree_tunnel(encap);
}

static struct mvpn_selective_rule *add_tree_rule(int pe, const char *group,
						 enum mvpn_wildcard wildcard)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe_at(pe)), group, wildcard);

	rule->tunnel = sim_tree_tunnel(MVPN_ENCAP_MPLS);
	return rule;
}

static void start_controller(void)
{
	sim->poll = sim_control;
	sim_control(sim);
}

static size_t tree_count(int pe)
{
	return mvpn_trees_count(&pe_at(pe)->router->trees);
}

static const struct mvpn_tree *tree_of(int pe, uint8_t route_type)
{
	struct ipaddr root;
	mvpn_tree_id id;

	assert_null(mvpn_tree_id_decode(&sim_route(pe_at(pe), route_type)->attrs.pmsi, &root, &id));
	assert_true(ipaddr_is_same(&root, &pe_at(pe)->address));
	return mvpn_tree_find(pe_at(pe)->router, &root, id);
}

static void count_leaf(void *counts, const struct ipaddr *leaf)
{
	((char *)counts)[leaf->ip.addrbytes[3]]++;
}

static void assert_leaves(const struct mvpn_tree *tree, const char *expected)
{
	char counts[] = "0000";

	mvpn_tree_each_leaf(tree, count_leaf, counts);
	assert_string_equal(counts, expected);
}

static void assert_copies(int flow, const char *counts, unsigned int in_the_core)
{
	assert_delivers(flow, counts);
	assert_int_equal(sim->core_copies, in_the_core);
}

static void route_names_the_tree_by_id_and_root(void **state)
{
	static const uint8_t identifier[] = { 0, 0, 1, 7, 198, 18, 0, 2 };
	const struct mvpn_attrs *attrs;

	for (int srv6 = 0; srv6 <= 1; srv6++) {
		use_inclusive_trees(srv6 ? MVPN_ENCAP_SRV6 : MVPN_ENCAP_MPLS);
		red(pe_at(2))->config.inclusive.tree_id = 0x107;
		apply_all();
		attrs = &sim_route(pe_at(2), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs;
		assert_int_equal(attrs->pmsi.type, 0x0c + srv6);
		assert_int_equal(attrs->pmsi.flags, 0);
		assert_int_equal(attrs->pmsi.label_field, 0);
		assert_false(attrs->has_service);
		assert_int_equal(attrs->pmsi.id_len, sizeof(identifier));
		assert_memory_equal(attrs->pmsi.id, identifier, sizeof(identifier));
	}
}

static void members_are_the_leaves_of_one_tree_for_both_families(void **state)
{
	use_inclusive_trees(MVPN_ENCAP_SRV6);
	apply_all();
	join(1, SSM);
	join(2, SSM_IPV6);
	assert_int_equal(tree_count(0), 1);
	assert_leaves(tree_of(0, MVPN_ROUTE_INTRA_AS_IPMSI), "0111");
	assert_copies(SSM, "0000", 0);
	start_controller();
	assert_copies(SSM, "0100", 3);
	assert_copies(SSM_IPV6, "0010", 3);

	sim_remove(pe_at(3), 0);
	sim_control(sim);
	assert_leaves(tree_of(0, MVPN_ROUTE_INTRA_AS_IPMSI), "0110");
	assert_copies(SSM, "0100", 2);
	assert_int_equal(tree_count(3), 0);
	assert_int_equal(sim_table_count(&pe_at(3)->zebra.terminations), 0);
}

static void selective_policy_lives_as_long_as_its_route(void **state)
{
	struct mvpn_community target = mvpn_address_target(&pe_at(0)->address, 0);
	const struct mvpn_route *leaf;

	add_tree_rule(0, "232.1.1.1/32", MVPN_WILDCARD_NONE);
	apply_all();
	assert_int_equal(tree_count(0), 0);
	join(1, SSM);
	join(3, SSM);
	assert_int_equal(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.flags,
			 MVPN_PMSI_LEAF_INFO);
	leaf = sim_route(pe_at(1), MVPN_ROUTE_LEAF);
	assert_false(leaf->attrs.has_pmsi);
	assert_true(mvpn_communities_contain(leaf->attrs.communities, &target));
	assert_leaves(tree_of(0, MVPN_ROUTE_SPMSI), "0101");
	start_controller();
	sim_advance(sim, 3);
	assert_copies(SSM, "0101", 2);

	leave(3, SSM);
	assert_leaves(tree_of(0, MVPN_ROUTE_SPMSI), "0100");
	leave(1, SSM);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	sim_control(sim);
	each_pe (pe)
		assert_int_equal(tree_count(pe->index), 0);
}

static void flow_stays_inclusive_until_its_tree_is_built(void **state)
{
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	add_tree_rule(0, "232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	sim_advance(sim, 500);
	assert_copies(SSM, "0100", 3);
	start_controller();
	sim_advance(sim, 3);
	assert_copies(SSM, "0100", 1);
}

static void new_flow_starts_inclusive_without_a_controller(void **state)
{
	add_tree_rule(0, "232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	sim_advance(sim, 500);
	start_controller();
	sim_advance(sim, 3);
	assert_copies(SSM, "0100", 1);
}

static void flow_leaves_an_unbuilt_tree_that_a_restart_put_it_on(void **state)
{
	add_tree_rule(0, "232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	sim_kill_mvpnd(pe_at(0));
	sim_start_mvpnd(pe_at(0));
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	assert_copies(SSM, "0100", 3);
	keep_delivering(SSM, "0100");
	start_controller();
	sim_advance(sim, 3);
	assert_copies(SSM, "0100", 1);
}

/* The (S,*) tunnel is of that kind, and the others are trees. */
static void assert_moves_are_hitless(struct mvpn_tunnel_config by_source)
{
	static const enum mvpn_wildcard kinds[] = { MVPN_WILDCARD_NONE, MVPN_WILDCARD_GROUP,
						    MVPN_WILDCARD_ALL };

	apply_all();
	start_controller();
	join(1, SSM);
	join(2, SSM);
	keep_delivering(SSM, "0110");
	for (int round = 0; round < 200; round++) {
		uint32_t kind = sim_random(sim, array_size(kinds) + 1);

		red(pe_at(0))->config.rule_count = 0;
		if (kind < array_size(kinds))
			add_tree_rule(0, kind < 2 ? "232.0.0.0/8" : NULL, kinds[kind]);
		if (kind == 1)
			red(pe_at(0))->rules[0].tunnel = by_source;
		sim_apply(pe_at(0), 0);
		sim_advance(sim, sim_random(sim, 2) ? sim_random(sim, 5) : 70);
	}
}

static void moves_between_trees_lose_and_duplicate_nothing(void **state)
{
	use_inclusive_trees(MVPN_ENCAP_SRV6);
	assert_moves_are_hitless(sim_tree_tunnel(MVPN_ENCAP_SRV6));
}

static void moves_to_and_from_ingress_replication_do_not_either(void **state)
{
	assert_moves_are_hitless(red(pe_at(0))->config.inclusive);
}

static void tree_tells_the_upstream_pe_from_another(void **state)
{
	use_inclusive_trees(MVPN_ENCAP_MPLS);
	sim_add_site(sim, "10.1.1.2", 3, 0);
	each_pe (pe)
		red(pe)->config.selection = MVPN_SELECT_INSTALLED_ROUTE;
	pe_at(1)->prefers = pe_at(0);
	pe_at(2)->prefers = pe_at(3);
	apply_all();
	start_controller();
	join(1, SSM);
	join(2, SSM);
	assert_copies(SSM, "0110", 6);
	assert_int_equal(pe_at(1)->warnings, 0);
}

/* Both VPNs have the same source and group, and a receiver on different PEs. */
static void share_a_tree(enum mvpn_encap encap, bool common)
{
	sim_add_site(sim, "10.1.1.2", 0, sim_port(BLUE, 0));
	each_pe (pe)
		for (int vpn = 0; vpn < SIM_VPNS; vpn++) {
			struct mvpn_tunnel_config *tunnel = &pe->vpns[vpn].config.inclusive;

			*tunnel = sim_tree_tunnel(encap);
			tunnel->tree_id = 7;
			tunnel->shared = true;
			if (common && encap == MVPN_ENCAP_MPLS)
				tunnel->dcb_label = 5000 + vpn;
			else if (common)
				tunnel->dcb_sid =
					sim_address(vpn ? "fd00:dcb::2" : "fd00:dcb::1").ipaddr_v6;
			if (pe->index != 3 - vpn * 2)
				sim_apply(pe, vpn);
		}
	sim_join(pe_at(2), sim_port(BLUE, RECEIVER), SSM, true);
	sim_join(pe_at(3), sim_port(BLUE, RECEIVER), SSM, true);
	join(1, SSM);
	join(2, SSM);
	start_controller();
}

static const struct mvpn_attrs *assert_shared(void)
{
	assert_int_equal(mvpn_tree_uses_count(&tree_of(0, MVPN_ROUTE_INTRA_AS_IPMSI)->uses),
			 SIM_VPNS * MVPN_FAMILIES);
	assert_leaves(tree_of(0, MVPN_ROUTE_INTRA_AS_IPMSI), "0111");
	assert_copies(SSM, "0110", 3);
	sim_send(sim, BLUE, SSM);
	each_pe (pe) {
		assert_int_equal(pe->received[sim_port(BLUE, RECEIVER)], pe->index >= 2);
		assert_int_equal(pe->received[RECEIVER], 0);
		assert_int_equal(pe->warnings, 0);
	}
	return &sim_route(pe_at(0), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs;
}

static const struct mvpn_community common_flag = { 8, { 0x03, 0x07, 0, 0, 0, 0, 0, 1 } };

static void vpns_share_a_tree_by_upstream_assigned_labels(void **state)
{
	const struct mvpn_attrs *attrs;

	share_a_tree(MVPN_ENCAP_MPLS, false);
	attrs = assert_shared();
	assert_in_range(attrs->pmsi.label_field >> 4, 16, 1048575);
	assert_int_equal(attrs->pmsi.flags, 0);
	assert_false(mvpn_communities_contain(attrs->communities, &common_flag));
}

static void vpns_share_a_tree_by_common_labels(void **state)
{
	const struct mvpn_attrs *attrs;

	share_a_tree(MVPN_ENCAP_MPLS, true);
	attrs = assert_shared();
	assert_int_equal(attrs->pmsi.label_field, 5000 << 4);
	assert_int_equal(attrs->pmsi.flags, 0x40);
	assert_true(mvpn_communities_contain(attrs->communities, &common_flag));
	/* One entry for each VPN, however many roots there are. */
	assert_int_equal(sim_table_count(&pe_at(2)->zebra.terminations), SIM_VPNS);
}

static void vpns_share_a_tree_by_service_sids(void **state)
{
	const struct mvpn_attrs *attrs;

	share_a_tree(MVPN_ENCAP_SRV6, false);
	attrs = assert_shared();
	assert_true(attrs->has_service);
	assert_int_equal(attrs->service.behavior, MVPN_END_DTMC46);
	assert_int_equal(attrs->pmsi.label_field, 0);
	assert_int_equal(attrs->service.transposition_len, 0);

	keep_delivering(SSM, "0110");
	red(pe_at(0))->config.sid_transposed = true;
	sim_apply(pe_at(0), 0);
	sim_control(sim);
	attrs = assert_shared();
	assert_int_not_equal(attrs->pmsi.label_field, 0);
	assert_int_equal(attrs->service.transposition_len, 16);
}

static void vpns_share_a_tree_by_common_sids(void **state)
{
	struct in6_addr sid = sim_address("fd00:dcb::1").ipaddr_v6;

	share_a_tree(MVPN_ENCAP_SRV6, true);
	assert_memory_equal(&assert_shared()->service.sid, &sid, sizeof(sid));
}

static void assert_blue_is_refused(const char *reason)
{
	sim_apply(pe_at(0), BLUE);
	sim_control(sim);
	assert_non_null(strstr(pe_at(0)->last_warning, reason));
	sim_send(sim, BLUE, SSM);
	assert_int_equal(sim->core_copies, 0);
	assert_delivers(SSM, "0110");
}

static void tunnel_that_would_be_ambiguous_stays_off_the_tree(void **state)
{
	struct mvpn_tunnel_config *blue = &pe_at(0)->vpns[BLUE].config.inclusive, good;

	share_a_tree(MVPN_ENCAP_MPLS, true);
	good = *blue;
	blue->dcb_label = 5000;
	assert_blue_is_refused("the same dcb-label");
	blue->dcb_label = 0;
	assert_blue_is_refused("or none may have one");
	blue->shared = false;
	assert_blue_is_refused("add \"shared\" to both");
	blue->type = MVPN_TUNNEL_SRV6_P2MP;
	blue->encap = MVPN_ENCAP_SRV6;
	assert_blue_is_refused("the other data plane");
	*blue = good;
	sim_apply(pe_at(0), BLUE);
	sim_control(sim);
	sim_send(sim, BLUE, SSM);
	assert_int_equal(pe_at(3)->received[sim_port(BLUE, RECEIVER)], 1);
}

/* Returns the termination that PE 0 makes of another router's inclusive tree, or NULL. */
static const struct mvpn_termination_state *offer_tree(const char *pmsi, size_t len,
						       const struct mvpn_community *more, int count)
{
	struct mvpn_community communities[3] = { red(pe_at(0))->target };
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_IP).like;
	struct mvpn_attrs attrs = { sim_address("192.0.2.2"), .has_pmsi = true };
	const struct mvpn_inclusive *inclusive;

	mvpn_put((uint8_t *)&communities[1], more, count * sizeof(*more));
	attrs.communities = (struct mvpn_communities){ communities, 1 + count };
	nlri.originator = attrs.nexthop;
	assert_true(mvpn_pmsi_decode((const uint8_t *)pmsi, len, &attrs.pmsi));
	sim_apply(pe_at(0), 0);
	sim_settle(sim);
	sim_inject(pe_at(0), &nlri, &attrs);
	sim_settle(sim);
	inclusive = &mvpn_instance_find(pe_at(0)->router, "red")->inclusive[0];
	return inclusive->joined_count ? inclusive->joined[0].termination : NULL;
}

#define TREE_7		 "\x00\x00\x00\x07\xc0\x00\x02\x02"
#define OFFER(pmsi, ...) offer_tree(pmsi, sizeof(pmsi) - 1, __VA_ARGS__)

static void labels_of_other_roots_are_read_as_rfc_9573_says(void **state)
{
	const struct mvpn_community both[] = { common_flag,
					       { 8, { 0x03, 0x08, 0, 0, 0x00, 0x3e, 0x80, 0 } } };
	const struct mvpn_termination_state *joined;
	struct ipaddr root = sim_address("192.0.2.2");
	struct mvpn_instance *instance;

	joined = OFFER("\x00\x0c\x00\x06\x40" TREE_7, NULL, 0);
	assert_int_equal(joined->key.assignment, MVPN_ASSIGNED_UPSTREAM);
	assert_int_equal(joined->key.tree_id, 7);
	assert_int_equal(joined->label, 100);
	joined = OFFER("\x40\x0c\x00\x06\x40" TREE_7, both, 1);
	assert_int_equal(joined->key.assignment, MVPN_ASSIGNED_COMMON);
	joined = OFFER("\x00\x0c\x00\x06\x40" TREE_7, both, 1);
	assert_int_equal(joined->key.assignment, MVPN_ASSIGNED_UPSTREAM);
	joined = OFFER("\x00\x0c\x00\x06\x40" TREE_7, &both[1], 1);
	assert_int_equal(joined->space_label, 1000);

	instance = mvpn_instance_find(pe_at(0)->router, "red");
	assert_non_null(mvpn_rib_member(instance, AFI_IP, &root));
	assert_null(OFFER("\x40\x0c\x00\x06\x40" TREE_7, both, 2));
	assert_null(mvpn_rib_member(instance, AFI_IP, &root));
	assert_non_null(strstr(pe_at(0)->last_warning, "treated as withdrawn"));
	assert_null(OFFER("\x40\x0c\x00\x06\x40" TREE_7, NULL, 0));
	assert_null(OFFER("\x00\x0c\x00\x00\x30" TREE_7, NULL, 0));
	assert_null(OFFER("\x00\x0d\x00\x06\x40" TREE_7, NULL, 0));
	assert_null(OFFER("\x00\x0c\x00\x00\x00\x00\x00\x00\x07\xe0\x00\x00\x01", NULL, 0));
	assert_null(OFFER("\x00\x0c\x00\x00\x00\x00\x00\x00\x07\xc6\x12\x00\x00", NULL, 0));
}

static void inclusive_tree_that_asks_for_leaves_is_answered(void **state)
{
	struct ipaddr root = sim_address("192.0.2.2");
	struct mvpn_community target = mvpn_address_target(&root, 0);
	const struct mvpn_route *leaf;

	OFFER("\x01\x0c\x00\x00\x00" TREE_7, NULL, 0);
	leaf = sim_route(pe_at(0), MVPN_ROUTE_LEAF);
	assert_int_equal(leaf->nlri.key_type, MVPN_ROUTE_INTRA_AS_IPMSI);
	assert_true(ipaddr_is_same(&leaf->nlri.originator, &root));
	assert_true(mvpn_communities_contain(leaf->attrs.communities, &target));
	OFFER("\x00\x0c\x00\x00\x00" TREE_7, NULL, 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
}

static void assert_bidir_works(unsigned int copies)
{
	each_pe (pe)
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	apply_all();
	start_controller();
	join(1, BIDIR);
	join(2, BIDIR);
	sim_advance(sim, 10);
	assert_bidir_delivers(1, BIDIR, "0110");
	assert_bidir_delivers(3, BIDIR, "0110");
	assert_int_equal(sim->core_copies, copies);
}

static void bidirectional_group_takes_the_inclusive_trees(void **state)
{
	use_inclusive_trees(MVPN_ENCAP_MPLS);
	assert_bidir_works(3);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 0);
}

static void trees_need_no_rd_of_each_pe_in_the_joins(void **state)
{
	use_inclusive_trees(MVPN_ENCAP_SRV6);
	each_pe (pe) {
		red(pe)->config.has_bidir_rd = mvpn_rd_parse("65000:99", &red(pe)->config.bidir_rd);
		add_tree_rule(pe->index, "239.0.0.0/8", MVPN_WILDCARD_NONE);
	}
	assert_bidir_works(2);
}

static void bidirectional_group_takes_selective_trees(void **state)
{
	each_pe (pe)
		add_tree_rule(pe->index, "239.0.0.0/8", MVPN_WILDCARD_NONE);
	assert_bidir_works(2);
	assert_leaves(tree_of(3, MVPN_ROUTE_SPMSI), "0110");
}

static void label_on_a_shared_tree_is_not_the_one_for_bidirectional_groups(void **state)
{
	struct mvpn_tunnel_config *tree = &red(pe_at(1))->config.inclusive;

	*tree = sim_tree_tunnel(MVPN_ENCAP_MPLS);
	tree->tree_id = 7;
	tree->shared = true;
	sim_add_rule(red(pe_at(1)), NULL, MVPN_WILDCARD_ALL);
	assert_bidir_works(2);
}

static void restarts_lose_nothing_and_change_no_route(void **state)
{
	unsigned int changes = 0;

	add_tree_rule(0, "232.1.1.2/32", MVPN_WILDCARD_NONE)->threshold = 100;
	sim->rate = 1000;
	share_a_tree(MVPN_ENCAP_MPLS, false);
	join(1, SSM_2);
	join(2, SSM_2);
	sim_advance(sim, 200);
	assert_copies(SSM_2, "0110", 2);
	each_pe (pe)
		changes += pe->bgpd.changes;
	for (int round = 0; round < 24; round++) {
		struct sim_pe *pe = pe_at(round / 2 % 2);

		keep_delivering(round % 2 ? SSM : SSM_2, "0110");
		if (round / 4 % 2) {
			sim_restart_zebra(pe, true);
		} else {
			sim_kill_mvpnd(pe);
			sim_advance(sim, 5);
			sim_start_mvpnd(pe);
			sim_advance(sim, 10);
			sim_query_hosts(pe);
		}
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		assert_copies(SSM_2, "0110", 2);
	}
	each_pe (pe)
		changes -= pe->bgpd.changes;
	assert_int_equal(changes, 0);
}

/* Tree 7 from PE 0 to the leaf, through PE 3. */
static void build_instance(uint32_t id, int leaf)
{
	struct mvpn_segment_branch branch = { pe_at(leaf)->address, 1000 + id };
	struct mvpn_segment segment = { { pe_at(0)->address, 7, id },
					MVPN_ENCAP_MPLS,
					1000 + id,
					.leaf = true,
					.branches = &branch };

	sim_set_segment(pe_at(leaf), &segment);
	segment.leaf = false;
	segment.count = 1;
	sim_set_segment(pe_at(3), &segment);
	sim_settle(sim);
	branch.node = pe_at(3)->address;
	segment.label = 0;
	sim_set_segment(pe_at(0), &segment);
	sim_settle(sim);
}

/* PE 3 has no VPN and no bgpd. */
static void start_hand_made_tree(void)
{
	use_inclusive_trees(MVPN_ENCAP_MPLS);
	red(pe_at(0))->config.inclusive.tree_id = 7;
	sim_kill_bgpd(pe_at(3));
	for (int pe = 0; pe < 3; pe++)
		sim_apply(pe_at(pe), 0);
	join(1, SSM);
	join(2, SSM);
	build_instance(5, 1);
	assert_copies(SSM, "0100", 2);
}

static void root_sends_into_one_instance(void **state)
{
	struct mvpn_segment_key key = { pe_at(0)->address, 7, 7 };

	start_hand_made_tree();
	keep_delivering(SSM, "0100");
	build_instance(6, 2);
	build_instance(7, 1);
	mvpn_tree_choose(pe_at(0)->router, &key, true);
	key.instance_id = 5;
	sim_remove_segment(pe_at(0), &key);
	sim_settle(sim);
	keep_delivering(SSM, NULL);

	mvpn_tree_choose(pe_at(0)->router, &key, false);
	pe_at(0)->wants_run = true;
	sim_settle(sim);
	assert_copies(SSM, "0010", 2);
}

static void router_without_bgpd_takes_over_its_segments_at_once(void **state)
{
	struct mvpn_segment segment = { { pe_at(0)->address, 7, 5 }, MVPN_ENCAP_MPLS };
	struct sim_pe *transit = pe_at(3);

	start_hand_made_tree();
	keep_delivering(SSM, "0100");
	sim_kill_mvpnd(transit);
	sim_start_mvpnd(transit);
	sim_settle(sim);
	assert_false(mvpn_session_recovering(transit->router));
	sim_advance(sim, 400);

	/* Unsaved, they are typed again, and nothing is replaced before the SID comes. */
	sim_kill_mvpnd(transit);
	sim_drop(&transit->saved_segments, sim_table_first(&transit->saved_segments));
	sim_start_mvpnd(transit);
	sim_advance(sim, 10);
	sim_set_segment(transit, &segment);
	sim_settle(sim);
	assert_string_equal(mvpn_tree_segment_status(
				    mvpn_tree_segment_find(transit->router, &segment.key)),
			    "failed");
	build_instance(5, 1);
	sim_advance(sim, 400);

	keep_delivering(SSM, NULL);
	sim_restart_zebra(transit, false);
	sim_settle(sim);
	assert_copies(SSM, "0100", 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(route_names_the_tree_by_id_and_root),
		sim_case(members_are_the_leaves_of_one_tree_for_both_families),
		sim_case(selective_policy_lives_as_long_as_its_route),
		sim_case(flow_stays_inclusive_until_its_tree_is_built),
		sim_case(new_flow_starts_inclusive_without_a_controller),
		sim_case(flow_leaves_an_unbuilt_tree_that_a_restart_put_it_on),
		sim_case(moves_between_trees_lose_and_duplicate_nothing),
		sim_case(moves_to_and_from_ingress_replication_do_not_either),
		sim_case(tree_tells_the_upstream_pe_from_another),
		sim_case(vpns_share_a_tree_by_upstream_assigned_labels),
		sim_case(vpns_share_a_tree_by_common_labels),
		sim_case(vpns_share_a_tree_by_service_sids),
		sim_case(vpns_share_a_tree_by_common_sids),
		sim_case(tunnel_that_would_be_ambiguous_stays_off_the_tree),
		sim_case(labels_of_other_roots_are_read_as_rfc_9573_says),
		sim_case(inclusive_tree_that_asks_for_leaves_is_answered),
		sim_case(bidirectional_group_takes_the_inclusive_trees),
		sim_case(bidirectional_group_takes_selective_trees),
		sim_case(trees_need_no_rd_of_each_pe_in_the_joins),
		sim_case(label_on_a_shared_tree_is_not_the_one_for_bidirectional_groups),
		sim_case(restarts_lose_nothing_and_change_no_route),
		sim_case(root_sends_into_one_instance),
		sim_case(router_without_bgpd_takes_over_its_segments_at_once),
	};

	return cmocka_run_group_tests_name("core/trees", tests, NULL, NULL);
}
