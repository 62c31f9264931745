// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A branch of a replication list, and the copies that it makes: to its endpoint by the shortest
 * path or by the policy of a color, one for each branch of a tree's active segment, or a bit in
 * those of BIER.
 */
#ifndef MVPN_ZEBRA_BRANCH_H
#define MVPN_ZEBRA_BRANCH_H

#include "lib-ext/zebra/copy.h"

struct mfib_branch {
	struct mvpn_branch wanted;
	struct mfib_endpoint *endpoint; /* of its shortest path, if it has one */
};

void mfib_branch_init(struct mfib_branch *branch, const struct mvpn_branch *wanted);
void mfib_branch_clear(struct mfib_branch *branch);

/*
 * Returns NULL, or why nothing is sent; what is unresolved has a copy too. The color is that of
 * the policy that it follows, or 0.
 */
const char *mfib_branch_copies(const struct mfib_branch *branch, struct mfib_copies *copies,
			       uint32_t *color);
bool mfib_branch_changed_since(const struct mfib_branch *branch, uint64_t serial);

/* From the copy of an earlier zebra. Returns false if that does not tell the whole branch. */
bool mfib_branch_adopt(struct mfib_branch *branch, const struct mfib_copy *copy);

#endif
