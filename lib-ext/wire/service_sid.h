// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The SRv6 Service TLVs of the Prefix-SID attribute (RFC 9252 sections 2 to 4). The L3 one carries
 * an MVPN's multicast service SID (RFC 10018 section 3.3.2). The L2 one carries an EVPN's End.DT2M
 * SID, or the argument Arg.FE2 that names an Ethernet segment to it (RFC 9819 section 3).
 */
#ifndef MVPN_WIRE_SERVICE_SID_H
#define MVPN_WIRE_SERVICE_SID_H

#include "lib/ipaddr.h"

/* One service TLV with one SID and its structure. */
#define MVPN_SERVICE_SID_SIZE 37

enum mvpn_sid_behavior {
	MVPN_END_DT2M = 24,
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
/* The same for the L2 Service TLV. */
bool mvpn_l2_service_sid_decode(const uint8_t *buf, size_t len, struct mvpn_service_sid *service);
/* Writes an L2 Service TLV for End.DT2M, and else an L3 one. */
size_t mvpn_service_sid_encode(const struct mvpn_service_sid *service,
			       uint8_t buf[MVPN_SERVICE_SID_SIZE]);

/* Moves the last bits of the function, 20 at most, out of the SID. Returns the PMSI label field. */
uint32_t mvpn_service_sid_transpose(struct mvpn_service_sid *service);
/*
 * The whole SID, transposed or not. False if the structure breaks RFC 10018 section 3.3.2, or for
 * End.DT2M, which may fill all 24 bits of the label field, RFC 9252 section 6.3.
 */
bool mvpn_service_sid_merge(const struct mvpn_service_sid *service, uint32_t label_field,
			    struct in6_addr *sid);

/*
 * Arg.FE2 from the SID of an A-D route per segment, and the label field of its ESI Label community.
 * False if there is no argument, or one of more than 32 bits, or the structure is impossible.
 */
bool mvpn_service_sid_argument(const struct mvpn_service_sid *service, uint32_t label_field,
			       uint32_t *argument);
/* Writes the argument into sid where the structure has it, and zeros after it. */
void mvpn_service_sid_put_argument(const struct mvpn_service_sid *service, uint32_t argument,
				   struct in6_addr *sid);

/* "End.DTMC46" and so on; "unknown" for any other behavior. */
const char *mvpn_sid_behavior_str(uint16_t behavior);

#endif
