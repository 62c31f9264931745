// SPDX-License-Identifier: GPL-2.0-or-later
/* MVPN-RPL: sections 1.2 and 2.1 of the C-multicast draft. */
#include <zebra.h>

#include "tests/core/sim_case.h"

static void configure(void)
{
	each_pe (pe) {
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
		sim_add_bidir(red(pe), "ff0e::/16", "::");
	}
	apply_all();
}

/* PEs 1 and 2 join, and a host on every PE sends. */
static void assert_many_to_many(void)
{
	join(1, BIDIR);
	join(2, BIDIR);
	for (int from = 0; from < 4; from++) {
		assert_bidir_delivers(from, BIDIR, "0110");
		assert_int_equal(sim->core_copies, from == 1 || from == 2 ? 1 : 2);
	}
}

static void join_is_untargeted(void **state)
{
	struct ipaddr rpa = sim_address("10.9.9.9"), zero = sim_address("::");
	const struct mvpn_route *route;

	configure();
	join(1, BIDIR);
	route = sim_route(pe_at(1), MVPN_ROUTE_SHARED_JOIN);
	assert_memory_equal(&route->nlri.rd, &red(pe_at(1))->config.rd, sizeof(struct mvpn_rd));
	assert_int_equal(route->nlri.source_as, 0);
	assert_true(ipaddr_is_same(&route->nlri.source, &rpa));
	assert_true(mvpn_communities_contain(route->attrs.communities, &red(pe_at(1))->target));
	join(2, BIDIR_IPV6);
	assert_true(
		ipaddr_is_same(&sim_route(pe_at(2), MVPN_ROUTE_SHARED_JOIN)->nlri.source, &zero));
	assert_bidir_delivers(0, BIDIR_IPV6, "0010");
}

static void backbone_is_used_only_if_another_pe_joined(void **state)
{
	configure();
	join(1, BIDIR);
	assert_bidir_delivers(1, BIDIR, "0100");
	assert_int_equal(sim->core_copies, 0);
	assert_many_to_many();
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	leave(1, BIDIR);
	leave(2, BIDIR);
	each_pe (pe)
		assert_int_equal(sim_table_count(&pe->zebra.flows), 0);
}

static void join_for_one_source_makes_no_per_source_state(void **state)
{
	int flow = sim_add_flow(sim, "10.1.1.2", "239.1.1.1");

	configure();
	join(1, flow);
	assert_delivers(flow, "0100");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	assert_int_equal(sim_table_count(&pe_at(1)->zebra.flows), 1);
	each_pe (pe)
		red(pe)->config.bidir_count = 0;
	apply_all();
	assert_delivers(flow, "0100");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SHARED_JOIN), 0);
}

static void group_outside_the_ranges_is_not_joined(void **state)
{
	apply_all();
	join(1, BIDIR);
	assert_bidir_delivers(0, BIDIR, "0000");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SHARED_JOIN), 0);
}

static void originator_is_found_by_community(void **state)
{
	sim->rewrite_join_nexthop = true;
	each_pe (pe)
		red(pe)->config.rd = red(pe_at(0))->config.rd;
	configure();
	assert_many_to_many();
}

static void originator_is_found_by_rd(void **state)
{
	sim->rewrite_join_nexthop = sim->strip_route_import = true;
	configure();
	assert_many_to_many();
}

static void originator_is_found_by_next_hop(void **state)
{
	sim->strip_route_import = true;
	each_pe (pe)
		red(pe)->config.rd = red(pe_at(0))->config.rd;
	configure();
	assert_many_to_many();
}

static void wildcard_route_has_a_label_of_its_own(void **state)
{
	each_pe (pe) {
		sim_add_rule(red(pe), NULL, MVPN_WILDCARD_ALL);
		if (pe->index)
			red(pe)->config.inclusive.type = MVPN_TUNNEL_NONE;
	}
	configure();
	assert_many_to_many();
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	assert_int_not_equal(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.label_field, 0);
	assert_int_not_equal(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.label_field,
			     sim_route(pe_at(0), MVPN_ROUTE_INTRA_AS_IPMSI)
				     ->attrs.pmsi.label_field);
}

static void peer_that_gives_no_label_answers_with_leaf_routes(void **state)
{
	red(pe_at(1))->config.inclusive.type = MVPN_TUNNEL_NONE;
	red(pe_at(1))->config.bidir_leaf_routes = true;
	sim_add_rule(red(pe_at(1)), NULL, MVPN_WILDCARD_ALL);
	configure();
	assert_int_equal(sim_route(pe_at(1), MVPN_ROUTE_SPMSI)->attrs.pmsi.label_field, 0);
	assert_many_to_many();
	assert_int_not_equal(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi.label_field, 0);
}

static void all_bidir_wildcard_serves_every_group(void **state)
{
	each_pe (pe) {
		red(pe)->config.bidir_leaf_routes = true;
		sim_add_rule(red(pe), NULL, MVPN_WILDCARD_ALL_BIDIR);
	}
	configure();
	assert_many_to_many();
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 4 * MVPN_FAMILIES);
	assert_true(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->nlri.all_bidir);
	join(3, SSM);
	assert_delivers(SSM, "0001");
	assert_int_equal(sim->core_copies, 3);
}

static void common_rd_is_used_and_needs_addpath(void **state)
{
	struct mvpn_instance_config *config = &red(pe_at(1))->config;

	config->has_bidir_rd = mvpn_rd_parse("65000:99", &config->bidir_rd);
	pe_at(1)->bgpd.no_addpath = true;
	configure();
	join(1, BIDIR);
	assert_memory_equal(&sim_route(pe_at(1), MVPN_ROUTE_SHARED_JOIN)->nlri.rd,
			    &config->bidir_rd, sizeof(struct mvpn_rd));
	assert_non_null(strstr(pe_at(1)->last_warning, "addpath"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(join_is_untargeted),
		sim_case(backbone_is_used_only_if_another_pe_joined),
		sim_case(join_for_one_source_makes_no_per_source_state),
		sim_case(group_outside_the_ranges_is_not_joined),
		sim_case(originator_is_found_by_community),
		sim_case(originator_is_found_by_rd),
		sim_case(originator_is_found_by_next_hop),
		sim_case(wildcard_route_has_a_label_of_its_own),
		sim_case(peer_that_gives_no_label_answers_with_leaf_routes),
		sim_case(all_bidir_wildcard_serves_every_group),
		sim_case(common_rd_is_used_and_needs_addpath),
	};

	return cmocka_run_group_tests_name("core/bidir", tests, NULL, NULL);
}
