// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A tunnel on a tree of replication segments (tree.h). These are the operations that SR trees
 * (tunnel_sr.c) and provisioned LSPs (tunnel_lsp.c) have in common; see tunnel_type.h.
 */
#ifndef MVPND_CORE_TREE_USE_H
#define MVPND_CORE_TREE_USE_H

#include "mvpnd/core/tunnel_type.h"

void mvpn_tree_use_open(struct mvpn_rooted *rooted, const struct mvpn_tunnel_config *config,
			const struct mvpn_nlri *route, const char *scope);
void mvpn_tree_use_close(struct mvpn_rooted *rooted);
void mvpn_tree_use_describe(const struct mvpn_rooted *rooted, struct mvpn_draft *draft);
void mvpn_tree_use_reach(struct mvpn_rooted *rooted, struct mvpn_branches *leaves);
struct ipaddr mvpn_tree_use_root(const struct mvpn_rib_path *route);
const char *mvpn_tree_use_missing(struct mvpn_router *router, const struct mvpn_rib_path *route);
const char *mvpn_tree_use_join(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			       const struct ipaddr *parent, struct mvpn_termination *wish);

/* All of a struct mvpn_tree_ops, but for needs_leaves and open. */
#define MVPN_TREE_USE_OPS                                                                          \
	.close = mvpn_tree_use_close, .describe = mvpn_tree_use_describe,                          \
	.reach = mvpn_tree_use_reach, .root = mvpn_tree_use_root, .missing = mvpn_tree_use_missing

#endif
