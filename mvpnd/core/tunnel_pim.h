// SPDX-License-Identifier: GPL-2.0-or-later
/* What the northbound shows of PIM provider trees. */
#ifndef MVPND_CORE_TUNNEL_PIM_H
#define MVPND_CORE_TUNNEL_PIM_H

#include "mvpnd/core/tunnel.h"

struct mvpn_pim_tree {
	struct ipaddr root, group;
};

static inline bool mvpn_tunnel_is_pim(uint8_t type)
{
	return type == MVPN_TUNNEL_PIM_SSM || type == MVPN_TUNNEL_PIM_SM;
}

/* Both return false if there is no such tree. */
bool mvpn_pmsi_pim_tree(const struct mvpn_pmsi *pmsi, struct mvpn_pim_tree *tree);
bool mvpn_rooted_pim_tree(const struct mvpn_rooted *rooted, struct mvpn_pim_tree *tree);

#endif
