// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn why" for an EVI, where a source may be anywhere: what comes here, and what leaves. */
#include <zebra.h>

#include "mvpnd/core/evi_flow.h"
#include "mvpnd/northbound/pim_tree.h"
#include "mvpnd/northbound/show_evi.h"
#include "mvpnd/northbound/why.h"

static const char *const reasons[] = {
	[MVPN_INTEREST_NONE] = "it has a proxy, and has sent no SMET route for the flow",
	[MVPN_INTEREST_EXCLUDED] = "its hosts exclude the source",
	[MVPN_INTEREST_NO_PROXY] = "it has no proxy, and so gets every group",
	[MVPN_INTEREST_SOURCE] = "it has sent a SMET route for the source",
	[MVPN_INTEREST_GROUP] = "it has sent a SMET route for the group",
	[MVPN_INTEREST_ALL] = "it has sent the (*,*) SMET route",
	[MVPN_INTEREST_LEAF] = "it has sent a Leaf A-D route",
	[MVPN_INTEREST_ANONYMOUS] = "a SMET route with originator 0 may be its own",
};

/* Returns whether a port wants the flow by this one. */
static bool check_reports(struct why *why, const struct mvpn_flow *flow)
{
	char text[MVPN_NLRI_STRLEN];
	bool wanted = false;

	for (uint32_t i = 0; flow && i < flow->smet.report_count; i++) {
		const struct mvpn_port_report *report = &flow->smet.reports[i];
		bool excludes = mvpn_smet_excludes(&flow->selector, report->flags);

		say(why, "receiver", FINE, "port %s %s", mvpn_report_port_name(report),
		    excludes				    ? "excludes the source"
		    : IS_IPADDR_NONE(&flow->selector.group) ? "leads to a multicast router"
							    : "has joined");
		if (!mvpn_sync_announces(why->instance, report->port))
			say(why, "receiver", FINE,
			    "this PE is not the designated forwarder there, and sends no SMET "
			    "route for it; see \"show mvpn ethernet-segment\"");
		wanted |= !excludes;
	}
	if (flow && flow->receiving.join)
		say(why, "join", FINE, "this PE has sent %s",
		    mvpn_nlri_str(&flow->receiving.join->nlri, text));
	return wanted;
}

static bool check_hosts(struct why *why, const struct mvpn_selector *flows)
{
	struct mvpn_flow *source = NULL;
	bool wanted, group;

	if (!why->instance->config.evi.proxy.enabled || !mvpn_is_routed_group(&flows->group))
		return say(why, "receiver", FINE,
			   "%s, so every PE sends it here, and the bridge floods it",
			   mvpn_is_routed_group(&flows->group) ? "this PE has no proxy"
							       : "the group is link-local");
	if (!IS_IPADDR_NONE(&flows->source))
		source = mvpn_flow_lookup(why->instance, flows);
	wanted = check_reports(why, source);
	group = check_reports(why, mvpn_flow_find(why->instance, &MVPN_ANY, &flows->group));
	wanted |= group && !(source && mvpn_smet_excludes(flows, source->smet.local));
	return check_reports(why, mvpn_flow_find(why->instance, &MVPN_ANY, &MVPN_ANY)) || wanted;
}

static void check_incoming(struct why *why, const struct mvpn_selector *flows)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	const struct mvpn_flow like = { .instance = why->instance, .selector = *flows };
	const struct mvpn_rib_path *imet, *route;
	struct mvpn_termination wish;
	const char *problem;

	while ((imet = mvpn_query_next(why->instance, &members))) {
		route = mvpn_receive_match(&like, &imet->nlri.originator).reception ?: imet;
		if (route->attrs->pmsi.type == MVPN_TUNNEL_NONE ||
		    (why->instance->evi.vni && !mvpn_path_is_tree(route)))
			continue;
		problem = mvpn_tunnel_listen(why->instance, route, &route->attrs->nexthop, &wish)
				  ?: mvpn_tunnel_missing(mvpnd_router, route);
		problem = problem ?: mvpn_pim_tree_missing(route);
		if (route == imet && mvpn_tunnel_replicates(route->attrs->pmsi.type) &&
		    !why->instance->inclusive[0].termination)
			problem = "it uses ingress replication, for which this PE gives no label";
		if (problem)
			say(why, "tunnel", DOUBT, "what PE %pIA sends does not arrive: %s",
			    &imet->nlri.originator, problem);
	}
}

/* The entry that zebra finds for such a frame; NULL where FRR floods it. */
static struct mvpn_flow *carrying_flow(struct mvpn_instance *instance,
				       const struct mvpn_selector *flows)
{
	const struct mvpn_selector tried[] = {
		*flows,
		mvpn_evi_selector(&MVPN_ANY, &flows->group),
		mvpn_evi_other_groups(mvpn_afi(&flows->group)),
		mvpn_evi_selector(&MVPN_ANY, &MVPN_ANY),
	};

	for (size_t i = mvpn_is_routed_group(&flows->group) ? 0 : 3; i < array_size(tried); i++) {
		struct mvpn_flow *flow = mvpn_flow_lookup(instance, &tried[i]);

		if (flow && flow->entry.present)
			return flow;
	}
	return NULL;
}

/* Returns how many PEs want it. */
static unsigned int check_pes(struct why *why)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	bool flooded = !why->flow || IS_IPADDR_NONE(&why->flow->selector.group);
	const struct mvpn_rib_path *imet;
	unsigned int count = 0;

	while ((imet = mvpn_query_next(why->instance, &members))) {
		enum mvpn_interest interest =
			flooded ? MVPN_INTEREST_NO_PROXY
				: mvpn_smet_interest(why->instance, imet, &why->flow->selector);
		struct ipaddr node = mvpn_path_node(imet);

		say(why, "leaves", FINE, "PE %pIA %s: %s", &imet->nlri.originator,
		    mvpn_interested(interest) ? "wants it" : "does not want it",
		    flooded ? "this PE floods it" : reasons[interest]);
		if (why->flow && mvpn_interested(interest))
			mvpn_why_pruned_leaf(why, &node);
		count += mvpn_interested(interest);
	}
	return count;
}

static void check_outgoing(struct why *why)
{
	const struct mvpn_sending *sending = &why->flow->sending;
	const struct mvpn_selective *match =
		mvpn_selective_match(why->instance, &why->flow->selector);
	const struct mvpn_rib_path *imet = NULL;

	if (match && !sending->selective && !IS_IPADDR_NONE(&why->flow->selector.group))
		imet = mvpn_evi_left_out(why->flow, match);
	if (imet)
		say(why, "tunnel", DOUBT,
		    "it stays off its selective tunnel, which PE %pIA has not joined",
		    &imet->nlri.originator);
}

bool mvpn_why_evi(struct why *why, const struct ipaddr *source, const struct ipaddr *group)
{
	struct mvpn_selector flows = mvpn_evi_selector(source, group);
	bool wanted_here;

	if (!mvpn_instance_family(why->instance, AFI_L2VPN))
		return say(why, "instance", BROKEN, "the EVI takes no part in BGP: %s",
			   mvpn_evi_identity_problem(why->instance));
	if (IS_IPADDR_V4(group) ? !IPV4_CLASS_D(ntohl(group->ipaddr_v4.s_addr))
				: !IN6_IS_ADDR_MULTICAST(&group->ipaddr_v6))
		return say(why, "receiver", BROKEN, "%pIA is not multicast", group);
	wanted_here = check_hosts(why, &flows);
	if (wanted_here)
		check_incoming(why, &flows);
	why->incoming = wanted_here;
	why->flow = carrying_flow(why->instance, &flows);
	if (check_pes(why) == 0) {
		if (!wanted_here)
			say(why, "receiver", BROKEN,
			    "no host of this PE has joined it, and no other PE wants it; see "
			    "\"show mvpn proxy\" on the receiver's PE");
		return false;
	}
	if (why->flow)
		check_outgoing(why);
	return why->flow;
}
