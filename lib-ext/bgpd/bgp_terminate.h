// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Work that is still queued when bgpd is told to stop is never done. It holds locks on routes and
 * peers, and so on the instance, all of which would be reported as leaked.
 */
#ifndef MVPN_BGPD_BGP_TERMINATE_H
#define MVPN_BGPD_BGP_TERMINATE_H

#include "bgpd/bgpd.h"

void bgp_abandon_work(struct bgp *bgp);
/* Releases what VNIs and Ethernet segments hold that would keep the instance alive. */
void bgp_abandon_evpn_routes(struct bgp *bgp);

#endif
