// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What this PE may forward on a port whose link it shares with other routers.
 *
 * Every flow belongs to one election: that of its RPA, or else the one among the PEs of the link.
 * The edge holds the elections. A port that has lost one is no receiver of its flows, and the FIB
 * takes none of its bidirectional groups from there.
 */
#ifndef MVPND_CORE_ROLE_H
#define MVPND_CORE_ROLE_H

#include "mvpnd/core/config.h"

struct mvpn_flow;
struct mvpn_instance;
struct mvpn_port;
struct mvpn_router;

#define MVPN_ELECTION_LINK 0
#define MVPN_ELECTION_NONE 63 /* of the RPAs for which no number is left */
#define MVPN_ELECTED_RPAS  (MVPN_ELECTION_NONE - 1)
#define MVPN_ALL_ELECTIONS UINT64_MAX

struct mvpn_port_role {
	uint64_t standby, until; /* as in struct mvpn_fib_port */
	/*
	 * The first elections are open, and unopposed so far. The port's flows are joined
	 * meanwhile, and after a restart the FIB keeps the role that the earlier process gave it.
	 */
	bool pending;
};

#define MVPN_ROLE_PENDING ((struct mvpn_port_role){ MVPN_ALL_ELECTIONS, 0, true })

/* Numbers the ranges' elections. An RPA nearly always keeps its number as others come and go. */
void mvpn_elections_number(struct mvpn_bidir_range *ranges, size_t count);
uint8_t mvpn_election_of(const struct mvpn_instance *instance, const struct ipaddr *group);

/* Whether the port is usable, and no other router serves its members of that group. */
bool mvpn_port_serves(const struct mvpn_port *port, const struct ipaddr *group);
void mvpn_port_set_role(struct mvpn_router *router, ifindex_t ifindex,
			const struct mvpn_port_role *role);

/* The instance, its ports or its other PEs have changed. */
void mvpn_roles_update(struct mvpn_instance *instance);

#endif
