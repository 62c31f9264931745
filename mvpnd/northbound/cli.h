// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration commands, a file for each subject, and their form in the running config. */
#ifndef MVPND_NORTHBOUND_CLI_H
#define MVPND_NORTHBOUND_CLI_H

#include "lib/command.h"
#include "lib/northbound.h"

void mvpn_cli_bidir_init(void);
void mvpn_cli_pim_init(void);
void mvpn_cli_port_init(void);
void mvpn_cli_tunnel_init(void);

#define MVPN_NAME_RULE "a name has up to %d letters, digits, '_', '.' and '-'"

bool mvpn_cli_is_name(const char *name);
/* Whether a thing of that kind, or an instance, may have this name; if not, says why. */
bool mvpn_cli_check_name_of(struct vty *vty, const char *kind, const char *name);
bool mvpn_cli_check_name(struct vty *vty, const char *name);

typedef void mvpn_writer(struct vty *vty, const struct lyd_node *node, bool show_defaults);

mvpn_writer mvpn_write_router, mvpn_write_instance, mvpn_write_leaf, mvpn_write_targets,
	mvpn_write_sid, mvpn_write_inclusive_tunnel, mvpn_write_rule, mvpn_write_options,
	mvpn_write_bidir, mvpn_write_port_leaf, mvpn_write_version, mvpn_write_static_join;
void mvpn_write_exit(struct vty *vty, const struct lyd_node *node);

#endif
