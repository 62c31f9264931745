// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * BIER's copies. Each BFER is first given its own, with one bit, for each of its paths. Those that
 * go to the same neighbor are then merged, which gives a list's bit strings and a BIFT's masks.
 */
#ifndef MVPN_ZEBRA_BIER_COPY_H
#define MVPN_ZEBRA_BIER_COPY_H

#include "lib-ext/zebra/bfr.h"
#include "lib-ext/zebra/copy.h"

/* Both add one for each usable path. Without any, they add nothing and return the reason. */
const char *mfib_bfer_copies(const struct mfib_bfr *bfer, enum mvpn_bsl bsl,
			     struct mfib_copies *copies);
const char *mfib_bier_branch_copies(const struct mvpn_branch *branch, struct mfib_copies *copies);

bool mfib_bier_branch_changed_since(const struct mvpn_branch *branch, uint64_t serial);

/* Leaves alone what is unresolved or of another encapsulation. */
void mfib_bier_merge(struct mfib_copies *copies);

#endif
