// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Segmentation (RFC 6514 sections 9.2 and 12.2, RFC 9572 sections 5 and 6), for MVPN and EVPN and
 * for borders of any kind.
 *
 * A stitch is what this router does about one A-D route. It has an inlet, by which it is a leaf of
 * the segment that the route names, and an outlet for each other region, with a segment of our own.
 * The inlet is joined only while somebody wants the packets. A PE has stitches too, without
 * outlets, for the inclusive routes that ask for leaves.
 *
 * stitch.c keeps the table and relay.c deals with a received route. crossing.c has the stitches for
 * what a region's PEs send on their inclusive tunnels, and convert.c makes stitches out of joins.
 */
#ifndef MVPND_CORE_STITCH_H
#define MVPND_CORE_STITCH_H

#include "mvpnd/core/inlet.h"
#include "mvpnd/core/outlet.h"

PREDECL_RBTREE_UNIQ(mvpn_stitches);
PREDECL_RBTREE_UNIQ(mvpn_stitch_answers);
PREDECL_DLIST(mvpn_stitch_list);
PREDECL_DLIST(mvpn_converted);

struct mvpn_stitch {
	struct mvpn_stitches_item item;
	struct mvpn_stitch_list_item instance_item;
	struct mvpn_task task;
	struct mvpn_router *router;
	struct mvpn_nlri nlri;
	/* The Leaf A-D routes that name us, which may come before the route (RFC 7988 section 9).
	 */
	struct mvpn_stitch_answers_head answers;

	struct mvpn_instance *instance; /* NULL while none has a use for it */
	bool contested;			/* another instance imports the route too */
	struct mvpn_crossing *crossing; /* whose trunk it is, or NULL */
	const struct mvpn_region *upstream;
	bool local; /* our own hosts receive by it */
	struct mvpn_inlet inlet;
	struct mvpn_outlets outlets;
	struct mvpn_claim claim; /* to what comes under a label that is not the inlet's */

	bool made_up;
	bool asked; /* for these very flows, by a join or a Leaf A-D route */
	struct mvpn_converted_item converted_item;
	struct mvpn_conversion *conversion;
	struct ipaddr aggregator; /* for which that join is meant; MVPN_ANY for the region's PEs */
};

int mvpn_stitch_cmp(const struct mvpn_stitch *a, const struct mvpn_stitch *b);
DECLARE_RBTREE_UNIQ(mvpn_stitches, struct mvpn_stitch, item, mvpn_stitch_cmp);
DECLARE_DLIST(mvpn_stitch_list, struct mvpn_stitch, instance_item);

struct mvpn_stitch *mvpn_stitch_find(struct mvpn_router *router, const struct mvpn_nlri *nlri);
/* The next one with that route's RD, in the order of type, originator, group and source. */
struct mvpn_stitch *mvpn_stitch_next(struct mvpn_router *router, const struct mvpn_nlri *like,
				     struct mvpn_stitch *after);
/* Queues the stitch, making it if need be; its task removes one that has no purpose. */
struct mvpn_stitch *mvpn_stitch_touch(struct mvpn_instance *instance, const struct mvpn_nlri *nlri);
void mvpn_stitches_touch(struct mvpn_instance *instance);
void mvpn_stitches_replay(struct mvpn_instance *instance);

/* A route that the instance imports has come, changed or gone. */
void mvpn_stitches_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri);
/* The same for any Leaf A-D route. */
void mvpn_stitches_answer_changed(struct mvpn_router *router, const struct mvpn_rib_path *leaf,
				  bool present);
/* Makes leaves of the answers that came from the outlet's region. */
void mvpn_stitch_take_answers(const struct mvpn_stitch *stitch, struct mvpn_outlet *outlet);

/* relay.c. False, and nothing done, if there is no route, received or made up. */
bool mvpn_relay_update(struct mvpn_stitch *stitch);
/* The route of the instance for this stitch, or NULL. */
const struct mvpn_rib_path *mvpn_stitch_route(const struct mvpn_stitch *stitch);
/* Of the routes for the same AS or region, the one by which every PE receives. */
const struct mvpn_rib_path *mvpn_region_route(const struct mvpn_instance *instance,
					      const struct mvpn_nlri *like);

#endif
