// SPDX-License-Identifier: GPL-2.0-or-later
/* What the core makes of the elections on a customer link. */
#include <zebra.h>

#include "tests/core/sim_case.h"

static struct mvpn_instance *instance_of(int pe)
{
	return mvpn_instance_find(pe_at(pe)->router, "red");
}

static void configure(void)
{
	each_pe (pe)
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	apply_all();
	join(1, SSM);
	join(1, BIDIR);
}

static void set_role(struct mvpn_port_role role)
{
	mvpn_port_set_role(pe_at(1)->router, RECEIVER + 1, &role);
	pe_at(1)->wants_run = true;
	sim_settle(sim);
}

static void assert_joins(size_t source_trees, size_t shared_trees)
{
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), source_trees);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SHARED_JOIN), shared_trees);
}

static void port_joins_only_for_the_elections_that_it_has_won(void **state)
{
	configure();
	set_role((struct mvpn_port_role){ 1ULL << MVPN_ELECTION_LINK });
	assert_joins(0, 1);
	assert_bidir_delivers(0, BIDIR, "0100");
	set_role((struct mvpn_port_role){ ~(1ULL << MVPN_ELECTION_LINK) });
	assert_joins(1, 0);
	assert_delivers(SSM, "0100");
	set_role(MVPN_ROLE_PENDING);
	assert_joins(1, 1);
}

static void flow_follows_its_rpa_to_another_election(void **state)
{
	const struct mvpn_flow *flow;

	configure();
	flow = mvpn_flow_find(instance_of(1), &MVPN_ANY, &sim->flows[BIDIR].group);
	assert_in_range(flow->entry.election, 1, MVPN_ELECTED_RPAS);
	red(pe_at(1))->ranges[0].rpa = sim_address("0.0.0.0");
	apply_all();
	assert_int_equal(flow->entry.election, MVPN_ELECTION_LINK);
}

static void each_rpa_has_a_number_of_its_own_while_they_last(void **state)
{
	struct mvpn_bidir_range ranges[MVPN_ELECTED_RPAS + 2] = {};
	uint64_t seen = 0;

	for (size_t i = 0; i < array_size(ranges); i++) {
		ranges[i].rpa = sim_address("10.9.9.0");
		ranges[i].rpa.ip.addrbytes[3] = i % (MVPN_ELECTED_RPAS + 1);
	}
	mvpn_elections_number(ranges, array_size(ranges));
	for (size_t i = 0; i <= MVPN_ELECTED_RPAS; i++)
		seen |= 1ULL << ranges[i].election;
	assert_true(seen == ~(1ULL << MVPN_ELECTION_LINK));
	assert_int_equal(ranges[MVPN_ELECTED_RPAS].election, MVPN_ELECTION_NONE);
	assert_int_equal(ranges[MVPN_ELECTED_RPAS + 1].election, ranges[0].election);
}

static void instance_knows_when_it_is_cut_off(void **state)
{
	configure();
	assert_true(instance_of(1)->connected);
	sim_set_peering(pe_at(1), false);
	sim_settle(sim);
	assert_false(instance_of(1)->connected);
	assert_true(instance_of(2)->connected);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(port_joins_only_for_the_elections_that_it_has_won),
		sim_case(flow_follows_its_rpa_to_another_election),
		sim_case(each_rpa_has_a_number_of_its_own_while_they_last),
		sim_case(instance_knows_when_it_is_cut_off),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
