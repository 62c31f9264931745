// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The downstream half of a stitch: for each region, a segment that we root, its A-D route and its
 * leaves. One list sends into them all.
 *
 * Each time that the owner runs, it gets the outlets that it needs, sets their leaves and routes,
 * and finishes. What it has not mentioned goes.
 */
#ifndef MVPND_CORE_OUTLET_H
#define MVPND_CORE_OUTLET_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/leaf.h"
#include "mvpnd/core/region.h"

struct mvpn_outlet {
	struct mvpn_outlet *next;
	struct mvpn_outlets *all;
	const struct mvpn_region *region;
	struct mvpn_rooted rooted;
	struct mvpn_advert *route;
	struct mvpn_leaves_head leaves;
	bool used;
	bool wanted; /* by a leaf that has not withdrawn, or by a join */
};

struct mvpn_outlets {
	struct mvpn_instance *instance;
	struct mvpn_task *task; /* the owner's */
	afi_t afi;
	struct mvpn_outlet *first;
	struct mvpn_list_state list;
	bool changed;
};

#define mvpn_each_outlet(outlets, outlet)                                                          \
	for (struct mvpn_outlet *outlet = (outlets)->first; outlet; outlet = outlet->next)

struct mvpn_outlet *mvpn_outlet_find(const struct mvpn_outlets *outlets,
				     const struct mvpn_region *region);
struct mvpn_outlet *mvpn_outlet_get(struct mvpn_outlets *outlets, const struct mvpn_region *region);

/* Roots the region's type of tunnel for that route, or none. */
void mvpn_outlet_open(struct mvpn_outlet *outlet, const struct mvpn_nlri *route, bool tunnel);
/* The first word on a leaf counts. */
void mvpn_outlet_add_leaf(struct mvpn_outlet *outlet, struct mvpn_leaf leaf);

/* Adds the tunnel and the leaf flag. False while it is not ready. */
bool mvpn_outlet_describe(const struct mvpn_outlet *outlet, struct mvpn_draft *draft);
/* Starts the attributes with which a received route goes into the region, less its tunnel. */
void mvpn_outlet_draft(const struct mvpn_outlet *outlet, const struct mvpn_rib_path *route,
		       struct mvpn_draft *draft);
void mvpn_outlet_advertise(struct mvpn_outlet *outlet, const struct mvpn_nlri *nlri,
			   const struct mvpn_draft *draft, bool passed_on);

/*
 * Returns whether an outlet or a leaf has come, changed or gone. The list exists from then on if
 * there is a leaf; once nothing refers to it, trim clears it if there is none.
 */
bool mvpn_outlets_finish(struct mvpn_outlets *outlets);
void mvpn_outlets_trim(struct mvpn_outlets *outlets);
/* The id of the list if there is a leaf, else 0. */
uint32_t mvpn_outlets_list(const struct mvpn_outlets *outlets);
bool mvpn_outlets_wanted(const struct mvpn_outlets *outlets);
/* Whether a leaf that has withdrawn still gets packets. */
bool mvpn_outlets_linger(const struct mvpn_outlets *outlets);

#endif
