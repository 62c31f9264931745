// SPDX-License-Identifier: GPL-2.0-or-later
/* Discovery, upstream selection and Source Tree Joins on the inclusive tunnel. */
#include <zebra.h>

#include "tests/core/sim_case.h"

static void assert_address(const struct ipaddr *address, const char *text)
{
	char buf[IPADDR_STRING_SIZE];

	assert_string_equal(ipaddr2str(address, buf, sizeof(buf)), text);
}

static int upstream_of(int pe)
{
	const struct mvpn_route *route = sim_route(pe_at(pe), MVPN_ROUTE_SOURCE_JOIN);
	struct ipaddr address;
	uint16_t number;

	assert_true(mvpn_as_address_target(route->attrs.communities.items, &address, &number));
	return address.ip.addrbytes[3];
}

static void discovery_route_is_that_of_rfc_6514(void **state)
{
	const struct mvpn_route *route;
	struct ipaddr endpoint;

	apply_all();
	assert_int_equal(sim_route_count(sim, 0), 4 * MVPN_FAMILIES);
	route = sim_route(pe_at(1), MVPN_ROUTE_INTRA_AS_IPMSI);
	assert_address(&route->nlri.originator, "198.18.0.1");
	assert_address(&route->attrs.nexthop, "198.18.0.1");
	assert_memory_equal(&route->nlri.rd, &red(pe_at(1))->config.rd, sizeof(struct mvpn_rd));
	assert_true(mvpn_communities_contain(route->attrs.communities, &red(pe_at(1))->target));
	assert_int_equal(route->attrs.pmsi.flags, 0);
	assert_int_not_equal(route->attrs.pmsi.label_field, 0);
	assert_true(mvpn_pmsi_endpoint(&route->attrs.pmsi, &endpoint));
	assert_address(&endpoint, "198.18.0.1");
}

static void join_names_the_upstream_vrf_and_leave_ends_it(void **state)
{
	const struct mvpn_route *route;

	apply_all();
	assert_delivers(SSM, "0000");
	assert_int_equal(sim->core_copies, 0);
	join(2, SSM);
	route = sim_route(pe_at(2), MVPN_ROUTE_SOURCE_JOIN);
	assert_memory_equal(&route->nlri.rd, &red(pe_at(0))->config.rd, sizeof(struct mvpn_rd));
	assert_int_equal(route->nlri.source_as, 65000);
	assert_int_equal(upstream_of(2), 0);
	assert_delivers(SSM, "0010");
	assert_delivers(SSM_2, "0000");
	leave(2, SSM);
	assert_delivers(SSM, "0000");
	assert_int_equal(sim->core_copies, 0);
	assert_int_equal(sim_table_count(&pe_at(0)->zebra.flows), 0);
}

static void receiver_beside_the_source_needs_no_route(void **state)
{
	apply_all();
	join(0, SSM);
	assert_delivers(SSM, "1000");
	assert_int_equal(sim->core_copies, 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
}

static void each_leaf_gets_its_own_encapsulation(void **state)
{
	for (int i = 1; i < 4; i++)
		red(pe_at(i))->config.inclusive.encap = MVPN_ENCAP_SRV6;
	red(pe_at(2))->config.sid_per_family = true;
	red(pe_at(3))->config.sid_transposed = true;
	apply_all();
	assert_int_equal(sim_route(pe_at(1), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.pmsi.label_field, 0);
	assert_int_equal(sim_route(pe_at(2), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.service.behavior,
			 MVPN_END_DTMC4);
	assert_int_equal(sim_route(pe_at(3), MVPN_ROUTE_INTRA_AS_IPMSI)
				 ->attrs.service.transposition_len,
			 16);
	for (int i = 1; i < 4; i++) {
		join(i, SSM);
		join(i, SSM_IPV6);
	}
	assert_delivers(SSM, "0111");
	assert_delivers(SSM_IPV6, "0111");
}

static void change_of_encapsulation_loses_nothing(void **state)
{
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	red(pe_at(1))->config.inclusive.encap = MVPN_ENCAP_SRV6;
	apply_all();
	sim_advance(sim, 100);
	assert_int_equal(sim_table_count(&pe_at(1)->zebra.terminations), 1);
}

static void highest_address_wins_and_unicast_is_followed(void **state)
{
	struct sim_site *second = sim_add_site(sim, "10.1.1.2", 3, 0);

	apply_all();
	join(1, SSM);
	assert_int_equal(upstream_of(1), 3);
	assert_delivers(SSM, "0100");
	sim_announce(sim, second, false);
	sim_settle(sim);
	assert_int_equal(upstream_of(1), 0);
	assert_delivers(SSM, "0100");
}

static void hash_spreads_groups_as_the_rfc_says(void **state)
{
	sim_add_site(sim, "10.1.1.2", 3, 0);
	each_pe (pe)
		red(pe)->config.selection = MVPN_SELECT_HASH;
	apply_all();
	join(1, SSM);	/* 10^1^1^2 ^ 232^1^1^1 is odd */
	join(2, SSM_2); /* and this is even */
	assert_int_equal(upstream_of(1), 3);
	assert_int_equal(upstream_of(2), 0);
	assert_delivers(SSM, "0100");
	assert_delivers(SSM_2, "0010");
}

static void installed_route_warns_until_labels_name_the_root(void **state)
{
	sim_add_site(sim, "10.1.1.2", 3, 0);
	each_pe (pe)
		red(pe)->config.selection = MVPN_SELECT_INSTALLED_ROUTE;
	apply_all();
	join(1, SSM);
	join(2, SSM);
	assert_int_equal(upstream_of(1), 0);
	assert_int_equal(upstream_of(2), 3);
	assert_delivers(SSM, "0220");
	assert_non_null(strstr(pe_at(1)->last_warning, "selective-tunnel all"));

	each_pe (pe)
		sim_add_rule(red(pe), NULL, MVPN_WILDCARD_ALL);
	apply_all();
	sim_advance(sim, 3);
	assert_delivers(SSM, "0110");
	assert_int_equal(mvpn_instance_find(pe_at(1)->router, "red")->logged_warnings, 0);
}

static void route_without_route_import_takes_no_join(void **state)
{
	sim_apply(pe_at(1), 0);
	join(1, SSM);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	assert_int_equal(mvpn_flows_first(&mvpn_instance_find(pe_at(1)->router, "red")->flows)
				 ->role,
			 MVPN_FLOW_NO_ROUTE_IMPORT);
	apply_all();
	assert_delivers(SSM, "0100");
}

static struct mvpn_nlri foreign_member(void)
{
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_IP).like;

	nlri.originator = sim_address("192.0.2.2");
	return nlri;
}

static const struct mvpn_branches *inclusive_branches(void)
{
	sim_settle(sim);
	return &mvpn_instance_find(pe_at(0)->router, "red")->inclusive[0].list.branches;
}

static void copies_go_to_the_endpoint_not_the_next_hop(void **state)
{
	static const uint8_t pmsi[] = { 0, 6, 0, 0x06, 0x40, 192, 0, 2, 7 };
	struct mvpn_nlri nlri = foreign_member();
	struct mvpn_attrs attrs = { nlri.originator, true,
				    .communities = { &red(pe_at(0))->target, 1 } };

	sim_apply(pe_at(0), 0);
	sim_settle(sim);
	assert_true(mvpn_pmsi_decode(pmsi, sizeof(pmsi), &attrs.pmsi));
	sim_inject(pe_at(0), &nlri, &attrs);
	assert_int_equal(inclusive_branches()->count, 1);
	assert_address(&inclusive_branches()->items->endpoint, "192.0.2.7");
	assert_int_equal(inclusive_branches()->items->label, 100);

	/* A label of 0, a type that we do not know and no attribute at all each give no branch. */
	attrs.pmsi.label_field = 0;
	sim_inject(pe_at(0), &nlri, &attrs);
	assert_int_equal(inclusive_branches()->count, 0);
	attrs.pmsi = (struct mvpn_pmsi){ .type = 0x7f, .label_field = 0x640 };
	sim_inject(pe_at(0), &nlri, &attrs);
	assert_int_equal(inclusive_branches()->count, 0);
	attrs.has_pmsi = false;
	sim_inject(pe_at(0), &nlri, &attrs);
	assert_int_equal(inclusive_branches()->count, 0);
	assert_non_null(mvpn_rib_member(mvpn_instance_find(pe_at(0)->router, "red"), AFI_IP,
					&nlri.originator));
	assert_int_equal(pe_at(0)->warnings, 0);
}

static void join_for_a_source_that_is_not_announced_is_ignored(void **state)
{
	struct mvpn_nlri nlri = mvpn_selector_nlri(&sim->flows[SSM], MVPN_ROUTE_SOURCE_JOIN);
	struct mvpn_attrs attrs = { sim_address("192.0.2.2") };

	sim_announce(sim, &sim->sites[0], false);
	apply_all();
	attrs.communities.items = &mvpn_instance_find(pe_at(0)->router, "red")->own_target;
	attrs.communities.count = 1;
	sim_inject(pe_at(0), &nlri, &attrs);
	sim_settle(sim);
	sim_send(sim, 0, SSM);
	assert_int_equal(sim->core_copies, 0);
	sim_announce(sim, &sim->sites[0], true);
	sim_settle(sim);
	sim_send(sim, 0, SSM);
	assert_int_equal(sim->core_copies, 3);
}

static void report_vrf(struct sim_pe *pe, const struct mvpn_rd *rd)
{
	struct mvpn_vpn_family family = {
		true, *rd, { &red(pe)->target, 1 }, { &red(pe)->target, 1 }
	};

	mvpn_from_bgp(pe->router,
		      &(struct mvpn_bgp_record){ MVPN_BGP_VRF, .vrf = { "default", { family } } });
	pe->wants_run = true;
	sim_settle(sim);
}

static void rd_and_targets_are_inherited_but_never_shared(void **state)
{
	struct sim_pe *pe = pe_at(1);
	struct mvpn_instance_config *config = &red(pe)->config;

	strlcpy(config->vrf, "default", sizeof(config->vrf));
	config->has_rd = false;
	config->import.count = config->export.count = 0;
	sim_apply(pe, 1);
	apply_all();
	join(1, SSM);
	assert_non_null(strstr(pe->last_warning, "rd vpn export"));
	report_vrf(pe, &pe->vpns[1].config.rd);
	assert_non_null(strstr(pe->last_warning, "already used by instance blue"));
	assert_delivers(SSM, "0000");
	sim_remove(pe, 1);
	sim_settle(sim);
	assert_delivers(SSM, "0100");
}

static void port_in_another_vrf_is_not_served(void **state)
{
	strlcpy(red(pe_at(1))->config.vrf, "customer", MVPN_NAME_SIZE);
	apply_all();
	join(1, SSM);
	assert_delivers(SSM, "0000");
	assert_non_null(strstr(pe_at(1)->last_warning, "not in vrf customer"));
	mvpn_port_up(pe_at(1)->router, RECEIVER + 1, "port", "customer", "red");
	join(1, SSM);
	assert_delivers(SSM, "0100");
}

static void global_table_uses_rd_zero_and_no_targets(void **state)
{
	const struct mvpn_route *route;
	struct mvpn_community target = mvpn_address_target(&pe_at(0)->address, 0);

	each_pe (pe) {
		red(pe)->config.global = true;
		red(pe)->config.has_rd = false;
		red(pe)->config.import.count = red(pe)->config.export.count = 0;
		sim_add_rule(red(pe), NULL, MVPN_WILDCARD_ALL);
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
		sim_apply(pe, 1);
	}
	apply_all();
	join(1, SSM);
	join(2, BIDIR);
	join(3, BIDIR);
	assert_delivers(SSM, "0100");
	assert_bidir_delivers(0, BIDIR, "0011");
	route = sim_route(pe_at(1), MVPN_ROUTE_SOURCE_JOIN);
	assert_memory_equal(&route->nlri.rd, &(struct mvpn_rd){}, sizeof(struct mvpn_rd));
	assert_true(mvpn_communities_contain(route->attrs.communities, &target));
	assert_memory_not_equal(&sim_route(pe_at(2), MVPN_ROUTE_SHARED_JOIN)->nlri.rd,
				&sim_route(pe_at(3), MVPN_ROUTE_SHARED_JOIN)->nlri.rd,
				sizeof(struct mvpn_rd));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(discovery_route_is_that_of_rfc_6514),
		sim_case(join_names_the_upstream_vrf_and_leave_ends_it),
		sim_case(receiver_beside_the_source_needs_no_route),
		sim_case(each_leaf_gets_its_own_encapsulation),
		sim_case(change_of_encapsulation_loses_nothing),
		sim_case(highest_address_wins_and_unicast_is_followed),
		sim_case(hash_spreads_groups_as_the_rfc_says),
		sim_case(installed_route_warns_until_labels_name_the_root),
		sim_case(route_without_route_import_takes_no_join),
		sim_case(copies_go_to_the_endpoint_not_the_next_hop),
		sim_case(join_for_a_source_that_is_not_announced_is_ignored),
		sim_case(rd_and_targets_are_inherited_but_never_shared),
		sim_case(port_in_another_vrf_is_not_served),
		sim_case(global_table_uses_rd_zero_and_no_targets),
	};

	return cmocka_run_group_tests_name("core/joins", tests, NULL, NULL);
}
