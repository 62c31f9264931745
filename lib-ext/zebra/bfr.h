// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The routers of BIER sub-domains, this one included, and for each path to another the router that
 * is its next hop: the routing table of RFC 8279 section 6.3.
 */
#ifndef MVPN_ZEBRA_BFR_H
#define MVPN_ZEBRA_BFR_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/bier_tables.h"
#include "lib-ext/zebra/endpoint.h"

PREDECL_RBTREE_UNIQ(mfib_bfrs);
PREDECL_RBTREE_UNIQ(mfib_bfr_ids);

/* The router that a path's next hop belongs to; all zeros if we know none. Has no padding. */
struct mfib_bfr_neighbor {
	struct ipaddr prefix;
	struct mvpn_bier_block blocks[MVPN_BSL_COUNT];
	uint32_t by_lsp; /* the route to its prefix has told, not one of its addresses */
};

struct mfib_bfr {
	struct mfib_bfrs_item item;
	struct mfib_bfr_ids_item id_item;
	struct mvpn_bfr wanted;
	bool own, stale;
	bool holds_id;	  /* it has one, and no other router has a better claim to it */
	uint64_t changed; /* a serial number */

	struct mfib_endpoint *endpoint;
	struct mfib_bfr_neighbor *neighbors; /* one for each of its paths */
	unsigned int neighbor_count;
};

/* In each sub-domain this router comes first. */
int mfib_bfr_cmp(const struct mfib_bfr *a, const struct mfib_bfr *b);
DECLARE_RBTREE_UNIQ(mfib_bfrs, struct mfib_bfr, item, mfib_bfr_cmp);

extern struct mfib_bfrs_head mfib_bfrs;

/* Without a prefix, this router. */
struct mfib_bfr *mfib_bfr_find(uint8_t sub_domain, const struct ipaddr *prefix);
/* These go through the other routers of a sub-domain whose ids are in a range. */
struct mfib_bfr *mfib_bfr_first(uint8_t sub_domain, uint32_t first_id, uint32_t last_id);
struct mfib_bfr *mfib_bfr_next(struct mfib_bfr *bfr, uint32_t last_id);

void mfib_bfr_set(const struct mvpn_bfr *wanted, bool own);
void mfib_bfr_delete(const struct mvpn_bfr *wanted, bool own);

/* Brings holds_id and the neighbors up to date: of all, or at least of this one. */
void mfib_bfrs_resolve(void);
void mfib_bfr_resolve(const struct mfib_bfr *bfr);

/* The serial number of the last change to it or its paths; for NULL, of the last that any left. */
uint64_t mfib_bfr_changed(const struct mfib_bfr *bfr);

void mfib_bfrs_mark_stale(void);
void mfib_bfrs_sweep(void);
void mfib_bfrs_adopt(void);

#endif
