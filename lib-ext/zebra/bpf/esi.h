// SPDX-License-Identifier: GPL-2.0-or-later
/* Marks the copies of a frame from an Ethernet segment (RFC 7432 section 8.3.1, RFC 9819). */
#ifndef MVPN_BPF_ESI_H
#define MVPN_BPF_ESI_H

#include "lib-ext/zebra/bpf/bridge_maps.h"

#define SRH_LAST_SID (ETH_HLEN + sizeof(struct ipv6hdr) + 8)

static __always_inline bool same_words(const __u32 a[4], const __u32 b[4])
{
	return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]));
}

/* The mark for this copy of a frame from that port, or 0. Global, as mvpn_send() is. */
__noinline __u32 mvpn_mark(__u32 instance, __u32 port, const struct mfib_copy *copy)
{
	struct mfib_es_key key = { instance, port };
	const struct mfib_es_entry *es = bpf_map_lookup_elem(&mvpn_segments, &key);

	if (!es || !copy)
		return 0;
	if (es->flags & MVPN_ES_COMMON)
		return es->peers[0].mark;
	/* Without a service SID, a tree has no place for an argument. */
	if (copy->flags & MFIB_COPY_TREE)
		return copy->encap != MVPN_ENCAP_SRV6 || copy->endpoint[0] ? es->peers[0].mark : 0;
	for (__u32 i = 1; i <= MVPN_ES_PEERS_MAX && i < es->count; i++) {
		if (same_words(es->peers[i].endpoint, copy->endpoint))
			return es->peers[i].mark;
	}
	return 0;
}

/* Adds it to the last SID of the header that the frame has been given. */
static __always_inline long put_argument(struct __sk_buff *skb, bool has_srh, __u32 mark)
{
	__u32 end = mark >> MFIB_MARK_END_SHIFT;
	__u32 offset = has_srh ? SRH_LAST_SID : ETH_HLEN + offsetof(struct ipv6hdr, daddr);
	__be32 word;

	if (!end)
		return 0;
	offset += (end + 7) / 8 - sizeof(word);
	if (bpf_skb_load_bytes(skb, offset, &word, sizeof(word)))
		return -1;
	word |= bpf_htonl((mark & MFIB_MARK_VALUE) << (-end & 7));
	return bpf_skb_store_bytes(skb, offset, &word, sizeof(word), 0);
}

#endif
