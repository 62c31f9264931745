// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How the inclusive tunnels of a region cross a border router.
 *
 * In each region the router is a member like a PE, under one label (RFC 9572 section 5.2). What
 * comes under that label, or out of another member's tree, goes into the region's trunk: a stitch
 * with a segment in each other region. With aggregation the trunk is the tunnel of our per-region
 * route. Without, it is the tunnel of all the per-PE routes that we pass on.
 */
#ifndef MVPND_CORE_CROSSING_H
#define MVPND_CORE_CROSSING_H

#include "mvpnd/core/stitch.h"

PREDECL_RBTREE_UNIQ(mvpn_crossing_trees);
PREDECL_RBTREE_UNIQ(mvpn_conversions);

struct mvpn_crossing {
	struct mvpn_crossing *next;
	struct mvpn_instance *instance;
	const struct mvpn_region *region;
	struct mvpn_termination_state *label; /* its id names the context of all that comes */
	struct mvpn_crossing_trees_head trees;
	struct mvpn_advert *route[MVPN_FAMILIES];
	struct mvpn_stitch *trunk[MVPN_FAMILIES];
	/* A bit for the place of each region toward which another border router does our job. */
	uint64_t yields[MVPN_FAMILIES];
	uint32_t members[MVPN_FAMILIES];
};

/* An instance's part. It starts as zeros, but for the list. */
struct mvpn_border {
	struct mvpn_stitch_list_head stitches;
	struct mvpn_crossing *crossings;
	struct mvpn_lookups_head lookups;
	struct mvpn_conversions_head conversions;
	struct mvpn_list_state filtered[MVPN_FAMILIES]; /* where flows go that we filter */
	bool active;
};

#define mvpn_each_crossing(instance, crossing)                                                     \
	for (struct mvpn_crossing *crossing = (instance)->border.crossings; crossing;              \
	     crossing = crossing->next)

/* Whether this router segments the instance's tunnels. */
bool mvpn_is_border(const struct mvpn_instance *instance);
/* Whether it may have hosts here. */
bool mvpn_has_sites(const struct mvpn_instance *instance);
/* Whether a region's inclusive tunnel is a tree. Our own sites reach it by the inclusive list. */
bool mvpn_borders_on_tree(const struct mvpn_instance *instance);
/* The region from whose PEs we take flows by IP lookup (C-multicast draft 2.4.2), or NULL. */
const struct mvpn_region *mvpn_filtered_region(const struct mvpn_instance *instance);

/* On a border router, this takes the place of a PE's inclusive route and list. */
void mvpn_crossings_update(struct mvpn_instance *instance);
/* The leaves of a stitch have changed, and with them perhaps whether we need our IMET route. */
void mvpn_crossing_receivers_changed(const struct mvpn_stitch *stitch);
struct mvpn_crossing *mvpn_crossing_find(const struct mvpn_instance *instance,
					 const struct mvpn_region *region);
/* For what comes from the originator of that route; NULL if that could be anybody. */
struct mvpn_switching mvpn_crossing_switching(const struct mvpn_crossing *crossing,
					      const struct mvpn_rib_path *member);
/* The path of a member's route that came from the region, or NULL. */
const struct mvpn_rib_path *mvpn_path_from(const struct mvpn_instance *instance,
					   const struct mvpn_nlri *nlri,
					   const struct mvpn_region *region);
/* Whether a path, best or not, leads to a member of the region that it came from. */
bool mvpn_path_counts(const struct mvpn_instance *instance, const struct mvpn_rib_path *member);

/* trunk.c */
struct mvpn_stitch *mvpn_trunk_of(const struct mvpn_instance *instance,
				  const struct mvpn_region *region, afi_t afi);
struct mvpn_nlri mvpn_trunk_nlri(const struct mvpn_crossing *crossing, afi_t afi);
void mvpn_trunk_update(struct mvpn_stitch *trunk);
/* Gives a member's stitch an outlet into the region, if its route goes there. */
void mvpn_trunk_pass_on(const struct mvpn_stitch *trunk, struct mvpn_stitch *member,
			const struct mvpn_rib_path *route, const struct mvpn_region *region);
/* The region that we aggregate under the name in a per-region route, or NULL. */
const struct mvpn_region *mvpn_region_named_by(const struct mvpn_instance *instance,
					       const struct mvpn_nlri *route);
/* C-multicast draft section 2.4.1. room takes MVPN_PE_LABELS_ROOM octets. */
#define MVPN_PE_LABELS_ROOM (MVPN_PE_LABELS_MAX * MVPN_PE_LABEL_SIZE_MAX)
struct mvpn_pe_labels mvpn_region_pe_labels(const struct mvpn_region *region, uint8_t *room);

#endif
