// SPDX-License-Identifier: GPL-2.0-or-later
/* PIM provider trees in the show commands. */
#ifndef MVPND_NORTHBOUND_PIM_TREE_H
#define MVPND_NORTHBOUND_PIM_TREE_H

#include "mvpnd/core/tunnel_pim.h"
#include "mvpnd/northbound/why.h"

/* Why no such tree can arrive here, or NULL. A NULL for any other type too. */
const char *mvpn_pim_leaf_problem(const struct mvpn_rib_path *route);
/* Likewise, and why this one does not. The text lasts until the next call. */
const char *mvpn_pim_tree_missing(const struct mvpn_rib_path *route);

/* The step for the leaves of a PIM tree that we root. */
bool mvpn_why_own_pim_tree(struct why *why, const struct mvpn_rooted *rooted);

#endif
