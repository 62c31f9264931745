// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The groups of the PIM trees that this router roots.
 *
 * A packet's group is all that tells a leaf its VPN. So a group serves one instance, and stays that
 * instance's for as long as a leaf may still listen after the tunnel is gone.
 */
#ifndef MVPND_CORE_PROVIDER_GROUP_H
#define MVPND_CORE_PROVIDER_GROUP_H

#include "mvpnd/core/tunnel.h"

PREDECL_RBTREE_UNIQ(mvpn_groups_taken);
PREDECL_DLIST(mvpn_groups_resting);
PREDECL_DLIST(mvpn_groups_awaited);

struct mvpn_provider_groups {
	struct mvpn_groups_taken_head taken;
	struct mvpn_groups_resting_head resting; /* those without a tunnel, the oldest first */
	struct mvpn_groups_awaited_head waiting;
};

/* A tunnel's hold on a group. Start with zeros and the tunnel, and do not move it. */
struct mvpn_group_lease {
	struct mvpn_rooted *rooted;
	struct mvpn_groups_awaited_item item;
	struct mvpn_taken_group *taken;
	uint32_t group; /* 0 without one */
};

void mvpn_provider_groups_init(struct mvpn_provider_groups *groups);
void mvpn_provider_groups_fini(struct mvpn_provider_groups *groups);

/*
 * Keeps or finds a group of the configured ones. Tunnels share a group only if their digests are
 * equal. Returns NULL, or why there is none; the tunnel's task then runs when that may change.
 */
const char *mvpn_group_take(struct mvpn_group_lease *lease, const struct prefix *configured,
			    const uint32_t digest[2]);
void mvpn_group_give_up(struct mvpn_group_lease *lease);

#endif
