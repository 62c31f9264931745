// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * PIM provider trees in the records of fib_tunnel.h. The core's multicast routing builds them.
 *
 * A branch sends into one: its node is the root's address, its endpoint the group, and under VXLAN
 * its label the VNI. A termination joins one: its tree id is the group. It is assigned upstream for
 * a source tree, and has label 0, or the VNI.
 */
#ifndef MVPN_ZAPI_PIM_TREE_H
#define MVPN_ZAPI_PIM_TREE_H

#include "lib-ext/zapi/fib_tunnel.h"

/* zebra's veth pair. pimd has the first end as a LAN, and the second is the one host there. */
#define MVPN_PIM_INTERFACE "mvpn-pim"
#define MVPN_PIM_LEAF	   "mvpn-pim-leaf"

static inline bool mvpn_is_pim_branch(const struct mvpn_branch *branch)
{
	return branch->encap == MVPN_ENCAP_GRE ||
	       (branch->encap == MVPN_ENCAP_VXLAN && !IS_IPADDR_NONE(&branch->node));
}

static inline bool mvpn_is_pim_termination(const struct mvpn_termination_key *key)
{
	return key->encap == MVPN_ENCAP_GRE || key->encap == MVPN_ENCAP_VXLAN;
}

static inline struct ipaddr mvpn_provider_group(uint32_t tree_id)
{
	struct ipaddr group = { .ipa_type = IPADDR_V4 };

	group.ipaddr_v4.s_addr = htonl(tree_id);
	return group;
}

/* Multicast, and of a scope beyond the link. */
static inline bool mvpn_is_provider_group(uint32_t tree_id)
{
	return IN_MULTICAST(tree_id) && !IPV4_MC_LINKLOCAL(tree_id);
}

#endif
