// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends the end of a frame to the branches of a list, each time under another header. */
#ifndef MVPN_BPF_SEND_H
#define MVPN_BPF_SEND_H

#include "lib-ext/zebra/bpf/esi.h"
#include "lib-ext/zebra/bpf/packet.h"
#include "lib-ext/zebra/bpf/pim_header.h"

#define LABEL_SIZE	 4
#define MPLS_LABEL_SHIFT 12
#define MPLS_CLASS_SHIFT 9
#define MPLS_BOTTOM	 0x100
#define MPLS_TTL	 0xff

#define IPV6_END   (ETH_HLEN + sizeof(struct ipv6hdr))
#define HEADER_MAX (ETH_HLEN + MFIB_LABELS_MAX * LABEL_SIZE)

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

/*
 * Room that bpf_skb_change_head() has added can never be taken away. bpf_skb_adjust_room() refuses
 * MPLS, and leaves no less than a header of the protocol.
 */
static __always_inline long make_room(const struct sending *sending, __u32 len)
{
	struct __sk_buff *skb = sending->skb;
	int more = (int)(len + sending->cargo->tail - skb->len);

	if (!more)
		return 0;
	if (!sending->cargo->from_core)
		return bpf_skb_change_head(skb, more, 0);
	if (skb->protocol != bpf_htons(ETH_P_IP) && set_protocol(skb, bpf_htons(ETH_P_IP)))
		return -1;
	return bpf_skb_adjust_room(skb, more, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO);
}

/* The core sees the customer's class of service (RFC 6513 section 12.5), but not its TTL. */
static __always_inline void complete_mpls(const struct cargo *cargo, bool labelled,
					  struct mfib_header *header)
{
	__be32 set = bpf_htonl(cargo->dscp >> 3 << MPLS_CLASS_SHIFT | cargo->ttl);
	__be32 clear = bpf_htonl((cargo->ttl ? MPLS_TTL : 0) | (labelled ? MPLS_BOTTOM : 0));

	if (!(set | clear))
		return;
	for (int i = 0; i < MFIB_LABELS_MAX; i++)
		header->labels[i] = (header->labels[i] & ~clear) | set;
}

/* RFC 6438: the flow label gives transit routers their entropy. */
static __always_inline void complete_srv6(const struct cargo *cargo, bool labelled, __u32 len,
					  struct mfib_header *header)
{
	__u8 protocol = labelled ? IPPROTO_MPLS : cargo->protocol;

	header->ipv6.class_and_label = bpf_htonl(6 << 28 | cargo->dscp << 22 | cargo->hash >> 12);
	header->ipv6.payload_len = bpf_htons(len - IPV6_END + cargo->len);
	header->ipv6.srh.next_header = protocol;
	if (header->ipv6.next_header != IPPROTO_ROUTING)
		header->ipv6.next_header = protocol;
	if (cargo->ttl)
		header->ipv6.hop_limit = cargo->ttl;
}

/* What only some copies have behind the first part of their header. */
static __always_inline long store_rest(const struct sending *sending, const struct mfib_copy *copy,
				       __u64 len, __u32 inner_label)
{
	struct mfib_serial_key key = { sending->run.serial, sending->run.instance, copy->sids };
	const struct mfib_sids_entry *entry;
	struct __sk_buff *skb = sending->skb;
	__be32 inner = bpf_htonl(inner_label << MPLS_LABEL_SHIFT | MPLS_BOTTOM | MPLS_TTL |
				 sending->cargo->dscp >> 3 << MPLS_CLASS_SHIFT);

	if (len > HEADER_MAX) {
		entry = bpf_map_lookup_elem(&mvpn_sids, &key);
		if (!entry || bpf_skb_store_bytes(skb, HEADER_MAX, entry->sids,
						  BOUNDED(len - HEADER_MAX, 1, sizeof(*entry)), 0))
			return -1;
	}
	if (copy->flags & MFIB_COPY_REWRITES)
		return bpf_skb_store_bytes(skb, len + offsetof(struct ipv6hdr, daddr),
					   copy->endpoint, sizeof(copy->endpoint), 0);
	return inner_label ? bpf_skb_store_bytes(skb, len, &inner, sizeof(inner), 0) : 0;
}

static __noinline int send_copy(const struct sending *sending, const struct mfib_copy *copy)
{
	const struct cargo *cargo = sending->cargo;
	struct mfib_header header = copy->header;
	bool labelled = cargo->protocol == IPPROTO_MPLS;
	__u32 inner_label = labelled ? 0 : (cargo->inner_label ?: copy->inner_label);
	__u32 mark = cargo->es_port ? mvpn_mark(cargo->instance, cargo->es_port, copy) : 0;
	bool srv6 = copy->encap == MVPN_ENCAP_SRV6;
	bool has_esi_label = mark && (!srv6 || (mark & ~MFIB_MARK_VALUE) == MFIB_MARK_COMMON);
	__u32 inner_len = inner_label || has_esi_label ? LABEL_SIZE : 0;
	__u64 len = copy->header_len;

	if (mark == MFIB_MARK_NO_COPY || has_esi_label != !!cargo->labelled_pass)
		return 0;
	if (has_esi_label)
		inner_label = mark & MFIB_MARK_VALUE;
	if (copy->path_count > 1 && cargo->hash % copy->path_count != copy->path)
		return 0;
	if (!copy->ifindex)
		return drop(cargo->instance, MVPN_DROP_UNRESOLVED);
	if (cargo->wire + inner_len > copy->mtu)
		return drop(cargo->instance, MVPN_DROP_TOO_BIG);

	if (srv6)
		complete_srv6(cargo, labelled || inner_label, len + inner_len, &header);
	else if (copy->encap == MVPN_ENCAP_GRE)
		complete_gre(&header, inner_label ? IPPROTO_MPLS : cargo->protocol,
			     MFIB_GRE_SIZE + inner_len + cargo->len, cargo->dscp, cargo->ttl);
	else
		complete_mpls(cargo, labelled || inner_label, &header);
	if (make_room(sending, len + inner_len) ||
	    bpf_skb_store_bytes(sending->skb, 0, header.destination,
				BOUNDED(len, ETH_HLEN, HEADER_MAX), 0) ||
	    store_rest(sending, copy, len, inner_label) ||
	    (mark && !has_esi_label && put_argument(sending->skb, len > IPV6_END, mark)) ||
	    bpf_clone_redirect(sending->skb, copy->ifindex, 0))
		return drop(cargo->instance, MVPN_DROP_SEND_FAILED);
	return 0;
}

static long send_copies(__u32 index, struct sending *sending)
{
	struct mfib_serial_key key = { sending->run.serial, sending->run.instance, index };
	const struct mfib_copies_chunk *chunk = bpf_map_lookup_elem(&mvpn_copies, &key);

	if (!chunk)
		return 1;
	for (__u32 i = 0; i < MFIB_CHUNK_COPIES && i < chunk->count; i++)
		send_copy(sending, &chunk->copies[i]);
	return chunk->more ? 0 : 1;
}

/* Global, so that the verifier goes through it once and not for each caller. */
__noinline int mvpn_send(struct __sk_buff *skb, const struct cargo *cargo)
{
	struct sending sending = { skb };
	const __u64 *run;

	if (!cargo)
		return 0;
	sending.cargo = cargo;
	sending.run = (struct mfib_serial_key){ cargo->list, cargo->instance };
	run = bpf_map_lookup_elem(&mvpn_lists, &sending.run);
	/* Only a priority tag gets this far. */
	if (!run || (skb->vlan_present && bpf_skb_vlan_pop(skb)))
		return 0;
	sending.run.serial = *run;
	bpf_loop(MFIB_COPIES_MAX / MFIB_CHUNK_COPIES + 1, send_copies, &sending, 0);
	return 0;
}

#endif
