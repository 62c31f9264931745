// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * mvpnd's configuration. The YANG tree is the only copy: a command edits it (cli_*.c, edit.c),
 * check.c accepts or refuses the result, and after a commit callbacks.c reads each instance and
 * port that changed (read.c) and hands it over whole. write.c prints the tree as commands.
 */
#ifndef MVPND_NORTHBOUND_NORTHBOUND_H
#define MVPND_NORTHBOUND_NORTHBOUND_H

#include "lib/northbound.h"

#define MVPN_XPATH	     "/frr-mvpn:mvpn"
#define MVPN_INTERFACE_XPATH "/frr-interface:lib/interface"

extern const struct frr_yang_module_info frr_mvpn_info;

/* Gives the running daemon its default settings. */
void mvpn_northbound_init(void);

/* Installs the configuration nodes and their commands. */
void mvpn_cli_init(void);

#endif
