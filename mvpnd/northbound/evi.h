// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration of EVPN instances: commands in cli_evi.c, rules and written form in evi.c. */
#ifndef MVPND_NORTHBOUND_EVI_H
#define MVPND_NORTHBOUND_EVI_H

#include "mvpnd/northbound/cli.h"

void mvpn_cli_evi_init(void);
/* Sets or removes a leaf that holds an RD. */
int mvpn_cli_edit_rd(struct vty *vty, const char *no, const char *leaf, const char *text);

/* As in check.h. The first looks at the whole EVI that the node is in, if it is in one. */
bool mvpn_check_evi(const struct lyd_node *node, char *reason, size_t size);
bool mvpn_check_evi_unique(const struct lyd_node *evi, char *reason, size_t size);
/* Instances and EVIs share their names. */
bool mvpn_check_name_unused(const struct lyd_node *entry, char *reason, size_t size);

mvpn_writer mvpn_write_evi, mvpn_write_proxy;

#endif
