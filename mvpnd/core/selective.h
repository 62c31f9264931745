// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The selective tunnels that we root (RFC 6514 section 12, RFC 6625): an S-PMSI A-D route, and
 * the leaves that answered it.
 *
 * A tunnel is advertised while a flow wants it or the configuration has it standing. It exists a
 * little longer, while flows still use it. The answers for one flow of a wildcard tunnel (RFC
 * 8534) are kept as a tunnel too, one that is not advertised.
 */
#ifndef MVPND_CORE_SELECTIVE_H
#define MVPND_CORE_SELECTIVE_H

#include "mvpnd/core/address.h"
#include "mvpnd/core/config.h"
#include "mvpnd/core/inclusive.h"
#include "mvpnd/core/leaf.h"

PREDECL_RBTREE_UNIQ(mvpn_selectives);

struct mvpn_selective {
	struct mvpn_selectives_item item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_selector selector;
	uint32_t wanted, users; /* flows */
	uint32_t leaving;	/* those of its users that are about to move */
	bool standing;

	struct mvpn_tunnel_config tunnel;
	bool per_flow;
	uint32_t generation; /* of the configuration that those come from */
	bool advertised;
	bool carries; /* it is advertised, and more than tracking */
	uint64_t carries_since;

	struct mvpn_advert *route;
	struct mvpn_rooted rooted;
	struct mvpn_termination_state *termination; /* (*,*): where bidirectional groups reach us */
	struct mvpn_leaves_head leaves;
	struct mvpn_list_state list;
};

static inline int mvpn_selective_cmp(const struct mvpn_selective *a, const struct mvpn_selective *b)
{
	return mvpn_selector_cmp(&a->selector, &b->selector);
}

DECLARE_RBTREE_UNIQ(mvpn_selectives, struct mvpn_selective, item, mvpn_selective_cmp);

struct mvpn_selective *mvpn_selective_find(struct mvpn_instance *instance,
					   const struct mvpn_selector *selector);
/* Finds or makes one; put it in a slot to keep it. */
struct mvpn_selective *mvpn_selective_get(struct mvpn_instance *instance,
					  const struct mvpn_selector *selector);

/* Keeps the tunnel, which may be NULL, and its leaves. */
void mvpn_selective_use(struct mvpn_selective **slot, struct mvpn_selective *selective);
/* Counts a user that is about to move off the tunnel, or no longer does. */
void mvpn_selective_leaving(struct mvpn_selective *selective, bool leaving);
/* Has such a tunnel advertised. False, and the slot empty, if the instance's limit forbids it. */
bool mvpn_selective_want(struct mvpn_selective **slot, struct mvpn_instance *instance,
			 const struct mvpn_selector *selector, struct mvpn_tunnel_config tunnel,
			 bool per_flow);
void mvpn_selective_unwant(struct mvpn_selective **slot);

/* The match for transmission (RFC 6625 section 3.1), or NULL. */
struct mvpn_selective *mvpn_selective_match(struct mvpn_instance *instance,
					    const struct mvpn_selector *flow);
const struct mvpn_leaf *mvpn_selective_leaf(const struct mvpn_selective *selective,
					    const struct ipaddr *address);
/* The id of the list of all its leaves. */
uint32_t mvpn_selective_list(struct mvpn_selective *selective);

void mvpn_selective_touch(struct mvpn_instance *instance, const struct mvpn_selector *selector);
void mvpn_selectives_touch(struct mvpn_instance *instance);
void mvpn_selectives_update_standing(struct mvpn_instance *instance);

/* For a restart: whether the earlier process had such a tunnel, by its route or its leaves. */
bool mvpn_selective_existed(const struct mvpn_instance *instance,
			    const struct mvpn_selector *selector);
/* Withdraws those tunnels of the earlier process that we no longer have. */
void mvpn_selectives_recovered(struct mvpn_instance *instance);

#endif
