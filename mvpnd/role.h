// SPDX-License-Identifier: GPL-2.0-or-later
/* Between the elections on the customer links, and the core and zebra. */
#ifndef MVPND_ROLE_H
#define MVPND_ROLE_H

#include "mvpnd/core/role.h"
#include "mvpnd/mvpnd.h"

/* What the elections need to know of a port's instance. Valid until the core next runs. */
struct mvpnd_port_view {
	const struct mvpn_instance_config *config;
	uint32_t version;
	bool connected;
	const struct mvpn_vpn_family *families; /* MVPN_FAMILIES of them */
};

/* False if no instance can use the port. */
bool mvpnd_port_view(const struct interface *ifp, struct mvpnd_port_view *view);

/* Returns a fence, which mvpn_edge_fence_passed() reaches once the kernel has the role. */
uint32_t mvpnd_port_role(const struct interface *ifp, const struct mvpn_port_role *role);
/* Whether the port leads to BIDIR-PIM routers. */
void mvpnd_port_offers_rpas(const struct interface *ifp, bool offers);
/* False while zebra is away, and while we leave its state to the next mvpnd. */
bool mvpnd_roles_reach_fib(void);

/* For the daemon */
void mvpnd_roles_ports_changed(void *owner, struct mvpn_instance *instance);
void mvpnd_roles_flush(void);
void mvpnd_roles_from_fib(const struct mvpn_fib_record *record);
void mvpnd_roles_stop(bool retain);

#endif
