// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * pimd and pim6d with their module, as lib-ext/zapi/pim.h describes them, for VPN red. Port 0 is
 * the backbone interface, so the sites there are behind pimd. Flows go by their index.
 */
#ifndef TESTS_CORE_SIM_PIMD_H
#define TESTS_CORE_SIM_PIMD_H

#include "tests/core/sim.h"

#define SIM_BACKBONE 0

struct sim_pimd {
	bool running, attached[MVPN_FAMILIES];
	struct ipaddr rp[MVPN_FAMILIES];
	bool joined[SIM_FLOWS]; /* by its routers, toward the backbone */
	bool active[SIM_FLOWS]; /* the source registers here */
	struct mvpn_pim_state wanted[SIM_FLOWS], reported[SIM_FLOWS];
	bool stale[SIM_FLOWS];
	struct sim_queue in;
};

void sim_pimd_new(struct sim_pe *pe);
void sim_pimd_free(struct sim_pe *pe);
void sim_kill_pimd(struct sim_pe *pe);
void sim_start_pimd(struct sim_pe *pe);

/* Reads what mvpnd has sent, and reports what has changed. */
void sim_pimd_run(struct sim_pe *pe);

/* For struct mvpn_ops */
void sim_to_pimd(void *pe, const struct mvpn_pim_record *record);
ifindex_t sim_find_backbone(void *pe, const char *vrf, const char *name);

#endif
