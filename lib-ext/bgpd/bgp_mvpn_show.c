// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Walks a view of an MCAST-VPN or RT Constraint table for the show commands, in the order of the
 * routes' octets. JSON is written route by route, so that a large table is never in memory twice.
 */
#include <zebra.h>

#include "lib/command.h"
#include "lib/darr.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_advertise.h"
#include "bgpd/bgp_updgrp.h"
#include "bgpd/bgp_vty.h"

#include "lib-ext/bgpd/bgp_nlri_key.h"
#include "lib-ext/bgpd/bgp_rtc.h"

struct listing {
	struct vty *vty;
	const struct bgp_mvpn_query *query;
	size_t routes, paths;
	/* The route at hand */
	const struct prefix *membership; /* NULL in MVPN */
	struct mvpn_nlri nlri;
	bool started;
	json_object *json_paths;
};

static void start_route(struct listing *listing)
{
	char text[MVPN_NLRI_STRLEN];

	if (listing->membership)
		bgp_rtc_prefix_str(listing->membership, text);
	else
		mvpn_nlri_str(&listing->nlri, text);
	if (listing->query->json) {
		vty_out(listing->vty, "%s\n\"%s\":", listing->routes ? "," : "", text);
		listing->json_paths = json_object_new_array();
	} else if (listing->membership) {
		if (!listing->routes)
			bgp_rtc_print_legend(listing->vty);
		vty_out(listing->vty, "%s\n", text);
	} else {
		if (!listing->routes)
			bgp_mvpn_print_legend(listing->vty);
		vty_out(listing->vty, "%s %s\n", text, mvpn_route_type_str(listing->nlri.type));
	}
	listing->started = true;
	listing->routes++;
}

static void finish_route(struct listing *listing)
{
	json_object *json;

	if (listing->started && listing->query->json) {
		json = listing->membership ? bgp_rtc_prefix_json(listing->membership)
					   : bgp_mvpn_nlri_json(&listing->nlri);
		json_object_object_add(json, "paths", listing->json_paths);
		vty_out(listing->vty, "%s",
			json_object_to_json_string_ext(json, JSON_C_TO_STRING_NOSLASHESCAPE));
		json_object_free(json);
	}
	listing->started = false;
}

/* bgpd fills in our own address only as a message leaves. */
static void resolve_self(const struct peer *peer, struct ipaddr *nexthop)
{
	if (!ipaddr_is_zero(nexthop))
		return;
	if (IS_IPADDR_V6(nexthop))
		nexthop->ipaddr_v6 = peer->nexthop.v6_global;
	else
		nexthop->ipaddr_v4 = peer->nexthop.v4;
}

static void show_entry(struct listing *listing, struct bgp_mvpn_entry entry)
{
	const struct bgp_mvpn_query *query = listing->query;
	bool pruned = listing->membership && entry.path && entry.peer &&
		      entry.peer->sort == BGP_PEER_EBGP &&
		      !CHECK_FLAG(entry.path->flags, BGP_PATH_RTC_FOLLOWED);
	json_object *json;

	if (!listing->started)
		start_route(listing);
	listing->paths++;
	bgp_mvpn_attrs(entry.attr, &entry.attrs);
	if (query->view == BGP_MVPN_VIEW_ADVERTISED)
		resolve_self(query->peer, &entry.attrs.nexthop);
	if (query->json) {
		json = bgp_mvpn_entry_json(&listing->nlri, &entry);
		if (pruned)
			json_object_boolean_true_add(json, "pruned");
		json_object_array_add(listing->json_paths, json);
		return;
	}
	bgp_mvpn_print_entry(listing->vty, &listing->nlri, &entry, query->detail);
	if (pruned)
		vty_out(listing->vty, "      Pruned: the routes take a shorter way\n");
}

static void show_paths(struct listing *listing, struct bgp_dest *dest)
{
	const struct peer *peer = listing->query->peer;

	FOREACH_PATH (path, dest) {
		struct bgp_mvpn_entry entry = { .attr = path->attr, .path = path };

		if (CHECK_FLAG(path->flags, BGP_PATH_REMOVED) || (peer && path->peer != peer))
			continue;
		if (!bgp_mvpn_path_is_local(path)) {
			entry.peer = path->peer;
			entry.addpath_id = path->addpath_rx_id;
		}
		show_entry(listing, entry);
	}
}

static bool was_accepted(struct bgp_dest *dest, const struct bgp_adj_in *received)
{
	FOREACH_PATH (path, dest)
		if (path->peer == received->peer && path->addpath_rx_id == received->addpath_rx_id)
			return !CHECK_FLAG(path->flags, BGP_PATH_REMOVED);
	return false;
}

static void show_received(struct listing *listing, struct bgp_dest *dest)
{
	const struct bgp_mvpn_query *query = listing->query;

	for (const struct bgp_adj_in *in = dest->adj_in; in; in = in->next) {
		struct bgp_mvpn_entry entry = {
			.attr = in->attr,
			.peer = in->peer,
			.addpath_id = in->addpath_rx_id,
		};

		if (in->peer == query->peer &&
		    !(query->view == BGP_MVPN_VIEW_FILTERED && was_accepted(dest, in)))
			show_entry(listing, entry);
	}
}

static void show_advertised(struct listing *listing, struct bgp_dest *dest)
{
	const struct bgp_mvpn_query *query = listing->query;
	const struct update_subgroup *subgroup =
		peer_subgroup(query->peer, query->afi, query->safi);
	struct bgp_adj_out *out;

	RB_FOREACH (out, bgp_adj_out_rb, &dest->adj_out) {
		struct bgp_mvpn_entry entry = { .attr = out->attr,
						.addpath_id = out->addpath_tx_id };

		if (out->subgroup == subgroup && out->attr)
			show_entry(listing, entry);
	}
}

static void show_dest(struct listing *listing, struct bgp_dest *dest)
{
	const struct bgp_mvpn_query *query = listing->query;

	if (query->safi == SAFI_RTC)
		listing->membership = bgp_dest_get_prefix(dest);
	else
		bgp_mvpn_dest_nlri(dest, &listing->nlri);
	if ((query->type && listing->nlri.type != query->type) ||
	    (query->rd && memcmp(query->rd, &listing->nlri.rd, sizeof(*query->rd)) != 0))
		return;
	if (query->view == BGP_MVPN_VIEW_TABLE)
		show_paths(listing, dest);
	else if (query->view == BGP_MVPN_VIEW_ADVERTISED)
		show_advertised(listing, dest);
	else
		show_received(listing, dest);
	finish_route(listing);
}

/* Each NLRI begins with its length, so none is the start of another. */
static int dest_cmp(const void *a, const void *b)
{
	struct mvpn_cursor x =
		bgp_nlri_key_octets(bgp_dest_get_prefix(*(struct bgp_dest *const *)a));
	struct mvpn_cursor y =
		bgp_nlri_key_octets(bgp_dest_get_prefix(*(struct bgp_dest *const *)b));

	return memcmp(x.at, y.at, MIN(x.left, y.left));
}

static void show_dests(struct listing *listing, struct bgp_table *table)
{
	struct bgp_dest **dests = NULL;

	FOREACH_DEST (dest, table)
		*darr_append(dests) = bgp_dest_lock_node(dest);
	if (dests)
		qsort(dests, darr_len(dests), sizeof(struct bgp_dest *), dest_cmp);
	for (size_t i = 0; i < darr_len(dests); i++) {
		show_dest(listing, dests[i]);
		bgp_dest_unlock_node(dests[i]);
	}
	darr_free(dests);
}

/* As JSON, the members of an object without its braces. */
static void show_members(struct vty *vty, const struct bgp_mvpn_query *query)
{
	struct listing listing = { .vty = vty, .query = query };
	struct bgp *bgp = query->bgp;
	struct bgp_table *table = bgp->rib[query->afi][query->safi];

	if (query->json)
		vty_out(vty,
			"\"tableVersion\":%" PRIu64
			",\"routerId\":\"%pI4\",\"localAS\":%u,\"routes\":{",
			table->version, &bgp->router_id, bgp->as);
	else
		vty_out(vty, "BGP table version is %" PRIu64 ", local router ID is %pI4\n",
			table->version, &bgp->router_id);
	show_dests(&listing, table);
	if (query->json)
		vty_out(vty, "},\n\"totalRoutes\":%zu,\"totalPaths\":%zu", listing.routes,
			listing.paths);
	else
		vty_out(vty, "\nDisplayed %zu routes and %zu total paths\n", listing.routes,
			listing.paths);
}

int bgp_mvpn_show_refuse(struct vty *vty, bool json, const char *reason)
{
	vty_out(vty, json ? "{\"warning\":\"%s\"}\n" : "%% %s\n", reason);
	return CMD_WARNING;
}

static int show(struct vty *vty, const struct bgp_mvpn_query *query)
{
	const struct peer *peer = query->peer;

	if (peer && !peer->afc[query->afi][query->safi])
		return bgp_mvpn_show_refuse(vty, query->json,
					    "The neighbor is not activated in this address family");
	if (peer &&
	    (query->view == BGP_MVPN_VIEW_RECEIVED || query->view == BGP_MVPN_VIEW_FILTERED) &&
	    !CHECK_FLAG(peer->af_flags[query->afi][query->safi], PEER_FLAG_SOFT_RECONFIG))
		return bgp_mvpn_show_refuse(vty, query->json,
					    "Received routes are kept only with "
					    "soft-reconfiguration inbound");
	if (query->json)
		vty_out(vty, "{");
	show_members(vty, query);
	if (query->json)
		vty_out(vty, "}\n");
	return CMD_SUCCESS;
}

static enum bgp_mvpn_view parse_view(const char *token)
{
	if (strmatch(token, "advertised-routes"))
		return BGP_MVPN_VIEW_ADVERTISED;
	if (strmatch(token, "received-routes"))
		return BGP_MVPN_VIEW_RECEIVED;
	return strmatch(token, "filtered-routes") ? BGP_MVPN_VIEW_FILTERED : BGP_MVPN_VIEW_TABLE;
}

int bgp_mvpn_show_command(struct vty *vty, struct bgp_mvpn_query *query, const char *neighbor,
			  const char *view)
{
	query->bgp = bgp_get_default();
	if (!query->bgp || IS_BGP_INSTANCE_HIDDEN(query->bgp))
		return bgp_mvpn_show_refuse(vty, query->json, "No BGP process is configured");
	if (neighbor) {
		query->view = parse_view(view);
		query->peer = peer_lookup_in_view(vty, query->bgp, neighbor, query->json);
		if (!query->peer)
			return CMD_WARNING;
	}
	return show(vty, query);
}

#define NO_SUCH_FILTER "This filter does not apply to this address family"

static struct bgp_mvpn_query query_from_flags(struct bgp *bgp, afi_t afi, safi_t safi,
					      uint16_t show_flags)
{
	return (struct bgp_mvpn_query){
		.bgp = bgp,
		.afi = afi,
		.safi = safi,
		.detail = CHECK_FLAG(show_flags, BGP_SHOW_OPT_ROUTES_DETAIL),
		.json = CHECK_FLAG(show_flags, BGP_SHOW_OPT_JSON),
	};
}

int bgp_mvpn_show_all(struct vty *vty, struct bgp *bgp, afi_t afi, safi_t safi,
		      enum bgp_show_type type, uint16_t show_flags)
{
	struct bgp_mvpn_query query = query_from_flags(bgp, afi, safi, show_flags);

	if (type == bgp_show_type_normal || type == bgp_show_type_detail)
		show_members(vty, &query);
	else
		vty_out(vty, query.json ? "\"warning\":\"%s\"" : "%% %s\n", NO_SUCH_FILTER);
	return CMD_SUCCESS;
}

int bgp_mvpn_show_adjacency(struct vty *vty, struct peer *peer, afi_t afi, safi_t safi,
			    enum bgp_show_adj_route_type type, bool filtered, uint16_t show_flags)
{
	struct bgp_mvpn_query query = query_from_flags(peer->bgp, afi, safi, show_flags);

	if (filtered || type == bgp_show_adj_route_bestpath)
		return bgp_mvpn_show_refuse(vty, query.json, NO_SUCH_FILTER);
	query.peer = peer;
	query.view = type == bgp_show_adj_route_advertised ? BGP_MVPN_VIEW_ADVERTISED
		     : type == bgp_show_adj_route_received ? BGP_MVPN_VIEW_RECEIVED
							   : BGP_MVPN_VIEW_FILTERED;
	return show(vty, &query);
}
