// SPDX-License-Identifier: GPL-2.0-or-later
/* RFC 7899. The times are those of its section 7.3. */
#include <zebra.h>

#include "tests/core/sim_case.h"

static void configure(void)
{
	each_pe (pe) {
		red(pe)->config.damping = (struct mvpn_damping_config){ 10, 1000, 3000, 1500 };
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	}
	apply_all();
}

/* PE 1 joins and leaves in turn, starting with a join. Returns what that did to its routes. */
static unsigned int flap(int flow, int changes, unsigned int seconds)
{
	unsigned int before = pe_at(1)->bgpd.changes;

	for (int i = 0; i < changes; i++) {
		sim_advance(sim, i ? seconds : 0);
		(i % 2 ? leave : join)(1, flow);
	}
	return pe_at(1)->bgpd.changes - before;
}

static void assert_held_for(uint8_t type, unsigned int seconds)
{
	sim_advance(sim, seconds - 1);
	assert_int_equal(sim_route_count(sim, type), 1);
	sim_advance(sim, 1);
	assert_int_equal(sim_route_count(sim, type), 0);
}

static void off_by_default(void **state)
{
	apply_all();
	assert_int_equal(flap(SSM, 20, 0), 20);
}

static void slow_changes_are_not_damped(void **state)
{
	configure();
	assert_int_equal(flap(SSM, 40, 6), 40);
}

static void fourth_change_keeps_the_join_and_not_the_port(void **state)
{
	configure();
	assert_int_equal(flap(SSM, 4, 1), 3);
	assert_delivers(SSM, "0000");
	assert_held_for(MVPN_ROUTE_SOURCE_JOIN, 13);
	assert_int_equal(sim_table_count(&pe_at(1)->zebra.flows), 0);
	sim_advance(sim, 60);
	assert_int_equal(mvpn_dampings_count(
				 &mvpn_instance_find(pe_at(1)->router, "red")->dampings),
			 0);
}

static void figure_of_merit_has_a_ceiling(void **state)
{
	configure();
	assert_int_equal(flap(SSM_IPV6, 200, 0), 3);
	assert_held_for(MVPN_ROUTE_SOURCE_JOIN, 38);
}

static void receiver_is_served_at_once_and_beyond_the_end(void **state)
{
	configure();
	flap(SSM, 9, 0);
	keep_delivering(SSM, "0100");
	sim_advance(sim, 100);
	keep_delivering(SSM, NULL);
	leave(1, SSM);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
}

static void other_flows_are_not_touched(void **state)
{
	configure();
	flap(SSM, 10, 0);
	assert_int_equal(flap(SSM_2, 2, 0), 2);
}

/* Section 6.1 */
static void leaf_routes_are_damped_alike(void **state)
{
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE);
	configure();
	flap(SSM, 4, 0);
	assert_int_equal(flap(SSM, 16, 0), 0);
	assert_held_for(MVPN_ROUTE_LEAF, 38);
}

static void bidirectional_group_has_one_figure(void **state)
{
	int named = sim_add_flow(sim, "10.1.1.2", "239.1.1.1");

	configure();
	assert_int_equal(flap(BIDIR, 2, 0) + flap(named, 2, 0), 3);
	assert_bidir_delivers(0, BIDIR, "0000");
	assert_held_for(MVPN_ROUTE_SHARED_JOIN, 15);
}

/* Section 5.2 */
static void change_of_upstream_pe_is_not_damped(void **state)
{
	struct sim_site *second;

	configure();
	flap(SSM, 10, 0);
	second = sim_add_site(sim, "10.1.1.2", 3, 0);
	sim_settle(sim);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 1);
	assert_memory_equal(&sim_route(pe_at(1), MVPN_ROUTE_SOURCE_JOIN)->nlri.rd,
			    &red(pe_at(3))->config.rd, sizeof(struct mvpn_rd));
	sim_announce(sim, second, false);
	sim_announce(sim, &sim->sites[0], false);
	sim_settle(sim);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	assert_int_equal(mvpn_flows_count(&mvpn_instance_find(pe_at(1)->router, "red")->flows), 0);
}

static void unconfiguring_releases_at_once(void **state)
{
	configure();
	flap(SSM, 10, 0);
	red(pe_at(1))->config.damping = (struct mvpn_damping_config){};
	apply_all();
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);

	configure();
	flap(SSM, 10, 0);
	sim_remove(pe_at(1), 0);
	sim_settle(sim);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(off_by_default),
		sim_case(slow_changes_are_not_damped),
		sim_case(fourth_change_keeps_the_join_and_not_the_port),
		sim_case(figure_of_merit_has_a_ceiling),
		sim_case(receiver_is_served_at_once_and_beyond_the_end),
		sim_case(other_flows_are_not_touched),
		sim_case(leaf_routes_are_damped_alike),
		sim_case(bidirectional_group_has_one_figure),
		sim_case(change_of_upstream_pe_is_not_damped),
		sim_case(unconfiguring_releases_at_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
