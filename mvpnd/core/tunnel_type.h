// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the state machines need to know of a type of provider tunnel. Each type is one such table
 * in a file of its own, listed in tunnel_type.c.
 */
#ifndef MVPND_CORE_TUNNEL_TYPE_H
#define MVPND_CORE_TUNNEL_TYPE_H

#include "mvpnd/core/rib.h"
#include "mvpnd/core/termination.h"

struct mvpn_tunnel_ops {
	enum mvpn_tunnel_type type;
	/* Whether a packet on an inclusive tunnel of this type tells which PE sent it. */
	bool inclusive_names_root;

	/* What a leaf listens on. root and parent are MVPN_ANY for the inclusive tunnel. */
	struct mvpn_termination_state *(*listen)(struct mvpn_instance *instance,
						 enum mvpn_encap encap, afi_t afi,
						 const struct ipaddr *root,
						 const struct ipaddr *parent);
	/* Fills in the tunnel's attributes; with a termination, as those of one who listens. */
	void (*describe)(const struct mvpn_instance *instance,
			 const struct mvpn_termination_state *termination,
			 struct mvpn_draft *draft);
	/* The branch toward the originator of a route. Returns NULL, or why there is none. */
	const char *(*branch)(const struct mvpn_rib_path *path, struct mvpn_branch *branch);
};

extern const struct mvpn_tunnel_ops mvpn_ingress_replication;

/* NULL for a type that we cannot use. */
const struct mvpn_tunnel_ops *mvpn_tunnel_ops(uint8_t type);

/* As the branch operation, for whatever tunnel the route has. */
const char *mvpn_path_branch(const struct mvpn_rib_path *path, struct mvpn_branch *branch);

#endif
