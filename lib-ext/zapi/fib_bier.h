// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The part of fib.h that describes BIER sub-domains (RFC 8279, RFC 8296): this router's place in
 * each, and the other routers. zebra makes the forwarding tables from these and its routes.
 *
 * Branches and terminations of MVPN_ENCAP_BIER are in fib_tunnel.h. They may come before or after
 * the routers that they name.
 */
#ifndef MVPN_ZAPI_FIB_BIER_H
#define MVPN_ZAPI_FIB_BIER_H

#include "lib/mpls.h"

#include "lib-ext/zapi/batch.h"
#include "lib-ext/zapi/fib_codes.h"

/* The label of set N is the first one plus N. */
struct mvpn_bier_block {
	mpls_label_t label;
	uint32_t sets; /* 0 if there is no block; at most MVPN_BIER_SETS_MAX */
};

/*
 * A router of a sub-domain. The key is the sub-domain, and for another router also the prefix.
 * Of several with one id, the one with the lowest prefix has it.
 *
 * A packet for a BFER goes to the next hop of the route to its prefix, if that is a router with a
 * label for the set. Otherwise it goes under the route's labels to the BFER, if that has one.
 *
 * Has no padding. Zero it before filling it in.
 */
struct mvpn_bfr {
	uint8_t sub_domain;
	uint8_t address_count;
	uint16_t id; /* 0 for a router that only forwards */
	struct ipaddr prefix;
	struct mvpn_bier_block blocks[MVPN_BSL_COUNT]; /* by enum mvpn_bsl, less one */
	/*
	 * By which it is our next hop. It is also known by its prefix, and as the next hop of a
	 * route to that with an implicit null.
	 */
	struct ipaddr addresses[MVPN_BFR_ADDRESSES_MAX];
};

struct mvpn_sub_domain_state {
	uint8_t sub_domain;
	/* Why a label of ours is not installed, or "". Sent again when it changes. */
	const char *error;
};

/* For the codec in fib.c. */
void mvpn_put_bfr(struct stream *s, const struct mvpn_bfr *bfr);
void mvpn_get_bfr(struct mvpn_cursor *body, struct mvpn_bfr *bfr);

#endif
