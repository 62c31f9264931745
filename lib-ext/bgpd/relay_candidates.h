// SPDX-License-Identifier: GPL-2.0-or-later
/* Makes the UMH Route Candidate Set of a source (RFC 6513 section 5.1.3, RFC 7716 section 2.3). */
#ifndef MVPN_BGPD_RELAY_CANDIDATES_H
#define MVPN_BGPD_RELAY_CANDIDATES_H

#include "lib-ext/bgpd/relay_vpn.h"

/* The unicast routes of one instance and family. Valid until bgpd's tables next change. */
struct relay_routes {
	struct bgp *bgp;
	const struct relay_vpn *vpn;
	afi_t afi;
	safi_t safi;		   /* SAFI_UNSPEC without bgp or vpn */
	struct route_table *table; /* the instance's index, or the global table; or NULL */
};

struct relay_candidates {
	uint8_t prefixlen;
	bool announced_locally;
	uint8_t count;
	struct mvpn_candidate items[MVPN_CANDIDATES_MAX]; /* highest PE first; padding is zero */
};

struct relay_routes relay_routes_of(uint16_t instance, afi_t afi);

/* The longest match, or NULL. Sources with the same match have the same candidates. */
struct route_node *relay_routes_match(const struct relay_routes *routes,
				      const struct prefix *source);

void relay_candidates_find(const struct relay_routes *routes, struct route_node *match,
			   struct relay_candidates *set);

#endif
