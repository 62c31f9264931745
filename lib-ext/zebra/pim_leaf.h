// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How this router joins PIM provider trees. It plays a host on a LAN of its own, a veth pair, and
 * pimd serves that like any other: it hears the kernel's IGMP reports, joins the tree and has the
 * kernel forward it there. The program takes the packets at the host's end.
 */
#ifndef MVPN_ZEBRA_PIM_LEAF_H
#define MVPN_ZEBRA_PIM_LEAF_H

#include "lib-ext/zapi/pim_tree.h"
#include "lib-ext/zebra/module.h"

struct mfib_membership;

/* Returns NULL, or why the termination names no tree. */
const char *mfib_pim_check(const struct mvpn_termination_key *key);

/* Holds the membership that a termination needs, or none for NULL. */
void mfib_membership_assign(struct mfib_membership **slot, const struct mvpn_termination_key *key);
/* Why the kernel does not report it, or NULL. The membership may be NULL. */
const char *mfib_membership_error(const struct mfib_membership *membership);

bool mfib_is_pim_leaf(const struct interface *ifp);
/* An interface has changed: the pair may be missing or down. */
void mfib_pim_leaf_changed(void);
void mfib_pim_leaf_finish(bool retain);

#endif
