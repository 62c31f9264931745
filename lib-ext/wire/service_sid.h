// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The SRv6 L3 Service TLV of the Prefix-SID attribute (RFC 9252 sections 2 to 4), which carries
 * a multicast service SID (RFC 10018 section 3.3.2).
 */
#ifndef MVPN_WIRE_SERVICE_SID_H
#define MVPN_WIRE_SERVICE_SID_H

#include "lib/ipaddr.h"

/* One service TLV with one SID and its structure. */
#define MVPN_SERVICE_SID_SIZE 37

enum mvpn_sid_behavior {
	MVPN_END_DTMC4 = 76,
	MVPN_END_DTMC6 = 77,
	MVPN_END_DTMC46 = 78,
};

/* Lengths and the offset are in bits; all are zero if the TLV gave no structure. */
struct mvpn_service_sid {
	struct in6_addr sid;
	uint16_t behavior;
	uint8_t block_len, node_len, function_len, argument_len;
	uint8_t transposition_len, transposition_offset;
};

/* False if the TLVs in a Prefix-SID attribute's value do not nest (RFC 9252 section 7). */
bool mvpn_prefix_sid_well_formed(const uint8_t *buf, size_t len);
/* Reads the first SID of the first L3 Service TLV in the attribute's value; false if none. */
bool mvpn_service_sid_decode(const uint8_t *buf, size_t len, struct mvpn_service_sid *service);
size_t mvpn_service_sid_encode(const struct mvpn_service_sid *service,
			       uint8_t buf[MVPN_SERVICE_SID_SIZE]);

/* Moves the last bits of the function, 20 at most, out of the SID. Returns the PMSI label field. */
uint32_t mvpn_service_sid_transpose(struct mvpn_service_sid *service);
/* The whole SID, transposed or not. False if the structure breaks RFC 10018 section 3.3.2. */
bool mvpn_service_sid_merge(const struct mvpn_service_sid *service, uint32_t label_field,
			    struct in6_addr *sid);

/* "End.DTMC46" and so on; "unknown" for any other behavior. */
const char *mvpn_sid_behavior_str(uint16_t behavior);

#endif
