// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Walks the routes of an instance's table, whether it holds them itself or has a table for each
 * RD. As with bgp_table_top() and bgp_route_next(), the dest returned is locked and may be empty.
 */
#ifndef MVPN_BGPD_BGP_TABLE_WALK_H
#define MVPN_BGPD_BGP_TABLE_WALK_H

#include "bgpd/bgp_table.h"

static inline bool bgp_table_has_rds(const struct bgp_table *table)
{
	return table->safi == SAFI_MPLS_VPN || table->safi == SAFI_ENCAP ||
	       table->safi == SAFI_EVPN;
}

/* The first route under this RD or a later one. Takes over the lock on rd. */
static inline struct bgp_dest *bgp_table_first_route_from(struct bgp_dest *rd)
{
	for (; rd; rd = bgp_route_next(rd)) {
		struct bgp_table *routes = bgp_dest_get_bgp_table_info(rd);
		struct bgp_dest *dest = routes ? bgp_table_top(routes) : NULL;

		if (dest) {
			dest->pdest = rd;
			bgp_dest_unlock_node(rd);
			return dest;
		}
	}
	return NULL;
}

static inline struct bgp_dest *bgp_table_first_route(struct bgp_table *table)
{
	struct bgp_dest *top = bgp_table_top(table);

	return bgp_table_has_rds(table) ? bgp_table_first_route_from(top) : top;
}

static inline struct bgp_dest *bgp_table_next_route(struct bgp_table *table, struct bgp_dest *dest)
{
	struct bgp_dest *rd = dest->pdest;
	struct bgp_dest *next = bgp_route_next(dest);

	if (!bgp_table_has_rds(table))
		return next;
	if (!next)
		return bgp_table_first_route_from(bgp_route_next(bgp_dest_lock_node(rd)));
	/* bgpd leaves this unset in the tables of "network" statements. */
	next->pdest = rd;
	return next;
}

#endif
