// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The forwarding program. It runs at tc ingress on customer ports, where it replicates multicast
 * packets, and on core interfaces, where it terminates our labels and SIDs. Whatever is not its
 * business goes on unchanged to the next filter and the stack.
 */
#include "lib-ext/zebra/bpf/replicate.h"
#include "lib-ext/zebra/bpf/segment.h"

#define PASS TC_ACT_UNSPEC

#define VLAN_ID_MASK	 0xfff
#define MPLS_LABEL_SHIFT 12
#define MPLS_BOTTOM	 0x100
#define MPLS_IPV4_NULL	 0
#define MPLS_IPV6_NULL	 2
#define MPLS_NULLS_MAX	 2

/* What a flow needs to know of where a packet came from. */
struct arrival {
	__u32 flags; /* the MVPN_FROM_ flags that admit it */
	__u32 termination;
};

/* Copies the entry, which zebra may replace while the packet is being replicated. */
static __always_inline bool find_flow(const struct packet *packet, struct mfib_flow_entry *flow)
{
	const struct mfib_flow_entry *entry = bpf_map_lookup_elem(&mvpn_flows, &packet->key);

	if (!entry) {
		struct mfib_flow_key any_source = packet->key;

		__builtin_memset(any_source.source, 0, sizeof(any_source.source));
		entry = bpf_map_lookup_elem(&mvpn_flows, &any_source);
	}
	if (entry)
		*flow = *entry;
	return entry;
}

static __always_inline bool admits(const struct mfib_flow_entry *flow, const struct packet *packet,
				   const struct arrival *arrival)
{
	if (flow->from & arrival->flags)
		return true;
	return packet->port ? packet->port == flow->from_port
			    : arrival->termination == flow->from_termination;
}

/* A packet from a port that we do not forward may still be of use to the stack. */
static __always_inline int refuse(const struct packet *packet, __u32 reason)
{
	drop(packet->key.instance, reason);
	return packet->port ? PASS : TC_ACT_SHOT;
}

static __always_inline int forward(struct packet *packet, const struct arrival *arrival)
{
	struct mfib_serial_key key = { .instance = packet->key.instance };
	struct mfib_counters_entry *counters;
	struct mfib_flow_entry flow;

	if (!find_flow(packet, &flow))
		return refuse(packet, MVPN_DROP_NO_FLOW);
	key.serial = flow.counters;
	counters = bpf_map_lookup_elem(&mvpn_counters, &key);

	if (!admits(&flow, packet, arrival)) {
		if (counters)
			__sync_fetch_and_add(&counters->wrong_incoming, 1);
		return refuse(packet, packet->port ? MVPN_DROP_WRONG_PORT : MVPN_DROP_WRONG_TUNNEL);
	}
	if (packet->ttl <= 1)
		return refuse(packet, MVPN_DROP_TTL);
	if (packet->port && packet->skb->gso_size)
		return segment(packet);

	if (counters) {
		__sync_fetch_and_add(&counters->packets, 1);
		__sync_fetch_and_add(&counters->bytes, packet->len);
	}
	return replicate(packet, &flow);
}

/* A tunnel's header, as far as it has been read. */
struct tunnel {
	struct mfib_tunnel_key key;
	__u32 end;     /* offset of what it carries */
	__u32 version; /* of the IP packet that it carries; 0 for anything else */
};

/*
 * An explicit null may be left on top (RFC 3032 section 2.1). Our own node label is popped by the
 * kernel, which sends the rest through the loopback interface.
 */
static __always_inline bool read_mpls(struct __sk_buff *skb, struct tunnel *tunnel)
{
	tunnel->key.encap = MVPN_ENCAP_MPLS;
	tunnel->end = ETH_HLEN;
	for (int i = 0; i <= MPLS_NULLS_MAX; i++) {
		__u32 entry, label;
		__u8 first;

		if (bpf_skb_load_bytes(skb, tunnel->end, &entry, sizeof(entry)))
			return false;
		entry = bpf_ntohl(entry);
		label = entry >> MPLS_LABEL_SHIFT;
		tunnel->key.value[0] = label;
		tunnel->end += sizeof(entry);
		if (entry & MPLS_BOTTOM) {
			if (!bpf_skb_load_bytes(skb, tunnel->end, &first, sizeof(first)))
				tunnel->version = first >> 4;
			break;
		}
		if (label != MPLS_IPV4_NULL && label != MPLS_IPV6_NULL)
			break;
	}
	return true;
}

static __always_inline bool read_destination(struct __sk_buff *skb, struct tunnel *tunnel)
{
	tunnel->key.encap = MVPN_ENCAP_SRV6;
	return !bpf_skb_load_bytes(skb, ETH_HLEN + offsetof(struct ipv6hdr, daddr),
				   tunnel->key.value, sizeof(tunnel->key.value));
}

/* Returns false if the payload of the outer IPv6 packet cannot be found. */
static __noinline bool find_payload(struct __sk_buff *skb, struct payload *payload)
{
	payload->offset = ETH_HLEN + sizeof(struct ipv6hdr);
	return !bpf_skb_load_bytes(skb, ETH_HLEN + offsetof(struct ipv6hdr, nexthdr),
				   &payload->protocol, sizeof(payload->protocol)) &&
	       skip_extensions(skb, payload);
}

/* RFC 10018 section 3.1, RFC 8986 section 4.8: the SID has to be the last segment. */
static __always_inline void read_srv6(struct __sk_buff *skb, struct tunnel *tunnel)
{
	struct payload payload = {};

	if (!find_payload(skb, &payload) || payload.segments_left)
		return;
	tunnel->end = payload.offset;
	if (payload.protocol == IPPROTO_IPIP)
		tunnel->version = 4;
	else if (payload.protocol == IPPROTO_IPV6)
		tunnel->version = 6;
}

/*
 * Makes the packet a plain Ethernet frame. bpf_skb_adjust_room() refuses MPLS, and no helper sets
 * skb->protocol; but the kernel reads it anew when it pops a VLAN tag from the packet's data, which
 * is where the first of two tags goes.
 */
static __always_inline long decapsulate(struct __sk_buff *skb, const struct tunnel *tunnel)
{
	__be16 ethertype = tunnel->version == 4 ? bpf_htons(ETH_P_IP) : bpf_htons(ETH_P_IPV6);

	if (skb->protocol != ethertype &&
	    (bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &ethertype, sizeof(ethertype), 0) ||
	     (!skb->vlan_present && bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), 0)) ||
	     bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), 0) || bpf_skb_vlan_pop(skb) ||
	     bpf_skb_vlan_pop(skb)))
		return -1;
	return bpf_skb_adjust_room(skb, ETH_HLEN - (int)tunnel->end, BPF_ADJ_ROOM_MAC,
				   BPF_F_ADJ_ROOM_FIXED_GSO);
}

/* The two functions below return this for a packet that is ready for the flow table. */
#define LOOK_UP_FLOW TC_ACT_PIPE

static __noinline int from_core(struct packet *packet, struct arrival *arrival, __u32 role)
{
	struct mfib_termination_entry *termination;
	struct __sk_buff *skb = packet->skb;
	bool mpls = skb->protocol == bpf_htons(ETH_P_MPLS_UC);
	struct tunnel tunnel = {};

	if (skb->pkt_type != PACKET_HOST)
		return PASS;
	if (mpls ? !read_mpls(skb, &tunnel)
		 : role != MFIB_ROLE_CORE || skb->protocol != bpf_htons(ETH_P_IPV6) ||
			    !read_destination(skb, &tunnel))
		return PASS;
	termination = bpf_map_lookup_elem(&mvpn_tunnels, &tunnel.key);
	if (!termination)
		return PASS;

	packet->key.instance = termination->instance;
	arrival->termination = termination->id;
	arrival->flags =
		MVPN_FROM_ANY_TUNNEL | (termination->root.version ? 0 : MVPN_FROM_INCLUSIVE);
	if (!mpls)
		read_srv6(skb, &tunnel);
	if ((tunnel.version != 4 && tunnel.version != 6) ||
	    parse(packet, tunnel.end, tunnel.version) != ROUTABLE)
		return drop(packet->key.instance, MVPN_DROP_MALFORMED);
	if (termination->version && termination->version != tunnel.version)
		return drop(packet->key.instance, MVPN_DROP_WRONG_TUNNEL);

	__sync_fetch_and_add(&termination->packets, 1);
	__sync_fetch_and_add(&termination->bytes, packet->len);
	if (decapsulate(skb, &tunnel))
		return drop(packet->key.instance, MVPN_DROP_SEND_FAILED);
	return LOOK_UP_FLOW;
}

/*
 * The stack might route a customer's IPv6 packet to a SID of ours, or of another PE, which we do
 * not know. What such a SID accepts is multicast directly inside IPv6, so that is refused too.
 */
static __noinline bool could_reach_sid(struct __sk_buff *skb)
{
	struct payload payload = {};
	struct tunnel tunnel = {};
	__be32 group;

	if (!read_destination(skb, &tunnel) || bpf_ntohl(tunnel.key.value[0]) >> 24 == 0xff)
		return false;
	if (bpf_map_lookup_elem(&mvpn_tunnels, &tunnel.key) || !find_payload(skb, &payload))
		return true;
	if (payload.protocol == IPPROTO_IPIP)
		return !bpf_skb_load_bytes(skb, payload.offset + offsetof(struct iphdr, daddr),
					   &group, sizeof(group)) &&
		       routable_group4(group);
	return payload.protocol == IPPROTO_IPV6 &&
	       !bpf_skb_load_bytes(skb, payload.offset + offsetof(struct ipv6hdr, daddr), &group,
				   sizeof(group)) &&
	       routable_group6(group);
}

static __noinline int from_port(struct packet *packet, struct arrival *arrival)
{
	struct __sk_buff *skb = packet->skb;
	bool ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);
	enum verdict verdict;

	if (skb->protocol == bpf_htons(ETH_P_MPLS_UC) || (ipv6 && could_reach_sid(skb)))
		return drop(packet->key.instance, MVPN_DROP_FROM_CUSTOMER);
	if (skb->pkt_type == PACKET_OTHERHOST || skb->pkt_type == PACKET_LOOPBACK)
		return PASS;

	packet->port = skb->ifindex;
	arrival->flags = MVPN_FROM_ANY_PORT;
	verdict = parse(packet, ETH_HLEN, ipv6 ? 6 : 4);
	if (verdict == MALFORMED)
		return drop(packet->key.instance, MVPN_DROP_MALFORMED);
	return verdict == LOCAL ? PASS : LOOK_UP_FLOW;
}

SEC("tc")
int mvpn_forward(struct __sk_buff *skb)
{
	struct packet packet = { .skb = skb };
	const struct mfib_link_entry *link;
	struct arrival arrival = {};
	__u32 ifindex = skb->ifindex;
	int action;

	if (skb->protocol != bpf_htons(ETH_P_IP) && skb->protocol != bpf_htons(ETH_P_IPV6) &&
	    skb->protocol != bpf_htons(ETH_P_MPLS_UC))
		return PASS;
	/* A tagged frame belongs to a VLAN subinterface, where we see it again. */
	if (skb->vlan_present && (skb->vlan_tci & VLAN_ID_MASK))
		return PASS;
	link = bpf_map_lookup_elem(&mvpn_links, &ifindex);
	if (!link || link->role == MFIB_ROLE_NONE)
		return PASS;

	if (link->role == MFIB_ROLE_PORT) {
		packet.key.instance = link->instance;
		action = from_port(&packet, &arrival);
	} else {
		action = from_core(&packet, &arrival, link->role);
	}
	return action == LOOK_UP_FLOW ? forward(&packet, &arrival) : action;
}

char mvpn_license[] SEC("license") = "GPL";
