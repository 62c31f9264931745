// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends the copies of an accepted packet: first to local ports, then into the core. */
#ifndef MVPN_BPF_REPLICATE_H
#define MVPN_BPF_REPLICATE_H

#include "lib-ext/zebra/bpf/send.h"

/* Whether another router on the link forwards the flows of this election. */
static __always_inline bool stands_by(const struct mfib_link_entry *link, __u8 election)
{
	return (link->standby >> (election & 63) & 1) ||
	       (link->until && bpf_ktime_get_ns() / 1000000 > link->until);
}

/* RFC 1112 section 6.4, RFC 2464 section 7 */
static __always_inline void map_group(const struct mfib_flow_key *key, __u8 mac[ETH_ALEN])
{
	bool ipv4 = key->version == 4;
	__be32 low = key->group[3];

	if (ipv4)
		low = (key->group[0] & bpf_htonl(0x7fffff)) | bpf_htonl(0x5e000000);
	mac[0] = ipv4 ? 0x01 : 0x33;
	mac[1] = ipv4 ? 0x00 : 0x33;
	__builtin_memcpy(&mac[2], &low, sizeof(low));
}

static __noinline int send_to_port(struct packet *packet, __u32 ifindex)
{
	const struct mfib_link_entry *link;
	__u8 addresses[2 * ETH_ALEN];

	if (ifindex == packet->port)
		return 0;
	link = bpf_map_lookup_elem(&mvpn_links, &ifindex);
	if (!link || link->role != MFIB_ROLE_PORT || link->instance != packet->key.instance)
		return drop(packet->key.instance, MVPN_DROP_SEND_FAILED);
	if (stands_by(link, packet->election))
		return 0;
	if (packet->wire > link->mtu)
		return drop(packet->key.instance, MVPN_DROP_TOO_BIG);

	map_group(&packet->key, addresses);
	__builtin_memcpy(&addresses[ETH_ALEN], link->mac, ETH_ALEN);
	if (bpf_skb_store_bytes(packet->skb, 0, addresses, sizeof(addresses), 0) ||
	    bpf_clone_redirect(packet->skb, ifindex, 0))
		return drop(packet->key.instance, MVPN_DROP_SEND_FAILED);
	return 0;
}

static long send_to_ports(__u32 index, struct packet *packet)
{
	struct mfib_serial_key key = { packet->serial, packet->key.instance, index };
	const struct mfib_ports_chunk *chunk = bpf_map_lookup_elem(&mvpn_ports, &key);

	if (!chunk)
		return 1;
	for (__u32 i = 0; i < MFIB_CHUNK_PORTS && i < chunk->count; i++)
		send_to_port(packet, chunk->ifindex[i]);
	return chunk->more ? 0 : 1;
}

/* Each bit of the result depends on all of both addresses. */
static __always_inline __u32 flow_hash(const struct mfib_flow_key *key)
{
	__u64 hash = key->instance;

	for (int i = 0; i < 4; i++) {
		hash = (hash ^ ((__u64)key->source[i] << 32 | key->group[i])) * 0x9e3779b97f4a7c15;
		hash ^= hash >> 32;
	}
	return hash;
}

static __noinline int send_to_core(const struct packet *packet)
{
	struct cargo cargo = {
		.list = packet->serial,
		.instance = packet->key.instance,
		.tail = packet->skb->len - ETH_HLEN,
		.len = packet->len,
		.wire = packet->wire,
		.hash = flow_hash(&packet->key),
		.protocol = packet->key.version == 4 ? IPPROTO_IPIP : IPPROTO_IPV6,
		.dscp = packet->dscp,
	};

	mvpn_send(packet->skb, &cargo);
	return TC_ACT_STOLEN;
}

/*
 * Leaves send_to_core() to the top of the program. All frames of a call chain share 512 bytes of
 * stack, and Linux 6.1 rounds each up to 32.
 */
#define SEND_TO_CORE TC_ACT_REPEAT

/* The packet is a plain Ethernet frame. It is left fit only to be dropped. */
static __always_inline int replicate(struct packet *packet, const struct mfib_flow_entry *flow)
{
	/* Only a priority tag gets this far. */
	if ((packet->skb->vlan_present && bpf_skb_vlan_pop(packet->skb)) || decrement_ttl(packet))
		return drop(packet->key.instance, MVPN_DROP_SEND_FAILED);

	if (flow->ports) {
		packet->serial = flow->ports;
		bpf_loop(MFIB_COPIES_MAX / MFIB_CHUNK_PORTS, send_to_ports, packet, 0);
	}

	/* Split horizon: what came from the core goes back to it only at a border router. */
	packet->serial = flow->list;
	if (flow->list && (packet->port || flow->from & MVPN_FROM_TUNNEL_TO_LIST))
		return SEND_TO_CORE;
	return TC_ACT_STOLEN;
}

#endif
