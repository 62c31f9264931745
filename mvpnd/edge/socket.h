// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A packet socket for the IGMP and MLD of one interface.
 *
 * An IP socket sees reports for other groups only through the kernel's multicast routing, which
 * may be absent and stops at 32 interfaces, and it needs addresses that are unique in a VRF. Each
 * port has a socket of its own, so that a flood fills only that port's queue; the sockets that
 * have something to read are served in turn.
 */
#ifndef MVPND_EDGE_SOCKET_H
#define MVPND_EDGE_SOCKET_H

#include "lib/if.h"

#include "lib-ext/wire/cursor.h"

struct mvpn_gm_socket {
	int fd;
	ifindex_t ifindex; /* IFINDEX_INTERNAL while closed */
	uint64_t overruns;

	/* Set these before opening it. */
	bool pim;      /* takes PIM too */
	bool vlans;    /* takes tagged frames too */
	bool outgoing; /* takes what the interface sends, in place of what it receives */

	uint16_t vlan; /* of the packet that is being received; 0 without one */
	/* Must not close any socket. */
	void (*receive)(struct mvpn_gm_socket *sock, enum ipaddr_type_t family,
			struct mvpn_cursor packet);
};

/* Returns 0 or an errno. While it is open, the interface takes in all multicast. */
int mvpn_gm_socket_open(struct mvpn_gm_socket *sock, ifindex_t ifindex);
void mvpn_gm_socket_close(struct mvpn_gm_socket *sock);
/* After the last socket has been closed. */
void mvpn_gm_sockets_finish(void);

/* RFC 1112 section 6.4, RFC 2464 section 7 */
struct ethaddr mvpn_gm_group_mac(const struct ipaddr *group);
/* Sends an IP packet to a group. Returns 0 or an errno. */
int mvpn_gm_socket_send(struct mvpn_gm_socket *sock, const struct ipaddr *group, const void *packet,
			size_t len);
/* How many packets were lost to a full queue so far. */
uint64_t mvpn_gm_socket_overruns(struct mvpn_gm_socket *sock);

#endif
