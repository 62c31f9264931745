// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/convert.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

static bool is_joinable(const struct mvpn_selector *flows)
{
	if (flows->afi == AFI_L2VPN)
		return mvpn_evi_can_join(flows);
	return IS_IPADDR_NONE(&flows->source) && mvpn_is_routed_group(&flows->group);
}

static struct ipaddr originator_of(const struct mvpn_rib_path *route)
{
	struct mvpn_communities communities = route->attrs->communities;
	struct ipaddr originator = route->nlri.originator;
	uint16_t number;

	for (size_t i = 0; IS_IPADDR_NONE(&originator) && i < communities.count; i++)
		if (mvpn_as_route_import(&communities.items[i], &originator, &number))
			break;
	return mvpn_address(&originator);
}

bool mvpn_base_is_reached(const struct mvpn_rib_path *route)
{
	struct ipaddr originator = originator_of(route);

	return mvpn_is_rooted_at(route, &originator);
}

bool mvpn_is_aggregator(const struct mvpn_instance *instance, afi_t afi,
			const struct ipaddr *router)
{
	struct mvpn_query routes = mvpn_query_type(MVPN_ROUTE_INTER_AS_IPMSI, afi);
	const struct mvpn_rib_path *route;

	while ((route = mvpn_query_next(instance, &routes))) {
		struct ipaddr originator = originator_of(route);

		if (ipaddr_is_same(&originator, router))
			return true;
	}
	return false;
}

/* Returns the originator of the routes that are made up from a stitch; MVPN_ANY if it is no base.
 */
static struct ipaddr as_base(struct mvpn_stitch *stitch, struct mvpn_base *base)
{
	const struct mvpn_stitch *trunk;

	*base = (struct mvpn_base){ stitch, .segments = &stitch->outlets };
	if (!stitch->instance || !stitch->outlets.first || !stitch->nlri.type ||
	    stitch->nlri.type > MVPN_ROUTE_INTER_AS_IPMSI)
		return MVPN_ANY;
	if (stitch->crossing)
		return stitch->router->address;
	base->route = mvpn_stitch_route(stitch);
	trunk = mvpn_trunk_of(stitch->instance, stitch->upstream, stitch->nlri.afi);
	if (!base->route || !trunk)
		return MVPN_ANY;
	if (stitch->nlri.type == MVPN_ROUTE_INTRA_AS_IPMSI)
		base->segments = &trunk->outlets;
	return originator_of(base->route);
}

/* Draft section 2.5.2 */
static bool find_base(struct mvpn_router *router, const struct mvpn_nlri *nlri,
		      struct mvpn_base *base)
{
	struct mvpn_selector flows = mvpn_selector_of(nlri);
	struct mvpn_stitch *at = NULL;

	while (nlri->type == MVPN_ROUTE_SPMSI && is_joinable(&flows) &&
	       (at = mvpn_stitch_next(router, nlri, at)) && at->nlri.type < MVPN_ROUTE_SPMSI) {
		struct ipaddr originator = as_base(at, base);

		if (!IS_IPADDR_NONE(&originator) && ipaddr_is_same(&originator, &nlri->originator))
			return true;
	}
	*base = (struct mvpn_base){};
	return false;
}

struct mvpn_instance *mvpn_convert_instance(struct mvpn_router *router,
					    const struct mvpn_nlri *nlri)
{
	struct mvpn_base base;

	return find_base(router, nlri, &base) ? base.stitch->instance : NULL;
}

bool mvpn_convert_is_spare(struct mvpn_router *router, const struct mvpn_rib_path *route)
{
	struct mvpn_stitch *at = NULL;

	if (!mvpn_is_converted(router, route))
		return false;
	while ((at = mvpn_stitch_next(router, &route->nlri, at)) &&
	       at->nlri.type < MVPN_ROUTE_SPMSI)
		if (at->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI)
			return !at->local;
	return false;
}

const struct mvpn_rib_path *mvpn_convert_base(const struct mvpn_stitch *stitch,
					      const struct mvpn_rib_path *received,
					      struct mvpn_base *base)
{
	struct mvpn_query paths = { stitch->nlri, MVPN_BY_ROUTE, true };
	const struct mvpn_rib_path *path;

	if (find_base(stitch->router, &stitch->nlri, base) &&
	    base->stitch->instance != stitch->instance)
		*base = (struct mvpn_base){};
	if (received && !mvpn_is_converted(stitch->router, received))
		return received;
	while (base->route && (path = mvpn_query_next(stitch->instance, &paths)))
		if (mvpn_region_of(stitch->router, path) == base->stitch->upstream &&
		    (!base->announced || path == received))
			base->announced = path;
	return NULL;
}

bool mvpn_base_serves(const struct mvpn_base *base, const struct mvpn_region *region)
{
	return base->stitch && mvpn_outlet_find(&base->stitch->outlets, region);
}

/* On some trees a join only calls for the route, which its sender then answers. */
static void add_stand_in(struct mvpn_outlet *outlet, struct mvpn_leaf leaf, bool only_calls)
{
	leaf.stand_in = true;
	if (only_calls)
		outlet->wanted = true;
	else
		mvpn_outlet_add_leaf(outlet, leaf);
}

static struct mvpn_query joins_for(const struct mvpn_selector *flows)
{
	bool evpn = flows->afi == AFI_L2VPN;
	struct mvpn_query joins =
		mvpn_query(evpn ? MVPN_ROUTE_SMET : MVPN_ROUTE_SHARED_JOIN, flows, NULL);

	if (!evpn)
		joins.depth = MVPN_BY_GROUP;
	joins.all_paths = true;
	return joins;
}

/* A PE that excludes a source filters it itself: the join for its group brings it all the same. */
static bool counts(const struct mvpn_stitch *stitch, const struct mvpn_base *base,
		   const struct mvpn_rib_path *join)
{
	struct mvpn_selector flows = mvpn_selector_of(&join->nlri);

	if (mvpn_is_converted(stitch->router, join))
		return !base->route && mvpn_converted_for_us(stitch->router, join);
	return join->nlri.afi == AFI_L2VPN ? !mvpn_smet_excludes(&flows, join->attrs->evpn.flags)
					   : mvpn_bidir_is_untargeted(stitch->instance, join);
}

static void add_joins(struct mvpn_stitch *stitch, const struct mvpn_base *base,
		      const struct mvpn_outlet *segment, struct mvpn_outlet *outlet,
		      bool only_calls)
{
	struct mvpn_selector flows = mvpn_selector_of(&stitch->nlri);
	struct mvpn_query joins = joins_for(&flows);
	const struct mvpn_rib_path *join;

	while ((join = mvpn_query_next(stitch->instance, &joins))) {
		struct ipaddr sender = flows.afi == AFI_L2VPN
					       ? join->nlri.originator
					       : mvpn_bidir_originator(stitch->instance, join);
		const struct mvpn_leaf *known = mvpn_leaf_find(&segment->leaves, &sender);
		struct mvpn_leaf leaf;

		if (!known || known->until ||
		    mvpn_region_of(stitch->router, join) != outlet->region ||
		    !counts(stitch, base, join))
			continue;
		leaf = *known;
		if (leaf.problem && flows.afi != AFI_L2VPN &&
		    mvpn_bidir_branch(stitch->instance, join, &sender, &leaf.branch))
			leaf.problem = NULL;
		add_stand_in(outlet, leaf, only_calls);
	}
}

/* RFC 9251 section 8: a PE without a proxy gets every group. */
static void add_pes_without_proxy(struct mvpn_stitch *stitch, const struct mvpn_outlet *segment,
				  struct mvpn_outlet *outlet, bool only_calls)
{
	const struct mvpn_leaf *leaf;

	frr_each (mvpn_leaves_const, &segment->leaves, leaf) {
		const struct mvpn_rib_path *imet =
			mvpn_rib_member(stitch->instance, AFI_L2VPN, &leaf->address);

		if (imet && !leaf->until && mvpn_is_first_segment(imet) &&
		    !(mvpn_imet_has_proxy(imet, AFI_IP) && mvpn_imet_has_proxy(imet, AFI_IP6)))
			add_stand_in(outlet, *leaf, only_calls);
	}
}

/* A packet takes only the most specific tunnel, so that has the leaves of the wider ones too. */
static void add_wider(struct mvpn_stitch *stitch, struct mvpn_outlet *outlet, bool only_calls)
{
	struct mvpn_nlri nlri = stitch->nlri;
	struct ipaddr *fields[] = { &nlri.source, &nlri.group };

	for (size_t i = 0; i < array_size(fields); i++) {
		const struct mvpn_stitch *wider;
		const struct mvpn_outlet *same;
		const struct mvpn_leaf *leaf;

		if (IS_IPADDR_NONE(fields[i]))
			continue;
		*fields[i] = MVPN_ANY;
		wider = mvpn_stitch_find(stitch->router, &nlri);
		same = wider ? mvpn_outlet_find(&wider->outlets, outlet->region) : NULL;
		if (!same || !same->wanted)
			continue;
		outlet->wanted = true;
		frr_each (mvpn_leaves_const, &same->leaves, leaf)
			if (!leaf->until)
				add_stand_in(outlet, *leaf, only_calls);
	}
}

static uint8_t segment_type(const struct mvpn_stitch *stitch, const struct mvpn_outlet *outlet)
{
	return mvpn_region_tunnel(stitch->instance, outlet->region, &stitch->nlri).type;
}

/*
 * Leaves answer a made-up route for as long as we advertise it. Once the region has taken another
 * parent for the base, they must not keep it alive, or it would hide that parent's.
 */
bool mvpn_convert_takes_answers(const struct mvpn_stitch *stitch, const struct mvpn_base *base,
				const struct mvpn_outlet *outlet)
{
	const struct mvpn_outlet *segment = mvpn_outlet_find(base->segments, outlet->region);

	return mvpn_tunnel_replicates(segment_type(stitch, outlet)) || !segment ||
	       !segment->rooted.ops || segment->wanted;
}

/* Draft section 2.5.1 */
void mvpn_convert_joins(struct mvpn_stitch *stitch, const struct mvpn_base *base,
			struct mvpn_outlet *outlet)
{
	const struct mvpn_outlet *segment = mvpn_outlet_find(base->segments, outlet->region);
	bool only_calls = !mvpn_tunnel_joins_name_leaves(segment_type(stitch, outlet));
	bool evpn = stitch->nlri.afi == AFI_L2VPN;

	if (!segment || !mvpn_base_serves(base, outlet->region))
		return;
	add_joins(stitch, base, segment, outlet, only_calls);
	if (evpn && IS_IPADDR_NONE(&stitch->nlri.group))
		add_pes_without_proxy(stitch, segment, outlet, only_calls);
	stitch->asked |= outlet->wanted;
	if (evpn)
		add_wider(stitch, outlet, only_calls);
}

/* Draft sections 2.5.1, 2.5.4 and 2.5.5. The flag tells other border routers not to pass it on. */
void mvpn_convert_advertise(struct mvpn_stitch *stitch, const struct mvpn_base *base,
			    struct mvpn_outlet *outlet)
{
	struct mvpn_instance *instance = stitch->instance;
	struct mvpn_router *router = stitch->router;
	bool tree = !mvpn_tunnel_replicates(segment_type(stitch, outlet));
	struct mvpn_draft draft;

	mvpn_outlet_open(outlet, &stitch->nlri, !tree || outlet->wanted);
	if (!tree || !outlet->wanted) {
		mvpn_advert_clear(router, &outlet->route);
		return;
	}
	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add_all(&draft, mvpn_instance_family(instance, stitch->nlri.afi)->export);
	mvpn_draft_add(&draft, mvpn_converted_flag(router));
	if (mvpn_outlet_describe(outlet, &draft))
		mvpn_outlet_advertise(outlet, &stitch->nlri, &draft, false);
}

const struct mvpn_rib_path *mvpn_convert_upstream(const struct mvpn_stitch *stitch,
						  const struct mvpn_base *base,
						  struct mvpn_made_up *room)
{
	if (base->announced)
		return base->announced;
	if (!base->route || mvpn_base_is_reached(base->route) || !stitch->asked)
		return NULL;
	room->attrs = *base->route->attrs;
	room->attrs.pmsi.flags = MVPN_PMSI_LEAF_INFO;
	/* The parent names a tree once it has our answer. */
	if (mvpn_path_is_tree(base->route))
		room->attrs.pmsi.type = MVPN_TUNNEL_NONE;
	room->path = (struct mvpn_rib_path){ .nlri = stitch->nlri,
					     .attrs = &room->attrs,
					     .neighbor = base->route->neighbor };
	return &room->path;
}

/* Draft sections 2.5.3 and 2.5.4 */
void mvpn_convert_back(struct mvpn_stitch *stitch, const struct mvpn_base *base,
		       const struct mvpn_rib_path *real)
{
	bool ingress = base->stitch && (!base->route || mvpn_base_is_reached(base->route));
	bool aggregated =
		ingress && base->route && base->route->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI;
	const struct mvpn_termination_state *shared = NULL;
	struct ipaddr aggregator = aggregated ? stitch->nlri.originator : MVPN_ANY;

	if (aggregated)
		shared = base->stitch->inlet.termination;
	else if (ingress && mvpn_crossing_find(stitch->instance, base->stitch->upstream))
		shared = mvpn_crossing_find(stitch->instance, base->stitch->upstream)->label;
	if (real && real->attrs->pmsi.type == MVPN_TUNNEL_NONE)
		shared = NULL;
	mvpn_claim_set(&stitch->claim, stitch->instance, shared ? shared->switching.context : 0,
		       &stitch->nlri, mvpn_outlets_list(&stitch->outlets));
	if (ingress && stitch->asked)
		mvpn_conversion_enter(stitch, &aggregator);
	else
		mvpn_conversion_leave(stitch);
}

static void make_up(struct mvpn_stitch *candidate, const struct mvpn_selector *flows)
{
	struct mvpn_nlri nlri = mvpn_selector_nlri(flows, MVPN_ROUTE_SPMSI);
	struct mvpn_base base;

	nlri.originator = as_base(candidate, &base);
	nlri.rd = candidate->nlri.rd;
	nlri.ethernet_tag = candidate->nlri.ethernet_tag;
	if (!IS_IPADDR_NONE(&nlri.originator) && flows->afi == candidate->nlri.afi)
		mvpn_stitch_touch(candidate->instance, &nlri);
}

static struct mvpn_selector flows_of(const struct mvpn_nlri *join)
{
	struct mvpn_selector flows = mvpn_selector_of(join);

	if (join->type == MVPN_ROUTE_SHARED_JOIN)
		flows.source = MVPN_ANY;
	return flows;
}

void mvpn_convert_join_changed(struct mvpn_instance *instance, const struct mvpn_nlri *join)
{
	struct mvpn_selector flows = flows_of(join);

	for (int type = MVPN_ROUTE_INTRA_AS_IPMSI; type <= MVPN_ROUTE_INTER_AS_IPMSI; type++) {
		struct mvpn_query routes = mvpn_query_type(type, join->afi);
		const struct mvpn_rib_path *route;

		while ((route = mvpn_query_next(instance, &routes))) {
			struct mvpn_stitch *base = mvpn_stitch_find(instance->router, &route->nlri);

			if (base)
				make_up(base, &flows);
		}
	}
	mvpn_each_crossing (instance, crossing)
		if (crossing->trunk[mvpn_family(join->afi)])
			make_up(crossing->trunk[mvpn_family(join->afi)], &flows);
}

static void make_up_all(struct mvpn_stitch *base)
{
	afi_t afi = base->nlri.afi;
	struct mvpn_query joins =
		mvpn_query_type(afi == AFI_L2VPN ? MVPN_ROUTE_SMET : MVPN_ROUTE_SHARED_JOIN, afi);
	const struct mvpn_rib_path *join;

	while ((join = mvpn_query_next(base->instance, &joins))) {
		struct mvpn_selector flows = flows_of(&join->nlri);

		make_up(base, &flows);
	}
	if (afi == AFI_L2VPN)
		make_up(base, &(struct mvpn_selector){ .afi = afi });
}

/* The stitches that follow one in the table are those that rest on it. */
static void touch_narrower(struct mvpn_stitch *stitch)
{
	const struct mvpn_nlri *nlri = &stitch->nlri;
	struct mvpn_stitch *at = stitch;

	while ((at = mvpn_stitch_next(stitch->router, nlri, at)) &&
	       (IS_IPADDR_NONE(&nlri->group) || ipaddr_is_same(&nlri->group, &at->nlri.group)))
		if (at->nlri.type == MVPN_ROUTE_SPMSI)
			mvpn_queue(stitch->router, &at->task);
}

void mvpn_convert_stitch_changed(struct mvpn_stitch *stitch)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, stitch->nlri.afi);
	const struct mvpn_rib_path *member;

	if (stitch->nlri.type == MVPN_ROUTE_SPMSI) {
		if (stitch->nlri.afi == AFI_L2VPN && IS_IPADDR_NONE(&stitch->nlri.source))
			touch_narrower(stitch);
	} else if (stitch->nlri.type) {
		make_up_all(stitch);
		touch_narrower(stitch);
	} else {
		/* A trunk without a route has the leaves of all its region's per-PE routes. */
		while ((member = mvpn_query_next(stitch->instance, &members))) {
			struct mvpn_stitch *base = mvpn_stitch_find(stitch->router, &member->nlri);

			if (base && base->instance && base->upstream == stitch->upstream)
				make_up_all(base);
		}
	}
}
