// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Between a bridge and the core. The bridge's core port is one end of a veth pair that has no
 * offloads, so frames come out of the other end segmented and with their checksums.
 */
#ifndef MVPN_BPF_BRIDGE_CORE_H
#define MVPN_BPF_BRIDGE_CORE_H

#include "lib-ext/zebra/bpf/bridge_frame.h"
#include "lib-ext/zebra/bpf/identify.h"

#define TAG_SIZE 4
#define TAGS_MAX 4 /* ours included */

/* Inside the pair, skb->mark has the port of a frame from an Ethernet segment, and this. */
#define MARK_LABELLED_PASS 0x80000000

/* The kernel keeps a frame's outer tag apart, where it would end up on our own header. */
static __noinline long embed_tags(const struct frame *frame)
{
	struct __sk_buff *skb = frame->skb;
	__be32 tags[TAGS_MAX] = { bpf_htonl(ETH_P_8021Q << 16 | frame->bridge->tag) };
	__u32 count = frame->bridge->tag != 0;

	for (int i = 1; i < TAGS_MAX && skb->vlan_present; i++) {
		tags[count++ & (TAGS_MAX - 1)] =
			bpf_htonl(bpf_ntohs(skb->vlan_proto) << 16 | skb->vlan_tci);
		if (bpf_skb_vlan_pop(skb))
			return -1;
	}
	if (!count || skb->vlan_present)
		return skb->vlan_present;
	return bpf_skb_change_head(skb, count * TAG_SIZE, 0) ||
	       bpf_skb_store_bytes(skb, 0, &frame->header, 2 * ETH_ALEN, 0) ||
	       bpf_skb_store_bytes(skb, 2 * ETH_ALEN, tags,
				   BOUNDED(count * TAG_SIZE, TAG_SIZE, sizeof(tags)), 0);
}

/* Room for a header cannot be taken back, so the copies with an ESI label are made from a clone. */
static __always_inline int into_tunnels(struct frame *frame)
{
	struct __sk_buff *skb = frame->skb;
	struct cargo cargo = {
		.instance = frame->member.flow.instance,
		.protocol = IPPROTO_ETHERNET,
		.es_port = skb->mark & ~MARK_LABELLED_PASS,
		.labelled_pass = skb->mark & MARK_LABELLED_PASS,
	};

	classify(frame);
	cargo.list = match_flow(frame, !cargo.labelled_pass);
	if (!cargo.list)
		return TC_ACT_STOLEN;
	if (cargo.es_port && !cargo.labelled_pass) {
		skb->mark |= MARK_LABELLED_PASS;
		if (bpf_clone_redirect(skb, skb->ifindex, BPF_F_INGRESS))
			drop(cargo.instance, MVPN_DROP_SEND_FAILED);
	}
	skb->mark = 0;
	cargo.hash = bpf_get_hash_recalc(skb);
	cargo.dscp = frame->dscp;
	if (embed_tags(frame))
		return drop(cargo.instance, MVPN_DROP_MALFORMED);
	cargo.tail = cargo.len = cargo.wire = skb->len;
	mvpn_send(skb, &cargo);
	return TC_ACT_STOLEN;
}

static __always_inline bool admits_any_segment(__u32 instance)
{
	struct mfib_flow_key everything = { instance };
	const struct mfib_flow_entry *flow = bpf_map_lookup_elem(&mvpn_flows, &everything);

	return flow && flow->from & MVPN_FROM_ANY_SEGMENT;
}

/* Returns false for a label that is not ours (RFC 7432 section 8.3.1.1). */
static __always_inline bool note_origin(struct __sk_buff *skb, const struct arrival *arrival)
{
	struct mfib_origin_key key = {
		.pe.version = MFIB_ANY_PE,
		.label = arrival->labelled ? arrival->inner_label : arrival->argument,
	};
	const __u32 *origin = arrival->labelled ? bpf_map_lookup_elem(&mvpn_origins, &key) : NULL;

	key.pe.version = 0;
	if (arrival->from_tree)
		key.pe = arrival->root;
	if (!origin && key.label)
		origin = bpf_map_lookup_elem(&mvpn_origins, &key);
	skb->tc_index = origin ? *origin : 0;
	return origin || !arrival->labelled || arrival->from_tree ||
	       admits_any_segment(arrival->instance);
}

/* Has the frame in a tunnel's packet arrive on the core port. Global, as mvpn_send() is. */
__noinline int mvpn_into_bridge(struct __sk_buff *skb, const struct arrival *arrival)
{
	const struct mfib_bridge_entry *bridge;
	struct ethhdr header;
	__u32 instance, offset;

	if (!arrival)
		return TC_ACT_SHOT;
	instance = arrival->instance;
	offset = skb->len - arrival->tail;
	bridge = bpf_map_lookup_elem(&mvpn_bridges, &instance);
	if (!bridge || !bridge->core || bridge->vni)
		return drop(instance, MVPN_DROP_NO_FLOW);
	if (!note_origin(skb, arrival))
		return drop(instance, MVPN_DROP_WRONG_TUNNEL);
	if (bpf_skb_load_bytes(skb, offset, &header, sizeof(header)))
		return drop(instance, MVPN_DROP_MALFORMED);

	/* RFC 7432 section 6: the label has told the VLAN, whatever the sender calls it. */
	if ((bridge->vlan || bridge->tag) && header.h_proto == bpf_htons(ETH_P_8021Q)) {
		offset += TAG_SIZE;
		if (bpf_skb_load_bytes(skb, offset + 2 * ETH_ALEN, &header.h_proto,
				       sizeof(header.h_proto)))
			return drop(instance, MVPN_DROP_MALFORMED);
	}
	/* bpf_skb_adjust_room() leaves no less than an IP header, so a runt is padded. */
	if ((skb->len < offset + ETH_HLEN + sizeof(struct iphdr) &&
	     bpf_skb_change_tail(skb, offset + ETH_ZLEN, 0)) ||
	    (skb->vlan_present && bpf_skb_vlan_pop(skb)) ||
	    set_protocol(skb, bpf_htons(ETH_P_IP)) ||
	    bpf_skb_adjust_room(skb, -(int)offset, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO) ||
	    bpf_skb_store_bytes(skb, 0, &header, sizeof(header), 0))
		return drop(instance, MVPN_DROP_SEND_FAILED);
	return bpf_redirect(bridge->core, BPF_F_INGRESS);
}

/* The kernel forgets a VXLAN packet's sender as it unwraps it, and local bias needs it. */
static __noinline int note_vtep(struct __sk_buff *skb)
{
	struct mfib_origin_key key = { .pe.version = 4 };
	const __u32 *origin;
	struct iphdr ip;

	if (bpf_skb_load_bytes(skb, ETH_HLEN, &ip, sizeof(ip)) || ip.protocol != IPPROTO_UDP)
		return 0;
	key.pe.words[0] = ip.saddr;
	origin = bpf_map_lookup_elem(&mvpn_origins, &key);
	skb->tc_index = origin ? *origin : 0;
	return 0;
}

#endif
