// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * mLDP and RSVP-TE point-to-multipoint LSPs as provider tunnels (RFC 6514 section 5). FRR signals
 * neither, so an LSP is provisioned as replication segments, under an ID that holds its identity.
 */
#include <zebra.h>

#include "mvpnd/core/tree_use.h"

/* The root sets up the LSP, and so must know its leaves. */
static const struct mvpn_tree_ops rsvp_te_tree = {
	.needs_leaves = true,
	.open = mvpn_tree_use_open,
	MVPN_TREE_USE_OPS,
};

const struct mvpn_tunnel_ops mvpn_rsvp_te_p2mp = {
	.type = MVPN_TUNNEL_RSVP_TE,
	.joins_name_leaves = true,
	.join = mvpn_tree_use_join,
	.tree = &rsvp_te_tree,
};

/*
 * Each leaf joins by itself, and says so in its own state. But a leaf keeps a common label once
 * for all LSPs, and cannot tell which of them it needs; there the root has to ask.
 */
static void mldp_open(struct mvpn_rooted *rooted, const struct mvpn_tunnel_config *config,
		      const struct mvpn_nlri *route, const char *scope)
{
	rooted->needs_leaves = config->dcb_label != 0;
	mvpn_tree_use_open(rooted, config, route, scope);
}

static const struct mvpn_tree_ops mldp_tree = {
	.open = mldp_open,
	MVPN_TREE_USE_OPS,
};

const struct mvpn_tunnel_ops mvpn_mldp_p2mp = {
	.type = MVPN_TUNNEL_MLDP_P2MP,
	.join = mvpn_tree_use_join,
	.tree = &mldp_tree,
};
