// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/leaf.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, LEAF, "MVPN leaf");

static struct ipaddr other_parent(const struct mvpn_router *router,
				  const struct mvpn_rib_path *route)
{
	const struct mvpn_community *ours = mvpn_target_for_us(router, route);
	struct mvpn_communities communities = route->attrs->communities;
	struct ipaddr parent;
	uint16_t number;

	for (size_t i = 0; i < communities.count; i++)
		if (&communities.items[i] != ours &&
		    mvpn_as_address_target(&communities.items[i], &parent, &number) && !number)
			return parent;
	return (struct ipaddr){};
}

struct mvpn_leaf mvpn_leaf_of(const struct mvpn_instance *instance,
			      const struct mvpn_rib_path *route)
{
	struct mvpn_leaf leaf = { .address = route->nlri.leaf };

	leaf.problem = mvpn_path_branch(route, &leaf.branch);
	leaf.via = other_parent(instance->router, route);
	leaf.per_flow = route->attrs->pmsi.flags & MVPN_PMSI_LEAF_INFO_PER_FLOW;
	leaf.member = mvpn_rib_member(instance, route->nlri.afi, &leaf.address);
	return leaf;
}

const struct mvpn_leaf *mvpn_leaf_find(const struct mvpn_leaves_head *leaves,
				       const struct ipaddr *address)
{
	struct mvpn_leaf key = { .address = *address };

	return mvpn_leaves_const_find(leaves, &key);
}

bool mvpn_leaf_set(struct mvpn_leaves_head *leaves, struct mvpn_leaf leaf)
{
	struct mvpn_leaf *old = mvpn_leaves_find(leaves, &leaf);
	bool changed;

	leaf.seen = true;
	leaf.until = 0;
	if (!old) {
		mvpn_leaves_add(leaves, mvpn_copy(MTYPE_LEAF, &leaf, sizeof(leaf)));
		return true;
	}
	changed = old->problem != leaf.problem || old->per_flow != leaf.per_flow ||
		  old->stand_in != leaf.stand_in || old->until ||
		  old->former_until != leaf.former_until ||
		  memcmp(&old->branch, &leaf.branch, sizeof(leaf.branch)) != 0;
	leaf.item = old->item;
	*old = leaf;
	return changed;
}

bool mvpn_leaves_sweep(struct mvpn_leaves_head *leaves,
		       bool (*lingers)(void *owner, struct mvpn_leaf *leaf), void *owner)
{
	struct mvpn_leaf *leaf;
	bool changed = false;

	frr_each_safe (mvpn_leaves, leaves, leaf) {
		if (leaf->seen || (lingers && lingers(owner, leaf))) {
			leaf->seen = false;
			continue;
		}
		mvpn_leaves_del(leaves, leaf);
		XFREE(MTYPE_LEAF, leaf);
		changed = true;
	}
	return changed;
}

struct mvpn_branches mvpn_leaves_reach(const struct mvpn_leaves_head *leaves,
				       struct mvpn_rooted *rooted)
{
	struct mvpn_branches branches = {};
	const struct mvpn_leaf *leaf;

	frr_each (mvpn_leaves_const, leaves, leaf) {
		mvpn_rooted_add_leaf(rooted, &branches, &leaf->address,
				     leaf->problem ? NULL : &leaf->branch);
		if (leaf->former_until && !mvpn_rooted_is_tree(rooted))
			mvpn_branches_add(&branches, &leaf->former);
	}
	mvpn_rooted_reach(rooted, &branches);
	return branches;
}
