// SPDX-License-Identifier: GPL-2.0-or-later
/* The part of tables.h that serves EVPN's bridges. A change to it raises MFIB_LAYOUT too. */
#ifndef MVPN_ZEBRA_BRIDGE_TABLES_H
#define MVPN_ZEBRA_BRIDGE_TABLES_H

#include "lib-ext/zebra/tables.h"

#define MFIB_IFNAME_SIZE 16
#define MFIB_ORIGINS_MAX 0xffff

/* "bridges", by instance. */
struct mfib_bridge_entry {
	__u64 floods_until; /* CLOCK_MONOTONIC ms; until then every port gets every group */
	__u32 core;	    /* the bridge's port toward the other PEs, or 0 */
	__u32 vni;
	__u16 vlan, tag;
	__u8 proxy, has_segments;
	__u16 wanted_vlan; /* this and the name are as mvpnd gave them */
	char name[MFIB_IFNAME_SIZE];
};

/* Beside the VLAN IDs, of which 0 is for untagged frames: */
#define MFIB_ALL_VLANS	0x1000
#define MFIB_HOOK_NOTES 0x1001	   /* the entry is for zebra alone */
#define MFIB_BY_VNI	0x01000000 /* plus a VNI, on a VXLAN device that has many */

/* "attachments": the frames of an interface that belong to an instance. */
struct mfib_attachment_key {
	__u32 ifindex, vlan;
};

enum mfib_side {
	MFIB_SIDE_CUSTOMER = 1,
	MFIB_SIDE_STACK, /* the bridge device itself */
	MFIB_SIDE_CORE,	 /* FRR's VXLAN device, or one end of our veth pair */
	MFIB_SIDE_TUNNEL /* the other end */
};

struct mfib_attachment_entry {
	__u16 instance;
	__u8 side;
	__u8 made_qdisc : 1, set_router : 1; /* what zebra has to undo */
};

/* "members". Version 0 is a multicast router. The value is a __u32: whether it is excluded. */
struct mfib_member_key {
	struct mfib_flow_key flow;
	__u32 port;
};

/* "segments": the ports that are on an Ethernet segment. */
struct mfib_es_key {
	__u32 instance, port;
};

/* A mark is an ESI label or an Arg.FE2; its top octet has the bit of the SID where that ends. */
#define MFIB_MARK_VALUE	    0xffffff
#define MFIB_MARK_END_SHIFT 24
#define MFIB_MARK_COMMON    0x01000000 /* in place of that: a label, in SRv6 too */
#define MFIB_MARK_NO_COPY   0xffffffff

struct mfib_es_peer {
	__u32 endpoint[4];
	__u32 mark;   /* of our copies to it */
	__u32 origin; /* of its copies to us; 0 for none */
};

/* The first of the peers is this PE: its mark goes on trees, and comes by ingress replication. */
struct mfib_es_entry {
	__u32 flags, count;
	struct mfib_es_peer peers[1 + MVPN_ES_PEERS_MAX];
};

/*
 * "origins" numbers what can show that a frame is from one of our segments: a VTEP, a tree's root
 * with a label, or a label alone. The number, a __u32, crosses the bridge in skb->tc_index.
 */
#define MFIB_ANY_PE 1 /* as the version: the label is from a common block */

struct mfib_origin_key {
	struct mfib_address pe;
	__u32 label;
};

#endif
