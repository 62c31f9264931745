// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Downstream state on the backbone interface, as if a neighbor there had sent a Join or an
 * (S,G,rpt) Prune that never expires (RFC 6514 sections 11.3.1 and 13.2.1).
 */
#ifndef MVPN_PIMD_DOWNSTREAM_H
#define MVPN_PIMD_DOWNSTREAM_H

#include "lib-ext/pimd/tree.h"

void mpim_downstream_update(struct mpim_tree *tree, struct pim_instance *pim);

/* PIMADDR_ANY if pimd knows none. */
pim_addr mpim_group_rp(struct pim_instance *pim, pim_addr group);

#endif
