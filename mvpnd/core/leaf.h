// SPDX-License-Identifier: GPL-2.0-or-later
/* The leaves of a tunnel or segment that we root. */
#ifndef MVPND_CORE_LEAF_H
#define MVPND_CORE_LEAF_H

#include "mvpnd/core/tunnel.h"

PREDECL_RBTREE_UNIQ(mvpn_leaves);

struct mvpn_leaf {
	struct mvpn_leaves_item item;
	struct ipaddr address;
	struct mvpn_branch branch;
	const char *problem; /* why it has no branch, or NULL */
	bool per_flow;	     /* it answers for each flow as well */
	bool member;	     /* it had an I-PMSI A-D route when it last answered */
	bool stand_in;	     /* another route stands in for its Leaf A-D route */
	bool seen;
	uint64_t until; /* 0 while its route is there */

	/* Behind an ASBR that does not segment, a leaf changes parents and stays ours. */
	struct ipaddr via; /* the parent that it names beside us */
	struct mvpn_branch former;
	uint64_t former_until; /* 0 without a former branch */
};

static inline int mvpn_leaf_cmp(const struct mvpn_leaf *a, const struct mvpn_leaf *b)
{
	return ipaddr_cmp(&a->address, &b->address);
}

DECLARE_RBTREE_UNIQ(mvpn_leaves, struct mvpn_leaf, item, mvpn_leaf_cmp);

/* The leaf that a Leaf A-D route describes. */
struct mvpn_leaf mvpn_leaf_of(const struct mvpn_instance *instance,
			      const struct mvpn_rib_path *route);
/* NULL if there is none. */
const struct mvpn_leaf *mvpn_leaf_find(const struct mvpn_leaves_head *leaves,
				       const struct ipaddr *address);

/*
 * The owner sets all leaves each time that it runs, and then sweeps away the others, but for those
 * that lingers, which may be NULL, keeps. Both return whether that was a change.
 */
bool mvpn_leaf_set(struct mvpn_leaves_head *leaves, struct mvpn_leaf leaf);
bool mvpn_leaves_sweep(struct mvpn_leaves_head *leaves,
		       bool (*lingers)(void *owner, struct mvpn_leaf *leaf), void *owner);

/* Makes them the tunnel's leaves, and returns the branches by which to send into it. */
struct mvpn_branches mvpn_leaves_reach(const struct mvpn_leaves_head *leaves,
				       struct mvpn_rooted *rooted);

#endif
