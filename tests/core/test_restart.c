// SPDX-License-Identifier: GPL-2.0-or-later
/* Restarts of each daemon, with a packet sent after every single step. */
#include <zebra.h>

#include "tests/core/sim_bier.h"
#include "tests/core/sim_case.h"
#include "tests/core/sim_evi.h"
#include "tests/core/sim_tree.h"

#define ROUNDS 8

static unsigned int route_changes(void)
{
	unsigned int changes = 0;

	each_pe (pe)
		changes += pe->bgpd.changes;
	return changes;
}

/* An inclusive flow, one bound by its rate, and a bidirectional group. */
static void start_traffic(void)
{
	each_pe (pe) {
		sim_add_rule(red(pe), "232.1.1.2/32", MVPN_WILDCARD_NONE)->threshold = 100;
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	}
	sim->rate = 1000;
	apply_all();
	for (int pe = 0; pe < 3; pe++) {
		join(pe, SSM);
		join(pe, SSM_2);
		join(pe, BIDIR);
	}
	sim_advance(sim, 200);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 2);
}

static void assert_hitless(void (*restart)(struct sim_pe *pe))
{
	static const int flows[] = { SSM, SSM_2, BIDIR };
	unsigned int changes;

	start_traffic();
	changes = route_changes();
	for (int round = 0; round < ROUNDS * 3; round++) {
		keep_delivering(flows[round % 3], "1110");
		restart(pe_at(round / 3 % 2));
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		assert_int_equal(route_changes(), changes);
		assert_int_equal(sim_table_count(&pe_at(1)->zebra.lists), MVPN_FAMILIES + 1);
	}
}

static void restart_mvpnd(struct sim_pe *pe)
{
	sim_kill_mvpnd(pe);
	sim_advance(sim, 5);
	sim_start_mvpnd(pe);
	sim_advance(sim, 10);
	sim_query_hosts(pe);
}

static void mvpnd_restarts_without_loss_or_flap(void **state)
{
	assert_hitless(restart_mvpnd);
}

static void restart_bgpd(struct sim_pe *pe)
{
	sim_kill_bgpd(pe);
	sim_advance(sim, 5);
	sim_start_bgpd(pe);
	sim_advance(sim, 5);
	sim_bgpd_relearn(pe);
}

static void bgpd_restarts_gracefully_without_loss_or_flap(void **state)
{
	each_pe (pe)
		pe->bgpd.restart_time = 120;
	assert_hitless(restart_bgpd);
}

static void restart_zebra(struct sim_pe *pe)
{
	sim_restart_zebra(pe, true);
}

static void zebra_restarts_without_loss_or_flap(void **state)
{
	assert_hitless(restart_zebra);
}

static void restart_all(struct sim_pe *pe)
{
	sim_kill_mvpnd(pe);
	sim_kill_bgpd(pe);
	sim_restart_zebra(pe, true);
	sim_start_mvpnd(pe);
	sim_advance(sim, 5);
	sim_start_bgpd(pe);
	sim_advance(sim, 5);
	sim_bgpd_relearn(pe);
	sim_advance(sim, 5);
	sim_query_hosts(pe);
}

static void all_three_restart_without_loss_or_flap(void **state)
{
	each_pe (pe)
		pe->bgpd.restart_time = 120;
	assert_hitless(restart_all);
}

static void what_changed_while_mvpnd_was_dead_is_swept(void **state)
{
	apply_all();
	join(1, SSM);
	sim_kill_mvpnd(pe_at(0));
	leave(1, SSM);
	sim_start_mvpnd(pe_at(0));
	sim_advance(sim, SIM_QUERY_INTERVAL - 1);
	assert_int_equal(sim_table_count(&pe_at(0)->zebra.flows), 1);
	sim_advance(sim, 1);
	assert_int_equal(sim_table_count(&pe_at(0)->zebra.flows), 0);
}

static void dead_bgpd_without_graceful_restart_stops_the_sending(void **state)
{
	sim_add_site(sim, "10.1.1.2", 3, 0);
	apply_all();
	join(1, SSM);
	join(3, SSM);
	sim_kill_bgpd(pe_at(3));
	sim_settle(sim);
	assert_delivers(SSM, "0101");
}

static void zebra_without_state_gets_it_all_again(void **state)
{
	start_traffic();
	for (int round = 0; round < ROUNDS; round++) {
		sim_restart_zebra(pe_at(round % 2), false);
		sim_advance(sim, 30);
		assert_delivers(SSM, "1110");
		assert_delivers(SSM_2, "1110");
		assert_bidir_delivers(0, BIDIR, "1110");
	}
}

static void tunnels_at_the_limit_go_back_to_their_flows(void **state)
{
	unsigned int changes;

	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE);
	red(pe_at(0))->config.selective_limit = 1;
	apply_all();
	for (int round = 0; round < 4; round++) {
		join(1, round % 2 ? SSM : SSM_2);
		join(1, round % 2 ? SSM_2 : SSM);
		sim_advance(sim, 100);
		changes = route_changes();
		keep_delivering(round < 2 ? SSM : SSM_2, "0100");
		restart_mvpnd(pe_at(0));
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		keep_delivering(SSM, NULL);
		assert_int_equal(route_changes(), changes);
		leave(1, SSM);
		leave(1, SSM_2);
	}
}

static void per_flow_answers_do_not_make_a_flow_busy(void **state)
{
	unsigned int changes;

	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE)->threshold = 100;
	sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL)->per_flow_tracking = true;
	apply_all();
	join(1, SSM);
	changes = route_changes();
	keep_delivering(SSM, "0100");
	restart_mvpnd(pe_at(0));
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	assert_int_equal(route_changes(), changes);
}

static void tunnel_that_is_no_longer_configured_goes_at_once(void **state)
{
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_all();
	join(1, SSM);
	sim_advance(sim, 100);
	red(pe_at(0))->config.rule_count = 0;
	restart_mvpnd(pe_at(0));
	assert_delivers(SSM, "0100");
}

static struct mvpn_selective_rule *add_tree(const char *groups, enum mvpn_tunnel_type type)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe_at(0)), groups, MVPN_WILDCARD_NONE);

	rule->tunnel = (struct mvpn_tunnel_config){ type, MVPN_ENCAP_MPLS };
	if (type == MVPN_TUNNEL_PIM_SSM)
		assert_true(str2prefix("232.9.1.0/24", &rule->tunnel.provider_groups));
	sim->poll = sim_control;
	return rule;
}

/* Long after the flow has moved, when its leaf no longer takes it from the inclusive tunnel. */
static void assert_stays_on_its_tree(int flow, void (*restart)(struct sim_pe *pe))
{
	unsigned int changes;

	sim->rate = 1000;
	apply_all();
	join(1, flow);
	sim_advance(sim, 200);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 1);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	changes = route_changes();
	keep_delivering(flow, "0100");
	restart(pe_at(0));
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	assert_int_equal(route_changes(), changes);
}

static void pim_tree_outlasts_a_restart_without_leaf_routes(void **state)
{
	add_tree("232.0.0.0/8", MVPN_TUNNEL_PIM_SSM);
	assert_stays_on_its_tree(SSM, restart_mvpnd);
}

static void pim_tree_outlasts_a_restart_of_all_three(void **state)
{
	each_pe (pe)
		pe->bgpd.restart_time = 120;
	add_tree("232.0.0.0/8", MVPN_TUNNEL_PIM_SSM);
	assert_stays_on_its_tree(SSM, restart_all);
}

static void busy_flow_keeps_its_mldp_lsp(void **state)
{
	add_tree("232.0.0.0/8", MVPN_TUNNEL_MLDP_P2MP)->threshold = 100;
	assert_stays_on_its_tree(SSM, restart_mvpnd);
}

static void bidirectional_group_keeps_its_rsvp_te_lsp(void **state)
{
	each_pe (pe)
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	red(pe_at(0))->config.inclusive.type = MVPN_TUNNEL_NONE;
	add_tree("239.0.0.0/8", MVPN_TUNNEL_RSVP_TE);
	assert_stays_on_its_tree(BIDIR, restart_mvpnd);
}

static void evi_keeps_the_tunnel_that_smet_routes_answer(void **state)
{
	unsigned int changes;

	each_pe (pe) {
		sim_make_bfr(pe);
		sim_make_evi(pe, 0);
		red(pe)->config.inclusive = sim_bier_tunnel(0);
	}
	add_tree("232.0.0.0/8", MVPN_TUNNEL_BIER)->threshold = 100;
	sim->rate = 1000;
	apply_all();
	sim_report(pe_at(1), RECEIVER, SSM, sim_join_flags(&sim->flows[SSM]));
	sim_advance(sim, 200);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 1);
	changes = route_changes();
	restart_mvpnd(pe_at(0));
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
	assert_int_equal(route_changes(), changes);
}

static void pim_tree_that_is_no_longer_configured_goes_at_once(void **state)
{
	add_tree("232.0.0.0/8", MVPN_TUNNEL_PIM_SSM);
	apply_all();
	join(1, SSM);
	sim_advance(sim, 100);
	red(pe_at(0))->config.rule_count = 0;
	restart_mvpnd(pe_at(0));
	assert_delivers(SSM, "0100");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(mvpnd_restarts_without_loss_or_flap),
		sim_case(bgpd_restarts_gracefully_without_loss_or_flap),
		sim_case(zebra_restarts_without_loss_or_flap),
		sim_case(all_three_restart_without_loss_or_flap),
		sim_case(what_changed_while_mvpnd_was_dead_is_swept),
		sim_case(dead_bgpd_without_graceful_restart_stops_the_sending),
		sim_case(zebra_without_state_gets_it_all_again),
		sim_case(tunnels_at_the_limit_go_back_to_their_flows),
		sim_case(per_flow_answers_do_not_make_a_flow_busy),
		sim_case(tunnel_that_is_no_longer_configured_goes_at_once),
		sim_case(pim_tree_outlasts_a_restart_without_leaf_routes),
		sim_case(pim_tree_outlasts_a_restart_of_all_three),
		sim_case(busy_flow_keeps_its_mldp_lsp),
		sim_case(bidirectional_group_keeps_its_rsvp_te_lsp),
		sim_case(evi_keeps_the_tunnel_that_smet_routes_answer),
		sim_case(pim_tree_that_is_no_longer_configured_goes_at_once),
	};

	return cmocka_run_group_tests_name("core/restart", tests, NULL, NULL);
}
