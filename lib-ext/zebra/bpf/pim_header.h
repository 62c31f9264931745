// SPDX-License-Identifier: GPL-2.0-or-later
/* Completes the header of a packet that goes into a PIM provider tree. */
#ifndef MVPN_BPF_PIM_HEADER_H
#define MVPN_BPF_PIM_HEADER_H

#include "lib-ext/zebra/bpf/maps.h"
#include "lib-ext/zebra/pim_tables.h"

typedef __u16 __attribute__((may_alias)) checksum_word;

static __always_inline void complete_ipv4(struct mfib_pim_header *header, __u32 len, __u8 dscp)
{
	const checksum_word *words = (const checksum_word *)header;
	__u32 sum = 0;

	header->class = dscp << 2;
	header->len = bpf_htons(len);
	for (__u32 i = 0; i < sizeof(struct iphdr) / sizeof(*words); i++)
		sum += words[i];
	sum = (sum & 0xffff) + (sum >> 16);
	header->checksum = ~(sum + (sum >> 16));
}

/* RFC 6513 sections 12.1.1 and 12.2.1. The payload's protocol is given as a next header. */
static __always_inline void complete_gre(struct mfib_header *whole, __u8 protocol, __u32 len,
					 __u8 dscp, __u8 ttl)
{
	struct mfib_pim_header *header = (struct mfib_pim_header *)whole->labels;

	if (protocol == IPPROTO_IPIP)
		header->gre.protocol = bpf_htons(ETH_P_IP);
	else if (protocol == IPPROTO_IPV6)
		header->gre.protocol = bpf_htons(ETH_P_IPV6);
	else
		header->gre.protocol =
			protocol == IPPROTO_MPLS ? bpf_htons(ETH_P_MPLS_UC) : bpf_htons(ETH_P_TEB);
	if (ttl)
		header->ttl = ttl;
	complete_ipv4(header, len, dscp);
}

#endif
