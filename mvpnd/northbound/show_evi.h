// SPDX-License-Identifier: GPL-2.0-or-later
/* What an EVI adds to the rows of the show commands. */
#ifndef MVPND_NORTHBOUND_SHOW_EVI_H
#define MVPND_NORTHBOUND_SHOW_EVI_H

#include "mvpnd/northbound/report.h"

void mvpn_json_add_evi(struct json_object *json, const struct mvpn_instance *instance);
void mvpn_json_add_evi_pe(struct json_object *json, const struct mvpn_rib_path *imet);
void mvpn_json_add_evi_flow(struct json_object *json, const struct mvpn_flow *flow);

/* The port of a bridge that a report has come from. */
const char *mvpn_report_port_name(const struct mvpn_port_report *report);

#endif
