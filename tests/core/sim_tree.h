// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * SR P2MP trees in the simulation: a controller, which gives each root a branch to every leaf, and
 * the configuration that it writes. Set sim->poll to sim_control to have it run as time passes.
 */
#ifndef TESTS_CORE_SIM_TREE_H
#define TESTS_CORE_SIM_TREE_H

#include "tests/core/sim.h"

/* The value in the tables of segments; config.branches points into it. */
struct sim_segment {
	struct mvpn_segment config;
	struct mvpn_segment_branch branches[];
};

void sim_store_segment(struct sim_table_head *table, const struct mvpn_segment *segment);

static inline struct mvpn_tunnel_config sim_tree_tunnel(enum mvpn_encap encap)
{
	return (struct mvpn_tunnel_config){ encap == MVPN_ENCAP_SRV6 ? MVPN_TUNNEL_SRV6_P2MP
								     : MVPN_TUNNEL_SR_MPLS_P2MP,
					    encap };
}

/* Over MPLS it may also be an mLDP or RSVP-TE LSP. */
struct mvpn_tunnel_config sim_random_tree(struct sim *sim, enum mvpn_encap encap);

/* The configuration is saved, and sim_load_segments() gives it to a new mvpnd. */
void sim_set_segment(struct sim_pe *pe, const struct mvpn_segment *segment);
void sim_remove_segment(struct sim_pe *pe, const struct mvpn_segment_key *key);
void sim_load_segments(struct sim_pe *pe);

/* Brings the segments in line with the policies, and settles. */
void sim_control(struct sim *sim);

#endif
