// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An (S,G) or (*,G) that concerns the VPN. pimd's hooks and mvpnd's records only mark it. Its
 * update, when pimd is at rest, makes pimd's state what mvpnd wants and reports what differs.
 */
#ifndef MVPN_PIMD_TREE_H
#define MVPN_PIMD_TREE_H

#include "lib-ext/pimd/module.h"

PREDECL_DLIST(mpim_pending);

struct mpim_tree {
	struct mpim_trees_item item;
	struct mpim_pending_item pending_item;
	struct mpim_vrf *vrf;
	pim_sgaddr sg;
	struct mvpn_pim_state wanted, reported;
	bool stale; /* mvpnd has not repeated what it wanted */

	bool held;		  /* we have a reference to pimd's upstream state */
	struct event *registered; /* runs while the source registers here */
	struct event *announcing; /* until the next MSDP message */
};

static inline int mpim_tree_cmp(const struct mpim_tree *a, const struct mpim_tree *b)
{
	return pim_addr_cmp(a->sg.grp, b->sg.grp) ?: pim_addr_cmp(a->sg.src, b->sg.src);
}

DECLARE_RBTREE_UNIQ(mpim_trees, struct mpim_tree, item, mpim_tree_cmp);

static inline pim_sgaddr mpim_shared_tree(const struct mpim_tree *tree)
{
	return (pim_sgaddr){ .grp = tree->sg.grp };
}

void mpim_tree_hooks_init(void);

/* vrf may be NULL, and then so is the result. */
struct mpim_tree *mpim_tree_find(struct mpim_vrf *vrf, const pim_sgaddr *sg);
/* Has it updated, making it if need be. */
struct mpim_tree *mpim_tree_touch(struct mpim_vrf *vrf, const pim_sgaddr *sg);
void mpim_tree_want(struct mpim_vrf *vrf, const struct mvpn_pim_record *record);

/* Whether pimd has joined through the backbone. up may be NULL. */
bool mpim_joins_backbone(const struct mpim_vrf *vrf, const struct pim_upstream *up);

void mpim_trees_touch(struct mpim_vrf *vrf);
/* Sends what has been reported again, and marks what is wanted as stale. */
void mpim_trees_replay(struct mpim_vrf *vrf);
void mpim_trees_sweep(struct mpim_vrf *vrf);
/* Undoes in pimd all that mvpnd wanted. */
void mpim_trees_withdraw(struct mpim_vrf *vrf);
void mpim_trees_free(struct mpim_vrf *vrf);

#endif
