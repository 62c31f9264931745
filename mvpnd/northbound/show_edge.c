// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn port" and "show mvpn membership" */
#include <zebra.h>

#include "lib/command.h"
#include "lib/json.h"
#include "lib/printfrr.h"
#include "lib/vrf.h"

#include "mvpnd/edge/port.h"

#include "mvpnd/northbound/show_edge_clippy.c"

struct name {
	const char *key, *words;
};

static const struct name drop_names[MVPN_GM_VERDICTS] = {
	[MVPN_GM_IGNORED] = { "notForRouters", "not for routers" },
	[MVPN_GM_BAD_LENGTH] = { "badLength", "bad length" },
	[MVPN_GM_BAD_CHECKSUM] = { "badChecksum", "bad checksum" },
	[MVPN_GM_BAD_TTL] = { "badTtl", "TTL not 1" },
	[MVPN_GM_NO_ROUTER_ALERT] = { "noRouterAlert", "no router alert" },
	[MVPN_GM_BAD_SENDER] = { "badSender", "bad sender" },
	[MVPN_GM_BAD_ADDRESS] = { "badAddress", "bad group or source" },
};

static const char *const notice_keys[MVPN_GM_NOTICES] = {
	[MVPN_GM_SSM_ANY_SOURCE] = "ssmAnySource",
	[MVPN_GM_OTHER_VERSION] = "otherVersion",
	[MVPN_GM_OVER_LIMIT] = "overLimit",
};

static const char *const state_names[] = {
	[MVPN_GM_IDLE] = "none",
	[MVPN_GM_WANTED] = "wanted",
	[MVPN_GM_DOUBTED] = "excluding",
	[MVPN_GM_EXCLUDED] = "excluded",
};

static bool is_shown(const struct mvpn_edge_port *port, const char *instance)
{
	return !instance || strmatch(port->config.instance, instance);
}

static void say_no_ports(struct vty *vty, const char *instance)
{
	if (instance)
		vty_out(vty, "No interface has \"mvpn instance %s\"\n", instance);
	else
		vty_out(vty, "No interface has \"mvpn instance\"\n");
}

static const char *obstacle_text(const struct mvpn_edge_port *port, char *text, size_t size)
{
	if (!port->error)
		return port->obstacle;
	snprintf(text, size, "%s (%s)", port->obstacle, safe_strerror(port->error));
	return text;
}

static struct ipaddr querier_of(struct mvpn_gm_router *router)
{
	return router->is_querier ? router->ops->address(router) : router->other_querier;
}

static int64_t time_until(int64_t when)
{
	int64_t now = mvpn_edge_now();

	return when > now ? when - now : 0;
}

static void add_election(struct json_object *json, struct mvpn_gm_router *router)
{
	struct ipaddr ours = router->ops->address(router), querier = querier_of(router);

	json_object_string_addf(json, "address", "%pIA", &ours);
	json_object_string_addf(json, "querier", "%pIA", &querier);
	json_object_boolean_add(json, "isQuerier", router->is_querier);
	json_object_int_add(json, router->is_querier ? "nextQueryMsec" : "querierExpiresMsec",
			    time_until(router->querier_due));
	json_object_int_add(json, "robustness", router->timers.robustness);
	json_object_int_add(json, "queryIntervalMsec", router->timers.query_interval);
	json_object_int_add(json, "queryResponseMsec", router->timers.query_response);
	json_object_int_add(json, "lastMemberIntervalMsec", router->timers.last_member_interval);
}

static struct json_object *notices_json(const struct mvpn_gm_router *router)
{
	struct json_object *json = json_object_new_object();
	char text[MVPN_EDGE_TEXT_SIZE];

	for (int i = 0; i < MVPN_GM_NOTICES; i++) {
		if (!router->counters.notices[i].count)
			continue;

		struct json_object *notice = json_object_new_object();

		json_object_int_add(notice, "count", router->counters.notices[i].count);
		json_object_string_addf(notice, "lastSender", "%pIA",
					&router->counters.notices[i].sender);
		json_object_string_addf(notice, "lastGroup", "%pIA",
					&router->counters.notices[i].group);
		json_object_string_add(notice, "message",
				       mvpn_edge_notice_text(router, i, text, sizeof(text)));
		json_object_object_add(json, notice_keys[i], notice);
	}
	return json;
}

static struct json_object *protocol_json(struct mvpn_edge_protocol *protocol, bool in_service)
{
	struct mvpn_gm_router *router = &protocol->router;
	struct json_object *json = json_object_new_object(), *dropped = json_object_new_object();

	json_object_int_add(json, "version",
			    mvpn_gm_version_number(router->family, router->config.version));
	if (in_service)
		add_election(json, router);
	json_object_int_add(json, "memberships", mvpn_gm_entries_count(&router->table.entries));
	json_object_int_add(json, "membershipLimit", router->config.limit);
	json_object_int_add(json, "queriesSent", protocol->queries_sent);
	json_object_int_add(json, "sendErrors", protocol->send_errors);
	json_object_int_add(json, "queriesReceived", router->counters.queries);
	json_object_int_add(json, "reportsReceived", router->counters.reports);
	json_object_int_add(json, "leavesReceived", router->counters.leaves);
	for (int i = MVPN_GM_IGNORED; i < MVPN_GM_VERDICTS; i++)
		json_object_int_add(dropped, drop_names[i].key, router->counters.dropped[i]);
	json_object_object_add(json, "dropped", dropped);
	json_object_object_add(json, "warnings", notices_json(router));
	return json;
}

static struct json_object *port_json(struct mvpn_edge_port *port)
{
	struct json_object *json = json_object_new_object();
	char text[MVPN_EDGE_TEXT_SIZE];

	json_object_string_add(json, "instance", port->config.instance);
	json_object_boolean_add(json, "inService", port->ifp);
	if (port->ifp)
		json_object_string_add(json, "vrf", port->ifp->vrf->name);
	else
		json_object_string_add(json, "reason", obstacle_text(port, text, sizeof(text)));
	json_object_int_add(json, "queueOverruns", mvpn_gm_socket_overruns(&port->socket));
	json_object_object_add(json, "igmp", protocol_json(&port->protocols[0], port->ifp));
	json_object_object_add(json, "mld", protocol_json(&port->protocols[1], port->ifp));
	return json;
}

static void show_troubles(struct vty *vty, const struct mvpn_edge_protocol *protocol)
{
	const struct mvpn_gm_counters *counters = &protocol->router.counters;
	char text[MVPN_EDGE_TEXT_SIZE];

	if (protocol->send_errors)
		vty_out(vty, "    Queries that could not be sent: %" PRIu64 "\n",
			protocol->send_errors);
	for (int i = MVPN_GM_BAD_LENGTH; i < MVPN_GM_VERDICTS; i++)
		if (counters->dropped[i])
			vty_out(vty, "    Dropped, %s: %" PRIu64 "\n", drop_names[i].words,
				counters->dropped[i]);
	for (int i = 0; i < MVPN_GM_NOTICES; i++)
		if (counters->notices[i].count)
			vty_out(vty, "    Warning (%" PRIu64 " so far): %s\n",
				counters->notices[i].count,
				mvpn_edge_notice_text(&protocol->router, i, text, sizeof(text)));
}

static void show_protocol(struct vty *vty, struct mvpn_edge_protocol *protocol)
{
	struct mvpn_gm_router *router = &protocol->router;
	const struct mvpn_gm_timers *timers = &router->timers;
	struct ipaddr querier = querier_of(router);

	vty_out(vty, "  %sv%d: querier %pIA (%s in %" PRId64 " s)\n",
		mvpn_gm_protocol(router->family),
		mvpn_gm_version_number(router->family, router->config.version), &querier,
		router->is_querier ? "this router; next query" : "another router; expires",
		time_until(router->querier_due) / 1000);
	vty_out(vty,
		"    Robustness %u, query interval %u s, response %.1f s, last member %.1f s\n",
		timers->robustness, timers->query_interval / 1000, timers->query_response / 1000.0,
		timers->last_member_interval / 1000.0);
	vty_out(vty, "    Memberships %zu, limit %u\n",
		mvpn_gm_entries_count(&router->table.entries), router->config.limit);
	vty_out(vty,
		"    Sent %" PRIu64 " queries; received %" PRIu64 " queries, %" PRIu64
		" reports, %" PRIu64 " leaves\n",
		protocol->queries_sent, router->counters.queries, router->counters.reports,
		router->counters.leaves);
	show_troubles(vty, protocol);
}

static void show_port(struct vty *vty, struct mvpn_edge_port *port)
{
	char text[MVPN_EDGE_TEXT_SIZE];

	vty_out(vty, "Port %s, instance %s: ", port->name, port->config.instance);
	if (!port->ifp) {
		vty_out(vty, "not in service: %s\n", obstacle_text(port, text, sizeof(text)));
		return;
	}
	vty_out(vty, "in service, VRF %s\n", port->ifp->vrf->name);
	if (mvpn_gm_socket_overruns(&port->socket))
		vty_out(vty, "  Messages lost to a full queue: %" PRIu64 "\n",
			port->socket.overruns);
	for (size_t i = 0; i < array_size(port->protocols); i++)
		show_protocol(vty, &port->protocols[i]);
}

DEFPY(show_mvpn_port, show_mvpn_port_cmd,
      "show mvpn [instance NAME$name] port [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "Customer ports, with their IGMP and MLD state\n"
      JSON_STR)
{
	struct json_object *json = uj ? json_object_new_object() : NULL;
	struct mvpn_edge_port *port;
	bool found = false;

	frr_each (mvpn_edge_ports, &mvpn_edge_ports, port) {
		if (!is_shown(port, name))
			continue;
		found = true;
		if (json)
			json_object_object_add(json, port->name, port_json(port));
		else
			show_port(vty, port);
	}
	if (json)
		return vty_json(vty, json);
	if (!found)
		say_no_ports(vty, name);
	return CMD_SUCCESS;
}

/* One line of "show mvpn membership". */
struct row {
	char source[INET6_ADDRSTRLEN], group[INET6_ADDRSTRLEN];
	const char *state; /* what the hosts have said */
	bool is_static;
	int version;	 /* of the group's oldest host */
	int64_t expires; /* milliseconds from now; negative without a timer */
};

static struct row row_of(struct mvpn_gm_router *router, const struct mvpn_gm_entry *entry)
{
	const struct ipaddr any_source = {};
	const struct mvpn_gm_entry *any = mvpn_gm_find(&router->table, &any_source, &entry->group);
	enum mvpn_gm_version mode = mvpn_gm_compatibility(any, mvpn_edge_now());
	struct row row = {
		.source = "*",
		.state = entry->inherited ? "inherited" : state_names[entry->state],
		.is_static = entry->is_static,
		.version =
			mvpn_gm_version_number(router->family, MIN(mode, router->config.version)),
		.expires = mvpn_gm_timer_runs(entry) ? time_until(entry->expires) : -1,
	};

	if (!IS_IPADDR_NONE(&entry->source))
		ipaddr2str(&entry->source, row.source, sizeof(row.source));
	ipaddr2str(&entry->group, row.group, sizeof(row.group));
	return row;
}

static void show_row(struct vty *vty, const struct row *row)
{
	char expires[24] = "-";

	if (row->expires >= 0)
		snprintf(expires, sizeof(expires), "%" PRId64 " s", row->expires / 1000);
	vty_out(vty, "  %-24s %-24s %-9s %-6s %-7d %s\n", row->source, row->group, row->state,
		row->is_static ? "yes" : "no", row->version, expires);
}

/* Written as we go: a json-c tree of a full port would take ten times the memory of the port. */
static void show_row_json(struct vty *vty, const struct row *row, bool first)
{
	vty_out(vty,
		"%s\n{\"source\":\"%s\",\"group\":\"%s\",\"hosts\":\"%s\",\"static\":%s,"
		"\"version\":%d",
		first ? "" : ",", row->source, row->group, row->state,
		row->is_static ? "true" : "false", row->version);
	if (row->expires >= 0)
		vty_out(vty, ",\"expiresMsec\":%" PRId64, row->expires);
	vty_out(vty, "}");
}

static void show_rows(struct vty *vty, struct mvpn_edge_port *port, bool json)
{
	bool first = true;

	for (size_t i = 0; i < array_size(port->protocols); i++) {
		struct mvpn_gm_router *router = &port->protocols[i].router;
		struct mvpn_gm_entry *entry;

		frr_each (mvpn_gm_entries, &router->table.entries, entry) {
			struct row row = row_of(router, entry);

			if (first && !json)
				vty_out(vty, "  %-24s %-24s %-9s %-6s %-7s %s\n", "Source", "Group",
					"Hosts", "Static", "Version", "Expires");
			if (json)
				show_row_json(vty, &row, first);
			else
				show_row(vty, &row);
			first = false;
		}
	}
	if (first && !json)
		vty_out(vty, "  No memberships\n");
}

static void show_json_string(struct vty *vty, const char *text)
{
	struct json_object *json = json_object_new_string(text);

	vty_out(vty, "%s", json_object_to_json_string(json));
	json_object_free(json);
}

static void show_memberships_json(struct vty *vty, struct mvpn_edge_port *port, bool first)
{
	vty_out(vty, "%s\n", first ? "" : ",");
	show_json_string(vty, port->name);
	vty_out(vty, ":{\"instance\":");
	show_json_string(vty, port->config.instance);
	vty_out(vty, ",\"memberships\":[");
	show_rows(vty, port, true);
	vty_out(vty, "]}");
}

DEFPY(show_mvpn_membership, show_mvpn_membership_cmd,
      "show mvpn [instance NAME$name] membership [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "What the hosts and static joins of each customer port ask for\n"
      JSON_STR)
{
	struct mvpn_edge_port *port;
	bool found = false;

	if (uj)
		vty_out(vty, "{");
	frr_each (mvpn_edge_ports, &mvpn_edge_ports, port) {
		if (!is_shown(port, name))
			continue;
		if (uj) {
			show_memberships_json(vty, port, !found);
		} else {
			vty_out(vty, "Port %s, instance %s\n", port->name, port->config.instance);
			show_rows(vty, port, false);
		}
		found = true;
	}
	if (uj)
		vty_out(vty, "\n}\n");
	else if (!found)
		say_no_ports(vty, name);
	return CMD_SUCCESS;
}

void mvpn_edge_show_init(void)
{
	install_element(VIEW_NODE, &show_mvpn_port_cmd);
	install_element(VIEW_NODE, &show_mvpn_membership_cmd);
}
