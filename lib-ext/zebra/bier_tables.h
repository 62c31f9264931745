// SPDX-License-Identifier: GPL-2.0-or-later
/* The part of tables.h that serves BIER. A change to it raises MFIB_LAYOUT too. */
#ifndef MVPN_ZEBRA_BIER_TABLES_H
#define MVPN_ZEBRA_BIER_TABLES_H

#include "lib-ext/zebra/tables.h"

#define MFIB_CHUNK_HOPS 6 /* so that an entry stays within 1 KiB */
#define MFIB_BIER_WORDS 4

/* RFC 8279 section 6.7.2: a packet's entropy chooses a plane, in which each BFER has one path. */
#define MFIB_PLANES	16
#define MFIB_ALL_PLANES 0xffff

#define MFIB_BIER_START		 0x50 /* the nibble and the version */
#define MFIB_BIER_UPSTREAM_LABEL 2    /* as the next protocol */
#define MFIB_BIER_PROTO		 0x3f
#define MFIB_BIER_PROTO		 0x3f
#define MFIB_BIER_ENTROPY	 0xfffff
#define MFIB_BIER_FIXED_SIZE	 8

#define MFIB_BIER_SIZE(bsl) (MFIB_BIER_FIXED_SIZE + MVPN_BSL_BITS(bsl) / 8)
/* Bits count from 1, and from the end. */
#define MFIB_BIT_OCTET(bsl, bit) ((MVPN_BSL_BITS(bsl) - (bit)) / 8)
#define MFIB_BIT_VALUE(bit)	 (1 << ((bit)-1) % 8)

/* As on the wire, and then zeros. */
union mfib_bits {
	__u8 octets[MFIB_BIER_WORDS * 8];
	__u64 words[MFIB_BIER_WORDS];
};

/*
 * RFC 8296 section 2, after the label. A copy of MVPN_ENCAP_BIER has one in "sids". It goes between
 * the labels of the copy's header and its upstream-assigned label, and header_len counts all three.
 */
struct mfib_bier_header {
	union {
		struct {
			__u8 start;
			__u8 bsl; /* in the upper half */
		};
		__be32 first_word; /* ends in the entropy */
	};
	__u8 oam, proto; /* the DSCP has the bits between them */
	__be16 bfir_id;
	union mfib_bits bits;
};

/* A neighbor in a BIFT. Without an interface, it has the bits that lead nowhere. */
struct mfib_hop {
	union mfib_bits mask;
	struct mfib_copy copy; /* of MVPN_ENCAP_MPLS; its last label is the neighbor's BIER label */
};

/* "bifts", under the serial number that our BIER label has as its list. */
struct mfib_hops_chunk {
	__u32 count, more;
	struct mfib_hop hops[MFIB_CHUNK_HOPS];
};

/* "bfirs" has the prefix of each MVPN_BIER_CONTEXT(), for packets under a common label. */

/* "bfrs", which the program does not read. This router has no prefix in the key. */
struct mfib_bfr_key {
	__u32 sub_domain;
	struct mfib_address prefix;
};

struct mfib_bfr_entry {
	__u32 id, address_count;
	struct mfib_address prefix;
	struct {
		__u32 label, sets;
	} blocks[MVPN_BSL_COUNT];
	struct mfib_address addresses[MVPN_BFR_ADDRESSES_MAX];
};

#endif
