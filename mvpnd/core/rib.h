// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The paths that bgpd has received, and which instance imports which.
 *
 * Each instance keeps its imports in one table, ordered by route type, flows named and
 * originator, so that every question of the state machines is a range of that table.
 */
#ifndef MVPND_CORE_RIB_H
#define MVPND_CORE_RIB_H

#include "mvpnd/core/address.h"
#include "mvpnd/core/attrs.h"
#include "mvpnd/core/neighbor.h"
#include "mvpnd/core/task.h"

struct mvpn_instance;
struct mvpn_router;

PREDECL_HASH(mvpn_paths);
PREDECL_RBTREE_UNIQ(mvpn_imports);
PREDECL_RBTREE_UNIQ(mvpn_import_keys);

struct mvpn_rib_path {
	struct mvpn_paths_item item;
	struct mvpn_nlri nlri;
	uint64_t id;
	const struct mvpn_attrs *attrs;
	const struct mvpn_neighbor *neighbor;
	struct mvpn_import *imports;
	bool best, stale;
};

struct mvpn_import {
	struct mvpn_imports_item item;
	const struct mvpn_rib_path *path;
	struct mvpn_instance *instance;
	struct mvpn_import *next; /* of the same path */
};

struct mvpn_rib {
	struct mvpn_paths_head paths;
	struct mvpn_neighbors_head neighbors;
	struct mvpn_import_keys_head keys; /* what the instances import by */
	struct mvpn_task import_task;
	struct mvpn_community *targets; /* what bgpd has been told of those (targets.h) */
};

void mvpn_rib_init(struct mvpn_rib *rib);
void mvpn_rib_fini(struct mvpn_rib *rib);
size_t mvpn_rib_count(const struct mvpn_rib *rib);

void mvpn_rib_set(struct mvpn_router *router, const struct mvpn_path *path);
void mvpn_rib_delete(struct mvpn_router *router, const struct mvpn_path *path);
void mvpn_rib_mark(struct mvpn_router *router);
void mvpn_rib_sweep(struct mvpn_router *router);
void mvpn_rib_each(struct mvpn_router *router,
		   void (*visit)(struct mvpn_router *router, const struct mvpn_rib_path *path));

/* Call these before and after changing an instance's RDs, import targets or own target. */
void mvpn_rib_leave(struct mvpn_instance *instance);
void mvpn_rib_enter(struct mvpn_instance *instance);
/* Has the instance look at all of its routes anew. */
void mvpn_rib_touch_imports(struct mvpn_instance *instance);

/* An instance that has entered with this RD, or NULL. */
struct mvpn_instance *mvpn_rib_instance_with_rd(struct mvpn_router *router, afi_t afi,
						const struct mvpn_rd *rd);
/* Another instance that has entered with this RD, or NULL. */
struct mvpn_instance *mvpn_rib_rd_owner(const struct mvpn_instance *instance,
					const struct mvpn_rd *rd);

/* Whether an EVI imports that route target. */
bool mvpn_evi_imports(const struct mvpn_instance *instance, const struct mvpn_community *target);

/* Among the paths of a route. What a running bgpd says beats what its predecessor said. */
static inline int mvpn_path_preference(const struct mvpn_rib_path *path)
{
	return 2 * !path->stale + path->best;
}

/* How many fields of an NLRI a query compares, after its type and family. */
enum mvpn_query_depth {
	MVPN_BY_TYPE,
	MVPN_BY_GROUP,
	MVPN_BY_SELECTOR,
	MVPN_BY_ORIGINATOR,
	MVPN_BY_ROUTE,
};

struct mvpn_query {
	struct mvpn_nlri like; /* zero beyond the depth */
	enum mvpn_query_depth depth;
	bool all_paths; /* else only the preferred path of each route */
	const struct mvpn_import *at;
};

/* originator may be NULL. */
struct mvpn_query mvpn_query(uint8_t type, const struct mvpn_selector *selector,
			     const struct ipaddr *originator);
struct mvpn_query mvpn_query_type(uint8_t type, afi_t afi);
/* The next match, or NULL after the last. */
const struct mvpn_rib_path *mvpn_query_next(const struct mvpn_instance *instance,
					    struct mvpn_query *query);

/* The first match of mvpn_query(). */
const struct mvpn_rib_path *mvpn_rib_find(const struct mvpn_instance *instance, uint8_t type,
					  const struct mvpn_selector *selector,
					  const struct ipaddr *originator);
/* That PE's Intra-AS I-PMSI A-D route. */
const struct mvpn_rib_path *mvpn_rib_member(const struct mvpn_instance *instance, afi_t afi,
					    const struct ipaddr *pe);

int mvpn_import_cmp(const struct mvpn_import *a, const struct mvpn_import *b);
DECLARE_RBTREE_UNIQ(mvpn_imports, struct mvpn_import, item, mvpn_import_cmp);

#endif
