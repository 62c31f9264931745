// SPDX-License-Identifier: GPL-2.0-or-later
/* The end of a frame that is to be sent under new headers, and the room for those. */
#ifndef MVPN_BPF_CARGO_H
#define MVPN_BPF_CARGO_H

#include "lib-ext/zebra/bpf/packet.h"

#define LABEL_SIZE	 4
#define MPLS_LABEL_SHIFT 12
#define MPLS_CLASS_SHIFT 9
#define MPLS_BOTTOM	 0x100
#define MPLS_TTL	 0xff

#define IPV6_END   (ETH_HLEN + sizeof(struct ipv6hdr))
#define HEADER_MAX (ETH_HLEN + MFIB_LABELS_MAX * LABEL_SIZE)

/* In place of a next header: the tail starts with a BIER header, and the list is a BIFT. */
#define PROTOCOL_BIER 255

/* The part of the packet that goes on to a list. Has no padding. */
struct relay {
	__u64 list; /* 0 for none */
	__u32 instance;
	__u16 tail;
	__u8 protocol, ttl;
};

/* What is sent. Has no padding. */
struct cargo {
	__u64 list;
	__u32 instance;
	__u32 tail;    /* from its start to the end of the frame */
	__u32 len;     /* without Ethernet padding */
	__u32 wire;    /* what has to fit the MTU */
	__u32 hash;    /* chooses among equal-cost paths */
	__u8 protocol; /* as a next header; IPPROTO_MPLS if it starts with a label */
	__u8 dscp;
	__u8 ttl;	/* of the new header; 0 leaves it as zebra made it */
	bool from_core; /* it has a tunnel's header before it, and may be delivered afterward */
	__u32 es_port;	/* the Ethernet segment's port that the frame came from, or 0 */
	__u32 labelled_pass; /* makes the copies that have an ESI label, in place of the others */
	__u32 inner_label;   /* if not 0, in place of the branch's */
	__u32 unused;
};

struct sending {
	struct __sk_buff *skb;
	const struct cargo *cargo;
	struct mfib_serial_key run;
};

/*
 * No helper sets skb->protocol; but the kernel reads it anew when it pops a VLAN tag from the
 * packet's data, which is where the first of two tags goes.
 */
static __noinline long set_protocol(struct __sk_buff *skb, __be16 ethertype)
{
	return bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &ethertype, sizeof(ethertype), 0) ||
	       (skb->protocol != ethertype &&
		((!skb->vlan_present && bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), 0)) ||
		 bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), 0) || bpf_skb_vlan_pop(skb) ||
		 bpf_skb_vlan_pop(skb)));
}

/* bpf_skb_adjust_room() refuses MPLS, and leaves no less than a header of the protocol. */
static __always_inline long resize_header(struct __sk_buff *skb, int more)
{
	if (!more)
		return 0;
	if (skb->protocol != bpf_htons(ETH_P_IP) && set_protocol(skb, bpf_htons(ETH_P_IP)))
		return -1;
	return bpf_skb_adjust_room(skb, more, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO);
}

/* Room that bpf_skb_change_head() has added can never be taken away. */
static __always_inline long make_room(const struct sending *sending, __u32 len)
{
	struct __sk_buff *skb = sending->skb;
	int more = (int)(len + sending->cargo->tail - skb->len);

	if (more && !sending->cargo->from_core)
		return bpf_skb_change_head(skb, more, 0);
	return resize_header(skb, more);
}

#endif
