// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One copy of a flow that two PEs send into the same inter-AS tunnel (C-multicast draft section
 * 2.4): either the egress PE tells the copies apart by label, or the ingress ASBR passes only one.
 */
#include <zebra.h>

#include "mvpnd/core/join.h"
#include "mvpnd/core/router.h"

static const struct mvpn_rib_path *as_route(const struct mvpn_flow *flow)
{
	const struct mvpn_source_state *source = flow->source;

	for (unsigned int i = 0; source && i < source->count; i++)
		if (ipaddr_is_same(&source->candidates[i].pe, &flow->receiving.upstream))
			return mvpn_join_as_route(flow->instance, flow->selector.afi,
						  &source->candidates[i]);
	return NULL;
}

static bool is_aggregated_away(const struct mvpn_instance *instance, afi_t afi,
			       const struct mvpn_rib_path *member)
{
	struct mvpn_query regions = mvpn_query_type(MVPN_ROUTE_INTER_AS_IPMSI, afi);

	return !member && mvpn_query_next(instance, &regions);
}

const struct mvpn_stitch *mvpn_flow_stitch(const struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_rib_path *member =
		mvpn_rib_member(instance, flow->selector.afi, &flow->receiving.upstream);
	const struct mvpn_rib_path *route = member ?: as_route(flow);
	const struct mvpn_stitch *stitch =
		route && !mvpn_path_is_tree(member)
			? mvpn_stitch_find(instance->router, &route->nlri)
			: NULL;

	return stitch && stitch->instance == instance && stitch->local ? stitch : NULL;
}

bool mvpn_accept_segment(const struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	struct mvpn_instance *instance = flow->instance;
	const struct ipaddr *pe = &flow->receiving.upstream;
	afi_t afi = flow->selector.afi;
	const struct mvpn_rib_path *member = mvpn_rib_member(instance, afi, pe);
	const struct mvpn_rib_path *route = member ?: as_route(flow);
	const struct mvpn_stitch *stitch = mvpn_flow_stitch(flow);
	const struct mvpn_region *region = member ? mvpn_region_of(instance->router, member) : NULL;
	const struct mvpn_termination_state *termination;

	/* No route says in which region of our own AS a PE is. */
	if (!route && is_aggregated_away(instance, afi, member)) {
		entry->from |= MVPN_FROM_ANY_TUNNEL;
		return true;
	}
	if (region)
		entry->from_inner_label = mvpn_region_pe_label(region, pe);
	if (!route || !stitch)
		return false;
	termination = stitch->inlet.termination;
	/* An ASBR that filters has made the choice of PE for us. */
	if (!member && !instance->config.asbr_filtering)
		entry->from_inner_label = mvpn_pe_label_find(route->attrs->pe_labels, pe);
	if (termination && !entry->from_termination)
		entry->from_termination = termination->id;
	else if (termination && (IS_IPADDR_NONE(&entry->from_root) || !flow->receiving.selective))
		entry->from_root = termination->key.root;
	return true;
}

bool mvpn_filters_flow(const struct mvpn_flow *flow)
{
	return flow->joined && mvpn_filtered_region(flow->instance);
}

void mvpn_filter_flow(const struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	const struct mvpn_instance *instance = flow->instance;
	const struct mvpn_rib_path *member;

	if (flow->role != MVPN_FLOW_REMOTE_SOURCE || !mvpn_filters_flow(flow))
		return;
	member = mvpn_rib_member(instance, flow->selector.afi, &flow->receiving.upstream);
	if (member && mvpn_region_of(instance->router, member) == mvpn_filtered_region(instance)) {
		entry->from |= MVPN_FROM_TUNNEL_TO_LIST;
		entry->list = instance->border.filtered[mvpn_family(flow->selector.afi)].id;
	}
}
