// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Joins that an ASBR passes back along the way of the A-D routes (RFC 6514 section 11.2, as the
 * C-multicast draft's section 2.2.1 amends it).
 *
 * While the router or one of its instances has "inter-as-joins follow-ad-routes", bgpd lets no join
 * across an AS border by itself. Each is passed on here: to one neighbor if it was built to follow
 * an A-D route, and otherwise to all, as BGP would have. That needs no instance for its VPN.
 *
 * The border of a region holds routes back too. Those of a VPN that has no instance here pass
 * unchanged, and so do targeted joins.
 */
#ifndef MVPND_CORE_TRANSIT_H
#define MVPND_CORE_TRANSIT_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/rib.h"

PREDECL_RBTREE_UNIQ(mvpn_transit_paths);

/* A route that may be held back, or that a join may follow. */
struct mvpn_transit_path {
	struct mvpn_transit_paths_item item;
	struct mvpn_task task;
	struct mvpn_router *router;
	const struct mvpn_rib_path *path;
	struct mvpn_advert *passed; /* NULL if it goes no further this way */
};

int mvpn_transit_path_cmp(const struct mvpn_transit_path *a, const struct mvpn_transit_path *b);
DECLARE_RBTREE_UNIQ(mvpn_transit_paths, struct mvpn_transit_path, item, mvpn_transit_path_cmp);

struct mvpn_transit {
	struct mvpn_task task;
	bool follows, active;		      /* it steers joins; it does that, or has regions */
	bool waits;			      /* for zebra to start an instance */
	struct mvpn_transit_paths_head paths; /* by RD, and A-D routes before joins */
};

void mvpn_transit_init(struct mvpn_transit *transit);
/* After a change of configuration or of the router's address. */
void mvpn_transit_reconsider(struct mvpn_router *router);
void mvpn_transit_replay(struct mvpn_router *router);

void mvpn_transit_path_set(struct mvpn_router *router, const struct mvpn_rib_path *path);
void mvpn_transit_path_delete(struct mvpn_router *router, const struct mvpn_rib_path *path);

#endif
