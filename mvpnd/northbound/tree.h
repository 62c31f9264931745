// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The northbound of SR P2MP trees, the YANG module frr-sr-p2mp: its commands (cli_tree.c), its
 * configuration (tree_config.c), and its state for controllers (tree_state.c) and for operators
 * (show_tree.c).
 */
#ifndef MVPND_NORTHBOUND_TREE_H
#define MVPND_NORTHBOUND_TREE_H

#include "lib/northbound.h"

extern const struct frr_yang_module_info frr_sr_p2mp_info;

void mvpn_cli_tree_init(void);
int mvpn_show_trees(struct vty *vty, bool json);

#endif
