// SPDX-License-Identifier: GPL-2.0-or-later
/* Copies: an interface and a ready-made header each, made from a recipe and an endpoint's paths. */
#ifndef MVPN_ZEBRA_COPY_H
#define MVPN_ZEBRA_COPY_H

#include "lib-ext/zebra/bier_tables.h"
#include "lib-ext/zebra/endpoint.h"

struct mfib_recipe {
	struct mfib_copy copy; /* what is the same on every path */
	const struct mfib_endpoint *via;
	/* What goes under the path's own labels, or the SIDs to visit. The first comes first. */
	unsigned int count;
	union {
		mpls_label_t labels[MFIB_LABELS_MAX];
		struct in6_addr sids[MFIB_SIDS_MAX];
	};
};

/* A copy before it is written to the kernel. */
struct mfib_draft {
	struct mfib_copy copy;
	union {
		struct mfib_sids_entry srh;
		struct mfib_bier_header bier;
	};
};

/* Start with zeros. */
struct mfib_copies {
	size_t count, room;
	struct mfib_draft *drafts;
};

void mfib_copies_clear(struct mfib_copies *copies);
/* Adds one for each usable path. Without any, it adds nothing and returns the reason. */
const char *mfib_copies_add(struct mfib_copies *copies, const struct mfib_recipe *recipe);
/* Likewise, for this path in place of those of the recipe's endpoint. */
const char *mfib_copies_add_path(struct mfib_copies *copies, const struct mfib_recipe *recipe,
				 const struct mfib_path *path);
void mfib_copies_append(struct mfib_copies *copies, const struct mfib_draft *draft);
/* Adds one that only counts what it cannot send. */
void mfib_copies_add_unresolved(struct mfib_copies *copies, const struct mfib_recipe *recipe);

/* Both write or retire the run in MFIB_COPIES, and that of the same serial number in MFIB_SIDS. */
const char *mfib_copies_write(struct mfib_copies *copies, struct mfib_run *run, uint32_t *srhs);
void mfib_copies_retire(const struct mfib_run *run, uint32_t srhs);

/* The labels above the last one, or above a BIER label. Returns their number. */
unsigned int mfib_copy_labels(const struct mfib_copy *copy, mpls_label_t labels[MFIB_LABELS_MAX]);
/* The SIDs of the header that it adds, the first one first. Returns their number. */
unsigned int mfib_draft_sids(const struct mfib_draft *draft, struct in6_addr sids[MFIB_SIDS_MAX]);
/* Whether it has an entry in MFIB_SIDS: an SRH or a BIER header. */
bool mfib_copy_has_rest(const struct mfib_copy *copy);

/* For a copy of an earlier zebra: holds the endpoint that it goes by, and lends that its path. */
struct mfib_endpoint *mfib_copy_adopt(const struct mfib_copy *copy);

#endif
