// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

static void set_refused(struct mvpn_flow *flow, bool refused)
{
	struct mvpn_instance *instance = flow->instance;

	if (refused == flow->sending.refused)
		return;
	flow->sending.refused = refused;
	if (refused)
		mvpn_refused_flows_add_tail(&instance->refused_flows, flow);
	else
		mvpn_refused_flows_del(&instance->refused_flows, flow);
	if (mvpn_refused_flows_count(&instance->refused_flows) <= 1)
		mvpn_queue(instance->router, &instance->warnings_task);
	if (!refused)
		mvpn_send_admit_next(instance);
}

void mvpn_send_admit_next(struct mvpn_instance *instance)
{
	struct mvpn_flow *flow = mvpn_refused_flows_first(&instance->refused_flows);

	if (flow && instance->selective_count < instance->config.selective_limit)
		mvpn_queue(instance->router, &flow->task);
}

static void want_no_tunnel(struct mvpn_flow *flow)
{
	mvpn_selective_unwant(&flow->sending.wanted);
	set_refused(flow, false);
}

static void want_tunnel(struct mvpn_flow *flow, const struct mvpn_selector *selector,
			struct mvpn_tunnel_config tunnel, bool per_flow)
{
	set_refused(flow, !mvpn_selective_want(&flow->sending.wanted, flow->instance, selector,
					       tunnel, per_flow));
}

static void follow_policy(struct mvpn_flow *flow)
{
	const struct mvpn_selective_rule *rule =
		mvpn_policy_rule(&flow->instance->config, &flow->selector);
	bool busy = mvpn_meter_update(flow, rule ? rule->threshold : 0);
	struct mvpn_selector selector;

	if (!rule || (rule->threshold && !busy)) {
		want_no_tunnel(flow);
		return;
	}
	selector = mvpn_policy_selector(rule, &flow->selector);
	want_tunnel(flow, &selector, rule->tunnel,
		    rule->per_flow_tracking && mvpn_selector_cmp(&selector, &flow->selector));
}

struct mvpn_selective *mvpn_send_target(struct mvpn_flow *flow, bool may_start)
{
	if (may_start) {
		follow_policy(flow);
	} else {
		want_no_tunnel(flow);
		mvpn_meter_update(flow, 0);
	}
	return mvpn_selective_match(flow->instance, &flow->selector);
}

/* Whether the flow has to stay on what carries it for now. */
static bool must_wait(struct mvpn_flow *flow, const struct mvpn_selective *target)
{
	const struct mvpn_instance_config *config = &flow->instance->config;
	struct mvpn_router *router = flow->instance->router;
	struct mvpn_sending *sending = &flow->sending;
	bool flowing = sending->selective || sending->carrier == MVPN_CARRIER_INCLUSIVE;

	/* After a restart the flow is already where we find that it belongs. */
	if (!flowing || target == sending->selective || mvpn_session_recovering(router))
		return false;
	if (!sending->moving_since || sending->moving_to != (uintptr_t)target)
		sending->moving_since = router->agenda.now;
	sending->moving_to = (uintptr_t)target;
	if (target)
		sending->moving_since = MAX(sending->moving_since, target->carries_since);
	if (target && target->rooted.unbuilt)
		return true;
	return !mvpn_task_reached(&router->agenda, &flow->task,
				  sending->moving_since +
					  config->switchover_delay * MVPN_MS_PER_SECOND);
}

static void set_leaving(struct mvpn_sending *sending, bool leaving)
{
	if (sending->selective && leaving != sending->leaving) {
		sending->leaving = leaving;
		mvpn_selective_leaving(sending->selective, leaving);
	}
}

void mvpn_send_move(struct mvpn_flow *flow, struct mvpn_selective *target,
		    enum mvpn_carrier carrier)
{
	bool waiting = must_wait(flow, target);

	set_leaving(&flow->sending, waiting);
	if (waiting)
		return;
	flow->sending.moving_since = 0;
	flow->sending.carrier = carrier;
	if (target != flow->sending.selective)
		flow->sending.prune_at = 0;
	mvpn_selective_use(&flow->sending.selective, target);
}

/* RFC 8534 section 6. A leaf that does not answer for each flow gets them all. */
static uint32_t tracked_list(struct mvpn_flow *flow)
{
	struct mvpn_sending *sending = &flow->sending;
	struct mvpn_rooted *rooted = &sending->selective->rooted;
	struct mvpn_branches branches = {};
	const struct mvpn_leaf *leaf;

	frr_each (mvpn_leaves_const, &sending->tracked->leaves, leaf)
		mvpn_rooted_add_leaf(rooted, &branches, &leaf->address,
				     leaf->problem ? NULL : &leaf->branch);
	frr_each (mvpn_leaves_const, &sending->selective->leaves, leaf) {
		const struct mvpn_leaf *own = mvpn_selective_leaf(sending->tracked, &leaf->address);

		if (own ? own->problem != NULL : !leaf->per_flow)
			mvpn_rooted_add_leaf(rooted, &branches, &leaf->address,
					     leaf->problem ? NULL : &leaf->branch);
	}
	mvpn_list_set(flow->instance, &sending->list, branches);
	return sending->list.id;
}

/* Whether leaves answer for this very flow: by its match for tracking (RFC 8534 section 3). */
static bool is_tracked(struct mvpn_flow *flow)
{
	struct mvpn_selector selectors[MVPN_MATCHES];

	mvpn_policy_matches(&flow->instance->config, &flow->selector, selectors);
	for (int i = 0; i < MVPN_MATCHES; i++) {
		const struct mvpn_selective *match =
			mvpn_selective_find(flow->instance, &selectors[i]);

		if (match && match->advertised)
			return i == 0 || match->per_flow;
	}
	return false;
}

/* Leaves that have been getting the flow have the switch-over delay to say that they want it. */
static bool is_pruned(struct mvpn_flow *flow)
{
	struct mvpn_agenda *agenda = &flow->instance->router->agenda;
	struct mvpn_sending *sending = &flow->sending;

	if (!sending->selective->per_flow || !sending->tracked ||
	    !mvpn_rooted_prunes(&sending->selective->rooted)) {
		sending->prune_at = 0;
		return false;
	}
	if (sending->list.id || !flow->entry.list ||
	    mvpn_session_recovering(flow->instance->router))
		return true;
	if (!sending->prune_at)
		sending->prune_at = mvpn_after(agenda, flow->instance->config.switchover_delay);
	return mvpn_task_reached(agenda, &flow->task, sending->prune_at);
}

/*
 * After a restart, a tree without a segment may still have one in zebra. It has none once zebra has
 * been swept: the flow then starts anew.
 */
static void check_presumption(struct mvpn_flow *flow, const struct mvpn_selective *target)
{
	struct mvpn_router *router = flow->instance->router;
	struct mvpn_sending *sending = &flow->sending;

	if (mvpn_session_recovering(router) || !target || !target->rooted.unbuilt) {
		sending->presumed = mvpn_session_recovering(router);
	} else if (sending->presumed && router->session.relearnt) {
		sending->presumed = false;
		if (sending->selective != target)
			return;
		set_leaving(sending, false);
		mvpn_selective_use(&sending->selective, NULL);
		sending->carrier = MVPN_CARRIER_NONE;
	}
}

static uint32_t send_source(struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_sending *sending = &flow->sending;
	struct mvpn_selective *target = mvpn_send_target(flow, true);
	bool has_inclusive = instance->config.inclusive.type != MVPN_TUNNEL_NONE;

	if (has_inclusive)
		check_presumption(flow, target);
	/* A new flow does not wait for a controller. Its leaves take either tunnel meanwhile. */
	if (target && target->rooted.unbuilt && sending->carrier == MVPN_CARRIER_NONE &&
	    has_inclusive && !mvpn_session_recovering(instance->router))
		sending->carrier = MVPN_CARRIER_INCLUSIVE;
	if (target)
		mvpn_send_move(flow, target, MVPN_CARRIER_SELECTIVE);
	else if (has_inclusive)
		mvpn_send_move(flow, NULL, MVPN_CARRIER_INCLUSIVE);
	else
		mvpn_send_move(flow, NULL, MVPN_CARRIER_NONE);
	mvpn_selective_use(&sending->tracked,
			   is_tracked(flow) ? mvpn_selective_get(instance, &flow->selector) : NULL);

	if (sending->carrier == MVPN_CARRIER_INCLUSIVE)
		return instance->inclusive[mvpn_family(flow->selector.afi)].list.id;
	if (!sending->selective)
		return 0;
	return is_pruned(flow) ? tracked_list(flow) : mvpn_selective_list(sending->selective);
}

/* Adds a branch for each PE that joined. Returns whether one of them takes a Leaf A-D route. */
static bool add_joined_pes(struct mvpn_flow *flow, struct mvpn_branches *branches)
{
	struct mvpn_query joins = mvpn_bidir_joins(&flow->selector);
	const struct mvpn_rib_path *join;
	bool needs_tunnel = false;

	while ((join = mvpn_query_next(flow->instance, &joins))) {
		struct ipaddr pe = mvpn_bidir_originator(flow->instance, join);
		const struct mvpn_leaf *leaf = mvpn_selective_leaf(flow->sending.selective, &pe);
		struct mvpn_branch branch;

		if (ipaddr_is_same(&pe, &flow->instance->router->address))
			continue;
		if (!mvpn_bidir_branch(flow->instance, join, &pe, &branch)) {
			needs_tunnel = true;
			if (!leaf || leaf->problem)
				continue;
			branch = leaf->branch;
		}
		if (branches)
			mvpn_branches_add(branches, &branch);
	}
	return needs_tunnel;
}

/* The same for a tree that prunes, which needs only their addresses. */
static void reach_joined_pes(struct mvpn_flow *flow, struct mvpn_rooted *tree,
			     struct mvpn_branches *branches)
{
	struct mvpn_query joins = mvpn_bidir_joins(&flow->selector);
	const struct mvpn_rib_path *join;

	while ((join = mvpn_query_next(flow->instance, &joins))) {
		struct ipaddr pe = mvpn_bidir_originator(flow->instance, join);

		if (!ipaddr_is_same(&pe, &flow->instance->router->address))
			mvpn_rooted_add_leaf(tree, branches, &pe, NULL);
	}
}

static bool has_standing_tunnel(const struct mvpn_instance_config *config)
{
	const struct mvpn_selective_rule *all = mvpn_policy_standing(config, MVPN_WILDCARD_ALL);
	const struct mvpn_selective_rule *all_bidir =
		mvpn_policy_standing(config, MVPN_WILDCARD_ALL_BIDIR);

	return (all && all->tunnel.type) || (all_bidir && all_bidir->tunnel.type);
}

/* A standing wildcard tunnel serves, unless a rule gives the group one of its own. */
static struct mvpn_selective *bidir_tunnel(struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_instance_config *config = &instance->config;

	if (!mvpn_policy_rule(config, &flow->selector) && has_standing_tunnel(config))
		want_no_tunnel(flow);
	else
		want_tunnel(flow, &flow->selector,
			    mvpn_policy_tunnel(config, &flow->selector,
					       *instance->router->config.locator),
			    false);
	return mvpn_selective_match(instance, &flow->selector);
}

/* C-multicast draft section 2.1.2: by default the inclusive tunnel is the RP link. */
static bool takes_inclusive_tree(const struct mvpn_flow *flow)
{
	const struct mvpn_instance_config *config = &flow->instance->config;

	return (mvpn_rooted_is_tree(
			&flow->instance->inclusive[mvpn_family(flow->selector.afi)].rooted) ||
		mvpn_borders_on_tree(flow->instance)) &&
	       !config->bidir_leaf_routes && !mvpn_policy_rule(config, &flow->selector) &&
	       !has_standing_tunnel(config);
}

/*
 * Draft section 2.1.2.1: the tree of our (*,*) or I-PMSI route takes the group to the PEs that have
 * joined, if it prunes and the group wants no other. A border router has further regions to serve.
 */
static struct mvpn_rooted *lending_tree(const struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_instance_config *config = &instance->config;
	struct mvpn_selective *all =
		mvpn_selective_find(instance, &(struct mvpn_selector){ .afi = flow->selector.afi });
	struct mvpn_tunnel_config wanted = mvpn_policy_tunnel(config, &flow->selector, false);
	bool by_all = all && all->carries;
	const struct mvpn_tunnel_config *lender = by_all ? &all->tunnel : &config->inclusive;
	struct mvpn_rooted *rooted =
		by_all ? &all->rooted
		       : &instance->inclusive[mvpn_family(flow->selector.afi)].rooted;
	const struct mvpn_selective_rule *all_bidir =
		mvpn_policy_standing(config, MVPN_WILDCARD_ALL_BIDIR);

	if (config->bidir_leaf_routes || mvpn_is_border(instance) ||
	    (all_bidir && all_bidir->tunnel.type) || lender->type != wanted.type ||
	    lender->sub_domain != wanted.sub_domain)
		return NULL;
	return mvpn_rooted_is_pruned_tree(rooted) ? rooted : NULL;
}

static uint32_t send_bidir(struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_sending *sending = &flow->sending;
	struct mvpn_tunnel_config wanted =
		mvpn_policy_tunnel(&instance->config, &flow->selector, false);
	struct mvpn_rooted *tree = lending_tree(flow);
	bool inclusive = !tree && takes_inclusive_tree(flow);
	struct mvpn_branches branches = {};
	struct mvpn_selective *target = NULL;

	if (!inclusive && !tree &&
	    (!mvpn_tunnel_replicates(wanted.type) || add_joined_pes(flow, NULL)))
		target = bidir_tunnel(flow);
	else
		want_no_tunnel(flow);
	if (target)
		mvpn_send_move(flow, target, MVPN_CARRIER_SELECTIVE);
	else
		mvpn_send_move(flow, NULL, inclusive ? MVPN_CARRIER_INCLUSIVE : MVPN_CARRIER_JOINS);

	if (sending->carrier == MVPN_CARRIER_INCLUSIVE)
		return instance->inclusive[mvpn_family(flow->selector.afi)].list.id;
	if (sending->selective)
		tree = &sending->selective->rooted;
	if (tree && !mvpn_rooted_prunes(tree))
		return mvpn_selective_list(sending->selective);
	if (tree && mvpn_rooted_is_tree(tree))
		reach_joined_pes(flow, tree, &branches);
	else
		add_joined_pes(flow, &branches);
	mvpn_list_set(instance, &sending->list, branches);
	return sending->list.id;
}

uint32_t mvpn_send_update(struct mvpn_flow *flow, bool wanted)
{
	struct mvpn_sending *sending = &flow->sending;

	if (wanted)
		return flow->role == MVPN_FLOW_BIDIR ? send_bidir(flow) : send_source(flow);
	want_no_tunnel(flow);
	mvpn_meter_update(flow, 0);
	set_leaving(sending, false);
	mvpn_selective_use(&sending->selective, NULL);
	mvpn_selective_use(&sending->tracked, NULL);
	sending->carrier = MVPN_CARRIER_NONE;
	sending->moving_since = sending->prune_at = 0;
	sending->presumed = false;
	return 0;
}

void mvpn_send_installed(struct mvpn_flow *flow)
{
	if (flow->sending.list.id != flow->entry.list)
		mvpn_list_clear(flow->instance, &flow->sending.list);
}

const struct mvpn_rooted *mvpn_send_tunnel(const struct mvpn_flow *flow)
{
	if (flow->sending.carrier == MVPN_CARRIER_INCLUSIVE)
		return &flow->instance->inclusive[mvpn_family(flow->selector.afi)].rooted;
	if (flow->sending.carrier == MVPN_CARRIER_JOINS)
		return lending_tree(flow);
	return flow->sending.selective ? &flow->sending.selective->rooted : NULL;
}

const struct mvpn_list_state *mvpn_send_list(const struct mvpn_flow *flow)
{
	const struct mvpn_sending *sending = &flow->sending;

	if (sending->carrier == MVPN_CARRIER_INCLUSIVE && !sending->list.id)
		return &flow->instance->inclusive[mvpn_family(flow->selector.afi)].list;
	return sending->selective && !sending->list.id ? &sending->selective->list : &sending->list;
}
