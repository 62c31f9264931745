// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A label or SID that delivers into an instance, switches to a list, or both. It keeps its id,
 * which flows name, when its locator goes or changes; mvpnd hears of each new SID or error.
 */
#ifndef MVPN_ZEBRA_TERMINATION_H
#define MVPN_ZEBRA_TERMINATION_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/incoming.h"

struct mfib_instance;
struct mfib_membership;

PREDECL_RBTREE_UNIQ(mfib_terminations);
PREDECL_RBTREE_UNIQ(mfib_termination_ids);

struct mfib_termination {
	struct mfib_terminations_item item;
	struct mfib_termination_ids_item id_item;
	struct mvpn_termination_key key;
	uint32_t id;
	bool stale;
	bool inherited; /* from an earlier zebra, and its locator has not been seen since */
	char locator[MFIB_NAME_SIZE];

	/* Unless reserved, these are the ones to ask for. */
	mpls_label_t label, space_label;
	struct mvpn_service_sid service;

	bool no_delivery;
	struct mfib_list *list;
	uint32_t context;
	mpls_label_t inner_label;

	struct mfib_incoming incoming;
	struct mfib_membership *membership; /* of its PIM tree, while it is installed */
	char *error;
};

int mfib_termination_cmp(const struct mfib_termination *a, const struct mfib_termination *b);
DECLARE_RBTREE_UNIQ(mfib_terminations, struct mfib_termination, item, mfib_termination_cmp);

struct mfib_termination *mfib_termination_find(const struct mvpn_termination_key *key);
/* As mvpnd is told of it, without its counter. */
struct mvpn_termination mfib_termination_describe(const struct mfib_termination *termination);

/* Answers mvpnd. */
void mfib_termination_set(struct mfib_instance *instance, const struct mvpn_termination *wanted);
void mfib_termination_delete(const struct mvpn_termination_key *key);

/* Follows a change to the locators. */
void mfib_terminations_update(void);

void mfib_terminations_mark_stale(struct mfib_instance *instance);
void mfib_terminations_sweep(struct mfib_instance *instance);
void mfib_terminations_adopt(void);

#endif
