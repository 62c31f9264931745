// SPDX-License-Identifier: GPL-2.0-or-later
/* Connects the proxy's ports to the bridge's. */
#include <zebra.h>

#include "lib/darr.h"
#include "lib/frrevent.h"
#include "lib/network.h"

#include "mvpnd/debug.h"
#include "mvpnd/edge/bridge_private.h"
#include "mvpnd/edge/port.h"

DEFINE_MTYPE_STATIC(MVPND, SERVED_PORT, "MVPN bridge port");

#define NOTICE_INTERVAL 300000 /* milliseconds */

const char *mvpn_bridge_ifname(ifindex_t ifindex)
{
	struct vrf *vrf;

	RB_FOREACH (vrf, vrf_id_head, &vrfs_by_id) {
		const struct interface *ifp = if_lookup_by_index(ifindex, vrf->vrf_id);

		if (ifp)
			return ifp->name;
	}
	return "unknown";
}

void mvpn_bridge_send(struct mvpn_proxy_port *port, const struct ipaddr *to, const void *packet,
		      size_t len)
{
	struct mvpn_served_port *served = port->owner;
	const struct mvpn_bridge *bridge = served->bridge;
	int error = mvpn_tap_send(&served->tap, to, packet, len);

	served->send_errors += error != 0;
	DEBUGD(&mvpn_debug_membership, "evi %s, %s: %zu octets to %pIA: %s", bridge->name,
	       mvpn_bridge_ifname(port->ifindex), len, to, error ? safe_strerror(error) : "sent");
}

void mvpn_bridge_notice(struct mvpn_proxy_port *port, struct mvpn_gm_router *router,
			enum mvpn_gm_notice notice)
{
	struct mvpn_served_port *served = port->owner;
	char text[MVPN_EDGE_TEXT_SIZE];

	if (port->proxy->now < served->quiet_until[notice])
		return;
	served->quiet_until[notice] = port->proxy->now + NOTICE_INTERVAL;
	zlog_warn("evi %s, port %s: %s", served->bridge->name, mvpn_bridge_ifname(port->ifindex),
		  mvpn_edge_notice_text(router, notice, text, sizeof(text)));
}

static void on_packet(struct mvpn_tap *tap, enum ipaddr_type_t family, struct mvpn_cursor packet)
{
	struct mvpn_served_port *served = container_of(tap, struct mvpn_served_port, tap);

	mvpn_bridge_proxy(served->bridge);
	mvpn_proxy_receive(served->proxy_port, family, packet);
	mvpn_bridge_schedule(served->bridge);
}

static bool is_static_router(const struct mvpn_proxy_config *config, ifindex_t ifindex)
{
	for (size_t i = 0; i < config->router_port_count; i++) {
		if (strmatch(config->router_ports[i], mvpn_bridge_ifname(ifindex)))
			return true;
	}
	return false;
}

struct mvpn_unheard_port *mvpn_bridge_unheard(const struct mvpn_bridge *bridge, ifindex_t ifindex)
{
	struct mvpn_unheard_port *unheard;

	darr_foreach_p(bridge->unheard, unheard)
	{
		if (unheard->ifindex == ifindex)
			return unheard;
	}
	return NULL;
}

static void flood_port(struct mvpn_bridge *bridge, ifindex_t ifindex)
{
	struct mvpn_unheard_port *unheard = mvpn_bridge_unheard(bridge, ifindex);

	if (!unheard) {
		unheard = darr_append(bridge->unheard);
		unheard->ifindex = ifindex;
		mvpn_bridge_deliver(bridge, &(struct mvpn_want_key){ .port = ifindex },
				    MVPN_DELIVERY_INCLUDE);
	}
	unheard->until = MVPN_GM_NEVER;
}

static struct mvpn_proxy_port *start_port(struct mvpn_bridge *bridge, ifindex_t ifindex,
					  uint16_t vlan)
{
	struct mvpn_served_port *served = XCALLOC(MTYPE_SERVED_PORT, sizeof(*served));
	int error;

	served->bridge = bridge;
	served->tap = (struct mvpn_tap){ .ifindex = ifindex,
					 .vlan = vlan,
					 .outgoing = ifindex == bridge->state.bridge,
					 .receive = on_packet };
	error = mvpn_tap_open(&served->tap);
	if (error) {
		bridge->port_error = error;
		bridge->failed_port = ifindex;
		flood_port(bridge, ifindex);
		XFREE(MTYPE_SERVED_PORT, served);
		return NULL;
	}
	served->proxy_port =
		mvpn_proxy_port_add(&bridge->proxy, ifindex,
				    bridge->proxy.now +
					    frr_weak_random() % MVPN_FIRST_QUERY_SPREAD);
	served->proxy_port->owner = served;
	return served->proxy_port;
}

static void stop_port(struct mvpn_served_port *served)
{
	mvpn_proxy_port_remove(served->proxy_port);
	mvpn_tap_close(&served->tap);
	XFREE(MTYPE_SERVED_PORT, served);
}

static uint16_t vlan_on(const struct mvpn_bridge *bridge, const struct mvpn_bridge_port *port)
{
	return port->tagged ? bridge->state.vlan : 0;
}

static const struct mvpn_bridge_port *port_to_serve(const struct mvpn_bridge *bridge,
						    ifindex_t ifindex)
{
	for (uint16_t i = 0; bridge->config.proxy.enabled && i < bridge->state.port_count; i++) {
		if (bridge->state.ports[i].ifindex == ifindex && !bridge->state.ports[i].down)
			return &bridge->state.ports[i];
	}
	return NULL;
}

static bool is_current(const struct mvpn_bridge *bridge, const struct mvpn_tap *tap)
{
	const struct mvpn_bridge_port *port = port_to_serve(bridge, tap->ifindex);

	return port && vlan_on(bridge, port) == tap->vlan;
}

/* A port that has its tap at last stays flooded while its hosts answer the first query. */
static void end_flooding(struct mvpn_bridge *bridge)
{
	struct mvpn_proxy *proxy = &bridge->proxy;

	for (int i = darr_lasti(bridge->unheard); i >= 0; i--) {
		struct mvpn_unheard_port *unheard = &bridge->unheard[i];
		struct mvpn_want_key all = { .port = unheard->ifindex };
		const struct mvpn_want *want =
			mvpn_wants_find(&proxy->wants, &(struct mvpn_want){ .key = all });

		if (unheard->until == MVPN_GM_NEVER && mvpn_proxy_port_find(proxy, all.port))
			unheard->until =
				proxy->now + mvpn_proxy_learning_time(&bridge->config.proxy);
		if (proxy->now < unheard->until && port_to_serve(bridge, all.port))
			continue;
		darr_remove(bridge->unheard, i);
		mvpn_bridge_deliver(bridge, &all, want ? want->delivery : MVPN_DELIVERY_NONE);
	}
}

void mvpn_bridge_serve_ports(struct mvpn_bridge *bridge)
{
	struct mvpn_proxy *proxy = mvpn_bridge_proxy(bridge);
	struct mvpn_proxy_port *port;

	frr_each_safe (mvpn_proxy_ports, &proxy->ports, port) {
		struct mvpn_served_port *served = port->owner;

		if (!is_current(bridge, &served->tap))
			stop_port(served);
	}
	bridge->port_error = 0;
	for (uint16_t i = 0; bridge->config.proxy.enabled && i < bridge->state.port_count; i++) {
		const struct mvpn_bridge_port *wanted = &bridge->state.ports[i];

		if (wanted->down)
			continue;
		port = mvpn_proxy_port_find(proxy, wanted->ifindex)
			       ?: start_port(bridge, wanted->ifindex, vlan_on(bridge, wanted));
		if (port)
			mvpn_proxy_set_static_router(port, is_static_router(&bridge->config.proxy,
									    wanted->ifindex));
	}
	end_flooding(bridge);
	mvpn_bridge_schedule(bridge);
}
