// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, SELECTIVE, "MVPN selective tunnel");

static bool is_all_flows(const struct mvpn_selector *selector)
{
	return IS_IPADDR_NONE(&selector->source) && IS_IPADDR_NONE(&selector->group) &&
	       !selector->all_bidir;
}

/* Under MVPN-RPL the (*,*) route has a label of its own (C-multicast draft section 2.1.2.1). */
static struct mvpn_termination_state *own_termination(const struct mvpn_selective *selective,
						      const struct mvpn_tunnel_ops *ops)
{
	struct mvpn_instance *instance = selective->instance;

	if (!ops || !ops->listen || !is_all_flows(&selective->selector) ||
	    !instance->config.bidir_count || instance->config.bidir_leaf_routes)
		return NULL;
	return ops->listen(instance, selective->tunnel.encap, selective->selector.afi,
			   &instance->router->address, &MVPN_ANY);
}

/* C-multicast draft section 2.1.2.2: the route only names the tree of a bidirectional group. */
static bool has_joins_as_leaves(const struct mvpn_selective *selective)
{
	const struct mvpn_instance_config *config = &selective->instance->config;
	const struct mvpn_selector *flows = &selective->selector;

	return !mvpn_rooted_prunes(&selective->rooted) &&
	       selective->rooted.ops->joins_name_leaves && flows->afi != AFI_L2VPN &&
	       !config->bidir_leaf_routes && IS_IPADDR_NONE(&flows->source) &&
	       !IS_IPADDR_NONE(&flows->group) && mvpn_policy_bidir(config, &flows->group);
}

static struct mvpn_nlri route_for(const struct mvpn_instance *instance,
				  const struct mvpn_selector *selector)
{
	struct mvpn_nlri nlri = mvpn_selector_nlri(selector, MVPN_ROUTE_SPMSI);

	nlri.rd = instance->family[mvpn_family(selector->afi)].rd;
	nlri.ethernet_tag = instance->evi.ethernet_tag;
	nlri.originator = instance->router->address;
	return nlri;
}

/* RFC 6514 section 12.1, RFC 8534 sections 2 and 4 */
static void update_route(struct mvpn_selective *selective, const struct mvpn_vpn_family *family)
{
	struct mvpn_router *router = selective->instance->router;
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(selective->tunnel.type);
	struct mvpn_nlri nlri = route_for(selective->instance, &selective->selector);
	struct mvpn_draft draft;

	mvpn_termination_assign(&selective->termination,
				family ? own_termination(selective, ops) : NULL);
	if (!family) {
		mvpn_advert_clear(router, &selective->route);
		return;
	}
	mvpn_rooted_set(&selective->rooted, selective->instance, &selective->task,
			&selective->tunnel, &nlri, "");
	if (mvpn_termination_pending(selective->termination) || selective->rooted.pending)
		return;
	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add_all(&draft, family->export);
	mvpn_rooted_describe(&selective->rooted, selective->termination, &draft);
	draft.attrs.has_pmsi = true;
	if (mvpn_rooted_needs_leaves(&selective->rooted) && !has_joins_as_leaves(selective))
		draft.attrs.pmsi.flags |= MVPN_PMSI_LEAF_INFO;
	if (selective->per_flow)
		draft.attrs.pmsi.flags |= MVPN_PMSI_LEAF_FLAGS;
	mvpn_advert_set(router, &selective->route, &nlri, &draft.attrs);
}

/* RFC 7988 section 10: until a leaf accepts its new parent's label, it needs the old one's copies.
 */
static bool learn_leaf(struct mvpn_selective *selective, const struct mvpn_rib_path *route)
{
	struct mvpn_instance *instance = selective->instance;
	struct mvpn_agenda *agenda = &instance->router->agenda;
	struct mvpn_leaf now = mvpn_leaf_of(instance, route);
	const struct mvpn_leaf *old = mvpn_leaves_find(&selective->leaves, &now);

	if (!old || old->problem || old->stand_in || now.problem)
		return mvpn_leaf_set(&selective->leaves, now);
	if (memcmp(&old->branch, &now.branch, sizeof(now.branch)) == 0) {
		now.former = old->former;
		now.former_until = old->former_until;
	} else if (ipaddr_cmp(&old->via, &now.via) != 0) {
		now.former = old->branch;
		now.former_until = mvpn_after(agenda, instance->config.parent_continues);
	}
	if (now.former_until && mvpn_task_reached(agenda, &selective->task, now.former_until))
		now.former_until = 0;
	return mvpn_leaf_set(&selective->leaves, now);
}

/* RFC 9572 section 4: without a Leaf A-D route, the IMET route gives the branch. */
static bool learn_stand_in(struct mvpn_selective *selective, const struct mvpn_rib_path *imet)
{
	struct mvpn_leaf now = { .address = imet->nlri.originator };
	const struct mvpn_leaf *leaf = mvpn_leaves_find(&selective->leaves, &now);

	if (leaf && leaf->seen)
		return false;
	now.problem = mvpn_path_branch(imet, &now.branch);
	now.member = now.per_flow = now.stand_in = true;
	return mvpn_leaf_set(&selective->leaves, now);
}

static bool learn_joins(struct mvpn_selective *selective)
{
	struct mvpn_instance *instance = selective->instance;
	struct mvpn_query joins = mvpn_bidir_joins(&selective->selector);
	const struct mvpn_rib_path *join;
	bool changed = false;

	while ((join = mvpn_query_next(instance, &joins))) {
		struct mvpn_leaf now = { .address = mvpn_bidir_originator(instance, join),
					 .problem = "a join gives no label",
					 .stand_in = true };
		const struct mvpn_leaf *leaf = mvpn_leaves_find(&selective->leaves, &now);

		if (!(leaf && leaf->seen) &&
		    !ipaddr_is_same(&now.address, &instance->router->address))
			changed |= mvpn_leaf_set(&selective->leaves, now);
	}
	return changed;
}

/*
 * RFC 7988 section 10: a leaf that withdrew may be changing parents, and gets its copies for a
 * while yet. Not one that has left the VPN, whose label may soon mean something else.
 * A tree is pruned at once (RFC 10018 section 3.2.2.2), unless flows have yet to move off it.
 * They may stay after all, and the leaf then needs time to return.
 */
static bool leaf_lingers(void *owner, struct mvpn_leaf *leaf)
{
	struct mvpn_selective *selective = owner;
	struct mvpn_instance *instance = selective->instance;
	struct mvpn_agenda *agenda = &instance->router->agenda;

	if (leaf->member && !mvpn_rib_member(instance, selective->selector.afi, &leaf->address))
		return false;
	if (!leaf->until && !selective->leaving && mvpn_rooted_is_tree(&selective->rooted))
		return false;
	if (!leaf->until)
		leaf->until = mvpn_after(agenda, instance->config.parent_continues);
	if (selective->leaving || leaf->stand_in)
		return selective->leaving;
	return !mvpn_task_reached(agenda, &selective->task, leaf->until);
}

/* Returns whether they have changed. */
static bool update_leaves(struct mvpn_selective *selective, bool keep)
{
	struct mvpn_query answers = mvpn_query(MVPN_ROUTE_LEAF, &selective->selector, NULL);
	const struct mvpn_rib_path *route;
	bool changed = false;

	while (keep && (route = mvpn_query_next(selective->instance, &answers)))
		changed |= learn_leaf(selective, route);
	if (keep && selective->selector.afi == AFI_L2VPN)
		changed |= mvpn_evi_stand_ins(selective, learn_stand_in);
	if (keep && has_joins_as_leaves(selective))
		changed |= learn_joins(selective);
	return mvpn_leaves_sweep(&selective->leaves, keep ? leaf_lingers : NULL, selective) ||
	       changed;
}

static void update_list(struct mvpn_selective *selective)
{
	mvpn_list_set(selective->instance, &selective->list,
		      mvpn_leaves_reach(&selective->leaves, &selective->rooted));
}

static void selective_update(struct mvpn_selective *selective)
{
	struct mvpn_instance *instance = selective->instance;
	const struct mvpn_selector *selector = &selective->selector;
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, selector->afi);
	bool advertised = family && (selective->wanted || selective->standing);
	bool was_tree = mvpn_rooted_is_tree(&selective->rooted);
	bool was_unbuilt = selective->rooted.unbuilt;
	bool carries, leaves_changed, tree;

	update_route(selective, advertised ? family : NULL);
	tree = mvpn_rooted_is_tree(&selective->rooted);
	carries = advertised && selective->rooted.ops && !selective->rooted.problem;
	if (carries != selective->carries)
		selective->carries_since = instance->router->agenda.now;
	if (carries != selective->carries || advertised != selective->advertised ||
	    tree != was_tree || (was_unbuilt && !selective->rooted.unbuilt))
		mvpn_flows_touch(instance, selector);
	selective->carries = carries;
	selective->advertised = advertised;
	leaves_changed = update_leaves(selective, true);
	/* A tree has to know its leaves before any flow uses it. */
	if (tree || was_tree || (leaves_changed && selective->list.id))
		update_list(selective);
	if (!leaves_changed)
		return;
	/* Only the flows that make lists of their own from these leaves need to hear of it. */
	if (selective->per_flow || !IS_IPADDR_NONE(&selector->group) || selector->afi == AFI_L2VPN)
		mvpn_flows_touch(instance, selector);
	else
		mvpn_any_source_flows_touch(instance);
	if (selective->per_flow)
		mvpn_queue(instance->router, &instance->warnings_task);
}

static void selective_run(struct mvpn_task *task)
{
	struct mvpn_selective *selective = container_of(task, struct mvpn_selective, task);
	struct mvpn_instance *instance = selective->instance;

	if (selective->wanted || selective->users || selective->standing) {
		selective_update(selective);
		return;
	}
	update_route(selective, NULL);
	mvpn_rooted_close(&selective->rooted);
	update_leaves(selective, false);
	mvpn_list_clear(instance, &selective->list);
	mvpn_selectives_del(&instance->selectives, selective);
	XFREE(MTYPE_SELECTIVE, selective);
}

struct mvpn_selective *mvpn_selective_find(struct mvpn_instance *instance,
					   const struct mvpn_selector *selector)
{
	struct mvpn_selective key;

	key.selector = *selector;
	return mvpn_selectives_find(&instance->selectives, &key);
}

struct mvpn_selective *mvpn_selective_get(struct mvpn_instance *instance,
					  const struct mvpn_selector *selector)
{
	struct mvpn_selective *selective = mvpn_selective_find(instance, selector);

	if (selective)
		return selective;
	selective = XCALLOC(MTYPE_SELECTIVE, sizeof(*selective));
	selective->task = mvpn_task(MVPN_STAGE_SELECTIVE, selective_run);
	selective->instance = instance;
	selective->selector = *selector;
	mvpn_leaves_init(&selective->leaves);
	mvpn_selectives_add(&instance->selectives, selective);
	update_leaves(selective, true);
	return selective;
}

void mvpn_selective_use(struct mvpn_selective **slot, struct mvpn_selective *selective)
{
	struct mvpn_selective *old = *slot;

	*slot = selective;
	if (selective)
		selective->users++;
	if (old && --old->users == 0)
		mvpn_queue(old->instance->router, &old->task);
}

void mvpn_selective_leaving(struct mvpn_selective *selective, bool leaving)
{
	selective->leaving += leaving ? 1 : -1;
	if (!selective->leaving)
		mvpn_queue(selective->instance->router, &selective->task);
}

void mvpn_selective_unwant(struct mvpn_selective **slot)
{
	struct mvpn_selective *selective = *slot;
	struct mvpn_instance *instance;

	*slot = NULL;
	if (!selective || --selective->wanted)
		return;
	instance = selective->instance;
	instance->selective_count--;
	selective_update(selective);
	mvpn_queue(instance->router, &selective->task);
	mvpn_send_admit_next(instance);
}

/* The first flow to ask after a change of configuration decides, so that flows cannot fight. */
static void shape(struct mvpn_selective *selective, struct mvpn_tunnel_config tunnel, bool per_flow)
{
	selective->generation = selective->instance->generation;
	selective->tunnel = tunnel;
	if (selective->per_flow != per_flow)
		mvpn_flows_touch(selective->instance, &selective->selector);
	selective->per_flow = per_flow;
	selective_update(selective);
}

bool mvpn_selective_existed(const struct mvpn_instance *instance,
			    const struct mvpn_selector *selector)
{
	struct mvpn_query answers = mvpn_query(MVPN_ROUTE_LEAF, selector, NULL);
	bool wildcard = IS_IPADDR_NONE(&selector->source) || IS_IPADDR_NONE(&selector->group);
	struct mvpn_nlri nlri = route_for(instance, selector);
	const struct mvpn_rib_path *answer;

	if (mvpn_advert_is_inherited(instance->router, &nlri))
		return true;
	/* With the per-flow flag, one for a single flow answers some wildcard route. */
	while ((answer = mvpn_query_next(instance, &answers)))
		if (wildcard || !(answer->attrs->pmsi.flags & MVPN_PMSI_LEAF_INFO_PER_FLOW))
			return true;
	return false;
}

/* Until such a route is gone, its leaves refuse what comes on the inclusive tunnel. */
void mvpn_selectives_recovered(struct mvpn_instance *instance)
{
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		struct mvpn_query answers =
			mvpn_query_type(MVPN_ROUTE_LEAF, mvpn_instance_afi(instance, i));
		const struct mvpn_rib_path *answer;

		while ((answer = mvpn_query_next(instance, &answers))) {
			struct mvpn_nlri answered = mvpn_answered_nlri(&answer->nlri);

			mvpn_advert_disown(instance->router, &answered);
		}
	}
	mvpn_send_admit_next(instance);
}

/* If bgpd has restarted too, nothing tells of a tree that draws no Leaf A-D routes. */
static bool may_have_existed(const struct mvpn_instance *instance,
			     const struct mvpn_selector *selector, uint8_t type)
{
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(type);
	bool by_joins = selector->afi == AFI_L2VPN || IS_IPADDR_NONE(&selector->source);

	if (mvpn_selective_existed(instance, selector))
		return true;
	return !mvpn_adverts_count(&instance->router->inherited_adverts) && ops && ops->tree &&
	       (!ops->tree->needs_leaves || (ops->joins_name_leaves && by_joins));
}

bool mvpn_selective_want(struct mvpn_selective **slot, struct mvpn_instance *instance,
			 const struct mvpn_selector *selector, struct mvpn_tunnel_config tunnel,
			 bool per_flow)
{
	struct mvpn_selective *selective = mvpn_selective_find(instance, selector);
	bool first = !selective || !selective->wanted;

	if (*slot != selective)
		mvpn_selective_unwant(slot);
	/* After a restart, the flows that had tunnels get them back before any other gets one. */
	if (instance->selective_count + first > instance->config.selective_limit ||
	    (first && mvpn_session_recovering(instance->router) &&
	     !may_have_existed(instance, selector, tunnel.type))) {
		mvpn_selective_unwant(slot);
		return false;
	}
	if (!*slot) {
		selective = *slot = mvpn_selective_get(instance, selector);
		selective->wanted++;
		instance->selective_count += first;
	}
	if (first || selective->generation != instance->generation)
		shape(selective, tunnel, per_flow);
	return true;
}

struct mvpn_selective *mvpn_selective_match(struct mvpn_instance *instance,
					    const struct mvpn_selector *flow)
{
	struct mvpn_selector selectors[MVPN_MATCHES];

	mvpn_policy_matches(&instance->config, flow, selectors);
	for (int i = 0; i < MVPN_MATCHES; i++) {
		struct mvpn_selective *selective = mvpn_selective_find(instance, &selectors[i]);

		if (selective && selective->carries)
			return selective;
	}
	return NULL;
}

const struct mvpn_leaf *mvpn_selective_leaf(const struct mvpn_selective *selective,
					    const struct ipaddr *address)
{
	return selective ? mvpn_leaf_find(&selective->leaves, address) : NULL;
}

uint32_t mvpn_selective_list(struct mvpn_selective *selective)
{
	if (!selective->list.id)
		update_list(selective);
	return selective->list.id;
}

void mvpn_selective_touch(struct mvpn_instance *instance, const struct mvpn_selector *selector)
{
	struct mvpn_selective *selective = mvpn_selective_find(instance, selector);

	if (selective)
		mvpn_queue(instance->router, &selective->task);
}

void mvpn_selectives_touch(struct mvpn_instance *instance)
{
	struct mvpn_selective *selective;

	frr_each (mvpn_selectives, &instance->selectives, selective)
		mvpn_queue(instance->router, &selective->task);
}

static void update_standing(struct mvpn_instance *instance, const struct mvpn_selector *selector)
{
	const struct mvpn_selective_rule *rule =
		mvpn_policy_standing(&instance->config, selector->all_bidir
								? MVPN_WILDCARD_ALL_BIDIR
								: MVPN_WILDCARD_ALL);
	struct mvpn_selective *selective = mvpn_selective_find(instance, selector);

	if (rule && mvpn_instance_family(instance, selector->afi)) {
		selective = mvpn_selective_get(instance, selector);
		selective->standing = true;
		shape(selective, rule->tunnel, rule->per_flow_tracking);
	} else if (selective) {
		selective->standing = false;
		selective_update(selective);
		mvpn_queue(instance->router, &selective->task);
	}
}

void mvpn_selectives_update_standing(struct mvpn_instance *instance)
{
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		update_standing(instance,
				&(struct mvpn_selector){ mvpn_instance_afi(instance, i), false });
		update_standing(instance,
				&(struct mvpn_selector){ mvpn_instance_afi(instance, i), true });
	}
}
