// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The customer side of an EVPN instance. It has zebra connect the instance to its bridge, learns
 * the ports from zebra, and runs the proxy of proxy.h on them. Memberships go to the core for BGP's
 * sake, and straight to zebra for that of the ports.
 *
 * None of these calls back before it returns, but for the first three.
 */
#ifndef MVPND_EDGE_BRIDGE_H
#define MVPND_EDGE_BRIDGE_H

#include "mvpnd/mvpnd.h"

/* May be called for any instance, and again with the same values. */
void mvpn_bridge_configure(const struct mvpn_instance_config *config);
void mvpn_bridge_remove(const char *evi);
/* Takes what concerns bridges from any of zebra's records. */
void mvpn_bridges_from_fib(const struct mvpn_fib_record *record);
void mvpn_bridges_zebra_connected(void);
void mvpn_bridges_finish(void);

/* The longest query interval of any proxy, in seconds; 0 without one. */
unsigned int mvpn_bridges_query_interval(void);

/* What the other PEs want, as in proxy.h. */
void mvpn_bridge_remote(const char *evi, const struct ipaddr *source, const struct ipaddr *group,
			uint8_t flags);

/* What the other PEs on the port's segment have heard there (RFC 9251 section 6). */
void mvpn_bridge_synced(const char *evi, ifindex_t port, const struct ipaddr *source,
			const struct ipaddr *group, uint8_t flags);
/* One of them has heard a leave. Hosts have so many milliseconds to object. */
void mvpn_bridge_peer_left(const char *evi, ifindex_t port, const struct ipaddr *source,
			   const struct ipaddr *group, uint32_t time);
/* Asks the port's hosts for all their memberships. */
void mvpn_bridge_query(const char *evi, ifindex_t port);

/* In mvpnd/northbound/show_proxy.c */
void mvpn_proxy_show_init(void);

#endif
