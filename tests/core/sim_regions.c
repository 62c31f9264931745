// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_bier.h"
#include "tests/core/sim_regions.h"

struct region_plan plan;

/* A large region has a reflector for each so many PEs, below its own. */
#define CLUSTER 10

static int cluster_count(void)
{
	return plan.pes_per_region > CLUSTER ? region_pe_count() / CLUSTER : 0;
}

static struct sim_pe *reflector_of(int region)
{
	return border_at(plan.border_count + region);
}

static void join_region(struct sim_pe *border, struct mvpn_region_config *config, int region)
{
	*config = (struct mvpn_region_config){ .tunnel = plan.tunnels[region],
					       .aggregate = plan.aggregated[region],
					       .as = 100 + region };
	snprintf(config->name, sizeof(config->name), "r%d", region);
	snprintf(config->peer_group, sizeof(config->peer_group), "R%d", region);
	sim_connect_reflectors(reflector_of(region), "ALL", border, config->peer_group);
}

void regions_new(uint64_t seed)
{
	sim = sim_new(region_pe_count() + plan.border_count + plan.region_count + cluster_count(),
		      seed, plan.ipv6_core);
	sim->poll = sim_control;
	each_pe (pe) {
		sim_set_as(pe, 65000);
		if (plan.evpn)
			sim_make_evi(pe, 0);
		else
			sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	}
	each_region_pe (pe) {
		int region = pe->index / plan.pes_per_region;
		struct sim_pe *cluster = reflector_of(plan.region_count) +
					 (cluster_count() ? pe->index / CLUSTER : 0);

		red(pe)->config.inclusive = plan.tunnels[region];
		if (plan.tunnels[region].type == MVPN_TUNNEL_BIER)
			sim_make_bfr(pe);
		if (cluster_count() && pe->index % CLUSTER == 0)
			sim_connect(reflector_of(region), "ALL", cluster, "ALL");
		sim_connect(cluster_count() ? cluster : reflector_of(region), "ALL", pe, "ALL");
	}
	each_border (border) {
		struct mvpn_region_config *config = border->regions;

		for (int region = 0; region < plan.region_count; region++)
			if (plan.borders[border - border_at(0)] >> region & 1)
				join_region(border, config++, region);
		sim_remove_sites(border);
		for (int i = 0; i < SIM_REGIONS; i++)
			if (border->regions[i].tunnel.type == MVPN_TUNNEL_BIER)
				sim_make_bfr(border);
	}
	sim_add_site(sim, "10.1.1.2", 0, 0);
	case_add_flows();
}

void regions_apply(void)
{
	each_border (border)
		sim_apply_router(border);
	for (struct sim_pe *pe = pe_at(0); pe < reflector_of(0); pe++)
		sim_apply(pe, 0);
	sim_advance(sim, 7 * SIM_LEARNING_TIME);
}

void regions_want(struct sim_pe *pe, int flow, bool wanted)
{
	if (plan.evpn)
		sim_report(pe, RECEIVER, flow, wanted ? sim_join_flags(&sim->flows[flow]) : 0);
	else
		sim_join(pe, RECEIVER, flow, wanted);
}

bool regions_wants(const struct sim_pe *pe, int flow)
{
	return pe->members[RECEIVER][flow] || pe->reports[RECEIVER][flow];
}

void regions_send(struct sim_pe *from, int flow)
{
	const struct mvpn_selector *flows = &sim->flows[MAX(flow, 0)];
	struct ipaddr sender =
		sim_address(IS_IPADDR_V4(&flows->group) ? "10.7.7.7" : "2001:db8:7::7");

	if (!IS_IPADDR_NONE(&flows->source))
		sender = flows->source;
	if (plan.evpn) {
		sim_flood(from, 0, &sender, flow < 0 ? NULL : &flows->group);
	} else {
		sim_clear_counts(sim);
		sim_inject_packet(from, 0, &sender, &flows->group);
	}
}

unsigned int regions_received(const struct sim_pe *pe)
{
	return plan.evpn ? pe->bridged[0] : pe->received[RECEIVER];
}
