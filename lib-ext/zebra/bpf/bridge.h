// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The two programs on the ports of an EVPN instance's bridge. The bridge switches and floods as
 * ever; they stop the copies that a port must not get, and take the core's share into the tunnels.
 */
#ifndef MVPN_BPF_BRIDGE_H
#define MVPN_BPF_BRIDGE_H

#include "lib-ext/zebra/bpf/bridge_core.h"
#include "lib-ext/zebra/bpf/pim_tree.h"

#define NS_PER_MS 1000000
/* In ms. It only has to bridge the pauses between frames, and ends the harm of a static entry. */
#define FLOODED_TIME 60000
/* In ms: a bridge's default ageing time, and how often a busy station's entry is written. */
#define STATION_TIME	300000
#define STATION_REFRESH 1000

static __always_inline __u64 now_ms(void)
{
	return bpf_ktime_get_ns() / NS_PER_MS;
}

static __always_inline const struct mfib_es_entry *segment_of(const struct frame *frame, __u32 port)
{
	struct mfib_es_key key = { frame->member.flow.instance, port };

	return frame->bridge->has_segments ? bpf_map_lookup_elem(&mvpn_segments, &key) : NULL;
}

static __always_inline struct station station_of(const struct frame *frame, const __u8 *mac)
{
	struct station station = { frame->member.flow.instance };

	__builtin_memcpy(station.mac, mac, ETH_ALEN);
	return station;
}

/* LACP, LLDP and the like. A bridge without a spanning tree forwards only the first address. */
static __always_inline bool is_link_protocol(const struct frame *frame)
{
	const __u8 *mac = frame->header.h_dest;

	return mac[0] == 0x01 && mac[1] == 0x80 && mac[2] == 0xc2 && !mac[3] && !mac[4] && mac[5] &&
	       mac[5] <= 0x0f;
}

static __always_inline bool is_from_proxy(const struct frame *frame)
{
	const __u8 proxy[ETH_ALEN] = { MVPN_PROXY_MAC };
	__u8 difference = 0;

	for (int i = 0; i < ETH_ALEN; i++)
		difference |= frame->header.h_source[i] ^ proxy[i];
	return !difference;
}

/* Global, as mvpn_send() is. */
__noinline int mvpn_is_from_segment(const struct mfib_es_entry *es, __u32 origin)
{
	for (__u32 i = 0; es && origin && i <= MVPN_ES_PEERS_MAX && i < es->count; i++) {
		if (es->peers[i].origin == origin)
			return true;
	}
	return false;
}

/* A function of its own, since the stack of mvpn_bridge_in() has no room to spare. */
static __noinline int note_station(const struct frame *frame)
{
	struct station station = station_of(frame, frame->header.h_source);
	const struct sighting *last = bpf_map_lookup_elem(&mvpn_stations, &station);
	struct sighting now = { frame->skb->ifindex, now_ms() };

	if (!last || last->port != now.port || now.time - last->time >= STATION_REFRESH)
		bpf_map_update_elem(&mvpn_stations, &station, &now, BPF_ANY);
	return 0;
}

/*
 * Local bias is for flooded frames (RFC 8365 section 8.3.1), and VXLAN does not mark them. FRR has
 * advertised what the bridge learnt on this port, so the other VTEP sends that to us alone.
 */
static __noinline bool is_known_unicast(const struct frame *frame)
{
	struct station station = station_of(frame, frame->header.h_dest);
	const struct sighting *last;

	if (!frame->bridge->vni || !is_unicast(frame))
		return false;
	last = bpf_map_lookup_elem(&mvpn_stations, &station);
	return last && last->port == frame->skb->ifindex &&
	       now_ms() < last->time + STATION_TIME + STATION_REFRESH;
}

/* Whether the designated forwarder gets this frame too, and sends it to the segment. */
static __always_inline bool is_for_forwarder(const struct frame *frame, bool from_core)
{
	struct station station = station_of(frame, frame->header.h_dest);
	const __u64 *flooded;

	/* RFC 8365 section 8.3.1. FRR sends known unicast to any PE of the segment. */
	if (frame->bridge->vni)
		return from_core && frame->kind != FRAME_UNICAST;
	if (from_core || frame->kind != FRAME_UNICAST)
		return from_core || !is_proxied(frame);
	flooded = bpf_map_lookup_elem(&mvpn_flooded, &station);
	return flooded && now_ms() - *flooded < FLOODED_TIME;
}

static __noinline bool is_member(struct frame *frame)
{
	struct mfib_member_key *key = &frame->member;
	const __u32 *excluded = NULL;

	key->port = frame->skb->ifindex;
	if (frame->kind == FRAME_GROUP) {
		excluded = bpf_map_lookup_elem(&mvpn_members, key);
		__builtin_memset(key->flow.source, 0, sizeof(key->flow.source));
		excluded = excluded ?: bpf_map_lookup_elem(&mvpn_members, key);
		if ((excluded && !*excluded) || now_ms() < frame->bridge->floods_until)
			return true;
	}
	key->flow = (struct mfib_flow_key){ key->flow.instance };
	return bpf_map_lookup_elem(&mvpn_members, key);
}

static __always_inline int to_customer(struct frame *frame)
{
	struct __sk_buff *skb = frame->skb;
	const struct mfib_es_entry *es = segment_of(frame, skb->ifindex);
	bool from_core = skb->ingress_ifindex == frame->bridge->core;
	__u32 instance = frame->member.flow.instance;

	if ((!es && is_unicast(frame)) || is_link_protocol(frame))
		return PASS;
	classify(frame);
	if (es && from_core && mvpn_is_from_segment(es, skb->tc_index) && !is_known_unicast(frame))
		return drop(instance, MVPN_DROP_SPLIT_HORIZON);
	if (es && (es->flags & MVPN_ES_BLOCKED ||
		   (es->flags & MVPN_ES_NON_DF && is_for_forwarder(frame, from_core))))
		return drop(instance, MVPN_DROP_NOT_FORWARDER);

	/* RFC 9251 section 4.1.1: a report would silence the other hosts. */
	if (!frame->bridge->proxy || (frame->kind != FRAME_GROUP && frame->kind != FRAME_REPORT))
		return PASS;
	return is_member(frame) ? PASS : TC_ACT_STOLEN;
}

static __always_inline int to_core(struct frame *frame)
{
	struct station station = station_of(frame, frame->header.h_dest);
	struct __sk_buff *skb = frame->skb;
	__u32 port = skb->ingress_ifindex;

	if (frame->bridge->vni && is_unicast(frame))
		return PASS;
	classify(frame);
	if (is_proxied(frame))
		return TC_ACT_STOLEN;
	if (frame->bridge->vni)
		return to_vteps(frame, match_flow(frame, true));
	if (port == skb->ifindex)
		return drop(station.instance, MVPN_DROP_SPLIT_HORIZON);
	/* With segments, the core port learns no address, so it gets only what is flooded. */
	if (frame->bridge->has_segments && frame->kind == FRAME_UNICAST)
		bpf_map_update_elem(&mvpn_flooded, &station, &(__u64){ now_ms() }, BPF_ANY);
	skb->mark = segment_of(frame, port) ? port : 0;
	return PASS;
}

/* A packet socket can only write the tag into the frame; the bridge's frames have it beside them.
 */
static __noinline int lift_proxy_tag(struct frame *frame)
{
	struct __sk_buff *skb = frame->skb;
	__be16 tci;

	if (bpf_skb_load_bytes(skb, 0, &frame->header, sizeof(frame->header)) ||
	    !is_from_proxy(frame) || bpf_skb_load_bytes(skb, ETH_HLEN, &tci, sizeof(tci)))
		return 0;
	return bpf_skb_vlan_pop(skb)
		       ?: bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), bpf_ntohs(tci));
}

SEC("tc")
int mvpn_bridge_out(struct __sk_buff *skb)
{
	struct frame frame = { skb };

	if (skb->protocol == bpf_htons(ETH_P_8021Q) && !skb->vlan_present &&
	    !skb->ingress_ifindex && lift_proxy_tag(&frame))
		return TC_ACT_SHOT;
	if (!open_frame(&frame))
		return PASS;
	switch (frame.side) {
	case MFIB_SIDE_CUSTOMER:
		return to_customer(&frame);
	case MFIB_SIDE_CORE:
		return to_core(&frame);
	case MFIB_SIDE_STACK:
		/* The proxy speaks to this router as to any port, past the bridge. */
		return is_from_proxy(&frame) ? bpf_redirect(skb->ifindex, BPF_F_INGRESS) : PASS;
	default:
		return TC_ACT_SHOT;
	}
}

static __always_inline int from_customer(const struct frame *frame)
{
	const struct mfib_es_entry *es = segment_of(frame, frame->skb->ifindex);
	struct station station = station_of(frame, frame->header.h_source);

	if (!es || is_link_protocol(frame))
		return PASS;
	if (es->flags & MVPN_ES_BLOCKED)
		return drop(station.instance, MVPN_DROP_NOT_FORWARDER);
	/* The bridge is about to learn it. */
	if (frame->bridge->vni)
		note_station(frame);
	else if (bpf_map_lookup_elem(&mvpn_flooded, &station))
		bpf_map_delete_elem(&mvpn_flooded, &station);
	return PASS;
}

SEC("tc")
int mvpn_bridge_in(struct __sk_buff *skb)
{
	struct frame frame = { skb };

	if (!open_frame(&frame))
		return PASS;
	return frame.side == MFIB_SIDE_TUNNEL ? into_tunnels(&frame) : from_customer(&frame);
}

#endif
