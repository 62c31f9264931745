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
#define MFIB_LAYOUT 2

#define MFIB_FLOWS_MAX	   (1 << 20)
#define MFIB_COPIES_MAX	   (1 << 17) /* of one list */
#define MFIB_CHUNK_COPIES  8
#define MFIB_CHUNK_PORTS   8
#define MFIB_LABELS_MAX	   12 /* the service label included */
#define MFIB_NAME_SIZE	   256
#define MFIB_ETHERNET_SIZE 14

/* The one entry of "state". Its first field is the same in every layout. */
struct mfib_state {
	__u32 layout;
	__u32 stale_time;
	__u32 last_instance, last_termination;
};

/* "instances", by number. */
struct mfib_instance_entry {
	__u64 drops[MVPN_DROP_MAX];
	char name[MFIB_NAME_SIZE];
};

enum mfib_role { MFIB_ROLE_NONE, MFIB_ROLE_PORT, MFIB_ROLE_CORE, MFIB_ROLE_LOOPBACK };

/* "links", by ifindex. */
struct mfib_link_entry {
	__u32 instance; /* of a port */
	__u32 mtu;
	__u8 mac[6];
	__u8 role;
	__u8 made_qdisc : 1, set_allmulti : 1; /* what zebra has to undo */
};

/* "tunnels": the terminations. A label takes the first word. */
struct mfib_tunnel_key {
	__u32 encap;
	__u32 value[4];
};

struct mfib_address {
	__u32 version; /* 4, 6, or 0 for none */
	__u32 words[4];
};

struct mfib_termination_entry {
	__u64 packets, bytes;
	__u32 id, instance;
	__u32 version; /* of the IP packets that it takes; 0 for both */
	struct mfib_address root, parent;
	__u8 block_len, node_len, function_len, argument_len;
	char locator[MFIB_NAME_SIZE];
};

/* "flows". An IPv4 address takes the first word; a source of zeros is any source. */
struct mfib_flow_key {
	__u16 instance, version;
	__u32 source[4], group[4];
};

/* The serial numbers are 0 for none. */
struct mfib_flow_entry {
	__u64 counters, list, ports;
	__u32 from, from_port, from_termination, unused;
};

/*
 * The key of "counters", "lists", "copies" and "ports". The kernel may recycle an entry while the
 * program reads it; with the instance in the key, even then no packet reaches another VPN.
 * An entry of "lists" is the serial number of a run in "copies".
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

/* Goes on the wire from "destination" on. */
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
		} ipv6;
	};
} __attribute__((aligned(8)));

/* A branch has a copy for each of its equal-cost paths, of which a flow uses one. */
struct mfib_copy {
	struct mfib_header header;
	__u32 ifindex; /* 0 if the branch is unresolved */
	__u16 mtu;     /* less what the header adds */
	__u8 header_len;
	__u8 encap;
	__u8 path, path_count;
	__u8 endpoint_version, nexthop_version;
	__u32 label;
	__u32 endpoint[4], nexthop[4];
};

/* A run is sorted by header length, since the program can only add room to a packet. */
struct mfib_copies_chunk {
	__u32 count, more;
	struct mfib_copy copies[MFIB_CHUNK_COPIES];
};

#endif
