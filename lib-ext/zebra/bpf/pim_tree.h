// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * PIM provider trees: what the kernel's multicast routing brings to this router as a leaf, and a
 * VNI's frames on their way into a tree.
 */
#ifndef MVPN_BPF_PIM_TREE_H
#define MVPN_BPF_PIM_TREE_H

#include "lib-ext/zebra/bpf/bridge_core.h"
#include "lib-ext/zebra/bpf/pim_header.h"

/* RFC 2784 section 2, RFC 2890 section 2. Each adds a word to the header. */
#define GRE_HAS_CHECKSUM 0x8000
#define GRE_HAS_SEQUENCE 0x1000
#define GRE_IGNORED	 0x03f8
#define GRE_WORD	 4

#define FRAGMENT_BITS 0x3fff
#define DYNAMIC_PORTS 0xc000

/* A tree's packets have no key (RFC 6513 section 12.1.1). Returns false for what we cannot take. */
static __always_inline bool read_gre(struct tunnel *tunnel)
{
	struct payload *rest = &tunnel->rest;
	__be16 gre[2];
	__u16 flags;

	if (bpf_skb_load_bytes(tunnel->skb, rest->offset, gre, sizeof(gre)))
		return false;
	flags = bpf_ntohs(gre[0]);
	rest->offset +=
		GRE_WORD * (1 + !!(flags & GRE_HAS_CHECKSUM) + !!(flags & GRE_HAS_SEQUENCE));
	if (gre[1] == bpf_htons(ETH_P_IP))
		rest->protocol = IPPROTO_IPIP;
	else if (gre[1] == bpf_htons(ETH_P_IPV6))
		rest->protocol = IPPROTO_IPV6;
	else if (gre[1] == bpf_htons(ETH_P_MPLS_UC))
		rest->protocol = IPPROTO_MPLS;
	else
		return false;
	return !(flags & ~(GRE_HAS_CHECKSUM | GRE_HAS_SEQUENCE | GRE_IGNORED));
}

/* The VNI is part of the key, so a tree brings frames to no other bridge than its own. */
static __always_inline void read_vxlan(struct tunnel *tunnel)
{
	__be32 words[4] = {}; /* of UDP and VXLAN */

	bpf_skb_load_bytes(tunnel->skb, tunnel->rest.offset, words, sizeof(words));
	tunnel->rest.offset += sizeof(words);
	if ((bpf_ntohl(words[0]) & 0xffff) != MFIB_VXLAN_PORT)
		return;
	tunnel->key.encap = MVPN_ENCAP_VXLAN;
	tunnel->key.value[0] = bpf_ntohl(words[3]) >> 8;
}

/* Returns false for what pimd says. A fragment gets no encapsulation, so nothing takes it. */
static __noinline bool read_ipv4(struct tunnel *tunnel, struct arrival *arrival)
{
	struct iphdr ip;

	if (bpf_skb_load_bytes(tunnel->skb, ETH_HLEN, &ip, sizeof(ip)) ||
	    ip.protocol == IPPROTO_IGMP || !routable_group4(ip.daddr))
		return false;
	tunnel->ttl = ip.ttl;
	tunnel->rest.offset = ETH_HLEN + ip.ihl * 4;
	tunnel->key.tree = (struct mfib_tree){ { 4, { ip.saddr } }, bpf_ntohl(ip.daddr) };
	arrival->dscp = ip.tos >> 2;
	arrival->hash = bpf_ntohl(ip.saddr ^ ip.daddr) * 0x9e3779b1;
	arrival->hash ^= arrival->hash >> 16;
	if (bpf_ntohs(ip.frag_off) & FRAGMENT_BITS)
		return true;
	if (ip.protocol == IPPROTO_GRE)
		tunnel->key.encap = MVPN_ENCAP_GRE;
	else if (ip.protocol == IPPROTO_UDP)
		read_vxlan(tunnel);
	return true;
}

/*
 * As mvpn_identify(). It returns false for what goes on to the stack: pimd's messages, and the
 * frames of a tree that a VNI has joined, which the VXLAN device unwraps.
 */
__noinline int mvpn_identify_pim(struct __sk_buff *skb, struct arrival *arrival)
{
	struct tunnel tunnel = { skb };
	struct mfib_termination_entry *entry;

	if (!arrival || !read_ipv4(&tunnel, arrival))
		return false;
	entry = bpf_map_lookup_elem(&mvpn_tunnels, &tunnel.key);
	if (!entry) {
		drop(0, MVPN_DROP_NO_SERVICE);
		return true;
	}
	if (tunnel.key.encap == MVPN_ENCAP_VXLAN) {
		count(entry, skb->len - tunnel.rest.offset);
		note_vtep(skb);
		return !(entry->flags & MFIB_DELIVERS);
	}
	if (!read_gre(&tunnel)) {
		drop(entry->instance, MVPN_DROP_MALFORMED);
		return true;
	}
	arrival->from_tree = true;
	arrival->root = entry->tree.root;
	terminate(&tunnel, arrival, entry);
	return true;
}

/* Told of the tunnel, the kernel can still segment the frame and make its checksum. */
#define VXLAN_ROOM                                                                                 \
	(BPF_F_ADJ_ROOM_FIXED_GSO | BPF_F_ADJ_ROOM_ENCAP_L3_IPV4 | BPF_F_ADJ_ROOM_ENCAP_L4_UDP |   \
	 BPF_F_ADJ_ROOM_ENCAP_L2_ETH | BPF_F_ADJ_ROOM_ENCAP_L2(ETH_HLEN))

static __always_inline int into_tree(const struct frame *frame, const struct mfib_copy *copy)
{
	struct mfib_header whole = copy->header;
	struct mfib_pim_header *header = (struct mfib_pim_header *)whole.labels;
	__u32 instance = frame->member.flow.instance;
	struct __sk_buff *skb = frame->skb;
	__u32 len = MFIB_VXLAN_SIZE + skb->len;

	if (!copy->ifindex)
		return drop(instance, MVPN_DROP_UNRESOLVED);
	if (skb->len > copy->mtu && !skb->gso_size)
		return drop(instance, MVPN_DROP_TOO_BIG);
	header->vxlan.entropy = bpf_htons(DYNAMIC_PORTS | (__u16)bpf_get_hash_recalc(skb));
	header->vxlan.len = bpf_htons(len - sizeof(struct iphdr));
	complete_ipv4(header, len, frame->dscp);
	if ((skb->vlan_present && bpf_skb_vlan_pop(skb)) ||
	    bpf_skb_adjust_room(skb, MFIB_VXLAN_SIZE + ETH_HLEN, BPF_ADJ_ROOM_MAC, VXLAN_ROOM) ||
	    bpf_skb_store_bytes(skb, 0, whole.destination, ETH_HLEN + MFIB_VXLAN_SIZE, 0) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN + MFIB_VXLAN_SIZE, &frame->header, ETH_HLEN, 0))
		return drop(instance, MVPN_DROP_SEND_FAILED);
	return bpf_redirect(copy->ifindex, 0);
}

/*
 * A VXLAN device copies a frame to VTEPs, but cannot hand it to multicast routing as a source's
 * packet. Before Linux 6.4 it would also flood a group that no VTEP wants.
 */
static __noinline int to_vteps(const struct frame *frame, __u64 list)
{
	struct mfib_serial_key key = { list, frame->member.flow.instance };
	const __u64 *run = bpf_map_lookup_elem(&mvpn_lists, &key);
	const struct mfib_copies_chunk *chunk;

	if (!run || frame->kind != FRAME_GROUP)
		return PASS;
	key.serial = *run;
	chunk = bpf_map_lookup_elem(&mvpn_copies, &key);
	if (!chunk)
		return TC_ACT_STOLEN;
	if (chunk->copies[0].encap != MVPN_ENCAP_VXLAN ||
	    !(chunk->copies[0].flags & MFIB_COPY_TREE))
		return PASS;
	return into_tree(frame, &chunk->copies[0]);
}

#endif
