// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The other PEs' routes that name an Ethernet segment: EVPN types 1, 4, 7 and 8. They are found by
 * their ESI, not imported by an instance.
 */
#ifndef MVPND_CORE_ES_ROUTE_H
#define MVPND_CORE_ES_ROUTE_H

#include "mvpnd/core/rib.h"

struct mvpn_es;

PREDECL_RBTREE_UNIQ(mvpn_es_routes);

struct mvpn_es_query {
	const struct mvpn_es *es;
	struct mvpn_nlri like;
	enum mvpn_query_depth depth; /* up to MVPN_BY_SELECTOR */
	const struct mvpn_es_route *at;
};

/* For any path of the RIB: after it has come or changed, and before it goes. */
void mvpn_es_path_set(struct mvpn_router *router, const struct mvpn_rib_path *path);
void mvpn_es_path_delete(struct mvpn_router *router, const struct mvpn_rib_path *path);

/* The segment's routes of a type, for those flows or with NULL for any. */
struct mvpn_es_query mvpn_es_query(const struct mvpn_es *es, uint8_t type,
				   const struct mvpn_selector *flows);
/* The preferred path of the next route, or NULL after the last. */
const struct mvpn_rib_path *mvpn_es_query_next(struct mvpn_es_query *query);

/* Whether an A-D or sync route is about that EVI. */
bool mvpn_es_route_is_for(const struct mvpn_instance *instance, const struct mvpn_rib_path *route);

#endif
