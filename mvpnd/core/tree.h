// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Segment Routing point-to-multipoint trees (RFC 9960) and the LSPs that are provisioned like them,
 * known by root and tree ID.
 *
 * Two things meet in a tree. Its policy says what we want of it as its root: it is made of the
 * tunnels that use the tree (tree_use.c), and a controller reads it. Its replication segments
 * (RFC 9524) say what this router does with its packets: they are configuration, which the
 * controller writes, and go to zebra as they are. They need neither an instance nor bgpd.
 */
#ifndef MVPND_CORE_TREE_H
#define MVPND_CORE_TREE_H

#include "mvpnd/core/tunnel.h"

PREDECL_RBTREE_UNIQ(mvpn_trees);
PREDECL_SORTLIST_UNIQ(mvpn_tree_segments);
PREDECL_DLIST(mvpn_tree_uses);

struct mvpn_tree_segment {
	struct mvpn_tree_segments_item item;
	struct mvpn_tree *tree;
	struct mvpn_segment config; /* with its own copy of the branches */
	bool removed, changed;	    /* zebra has yet to hear of it */
	bool in_fib, answered;
	char *error, *unresolved; /* from zebra, or NULL */
	uint32_t answered_branches;
};

/* A tunnel's part in a policy. */
struct mvpn_tree_use {
	struct mvpn_tree_uses_item item;
	struct mvpn_tree *tree;
	struct mvpn_rooted *rooted;
	struct mvpn_tunnel_config config;
	uint32_t digest[2];			/* of the route and scope that it is for */
	struct mvpn_termination_state *service; /* an upstream-assigned label or SID */
	uint8_t afi;
	struct ipaddr *leaves;
	uint32_t leaf_count;
};

struct mvpn_tree {
	struct mvpn_trees_item item;
	struct mvpn_task task;
	struct mvpn_router *router;
	struct ipaddr root;
	mvpn_tree_id id;

	struct mvpn_tree_segments_head segments; /* by instance ID */
	bool has_choice;
	uint16_t choice; /* the instance that is to be active */
	bool built;	 /* we are the root, and zebra has the active segment */

	/* The first decides what kind of tree it is; another that disagrees has a problem. */
	struct mvpn_tree_uses_head uses;
	bool rivals_changed;

	uint32_t joins; /* of an LSP: our terminations that receive from it and are in use */
};

static inline int mvpn_tree_cmp(const struct mvpn_tree *a, const struct mvpn_tree *b)
{
	return ipaddr_cmp(&a->root, &b->root) ?: numcmp(a->id, b->id);
}

static inline int mvpn_tree_segment_cmp(const struct mvpn_tree_segment *a,
					const struct mvpn_tree_segment *b)
{
	return numcmp(a->config.key.instance_id, b->config.key.instance_id);
}

DECLARE_RBTREE_UNIQ(mvpn_trees, struct mvpn_tree, item, mvpn_tree_cmp);
DECLARE_SORTLIST_UNIQ(mvpn_tree_segments, struct mvpn_tree_segment, item, mvpn_tree_segment_cmp);
DECLARE_DLIST(mvpn_tree_uses, struct mvpn_tree_use, item);

struct mvpn_tree *mvpn_tree_find(struct mvpn_router *router, const struct ipaddr *root,
				 mvpn_tree_id id);
/* Queues the tree, making it if need be; its task removes one that is empty. */
struct mvpn_tree *mvpn_tree_touch(struct mvpn_router *router, const struct ipaddr *root,
				  mvpn_tree_id id);

/* A termination has got its first user, or lost its last. */
void mvpn_tree_count_join(struct mvpn_router *router, const struct mvpn_termination_key *key,
			  bool joined);

/* Configuration. The segment's "active" is ignored. */
void mvpn_tree_segment_configure(struct mvpn_router *router, const struct mvpn_segment *config);
void mvpn_tree_segment_remove(struct mvpn_router *router, const struct mvpn_segment_key *key);
/* Makes that instance the active one; or, unless chosen, the lowest. */
void mvpn_tree_choose(struct mvpn_router *router, const struct mvpn_segment_key *key, bool chosen);
void mvpn_trees_unconfigure(struct mvpn_router *router);

struct mvpn_tree_segment *mvpn_tree_segment_find(struct mvpn_router *router,
						 const struct mvpn_segment_key *key);
/* "pending", "installed" or "failed"; and why it failed, or NULL. */
const char *mvpn_tree_segment_status(const struct mvpn_tree_segment *segment);
const char *mvpn_tree_segment_error(const struct mvpn_tree_segment *segment);
/* The segment into which we send, or NULL. */
const struct mvpn_tree_segment *mvpn_tree_active(const struct mvpn_tree *tree);

/* These are for a tree that has a use. Of several profiles, the last by name counts; "" is none. */
enum mvpn_encap mvpn_tree_encap(const struct mvpn_tree *tree);
const char *mvpn_tree_profile(const struct mvpn_tree *tree);

typedef void (*mvpn_leaf_fn)(void *arg, const struct ipaddr *leaf);
/* The leaf set of the policy, in rising order. */
void mvpn_tree_each_leaf(const struct mvpn_tree *tree, mvpn_leaf_fn each, void *arg);

void mvpn_tree_segment_answered(struct mvpn_router *router, const struct mvpn_segment_state *state);
void mvpn_trees_touch(struct mvpn_router *router);
void mvpn_trees_replay(struct mvpn_router *router);

/* tree_use.c: the tree of a tunnel; NULL if it is of another type. */
const struct mvpn_tree_use *mvpn_rooted_tree_use(const struct mvpn_rooted *rooted);

#endif
