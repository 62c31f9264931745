// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the state machines need to know of a type of provider tunnel. Each type is one such table
 * in a file of its own, listed in tunnel_type.c.
 */
#ifndef MVPND_CORE_TUNNEL_TYPE_H
#define MVPND_CORE_TUNNEL_TYPE_H

#include "mvpnd/core/tunnel.h"

/* For a type whose root sends one packet for all leaves. See tunnel.h for the meanings. */
struct mvpn_tree_ops {
	/* Whether its root must know the leaves, and so asks for Leaf A-D routes. */
	bool needs_leaves;

	/* Called again for each change. Sets pending, problem and unbuilt, and may use state. */
	void (*open)(struct mvpn_rooted *rooted, const struct mvpn_tunnel_config *config,
		     const struct mvpn_nlri *route, const char *scope);
	void (*close)(struct mvpn_rooted *rooted);
	void (*describe)(const struct mvpn_rooted *rooted, struct mvpn_draft *draft);
	/* Each leaf comes as a branch that has only its node. */
	void (*reach)(struct mvpn_rooted *rooted, struct mvpn_branches *leaves);
	/*
	 * In place of reach, where each packet names its leaves, so that one route's tunnel can
	 * take each flow to leaves of its own. As mvpn_rooted_branch().
	 */
	const char *(*branch)(const struct mvpn_rooted *rooted, const struct ipaddr *leaf,
			      struct mvpn_branch *branch);

	struct ipaddr (*root)(const struct mvpn_rib_path *route);

	/* These may be NULL. */
	const char *(*missing)(struct mvpn_router *router, const struct mvpn_rib_path *route);
	/* Adds what the root of that route must know of us besides our address. */
	void (*answer)(const struct mvpn_instance *instance, const struct mvpn_rib_path *route,
		       struct mvpn_draft *draft);
};

struct mvpn_tunnel_ops {
	enum mvpn_tunnel_type type;
	/* Whether SMET routes and MVPN-RPL joins take the place of Leaf A-D routes. */
	bool joins_name_leaves;
	/* Whether it can carry the frames of a VNI. */
	bool under_vxlan;
	/* As mvpn_tunnel_listen(); the wish is all zeros. */
	const char *(*join)(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			    const struct ipaddr *parent, struct mvpn_termination *wish);
	const struct mvpn_tree_ops *tree;

	/* Only without a tree, where each leaf chooses what its copy looks like: */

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

extern const struct mvpn_tunnel_ops mvpn_ingress_replication, mvpn_sr_mpls_p2mp, mvpn_srv6_p2mp;
extern const struct mvpn_tunnel_ops mvpn_pim_ssm, mvpn_pim_sm;
extern const struct mvpn_tunnel_ops mvpn_mldp_p2mp, mvpn_rsvp_te_p2mp, mvpn_bier;

/* NULL for a type that we cannot use. */
const struct mvpn_tunnel_ops *mvpn_tunnel_ops(uint8_t type);

/* Such a type must see each PE's join, which a common RD would hide (draft section 2.1.1.2). */
static inline bool mvpn_tunnel_joins_name_leaves(uint8_t type)
{
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(type);

	return ops && ops->joins_name_leaves;
}

/* Whether the root sends each leaf a copy of its own, as the leaf's route says. */
static inline bool mvpn_tunnel_replicates(uint8_t type)
{
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(type);

	return ops && !ops->tree;
}

/*
 * Names the tunnel of a route and a scope, the same after a restart. An instance's IPv4 and IPv6
 * inclusive tunnels are one.
 */
void mvpn_rooted_digest(const struct mvpn_rooted *rooted, struct mvpn_nlri route, const char *scope,
			uint32_t digest[2]);

/* As the branch operation, for whatever tunnel the route has. */
const char *mvpn_path_branch(const struct mvpn_rib_path *path, struct mvpn_branch *branch);

#endif
