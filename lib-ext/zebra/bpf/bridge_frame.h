// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads a bridged frame: which instance it belongs to, and what kind it is. */
#ifndef MVPN_BPF_BRIDGE_FRAME_H
#define MVPN_BPF_BRIDGE_FRAME_H

#include "lib-ext/zebra/bpf/bridge_maps.h"
#include "lib-ext/zebra/bpf/packet.h"

#define IGMP_QUERY     0x11
#define IGMP_V1_REPORT 0x12
#define IGMP_V2_REPORT 0x16
#define IGMP_LEAVE     0x17
#define IGMP_V3_REPORT 0x22
#define MLD_QUERY      130
#define MLD_V1_REPORT  131
#define MLD_DONE       132
#define MLD_V2_REPORT  143

enum frame_kind {
	FRAME_UNICAST,
	FRAME_FLOODED, /* broadcast, a link-local group, or not IP */
	FRAME_GROUP,
	FRAME_QUERY,
	FRAME_REPORT, /* or a leave */
};

struct frame {
	struct __sk_buff *skb;
	const struct mfib_bridge_entry *bridge;
	struct mfib_member_key member; /* its flow always has the instance */
	struct ethhdr header;
	__u8 side, kind, dscp;
};

static __always_inline __u32 vlan_of(const struct __sk_buff *skb)
{
	return skb->vlan_present ? skb->vlan_tci & VLAN_ID_MASK : 0;
}

static __always_inline const struct mfib_attachment_entry *find_attachment(struct __sk_buff *skb)
{
	struct mfib_attachment_key key = { skb->ifindex, MFIB_ALL_VLANS };
	const struct mfib_attachment_entry *found = bpf_map_lookup_elem(&mvpn_attached, &key);
	struct bpf_tunnel_key tunnel = {};

	if (found)
		return found;
	key.vlan = vlan_of(skb);
	/* The bridge has turned the VLAN into a VNI. */
	if (!key.vlan && !bpf_skb_get_tunnel_key(skb, &tunnel, sizeof(tunnel), 0) &&
	    !skb->vlan_present) {
		struct mfib_attachment_key by_vni = { key.ifindex, MFIB_BY_VNI | tunnel.tunnel_id };

		found = bpf_map_lookup_elem(&mvpn_attached, &by_vni);
	}
	return found ?: bpf_map_lookup_elem(&mvpn_attached, &key);
}

/* Returns false if it is of no instance. */
static __always_inline bool open_frame(struct frame *frame)
{
	const struct mfib_attachment_entry *attachment = find_attachment(frame->skb);
	__u32 instance;

	if (!attachment)
		return false;
	instance = attachment->instance;
	frame->member.flow.instance = instance;
	frame->side = attachment->side;
	frame->bridge = bpf_map_lookup_elem(&mvpn_bridges, &instance);
	return frame->bridge &&
	       !bpf_skb_load_bytes(frame->skb, 0, &frame->header, sizeof(frame->header));
}

static __always_inline enum frame_kind classify_ipv4(struct frame *frame)
{
	struct iphdr ip;
	__u8 type;

	if (bpf_skb_load_bytes(frame->skb, ETH_HLEN, &ip, sizeof(ip)))
		return FRAME_FLOODED;
	frame->dscp = ip.tos >> 2;
	frame->member.flow.version = 4;
	frame->member.flow.source[0] = ip.saddr;
	frame->member.flow.group[0] = ip.daddr;
	if (ip.protocol != IPPROTO_IGMP)
		return routable_group4(ip.daddr) ? FRAME_GROUP : FRAME_FLOODED;
	if (bpf_skb_load_bytes(frame->skb, ETH_HLEN + ip.ihl * 4, &type, sizeof(type)))
		return FRAME_FLOODED;
	if (type == IGMP_V1_REPORT || type == IGMP_V2_REPORT || type == IGMP_LEAVE ||
	    type == IGMP_V3_REPORT)
		return FRAME_REPORT;
	/* RFC 4541 section 2.1.1: other types are flooded. */
	return type == IGMP_QUERY ? FRAME_QUERY : FRAME_FLOODED;
}

static __always_inline enum frame_kind classify_ipv6(struct frame *frame)
{
	struct payload payload = { ETH_HLEN + sizeof(struct ipv6hdr) };
	struct ipv6hdr ip;
	__u8 type = 0;

	if (bpf_skb_load_bytes(frame->skb, ETH_HLEN, &ip, sizeof(ip)))
		return FRAME_FLOODED;
	frame->dscp = ip.priority << 2 | ip.flow_lbl[0] >> 6;
	frame->member.flow.version = 6;
	__builtin_memcpy(frame->member.flow.source, &ip.saddr, sizeof(ip.saddr));
	__builtin_memcpy(frame->member.flow.group, &ip.daddr, sizeof(ip.daddr));
	payload.protocol = ip.nexthdr;
	if (skip_extensions(frame->skb, &payload) && payload.protocol == IPPROTO_ICMPV6)
		bpf_skb_load_bytes(frame->skb, payload.offset, &type, sizeof(type));
	if (type == MLD_V1_REPORT || type == MLD_DONE || type == MLD_V2_REPORT)
		return FRAME_REPORT;
	if (type == MLD_QUERY)
		return FRAME_QUERY;
	return routable_group6(ip.daddr.in6_u.u6_addr32[0]) ? FRAME_GROUP : FRAME_FLOODED;
}

static __always_inline bool is_unicast(const struct frame *frame)
{
	return !(frame->header.h_dest[0] & 1);
}

/* The proxy does not hear the VLANs that pass through a bridge unawares, so those are flooded. */
static __noinline int classify(struct frame *frame)
{
	__u32 vlan = vlan_of(frame->skb);
	enum frame_kind kind = FRAME_FLOODED;

	if (frame->header.h_proto == bpf_htons(ETH_P_IP))
		kind = classify_ipv4(frame);
	else if (frame->header.h_proto == bpf_htons(ETH_P_IPV6))
		kind = classify_ipv6(frame);
	if (frame->header.h_dest[0] == 0xff || (vlan && vlan != frame->bridge->vlan))
		kind = FRAME_FLOODED;
	frame->kind = is_unicast(frame) ? FRAME_UNICAST : kind;
	return 0;
}

static __always_inline bool is_proxied(const struct frame *frame)
{
	return frame->bridge->proxy && (frame->kind == FRAME_QUERY || frame->kind == FRAME_REPORT);
}

/* Counts the frame in the first flow that it matches, and returns that one's list, or 0. */
static __noinline __u64 match_flow(const struct frame *frame, bool count)
{
	struct mfib_flow_key key = frame->member.flow;
	const struct mfib_flow_entry *flow = NULL;
	struct mfib_serial_key counters_key = { .instance = key.instance };
	struct mfib_counters_entry *counters;
	bool group = frame->kind == FRAME_GROUP;

	if (group)
		flow = bpf_map_lookup_elem(&mvpn_flows, &key);
	__builtin_memset(key.source, 0, sizeof(key.source));
	if (group && !flow)
		flow = bpf_map_lookup_elem(&mvpn_flows, &key);
	__builtin_memset(key.group, 0, sizeof(key.group));
	if (group && !flow)
		flow = bpf_map_lookup_elem(&mvpn_flows, &key);
	key.version = 0;
	flow = flow ?: bpf_map_lookup_elem(&mvpn_flows, &key);
	if (!flow) {
		/* FRR floods a VNI by itself. */
		if (count && !frame->bridge->vni)
			drop(key.instance, MVPN_DROP_NO_FLOW);
		return 0;
	}
	counters_key.serial = flow->counters;
	counters = count ? bpf_map_lookup_elem(&mvpn_counters, &counters_key) : NULL;
	if (counters) {
		__sync_fetch_and_add(&counters->packets, 1);
		__sync_fetch_and_add(&counters->bytes, frame->skb->len);
	}
	return flow->list;
}

#endif
