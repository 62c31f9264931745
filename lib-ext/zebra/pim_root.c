// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "zebra/interface.h"

#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/pim_root.h"
#include "lib-ext/zebra/pim_tables.h"
#include "lib-ext/zebra/veth.h"

/* Not the customer's (RFC 6513 section 12.4.2). */
#define OUTER_TTL 64

static uint64_t changed; /* 0 until there is a tree */
static bool loopback_accepts;

void mfib_pim_roots_changed(void)
{
	if (!changed)
		return;
	changed = mfib_serial();
	mfib_lists_changed();
}

bool mfib_pim_roots_changed_since(uint64_t serial)
{
	return changed > serial;
}

static const char *check(const struct mvpn_branch *branch)
{
	if (!IS_IPADDR_V4(&branch->node) || !IS_IPADDR_V4(&branch->endpoint) ||
	    !mvpn_is_provider_group(ntohl(branch->endpoint.ipaddr_v4.s_addr)))
		return "a PIM tree needs an IPv4 root and a routable IPv4 group";
	if (branch->inner_label > MPLS_LABEL_MAX)
		return "its inner label has more than 20 bits";
	return branch->label > VNI_MAX ? "its VNI has more than 24 bits" : NULL;
}

/* The kernel would drop what comes in from one of its own addresses. */
static bool open_loopback(const struct interface *ifp)
{
	if (!loopback_accepts)
		loopback_accepts = !mfib_set_ipv4_option(ifp->name, MFIB_IPV4_ACCEPT_LOCAL, 1);
	return loopback_accepts;
}

static const char *check_interface(const struct interface *ifp)
{
	if (!ifp || !if_is_operative(ifp))
		return "no interface that is up has the root's address; add it to lo";
	if (ifp->ll_type == ZEBRA_LLT_LOOPBACK)
		return open_loopback(ifp) ? NULL : "accept_local cannot be set on lo";
	if (ifp->ll_type != ZEBRA_LLT_ETHER || ifp->flags & IFF_NOARP)
		return "the root's address is neither on lo nor on an Ethernet link; move it to lo";
	return NULL;
}

/* RFC 6513 sections 12.1.1 and 12.4.1, RFC 7348 section 5. The program fills in the rest. */
static void write_header(struct mfib_copy *copy, const struct mvpn_branch *branch)
{
	uint32_t group = ntohl(branch->endpoint.ipaddr_v4.s_addr);
	bool vxlan = branch->encap == MVPN_ENCAP_VXLAN;
	struct mfib_pim_header header = {
		.version_and_len = 0x45,
		.fragment = htons(MFIB_DONT_FRAGMENT),
		.ttl = OUTER_TTL,
		.protocol = vxlan ? IPPROTO_UDP : IPPROTO_GRE,
		.source = branch->node.ipaddr_v4.s_addr,
		.group = htonl(group),
	};

	if (vxlan) {
		header.vxlan.port = htons(MFIB_VXLAN_PORT);
		header.vxlan.flags = htonl(MFIB_VXLAN_HAS_VNI);
		header.vxlan.vni = htonl(branch->label << 8);
	}
	/* RFC 1112 section 6.4 */
	mvpn_put_number(mvpn_put_number(copy->header.destination, 0x01005e, 3), group & 0x7fffff,
			3);
	copy->header.ethertype = htons(ETH_P_IP);
	memcpy(copy->header.labels, &header, sizeof(header));
	copy->header_len = MFIB_ETHERNET_SIZE + (vxlan ? MFIB_VXLAN_SIZE : MFIB_GRE_SIZE);
}

const char *mfib_pim_copy(const struct mvpn_branch *branch, struct mfib_copies *copies)
{
	struct mfib_recipe recipe = { .copy = { .encap = branch->encap,
						.flags = MFIB_COPY_TREE | MFIB_COPY_PINNED,
						.label = branch->label,
						.inner_label = branch->inner_label } };
	const struct interface *ifp =
		if_lookup_address_local(&branch->node.ipaddr_v4, AF_INET, VRF_DEFAULT);
	const char *error = check(branch) ?: check_interface(ifp);
	struct mfib_copy *copy;

	changed = changed ?: 1;
	mfib_copies_add_unresolved(copies, &recipe);
	copy = &copies->drafts[copies->count - 1].copy;
	copy->endpoint_version = mfib_address_pack(&branch->endpoint, copy->endpoint);
	if (error || !ifp)
		return error;
	write_header(copy, branch);
	memcpy(copy->header.source, ifp->hw_addr, ETH_ALEN);
	copy->ifindex = ifp->ifindex;
	copy->mtu = MAX((int)MIN(ifp->mtu, (uint32_t)UINT16_MAX) -
				(copy->header_len - MFIB_ETHERNET_SIZE),
			0);
	copy->nexthop_version = mfib_address_pack(&branch->endpoint, copy->nexthop);
	return NULL;
}
