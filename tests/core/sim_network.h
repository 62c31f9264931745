// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * BGP for networks with several ASes or regions, in place of the full mesh: sessions, best paths,
 * reflection, loop detection, and bgpd's scopes and holds. Each session keeps its updates in
 * order, and the sessions are served in any order.
 */
#ifndef TESTS_CORE_SIM_NETWORK_H
#define TESTS_CORE_SIM_NETWORK_H

#include "tests/core/sim.h"

#define SIM_SESSIONS_MAX 20 /* of one router */

/* Puts the router into an AS. Do that for all routers of a simulation, or for none. */
void sim_set_as(struct sim_pe *pe, uint32_t as);
uint32_t sim_as(const struct sim_pe *pe);

/* Each end names the peer group that the other is in. An internal b is a's reflector client. */
void sim_connect(struct sim_pe *a, const char *group_at_a, struct sim_pe *b,
		 const char *group_at_b);
/* An internal session on which neither is a client. */
void sim_connect_peers(struct sim_pe *a, const char *group_at_a, struct sim_pe *b,
		       const char *group_at_b);
/* One on which each is the other's. */
void sim_connect_reflectors(struct sim_pe *a, const char *group_at_a, struct sim_pe *b,
			    const char *group_at_b);
void sim_set_session(struct sim_pe *a, struct sim_pe *b, bool up);
/* The whole router, its forwarding included, fails or comes back. */
void sim_set_router(struct sim_pe *pe, bool up);

/* How many routes of that type the router has received; of any type for 0. */
size_t sim_received_count(const struct sim_pe *pe, uint8_t type);
/* The best path of its first such route; fails the test if there is none. */
struct mvpn_path sim_received(const struct sim_pe *pe, uint8_t type);

/* For the rest of the simulation. Input returns whether it has dealt with the record. */
bool sim_network_input(struct sim_pe *pe, const struct mvpn_bgp_record *record);
void sim_network_replay(struct sim_pe *pe);
bool sim_network_serve(struct sim_pe *pe);
void sim_network_free(struct sim_pe *pe);

#endif
