// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which unicast routes each instance imports, and when they change.
 *
 * bgpd keeps VPN routes by RD, so it cannot say which is the longest match for an address. Each
 * instance therefore has an index from a prefix to the RDs under which it has a route that the
 * instance imports or owns, whether or not there is a VRF. A global instance needs none.
 */
#ifndef MVPN_BGPD_RELAY_IMPORT_H
#define MVPN_BGPD_RELAY_IMPORT_H

#include "lib-ext/bgpd/relay_vpn.h"

void relay_import_init(void);
void relay_import_add_vpn(struct relay_vpn *vpn);
void relay_import_remove_vpn(struct relay_vpn *vpn);

/* Fills the indexes of new instances. Call it before reading one. */
void relay_import_refresh(void);

typedef void (*relay_import_fn)(void *arg, const struct mvpn_rd *rd, struct bgp_path_info *path,
				bool own);

/* Visits the instance's paths, usable or not, for the prefix of a node of its index. */
void relay_import_visit(struct bgp *bgp, const struct route_node *node, relay_import_fn visit,
			void *arg);

#endif
