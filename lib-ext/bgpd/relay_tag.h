// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts the VRF Route Import and Source AS communities on an instance's own unicast routes
 * (RFC 6514 sections 6 and 7), and keeps them from passing to or from customers.
 *
 * A VPN route is tagged as it enters the VPN table. A route of the global table has no such
 * copy, and is tagged as it is advertised into the backbone (RFC 7716 section 2.3.1).
 */
#ifndef MVPN_BGPD_RELAY_TAG_H
#define MVPN_BGPD_RELAY_TAG_H

#include "lib-ext/bgpd/relay.h"

void relay_tag_init(void);

/* Tags anew the routes that are, or were, of an instance with this configuration. */
void relay_tag_refresh(const struct mvpn_vpn *config);

/* Whether this router is the one that brings a route of the global table into the backbone. */
bool relay_tag_enters_here(const struct bgp_path_info *path, afi_t afi);

#endif
