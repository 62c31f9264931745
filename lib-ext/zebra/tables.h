// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's tables, as the eBPF program and zebra both see them.
 *
 * The kernel replaces one entry atomically, and no more. Whatever takes several entries (the
 * copies of a list, the ports of a flow) is therefore written once, as a run of chunks under a new
 * serial number, and comes into use when one entry starts to name it.
 *
 * The tables also hold what only a restarted zebra reads, so that they are all it needs.
 */
#ifndef MVPN_ZEBRA_TABLES_H
#define MVPN_ZEBRA_TABLES_H

#include <linux/types.h>

#include "lib-ext/zapi/fib_codes.h"

/* Raise it with any change to this file: zebra replaces tables of another layout. */
#define MFIB_LAYOUT 6

#define MFIB_FLOWS_MAX	   (1 << 20)
#define MFIB_COPIES_MAX	   (1 << 17) /* of one list */
#define MFIB_CHUNK_COPIES  7	     /* so that an entry stays within 1 KiB */
#define MFIB_CHUNK_PORTS   8
#define MFIB_LABELS_MAX	   12			   /* the service label included */
#define MFIB_SIDS_MAX	   (MVPN_SEGMENTS_MAX + 2) /* with a Replication-SID and a service SID */
#define MFIB_OWNER_SIZE	   96
#define MFIB_NAME_SIZE	   256
#define MFIB_ETHERNET_SIZE 14

/* The one entry of "state". Its first field is the same in every layout. */
struct mfib_state {
	__u32 layout;
	__u32 stale_time;
	__u32 last_instance, last_termination;
};

/* "instances", by number. Number 0 has what belongs to no VPN. */
struct mfib_instance_entry {
	__u64 drops[MVPN_DROP_MAX];
	char name[MFIB_NAME_SIZE];
};

enum mfib_role {
	MFIB_ROLE_NONE,
	MFIB_ROLE_PORT,
	MFIB_ROLE_CORE,
	MFIB_ROLE_LOOPBACK,
	MFIB_ROLE_PIM_LEAF
};

/* "links", by ifindex. */
struct mfib_link_entry {
	__u64 standby, until; /* as in struct mvpn_fib_port */
	__u32 instance;	      /* of a port */
	__u32 mtu;
	__u8 mac[6];
	__u8 role;
	__u8 made_qdisc : 1, set_allmulti : 1; /* what zebra has to undo */
};

struct mfib_address {
	__u32 version; /* 4, 6, or 0 for none */
	__u32 words[4];
};

struct mfib_tree {
	struct mfib_address root;
	__u32 id, id_high; /* the halves of an mvpn_tree_id */
};

/*
 * "tunnels": terminations and replication segments. A label takes the first word, or the second if
 * the first names its label space. The tree is all zeros unless the value has its meaning there;
 * for BIER it has only the id.
 */
struct mfib_tunnel_key {
	__u32 encap;
	__u32 value[4];
	struct mfib_tree tree;
};

#define MFIB_DELIVERS	 0x01 /* to its instance; a segment, to the terminations in its tree */
#define MFIB_SEGMENT	 0x02
#define MFIB_COMMON	 0x04 /* its label is also good under that of a segment, or of a BIFT */
#define MFIB_BIFT	 0x08 /* a BIER label; its list is a run in "bifts" */
#define MFIB_SHARED_TREE 0x10 /* its PIM tree is joined for any source */

#define MFIB_ETHERNET 2 /* beside the IP versions */

struct mfib_termination_entry {
	__u64 packets, bytes, below_threshold;
	__u64 list;	   /* to which it switches */
	__u32 context;	   /* of its lookups */
	__u32 inner_label; /* for a packet that has none */
	__u32 id;	   /* of a segment: its tree instance */
	__u32 instance;
	__u32 version;	       /* of the IP packets that it takes, 0 for both; or MFIB_ETHERNET */
	struct mfib_tree tree; /* a termination's root may be all of it */
	struct mfib_address parent;
	struct {
		__u8 sub_domain, bsl;
		__u16 set;
		__u16 own_bit; /* 0 if this router has none in the set */
		__u16 seed;    /* so that routers differ in the paths that they choose */
	} bift;
	__u8 flags, threshold;
	__u8 block_len, node_len, function_len, argument_len;
	__u8 owner[MFIB_OWNER_SIZE];
	char locator[MFIB_NAME_SIZE];
};

/* "flows". An IPv4 address takes the first word; a source of zeros is any source. */
struct mfib_flow_key {
	__u16 instance, version;
	__u32 source[4], group[4];
};

/* "lookups". Version 0 stands for any group. An entry is the serial number of a list, or 0. */
struct mfib_lookup_key {
	struct mfib_flow_key flow;
	__u32 context;
};

/* The serial numbers are 0 for none. */
struct mfib_flow_entry {
	__u64 counters, list, ports;
	__u16 from, election;
	__u32 from_port, from_termination, from_inner_label;
	struct mfib_address from_root;
	__u32 unused;
};

/*
 * The key of "counters", "lists", "copies", "sids" and "ports". The kernel may recycle an entry
 * while the program reads it; with the instance in the key, even then no packet reaches another
 * VPN. An entry of "lists" is the serial number of a run in "copies".
 */
struct mfib_serial_key {
	__u64 serial;
	__u32 instance;
	__u32 chunk;
};

struct mfib_counters_entry {
	__u64 packets, bytes, wrong_incoming;
};

struct mfib_ports_chunk {
	__u32 count, more;
	__u32 ifindex[MFIB_CHUNK_PORTS];
};

/* Goes on the wire from "destination" on. An SRH's segments follow it, from "sids". */
struct mfib_header {
	__u16 alignment;
	__u8 destination[6], source[6];
	__be16 ethertype;
	union {
		__be32 labels[MFIB_LABELS_MAX];
		struct {
			__be32 class_and_label;
			__be16 payload_len;
			__u8 next_header, hop_limit;
			__u32 source[4], destination[4];
			struct {
				__u8 next_header, len, type, segments_left;
				__u8 last_entry, flags;
				__be16 tag;
			} srh;
		} ipv6;
	};
} __attribute__((aligned(8)));

/* "sids", under the serial number of a run in "copies": an SRH's segments, the last one first. */
struct mfib_sids_entry {
	__u32 sids[MFIB_SIDS_MAX - 1][4];
};

/* End.Replicate: the payload is an IPv6 packet, and "endpoint" becomes its destination. */
#define MFIB_COPY_REWRITES 0x01
#define MFIB_COPY_TREE	   0x02 /* for a branch of a replication segment */
#define MFIB_COPY_STEERED  0x04 /* it follows a policy */
#define MFIB_COPY_PINNED   0x08 /* its next hop is configured */
#define MFIB_COPY_BY_LSP   0x10 /* BIER: its labels are those of the route to "endpoint" */

/* A branch has a copy for each of its equal-cost paths, of which a flow uses one. */
struct mfib_copy {
	struct mfib_header header;
	__u32 ifindex;	 /* 0 if the branch is unresolved */
	__u16 mtu;	 /* less what the header adds */
	__u8 header_len; /* without the inner label */
	__u8 encap;
	__u8 path, path_count;
	__u8 endpoint_version, nexthop_version;
	__u8 flags;
	__u8 transport_labels; /* how many of the labels are the path's */
	__u16 planes;	       /* BIER: in place of the path, a bit for each plane that it is in */
	__u32 label, inner_label;
	__u32 via_label; /* if not 0, its path is the LSP of this label */
	__u32 sids;	 /* the chunk that has its SRH's segments, or its BIER header */
	__u32 endpoint[4], nexthop[4];
};

/* A run is sorted by header length, since the program can only add room to a packet. */
struct mfib_copies_chunk {
	__u32 count, more;
	struct mfib_copy copies[MFIB_CHUNK_COPIES];
};

/* "policies", which the program does not read. */
struct mfib_policy_key {
	__u32 encap, color;
	struct mfib_address endpoint;
};

struct mfib_policy_entry {
	__u32 count;
	union {
		__u32 labels[MFIB_LABELS_MAX - 1];
		__u32 sids[MVPN_SEGMENTS_MAX][4];
	};
};

#endif
