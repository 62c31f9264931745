// SPDX-License-Identifier: GPL-2.0-or-later
/* Ingress replication over MPLS (RFC 7988) and over SRv6 (RFC 10018 section 3.3.2). */
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_label.h"
#include "mvpnd/core/tunnel_type.h"

/* RFC 7988 sections 3 and 5: the identifier is our address, also where it has no meaning. */
static void ir_describe(const struct mvpn_instance *instance,
			const struct mvpn_termination_state *termination, struct mvpn_draft *draft)
{
	const struct ipaddr *address = &instance->router->address;
	struct mvpn_attrs *attrs = &draft->attrs;

	attrs->has_pmsi = true;
	attrs->pmsi.type = MVPN_TUNNEL_INGRESS_REPLICATION;
	attrs->pmsi.id_len = mvpn_address_len(address);
	memcpy(draft->tunnel_id, address->ip.addrbytes, attrs->pmsi.id_len);
	if (!termination || !termination->id)
		return;
	if (termination->key.encap == MVPN_ENCAP_MPLS) {
		attrs->pmsi.label_field = termination->label << MVPN_PMSI_LABEL_SHIFT;
		return;
	}
	attrs->has_service = true;
	attrs->service = termination->service;
	if (instance->config.sid_transposed)
		attrs->pmsi.label_field = mvpn_service_sid_transpose(&attrs->service);
}

static const char *srv6_branch(const struct mvpn_rib_path *path, struct mvpn_branch *branch)
{
	const char *problem = mvpn_path_service_sid(path, &branch->endpoint.ipaddr_v6);

	if (problem)
		return problem;
	branch->encap = MVPN_ENCAP_SRV6;
	branch->endpoint.ipa_type = IPADDR_V6;
	return mvpn_is_unicast(&branch->endpoint) ? NULL : "its SID is not a unicast address";
}

static struct ipaddr endpoint_of(const struct mvpn_rib_path *path)
{
	struct ipaddr endpoint = {};

	/* The identifier in an S-PMSI A-D route must be ignored (RFC 7988 section 3). */
	if (path->nlri.type == MVPN_ROUTE_SPMSI)
		endpoint = path->nlri.originator;
	else if (path->nlri.afi == AFI_L2VPN) /* RFC 9572 section 5.2 */
		endpoint = path->attrs->nexthop;
	else
		mvpn_pmsi_endpoint(&path->attrs->pmsi, &endpoint);
	return mvpn_address(&endpoint);
}

static const char *mpls_branch(const struct mvpn_rib_path *path, struct mvpn_branch *branch)
{
	if (path->nlri.afi == AFI_L2VPN &&
	    !mvpn_has_encapsulation(path->attrs->communities, MVPN_ENCAPSULATION_MPLS))
		return "its route offers neither MPLS nor SRv6";
	branch->encap = MVPN_ENCAP_MPLS;
	branch->label = path->attrs->pmsi.label_field >> MVPN_PMSI_LABEL_SHIFT;
	if (branch->label < MPLS_LABEL_UNRESERVED_MIN)
		return "its route gives no label";
	branch->endpoint = endpoint_of(path);
	return mvpn_is_unicast(&branch->endpoint) ? NULL
						  : "its tunnel endpoint is not a unicast address";
}

static const char *ir_branch(const struct mvpn_rib_path *path, struct mvpn_branch *branch)
{
	struct ipaddr endpoint = endpoint_of(path);

	/* Not the next hop, which an ASBR may have changed: the label means nothing there. */
	mvpn_branch_color(branch, path->attrs->communities,
			  mvpn_is_unicast(&endpoint) ? &endpoint : &path->attrs->nexthop);
	return path->attrs->has_service ? srv6_branch(path, branch) : mpls_branch(path, branch);
}

/* It is the leaf that chooses between MPLS and SRv6, as it would for a tunnel of its own. */
static const char *ir_join(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			   const struct ipaddr *parent, struct mvpn_termination *wish)
{
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);
	struct mvpn_tunnel_config own =
		mvpn_policy_tunnel(&instance->config, &flows, *instance->router->config.locator);

	wish->key = mvpn_termination_key(instance, own.encap, route->nlri.afi,
					 &route->nlri.originator, parent);
	return NULL;
}

const struct mvpn_tunnel_ops mvpn_ingress_replication = {
	.type = MVPN_TUNNEL_INGRESS_REPLICATION,
	.joins_name_leaves = true,
	.join = ir_join,
	.listen = mvpn_termination_get,
	.describe = ir_describe,
	.branch = ir_branch,
};
