// SPDX-License-Identifier: GPL-2.0-or-later
/* The order of an instance's imports, and the queries that it serves. */
#include <zebra.h>

#include "mvpnd/core/router.h"

static int nlri_cmp(const struct mvpn_nlri *a, const struct mvpn_nlri *b,
		    enum mvpn_query_depth depth)
{
	int order = numcmp(a->type, b->type) ?: numcmp(a->afi, b->afi);

	if (order || depth == MVPN_BY_TYPE)
		return order;
	order = ipaddr_cmp(&a->group, &b->group);
	if (order || depth == MVPN_BY_GROUP)
		return order;
	order = numcmp(a->all_bidir, b->all_bidir) ?: ipaddr_cmp(&a->source, &b->source);
	if (order || depth == MVPN_BY_SELECTOR)
		return order;
	order = ipaddr_cmp(&a->originator, &b->originator);
	if (order || depth == MVPN_BY_ORIGINATOR)
		return order;
	return memcmp(a, b, sizeof(*a));
}

int mvpn_import_cmp(const struct mvpn_import *a, const struct mvpn_import *b)
{
	return nlri_cmp(&a->path->nlri, &b->path->nlri, MVPN_BY_ROUTE)
		       ?: numcmp(a->path->id, b->path->id);
}

struct mvpn_query mvpn_query(uint8_t type, const struct mvpn_selector *selector,
			     const struct ipaddr *originator)
{
	struct mvpn_query query = { mvpn_selector_nlri(selector, type), MVPN_BY_SELECTOR };

	if (originator) {
		query.like.originator = mvpn_address(originator);
		query.depth = MVPN_BY_ORIGINATOR;
	}
	return query;
}

struct mvpn_query mvpn_query_type(uint8_t type, afi_t afi)
{
	struct mvpn_selector any = { .afi = afi };

	return (struct mvpn_query){ mvpn_selector_nlri(&any, type), MVPN_BY_TYPE };
}

static const struct mvpn_import *query_advance(const struct mvpn_instance *instance,
					       const struct mvpn_query *query)
{
	struct mvpn_rib_path lowest;
	struct mvpn_import key = { .path = &lowest };

	if (query->at)
		return mvpn_imports_const_next(&instance->imports, query->at);
	lowest = (struct mvpn_rib_path){ .nlri = query->like };
	return mvpn_imports_const_find_gteq(&instance->imports, &key);
}

const struct mvpn_rib_path *mvpn_query_next(const struct mvpn_instance *instance,
					    struct mvpn_query *query)
{
	const struct mvpn_import *import = query_advance(instance, query);
	const struct mvpn_rib_path *chosen;

	if (!import || nlri_cmp(&import->path->nlri, &query->like, query->depth))
		return NULL;
	query->at = import;
	chosen = import->path;
	while (!query->all_paths && (import = query_advance(instance, query)) &&
	       memcmp(&import->path->nlri, &chosen->nlri, sizeof(chosen->nlri)) == 0) {
		query->at = import;
		if (mvpn_path_preference(import->path) > mvpn_path_preference(chosen))
			chosen = import->path;
	}
	return chosen;
}

const struct mvpn_rib_path *mvpn_rib_find(const struct mvpn_instance *instance, uint8_t type,
					  const struct mvpn_selector *selector,
					  const struct ipaddr *originator)
{
	struct mvpn_query query = mvpn_query(type, selector, originator);

	return mvpn_query_next(instance, &query);
}

const struct mvpn_rib_path *mvpn_rib_member(const struct mvpn_instance *instance, afi_t afi,
					    const struct ipaddr *pe)
{
	return mvpn_rib_find(instance, MVPN_ROUTE_INTRA_AS_IPMSI,
			     &(struct mvpn_selector){ .afi = afi }, pe);
}
