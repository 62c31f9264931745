// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The labels and SIDs under which an instance receives, which zebra hands out.
 *
 * Other PEs go on sending under one for a while after its route is gone (RFC 7988 section 10),
 * so it outlives its last user by that long and cannot be given to another VPN meanwhile.
 */
#ifndef MVPND_CORE_TERMINATION_H
#define MVPND_CORE_TERMINATION_H

#include "lib-ext/zapi/fib.h"
#include "mvpnd/core/task.h"

struct mvpn_instance;

PREDECL_RBTREE_UNIQ(mvpn_terminations);

/* Where a termination's packets go; see struct mvpn_termination. */
struct mvpn_switching {
	uint32_t list, context;
	mpls_label_t inner_label;
	bool no_delivery;
};

struct mvpn_termination_state {
	struct mvpn_terminations_item item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_termination_key key;
	uint32_t users;
	uint64_t unused_since;
	bool expired; /* it goes without waiting */
	mpls_label_t space_label;
	struct mvpn_switching switching;

	/* While it is to take over from another, zebra is asked whether packets have come. */
	uint64_t watched_since, watched_until, asked_at, packets, heard_at;

	char *locator; /* that zebra was asked for; NULL before it was asked */
	uint32_t id;   /* 0 without a label or SID */
	mpls_label_t label;
	struct mvpn_service_sid service;
	char *error; /* why there is none; NULL with one, and while zebra's answer is due */
};

static inline int mvpn_termination_cmp(const struct mvpn_termination_state *a,
				       const struct mvpn_termination_state *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

DECLARE_RBTREE_UNIQ(mvpn_terminations, struct mvpn_termination_state, item, mvpn_termination_cmp);

static inline bool mvpn_termination_pending(const struct mvpn_termination_state *termination)
{
	return termination && !termination->id && !termination->error;
}

/* Finds or makes one; assign it to a slot to keep it. root and parent may be MVPN_ANY. */
struct mvpn_termination_state *mvpn_termination_get(struct mvpn_instance *instance,
						    enum mvpn_encap encap, afi_t afi,
						    const struct ipaddr *root,
						    const struct ipaddr *parent);
/* The key that mvpn_termination_get() uses. */
struct mvpn_termination_key mvpn_termination_key(const struct mvpn_instance *instance,
						 enum mvpn_encap encap, afi_t afi,
						 const struct ipaddr *root,
						 const struct ipaddr *parent);
/* Finds one by any key, or makes it as wished. */
struct mvpn_termination_state *mvpn_termination_get_like(struct mvpn_instance *instance,
							 const struct mvpn_termination *wish);
/* Sets where its packets go. Take the list away before it is cleared. */
void mvpn_termination_switch(struct mvpn_termination_state *termination,
			     struct mvpn_switching switching);
/*
 * RFC 7988 section 10: whether a new parent has surely started to send under it. The caller keeps
 * *since, which starts as 0, and its task runs again when the answer may differ.
 */
bool mvpn_termination_takes_over(struct mvpn_termination_state *termination, struct mvpn_task *task,
				 uint64_t *since);
void mvpn_termination_counted(struct mvpn_instance *instance,
			      const struct mvpn_termination *answer);
/* If it has no user, it goes at once. It may be NULL. */
void mvpn_termination_expire(struct mvpn_termination_state *termination);
/* termination may be NULL. */
void mvpn_termination_assign(struct mvpn_termination_state **slot,
			     struct mvpn_termination_state *termination);

void mvpn_termination_answered(struct mvpn_instance *instance,
			       const struct mvpn_termination *answer);
void mvpn_terminations_touch(struct mvpn_instance *instance);
void mvpn_terminations_replay(struct mvpn_instance *instance);

#endif
