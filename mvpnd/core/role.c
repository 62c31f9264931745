// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"

static uint8_t number_rpa(const struct ipaddr *rpa, const struct ipaddr *taken[MVPN_ELECTED_RPAS])
{
	uint32_t first = jhash(rpa->ip.addrbytes, mvpn_address_len(rpa), 0) % MVPN_ELECTED_RPAS;

	if (ipaddr_is_zero(rpa))
		return MVPN_ELECTION_LINK;
	for (uint32_t i = 0; i < MVPN_ELECTED_RPAS; i++) {
		uint32_t slot = (first + i) % MVPN_ELECTED_RPAS;

		if (!taken[slot])
			taken[slot] = rpa;
		if (ipaddr_is_same(taken[slot], rpa))
			return slot + 1;
	}
	return MVPN_ELECTION_NONE;
}

void mvpn_elections_number(struct mvpn_bidir_range *ranges, size_t count)
{
	const struct ipaddr *taken[MVPN_ELECTED_RPAS] = {};

	for (size_t i = 0; i < count; i++)
		ranges[i].election = number_rpa(&ranges[i].rpa, taken);
}

uint8_t mvpn_election_of(const struct mvpn_instance *instance, const struct ipaddr *group)
{
	const struct mvpn_bidir_range *range = mvpn_policy_bidir(&instance->config, group);

	return range ? range->election : MVPN_ELECTION_LINK;
}

static uint64_t lost_elections(const struct mvpn_port_role *role)
{
	return role->pending ? 0 : role->standby;
}

bool mvpn_port_serves(const struct mvpn_port *port, const struct ipaddr *group)
{
	uint64_t lost = lost_elections(&port->role);

	return port->usable && !(lost && (lost >> mvpn_election_of(port->instance, group) & 1));
}

void mvpn_port_set_role(struct mvpn_router *router, ifindex_t ifindex,
			const struct mvpn_port_role *role)
{
	struct mvpn_port *port = mvpn_port_find(router, ifindex);

	if (!port)
		return;
	if (port->memberships && lost_elections(role) != lost_elections(&port->role))
		mvpn_queue(router, &port->instance->all_flows_task);
	port->role = *role;
	mvpn_port_send_role(port);
}

static bool is_connected(const struct mvpn_instance *instance)
{
	static const uint8_t types[] = { MVPN_ROUTE_INTRA_AS_IPMSI, MVPN_ROUTE_INTER_AS_IPMSI };

	for (size_t i = 0; i < array_size(types) * MVPN_FAMILIES; i++) {
		struct mvpn_query routes = mvpn_query_type(types[i / MVPN_FAMILIES],
							   mvpn_family_afi(i % MVPN_FAMILIES));
		const struct mvpn_rib_path *route;

		while ((route = mvpn_query_next(instance, &routes)))
			if (!ipaddr_is_same(&route->nlri.originator, &instance->router->address))
				return true;
	}
	return false;
}

void mvpn_roles_update(struct mvpn_instance *instance)
{
	const struct mvpn_router *router = instance->router;

	instance->connected = is_connected(instance);
	if (router->ops->ports_changed)
		router->ops->ports_changed(router->owner, instance);
}
