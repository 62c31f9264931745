// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/rp_link.h"
#include "mvpnd/zclient.h"

DEFINE_MTYPE_STATIC(MVPND, RP_LINK, "MVPN route of an RP link");

/* It beats the same prefix from a CE or another PE, and gives way to a static route. */
#define DISTANCE 5
/* A site with two PEs then prefers the one that reaches the VPN. */
#define ISOLATED_METRIC 1000
#define DELAY_MS	50

PREDECL_RBTREE_UNIQ(routes);

struct route {
	struct routes_item item;
	vrf_id_t vrf;
	struct prefix prefix;
	uint32_t metric, sent_metric;
	bool wanted, sent;
};

static int route_cmp(const struct route *a, const struct route *b)
{
	return numcmp(a->vrf, b->vrf) ?: prefix_cmp(&a->prefix, &b->prefix);
}

DECLARE_RBTREE_UNIQ(routes, struct route, item, route_cmp);

static struct routes_head routes[1] = { INIT_RBTREE_UNIQ(routes[0]) };
static struct event *timer;

struct prefix mvpn_rp_link_prefix(const struct mvpn_bidir_range *range)
{
	struct prefix prefix = mvpn_host_prefix(&range->rpa);

	if (range->prefix_length)
		prefix.prefixlen = MIN(prefix.prefixlen, (uint16_t)range->prefix_length);
	apply_mask(&prefix);
	return prefix;
}

static void want(vrf_id_t vrf, struct prefix prefix, uint32_t metric)
{
	struct route key = { .vrf = vrf, .prefix = prefix }, *route = routes_find(routes, &key);

	if (!route) {
		route = XMALLOC(MTYPE_RP_LINK, sizeof(*route));
		*route = key;
		routes_add(routes, route);
	}
	route->metric = route->wanted ? MIN(route->metric, metric) : metric;
	route->wanted = true;
}

static void want_for_port(const struct mvpn_port *port)
{
	const struct mvpn_instance_config *config = &port->instance->config;
	const struct vrf *vrf = vrf_lookup_by_name(port->vrf);

	for (size_t i = 0; vrf && vrf->vrf_id != VRF_UNKNOWN && i < config->bidir_count; i++)
		if (config->bidir[i].election != MVPN_ELECTION_LINK)
			want(vrf->vrf_id, mvpn_rp_link_prefix(&config->bidir[i]),
			     port->instance->connected ? 0 : ISOLATED_METRIC);
}

static void tell_zebra(const struct route *route)
{
	static struct zapi_route api; /* too large for the stack */

	memset(&api, 0, sizeof(api));
	api.vrf_id = route->vrf;
	api.type = ZEBRA_ROUTE_MVPN;
	api.safi = SAFI_UNICAST;
	api.prefix = route->prefix;
	api.distance = DISTANCE;
	api.metric = route->metric;
	api.message = ZAPI_MESSAGE_DISTANCE | ZAPI_MESSAGE_METRIC;
	zapi_route_set_blackhole(&api, BLACKHOLE_NULL);
	zclient_route_send(route->wanted ? ZEBRA_ROUTE_ADD : ZEBRA_ROUTE_DELETE, mvpn_zclient,
			   &api);
}

static void update(struct event *event)
{
	const struct mvpn_port *port;
	struct route *route;

	frr_each (routes, routes, route)
		route->wanted = false;
	frr_each (mvpn_ports_const, &mvpnd_router->ports, port)
		if (port->usable && port->offers_rpas)
			want_for_port(port);
	frr_each_safe (routes, routes, route) {
		if (route->wanted != route->sent || route->metric != route->sent_metric)
			tell_zebra(route);
		route->sent = true;
		route->sent_metric = route->metric;
		if (route->wanted)
			continue;
		routes_del(routes, route);
		XFREE(MTYPE_RP_LINK, route);
	}
}

void mvpn_rp_links_changed(void)
{
	event_add_timer_msec(master, update, NULL, DELAY_MS, &timer);
}

void mvpn_rp_links_replay(void)
{
	struct route *route;

	frr_each (routes, routes, route)
		route->sent = false;
	mvpn_rp_links_changed();
}

void mvpn_rp_links_finish(void)
{
	struct route *route;

	event_cancel(&timer);
	while ((route = routes_pop(routes)))
		XFREE(MTYPE_RP_LINK, route);
}
