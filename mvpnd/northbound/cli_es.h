// SPDX-License-Identifier: GPL-2.0-or-later
/* Ethernet segments in the northbound: their commands, and the way from YANG to the core. */
#ifndef MVPND_NORTHBOUND_CLI_ES_H
#define MVPND_NORTHBOUND_CLI_ES_H

#include "mvpnd/northbound/cli.h"

void mvpn_cli_es_init(void);

mvpn_writer mvpn_write_es;

#endif
