// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Routes that this router originates: one path from bgpd's own peer for each NLRI and scope.
 */
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn_private.h"
#include "lib-ext/bgpd/bgp_nlri_key.h"

static struct bgp_path_info *find_local(struct bgp_dest *dest, uint32_t scope)
{
	FOREACH_PATH (path, dest)
		if (CHECK_FLAG(path->flags, BGP_PATH_MVPN_LOCAL) && path->addpath_rx_id == scope)
			return path;
	return NULL;
}

static void process(struct bgp_path_info *path)
{
	struct bgp_table *table = bgp_dest_table(path->net);

	bgp_process(table->bgp, path->net, path, table->afi, table->safi);
}

/* Returns whether they have changed. */
static bool set_labels(struct bgp_path_info *path, struct bgp_labels *labels)
{
	if (bgp_path_info_labels_same(path, labels->label, labels->num_labels))
		return false;
	bgp_labels_unintern(&bgp_path_info_extra_get(path)->labels);
	path->extra->labels = bgp_labels_intern(labels);
	return true;
}

static void add_local(struct bgp *bgp, struct bgp_dest *dest, uint32_t scope, struct attr *attr,
		      struct bgp_labels *labels)
{
	/* With any other type, bgpd's own EVPN could take it for one of its routes. */
	struct bgp_path_info *path =
		info_make(ZEBRA_ROUTE_MVPN, BGP_ROUTE_STATIC, 0, bgp->peer_self, attr, dest);

	path->addpath_rx_id = scope;
	set_labels(path, labels);
	SET_FLAG(path->flags, BGP_PATH_MVPN_LOCAL);
	COND_FLAG(path->flags, BGP_PATH_VALID, !bgp_mvpn_path_is_overlay(path));
	bgp_path_info_add(dest, path);
	process(path);
}

static void replace_local(struct bgp_path_info *path, struct attr *attr, struct bgp_labels *labels)
{
	bool removed = CHECK_FLAG(path->flags, BGP_PATH_REMOVED);
	struct attr *old = path->attr;

	UNSET_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED);
	path->attr = attr;
	if (removed && bgp_mvpn_path_is_overlay(path))
		bgp_path_info_unset_flag(path->net, path, BGP_PATH_REMOVED);
	else if (removed)
		bgp_path_info_restore(path->net, path);
	if (set_labels(path, labels) || removed || attr != old) {
		bgp_path_info_set_flag(path->net, path, BGP_PATH_ATTR_CHANGED);
		path->uptime = monotime(NULL);
		process(path);
	}
	bgp_attr_unintern(&old);
}

static void remove_local(struct bgp_path_info *path)
{
	if (CHECK_FLAG(path->flags, BGP_PATH_REMOVED))
		return;
	bgp_path_info_delete(path->net, path);
	process(path);
}

/* Returns it locked; NULL for a route that would not decode again. */
static struct bgp_dest *dest_get(struct bgp *bgp, const struct mvpn_nlri *nlri)
{
	uint8_t octets[MVPN_NLRI_MAX];
	struct mvpn_nlri decoded;
	struct prefix prefix;
	size_t len;

	if (nlri->afi == AFI_L2VPN)
		return bgp_evpn_mcast_dest_get(bgp, nlri);
	len = mvpn_nlri_encode(nlri, octets);
	if ((nlri->afi != AFI_IP && nlri->afi != AFI_IP6) ||
	    mvpn_nlri_decode(nlri->afi, octets, len, &decoded, &len) != MVPN_NLRI_OK)
		return NULL;
	bgp_nlri_key_get(bgp->rib[nlri->afi][SAFI_MVPN], octets, len, &prefix);
	return bgp_node_get(bgp->rib[nlri->afi][SAFI_MVPN], &prefix);
}

/* Without attrs, removes the route. */
static void set_local(struct bgp *bgp, const struct mvpn_route *route,
		      const struct mvpn_attrs *attrs)
{
	uint32_t scope =
		bgp_mvpn_scope_number(&route->scope) | (route->passed_on ? BGP_MVPN_PASSED_ON : 0);
	struct bgp_dest *dest = dest_get(bgp, &route->nlri);
	struct bgp_labels labels = bgp_evpn_mcast_labels(route->nlri.type, &route->attrs.evpn);
	char text[MVPN_NLRI_STRLEN];
	struct bgp_path_info *path;

	if (!dest) {
		zlog_err("The local route %s is ignored, as it is malformed for AFI %u",
			 mvpn_nlri_str(&route->nlri, text), route->nlri.afi);
		return;
	}
	path = find_local(dest, scope);
	if (attrs && path)
		replace_local(path, bgp_mvpn_attr_make(bgp, attrs), &labels);
	else if (attrs)
		add_local(bgp, dest, scope, bgp_mvpn_attr_make(bgp, attrs), &labels);
	else if (path)
		remove_local(path);
	bgp_dest_unlock_node(dest);
}

void bgp_mvpn_originate(struct bgp *bgp, const struct mvpn_route *route)
{
	set_local(bgp, route, &route->attrs);
}

void bgp_mvpn_withdraw(struct bgp *bgp, const struct mvpn_route *route)
{
	set_local(bgp, route, NULL);
}

void bgp_mvpn_walk_originated(struct bgp *bgp, void (*visit)(const struct mvpn_route *route))
{
	struct mvpn_route route = { .scope = { MVPN_SCOPE_ALL, "" } };

	if (!bgp)
		return;
	FOREACH_MVPN_AFI (afi)
		FOREACH_DEST (dest, bgp->rib[afi][bgp_mvpn_safi(afi)]) {
			const struct bgp_path_info *path =
				find_local(dest, bgp_mvpn_scope_number(&route.scope));

			if (!path || CHECK_FLAG(path->flags, BGP_PATH_REMOVED))
				continue;
			bgp_mvpn_dest_nlri(dest, &route.nlri);
			visit(&route);
		}
}

static void each_local(struct bgp *bgp, void (*visit)(struct bgp_path_info *path))
{
	struct bgp_path_info *path, *next;

	if (!bgp)
		return;
	FOREACH_MVPN_AFI (afi)
		FOREACH_DEST (dest, bgp->rib[afi][bgp_mvpn_safi(afi)])
			/* Processing moves a path to the front. */
			for (path = bgp_dest_get_bgp_path_info(dest); path; path = next) {
				next = path->next;
				if (CHECK_FLAG(path->flags, BGP_PATH_MVPN_LOCAL))
					visit(path);
			}
}

static void mark(struct bgp_path_info *path)
{
	SET_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED);
}

static void sweep(struct bgp_path_info *path)
{
	if (CHECK_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED))
		remove_local(path);
}

void bgp_mvpn_mark_stale(struct bgp *bgp)
{
	each_local(bgp, mark);
	bgp_mvpn_holds_mark_stale();
}

void bgp_mvpn_sweep(struct bgp *bgp)
{
	each_local(bgp, sweep);
	bgp_mvpn_holds_sweep();
}
