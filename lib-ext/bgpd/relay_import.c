// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/bgp_table_walk.h"
#include "lib-ext/bgpd/relay_hooks.h"
#include "lib-ext/bgpd/relay_import.h"
#include "lib-ext/bgpd/relay_upstream.h"

#include "bgpd/bgp_vty.h"

DEFINE_MTYPE_STATIC(MVPN_RELAY, IMPORT, "Imported VPN route");
DEFINE_MTYPE_STATIC(MVPN_RELAY, IMPORT_LIST, "Imported prefix");

PREDECL_RBTREE_UNIQ(imports);
PREDECL_DLIST(import_list);

/* An instance has a route with this RD and prefix. It may outlast the route, but not the reverse.
 */
struct import {
	struct imports_item by_route;
	struct import_list_item in_node; /* the node's info is the head */
	struct mvpn_rd rd;
	const struct prefix *prefix; /* the node's, but in a search key */
	struct route_node *node;
	struct relay_vpn *vpn;
};

static int compare_routes(const struct import *a, const struct import *b)
{
	int order = memcmp(&a->rd, &b->rd, sizeof(a->rd));

	return order ? order : prefix_cmp(a->prefix, b->prefix);
}

static int compare_imports(const struct import *a, const struct import *b)
{
	int order = compare_routes(a, b);

	return order ? order : numcmp((uintptr_t)a->vpn, (uintptr_t)b->vpn);
}

DECLARE_RBTREE_UNIQ(imports, struct import, by_route, compare_imports);
DECLARE_DLIST(import_list, struct import, in_node);

static struct imports_head imports = INIT_RBTREE_UNIQ(imports);
static bool incomplete; /* an instance has come since the VPN table was last walked */

static void add_import(struct relay_vpn *vpn, const struct import *route)
{
	struct route_table *index = vpn->imports[family2afi(route->prefix->family) - AFI_IP];
	struct import key = { .rd = route->rd, .prefix = route->prefix, .vpn = vpn };
	struct import *import;

	if (imports_find(&imports, &key))
		return;
	import = XMALLOC(MTYPE_IMPORT, sizeof(*import));
	*import = key;
	import->node = route_node_get(index, route->prefix);
	import->prefix = &import->node->p;
	if (!import->node->info) {
		import->node->info = XMALLOC(MTYPE_IMPORT_LIST, sizeof(struct import_list_head));
		import_list_init(import->node->info);
	}
	import_list_add_tail(import->node->info, import);
	imports_add(&imports, import);
	relay_upstream_changed(vpn->config.number, import->prefix);
}

static void remove_import(struct import *import)
{
	struct route_node *node = import->node;

	imports_del(&imports, import);
	import_list_del(node->info, import);
	if (!import_list_count(node->info))
		XFREE(MTYPE_IMPORT_LIST, node->info);
	route_unlock_node(node);
	XFREE(MTYPE_IMPORT, import);
}

static const struct prefix_rd *rd_of(const struct bgp_dest *dest)
{
	return (const struct prefix_rd *)bgp_dest_get_prefix(dest->pdest);
}

/* NULL for a path that a peer sent. */
static struct relay_vpn *owner_of(const struct bgp_path_info *path, afi_t afi)
{
	const struct bgp *from = NULL;

	if (path->peer != path->peer->bgp->peer_self)
		return NULL;
	if (path->extra && path->extra->vrfleak)
		from = path->extra->vrfleak->bgp_orig;
	return relay_vpn_owner(from, afi, rd_of(path->net));
}

static struct mvpn_communities communities_of(const struct attr *attr)
{
	struct mvpn_attrs attrs;

	bgp_mvpn_attrs(attr, &attrs);
	return attrs.communities;
}

static void import_path(const struct import *route, const struct bgp_path_info *path, afi_t afi)
{
	struct mvpn_communities communities = communities_of(path->attr);
	struct relay_vpn *vpn = owner_of(path, afi);

	if (vpn)
		add_import(vpn, route);
	for (size_t i = 0; i < communities.count; i++) {
		if (!mvpn_is_route_target(&communities.items[i]))
			continue;
		vpn = NULL;
		while ((vpn = relay_vpn_importing(afi, &communities.items[i], vpn)))
			add_import(vpn, route);
	}
}

static void index_dest(struct bgp_dest *dest, afi_t afi)
{
	struct import route = { .prefix = bgp_dest_get_prefix(dest) };
	struct import *old;

	memcpy(&route.rd, rd_of(dest)->val, sizeof(route.rd));
	while ((old = imports_find_gteq(&imports, &route)) && compare_routes(old, &route) == 0) {
		relay_upstream_changed(old->vpn->config.number, route.prefix);
		remove_import(old);
	}
	for (struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest); path; path = path->next)
		if (!CHECK_FLAG(path->flags, BGP_PATH_REMOVED))
			import_path(&route, path, afi);
}

void relay_import_refresh(void)
{
	struct bgp *bgp = bgp_get_default();

	if (!incomplete)
		return;
	incomplete = false;
	if (!bgp)
		return;
	FOREACH_IP_AFI (afi) {
		struct bgp_table *table = bgp->rib[afi][SAFI_MPLS_VPN];

		for (struct bgp_dest *dest = bgp_table_first_route(table); dest;
		     dest = bgp_table_next_route(table, dest))
			index_dest(dest, afi);
	}
}

static void visit_import(struct bgp *bgp, const struct import *import, relay_import_fn visit,
			 void *arg)
{
	afi_t afi = family2afi(import->prefix->family);
	struct mvpn_communities targets = import->vpn->config.family[afi - AFI_IP].import;
	struct bgp_table *table = relay_rd_table(bgp->rib[afi][SAFI_MPLS_VPN], &import->rd);
	struct bgp_dest *dest = table ? bgp_node_lookup(table, import->prefix) : NULL;

	if (!dest)
		return;
	for (struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest); path;
	     path = path->next) {
		bool own = owner_of(path, afi) == import->vpn;

		if (own || mvpn_communities_intersect(targets, communities_of(path->attr)))
			visit(arg, &import->rd, path, own);
	}
	bgp_dest_unlock_node(dest);
}

void relay_import_visit(struct bgp *bgp, const struct route_node *node, relay_import_fn visit,
			void *arg)
{
	struct import *import;

	if (!node->info)
		return;
	frr_each (import_list, node->info, import)
		visit_import(bgp, import, visit, arg);
}

static void global_route_changed(struct bgp_dest *dest)
{
	for (struct relay_vpn *vpn = relay_vpn_global(NULL); vpn; vpn = relay_vpn_global(vpn))
		relay_upstream_changed(vpn->config.number, bgp_dest_get_prefix(dest));
}

/* Acts ahead of selection, which would take 50 ms longer. */
static int dest_changed(struct bgp *bgp, afi_t afi, safi_t safi, struct bgp_dest *dest)
{
	if (!relay_vpn_any() || bgp->inst_type != BGP_INSTANCE_TYPE_DEFAULT || bm->terminating)
		return 0;
	if (safi == SAFI_MPLS_VPN && dest->pdest)
		index_dest(dest, afi);
	else if (safi == SAFI_UNICAST || safi == SAFI_MULTICAST)
		global_route_changed(dest);
	return 0;
}

/* The installed route follows selection in the VRF or the global table. */
static int selection_changed(struct bgp *bgp, afi_t afi, safi_t safi, struct bgp_dest *dest,
			     struct bgp_path_info *old, struct bgp_path_info *new)
{
	struct relay_vpn *vpn = NULL;

	if (!relay_vpn_any() || (safi != SAFI_UNICAST && safi != SAFI_MULTICAST))
		return 0;
	if (bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT)
		global_route_changed(dest);
	while ((vpn = relay_vpn_in_vrf(bgp, vpn)))
		relay_upstream_changed(vpn->config.number, bgp_dest_get_prefix(dest));
	return 0;
}

/* Routes go with an instance unannounced. */
static int instance_changed(struct bgp *bgp)
{
	relay_upstream_all_changed();
	return 0;
}

static int is_imported(afi_t afi, const struct attr *attr)
{
	struct mvpn_communities communities = communities_of(attr);

	for (size_t i = 0; i < communities.count; i++)
		if (relay_vpn_importing(afi, &communities.items[i], NULL))
			return true;
	return false;
}

/* Asks peers again for the routes that bgpd has dropped because nothing imported them. */
static void recover_dropped_routes(struct event *event)
{
	struct bgp *bgp = relay_bgp();

	FOREACH_IP_AFI (afi) {
		if (bgp && !CHECK_FLAG(bgp->af_flags[afi][SAFI_MPLS_VPN],
				       BGP_VPNVX_RETAIN_ROUTE_TARGET_ALL))
			bgp_clear_soft_in(bgp, afi, SAFI_MPLS_VPN);
	}
}

void relay_import_add_vpn(struct relay_vpn *vpn)
{
	static struct event *recovery;

	vpn->imports[0] = route_table_init();
	vpn->imports[1] = route_table_init();
	if (vpn->config.global)
		return;
	incomplete = true;
	event_add_event(bm->master, recover_dropped_routes, NULL, 0, &recovery);
}

void relay_import_remove_vpn(struct relay_vpn *vpn)
{
	for (int i = 0; i < 2; i++) {
		for (struct route_node *node = route_top(vpn->imports[i]); node;
		     node = route_next(node))
			while (node->info)
				remove_import(import_list_first(node->info));
		route_table_finish(vpn->imports[i]);
	}
}

void relay_import_init(void)
{
	hook_register(bgp_dest_change, dest_changed);
	hook_register(bgp_route_update, selection_changed);
	hook_register(bgp_inst_delete, instance_changed);
	hook_register(bgp_vpn_retain, is_imported);
}
