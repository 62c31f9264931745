// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/relay_candidates.h"
#include "lib-ext/bgpd/relay_import.h"
#include "lib-ext/bgpd/relay_tag.h"

#include "bgpd/bgp_nexthop.h"

struct search {
	const struct relay_routes *routes;
	struct relay_candidates *set;
	struct bgp_path_info *paths[MVPN_CANDIDATES_MAX]; /* beside the set's items */
	bool covered;					  /* a usable route has been seen */
	bool closed; /* the longest prefix is done; shorter ones only count if they are ours */
	struct bgp_path_info *selected; /* for that prefix, by the VRF or the global table */
};

static bool is_local(const struct bgp_path_info *path)
{
	return path->peer == path->peer->bgp->peer_self ||
	       CHECK_FLAG(path->flags, BGP_PATH_ACCEPT_OWN);
}

static bool is_usable(const struct bgp_path_info *path)
{
	const struct bgp_nexthop_cache *nexthop = path->nexthop;

	if (BGP_PATH_HOLDDOWN(path))
		return false;
	/* bgpd leaves a VPN route valid whatever becomes of its next hop, so as to reflect it. */
	return is_local(path) || !nexthop ||
	       (CHECK_FLAG(nexthop->flags, BGP_NEXTHOP_VALID) && nexthop->nexthop_num > 0);
}

static bool is_better(const struct relay_routes *routes, struct bgp_path_info *path,
		      struct bgp_path_info *other)
{
	enum bgp_path_selection_reason reason;
	char unused[PREFIX2STR_BUFFER] = "";
	int equal;

	return bgp_path_info_cmp(routes->bgp, path, other, &equal, NULL, false, unused, routes->afi,
				 routes->safi, &reason);
}

/* An IPv4 PE gives its address in mapped form as the next hop of an IPv6 route. */
static struct ipaddr unmapped(struct ipaddr address)
{
	struct in6_addr ipv6 = address.ipaddr_v6;

	if (IS_IPADDR_V6(&address) && IN6_IS_ADDR_V4MAPPED(&ipv6)) {
		memset(&address, 0, sizeof(address));
		SET_IPADDR_V4(&address);
		ipv4_mapped_ipv6_to_ipv4(&ipv6, &address.ipaddr_v4);
	}
	return address;
}

static void describe(const struct bgp_path_info *path, const struct mvpn_rd *rd,
		     struct mvpn_candidate *candidate)
{
	struct mvpn_attrs attrs;

	memset(candidate, 0, sizeof(*candidate));
	bgp_mvpn_attrs(path->attr, &attrs);
	candidate->rd = *rd;
	candidate->pe = unmapped(attrs.nexthop);
	for (size_t i = 0; i < attrs.communities.count; i++) {
		const struct mvpn_community *community = &attrs.communities.items[i];
		struct ipaddr pe;
		uint16_t number;
		uint32_t as;

		if (!candidate->has_route_import && mvpn_as_route_import(community, &pe, &number)) {
			candidate->has_route_import = true;
			candidate->pe = pe;
			candidate->import_number = number;
		} else if (!candidate->source_as && mvpn_as_source_as(community, &as)) {
			candidate->source_as = as;
		}
	}
}

static int compare_candidates(const struct mvpn_candidate *a, const struct mvpn_candidate *b)
{
	int order = ipaddr_cmp(&a->pe, &b->pe);

	return order ? order : memcmp(&a->rd, &b->rd, sizeof(a->rd));
}

static void add_candidate(struct search *search, const struct mvpn_rd *rd,
			  struct bgp_path_info *path)
{
	struct relay_candidates *set = search->set;
	struct mvpn_candidate candidate;
	int at = 0, order = -1;

	describe(path, rd, &candidate);
	while (at < set->count && (order = compare_candidates(&candidate, &set->items[at])) < 0)
		at++;
	if (at == MVPN_CANDIDATES_MAX)
		return;
	if (order != 0) {
		size_t moved;

		set->count = MIN(set->count + 1, MVPN_CANDIDATES_MAX);
		moved = set->count - 1 - at;
		memmove(&set->items[at + 1], &set->items[at], moved * sizeof(set->items[0]));
		memmove(&search->paths[at + 1], &search->paths[at], moved * sizeof(void *));
	} else if (search->paths[at] == search->selected ||
		   (path != search->selected &&
		    !is_better(search->routes, path, search->paths[at]))) {
		/* The same route, by way of another reflector. */
		return;
	}
	memcpy(&set->items[at], &candidate, sizeof(candidate));
	search->paths[at] = path;
}

static void consider(void *arg, const struct mvpn_rd *rd, struct bgp_path_info *path, bool own)
{
	struct search *search = arg;

	if (!is_usable(path))
		return;
	search->covered = true;
	if (own)
		search->set->announced_locally = true;
	else if (!search->closed && !is_local(path))
		add_candidate(search, rd, path);
}

static struct bgp_path_info *first_path(struct route_node *node)
{
	return node->info ? bgp_dest_get_bgp_path_info(bgp_dest_from_rnode(node)) : NULL;
}

static void consider_node(struct search *search, struct route_node *node)
{
	const struct relay_routes *routes = search->routes;
	static const struct mvpn_rd zero;

	if (routes->safi == SAFI_MPLS_VPN) {
		relay_import_visit(routes->bgp, node, consider, search);
		return;
	}
	for (struct bgp_path_info *path = first_path(node); path; path = path->next)
		consider(search, &zero, path, relay_tag_enters_here(path, routes->afi));
}

static struct bgp_path_info *selected_in(struct bgp_path_info *path)
{
	while (path && !CHECK_FLAG(path->flags, BGP_PATH_SELECTED))
		path = path->next;
	return path;
}

/* The VPN path from which the instance's VRF has made its best route, or NULL. */
static struct bgp_path_info *selected_by_vrf(const struct relay_routes *routes,
					     const struct prefix *prefix)
{
	const char *name = routes->vpn->config.vrf;
	struct bgp *vrf = name[0] ? bgp_lookup_by_name(name) : NULL;
	struct bgp_path_info *path;
	struct bgp_dest *dest;

	dest = vrf ? bgp_node_lookup(vrf->rib[routes->afi][SAFI_UNICAST], prefix) : NULL;
	if (!dest)
		return NULL;
	path = selected_in(bgp_dest_get_bgp_path_info(dest));
	bgp_dest_unlock_node(dest);
	return path ? bgp_get_imported_bpi_ultimate(path) : NULL;
}

static void mark_installed(struct search *search)
{
	int best = 0;

	for (int i = 1; i < search->set->count && search->paths[best] != search->selected; i++)
		if (search->paths[i] == search->selected ||
		    is_better(search->routes, search->paths[i], search->paths[best]))
			best = i;
	if (search->set->count)
		search->set->items[best].installed = true;
}

void relay_candidates_find(const struct relay_routes *routes, struct route_node *match,
			   struct relay_candidates *set)
{
	struct search search = { .routes = routes, .set = set };

	set->prefixlen = 0;
	set->announced_locally = false;
	set->count = 0;
	for (struct route_node *node = match; node; node = node->parent) {
		if (!node->info)
			continue;
		if (!search.closed)
			search.selected = routes->safi == SAFI_MPLS_VPN
						  ? selected_by_vrf(routes, &node->p)
						  : selected_in(first_path(node));
		consider_node(&search, node);
		if (search.covered && !search.closed) {
			search.closed = true;
			set->prefixlen = node->p.prefixlen;
		}
	}
	mark_installed(&search);
}

static bool has_routes(struct bgp_table *table)
{
	for (struct bgp_dest *dest = bgp_table_top(table); dest; dest = bgp_route_next(dest)) {
		for (struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest); path;
		     path = path->next) {
			if (!CHECK_FLAG(path->flags, BGP_PATH_REMOVED)) {
				bgp_dest_unlock_node(dest);
				return true;
			}
		}
	}
	return false;
}

struct relay_routes relay_routes_of(uint16_t instance, afi_t afi)
{
	struct relay_routes routes = { .bgp = relay_bgp(),
				       .vpn = relay_vpn_find(instance),
				       .afi = afi };

	if (!routes.bgp || !routes.vpn)
		return routes;
	if (!routes.vpn->config.global) {
		routes.safi = SAFI_MPLS_VPN;
		routes.table = routes.vpn->imports[afi - AFI_IP];
		return routes;
	}
	/* RFC 7716 section 2.3. bgpd keeps labelled routes in the unicast table. */
	routes.safi =
		has_routes(routes.bgp->rib[afi][SAFI_MULTICAST]) ? SAFI_MULTICAST : SAFI_UNICAST;
	routes.table = routes.bgp->rib[afi][routes.safi]->route_table;
	return routes;
}

struct route_node *relay_routes_match(const struct relay_routes *routes,
				      const struct prefix *source)
{
	struct route_node *node = routes->table ? route_node_match(routes->table, source) : NULL;

	/* Its routes keep it in the table. */
	if (node)
		route_unlock_node(node);
	return node;
}
