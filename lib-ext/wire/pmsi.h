// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The PMSI Tunnel attribute (RFC 6514 section 5).
 *
 * The identifier stays in its wire form and the label field keeps all 24 bits, so decoding and
 * encoding give back the same bytes, also for a tunnel type that we do not know.
 */
#ifndef MVPN_WIRE_PMSI_H
#define MVPN_WIRE_PMSI_H

#include "lib/ipaddr.h"

#define MVPN_PMSI_HEADER_SIZE 5

#define MVPN_PMSI_LEAF_INFO	     0x01
#define MVPN_PMSI_LEAF_INFO_PER_FLOW 0x20 /* RFC 8534 */
#define MVPN_PMSI_LEAF_FLAGS	     (MVPN_PMSI_LEAF_INFO | MVPN_PMSI_LEAF_INFO_PER_FLOW)

/* An MPLS label, or a transposed part of a SID, is the top 20 bits of the label field. */
#define MVPN_PMSI_LABEL_SHIFT 4

enum mvpn_tunnel_type {
	MVPN_TUNNEL_NONE = 0x00,
	MVPN_TUNNEL_RSVP_TE = 0x01,
	MVPN_TUNNEL_MLDP_P2MP = 0x02,
	MVPN_TUNNEL_PIM_SSM = 0x03,
	MVPN_TUNNEL_PIM_SM = 0x04,
	MVPN_TUNNEL_BIDIR_PIM = 0x05,
	MVPN_TUNNEL_INGRESS_REPLICATION = 0x06,
	MVPN_TUNNEL_MLDP_MP2MP = 0x07,
	MVPN_TUNNEL_BIER = 0x0b,
	MVPN_TUNNEL_SR_MPLS_P2MP = 0x0c,
	MVPN_TUNNEL_SRV6_P2MP = 0x0d,
};

struct mvpn_pmsi {
	uint8_t flags;
	uint8_t type; /* enum mvpn_tunnel_type, or any other value */
	uint16_t id_len;
	uint32_t label_field;
	const uint8_t *id; /* not owned */
};

/* False if it is malformed. pmsi->id points into buf. */
bool mvpn_pmsi_decode(const uint8_t *buf, size_t len, struct mvpn_pmsi *pmsi);
/* buf holds MVPN_PMSI_HEADER_SIZE + pmsi->id_len octets, which is the result. */
size_t mvpn_pmsi_encode(const struct mvpn_pmsi *pmsi, uint8_t *buf);

/* The endpoint of an ingress replication tunnel; false for any other type. */
bool mvpn_pmsi_endpoint(const struct mvpn_pmsi *pmsi, struct ipaddr *endpoint);
/* "ingress-replication" and so on; "unknown" for an unassigned type. */
const char *mvpn_tunnel_type_str(uint8_t type);

#endif
