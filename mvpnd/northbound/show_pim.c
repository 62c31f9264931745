// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn customer-pim" */
#include <zebra.h>

#include "mvpnd/core/sparse.h"
#include "mvpnd/northbound/report.h"

static const char *const mode_names[] = {
	[MVPN_PIM_NONE] = "off",
	[MVPN_PIM_SHARED_TREES] = "shared-trees",
	[MVPN_PIM_SOURCE_TREES_ONLY] = "source-trees-only",
};

static void add_daemon(struct json_object *json, const struct mvpn_pimd *pimd, int family)
{
	const struct mvpn_pim_daemon *daemon = &pimd->daemon[family];
	struct json_object *ports;

	json_object_string_add(json, "daemon", family ? "pim6d" : "pimd");
	json_object_string_add(json, "state", daemon->up ? "connected" : "not connected");
	ports = mvpn_json_add_array(json, "ports");
	for (uint16_t i = 0; i < daemon->port_count; i++)
		json_array_string_add(ports, daemon->ports[i]);
}

static void add_source(struct json_object *rows, const struct mvpn_selector *selector,
		       const struct ipaddr *pe, const struct ipaddr *rp)
{
	struct json_object *json = mvpn_json_add_row(rows);

	mvpn_json_add_selector(json, selector);
	json_object_string_addf(json, "pe", "%pIA", pe);
	if (!IS_IPADDR_NONE(rp))
		json_object_string_addf(json, "rp", "%pIA", rp);
}

static void add_sources(struct json_object *rows, struct mvpn_instance *instance)
{
	const struct mvpn_rib_path *route;
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow)
		if (flow->pim && flow->pim->source_active)
			add_source(rows, &flow->selector, &instance->router->address,
				   &flow->pim->reported.rp);
	for (int family = 0; family < MVPN_FAMILIES; family++) {
		struct mvpn_query routes =
			mvpn_query_type(MVPN_ROUTE_SOURCE_ACTIVE, mvpn_family_afi(family));

		while ((route = mvpn_query_next(instance, &routes))) {
			struct mvpn_selector selector = mvpn_selector_of(&route->nlri);
			struct ipaddr pe = mvpn_sparse_originator(instance, route);
			struct ipaddr rp = mvpn_sparse_route_rp(route);

			add_source(rows, &selector, &pe, &rp);
		}
	}
}

static struct json_object *collect_pim(struct mvpn_instance *instance)
{
	struct json_object *json = json_object_new_object(), *daemons;
	char name[IFNAMSIZ];

	json_object_string_add(json, "mode", mode_names[instance->config.customer_pim]);
	if (!instance->config.customer_pim)
		return json;
	if (instance->pimd.port)
		json_object_string_add(json, "interface",
				       mvpn_backbone_name(instance->number, false, name));
	daemons = mvpn_json_add_array(json, "daemons");
	for (int family = 0; family < MVPN_FAMILIES; family++)
		add_daemon(mvpn_json_add_row(daemons), &instance->pimd, family);
	add_sources(mvpn_json_add_array(json, "activeSources"), instance);
	return json;
}

static void print_pim(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column daemon_columns[] = {
		{ "Daemon", "daemon" },
		{ "State", "state" },
		{ "Ports", "ports" },
		{},
	};
	static const struct mvpn_column source_columns[] = {
		{ "Source", "source" },
		{ "Group", "group" },
		{ "Announced by", "pe" },
		{ "RP", "rp" },
		{},
	};
	struct json_object *daemons = json_object_object_get(json, "daemons");
	const char *interface;
	char text[32];

	vty_out(vty, "  Mode: %s\n", mvpn_json_text(json, "mode", text, sizeof(text)));
	if (!daemons)
		return;
	interface = mvpn_json_text(json, "interface", text, sizeof(text));
	vty_out(vty, "  Backbone interface: %s\n", *interface ? interface : "not made yet");
	mvpn_print_table(vty, daemon_columns, daemons, "");
	mvpn_print_table(vty, source_columns, json_object_object_get(json, "activeSources"),
			 "There is no Source Active route.");
}

int mvpn_show_pim(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect_pim, print_pim }, name, json);
}
