// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/tunnel_type.h"

static const struct mvpn_tunnel_ops *const tunnel_types[] = {
	&mvpn_ingress_replication, &mvpn_sr_mpls_p2mp, &mvpn_srv6_p2mp, &mvpn_mldp_p2mp,
	&mvpn_rsvp_te_p2mp,	   &mvpn_bier,	       &mvpn_pim_ssm,	&mvpn_pim_sm,
};

const struct mvpn_tunnel_ops *mvpn_tunnel_ops(uint8_t type)
{
	for (size_t i = 0; i < array_size(tunnel_types); i++)
		if (tunnel_types[i]->type == type)
			return tunnel_types[i];
	return NULL;
}

const char *mvpn_path_branch(const struct mvpn_rib_path *path, struct mvpn_branch *branch)
{
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(path->attrs->pmsi.type);

	memset(branch, 0, sizeof(*branch));
	if (!path->attrs->has_pmsi || path->attrs->pmsi.type == MVPN_TUNNEL_NONE)
		return "its route names no tunnel";
	if (ops && ops->tree)
		return "its route names a tree, and gives no label or SID for a copy of its own";
	return ops ? ops->branch(path, branch) : "its tunnel is of a type that we cannot use";
}
