// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The northbound of Segment Routing, the YANG module frr-sr-p2mp: its commands (cli_tree.c), their
 * checks (tree_check.c) and effect (tree_config.c), and the state for controllers (tree_state.c)
 * and for operators (show_tree.c).
 */
#ifndef MVPND_NORTHBOUND_TREE_H
#define MVPND_NORTHBOUND_TREE_H

#include "lib/northbound.h"

#define MVPN_TREE_ID_FORMS                                                                         \
	"N, mldp:N or rsvp-te:N:TUNNEL-ID, with N up to 4294967295 and TUNNEL-ID up to 65535"

struct mvpn_tree;

extern const struct frr_yang_module_info frr_sr_p2mp_info;

void mvpn_cli_tree_init(void);
int mvpn_show_trees(struct vty *vty, bool json);
/* Why a tree that we root carries nothing, or NULL. */
const char *mvpn_tree_problem(const struct mvpn_tree *tree);

/* As mvpn_check_node(): for a node of the module, and for any node that holds a tunnel. */
bool mvpn_check_sr_node(const struct lyd_node *node, char *reason, size_t size);
bool mvpn_check_tunnel(const struct lyd_node *tunnel, char *reason, size_t size);
/* As mvpn_check_unique(), for the dcb-label or dcb-sid of an instance's or an EVI's tunnel. */
bool mvpn_check_common_unused(const struct lyd_node *tunnel, char *reason, size_t size);

/* The tree-profile of that name in the running configuration, or NULL. */
const struct lyd_node *mvpn_tree_profile_find(const char *name);

#endif
