// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A label or SID that packets come under: its entry in the kernel, and its reservation with zebra's
 * managers. Terminations, replication segments and BIFTs each have one; no two have the same.
 */
#ifndef MVPN_ZEBRA_INCOMING_H
#define MVPN_ZEBRA_INCOMING_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/kernel.h"

PREDECL_RBTREE_UNIQ(mfib_incomings);
PREDECL_DLIST(mfib_refused);

/* Start with zeros, and the two that the holder sets. */
struct mfib_incoming {
	struct mfib_incomings_item item;
	struct mfib_refused_item refused_item;
	struct mfib_tunnel_key key; /* all zeros unless it is installed */
	mpls_label_t label;	    /* reserved, or 0 */
	uint32_t sid_key;	    /* likewise */

	/* Set by the holder. The second is called when what was refused may have become free. */
	void (*describe)(const struct mfib_incoming *incoming, char *name, size_t size);
	void (*retry)(struct mfib_incoming *incoming);
};

/* These return NULL, or an error that lasts until the next call. */

/* Reserves a label or SID that zebra has not chosen, unless it has its meaning in a tree only. */
const char *mfib_incoming_claim(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key);
/* Keeps the counters while the key stays. */
const char *mfib_incoming_install(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key,
				  struct mfib_termination_entry *entry);

bool mfib_incoming_is_anothers(const struct mfib_incoming *incoming,
			       const struct mfib_tunnel_key *key);
size_t mfib_incoming_count(void);

/* For its counters; all zeros if it is not installed. */
struct mfib_termination_entry mfib_incoming_read(const struct mfib_incoming *incoming);
/* An earlier zebra has installed it. */
void mfib_incoming_adopt(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key);

/* The first keeps the reservation. The second gives up all, and has to come before it is freed. */
void mfib_incoming_uninstall(struct mfib_incoming *incoming);
void mfib_incoming_release(struct mfib_incoming *incoming);

#endif
