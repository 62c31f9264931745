// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, ES_ROUTE, "EVPN route of a segment");

struct mvpn_es_route {
	struct mvpn_es_routes_item item;
	const struct mvpn_rib_path *path;
	const struct mvpn_attrs *attrs; /* as last seen, to find those who have read them */
};

static int nlri_cmp(const struct mvpn_nlri *a, const struct mvpn_nlri *b,
		    enum mvpn_query_depth depth)
{
	int order = memcmp(&a->esi, &b->esi, sizeof(a->esi)) ?: numcmp(a->type, b->type);

	if (order || depth == MVPN_BY_TYPE)
		return order;
	order = ipaddr_cmp(&a->group, &b->group);
	if (order || depth == MVPN_BY_GROUP)
		return order;
	order = ipaddr_cmp(&a->source, &b->source);
	return order || depth == MVPN_BY_SELECTOR ? order : memcmp(a, b, sizeof(*a));
}

static int route_cmp(const struct mvpn_es_route *a, const struct mvpn_es_route *b)
{
	return nlri_cmp(&a->path->nlri, &b->path->nlri, MVPN_BY_ROUTE)
		       ?: numcmp(a->path->id, b->path->id);
}

DECLARE_RBTREE_UNIQ(mvpn_es_routes, struct mvpn_es_route, item, route_cmp);

struct mvpn_es_query mvpn_es_query(const struct mvpn_es *es, uint8_t type,
				   const struct mvpn_selector *flows)
{
	struct mvpn_query like =
		flows ? mvpn_query(type, flows, NULL) : mvpn_query_type(type, AFI_L2VPN);

	like.like.esi = es->esi;
	return (struct mvpn_es_query){ es, like.like, like.depth };
}

static const struct mvpn_es_route *peek(const struct mvpn_es_query *query)
{
	const struct mvpn_es_routes_head *routes = &query->es->router->multihoming.routes;
	struct mvpn_rib_path lowest = { .nlri = query->like };

	if (query->at)
		return mvpn_es_routes_const_next(routes, query->at);
	return mvpn_es_routes_const_find_gteq(routes, &(struct mvpn_es_route){ .path = &lowest });
}

static const struct mvpn_rib_path *next_route(struct mvpn_es_query *query)
{
	const struct mvpn_rib_path *chosen = NULL;
	const struct mvpn_es_route *route;

	while ((route = peek(query)) &&
	       !nlri_cmp(&route->path->nlri, chosen ? &chosen->nlri : &query->like,
			 chosen ? MVPN_BY_ROUTE : query->depth)) {
		query->at = route;
		if (!chosen || mvpn_path_preference(route->path) > mvpn_path_preference(chosen))
			chosen = route->path;
	}
	return chosen;
}

const struct mvpn_rib_path *mvpn_es_query_next(struct mvpn_es_query *query)
{
	const struct ipaddr *own = mvpn_es_address(query->es);
	const struct mvpn_rib_path *route;

	do {
		route = next_route(query);
	} while (route && (ipaddr_is_same(&route->nlri.originator, own) ||
			   ipaddr_is_same(&route->attrs->nexthop, own)));
	return route;
}

/* RFC 7432 section 8.2.1.1, RFC 9251 section 9.5 */
bool mvpn_es_route_is_for(const struct mvpn_instance *instance, const struct mvpn_rib_path *route)
{
	struct mvpn_communities communities = route->attrs->communities;
	struct mvpn_community target;

	if (route->nlri.type != MVPN_ROUTE_ETHERNET_AD)
		return route->nlri.ethernet_tag == instance->evi.ethernet_tag &&
		       mvpn_evi_rt_in(communities, &target) && mvpn_evi_imports(instance, &target);
	for (size_t i = 0; i < communities.count; i++)
		if (mvpn_evi_imports(instance, &communities.items[i]))
			return true;
	return false;
}

/* Queues whatever reads the route, if it has these attributes. */
static void touch_readers(struct mvpn_router *router, const struct mvpn_nlri *nlri,
			  const struct mvpn_attrs *attrs, bool is_new)
{
	struct mvpn_rib_path route = { .nlri = *nlri, .attrs = attrs };
	struct mvpn_es *es = mvpn_es_find(router, &nlri->esi);
	struct mvpn_attachment *attachment;

	if (!es)
		return;
	if (nlri->type == MVPN_ROUTE_ETHERNET_SEGMENT) {
		mvpn_queue(router, &es->task);
		return;
	}
	frr_each (mvpn_es_attachments, &es->attachments, attachment) {
		if (!mvpn_es_route_is_for(attachment->instance, &route))
			continue;
		if (nlri->type == MVPN_ROUTE_ETHERNET_AD)
			mvpn_queue(router, &attachment->task);
		else if (nlri->type == MVPN_ROUTE_REPORT_SYNC)
			mvpn_sync_route_changed(attachment, &route);
		else if (is_new)
			mvpn_sync_peer_left(attachment, &route);
	}
}

static bool names_a_segment(const struct mvpn_nlri *nlri)
{
	if (nlri->type == MVPN_ROUTE_ETHERNET_AD)
		return nlri->ethernet_tag == MVPN_TAG_PER_SEGMENT;
	return nlri->type == MVPN_ROUTE_ETHERNET_SEGMENT || nlri->type == MVPN_ROUTE_REPORT_SYNC ||
	       nlri->type == MVPN_ROUTE_LEAVE_SYNC;
}

static struct mvpn_es_route *route_find(struct mvpn_router *router,
					const struct mvpn_rib_path *path)
{
	return mvpn_es_routes_find(&router->multihoming.routes,
				   &(struct mvpn_es_route){ .path = path });
}

/* A peer's Leaf A-D route may name another endpoint, whose copies need the ESI label too. */
static void touch_by_leaf(const struct mvpn_rib_path *path)
{
	if (path->nlri.type != MVPN_ROUTE_LEAF || path->nlri.afi != AFI_L2VPN)
		return;
	for (const struct mvpn_import *import = path->imports; import; import = import->next)
		mvpn_attachments_touch(import->instance);
}

void mvpn_es_path_set(struct mvpn_router *router, const struct mvpn_rib_path *path)
{
	const struct mvpn_attrs *old;
	struct mvpn_es_route *route;

	touch_by_leaf(path);
	if (!names_a_segment(&path->nlri))
		return;
	route = route_find(router, path);
	if (!route) {
		route = XCALLOC(MTYPE_ES_ROUTE, sizeof(*route));
		route->path = path;
		mvpn_es_routes_add(&router->multihoming.routes, route);
	}
	old = route->attrs;
	route->attrs = mvpn_attrs_hold(&router->attrs, path->attrs);
	if (old && old != route->attrs)
		touch_readers(router, &path->nlri, old, false);
	touch_readers(router, &path->nlri, route->attrs, old != route->attrs);
	mvpn_attrs_release(&router->attrs, old);
}

void mvpn_es_path_delete(struct mvpn_router *router, const struct mvpn_rib_path *path)
{
	struct mvpn_es_route *route =
		names_a_segment(&path->nlri) ? route_find(router, path) : NULL;

	touch_by_leaf(path);
	if (!route)
		return;
	touch_readers(router, &path->nlri, route->attrs, false);
	mvpn_es_routes_del(&router->multihoming.routes, route);
	mvpn_attrs_release(&router->attrs, route->attrs);
	XFREE(MTYPE_ES_ROUTE, route);
}
