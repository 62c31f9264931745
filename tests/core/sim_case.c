// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_case.h"

struct sim *sim;

static int probed_flow;
static const char *probed_counts;

int case_setup(void **state)
{
	sim = sim_new(4, 1, false);
	sim_add_site(sim, "10.1.1.2", 0, 0);
	sim_add_site(sim, "2001:db8:1::2", 0, 0);
	case_add_flows();
	return 0;
}

void case_add_flows(void)
{
	sim_add_flow(sim, "10.1.1.2", "232.1.1.1");
	sim_add_flow(sim, "10.1.1.2", "232.1.1.2");
	sim_add_flow(sim, "10.1.1.2", "238.1.1.1");
	sim_add_flow(sim, "2001:db8:1::2", "ff3e::8000:1");
	sim_add_flow(sim, NULL, "239.1.1.1");
	sim_add_flow(sim, NULL, "ff0e::1:1");
}

int case_teardown(void **state)
{
	sim_free(sim);
	return 0;
}

void apply_all(void)
{
	each_pe (pe)
		sim_apply(pe, 0);
	sim_settle(sim);
}

void join(int pe, int flow)
{
	sim_join(pe_at(pe), RECEIVER, flow, true);
	sim_settle(sim);
}

void leave(int pe, int flow)
{
	sim_join(pe_at(pe), RECEIVER, flow, false);
	sim_settle(sim);
}

void assert_received(const char *counts)
{
	char got[8] = "";

	each_pe (pe) {
		got[pe->index] = (char)('0' + pe->received[RECEIVER]);
		for (int port = 0; port < SIM_PORTS; port++)
			assert_true(port == RECEIVER || pe->received[port] == 0);
	}
	assert_string_equal(got, counts);
}

void assert_delivers(int flow, const char *counts)
{
	sim_send(sim, 0, flow);
	assert_received(counts);
}

void case_send_bidir(int from, int flow)
{
	const struct ipaddr *group = &sim->flows[flow].group;
	struct ipaddr sender = sim_address(IS_IPADDR_V4(group) ? "10.7.7.7" : "2001:db8:7::7");

	sim_clear_counts(sim);
	sim_inject_packet(pe_at(from), 0, &sender, group);
}

void assert_bidir_delivers(int from, int flow, const char *counts)
{
	case_send_bidir(from, flow);
	assert_received(counts);
}

static void probe(struct sim *unused)
{
	if (IS_IPADDR_NONE(&sim->flows[probed_flow].source))
		assert_bidir_delivers(0, probed_flow, probed_counts);
	else
		assert_delivers(probed_flow, probed_counts);
}

void keep_delivering(int flow, const char *counts)
{
	probed_flow = flow;
	probed_counts = counts;
	sim->probe = counts ? probe : NULL;
	if (counts)
		probe(sim);
}
