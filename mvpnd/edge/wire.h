// SPDX-License-Identifier: GPL-2.0-or-later
/* The numbers that the decoder and the encoder share. */
#ifndef MVPND_EDGE_WIRE_H
#define MVPND_EDGE_WIRE_H

enum {
	GM_IGMP_QUERY = 0x11,
	GM_IGMP_V1_REPORT = 0x12,
	GM_IGMP_V2_REPORT = 0x16,
	GM_IGMP_LEAVE = 0x17,
	GM_IGMP_V3_REPORT = 0x22,
	GM_MLD_QUERY = 130,
	GM_MLD_V1_REPORT = 131,
	GM_MLD_DONE = 132,
	GM_MLD_V2_REPORT = 143,
};

#define GM_IPV4_HEADER 20
#define GM_IPV6_HEADER 40

#define GM_S_FLAG   0x08
#define GM_QRV_MASK 0x07

/* Bits of mantissa in the time codes of one and of two octets. */
#define GM_MANTISSA_8  4
#define GM_MANTISSA_16 12

#endif
