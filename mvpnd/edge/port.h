// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A customer port: its configuration, its socket, an IGMP and an MLD router, and its part in PIM.
 *
 * edge.c decides when a port is in service; port.c connects its routers to the socket, the clock,
 * the log and the rest of the daemon. The show commands read these structures.
 */
#ifndef MVPND_EDGE_PORT_H
#define MVPND_EDGE_PORT_H

#include "mvpnd/edge/lan_port.h"
#include "mvpnd/edge/router.h"
#include "mvpnd/edge/socket.h"

PREDECL_RBTREE_UNIQ(mvpn_edge_ports);

struct mvpn_edge_protocol {
	struct mvpn_gm_router router;
	uint64_t queries_sent, send_errors;
	int64_t quiet_until[MVPN_GM_NOTICES]; /* hosts must not be able to fill the log */
};

struct mvpn_edge_port {
	struct mvpn_edge_ports_item item;
	char name[IFNAMSIZ];
	struct mvpn_port_config config; /* with joins of its own */

	/* The interface of that name, in service or not, and the index that it had when found. */
	struct interface *claimed;
	ifindex_t claimed_index;

	struct interface *ifp; /* NULL while out of service */
	const char *obstacle;  /* why it is */
	int error;	       /* the errno behind that, or 0 */
	struct event *retry;

	struct mvpn_gm_socket socket;
	struct mvpn_edge_protocol protocols[2]; /* IGMP, MLD */
	struct event *timer;
	int64_t timer_due;
	struct mvpn_edge_lan lan;
};

static inline int mvpn_edge_port_cmp(const struct mvpn_edge_port *a, const struct mvpn_edge_port *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(mvpn_edge_ports, struct mvpn_edge_port, item, mvpn_edge_port_cmp);

extern struct mvpn_edge_ports_head mvpn_edge_ports;

struct mvpn_edge_port *mvpn_edge_port_find(const char *name);

/* The routers' clock. */
int64_t mvpn_edge_now(void);

struct mvpn_edge_port *mvpn_edge_port_new(const char *name);
/* It must be out of service, with its socket closed. */
void mvpn_edge_port_free(struct mvpn_edge_port *port);
/* The instance may change only while the port is out of service. */
void mvpn_edge_port_apply(struct mvpn_edge_port *port, const struct mvpn_port_config *config);

/* The socket must be open. */
void mvpn_edge_port_start(struct mvpn_edge_port *port, struct interface *ifp);
/* Ends the memberships. The caller tells the daemon what becomes of the port. */
void mvpn_edge_port_stop(struct mvpn_edge_port *port);
void mvpn_edge_port_inherit(struct mvpn_edge_port *port, const struct ipaddr *source,
			    const struct ipaddr *group);

#define MVPN_EDGE_TEXT_SIZE 320

/* The last such notice in words, with the way out. */
const char *mvpn_edge_notice_text(const struct mvpn_gm_router *router, enum mvpn_gm_notice notice,
				  char *text, size_t size);

/* In mvpnd/northbound/show_edge.c */
void mvpn_edge_show_init(void);

#endif
