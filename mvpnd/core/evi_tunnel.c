// SPDX-License-Identifier: GPL-2.0-or-later
/* Which SMET routes and memberships match which selective tunnel of an EVI. */
#include <zebra.h>

#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

static bool covers(const struct mvpn_selector *wide, const struct mvpn_selector *narrow)
{
	return (IS_IPADDR_NONE(&wide->group) || ipaddr_is_same(&wide->group, &narrow->group)) &&
	       (IS_IPADDR_NONE(&wide->source) || ipaddr_is_same(&wide->source, &narrow->source));
}

/* The routes for a group, or for all groups, whatever their source. */
static struct mvpn_query routes_within(uint8_t type, const struct ipaddr *group)
{
	struct mvpn_selector flows = mvpn_evi_selector(&MVPN_ANY, group);
	struct mvpn_query routes = mvpn_query(type, &flows, NULL);

	routes.depth = IS_IPADDR_NONE(group) ? MVPN_BY_TYPE : MVPN_BY_GROUP;
	return routes;
}

void mvpn_evi_tunnels_touch(struct mvpn_instance *instance, const struct mvpn_selector *flows)
{
	struct mvpn_selector matches[MVPN_MATCHES];
	struct mvpn_selective key, *tunnel;

	mvpn_selector_matches(flows, matches);
	for (int i = 0; i < MVPN_MATCHES; i++)
		mvpn_selective_touch(instance, &matches[i]);
	key.selector = *flows;
	for (tunnel = mvpn_selectives_find_gteq(&instance->selectives, &key);
	     tunnel && covers(flows, &tunnel->selector);
	     tunnel = mvpn_selectives_next(&instance->selectives, tunnel))
		mvpn_queue(instance->router, &tunnel->task);
}

static bool stand_ins_of_flow(struct mvpn_selective *tunnel, mvpn_stand_in_fn each)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	const struct mvpn_rib_path *imet;
	bool any = false;

	while ((imet = mvpn_query_next(tunnel->instance, &members))) {
		enum mvpn_interest interest =
			mvpn_smet_interest(tunnel->instance, imet, &tunnel->selector);

		if (interest == MVPN_INTEREST_SOURCE || interest == MVPN_INTEREST_GROUP ||
		    interest == MVPN_INTEREST_ALL)
			any |= each(tunnel, imet);
	}
	return any;
}

/* RFC 7117 section 8.3: a wildcard matches only what no more specific tunnel does. */
static bool matches_wildcard(struct mvpn_selective *tunnel, const struct mvpn_rib_path *smet)
{
	struct mvpn_selector flows = mvpn_selector_of(&smet->nlri);

	if (mvpn_smet_excludes(&flows, smet->attrs->evpn.flags))
		flows.source = MVPN_ANY;
	if (covers(&flows, &tunnel->selector))
		return true;
	return tunnel->carries ? mvpn_selective_match(tunnel->instance, &flows) == tunnel
			       : covers(&tunnel->selector, &flows);
}

static bool stand_ins_among(struct mvpn_selective *tunnel, struct mvpn_query routes,
			    mvpn_stand_in_fn each)
{
	const struct mvpn_rib_path *smet, *imet;
	bool any = false;

	while ((smet = mvpn_query_next(tunnel->instance, &routes))) {
		imet = mvpn_rib_member(tunnel->instance, AFI_L2VPN, &smet->nlri.originator);
		if (imet && matches_wildcard(tunnel, smet))
			any |= each(tunnel, imet);
	}
	return any;
}

/* RFC 9572 section 4 */
bool mvpn_evi_stand_ins(struct mvpn_selective *tunnel, mvpn_stand_in_fn each)
{
	struct mvpn_selector all = mvpn_evi_selector(&MVPN_ANY, &MVPN_ANY);
	const struct mvpn_selector *flows = &tunnel->selector;
	bool any;

	if (!IS_IPADDR_NONE(&flows->source) && !IS_IPADDR_NONE(&flows->group))
		return stand_ins_of_flow(tunnel, each);
	any = stand_ins_among(tunnel, routes_within(MVPN_ROUTE_SMET, &flows->group), each);
	if (!IS_IPADDR_NONE(&flows->group))
		any |= stand_ins_among(tunnel, mvpn_query(MVPN_ROUTE_SMET, &all, NULL), each);
	return any;
}

/*
 * RFC 9572 section 4 lets us leave the Leaf A-D route out. We do where it would add nothing to
 * our IMET route: never on an SR tree (RFC 10018 section 4.1.3.2), nor toward a segmentation point.
 */
static bool smet_is_answer(struct mvpn_flow *flow, struct mvpn_match match)
{
	const struct mvpn_rib_path *route = match.reception ?: match.tracking;
	const struct mvpn_instance *instance = flow->instance;
	const struct mvpn_instance_config *config = &instance->config;
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);
	struct mvpn_tunnel_config wanted;

	/* What comes under a border router's IMET label goes on into its other regions. */
	if (mvpn_is_border(instance))
		return false;
	if (!flow->smet.local || config->evi.has_smet_rd ||
	    !ipaddr_is_same(&route->attrs->nexthop, &route->nlri.originator))
		return false;
	if (route->attrs->pmsi.type == MVPN_TUNNEL_NONE)
		return true;
	if (mvpn_path_is_tree(route))
		return mvpn_tree_takes_join(instance, route, instance->inclusive[0].route);
	wanted = mvpn_policy_tunnel(config, &flows, *instance->router->config.locator);
	return mvpn_tunnel_replicates(route->attrs->pmsi.type) &&
	       mvpn_tunnel_replicates(config->inclusive.type) &&
	       wanted.encap == config->inclusive.encap;
}

/* Roots reach a VTEP by its IMET route, unless their tunnel is one for VXLAN. */
static bool needs_no_answer(struct mvpn_flow *flow, struct mvpn_match match)
{
	const struct mvpn_tunnel_ops *ops =
		match.reception ? mvpn_tunnel_ops(match.reception->attrs->pmsi.type) : NULL;

	return (flow->instance->evi.vni && !(ops && ops->under_vxlan)) ||
	       smet_is_answer(flow, match);
}

static bool is_excluded(struct mvpn_instance *instance, const struct mvpn_selector *flows)
{
	const struct mvpn_flow *flow = mvpn_flow_lookup(instance, flows);

	return flow && mvpn_smet_excludes(flows, flow->smet.local);
}

/* RFC 7117 section 8.3: to want any source is to want each source's tunnel. */
static void answer_narrower(struct mvpn_flow *flow)
{
	struct mvpn_query routes = routes_within(MVPN_ROUTE_SPMSI, &flow->selector.group);
	const struct mvpn_rib_path *route;

	while ((route = mvpn_query_next(flow->instance, &routes))) {
		struct mvpn_selector flows = mvpn_selector_of(&route->nlri);
		const struct mvpn_pmsi *pmsi = &route->attrs->pmsi;

		if (!mvpn_selector_cmp(&flows, &flow->selector) ||
		    (pmsi->type == MVPN_TUNNEL_NONE && !(pmsi->flags & MVPN_PMSI_LEAF_INFO)) ||
		    (!IS_IPADDR_NONE(&flow->selector.group) && is_excluded(flow->instance, &flows)))
			continue;
		mvpn_receive_answer(flow, route, needs_no_answer);
	}
}

bool mvpn_evi_answer(struct mvpn_flow *flow)
{
	const struct mvpn_instance *instance = flow->instance;
	bool wanted = flow->smet.local && !mvpn_smet_excludes(&flow->selector, flow->smet.local);

	/* Without a proxy we do not know what the hosts want, and take everything. */
	if (IS_IPADDR_NONE(&flow->selector.group) && !instance->evi.proxying)
		wanted = true;
	if (!wanted)
		return false;
	mvpn_receive_answer_roots(flow, needs_no_answer);
	if (mvpn_flow_any_source(flow))
		answer_narrower(flow);
	return true;
}
