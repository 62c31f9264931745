// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which path each update group gets: the scopes of local routes, and the rules that hold received
 * routes back at a border unless mvpnd passes them on.
 *
 * bgpd never mixes peer groups in an update group. A neighbor that a scope names gets a class,
 * and so an update group, of its own.
 */
#include <zebra.h>

#include "lib/vector.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_updgrp.h"

#include "lib-ext/bgpd/bgp_nlri_key.h"
#include "lib-ext/bgpd/bgp_rtc.h"

DEFINE_MTYPE_STATIC(BGPD, BGP_MVPN_SCOPE, "BGP MVPN scope");

/* The number of the scope that covers all peers. */
#define EVERYONE 0

/* A class is the number of the neighbor's own scope, and the session's family. */
#define CLASS_IPV6	  1
#define CLASS_SCOPE_SHIFT 1

PREDECL_RBTREE_UNIQ(scope_tree);

struct scope {
	struct scope_tree_item item;
	enum mvpn_scope_kind kind;
	char name[MVPN_NAME_SIZE];
	uint32_t number;
	/* Of a peer group */
	uint32_t held_types, held_evpn_types;
	bool hold_is_stale;
};

static int scope_cmp(const struct scope *a, const struct scope *b)
{
	return a->kind != b->kind ? numcmp(a->kind, b->kind) : strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(scope_tree, struct scope, item, scope_cmp);

/* Their names come from the configuration, so they are few enough to keep for good. */
static struct scope_tree_head scopes = INIT_RBTREE_UNIQ(scopes);
static vector scopes_by_number;

static struct scope scope_key(enum mvpn_scope_kind kind, const char *name)
{
	struct scope key = { .kind = kind };
	struct ipaddr address;

	/* An IPv6 address has many spellings. */
	if (kind == MVPN_SCOPE_NEIGHBOR && str2ipaddr(name, &address) == 0)
		ipaddr2str(&address, key.name, sizeof(key.name));
	else
		strlcpy(key.name, name, sizeof(key.name));
	return key;
}

static struct scope *scope_find(enum mvpn_scope_kind kind, const char *name)
{
	struct scope key;

	if (!scope_tree_count(&scopes))
		return NULL;
	key = scope_key(kind, name);
	return scope_tree_find(&scopes, &key);
}

static bool scope_covers(const struct scope *scope, const struct peer *peer)
{
	if (scope->kind == MVPN_SCOPE_NEIGHBOR)
		return scope_find(scope->kind, peer->host) == scope;
	/* The rule for AS borders is kept as that of a peer group without a name. */
	return !*scope->name ||
	       (peer->group && scope_find(scope->kind, peer->group->name) == scope);
}

/* Regroups the peers that the scope covers, and offers them the table again. */
static void refresh_peers(const struct scope *scope)
{
	struct bgp *bgp = bgp_get_default();
	struct listnode *node;
	struct peer *peer;

	if (!bgp)
		return;
	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer)) {
		if (!scope_covers(scope, peer))
			continue;
		FOREACH_MVPN_AFI (afi) {
			update_group_adjust_peer(peer_af_find(peer, afi, bgp_mvpn_safi(afi)));
			bgp_announce_route(peer, afi, bgp_mvpn_safi(afi), false);
		}
	}
}

static struct scope *scope_get(enum mvpn_scope_kind kind, const char *name)
{
	struct scope *scope = scope_find(kind, name);

	if (scope)
		return scope;
	scope = XMALLOC(MTYPE_BGP_MVPN_SCOPE, sizeof(*scope));
	*scope = scope_key(kind, name);
	scope_tree_add(&scopes, scope);
	scope->number = scope_tree_count(&scopes);
	if (!scopes_by_number)
		scopes_by_number = vector_init(0);
	vector_set_index(scopes_by_number, scope->number, scope);
	if (kind == MVPN_SCOPE_NEIGHBOR)
		refresh_peers(scope);
	return scope;
}

uint32_t bgp_mvpn_scope_number(const struct mvpn_scope *scope)
{
	return scope->kind == MVPN_SCOPE_ALL ? EVERYONE
					     : scope_get(scope->kind, scope->name)->number;
}

struct mvpn_scope bgp_mvpn_path_scope(const struct bgp_path_info *path)
{
	uint32_t number = path->addpath_rx_id & ~BGP_MVPN_PASSED_ON;
	const struct scope *scope;

	if (number == EVERYONE)
		return (struct mvpn_scope){ .kind = MVPN_SCOPE_ALL, .name = "" };
	scope = vector_lookup(scopes_by_number, number);
	return (struct mvpn_scope){ .kind = scope->kind, .name = scope->name };
}

uint32_t bgp_mvpn_peer_class(const struct peer *peer)
{
	const struct scope *own = scope_find(MVPN_SCOPE_NEIGHBOR, peer->host);
	bool ipv6 = peer->connection->su.sa.sa_family == AF_INET6;

	return (own ? own->number : EVERYONE) << CLASS_SCOPE_SHIFT | (ipv6 ? CLASS_IPV6 : 0);
}

bool bgp_mvpn_class_is_ipv6(uint32_t peer_class)
{
	return peer_class & CLASS_IPV6;
}

static const struct scope *group_scope(const struct peer *group)
{
	return group->group ? scope_find(MVPN_SCOPE_PEER_GROUP, group->group->name) : NULL;
}

/* Of the local routes, or of the attributes with which a received one is passed on. */
static struct bgp_path_info *narrowest_local(struct bgp_dest *dest, const struct peer *group,
					     bool overlay)
{
	const struct scope *peer_group = group_scope(group);
	struct bgp_path_info *found = NULL;

	FOREACH_PATH (path, dest) {
		uint32_t scope = path->addpath_rx_id & ~BGP_MVPN_PASSED_ON;

		if (!bgp_mvpn_path_is_local(path) || bgp_mvpn_path_is_overlay(path) != overlay ||
		    CHECK_FLAG(path->flags, BGP_PATH_REMOVED))
			continue;
		if (scope == EVERYONE)
			found = found ? found : path;
		else if (scope == group->mvpn_class >> CLASS_SCOPE_SHIFT)
			return path;
		else if (peer_group && scope == peer_group->number)
			found = path;
	}
	return found;
}

/* Selection leaves the paths in order of preference. */
static struct bgp_path_info *best_received(struct bgp_dest *dest)
{
	FOREACH_PATH (path, dest)
		if (!bgp_mvpn_path_is_local(path) && bgp_mvpn_path_is_usable(path))
			return path;
	return NULL;
}

static bool holds(const struct scope *peer_group, const struct bgp_dest *dest)
{
	const struct prefix *prefix = bgp_dest_get_prefix(dest);
	struct mvpn_cursor nlri;

	if (!peer_group)
		return false;
	if (prefix->family == AF_EVPN)
		return peer_group->held_evpn_types &
		       (1U << mvpn_evpn_role(prefix->u.prefix_evpn.route_type));
	nlri = bgp_nlri_key_octets(prefix);
	return peer_group->held_types & (1U << mvpn_get8(&nlri));
}

static bool is_held(const struct peer *group, const struct bgp_path_info *received)
{
	bool external = group->sort == BGP_PEER_EBGP || received->peer->sort == BGP_PEER_EBGP;

	return (external && holds(scope_find(MVPN_SCOPE_PEER_GROUP, ""), received->net)) ||
	       (received->peer->group != group->group && holds(group_scope(group), received->net));
}

static struct bgp_path_info *if_it_passes(const struct peer *group, struct bgp_path_info *received)
{
	if (!received || !is_held(group, received))
		return received;
	return received == best_received(received->net) &&
			       narrowest_local(received->net, group, true)
		       ? received
		       : NULL;
}

struct bgp_path_info *bgp_mvpn_path_for(struct peer *group, afi_t afi, struct bgp_path_info *path)
{
	bool addpath = bgp_addpath_encode_tx(group, afi, bgp_dest_table(path->net)->safi);
	struct bgp_path_info *local;

	if (bgp_dest_table(path->net)->safi == SAFI_RTC)
		return bgp_rtc_path_for(group, path->net);
	/* With ADD-PATH every path is offered in turn, and none stands in for another. */
	if (addpath && !bgp_mvpn_path_is_local(path))
		return if_it_passes(group, path);
	local = narrowest_local(path->net, group, false);
	if (addpath)
		return path == local ? path : NULL;
	if (local)
		return local;
	return if_it_passes(group, bgp_mvpn_path_is_local(path) ? best_received(path->net) : path);
}

const struct bgp_path_info *bgp_mvpn_overlay_for(const struct peer *group,
						 const struct bgp_path_info *path)
{
	if (bgp_mvpn_path_is_local(path) || !is_held(group, path))
		return NULL;
	return narrowest_local(path->net, group, true);
}

void bgp_mvpn_attr_for(const struct peer *group, const struct bgp_path_info *path,
		       struct attr *attr)
{
	const struct bgp_path_info *given;

	if (bgp_dest_table(path->net)->safi == SAFI_RTC) {
		bgp_rtc_attr_for(group, path, attr);
		return;
	}
	given = bgp_mvpn_overlay_for(group, path);
	if (!given)
		return;
	/* As in MVPN, a new next hop is our address on an external session. */
	if (bgp_mvpn_attr_overlay(attr, given->attr) && group->sort == BGP_PEER_EBGP &&
	    bgp_dest_table(path->net)->safi == SAFI_EVPN) {
		subgroup_announce_reset_nhop(AF_INET, attr);
		subgroup_announce_reset_nhop(AF_INET6, attr);
	}
}

static void set_hold(struct scope *scope, uint32_t types, uint32_t evpn_types)
{
	scope->hold_is_stale = false;
	if (scope->held_types == types && scope->held_evpn_types == evpn_types)
		return;
	scope->held_types = types;
	scope->held_evpn_types = evpn_types;
	refresh_peers(scope);
}

void bgp_mvpn_hold(const struct mvpn_hold *hold)
{
	set_hold(scope_get(MVPN_SCOPE_PEER_GROUP, hold->peer_group), hold->types, hold->evpn_types);
}

void bgp_mvpn_holds_mark_stale(void)
{
	struct scope *scope;

	frr_each (scope_tree, &scopes, scope)
		scope->hold_is_stale = true;
}

void bgp_mvpn_holds_sweep(void)
{
	struct scope *scope;

	frr_each (scope_tree, &scopes, scope)
		if (scope->hold_is_stale)
			set_hold(scope, 0, 0);
}

void bgp_mvpn_scope_finish(void)
{
	struct scope *scope;

	while ((scope = scope_tree_pop(&scopes)))
		XFREE(MTYPE_BGP_MVPN_SCOPE, scope);
	if (scopes_by_number)
		vector_free(scopes_by_number);
	scopes_by_number = NULL;
}
