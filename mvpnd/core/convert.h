// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Joins that track their PEs, across segments (C-multicast draft section 2.5): SMET routes and the
 * joins of MVPN-RPL.
 *
 * Such a join stays in its region. For each inclusive route that we bring into that region, its
 * base, we make up an S-PMSI A-D route, and the join is a leaf of that route's stitch. The stitch
 * answers upstream like any other. In the region where the base began, it becomes a join again.
 *
 * A join counts for a base only if its sender is a leaf of the base at this router. So where there
 * are several border routers, the one that brings a PE the base's packets converts its joins.
 */
#ifndef MVPND_CORE_CONVERT_H
#define MVPND_CORE_CONVERT_H

#include "mvpnd/core/stitch.h"

struct mvpn_base {
	struct mvpn_stitch *stitch;	       /* NULL if there is none */
	const struct mvpn_rib_path *route;     /* NULL for a per-region route of our own */
	const struct mvpn_outlets *segments;   /* that carry its packets */
	const struct mvpn_rib_path *announced; /* the made-up route, if its parent has sent it */
};

struct mvpn_made_up {
	struct mvpn_rib_path path;
	struct mvpn_attrs attrs;
};

/* Finds the base of an S-PMSI A-D route's stitch. Returns the received route if it is a real one.
 */
const struct mvpn_rib_path *mvpn_convert_base(const struct mvpn_stitch *stitch,
					      const struct mvpn_rib_path *received,
					      struct mvpn_base *base);
/* The instance that has the base of such a route, or NULL. */
struct mvpn_instance *mvpn_convert_instance(struct mvpn_router *router,
					    const struct mvpn_nlri *nlri);
bool mvpn_base_serves(const struct mvpn_base *base, const struct mvpn_region *region);
/* Whether an inclusive route comes straight from its originator. */
bool mvpn_base_is_reached(const struct mvpn_rib_path *route);
/* Whether that router originates a per-region route. */
bool mvpn_is_aggregator(const struct mvpn_instance *instance, afi_t afi,
			const struct ipaddr *router);

/* The steps of a stitch's update, in their order. */
bool mvpn_convert_takes_answers(const struct mvpn_stitch *stitch, const struct mvpn_base *base,
				const struct mvpn_outlet *outlet);
void mvpn_convert_joins(struct mvpn_stitch *stitch, const struct mvpn_base *base,
			struct mvpn_outlet *outlet);
void mvpn_convert_advertise(struct mvpn_stitch *stitch, const struct mvpn_base *base,
			    struct mvpn_outlet *outlet);
/* The route to answer, or NULL. */
const struct mvpn_rib_path *mvpn_convert_upstream(const struct mvpn_stitch *stitch,
						  const struct mvpn_base *base,
						  struct mvpn_made_up *room);
void mvpn_convert_back(struct mvpn_stitch *stitch, const struct mvpn_base *base,
		       const struct mvpn_rib_path *real);

/* Whether a route is made up from a per-region route that our hosts do not receive by. */
bool mvpn_convert_is_spare(struct mvpn_router *router, const struct mvpn_rib_path *route);

void mvpn_convert_join_changed(struct mvpn_instance *instance, const struct mvpn_nlri *join);
/* The outlets or leaves of any stitch have changed. */
void mvpn_convert_stitch_changed(struct mvpn_stitch *stitch);

/* conversion.c: the joins with the CV flag that we send. */
void mvpn_conversion_enter(struct mvpn_stitch *stitch, const struct ipaddr *aggregator);
void mvpn_conversion_leave(struct mvpn_stitch *stitch);
/* Our own hosts have begun or ceased to want these flows. */
void mvpn_conversions_touch(struct mvpn_instance *instance, const struct mvpn_selector *flows);
/* Whether a join, or a made-up route, has the flag. */
bool mvpn_is_converted(const struct mvpn_router *router, const struct mvpn_rib_path *route);
struct mvpn_community mvpn_converted_flag(const struct mvpn_router *router);
/* Whether that router's SMET routes for a flow are converted ones. */
bool mvpn_converts_for(const struct mvpn_instance *instance, const struct ipaddr *router,
		       const struct mvpn_selector *flow);
/* Whether a converted join asks for what the regions that we aggregate send. */
bool mvpn_converted_for_us(const struct mvpn_router *router, const struct mvpn_rib_path *join);

#endif
