// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The daemon joins the state machines in core/ to bgpd, zebra and the customer ports. This is
 * what the northbound and the customer edge see of it.
 */
#ifndef MVPND_MVPND_H
#define MVPND_MVPND_H

#include "lib/privs.h"
#include "lib/vrf.h"

#include "mvpnd/core/config.h"

DECLARE_MGROUP(MVPND);

extern struct event_loop *master;
extern struct zebra_privs_t mvpnd_privs;

/* Connects to zebra and bgpd, and installs the show commands. */
void mvpnd_start(void);
/* Withdraws all routes and forwarding state, unless retain leaves them to the next mvpnd. */
void mvpnd_stop(bool retain);
/* Frees what is left, after the edge has finished. */
void mvpnd_finish(void);

void mvpnd_vrf_enabled(struct vrf *vrf);

/* The start-up configuration is complete, whether it came from a file or from vtysh. */
void mvpnd_config_ended(void);

/* Each may be called again with the same values, which changes nothing. */
void mvpnd_configure(const struct mvpn_router_config *config);
void mvpnd_instance_configure(const struct mvpn_instance_config *config);
void mvpnd_instance_remove(const char *name);

/*
 * An interface is a customer port of the named instance, which need not exist yet. The name is ""
 * while the port is out of service; a second call replaces the first. The port is down once it is
 * unconfigured or gone. The edge ends a port's memberships before either call.
 */
void mvpnd_port_up(struct interface *ifp, const char *instance);
void mvpnd_port_down(struct interface *ifp);

/* A port in service wants a flow, or no longer does. An IPADDR_NONE source is any source. */
void mvpnd_membership(struct interface *ifp, const struct ipaddr *source,
		      const struct ipaddr *group, bool wanted);

#endif
