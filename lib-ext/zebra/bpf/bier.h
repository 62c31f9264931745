// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sends BIER packets (RFC 8279, RFC 8296). At the ingress zebra has applied the masks already, so a
 * copy has its bit string. In transit the bit string meets the mask of each neighbor in a BIFT.
 */
#ifndef MVPN_BPF_BIER_H
#define MVPN_BPF_BIER_H

#include "lib-ext/zebra/bier_tables.h"
#include "lib-ext/zebra/bpf/cargo.h"
#include "lib-ext/zebra/bpf/esi.h"

HASH_MAP(mvpn_bifts, struct mfib_serial_key, struct mfib_hops_chunk, 1 << 17);
HASH_MAP(mvpn_bfirs, __u32, struct mfib_address, 1 << 16);
HASH_MAP(mvpn_bfrs, struct mfib_bfr_key, struct mfib_bfr_entry, 1 << 16);

#define BIER_SIZE_MIN MFIB_BIER_SIZE(MVPN_BSL_64)
#define BIER_SIZE_MAX MFIB_BIER_SIZE(MVPN_BSL_256)

/* The TTL ends the BIER label. The labels of a tunnel keep theirs (RFC 8279 section 6.9). */
struct ttl_and_bier {
	__u8 alignment[7];
	__u8 ttl;
	struct mfib_bier_header header;
};

/* Up to the end of the BIER label. */
static __always_inline __u32 labels_end(const struct mfib_copy *copy)
{
	return ETH_HLEN + (copy->transport_labels + 1) * LABEL_SIZE;
}

static __always_inline long store_labels(struct __sk_buff *skb, const struct mfib_copy *copy,
					 __u8 dscp)
{
	struct mfib_header header = copy->header;
	__be32 class = bpf_htonl(dscp >> 3 << MPLS_CLASS_SHIFT);

	for (int i = 0; i < MFIB_LABELS_MAX && class; i++)
		header.labels[i] |= class;
	return bpf_skb_store_bytes(skb, 0, header.destination,
				   BOUNDED(labels_end(copy), ETH_HLEN, HEADER_MAX), 0);
}

static __always_inline long store_bier(struct __sk_buff *skb, const struct mfib_copy *copy,
				       const struct ttl_and_bier *bier)
{
	__u32 size = MFIB_BIER_SIZE(bier->header.bsl >> 4 & 3);

	return bpf_skb_store_bytes(skb, labels_end(copy) - 1, &bier->ttl,
				   BOUNDED(1 + size, 1, 1 + BIER_SIZE_MAX), 0);
}

static __always_inline long impose_bier(const struct sending *sending, const struct mfib_copy *copy)
{
	struct mfib_serial_key key = { sending->run.serial, sending->run.instance, copy->sids };
	const struct mfib_bier_header *header = bpf_map_lookup_elem(&mvpn_sids, &key);
	struct ttl_and_bier bier;

	if (!header)
		return -1;
	bier.ttl = sending->cargo->ttl ?: MPLS_TTL;
	bier.header = *header;
	bier.header.first_word |= bpf_htonl(sending->cargo->hash >> 12);
	return store_bier(sending->skb, copy, &bier);
}

/* RFC 8556 section 4.1, RFC 9624 section 4.1.1 */
static __always_inline long store_upstream_labels(const struct sending *sending,
						  const struct mfib_copy *copy, __u32 inner_label)
{
	__u32 rest = sending->cargo->dscp >> 3 << MPLS_CLASS_SHIFT | MPLS_TTL;
	bool last = !inner_label && sending->cargo->protocol != IPPROTO_MPLS;
	__be32 labels[] = {
		bpf_htonl(copy->label << MPLS_LABEL_SHIFT | rest | (last ? MPLS_BOTTOM : 0)),
		bpf_htonl(inner_label << MPLS_LABEL_SHIFT | rest | MPLS_BOTTOM),
	};

	return bpf_skb_store_bytes(sending->skb, copy->header_len - LABEL_SIZE, labels,
				   inner_label ? sizeof(labels) : LABEL_SIZE, 0);
}

static __noinline int send_bier_copy(const struct sending *sending, const struct mfib_copy *copy)
{
	const struct cargo *cargo = sending->cargo;
	__u32 mark = cargo->es_port ? mvpn_mark(cargo->instance, cargo->es_port, copy) : 0;
	__u32 inner_label = mark & MFIB_MARK_VALUE;

	if (mark == MFIB_MARK_NO_COPY || !mark != !cargo->labelled_pass)
		return 0;
	if (!mark && cargo->protocol != IPPROTO_MPLS)
		inner_label = cargo->inner_label ?: copy->inner_label;
	if (!copy->ifindex)
		return drop(cargo->instance, MVPN_DROP_UNRESOLVED);
	if (!(copy->planes >> (cargo->hash >> 12) % MFIB_PLANES & 1))
		return 0;
	if (cargo->wire + (inner_label ? LABEL_SIZE : 0) > copy->mtu)
		return drop(cargo->instance, MVPN_DROP_TOO_BIG);

	if (make_room(sending, copy->header_len + (inner_label ? LABEL_SIZE : 0)) ||
	    store_labels(sending->skb, copy, cargo->dscp) || impose_bier(sending, copy) ||
	    store_upstream_labels(sending, copy, inner_label) ||
	    bpf_clone_redirect(sending->skb, copy->ifindex, 0))
		return drop(cargo->instance, MVPN_DROP_SEND_FAILED);
	return 0;
}

/* A packet on its way through a BIFT. */
struct transit {
	struct __sk_buff *skb;
	__u64 run;
	struct mfib_bier_header header; /* as it arrived */
	__u16 tail;			/* from there to the end of the frame */
	__u16 plane;			/* as a bit */
	__u8 ttl, dscp;
};

static __always_inline long store_masked(const struct transit *transit, const struct mfib_hop *hop)
{
	struct ttl_and_bier bier;

	bier.ttl = transit->ttl;
	bier.header = transit->header;
	for (int i = 0; i < MFIB_BIER_WORDS; i++)
		bier.header.bits.words[i] &= hop->mask.words[i];
	return store_bier(transit->skb, &hop->copy, &bier);
}

static __noinline int send_to_hop(const struct transit *transit, const struct mfib_hop *hop)
{
	const struct mfib_copy *copy = &hop->copy;
	struct __sk_buff *skb = transit->skb;

	if (!copy->ifindex)
		return drop(0, MVPN_DROP_UNRESOLVED);
	if (transit->tail > copy->mtu)
		return drop(0, MVPN_DROP_TOO_BIG);
	if (resize_header(skb, (int)(labels_end(copy) + transit->tail - skb->len)) ||
	    store_labels(skb, copy, transit->dscp) || store_masked(transit, hop) ||
	    bpf_clone_redirect(skb, copy->ifindex, 0))
		return drop(0, MVPN_DROP_SEND_FAILED);
	return 0;
}

static __always_inline bool leads_there(const struct transit *transit, const struct mfib_hop *hop)
{
	__u64 common = 0;

	for (int i = 0; i < MFIB_BIER_WORDS; i++)
		common |= transit->header.bits.words[i] & hop->mask.words[i];
	return common && hop->copy.planes & transit->plane;
}

/* RFC 8279 section 6.5. The masks of a plane do not overlap, so no bit has to be cleared. */
static long send_to_hops(__u32 index, const struct transit *transit)
{
	struct mfib_serial_key key = { transit->run, 0, index };
	const struct mfib_hops_chunk *chunk = bpf_map_lookup_elem(&mvpn_bifts, &key);

	if (!chunk)
		return 1;
	for (__u32 i = 0; i < MFIB_CHUNK_HOPS && i < chunk->count; i++) {
		if (!leads_there(transit, &chunk->hops[i]))
			continue;
		if (!transit->ttl) {
			drop(0, MVPN_DROP_TTL);
			return 1;
		}
		send_to_hop(transit, &chunk->hops[i]);
	}
	return chunk->more ? 0 : 1;
}

/* The tail starts with a BIER header that has been checked. Global, as mvpn_send() is. */
__noinline int mvpn_bier_transit(struct __sk_buff *skb, const struct relay *relay, __u32 hash,
				 __u32 dscp)
{
	struct transit transit = { skb, .plane = 1 << (hash >> 28), .dscp = dscp };
	__u32 offset;

	if (!relay)
		return 0;
	transit.run = relay->list;
	transit.tail = relay->tail;
	transit.ttl = relay->ttl;
	offset = skb->len - relay->tail;
	/* Only a priority tag gets this far. */
	if (bpf_skb_load_bytes(skb, offset, &transit.header, MFIB_BIER_FIXED_SIZE) ||
	    bpf_skb_load_bytes(skb, offset, &transit.header,
			       BOUNDED(MFIB_BIER_SIZE(transit.header.bsl >> 4 & 3), BIER_SIZE_MIN,
				       BIER_SIZE_MAX)) ||
	    (skb->vlan_present && bpf_skb_vlan_pop(skb)))
		return drop(0, MVPN_DROP_SEND_FAILED);
	bpf_loop(MFIB_COPIES_MAX / MFIB_CHUNK_HOPS, send_to_hops, &transit, 0);
	return 0;
}

#endif
