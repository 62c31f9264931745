// SPDX-License-Identifier: GPL-2.0-or-later
/* mvpnd's instances, and which of them a unicast route concerns. */
#ifndef MVPN_BGPD_RELAY_VPN_H
#define MVPN_BGPD_RELAY_VPN_H

#include "lib/table.h"
#include "lib/typesafe.h"

#include "lib-ext/bgpd/relay.h"

PREDECL_RBTREE_UNIQ(relay_vpns);

struct relay_vpn {
	struct relay_vpns_item item;
	struct mvpn_vpn config; /* owns what it points to */
	bool stale;
	struct route_table *imports[2]; /* relay_import.c's, by family */
};

void relay_vpn_set(const struct mvpn_vpn *config);
void relay_vpn_delete(uint16_t number);
void relay_vpn_mark_stale(void);
void relay_vpn_sweep(void);
void relay_vpn_finish(void);

bool relay_vpn_any(void);
struct relay_vpn *relay_vpn_find(uint16_t number);

/* Each gives the first such instance for a NULL "after", then the next, and at last NULL. */
struct relay_vpn *relay_vpn_importing(afi_t afi, const struct mvpn_community *target,
				      const struct relay_vpn *after);
struct relay_vpn *relay_vpn_in_vrf(const struct bgp *vrf, const struct relay_vpn *after);
struct relay_vpn *relay_vpn_global(const struct relay_vpn *after);

/* The instance that a local VPN route belongs to. from is the VRF that exported it, or NULL. */
struct relay_vpn *relay_vpn_owner(const struct bgp *from, afi_t afi, const struct prefix_rd *rd);

#endif
