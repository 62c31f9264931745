// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends the end of a frame to the branches of a list, each time under another header. */
#ifndef MVPN_BPF_SEND_H
#define MVPN_BPF_SEND_H

#include "lib-ext/zebra/bpf/bier.h"
#include "lib-ext/zebra/bpf/cargo.h"
#include "lib-ext/zebra/bpf/esi.h"
#include "lib-ext/zebra/bpf/pim_header.h"

/* The core sees the customer's class of service (RFC 6513 section 12.5), but not its TTL. */
static __always_inline void complete_mpls(const struct cargo *cargo, bool labelled,
					  struct mfib_header *header)
{
	__be32 set = bpf_htonl(cargo->dscp >> 3 << MPLS_CLASS_SHIFT | cargo->ttl);
	__be32 clear = bpf_htonl((cargo->ttl ? MPLS_TTL : 0) | (labelled ? MPLS_BOTTOM : 0));

	if (!(set | clear))
		return;
	for (int i = 0; i < MFIB_LABELS_MAX; i++)
		header->labels[i] = (header->labels[i] & ~clear) | set;
}

/* RFC 6438: the flow label gives transit routers their entropy. */
static __always_inline void complete_srv6(const struct cargo *cargo, bool labelled, __u32 len,
					  struct mfib_header *header)
{
	__u8 protocol = labelled ? IPPROTO_MPLS : cargo->protocol;

	header->ipv6.class_and_label = bpf_htonl(6 << 28 | cargo->dscp << 22 | cargo->hash >> 12);
	header->ipv6.payload_len = bpf_htons(len - IPV6_END + cargo->len);
	header->ipv6.srh.next_header = protocol;
	if (header->ipv6.next_header != IPPROTO_ROUTING)
		header->ipv6.next_header = protocol;
	if (cargo->ttl)
		header->ipv6.hop_limit = cargo->ttl;
}

/* What only some copies have behind the first part of their header. */
static __always_inline long store_rest(const struct sending *sending, const struct mfib_copy *copy,
				       __u64 len, __u32 inner_label)
{
	struct mfib_serial_key key = { sending->run.serial, sending->run.instance, copy->sids };
	const struct mfib_sids_entry *entry;
	struct __sk_buff *skb = sending->skb;
	__be32 inner = bpf_htonl(inner_label << MPLS_LABEL_SHIFT | MPLS_BOTTOM | MPLS_TTL |
				 sending->cargo->dscp >> 3 << MPLS_CLASS_SHIFT);

	if (len > HEADER_MAX) {
		entry = bpf_map_lookup_elem(&mvpn_sids, &key);
		if (!entry || bpf_skb_store_bytes(skb, HEADER_MAX, entry->sids,
						  BOUNDED(len - HEADER_MAX, 1, sizeof(*entry)), 0))
			return -1;
	}
	if (copy->flags & MFIB_COPY_REWRITES)
		return bpf_skb_store_bytes(skb, len + offsetof(struct ipv6hdr, daddr),
					   copy->endpoint, sizeof(copy->endpoint), 0);
	return inner_label ? bpf_skb_store_bytes(skb, len, &inner, sizeof(inner), 0) : 0;
}

static __noinline int send_copy(const struct sending *sending, const struct mfib_copy *copy)
{
	const struct cargo *cargo = sending->cargo;
	struct mfib_header header = copy->header;
	bool labelled = cargo->protocol == IPPROTO_MPLS;
	__u32 inner_label = labelled ? 0 : (cargo->inner_label ?: copy->inner_label);
	__u32 mark = cargo->es_port ? mvpn_mark(cargo->instance, cargo->es_port, copy) : 0;
	bool srv6 = copy->encap == MVPN_ENCAP_SRV6;
	bool has_esi_label = mark && (!srv6 || (mark & ~MFIB_MARK_VALUE) == MFIB_MARK_COMMON);
	__u32 inner_len = inner_label || has_esi_label ? LABEL_SIZE : 0;
	__u64 len = copy->header_len;

	if (mark == MFIB_MARK_NO_COPY || has_esi_label != !!cargo->labelled_pass)
		return 0;
	if (has_esi_label)
		inner_label = mark & MFIB_MARK_VALUE;
	if (copy->path_count > 1 && cargo->hash % copy->path_count != copy->path)
		return 0;
	if (!copy->ifindex)
		return drop(cargo->instance, MVPN_DROP_UNRESOLVED);
	if (cargo->wire + inner_len > copy->mtu)
		return drop(cargo->instance, MVPN_DROP_TOO_BIG);

	if (srv6)
		complete_srv6(cargo, labelled || inner_label, len + inner_len, &header);
	else if (copy->encap == MVPN_ENCAP_GRE)
		complete_gre(&header, inner_label ? IPPROTO_MPLS : cargo->protocol,
			     MFIB_GRE_SIZE + inner_len + cargo->len, cargo->dscp, cargo->ttl);
	else
		complete_mpls(cargo, labelled || inner_label, &header);
	if (make_room(sending, len + inner_len) ||
	    bpf_skb_store_bytes(sending->skb, 0, header.destination,
				BOUNDED(len, ETH_HLEN, HEADER_MAX), 0) ||
	    store_rest(sending, copy, len, inner_label) ||
	    (mark && !has_esi_label && put_argument(sending->skb, len > IPV6_END, mark)) ||
	    bpf_clone_redirect(sending->skb, copy->ifindex, 0))
		return drop(cargo->instance, MVPN_DROP_SEND_FAILED);
	return 0;
}

static long send_copies(__u32 index, struct sending *sending)
{
	struct mfib_serial_key key = { sending->run.serial, sending->run.instance, index };
	const struct mfib_copies_chunk *chunk = bpf_map_lookup_elem(&mvpn_copies, &key);

	if (!chunk)
		return 1;
	for (__u32 i = 0; i < MFIB_CHUNK_COPIES && i < chunk->count; i++) {
		if (chunk->copies[i].encap == MVPN_ENCAP_BIER)
			send_bier_copy(sending, &chunk->copies[i]);
		else
			send_copy(sending, &chunk->copies[i]);
	}
	return chunk->more ? 0 : 1;
}

/* Global, so that the verifier goes through it once and not for each caller. */
__noinline int mvpn_send(struct __sk_buff *skb, const struct cargo *cargo)
{
	struct sending sending = { skb };
	const __u64 *run;

	if (!cargo)
		return 0;
	sending.cargo = cargo;
	sending.run = (struct mfib_serial_key){ cargo->list, cargo->instance };
	run = bpf_map_lookup_elem(&mvpn_lists, &sending.run);
	/* Only a priority tag gets this far. */
	if (!run || (skb->vlan_present && bpf_skb_vlan_pop(skb)))
		return 0;
	sending.run.serial = *run;
	bpf_loop(MFIB_COPIES_MAX / MFIB_CHUNK_COPIES + 1, send_copies, &sending, 0);
	return 0;
}

#endif
