// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The "show mvpn" commands. Each collects its answer as JSON and prints the text from that, so
 * the two cannot disagree.
 */
#ifndef MVPND_NORTHBOUND_SHOW_H
#define MVPND_NORTHBOUND_SHOW_H

#include "lib/ipaddr.h"
#include "lib/vty.h"

void mvpn_show_init(void);

/* name may be NULL, for all instances. Each returns the command's result. */
int mvpn_show_summary(struct vty *vty, const char *name, bool json);
int mvpn_show_pes(struct vty *vty, const char *name, bool json);
int mvpn_show_flows(struct vty *vty, const char *name, bool json);
int mvpn_show_tunnels(struct vty *vty, const char *name, bool json);
int mvpn_show_forwarders(struct vty *vty, const char *name, bool json);
int mvpn_show_bidir_joins(struct vty *vty, const char *name, bool json);
int mvpn_show_damping(struct vty *vty, const char *name, bool json);
int mvpn_show_regions(struct vty *vty, const char *name, bool json);
int mvpn_show_pim(struct vty *vty, const char *name, bool json);

int mvpn_show_why(struct vty *vty, const char *name, const struct ipaddr *source,
		  const struct ipaddr *group, bool json);

#endif
