// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Bit Index Forwarding Tables (RFC 8279 section 6.4): one for each label of this router's blocks,
 * that is for each sub-domain, length and set. They follow from the routers in bfr.h.
 */
#ifndef MVPN_ZEBRA_BIFT_H
#define MVPN_ZEBRA_BIFT_H

#include "lib-ext/zebra/bfr.h"
#include "lib-ext/zebra/incoming.h"

PREDECL_RBTREE_UNIQ(mfib_bifts);

struct mfib_bift {
	struct mfib_bifts_item item;
	uint8_t sub_domain, bsl;
	uint32_t set;
	mpls_label_t label;

	struct mfib_incoming incoming;
	struct mfib_run run; /* in MFIB_BIFTS */
	char *error;
};

int mfib_bift_cmp(const struct mfib_bift *a, const struct mfib_bift *b);
DECLARE_RBTREE_UNIQ(mfib_bifts, struct mfib_bift, item, mfib_bift_cmp);

extern struct mfib_bifts_head mfib_bifts;

/* The id that the bit has in it. */
uint32_t mfib_bift_id(const struct mfib_bift *bift, uint32_t bit);
bool mfib_bift_has_bit(const struct mfib_bift *bift, const union mfib_bits *bits, uint32_t bit);

/* Answers mvpnd. */
void mfib_sub_domain_set(const struct mvpn_bfr *own);

/* Follows a change to the routers or the underlay. */
void mfib_bifts_update(void);
/* After the routers, and after the lists, whose copies tell more of a path than ours. */
void mfib_bifts_adopt(void);

#endif
