// SPDX-License-Identifier: GPL-2.0-or-later
/* What bridge.c shares with bridge_port.c and the show command. */
#ifndef MVPND_EDGE_BRIDGE_PRIVATE_H
#define MVPND_EDGE_BRIDGE_PRIVATE_H

#include "mvpnd/edge/bridge.h"
#include "mvpnd/edge/proxy.h"
#include "mvpnd/edge/tap.h"

PREDECL_RBTREE_UNIQ(mvpn_bridges);

/* A port whose hosts the proxy has not heard, and which therefore gets every group. */
struct mvpn_unheard_port {
	ifindex_t ifindex;
	int64_t until; /* when they have had the time to answer; MVPN_GM_NEVER without a tap */
};

struct mvpn_bridge {
	struct mvpn_bridges_item item;
	char name[MVPN_NAME_SIZE];     /* of the instance */
	struct mvpn_evi_config config; /* with router ports of its own */
	uint16_t number;	       /* zebra's; 0 while unknown */

	struct mvpn_bridge_state state; /* zebra's last word, with an error and ports of its own */
	int port_error;			/* the errno of a port that cannot be served, or 0 */
	ifindex_t failed_port;
	struct mvpn_unheard_port *unheard; /* a darr */

	struct mvpn_proxy proxy;
	struct event *timer, *retry;
	int64_t timer_due;
};

/* The bridge itself counts as a port: this router may have an address and run PIM on it. */
struct mvpn_served_port {
	struct mvpn_bridge *bridge;
	struct mvpn_proxy_port *proxy_port;
	struct mvpn_tap tap;
	uint64_t send_errors;
	int64_t quiet_until[MVPN_GM_NOTICES];
};

static inline int mvpn_bridge_cmp(const struct mvpn_bridge *a, const struct mvpn_bridge *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(mvpn_bridges, struct mvpn_bridge, item, mvpn_bridge_cmp);

extern struct mvpn_bridges_head mvpn_bridges;

/* Sets the proxy's clock and returns it. Call mvpn_bridge_schedule() after using it. */
struct mvpn_proxy *mvpn_bridge_proxy(struct mvpn_bridge *bridge);
void mvpn_bridge_schedule(struct mvpn_bridge *bridge);

/* Starts and stops the proxy on ports, as the configuration and zebra's word have it. */
void mvpn_bridge_serve_ports(struct mvpn_bridge *bridge);
/* Tells zebra what the proxy has chosen for a port, or that an unheard one gets every group. */
void mvpn_bridge_deliver(struct mvpn_bridge *bridge, const struct mvpn_want_key *key,
			 enum mvpn_delivery delivery);
struct mvpn_unheard_port *mvpn_bridge_unheard(const struct mvpn_bridge *bridge, ifindex_t ifindex);
/* For struct mvpn_proxy_ops */
void mvpn_bridge_send(struct mvpn_proxy_port *port, const struct ipaddr *to, const void *packet,
		      size_t len);
void mvpn_bridge_notice(struct mvpn_proxy_port *port, struct mvpn_gm_router *router,
			enum mvpn_gm_notice notice);

/* For %pIAs, which makes a star only of an address of zeros. */
static inline const struct ipaddr *mvpn_or_star(const struct ipaddr *address)
{
	static const struct ipaddr star = { IPADDR_V4 };

	return IS_IPADDR_NONE(address) ? &star : address;
}

/* Also for an interface that is gone. */
const char *mvpn_bridge_ifname(ifindex_t ifindex);

#endif
