// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How this router sends into a PIM provider tree: one copy, out of the interface that has the
 * root's address. What is sent on lo comes back in, so to the kernel and to pimd the root is a
 * directly connected source, which they forward and register like any other.
 */
#ifndef MVPN_ZEBRA_PIM_ROOT_H
#define MVPN_ZEBRA_PIM_ROOT_H

#include "lib-ext/zapi/pim_tree.h"
#include "lib-ext/zebra/copy.h"

/* Returns NULL, or why nothing is sent; the copy is then an unresolved one. */
const char *mfib_pim_copy(const struct mvpn_branch *branch, struct mfib_copies *copies);

/* An interface or an address has changed. */
void mfib_pim_roots_changed(void);
bool mfib_pim_roots_changed_since(uint64_t serial);

#endif
