// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The forwarding program. It runs at tc ingress on customer ports, where it replicates multicast
 * packets, and on core interfaces, where it replicates, switches and terminates our labels and
 * SIDs. Whatever is not its business goes on unchanged to the next filter and the stack.
 */
#include "lib-ext/zebra/bpf/bridge.h"
#include "lib-ext/zebra/bpf/identify.h"
#include "lib-ext/zebra/bpf/pim_tree.h"
#include "lib-ext/zebra/bpf/replicate.h"
#include "lib-ext/zebra/bpf/segment.h"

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

static __noinline bool admits_port(const struct mfib_flow_entry *flow, __u32 port)
{
	const struct mfib_link_entry *link;

	if (port == flow->from_port)
		return true;
	link = flow->from & MVPN_FROM_ANY_PORT ? bpf_map_lookup_elem(&mvpn_links, &port) : NULL;
	return link && !stands_by(link, flow->election);
}

static __always_inline bool same_address(const struct mfib_address *a, const struct mfib_address *b)
{
	__u32 difference = a->version ^ b->version;

	for (int i = 0; i < 4; i++)
		difference |= a->words[i] ^ b->words[i];
	return !difference;
}

static __noinline bool admits_tunnel(const struct mfib_flow_entry *flow,
				     const struct arrival *arrival)
{
	if (arrival->labelled && flow->from_inner_label &&
	    arrival->inner_label != flow->from_inner_label)
		return false;
	return flow->from & arrival->from || arrival->termination == flow->from_termination ||
	       (flow->from_root.version && same_address(&flow->from_root, &arrival->root));
}

/* A packet from a port that we do not forward may still be of use to the stack. */
static __always_inline int refuse(const struct packet *packet, __u32 reason)
{
	drop(packet->key.instance, reason);
	return packet->port ? PASS : TC_ACT_SHOT;
}

static __noinline int forward(struct packet *packet, const struct arrival *arrival)
{
	struct mfib_serial_key key = { .instance = packet->key.instance };
	struct mfib_counters_entry *counters;
	struct mfib_flow_entry flow;

	if (!find_flow(packet, &flow))
		return refuse(packet, MVPN_DROP_NO_FLOW);
	key.serial = flow.counters;
	counters = bpf_map_lookup_elem(&mvpn_counters, &key);

	if (packet->port ? !admits_port(&flow, packet->port) : !admits_tunnel(&flow, arrival)) {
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
	packet->election = flow.election;
	return replicate(packet, &flow);
}

/* Sends the end of the frame, from the tail's length before it, on to a list. */
static __noinline int pass_on(struct __sk_buff *skb, const struct arrival *arrival,
			      const struct relay *relay, __u32 inner_label)
{
	struct cargo cargo = {
		.list = relay->list,
		.instance = relay->instance,
		.tail = relay->tail,
		.len = relay->tail,
		.wire = relay->tail,
		.hash = arrival->hash,
		.protocol = relay->protocol,
		.dscp = arrival->dscp,
		.ttl = relay->ttl,
		.from_core = true,
		.inner_label = inner_label,
	};

	return mvpn_send(skb, &cargo);
}

/* Returns the version of the IP packet in the payload, and its offset; 0 if there is none. */
static __always_inline __u32 find_ip(struct __sk_buff *skb, const struct arrival *arrival,
				     __u32 *offset)
{
	__be16 types[3]; /* with room for a VLAN tag */
	bool tagged;

	*offset = skb->len - arrival->tail;
	if (arrival->version != MFIB_ETHERNET)
		return arrival->version;
	if (bpf_skb_load_bytes(skb, *offset + 2 * ETH_ALEN, types, sizeof(types)))
		return 0;
	tagged = types[0] == bpf_htons(ETH_P_8021Q);
	if (tagged)
		types[0] = types[2];
	*offset += ETH_HLEN + (tagged ? 2 * sizeof(*types) : 0);
	return types[0] == bpf_htons(ETH_P_IP) ? 4 : (types[0] == bpf_htons(ETH_P_IPV6) ? 6 : 0);
}

/* At a border, the payload's source and group may choose the list. */
static __noinline int look_up_list(struct packet *packet, struct arrival *arrival)
{
	struct mfib_lookup_key key = { .context = arrival->context };
	__u32 offset, version = find_ip(packet->skb, arrival, &offset);
	const __u64 *list = NULL;

	packet->key.instance = arrival->instance;
	if (version && parse(packet, offset, version) == ROUTABLE) {
		key.flow = packet->key;
		list = bpf_map_lookup_elem(&mvpn_lookups, &key);
		__builtin_memset(key.flow.source, 0, sizeof(key.flow.source));
		list = list ?: bpf_map_lookup_elem(&mvpn_lookups, &key);
		__builtin_memset(key.flow.group, 0, sizeof(key.flow.group));
		list = list ?: bpf_map_lookup_elem(&mvpn_lookups, &key);
	}
	key.flow = (struct mfib_flow_key){ arrival->instance };
	list = list ?: bpf_map_lookup_elem(&mvpn_lookups, &key);
	if (list)
		arrival->switched.list = *list;
	return 0;
}

/* Makes the packet a plain Ethernet frame. */
static __always_inline long decapsulate(struct __sk_buff *skb, __u32 offset, __u32 version)
{
	return set_protocol(skb, version == 4 ? bpf_htons(ETH_P_IP) : bpf_htons(ETH_P_IPV6))
		       ?: bpf_skb_adjust_room(skb, ETH_HLEN - (int)offset, BPF_ADJ_ROOM_MAC,
					      BPF_F_ADJ_ROOM_FIXED_GSO);
}

/* The functions below return this for a packet that is ready for the flow table. */
#define LOOK_UP_FLOW TC_ACT_PIPE

static __always_inline int deliver(struct packet *packet, const struct arrival *arrival)
{
	__u32 offset = packet->skb->len - arrival->tail;

	packet->key.instance = arrival->instance;
	if (arrival->version == MFIB_ETHERNET)
		return mvpn_into_bridge(packet->skb, arrival);
	if (parse(packet, offset, arrival->version) != ROUTABLE)
		return drop(arrival->instance, MVPN_DROP_MALFORMED);
	if (decapsulate(packet->skb, offset, arrival->version))
		return drop(arrival->instance, MVPN_DROP_SEND_FAILED);
	return LOOK_UP_FLOW;
}

static __always_inline bool is_ours(struct __sk_buff *skb, struct arrival *arrival, __u32 role)
{
	bool srv6 = role == MFIB_ROLE_CORE && skb->protocol == bpf_htons(ETH_P_IPV6);

	if (role == MFIB_ROLE_PIM_LEAF)
		return skb->protocol == bpf_htons(ETH_P_IP) && mvpn_identify_pim(skb, arrival);
	return skb->pkt_type == PACKET_HOST &&
	       (srv6 || skb->protocol == bpf_htons(ETH_P_MPLS_UC)) && mvpn_identify(skb, arrival);
}

/* Delivery comes last, since it alone changes the payload. */
static __always_inline int from_core(struct packet *packet, struct arrival *arrival, __u32 role)
{
	struct __sk_buff *skb = packet->skb;

	if (!is_ours(skb, arrival, role))
		return PASS;
	if (arrival->context)
		look_up_list(packet, arrival);
	if (arrival->replicated.protocol == PROTOCOL_BIER)
		mvpn_bier_transit(skb, &arrival->replicated, arrival->hash, arrival->dscp);
	else if (arrival->replicated.list)
		pass_on(skb, arrival, &arrival->replicated, 0);
	if (arrival->switched.list)
		pass_on(skb, arrival, &arrival->switched, arrival->implied_label);
	if (arrival->delivered)
		return deliver(packet, arrival);
	return arrival->replicated.list || arrival->switched.list ? TC_ACT_STOLEN : TC_ACT_SHOT;
}

/* Passes over an IPv6 header. Returns whether what it carries could be for one of our SIDs. */
static __noinline bool carries_service(struct __sk_buff *skb, struct payload *payload)
{
	__be32 group;

	if (bpf_skb_load_bytes(skb, payload->offset + offsetof(struct ipv6hdr, nexthdr),
			       &payload->protocol, sizeof(payload->protocol)))
		return true;
	payload->offset += sizeof(struct ipv6hdr);
	if (!skip_extensions(skb, payload) || payload->protocol == IPPROTO_MPLS ||
	    payload->protocol == IPPROTO_ETHERNET)
		return true;
	if (payload->protocol == IPPROTO_IPIP)
		return !bpf_skb_load_bytes(skb, payload->offset + offsetof(struct iphdr, daddr),
					   &group, sizeof(group)) &&
		       routable_group4(group);
	return payload->protocol == IPPROTO_IPV6 &&
	       !bpf_skb_load_bytes(skb, payload->offset + offsetof(struct ipv6hdr, daddr), &group,
				   sizeof(group)) &&
	       routable_group6(group);
}

/*
 * The stack might route a customer's IPv6 packet to a SID of ours, or of another PE, which we do
 * not know. What such a SID accepts is multicast, MPLS or Ethernet inside one or two IPv6 headers,
 * so those are refused too.
 */
static __noinline bool could_reach_sid(struct __sk_buff *skb)
{
	struct payload payload = { .offset = ETH_HLEN };
	struct mfib_tunnel_key key = { MVPN_ENCAP_SRV6 };

	if (bpf_skb_load_bytes(skb, ETH_HLEN + offsetof(struct ipv6hdr, daddr), key.value,
			       sizeof(key.value)) ||
	    bpf_ntohl(key.value[0]) >> 24 == 0xff)
		return false;
	return bpf_map_lookup_elem(&mvpn_tunnels, &key) || carries_service(skb, &payload) ||
	       (payload.protocol == IPPROTO_IPV6 && carries_service(skb, &payload));
}

static __noinline int from_port(struct packet *packet)
{
	struct __sk_buff *skb = packet->skb;
	bool ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);
	enum verdict verdict;

	if (skb->protocol == bpf_htons(ETH_P_MPLS_UC) || (ipv6 && could_reach_sid(skb)))
		return drop(packet->key.instance, MVPN_DROP_FROM_CUSTOMER);
	if (skb->pkt_type == PACKET_OTHERHOST || skb->pkt_type == PACKET_LOOPBACK)
		return PASS;

	packet->port = skb->ifindex;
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
		action = from_port(&packet);
	} else if (skb->protocol == bpf_htons(ETH_P_IP) && link->role != MFIB_ROLE_PIM_LEAF) {
		note_vtep(skb);
		return PASS;
	} else {
		action = from_core(&packet, &arrival, link->role);
	}
	if (action == LOOK_UP_FLOW)
		action = forward(&packet, &arrival);
	return action == SEND_TO_CORE ? send_to_core(&packet) : action;
}

char mvpn_license[] SEC("license") = "GPL";
