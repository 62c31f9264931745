// SPDX-License-Identifier: GPL-2.0-or-later
/* The steps of "show mvpn why" for segmented tunnels. */
#include <zebra.h>

#include "mvpnd/core/join.h"
#include "mvpnd/northbound/why.h"

static bool check_inlet(struct why *why, const struct mvpn_stitch *stitch)
{
	const struct mvpn_termination_state *termination = stitch->inlet.termination;
	const struct mvpn_rib_path *route = mvpn_stitch_route(stitch);
	const char *problem = stitch->inlet.problem;
	char text[MVPN_NLRI_STRLEN];
	struct ipaddr parent;

	mvpn_nlri_str(&stitch->nlri, text);
	if (!problem && !termination)
		problem = "its route names no tunnel, and no selective one takes this flow";
	else if (!problem && !termination->id)
		problem = termination->error ?: "zebra has given no label or SID yet";
	problem = problem ?: mvpn_tunnel_missing(mvpnd_router, route);
	if (problem)
		return say(why, "tunnel", BROKEN, "the tunnel of %s does not arrive: %s", text,
			   problem);
	parent = route ? mvpn_path_parent(route) : termination->key.parent;
	return say(why, "tunnel", FINE, "it arrives on the tunnel of %s, from %pIA", text, &parent);
}

bool mvpn_why_segment(struct why *why, bool *result)
{
	const struct mvpn_flow *flow = why->flow;
	const struct mvpn_stitch *stitch = mvpn_flow_stitch(flow);

	if (stitch)
		*result = check_inlet(why, stitch);
	else if (flow->entry.from & MVPN_FROM_ANY_TUNNEL)
		*result = say(why, "tunnel", FINE, "it arrives on the tunnel of its PE's region");
	else if (mvpn_is_border(why->instance) && flow->entry.from & MVPN_FROM_INCLUSIVE)
		*result = say(why, "tunnel", FINE,
			      "it arrives on the inclusive tunnel of its PE's region");
	else
		return false;
	if (flow->entry.from_inner_label)
		say(why, "tunnel", FINE, "only copies with PE %pIA's label %u are taken",
		    &flow->receiving.upstream, flow->entry.from_inner_label);
	return true;
}

static bool is_for(const struct mvpn_nlri *nlri, const struct ipaddr *source,
		   const struct ipaddr *group)
{
	return (nlri->afi == AFI_L2VPN || nlri->afi == mvpn_afi(group)) &&
	       (IS_IPADDR_NONE(&nlri->source) || ipaddr_is_same(&nlri->source, source)) &&
	       (IS_IPADDR_NONE(&nlri->group) || ipaddr_is_same(&nlri->group, group));
}

bool mvpn_why_border(struct why *why, const struct ipaddr *source, const struct ipaddr *group)
{
	const struct mvpn_stitch *stitch;
	const struct mvpn_flow *flow = mvpn_flow_find(why->instance, source, group);
	unsigned int inclusive = 0, selective = 0;

	if (!mvpn_is_border(why->instance) || mvpn_has_sites(why->instance) ||
	    (flow && mvpn_filters_flow(flow)))
		return false;
	frr_each (mvpn_stitch_list_const, &why->instance->border.stitches, stitch) {
		if (!is_for(&stitch->nlri, source, group) ||
		    !mvpn_outlets_wanted(&stitch->outlets) ||
		    (!stitch->outlets.list.id && stitch->nlri.type != MVPN_ROUTE_SPMSI))
			continue;
		if (stitch->nlri.type == MVPN_ROUTE_SPMSI)
			selective++;
		else
			inclusive++;
		if (stitch->nlri.type == MVPN_ROUTE_SPMSI && !stitch->made_up)
			check_inlet(why, stitch);
	}
	if (inclusive || selective)
		say(why, "border", FINE,
		    "this router switches %u inclusive and %u selective tunnels that could carry "
		    "it; see \"show mvpn region\"",
		    inclusive, selective);
	else
		say(why, "border", BROKEN,
		    "no router in another region is a leaf of a tunnel that could carry it; see "
		    "\"show mvpn region\"");
	return true;
}
