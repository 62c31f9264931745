// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where a border router looks at the group: under a label or tree that several segments share.
 *
 * Such a termination names a context, and a segment claims its flows in that context for its list.
 * Of several claims to the same flows the oldest counts.
 */
#ifndef MVPND_CORE_LOOKUP_H
#define MVPND_CORE_LOOKUP_H

#include "lib/typesafe.h"

#include "mvpnd/core/address.h"

struct mvpn_instance;

PREDECL_RBTREE_UNIQ(mvpn_lookups);
PREDECL_DLIST(mvpn_claims);

/* Starts as zeros. */
struct mvpn_claim {
	/* An EVPN (*,*) takes the groups of two families. */
	struct mvpn_claim_part {
		struct mvpn_claims_item item;
		struct mvpn_lookup *lookup;
		uint32_t list;
	} parts[MVPN_FAMILIES];
};

/* Claims the flows of an A-D route: all of its family, unless it names a group. */
void mvpn_claim_set(struct mvpn_claim *claim, struct mvpn_instance *instance, uint32_t context,
		    const struct mvpn_nlri *route, uint32_t list);
/* Do this before the list is cleared. */
void mvpn_claim_clear(struct mvpn_claim *claim);

void mvpn_lookups_replay(struct mvpn_instance *instance);

#endif
