// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Connects a port's elections and PIM joins (lan.h) to its socket, the clock, the log and the rest
 * of the daemon. They run while the port is in service and its instance can use it.
 */
#ifndef MVPND_EDGE_LAN_PORT_H
#define MVPND_EDGE_LAN_PORT_H

#include "mvpnd/edge/lan.h"

struct mvpn_edge_port;

struct mvpn_edge_lan {
	struct mvpn_lan state;
	struct event *timer, *refresh;
	int64_t timer_due;
	uint32_t fence; /* that confirms the role */
	uint64_t sent, send_errors;
	int64_t quiet_until[MVPN_LAN_NOTICES];
};

void mvpn_edge_lan_init(struct mvpn_edge_port *port);
void mvpn_edge_lan_finish(struct mvpn_edge_port *port);

/* The port, its addresses or its instance may have changed. Takes effect soon. */
void mvpn_edge_lan_refresh(struct mvpn_edge_port *port);
void mvpn_edge_lan_stop(struct mvpn_edge_port *port);
/* Returns false if the packet is not PIM. */
bool mvpn_edge_lan_receive(struct mvpn_edge_port *port, enum ipaddr_type_t family,
			   struct mvpn_cursor packet);

/* The last such notice in words, with the way out. */
const char *mvpn_edge_lan_notice_text(const struct mvpn_lan *lan, enum mvpn_lan_notice notice,
				      char *text, size_t size);

#endif
