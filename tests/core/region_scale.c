// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For bench/region_scale.py: region_scale flat|per-pe|aggregated
 *
 * An EVI on 1,000 PEs, in one region or in ten around the first. Prints the routes that a PE of an
 * outer region holds, and the copies that it makes of a broadcast.
 */
#include <zebra.h>

#include "tests/core/sim_regions.h"

#define REGIONS	       10
#define PES_PER_REGION 100

static void flat(void)
{
	sim = sim_new(region_pe_count(), 1, false);
	each_pe (pe) {
		sim_make_evi(pe, 0);
		sim_apply(pe, 0);
	}
	sim_advance(sim, 2 * SIM_LEARNING_TIME);
}

static void segmented(bool aggregated)
{
	for (int region = 0; region < REGIONS; region++) {
		plan.tunnels[region] = (struct mvpn_tunnel_config){ MVPN_TUNNEL_INGRESS_REPLICATION,
								    MVPN_ENCAP_MPLS };
		plan.aggregated[region] = aggregated;
		if (region)
			plan.borders[plan.border_count++] = 1U | 1U << region;
	}
	regions_new(1);
	sim->poll = NULL;
	regions_apply();
}

int main(int argc, char **argv)
{
	struct mvpn_instance *instance;
	struct sim_pe *sender;

	if (argc != 2) {
		fprintf(stderr, "Usage: region_scale flat|per-pe|aggregated\n");
		return 2;
	}
	plan = (struct region_plan){ REGIONS, PES_PER_REGION, .evpn = true };
	if (strcmp(argv[1], "flat") == 0)
		flat();
	else
		segmented(strcmp(argv[1], "aggregated") == 0);

	sender = pe_at(region_pe_count() - 1);
	sim_flood(sender, 0, NULL, NULL);
	each_region_pe (pe)
		assert_int_equal(regions_received(pe), pe != sender);
	instance = mvpn_instance_find(sender->router, "red");
	printf("%zu %u\n", mvpn_imports_count(&instance->imports),
	       instance->inclusive[0].list.branches.count);
	sim_free(sim);
	return 0;
}
