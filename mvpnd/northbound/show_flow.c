// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn flow" */
#include <zebra.h>

#include "mvpnd/northbound/report.h"
#include "mvpnd/northbound/show_evi.h"
#include "mvpnd/query.h"

static const char *const role_names[] = {
	[MVPN_FLOW_IDLE] = "inactive",
	[MVPN_FLOW_NO_MODE] = "no-any-source-mode",
	[MVPN_FLOW_WAITING] = "waiting",
	[MVPN_FLOW_NO_ROUTE] = "no-route",
	[MVPN_FLOW_NO_ROUTE_IMPORT] = "no-route-import",
	[MVPN_FLOW_NOT_OURS] = "source-not-local",
	[MVPN_FLOW_LOCAL_SOURCE] = "local-source",
	[MVPN_FLOW_REMOTE_SOURCE] = "remote-source",
	[MVPN_FLOW_BIDIR] = "bidirectional",
	[MVPN_FLOW_BRIDGED] = "bridged",
	[MVPN_FLOW_NO_RP] = "no-rp",
	[MVPN_FLOW_BY_SOURCES] = "by-sources",
	[MVPN_FLOW_FOLLOWING] = "following",
	[MVPN_FLOW_OFF_SHARED_TREE] = "off-shared-tree",
};

static const char *const carrier_names[] = {
	[MVPN_CARRIER_INCLUSIVE] = "inclusive",
	[MVPN_CARRIER_SELECTIVE] = "selective",
	[MVPN_CARRIER_JOINS] = "joins",
};

static void add_sending(struct json_object *json, const struct mvpn_flow *flow)
{
	const struct mvpn_sending *sending = &flow->sending;
	char text[MVPN_SELECTOR_STRLEN];

	if (sending->carrier == MVPN_CARRIER_NONE)
		return;
	json_object_string_add(json, "outgoingTunnel", carrier_names[sending->carrier]);
	if (sending->selective)
		json_object_string_add(json, "outgoingSelector",
				       mvpn_selector_str(&sending->selective->selector, text));
	json_object_int_add(json, "copies", mvpn_send_list(flow)->branches.count);
	if (sending->meter.threshold)
		json_object_int_add(json, "rateKbps", sending->meter.rate);
}

static void add_flow(struct json_object *json, const struct mvpn_flow *flow)
{
	struct json_object *ports;

	mvpn_json_add_selector(json, &flow->selector);
	json_object_string_add(json, "state", role_names[flow->role]);
	if (flow->entry.from_port)
		json_object_string_add(json, "incomingPort",
				       mvpn_name_of_port(flow->entry.from_port));
	if (flow->source && mvpn_flow_any_source(flow))
		json_object_string_addf(json, "rp", "%pIA", &flow->source->address);
	if (flow->role == MVPN_FLOW_REMOTE_SOURCE || flow->role == MVPN_FLOW_FOLLOWING) {
		json_object_string_addf(json, "upstreamPe", "%pIA", &flow->receiving.upstream);
		json_object_string_add(json, "incomingTunnel",
				       flow->receiving.selective ? "selective" : "inclusive");
	}
	ports = mvpn_json_add_array(json, "ports");
	for (uint32_t i = 0; i < flow->entry.ports.count; i++)
		json_array_string_add(ports, mvpn_name_of_port(flow->entry.ports.items[i]));
	json_object_boolean_add(json, "joinedByPe", flow->joined);
	add_sending(json, flow);
	if (flow->selector.afi == AFI_L2VPN)
		mvpn_json_add_evi_flow(json, flow);
}

struct counting {
	struct json_object *rows; /* those that zebra is asked about */
	size_t next;
};

static void add_counters(void *arg, const struct mvpn_fib_record *record)
{
	struct counting *counting = arg;
	struct json_object *json;

	if (record->kind != MVPN_FIB_FLOW_COUNTERS)
		return;
	json = json_object_array_get_idx(counting->rows, counting->next++);
	if (!json)
		return;
	if (*record->counters.error) {
		json_object_string_add(json, "problem", record->counters.error);
		return;
	}
	json_object_int_add(json, "packets", (int64_t)record->counters.packets);
	json_object_int_add(json, "bytes", (int64_t)record->counters.bytes);
	json_object_int_add(json, "wrongIncoming", (int64_t)record->counters.wrong_incoming);
}

static struct json_object *collect_flows(struct mvpn_instance *instance)
{
	struct json_object *rows = json_object_new_array();
	struct counting counting = { json_object_new_array() };
	struct mvpn_fib_query *query = mvpn_fib_query_begin(add_counters, &counting);
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow) {
		struct json_object *json;

		/* An active source that nobody wants is in "show mvpn customer-pim". */
		if (flow->role == MVPN_FLOW_FOLDED ||
		    (flow->role == MVPN_FLOW_IDLE && flow->pim && !flow->members.count))
			continue;
		json = mvpn_json_add_row(rows);
		add_flow(json, flow);
		if (flow->entry.present) {
			json_object_array_add(counting.rows, json_object_get(json));
			mvpn_fib_ask_flow(query, flow);
		}
	}
	mvpn_fib_query_end(query);
	json_object_free(counting.rows);
	return rows;
}

static void print_flows(struct vty *vty, struct json_object *rows)
{
	static const struct mvpn_column columns[] = {
		{ "Source", "source" },
		{ "Group", "group" },
		{ "State", "state" },
		{ "From", "incomingPort upstreamPe incomingTunnel" },
		{ "To ports", "ports" },
		{ "To tunnel", "outgoingTunnel outgoingSelector wantedBy" },
		{ "Copies", "copies" },
		{ "Packets", "packets problem" },
		{},
	};

	mvpn_print_table(vty, columns, rows, "No host and no other PE wants a flow.");
}

int mvpn_show_flows(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect_flows, print_flows }, name,
				json);
}
