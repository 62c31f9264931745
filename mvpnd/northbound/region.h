// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration of regions, and of how joins cross AS borders. */
#ifndef MVPND_NORTHBOUND_REGION_H
#define MVPND_NORTHBOUND_REGION_H

#include "mvpnd/northbound/cli.h"

void mvpn_cli_region_init(void);

mvpn_writer mvpn_write_region, mvpn_write_region_tunnel, mvpn_write_aggregate, mvpn_write_pe_label,
	mvpn_write_converted_flag, mvpn_write_selection;

/* As mvpn_check_node(), for a region or anything in it. Other nodes pass. */
bool mvpn_check_region(const struct lyd_node *node, char *reason, size_t size);

/* The node may be NULL. */
uint16_t mvpn_read_converted_flag(const struct lyd_node *flag);

void mvpn_region_apply(struct nb_cb_apply_finish_args *args);
int mvpn_region_destroy(struct nb_cb_destroy_args *args);

#endif
