// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/edge/edge.h"
#include "mvpnd/role.h"
#include "mvpnd/rp_link.h"
#include "mvpnd/zclient.h"

/* A fence is a SYNC record, with a token that the core's counter does not reach. */
#define FENCE_TOKEN 0x80000000U

/* One at most is on its way, so that many ports share it. */
static uint32_t wanted, sent, passed;
static bool stopped, retained;

bool mvpnd_port_view(const struct interface *ifp, struct mvpnd_port_view *view)
{
	const struct mvpn_port *port = mvpnd_port_of(ifp);

	if (!port || !port->usable)
		return false;
	*view = (struct mvpnd_port_view){ &port->instance->config, port->instance->generation,
					  port->instance->connected, port->instance->family };
	return true;
}

uint32_t mvpnd_port_role(const struct interface *ifp, const struct mvpn_port_role *role)
{
	const struct mvpn_port *port = mvpnd_port_of(ifp);

	if (port)
		mvpn_port_set_role(mvpnd_router, port->ifindex, role);
	mvpnd_wake();
	wanted = sent + 1;
	return wanted;
}

void mvpnd_port_offers_rpas(const struct interface *ifp, bool offers)
{
	struct mvpn_port *port = mvpnd_port_of(ifp);

	if (!port || port->offers_rpas == offers)
		return;
	port->offers_rpas = offers;
	mvpn_rp_links_changed();
}

bool mvpnd_roles_reach_fib(void)
{
	return stopped ? !retained : mvpn_zclient_has_fib() && !mvpnd_router->session.fib.muted;
}

void mvpnd_roles_ports_changed(void *owner, struct mvpn_instance *instance)
{
	const struct mvpn_port *port;

	frr_each (mvpn_instance_ports_const, &instance->ports, port)
		mvpn_edge_port_changed(port->name);
	mvpn_rp_links_changed();
}

void mvpnd_roles_flush(void)
{
	if (wanted == sent || sent != passed || stopped || !mvpnd_roles_reach_fib())
		return;
	sent = wanted;
	mvpn_zclient_to_fib(
		&(struct mvpn_fib_record){ MVPN_FIB_SYNC, .token = FENCE_TOKEN | sent });
}

void mvpnd_roles_from_fib(const struct mvpn_fib_record *record)
{
	if (record->kind == MVPN_FIB_WELCOME) {
		/* The last fence may have gone down with the old zebra, and the routes have. */
		passed = sent;
		wanted = sent + 1;
		mvpn_rp_links_replay();
	} else if (record->kind == MVPN_FIB_SYNCED && record->token == (FENCE_TOKEN | sent)) {
		passed = sent;
		mvpn_edge_fence_passed(passed);
	}
}

void mvpnd_roles_stop(bool retain)
{
	stopped = true;
	retained = retain || !mvpn_zclient_has_fib();
}
