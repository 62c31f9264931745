// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/sparse.h"

bool mvpn_sparse_group(const struct mvpn_instance *instance, const struct ipaddr *group)
{
	return instance->active && instance->config.customer_pim && !mvpn_is_ssm(group) &&
	       !mvpn_policy_bidir(&instance->config, group);
}

static bool shared_trees(const struct mvpn_instance *instance)
{
	return instance->config.customer_pim == MVPN_PIM_SHARED_TREES;
}

static struct mvpn_flow *group_flow(const struct mvpn_flow *flow)
{
	return mvpn_flow_find(flow->instance, &MVPN_ANY, &flow->selector.group);
}

/* The next hop names it (RFC 6514 section 13.1), unless a border router has changed that. */
struct ipaddr mvpn_sparse_originator(const struct mvpn_instance *instance,
				     const struct mvpn_rib_path *route)
{
	const struct mvpn_rib_path *member =
		mvpn_rib_member(instance, route->nlri.afi, &route->attrs->nexthop);

	if (member && !memcmp(&member->nlri.rd, &route->nlri.rd, sizeof(route->nlri.rd)))
		return route->attrs->nexthop;
	return mvpn_bidir_originator(instance, route);
}

struct ipaddr mvpn_sparse_route_rp(const struct mvpn_rib_path *route)
{
	struct ipaddr rp;

	for (size_t i = 0; i < route->attrs->communities.count; i++)
		if (mvpn_as_rp_address(&route->attrs->communities.items[i], &rp))
			return rp;
	return MVPN_ANY;
}

/* Routes with different RDs do not compete in BGP, so every PE takes the highest address. */
const struct mvpn_rib_path *mvpn_sparse_active_route(const struct mvpn_instance *instance,
						     const struct mvpn_selector *flow,
						     struct ipaddr *pe)
{
	struct mvpn_query routes = mvpn_query(MVPN_ROUTE_SOURCE_ACTIVE, flow, NULL);
	const struct mvpn_rib_path *route, *chosen = NULL;

	*pe = MVPN_ANY;
	while ((route = mvpn_query_next(instance, &routes))) {
		struct ipaddr sender = mvpn_sparse_originator(instance, route);

		if (ipaddr_is_same(&sender, &instance->router->address) ||
		    (chosen && ipaddr_cmp(&sender, pe) < 0))
			continue;
		chosen = route;
		*pe = sender;
	}
	return chosen;
}

static const struct mvpn_rib_path *announced_by_other(const struct mvpn_flow *flow)
{
	return mvpn_sparse_active_route(flow->instance, &flow->selector, &(struct ipaddr){});
}

/* The joins of bidirectional groups are of the same type, but are addressed to everyone. */
const struct mvpn_rib_path *mvpn_sparse_join(const struct mvpn_flow *flow, const struct ipaddr *rp)
{
	struct mvpn_query joins = mvpn_bidir_joins(&flow->selector);
	const struct mvpn_rib_path *join;

	while ((join = mvpn_query_next(flow->instance, &joins)))
		if (mvpn_communities_contain(join->attrs->communities,
					     &flow->instance->own_target) &&
		    (!rp || ipaddr_is_same(&join->nlri.source, rp)))
			break;
	return join;
}

/* RFC 6514 sections 11.1.1.2 and 11.3.1.2. A join for another RP is ignored (RFC 7761 4.5.1). */
static enum mvpn_flow_role group_role(struct mvpn_flow *flow, struct mvpn_port_set *ports)
{
	struct ipaddr rp = flow->pim ? flow->pim->reported.rp : MVPN_ANY;
	bool shared = shared_trees(flow->instance);

	mvpn_flow_add_members(flow, ports);
	if (!ports->count && !flow->held && !(shared && mvpn_sparse_join(flow, NULL))) {
		mvpn_source_detach(flow);
		return MVPN_FLOW_IDLE;
	}
	if (!shared || !mvpn_is_unicast(&rp)) {
		mvpn_source_detach(flow);
		return shared ? MVPN_FLOW_NO_RP : MVPN_FLOW_BY_SOURCES;
	}
	flow->joined = mvpn_sparse_join(flow, &rp);
	mvpn_source_attach(flow, &rp);
	return mvpn_flow_source_role(flow, ports->count);
}

static enum mvpn_flow_role source_tree_role(struct mvpn_flow *flow, bool receivers, bool leaves)
{
	if (!receivers && !leaves && !flow->held) {
		mvpn_source_detach(flow);
		return MVPN_FLOW_IDLE;
	}
	mvpn_source_attach(flow, &flow->selector.source);
	return mvpn_flow_source_role(flow, receivers);
}

/* RFC 6514 section 14.2. pimd joins the sources of its own receivers, unless they prune them. */
static enum mvpn_flow_role source_only_role(struct mvpn_flow *flow, struct mvpn_port_set *ports)
{
	bool active = mvpn_pimd_reported(flow) & MVPN_PIM_ACTIVE || announced_by_other(flow);
	const struct mvpn_flow *group = group_flow(flow);
	bool named;

	mvpn_flow_add_members(flow, ports);
	named = ports->count;
	if (group)
		mvpn_flow_add_hosts(group, ports);
	return source_tree_role(flow, named || (active && ports->count), flow->joined);
}

/* Starts the timer if need be. After a restart, what had to wait has done so. */
static bool delay_over(struct mvpn_flow *flow, uint64_t *until)
{
	struct mvpn_router *router = flow->instance->router;

	if (!*until)
		*until = mvpn_session_recovering(router)
				 ? router->agenda.now
				 : mvpn_after(&router->agenda,
					      flow->instance->config.shared_tree_delay);
	return mvpn_task_reached(&router->agenda, &flow->task, *until);
}

/*
 * RFC 6514 section 11.3.1.1: the source goes on until the PEs are back on the shared tree. Not on
 * the inclusive tunnel, where they could not tell it from the RP's copy.
 */
static void update_lingering(struct mvpn_flow *flow)
{
	struct mvpn_flow_pim *pim = mvpn_flow_pim(flow);

	if (flow->joined || !flow->sending.selective || delay_over(flow, &pim->stop_at))
		pim->stop_at = 0;
}

static bool sends_shared_tree(const struct mvpn_flow *group)
{
	return group && group->role == MVPN_FLOW_LOCAL_SOURCE && group->joined &&
	       group->source->announced_locally;
}

/* RFC 6514 sections 12.3 and 13.2: the PE that has a tunnel of its own for the source. */
static struct ipaddr root_to_follow(const struct mvpn_flow *flow, const struct mvpn_flow *group)
{
	const struct ipaddr *upstream = &group->receiving.upstream;
	struct ipaddr pe;

	if (!mvpn_sparse_active_route(flow->instance, &flow->selector, &pe) &&
	    mvpn_rib_find(flow->instance, MVPN_ROUTE_SPMSI, &flow->selector, upstream))
		return *upstream;
	return pe;
}

/*
 * RFC 6514 section 13.2.1. On the inclusive tunnel the PEs would take both copies, so there the
 * packets stop at once and only the Prune waits (RFC 6513 section 9.3.2).
 */
static bool leaves_shared_tree(struct mvpn_flow *flow, const struct mvpn_flow *group)
{
	return delay_over(flow, &flow->pim->prune_at) || !group->sending.selective;
}

/* RFC 6514 section 13 */
static enum mvpn_flow_role either_tree_role(struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	struct mvpn_flow_pim *pim = mvpn_flow_pim(flow);
	const struct mvpn_flow *group = group_flow(flow);
	uint64_t prune_at = pim->prune_at;
	enum mvpn_flow_role role;

	update_lingering(flow);
	mvpn_flow_add_members(flow, &entry->ports);
	role = source_tree_role(flow, entry->ports.count, flow->joined || pim->stop_at);
	if (group)
		mvpn_flow_add_members(group, &entry->ports);
	pim->prune_at = 0;
	if (!group || role == MVPN_FLOW_LOCAL_SOURCE || role == MVPN_FLOW_REMOTE_SOURCE)
		return role;

	if (group->role == MVPN_FLOW_REMOTE_SOURCE) {
		pim->root = root_to_follow(flow, group);
		return IS_IPADDR_NONE(&pim->root) ? role : MVPN_FLOW_FOLLOWING;
	}
	if (!sends_shared_tree(group) || !announced_by_other(flow))
		return role;
	pim->prune_at = prune_at;
	if (!leaves_shared_tree(flow, group))
		return role;
	entry->present = true;
	entry->from_port = group->source->port;
	mvpn_port_set_change(&entry->ports, entry->from_port, false);
	return MVPN_FLOW_OFF_SHARED_TREE;
}

enum mvpn_flow_role mvpn_sparse_role(struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	if (mvpn_flow_any_source(flow))
		return group_role(flow, &entry->ports);
	if (flow->pim)
		flow->pim->root = MVPN_ANY;
	flow->joined = mvpn_rib_find(flow->instance, MVPN_ROUTE_SOURCE_JOIN, &flow->selector, NULL);
	return shared_trees(flow->instance) ? either_tree_role(flow, entry)
					    : source_only_role(flow, &entry->ports);
}

static bool has_two_trees(const struct mvpn_flow *flow)
{
	return !mvpn_flow_any_source(flow) && shared_trees(flow->instance) &&
	       mvpn_sparse_group(flow->instance, &flow->selector.group);
}

/* An entry that only our own ports asked for would hide the source from the shared tree's PEs. */
static bool serves_shared_tree(const struct mvpn_flow *flow)
{
	return sends_shared_tree(group_flow(flow)) && !announced_by_other(flow);
}

bool mvpn_sparse_sends(const struct mvpn_flow *flow)
{
	return has_two_trees(flow) && (flow->pim->stop_at || serves_shared_tree(flow));
}

/* RFC 6514 sections 13.1 and 14.1, RFC 9081 section 3 */
static void announce(struct mvpn_flow *flow, bool active, const struct ipaddr *rp)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, flow->selector.afi);
	struct mvpn_draft draft;
	struct mvpn_nlri nlri;

	if (!active || !family) {
		if (flow->pim)
			mvpn_advert_clear(instance->router, &flow->pim->source_active);
		return;
	}
	nlri = mvpn_selector_nlri(&flow->selector, MVPN_ROUTE_SOURCE_ACTIVE);
	nlri.rd = family->rd;
	mvpn_draft_init(&draft, &instance->router->address);
	mvpn_draft_add_all(&draft, family->export);
	if (IS_IPADDR_V4(rp))
		mvpn_draft_add(&draft, mvpn_rp_address(rp));
	mvpn_advert_set(instance->router, &mvpn_flow_pim(flow)->source_active, &nlri, &draft.attrs);
}

static struct mvpn_pim_state finish_either_tree(struct mvpn_flow *flow, bool sending)
{
	const struct mvpn_agenda *agenda = &flow->instance->router->agenda;
	bool pruned = flow->role == MVPN_FLOW_OFF_SHARED_TREE && !flow->entry.ports.count &&
		      mvpn_flow_pim(flow)->prune_at <= agenda->now;

	announce(flow, sending && (flow->joined || serves_shared_tree(flow)), &MVPN_ANY);
	return (struct mvpn_pim_state){ pruned ? MVPN_PIM_PRUNE : 0 };
}

static struct mvpn_pim_state finish_source_only(struct mvpn_flow *flow)
{
	const struct mvpn_rib_path *route = announced_by_other(flow);
	bool learnt_here = mvpn_pimd_reported(flow) & MVPN_PIM_ACTIVE;
	struct mvpn_pim_state state = { route || learnt_here ? MVPN_PIM_ACTIVE : 0 };

	announce(flow, learnt_here, learnt_here ? &mvpn_flow_pim(flow)->reported.rp : &MVPN_ANY);
	if (learnt_here || !route || flow->selector.afi != AFI_IP)
		return state;
	state.flags |= MVPN_PIM_MSDP;
	state.rp = mvpn_sparse_route_rp(route);
	return state;
}

static void touch_routes(struct mvpn_instance *instance, struct mvpn_query routes)
{
	const struct mvpn_rib_path *route;

	while ((route = mvpn_query_next(instance, &routes)))
		if (!IS_IPADDR_NONE(&route->nlri.source))
			mvpn_flow_touch(instance, &route->nlri.source, &route->nlri.group);
}

/* The sources depend on the group, also those that have a route and no flow yet. */
static struct mvpn_pim_state finish_group(struct mvpn_flow *flow)
{
	static const uint8_t types[] = { MVPN_ROUTE_SOURCE_ACTIVE, MVPN_ROUTE_SPMSI };
	bool needs_rp = flow->role != MVPN_FLOW_IDLE && flow->role != MVPN_FLOW_BY_SOURCES;

	mvpn_flow_touch_sources(flow);
	for (size_t i = 0; needs_rp && i < array_size(types); i++) {
		struct mvpn_query routes = mvpn_query(types[i], &flow->selector, NULL);

		routes.depth = MVPN_BY_GROUP;
		touch_routes(flow->instance, routes);
	}
	return (struct mvpn_pim_state){ needs_rp ? MVPN_PIM_ASK_RP : 0 };
}

void mvpn_sparse_finish(struct mvpn_flow *flow, bool sending)
{
	struct mvpn_pim_state state = {};

	if (flow->pim && !has_two_trees(flow)) {
		flow->pim->prune_at = flow->pim->stop_at = 0;
		flow->pim->root = MVPN_ANY;
	}
	if (!mvpn_sparse_group(flow->instance, &flow->selector.group))
		announce(flow, false, &MVPN_ANY);
	else if (mvpn_flow_any_source(flow))
		state = finish_group(flow);
	else if (shared_trees(flow->instance))
		state = finish_either_tree(flow, sending);
	else
		state = finish_source_only(flow);
	mvpn_pimd_want(flow, state, sending);
}

void mvpn_sparse_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri)
{
	if (nlri->type == MVPN_ROUTE_SPMSI && shared_trees(instance) &&
	    !IS_IPADDR_NONE(&nlri->source) && mvpn_flow_find(instance, &MVPN_ANY, &nlri->group))
		mvpn_flow_touch(instance, &nlri->source, &nlri->group);
}

void mvpn_sparse_touch_sources(struct mvpn_instance *instance)
{
	for (int i = 0; instance->config.customer_pim && i < MVPN_FAMILIES; i++)
		touch_routes(instance,
			     mvpn_query_type(MVPN_ROUTE_SOURCE_ACTIVE, mvpn_family_afi(i)));
}

bool mvpn_sparse_on_shared_tree(const struct mvpn_port *port, const struct ipaddr *group)
{
	const struct mvpn_flow *flow;

	if (!shared_trees(port->instance))
		return false;
	flow = mvpn_flow_find(port->instance, &MVPN_ANY, group);
	for (uint32_t i = 0; flow && i < flow->members.count; i++)
		if (flow->members.items[i] == port->ifindex)
			return true;
	return false;
}
