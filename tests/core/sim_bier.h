// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * BIER in the simulation. There is no transit router: a bit reaches whoever has that id. Most
 * prefixes are not the router's address, and the ids spread over several sets.
 */
#ifndef TESTS_CORE_SIM_BIER_H
#define TESTS_CORE_SIM_BIER_H

#include "tests/core/sim.h"

#define SIM_BIER_SETS 64

static inline struct mvpn_tunnel_config sim_bier_tunnel(uint8_t sub_domain)
{
	return (struct mvpn_tunnel_config){ MVPN_TUNNEL_BIER, MVPN_ENCAP_MPLS,
					    .sub_domain = sub_domain };
}

/* Puts the router into sub-domains 0 and 1. After changing pe->bfrs, call sim_apply_router(). */
void sim_make_bfr(struct sim_pe *pe);
/* Another router as a configuration would describe it. */
struct mvpn_bfr sim_bfr_of(const struct sim_pe *pe, uint8_t sub_domain);

/* For the rest of the simulation. */
void sim_load_bier(struct sim_pe *pe);
void sim_bier_input(struct sim_pe *pe, const struct mvpn_fib_record *record);
/* The router itself as its zebra has it, or NULL. */
const struct mvpn_bfr *sim_own_bfr(struct sim_pe *pe, uint8_t sub_domain);
/* Whether zebra knows a router by the branch's prefix and id. */
bool sim_knows_bfer(struct sim_pe *pe, const struct mvpn_branch *branch);

#endif
