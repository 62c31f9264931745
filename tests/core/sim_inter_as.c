// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_inter_as.h"

static void connect_routers(void)
{
	static const int systems[INTER_AS_ROUTERS] = { 1, 1, 1, 2, 3, 3, 1, 1, 2,
						       2, 2, 2, 3, 3, 1, 2, 3 };
	static const int links[][2] = { { ASBR_1A, ASBR_2A },
					{ ASBR_1B, ASBR_2B },
					{ ASBR_2C, ASBR_3A },
					{ ASBR_2D, ASBR_3B } };

	each_pe (pe)
		sim_set_as(pe, 65000 + systems[pe->index]);
	for (int i = 0; i < REFLECTOR_1; i++)
		sim_connect(pe_at(REFLECTOR_1 + systems[i] - 1), "INSIDE", pe_at(i), "INSIDE");
	for (size_t i = 0; i < array_size(links); i++)
		sim_connect(pe_at(links[i][0]), "OUTSIDE", pe_at(links[i][1]), "OUTSIDE");
}

void inter_as_new(uint64_t seed, bool ipv6_core)
{
	sim = sim_new(INTER_AS_ROUTERS, seed, ipv6_core);
	connect_routers();
	for (int pe = SOURCE_LOW; pe <= SOURCE_HIGH; pe++) {
		sim_add_site(sim, "10.1.1.2", pe, 0);
		sim_add_site(sim, "2001:db8:1::2", pe, 0);
	}
	case_add_flows();
}

int inter_as_setup(void **state)
{
	inter_as_new(1, false);
	return 0;
}

void segment(bool aggregate)
{
	each_asbr (asbr) {
		sim_remove_sites(asbr);
		asbr->regions[0] =
			(struct mvpn_region_config){ "inside", "INSIDE", .aggregate = aggregate };
		asbr->regions[1] = (struct mvpn_region_config){ "outside", "OUTSIDE" };
	}
}

void apply_inter_as(void)
{
	each_inter_as_pe (pe)
		sim_apply(pe, 0);
	each_asbr (asbr) {
		sim_apply_router(asbr);
		if (*asbr->regions[0].name)
			sim_apply(asbr, 0);
	}
	sim_settle(sim);
}

static void assert_got(const char *counts)
{
	char got[INTER_AS_PES + 1] = "";

	each_pe (pe) {
		if (pe->index < INTER_AS_PES)
			got[pe->index] = (char)('0' + pe->received[RECEIVER]);
		for (int port = 0; port < SIM_PORTS; port++)
			assert_true(pe->received[port] == 0 ||
				    (port == RECEIVER && pe->index < INTER_AS_PES));
	}
	assert_string_equal(got, counts);
}

void assert_reaches(int flow, const char *counts)
{
	sim_send(sim, 0, flow);
	assert_got(counts);
}

void assert_bidir_reaches(int from, int flow, const char *counts)
{
	case_send_bidir(from, flow);
	assert_got(counts);
}
