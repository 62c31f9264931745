// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn" and "show mvpn pe" */
#include <zebra.h>

#include "mvpnd/core/policy.h"
#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/report.h"
#include "mvpnd/northbound/show_evi.h"
#include "mvpnd/zclient.h"

static const char *const selection_names[] = {
	[MVPN_SELECT_HIGHEST_ADDRESS] = "highest-address",
	[MVPN_SELECT_HASH] = "hash",
	[MVPN_SELECT_INSTALLED_ROUTE] = "installed-route",
	[MVPN_SELECT_INSTALLED_IN_AS] = "installed-route-local-as-only",
};

static void add_targets(struct json_object *json, const char *key, struct mvpn_communities targets)
{
	struct json_object *array = mvpn_json_add_array(json, key);
	char text[MVPN_COMMUNITY_STRLEN];

	for (size_t i = 0; i < targets.count; i++)
		json_array_string_add(array, mvpn_community_str(&targets.items[i], text));
}

static void add_family(struct json_object *families, struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, afi);
	const struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	struct json_object *json;
	char rd[MVPN_RD_STRLEN];
	int64_t pes = 0;

	if (!family)
		return;
	json = mvpn_json_add_row(families);
	mvpn_json_add_family(json, afi);
	json_object_string_add(json, "rd", mvpn_rd_str(&family->rd, rd));
	add_targets(json, "importTargets", family->import);
	add_targets(json, "exportTargets", family->export);
	json_object_string_add(json, "tunnelType",
			       mvpn_tunnel_type_str(instance->config.inclusive.type));
	if (instance->evi.vni)
		json_object_string_add(json, "encapsulation", "vxlan");
	if (inclusive->termination)
		mvpn_json_add_termination(json, inclusive->termination);
	while (mvpn_query_next(instance, &members))
		pes++;
	json_object_int_add(json, "pes", pes);
}

static void add_warning(void *array, const char *text)
{
	json_array_string_add(array, text);
}

static void add_vpn(struct json_object *json, struct mvpn_instance *instance)
{
	char text[MVPN_COMMUNITY_STRLEN];
	struct mvpn_port *port;
	struct json_object *array;

	if (*instance->config.vrf)
		json_object_string_add(json, "vrf", instance->config.vrf);
	json_object_boolean_add(json, "globalTable", instance->config.global);
	if (instance->active)
		json_object_string_add(json, "routeImport",
				       mvpn_community_str(&instance->route_import, text));
	json_object_string_add(json, "upstreamSelection",
			       selection_names[mvpn_policy_selection(&instance->config)]);
	array = mvpn_json_add_array(json, "ports");
	frr_each (mvpn_instance_ports, &instance->ports, port)
		if (port->usable)
			json_array_string_add(array, port->name);
}

static struct json_object *collect_instance(struct mvpn_instance *instance)
{
	struct json_object *json = json_object_new_object(), *array;
	struct mvpn_flow *flow;
	int64_t flows = 0;

	json_object_boolean_add(json, "active", instance->active);
	if (mvpn_config_is_evi(&instance->config))
		mvpn_json_add_evi(json, instance);
	else
		add_vpn(json, instance);
	frr_each (mvpn_flows, &instance->flows, flow)
		flows += flow->role != MVPN_FLOW_FOLDED;
	json_object_int_add(json, "flows", flows);
	json_object_int_add(json, "selectiveTunnels", instance->selective_count);
	json_object_int_add(json, "selectiveTunnelLimit", instance->config.selective_limit);
	array = mvpn_json_add_array(json, "families");
	for (int i = 0; i < MVPN_FAMILIES; i++)
		add_family(array, instance, mvpn_instance_afi(instance, i));
	mvpn_warnings_each(instance, add_warning, mvpn_json_add_array(json, "warnings"));
	return json;
}

static void print_line(struct vty *vty, struct json_object *json, const char *title,
		       const char *key)
{
	char buf[BUFSIZ];
	const char *text = mvpn_json_text(json, key, buf, sizeof(buf));

	if (*text)
		vty_out(vty, "%s: %s\n", title, text);
}

static void print_warnings(struct vty *vty, struct json_object *json, const char *indent)
{
	struct json_object *warnings = json_object_object_get(json, "warnings");

	for (size_t i = 0; i < json_object_array_length(warnings); i++)
		vty_out(vty, "%sWarning: %s\n", indent,
			json_object_get_string(json_object_array_get_idx(warnings, i)));
}

static void print_instance(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column columns[] = {
		{ "Family", "family" },
		{ "RD", "rd" },
		{ "Import", "importTargets" },
		{ "Export", "exportTargets" },
		{ "Inclusive tunnel", "tunnelType encapsulation" },
		{ "Label or SID", "label sid" },
		{ "PEs", "pes" },
		{},
	};

	print_warnings(vty, json, "  ");
	print_line(vty, json, "  VNI", "vni");
	print_line(vty, json, "  Bridge", "bridge");
	print_line(vty, json, "  VLAN", "vlan");
	print_line(vty, json, "  Ethernet tag", "ethernetTag");
	print_line(vty, json, "  IGMP and MLD proxy", "proxy");
	print_line(vty, json, "  VRF", "vrf");
	print_line(vty, json, "  VRF Route Import", "routeImport");
	print_line(vty, json, "  Upstream selection", "upstreamSelection");
	print_line(vty, json, "  Ports", "ports");
	print_line(vty, json, "  Flows", "flows");
	print_line(vty, json, "  Selective tunnels", "selectiveTunnels");
	mvpn_print_table(vty, columns, json_object_object_get(json, "families"),
			 "It takes no part in BGP.");
}

static void add_router(struct json_object *json)
{
	const char *problems[] = { mvpn_router_problem(), mvpn_bgpd_problem() };
	struct json_object *warnings;
	struct mvpn_instance *instance;

	if (!IS_IPADDR_NONE(&mvpnd_router->address))
		json_object_string_addf(json, "routerAddress", "%pIA", &mvpnd_router->address);
	if (*mvpnd_router->config.locator)
		json_object_string_add(json, "srv6Locator", mvpnd_router->config.locator);
	json_object_boolean_add(json, "zebraConnected", mvpn_zclient_has_fib());
	json_object_boolean_add(json, "bgpdConnected", mvpn_zclient_has_bgp());
	json_object_boolean_add(json, "recovering", mvpn_session_recovering(mvpnd_router));
	json_object_boolean_add(json, "staleStateSwept", mvpnd_router->session.relearnt);
	warnings = mvpn_json_add_array(json, "warnings");
	for (size_t i = 0; i < array_size(problems); i++)
		if (problems[i])
			json_array_string_add(warnings, problems[i]);
	frr_each (mvpn_instances, &mvpnd_router->instances, instance)
		if (!instance->configured && *instance->config.name &&
		    mvpn_instance_ports_count(&instance->ports))
			json_array_string_addf(warnings,
					       "port %s names instance %s, which is not configured",
					       mvpn_instance_ports_first(&instance->ports)->name,
					       instance->config.name);
}

int mvpn_show_summary(struct vty *vty, const char *name, bool as_json)
{
	static const struct mvpn_report report = { collect_instance, print_instance };
	struct json_object *instances = mvpn_report_collect(vty, &report, name), *json;

	if (!instances)
		return CMD_WARNING;
	json = json_object_new_object();
	add_router(json);
	json_object_object_add(json, "instances", instances);
	if (as_json)
		return vty_json(vty, json);
	print_line(vty, json, "Router address", "routerAddress");
	print_line(vty, json, "SRv6 locator", "srv6Locator");
	print_warnings(vty, json, "");
	vty_out(vty, "\n");
	mvpn_report_print(vty, &report, instances);
	json_object_free(json);
	return CMD_SUCCESS;
}

static void add_pe(struct json_object *json, const struct mvpn_instance *instance,
		   const struct mvpn_rib_path *route)
{
	struct mvpn_branch branch;
	const char *problem = mvpn_member_branch(instance, route, &branch);
	char rd[MVPN_RD_STRLEN];

	json_object_string_addf(json, "address", "%pIA", &route->nlri.originator);
	mvpn_json_add_family(json, route->nlri.afi);
	json_object_string_add(json, "rd", mvpn_rd_str(&route->nlri.rd, rd));
	json_object_string_add(json, "tunnelType", mvpn_tunnel_type_str(route->attrs->pmsi.type));
	if (route->nlri.afi == AFI_L2VPN)
		mvpn_json_add_evi_pe(json, route);
	if (!problem)
		mvpn_json_add_branch(json, &branch);
	else if (mvpn_path_is_tree(route))
		mvpn_json_add_tree(json, route);
	else if (route->attrs->pmsi.type != MVPN_TUNNEL_NONE)
		json_object_string_add(json, "problem", problem);
}

static struct json_object *collect_pes(struct mvpn_instance *instance)
{
	struct json_object *rows = json_object_new_array();

	for (int i = 0; i < MVPN_FAMILIES; i++) {
		struct mvpn_query members =
			mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, mvpn_instance_afi(instance, i));
		const struct mvpn_rib_path *route;

		while ((route = mvpn_query_next(instance, &members)))
			add_pe(mvpn_json_add_row(rows), instance, route);
	}
	return rows;
}

static void print_pes(struct vty *vty, struct json_object *rows)
{
	static const struct mvpn_column columns[] = {
		{ "PE", "address" },
		{ "Family", "family" },
		{ "RD", "rd" },
		{ "Inclusive tunnel", "tunnelType encapsulation" },
		{ "Label or SID", "label vni sid treeLabel treeSid problem" },
		{ "Endpoint", "endpoint" },
		{ "Proxy", "proxy" },
		{},
	};

	mvpn_print_table(vty, columns, rows, "No other PE is known.");
}

int mvpn_show_pes(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect_pes, print_pes }, name, json);
}
