// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, SMET, "EVPN flow's reports");

/* The version that can name sources: IGMPv3 or MLDv2 (RFC 9251 section 9.1). */
static uint8_t source_version(const struct mvpn_selector *flows)
{
	return IS_IPADDR_V6(&flows->group) ? MVPN_SMET_V2 : MVPN_SMET_V3;
}

static uint8_t older_version(const struct mvpn_selector *flows)
{
	return source_version(flows) >> 1;
}

static struct mvpn_selector whole_group(const struct mvpn_selector *flows)
{
	return mvpn_evi_selector(&MVPN_ANY, &flows->group);
}

bool mvpn_smet_excludes(const struct mvpn_selector *flows, uint8_t flags)
{
	return !IS_IPADDR_NONE(&flows->source) && flags & MVPN_SMET_EXCLUDE &&
	       flags & source_version(flows);
}

/* RFC 9251 section 4.1.1: to want any source with IGMPv3 is to exclude none. */
static uint8_t any_source_flags(const struct mvpn_selector *flows, uint8_t flags)
{
	if (IS_IPADDR_NONE(&flows->group))
		return flags ? MVPN_SMET_V2 | MVPN_SMET_V3 | MVPN_SMET_EXCLUDE : 0;
	flags &= source_version(flows) | older_version(flows);
	return flags & source_version(flows) ? flags | MVPN_SMET_EXCLUDE : flags;
}

static uint8_t one_source_flags(const struct mvpn_selector *flows, bool included, bool excluded)
{
	if (included)
		return source_version(flows);
	return excluded ? source_version(flows) | MVPN_SMET_EXCLUDE : 0;
}

uint8_t mvpn_smet_route_flags(const struct mvpn_selector *flows, uint8_t flags)
{
	if (IS_IPADDR_NONE(&flows->source))
		return any_source_flags(flows, flags);
	return one_source_flags(flows, flags && !mvpn_smet_excludes(flows, flags), flags);
}

static struct mvpn_port_report *find_report(const struct mvpn_smet *smet, ifindex_t port)
{
	for (uint32_t i = 0; i < smet->report_count; i++)
		if (smet->reports[i].port == port)
			return &smet->reports[i];
	return NULL;
}

static void set_report(struct mvpn_smet *smet, ifindex_t port, uint8_t flags)
{
	struct mvpn_port_report *report = find_report(smet, port);

	if (!report) {
		smet->reports = XREALLOC(MTYPE_SMET, smet->reports,
					 (smet->report_count + 1) * sizeof(*report));
		report = &smet->reports[smet->report_count++];
	}
	*report = (struct mvpn_port_report){ port, flags };
	if (!flags)
		*report = smet->reports[--smet->report_count];
	if (!smet->report_count)
		XFREE(MTYPE_SMET, smet->reports);
}

void mvpn_smet_report(struct mvpn_router *router, const char *evi, ifindex_t port,
		      const struct ipaddr *source, const struct ipaddr *group, uint8_t flags)
{
	struct mvpn_instance *instance = mvpn_instance_find(router, evi);
	struct mvpn_selector selector = mvpn_evi_selector(source, group);

	if (!instance || !instance->configured || !instance->config.evi.proxy.enabled ||
	    !mvpn_evi_can_join(&selector))
		return;
	/* RFC 9251 section 9.1 bars IGMPv1 from routes, and IGMPv2 asks for the same. */
	if (IS_IPADDR_V4(group) && flags & MVPN_SMET_V1)
		flags = (flags & ~MVPN_SMET_V1) | MVPN_SMET_V2;
	set_report(&mvpn_flow_get(instance, &selector)->smet, port, flags);
	mvpn_sync_heard(instance, port, &selector);
	/* The routes for a group and for its sources depend on each other. */
	if (!IS_IPADDR_NONE(group))
		mvpn_flows_touch(instance, &selector);
}

uint8_t mvpn_smet_reported(struct mvpn_instance *instance, ifindex_t port,
			   const struct mvpn_selector *flows)
{
	const struct mvpn_flow *flow = mvpn_flow_lookup(instance, flows);
	const struct mvpn_port_report *report = flow ? find_report(&flow->smet, port) : NULL;

	return report ? report->flags : 0;
}

void mvpn_smet_forget(struct mvpn_instance *instance, bool gone)
{
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow) {
		XFREE(MTYPE_SMET, flow->smet.reports);
		flow->smet.report_count = 0;
		if (gone)
			flow->smet.remote = 0;
	}
	mvpn_queue(instance->router, &instance->all_flows_task);
}

/* The one place that decides whether a port's report is this PE's to announce. */
static uint8_t counted_flags(const struct mvpn_flow *flow, const struct mvpn_port_report *report)
{
	return report && mvpn_sync_announces(flow->instance, report->port) ? report->flags : 0;
}

static bool all_ports_exclude(const struct mvpn_flow *flow)
{
	struct mvpn_selector selector = whole_group(&flow->selector);
	const struct mvpn_flow *group = mvpn_flow_lookup(flow->instance, &selector);

	for (uint32_t i = 0; group && i < group->smet.report_count; i++) {
		const struct mvpn_port_report *any = &group->smet.reports[i];

		if (counted_flags(group, any) && !find_report(&flow->smet, any->port))
			return false;
	}
	return true;
}

static uint8_t local_flags(const struct mvpn_flow *flow)
{
	bool included = false;
	uint8_t merged = 0;

	for (uint32_t i = 0; i < flow->smet.report_count; i++) {
		uint8_t flags = counted_flags(flow, &flow->smet.reports[i]);

		merged |= flags;
		included |= flags && !mvpn_smet_excludes(&flow->selector, flags);
	}
	if (mvpn_flow_any_source(flow))
		return any_source_flags(&flow->selector, merged);
	return one_source_flags(&flow->selector, included, merged && all_ports_exclude(flow));
}

/* RFC 9251 section 9.1.1; C-multicast draft section 1.5 for the common RD */
static void update_route(struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_evi_config *config = &instance->config.evi;
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, AFI_L2VPN);
	struct mvpn_nlri nlri = mvpn_selector_nlri(&flow->selector, MVPN_ROUTE_SMET);
	struct mvpn_draft draft;

	flow->smet.local = family && config->proxy.enabled ? local_flags(flow) : 0;
	if (!flow->smet.local) {
		mvpn_advert_clear(instance->router, &flow->receiving.join);
		return;
	}
	nlri.ethernet_tag = instance->evi.ethernet_tag;
	nlri.rd = config->has_smet_rd ? config->smet_rd : family->rd;
	nlri.originator = instance->evi.vtep.address;
	if (config->has_smet_rd)
		nlri.originator = (struct ipaddr){ .ipa_type = nlri.originator.ipa_type };
	mvpn_draft_init(&draft, &instance->evi.vtep.address);
	mvpn_draft_add_all(&draft, family->export);
	draft.attrs.evpn.flags = flow->smet.local;
	mvpn_advert_set(instance->router, &flow->receiving.join, &nlri, &draft.attrs);
}

/* With a common RD, one route has a path for each PE. */
static struct mvpn_query smet_routes(const struct mvpn_selector *flows, const struct ipaddr *pe)
{
	struct mvpn_query routes = mvpn_query(MVPN_ROUTE_SMET, flows, pe);

	routes.all_paths = true;
	return routes;
}

static bool route_excludes(const struct mvpn_rib_path *route)
{
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);

	return mvpn_smet_excludes(&flows, route->attrs->evpn.flags);
}

static int address_cmp(const void *a, const void *b)
{
	return ipaddr_cmp(a, b);
}

/* A PE may say EXCLUDE {S} by the (S,G) route alone, and then wants the group's other sources. */
static void update_excluders(struct mvpn_flow *group)
{
	struct mvpn_query routes = smet_routes(&group->selector, NULL);
	struct mvpn_smet *smet = &group->smet;
	const struct mvpn_rib_path *route;
	struct ipaddr *pes = NULL;
	uint32_t count = 0;

	routes.depth = MVPN_BY_GROUP;
	while ((route = mvpn_query_next(group->instance, &routes))) {
		const struct ipaddr *pe = &route->nlri.originator;

		if (!route_excludes(route) ||
		    (count && bsearch(pe, pes, count, sizeof(*pe), address_cmp)))
			continue;
		pes = XREALLOC(MTYPE_SMET, pes, (count + 1) * sizeof(*pe));
		pes[count++] = *pe;
		qsort(pes, count, sizeof(*pe), address_cmp);
	}
	if (count != smet->excluder_count ||
	    (count && memcmp(pes, smet->excluders, count * sizeof(*pes)) != 0))
		mvpn_smet_changed(group->instance, &group->selector);
	XFREE(MTYPE_SMET, smet->excluders);
	smet->excluders = pes;
	smet->excluder_count = count;
}

static bool is_excluder(const struct mvpn_flow *group, const struct ipaddr *pe)
{
	return group && group->smet.excluder_count &&
	       bsearch(pe, group->smet.excluders, group->smet.excluder_count, sizeof(*pe),
		       address_cmp);
}

/* What the routes of one originator say. Hosts of an older version cannot exclude. */
static enum mvpn_interest group_interest(struct mvpn_instance *instance, const struct ipaddr *pe,
					 const struct mvpn_selector *flow)
{
	struct mvpn_selector group = whole_group(flow);
	struct mvpn_query routes = smet_routes(flow, pe);
	const struct mvpn_rib_path *route, *any;
	bool excluded = false;

	while (!IS_IPADDR_NONE(&flow->source) && (route = mvpn_query_next(instance, &routes))) {
		if (!route_excludes(route))
			return MVPN_INTEREST_SOURCE;
		excluded = !ipaddr_is_zero(pe);
	}
	any = mvpn_rib_find(instance, MVPN_ROUTE_SMET, &group, pe);
	if (excluded && !(any && any->attrs->evpn.flags & older_version(flow)))
		return MVPN_INTEREST_EXCLUDED;
	return any || is_excluder(mvpn_flow_lookup(instance, &group), pe) ? MVPN_INTEREST_GROUP
									  : MVPN_INTEREST_NONE;
}

static enum mvpn_interest smet_interest(struct mvpn_instance *instance, const struct ipaddr *pe,
					const struct mvpn_selector *flow)
{
	struct mvpn_selector all = mvpn_evi_selector(&MVPN_ANY, &MVPN_ANY);

	if (mvpn_rib_find(instance, MVPN_ROUTE_SMET, &all, pe))
		return MVPN_INTEREST_ALL;
	return group_interest(instance, pe, flow);
}

static bool has_leaf_route(const struct mvpn_instance *instance, const struct ipaddr *pe,
			   const struct mvpn_selector *flows)
{
	struct mvpn_query answers = mvpn_query(MVPN_ROUTE_LEAF, flows, NULL);
	const struct mvpn_rib_path *answer;

	while ((answer = mvpn_query_next(instance, &answers)))
		if (ipaddr_is_same(&answer->nlri.leaf, pe))
			return true;
	return false;
}

/* RFC 8534: a PE without a proxy can still name its flows, by Leaf A-D routes. */
static bool names_its_flows(struct mvpn_instance *instance, const struct ipaddr *pe,
			    const struct mvpn_selector *flow)
{
	const struct mvpn_selective *tunnel = mvpn_selective_match(instance, flow);
	const struct mvpn_leaf *leaf = mvpn_selective_leaf(tunnel, pe);

	return leaf && tunnel->per_flow && leaf->per_flow && !leaf->stand_in;
}

/* RFC 9251 section 8 */
enum mvpn_interest mvpn_smet_interest(struct mvpn_instance *instance,
				      const struct mvpn_rib_path *imet,
				      const struct mvpn_selector *flow)
{
	const struct ipaddr *pe = &imet->nlri.originator;
	struct ipaddr nobody = { .ipa_type = pe->ipa_type };
	struct mvpn_selector group = whole_group(flow);
	enum mvpn_interest interest = smet_interest(instance, pe, flow);
	bool proxy = mvpn_imet_has_proxy(imet, mvpn_afi(&flow->group));

	if (mvpn_interested(interest))
		return interest;
	if (!proxy && !names_its_flows(instance, pe, flow))
		return MVPN_INTEREST_NO_PROXY;
	/* With a proxy, a PE that joins the group's tunnel has said which sources it wants. */
	if (!proxy && has_leaf_route(instance, pe, &group))
		return MVPN_INTEREST_LEAF;
	if (!IS_IPADDR_NONE(&flow->source) && has_leaf_route(instance, pe, flow))
		return MVPN_INTEREST_LEAF;
	return mvpn_interested(smet_interest(instance, &nobody, flow)) ? MVPN_INTEREST_ANONYMOUS
								       : interest;
}

const char *mvpn_interest_str(enum mvpn_interest interest)
{
	static const char *const names[] = {
		[MVPN_INTEREST_NONE] = "none",	       [MVPN_INTEREST_EXCLUDED] = "excluded",
		[MVPN_INTEREST_NO_PROXY] = "no-proxy", [MVPN_INTEREST_SOURCE] = "source",
		[MVPN_INTEREST_GROUP] = "group",       [MVPN_INTEREST_ALL] = "all-groups",
		[MVPN_INTEREST_LEAF] = "leaf-route",   [MVPN_INTEREST_ANONYMOUS] = "anonymous",
	};

	return names[interest];
}

static bool all_pes_exclude(struct mvpn_flow *flow)
{
	struct mvpn_selector selector = whole_group(&flow->selector);
	const struct mvpn_flow *group = mvpn_flow_lookup(flow->instance, &selector);
	struct mvpn_query routes = smet_routes(&selector, NULL);
	const struct mvpn_rib_path *route;
	bool all = true;

	while (all && (route = mvpn_query_next(flow->instance, &routes)))
		all = !mvpn_interested(
			group_interest(flow->instance, &route->nlri.originator, &flow->selector));
	for (uint32_t i = 0; all && group && i < group->smet.excluder_count; i++)
		all = !mvpn_interested(
			group_interest(flow->instance, &group->smet.excluders[i], &flow->selector));
	return all;
}

static uint8_t remote_flags(struct mvpn_flow *flow)
{
	struct mvpn_query routes = smet_routes(&flow->selector, NULL);
	uint8_t merged = flow->smet.excluder_count ? source_version(&flow->selector) : 0;
	const struct mvpn_rib_path *route;
	bool included = false;

	flow->joined = merged;
	while ((route = mvpn_query_next(flow->instance, &routes))) {
		flow->joined = true;
		merged |= route->attrs->evpn.flags;
		included |= !route_excludes(route);
	}
	if (IS_IPADDR_NONE(&flow->selector.group))
		return any_source_flags(&flow->selector, flow->joined);
	if (mvpn_flow_any_source(flow))
		return any_source_flags(&flow->selector, merged);
	return one_source_flags(&flow->selector, included, flow->joined && all_pes_exclude(flow));
}

void mvpn_smet_update(struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_router *router = instance->router;
	struct mvpn_selector group = whole_group(&flow->selector);
	bool excluded = mvpn_smet_excludes(&flow->selector, flow->smet.local);
	uint8_t remote;

	if (mvpn_flow_any_source(flow) && !ipaddr_is_zero(&flow->selector.group))
		update_excluders(flow);
	update_route(flow);
	/* The group's flow answers the tunnels of its sources, but for those excluded. */
	if (excluded != mvpn_smet_excludes(&flow->selector, flow->smet.local))
		mvpn_flow_get(instance, &group);
	remote = remote_flags(flow);
	if (!instance->config.evi.proxy.enabled)
		remote = 0;
	if (remote != flow->smet.remote && router->ops->remote)
		router->ops->remote(router->owner, instance->config.name, &flow->selector.source,
				    &flow->selector.group, remote);
	flow->smet.remote = remote;
}

void mvpn_smet_changed(struct mvpn_instance *instance, const struct mvpn_selector *flows)
{
	struct mvpn_selector group = whole_group(flows);

	mvpn_flow_get(instance, &group);
	mvpn_flow_get(instance, flows);
	if (IS_IPADDR_NONE(&flows->source))
		mvpn_flows_touch(instance, flows);
	mvpn_evi_tunnels_touch(instance, flows);
}
