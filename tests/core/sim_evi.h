// SPDX-License-Identifier: GPL-2.0-or-later
/* EVPN instances in the simulation. A frame is counted where it enters a bridge from the core. */
#ifndef TESTS_CORE_SIM_EVI_H
#define TESTS_CORE_SIM_EVI_H

#include "tests/core/sim.h"

#define SIM_LEARNING_TIME 10 /* seconds */

/* Makes the VPN an EVI on a bridge, with a proxy. Apply it afterwards. */
void sim_make_evi(struct sim_pe *pe, int vpn);

/* What the hosts on a port report for a flow, as in mvpn_smet_report(). */
void sim_report(struct sim_pe *pe, int port, int flow, uint8_t flags);
/* The flags of hosts of the latest version that want the flow. */
uint8_t sim_join_flags(const struct mvpn_selector *flow);
/* They all report again, as after a query. */
void sim_repeat_reports(struct sim_pe *pe);

/* Clears the counts, and has the PE's bridge flood one frame. A NULL group is a broadcast. */
void sim_flood(struct sim_pe *pe, int vpn, const struct ipaddr *source, const struct ipaddr *group);

#endif
