// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads a customer's IP packet, and decides whether a multicast router may forward it. */
#ifndef MVPN_BPF_PACKET_H
#define MVPN_BPF_PACKET_H

#include "lib-ext/zebra/bpf/maps.h"

#define UDP_HEADER_SIZE	      8
#define EXTENSION_HEADERS_MAX 4

struct packet {
	struct __sk_buff *skb;
	struct mfib_flow_key key;
	__u32 port;   /* where it came from; 0 for a tunnel */
	__u32 len;    /* by its IP header, so without Ethernet padding */
	__u32 wire;   /* what has to fit the MTU: less than len if the kernel will segment it */
	__u64 serial; /* of the run that is being walked */
	__u8 header_len, protocol, ttl, dscp;
	__u8 election; /* of its flow */
};

enum verdict {
	ROUTABLE,
	LOCAL, /* unicast, link-local, IGMP or MLD: not ours to forward */
	MALFORMED,
};

/* RFC 5771 section 4 */
static __always_inline bool routable_group4(__be32 group)
{
	return bpf_ntohl(group) >> 28 == 0xe && bpf_ntohl(group) >> 8 != 0xe00000;
}

/* RFC 4291 section 2.7: scopes up to 2 end at the link. */
static __always_inline bool routable_group6(__be32 first_word)
{
	return bpf_ntohl(first_word) >> 24 == 0xff && (bpf_ntohl(first_word) >> 16 & 0xf) > 2;
}

static __always_inline bool checksum_valid(struct __sk_buff *skb, __u32 offset, __u64 len)
{
	__u32 words[15] = {};
	__u64 sum = 0;

	if (len < sizeof(struct iphdr) || len > sizeof(words) ||
	    bpf_skb_load_bytes(skb, offset, words, BOUNDED(len, 1, sizeof(words))))
		return false;
	for (int i = 0; i < 15; i++)
		sum += words[i];
	return sum % 0xffff == 0;
}

static __always_inline enum verdict parse_ipv4(struct packet *packet, __u32 offset)
{
	struct iphdr ip;
	__u32 source;

	if (bpf_skb_load_bytes(packet->skb, offset, &ip, sizeof(ip)))
		return MALFORMED;
	if (!routable_group4(ip.daddr) || ip.protocol == IPPROTO_IGMP)
		return LOCAL;

	packet->key.version = 4;
	packet->key.source[0] = ip.saddr;
	packet->key.group[0] = ip.daddr;
	packet->len = bpf_ntohs(ip.tot_len);
	packet->header_len = ip.ihl * 4;
	packet->protocol = ip.protocol;
	packet->ttl = ip.ttl;
	packet->dscp = ip.tos >> 2;
	if (ip.version != 4 || packet->len < packet->header_len ||
	    !checksum_valid(packet->skb, offset, packet->header_len))
		return MALFORMED;

	/* RFC 1812 section 5.3.7, RFC 3927 section 2.7 */
	source = bpf_ntohl(ip.saddr);
	if (source >> 24 == 0 || source >> 16 == 0xa9fe)
		return LOCAL;
	return source >> 24 == 127 || source >> 28 == 0xe || source == ~0U ? MALFORMED : ROUTABLE;
}

/* Where the extension headers of an IPv6 packet end. */
struct payload {
	__u32 offset;
	__u32 srh; /* the offset of a Segment Routing Header, or 0 */
	__u8 protocol;
	__u8 segments_left; /* in a routing header of any type */
};

static __always_inline bool is_extension(__u8 protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	       protocol == IPPROTO_DSTOPTS;
}

/* Returns false if they are cut short or too many. */
static __always_inline bool skip_extensions(struct __sk_buff *skb, struct payload *payload)
{
	for (int i = 0; i < EXTENSION_HEADERS_MAX && is_extension(payload->protocol); i++) {
		struct ipv6_rt_hdr header;

		if (bpf_skb_load_bytes(skb, payload->offset, &header, sizeof(header)))
			return false;
		if (payload->protocol == IPPROTO_ROUTING && header.segments_left)
			payload->segments_left = header.segments_left;
		if (payload->protocol == IPPROTO_ROUTING)
			payload->srh = header.type == IPV6_SRCRT_TYPE_4 ? payload->offset : 0;
		payload->protocol = header.nexthdr;
		payload->offset += (header.hdrlen + 1) * 8;
	}
	return !is_extension(payload->protocol);
}

/* RFC 2710 section 3, RFC 3810 section 5 */
static __always_inline bool is_mld(struct __sk_buff *skb, __u32 offset, __u8 next_header)
{
	struct payload payload = { .offset = offset, .protocol = next_header };
	__u8 type;

	if (!skip_extensions(skb, &payload) || payload.protocol != IPPROTO_ICMPV6 ||
	    bpf_skb_load_bytes(skb, payload.offset, &type, sizeof(type)))
		return false;
	return (type >= 130 && type <= 132) || type == 143;
}

static __always_inline enum verdict parse_ipv6(struct packet *packet, __u32 offset)
{
	const __u32 *source = packet->key.source;
	struct ipv6hdr ip;

	if (bpf_skb_load_bytes(packet->skb, offset, &ip, sizeof(ip)))
		return MALFORMED;
	if (!routable_group6(ip.daddr.in6_u.u6_addr32[0]))
		return LOCAL;

	packet->key.version = 6;
	__builtin_memcpy(packet->key.source, &ip.saddr, sizeof(ip.saddr));
	__builtin_memcpy(packet->key.group, &ip.daddr, sizeof(ip.daddr));
	packet->len = sizeof(ip) + bpf_ntohs(ip.payload_len);
	packet->header_len = sizeof(ip);
	packet->protocol = ip.nexthdr;
	packet->ttl = ip.hop_limit;
	packet->dscp = ip.priority << 2 | ip.flow_lbl[0] >> 6;
	if (ip.version != 6 || bpf_ntohl(source[0]) >> 24 == 0xff)
		return MALFORMED;

	/* RFC 4291 sections 2.5.2, 2.5.3 and 2.5.6 */
	if (bpf_ntohl(source[0]) >> 22 == 0xfe80 >> 6 ||
	    (!(source[0] | source[1] | source[2]) && bpf_ntohl(source[3]) <= 1))
		return LOCAL;
	return is_mld(packet->skb, offset + sizeof(ip), ip.nexthdr) ? LOCAL : ROUTABLE;
}

/* Fills in the packet from the IP header at the offset. */
static __noinline enum verdict parse(struct packet *packet, __u32 offset, __u32 version)
{
	struct __sk_buff *skb = packet->skb;
	enum verdict verdict =
		version == 4 ? parse_ipv4(packet, offset) : parse_ipv6(packet, offset);

	if (verdict != ROUTABLE)
		return verdict;
	if (offset + packet->len > skb->len)
		return MALFORMED;
	packet->wire =
		skb->gso_size ? packet->header_len + UDP_HEADER_SIZE + skb->gso_size : packet->len;
	return ROUTABLE;
}

/* Rewrites 16 bits of an IPv4 header that follows the Ethernet header. */
static __always_inline long replace_ipv4_field(struct __sk_buff *skb, __u32 field, __be16 from,
					       __be16 to)
{
	return bpf_skb_store_bytes(skb, ETH_HLEN + field, &to, sizeof(to), 0)
		       ?: bpf_l3_csum_replace(skb, ETH_HLEN + offsetof(struct iphdr, check), from,
					      to, 2);
}

static __always_inline long decrement_ttl(struct packet *packet)
{
	__u16 word = packet->ttl << 8 | packet->protocol;
	__be16 to;

	if (packet->key.version == 4)
		return replace_ipv4_field(packet->skb, offsetof(struct iphdr, ttl), bpf_htons(word),
					  bpf_htons(word - 0x100));
	/* A whole word, for the sake of a checksum that the receiving device made. */
	to = bpf_htons(packet->protocol << 8 | (packet->ttl - 1));
	return bpf_skb_store_bytes(packet->skb, ETH_HLEN + offsetof(struct ipv6hdr, nexthdr), &to,
				   sizeof(to), BPF_F_RECOMPUTE_CSUM);
}

#endif
