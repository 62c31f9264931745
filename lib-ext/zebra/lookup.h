// SPDX-License-Identifier: GPL-2.0-or-later
/* The lists that source and group choose, for packets that share a termination at a border. */
#ifndef MVPN_ZEBRA_LOOKUP_H
#define MVPN_ZEBRA_LOOKUP_H

#include "lib-ext/zebra/list.h"

PREDECL_RBTREE_UNIQ(mfib_lookups);

struct mfib_lookup {
	struct mfib_lookups_item item;
	struct mfib_lookup_key key;
	bool stale;
	struct mfib_list *list;
};

int mfib_lookup_cmp(const struct mfib_lookup *a, const struct mfib_lookup *b);
DECLARE_RBTREE_UNIQ(mfib_lookups, struct mfib_lookup, item, mfib_lookup_cmp);

void mfib_lookup_set(struct mfib_instance *instance, const struct mvpn_fib_lookup *wanted);
void mfib_lookup_delete(const struct mvpn_fib_lookup *wanted);

void mfib_lookups_mark_stale(struct mfib_instance *instance);
void mfib_lookups_sweep(struct mfib_instance *instance);
void mfib_lookups_adopt(void);

#endif
