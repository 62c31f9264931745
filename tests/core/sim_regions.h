// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One AS of several regions, each with a reflector. A border router is a client of its regions'
 * reflectors and reflects between them. The PEs come first, region by region, and run VPN red as
 * an MVPN or as an EVI.
 */
#ifndef TESTS_CORE_SIM_REGIONS_H
#define TESTS_CORE_SIM_REGIONS_H

#include "tests/core/sim_case.h"
#include "tests/core/sim_evi.h"
#include "tests/core/sim_network.h"
#include "tests/core/sim_tree.h"

#define REGIONS_MAX 10
#define BORDERS_MAX 20

struct region_plan {
	int region_count, pes_per_region, border_count;
	struct mvpn_tunnel_config tunnels[REGIONS_MAX];
	bool aggregated[REGIONS_MAX];
	/* The regions that each border router joins, a bit for each. */
	unsigned int borders[BORDERS_MAX];
	bool evpn, ipv6_core;
};

extern struct region_plan plan;

static inline int region_pe_count(void)
{
	return plan.region_count * plan.pes_per_region;
}

static inline struct sim_pe *border_at(int index)
{
	return pe_at(region_pe_count() + index);
}

#define each_region_pe(pe) for (struct sim_pe *pe = pe_at(0); pe < border_at(0); pe++)
#define each_border(pe)                                                                            \
	for (struct sim_pe *pe = border_at(0); pe < border_at(plan.border_count); pe++)

/* Makes "sim" by the plan, with the flows of sim_case.h; the SSM source is on the first PE. */
void regions_new(uint64_t seed);
/* Applies the configuration, and lets the proxies learn and the parents settle. */
void regions_apply(void);

void regions_want(struct sim_pe *pe, int flow, bool wanted);
bool regions_wants(const struct sim_pe *pe, int flow);
/* One packet of the flow from a PE; flow -1 is an EVI's broadcast. */
void regions_send(struct sim_pe *from, int flow);
/* The copies of it at the PE's hosts, or in its bridge. */
unsigned int regions_received(const struct sim_pe *pe);

#endif
