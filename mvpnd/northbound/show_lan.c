// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/edge/port.h"
#include "mvpnd/northbound/show_lan.h"
#include "mvpnd/rp_link.h"

static const char *const state_names[] = {
	[MVPN_DF_OFFER] = "offer",
	[MVPN_DF_LOSE] = "lose",
	[MVPN_DF_WIN] = "win",
	[MVPN_DF_BACKOFF] = "backoff",
};

static const char *const drop_keys[MVPN_GM_VERDICTS] = {
	[MVPN_GM_IGNORED] = "notForUs",		[MVPN_GM_BAD_LENGTH] = "badLength",
	[MVPN_GM_BAD_CHECKSUM] = "badChecksum", [MVPN_GM_BAD_SENDER] = "badSender",
	[MVPN_GM_BAD_ADDRESS] = "badAddress",
};

static const char *const notice_keys[MVPN_LAN_NOTICES] = {
	[MVPN_LAN_NOT_BIDIR] = "notBidirCapable", [MVPN_LAN_BIDIR_OFF] = "bidirPimOff",
	[MVPN_LAN_STRANGER] = "noHello",	  [MVPN_LAN_UNKNOWN_RPA] = "unknownRpa",
	[MVPN_LAN_WRONG_RPA] = "wrongRpa",	  [MVPN_LAN_SOURCE_JOIN] = "sourceJoin",
	[MVPN_LAN_JOIN_LIMIT] = "overLimit",	  [MVPN_LAN_NEIGHBOR_LIMIT] = "tooManyRouters",
};

struct mvpn_lan *mvpn_lan_of(const struct mvpn_port *port)
{
	struct mvpn_edge_port *edge = mvpn_edge_port_find(port->name);

	return edge ? &edge->lan.state : NULL;
}

static void add_time_left(struct json_object *json, const char *key, int64_t when)
{
	int64_t now = mvpn_edge_now();

	if (when != MVPN_GM_NEVER)
		json_object_int_add(json, key, MAX(when - now, 0));
}

const char *mvpn_no_election_text(const struct mvpn_bidir_range *range)
{
	if (range->election == MVPN_ELECTION_NONE)
		return "the instance has more RPAs than the 62 for which a DF can be elected";
	return "the port has no IPv4 address to speak PIM from";
}

static bool first_with_its_rpa(const struct mvpn_instance_config *config, size_t index)
{
	for (size_t i = 0; i < index; i++)
		if (ipaddr_is_same(&config->bidir[i].rpa, &config->bidir[index].rpa))
			return false;
	return config->bidir[index].election != MVPN_ELECTION_LINK;
}

static void add_df(struct json_object *json, struct mvpn_lan *lan,
		   const struct mvpn_bidir_range *range)
{
	const struct mvpn_lan_df *df = mvpn_lan_df_find(lan, &range->rpa);
	struct prefix prefix = mvpn_rp_link_prefix(range);
	struct mvpn_pim_bid bid = { *mvpn_lan_address(lan, range->rpa.ipa_type), 0, lan->metric };

	json_object_string_addf(json, "rpa", "%pIA", &range->rpa);
	json_object_string_addf(json, "prefix", "%pFX", &prefix);
	json_object_boolean_add(json, "isDf", df && mvpn_lan_is_df(df));
	if (!df) {
		json_object_string_add(json, "problem", mvpn_no_election_text(range));
		return;
	}
	json_object_string_add(json, "state", state_names[df->state]);
	if (!mvpn_lan_is_df(df))
		bid = df->acting;
	if (IS_IPADDR_NONE(&bid.address))
		return;
	json_object_string_addf(json, "df", "%pIA", &bid.address);
	json_object_int_add(json, "preference", bid.preference);
	json_object_int_add(json, "metric", bid.metric);
}

static void add_routers(struct json_object *json, const struct mvpn_lan *lan)
{
	struct json_object *pes = mvpn_json_add_array(json, "otherPes");
	struct json_object *neighbors = mvpn_json_add_array(json, "neighbors");
	const struct mvpn_lan_neighbor *neighbor;
	const struct mvpn_lan_rival *rival;

	frr_each (mvpn_lan_rivals_const, &lan->rivals, rival) {
		struct json_object *row = mvpn_json_add_row(pes);

		json_object_string_addf(row, "address", "%pIA", &rival->address);
		json_object_int_add(row, "priority", rival->claim.priority);
		json_object_boolean_add(row, "connected",
					rival->claim.flags & MVPN_PIM_CLAIM_CONNECTED);
		json_object_boolean_add(row, "isForwarder",
					rival->claim.flags & MVPN_PIM_CLAIM_ACTING);
		add_time_left(row, "expiresMsec", rival->expires);
	}
	frr_each (mvpn_lan_neighbors_const, &lan->neighbors, neighbor) {
		struct json_object *row = mvpn_json_add_row(neighbors);

		json_object_string_addf(row, "address", "%pIA", &neighbor->address);
		json_object_boolean_add(row, "bidirCapable", neighbor->hello.bidir);
		add_time_left(row, "expiresMsec", neighbor->expires);
	}
}

static void add_counters(struct json_object *json, const struct mvpn_edge_lan *edge)
{
	const struct mvpn_lan_counters *counters = &edge->state.counters;
	struct json_object *dropped = json_object_new_object(), *notices = json_object_new_object();
	char text[MVPN_EDGE_TEXT_SIZE];

	json_object_int_add(json, "sent", edge->sent);
	json_object_int_add(json, "sendErrors", edge->send_errors);
	json_object_int_add(json, "hellosReceived", counters->hellos);
	json_object_int_add(json, "joinPrunesReceived", counters->join_prunes);
	json_object_int_add(json, "electionMessagesReceived", counters->elections);
	json_object_int_add(json, "lapses", counters->lapses);
	for (int i = 0; i < MVPN_GM_VERDICTS; i++)
		if (drop_keys[i])
			json_object_int_add(dropped, drop_keys[i], counters->dropped[i]);
	json_object_object_add(json, "dropped", dropped);
	for (int i = 0; i < MVPN_LAN_NOTICES; i++) {
		struct json_object *notice;

		if (!counters->notices[i].count)
			continue;
		notice = json_object_new_object();
		json_object_int_add(notice, "count", counters->notices[i].count);
		json_object_string_addf(notice, "lastSender", "%pIA", &counters->notices[i].sender);
		json_object_string_add(notice, "message",
				       mvpn_edge_lan_notice_text(&edge->state, i, text,
								 sizeof(text)));
		json_object_object_add(notices, notice_keys[i], notice);
	}
	json_object_object_add(json, "warnings", notices);
}

static const char *link_state(const struct mvpn_lan *lan)
{
	if (!lan->running)
		return "inactive";
	if (lan->acting)
		return lan->config.sole ? "sole-forwarder" : "forwarder";
	return mvpn_lan_acting_rival(lan) ? "standby" : "electing";
}

static struct json_object *link_json(const struct mvpn_port *port, struct mvpn_lan *lan)
{
	const struct mvpn_instance_config *config = &port->instance->config;
	const struct mvpn_edge_port *edge = lan->owner;
	const struct mvpn_lan_rival *acting = mvpn_lan_acting_rival(lan);
	struct json_object *json = json_object_new_object(), *elections;

	json_object_string_add(json, "state", link_state(lan));
	json_object_boolean_add(json, "isForwarder", lan->acting);
	if (acting && !lan->acting)
		json_object_string_addf(json, "forwarder", "%pIA", &acting->address);
	json_object_boolean_add(json, "bidirPim", edge->config.bidir_pim);
	json_object_int_add(json, "priority", edge->config.forwarder_priority);
	json_object_boolean_add(json, "connected", port->instance->connected);
	json_object_int_add(json, "helloIntervalSec", mvpn_lan_hello_interval(lan));
	elections = mvpn_json_add_array(json, "elections");
	for (size_t i = 0; lan->running && lan->config.bidir && i < config->bidir_count; i++)
		if (first_with_its_rpa(config, i))
			add_df(mvpn_json_add_row(elections), lan, &config->bidir[i]);
	add_routers(json, lan);
	add_counters(json, &edge->lan);
	return json;
}

static struct json_object *collect_links(struct mvpn_instance *instance)
{
	struct json_object *json = json_object_new_object();
	const struct mvpn_port *port;

	frr_each (mvpn_instance_ports_const, &instance->ports, port)
		if (mvpn_lan_of(port))
			json_object_object_add(json, port->name,
					       link_json(port, mvpn_lan_of(port)));
	return json;
}

static const char *text_of(struct json_object *json, const char *key)
{
	return json_object_get_string(json_object_object_get(json, key)) ?: "";
}

static void print_rows(struct vty *vty, struct json_object *json, const char *key,
		       const struct mvpn_column *columns)
{
	struct json_object *rows = json_object_object_get(json, key);

	if (json_object_array_length(rows))
		mvpn_print_table(vty, columns, rows, "");
}

static void print_link(struct vty *vty, const char *name, struct json_object *json)
{
	static const struct mvpn_column elections[] = {
		{ "RPA", "rpa" },
		{ "Prefix", "prefix" },
		{ "State", "state problem" },
		{ "DF", "df" },
		{ "Preference", "preference" },
		{ "Metric", "metric" },
		{},
	};
	static const struct mvpn_column pes[] = {
		{ "Other PE", "address" },	   { "Priority", "priority" },
		{ "Connected", "connected" },	   { "Forwarder", "isForwarder" },
		{ "Expires (ms)", "expiresMsec" }, {},
	};
	static const struct mvpn_column neighbors[] = {
		{ "PIM neighbor", "address" },
		{ "BIDIR", "bidirCapable" },
		{ "Expires (ms)", "expiresMsec" },
		{},
	};
	struct json_object_iter each;

	vty_out(vty, " Port %s: %s%s%s, priority %s, Hello every %s s\n", name,
		text_of(json, "state"), *text_of(json, "forwarder") ? " for " : "",
		text_of(json, "forwarder"), text_of(json, "priority"),
		text_of(json, "helloIntervalSec"));
	print_rows(vty, json, "elections", elections);
	print_rows(vty, json, "otherPes", pes);
	print_rows(vty, json, "neighbors", neighbors);
	vty_out(vty, "  Sent %s messages; received %s Hellos, %s Join/Prunes, %s of elections\n",
		text_of(json, "sent"), text_of(json, "hellosReceived"),
		text_of(json, "joinPrunesReceived"), text_of(json, "electionMessagesReceived"));
	if (!strmatch(text_of(json, "lapses"), "0"))
		vty_out(vty, "  Times that its role lapsed, with mvpnd or zebra held up: %s\n",
			text_of(json, "lapses"));
	json_object_object_foreachC (json_object_object_get(json, "dropped"), each)
		if (json_object_get_int64(each.val))
			vty_out(vty, "  Dropped, %s: %s\n", each.key,
				json_object_get_string(each.val));
	json_object_object_foreachC (json_object_object_get(json, "warnings"), each)
		vty_out(vty, "  Warning (%s so far): %s\n", text_of(each.val, "count"),
			text_of(each.val, "message"));
}

static void print_links(struct vty *vty, struct json_object *json)
{
	struct json_object_iter each;

	if (json_object_object_length(json) == 0)
		vty_out(vty, "  No port is in service.\n");
	json_object_object_foreachC (json, each)
		print_link(vty, each.key, each.val);
}

int mvpn_show_forwarders(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect_links, print_links }, name,
				json);
}

static void add_joins(struct json_object *rows, const struct mvpn_port *port, struct mvpn_lan *lan)
{
	const struct mvpn_lan_join *join;

	frr_each (mvpn_lan_joins_const, &lan->joins, join) {
		const struct mvpn_lan_df *df = mvpn_lan_df_find(lan, &join->rpa);
		struct json_object *row = mvpn_json_add_row(rows);

		json_object_string_add(row, "port", port->name);
		json_object_string_addf(row, "group", "%pIA", &join->group);
		json_object_string_addf(row, "rpa", "%pIA", &join->rpa);
		json_object_string_add(row, "state",
				       join->prune_at == MVPN_GM_NEVER ? "join" : "prune-pending");
		json_object_boolean_add(row, "isDf", df && mvpn_lan_is_df(df));
		add_time_left(row, "expiresMsec", mvpn_lan_join_due(join));
	}
}

static struct json_object *collect_joins(struct mvpn_instance *instance)
{
	struct json_object *rows = json_object_new_array();
	const struct mvpn_port *port;

	frr_each (mvpn_instance_ports_const, &instance->ports, port)
		if (mvpn_lan_of(port))
			add_joins(rows, port, mvpn_lan_of(port));
	return rows;
}

static void print_joins(struct vty *vty, struct json_object *rows)
{
	static const struct mvpn_column columns[] = {
		{ "Port", "port" },
		{ "Group", "group" },
		{ "RPA", "rpa" },
		{ "State", "state" },
		{ "DF", "isDf" },
		{ "Expires (ms)", "expiresMsec" },
		{},
	};

	mvpn_print_table(vty, columns, rows, "No router has joined a group.");
}

int mvpn_show_bidir_joins(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect_joins, print_joins }, name,
				json);
}
