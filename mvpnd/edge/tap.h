// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The proxy's way onto the ports of a bridge. A trunk has a tap for each of its VLANs, and all of
 * them share one socket, so that a thousand VLANs cost a frame no more than one does.
 */
#ifndef MVPND_EDGE_TAP_H
#define MVPND_EDGE_TAP_H

#include "lib/typesafe.h"

#include "mvpnd/edge/socket.h"

PREDECL_RBTREE_UNIQ(mvpn_taps);

struct mvpn_tap {
	struct mvpn_taps_item item;
	ifindex_t ifindex;
	uint16_t vlan; /* 0 for untagged frames */
	bool outgoing; /* on the bridge itself: what this router's own stack sends into it */
	void (*receive)(struct mvpn_tap *tap, enum ipaddr_type_t family, struct mvpn_cursor packet);
	struct mvpn_gm_socket *socket; /* NULL while closed */
};

/* Returns 0 or an errno; EEXIST if another tap has these frames. */
int mvpn_tap_open(struct mvpn_tap *tap);
void mvpn_tap_close(struct mvpn_tap *tap);

/* Sends an IP packet to a group, from MVPN_PROXY_MAC. Returns 0 or an errno. */
int mvpn_tap_send(const struct mvpn_tap *tap, const struct ipaddr *group, const void *packet,
		  size_t len);

#endif
