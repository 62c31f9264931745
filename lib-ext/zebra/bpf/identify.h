// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads the tunnel header of a packet from the core, and decides what becomes of it. It may pass a
 * replication segment or a BIFT, then a termination; each can send it on, and the last delivers.
 * All is decided before a copy overwrites the header, so places are counted from the frame's end.
 */
#ifndef MVPN_BPF_IDENTIFY_H
#define MVPN_BPF_IDENTIFY_H

#include "lib-ext/zebra/bpf/send.h"

#define MPLS_IPV4_NULL 0
#define MPLS_IPV6_NULL 2
#define MPLS_NULLS_MAX 2

#define SRH_SEGMENTS	 8 /* offset */
#define ARGUMENT_NIBBLES 4

/* Has no padding. */
struct arrival {
	struct relay replicated, switched;
	struct mfib_address root; /* of its tree, or else of its termination */
	__u32 instance, termination;
	__u32 context; /* in which to look for another list to switch to */
	__u32 tail;    /* from the payload to the end of the frame */
	__u32 hash;
	__u32 inner_label;
	__u16 argument; /* of an End.DT2M SID */
	__u8 version;	/* of the payload, or MFIB_ETHERNET */
	__u8 from;	/* the MVPN_FROM_ flags that admit it */
	__u8 dscp;
	bool labelled; /* it has an inner label */
	bool from_tree, delivered;
	__u32 implied_label; /* the inner label, if it is its termination's */
};

/* The header, as far as it has been read. */
struct tunnel {
	struct __sk_buff *skb;
	struct mfib_tunnel_key key;
	struct payload rest; /* its protocol is 0 under the last label */
	__u32 start;	     /* the offset of its IPv6 header */
	__u8 ttl;
};

/* Returns -1 if no label follows. */
static __noinline int pop_label(struct __sk_buff *skb, struct payload *rest)
{
	__be32 entry;

	if (rest->protocol != IPPROTO_MPLS ||
	    bpf_skb_load_bytes(skb, rest->offset, &entry, sizeof(entry)))
		return -1;
	rest->offset += sizeof(entry);
	if (bpf_ntohl(entry) & MPLS_BOTTOM)
		rest->protocol = 0;
	return (int)(bpf_ntohl(entry) >> MPLS_LABEL_SHIFT);
}

/*
 * An explicit null may be left on top (RFC 3032 section 2.1). Our own node label is popped by the
 * kernel, which sends the rest through the loopback interface.
 */
static __always_inline struct mfib_termination_entry *read_mpls(struct tunnel *tunnel,
								struct arrival *arrival)
{
	__be32 entry;
	int label = 0;

	tunnel->rest = (struct payload){ .offset = ETH_HLEN, .protocol = IPPROTO_MPLS };
	for (int i = 0; i <= MPLS_NULLS_MAX && (label == MPLS_IPV4_NULL || label == MPLS_IPV6_NULL);
	     i++)
		label = pop_label(tunnel->skb, &tunnel->rest);
	if (bpf_skb_load_bytes(tunnel->skb, tunnel->rest.offset - LABEL_SIZE, &entry, LABEL_SIZE))
		return NULL;
	tunnel->ttl = bpf_ntohl(entry) & MPLS_TTL;
	arrival->dscp = (bpf_ntohl(entry) >> MPLS_CLASS_SHIFT & 7) << 3;
	tunnel->key.encap = MVPN_ENCAP_MPLS;
	tunnel->key.value[0] = label;
	return bpf_map_lookup_elem(&mvpn_tunnels, &tunnel->key);
}

struct sid {
	__u64 high, low;
};

static __always_inline struct sid sid_of(const __u32 words[4])
{
	return (struct sid){ (__u64)bpf_ntohl(words[0]) << 32 | bpf_ntohl(words[1]),
			     (__u64)bpf_ntohl(words[2]) << 32 | bpf_ntohl(words[3]) };
}

/* Whether the first bits of two SIDs agree. The length is 1 to 127. */
static __always_inline bool same_prefix(struct sid a, struct sid b, __u32 len)
{
	if (len <= 64)
		return !((a.high ^ b.high) >> ((64 - len) & 63));
	return a.high == b.high && !((a.low ^ b.low) >> ((128 - len) & 63));
}

static __always_inline __u64 without_lowest_nibble(__u64 bits)
{
	__u64 below = (bits & -bits) | (bits & -bits) >> 1;

	return bits & ~(((below | below >> 2) & 0x1111111111111111) * 0xf);
}

/*
 * An End.DT2M SID may end in an argument (RFC 8986 section 4.12). Only its entry tells where, so we
 * take digits off its end until there is one.
 */
static __noinline struct mfib_termination_entry *find_sid(struct tunnel *tunnel,
							  struct arrival *arrival)
{
	struct mfib_termination_entry *entry = bpf_map_lookup_elem(&mvpn_tunnels, &tunnel->key);
	struct sid whole = sid_of(tunnel->key.value), sid = whole;
	__u32 *words = tunnel->key.value, start;
	__u64 after;

	if (entry || tunnel->rest.protocol != IPPROTO_ETHERNET)
		return entry;
	for (int i = 0; i < ARGUMENT_NIBBLES && !entry; i++) {
		if (sid.low)
			sid.low = without_lowest_nibble(sid.low);
		else
			sid.high = without_lowest_nibble(sid.high);
		words[0] = bpf_htonl(sid.high >> 32);
		words[1] = bpf_htonl(sid.high);
		words[2] = bpf_htonl(sid.low >> 32);
		words[3] = bpf_htonl(sid.low);
		entry = bpf_map_lookup_elem(&mvpn_tunnels, &tunnel->key);
	}
	if (!entry || !entry->argument_len)
		return NULL;
	start = entry->block_len + entry->node_len + entry->function_len;
	after = start < 64 ? whole.high << start | whole.low >> ((64 - start) & 63)
			   : whole.low << (start & 63);
	arrival->argument = after >> ((64 - entry->argument_len) & 63);
	return same_prefix(whole, sid, start) ? entry : NULL;
}

static __always_inline bool load_segment(struct tunnel *tunnel, __u32 index)
{
	__u32 offset = tunnel->rest.srh + SRH_SEGMENTS + index * sizeof(tunnel->key.value);

	return tunnel->rest.srh && offset + sizeof(tunnel->key.value) <= tunnel->rest.offset &&
	       !bpf_skb_load_bytes(tunnel->skb, offset, tunnel->key.value,
				   sizeof(tunnel->key.value));
}

/* Reads the IPv6 header at the offset. Its destination becomes the key. */
static __noinline bool read_ipv6(struct tunnel *tunnel, struct arrival *arrival, __u32 offset)
{
	struct ipv6hdr ip;

	if (bpf_skb_load_bytes(tunnel->skb, offset, &ip, sizeof(ip)))
		return false;
	tunnel->start = offset;
	tunnel->ttl = ip.hop_limit;
	tunnel->key.encap = MVPN_ENCAP_SRV6;
	__builtin_memcpy(tunnel->key.value, &ip.daddr, sizeof(ip.daddr));
	arrival->dscp = ip.priority << 2 | ip.flow_lbl[0] >> 6;
	arrival->hash = (__u32)(ip.flow_lbl[0] << 16 | ip.flow_lbl[1] << 8 | ip.flow_lbl[2]) << 12;
	tunnel->rest = (struct payload){ .offset = offset + sizeof(ip), .protocol = ip.nexthdr };
	if (!skip_extensions(tunnel->skb, &tunnel->rest))
		tunnel->rest.protocol = IPPROTO_NONE;
	return true;
}

/*
 * A segment list often ends in our own End SID. The kernel would find no route to our SID behind
 * that, and cannot uncover a packet to a Replication-SID (USD, RFC 8986 section 4.16.3). So we do
 * its part, if both SIDs are of one locator.
 */
static __always_inline struct mfib_termination_entry *skip_own_end(struct tunnel *tunnel,
								   struct arrival *arrival,
								   struct sid destination)
{
	bool uncovers = !tunnel->rest.segments_left;
	__u8 left = tunnel->rest.segments_left - 1;
	struct mfib_termination_entry *entry;

	if (uncovers ? tunnel->rest.protocol != IPPROTO_IPV6 ||
			       !read_ipv6(tunnel, arrival, tunnel->rest.offset)
		     : !load_segment(tunnel, left))
		return NULL;
	entry = find_sid(tunnel, arrival);
	if (!entry || !(entry->block_len + entry->node_len) ||
	    !same_prefix(destination, sid_of(tunnel->key.value),
			 entry->block_len + entry->node_len))
		return NULL;
	if (uncovers)
		return entry->flags & MFIB_SEGMENT ? entry : NULL;
	if (bpf_skb_store_bytes(tunnel->skb,
				tunnel->rest.srh + offsetof(struct ipv6_rt_hdr, segments_left),
				&left, sizeof(left), 0))
		return NULL;
	tunnel->rest.segments_left = left;
	return entry;
}

static __always_inline struct mfib_termination_entry *read_srv6(struct tunnel *tunnel,
								struct arrival *arrival)
{
	struct sid destination;

	if (!read_ipv6(tunnel, arrival, ETH_HLEN))
		return NULL;
	destination = sid_of(tunnel->key.value);
	return find_sid(tunnel, arrival) ?: skip_own_end(tunnel, arrival, destination);
}

/* An upstream-assigned label, then one in a label space, a tree of one VPN, a common label. */
static __always_inline struct mfib_termination_entry *find_mpls_service(struct tunnel *tunnel)
{
	struct payload none = tunnel->rest, one;
	struct mfib_tunnel_key *key = &tunnel->key;
	struct mfib_termination_entry *entry = NULL;
	int first = pop_label(tunnel->skb, &tunnel->rest), second;

	one = tunnel->rest;
	key->value[0] = first;
	if (first > 0 && (entry = bpf_map_lookup_elem(&mvpn_tunnels, key)))
		return entry;
	second = pop_label(tunnel->skb, &tunnel->rest);
	key->value[1] = second;
	if (second > 0 && (entry = bpf_map_lookup_elem(&mvpn_tunnels, key)))
		return entry;

	tunnel->rest = none;
	key->value[0] = key->value[1] = 0;
	entry = bpf_map_lookup_elem(&mvpn_tunnels, key);
	if (entry || first < 0)
		return entry;

	tunnel->rest = one;
	*key = (struct mfib_tunnel_key){ MVPN_ENCAP_MPLS, { first } };
	entry = bpf_map_lookup_elem(&mvpn_tunnels, key);
	return entry && entry->flags & MFIB_COMMON ? entry : NULL;
}

/* RFC 9524 section 2.2.1, S19 to S29 */
static __always_inline struct mfib_termination_entry *find_srv6_service(struct tunnel *tunnel,
									struct arrival *arrival)
{
	struct mfib_termination_entry *entry = NULL;

	if (tunnel->rest.segments_left <= 1 && load_segment(tunnel, 0))
		entry = find_sid(tunnel, arrival);
	if (entry || tunnel->rest.segments_left) {
		tunnel->rest.segments_left = 0;
		return entry;
	}
	__builtin_memset(tunnel->key.value, 0, sizeof(tunnel->key.value));
	return bpf_map_lookup_elem(&mvpn_tunnels, &tunnel->key);
}

static __always_inline void count(struct mfib_termination_entry *entry, __u32 len)
{
	__sync_fetch_and_add(&entry->packets, 1);
	__sync_fetch_and_add(&entry->bytes, len);
}

/* MPLS replaces the label (RFC 9524 section 2.1); SRv6 keeps the whole packet (section 2.2). */
static __always_inline void plan_replication(const struct tunnel *tunnel, struct relay *relay,
					     __u64 list)
{
	struct __sk_buff *skb = tunnel->skb;
	__u8 ttl = tunnel->ttl - 1;

	if (tunnel->key.encap == MVPN_ENCAP_MPLS)
		*relay = (struct relay){ list, 0, skb->len - tunnel->rest.offset,
					 tunnel->rest.protocol, ttl };
	else if (!bpf_skb_store_bytes(skb, tunnel->start + offsetof(struct ipv6hdr, hop_limit),
				      &ttl, sizeof(ttl), 0))
		*relay = (struct relay){ list, 0, skb->len - tunnel->start, IPPROTO_IPV6 };
}

/* Returns the termination that takes the packet off the tree here, if one does. */
static __always_inline struct mfib_termination_entry *pass_segment(
	struct tunnel *tunnel, struct arrival *arrival, struct mfib_termination_entry *segment)
{
	struct mfib_termination_entry *service;

	/* RFC 9524 section 2.2.1, S02 to S12; no ICMP error is sent. */
	if (tunnel->ttl <= 1 || tunnel->ttl < segment->threshold) {
		if (tunnel->ttl > 1)
			__sync_fetch_and_add(&segment->below_threshold, 1);
		drop(0, tunnel->ttl > 1 ? MVPN_DROP_THRESHOLD : MVPN_DROP_TTL);
		return NULL;
	}
	count(segment, tunnel->skb->len - tunnel->rest.offset);
	if (segment->list)
		plan_replication(tunnel, &arrival->replicated, segment->list);
	if (!(segment->flags & MFIB_DELIVERS))
		return NULL;

	arrival->from_tree = true;
	arrival->root = segment->tree.root;
	tunnel->key.tree = segment->tree;
	service = tunnel->key.encap == MVPN_ENCAP_MPLS ? find_mpls_service(tunnel)
						       : find_srv6_service(tunnel, arrival);
	if (!service)
		drop(0, MVPN_DROP_NO_SERVICE);
	return service;
}

/* RFC 8556 section 4.2. The BFIR counts as the root of a tree. */
static __always_inline struct mfib_termination_entry *find_bier_service(struct tunnel *tunnel,
									struct arrival *arrival,
									__u32 context)
{
	struct mfib_termination_entry *service;
	const struct mfib_address *root = NULL;

	tunnel->rest.protocol = IPPROTO_MPLS;
	tunnel->key.encap = MVPN_ENCAP_BIER;
	tunnel->key.tree.id = context;
	service = find_mpls_service(tunnel);
	if (service)
		root = service->flags & MFIB_COMMON ? bpf_map_lookup_elem(&mvpn_bfirs, &context)
						    : &service->tree.root;
	if (!root) {
		drop(0, MVPN_DROP_NO_SERVICE);
		return NULL;
	}
	arrival->from_tree = true;
	arrival->root = *root;
	return service;
}

/* RFC 8296 section 2.1. Returns the termination that takes the packet here too, if one does. */
static __always_inline struct mfib_termination_entry *pass_bift(
	struct tunnel *tunnel, struct arrival *arrival, struct mfib_termination_entry *entry)
{
	struct __sk_buff *skb = tunnel->skb;
	__u32 offset = tunnel->rest.offset, bsl = entry->bift.bsl, bit = entry->bift.own_bit;
	struct mfib_bier_header header;
	__u32 reason = MVPN_DROP_MAX;
	__u8 octet = 0;

	tunnel->rest.offset += MFIB_BIER_SIZE(bsl);
	if (tunnel->rest.offset >= skb->len ||
	    bpf_skb_load_bytes(skb, offset, &header, MFIB_BIER_FIXED_SIZE) ||
	    (bit &&
	     bpf_skb_load_bytes(skb, offset + MFIB_BIER_FIXED_SIZE + MFIB_BIT_OCTET(bsl, bit),
				&octet, sizeof(octet))))
		reason = MVPN_DROP_MALFORMED;
	else if (tunnel->rest.protocol || header.start != MFIB_BIER_START || header.bsl >> 4 != bsl)
		reason = MVPN_DROP_BIER_HEADER;
	else if (!tunnel->ttl)
		reason = MVPN_DROP_TTL;
	if (reason != MVPN_DROP_MAX) {
		drop(0, reason);
		return NULL;
	}

	count(entry, skb->len - offset);
	arrival->hash = ((bpf_ntohl(header.first_word) & MFIB_BIER_ENTROPY) ^ entry->bift.seed) *
			0x9e3779b1;
	arrival->hash ^= arrival->hash >> 16;
	arrival->replicated =
		(struct relay){ entry->list, 0, skb->len - offset, PROTOCOL_BIER, tunnel->ttl - 1 };
	if (!bit || !(octet & MFIB_BIT_VALUE(bit)))
		return NULL;
	if ((header.proto & MFIB_BIER_PROTO) != MFIB_BIER_UPSTREAM_LABEL)
		drop(0, MVPN_DROP_BIER_PAYLOAD);
	else if (!header.bfir_id)
		drop(0, MVPN_DROP_BIER_HEADER);
	else
		return find_bier_service(tunnel, arrival,
					 MVPN_BIER_CONTEXT(entry->bift.sub_domain,
							   bpf_ntohs(header.bfir_id)));
	return NULL;
}

/* The next header that the payload has or would have; 0 if it is not of the termination's kind. */
static __always_inline __u8 payload_protocol(const struct tunnel *tunnel, __u32 takes)
{
	__u8 protocol = tunnel->rest.protocol, first;

	if (takes == MFIB_ETHERNET)
		return !protocol || protocol == IPPROTO_ETHERNET ? IPPROTO_ETHERNET : 0;
	if (!protocol && !bpf_skb_load_bytes(tunnel->skb, tunnel->rest.offset, &first, 1))
		return first >> 4 == 4 ? IPPROTO_IPIP : (first >> 4 == 6 ? IPPROTO_IPV6 : 0);
	return protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6 ? protocol : 0;
}

/* RFC 10018 section 3.1, RFC 8986 section 4.8: a service SID has to be the last segment. */
static __noinline int terminate(struct tunnel *tunnel, struct arrival *arrival,
				struct mfib_termination_entry *entry)
{
	__u32 tail = tunnel->skb->len - tunnel->rest.offset;
	int inner_label = pop_label(tunnel->skb, &tunnel->rest);
	__u8 protocol = payload_protocol(tunnel, entry->version);

	arrival->instance = entry->instance;
	arrival->termination = entry->id;
	arrival->from = MVPN_FROM_ANY_TUNNEL | (entry->tree.root.version ? 0 : MVPN_FROM_INCLUSIVE);
	if (!arrival->from_tree)
		arrival->root = entry->tree.root;
	arrival->implied_label = inner_label < 0 ? entry->inner_label : 0;
	arrival->labelled = inner_label >= 0 || arrival->implied_label;
	arrival->inner_label = inner_label < 0 ? arrival->implied_label : (__u32)inner_label;
	arrival->tail = tunnel->skb->len - tunnel->rest.offset;
	arrival->version =
		protocol == IPPROTO_IPIP ? 4 : (protocol == IPPROTO_IPV6 ? 6 : MFIB_ETHERNET);
	if (!protocol || tunnel->rest.segments_left || tunnel->rest.offset >= tunnel->skb->len)
		return drop(arrival->instance, MVPN_DROP_MALFORMED);
	if (entry->version && entry->version != arrival->version)
		return drop(arrival->instance, MVPN_DROP_WRONG_TUNNEL);

	count(entry, arrival->tail);
	arrival->delivered = entry->flags & MFIB_DELIVERS;
	if ((entry->list || entry->context) && tunnel->ttl <= 1)
		return drop(arrival->instance, MVPN_DROP_TTL);
	arrival->context = entry->context;
	arrival->switched =
		(struct relay){ entry->list, entry->instance, tail,
				inner_label >= 0 ? IPPROTO_MPLS : protocol, tunnel->ttl - 1 };
	return 0;
}

/* Returns whether the label or SID is ours. Global, as mvpn_send() is. */
__noinline int mvpn_identify(struct __sk_buff *skb, struct arrival *arrival)
{
	struct tunnel tunnel = { skb };
	struct mfib_termination_entry *entry;

	if (!arrival)
		return false;
	entry = skb->protocol == bpf_htons(ETH_P_MPLS_UC) ? read_mpls(&tunnel, arrival)
							  : read_srv6(&tunnel, arrival);
	if (!entry)
		return false;
	/* The payload is not read, so all that a label carries takes one of the equal-cost paths.
	 */
	arrival->hash ^= (arrival->hash >> 12 ^ tunnel.key.value[0] ^ tunnel.key.value[1] ^
			  tunnel.key.value[2]) *
			 0x9e3779b1;
	arrival->hash ^= arrival->hash >> 16;
	if (entry->flags & MFIB_SEGMENT)
		entry = pass_segment(&tunnel, arrival, entry);
	else if (entry->flags & MFIB_BIFT)
		entry = pass_bift(&tunnel, arrival, entry);
	if (entry)
		terminate(&tunnel, arrival, entry);
	return true;
}

#endif
