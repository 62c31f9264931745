// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Two EVIs under random reports, changes and failures. Once the timers have run out, a frame
 * enters each bridge that wants it exactly once, and with ingress replication or BIER no other that
 * has a proxy. In the end no state is left.
 *
 * MVPND_SEEDS=FIRST:COUNT runs other seeds than CI does.
 */
#include <zebra.h>

#include "tests/core/sim_bier.h"
#include "tests/core/sim_case.h"
#include "tests/core/sim_evi.h"
#include "tests/core/sim_tree.h"

#define ROUNDS 6
#define EVENTS 25

static const char *const sources[] = { "10.1.1.2", "10.1.1.3", "2001:db8:1::2" };
/* The first of each group is for any source. */
static const char *const flows[][2] = {
	{ NULL, "238.1.1.1" }, { "10.1.1.2", "238.1.1.1" },    { "10.1.1.3", "238.1.1.1" },
	{ NULL, "232.1.1.1" }, { "10.1.1.2", "232.1.1.1" },    { "10.1.1.2", "232.1.1.2" },
	{ NULL, "ff0e::1" },   { "2001:db8:1::2", "ff0e::1" }, { NULL, NULL },
};

static unsigned long first_seed = 1, seed_count = 60, seed;
static bool trees; /* as inclusive tunnels */
static bool with_bier;

static uint8_t reported(const struct sim_pe *pe, int port, const struct ipaddr *source,
			const struct ipaddr *group)
{
	for (int i = 0; i < sim->flow_count; i++)
		if (ipaddr_is_same(&sim->flows[i].source, source) &&
		    ipaddr_is_same(&sim->flows[i].group, group))
			return pe->reports[port][i];
	return 0;
}

static bool wants(const struct sim_pe *pe, int vpn, const struct ipaddr *source,
		  const struct ipaddr *group)
{
	bool wanted = !pe->vpns[vpn].config.evi.proxy.enabled;

	for (int port = sim_port(vpn, 0); port < sim_port(vpn + 1, 0); port++) {
		uint8_t named = reported(pe, port, source, group);

		wanted |= reported(pe, port, &MVPN_ANY, &MVPN_ANY) ||
			  (named ? !(named & MVPN_SMET_EXCLUDE)
				 : reported(pe, port, &MVPN_ANY, group) != 0);
	}
	return wanted;
}

/* A port excludes sources only while its hosts of the latest version want the group. */
static void change_report(struct sim_pe *pe)
{
	int port = (int)sim_random(sim, SIM_PORTS), flow = (int)sim_random(sim, sim->flow_count);
	const struct mvpn_selector *selector = &sim->flows[flow];
	uint8_t flags = sim_random(sim, 3) ? sim_join_flags(selector) : 0;

	if (IS_IPADDR_NONE(&selector->group) && sim_random(sim, 4))
		flags = 0;
	if (!IS_IPADDR_NONE(&selector->source)) {
		if (flags && reported(pe, port, &MVPN_ANY, &selector->group))
			flags |= MVPN_SMET_EXCLUDE;
	} else {
		for (int i = flow + 1; i < sim->flow_count; i++)
			if (ipaddr_is_same(&sim->flows[i].group, &selector->group))
				sim_report(pe, port, i, 0);
	}
	sim_report(pe, port, flow, flags);
}

static void change_rules(struct sim_vpn *vpn)
{
	static const struct {
		const char *groups;
		enum mvpn_wildcard wildcard;
	} choices[] = {
		{ "224.0.0.0/4", MVPN_WILDCARD_NONE },
		{ "232.0.0.0/8", MVPN_WILDCARD_GROUP },
		{ "238.0.0.0/8", MVPN_WILDCARD_SOURCE },
		{ "ff00::/8", MVPN_WILDCARD_NONE },
		{ NULL, MVPN_WILDCARD_ALL },
	};

	vpn->config.rule_count = 0;
	for (size_t i = 0; i < array_size(choices) && vpn->config.rule_count < SIM_RULES; i++) {
		struct mvpn_selective_rule *rule;

		if (sim_random(sim, 3))
			continue;
		rule = sim_add_rule(vpn, choices[i].groups, choices[i].wildcard);
		rule->per_flow_tracking = rule->wildcard && sim_random(sim, 2);
		rule->tunnel.encap += sim_random(sim, 2);
		if (trees && sim_random(sim, 3))
			rule->tunnel = sim_random_tree(sim, rule->tunnel.encap);
		else if (with_bier && sim_random(sim, 3))
			rule->tunnel = sim_bier_tunnel(sim_random(sim, SIM_SUB_DOMAINS));
		else if (sim_random(sim, 4) == 0)
			rule->tunnel.type = MVPN_TUNNEL_NONE;
	}
}

static void happen(struct sim_pe *pe, int vpn)
{
	switch (sim_random(sim, 16)) {
	case 0:
	case 1:
		change_rules(&pe->vpns[vpn]);
		sim_apply(pe, vpn);
		break;
	case 2:
		pe->vpns[vpn].config.evi.proxy.enabled = sim_random(sim, 3);
		sim_apply(pe, vpn);
		break;
	case 3:
		sim_remove(pe, vpn);
		break;
	case 4:
		sim_kill_mvpnd(pe);
		sim_start_mvpnd(pe);
		break;
	case 5:
		sim_restart_zebra(pe, sim_random(sim, 2));
		break;
	case 6:
		sim_set_peering(pe, !pe->bgpd.peering);
		break;
	case 7:
		sim_advance(sim, sim_random(sim, 20));
		break;
	default:
		change_report(pe);
	}
}

static void check_frame(struct sim_pe *from, int vpn, const struct ipaddr *source,
			const struct ipaddr *group)
{
	bool exact = !trees && from->vpns[vpn].config.evi.proxy.enabled;

	sim_flood(from, vpn, source, group);
	each_pe (pe) {
		bool member = pe != from && pe->vpns[vpn].configured;
		bool wanted = member && (!group || wants(pe, vpn, source, group));

		if (pe->bridged[!vpn] || pe->bridged[vpn] < wanted ||
		    pe->bridged[vpn] > (exact ? wanted : member)) {
			char text[MVPN_SELECTOR_STRLEN];

			fail_msg("seed %lu: %s from PE %d enters EVI %d of PE %d %u times", seed,
				 mvpn_selector_str(
					 &(struct mvpn_selector){ .source = *source,
								  .group = group ? *group
										 : MVPN_ANY },
					 text),
				 from->index, vpn, pe->index, pe->bridged[vpn]);
		}
	}
}

static void check_evi(struct sim_pe *from, int vpn)
{
	for (size_t i = 0; i < array_size(sources); i++) {
		struct ipaddr source = sim_address(sources[i]);

		check_frame(from, vpn, &source, NULL);
		for (int flow = 0; flow < sim->flow_count; flow++)
			if (sim->flows[flow].group.ipa_type == source.ipa_type)
				check_frame(from, vpn, &source, &sim->flows[flow].group);
	}
}

static void calm_down(void)
{
	each_pe (pe)
		sim_set_peering(pe, true);
	sim_advance(sim, 5);
	each_pe (pe)
		sim_repeat_reports(pe);
	sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
}

static void simulate(void)
{
	sim = sim_new(5, seed, seed % 3 == 0);
	sim->poll = sim_control;
	trees = !with_bier && seed % 2;
	for (size_t i = 0; i < array_size(flows); i++)
		sim_add_flow(sim, flows[i][0], flows[i][1]);
	each_pe (pe)
		for (int vpn = 0; vpn < SIM_VPNS; vpn++) {
			struct mvpn_tunnel_config *tunnel = &pe->vpns[vpn].config.inclusive;

			sim_make_evi(pe, vpn);
			tunnel->encap += sim_random(sim, 2);
			if (trees)
				*tunnel = sim_random_tree(sim, tunnel->encap);
			if (with_bier && vpn) {
				sim_make_bfr(pe);
				*tunnel = sim_bier_tunnel(0);
			}
			sim_apply(pe, vpn);
		}
	for (int round = 0; round < ROUNDS; round++) {
		for (int event = 0; event < EVENTS; event++) {
			happen(pe_at((int)sim_random(sim, sim->pe_count)),
			       (int)sim_random(sim, SIM_VPNS));
			sim_step(sim, sim_random(sim, 40));
		}
		calm_down();
		each_pe (pe)
			for (int vpn = 0; vpn < SIM_VPNS; vpn++)
				if (pe->vpns[vpn].configured)
					check_evi(pe, vpn);
	}
	each_pe (pe)
		for (int vpn = 0; vpn < SIM_VPNS; vpn++)
			sim_remove(pe, vpn);
	calm_down();
	assert_int_equal(sim_route_count(sim, 0), 0);
	each_pe (pe) {
		assert_int_equal(mvpn_instances_count(&pe->router->instances), 0);
		assert_int_equal(sim_table_count(&pe->zebra.flows) +
					 sim_table_count(&pe->zebra.lists) +
					 sim_table_count(&pe->zebra.terminations),
				 0);
	}
	sim_free(sim);
}

static void each_bridge_gets_what_it_wants_once(void **state)
{
	for (seed = first_seed; seed < first_seed + seed_count; seed++)
		simulate();
}

static void and_with_bier(void **state)
{
	with_bier = true;
	for (seed = first_seed; seed < first_seed + (seed_count + 1) / 2; seed++)
		simulate();
	with_bier = false;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_bridge_gets_what_it_wants_once),
		cmocka_unit_test(and_with_bier),
	};
	char *seeds = getenv("MVPND_SEEDS");

	if (seeds) {
		first_seed = strtoul(seeds, &seeds, 10);
		seed_count = *seeds ? strtoul(seeds + 1, NULL, 10) : 1;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
