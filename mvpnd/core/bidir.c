// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

/* Draft section 2.1.1.2. In the global table the RD must differ from PE to PE, so it is not 0. */
static struct mvpn_rd join_rd(const struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_instance_config *config = &instance->config;
	struct mvpn_rd rd = { { 0, 1 } }; /* type 1: the router id, then 0 */

	if (config->has_bidir_rd)
		return config->bidir_rd;
	if (!instance->global)
		return mvpn_instance_family(instance, afi)->rd;
	if (config->has_rd)
		return config->rd;
	memcpy(&rd.val[2], &instance->router->speaker.router_id, sizeof(struct in_addr));
	return rd;
}

struct mvpn_nlri mvpn_bidir_describe(const struct mvpn_instance *instance,
				     const struct mvpn_selector *group, struct mvpn_draft *draft)
{
	const struct mvpn_bidir_range *range = mvpn_policy_bidir(&instance->config, &group->group);
	struct mvpn_nlri nlri = mvpn_selector_nlri(group, MVPN_ROUTE_SHARED_JOIN);

	nlri.rd = join_rd(instance, group->afi);
	/* A border router need not know the ranges. */
	nlri.source.ipa_type = group->group.ipa_type;
	if (range)
		nlri.source = mvpn_address(&range->rpa);
	mvpn_draft_init(draft, &instance->router->address);
	mvpn_draft_add_all(draft, mvpn_instance_family(instance, group->afi)->export);
	/* It names us even after the next hop has been rewritten (draft section 1.3). */
	mvpn_draft_add(draft, instance->route_import);
	return nlri;
}

void mvpn_bidir_join(struct mvpn_flow *flow)
{
	struct mvpn_draft draft;
	struct mvpn_nlri nlri = mvpn_bidir_describe(flow->instance, &flow->selector, &draft);

	mvpn_advert_set(flow->instance->router, &flow->receiving.join, &nlri, &draft.attrs);
}

/* Source AS 0 also marks a targeted join that follows A-D routes; the route target tells. */
bool mvpn_bidir_is_untargeted(const struct mvpn_instance *instance,
			      const struct mvpn_rib_path *join)
{
	return !join->nlri.source_as &&
	       !mvpn_communities_contain(join->attrs->communities, &instance->own_target);
}

/* Whatever their RPA: the backbone is the RP link for any of them, so PEs need not agree. */
struct mvpn_query mvpn_bidir_joins(const struct mvpn_selector *group)
{
	struct mvpn_query joins = mvpn_query(MVPN_ROUTE_SHARED_JOIN, group, NULL);

	joins.depth = MVPN_BY_GROUP;
	joins.all_paths = true;
	return joins;
}

bool mvpn_bidir_joined(const struct mvpn_flow *flow)
{
	struct mvpn_query joins = mvpn_bidir_joins(&flow->selector);

	return mvpn_query_next(flow->instance, &joins);
}

static bool same_rd(const struct mvpn_rib_path *a, const struct mvpn_rib_path *b)
{
	return memcmp(&a->nlri.rd, &b->nlri.rd, sizeof(a->nlri.rd)) == 0;
}

/* The one PE whose A-D routes have the join's RD; MVPN_ANY if there is none, or several. */
static struct ipaddr pe_with_rd(const struct mvpn_instance *instance,
				const struct mvpn_rib_path *join)
{
	static const uint8_t types[] = { MVPN_ROUTE_INTRA_AS_IPMSI, MVPN_ROUTE_SPMSI };
	struct ipaddr pe = MVPN_ANY;

	for (size_t i = 0; i < array_size(types) && IS_IPADDR_NONE(&pe); i++) {
		struct mvpn_query routes = mvpn_query_type(types[i], join->nlri.afi);
		const struct mvpn_rib_path *route;

		while ((route = mvpn_query_next(instance, &routes))) {
			if (!same_rd(route, join))
				continue;
			if (!IS_IPADDR_NONE(&pe) && !ipaddr_is_same(&pe, &route->nlri.originator))
				return MVPN_ANY;
			pe = route->nlri.originator;
		}
	}
	return pe;
}

struct ipaddr mvpn_bidir_originator(const struct mvpn_instance *instance,
				    const struct mvpn_rib_path *join)
{
	struct mvpn_communities communities = join->attrs->communities;
	struct ipaddr pe;
	uint16_t number;

	for (size_t i = 0; i < communities.count; i++)
		if (mvpn_as_route_import(&communities.items[i], &pe, &number))
			return pe;
	pe = pe_with_rd(instance, join);
	return IS_IPADDR_NONE(&pe) ? join->attrs->nexthop : pe;
}

/* Of a PE with several VRFs in the VPN, the route with the join's RD is the one that asked. */
static bool branch_by_route(const struct mvpn_instance *instance, uint8_t type,
			    const struct mvpn_rib_path *join, const struct ipaddr *pe,
			    struct mvpn_branch *branch)
{
	struct mvpn_selector all = { .afi = join->nlri.afi };
	struct mvpn_query routes = mvpn_query(type, &all, pe);
	const struct mvpn_rib_path *route, *chosen = NULL;

	while ((route = mvpn_query_next(instance, &routes)))
		if (!chosen || same_rd(route, join))
			chosen = route;
	return chosen && !mvpn_path_branch(chosen, branch);
}

/* Draft section 2.1.2.1 */
bool mvpn_bidir_branch(const struct mvpn_instance *instance, const struct mvpn_rib_path *join,
		       const struct ipaddr *pe, struct mvpn_branch *branch)
{
	return !instance->config.bidir_leaf_routes &&
	       (branch_by_route(instance, MVPN_ROUTE_INTRA_AS_IPMSI, join, pe, branch) ||
		branch_by_route(instance, MVPN_ROUTE_SPMSI, join, pe, branch));
}

static bool has_label(const struct mvpn_termination_state *termination)
{
	return termination && !termination->error;
}

/* A (*,*) route that says how to reach its PE, or under what its PE sends, needs no answer. */
bool mvpn_bidir_is_answer(struct mvpn_flow *flow, struct mvpn_match match)
{
	struct mvpn_instance *instance = flow->instance;
	afi_t afi = flow->selector.afi;
	const struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	const struct mvpn_selective *all =
		mvpn_selective_find(instance, &(struct mvpn_selector){ .afi = afi });
	const struct mvpn_rib_path *route = match.reception;
	struct mvpn_branch branch;

	if (!route || !IS_IPADDR_NONE(&route->nlri.source) || !IS_IPADDR_NONE(&route->nlri.group) ||
	    route->nlri.all_bidir)
		return false;
	if (mvpn_path_is_pruned_tree(route))
		return mvpn_is_first_segment(route) && !instance->config.bidir_leaf_routes &&
		       (mvpn_tree_takes_join(instance, route, inclusive->route) ||
			(all && mvpn_tree_takes_join(instance, route, all->route)));
	return !mvpn_path_branch(route, &branch) &&
	       (has_label(inclusive->termination) || (all && has_label(all->termination)));
}
