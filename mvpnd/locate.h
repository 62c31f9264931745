// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The local route to a customer's source, which names the port that its packets must come from.
 *
 * The subnets of the instance's own ports come first, since instances without a VRF may share
 * addresses. For sources behind a router, zebra's next-hop tracking answers.
 */
#ifndef MVPND_LOCATE_H
#define MVPND_LOCATE_H

#include "lib/zclient.h"

#include "mvpnd/daemon.h"

void mvpn_locate_watch(struct mvpn_source_state *source, bool on);
struct mvpn_local_route mvpn_locate(const struct mvpn_source_state *source);

/* port may be NULL, and so may the result. */
struct interface *mvpn_port_interface(const struct mvpn_port *port);

void mvpn_locate_update(struct vrf *vrf, struct prefix *match, struct zapi_route *route);
void mvpn_locate_addresses_changed(const struct interface *ifp);
/* Asks zebra again about the sources in that VRF, or in all for NULL. */
void mvpn_locate_register(const struct vrf *vrf);
void mvpn_locate_zebra_connected(void);
void mvpn_locate_finish(void);

#endif
