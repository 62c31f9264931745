// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * "show mvpn why": walks the chain from a receiver to the packet counters as far as it goes on
 * this router. The first broken link is the answer.
 */
#include <zebra.h>

#include "lib-ext/zapi/pim_tree.h"
#include "mvpnd/core/bidir.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/pim_tree.h"
#include "mvpnd/northbound/why.h"
#include "mvpnd/query.h"

static const char *const verdict_names[] = { "ok", "warning", "broken" };

bool mvpn_why_say(struct why *why, const char *step, enum verdict verdict, const char *format, ...)
{
	struct json_object *json = mvpn_json_add_row(why->steps);
	bool goes_on = verdict != BROKEN;
	char text[WHY_TEXT_SIZE];
	va_list arguments;

	if (why->incoming && !goes_on)
		verdict = DOUBT;
	va_start(arguments, format);
	vsnprintfrr(text, sizeof(text), format, arguments);
	va_end(arguments);
	json_object_string_add(json, "step", step);
	json_object_string_add(json, "state", verdict_names[verdict]);
	json_object_string_add(json, "text", text);
	if (verdict > why->verdict) {
		why->verdict = verdict;
		strlcpy(why->reason, text, sizeof(why->reason));
	}
	return goes_on;
}

static void say_warning(void *why, const char *text)
{
	say(why, "instance", DOUBT, "%s", text);
}

static bool check_instance(struct why *why)
{
	const char *problem = mvpn_router_problem();

	if (problem)
		return say(why, "instance", BROKEN, "%s", problem);
	if (!why->instance || !why->instance->configured)
		return say(why, "instance", BROKEN,
			   "there is no such instance; \"show mvpn\" lists those that there are");
	if (!why->instance->active)
		return say(why, "instance", BROKEN, "zebra has not given the instance a number");
	if (mvpn_bgpd_problem())
		say(why, "instance", DOUBT, "%s", mvpn_bgpd_problem());
	mvpn_warnings_each(why->instance, say_warning, why);
	return true;
}

static bool check_receivers(struct why *why, const struct ipaddr *source,
			    const struct ipaddr *group)
{
	struct mvpn_instance *instance = why->instance;
	struct mvpn_flow *any = mvpn_flow_find(instance, &MVPN_ANY, group), *flow = any;
	bool bidir = mvpn_policy_bidir(&instance->config, group);

	if (!bidir && !IS_IPADDR_NONE(source))
		flow = mvpn_flow_find(instance, source, group) ?: any;
	why->flow = flow;
	if (!mvpn_is_routed_group(group))
		return say(why, "receiver", BROKEN,
			   "%pIA is link-local or not multicast, and never leaves its link", group);
	if (instance->config.customer_pim && !bidir && !mvpn_why_pim_receivers(why, source, group))
		return false;
	flow = why->flow;
	if (flow && flow->role == MVPN_FLOW_NO_MODE)
		return say(why, "receiver", BROKEN,
			   "%s joined the group for any source, but it is not in a \"bidir\" or "
			   "\"asm-without-rp\" range here; configure one or \"customer-pim\", or "
			   "join for a source",
			   flow->members.count ? "a host" : "another PE");
	if (!mvpn_why_ports(why, group))
		return false;
	if (!flow || flow->role == MVPN_FLOW_IDLE)
		return say(why, "receiver", BROKEN,
			   "no host on a port of this PE has joined it, and no other PE has sent a "
			   "join; see \"show mvpn port\" on the receiver's PE");
	if (flow->entry.ports.count >= MVPN_FLOW_PORTS_MAX)
		say(why, "receiver", DOUBT, "a flow reaches no more than %d ports of one PE",
		    MVPN_FLOW_PORTS_MAX);
	if (flow->joined)
		say(why, "receiver", FINE, "another PE has sent a join");
	return true;
}

static bool check_local_source(struct why *why)
{
	const struct mvpn_source_state *source = why->flow->source;

	say(why, "upstream", FINE, "the source is behind port %s", mvpn_name_of_port(source->port));
	if (!why->flow->joined || source->announced_locally)
		return true;
	return say(why, "upstream", BROKEN,
		   "this PE announces no VPN route to %pIA, so it ignores joins for it; announce "
		   "the source's prefix in BGP",
		   &source->address);
}

static bool check_upstream(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	const struct mvpn_source_state *source = flow->source;
	struct prefix route;

	if (flow->role == MVPN_FLOW_BIDIR)
		return say(why, "upstream", FINE,
			   "the group is bidirectional: any port and any PE may send");
	if (why->instance->config.customer_pim && !mvpn_why_pim_upstream(why))
		return false;
	if (flow->role == MVPN_FLOW_FOLLOWING || flow->role == MVPN_FLOW_OFF_SHARED_TREE)
		return true;
	route = mvpn_host_prefix(&source->address);
	route.prefixlen = source->prefixlen;
	apply_mask(&route);
	switch (flow->role) {
	case MVPN_FLOW_LOCAL_SOURCE:
		return check_local_source(why);
	case MVPN_FLOW_NOT_OURS:
		return say(why, "upstream", BROKEN,
			   "another PE joined %pIA here, but no port of the instance leads to it; "
			   "is \"mvpn instance\" configured on the source's interface, and is it "
			   "up?",
			   &source->address);
	case MVPN_FLOW_WAITING:
		return say(why, "upstream", BROKEN, "the routes to %pIA are not known: %s",
			   &source->address, mvpn_bgpd_problem() ?: "bgpd is looking them up");
	case MVPN_FLOW_NO_ROUTE:
		return say(why, "upstream", BROKEN,
			   "no port of the instance and no VPN route that it imports leads to "
			   "%pIA; "
			   "check that the source's PE announces it, with a route target imported "
			   "here",
			   &source->address);
	case MVPN_FLOW_NO_ROUTE_IMPORT:
		return say(why, "upstream", BROKEN,
			   "the VPN route %pFX from %pIA has no VRF Route Import community; is "
			   "MVPN "
			   "enabled on that PE?",
			   &route, &source->candidates[source->count - 1].pe);
	default:
		return say(why, "upstream", FINE, "the VPN route %pFX leads to PE %pIA (1 of %u)",
			   &route, &flow->receiving.upstream, source->count);
	}
}

static bool check_join(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	char text[MVPN_NLRI_STRLEN];

	if (flow->receiving.join)
		return say(why, "join", FINE, "this PE has sent %s",
			   mvpn_nlri_str(&flow->receiving.join->nlri, text));
	if (flow->role == MVPN_FLOW_REMOTE_SOURCE && why->instance->config.joins_follow_routes)
		return say(why, "join", BROKEN,
			   "no A-D route has come from PE %pIA or its AS, and \"follow-ad-routes\" "
			   "needs one",
			   &flow->receiving.upstream);
	if (flow->role == MVPN_FLOW_BIDIR && flow->entry.ports.count)
		return say(why, "join", BROKEN, "this PE has no RD and route targets to join with");
	return true;
}

static bool check_label(struct why *why, const struct mvpn_termination_state *termination,
			const char *tunnel)
{
	if (!termination->id)
		return say(why, "tunnel", BROKEN, "this PE has no label or SID for the %s: %s",
			   tunnel, termination->error ?: "zebra has not given one yet");
	if (termination->key.encap == MVPN_ENCAP_SRV6)
		return say(why, "tunnel", FINE, "it arrives on the %s, for SID %pI6", tunnel,
			   &termination->service.sid);
	return say(why, "tunnel", FINE, "it arrives on the %s, under label %u", tunnel,
		   termination->label);
}

static bool check_answer(struct why *why, const struct mvpn_rib_path *route)
{
	const struct mvpn_receiving *receiving = &why->flow->receiving;
	struct ipaddr parent = mvpn_path_parent(route);

	if (!receiving->selective)
		return say(why, "tunnel", BROKEN,
			   "another instance on this PE has joined the selective tunnel of PE "
			   "%pIA, "
			   "and only one can",
			   &receiving->upstream);
	if (!mvpn_is_first_segment(route))
		say(why, "tunnel", FINE, "border router %pIA roots its last segment", &parent);
	return check_label(why, receiving->answers[0].termination, "selective tunnel");
}

static bool check_incoming_tunnel(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	const struct ipaddr *pe = &flow->receiving.upstream;
	const struct mvpn_rib_path *selective = mvpn_receive_match(flow, pe).reception;
	const struct mvpn_rib_path *route =
		selective ?: mvpn_rib_member(why->instance, flow->selector.afi, pe);
	const struct mvpn_inclusive *inclusive =
		&why->instance->inclusive[mvpn_family(flow->selector.afi)];
	bool result;

	if (!selective && mvpn_why_segment(why, &result))
		return result;
	if (!route)
		return say(why, "tunnel", BROKEN,
			   "no A-D route has come from PE %pIA; is \"address-family %s mvpn\" "
			   "active "
			   "all the way to it, and do the route targets match?",
			   pe, flow->selector.afi == AFI_IP ? "ipv4" : "ipv6");
	if (route->attrs->pmsi.type == MVPN_TUNNEL_NONE)
		return say(why, "tunnel", BROKEN,
			   "PE %pIA has no inclusive tunnel, and no selective one for this flow",
			   pe);
	if (!mvpn_tunnel_ops(route->attrs->pmsi.type))
		return say(why, "tunnel", BROKEN,
			   "PE %pIA sends on a tunnel of type %u (%s), which this PE cannot use",
			   pe, route->attrs->pmsi.type,
			   mvpn_tunnel_type_str(route->attrs->pmsi.type));
	if (mvpn_path_is_tree(route))
		return mvpn_why_joined_tree(why, route, selective ? "selective" : "inclusive");
	if (selective)
		return check_answer(why, selective);
	if (!inclusive->termination)
		return say(why, "tunnel", BROKEN,
			   "PE %pIA sends on its inclusive tunnel, and this PE has "
			   "\"inclusive-tunnel %s\"",
			   pe, mvpn_tunnel_type_str(why->instance->config.inclusive.type));
	return check_label(why, inclusive->termination, "inclusive tunnel");
}

static bool check_outgoing_tunnel(struct why *why)
{
	const struct mvpn_sending *sending = &why->flow->sending;
	char text[MVPN_SELECTOR_STRLEN];

	if (sending->refused)
		say(why, "tunnel", DOUBT,
		    "\"selective-tunnel-limit\" keeps it from its own tunnel");
	if (sending->wanted && sending->wanted != sending->selective &&
	    sending->wanted->rooted.unbuilt)
		say(why, "tunnel", DOUBT,
		    "it waits for its selective tree to be built; see \"show mvpn sr-p2mp\"");
	if (sending->wanted && sending->wanted->rooted.problem)
		say(why, "tunnel", DOUBT, "it cannot take its selective tunnel: %s",
		    sending->wanted->rooted.problem);
	switch (sending->carrier) {
	case MVPN_CARRIER_INCLUSIVE:
		return say(why, "tunnel", FINE, "it leaves on the inclusive tunnel");
	case MVPN_CARRIER_SELECTIVE:
		return say(why, "tunnel", FINE, "it leaves on the selective tunnel %s",
			   mvpn_selector_str(&sending->selective->selector, text));
	case MVPN_CARRIER_JOINS:
		return say(why, "tunnel", FINE, "it goes straight to the PEs that joined");
	default:
		return say(why, "tunnel", BROKEN,
			   "the instance has no inclusive tunnel, and no selective one takes this "
			   "flow; configure \"selective-tunnel all\"");
	}
}

static void say_no_copy(struct why *why, const struct ipaddr *pe, const char *problem)
{
	say(why, "leaves", DOUBT, "PE %pIA gets no copy: %s", pe, problem);
}

bool mvpn_why_pruned_leaf(struct why *why, const struct ipaddr *pe)
{
	const struct mvpn_rooted *rooted = mvpn_send_tunnel(why->flow);

	if (!rooted || !mvpn_rooted_is_pruned_tree(rooted))
		return false;
	if (mvpn_rooted_unreachable(rooted, pe))
		say_no_copy(why, pe, mvpn_rooted_unreachable(rooted, pe));
	return true;
}

static void check_joined_pes(struct why *why)
{
	struct mvpn_query joins = mvpn_bidir_joins(&why->flow->selector);
	const struct mvpn_rib_path *join;
	struct mvpn_branch branch;

	while ((join = mvpn_query_next(why->instance, &joins))) {
		struct ipaddr pe = mvpn_bidir_originator(why->instance, join);
		const struct mvpn_leaf *leaf =
			mvpn_selective_leaf(why->flow->sending.selective, &pe);

		if (!mvpn_why_pruned_leaf(why, &pe) &&
		    !mvpn_bidir_branch(why->instance, join, &pe, &branch) &&
		    (!leaf || leaf->problem))
			say_no_copy(why, &pe,
				    leaf ? leaf->problem
					 : "it has given no label, by its own or a Leaf A-D route");
	}
}

static bool check_leaves(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, flow->selector.afi);
	uint32_t count = mvpn_send_list(flow)->branches.count;
	const struct mvpn_rib_path *route;
	const struct mvpn_leaf *leaf;
	struct mvpn_branch branch;

	if (flow->role == MVPN_FLOW_BIDIR) {
		check_joined_pes(why);
	} else if (flow->sending.selective) {
		frr_each (mvpn_leaves_const, &flow->sending.selective->leaves, leaf)
			if (!mvpn_why_pruned_leaf(why, &leaf->address) && leaf->problem)
				say_no_copy(why, &leaf->address, leaf->problem);
	} else {
		while ((route = mvpn_query_next(why->instance, &members))) {
			struct ipaddr node = mvpn_path_node(route);

			if (!mvpn_why_pruned_leaf(why, &node) && mvpn_path_branch(route, &branch))
				say_no_copy(why, &route->nlri.originator,
					    mvpn_path_branch(route, &branch));
		}
	}
	if (count)
		return say(why, "leaves", FINE, "PEs that get a copy: %u", count);
	return say(why, "leaves", BROKEN, "the tunnel has no leaf that a copy can be sent to%s%s",
		   why->verdict == DOUBT ? "; " : "; see \"show mvpn tunnel\"", why->reason);
}

static bool is_pim(const struct mvpn_rooted *rooted)
{
	return rooted && rooted->ops && mvpn_tunnel_is_pim(rooted->ops->type);
}

static bool check_tunnels(struct why *why)
{
	const struct mvpn_rooted *rooted = mvpn_send_tunnel(why->flow);
	const struct mvpn_tree_use *use = rooted ? mvpn_rooted_tree_use(rooted) : NULL;

	if (why->flow->role == MVPN_FLOW_REMOTE_SOURCE || why->flow->role == MVPN_FLOW_FOLLOWING)
		return check_incoming_tunnel(why);
	if (why->flow->role == MVPN_FLOW_OFF_SHARED_TREE)
		return true;
	if (!why->flow->joined && why->flow->sending.carrier == MVPN_CARRIER_NONE)
		return say(why, "tunnel", FINE,
			   "no other PE has joined, so nothing goes into the backbone");
	if (is_pim(rooted))
		return check_outgoing_tunnel(why) && mvpn_why_own_pim_tree(why, rooted);
	return check_outgoing_tunnel(why) &&
	       (use ? mvpn_why_own_tree(why, use) : check_leaves(why));
}

static void hear_branch(struct why *why, const struct mvpn_branch_state *state)
{
	const struct mvpn_branch *branch = &state->branch;
	const struct ipaddr *to = why->tree ? &branch->node : &branch->endpoint;
	uint32_t count = why->tree ? mvpn_tree_active(why->tree)->config.count
				   : mvpn_send_list(why->flow)->branches.count;

	if (!*state->error && mvpn_is_pim_branch(branch))
		return;
	if (!*state->error) {
		say(why, "next-hop", FINE, "%pIA is reached by %pIA on %s", to, &state->nexthop,
		    ifindex2ifname(state->ifindex, VRF_DEFAULT));
		if (state->color)
			say(why, "next-hop", FINE, "%pIA: it follows the policy of color %u", to,
			    state->color);
		else if (branch->colors[0])
			say(why, "next-hop", DOUBT,
			    "%pIA gets best effort: no policy of color %u is up", &branch->node,
			    branch->colors[0]);
		return;
	}
	why->unsent++;
	say(why, "next-hop", why->unsent == count ? BROKEN : DOUBT, "no copy goes to %pIA: %s", to,
	    state->error);
}

static void hear_counters(struct why *why, const struct mvpn_flow_counters *counters)
{
	if (*counters->error) {
		say(why, "fib", BROKEN, "zebra has not installed it: %s", counters->error);
		return;
	}
	say(why, "fib", FINE, "installed; packets so far: %" PRIu64, counters->packets);
	if (counters->wrong_incoming)
		say(why, "drops", counters->packets ? FINE : DOUBT,
		    "packets dropped for coming by another port or tunnel: %" PRIu64,
		    counters->wrong_incoming);
	/* In an EVI the source may just as well be behind another PE. */
	if (!counters->packets && !mvpn_is_evi(why->instance) &&
	    why->flow->role != MVPN_FLOW_OFF_SHARED_TREE)
		say(why, "fib", DOUBT, "no packet has arrived yet; %s",
		    !IS_IPADDR_NONE(&why->flow->receiving.upstream)
			    ? "ask the same on the upstream PE"
			    : "is the source sending, with a TTL that reaches across the VPN?");
}

/* The instance's counters do not tell flows apart, so they decide nothing. */
static void hear_drops(struct why *why, const struct mvpn_drop_counters *counters)
{
	for (int drop = 0; drop < MVPN_DROP_MAX; drop++)
		if (counters->drops[drop])
			say(why, "drops", FINE, "of all flows of the instance, %s: %" PRIu64,
			    mvpn_drop_str(drop), counters->drops[drop]);
}

static void hear(void *why, const struct mvpn_fib_record *record)
{
	if (record->kind == MVPN_FIB_BRANCH_STATE)
		hear_branch(why, &record->branch);
	else if (record->kind == MVPN_FIB_FLOW_COUNTERS)
		hear_counters(why, &record->counters);
	else if (record->kind == MVPN_FIB_DROPS)
		hear_drops(why, &record->drops);
}

static void check_fib(struct why *why)
{
	struct mvpn_fib_query *query = mvpn_fib_query_begin(hear, why);

	if (why->tree)
		mvpn_fib_ask_segment(query, &mvpn_tree_active(why->tree)->config.key);
	else
		mvpn_fib_ask_list(query, why->instance, why->flow->entry.list);
	mvpn_fib_ask_flow(query, why->flow);
	mvpn_fib_ask_drops(query, why->instance);
	if (!mvpn_fib_query_end(query))
		say(why, "fib", DOUBT, "zebra does not answer, so its FIB is not known");
}

static bool check_bridged_tunnel(struct why *why)
{
	const struct mvpn_rooted *rooted = mvpn_send_tunnel(why->flow);
	const struct mvpn_tree_use *use = rooted ? mvpn_rooted_tree_use(rooted) : NULL;

	if (is_pim(rooted))
		return check_outgoing_tunnel(why) && mvpn_why_own_pim_tree(why, rooted);
	return check_outgoing_tunnel(why) && (!use || mvpn_why_own_tree(why, use));
}

static bool check_chain(struct why *why, const struct ipaddr *source, const struct ipaddr *group)
{
	if (mvpn_is_evi(why->instance))
		return mvpn_why_evi(why, source, group) && check_bridged_tunnel(why);
	return check_receivers(why, source, group) && check_upstream(why) && check_join(why) &&
	       check_tunnels(why);
}

static void print_why(struct vty *vty, const struct why *why, const char *name,
		      const struct mvpn_selector *selector)
{
	static const char *const headlines[] = { "forwarded", "set up, but ", "not forwarded: " };
	char text[MVPN_SELECTOR_STRLEN];

	vty_out(vty, "%s %s: %s%s\n", name, mvpn_selector_str(selector, text),
		headlines[why->verdict], why->reason);
	for (size_t i = 0; i < json_object_array_length(why->steps); i++) {
		struct json_object *step = json_object_array_get_idx(why->steps, i);

		vty_out(vty, "  %-9s %-8s %s\n",
			json_object_get_string(json_object_object_get(step, "step")),
			json_object_get_string(json_object_object_get(step, "state")),
			json_object_get_string(json_object_object_get(step, "text")));
	}
}

int mvpn_show_why(struct vty *vty, const char *name, const struct ipaddr *source,
		  const struct ipaddr *group, bool as_json)
{
	struct mvpn_selector selector = { mvpn_afi(group), false, *source, *group };
	struct why why = {};
	struct json_object *json;

	if (!IS_IPADDR_NONE(source) && source->ipa_type != group->ipa_type) {
		vty_out(vty, "%% source %pIA and group %pIA are of different address families\n",
			source, group);
		return CMD_WARNING;
	}
	mvpnd_settle();
	why.instance = mvpn_instance_find(mvpnd_router, name);
	json = json_object_new_object();
	json_object_string_add(json, "instance", name);
	mvpn_json_add_selector(json, &selector);
	why.steps = mvpn_json_add_array(json, "steps");
	if (check_instance(&why) && !mvpn_why_border(&why, source, group) &&
	    check_chain(&why, source, group))
		check_fib(&why);
	json_object_boolean_add(json, "forwarded", why.verdict != BROKEN);
	if (why.verdict != FINE)
		json_object_string_add(json, "reason", why.reason);
	if (as_json)
		return vty_json(vty, json);
	print_why(vty, &why, name, &selector);
	json_object_free(json);
	return CMD_SUCCESS;
}
