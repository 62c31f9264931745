// SPDX-License-Identifier: GPL-2.0-or-later
/* The northbound of BIER: its commands (cli_bier.c), their checks and effect, and its report. */
#ifndef MVPND_NORTHBOUND_BIER_H
#define MVPND_NORTHBOUND_BIER_H

#include "mvpnd/northbound/cli.h"

void mvpn_cli_bier_init(void);
int mvpn_show_bier(struct vty *vty, bool json);

/* These are for an entry of either list: this router's sub-domains, and the other BFRs. */
mvpn_writer mvpn_write_bier;
void mvpn_bier_apply(struct nb_cb_apply_finish_args *args);
int mvpn_bier_destroy(struct nb_cb_destroy_args *args);
/* As mvpn_check_node(). Other nodes pass. */
bool mvpn_check_bier(const struct lyd_node *node, char *reason, size_t size);
/* As mvpn_check_unique(), for another BFR; and the same as a callback of its id. */
bool mvpn_check_bfr_id_unused(const struct lyd_node *entry, char *reason, size_t size);
int mvpn_bfr_id_modify(struct nb_cb_modify_args *args);

#endif
