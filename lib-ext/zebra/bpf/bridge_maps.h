// SPDX-License-Identifier: GPL-2.0-or-later
/* The maps for EVPN's bridges. */
#ifndef MVPN_BPF_BRIDGE_MAPS_H
#define MVPN_BPF_BRIDGE_MAPS_H

#include "lib-ext/zebra/bpf/maps.h"
#include "lib-ext/zebra/bridge_tables.h"

HASH_MAP(mvpn_bridges, __u32, struct mfib_bridge_entry, 1 << 16);
HASH_MAP(mvpn_attached, struct mfib_attachment_key, struct mfib_attachment_entry, 1 << 18);
HASH_MAP(mvpn_members, struct mfib_member_key, __u32, 1 << 19);
HASH_MAP(mvpn_segments, struct mfib_es_key, struct mfib_es_entry, 1 << 16);
HASH_MAP(mvpn_origins, struct mfib_origin_key, __u32, MFIB_ORIGINS_MAX);

struct station {
	__u16 instance;
	__u8 mac[ETH_ALEN];
};

/* The unicast addresses that a bridge with Ethernet segments has flooded, and when. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 1 << 14);
	__uint(key_size, sizeof(struct station));
	__uint(value_size, sizeof(__u64));
} mvpn_flooded SEC(".maps");

struct sighting {
	__u64 port, time;
};

/* The addresses that have sent from the Ethernet segments of VNIs. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 1 << 16);
	__uint(key_size, sizeof(struct station));
	__uint(value_size, sizeof(struct sighting));
} mvpn_stations SEC(".maps");

#endif
