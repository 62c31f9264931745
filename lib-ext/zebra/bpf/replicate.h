// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends the copies of an accepted packet: first to local ports, then into the core. */
#ifndef MVPN_BPF_REPLICATE_H
#define MVPN_BPF_REPLICATE_H

#include "lib-ext/zebra/bpf/packet.h"

#define MPLS_CLASS_SHIFT 9
#define HEADER_MAX	 (ETH_HLEN + MFIB_LABELS_MAX * 4)

static __always_inline void transmit(struct packet *packet, __u32 ifindex, const void *header,
				     __u64 len)
{
	if (bpf_skb_store_bytes(packet->skb, 0, header, len, 0) ||
	    bpf_clone_redirect(packet->skb, ifindex, 0))
		drop(packet->key.instance, MVPN_DROP_SEND_FAILED);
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
	if (packet->wire > link->mtu)
		return drop(packet->key.instance, MVPN_DROP_TOO_BIG);

	map_group(&packet->key, addresses);
	__builtin_memcpy(&addresses[ETH_ALEN], link->mac, ETH_ALEN);
	transmit(packet, ifindex, addresses, sizeof(addresses));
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

/* The core sees the customer's class of service (RFC 6513 section 12.5), but not its TTL. */
static __always_inline void complete_header(const struct packet *packet, __u8 encap,
					    struct mfib_header *header)
{
	if (encap == MVPN_ENCAP_SRV6) {
		/* RFC 6438: the flow label gives transit routers their entropy. */
		header->ipv6.class_and_label =
			bpf_htonl(6 << 28 | packet->dscp << 22 | packet->hash >> 12);
		header->ipv6.payload_len = bpf_htons(packet->len);
		header->ipv6.next_header = packet->key.version == 4 ? IPPROTO_IPIP : IPPROTO_IPV6;
	} else if (packet->dscp >> 3) {
		__be32 class = bpf_htonl(packet->dscp >> 3 << MPLS_CLASS_SHIFT);

		for (int i = 0; i < MFIB_LABELS_MAX; i++)
			header->labels[i] |= class;
	}
}

static __noinline int send_copy(struct packet *packet, const struct mfib_copy *copy)
{
	struct __sk_buff *skb = packet->skb;
	struct mfib_header header = copy->header;
	__u32 room = skb->len - packet->tail; /* in front of the IP header */
	__u64 len = copy->header_len;

	if (copy->path_count > 1 && packet->hash % copy->path_count != copy->path)
		return 0;
	if (!copy->ifindex)
		return drop(packet->key.instance, MVPN_DROP_UNRESOLVED);
	if (packet->wire > copy->mtu)
		return drop(packet->key.instance, MVPN_DROP_TOO_BIG);
	if (len != room && bpf_skb_change_head(skb, len - room, 0))
		return drop(packet->key.instance, MVPN_DROP_SEND_FAILED);

	complete_header(packet, copy->encap, &header);
	transmit(packet, copy->ifindex, header.destination, BOUNDED(len, ETH_HLEN, HEADER_MAX));
	return 0;
}

static long send_copies(__u32 index, struct packet *packet)
{
	struct mfib_serial_key key = { packet->serial, packet->key.instance, index };
	const struct mfib_copies_chunk *chunk = bpf_map_lookup_elem(&mvpn_copies, &key);

	if (!chunk)
		return 1;
	for (__u32 i = 0; i < MFIB_CHUNK_COPIES && i < chunk->count; i++)
		send_copy(packet, &chunk->copies[i]);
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

/* The packet is a plain Ethernet frame. It is left fit only to be dropped. */
static __always_inline int replicate(struct packet *packet, const struct mfib_flow_entry *flow)
{
	struct mfib_serial_key key = { flow->list, packet->key.instance };
	const __u64 *run;

	/* Only a priority tag gets this far. */
	if ((packet->skb->vlan_present && bpf_skb_vlan_pop(packet->skb)) || decrement_ttl(packet))
		return drop(packet->key.instance, MVPN_DROP_SEND_FAILED);

	if (flow->ports) {
		packet->serial = flow->ports;
		bpf_loop(MFIB_COPIES_MAX / MFIB_CHUNK_PORTS, send_to_ports, packet, 0);
	}

	/* Split horizon: what came from the core never goes back to it. */
	run = packet->port && flow->list ? bpf_map_lookup_elem(&mvpn_lists, &key) : NULL;
	if (run) {
		packet->serial = *run;
		packet->hash = flow_hash(&packet->key);
		packet->tail = packet->skb->len - ETH_HLEN;
		bpf_loop(MFIB_COPIES_MAX / MFIB_CHUNK_COPIES, send_copies, packet, 0);
	}
	return TC_ACT_STOLEN;
}

#endif
