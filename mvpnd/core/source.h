// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where a customer's source is: behind one of our ports, or behind which PE (RFC 6513 section
 * 5.1). bgpd tracks the remote routes to it, and the router's owner the local one.
 */
#ifndef MVPND_CORE_SOURCE_H
#define MVPND_CORE_SOURCE_H

#include "mvpnd/core/flow.h"

struct mvpn_local_route {
	ifindex_t port; /* 0 without a route */
	uint8_t prefixlen;
};

PREDECL_RBTREE_UNIQ(mvpn_sources);

struct mvpn_source_state {
	struct mvpn_sources_item item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_source_flows_head flows;
	struct ipaddr address;

	ifindex_t port; /* 0 unless the source is local */

	bool answered; /* by bgpd; the rest is its answer */
	bool announced_locally;
	uint8_t prefixlen, count;
	struct mvpn_candidate *candidates; /* by rising PE address */
};

static inline int mvpn_source_cmp(const struct mvpn_source_state *a,
				  const struct mvpn_source_state *b)
{
	return ipaddr_cmp(&a->address, &b->address);
}

DECLARE_RBTREE_UNIQ(mvpn_sources, struct mvpn_source_state, item, mvpn_source_cmp);

struct mvpn_source_state *mvpn_source_find(struct mvpn_instance *instance,
					   const struct ipaddr *address);

/* A source exists while flows are attached to it. */
void mvpn_source_attach(struct mvpn_flow *flow, const struct ipaddr *address);
void mvpn_source_detach(struct mvpn_flow *flow);

/* The Selected UMH Route for a group of this source; NULL if no candidate can take a join. */
const struct mvpn_candidate *mvpn_source_select(const struct mvpn_source_state *source,
						const struct ipaddr *group);

void mvpn_source_answered(struct mvpn_source_state *source, const struct mvpn_upstream *upstream);
void mvpn_source_moved(struct mvpn_source_state *source);
void mvpn_source_touch_flows(struct mvpn_source_state *source);

void mvpn_sources_touch(struct mvpn_instance *instance);
void mvpn_sources_replay(struct mvpn_instance *instance);
/* bgpd is gone, and its routes with it. */
void mvpn_sources_forget(struct mvpn_instance *instance);

#endif
