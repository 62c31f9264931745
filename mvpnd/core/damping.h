// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Damping of C-multicast state (RFC 7899 section 5.1).
 *
 * Each join or leave at a port adds to the flow's figure of merit, which decays. While that is
 * high, the flow keeps its join and its Leaf A-D routes even without receivers. Nothing else is
 * delayed: neither a join, nor what the ports get, nor a change of the upstream PE.
 */
#ifndef MVPND_CORE_DAMPING_H
#define MVPND_CORE_DAMPING_H

#include "mvpnd/core/address.h"
#include "mvpnd/core/config.h"
#include "mvpnd/core/task.h"

struct mvpn_flow;
struct mvpn_instance;

/* Section 7.3: the figure of merit stops at so many increments. */
#define MVPN_DAMPING_CEILING 20
/* Of one instance. Further flows are not damped. */
#define MVPN_DAMPINGS_MAX 250000

PREDECL_RBTREE_UNIQ(mvpn_dampings);

/* It outlives its flow, until the figure of merit is too small to matter. */
struct mvpn_damping {
	struct mvpn_dampings_item item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_selector selector;
	double merit; /* at that time */
	uint64_t at;
	uint32_t changes, new_changes; /* in the figure, and yet to be added */
	bool active;
};

static inline int mvpn_damping_cmp(const struct mvpn_damping *a, const struct mvpn_damping *b)
{
	return mvpn_selector_cmp(&a->selector, &b->selector);
}

DECLARE_RBTREE_UNIQ(mvpn_dampings, struct mvpn_damping, item, mvpn_damping_cmp);

/* A port has joined or left the flow. */
void mvpn_damping_note(const struct mvpn_flow *flow);
/* Whether the flow has a join, and must keep it. The flow is queued when that ends. */
bool mvpn_damping_holds(const struct mvpn_flow *flow);
/* The instance has changed. */
void mvpn_dampings_touch(struct mvpn_instance *instance);

double mvpn_damping_merit(const struct mvpn_damping *damping, uint64_t now);
/* When an active one ends, if nothing changes. */
uint64_t mvpn_damping_reuse_at(const struct mvpn_damping *damping);

#endif
