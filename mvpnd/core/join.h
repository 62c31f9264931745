// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How a join is addressed to its upstream PE, in this AS or another (RFC 6514 section 11.1.3,
 * C-multicast draft sections 2.2 and 2.4.2).
 */
#ifndef MVPND_CORE_JOIN_H
#define MVPND_CORE_JOIN_H

#include "mvpnd/core/flow.h"

/*
 * Originates the join whose type, family, source and group are in nlri. False, and no route, if it
 * has to follow an A-D route of the upstream PE and there is none.
 */
bool mvpn_join_set(struct mvpn_instance *instance, struct mvpn_advert **slot, struct mvpn_nlri nlri,
		   const struct mvpn_candidate *upstream);

bool mvpn_in_other_as(const struct mvpn_instance *instance, const struct mvpn_candidate *upstream);
/* The Inter-AS I-PMSI A-D route by which we receive from the upstream PE's AS, or NULL. */
const struct mvpn_rib_path *mvpn_join_as_route(const struct mvpn_instance *instance, afi_t afi,
					       const struct mvpn_candidate *upstream);
/* Who gets the join and sends the flow: the upstream PE, or an ASBR that filters in its place. */
struct ipaddr mvpn_join_recipient(const struct mvpn_instance *instance, afi_t afi,
				  const struct mvpn_candidate *upstream);

/* filter.c. The stitch by which the upstream PE's inclusive tunnel reaches a flow, or NULL. */
const struct mvpn_stitch *mvpn_flow_stitch(const struct mvpn_flow *flow);
/* Sets what the flow then accepts. False if that tunnel is not segmented. */
bool mvpn_accept_segment(const struct mvpn_flow *flow, struct mvpn_flow_entry *entry);
/* Whether we are the ASBR that another AS has joined, and what that adds to the flow's entry. */
bool mvpn_filters_flow(const struct mvpn_flow *flow);
void mvpn_filter_flow(const struct mvpn_flow *flow, struct mvpn_flow_entry *entry);

/* An A-D route has come, gone or changed: queues the flows whose joins could depend on it. */
void mvpn_joins_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri);
/* Makes a flow for each received join. One that did not fit its group's mode has had none. */
void mvpn_joins_touch_flows(struct mvpn_instance *instance);

#endif
