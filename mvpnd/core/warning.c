// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

#define WARNING_SIZE 320

struct listener {
	mvpn_warning_fn each;
	void *arg;
};

static void PRINTFRR(2, 3) say(const struct listener *listener, const char *format, ...)
{
	char text[WARNING_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintfrr(text, sizeof(text), format, arguments);
	va_end(arguments);
	listener->each(listener->arg, text);
}

static void check_identity(const struct mvpn_instance *instance, const struct listener *listener)
{
	const struct mvpn_vpn_family *family = instance->family;

	if (*instance->rd_owner)
		say(listener, "its RD is already used by instance %s; configure another \"rd\"",
		    instance->rd_owner);
	else if (!family[0].has_rd && !family[1].has_rd && *instance->vrf)
		say(listener,
		    "it has no RD or no export route target; configure \"rd vpn export\" and "
		    "\"rt vpn both\" for vrf %s in BGP, or \"rd\" and \"route-target\" here",
		    instance->vrf);
	else if (!family[0].has_rd && !family[1].has_rd)
		say(listener, "it has no RD or no export route target; configure \"rd\" and "
			      "\"route-target\"");
	else if (!family[0].import.count && !family[1].import.count && !instance->global)
		say(listener, "it has no import route target, so it finds no other PE; configure "
			      "\"route-target import\"");
}

static const char *tunnel_problem(const struct mvpn_instance *instance)
{
	const struct mvpn_selective *selective;

	frr_each (mvpn_selectives_const, &instance->selectives, selective)
		if (selective->advertised && selective->rooted.problem)
			return selective->rooted.problem;
	return instance->inclusive[0].rooted.problem ?: instance->inclusive[1].rooted.problem;
}

static void check_tunnels(const struct mvpn_instance *instance, const struct listener *listener)
{
	const struct mvpn_instance_config *config = &instance->config;
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(config->inclusive.type);
	const struct mvpn_selective_rule *all = mvpn_policy_standing(config, MVPN_WILDCARD_ALL);
	const struct mvpn_termination_state *termination;

	if (mvpn_policy_selection(config) == MVPN_SELECT_INSTALLED_ROUTE && ops &&
	    !ops->tree /* RFC 7988 section 6 */ && !(all && all->tunnel.type != MVPN_TUNNEL_NONE))
		say(listener, "PEs may choose different upstream PEs for a dual-homed source, and "
			      "the inclusive tunnel cannot tell their copies apart; configure "
			      "\"selective-tunnel all\" on every PE");
	if (tunnel_problem(instance))
		say(listener, "one of its tunnels is not advertised: %s", tunnel_problem(instance));
	frr_each (mvpn_terminations_const, &instance->terminations, termination)
		if (termination->error && termination->users) {
			say(listener, "it has no label or SID to receive under: %s",
			    termination->error);
			break;
		}
}

/* A border router's inclusive tunnel is not for all members. */
static void check_reach(const struct mvpn_instance *instance, const struct listener *listener)
{
	for (int i = 0; i < MVPN_FAMILIES && !mvpn_is_border(instance); i++) {
		const struct mvpn_rooted *rooted = &instance->inclusive[i].rooted;
		struct mvpn_query members =
			mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, mvpn_instance_afi(instance, i));
		const struct mvpn_rib_path *member;

		while (mvpn_rooted_is_pruned_tree(rooted) && !rooted->problem && !rooted->pending &&
		       (member = mvpn_query_next(instance, &members))) {
			struct ipaddr node = mvpn_path_node(member);
			const char *problem = mvpn_rooted_unreachable(rooted, &node);

			if (problem) {
				say(listener, "its inclusive tunnel does not reach %pIA: %s", &node,
				    problem);
				return;
			}
		}
	}
}

/* RFC 8534 section 2 asks for this alert. */
static void check_tracking(const struct mvpn_instance *instance, const struct listener *listener)
{
	const struct mvpn_selective *selective;
	const struct mvpn_leaf *leaf;

	frr_each (mvpn_selectives_const, &instance->selectives, selective) {
		if (!selective->per_flow)
			continue;
		frr_each (mvpn_leaves_const, &selective->leaves, leaf)
			if (!leaf->per_flow && !leaf->until) {
				say(listener,
				    "PE %pIA does not support \"per-flow-tracking\", and gets "
				    "every "
				    "flow of the tunnel",
				    &leaf->address);
				return;
			}
	}
}

static void check_addpath(const struct mvpn_instance *instance, const struct listener *listener)
{
	const uint16_t *lacking = instance->router->speaker.peers_without_addpath;

	if (instance->config.has_bidir_rd && (lacking[0] || lacking[1]))
		say(listener, "with \"bidir-rd\", this PE's own join may hide those of other PEs, "
			      "and a BGP neighbor sends only one path; configure "
			      "\"addpath-tx-all-paths\" on the route reflector");
}

static bool has_unlabeled_as(const struct mvpn_instance *instance)
{
	struct mvpn_query routes = mvpn_query_type(MVPN_ROUTE_INTER_AS_IPMSI, AFI_IP);
	const struct mvpn_rib_path *route;

	while ((route = mvpn_query_next(instance, &routes)))
		if (route->attrs->has_pmsi && !route->attrs->pe_labels.len)
			return true;
	return false;
}

static void check_regions(const struct mvpn_instance *instance, const struct listener *listener)
{
	struct mvpn_query members =
		mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, mvpn_instance_afi(instance, 0));
	const struct mvpn_router *router = instance->router;
	const struct mvpn_rib_path *member;

	if (router->regions.count == 1)
		say(listener, "region %s has no effect; a border router needs two",
		    mvpn_region_home(router)->config.name);
	mvpn_each_crossing (instance, crossing) {
		struct mvpn_nlri route = mvpn_trunk_nlri(crossing, mvpn_instance_afi(instance, 0));
		const struct mvpn_region *first =
			route.type ? mvpn_region_named_by(instance, &route) : NULL;

		if (first && first != crossing->region)
			say(listener,
			    "regions %s and %s are aggregated under the same name; change one with "
			    "\"aggregate as N\"",
			    first->config.name, crossing->region->config.name);
	}
	while (mvpn_is_border(instance) && (member = mvpn_query_next(instance, &members)))
		if (!mvpn_region_of(router, member)) {
			say(listener,
			    "neighbor %s is in no region, so its PEs are cut off from the others; "
			    "put it into a region's peer-group",
			    member->neighbor->name);
			break;
		}
	if (instance->config.selection == MVPN_SELECT_INSTALLED_ROUTE &&
	    !instance->config.asbr_filtering && has_unlabeled_as(instance))
		say(listener,
		    "the inclusive tunnel of another AS may bring a dual-homed source twice; "
		    "configure \"local-as-only\", \"pe-label\" or \"asbr-filtering\"");
}

void mvpn_warnings_each(const struct mvpn_instance *instance, mvpn_warning_fn each, void *arg)
{
	const struct listener listener = { each, arg };
	const struct mvpn_port *port;

	if (!instance->active)
		return;
	if (mvpn_is_evi(instance))
		mvpn_evi_warnings(instance, each, arg);
	else
		check_identity(instance, &listener);
	check_tunnels(instance, &listener);
	check_reach(instance, &listener);
	check_regions(instance, &listener);
	mvpn_attachments_warnings(instance, each, arg);
	check_tracking(instance, &listener);
	check_addpath(instance, &listener);
	if (mvpn_refused_flows_count(&instance->refused_flows) &&
	    instance->selective_count >= instance->config.selective_limit)
		say(&listener,
		    "flows stay on a less specific tunnel, since it has %u selective tunnels; "
		    "raise "
		    "\"selective-tunnel-limit\"",
		    instance->config.selective_limit);
	frr_each (mvpn_instance_ports_const, &instance->ports, port)
		if (mvpn_is_evi(instance))
			say(&listener,
			    "port %s is not served: an EVI has the ports of its bridge; "
			    "remove \"mvpn instance\"",
			    port->name);
		else if (!port->usable)
			say(&listener, "port %s is not served: it is in vrf %s, not in vrf %s",
			    port->name, port->vrf, mvpn_ports_vrf(instance));
}

static void hash_warning(void *arg, const char *text)
{
	uint32_t *hash = arg;

	*hash = jhash(text, strlen(text), *hash);
}

static void log_warning(void *arg, const char *text)
{
	mvpn_instance_warn(arg, "%s", text);
}

void mvpn_warnings_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, warnings_task);
	uint32_t hash = 0;

	mvpn_warnings_each(instance, hash_warning, &hash);
	if (hash != instance->logged_warnings)
		mvpn_warnings_each(instance, log_warning, instance);
	instance->logged_warnings = hash;
}

void mvpn_instance_warn(const struct mvpn_instance *instance, const char *format, ...)
{
	struct mvpn_router *router = instance->router;
	char text[WARNING_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintfrr(text, sizeof(text), format, arguments);
	va_end(arguments);
	router->ops->warn(router->owner, instance->config.name, text);
}
