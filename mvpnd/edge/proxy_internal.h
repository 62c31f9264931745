// SPDX-License-Identifier: GPL-2.0-or-later
/* What the parts of the proxy share: proxy.c, proxy_want.c and proxy_host.c. */
#ifndef MVPND_EDGE_PROXY_INTERNAL_H
#define MVPND_EDGE_PROXY_INTERNAL_H

#include "lib-ext/wire/evpn.h"
#include "mvpnd/edge/internal.h"
#include "mvpnd/edge/proxy.h"

static inline enum mvpn_gm_version mvpn_oldest_version(enum ipaddr_type_t family)
{
	return family == IPADDR_V4 ? MVPN_GM_V1 : MVPN_GM_V2;
}

/* RFC 9251 section 9.1: MLD numbers its versions from the same bit as IGMP. */
static inline uint8_t mvpn_version_flag(enum ipaddr_type_t family, enum mvpn_gm_version version)
{
	return MVPN_SMET_V1 << (mvpn_gm_version_number(family, version) - 1);
}

static inline bool mvpn_flags_include(uint8_t flags)
{
	return flags && !(flags & MVPN_SMET_EXCLUDE);
}

static inline struct mvpn_proxy_protocol *mvpn_proxy_protocol(struct mvpn_proxy_port *port,
							      enum ipaddr_type_t family)
{
	return &port->protocols[family == IPADDR_V6];
}

/* proxy_want.c */
struct mvpn_want *mvpn_want_find(struct mvpn_proxy *proxy, const struct mvpn_want_key *key);
struct mvpn_want *mvpn_want_get(struct mvpn_proxy *proxy, const struct mvpn_want_key *key);
/* The first of a source and group or, if it has none, the next of that group; else NULL. */
struct mvpn_want *mvpn_want_first(struct mvpn_proxy *proxy, const struct ipaddr *source,
				  const struct ipaddr *group);
struct mvpn_want *mvpn_want_next(struct mvpn_proxy *proxy, struct mvpn_want *want);
/* Call after any change. Reports what follows from it, and may free the want. */
void mvpn_want_settle(struct mvpn_proxy *proxy, struct mvpn_want *want);
void mvpn_wants_start(struct mvpn_proxy *proxy);
void mvpn_wants_finish(struct mvpn_proxy *proxy);
struct mvpn_want *mvpn_want_earliest(struct mvpn_proxy *proxy);

/* proxy_host.c */
/* Sets what BGP says of the want, and tells the multicast routers what that changes. */
void mvpn_host_change(struct mvpn_proxy *proxy, struct mvpn_want *want, uint8_t flags);
void mvpn_host_take_query(struct mvpn_proxy_port *port, const struct mvpn_gm_message *query);
/* Has everything reported soon, if the port leads to a router. */
void mvpn_host_refresh(struct mvpn_proxy_port *port, enum ipaddr_type_t family);
void mvpn_host_report_all(struct mvpn_proxy_port *port, enum ipaddr_type_t family);

#endif
