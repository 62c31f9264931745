// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zapi/pim_tree.h"
#include "mvpnd/core/bidir.h"
#include "mvpnd/core/convert.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/join.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, ANSWERS, "MVPN flow's Leaf A-D routes");

/* rd may be NULL, for any. */
static const struct mvpn_rib_path *route_of(const struct mvpn_instance *instance,
					    const struct mvpn_selector *flows,
					    const struct ipaddr *root, const struct mvpn_rd *rd)
{
	struct mvpn_query routes = mvpn_query(MVPN_ROUTE_SPMSI, flows, root);
	const struct mvpn_rib_path *route;

	while ((route = mvpn_query_next(instance, &routes)))
		if (!rd || memcmp(&route->nlri.rd, rd, sizeof(*rd)) == 0)
			break;
	return route;
}

static struct mvpn_match match_of(const struct mvpn_flow *flow, const struct ipaddr *root,
				  const struct mvpn_rd *rd)
{
	struct mvpn_selector selectors[MVPN_MATCHES];
	struct mvpn_match match = {};

	mvpn_policy_matches(&flow->instance->config, &flow->selector, selectors);
	for (int i = 0; i < MVPN_MATCHES && !match.reception; i++) {
		const struct mvpn_rib_path *route =
			route_of(flow->instance, &selectors[i], root, rd);

		if (!route || !route->attrs->has_pmsi)
			continue;
		if (route->attrs->pmsi.type != MVPN_TUNNEL_NONE)
			match.reception = route;
		if (!match.tracking &&
		    (match.reception || route->attrs->pmsi.flags & MVPN_PMSI_LEAF_FLAGS))
			match.tracking = route;
	}
	return match;
}

struct mvpn_match mvpn_receive_match(const struct mvpn_flow *flow, const struct ipaddr *root)
{
	return match_of(flow, root, NULL);
}

/* RFC 8534 section 2: the flag means something in a wildcard route only. */
static bool tracks_flows(const struct mvpn_instance *instance, const struct mvpn_rib_path *route)
{
	/* Without a proxy we cannot name the flows that we want. */
	if (mvpn_is_evi(instance) && !instance->evi.proxying)
		return false;
	return route->attrs->pmsi.flags & MVPN_PMSI_LEAF_INFO_PER_FLOW &&
	       (IS_IPADDR_NONE(&route->nlri.source) || IS_IPADDR_NONE(&route->nlri.group));
}

static struct mvpn_answer *new_answer(struct mvpn_receiving *receiving)
{
	uint32_t count = receiving->answer_count++;

	if ((count & (count - 1)) == 0)
		receiving->answers = XREALLOC(MTYPE_ANSWERS, receiving->answers,
					      MAX(2 * count, 1U) * sizeof(*receiving->answers));
	return memset(&receiving->answers[count], 0, sizeof(*receiving->answers));
}

/*
 * Answers a route with a Leaf A-D route for these flows (RFC 7988 section 4.1.1, RFC 8534 section
 * 5.2). Returns what we listen on: NULL if the route has no tunnel, or none that we can join.
 */
static struct mvpn_termination_state *answer_route(struct mvpn_flow *flow,
						   const struct mvpn_rib_path *route,
						   const struct mvpn_selector *flows)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_router *router = instance->router;
	const struct mvpn_pmsi *pmsi = &route->attrs->pmsi;
	struct ipaddr parent = mvpn_path_parent(route);
	struct mvpn_nlri nlri = mvpn_selector_nlri(flows, MVPN_ROUTE_LEAF);
	struct mvpn_termination wish;
	struct mvpn_answer *answer;
	struct mvpn_draft draft;

	if (mvpn_convert_is_spare(router, route) ||
	    (pmsi->type != MVPN_TUNNEL_NONE && mvpn_tunnel_listen(instance, route, &parent, &wish)))
		return NULL;
	nlri.key_type = MVPN_ROUTE_SPMSI;
	nlri.rd = route->nlri.rd;
	nlri.ethernet_tag = route->nlri.ethernet_tag;
	nlri.originator = route->nlri.originator;
	nlri.leaf = router->address;
	/* A PE has one Leaf A-D route for a tunnel, even if two of its instances import it. */
	if (!mvpn_advert_claim(router, &nlri, instance))
		return NULL;
	answer = new_answer(&flow->receiving);
	mvpn_draft_init(&draft, &router->address);
	if (pmsi->type != MVPN_TUNNEL_NONE) {
		mvpn_termination_assign(&answer->termination,
					mvpn_termination_get_like(instance, &wish));
		if (!answer->termination->id ||
		    (mvpn_path_is_tree(route) && !(pmsi->flags & MVPN_PMSI_LEAF_FLAGS)))
			return answer->termination;
		mvpn_tunnel_answer(route, answer->termination, &draft);
	} else {
		/* RFC 8556 section 2.2.1: such a route stands for the less specific one's tunnel.
		 */
		mvpn_tree_answer(instance,
				 mvpn_receive_match(flow, &nlri.originator).reception
					 ?: mvpn_rib_member(instance, nlri.afi, &nlri.originator),
				 &draft);
	}
	if (tracks_flows(instance, route)) {
		draft.attrs.has_pmsi = true;
		draft.attrs.pmsi.flags = MVPN_PMSI_LEAF_INFO_PER_FLOW;
	}
	mvpn_draft_add_parent(&draft, route);
	mvpn_advert_set(router, &answer->route, &nlri, &draft.attrs);
	answer->route->owner = instance;
	return answer->termination;
}

/* RFC 8534 section 5.1. Returns what we listen on for the match for reception. */
static struct mvpn_termination_state *answer_match(struct mvpn_flow *flow, struct mvpn_match match)
{
	struct mvpn_termination_state *termination = NULL;
	struct mvpn_selector flows;

	if (match.reception) {
		flows = mvpn_selector_of(&match.reception->nlri);
		termination = answer_route(flow, match.reception, &flows);
	}
	if (match.tracking) {
		struct mvpn_selector tracked = tracks_flows(flow->instance, match.tracking)
						       ? flow->selector
						       : mvpn_selector_of(&match.tracking->nlri);

		if (!match.reception || mvpn_selector_cmp(&tracked, &flows))
			answer_route(flow, match.tracking, &tracked);
	}
	return termination;
}

/* Our join has made us a leaf. A tree's packets still come under what its route says. */
static void listen_silently(struct mvpn_flow *flow, const struct mvpn_rib_path *route)
{
	struct mvpn_instance *instance = flow->instance;
	struct ipaddr parent;

	if (!mvpn_path_is_tree(route) || mvpn_convert_is_spare(instance->router, route))
		return;
	parent = mvpn_path_parent(route);
	mvpn_termination_assign(&new_answer(&flow->receiving)->termination,
				mvpn_tunnel_join(instance, route, &parent));
}

void mvpn_receive_answer(struct mvpn_flow *flow, const struct mvpn_rib_path *route,
			 mvpn_answered_fn is_answered)
{
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);

	if (is_answered(flow, (struct mvpn_match){ route, route }))
		listen_silently(flow, route);
	else
		answer_route(flow, route, &flows);
}

/* RFC 6625 section 3.2.2 */
void mvpn_receive_answer_roots(struct mvpn_flow *flow, mvpn_answered_fn is_answered)
{
	struct mvpn_selector selectors[MVPN_MATCHES];

	mvpn_selector_matches(&flow->selector, selectors);
	for (int i = 0; i < MVPN_MATCHES; i++) {
		struct mvpn_query routes = mvpn_query(MVPN_ROUTE_SPMSI, &selectors[i], NULL);
		const struct mvpn_rib_path *route;

		while ((route = mvpn_query_next(flow->instance, &routes))) {
			/* A border router has an RD for each region that it stands for. */
			struct mvpn_match match =
				match_of(flow, &route->nlri.originator, &route->nlri.rd);

			if (route != match.tracking)
				continue;
			if (is_answered(flow, match))
				listen_silently(flow, match.reception);
			else
				answer_match(flow, match);
		}
	}
}

/* RFC 7988 section 10: one parent at a time, the old one until the new has surely started. */
static void accept_termination(struct mvpn_flow *flow, struct mvpn_termination_state *wanted)
{
	struct mvpn_receiving *receiving = &flow->receiving;
	const struct mvpn_termination_state *old = receiving->accepted;

	/* Without a route the label stays: the root is about to move the flow, but has not yet. */
	if (!wanted || !wanted->id || wanted == old) {
		receiving->new_parent_since = 0;
		return;
	}
	if (old && old->id && !ipaddr_is_same(&old->key.parent, &wanted->key.parent) &&
	    !mvpn_termination_takes_over(wanted, &flow->task, &receiving->new_parent_since))
		return;
	receiving->new_parent_since = 0;
	mvpn_termination_assign(&receiving->accepted, wanted);
}

static void forget_upstream(struct mvpn_receiving *receiving)
{
	mvpn_termination_assign(&receiving->accepted, NULL);
	receiving->upstream = receiving->tree_root = MVPN_ANY;
	receiving->selective = receiving->tree_missing = false;
	receiving->inclusive_until = receiving->new_parent_since = 0;
}

/* Returns whether the root may still be waiting for the tree to be built. */
static bool accept_selective(struct mvpn_flow *flow, const struct mvpn_rib_path *route,
			     struct mvpn_termination_state *termination)
{
	struct mvpn_receiving *receiving = &flow->receiving;
	bool was_missing = receiving->tree_missing;

	receiving->tree_missing = termination && mvpn_tunnel_missing(flow->instance->router, route);
	if (termination && mvpn_path_is_tree(route)) {
		receiving->tree_root = mvpn_path_tree_root(route);
		mvpn_termination_assign(&receiving->accepted, NULL);
		return was_missing || receiving->tree_missing;
	}
	accept_termination(flow, termination);
	if (termination && !ipaddr_is_same(&termination->key.parent, &receiving->tree_root))
		receiving->tree_root = MVPN_ANY;
	return false;
}

/* A tree tells who sent a packet, so no other PE's copies get in (RFC 6513 section 9.1.1). */
static void accept_inclusive(const struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	struct mvpn_instance *instance = flow->instance;
	const struct mvpn_rib_path *route = NULL;
	struct mvpn_termination wish;

	if (instance->inclusive[mvpn_family(flow->selector.afi)].joined_count)
		route = mvpn_rib_member(instance, flow->selector.afi, &flow->receiving.upstream);
	if (!mvpn_path_is_tree(route)) {
		entry->from |= MVPN_FROM_INCLUSIVE;
		return;
	}
	if (IS_IPADDR_NONE(&entry->from_root) || !flow->receiving.selective)
		entry->from_root = mvpn_path_tree_root(route);
	/* RFC 9960 section 4.1: a common label may come without the Tree-SID. */
	if (mvpn_policy_selection(&instance->config) != MVPN_SELECT_INSTALLED_ROUTE &&
	    !mvpn_tunnel_listen(instance, route, &route->attrs->nexthop, &wish) &&
	    wish.key.assignment == MVPN_ASSIGNED_COMMON)
		entry->from |= MVPN_FROM_INCLUSIVE;
}

static void receive_from(struct mvpn_flow *flow, const struct ipaddr *pe,
			 struct mvpn_flow_entry *entry)
{
	struct mvpn_receiving *receiving = &flow->receiving;
	struct mvpn_agenda *agenda = &flow->instance->router->agenda;
	bool same_upstream = ipaddr_is_same(&receiving->upstream, pe);
	struct mvpn_match match = mvpn_receive_match(flow, pe);
	struct mvpn_termination_state *termination;
	bool unbuilt;

	if (!same_upstream)
		forget_upstream(receiving);
	receiving->upstream = *pe;
	termination = answer_match(flow, match);
	unbuilt = accept_selective(flow, match.reception, termination);

	if (unbuilt || (termination && !receiving->selective && same_upstream))
		receiving->inclusive_until =
			mvpn_after(agenda, flow->instance->config.switch_parents_delay);
	receiving->selective = termination;
	entry->from_root = receiving->tree_root;
	entry->from_termination = receiving->accepted ? receiving->accepted->id : 0;
	/* Where the tunnel goes on into another region, it comes under the stitch's label. */
	if (receiving->accepted && mvpn_is_border(flow->instance))
		entry->from_root = *pe;
	/* Afterwards, what comes on the inclusive tunnel is from the wrong PE (RFC 6513 9.1.1). */
	if ((!termination || !mvpn_task_reached(agenda, &flow->task, receiving->inclusive_until)) &&
	    !mvpn_accept_segment(flow, entry))
		accept_inclusive(flow, entry);
	entry->present = true;
}

/* RFC 6514 section 11.1.1. A Shared Tree Join has the RP in the source's place. */
static void receive_source(struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	const struct mvpn_candidate *upstream =
		mvpn_source_select(flow->source, &flow->selector.group);
	struct mvpn_nlri join =
		mvpn_selector_nlri(&flow->selector, mvpn_flow_any_source(flow)
							    ? MVPN_ROUTE_SHARED_JOIN
							    : MVPN_ROUTE_SOURCE_JOIN);

	join.source = flow->source->address;
	mvpn_join_set(flow->instance, &flow->receiving.join, join, upstream);
	receive_from(flow, &upstream->pe, entry);
}

/* A flow that takes what any tunnel brings must not get it from two parents. */
static void drop_answer(struct mvpn_flow *flow, struct mvpn_answer *old, bool wanted)
{
	struct mvpn_termination_state *termination = old->termination;

	mvpn_advert_clear(flow->instance->router, &old->route);
	mvpn_termination_assign(&old->termination, NULL);
	/* We prune a PIM tree ourselves, but not while its root may be moving the flow. */
	if (termination && !wanted && mvpn_is_pim_termination(&termination->key))
		mvpn_termination_expire(termination);
	/* A tree has no parent but its root, which sends on one tunnel at a time. */
	if (!termination || termination->users || IS_IPADDR_NONE(&termination->key.parent))
		return;
	for (uint32_t i = 0; i < flow->receiving.answer_count; i++) {
		const struct mvpn_termination_state *now = flow->receiving.answers[i].termination;

		if (now && ipaddr_is_same(&now->key.root, &termination->key.root) &&
		    !IS_IPADDR_NONE(&now->key.parent) &&
		    !ipaddr_is_same(&now->key.parent, &termination->key.parent))
			mvpn_termination_switch(termination,
						(struct mvpn_switching){ .no_delivery = true });
	}
}

void mvpn_receive_update(struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	struct mvpn_receiving *receiving = &flow->receiving;
	struct mvpn_router *router = flow->instance->router;
	struct mvpn_answer *old = receiving->answers;
	uint32_t old_count = receiving->answer_count;
	bool wanted = true;

	/* The old answers go last, so that a route which is still needed never leaves BGP. */
	receiving->answers = NULL;
	receiving->answer_count = 0;
	if (flow->role == MVPN_FLOW_REMOTE_SOURCE) {
		receive_source(flow, entry);
	} else if (flow->role == MVPN_FLOW_FOLLOWING) {
		mvpn_advert_clear(router, &receiving->join);
		receive_from(flow, &flow->pim->root, entry);
	} else if (flow->role == MVPN_FLOW_BIDIR && (entry->ports.count || flow->held) &&
		   mvpn_instance_family(flow->instance, flow->selector.afi)) {
		mvpn_bidir_join(flow);
		mvpn_receive_answer_roots(flow, mvpn_bidir_is_answer);
	} else if (flow->role == MVPN_FLOW_BRIDGED) {
		wanted = mvpn_evi_answer(flow);
	} else {
		mvpn_advert_clear(router, &receiving->join);
		forget_upstream(receiving);
		wanted = false;
	}
	for (uint32_t i = 0; i < old_count; i++)
		drop_answer(flow, &old[i], wanted);
	XFREE(MTYPE_ANSWERS, old);
}
