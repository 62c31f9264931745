// SPDX-License-Identifier: GPL-2.0-or-later
/* What "show mvpn forwarder" and "show mvpn bidir-join" share with "show mvpn why". */
#ifndef MVPND_NORTHBOUND_SHOW_LAN_H
#define MVPND_NORTHBOUND_SHOW_LAN_H

#include "mvpnd/northbound/report.h"

/* NULL for a port that is not the edge's. */
struct mvpn_lan *mvpn_lan_of(const struct mvpn_port *port);
/* Why a port with BIDIR-PIM holds no election for the range. */
const char *mvpn_no_election_text(const struct mvpn_bidir_range *range);

#endif
