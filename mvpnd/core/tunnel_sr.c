// SPDX-License-Identifier: GPL-2.0-or-later
/* SR-MPLS and SRv6 point-to-multipoint trees as provider tunnels (RFC 10018 section 3.2). */
#include <zebra.h>

#include "mvpnd/core/tree_use.h"

static const struct mvpn_tree_ops sr_tree = {
	.needs_leaves = true,
	.open = mvpn_tree_use_open,
	MVPN_TREE_USE_OPS,
};

const struct mvpn_tunnel_ops mvpn_sr_mpls_p2mp = {
	.type = MVPN_TUNNEL_SR_MPLS_P2MP,
	.join = mvpn_tree_use_join,
	.tree = &sr_tree,
};

const struct mvpn_tunnel_ops mvpn_srv6_p2mp = {
	.type = MVPN_TUNNEL_SRV6_P2MP,
	.join = mvpn_tree_use_join,
	.tree = &sr_tree,
};
