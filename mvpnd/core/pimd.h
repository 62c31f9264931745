// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An instance's link to pimd and pim6d, which serve the ports that face PIM-SM and PIM-SSM routers.
 *
 * All of those ports are one port to us: our end of the interface that stands for the backbone in
 * the VRF. That port wants a flow when pimd joins it through the interface, and a source or RP
 * behind it sends once we have asked pimd to join.
 */
#ifndef MVPND_CORE_PIMD_H
#define MVPND_CORE_PIMD_H

#include "lib-ext/zapi/backbone.h"
#include "lib-ext/zapi/pim.h"
#include "mvpnd/core/address.h"
#include "mvpnd/core/task.h"

struct mvpn_advert;
struct mvpn_flow;
struct mvpn_instance;
struct mvpn_router;

/* pimd or pim6d */
struct mvpn_pim_daemon {
	uint64_t asked_at;
	bool up, replayed;	      /* it has begun, and has ended, its replay */
	bool replay_owed, sweep_owed; /* by us */
	uint16_t port_count;	      /* its ports, which outlast it */
	char (*ports)[IFNAMSIZ];
};

struct mvpn_pimd {
	struct mvpn_task task;
	bool attached;
	ifindex_t port; /* 0 until zebra has made the interface */
	struct mvpn_pim_daemon daemon[MVPN_FAMILIES];
};

/* What only the flows of PIM customers have. */
struct mvpn_flow_pim {
	struct mvpn_pim_state reported, wanted; /* by pimd, and by us */
	bool stale;

	/* sparse.c's */
	struct mvpn_advert *source_active;
	struct ipaddr root; /* of a source that we follow */
	uint64_t prune_at, stop_at;
};

void mvpn_pimd_init(struct mvpn_instance *instance);

/* Events */
void mvpn_from_pim(struct mvpn_router *router, const struct mvpn_pim_record *record);
void mvpn_pimd_lost(struct mvpn_router *router, afi_t afi);
void mvpn_pimd_interfaces_changed(struct mvpn_router *router);

/* Whether pimd or pim6d serves that interface. */
bool mvpn_pimd_has_port(const struct mvpn_instance *instance, afi_t afi, const char *interface);
bool mvpn_pimd_serves(struct mvpn_router *router, const char *vrf, const char *interface);

/* Makes it if need be. */
struct mvpn_flow_pim *mvpn_flow_pim(struct mvpn_flow *flow);
/* pimd's flags for the flow, which may be NULL. */
uint8_t mvpn_pimd_reported(const struct mvpn_flow *flow);
/* Our end of the backbone interface, if pimd has joined the flow there; else 0. */
ifindex_t mvpn_pimd_member(const struct mvpn_flow *flow);
/*
 * Ends a run of the flow: tells pimd of this state, and to join if the FIB entry needs it.
 * Afterwards the flow has a pim part only if that holds something.
 */
void mvpn_pimd_want(struct mvpn_flow *flow, struct mvpn_pim_state state, bool sending);

/* For the session */
void mvpn_pimd_attach_all(struct mvpn_router *router);
void mvpn_pimd_goodbye(struct mvpn_router *router);
/* Whether a restart still has to wait for a replay. Wakes the session when it need not. */
bool mvpn_pimd_awaited(struct mvpn_router *router);
void mvpn_pimd_settle_debts(struct mvpn_router *router);
void mvpn_pimd_replay_fib(struct mvpn_instance *instance);

#endif
