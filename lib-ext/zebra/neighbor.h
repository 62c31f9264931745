// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A next hop on a link, and the Ethernet header that reaches it. Our copies bypass the kernel's
 * neighbor table, so we have it resolve and confirm each neighbor as traffic would.
 */
#ifndef MVPN_ZEBRA_NEIGHBOR_H
#define MVPN_ZEBRA_NEIGHBOR_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/netlink.h"

PREDECL_RBTREE_UNIQ(mfib_neighbors);

struct mfib_neighbor {
	struct mfib_neighbors_item item;
	ifindex_t ifindex;
	struct ipaddr address;
	unsigned int references;
	uint64_t changed; /* a serial number */

	const char *link_error;
	struct ethaddr own_mac;
	uint32_t mtu;

	bool resolved;
	bool needs_probe;
	struct ethaddr mac;
};

struct mfib_neighbor *mfib_neighbor_get(ifindex_t ifindex, const struct ipaddr *address);
void mfib_neighbor_put(struct mfib_neighbor *neighbor);

/* Why nothing can be sent to it, or NULL. */
const char *mfib_neighbor_error(const struct mfib_neighbor *neighbor);

void mfib_neighbor_reported(const struct mfib_neighbor_report *report);
/* Reads the interface and its neighbors again; all of them if the index is 0. */
void mfib_neighbors_refresh(ifindex_t ifindex);

#endif
