// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A flow on an ingress PE: which tunnel carries it, and so which PEs get a copy.
 *
 * A flow that is already being sent stays on its tunnel for the switch-over delay, during which
 * the other PEs learn of the new one (RFC 6513 section 7.1.1). The move is then a single change
 * to the FIB entry.
 */
#ifndef MVPND_CORE_SEND_H
#define MVPND_CORE_SEND_H

#include "mvpnd/core/meter.h"
#include "mvpnd/core/selective.h"

enum mvpn_carrier {
	MVPN_CARRIER_NONE,
	MVPN_CARRIER_INCLUSIVE,
	MVPN_CARRIER_SELECTIVE,
	MVPN_CARRIER_JOINS, /* straight to the PEs that joined a bidirectional group */
};

struct mvpn_sending {
	struct mvpn_selective *wanted;	  /* what the policy asks for */
	struct mvpn_selective *selective; /* what carries it now */
	struct mvpn_selective *tracked;	  /* the answers for this flow of a wildcard tunnel */
	uintptr_t moving_to;		  /* only to notice a change: it may be gone */
	uint64_t moving_since, prune_at;
	struct mvpn_list_state list; /* where its leaves are not those of a whole tunnel */
	struct mvpn_meter meter;
	uint8_t carrier; /* enum mvpn_carrier */
	bool leaving;	 /* it counts as such in its selective tunnel */
	bool presumed;	 /* to be on a tree that was built before we restarted */
	bool refused;	 /* by the instance's limit */
};

/* Returns the id of the flow's replication list, or 0. */
uint32_t mvpn_send_update(struct mvpn_flow *flow, bool sending);
/* Its two steps. The first follows the rules if the flow may start a tunnel, and gives its match.
 */
struct mvpn_selective *mvpn_send_target(struct mvpn_flow *flow, bool may_start);
void mvpn_send_move(struct mvpn_flow *flow, struct mvpn_selective *target,
		    enum mvpn_carrier carrier);
/* The FIB entry has been given to zebra: releases the list that it no longer uses. */
void mvpn_send_installed(struct mvpn_flow *flow);

/* The tunnel that carries the flow; NULL if none does, as when each PE gets a copy by its join. */
const struct mvpn_rooted *mvpn_send_tunnel(const struct mvpn_flow *flow);
/* The list that the flow uses; an empty one if it has none. */
const struct mvpn_list_state *mvpn_send_list(const struct mvpn_flow *flow);

/* If the limit leaves room, queues the flow that has waited longest for a tunnel. */
void mvpn_send_admit_next(struct mvpn_instance *instance);

#endif
