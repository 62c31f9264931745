// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/join.h"
#include "mvpnd/core/router.h"

bool mvpn_in_other_as(const struct mvpn_instance *instance, const struct mvpn_candidate *upstream)
{
	return upstream->source_as && upstream->source_as != instance->router->speaker.as;
}

const struct mvpn_rib_path *mvpn_join_as_route(const struct mvpn_instance *instance, afi_t afi,
					       const struct mvpn_candidate *upstream)
{
	struct mvpn_nlri like = { .afi = afi };

	like.source_as = upstream->source_as;
	return mvpn_in_other_as(instance, upstream) ? mvpn_region_route(instance, &like) : NULL;
}

/* Draft section 2.4.2: the VRF Route Import community names the ASBR that filters. */
static bool find_filter(const struct mvpn_instance *instance, const struct mvpn_rib_path *as_route,
			struct ipaddr *asbr, uint16_t *number)
{
	if (!instance->config.asbr_filtering)
		return false;
	for (size_t i = 0; as_route && i < as_route->attrs->communities.count; i++)
		if (mvpn_as_route_import(&as_route->attrs->communities.items[i], asbr, number))
			return true;
	return false;
}

struct ipaddr mvpn_join_recipient(const struct mvpn_instance *instance, afi_t afi,
				  const struct mvpn_candidate *upstream)
{
	struct ipaddr asbr;
	uint16_t number;

	return find_filter(instance, mvpn_join_as_route(instance, afi, upstream), &asbr, &number)
		       ? asbr
		       : upstream->pe;
}

/* Draft section 2.2.1: the PE's Intra-AS I-PMSI A-D route, or any of its S-PMSI A-D routes. */
static const struct mvpn_rib_path *route_of_pe(const struct mvpn_instance *instance, afi_t afi,
					       const struct ipaddr *pe)
{
	struct mvpn_query selective = mvpn_query_type(MVPN_ROUTE_SPMSI, afi);
	const struct mvpn_rib_path *route = mvpn_rib_member(instance, afi, pe);

	if (route)
		return route;
	while ((route = mvpn_query_next(instance, &selective)))
		if (ipaddr_is_same(&route->nlri.originator, pe))
			break;
	return route;
}

/* Returns whether there is a route to follow. */
static bool follow(const struct mvpn_instance *instance, const struct mvpn_rib_path *as_route,
		   const struct ipaddr *pe, struct mvpn_route *join, struct mvpn_draft *draft)
{
	const struct mvpn_rib_path *guide = as_route ?: route_of_pe(instance, join->nlri.afi, pe);

	if (!guide)
		return false;
	join->nlri.rd = guide->nlri.rd;
	if (as_route)
		mvpn_draft_add(draft, mvpn_address_target(&as_route->attrs->nexthop, 0));
	else
		join->nlri.source_as = 0;
	if (guide->neighbor->external)
		join->scope = (struct mvpn_scope){ MVPN_SCOPE_NEIGHBOR, guide->neighbor->name };
	return true;
}

bool mvpn_join_set(struct mvpn_instance *instance, struct mvpn_advert **slot, struct mvpn_nlri nlri,
		   const struct mvpn_candidate *upstream)
{
	const struct mvpn_rib_path *as_route = mvpn_join_as_route(instance, nlri.afi, upstream);
	bool follows = instance->config.joins_follow_routes && mvpn_in_other_as(instance, upstream);
	struct mvpn_router *router = instance->router;
	struct mvpn_route join = { .nlri = nlri };
	struct ipaddr recipient = upstream->pe;
	uint16_t number = upstream->import_number;
	struct mvpn_draft draft;

	join.nlri.rd = find_filter(instance, as_route, &recipient, &number) ? as_route->nlri.rd
									    : upstream->rd;
	join.nlri.source_as = upstream->source_as ?: router->speaker.as;
	if (instance->global) { /* RFC 7716 sections 2.1 and 2.2 */
		join.nlri.rd = (struct mvpn_rd){};
		number = 0;
		follows = false; /* Every PE has the same RD, so there is nothing to follow. */
	}
	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add(&draft, mvpn_address_target(&recipient, number));
	if (follows && !follow(instance, as_route, &upstream->pe, &join, &draft)) {
		mvpn_advert_clear(router, slot);
		return false;
	}
	join.attrs = draft.attrs;
	mvpn_advert_set_route(router, slot, &join);
	return true;
}

void mvpn_joins_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri)
{
	if (nlri->type == MVPN_ROUTE_INTER_AS_IPMSI ||
	    (instance->config.joins_follow_routes &&
	     (nlri->type == MVPN_ROUTE_INTRA_AS_IPMSI ||
	      (nlri->type == MVPN_ROUTE_SPMSI &&
	       !mvpn_rib_member(instance, nlri->afi, &nlri->originator)))))
		mvpn_queue(instance->router, &instance->all_flows_task);
}

void mvpn_joins_touch_flows(struct mvpn_instance *instance)
{
	const struct mvpn_rib_path *join;

	for (int i = 0; instance->active && i < MVPN_FAMILIES; i++) {
		afi_t afi = mvpn_family_afi(i);
		struct mvpn_query shared = mvpn_query_type(MVPN_ROUTE_SHARED_JOIN, afi);
		struct mvpn_query sources = mvpn_query_type(MVPN_ROUTE_SOURCE_JOIN, afi);

		while ((join = mvpn_query_next(instance, &shared)))
			mvpn_flow_touch(instance, &MVPN_ANY, &join->nlri.group);
		while ((join = mvpn_query_next(instance, &sources)))
			mvpn_flow_touch(instance, &join->nlri.source, &join->nlri.group);
	}
}
