// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/vrf.h"

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, PORT, "MVPN port");

struct mvpn_port *mvpn_port_find(struct mvpn_router *router, ifindex_t ifindex)
{
	struct mvpn_port key;

	key.ifindex = ifindex;
	return mvpn_ports_find(&router->ports, &key);
}

const char *mvpn_ports_vrf(const struct mvpn_instance *instance)
{
	return instance->global ? VRF_DEFAULT_NAME : instance->vrf;
}

/* zebra hears of an unusable port too, since it must take no labelled packet from a customer. */
static void send_port(const struct mvpn_port *port, enum mvpn_fib_kind kind)
{
	struct mvpn_fib_record record = {
		.kind = kind,
		.port = { port->ifindex, port->usable ? port->instance->number : 0,
			  port->role.standby, port->role.until },
	};

	mvpn_to_fib(port->instance->router, &record);
}

void mvpn_port_send_role(struct mvpn_port *port)
{
	if (port->withheld && port->role.pending)
		return;
	send_port(port, port->withheld ? MVPN_FIB_PORT_SET : MVPN_FIB_PORT_ROLE);
	port->withheld = false;
}

static bool port_usable(const struct mvpn_port *port)
{
	const char *vrf = mvpn_ports_vrf(port->instance);

	return port->instance->active && !mvpn_is_evi(port->instance) &&
	       (!*vrf || strcmp(vrf, port->vrf) == 0);
}

static void ports_changed(struct mvpn_instance *instance)
{
	mvpn_sources_touch(instance);
	mvpn_queue(instance->router,
		   instance->configured ? &instance->members_task : &instance->task);
}

static void port_free(struct mvpn_router *router, struct mvpn_port *port)
{
	struct mvpn_flow *flow;

	if (!port)
		return;
	frr_each (mvpn_flows, &port->instance->flows, flow) {
		if (port->memberships == 0)
			break;
		port->memberships -= mvpn_flow_member(flow, port->ifindex, false);
	}
	mvpn_ports_del(&router->ports, port);
	mvpn_instance_ports_del(&port->instance->ports, port);
	ports_changed(port->instance);
	XFREE(MTYPE_PORT, port);
}

void mvpn_port_up(struct mvpn_router *router, ifindex_t ifindex, const char *name, const char *vrf,
		  const char *instance)
{
	mvpn_port_up_as(router, ifindex, name, vrf, instance, (struct mvpn_port_role){});
}

void mvpn_port_up_as(struct mvpn_router *router, ifindex_t ifindex, const char *name,
		     const char *vrf, const char *instance, struct mvpn_port_role role)
{
	struct mvpn_port *port = XCALLOC(MTYPE_PORT, sizeof(*port));

	/* Without telling zebra, which would take it for a core interface in between. */
	port_free(router, mvpn_port_find(router, ifindex));
	port->instance = mvpn_instance_get(router, instance);
	port->ifindex = ifindex;
	port->role = role;
	strlcpy(port->name, name, sizeof(port->name));
	strlcpy(port->vrf, vrf, sizeof(port->vrf));
	port->usable = port_usable(port);
	mvpn_ports_add(&router->ports, port);
	mvpn_instance_ports_add_tail(&port->instance->ports, port);
	send_port(port, MVPN_FIB_PORT_SET);
	ports_changed(port->instance);
}

void mvpn_port_down(struct mvpn_router *router, ifindex_t ifindex)
{
	struct mvpn_port *port = mvpn_port_find(router, ifindex);

	if (port)
		send_port(port, MVPN_FIB_PORT_DELETE);
	port_free(router, port);
}

void mvpn_port_membership(struct mvpn_router *router, ifindex_t ifindex,
			  const struct ipaddr *source, const struct ipaddr *group, bool wanted)
{
	struct mvpn_port *port = mvpn_port_find(router, ifindex);

	if (!port || !mvpn_is_routed_group(group))
		return;
	if (!IS_IPADDR_NONE(source) &&
	    (source->ipa_type != group->ipa_type || !mvpn_is_unicast(source)))
		return;
	if (mvpn_flow_member(mvpn_flow_touch(port->instance, source, group), ifindex, wanted))
		port->memberships += wanted ? 1 : -1;
}

void mvpn_ports_update(struct mvpn_instance *instance)
{
	struct mvpn_port *port;

	frr_each (mvpn_instance_ports, &instance->ports, port) {
		if (port->usable == port_usable(port))
			continue;
		port->usable = !port->usable;
		port->withheld = false;
		send_port(port, MVPN_FIB_PORT_SET);
	}
}

void mvpn_ports_replay(struct mvpn_instance *instance)
{
	struct mvpn_port *port;

	frr_each (mvpn_instance_ports, &instance->ports, port) {
		port->withheld = port->usable && port->role.pending &&
				 mvpn_session_recovering(instance->router);
		if (!port->withheld)
			send_port(port, MVPN_FIB_PORT_SET);
	}
}
