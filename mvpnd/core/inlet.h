// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The upstream half of a stitch: we join the segment that an A-D route names, and switch its
 * packets to a list (RFC 6514 section 9.2.3.4, RFC 7988 section 7.2).
 */
#ifndef MVPND_CORE_INLET_H
#define MVPND_CORE_INLET_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/lookup.h"
#include "mvpnd/core/tunnel.h"

/* Starts as zeros. */
struct mvpn_inlet {
	struct mvpn_advert *answer;
	/* Of the one parent whose packets count, and of the parent that is about to. */
	struct mvpn_termination_state *termination, *next;
	uint64_t next_since;
	struct mvpn_claim claim;
	const char *problem; /* why the segment cannot be joined, or NULL */
};

/* Takes what the route's segment needs; the task is the owner's. */
void mvpn_inlet_join(struct mvpn_inlet *inlet, struct mvpn_instance *instance,
		     struct mvpn_task *task, const struct mvpn_rib_path *route);
/* With looks_up, claims in the context that the termination's id names come before the list. */
void mvpn_inlet_switch(struct mvpn_inlet *inlet, const struct mvpn_nlri *route, uint32_t list,
		       bool looks_up);
/* Withdraws the Leaf A-D route. Packets pass for as long as the parent sends them. */
void mvpn_inlet_leave(struct mvpn_inlet *inlet, struct mvpn_router *router);
void mvpn_inlet_close(struct mvpn_inlet *inlet, struct mvpn_router *router);

#endif
