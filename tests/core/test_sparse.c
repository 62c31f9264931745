// SPDX-License-Identifier: GPL-2.0-or-later
/* Customers who run PIM. The source is behind pimd on PE 0, and the RP behind pimd on PE 1. */
#include <zebra.h>

#include "tests/core/sim_case.h"
#include "tests/core/sim_pimd.h"

#define SOURCE_PE 0
#define RP_PE	  1
#define DELAY	  3

static const char *const rps[MVPN_FAMILIES] = { "10.9.9.9", "2001:db8:9::9" };

/* The group under test, and its source. */
static int group, source;
static const char *kept_hosts, *kept_routers;

static uint8_t wanted(int pe, int flow)
{
	return pe_at(pe)->pimd->wanted[flow].flags;
}

/* The RP has every packet, by Registers, and sends down the shared tree what is not pruned. */
static void send_packet(int flow)
{
	const struct mvpn_selector *packet = &sim->flows[flow];

	sim_clear_counts(sim);
	if (wanted(SOURCE_PE, flow) & MVPN_PIM_JOIN)
		sim_inject_packet(pe_at(SOURCE_PE), SIM_BACKBONE, &packet->source, &packet->group);
	if (flow == source && wanted(RP_PE, group) & MVPN_PIM_JOIN &&
	    !(wanted(RP_PE, source) & MVPN_PIM_PRUNE))
		sim_inject_packet(pe_at(RP_PE), SIM_BACKBONE, &packet->source, &packet->group);
}

/* The copies that each PE gives to mvpnd's port, and to pimd. */
static void assert_copies(int flow, const char *hosts, const char *routers)
{
	char got[2][8] = {};

	send_packet(flow);
	each_pe (pe) {
		got[0][pe->index] = (char)('0' + pe->received[RECEIVER]);
		got[1][pe->index] = (char)('0' + pe->received[SIM_BACKBONE]);
	}
	assert_string_equal(got[0], hosts);
	assert_string_equal(got[1], routers);
}

static void after_step(struct sim *unused)
{
	each_pe (pe)
		sim_pimd_run(pe);
	if (kept_hosts)
		assert_copies(source, kept_hosts, kept_routers);
}

static void settle(void)
{
	after_step(sim);
	sim_settle(sim);
}

static void router_joins(int pe, int flow, bool joined)
{
	pe_at(pe)->pimd->joined[flow] = joined;
	settle();
}

static void registers(int pe, bool active)
{
	pe_at(pe)->pimd->active[source] = active;
	settle();
}

static void set_mode(enum mvpn_customer_pim mode)
{
	each_pe (pe)
		red(pe)->config.customer_pim = mode;
	apply_all();
}

static void use_selective_tunnels(void)
{
	each_pe (pe) {
		sim_add_rule(red(pe), "224.0.0.0/4", MVPN_WILDCARD_NONE);
		sim_add_rule(red(pe), "ff00::/8", MVPN_WILDCARD_NONE);
	}
	apply_all();
}

static void setup_family(int family)
{
	case_setup(NULL);
	group = family ? BIDIR_IPV6 : BIDIR;
	source = family ? sim_add_flow(sim, "2001:db8:1::2", "ff0e::1:1")
			: sim_add_flow(sim, "10.1.1.2", "239.1.1.1");
	sim_add_site(sim, rps[family], RP_PE, SIM_BACKBONE);
	kept_hosts = NULL;
	each_pe (pe) {
		sim_pimd_new(pe);
		pe->pimd->rp[family] = sim_address(rps[family]);
		strlcpy(red(pe)->config.vrf, "red", sizeof(red(pe)->config.vrf));
		red(pe)->config.shared_tree_delay = DELAY;
		mvpn_port_up(pe->router, RECEIVER + 1, "port", "red", "red");
	}
	sim->probe = after_step;
	set_mode(MVPN_PIM_SHARED_TREES);
}

static int setup_ipv4(void **state)
{
	setup_family(0);
	return 0;
}

static int setup_ipv6(void **state)
{
	setup_family(1);
	return 0;
}

static int teardown(void **state)
{
	each_pe (pe)
		sim_pimd_free(pe);
	return case_teardown(state);
}

static void assert_nothing_left(void)
{
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	assert_int_equal(sim_route_count(sim, 0), sim_route_count(sim, MVPN_ROUTE_INTRA_AS_IPMSI));
	each_pe (pe) {
		assert_int_equal(mvpn_flows_count(&mvpn_instance_find(pe->router, "red")->flows),
				 0);
		assert_int_equal(sim_table_count(&pe->zebra.flows), 0);
		for (int flow = 0; flow < sim->flow_count; flow++)
			assert_int_equal(wanted(pe->index, flow), 0);
	}
}

static void ssm_state_becomes_a_join_and_back(void **state)
{
	router_joins(2, SSM, true);
	join(3, SSM);
	assert_int_equal(wanted(SOURCE_PE, SSM), MVPN_PIM_JOIN);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_ACTIVE), 0);
	assert_copies(SSM, "0001", "0010");
	router_joins(2, SSM, false);
	leave(3, SSM);
	assert_nothing_left();
}

static void a_shared_tree_join_names_the_rp(void **state)
{
	const struct mvpn_route *route;

	router_joins(2, group, true);
	join(3, group);
	route = sim_route(pe_at(3), MVPN_ROUTE_SHARED_JOIN);
	assert_true(ipaddr_is_same(&route->nlri.source,
				   &pe_at(3)->pimd->rp[mvpn_family(route->nlri.afi)]));
	assert_memory_equal(&route->nlri.rd, &red(pe_at(RP_PE))->config.rd, sizeof(struct mvpn_rd));
	assert_copies(source, "0001", "0010");
	router_joins(2, group, false);
	leave(3, group);
	assert_nothing_left();
}

static void a_join_for_another_rp_is_ignored_until_it_is_ours(void **state)
{
	pe_at(RP_PE)->pimd->rp[0] = sim_address("10.8.8.8");
	router_joins(2, group, true);
	assert_false(wanted(RP_PE, group) & MVPN_PIM_JOIN);
	pe_at(RP_PE)->pimd->rp[0] = sim_address(rps[0]);
	settle();
	assert_copies(source, "0000", "0010");
}

static void switch_and_return(void)
{
	router_joins(2, group, true);
	join(3, group);
	sim_advance(sim, 60);
	router_joins(2, source, true);
	sim_route(pe_at(SOURCE_PE), MVPN_ROUTE_SOURCE_ACTIVE);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 1);
	assert_copies(source, "0001", "0010");

	sim_advance(sim, DELAY - 1);
	assert_int_equal(wanted(RP_PE, source), 0);
	sim_advance(sim, 1);
	assert_int_equal(wanted(RP_PE, source), MVPN_PIM_PRUNE);
	assert_copies(source, "0001", "0010");

	router_joins(2, source, false);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_ACTIVE), 0);
	assert_int_equal(wanted(RP_PE, source), 0);
	assert_copies(source, "0001", "0010");
}

static void the_source_is_pruned_after_the_delay(void **state)
{
	switch_and_return();
	assert_int_equal(wanted(SOURCE_PE, source), 0);
}

static void on_selective_tunnels_the_source_lingers(void **state)
{
	use_selective_tunnels();
	switch_and_return();
	assert_int_equal(wanted(SOURCE_PE, source), MVPN_PIM_JOIN);
	sim_advance(sim, DELAY);
	assert_int_equal(wanted(SOURCE_PE, source), 0);
}

static void the_pe_of_the_rp_prunes_no_source_that_it_joins(void **state)
{
	join(3, group);
	router_joins(RP_PE, source, true);
	sim_advance(sim, 2 * DELAY);
	assert_int_equal(wanted(RP_PE, source), 0);
	assert_copies(source, "0001", "0100");
}

/* The RP may never hear of the source, so the shared tree is no substitute. */
static void a_named_source_is_joined_beside_the_shared_tree(void **state)
{
	join(3, source);
	join(3, group);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 1);
	assert_int_equal(wanted(SOURCE_PE, source), MVPN_PIM_JOIN);
	assert_copies(source, "0001", "0000");
	leave(3, source);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	assert_copies(source, "0001", "0000");
}

static void active_sources_are_joined_without_a_shared_tree(void **state)
{
	set_mode(MVPN_PIM_SOURCE_TREES_ONLY);
	router_joins(2, group, true);
	join(3, group);
	assert_int_equal(sim_route_count(sim, 0), sim_route_count(sim, MVPN_ROUTE_INTRA_AS_IPMSI));
	registers(RP_PE, true);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 2);
	assert_copies(source, "0001", "0010");
	registers(RP_PE, false);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	registers(RP_PE, true);
	router_joins(2, group, false);
	leave(3, group);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	registers(RP_PE, false);
	assert_nothing_left();
}

static void a_join_waits_for_the_mode_that_it_needs(void **state)
{
	red(pe_at(RP_PE))->config.customer_pim = MVPN_PIM_SOURCE_TREES_ONLY;
	apply_all();
	join(3, group);
	assert_copies(source, "0000", "0000");
	set_mode(MVPN_PIM_SHARED_TREES);
	assert_copies(source, "0001", "0000");
}

static void a_source_tree_join_outlasts_a_bidir_range(void **state)
{
	join(3, source);
	sim_add_bidir(red(pe_at(SOURCE_PE)), "239.0.0.0/8", rps[0]);
	apply_all();
	red(pe_at(SOURCE_PE))->config.bidir_count = 0;
	apply_all();
	assert_copies(source, "0001", "0000");
}

static void the_rp_goes_along_for_msdp(void **state)
{
	const struct mvpn_community rp = { 8, { 0x01, 0x20, 10, 9, 9, 9 } };

	set_mode(MVPN_PIM_SOURCE_TREES_ONLY);
	registers(RP_PE, true);
	assert_true(mvpn_communities_contain(sim_route(pe_at(RP_PE), MVPN_ROUTE_SOURCE_ACTIVE)
						     ->attrs.communities,
					     &rp));
	assert_false(wanted(RP_PE, source) & MVPN_PIM_MSDP);
	assert_true(wanted(2, source) & MVPN_PIM_MSDP);
	assert_true(ipaddr_is_same(&pe_at(2)->pimd->wanted[source].rp, &pe_at(RP_PE)->pimd->rp[0]));
}

static void a_source_active_route_for_an_ssm_group_is_ignored(void **state)
{
	struct mvpn_attrs attrs = { .nexthop = sim_address("203.0.113.1"),
				    .communities = { &red(pe_at(2))->target, 1 } };
	struct mvpn_nlri ssm = mvpn_selector_nlri(&sim->flows[SSM], MVPN_ROUTE_SOURCE_ACTIVE);
	struct mvpn_nlri any = mvpn_selector_nlri(&sim->flows[source], MVPN_ROUTE_SOURCE_ACTIVE);
	const struct mvpn_instance *instance = mvpn_instance_find(pe_at(2)->router, "red");

	sim_inject(pe_at(2), &ssm, &attrs);
	sim_inject(pe_at(2), &any, &attrs);
	assert_null(mvpn_rib_find(instance, ssm.type, &sim->flows[SSM], NULL));
	assert_non_null(mvpn_rib_find(instance, any.type, &sim->flows[source], NULL));
}

static void restart_mvpnd(struct sim_pe *pe)
{
	sim_kill_mvpnd(pe);
	sim_advance(sim, 5);
	sim_start_mvpnd(pe);
	sim_advance(sim, 10);
	sim_query_hosts(pe);
}

static void assert_restarts_are_hitless(void)
{
	unsigned int before = 0, after = 0;

	router_joins(2, group, true);
	router_joins(2, source, true);
	join(3, group);
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	kept_hosts = "0001";
	kept_routers = "0010";
	each_pe (pe)
		before += pe->bgpd.changes;
	each_pe (pe) {
		restart_mvpnd(pe);
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		sim_restart_zebra(pe, true);
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	}
	each_pe (pe)
		after += pe->bgpd.changes;
	assert_int_equal(after, before);
}

static void restarts_lose_nothing_with_shared_trees(void **state)
{
	assert_restarts_are_hitless();
}

static void restarts_lose_nothing_on_selective_tunnels(void **state)
{
	use_selective_tunnels();
	assert_restarts_are_hitless();
}

static void restarts_lose_nothing_of_a_source_that_a_host_names(void **state)
{
	unsigned int before;

	join(3, group);
	join(3, source);
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	before = pe_at(3)->bgpd.changes;
	kept_hosts = "0001";
	kept_routers = "0000";
	restart_mvpnd(pe_at(3));
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 1);
	assert_int_equal(pe_at(3)->bgpd.changes, before);
}

static void restarts_lose_nothing_with_source_trees_only(void **state)
{
	set_mode(MVPN_PIM_SOURCE_TREES_ONLY);
	registers(RP_PE, true);
	assert_restarts_are_hitless();
}

static void a_missing_pimd_does_not_hold_up_a_restart(void **state)
{
	sim_kill_pimd(pe_at(3));
	restart_mvpnd(pe_at(3));
	join(3, SSM);
	assert_copies(SSM, "0001", "0000");
}

/* The operator changes one PE's configuration, and soon takes that back. */
static void reconfigure_for_a_moment(struct sim_pe *pe)
{
	struct mvpn_instance_config *config = &red(pe)->config, old = *config;
	uint32_t choice = sim_random(sim, 3);

	if (choice == 0)
		config->customer_pim = sim_random(sim, 3);
	else if (choice == 1)
		sim_add_bidir(red(pe), group == BIDIR ? "239.0.0.0/8" : "ff0e::/16",
			      rps[group != BIDIR]);
	else
		config->damping = (struct mvpn_damping_config){};
	sim_apply(pe, 0);
	sim_step(sim, sim_random(sim, 80));
	*config = old;
	sim_apply(pe, 0);
}

/* No router joins through the backbone toward what is in its own site. */
static void random_event(void)
{
	struct sim_pe *pe = pe_at((int)sim_random(sim, sim->pe_count));
	int flow = sim_random(sim, 3) ? group : source;
	uint32_t choice = sim_random(sim, 29);

	if (choice < 10) {
		sim_join(pe, RECEIVER, flow, !pe->members[RECEIVER][flow]);
	} else if (choice < 20) {
		if (pe->index != (flow == group ? RP_PE : SOURCE_PE))
			pe->pimd->joined[flow] = !pe->pimd->joined[flow];
	} else if (choice == 20) {
		restart_mvpnd(pe);
	} else if (choice == 21) {
		sim_kill_pimd(pe);
		sim_step(sim, sim_random(sim, 40));
		sim_start_pimd(pe);
	} else if (choice == 22) {
		sim_remove(pe, 0);
		sim_step(sim, sim_random(sim, 40));
		sim_apply(pe, 0);
	} else if (choice < 26) {
		reconfigure_for_a_moment(pe);
	} else if (choice == 26) {
		sim_restart_zebra(pe, sim_random(sim, 2));
	} else {
		sim_advance(sim, sim_random(sim, 2 * DELAY));
	}
	after_step(sim);
	sim_step(sim, sim_random(sim, 20));
}

/* The source's own site has the packet without the backbone. */
static void assert_exactly_once(void)
{
	send_packet(source);
	each_pe (pe) {
		assert_int_equal(pe->received[RECEIVER],
				 pe->members[RECEIVER][group] || pe->members[RECEIVER][source]);
		if (pe->index != SOURCE_PE)
			assert_int_equal(pe->received[SIM_BACKBONE],
					 pe->pimd->joined[group] || pe->pimd->joined[source]);
	}
}

static void play(uint64_t seed)
{
	sim->random = seed;
	if (seed & 8) {
		each_pe (pe)
			red(pe)->config.damping =
				(struct mvpn_damping_config){ 10, 1000, 1500, 500 };
		apply_all();
	}
	if (seed & 2)
		use_selective_tunnels();
	if (seed & 4) {
		set_mode(MVPN_PIM_SOURCE_TREES_ONLY);
		registers(SOURCE_PE, true);
	}
	for (int round = 0; round < 6; round++) {
		for (int i = 0; i < 8; i++)
			random_event();
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		assert_exactly_once();
	}
	each_pe (pe) {
		leave(pe->index, group);
		leave(pe->index, source);
		router_joins(pe->index, group, false);
		router_joins(pe->index, source, false);
	}
	registers(SOURCE_PE, false);
	assert_nothing_left();
}

static void any_sequence_ends_with_one_copy(void **state)
{
	for (uint64_t seed = 0; seed < 96; seed++) {
		teardown(state);
		setup_family((int)(seed & 1));
		play(seed);
	}
}

static void damp(void)
{
	red(pe_at(2))->config.damping = (struct mvpn_damping_config){ 10, 1000, 3000, 1500 };
	apply_all();
}

static void damping_keeps_a_shared_tree_join(void **state)
{
	damp();
	for (int i = 0; i < 4; i++)
		router_joins(2, group, i % 2 == 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SHARED_JOIN), 1);
	assert_copies(source, "0000", "0000");
	assert_nothing_left();
}

static void damping_keeps_the_joins_that_a_group_stands_for(void **state)
{
	set_mode(MVPN_PIM_SOURCE_TREES_ONLY);
	damp();
	registers(SOURCE_PE, true);
	for (int i = 0; i < 2; i++) {
		join(2, group);
		leave(2, group);
	}
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 1);
	assert_copies(source, "0000", "0000");
	sim_advance(sim, 15);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	registers(SOURCE_PE, false);
	assert_nothing_left();
}

#define ipv4(test) cmocka_unit_test_setup_teardown(test, setup_ipv4, teardown)
#define ipv6(test)                                                                                 \
	{                                                                                          \
#test " (IPv6)", test, setup_ipv6, teardown                                        \
	}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ipv4(ssm_state_becomes_a_join_and_back),
		ipv4(a_shared_tree_join_names_the_rp),
		ipv6(a_shared_tree_join_names_the_rp),
		ipv4(a_join_for_another_rp_is_ignored_until_it_is_ours),
		ipv4(the_source_is_pruned_after_the_delay),
		ipv6(on_selective_tunnels_the_source_lingers),
		ipv4(the_pe_of_the_rp_prunes_no_source_that_it_joins),
		ipv4(a_named_source_is_joined_beside_the_shared_tree),
		ipv4(active_sources_are_joined_without_a_shared_tree),
		ipv6(active_sources_are_joined_without_a_shared_tree),
		ipv4(a_join_waits_for_the_mode_that_it_needs),
		ipv4(a_source_tree_join_outlasts_a_bidir_range),
		ipv4(the_rp_goes_along_for_msdp),
		ipv4(a_source_active_route_for_an_ssm_group_is_ignored),
		ipv4(restarts_lose_nothing_with_shared_trees),
		ipv6(restarts_lose_nothing_on_selective_tunnels),
		ipv4(restarts_lose_nothing_of_a_source_that_a_host_names),
		ipv4(restarts_lose_nothing_with_source_trees_only),
		ipv4(a_missing_pimd_does_not_hold_up_a_restart),
		ipv4(damping_keeps_a_shared_tree_join),
		ipv4(damping_keeps_the_joins_that_a_group_stands_for),
		ipv4(any_sequence_ends_with_one_copy),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
