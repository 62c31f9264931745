// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/pimd/downstream.h"
#include "lib-ext/pimd/source.h"

#include "pimd/pim_upstream.h"

DEFINE_MTYPE_STATIC(PIMD, MVPN_TREE, "MVPN tree");

#define UPDATES_AT_ONCE 200

DECLARE_DLIST(mpim_pending, struct mpim_tree, pending_item);

static struct mpim_pending_head pending = INIT_DLIST(pending);
static struct event *updating;

static void update_pending(struct event *event);

static void mark(struct mpim_tree *tree)
{
	if (!mpim_pending_anywhere(tree))
		mpim_pending_add_tail(&pending, tree);
	event_add_timer_msec(router->master, update_pending, NULL, 0, &updating);
}

struct mpim_tree *mpim_tree_find(struct mpim_vrf *vrf, const pim_sgaddr *sg)
{
	return vrf ? mpim_trees_find(&vrf->trees, &(struct mpim_tree){ .sg = *sg }) : NULL;
}

struct mpim_tree *mpim_tree_touch(struct mpim_vrf *vrf, const pim_sgaddr *sg)
{
	struct mpim_tree *tree = mpim_tree_find(vrf, sg);

	if (!vrf)
		return NULL;
	if (!tree) {
		tree = XCALLOC(MTYPE_MVPN_TREE, sizeof(*tree));
		tree->vrf = vrf;
		tree->sg = *sg;
		mpim_trees_add(&vrf->trees, tree);
	}
	mark(tree);
	return tree;
}

static void tree_free(struct mpim_tree *tree)
{
	if (mpim_pending_anywhere(tree))
		mpim_pending_del(&pending, tree);
	event_cancel(&tree->registered);
	event_cancel(&tree->announcing);
	mpim_trees_del(&tree->vrf->trees, tree);
	XFREE(MTYPE_MVPN_TREE, tree);
}

void mpim_tree_want(struct mpim_vrf *vrf, const struct mvpn_pim_record *record)
{
	pim_sgaddr sg = { .src = mpim_from_ipaddr(&record->flow.source),
			  .grp = mpim_from_ipaddr(&record->flow.group) };
	struct mpim_tree *tree = mpim_tree_touch(vrf, &sg);

	if (!ipaddr_is_same(&tree->wanted.rp, &record->flow.state.rp))
		event_cancel(&tree->announcing);
	tree->wanted = record->flow.state;
	tree->stale = false;
}

bool mpim_joins_backbone(const struct mpim_vrf *vrf, const struct pim_upstream *up)
{
	return up && up->join_state == PIM_UPSTREAM_JOINED && vrf->backbone &&
	       up->rpf.source_nexthop.interface == vrf->backbone;
}

static struct mvpn_pim_state observe(struct mpim_tree *tree, struct pim_instance *pim)
{
	struct pim_upstream *up = pim_upstream_find(pim, &tree->sg);
	struct mvpn_pim_state state = {};

	if (mpim_joins_backbone(tree->vrf, up))
		state.flags = MVPN_PIM_JOIN;
	if (!pim_addr_is_any(tree->sg.src))
		state.flags |= mpim_source_active(tree, pim, &state.rp) ? MVPN_PIM_ACTIVE : 0;
	else if (state.flags || tree->wanted.flags & MVPN_PIM_ASK_RP)
		state.rp = mpim_to_ipaddr(mpim_group_rp(pim, tree->sg.grp));
	return state;
}

static void report(const struct mpim_tree *tree)
{
	mpim_send(tree->vrf,
		  &(struct mvpn_pim_record){ MVPN_PIM_STATE, .flow = { mpim_to_ipaddr(tree->sg.src),
								       mpim_to_ipaddr(tree->sg.grp),
								       tree->reported } });
}

static void mark_sources(struct mpim_tree *shared)
{
	struct mpim_tree *tree = shared;

	while ((tree = mpim_trees_next(&shared->vrf->trees, tree)) &&
	       !pim_addr_cmp(tree->sg.grp, shared->sg.grp))
		mark(tree);
}

static void apply(struct mpim_tree *tree, struct pim_instance *pim)
{
	mpim_downstream_update(tree, pim);
	if (pim_addr_is_any(tree->sg.src))
		mark_sources(tree);
	else
		mpim_source_update(tree, pim);
}

static void update(struct mpim_tree *tree)
{
	struct pim_instance *pim = mpim_instance(tree->vrf);
	struct mvpn_pim_state state = {};

	if (pim) {
		apply(tree, pim);
		state = observe(tree, pim);
	}
	if (!mvpn_pim_state_same(&state, &tree->reported)) {
		tree->reported = state;
		report(tree);
	}
	if (mvpn_pim_state_empty(&tree->wanted) && mvpn_pim_state_empty(&state) &&
	    !tree->registered && !mpim_pending_anywhere(tree))
		tree_free(tree);
}

static void update_pending(struct event *event)
{
	for (int i = 0; i < UPDATES_AT_ONCE && mpim_pending_count(&pending); i++)
		update(mpim_pending_pop(&pending));
	if (mpim_pending_count(&pending))
		mark(mpim_pending_first(&pending));
}

void mpim_trees_touch(struct mpim_vrf *vrf)
{
	struct mpim_tree *tree;

	frr_each (mpim_trees, &vrf->trees, tree)
		mark(tree);
}

void mpim_trees_replay(struct mpim_vrf *vrf)
{
	struct mpim_tree *tree;

	frr_each (mpim_trees, &vrf->trees, tree) {
		tree->stale = true;
		if (!mvpn_pim_state_empty(&tree->reported))
			report(tree);
	}
}

void mpim_trees_sweep(struct mpim_vrf *vrf)
{
	struct mpim_tree *tree;

	frr_each (mpim_trees, &vrf->trees, tree) {
		if (!tree->stale)
			continue;
		tree->wanted = (struct mvpn_pim_state){};
		mark(tree);
	}
}

void mpim_trees_withdraw(struct mpim_vrf *vrf)
{
	struct pim_instance *pim = mpim_instance(vrf);
	struct mpim_tree *tree;

	frr_each (mpim_trees, &vrf->trees, tree) {
		tree->wanted = (struct mvpn_pim_state){};
		if (pim)
			apply(tree, pim);
	}
}

void mpim_trees_free(struct mpim_vrf *vrf)
{
	while (mpim_trees_count(&vrf->trees))
		tree_free(mpim_trees_first(&vrf->trees));
	if (mpim_pending_count(&pending) == 0)
		event_cancel(&updating);
}

static int on_change(struct pim_instance *pim, const pim_sgaddr *sg)
{
	mpim_tree_touch(mpim_vrf_find(pim->vrf->name), sg);
	return 0;
}

static int on_free(struct pim_upstream *up)
{
	struct mpim_tree *tree = mpim_tree_touch(mpim_vrf_find(up->pim->vrf->name), &up->sg);

	if (tree)
		tree->held = false;
	return 0;
}

static int on_new_rps(struct pim_instance *pim)
{
	struct mpim_vrf *vrf = mpim_vrf_find(pim->vrf->name);

	if (vrf)
		mpim_trees_touch(vrf);
	return 0;
}

void mpim_tree_hooks_init(void)
{
	hook_register(pim_sg_changed, on_change);
	hook_register(pim_upstream_free, on_free);
	hook_register(pim_rp_mapping_changed, on_new_rps);
}
