// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The MCAST-VPN NLRI (RFC 6514 section 4), with the wildcards of RFC 6625 and RFC 7582.
 *
 * All seven route types decode into one flat structure whose unused fields are zero, so that two
 * NLRIs are the same route exactly when their bytes are equal. Provider addresses take their
 * family from their length, whatever the AFI (RFC 6515 section 2).
 *
 * EVPN routes use the same structure, with AFI_L2VPN; evpn.h has their codec.
 */
#ifndef MVPN_WIRE_NLRI_H
#define MVPN_WIRE_NLRI_H

#include "lib/ipaddr.h"

/* Type and length octets, and a Leaf A-D route that answers an all-IPv6 S-PMSI A-D route. */
#define MVPN_NLRI_MAX	 84
#define MVPN_NLRI_STRLEN 256
#define MVPN_RD_STRLEN	 28

/* A route's role. In MVPN that is also its type on the wire. */
enum mvpn_route_type {
	MVPN_ROUTE_INTRA_AS_IPMSI = 1, /* EVPN type 3, IMET */
	MVPN_ROUTE_INTER_AS_IPMSI = 2, /* EVPN type 9, per region */
	MVPN_ROUTE_SPMSI = 3,	       /* EVPN type 10 */
	MVPN_ROUTE_LEAF = 4,	       /* EVPN type 11 */
	MVPN_ROUTE_SOURCE_ACTIVE = 5,
	MVPN_ROUTE_SHARED_JOIN = 6,
	MVPN_ROUTE_SOURCE_JOIN = 7,
	/* Only in EVPN: types 6, 7, 8, 1 and 4 */
	MVPN_ROUTE_SMET = 8,
	MVPN_ROUTE_REPORT_SYNC = 9,
	MVPN_ROUTE_LEAVE_SYNC = 10,
	MVPN_ROUTE_ETHERNET_AD = 11,
	MVPN_ROUTE_ETHERNET_SEGMENT = 12,
};

/* A route distinguisher as it is on the wire. */
struct mvpn_rd {
	uint8_t val[8];
};

struct mvpn_esi {
	uint8_t val[10];
};

/* Encoded like an extended community (RFC 9572 section 6.2). */
struct mvpn_region_id {
	uint8_t val[8];
};

/* Has no padding. Zero it before filling it in. */
struct mvpn_nlri {
	uint8_t type; /* enum mvpn_route_type */
	/* Leaf A-D only: the type of the route that it answers, which rd to originator describe. */
	uint8_t key_type;
	uint8_t all_bidir; /* 1: the group is the wildcard for all bidirectional groups */
	uint8_t afi;	   /* afi_t of the customer's addresses; AFI_L2VPN in EVPN */
	struct mvpn_rd rd;
	uint32_t ethernet_tag;
	union {
		uint8_t domain[12]; /* the whole of this union, so that an initializer zeroes it */
		uint32_t source_as; /* MVPN */
		struct mvpn_region_id region; /* EVPN: a per-region I-PMSI A-D route */
		struct mvpn_esi esi; /* EVPN: the routes of a segment, and both sync routes */
	};
	struct ipaddr source; /* IPADDR_NONE is the wildcard; the RP in a Shared Tree Join */
	struct ipaddr group;  /* IPADDR_NONE is the wildcard */
	struct ipaddr originator;
	struct ipaddr leaf; /* Leaf A-D only: its own originator */
};

enum mvpn_nlri_result {
	MVPN_NLRI_OK,
	MVPN_NLRI_UNKNOWN,   /* a type that we do not know; skip it */
	MVPN_NLRI_MALFORMED, /* its length octet still finds the next one; skip it */
	MVPN_NLRI_TRUNCATED, /* the framing is lost */
};

/* Decodes the NLRI at the start of buf. Sets *used unless the result is MVPN_NLRI_TRUNCATED. */
enum mvpn_nlri_result mvpn_nlri_decode(afi_t afi, const uint8_t *buf, size_t len,
				       struct mvpn_nlri *nlri, size_t *used);

/* Returns the length, type and length octets included. */
size_t mvpn_nlri_encode(const struct mvpn_nlri *nlri, uint8_t buf[MVPN_NLRI_MAX]);

const char *mvpn_nlri_str(const struct mvpn_nlri *nlri, char buf[MVPN_NLRI_STRLEN]);
const char *mvpn_route_type_str(uint8_t type);

const char *mvpn_rd_str(const struct mvpn_rd *rd, char buf[MVPN_RD_STRLEN]);
/* Takes ASN:NN, with a plain or dotted ASN, and A.B.C.D:NN. */
bool mvpn_rd_parse(const char *text, struct mvpn_rd *rd);

#endif
