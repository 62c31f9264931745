// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The regions that this router joins (RFC 9572 section 6.1): peer groups, internal or external.
 * An autonomous system, and the link to it, is one kind of region.
 *
 * bgpd holds A-D routes back at each region's border. What crosses is what the stitches
 * pass on, with tunnels of our own (stitch.h).
 */
#ifndef MVPND_CORE_REGION_H
#define MVPND_CORE_REGION_H

#include "mvpnd/core/config.h"
#include "mvpnd/core/rib.h"

#define MVPN_REGIONS_MAX 64

#define MVPN_HELD_AD_TYPES                                                                         \
	(1U << MVPN_ROUTE_INTRA_AS_IPMSI | 1U << MVPN_ROUTE_INTER_AS_IPMSI |                       \
	 1U << MVPN_ROUTE_SPMSI | 1U << MVPN_ROUTE_LEAF)
#define MVPN_HELD_TYPES	     (MVPN_HELD_AD_TYPES | 1U << MVPN_ROUTE_SHARED_JOIN)
#define MVPN_HELD_EVPN_TYPES (MVPN_HELD_AD_TYPES | 1U << MVPN_ROUTE_SMET)

/* A place that has a region or is free. State for each region is indexed by place. */
struct mvpn_region {
	bool configured;
	bool external; /* as far as its routes have shown */
	struct mvpn_region_config config;
};

struct mvpn_regions {
	struct mvpn_region items[MVPN_REGIONS_MAX];
	uint8_t end;   /* no place from here on has ever been used */
	uint8_t count; /* that are configured */
};

#define mvpn_each_region(router, region)                                                           \
	for (const struct mvpn_region *region = mvpn_region_next(router, NULL); region;            \
	     region = mvpn_region_next(router, region))

void mvpn_region_configure(struct mvpn_router *router, const struct mvpn_region_config *config);
void mvpn_region_remove(struct mvpn_router *router, const char *name);
void mvpn_regions_remove_all(struct mvpn_router *router);
void mvpn_regions_replay(struct mvpn_router *router);

const struct mvpn_region *mvpn_region_next(const struct mvpn_router *router,
					   const struct mvpn_region *after);
unsigned int mvpn_region_place(const struct mvpn_router *router, const struct mvpn_region *region);
/* Where a path came from; NULL if its neighbor is in no region. */
const struct mvpn_region *mvpn_region_of(const struct mvpn_router *router,
					 const struct mvpn_rib_path *path);
/* The first region whose PEs we stand for with one route, or NULL. */
const struct mvpn_region *mvpn_region_aggregated(const struct mvpn_router *router);
/* The region in which our own sites are: an aggregated one, else an internal one, by name. */
const struct mvpn_region *mvpn_region_home(const struct mvpn_router *router);
/* Finds out which regions are external. */
void mvpn_regions_classify(struct mvpn_router *router);
/* Whether we have any path from it. */
bool mvpn_region_is_heard(const struct mvpn_router *router, const struct mvpn_region *region);
/* The kind of tunnel that a segment of that route has in the region. */
struct mvpn_tunnel_config mvpn_region_tunnel(const struct mvpn_instance *instance,
					     const struct mvpn_region *region,
					     const struct mvpn_nlri *route);
struct mvpn_scope mvpn_region_scope(const struct mvpn_region *region);
/* The AS that our per-region routes for it name. */
uint32_t mvpn_region_as(const struct mvpn_router *router, const struct mvpn_region *region);
/* That PE's PE Distinguisher label, or 0. */
mpls_label_t mvpn_region_pe_label(const struct mvpn_region *region, const struct ipaddr *pe);

/* The address by which the neighbor that sent a path knows us. */
const struct ipaddr *mvpn_address_toward(const struct mvpn_router *router,
					 const struct mvpn_rib_path *path);
/* The ASBR Import RT (RFC 6514 section 9.2) that a path has for us, or NULL. */
const struct mvpn_community *mvpn_target_for_us(const struct mvpn_router *router,
						const struct mvpn_rib_path *path);
/* Who roots the tunnel of an A-D route in our region (RFC 7988 section 4.1.1). */
struct ipaddr mvpn_path_parent(const struct mvpn_rib_path *path);
/* Whether that router roots it, though an ASBR that does not segment may be the next hop. */
bool mvpn_is_rooted_at(const struct mvpn_rib_path *path, const struct ipaddr *router);
static inline bool mvpn_is_first_segment(const struct mvpn_rib_path *path)
{
	return mvpn_is_rooted_at(path, &path->nlri.originator);
}
/* Who in our region stands for the originator of an inclusive A-D route (RFC 9572 section 5.2). */
struct ipaddr mvpn_path_node(const struct mvpn_rib_path *member);
/* Adds the route targets of a Leaf A-D route that answers it. */
void mvpn_draft_add_parent(struct mvpn_draft *draft, const struct mvpn_rib_path *path);

#endif
