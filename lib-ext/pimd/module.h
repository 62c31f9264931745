// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The mvpn module of pimd and pim6d. To them the VPN is one more interface of the VRF, without
 * neighbors: their upstream state on it goes to mvpnd, and mvpnd's wishes become downstream state.
 * The module knows nothing of BGP or of the any-source modes.
 */
#ifndef MVPN_PIMD_MODULE_H
#define MVPN_PIMD_MODULE_H

#include "lib/typesafe.h"
#include "lib/vrf.h"
#include "pimd/pimd.h"
#include "pimd/pim_instance.h"

#include "lib-ext/pimd/hooks.h"
#include "lib-ext/zapi/pim.h"

PREDECL_RBTREE_UNIQ(mpim_vrfs);
PREDECL_RBTREE_UNIQ(mpim_trees);

/* A VRF to which mvpnd has attached. pimd need not know it yet. */
struct mpim_vrf {
	struct mpim_vrfs_item item;
	char name[VRF_NAMSIZ + 1];
	char backbone_name[IFNAMSIZ];
	struct interface *backbone; /* NULL unless it can carry packets */
	struct mpim_trees_head trees;
	uint32_t stale_time;
	struct event *expiry, *interfaces_changed;
};

/* Each may return NULL. */
struct mpim_vrf *mpim_vrf_find(const char *name);
struct pim_instance *mpim_instance(const struct mpim_vrf *vrf);

/* Fills in the family and the VRF. */
void mpim_send(const struct mpim_vrf *vrf, struct mvpn_pim_record *record);

/* pimd's "any" is IPADDR_NONE in a record. */
static inline struct ipaddr mpim_to_ipaddr(pim_addr address)
{
	struct mvpn_cursor octets = mvpn_cursor(&address, sizeof(address));

	return mvpn_get_address(&octets, pim_addr_is_any(address) ? 0 : sizeof(address));
}

static inline pim_addr mpim_from_ipaddr(const struct ipaddr *address)
{
	return IS_IPADDR_NONE(address) ? PIMADDR_ANY : address->ipaddr_pim;
}

#endif
