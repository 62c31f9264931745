// SPDX-License-Identifier: GPL-2.0-or-later
/* The BGP sessions that paths came on, kept once however many paths name them. */
#ifndef MVPND_CORE_NEIGHBOR_H
#define MVPND_CORE_NEIGHBOR_H

#include "lib/typesafe.h"

#include "lib-ext/zapi/bgp.h"

PREDECL_RBTREE_UNIQ(mvpn_neighbors);

struct mvpn_neighbor {
	struct mvpn_neighbors_item item;
	uint32_t users;
	char name[MVPN_NAME_SIZE], peer_group[MVPN_NAME_SIZE];
	bool external;
	bool addpath;	     /* it may send several paths, in the family of those that name it */
	struct ipaddr local; /* of an external one: the next hop that it sees in our routes */
};

/* The table starts as zeros. */
const struct mvpn_neighbor *mvpn_neighbor_hold(struct mvpn_neighbors_head *table,
					       const struct mvpn_path *path);
/* neighbor may be NULL. */
void mvpn_neighbor_release(struct mvpn_neighbors_head *table, const struct mvpn_neighbor *neighbor);
/* Any one of that peer group, or NULL. */
const struct mvpn_neighbor *mvpn_neighbor_in(const struct mvpn_neighbors_head *table,
					     const char *peer_group);

#endif
