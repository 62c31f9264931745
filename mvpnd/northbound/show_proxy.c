// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn proxy" */
#include <zebra.h>

#include "lib/command.h"
#include "lib/json.h"
#include "lib/printfrr.h"

#include "lib-ext/wire/evpn.h"
#include "mvpnd/edge/bridge_private.h"
#include "mvpnd/edge/port.h"

#include "mvpnd/northbound/show_proxy_clippy.c"

#define FLAGS_TEXT_SIZE sizeof("v1 v2 v3 exclude ")

static const char *flags_text(const struct mvpn_want *want, uint8_t flags,
			      char text[FLAGS_TEXT_SIZE])
{
	int len;

	if (!flags)
		return "-";
	if (IS_IPADDR_NONE(&want->key.group))
		return "router";
	len = snprintf(text, FLAGS_TEXT_SIZE, "%s%s%s%s", flags & MVPN_SMET_V1 ? "v1 " : "",
		       flags & MVPN_SMET_V2 ? "v2 " : "", flags & MVPN_SMET_V3 ? "v3 " : "",
		       flags & MVPN_SMET_EXCLUDE ? "exclude " : "");
	text[MAX(len - 1, 0)] = '\0';
	return text;
}

static struct ipaddr querier_of(struct mvpn_gm_router *router)
{
	return router->is_querier ? router->ops->address(router) : router->other_querier;
}

static uint64_t malformed(const struct mvpn_gm_router *router)
{
	uint64_t count = 0;

	for (int i = MVPN_GM_BAD_LENGTH; i < MVPN_GM_VERDICTS; i++)
		count += router->counters.dropped[i];
	return count;
}

static struct json_object *protocol_json(struct mvpn_proxy_protocol *protocol)
{
	struct json_object *json = json_object_new_object(), *warnings = json_object_new_array();
	struct mvpn_gm_router *router = &protocol->router;
	struct ipaddr querier = querier_of(router);
	char text[MVPN_EDGE_TEXT_SIZE];

	json_object_string_addf(json, "querier", "%pIA", &querier);
	json_object_boolean_add(json, "isQuerier", router->is_querier);
	json_object_int_add(json, "reportsReceived", router->counters.reports);
	json_object_int_add(json, "leavesReceived", router->counters.leaves);
	json_object_int_add(json, "reportsSent", protocol->reports_sent);
	json_object_int_add(json, "malformed", malformed(router));
	for (int i = 0; i < MVPN_GM_NOTICES; i++) {
		if (router->counters.notices[i].count)
			json_array_string_add(warnings,
					      mvpn_edge_notice_text(router, i, text, sizeof(text)));
	}
	json_object_object_add(json, "warnings", warnings);
	return json;
}

static struct json_object *port_json(struct mvpn_proxy_port *port)
{
	const struct mvpn_served_port *served = port->owner;
	struct json_object *json = json_object_new_object();

	json_object_boolean_add(json, "multicastRouter", port->leads_to_router);
	json_object_int_add(json, "sendErrors", served->send_errors);
	json_object_int_add(json, "queueOverruns", mvpn_gm_socket_overruns(served->tap.socket));
	json_object_object_add(json, "igmp", protocol_json(&port->protocols[0]));
	json_object_object_add(json, "mld", protocol_json(&port->protocols[1]));
	return json;
}

static struct json_object *want_json(const struct mvpn_want *want)
{
	struct json_object *json = json_object_new_object();
	char text[FLAGS_TEXT_SIZE];

	json_object_string_addf(json, "source", "%pIAs", mvpn_or_star(&want->key.source));
	json_object_string_addf(json, "group", "%pIAs", mvpn_or_star(&want->key.group));
	if (want->key.port != MVPN_PROXY_REMOTE)
		json_object_string_add(json, "port", mvpn_bridge_ifname(want->key.port));
	if (want->heard)
		json_object_string_add(json, "heard", flags_text(want, want->heard, text));
	if (want->told)
		json_object_string_add(json, "fromBgp", flags_text(want, want->told, text));
	return json;
}

static struct json_object *bridge_json(struct mvpn_bridge *bridge)
{
	struct json_object *json = json_object_new_object(), *ports = json_object_new_object();
	struct json_object *wants = json_object_new_array();
	struct mvpn_proxy_port *port;
	struct mvpn_want *want;

	if (bridge->state.bridge)
		json_object_string_add(json, "bridge", mvpn_bridge_ifname(bridge->state.bridge));
	if (bridge->state.vlan)
		json_object_int_add(json, "vlan", bridge->state.vlan);
	if (bridge->state.error && *bridge->state.error)
		json_object_string_add(json, "error", bridge->state.error);
	frr_each (mvpn_proxy_ports, &bridge->proxy.ports, port)
		json_object_object_add(ports, mvpn_bridge_ifname(port->ifindex), port_json(port));
	frr_each (mvpn_wants, &bridge->proxy.wants, want) {
		if (want->heard || want->told)
			json_object_array_add(wants, want_json(want));
	}
	json_object_object_add(json, "ports", ports);
	json_object_object_add(json, "memberships", wants);
	return json;
}

static void show_protocol(struct vty *vty, struct mvpn_proxy_protocol *protocol)
{
	struct mvpn_gm_router *router = &protocol->router;
	struct ipaddr querier = querier_of(router);
	char text[MVPN_EDGE_TEXT_SIZE];

	vty_out(vty,
		"    %s: querier %pIA%s; received %" PRIu64 " reports, %" PRIu64 " leaves, %" PRIu64
		" malformed; sent %" PRIu64 " reports\n",
		mvpn_gm_protocol(router->family), &querier, router->is_querier ? " (this PE)" : "",
		router->counters.reports, router->counters.leaves, malformed(router),
		protocol->reports_sent);
	for (int i = 0; i < MVPN_GM_NOTICES; i++) {
		if (router->counters.notices[i].count)
			vty_out(vty, "    Warning: %s\n",
				mvpn_edge_notice_text(router, i, text, sizeof(text)));
	}
}

static void show_want(struct vty *vty, const struct mvpn_want *want)
{
	char heard[FLAGS_TEXT_SIZE], told[FLAGS_TEXT_SIZE];

	vty_out(vty, "  %-20pIAs %-20pIAs %-15s %-16s %s\n", mvpn_or_star(&want->key.source),
		mvpn_or_star(&want->key.group),
		want->key.port ? mvpn_bridge_ifname(want->key.port) : "(other PEs)",
		flags_text(want, want->heard, heard), flags_text(want, want->told, told));
}

static void show_bridge(struct vty *vty, struct mvpn_bridge *bridge)
{
	struct mvpn_proxy_port *port;
	struct mvpn_want *want;

	vty_out(vty, "EVI %s", bridge->name);
	if (bridge->state.bridge)
		vty_out(vty, ", bridge %s", mvpn_bridge_ifname(bridge->state.bridge));
	if (bridge->state.vlan)
		vty_out(vty, ", VLAN %u", bridge->state.vlan);
	vty_out(vty, "\n");
	if (bridge->state.error && *bridge->state.error)
		vty_out(vty, "  Error: %s\n", bridge->state.error);
	frr_each (mvpn_proxy_ports, &bridge->proxy.ports, port) {
		vty_out(vty, "  Port %s%s\n", mvpn_bridge_ifname(port->ifindex),
			port->leads_to_router ? ", toward a multicast router" : "");
		for (size_t i = 0; i < array_size(port->protocols); i++)
			show_protocol(vty, &port->protocols[i]);
	}
	vty_out(vty, "  %-20s %-20s %-15s %-16s %s\n", "Source", "Group", "Port", "Heard",
		"From BGP");
	frr_each (mvpn_wants, &bridge->proxy.wants, want) {
		if (want->heard || want->told)
			show_want(vty, want);
	}
}

DEFPY(show_mvpn_proxy, show_mvpn_proxy_cmd,
      "show mvpn [instance NAME$name] proxy [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "The IGMP and MLD proxy of EVPN instances\n"
      JSON_STR)
{
	struct json_object *json = uj ? json_object_new_object() : NULL;
	struct mvpn_bridge *bridge;
	bool found = false;

	frr_each (mvpn_bridges, &mvpn_bridges, bridge) {
		if (!bridge->config.proxy.enabled || (name && !strmatch(name, bridge->name)))
			continue;
		found = true;
		if (json)
			json_object_object_add(json, bridge->name, bridge_json(bridge));
		else
			show_bridge(vty, bridge);
	}
	if (json)
		return vty_json(vty, json);
	if (!found)
		vty_out(vty, "No EVI%s%s has \"igmp-mld-proxy\"\n", name ? " named " : "",
			name ?: "");
	return CMD_SUCCESS;
}

void mvpn_proxy_show_init(void)
{
	install_element(VIEW_NODE, &show_mvpn_proxy_cmd);
}
