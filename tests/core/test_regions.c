// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Three regions in a row, with two PEs each. Two routers share the first border.
 *
 *   0 1 |= B0, B1 =| 2 3 |- B2 -| 4 5
 */
#include <zebra.h>

#include "lib-ext/wire/segment.h"
#include "mvpnd/core/convert.h"
#include "tests/core/sim_bier.h"
#include "tests/core/sim_regions.h"

#define BROADCAST     (-1)
#define QUIET_SECONDS 100

static void three_regions(bool evpn, bool aggregated, bool middle_tree)
{
	plan = (struct region_plan){
		3,
		2,
		3,
		{ { MVPN_TUNNEL_INGRESS_REPLICATION, MVPN_ENCAP_MPLS },
		  { middle_tree ? MVPN_TUNNEL_SRV6_P2MP : MVPN_TUNNEL_INGRESS_REPLICATION,
		    MVPN_ENCAP_SRV6 },
		  { MVPN_TUNNEL_INGRESS_REPLICATION, MVPN_ENCAP_SRV6 } },
		{ aggregated, aggregated, aggregated },
		{ 03, 03, 06 },
		evpn,
	};
	regions_new(1);
}

static void want(int pe, int flow, bool wanted)
{
	regions_want(pe_at(pe), flow, wanted);
	sim_advance(sim, QUIET_SECONDS);
}

/* Which PEs get the packet from the core, whether or not a host then does. */
static void assert_carried(int from, int flow, const char *counts)
{
	char got[16] = "";

	regions_send(pe_at(from), flow);
	each_region_pe (pe) {
		got[pe->index] = (char)('0' + pe->from_core);
		if (pe->index != from && (flow < 0 || regions_wants(pe, flow)))
			assert_int_equal(regions_received(pe), 1);
	}
	assert_string_equal(got, counts);
}

static const struct mvpn_rib_path *route_at(int pe, uint8_t type, const struct sim_pe *originator)
{
	struct mvpn_instance *instance = mvpn_instance_find(pe_at(pe)->router, "red");
	struct mvpn_query routes = mvpn_query_type(type, plan.evpn ? AFI_L2VPN : AFI_IP);
	const struct mvpn_rib_path *route;

	while ((route = mvpn_query_next(instance, &routes)))
		if (!originator || ipaddr_is_same(&route->nlri.originator, &originator->address))
			break;
	return route;
}

static void assert_address(const struct ipaddr *address, const struct sim_pe *router)
{
	assert_true(ipaddr_is_same(address, &router->address));
}

static void imet_routes_share_the_border_routers_label(void **state)
{
	const struct mvpn_attrs *one, *other;

	three_regions(true, false, false);
	regions_apply();
	one = route_at(0, MVPN_ROUTE_INTRA_AS_IPMSI, pe_at(2))->attrs;
	other = route_at(0, MVPN_ROUTE_INTRA_AS_IPMSI, pe_at(5))->attrs;
	assert_address(&one->nexthop, border_at(0));
	assert_address(&other->nexthop, border_at(0));
	assert_int_equal(one->pmsi.label_field, other->pmsi.label_field);
	assert_int_equal(one->pmsi.flags, 0);
	assert_carried(0, BROADCAST, "011111");
	assert_int_equal(border_at(0)->from_core, 1);
}

static void a_tree_asks_for_leaves_and_mvpn_keeps_the_next_hop(void **state)
{
	const struct mvpn_rib_path *route;
	struct ipaddr parent;

	three_regions(false, false, true);
	regions_apply();
	route = route_at(2, MVPN_ROUTE_INTRA_AS_IPMSI, pe_at(0));
	parent = mvpn_path_parent(route);
	assert_address(&route->attrs->nexthop, pe_at(0));
	assert_address(&parent, border_at(0));
	assert_int_equal(route->attrs->pmsi.flags, MVPN_PMSI_LEAF_INFO);
	want(2, SSM, true);
	want(5, SSM, true);
	assert_carried(0, SSM, "011111");
}

static void per_pe_routes_stay_at_home(void **state)
{
	three_regions(true, true, true);
	each_border (border)
		if (border != border_at(2))
			border->regions[0].area = sim_address("0.0.0.7");
	regions_apply();
	assert_null(route_at(4, MVPN_ROUTE_INTRA_AS_IPMSI, pe_at(0)));
	assert_int_equal(route_at(2, MVPN_ROUTE_INTER_AS_IPMSI, NULL)->nlri.rd.val[1], 1);
	assert_carried(0, BROADCAST, "011111");
	assert_carried(5, BROADCAST, "111110");
}

static void a_group_goes_only_where_it_is_wanted(void **state)
{
	for (int kind = 0; kind < 8; kind++) {
		three_regions(kind & 1, kind & 2, kind & 4);
		regions_apply();
		assert_carried(0, BIDIR, "000000");
		want(5, BIDIR, true);
		assert_carried(0, BIDIR, "000001");
		/* Only a tree needs the made-up route. */
		assert_int_equal(route_at(2, MVPN_ROUTE_SPMSI, NULL) != NULL, !!(kind & 4));
		assert_null(route_at(5, MVPN_ROUTE_SPMSI, NULL));
		want(2, BIDIR, true);
		want(1, BIDIR, true);
		assert_carried(0, BIDIR, "011001");
		assert_carried(4, BIDIR, "011001");
		want(5, BIDIR, false);
		assert_carried(0, BIDIR, "011000");
		assert_int_equal(border_at(2)->from_core, 0);
		sim_free(sim);
	}
}

static void the_ingress_region_gets_one_converted_join(void **state)
{
	for (int evpn = 0; evpn < 2; evpn++) {
		uint8_t type = evpn ? MVPN_ROUTE_SMET : MVPN_ROUTE_SHARED_JOIN;
		const struct mvpn_rib_path *join;

		three_regions(evpn, false, false);
		regions_apply();
		want(4, BIDIR, true);
		want(5, BIDIR, true);
		assert_int_equal(sim_received_count(pe_at(0), type), 1);
		join = route_at(0, type, NULL);
		assert_true(mvpn_is_converted(pe_at(0)->router, join));
		assert_memory_equal(&join->nlri.rd, &red(border_at(0))->config.rd, 8);
		assert_address(&join->attrs->nexthop, border_at(0));
		sim_free(sim);
	}
}

static void one_source_also_reaches_those_who_want_the_whole_group(void **state)
{
	for (int kind = 0; kind < 4; kind++) {
		int one_source;

		three_regions(true, kind & 1, kind & 2);
		one_source = sim_add_flow(sim, "10.1.1.2", "239.1.1.1");
		sim->flows[one_source].group = sim->flows[BIDIR].group;
		regions_apply();
		want(4, BIDIR, true);
		want(2, one_source, true);
		assert_carried(0, one_source, "001010");
		assert_carried(0, BIDIR, "000010");
		want(4, BIDIR, false);
		assert_carried(0, one_source, "001000");
		sim_free(sim);
	}
}

static void a_pe_without_a_proxy_gets_every_group(void **state)
{
	for (int kind = 0; kind < 4; kind++) {
		three_regions(true, kind & 1, kind & 2);
		red(pe_at(5))->config.evi.proxy.enabled = false;
		regions_apply();
		assert_carried(0, BIDIR, "000001");
		want(2, BIDIR, true);
		assert_carried(0, BIDIR, "001001");
		assert_carried(0, SSM_IPV6, "000001");
		sim_free(sim);
	}
}

static void a_real_selective_tunnel_beats_a_made_up_one(void **state)
{
	three_regions(true, false, false);
	sim_add_rule(red(pe_at(0)), "239.0.0.0/8", MVPN_WILDCARD_SOURCE)->tunnel =
		sim_tree_tunnel(MVPN_ENCAP_MPLS);
	regions_apply();
	want(5, BIDIR, true);
	assert_false(mvpn_is_converted(pe_at(5)->router, route_at(5, MVPN_ROUTE_SPMSI, pe_at(0))));
	assert_carried(0, BIDIR, "000001");
	want(5, BIDIR, false);
	assert_null(route_at(5, MVPN_ROUTE_SPMSI, NULL));
}

static void the_designated_border_router_serves_a_legacy_pe(void **state)
{
	struct mvpn_df_election election = {};
	const struct mvpn_attrs *attrs;

	three_regions(true, true, false);
	pe_at(1)->legacy = true;
	red(pe_at(1))->config.evi.proxy.enabled = false;
	regions_apply();
	regions_send(pe_at(5), BROADCAST);
	assert_int_equal(pe_at(1)->from_core, 0);
	for (int i = 0; i < 2; i++)
		border_at(i)->regions[0].legacy_pes = true;
	regions_apply();
	attrs = route_at(0, MVPN_ROUTE_INTER_AS_IPMSI, NULL)->attrs;
	assert_true(mvpn_as_df_election(&attrs->communities.items[attrs->communities.count - 1],
					&election));
	for (int up = 1; up >= 0; up--) {
		sim_set_router(border_at(0), up);
		sim_advance(sim, QUIET_SECONDS);
		assert_carried(5, BROADCAST, "111110");
		assert_carried(2, BROADCAST, "110111");
		assert_carried(5, BIDIR, "010000");
	}
}

static void a_border_router_is_a_member_only_while_it_has_receivers(void **state)
{
	three_regions(true, true, false);
	regions_apply();
	assert_non_null(route_at(4, MVPN_ROUTE_INTRA_AS_IPMSI, border_at(2)));
	for (int pe = 0; pe < 4; pe++)
		sim_remove(pe_at(pe), 0);
	sim_advance(sim, QUIET_SECONDS);
	assert_null(route_at(4, MVPN_ROUTE_INTRA_AS_IPMSI, border_at(2)));
}

/* Four regions in a row. Two routers bring the first one's route into the third, of trees. */
static void a_made_up_route_goes_with_its_base_to_a_new_parent(void **state)
{
	const struct mvpn_tunnel_config copies = { MVPN_TUNNEL_INGRESS_REPLICATION,
						   MVPN_ENCAP_MPLS };

	plan = (struct region_plan){
		4,
		1,
		4,
		{ copies, copies, sim_tree_tunnel(MVPN_ENCAP_MPLS), copies },
		{ true, true, true, true },
		{ 03, 06, 06, 014 },
	};
	regions_new(1);
	regions_apply();
	sim_set_router(border_at(1), false);
	want(3, BIDIR, true);
	sim_set_router(border_at(1), true);
	sim_advance(sim, 2 * QUIET_SECONDS);
	regions_send(pe_at(0), BIDIR);
	assert_int_equal(regions_received(pe_at(3)), 1);
	assert_int_equal(border_at(2)->from_core, 0);
}

/* B1 is the receiver's parent for the first region's route, and B0 for the selective tunnel's. */
static void a_border_router_that_only_answers_gets_the_group(void **state)
{
	for (int kind = 0; kind < 8; kind++) {
		struct mvpn_tunnel_config tunnel = { MVPN_TUNNEL_INGRESS_REPLICATION,
						     MVPN_ENCAP_MPLS };

		plan = (struct region_plan){ 2,
					     4,
					     2,
					     { kind & 1 ? sim_bier_tunnel(0) : tunnel, tunnel },
					     { true, true },
					     { 03, 03 },
					     true };
		regions_new(1);
		sim_add_rule(red(pe_at(0)), kind & 2 ? NULL : "239.0.0.0/8",
			     kind & 2 ? MVPN_WILDCARD_ALL : MVPN_WILDCARD_SOURCE)
			->tunnel = plan.tunnels[0];
		regions_apply();
		if (kind & 4) {
			/* Its own hosts' SMET route takes the place of the converted one. */
			mvpn_instance_find(border_at(1)->router, "red")->evi.has_ports = true;
			regions_apply();
			sim_report(border_at(1), RECEIVER, BIDIR,
				   sim_join_flags(&sim->flows[BIDIR]));
		}
		want(5, BIDIR, true);
		assert_address(&route_at(0, MVPN_ROUTE_SMET, NULL)->nlri.originator, border_at(1));
		assert_carried(0, BIDIR, "00000100");
		assert_int_equal(border_at(0)->from_core, 1);
		assert_int_equal(border_at(1)->from_core, !!(kind & 4));
		want(1, BIDIR_IPV6, true);
		assert_carried(0, BIDIR_IPV6, "01000000");
		assert_int_equal(border_at(0)->from_core, 0);
		sim_free(sim);
	}
}

static void keep_zebra_from_answering(struct sim *unused)
{
	if (border_at(2)->router->session.fib.up)
		stream_fifo_clean(border_at(2)->queues[TO_ZEBRA].messages);
}

static void a_starting_border_router_passes_no_route_on_unsegmented(void **state)
{
	three_regions(true, true, false);
	regions_apply();
	sim_set_router(border_at(2), false);
	sim_advance(sim, QUIET_SECONDS);
	sim_set_router(border_at(2), true);
	sim->probe = keep_zebra_from_answering;
	sim_settle(sim);
	assert_null(route_at(4, MVPN_ROUTE_INTRA_AS_IPMSI, pe_at(2)));
	assert_null(route_at(4, MVPN_ROUTE_INTER_AS_IPMSI, NULL));
	sim->probe = NULL;
	sim_restart_zebra(border_at(2), false);
	sim_advance(sim, QUIET_SECONDS);
	assert_carried(0, BROADCAST, "011111");
}

#define region_case(test) cmocka_unit_test_teardown(test, case_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		region_case(imet_routes_share_the_border_routers_label),
		region_case(a_tree_asks_for_leaves_and_mvpn_keeps_the_next_hop),
		region_case(per_pe_routes_stay_at_home),
		cmocka_unit_test(a_group_goes_only_where_it_is_wanted),
		cmocka_unit_test(the_ingress_region_gets_one_converted_join),
		cmocka_unit_test(one_source_also_reaches_those_who_want_the_whole_group),
		cmocka_unit_test(a_pe_without_a_proxy_gets_every_group),
		region_case(a_real_selective_tunnel_beats_a_made_up_one),
		region_case(the_designated_border_router_serves_a_legacy_pe),
		region_case(a_made_up_route_goes_with_its_base_to_a_new_parent),
		region_case(a_border_router_is_a_member_only_while_it_has_receivers),
		cmocka_unit_test(a_border_router_that_only_answers_gets_the_group),
		region_case(a_starting_border_router_passes_no_route_on_unsegmented),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
