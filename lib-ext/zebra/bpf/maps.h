// SPDX-License-Identifier: GPL-2.0-or-later
/* The maps of the forwarding program. Entries take memory only while they exist. */
#ifndef MVPN_BPF_MAPS_H
#define MVPN_BPF_MAPS_H

#include <stdbool.h>
#include <stddef.h>

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "lib-ext/zebra/tables.h"

#define PASS	     TC_ACT_UNSPEC
#define VLAN_ID_MASK 0xfff

#define HASH_MAP(name, key_type, value_type, size)                                                 \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_HASH);                                                   \
		__uint(map_flags, BPF_F_NO_PREALLOC);                                              \
		__uint(max_entries, size);                                                         \
		__uint(key_size, sizeof(key_type));                                                \
		__uint(value_size, sizeof(value_type));                                            \
	} name SEC(".maps")

HASH_MAP(mvpn_state, __u32, struct mfib_state, 1);
HASH_MAP(mvpn_instances, __u32, struct mfib_instance_entry, 1 << 16);
HASH_MAP(mvpn_links, __u32, struct mfib_link_entry, 1 << 16);
HASH_MAP(mvpn_tunnels, struct mfib_tunnel_key, struct mfib_termination_entry, 1 << 17);
HASH_MAP(mvpn_flows, struct mfib_flow_key, struct mfib_flow_entry, MFIB_FLOWS_MAX);
HASH_MAP(mvpn_counters, struct mfib_serial_key, struct mfib_counters_entry, MFIB_FLOWS_MAX);
HASH_MAP(mvpn_lookups, struct mfib_lookup_key, __u64, 1 << 18);
HASH_MAP(mvpn_lists, struct mfib_serial_key, __u64, 1 << 17);
HASH_MAP(mvpn_copies, struct mfib_serial_key, struct mfib_copies_chunk, 1 << 19);
HASH_MAP(mvpn_sids, struct mfib_serial_key, struct mfib_sids_entry, 1 << 18);
HASH_MAP(mvpn_ports, struct mfib_serial_key, struct mfib_ports_chunk, 1 << 18);
HASH_MAP(mvpn_policies, struct mfib_policy_key, struct mfib_policy_entry, 1 << 16);

/*
 * Shows the verifier the bounds of a length that has been checked. clang folds a range check into
 * one comparison on another register, which Linux 6.1 does not connect with the length.
 */
#define BOUNDED(value, min, max)                                                                   \
	({                                                                                         \
		__u64 bounded = (value);                                                           \
		asm volatile("if %0 >= %1 goto +1; %0 = %1; if %0 <= %2 goto +1; %0 = %2"          \
			     : "+r"(bounded)                                                       \
			     : "i"(min), "i"(max));                                                \
		bounded;                                                                           \
	})

/* Returns TC_ACT_SHOT, for callers that are done with the packet. */
static __noinline int drop(__u32 instance, __u32 reason)
{
	struct mfib_instance_entry *entry = bpf_map_lookup_elem(&mvpn_instances, &instance);

	if (entry && reason < MVPN_DROP_MAX)
		__sync_fetch_and_add(&entry->drops[reason], 1);
	return TC_ACT_SHOT;
}

#endif
