// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Provider tunnels as the state machines see them, whatever their type.
 *
 * A root opens the tunnel of its A-D route, says who the leaves are, and gets the branches to send
 * into. A leaf joins the tunnel of another router's route, and gets a termination. Both repeat
 * their calls each time that they run. What differs between the types is in tunnel_type.h.
 */
#ifndef MVPND_CORE_TUNNEL_H
#define MVPND_CORE_TUNNEL_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/config.h"
#include "mvpnd/core/list.h"
#include "mvpnd/core/rib.h"
#include "mvpnd/core/termination.h"

/* A tunnel that we root. Start with zeros, and do not move it while it is open. */
struct mvpn_rooted {
	struct mvpn_instance *instance;
	struct mvpn_task *task; /* the owner's; queued when the fields below may change */
	const struct mvpn_tunnel_ops *ops; /* NULL while it is closed, and for the type none */
	void *state;			   /* the type's own */
	struct mvpn_color color;

	bool pending;	     /* leave the route as it is until the instance's labels change */
	const char *problem; /* why no route can name it, or NULL */
	bool unbuilt;	     /* packets would not get anywhere yet */
	bool needs_leaves;   /* although its type does not */
};

/*
 * Opens the tunnel of that route, or changes it. A route may have a tunnel for each scope, which
 * is any text. A NULL config closes it.
 */
void mvpn_rooted_set(struct mvpn_rooted *rooted, struct mvpn_instance *instance,
		     struct mvpn_task *task, const struct mvpn_tunnel_config *config,
		     const struct mvpn_nlri *route, const char *scope);
void mvpn_rooted_close(struct mvpn_rooted *rooted);

/* Whether the root sends one packet for all leaves, under a name that it has chosen. */
bool mvpn_rooted_is_tree(const struct mvpn_rooted *rooted);
/* Whether a flow can go to only some of its leaves, by a list of the flow's own. */
bool mvpn_rooted_prunes(const struct mvpn_rooted *rooted);
/* Both: the root names the leaves of each packet, and has a branch for each. */
bool mvpn_rooted_is_pruned_tree(const struct mvpn_rooted *rooted);
/* The branch of such a tree toward a leaf. Returns NULL, or why there is none. */
const char *mvpn_rooted_branch(const struct mvpn_rooted *rooted, const struct ipaddr *leaf,
			       struct mvpn_branch *branch);
/* Why a tree cannot have that leaf, or NULL. */
const char *mvpn_rooted_unreachable(const struct mvpn_rooted *rooted, const struct ipaddr *leaf);
/* Whether it has to know its leaves. A closed one does: it is there for tracking. */
bool mvpn_rooted_needs_leaves(const struct mvpn_rooted *rooted);

/*
 * Adds the tunnel to its route's attributes, without the leaf flags. own may be NULL; it is what we
 * listen on ourselves, which the route of an ingress replication tunnel carries.
 */
void mvpn_rooted_describe(const struct mvpn_rooted *rooted,
			  const struct mvpn_termination_state *own, struct mvpn_draft *draft);

/*
 * Collect all leaves in empty branches, each with the branch that its own route gives or NULL.
 * mvpn_rooted_reach() then makes them the tunnel's leaves, and puts in their place what a list
 * needs to send into it. If the tunnel prunes, that can be done for any number of lists.
 */
void mvpn_rooted_add_leaf(const struct mvpn_rooted *rooted, struct mvpn_branches *leaves,
			  const struct ipaddr *address, const struct mvpn_branch *branch);
void mvpn_rooted_reach(struct mvpn_rooted *rooted, struct mvpn_branches *leaves);

/* Whether a route names a tree, which we join under what its root chose. */
bool mvpn_path_is_tree(const struct mvpn_rib_path *route);
/* Whether it names one whose root chooses the leaves of each packet. */
bool mvpn_path_is_pruned_tree(const struct mvpn_rib_path *route);
/* The root of that tree; MVPN_ANY if the route is NULL or names none. */
struct ipaddr mvpn_path_tree_root(const struct mvpn_rib_path *route);

/*
 * What to ask zebra for in order to receive from a route's tunnel by that parent; pass it to
 * mvpn_termination_get_like(). Returns NULL, or why the tunnel cannot be joined.
 */
const char *mvpn_tunnel_listen(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			       const struct ipaddr *parent, struct mvpn_termination *wish);
/* Both steps in one. NULL if the tunnel cannot be joined. */
struct mvpn_termination_state *mvpn_tunnel_join(struct mvpn_instance *instance,
						const struct mvpn_rib_path *route,
						const struct ipaddr *parent);
/* Adds to a Leaf A-D route what the root needs to know of the termination, if anything. */
void mvpn_tunnel_answer(const struct mvpn_rib_path *route,
			const struct mvpn_termination_state *termination, struct mvpn_draft *draft);
/* The part of that which does not depend on the termination. The route may be NULL. */
void mvpn_tree_answer(const struct mvpn_instance *instance, const struct mvpn_rib_path *route,
		      struct mvpn_draft *draft);
/* Whether our join, and this route of ours, tell a tree's root all that a Leaf A-D route would. */
bool mvpn_tree_takes_join(const struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			  const struct mvpn_advert *ours);
/* Why a joined tunnel does not reach this router yet, or NULL. */
const char *mvpn_tunnel_missing(struct mvpn_router *router, const struct mvpn_rib_path *route);

#endif
