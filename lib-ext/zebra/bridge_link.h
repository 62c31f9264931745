// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel's bridges and their ports. zebra itself keeps too little of their VLANs. */
#ifndef MVPN_ZEBRA_BRIDGE_LINK_H
#define MVPN_ZEBRA_BRIDGE_LINK_H

#include "lib-ext/zebra/module.h"

#define MFIB_VLANS 4096

/* A bridge is a port of itself. */
struct mfib_bridge_link {
	ifindex_t ifindex, master;
	unsigned int flags; /* IFF_ */
	bool learning;
	bool automatic_router; /* snooping decides whether it gets all groups */
	uint16_t pvid;
	uint8_t vlans[MFIB_VLANS / CHAR_BIT], untagged[MFIB_VLANS / CHAR_BIT];
};

struct mfib_bridge_links {
	struct mfib_bridge_link *links;
	size_t count;
};

static inline bool mfib_has_vlan(const uint8_t *set, uint16_t vlan)
{
	return set[vlan / CHAR_BIT] >> vlan % CHAR_BIT & 1;
}

/* These return 0 or a negative errno. */
int mfib_bridge_links_read(struct mfib_bridge_links *all);
void mfib_bridge_links_free(struct mfib_bridge_links *all);
const struct mfib_bridge_link *mfib_bridge_link_find(const struct mfib_bridge_links *all,
						     ifindex_t ifindex);
/* Whether snooping gives the port all groups, or decides by itself. */
int mfib_bridge_link_set_router(ifindex_t ifindex, bool always);

/* The veth pair of an instance: the bridge's port, and the end that faces the tunnels. */
struct mfib_core_port {
	ifindex_t port, tunnel;
};

/* Finds it, or makes one that is down. */
int mfib_core_port_get(uint16_t instance, struct mfib_core_port *core);
/* Changes only what differs from the link, which is NULL if it is in no bridge. */
int mfib_core_port_connect(const struct mfib_core_port *core, const struct mfib_bridge_link *link,
			   ifindex_t bridge, uint16_t vlan, bool learning);
void mfib_core_port_delete(uint16_t instance);
/* The instance whose tunnel end this is, or 0. */
uint16_t mfib_core_port_instance(const struct interface *ifp);

#endif
