// SPDX-License-Identifier: GPL-2.0-or-later
/* PIM trees as provider tunnels: RFC 6513 section 6.4.2 and RFC 6514 section 5. */
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/tunnel_pim.h"
#include "tests/core/sim_regions.h"

#define BLUE	      1
#define SWITCHOVER    4
#define QUIET_SECONDS 100

static struct mvpn_tunnel_config pim(enum mvpn_tunnel_type type, const char *groups)
{
	struct mvpn_tunnel_config tunnel = { type, MVPN_ENCAP_MPLS };

	assert_true(str2prefix(groups, &tunnel.provider_groups));
	return tunnel;
}

static struct mvpn_tunnel_config ssm(const char *groups)
{
	return pim(MVPN_TUNNEL_PIM_SSM, groups);
}

static void use_inclusive(struct mvpn_tunnel_config tunnel)
{
	each_pe (pe)
		red(pe)->config.inclusive = tunnel;
}

static void add_rule(struct sim_vpn *vpn, const char *flows, const char *groups)
{
	sim_add_rule(vpn, flows, MVPN_WILDCARD_NONE)->tunnel = ssm(groups);
}

static struct mvpn_instance *instance_at(int pe, int vpn)
{
	return mvpn_instance_find(pe_at(pe)->router, pe_at(pe)->vpns[vpn].config.name);
}

static const struct mvpn_rooted *tunnel_of(int vpn, int flow)
{
	const struct mvpn_selective *selective =
		mvpn_selective_find(instance_at(0, vpn), &sim->flows[flow]);

	assert_non_null(selective);
	return &selective->rooted;
}

static uint32_t group_of(const struct mvpn_rooted *rooted)
{
	struct mvpn_pim_tree tree;

	assert_null(rooted->problem);
	assert_true(mvpn_rooted_pim_tree(rooted, &tree));
	return ntohl(tree.group.ipaddr_v4.s_addr);
}

static void assert_problem(const char *problem, const char *part)
{
	assert_non_null(problem);
	assert_non_null(strstr(problem, part));
}

static void assert_copies(int flow, const char *counts, unsigned int in_the_core)
{
	assert_delivers(flow, counts);
	assert_int_equal(sim->core_copies, in_the_core);
}

static void an_inclusive_tree_has_both_families_and_no_flag(void **state)
{
	const struct mvpn_tunnel_config tunnels[] = { ssm("232.9.0.1/32"),
						      pim(MVPN_TUNNEL_PIM_SM, "239.9.0.1/32") };

	for (int sm = 0; sm <= 1; sm++) {
		const uint8_t identifier[] = { 198, 18, 0, 2, sm ? 239 : 232, 9, 0, 1 };
		const struct mvpn_pmsi *pmsi;

		use_inclusive(tunnels[sm]);
		apply_all();
		pmsi = &sim_route(pe_at(2), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.pmsi;
		assert_int_equal(pmsi->type, 3 + sm);
		assert_int_equal(pmsi->flags | pmsi->label_field, 0);
		assert_int_equal(pmsi->id_len, sizeof(identifier));
		assert_memory_equal(pmsi->id, identifier, sizeof(identifier));
		join(1, SSM);
		join(2, SSM_IPV6);
		assert_copies(SSM, "0100", 3);
		assert_copies(SSM_IPV6, "0010", 3);
		assert_int_equal(sim_table_count(&pe_at(3)->zebra.terminations), 3);
	}
	sim_remove(pe_at(3), 0);
	sim_settle(sim);
	assert_copies(SSM, "0100", 2);
}

static void a_shared_tree_delivers_only_the_upstream_pes_packets(void **state)
{
	use_inclusive(pim(MVPN_TUNNEL_PIM_SM, "239.9.0.1/32"));
	sim_add_site(sim, "10.1.1.2", 3, 0);
	for (int i = 1; i <= 2; i++) {
		red(pe_at(i))->config.selection = MVPN_SELECT_INSTALLED_ROUTE;
		pe_at(i)->prefers = pe_at(i == 1 ? 0 : 3);
	}
	apply_all();
	join(1, SSM);
	join(2, SSM);
	assert_copies(SSM, "0110", 6);
}

static void a_selective_tree_needs_no_leaf_route_and_is_left_at_once(void **state)
{
	add_rule(red(pe_at(0)), "232.0.0.0/8", "232.9.1.0/24");
	apply_all();
	join(1, SSM);
	join(2, SSM);
	join(3, SSM_2);
	assert_int_equal(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.flags, 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	assert_int_not_equal(group_of(tunnel_of(0, SSM)), group_of(tunnel_of(0, SSM_2)));
	assert_copies(SSM, "0110", 2);
	assert_copies(SSM_2, "0001", 1);
	leave(2, SSM);
	assert_copies(SSM, "0100", 1);
}

static void a_flow_moves_to_its_tree_and_back_without_loss(void **state)
{
	use_inclusive(ssm("232.9.0.1/32"));
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	add_rule(red(pe_at(0)), "232.0.0.0/8", "232.9.0.0/31");
	apply_all();
	sim_advance(sim, QUIET_SECONDS);
	assert_int_equal(group_of(tunnel_of(0, SSM)), 0xe8090000);
	assert_copies(SSM, "0100", 1);
	red(pe_at(0))->config.rule_count = 0;
	apply_all();
	sim_advance(sim, QUIET_SECONDS);
	assert_copies(SSM, "0100", 3);
	assert_int_equal(sim_table_count(&pe_at(1)->zebra.terminations), 3);
}

static void the_flows_of_a_rule_with_one_group_share_its_tree(void **state)
{
	add_rule(red(pe_at(0)), "232.0.0.0/8", "232.9.1.1/32");
	apply_all();
	join(1, SSM);
	join(1, SSM_2);
	join(2, SSM_2);
	assert_copies(SSM, "0100", 2);
	leave(1, SSM_2);
	assert_copies(SSM, "0100", 2);
	assert_copies(SSM_2, "0010", 2);
}

static void a_flow_stays_inclusive_until_the_pool_has_a_group(void **state)
{
	use_inclusive(ssm("232.9.0.1/32"));
	add_rule(red(pe_at(0)), "232.0.0.0/8", "232.9.0.0/31");
	apply_all();
	join(1, SSM);
	join(2, SSM_2);
	assert_problem(tunnel_of(0, SSM_2)->problem, "no provider group left");
	assert_copies(SSM, "0100", 1);
	keep_delivering(SSM_2, "0010");
	assert_copies(SSM_2, "0010", 3);
	leave(1, SSM);
	sim_advance(sim, SWITCHOVER);
	assert_copies(SSM_2, "0010", 1);
}

/* The northbound refuses this, but a region's pool serves every VPN. */
static void a_group_passes_to_another_vpn_only_after_its_leaves_are_gone(void **state)
{
	struct sim_vpn *blue = &pe_at(0)->vpns[BLUE];

	sim_add_site(sim, "10.1.1.2", 0, sim_port(BLUE, 0));
	add_rule(red(pe_at(0)), "232.0.0.0/8", "232.9.1.1/32");
	add_rule(blue, "232.0.0.0/8", "232.9.1.1/32");
	apply_all();
	sim_apply(pe_at(0), BLUE);
	sim_apply(pe_at(2), BLUE);
	join(1, SSM);
	sim_join(pe_at(2), sim_port(BLUE, 1), SSM, true);
	sim_settle(sim);
	assert_problem(tunnel_of(BLUE, SSM)->problem, "another VPN has its");

	red(pe_at(0))->config.rule_count = 0;
	apply_all();
	for (int second = 0; second < QUIET_SECONDS; second++) {
		sim_send(sim, BLUE, SSM);
		assert_int_equal(pe_at(2)->received[sim_port(BLUE, 1)], 1);
		assert_int_equal(pe_at(1)->from_core, 0);
		if (second == 2 * SWITCHOVER)
			assert_problem(tunnel_of(BLUE, SSM)->problem, "just given up");
		sim_advance(sim, 1);
	}
	assert_int_equal(group_of(tunnel_of(BLUE, SSM)), 0xe8090101);
}

static void a_restart_changes_no_route_and_loses_no_packet(void **state)
{
	use_inclusive(ssm("232.9.0.1/32"));
	add_rule(red(pe_at(0)), "232.0.0.0/8", "232.9.1.0/24");
	apply_all();
	join(1, SSM);
	join(2, SSM_2);
	keep_delivering(SSM, "0100");
	for (int i = 0; i <= 1; i++) {
		unsigned int changes = pe_at(i)->bgpd.changes;

		sim_kill_mvpnd(pe_at(i));
		sim_start_mvpnd(pe_at(i));
		sim_advance(sim, 5);
		sim_query_hosts(pe_at(i));
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		assert_int_equal(pe_at(i)->bgpd.changes, changes);
	}
}

static void bidirectional_groups_take_trees_under_a_common_rd(void **state)
{
	use_inclusive(ssm("232.9.0.1/32"));
	each_pe (pe) {
		struct mvpn_instance_config *config = &red(pe)->config;

		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
		config->has_bidir_rd = mvpn_rd_parse("65000:99", &config->bidir_rd);
	}
	add_rule(red(pe_at(3)), "239.0.0.0/8", "232.9.1.0/24");
	apply_all();
	join(1, BIDIR);
	join(2, BIDIR);
	sim_advance(sim, SWITCHOVER);
	assert_bidir_delivers(0, BIDIR, "0110");
	assert_int_equal(sim->core_copies, 3);
	assert_bidir_delivers(3, BIDIR, "0110");
	assert_int_equal(sim->core_copies, 2);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
}

static const char *refusal_of(const struct mvpn_attrs *attrs, afi_t afi)
{
	struct mvpn_rib_path route = { .nlri = { .type = MVPN_ROUTE_SPMSI, .afi = afi },
				       .attrs = attrs };
	struct mvpn_termination wish;

	return mvpn_tunnel_listen(instance_at(0, 0), &route, &MVPN_ANY, &wish);
}

static void a_tree_that_we_cannot_take_is_refused_with_a_reason(void **state)
{
	static const struct {
		uint8_t id[32], len;
		uint32_t label_field;
		const char *problem;
	} cases[] = {
		{ { 198, 18, 0, 9, 224, 0, 0, 5 }, 8, 0, "routable group" },
		{ { 198, 18, 0, 9, 10, 0, 0, 5 }, 8, 0, "routable group" },
		{ { 232, 0, 0, 9, 232, 0, 0, 5 }, 8, 0, "unicast address" },
		{ { 198, 18, 0, 9 }, 4, 0, "unicast address" },
		{ { 198, 18, 0, 0, 232, 0, 0, 5 }, 8, 0, "this router's address" },
		{ { 198, 18, 0, 9, 232, 0, 0, 5 }, 8, 100 << 4, "has a label" },
		{ { 0x20, 0x01, [16] = 0xff, 0x3e, [31] = 1 }, 32, 0, "IPv4 core" },
	};

	apply_all();
	for (size_t i = 0; i < array_size(cases); i++) {
		struct mvpn_attrs attrs = { .has_pmsi = true,
					    .pmsi = { 0, MVPN_TUNNEL_PIM_SSM, cases[i].len,
						      cases[i].label_field, cases[i].id } };

		assert_problem(refusal_of(&attrs, AFI_IP), cases[i].problem);
	}
}

static void a_vni_joins_only_its_own_vxlan_trees(void **state)
{
	static const uint8_t id[] = { 198, 18, 0, 9, 232, 0, 0, 5 };
	struct mvpn_community vxlan = mvpn_encapsulation(MVPN_ENCAPSULATION_VXLAN);
	struct mvpn_attrs attrs = { .has_pmsi = true,
				    .pmsi = { 0, MVPN_TUNNEL_PIM_SSM, sizeof(id), 100, id } };
	struct mvpn_evi_config *config = &red(pe_at(0))->config.evi;

	sim_make_evi(pe_at(0), 0);
	apply_all();
	assert_problem(refusal_of(&attrs, AFI_L2VPN), "only under VXLAN");
	config->bridge[0] = '\0';
	config->vni = 100;
	apply_all();
	sim_advance(sim, QUIET_SECONDS);
	assert_problem(refusal_of(&attrs, AFI_L2VPN), "does not offer VXLAN");
	attrs.communities = (struct mvpn_communities){ &vxlan, 1 };
	assert_null(refusal_of(&attrs, AFI_L2VPN));
	attrs.pmsi.label_field = 200;
	assert_problem(refusal_of(&attrs, AFI_L2VPN), "another VNI");
}

static void an_ipv6_core_has_no_pim_tree(void **state)
{
	sim = sim_new(2, 1, true);
	use_inclusive(ssm("232.9.0.1/32"));
	apply_all();
	assert_problem(instance_at(0, 0)->inclusive[0].rooted.problem, "IPv4");
	assert_false(sim_route(pe_at(0), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.has_pmsi);
}

/* Three regions in a row, of which one has PIM trees. */
static void cross_regions(int pim_region, bool aggregated, bool selective)
{
	const struct mvpn_tunnel_config replication = { MVPN_TUNNEL_INGRESS_REPLICATION,
							MVPN_ENCAP_MPLS };

	plan = (struct region_plan){ 3,
				     2,
				     3,
				     { replication, replication, replication },
				     { aggregated, aggregated, aggregated },
				     { 03, 03, 06 } };
	plan.tunnels[pim_region] = ssm("232.9.1.0/24");
	regions_new(1);
	for (int i = 0; i < plan.pes_per_region; i++)
		red(pe_at(2 * pim_region + i))->config.inclusive = ssm("232.9.0.1/32");
	if (selective)
		sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE)->tunnel =
			plan.tunnels[0];
	regions_apply();
	for (int flow = SSM; flow <= BIDIR; flow += BIDIR) {
		for (int i = 1; i <= 5; i += 2)
			regions_want(pe_at(i), flow, true);
		sim_advance(sim, QUIET_SECONDS);
		regions_send(pe_at(0), flow);
		each_region_pe (pe) {
			assert_int_equal(regions_received(pe), pe->index % 2);
			if (selective && flow == SSM)
				assert_int_equal(pe->from_core, pe->index % 2);
		}
	}
	regions_send(pe_at(4), BIDIR);
	each_region_pe (pe)
		assert_int_equal(regions_received(pe), pe->index % 2);
	sim_free(sim);
}

static void any_one_region_may_have_pim_trees(void **state)
{
	for (int region = 0; region < 3; region++)
		for (int variant = 0; variant < 4; variant++)
			cross_regions(region, variant & 1, variant & 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(an_inclusive_tree_has_both_families_and_no_flag),
		sim_case(a_shared_tree_delivers_only_the_upstream_pes_packets),
		sim_case(a_selective_tree_needs_no_leaf_route_and_is_left_at_once),
		sim_case(a_flow_moves_to_its_tree_and_back_without_loss),
		sim_case(the_flows_of_a_rule_with_one_group_share_its_tree),
		sim_case(a_flow_stays_inclusive_until_the_pool_has_a_group),
		sim_case(a_group_passes_to_another_vpn_only_after_its_leaves_are_gone),
		sim_case(a_restart_changes_no_route_and_loses_no_packet),
		sim_case(bidirectional_groups_take_trees_under_a_common_rd),
		sim_case(a_tree_that_we_cannot_take_is_refused_with_a_reason),
		sim_case(a_vni_joins_only_its_own_vxlan_trees),
		cmocka_unit_test_teardown(an_ipv6_core_has_no_pim_tree, case_teardown),
		cmocka_unit_test(any_one_region_may_have_pim_trees),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
