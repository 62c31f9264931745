// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For bench/route_scale.py: route_scale PES joins|leaf-routes
 *
 * Every PE joins one bidirectional group. Prints the routes and FIB entries that this adds.
 */
#include <zebra.h>

#include "tests/core/sim.h"

static size_t fib_entries(const struct sim *sim)
{
	size_t count = 0;

	for (const struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++)
		count += sim_table_count(&pe->zebra.flows) +
			 sim_table_count(&pe->zebra.terminations);
	return count;
}

int main(int argc, char **argv)
{
	int pe_count = argc == 3 ? (int)strtol(argv[1], NULL, 10) : 0, group;
	struct ipaddr sender = sim_address("10.1.1.2");
	size_t routes, entries;
	struct sim *sim;

	if (pe_count < 2) {
		fprintf(stderr, "Usage: route_scale PES joins|leaf-routes\n");
		return 2;
	}
	sim = sim_new(pe_count, 1, false);
	group = sim_add_flow(sim, NULL, "239.1.1.1");
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + pe_count; pe++) {
		sim_add_bidir(&pe->vpns[0], "239.0.0.0/8", "10.9.9.9");
		pe->vpns[0].config.bidir_leaf_routes = strcmp(argv[2], "leaf-routes") == 0;
		sim_apply(pe, 0);
	}
	sim_settle(sim);
	routes = sim_route_count(sim, 0);
	entries = fib_entries(sim);
	for (int i = 0; i < pe_count; i++)
		sim_join(&sim->pes[i], 1, group, true);
	sim_settle(sim);

	sim_inject_packet(&sim->pes[0], 0, &sender, &sim->flows[group].group);
	for (int i = 0; i < pe_count; i++)
		assert_int_equal(sim->pes[i].received[1], 1);
	printf("%zu %zu\n", sim_route_count(sim, 0) - routes, fib_entries(sim) - entries);
	sim_free(sim);
	return 0;
}
