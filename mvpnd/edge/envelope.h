// SPDX-License-Identifier: GPL-2.0-or-later
/* The IP header and checksum of an IGMP, MLD or PIM message, which a packet socket leaves to us. */
#ifndef MVPND_EDGE_ENVELOPE_H
#define MVPND_EDGE_ENVELOPE_H

#include "mvpnd/edge/message.h"

struct mvpn_envelope {
	struct ipaddr from, to;
	uint8_t ttl;
	bool router_alert;
	struct mvpn_cursor payload; /* of a received packet */
};

/* A packet of another protocol is MVPN_GM_IGNORED. */
enum mvpn_gm_verdict mvpn_envelope_open(enum ipaddr_type_t family, uint8_t protocol,
					struct mvpn_cursor packet, struct mvpn_envelope *envelope);

/* The room to leave in front of a message. */
size_t mvpn_envelope_size(enum ipaddr_type_t family, bool router_alert);
/* Fills in that room and the checksum of a message of len octets. Returns the packet's length. */
size_t mvpn_envelope_seal(const struct mvpn_envelope *envelope, uint8_t protocol, uint8_t *packet,
			  size_t len);

#endif
