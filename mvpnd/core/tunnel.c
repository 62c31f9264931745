// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

void mvpn_rooted_close(struct mvpn_rooted *rooted)
{
	if (mvpn_rooted_is_tree(rooted))
		rooted->ops->tree->close(rooted);
	*rooted = (struct mvpn_rooted){};
}

void mvpn_rooted_set(struct mvpn_rooted *rooted, struct mvpn_instance *instance,
		     struct mvpn_task *task, const struct mvpn_tunnel_config *config,
		     const struct mvpn_nlri *route, const char *scope)
{
	const struct mvpn_tunnel_ops *ops = config ? mvpn_tunnel_ops(config->type) : NULL;

	if (ops != rooted->ops)
		mvpn_rooted_close(rooted);
	*rooted = (struct mvpn_rooted){ instance, task, ops, rooted->state };
	if (config)
		rooted->color = config->color;
	if (ops && ops->tree)
		ops->tree->open(rooted, config, route, scope);
}

void mvpn_rooted_digest(const struct mvpn_rooted *rooted, struct mvpn_nlri route, const char *scope,
			uint32_t digest[2])
{
	const struct mvpn_instance *instance = rooted->instance;

	if (route.type == MVPN_ROUTE_INTRA_AS_IPMSI &&
	    ipaddr_is_same(&route.originator, &instance->router->address))
		route = (struct mvpn_nlri){};
	for (uint32_t i = 0; i < 2; i++) {
		digest[i] = jhash(&route, sizeof(route), rooted->ops->type << 1 | i);
		digest[i] = jhash(instance->config.name, strlen(instance->config.name), digest[i]);
		digest[i] = jhash(scope, strlen(scope), digest[i]);
	}
}

bool mvpn_rooted_is_tree(const struct mvpn_rooted *rooted)
{
	return rooted->ops && rooted->ops->tree;
}

bool mvpn_rooted_prunes(const struct mvpn_rooted *rooted)
{
	return !mvpn_rooted_is_tree(rooted) || rooted->ops->tree->branch;
}

bool mvpn_rooted_needs_leaves(const struct mvpn_rooted *rooted)
{
	return !mvpn_rooted_is_tree(rooted) || rooted->ops->tree->needs_leaves ||
	       rooted->needs_leaves;
}

bool mvpn_rooted_is_pruned_tree(const struct mvpn_rooted *rooted)
{
	return mvpn_rooted_is_tree(rooted) && mvpn_rooted_prunes(rooted);
}

const char *mvpn_rooted_branch(const struct mvpn_rooted *rooted, const struct ipaddr *leaf,
			       struct mvpn_branch *branch)
{
	memset(branch, 0, sizeof(*branch));
	if (rooted->problem)
		return rooted->problem;
	return rooted->pending ? "zebra has not given the tunnel a label yet"
			       : rooted->ops->tree->branch(rooted, leaf, branch);
}

const char *mvpn_rooted_unreachable(const struct mvpn_rooted *rooted, const struct ipaddr *leaf)
{
	struct mvpn_branch branch;

	return mvpn_rooted_is_pruned_tree(rooted) ? mvpn_rooted_branch(rooted, leaf, &branch)
						  : NULL;
}

void mvpn_rooted_describe(const struct mvpn_rooted *rooted,
			  const struct mvpn_termination_state *own, struct mvpn_draft *draft)
{
	if (!rooted->ops || rooted->problem)
		return;
	if (rooted->ops->tree) {
		rooted->ops->tree->describe(rooted, draft);
		return;
	}
	rooted->ops->describe(rooted->instance, own, draft);
	if (own && own->id)
		mvpn_draft_add_color(draft, rooted->color);
}

void mvpn_rooted_add_leaf(const struct mvpn_rooted *rooted, struct mvpn_branches *leaves,
			  const struct ipaddr *address, const struct mvpn_branch *branch)
{
	struct mvpn_branch own = { .node = mvpn_address(address) };

	if (mvpn_rooted_is_tree(rooted))
		branch = mvpn_rooted_prunes(rooted) && mvpn_rooted_branch(rooted, address, &own)
				 ? NULL
				 : &own;
	if (branch)
		mvpn_branches_add(leaves, branch);
}

void mvpn_rooted_reach(struct mvpn_rooted *rooted, struct mvpn_branches *leaves)
{
	if (!mvpn_rooted_prunes(rooted))
		rooted->ops->tree->reach(rooted, leaves);
}

static const struct mvpn_tree_ops *tree_ops(const struct mvpn_rib_path *route)
{
	const struct mvpn_tunnel_ops *ops = route ? mvpn_tunnel_ops(route->attrs->pmsi.type) : NULL;

	return ops ? ops->tree : NULL;
}

bool mvpn_path_is_tree(const struct mvpn_rib_path *route)
{
	return tree_ops(route) != NULL;
}

bool mvpn_path_is_pruned_tree(const struct mvpn_rib_path *route)
{
	const struct mvpn_tree_ops *ops = tree_ops(route);

	return ops && ops->branch;
}

struct ipaddr mvpn_path_tree_root(const struct mvpn_rib_path *route)
{
	const struct mvpn_tree_ops *ops = tree_ops(route);

	return ops ? ops->root(route) : MVPN_ANY;
}

const char *mvpn_tunnel_listen(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			       const struct ipaddr *parent, struct mvpn_termination *wish)
{
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(route->attrs->pmsi.type);

	memset(wish, 0, sizeof(*wish));
	if (route->attrs->pmsi.type == MVPN_TUNNEL_NONE)
		return "its route names no tunnel";
	if (ops && ops->tree && instance->evi.vni && !ops->under_vxlan)
		return "its tunnel is of a type that cannot carry a VNI";
	return ops ? ops->join(instance, route, parent, wish)
		   : "its tunnel is of a type that we cannot use";
}

struct mvpn_termination_state *mvpn_tunnel_join(struct mvpn_instance *instance,
						const struct mvpn_rib_path *route,
						const struct ipaddr *parent)
{
	struct mvpn_termination wish;

	if (mvpn_tunnel_listen(instance, route, parent, &wish))
		return NULL;
	return mvpn_termination_get_like(instance, &wish);
}

void mvpn_tree_answer(const struct mvpn_instance *instance, const struct mvpn_rib_path *route,
		      struct mvpn_draft *draft)
{
	const struct mvpn_tree_ops *ops = tree_ops(route);

	if (ops && ops->answer)
		ops->answer(instance, route, draft);
}

void mvpn_tunnel_answer(const struct mvpn_rib_path *route,
			const struct mvpn_termination_state *termination, struct mvpn_draft *draft)
{
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(route->attrs->pmsi.type);
	const struct mvpn_instance *instance = termination->instance;
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);

	mvpn_tree_answer(instance, route, draft);
	if (!ops || !ops->describe)
		return;
	ops->describe(instance, termination, draft);
	mvpn_draft_add_color(draft, mvpn_policy_tunnel(&instance->config, &flows, false).color);
}

bool mvpn_tree_takes_join(const struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			  const struct mvpn_advert *ours)
{
	const struct mvpn_tree_ops *ops = tree_ops(route);
	const struct mvpn_pmsi *said;
	struct mvpn_draft answer;

	if (!ops || !mvpn_tunnel_joins_name_leaves(route->attrs->pmsi.type))
		return false;
	if (!ops->answer || !ours)
		return !ops->answer;
	said = &ours->attrs->pmsi;
	mvpn_draft_init(&answer, &instance->router->address);
	ops->answer(instance, route, &answer);
	return said->type == answer.attrs.pmsi.type && said->id_len == answer.attrs.pmsi.id_len &&
	       said->id_len && memcmp(said->id, answer.tunnel_id, said->id_len) == 0;
}

const char *mvpn_tunnel_missing(struct mvpn_router *router, const struct mvpn_rib_path *route)
{
	const struct mvpn_tree_ops *ops = tree_ops(route);

	return ops && ops->missing ? ops->missing(router, route) : NULL;
}
