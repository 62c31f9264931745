// SPDX-License-Identifier: GPL-2.0-or-later
/* mLDP and RSVP-TE P2MP LSPs as provider tunnels, in MVPN and EVPN. */
#include <zebra.h>

#include "tests/core/sim_regions.h"

#define MLDP	MVPN_TUNNEL_MLDP_P2MP
#define RSVP_TE MVPN_TUNNEL_RSVP_TE
#define BLUE	1

#define SWITCHOVER 4 /* seconds after which a flow has moved */

/* The type of LSP, for the cases that run with each. */
static enum mvpn_tunnel_type type;

static struct mvpn_tunnel_config lsp(enum mvpn_tunnel_type its_type, uint32_t id)
{
	return (struct mvpn_tunnel_config){ its_type, MVPN_ENCAP_MPLS, .tree_id = id };
}

static struct mvpn_tunnel_config *add_rule(struct sim_pe *pe, const char *groups)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe), groups, MVPN_WILDCARD_NONE);

	rule->tunnel = lsp(type, 0);
	return &rule->tunnel;
}

static void start(void)
{
	sim->poll = sim_control;
	apply_all();
	sim_advance(sim, SIM_LEARNING_TIME);
}

static const struct mvpn_pmsi *spmsi_of(int pe)
{
	return &sim_route(pe_at(pe), MVPN_ROUTE_SPMSI)->attrs.pmsi;
}

static void mark_leaf(void *marks, const struct ipaddr *leaf)
{
	((char *)marks)[leaf->ip.addrbytes[3]]++;
}

/* Who the root knows to be a leaf of its selective LSP, and who says so itself. */
static void assert_leaves(int root, const char *known, const char *joined)
{
	char at_root[] = "0000", at_leaves[] = "0000";
	struct ipaddr address;
	mvpn_tree_id id;

	assert_null(mvpn_tree_id_decode(spmsi_of(root), &address, &id));
	mvpn_tree_each_leaf(mvpn_tree_find(pe_at(root)->router, &address, id), mark_leaf, at_root);
	each_pe (pe) {
		const struct mvpn_tree *tree = mvpn_tree_find(pe->router, &address, id);

		if (tree && tree->joins)
			mark_leaf(at_leaves, &pe->address);
	}
	assert_string_equal(at_root, known);
	assert_string_equal(at_leaves, joined);
}

static void assert_copies(int flow, const char *counts, unsigned int in_the_core)
{
	assert_delivers(flow, counts);
	assert_int_equal(sim->core_copies, in_the_core);
}

static void inclusive_lsp_reaches_the_members_without_a_leaf_flag(void **state)
{
	static const uint8_t fec[] = { 6, 0, 1, 4, 198, 18, 0, 2, 0, 7, 1, 0, 4, 0, 0, 1, 7 };
	static const uint8_t session[] = { 0, 0, 1, 7, 0, 0, 0, 9, 198, 18, 0, 2 };
	const struct mvpn_pmsi *pmsi;

	each_pe (pe)
		red(pe)->config.inclusive = lsp(type, 0);
	red(pe_at(2))->config.inclusive.tree_id = 0x107;
	red(pe_at(2))->config.inclusive.tunnel_id = type == RSVP_TE ? 9 : 0;
	start();
	pmsi = &sim_route(pe_at(2), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.pmsi;
	assert_int_equal(pmsi->type, type);
	assert_int_equal(pmsi->flags | pmsi->label_field, 0);
	assert_int_equal(pmsi->id_len, type == MLDP ? sizeof(fec) : sizeof(session));
	assert_memory_equal(pmsi->id, type == MLDP ? fec : session, pmsi->id_len);
	join(1, SSM);
	join(2, SSM_IPV6);
	assert_copies(SSM, "0100", 3);
	assert_copies(SSM_IPV6, "0010", 3);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
}

/* RFC 6514 section 12.1 */
static void only_rsvp_te_asks_for_the_leaves_of_a_selective_lsp(void **state)
{
	add_rule(pe_at(0), "232.1.1.1/32");
	start();
	join(1, SSM);
	join(3, SSM);
	assert_int_equal(spmsi_of(0)->flags, type == RSVP_TE ? MVPN_PMSI_LEAF_INFO : 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), type == RSVP_TE ? 2 : 0);
	assert_leaves(0, type == RSVP_TE ? "0101" : "0000", "0101");
	keep_delivering(SSM, "0101");
	sim_advance(sim, SWITCHOVER);
	keep_delivering(SSM, NULL);
	assert_copies(SSM, "0101", 2);

	leave(3, SSM);
	sim_control(sim);
	assert_leaves(0, type == RSVP_TE ? "0100" : "0000", "0100");
	assert_copies(SSM, "0100", 1);
	leave(1, SSM);
	sim_control(sim);
	each_pe (pe)
		assert_int_equal(mvpn_trees_count(&pe->router->trees), 0);
}

static void root_asks_for_leaves_under_a_common_label(void **state)
{
	struct mvpn_tunnel_config *tunnel = add_rule(pe_at(0), "232.1.1.1/32");

	*tunnel = lsp(type, 7);
	tunnel->shared = true;
	tunnel->dcb_label = 5000;
	start();
	join(2, SSM);
	sim_advance(sim, SWITCHOVER);
	assert_true(spmsi_of(0)->flags & MVPN_PMSI_LEAF_INFO);
	assert_leaves(0, "0010", "0000");
	assert_copies(SSM, "0010", 1);
}

/* RFC 8534 section 2 */
static void per_flow_flag_comes_with_the_leaf_flag(void **state)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL);

	rule->tunnel = lsp(type, 0);
	rule->per_flow_tracking = true;
	start();
	assert_int_equal(spmsi_of(0)->flags, MVPN_PMSI_LEAF_INFO | MVPN_PMSI_LEAF_INFO_PER_FLOW);
}

static void start_bidir(void)
{
	each_pe (pe) {
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
		add_rule(pe, "239.0.0.0/8");
	}
	start();
	join(1, BIDIR);
	join(2, BIDIR);
	sim_advance(sim, 10);
	assert_bidir_delivers(1, BIDIR, "0110");
	assert_bidir_delivers(3, BIDIR, "0110");
	assert_int_equal(sim->core_copies, 2);
}

/* C-multicast draft sections 2.1.2.2 and 2.1.2.3 */
static void bidirectional_group_needs_no_leaf_route(void **state)
{
	start_bidir();
	assert_int_equal(spmsi_of(3)->flags, 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	assert_leaves(3, type == RSVP_TE ? "0110" : "0000", "0110");
	leave(2, BIDIR);
	sim_control(sim);
	assert_bidir_delivers(3, BIDIR, "0100");
	assert_int_equal(sim->core_copies, 1);
}

static void rsvp_te_takes_leaf_routes_where_joins_are_not_trusted(void **state)
{
	type = RSVP_TE;
	each_pe (pe)
		red(pe)->config.bidir_leaf_routes = true;
	start_bidir();
	assert_int_equal(spmsi_of(3)->flags, MVPN_PMSI_LEAF_INFO);
	assert_leaves(3, "0110", "0110");
}

/* C-multicast draft section 1.2.2 */
static void mldp_needs_no_rd_of_each_pe_in_the_joins(void **state)
{
	type = MLDP;
	each_pe (pe) {
		red(pe)->config.inclusive = lsp(MLDP, 0);
		red(pe)->config.has_bidir_rd = mvpn_rd_parse("65000:99", &red(pe)->config.bidir_rd);
	}
	start_bidir();
}

/* RFC 9572 section 4, C-multicast draft section 1.5 */
static void smet_routes_are_all_that_an_evi_needs(void **state)
{
	const struct mvpn_selector *flow = &sim->flows[SSM];

	each_pe (pe) {
		sim_make_evi(pe, 0);
		red(pe)->config.inclusive = lsp(type, 0);
	}
	add_rule(pe_at(0), "232.1.1.1/32");
	start();
	sim_report(pe_at(2), RECEIVER, SSM, sim_join_flags(flow));
	sim_advance(sim, SWITCHOVER);
	assert_int_equal(spmsi_of(0)->flags, type == RSVP_TE ? MVPN_PMSI_LEAF_INFO : 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	assert_leaves(0, "0010", "0010");
	sim_flood(pe_at(0), 0, &flow->source, &flow->group);
	assert_int_equal(sim->core_copies, 1);
	assert_int_equal(pe_at(2)->bridged[0], 1);
	sim_flood(pe_at(0), 0, &flow->source, NULL);
	each_pe (pe)
		assert_int_equal(pe->bridged[0], pe->index != 0);
}

/* PE 2 asks for every source of the group, and so does not join the LSP of one source. */
static void flow_stays_off_an_lsp_that_one_of_its_pes_does_not_join(void **state)
{
	const struct mvpn_selector *flow = &sim->flows[SSM];
	int group = sim_add_flow(sim, NULL, "232.1.1.1");

	each_pe (pe)
		sim_make_evi(pe, 0);
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_GROUP)->tunnel = lsp(type, 0);
	start();
	sim_report(pe_at(1), RECEIVER, SSM, sim_join_flags(flow));
	sim_report(pe_at(2), RECEIVER, group, sim_join_flags(&sim->flows[group]));
	sim_advance(sim, 2 * SWITCHOVER);
	sim_flood(pe_at(0), 0, &flow->source, &flow->group);
	assert_int_equal(pe_at(1)->bridged[0], 1);
	assert_int_equal(pe_at(2)->bridged[0], 1);
}

static void trees_with_one_number_stay_apart(void **state)
{
	struct mvpn_tunnel_config pairs[][SIM_VPNS] = {
		{ lsp(RSVP_TE, 7), lsp(RSVP_TE, 7) },
		{ lsp(MLDP, 7), lsp(RSVP_TE, 7) },
		{ lsp(MVPN_TUNNEL_SR_MPLS_P2MP, 7), lsp(MLDP, 7) },
	};

	pairs[0][BLUE].tunnel_id = 1;
	sim_add_site(sim, "10.1.1.2", 0, sim_port(BLUE, 0));
	sim_join(pe_at(1), sim_port(0, RECEIVER), SSM, true);
	sim_join(pe_at(1), sim_port(BLUE, RECEIVER), SSM, true);
	for (size_t i = 0; i < array_size(pairs); i++) {
		each_pe (pe)
			for (int vpn = 0; vpn < SIM_VPNS; vpn++) {
				pe->vpns[vpn].config.inclusive = pairs[i][vpn];
				sim_apply(pe, vpn);
			}
		sim_control(sim);
		for (int vpn = 0; vpn < SIM_VPNS; vpn++) {
			sim_send(sim, vpn, SSM);
			assert_int_equal(pe_at(1)->received[sim_port(vpn, RECEIVER)], 1);
			assert_int_equal(pe_at(1)->received[sim_port(!vpn, RECEIVER)], 0);
		}
	}
}

static void lsp_that_has_no_id_is_not_joined(void **state)
{
	/* PE 0's LSP 7 behind another opaque value element, and PE 1's own LSP. */
	static const uint8_t two[] = { 6, 0, 1, 4, 198, 18, 0, 0, 0, 10,
				       9, 0, 0, 1, 0,	4,  0, 0, 0, 7 };
	static const uint8_t ours[] = { 6, 0, 1, 4, 198, 18, 0, 1, 0, 7, 1, 0, 4, 0, 0, 0, 7 };
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_IP).like;
	struct mvpn_attrs attrs = { sim_address("192.0.2.2"), .has_pmsi = true };
	struct mvpn_termination wish;
	struct mvpn_instance *instance;
	const char *problem;

	each_pe (pe)
		red(pe)->config.inclusive = lsp(MLDP, 7);
	start();
	join(1, SSM);
	instance = mvpn_instance_find(pe_at(1)->router, "red");
	attrs.communities = (struct mvpn_communities){ &red(pe_at(1))->target, 1 };
	nlri.originator = attrs.nexthop;
	for (int i = 0; i < 2; i++) {
		attrs.pmsi = (struct mvpn_pmsi){ .type = MLDP,
						 .id = i ? ours : two,
						 .id_len = i ? sizeof(ours) : sizeof(two) };
		sim_inject(pe_at(1), &nlri, &attrs);
		sim_control(sim);
		problem = mvpn_tunnel_listen(instance,
					     mvpn_rib_member(instance, AFI_IP, &attrs.nexthop),
					     &attrs.nexthop, &wish);
		assert_non_null(
			strstr(problem ?: "", i ? "this router's address" : "opaque value"));
		assert_delivers(SSM, "0100");
	}
}

/* C-multicast draft section 2.5.5. The regions are in a row, and the middle one replicates. */
static void assert_regions_carry(bool evpn, int flow)
{
	plan = (struct region_plan){ .region_count = 3,
				     .pes_per_region = 2,
				     .border_count = 2,
				     .borders = { 3, 6 },
				     .evpn = evpn };
	plan.tunnels[0] = plan.tunnels[2] = lsp(type, 0);
	plan.tunnels[1] = lsp(MVPN_TUNNEL_INGRESS_REPLICATION, 0);
	sim_free(sim);
	regions_new(1);
	add_rule(pe_at(0), "224.0.0.0/4");
	regions_apply();
	regions_want(pe_at(2), flow, true);
	regions_want(pe_at(5), flow, true);
	sim_advance(sim, 100);
	regions_send(pe_at(0), flow);
	each_region_pe (pe) {
		assert_int_equal(regions_received(pe), regions_wants(pe, flow));
		assert_int_equal(pe->from_core, regions_wants(pe, flow));
	}
}

static void lsp_is_the_tunnel_of_a_region(void **state)
{
	assert_regions_carry(false, SSM);
	assert_regions_carry(false, BIDIR);
	assert_regions_carry(true, SSM);
}

static int setup_mldp(void **state)
{
	type = MLDP;
	return case_setup(state);
}

static int setup_rsvp_te(void **state)
{
	type = RSVP_TE;
	return case_setup(state);
}

/* clang-format off */
#define both_cases(test) \
	{ #test " (mLDP)", test, setup_mldp, case_teardown }, \
	{ #test " (RSVP-TE)", test, setup_rsvp_te, case_teardown }
/* clang-format on */

int main(void)
{
	const struct CMUnitTest tests[] = {
		both_cases(inclusive_lsp_reaches_the_members_without_a_leaf_flag),
		both_cases(only_rsvp_te_asks_for_the_leaves_of_a_selective_lsp),
		both_cases(root_asks_for_leaves_under_a_common_label),
		both_cases(per_flow_flag_comes_with_the_leaf_flag),
		both_cases(bidirectional_group_needs_no_leaf_route),
		both_cases(smet_routes_are_all_that_an_evi_needs),
		both_cases(flow_stays_off_an_lsp_that_one_of_its_pes_does_not_join),
		both_cases(lsp_is_the_tunnel_of_a_region),
		sim_case(rsvp_te_takes_leaf_routes_where_joins_are_not_trusted),
		sim_case(mldp_needs_no_rd_of_each_pe_in_the_joins),
		sim_case(trees_with_one_number_stay_apart),
		sim_case(lsp_that_has_no_id_is_not_joined),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
