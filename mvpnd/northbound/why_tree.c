// SPDX-License-Identifier: GPL-2.0-or-later
/* The steps of "show mvpn why" for a flow on a tree, at its root and at a leaf. */
#include <zebra.h>

#include "mvpnd/northbound/pim_tree.h"
#include "mvpnd/northbound/tree.h"
#include "mvpnd/northbound/why.h"

/* A root keeps a flow on its inclusive tunnel until the selective tree is built. */
static bool may_be_inclusive(const struct mvpn_flow *flow)
{
	const struct mvpn_receiving *receiving = &flow->receiving;
	const struct mvpn_rib_path *member =
		mvpn_rib_member(flow->instance, flow->selector.afi, &receiving->upstream);

	return receiving->selective && receiving->inclusive_until > mvpnd_router->agenda.now &&
	       member && member->attrs->pmsi.type != MVPN_TUNNEL_NONE;
}

bool mvpn_why_joined_tree(struct why *why, const struct mvpn_rib_path *route, const char *kind)
{
	const struct ipaddr *pe = &route->nlri.originator;
	struct mvpn_termination_state like, *termination;
	struct mvpn_termination wish;
	const char *problem =
		mvpn_tunnel_listen(why->instance, route, &route->attrs->nexthop, &wish);

	if (problem)
		return say(why, "tunnel", BROKEN, "the %s tree of PE %pIA cannot be joined: %s",
			   kind, pe, problem);
	like.key = wish.key;
	termination = mvpn_terminations_find(&why->instance->terminations, &like);
	if (termination && termination->error)
		problem = termination->error;
	else
		problem = mvpn_tunnel_missing(mvpnd_router, route) ?: mvpn_pim_tree_missing(route);
	if (problem)
		return say(why, "tunnel", may_be_inclusive(why->flow) ? DOUBT : BROKEN,
			   "the %s tree of PE %pIA does not arrive: %s", kind, pe, problem);
	return say(why, "tunnel", FINE, "it arrives on the %s tree of PE %pIA", kind, pe);
}

bool mvpn_why_own_tree(struct why *why, const struct mvpn_tree_use *use)
{
	const char *problem = use->rooted->problem ?: mvpn_tree_problem(use->tree);

	if (!problem && !use->leaf_count && mvpn_rooted_needs_leaves(use->rooted))
		problem = "it has no leaf; see \"show mvpn tunnel\"";
	if (problem)
		return say(why, "leaves", BROKEN, "tree-id %s carries nothing: %s",
			   mvpn_tree_id_name(use->tree->id).text, problem);
	why->tree = use->tree;
	if (!mvpn_rooted_needs_leaves(use->rooted))
		return say(why, "leaves", FINE, "the leaves of tree-id %s join it by themselves",
			   mvpn_tree_id_name(use->tree->id).text);
	return say(why, "leaves", FINE, "leaves of tree-id %s: %u",
		   mvpn_tree_id_name(use->tree->id).text, use->leaf_count);
}
