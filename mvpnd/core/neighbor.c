// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/address.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/neighbor.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, NEIGHBOR, "MVPN neighbor");

static int neighbor_cmp(const struct mvpn_neighbor *a, const struct mvpn_neighbor *b)
{
	int order = strcmp(a->peer_group, b->peer_group) ?: strcmp(a->name, b->name);

	order = order ?: numcmp(a->external, b->external) ?: numcmp(a->addpath, b->addpath);
	return order ?: ipaddr_cmp(&a->local, &b->local);
}

DECLARE_RBTREE_UNIQ(mvpn_neighbors, struct mvpn_neighbor, item, neighbor_cmp);

const struct mvpn_neighbor *mvpn_neighbor_hold(struct mvpn_neighbors_head *table,
					       const struct mvpn_path *path)
{
	struct mvpn_neighbor key = { .external = path->external, .addpath = path->addpath };
	struct mvpn_neighbor *neighbor;

	strlcpy(key.name, path->peer, sizeof(key.name));
	strlcpy(key.peer_group, path->peer_group, sizeof(key.peer_group));
	if (path->external)
		key.local = mvpn_address(&path->local);
	neighbor = mvpn_neighbors_find(table, &key);
	if (!neighbor) {
		neighbor = mvpn_copy(MTYPE_NEIGHBOR, &key, sizeof(key));
		mvpn_neighbors_add(table, neighbor);
	}
	neighbor->users++;
	return neighbor;
}

void mvpn_neighbor_release(struct mvpn_neighbors_head *table, const struct mvpn_neighbor *neighbor)
{
	struct mvpn_neighbor *owned = (struct mvpn_neighbor *)neighbor;

	if (!owned || --owned->users)
		return;
	mvpn_neighbors_del(table, owned);
	XFREE(MTYPE_NEIGHBOR, owned);
}

const struct mvpn_neighbor *mvpn_neighbor_in(const struct mvpn_neighbors_head *table,
					     const char *peer_group)
{
	struct mvpn_neighbor key = {};
	const struct mvpn_neighbor *first;

	strlcpy(key.peer_group, peer_group, sizeof(key.peer_group));
	first = mvpn_neighbors_const_find_gteq(table, &key);
	return first && strcmp(first->peer_group, peer_group) == 0 ? first : NULL;
}
