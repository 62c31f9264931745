// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * PIM-SSM and PIM-SM trees as provider tunnels (RFC 6513 section 6.4.2): with GRE for MVPN, and
 * under VXLAN for a VNI. Leaves join by PIM, so the root only chooses a group and sends to it.
 */
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "lib-ext/zapi/pim_tree.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_pim.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, PIM_TUNNEL, "MVPN PIM tunnel");

/* RFC 6514 section 5, RFC 6515 section 4.2 */
bool mvpn_pmsi_pim_tree(const struct mvpn_pmsi *pmsi, struct mvpn_pim_tree *tree)
{
	struct mvpn_cursor identifier = mvpn_cursor(pmsi->id, pmsi->id_len);

	if (!mvpn_tunnel_is_pim(pmsi->type) ||
	    (pmsi->id_len != 2 * IPV4_MAX_BYTELEN && pmsi->id_len != 2 * IPV6_MAX_BYTELEN))
		return false;
	tree->root = mvpn_get_address(&identifier, pmsi->id_len / 2);
	tree->group = mvpn_get_address(&identifier, pmsi->id_len / 2);
	return true;
}

/* Local bias knows a VNI's frames by the VTEP's address (RFC 8365 section 8.3.1). */
static const struct ipaddr *own_address(const struct mvpn_instance *instance)
{
	return instance->evi.vni ? &instance->evi.vtep.address : &instance->router->address;
}

bool mvpn_rooted_pim_tree(const struct mvpn_rooted *rooted, struct mvpn_pim_tree *tree)
{
	const struct mvpn_group_lease *lease = rooted->state;

	if (!rooted->ops || !mvpn_tunnel_is_pim(rooted->ops->type) || !lease->group)
		return false;
	tree->root = mvpn_address(own_address(rooted->instance));
	tree->group = mvpn_provider_group(lease->group);
	return true;
}

static const char *unfit(const struct mvpn_instance *instance)
{
	if (mvpn_is_evi(instance) && !instance->evi.vni)
		return "a PIM tree carries frames only under VXLAN";
	return NULL;
}

/* The tunnels that name one group share its tree, but not from one region into another. */
static void pim_open(struct mvpn_rooted *rooted, const struct mvpn_tunnel_config *config,
		     const struct mvpn_nlri *route, const char *scope)
{
	struct mvpn_group_lease *lease = rooted->state ?: XCALLOC(MTYPE_PIM_TUNNEL, sizeof(*lease));
	bool pool = config->provider_groups.prefixlen < IPV4_MAX_BITLEN;
	uint32_t digest[2];

	rooted->state = lease;
	lease->rooted = rooted;
	rooted->problem = unfit(rooted->instance);
	if (!IS_IPADDR_V4(own_address(rooted->instance)))
		rooted->problem = "a PIM tree needs an IPv4 \"router-address\"";
	if (rooted->problem) {
		mvpn_group_give_up(lease);
		return;
	}
	mvpn_rooted_digest(rooted, pool ? *route : (struct mvpn_nlri){}, scope, digest);
	rooted->problem = mvpn_group_take(lease, &config->provider_groups, digest);
}

static void pim_close(struct mvpn_rooted *rooted)
{
	mvpn_group_give_up(rooted->state);
	XFREE(MTYPE_PIM_TUNNEL, rooted->state);
}

/* RFC 8365 sections 5.1.3 and 9 */
static void pim_describe(const struct mvpn_rooted *rooted, struct mvpn_draft *draft)
{
	struct mvpn_attrs *attrs = &draft->attrs;
	struct mvpn_pim_tree tree;

	if (!mvpn_rooted_pim_tree(rooted, &tree))
		return;
	attrs->has_pmsi = true;
	attrs->pmsi.type = rooted->ops->type;
	attrs->pmsi.label_field = rooted->instance->evi.vni;
	attrs->pmsi.id_len = 2 * IPV4_MAX_BYTELEN;
	mvpn_put(mvpn_put(draft->tunnel_id, &tree.root.ip, IPV4_MAX_BYTELEN), &tree.group.ip,
		 IPV4_MAX_BYTELEN);
	if (rooted->instance->evi.vni)
		mvpn_draft_add(draft, mvpn_encapsulation(MVPN_ENCAPSULATION_VXLAN));
}

static enum mvpn_encap encap_of(const struct mvpn_instance *instance)
{
	return instance->evi.vni ? MVPN_ENCAP_VXLAN : MVPN_ENCAP_GRE;
}

static void pim_reach(struct mvpn_rooted *rooted, struct mvpn_branches *leaves)
{
	struct mvpn_pim_tree tree;

	leaves->count = 0;
	if (mvpn_rooted_pim_tree(rooted, &tree))
		mvpn_branches_add(leaves,
				  &(struct mvpn_branch){ .encap = encap_of(rooted->instance),
							 .label = rooted->instance->evi.vni,
							 .endpoint = tree.group,
							 .node = tree.root });
}

static struct ipaddr pim_root(const struct mvpn_rib_path *route)
{
	struct mvpn_pim_tree tree;

	return mvpn_pmsi_pim_tree(&route->attrs->pmsi, &tree) ? tree.root : MVPN_ANY;
}

static const char *check_payload(const struct mvpn_instance *instance,
				 const struct mvpn_attrs *attrs)
{
	uint32_t label_field = attrs->pmsi.label_field;

	if (!instance->evi.vni)
		return label_field >> MVPN_PMSI_LABEL_SHIFT
			       ? "its route has a label, and we join no PIM tree that VPNs share"
			       : NULL;
	if (!mvpn_has_encapsulation(attrs->communities, MVPN_ENCAPSULATION_VXLAN))
		return "its route does not offer VXLAN";
	return label_field && label_field != instance->evi.vni ? "its route names another VNI"
							       : NULL;
}

static const char *pim_join(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			    const struct ipaddr *parent, struct mvpn_termination *wish)
{
	const struct mvpn_pmsi *pmsi = &route->attrs->pmsi;
	struct mvpn_pim_tree tree;

	if (!mvpn_pmsi_pim_tree(pmsi, &tree) || !mvpn_is_unicast(&tree.root) ||
	    !mvpn_is_routed_group(&tree.group))
		return "its tunnel identifier is not a unicast address and a routable group";
	if (!IS_IPADDR_V4(&tree.root))
		return "its tree is an IPv6 one, and PIM trees need an IPv4 core";
	if (ipaddr_is_same(&tree.root, own_address(instance)))
		return "its tree has this router's address as the root";
	wish->key.instance = instance->number;
	wish->key.encap = encap_of(instance);
	wish->key.afi = instance->evi.vni ? AFI_L2VPN : AFI_UNSPEC;
	wish->key.root = tree.root;
	wish->key.tree_id = ntohl(tree.group.ipaddr_v4.s_addr);
	wish->key.assignment = pmsi->type == MVPN_TUNNEL_PIM_SM ? MVPN_ASSIGNED_SHARED_TREE
								: MVPN_ASSIGNED_UPSTREAM;
	wish->label = instance->evi.vni;
	return unfit(instance) ?: check_payload(instance, route->attrs);
}

static const struct mvpn_tree_ops pim_tree = {
	.open = pim_open,
	.close = pim_close,
	.describe = pim_describe,
	.reach = pim_reach,
	.root = pim_root,
};

const struct mvpn_tunnel_ops mvpn_pim_ssm = {
	.type = MVPN_TUNNEL_PIM_SSM,
	.under_vxlan = true,
	.join = pim_join,
	.tree = &pim_tree,
};

const struct mvpn_tunnel_ops mvpn_pim_sm = {
	.type = MVPN_TUNNEL_PIM_SM,
	.join = pim_join,
	.tree = &pim_tree,
};
