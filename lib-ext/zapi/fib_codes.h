// SPDX-License-Identifier: GPL-2.0-or-later
/* The part of fib.h that the eBPF program shares, which cannot include libfrr's headers. */
#ifndef MVPN_ZAPI_FIB_CODES_H
#define MVPN_ZAPI_FIB_CODES_H

enum mvpn_encap {
	MVPN_ENCAP_MPLS = 1,
	MVPN_ENCAP_SRV6,
	MVPN_ENCAP_VXLAN, /* a branch to a VTEP, whose label is the VNI; or a PIM tree */
	MVPN_ENCAP_BIER,  /* of a branch or a termination: its label is upstream-assigned */
	MVPN_ENCAP_GRE,	  /* a PIM tree; see pim_tree.h */
};

/* The length of a BIER bit string, coded as in RFC 8296 section 2.1.2. */
enum mvpn_bsl { MVPN_BSL_64 = 1, MVPN_BSL_128, MVPN_BSL_256 };

#define MVPN_BSL_COUNT	       3
#define MVPN_BSL_BITS(bsl)     (32U << (bsl))
#define MVPN_BIER_SETS_MAX     256
#define MVPN_BFR_ADDRESSES_MAX 16

/* In which a BIER packet's upstream-assigned label has its meaning. */
#define MVPN_BIER_CONTEXT(sub_domain, bfir_id) ((unsigned int)(sub_domain) << 16 | (bfir_id))

#define MVPN_FROM_ANY_PORT   0x01 /* any port of the instance */
#define MVPN_FROM_INCLUSIVE  0x02 /* a termination of the instance without a root */
#define MVPN_FROM_ANY_TUNNEL 0x04 /* any termination of the instance */
/* A border router's IP lookup: what it accepts from a termination goes to the flow's list too. */
#define MVPN_FROM_TUNNEL_TO_LIST 0x08
/* In a bridge's flow for everything: an ESI label that is not ours is popped, and no error. */
#define MVPN_FROM_ANY_SEGMENT 0x10

#define MVPN_SEGMENTS_MAX 8 /* of a segment list that mvpnd gives */

#define MVPN_ES_PEERS_MAX 32

#define MVPN_ES_NON_DF	0x01 /* sends nothing that the designated forwarder will send */
#define MVPN_ES_BLOCKED 0x02 /* nothing in or out */
/* Its label is from a common block: on every copy, SRv6 too, and known on any tunnel. No peers. */
#define MVPN_ES_COMMON 0x04

/* The proxy sends from it. What it sends on the bridge itself goes to this router alone. */
#define MVPN_PROXY_MAC 0x02, 0x00, 0x6d, 0x76, 0x70, 0x6e

enum mvpn_drop {
	MVPN_DROP_NO_FLOW,
	MVPN_DROP_WRONG_PORT,
	MVPN_DROP_WRONG_TUNNEL,
	MVPN_DROP_TTL,
	MVPN_DROP_MALFORMED,
	MVPN_DROP_FROM_CUSTOMER, /* a customer sent a labelled packet, or one to a SID */
	MVPN_DROP_TOO_BIG,
	MVPN_DROP_UNRESOLVED, /* a branch without a next hop */
	MVPN_DROP_SEND_FAILED,
	MVPN_DROP_NO_SERVICE,	 /* it left a tree, and no termination takes it */
	MVPN_DROP_THRESHOLD,	 /* its hop limit is below its replication segment's threshold */
	MVPN_DROP_SPLIT_HORIZON, /* it would go back to its Ethernet segment, or to the core */
	MVPN_DROP_NOT_FORWARDER, /* another PE forwards for the Ethernet segment */
	MVPN_DROP_BIER_HEADER,	 /* its nibble, version or length is not what its label implies */
	MVPN_DROP_BIER_PAYLOAD,	 /* it is for us, and no upstream-assigned label follows */
	MVPN_DROP_MAX,
};

#endif
