// SPDX-License-Identifier: GPL-2.0-or-later
/* The northbound callbacks of Ethernet segments, and "show mvpn ethernet-segment". */
#ifndef MVPND_NORTHBOUND_ES_H
#define MVPND_NORTHBOUND_ES_H

#include "lib/northbound.h"

void mvpn_es_apply(struct nb_cb_apply_finish_args *args);
int mvpn_es_destroy(struct nb_cb_destroy_args *args);
int mvpn_es_label_modify(struct nb_cb_modify_args *args);
int mvpn_port_es_modify(struct nb_cb_modify_args *args);
int mvpn_port_es_destroy(struct nb_cb_destroy_args *args);

/* esi is in its one spelling, or NULL for all. */
int mvpn_show_segments(struct vty *vty, const char *esi, bool json);

#endif
