// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "lib-ext/wire/segment.h"
#include "mvpnd/core/legacy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

static bool is_candidate(const struct mvpn_rib_path *path)
{
	struct mvpn_df_election election;

	for (size_t i = 0; i < path->attrs->communities.count; i++)
		if (mvpn_as_df_election(&path->attrs->communities.items[i], &election))
			return true;
	return false;
}

/* A reflector that sends one path shows a rival only to those who have lost to it. */
static bool hides_us(const struct mvpn_rib_path *rival)
{
	struct ipaddr neighbor;

	return !rival->neighbor->addpath && (str2ipaddr(rival->neighbor->name, &neighbor) != 0 ||
					     !ipaddr_is_same(&neighbor, &rival->attrs->nexthop));
}

/* Whether an earlier path from the region, by another reflector, names the same router. */
static bool is_repeated(const struct mvpn_stitch *stitch, const struct mvpn_outlet *outlet,
			const struct mvpn_rib_path *rival)
{
	struct mvpn_query paths = { stitch->nlri, MVPN_BY_ROUTE, true };
	const struct mvpn_rib_path *path;

	while ((path = mvpn_query_next(stitch->instance, &paths)) != rival)
		if (mvpn_region_of(stitch->router, path) == outlet->region &&
		    ipaddr_is_same(&path->attrs->nexthop, &rival->attrs->nexthop))
			return true;
	return false;
}

/* RFC 9572 section 5.3.1. We offer the default algorithm, which then applies (RFC 8584 2.2). */
static bool is_elected(const struct mvpn_stitch *stitch, const struct mvpn_outlet *outlet)
{
	const struct mvpn_rib_path *path = mvpn_region_route(stitch->instance, &stitch->nlri);
	struct mvpn_query paths = { stitch->nlri, MVPN_BY_ROUTE, true };
	uint32_t candidates = 1, rank = 0;

	/* Of a region's routes, legacy PEs get the one that the others choose. */
	if (path && memcmp(&path->nlri.rd, &stitch->nlri.rd, sizeof(path->nlri.rd)) > 0)
		return false;
	while ((path = mvpn_query_next(stitch->instance, &paths))) {
		if (mvpn_region_of(stitch->router, path) != outlet->region || !is_candidate(path) ||
		    is_repeated(stitch, outlet, path))
			continue;
		if (hides_us(path))
			return false;
		candidates++;
		rank += ipaddr_cmp(&path->attrs->nexthop, &stitch->router->address) < 0;
	}
	return stitch->nlri.ethernet_tag % candidates == rank;
}

void mvpn_legacy_serve(const struct mvpn_stitch *stitch, struct mvpn_outlet *outlet,
		       struct mvpn_draft *draft)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	const struct mvpn_rib_path *imet;

	if (stitch->nlri.afi != AFI_L2VPN || !outlet->region->config.legacy_pes)
		return;
	mvpn_draft_add(draft, mvpn_df_election((struct mvpn_df_election){ MVPN_DF_MODULUS }));
	if (!is_elected(stitch, outlet))
		return;
	while ((imet = mvpn_query_next(stitch->instance, &members))) {
		struct mvpn_leaf leaf = { .address = imet->nlri.originator, .stand_in = true };

		if (mvpn_region_of(stitch->router, imet) != outlet->region ||
		    mvpn_multicast_flags_in(imet->attrs->communities) & MVPN_MULTICAST_SEGMENTATION)
			continue;
		leaf.problem = mvpn_path_branch(imet, &leaf.branch);
		mvpn_outlet_add_leaf(outlet, leaf);
	}
}
