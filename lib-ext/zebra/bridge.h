// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * EVPN instances: a Linux bridge, or one VLAN of it (lib-ext/zapi/fib_bridge.h).
 *
 *   bridge_resolve  finds the bridge and its ports anew after any change, and tells mvpnd
 *   bridge_link     reads and sets those over netlink, and makes the core port
 *   bridge_attach   which frames of an interface are whose, and the filters that this takes
 *   bridge_member   the groups that each port gets
 *   bridge_es       the ports that are on Ethernet segments
 *   bridge_mdb      mirrors the flows of a VNI in the VXLAN device's multicast database
 */
#ifndef MVPN_ZEBRA_BRIDGE_H
#define MVPN_ZEBRA_BRIDGE_H

#include "lib/json.h"

#include "lib-ext/zebra/kernel.h"

/* Takes the records for bridges, members and segments; returns false for any other. */
bool mfib_bridge_change(const struct mvpn_fib_record *record);
/* The flows or lists of the instance have changed. */
void mfib_bridge_flows_changed(uint16_t instance);
/* With its members and segments. */
void mfib_bridge_delete(uint16_t instance);

/* Interfaces have changed. The update follows soon, or when it is asked for. */
void mfib_bridges_changed(void);
void mfib_bridges_update(void);
/* Our filters may be gone from the interface, or from any if the index is 0. */
void mfib_bridges_doubt(ifindex_t ifindex);
/* Whether customers' frames come up to the stack on this interface. */
bool mfib_bridge_faces_customers(const struct interface *ifp);

void mfib_bridges_mark_stale(void);
void mfib_bridges_sweep(void);
/* After the instances. If their tables could not be adopted, it removes what is left. */
void mfib_bridges_adopt(void);
/* Removes all from the kernel. */
void mfib_bridges_withdraw(void);
/* Comes once the tables are closed, and leaves the kernel as it is. */
void mfib_bridges_finish(void);

/* For show mvpn fib. NULL if the instance has no bridge. */
json_object *mfib_bridge_describe(uint16_t instance);
void mfib_bridge_print(struct vty *vty, json_object *bridge);

#endif
