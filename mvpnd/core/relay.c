// SPDX-License-Identifier: GPL-2.0-or-later
/* The stitch of a route that we have received, or made up as if we had. */
#include <zebra.h>

#include "mvpnd/core/convert.h"
#include "mvpnd/core/legacy.h"
#include "mvpnd/core/router.h"

const struct mvpn_rib_path *mvpn_stitch_route(const struct mvpn_stitch *stitch)
{
	struct mvpn_query query = { stitch->nlri, MVPN_BY_ROUTE };

	return mvpn_query_next(stitch->instance, &query);
}

/* Where a region's border routers have RDs of their own, that is the route with the highest. */
const struct mvpn_rib_path *mvpn_region_route(const struct mvpn_instance *instance,
					      const struct mvpn_nlri *like)
{
	struct mvpn_query routes = mvpn_query_type(MVPN_ROUTE_INTER_AS_IPMSI, like->afi);
	const struct mvpn_rib_path *route, *chosen = NULL;

	while ((route = mvpn_query_next(instance, &routes)))
		if (memcmp(route->nlri.domain, like->domain, sizeof(like->domain)) == 0)
			chosen = route;
	return chosen;
}

static void set_local(struct mvpn_stitch *stitch, bool local,
		      const struct mvpn_termination_state *before)
{
	if (local != stitch->local || (local && before != stitch->inlet.termination))
		mvpn_queue(stitch->router, &stitch->instance->all_flows_task);
	stitch->local = local;
}

static void finish(struct mvpn_stitch *stitch)
{
	if (!mvpn_outlets_finish(&stitch->outlets))
		return;
	mvpn_convert_stitch_changed(stitch);
	mvpn_crossing_receivers_changed(stitch);
}

/* RFC 9572 section 5.2. Its packets, and those toward its PE, go by the trunks. */
static bool relay_member(struct mvpn_stitch *stitch, const struct mvpn_rib_path *route)
{
	struct mvpn_instance *instance = stitch->instance;
	const struct mvpn_stitch *trunk =
		mvpn_trunk_of(instance, stitch->upstream, route->nlri.afi);
	const struct mvpn_termination_state *before = stitch->inlet.termination;
	bool asks = route->attrs->pmsi.flags & MVPN_PMSI_LEAF_INFO;
	bool local = mvpn_has_sites(instance);

	if (!trunk && !asks)
		return false;
	mvpn_each_region (stitch->router, region)
		if (trunk)
			mvpn_trunk_pass_on(trunk, stitch, route, region);
	finish(stitch);

	if (asks && (local || (trunk && mvpn_outlets_wanted(&trunk->outlets))))
		mvpn_inlet_join(&stitch->inlet, instance, &stitch->task, route);
	else
		mvpn_inlet_close(&stitch->inlet, stitch->router);
	/* The crossing has the trees. */
	if (stitch->inlet.termination && !mvpn_path_is_tree(route))
		mvpn_termination_switch(stitch->inlet.termination,
					trunk ? mvpn_crossing_switching(trunk->crossing, route)
					      : (struct mvpn_switching){});
	set_local(stitch, asks && local, before);
	return true;
}

/* RFC 8534 section 5.3. We ask for no answers by flow, and so give none. */
static void pass_on(struct mvpn_stitch *stitch, struct mvpn_outlet *outlet,
		    const struct mvpn_rib_path *route)
{
	const struct mvpn_pmsi *pmsi = &route->attrs->pmsi;
	struct mvpn_draft draft;

	mvpn_outlet_open(outlet, &stitch->nlri, pmsi->type != MVPN_TUNNEL_NONE);
	mvpn_outlet_draft(outlet, route, &draft);
	if (stitch->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI)
		mvpn_legacy_serve(stitch, outlet, &draft);
	if (pmsi->type == MVPN_TUNNEL_NONE && route->attrs->has_pmsi) {
		draft.attrs.has_pmsi = true;
		draft.attrs.pmsi.flags =
			pmsi->flags & MVPN_PMSI_LEAF_FLAGS ? MVPN_PMSI_LEAF_INFO : 0;
	}
	if (pmsi->type == MVPN_TUNNEL_NONE || mvpn_outlet_describe(outlet, &draft))
		mvpn_outlet_advertise(outlet, &stitch->nlri, &draft, true);
}

/* Whether a route goes no further than this router, though it came from a region. */
static bool stops_here(const struct mvpn_stitch *stitch, const struct mvpn_rib_path *route)
{
	const struct mvpn_region *region = mvpn_region_of(stitch->router, route);

	/* C-multicast draft section 2.4.2: we receive its flows as an egress PE does. */
	return !region || (route->nlri.type == MVPN_ROUTE_SPMSI &&
			   region == mvpn_filtered_region(stitch->instance));
}

/* route is the one to pass on. Without one, the base decides where the segments go. */
static void update_outlets(struct mvpn_stitch *stitch, const struct mvpn_rib_path *route,
			   const struct mvpn_base *base)
{
	if (!mvpn_is_border(stitch->instance) || (route && stops_here(stitch, route)))
		return;
	mvpn_each_region (stitch->router, region) {
		struct mvpn_outlet *outlet;

		if (region == stitch->upstream || (!route && !mvpn_base_serves(base, region)))
			continue;
		outlet = mvpn_outlet_get(&stitch->outlets, region);
		if (route || mvpn_convert_takes_answers(stitch, base, outlet))
			mvpn_stitch_take_answers(stitch, outlet);
		if (base->stitch)
			mvpn_convert_joins(stitch, base, outlet);
		if (route)
			pass_on(stitch, outlet, route);
		else
			mvpn_convert_advertise(stitch, base, outlet);
	}
}

/* RFC 9572 section 5.1: we are a leaf upstream only while we have leaves ourselves. */
static void update_inlet(struct mvpn_stitch *stitch, const struct mvpn_rib_path *route)
{
	const struct mvpn_termination_state *before = stitch->inlet.termination;
	bool inclusive = stitch->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI;
	bool local = inclusive && mvpn_has_sites(stitch->instance) &&
		     route == mvpn_region_route(stitch->instance, &stitch->nlri);
	uint32_t list = mvpn_outlets_list(&stitch->outlets);

	if (route && (local || mvpn_outlets_wanted(&stitch->outlets)))
		mvpn_inlet_join(&stitch->inlet, stitch->instance, &stitch->task, route);
	else if (route && list)
		mvpn_inlet_leave(&stitch->inlet, stitch->router);
	else
		mvpn_inlet_close(&stitch->inlet, stitch->router);
	mvpn_inlet_switch(&stitch->inlet, &stitch->nlri, list,
			  inclusive && list && mvpn_base_is_reached(route));
	if (inclusive && before != stitch->inlet.termination)
		mvpn_convert_stitch_changed(stitch);
	set_local(stitch, local, before);
}

bool mvpn_relay_update(struct mvpn_stitch *stitch)
{
	const struct mvpn_rib_path *route = mvpn_stitch_route(stitch);
	struct mvpn_base base = {};
	struct mvpn_made_up room;

	if (stitch->nlri.type == MVPN_ROUTE_SPMSI) {
		if (!mvpn_is_border(stitch->instance))
			return false;
		route = mvpn_convert_base(stitch, route, &base);
	} else if (stitch->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI &&
		   mvpn_region_named_by(stitch->instance, &stitch->nlri)) {
		return false;
	}
	if (!route && !base.stitch)
		return false;
	stitch->upstream = route ? mvpn_region_of(stitch->router, route) : base.stitch->upstream;
	if (stitch->nlri.type == MVPN_ROUTE_INTRA_AS_IPMSI)
		return relay_member(stitch, route);

	stitch->made_up = !route;
	stitch->asked = false;
	update_outlets(stitch, route, &base);
	finish(stitch);
	update_inlet(stitch, route ?: mvpn_convert_upstream(stitch, &base, &room));
	mvpn_convert_back(stitch, &base, route);
	mvpn_outlets_trim(&stitch->outlets);
	return route || base.announced || stitch->asked || mvpn_outlets_linger(&stitch->outlets);
}
