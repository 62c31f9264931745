// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The property: after any sequence of joins, leaves, changes and failures, once the timers have
 * run out, each receiver gets exactly one copy, no other host gets any, and no state is left.
 *
 * MVPND_SEEDS=FIRST:COUNT runs other seeds than CI does.
 */
#include <zebra.h>

#include "tests/core/sim_bier.h"
#include "tests/core/sim_tree.h"

#define EVENTS		60
#define QUIET_SECONDS	400
#define ANY_SOURCE_FROM 6

static unsigned long first_seed = 1, seed_count = 100, seed;
static bool with_trees, with_bier, with_pim;

static bool chance(struct sim *sim, uint32_t one_in)
{
	return sim_random(sim, one_in) == 0;
}

static struct mvpn_tunnel_config random_tunnel(struct sim *sim)
{
	return (struct mvpn_tunnel_config){ MVPN_TUNNEL_INGRESS_REPLICATION,
					    chance(sim, 2) ? MVPN_ENCAP_MPLS : MVPN_ENCAP_SRV6 };
}

/* A tree of its own, one for the VPN's tunnels, or one that both VPNs share in either way. */
static struct mvpn_tunnel_config random_tree(struct sim *sim, int vpn)
{
	struct mvpn_tunnel_config tunnel = sim_random_tree(sim, random_tunnel(sim).encap);
	uint32_t kind = sim_random(sim, 5);

	if (kind >= 2)
		tunnel.tree_id = 100 * kind + 10 * tunnel.encap + (kind == 2 ? vpn : 0);
	tunnel.shared = kind >= 3;
	if (kind == 4 && tunnel.encap == MVPN_ENCAP_MPLS)
		tunnel.dcb_label = 5000 + vpn;
	else if (kind == 4)
		tunnel.dcb_sid = sim_address(vpn ? "fd00:dcb::2" : "fd00:dcb::1").ipaddr_v6;
	return tunnel;
}

/* One group, or a pool of that length. Each VPN has its own for each type. */
static struct mvpn_tunnel_config random_pim_tree(struct sim *sim, int vpn, uint8_t length)
{
	struct mvpn_tunnel_config tunnel = { chance(sim, 2) ? MVPN_TUNNEL_PIM_SSM
							    : MVPN_TUNNEL_PIM_SM,
					     MVPN_ENCAP_MPLS,
					     .provider_groups = { AF_INET, length } };

	tunnel.provider_groups.u.prefix4.s_addr = htonl(0xef000000 | tunnel.type << 16 | vpn << 8);
	return tunnel;
}

/* The second VPN has no inclusive tunnel; its PEs may therefore disagree on the upstream PE. */
static void random_config(struct sim_pe *pe, int index)
{
	static const char *const prefixes[] = { "224.0.0.0/4", "232.1.1.1/32", "ff00::/8" };
	struct sim_vpn *vpn = &pe->vpns[index];
	struct mvpn_instance_config *config = &vpn->config;
	struct sim *sim = pe->sim;

	config->rule_count = config->bidir_count = 0;
	config->inclusive = index ? (struct mvpn_tunnel_config){} : random_tunnel(sim);
	/* Ingress replication needs a label from every PE, so all have inclusive trees or none has.
	 */
	if (with_trees && !index && seed / 2 % 3)
		config->inclusive = random_tree(sim, index);
	if (with_bier && !index && seed / 2 % 3)
		config->inclusive = sim_bier_tunnel(0);
	if (with_pim && !index && seed / 2 % 3)
		config->inclusive = random_pim_tree(sim, index, IPV4_MAX_BITLEN);
	config->selection = index ? sim_random(sim, 3) : seed % 2;
	config->sid_per_family = chance(sim, 3);
	config->sid_transposed = chance(sim, 3);
	config->bidir_leaf_routes = chance(sim, 4);
	config->selective_limit = chance(sim, 4) && index ? sim_random(sim, 3) : 1000;
	sim_add_bidir(vpn, "239.0.0.0/8", "10.9.9.9");
	sim_add_bidir(vpn, "ff0e::/16", "::");
	if (index || chance(sim, 4))
		sim_add_rule(vpn, NULL, MVPN_WILDCARD_ALL);
	if (chance(sim, 4))
		sim_add_rule(vpn, NULL, MVPN_WILDCARD_ALL_BIDIR);
	for (size_t i = sim_random(sim, 4);
	     i < array_size(prefixes) && config->rule_count < SIM_RULES; i++)
		sim_add_rule(vpn, prefixes[i], sim_random(sim, 3));
	for (size_t i = 0; i < config->rule_count; i++) {
		struct mvpn_selective_rule *rule = &vpn->rules[i];

		rule->tunnel = with_trees && !chance(sim, 3) ? random_tree(sim, index)
							     : random_tunnel(sim);
		if (with_bier && !chance(sim, 3))
			rule->tunnel = sim_bier_tunnel(sim_random(sim, SIM_SUB_DOMAINS));
		/* Only a VPN with an inclusive tunnel can do with a pool that runs out. */
		if (with_pim && !chance(sim, 3))
			rule->tunnel = random_pim_tree(sim, index,
						       chance(sim, 3) ? 32
						       : index	      ? 24
								      : 30);
		rule->per_flow_tracking = rule->wildcard && chance(sim, 3);
		if (rule->wildcard == MVPN_WILDCARD_NONE && chance(sim, 3))
			rule->threshold = 500;
		else if (rule->group.family && chance(sim, 5))
			rule->tunnel.type = MVPN_TUNNEL_NONE;
	}
	sim_apply(pe, index);
}

/* Both VPNs use the same addresses. The first source is dual-homed. */
static struct sim *random_network(int pe_count)
{
	struct sim *sim = sim_new(pe_count, seed, seed % 3 == 0 && !with_pim);

	sim->poll = with_trees ? sim_control : NULL;
	for (int i = 0; with_bier && i < pe_count; i++)
		sim_make_bfr(&sim->pes[i]);
	for (int vpn = 0; vpn < SIM_VPNS; vpn++) {
		int first = (int)sim_random(sim, pe_count);

		sim_add_site(sim, "10.1.1.2", first, sim_port(vpn, 0));
		sim_add_site(sim, "10.1.1.2", (first + 1) % pe_count, sim_port(vpn, 0));
		sim_add_site(sim, "10.1.2.2", (int)sim_random(sim, pe_count), sim_port(vpn, 1));
		sim_add_site(sim, "2001:db8:1::2", (int)sim_random(sim, pe_count),
			     sim_port(vpn, 0));
		for (int i = 0; i < pe_count; i++)
			random_config(&sim->pes[i], vpn);
	}
	sim_add_flow(sim, "10.1.1.2", "232.1.1.1");
	sim_add_flow(sim, "10.1.1.2", "232.1.1.2");
	sim_add_flow(sim, "10.1.2.2", "232.1.1.1");
	sim_add_flow(sim, "10.1.1.2", "238.1.1.1");
	sim_add_flow(sim, "10.1.2.2", "238.1.1.1");
	sim_add_flow(sim, "2001:db8:1::2", "ff3e::8000:1");
	assert_int_equal(sim_add_flow(sim, NULL, "239.1.1.1"), ANY_SOURCE_FROM);
	sim_add_flow(sim, NULL, "239.1.1.2");
	sim_add_flow(sim, NULL, "ff0e::1:1");
	return sim;
}

static void toggle_bgpd(struct sim_pe *pe)
{
	if (!pe->bgpd.up)
		sim_start_bgpd(pe);
	else if (pe->bgpd.learning)
		sim_bgpd_relearn(pe);
	else
		sim_kill_bgpd(pe);
}

static void random_event(struct sim *sim)
{
	struct sim_pe *pe = &sim->pes[sim_random(sim, sim->pe_count)];
	struct sim_site *site = &sim->sites[sim_random(sim, sim->site_count)];
	int vpn = (int)sim_random(sim, SIM_VPNS);

	switch (sim_random(sim, 20)) {
	case 0:
	case 1:
		random_config(pe, vpn);
		break;
	case 2:
		sim_remove(pe, vpn);
		break;
	case 3:
		sim_announce(sim, site, !site->announced);
		break;
	case 4:
		if (pe->bgpd.up)
			sim_set_peering(pe, !pe->bgpd.peering);
		break;
	case 5:
		(pe->router ? sim_kill_mvpnd : sim_start_mvpnd)(pe);
		break;
	case 6:
		toggle_bgpd(pe);
		break;
	case 7:
		sim_restart_zebra(pe, chance(sim, 2));
		break;
	case 8:
		sim->rate = sim_random(sim, 1000);
		sim_advance(sim, sim_random(sim, 40));
		break;
	default:
		for (int i = 0; i < sim->pe_count; i++)
			sim_join(&sim->pes[sim_random(sim, sim->pe_count)],
				 (int)sim_random(sim, SIM_PORTS),
				 (int)sim_random(sim, sim->flow_count), !chance(sim, 3));
	}
	sim_step(sim, sim_random(sim, 8 * sim->pe_count));
}

/* Daemons come back; lost sessions, routes and instances stay lost. */
static void come_to_rest(struct sim *sim)
{
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		if (!pe->router)
			sim_start_mvpnd(pe);
		while (!pe->bgpd.up || pe->bgpd.learning)
			toggle_bgpd(pe);
	}
	sim_advance(sim, 70);
	for (int i = 0; i < sim->pe_count; i++)
		sim_query_hosts(&sim->pes[i]);
	sim_advance(sim, QUIET_SECONDS);
}

static bool reaches(const struct sim_pe *from, const struct sim_pe *to, int vpn)
{
	return from->vpns[vpn].configured && to->vpns[vpn].configured &&
	       (from == to || (from->bgpd.peering && to->bgpd.peering));
}

static void expect(const struct sim_pe *pe, int port, int flow, bool copy)
{
	if (pe->received[port] != copy)
		fail_msg("seed %lu: port %d of PE %d got %u copies of flow %d", seed, port,
			 pe->index, pe->received[port], flow);
}

static bool source_reaches(const struct sim_pe *pe, int port, const struct ipaddr *source)
{
	const struct sim *sim = pe->sim;
	int vpn = port / SIM_VPN_PORTS;
	bool remote = false;

	for (const struct sim_site *site = sim->sites; site < sim->sites + sim->site_count;
	     site++) {
		if (site->port / SIM_VPN_PORTS != vpn || !ipaddr_is_same(&site->source, source))
			continue;
		if (site->pe == pe->index)
			return pe->vpns[vpn].configured && site->port != port;
		remote |= site->announced && reaches(&sim->pes[site->pe], pe, vpn);
	}
	return remote;
}

static void check_flow(struct sim *sim, int vpn, int flow)
{
	const struct mvpn_selector *selector = &sim->flows[flow];
	struct sim_pe *sender = &sim->pes[sim_random(sim, sim->pe_count)];
	int sender_port = sim_port(vpn, 0);

	sim_send(sim, vpn, flow);
	if (flow >= ANY_SOURCE_FROM)
		sim_inject_packet(sender, sender_port,
				  &sim->flows[selector->afi == AFI_IP ? 0 : 5].source,
				  &selector->group);
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++)
		for (int port = 0; port < SIM_PORTS; port++) {
			bool copy = port / SIM_VPN_PORTS == vpn && pe->members[port][flow];

			if (flow < ANY_SOURCE_FROM)
				copy = copy && source_reaches(pe, port, &selector->source);
			else
				copy = copy && reaches(sender, pe, vpn) &&
				       (pe != sender || port != sender_port);
			expect(pe, port, flow, copy);
		}
}

static void check_nothing_is_left(struct sim *sim)
{
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		memset(pe->members, 0, sizeof(pe->members));
		sim_query_hosts(pe);
	}
	sim_advance(sim, QUIET_SECONDS);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SHARED_JOIN), 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SOURCE_JOIN), 0);
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		assert_int_equal(sim_table_count(&pe->zebra.flows), 0);
		assert_int_equal(sim_table_count(&pe->bgpd.tracks), 0);
		assert_int_equal(pe->due, 0);
		for (int vpn = 0; vpn < SIM_VPNS; vpn++)
			sim_remove(pe, vpn);
	}
	sim_control(sim);
	assert_int_equal(sim_route_count(sim, 0), 0);
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		assert_int_equal(sim_table_count(&pe->zebra.instances), 0);
		assert_int_equal(sim_table_count(&pe->zebra.terminations), 0);
		assert_int_equal(sim_table_count(&pe->zebra.lists), 0);
		assert_int_equal(sim_table_count(&pe->zebra.segments), 0);
		assert_int_equal(mvpn_trees_count(&pe->router->trees), 0);
		assert_int_equal(sim_table_count(&pe->bgpd.vpns), 0);
		assert_int_equal(mvpn_rib_count(&pe->router->rib), 0);
	}
}

static void simulate(int pe_count, int epochs)
{
	struct sim *sim = random_network(pe_count);

	for (int i = 0; i < pe_count; i++)
		sim->pes[i].bgpd.restart_time = chance(sim, 2) ? 120 : 0;
	for (int epoch = 0; epoch < epochs; epoch++) {
		for (int event = 0; event < EVENTS; event++)
			random_event(sim);
		come_to_rest(sim);
		for (int vpn = 0; vpn < SIM_VPNS; vpn++)
			for (int flow = 0; flow < sim->flow_count; flow++)
				check_flow(sim, vpn, flow);
	}
	check_nothing_is_left(sim);
	sim_free(sim);
}

static void small_networks(void **state)
{
	for (seed = first_seed; seed < first_seed + seed_count; seed++)
		simulate(3 + (int)(seed % 4), 3);
}

static void large_network(void **state)
{
	seed = first_seed;
	simulate(100, 1);
}

static void small_networks_with_trees(void **state)
{
	with_trees = true;
	for (seed = first_seed; seed < first_seed + (seed_count + 1) / 2; seed++)
		simulate(3 + (int)(seed % 4), 3);
	with_trees = false;
}

static void small_networks_with_bier(void **state)
{
	with_bier = true;
	for (seed = first_seed; seed < first_seed + (seed_count + 1) / 2; seed++)
		simulate(3 + (int)(seed % 4), 3);
	with_bier = false;
}

static void small_networks_with_pim_trees(void **state)
{
	with_pim = true;
	for (seed = first_seed; seed < first_seed + (seed_count + 1) / 2; seed++)
		simulate(3 + (int)(seed % 4), 3);
	with_pim = false;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(small_networks),
		cmocka_unit_test(large_network),
		cmocka_unit_test(small_networks_with_trees),
		cmocka_unit_test(small_networks_with_bier),
		cmocka_unit_test(small_networks_with_pim_trees),
	};
	char *seeds = getenv("MVPND_SEEDS");

	if (seeds) {
		first_seed = strtoul(seeds, &seeds, 10);
		seed_count = *seeds ? strtoul(seeds + 1, NULL, 10) : 1;
	}
	return cmocka_run_group_tests_name("core/random", tests, NULL, NULL);
}
