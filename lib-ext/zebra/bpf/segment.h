// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Splits a train of UDP datagrams that a local sender, or GRO, has left in one packet.
 *
 * The kernel would split it only after we have added a header that it knows nothing of, and leave
 * a wrong length there. No helper segments a packet, so we rebuild it as each datagram in turn and
 * let those arrive on the port again.
 */
#ifndef MVPN_BPF_SEGMENT_H
#define MVPN_BPF_SEGMENT_H

#include <linux/udp.h>

#include "lib-ext/zebra/bpf/packet.h"

#define TRAIN_MAX   0xffff
#define SEGMENT_MAX 0x3fff

/* One for each CPU, which zebra counts; an entry of a per-CPU map could not be this large. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, TRAIN_MAX + SEGMENT_MAX + 2);
} mvpn_scratch SEC(".maps");

struct train {
	struct __sk_buff *skb;
	__u32 instance, version;
	__u32 udp; /* offset */
	__u32 len, segment_len;
};

static __always_inline __u8 *scratch(void)
{
	__u32 cpu = bpf_get_smp_processor_id();

	return bpf_map_lookup_elem(&mvpn_scratch, &cpu);
}

static __always_inline long update_ip_header(const struct train *train, __u32 udp_len, bool first)
{
	struct __sk_buff *skb = train->skb;
	__be16 len = bpf_htons(udp_len);
	struct iphdr ip;

	if (train->version == 6)
		return bpf_skb_store_bytes(skb, ETH_HLEN + offsetof(struct ipv6hdr, payload_len),
					   &len, sizeof(len), 0);
	return bpf_skb_load_bytes(skb, ETH_HLEN, &ip, sizeof(ip)) ?:
	       replace_ipv4_field(skb, offsetof(struct iphdr, tot_len), ip.tot_len,
				  bpf_htons(train->udp - ETH_HLEN + udp_len)) ?:
	       replace_ipv4_field(skb, offsetof(struct iphdr, id), ip.id,
				  bpf_htons(bpf_ntohs(ip.id) + !first));
}

/* The checksum is still to be made, and its field holds the sum of the pseudo header. */
static __always_inline long update_udp_header(const struct train *train, __u32 udp_len)
{
	__u32 field = train->udp + offsetof(struct udphdr, len);
	__be16 from, to = bpf_htons(udp_len);

	return bpf_skb_load_bytes(train->skb, field, &from, sizeof(from)) ?:
	       bpf_skb_store_bytes(train->skb, field, &to, sizeof(to), 0) ?:
	       bpf_l4_csum_replace(train->skb, train->udp + offsetof(struct udphdr, check), from,
				   to, BPF_F_PSEUDO_HDR | sizeof(to));
}

static long send_segment(__u32 index, const struct train *train)
{
	struct __sk_buff *skb = train->skb;
	__u32 payload = train->udp + UDP_HEADER_SIZE;
	__u64 start = (__u64)index * train->segment_len;
	__u64 len = train->len - start;
	const __u8 *data = scratch();

	if (len > train->segment_len)
		len = train->segment_len;
	if (!data)
		return 1;
	if (bpf_skb_change_tail(skb, payload + len, 0) ||
	    bpf_skb_store_bytes(skb, payload, data + BOUNDED(start, 0, TRAIN_MAX),
				BOUNDED(len, 1, SEGMENT_MAX), 0) ||
	    update_ip_header(train, UDP_HEADER_SIZE + len, index == 0) ||
	    update_udp_header(train, UDP_HEADER_SIZE + len) ||
	    bpf_clone_redirect(skb, skb->ifindex, BPF_F_INGRESS))
		drop(train->instance, MVPN_DROP_SEND_FAILED);
	return 0;
}

static __noinline int segment(const struct packet *packet)
{
	struct __sk_buff *skb = packet->skb;
	struct train train = {
		.skb = skb,
		.instance = packet->key.instance,
		.version = packet->key.version,
		.udp = ETH_HLEN + packet->header_len,
		.len = packet->len - packet->header_len - UDP_HEADER_SIZE,
		.segment_len = skb->gso_size,
	};
	__u64 len = train.len;
	__u8 *data = scratch();

	/* A train whose checksum counts as verified (rx-gro-list) has lost those of its parts. */
	if (!data || packet->protocol != IPPROTO_UDP || train.segment_len > SEGMENT_MAX ||
	    len == 0 || len > TRAIN_MAX || bpf_csum_level(skb, BPF_CSUM_LEVEL_QUERY) >= 0 ||
	    bpf_skb_load_bytes(skb, train.udp + UDP_HEADER_SIZE, data, BOUNDED(len, 1, TRAIN_MAX)))
		return drop(train.instance, MVPN_DROP_TOO_BIG);

	bpf_loop((train.len + train.segment_len - 1) / train.segment_len, send_segment, &train, 0);
	return TC_ACT_STOLEN;
}

#endif
