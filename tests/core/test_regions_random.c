// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Random graphs of regions, whose updates are served in any order while receivers come and go and
 * border routers fail. Each receiver then gets exactly one copy, and in the end no state is left.
 *
 * MVPND_SEEDS=FIRST:COUNT runs other seeds than CI does.
 */
#include <zebra.h>

#include "tests/core/sim_bier.h"
#include "tests/core/sim_regions.h"

#define QUIET_SECONDS 400

static unsigned long first_seed = 1, seed_count = 12, seed;
static bool with_bier, with_pim;

static unsigned int below(unsigned int bound)
{
	assert(bound > 0);
	return (unsigned int)random() % bound;
}

static void add_border(int a, int b)
{
	for (int twins = 1 + (int)below(2); twins; twins--)
		plan.borders[plan.border_count++] = 1U << a | 1U << b;
}

static struct mvpn_tunnel_config pim_pool(int region)
{
	struct mvpn_tunnel_config tunnel = { below(2) ? MVPN_TUNNEL_PIM_SSM : MVPN_TUNNEL_PIM_SM,
					     MVPN_ENCAP_MPLS, .provider_groups = { AF_INET, 24 } };

	tunnel.provider_groups.u.prefix4.s_addr = htonl(0xef090000 | region << 8);
	return tunnel;
}

/* Without aggregation the regions have to form a tree. */
static void make_plan(bool evpn)
{
	static const enum mvpn_tunnel_type mpls_trees[] = { MVPN_TUNNEL_SR_MPLS_P2MP,
							    MVPN_TUNNEL_MLDP_P2MP,
							    MVPN_TUNNEL_RSVP_TE };
	bool aggregated = below(2);

	plan = (struct region_plan){ 3 + (int)below(2), 2, .evpn = evpn,
				     .ipv6_core = below(2) && !with_pim };
	for (int region = 0; region < plan.region_count; region++) {
		enum mvpn_encap encap = below(2) ? MVPN_ENCAP_MPLS : MVPN_ENCAP_SRV6;

		plan.tunnels[region] = sim_tree_tunnel(encap);
		if (encap == MVPN_ENCAP_MPLS)
			plan.tunnels[region].type =
				mpls_trees[(seed + region) % array_size(mpls_trees)];
		if (below(3))
			plan.tunnels[region].type = MVPN_TUNNEL_INGRESS_REPLICATION;
		if (with_bier && below(3))
			plan.tunnels[region] = sim_bier_tunnel(below(SIM_SUB_DOMAINS));
		if (with_pim && below(3))
			plan.tunnels[region] = pim_pool(region);
		plan.aggregated[region] = aggregated;
		if (region)
			add_border((int)below(region), region);
	}
	if (aggregated && below(2))
		add_border((int)below(plan.region_count - 1), plan.region_count - 1);
}

static bool has_working_twin(const struct sim_pe *border)
{
	each_border (other)
		if (other != border && other->bgpd.peering &&
		    plan.borders[other - border_at(0)] == plan.borders[border - border_at(0)])
			return true;
	return false;
}

static int random_flow(void)
{
	static const int flows[] = { SSM, SSM_2, BIDIR, BIDIR_IPV6 };

	return flows[below(array_size(flows) - !plan.evpn)];
}

static void disturb(void)
{
	struct sim_pe *border = border_at((int)below(plan.border_count));

	switch (below(8)) {
	case 0:
		if (!border->bgpd.peering || has_working_twin(border))
			sim_set_router(border, !border->bgpd.peering);
		break;
	case 1:
		if (border->bgpd.peering) {
			sim_kill_mvpnd(border);
			sim_start_mvpnd(border);
		}
		break;
	default:
		regions_want(pe_at((int)below(region_pe_count())), random_flow(), below(3));
	}
	sim_step(sim, below(300));
}

/* A tree brings a frame to every bridge, which has no member for it. */
static void check_packet(struct sim_pe *from, int flow)
{
	each_region_pe (pe) {
		bool wanted = flow < 0 || regions_wants(pe, flow);
		unsigned int copies = regions_received(pe);

		if (pe == from ? plan.evpn && copies : wanted ? copies != 1 : copies > plan.evpn)
			fail_msg("seed %lu: PE %d gets %u copies of flow %d from PE %d", seed,
				 pe->index, copies, flow, from->index);
	}
}

static void send_everything(void (*check)(struct sim_pe *from, int flow))
{
	each_region_pe (from)
		for (int flow = plan.evpn ? -1 : 0; flow <= BIDIR_IPV6; flow++) {
			if (!plan.evpn && flow != BIDIR && from->index)
				continue;
			regions_send(from, flow);
			if (check)
				check(from, flow);
		}
}

static void check_nothing_is_left(void)
{
	each_region_pe (pe)
		for (int flow = 0; flow <= BIDIR_IPV6; flow++)
			if (regions_wants(pe, flow))
				regions_want(pe, flow, false);
	sim_advance(sim, QUIET_SECONDS);
	each_pe (pe)
		if (sim_received_count(pe, MVPN_ROUTE_SPMSI) +
		    sim_received_count(pe, MVPN_ROUTE_SMET) +
		    sim_received_count(pe, MVPN_ROUTE_SHARED_JOIN))
			fail_msg("seed %lu: router %d still has a route for a flow", seed,
				 pe->index);
	each_region_pe (pe)
		sim_remove(pe, 0);
	each_border (border)
		sim_remove(border, 0);
	sim_advance(sim, QUIET_SECONDS);
	each_pe (pe) {
		assert_int_equal(sim_received_count(pe, 0), 0);
		assert_int_equal(sim_table_count(&pe->zebra.terminations), 0);
		assert_int_equal(sim_table_count(&pe->zebra.lists), 0);
		assert_int_equal(sim_table_count(&pe->zebra.lookups), 0);
		assert_true(!pe->router || !mvpn_stitches_count(&pe->router->stitches));
	}
}

/* The first PE has a selective tunnel for one flow, and in an EVI perhaps for a whole group. */
static void add_rules(void)
{
	struct sim_vpn *vpn = red(pe_at(0));

	sim_add_rule(vpn, "232.1.1.2/32", MVPN_WILDCARD_NONE)->tunnel = plan.tunnels[0];
	if (plan.evpn && seed % 2)
		sim_add_rule(vpn, "239.0.0.0/8", MVPN_WILDCARD_SOURCE)->tunnel = plan.tunnels[0];
}

static void simulate(bool evpn)
{
	for (seed = first_seed; seed < first_seed + seed_count; seed++) {
		srandom(seed);
		make_plan(evpn);
		regions_new(seed);
		add_rules();
		regions_apply();
		for (int round = 0; round < 2; round++) {
			for (int event = 0; event < 15; event++)
				disturb();
			sim_advance(sim, 150);
			send_everything(check_packet);
		}
		check_nothing_is_left();
		sim_free(sim);
	}
}

static void mvpn_regions(void **state)
{
	simulate(false);
}

static void evpn_regions(void **state)
{
	simulate(true);
}

static void regions_with_bier(void **state)
{
	with_bier = true;
	simulate(false);
	simulate(true);
	with_bier = false;
}

static void regions_with_pim_trees(void **state)
{
	with_pim = true;
	simulate(false);
	with_pim = false;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mvpn_regions),
		cmocka_unit_test(evpn_regions),
		cmocka_unit_test(regions_with_bier),
		cmocka_unit_test(regions_with_pim_trees),
	};
	char *seeds = getenv("MVPND_SEEDS");

	if (seeds) {
		first_seed = strtoul(seeds, &seeds, 10);
		seed_count = *seeds ? strtoul(seeds + 1, NULL, 10) : 1;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
