// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/convert.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/router.h"

bool mvpn_evi_can_join(const struct mvpn_selector *flows)
{
	if (IS_IPADDR_NONE(&flows->source))
		return IS_IPADDR_NONE(&flows->group) || mvpn_is_routed_group(&flows->group);
	return mvpn_is_routed_group(&flows->group) && mvpn_is_unicast(&flows->source) &&
	       flows->source.ipa_type == flows->group.ipa_type;
}

/* The IMET route of the next PE that gets the flow. */
static const struct mvpn_rib_path *next_receiver(struct mvpn_flow *flow, struct mvpn_query *members)
{
	const struct mvpn_rib_path *imet;

	while ((imet = mvpn_query_next(flow->instance, members)))
		if (mvpn_interested(mvpn_smet_interest(flow->instance, imet, &flow->selector)))
			break;
	return imet;
}

static struct mvpn_query all_members(void)
{
	return mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
}

/* The label in a Leaf A-D route comes before that in the IMET route. */
static bool branch_to(const struct mvpn_instance *instance, const struct mvpn_selective *tunnel,
		      const struct mvpn_rib_path *imet, struct mvpn_branch *branch)
{
	const struct mvpn_leaf *leaf = mvpn_selective_leaf(tunnel, &imet->nlri.originator);

	if (!leaf || leaf->problem || leaf->stand_in)
		return !mvpn_member_branch(instance, imet, branch);
	*branch = leaf->branch;
	return true;
}

/*
 * A border router passes a selective tunnel's route on, and answers it if it is the parent of a PE
 * that does. A copy for its converted join would reach that PE a second time.
 */
static bool is_idle_border(const struct mvpn_flow *flow, const struct mvpn_selective *tunnel,
			   const struct ipaddr *router)
{
	const struct mvpn_leaf *leaf = mvpn_selective_leaf(tunnel, router);

	return tunnel && (!leaf || leaf->stand_in) &&
	       mvpn_converts_for(flow->instance, router, &flow->selector);
}

/*
 * A tree without a leaf flag gets no answers. A PE that knows S-PMSI A-D routes joins it if it has
 * no proxy; with one, only if a SMET route of its own has made it a leaf.
 */
static bool is_on_tree(const struct mvpn_flow *flow, const struct mvpn_selective *tunnel,
		       const struct mvpn_rib_path *imet)
{
	const struct ipaddr *pe = &imet->nlri.originator;

	if (mvpn_selective_leaf(tunnel, pe))
		return !mvpn_rooted_unreachable(&tunnel->rooted, pe);
	return !mvpn_rooted_needs_leaves(&tunnel->rooted) && mvpn_is_first_segment(imet) &&
	       !mvpn_imet_has_proxy(imet, mvpn_afi(&flow->selector.group)) &&
	       mvpn_multicast_flags_in(imet->attrs->communities) & MVPN_MULTICAST_SEGMENTATION;
}

static bool reaches(const struct mvpn_flow *flow, const struct mvpn_selective *tunnel,
		    const struct mvpn_rib_path *imet)
{
	struct mvpn_instance *instance = flow->instance;
	const struct ipaddr *pe = &imet->nlri.originator;
	struct mvpn_branch branch;

	if (is_idle_border(flow, tunnel, pe))
		return true;
	if (mvpn_tunnel_replicates(tunnel->tunnel.type) ? branch_to(instance, tunnel, imet, &branch)
							: is_on_tree(flow, tunnel, imet))
		return true;
	/* Behind a route with originator 0, those who want the flow are those who answer. */
	if (mvpn_smet_interest(instance, imet, &flow->selector) == MVPN_INTEREST_ANONYMOUS)
		return true;
	/* It loses nothing if the inclusive tunnel cannot reach it either. */
	if (mvpn_tunnel_replicates(instance->config.inclusive.type))
		return mvpn_member_branch(instance, imet, &branch);
	return mvpn_is_first_segment(imet) &&
	       mvpn_rooted_unreachable(&instance->inclusive[0].rooted, pe);
}

const struct mvpn_rib_path *mvpn_evi_left_out(struct mvpn_flow *flow,
					      const struct mvpn_selective *tunnel)
{
	struct mvpn_query members = all_members();
	const struct mvpn_rib_path *imet;

	while ((imet = next_receiver(flow, &members)))
		if (!reaches(flow, tunnel, imet))
			break;
	return imet;
}

/* A border router's own SMET route takes the place of a converted one. */
static bool may_leave_region(struct mvpn_flow *flow)
{
	struct mvpn_query members = all_members();
	const struct mvpn_rib_path *imet;

	while ((imet = next_receiver(flow, &members)))
		if (mvpn_converts_for(flow->instance, &imet->nlri.originator, &flow->selector) ||
		    mvpn_is_aggregator(flow->instance, AFI_L2VPN, &imet->nlri.originator))
			return true;
	return false;
}

/*
 * A PE in another region may have one parent for the selective tunnel, which answers it, and
 * another for our region's route, which sends the SMET route. So such an answer counts by itself.
 */
static void add_silent_leaves(struct mvpn_flow *flow, const struct mvpn_rooted *rooted,
			      struct mvpn_branches *branches)
{
	const struct mvpn_leaf *leaf;

	frr_each (mvpn_leaves_const, &flow->sending.selective->leaves, leaf) {
		const struct mvpn_rib_path *imet =
			mvpn_rib_member(flow->instance, AFI_L2VPN, &leaf->address);

		if (imet && !leaf->stand_in && !leaf->per_flow &&
		    mvpn_smet_interest(flow->instance, imet, &flow->selector) == MVPN_INTEREST_NONE)
			mvpn_rooted_add_leaf(rooted, branches, &leaf->address,
					     leaf->problem ? NULL : &leaf->branch);
	}
}

/* RFC 9251 section 8, RFC 9624 section 4.1.1 */
static uint32_t send_to_receivers(struct mvpn_flow *flow, struct mvpn_rooted *rooted)
{
	const struct mvpn_selective *selective = flow->sending.selective;
	struct mvpn_query members = all_members();
	struct mvpn_branches branches = {};
	const struct mvpn_rib_path *imet;
	struct mvpn_branch branch;

	while ((imet = next_receiver(flow, &members))) {
		struct ipaddr node = mvpn_path_node(imet);

		if (!is_idle_border(flow, selective, &imet->nlri.originator))
			mvpn_rooted_add_leaf(rooted, &branches, &node,
					     branch_to(flow->instance, selective, imet, &branch)
						     ? &branch
						     : NULL);
	}
	if (selective && may_leave_region(flow))
		add_silent_leaves(flow, rooted, &branches);
	mvpn_rooted_reach(rooted, &branches);
	mvpn_list_set(flow->instance, &flow->sending.list, branches);
	return flow->sending.list.id;
}

static bool inclusive_prunes(const struct mvpn_instance *instance)
{
	return instance->config.inclusive.type != MVPN_TUNNEL_NONE &&
	       !mvpn_borders_on_tree(instance) &&
	       mvpn_rooted_prunes(&instance->inclusive[0].rooted);
}

/* A PE that knows only RFC 7432 joins no selective tree, and so keeps the flow off it. */
static uint32_t send_group(struct mvpn_flow *flow, bool may_start_tunnel)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_sending *sending = &flow->sending;
	struct mvpn_selective *target = mvpn_send_target(flow, may_start_tunnel);
	struct mvpn_query members = all_members();

	/* Its frames have been going out under a less specific entry. */
	if (sending->carrier == MVPN_CARRIER_NONE)
		sending->carrier = MVPN_CARRIER_INCLUSIVE;
	if (target && mvpn_evi_left_out(flow, target))
		target = NULL;
	mvpn_send_move(flow, target, target ? MVPN_CARRIER_SELECTIVE : MVPN_CARRIER_INCLUSIVE);

	if (!next_receiver(flow, &members))
		return send_to_receivers(flow, &(struct mvpn_rooted){});
	if (!sending->selective)
		return inclusive_prunes(instance)
			       ? send_to_receivers(flow, &instance->inclusive[0].rooted)
			       : instance->inclusive[0].list.id;
	return sending->selective->rooted.ops && mvpn_rooted_prunes(&sending->selective->rooted)
		       ? send_to_receivers(flow, &sending->selective->rooted)
		       : mvpn_selective_list(sending->selective);
}

void mvpn_evi_flow_update(struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_selector *selector = &flow->selector;
	bool by_smet;

	flow->role = mvpn_instance_family(instance, AFI_L2VPN) ? MVPN_FLOW_BRIDGED : MVPN_FLOW_IDLE;
	mvpn_smet_update(flow);
	mvpn_receive_update(flow, entry);
	/* A tunnel that Leaf A-D routes could start would be kept by its own leaves. */
	by_smet = flow->joined;
	flow->joined |= mvpn_rib_find(instance, MVPN_ROUTE_LEAF, selector, NULL) != NULL;

	if (IS_IPADDR_NONE(&selector->group)) {
		/* A border router cannot take an ESI label off the copies of some PEs. */
		if (instance->evi.segmented)
			entry->from |= MVPN_FROM_ANY_SEGMENT;
		entry->present = flow->role == MVPN_FLOW_BRIDGED && !instance->evi.vni;
		entry->list = instance->inclusive[0].list.id;
		flow->sending.carrier = entry->present ? MVPN_CARRIER_INCLUSIVE : MVPN_CARRIER_NONE;
		return;
	}
	entry->present = flow->role == MVPN_FLOW_BRIDGED && instance->evi.pruning &&
			 (flow->joined || ipaddr_is_zero(&selector->group));
	entry->list = entry->present ? send_group(flow, by_smet) : mvpn_send_update(flow, false);
}

/* The flows for other groups come after the named ones and go before them, or frames are lost. */
void mvpn_evi_flows_update(struct mvpn_instance *instance)
{
	struct mvpn_selector all = mvpn_evi_selector(&MVPN_ANY, &MVPN_ANY);

	if (instance->evi.pruning)
		mvpn_all_flows_run(&instance->all_flows_task);
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		struct mvpn_selector others = mvpn_evi_other_groups(mvpn_family_afi(i));

		mvpn_flow_get(instance, &others);
	}
	mvpn_flow_get(instance, &all);
	mvpn_all_flows_run(&instance->all_flows_task);
}

static void touch(struct mvpn_instance *instance, struct mvpn_selector selector)
{
	struct mvpn_flow *flow = mvpn_flow_lookup(instance, &selector);

	if (flow)
		mvpn_queue(instance->router, &flow->task);
}

void mvpn_evi_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri)
{
	struct mvpn_selector flows = mvpn_selector_of(nlri);

	if (nlri->type == MVPN_ROUTE_SMET) {
		mvpn_smet_changed(instance, &flows);
		return;
	}
	mvpn_flows_touch(instance, &flows);
	if (nlri->type == MVPN_ROUTE_SPMSI) {
		touch(instance, mvpn_evi_selector(&MVPN_ANY, &flows.group));
		touch(instance, mvpn_evi_selector(&MVPN_ANY, &MVPN_ANY));
	} else if (nlri->type == MVPN_ROUTE_LEAF) {
		mvpn_selective_touch(instance, &flows);
		if (mvpn_evi_can_join(&flows))
			mvpn_flow_get(instance, &flows);
	}
}
