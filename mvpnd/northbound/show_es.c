// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn ethernet-segment" */
#include <zebra.h>

#include "mvpnd/edge/bridge_private.h"
#include "mvpnd/es.h"
#include "mvpnd/northbound/es.h"
#include "mvpnd/northbound/report.h"

static void add_pes(struct json_object *rows, const struct mvpn_es *es)
{
	for (const struct mvpn_es_pe *pe = es->pes; pe && pe < es->pes + es->pe_count; pe++) {
		struct json_object *json = mvpn_json_add_row(rows);

		json_object_string_addf(json, "address", "%pIA", &pe->address);
		json_object_boolean_add(json, "local",
					ipaddr_is_same(&pe->address, mvpn_es_address(es)));
		json_object_string_add(json, "dfElection",
				       mvpn_df_algorithm_str(pe->election.algorithm));
		if (pe->election.algorithm == MVPN_DF_PREFERENCE)
			json_object_int_add(json, "preference", pe->election.preference);
	}
}

static void add_peers(struct json_object *rows, const struct mvpn_fib_es *record)
{
	for (uint8_t i = 0; i < record->peer_count; i++) {
		const struct mvpn_es_peer *peer = &record->peers[i];
		struct json_object *json = mvpn_json_add_row(rows);

		json_object_string_addf(json, "pe", "%pIA", &peer->pe);
		if (!IS_IPADDR_NONE(&peer->endpoint))
			json_object_string_addf(json, "endpoint", "%pIA", &peer->endpoint);
		if (peer->label && peer->label != MVPN_ES_NO_COPY)
			json_object_int_add(json, peer->argument_len ? "argument" : "label",
					    peer->label);
	}
}

static void add_membership(struct json_object *rows, const struct mvpn_sync *sync)
{
	struct json_object *json = mvpn_json_add_row(rows), *heard;

	mvpn_json_add_selector(json, &sync->selector);
	json_object_object_del(json, "family");
	json_object_string_add(json, "instance", sync->attachment->instance->config.name);
	heard = mvpn_json_add_array(json, "heard");
	if (sync->heard)
		json_array_string_add(heard, "here");
	if (sync->told)
		json_array_string_add(heard, "elsewhere");
	if (sync->leave_until)
		json_object_string_add(json, "state", "leaving");
	else if (!sync->heard && !sync->told)
		json_object_string_add(json, "state", "held");
	else
		json_object_string_add(json, "state",
				       mvpn_smet_excludes(&sync->selector, sync->heard | sync->told)
					       ? "excluded"
					       : "joined");
}

static const char *role_of(const struct mvpn_attachment *attachment)
{
	if (attachment->forwarding)
		return "forwarder";
	if (!mvpn_es_port_is_up(mvpnd_router, attachment->port))
		return "down";
	return attachment->sent.flags & MVPN_ES_BLOCKED ? "blocked" : "non-forwarder";
}

static void add_attachment(struct json_object *rows, const struct mvpn_attachment *attachment)
{
	struct json_object *json = mvpn_json_add_row(rows);

	json_object_string_add(json, "instance", attachment->instance->config.name);
	json_object_string_add(json, "port", mvpn_bridge_ifname(attachment->port));
	json_object_string_add(json, "mode",
			       attachment->single_active ? "single-active" : "all-active");
	json_object_string_add(json, "role", role_of(attachment));
	if (!IS_IPADDR_NONE(&attachment->forwarder))
		json_object_string_addf(json, "forwarder", "%pIA", &attachment->forwarder);
	if (attachment->sent.label)
		json_object_int_add(json, attachment->sent.argument_len ? "argument" : "label",
				    attachment->sent.label);
	add_peers(mvpn_json_add_array(json, "splitHorizon"), &attachment->sent);
	if (*attachment->problem)
		json_object_string_add(json, "problem", attachment->problem);
}

static void add_port(void *ports, const char *ifname, const struct mvpn_esi *esi)
{
	json_array_string_add(ports, ifname);
}

static const char *why_down(const struct mvpn_es *es, struct json_object *ports)
{
	const char *problem = mvpn_router_problem() ?: mvpn_bgpd_problem();

	if (!es->is_frrs && json_object_array_length(ports) == 0)
		return "it has no port; configure \"mvpn ethernet-segment\" on one";
	if (!es->is_frrs && !es->port_count)
		return "its port does not exist";
	if (problem)
		return problem;
	if (!mvpnd_router->session.bgp.has_view)
		return "bgpd is still learning its neighbors' routes";
	if (es->is_frrs && !es->frr.up)
		return "its bond is down, or in LACP bypass";
	if (mvpn_es_attachments_count(&es->attachments) == 0)
		return "its port is not in the bridge of any working EVPN instance";
	return "its port is down";
}

static struct json_object *collect_segment(struct mvpn_es *es)
{
	static const char *const states[] = {
		[MVPN_ES_DOWN] = "down",
		[MVPN_ES_WAITING] = "waiting",
		[MVPN_ES_ELECTED] = "elected",
	};
	struct json_object *json = json_object_new_object(), *ports, *instances, *memberships;
	struct mvpn_attachment *attachment;
	struct mvpn_sync *sync;

	json_object_string_add(json, "state", states[es->state]);
	json_object_string_add(json, "runBy", es->is_frrs ? "bgpd" : "mvpnd");
	ports = mvpn_json_add_array(json, "ports");
	mvpnd_es_each_port(&es->esi, add_port, ports);
	if (es->state == MVPN_ES_DOWN)
		json_object_string_add(json, "problem", why_down(es, ports));
	else
		json_object_string_add(json, "dfElection",
				       mvpn_df_algorithm_str(
					       mvpn_df_agreed(es->pes, es->pe_count)));
	if (es->is_frrs)
		json_array_string_add(ports, mvpn_bridge_ifname((ifindex_t)es->frr.ifindex));
	add_pes(mvpn_json_add_array(json, "pes"), es);
	instances = mvpn_json_add_array(json, "instances");
	memberships = mvpn_json_add_array(json, "memberships");
	frr_each (mvpn_es_attachments, &es->attachments, attachment) {
		add_attachment(instances, attachment);
		frr_each (mvpn_syncs, &attachment->syncs, sync)
			add_membership(memberships, sync);
	}
	return json;
}

/* The core does not know of a segment that only a missing interface names. */
static void add_unknown(void *segments, const char *ifname, const struct mvpn_esi *esi)
{
	struct mvpn_es es = { .router = mvpnd_router, .esi = *esi };
	char name[MVPN_ESI_STRLEN];

	mvpn_es_attachments_init(&es.attachments);
	if (!mvpn_es_find(mvpnd_router, esi))
		json_object_object_add(segments, mvpn_esi_str(esi, name), collect_segment(&es));
}

static struct json_object *collect_segments(const char *only)
{
	struct json_object *all = json_object_new_object(), *one, *chosen;
	char name[MVPN_ESI_STRLEN];
	struct mvpn_es *es;

	mvpnd_settle();
	frr_each (mvpn_es_table, &mvpnd_router->multihoming.segments, es) {
		mvpn_esi_str(&es->esi, name);
		if (!only || strmatch(only, name))
			json_object_object_add(all, name, collect_segment(es));
	}
	mvpnd_es_each_port(NULL, add_unknown, all);
	if (!only)
		return all;
	one = json_object_new_object();
	if (json_object_object_get_ex(all, only, &chosen))
		json_object_object_add(one, only, json_object_get(chosen));
	json_object_free(all);
	return one;
}

static void print_segment(struct vty *vty, const char *esi, struct json_object *json)
{
	static const struct mvpn_column pes[] = {
		{ "PE", "address" },
		{ "DF election", "dfElection preference" },
		{},
	};
	static const struct mvpn_column instances[] = {
		{ "Instance", "instance" },   { "Port", "port" },
		{ "Mode", "mode" },	      { "Role", "role" },
		{ "Forwarder", "forwarder" }, { "ESI label", "label argument" },
		{ "Problem", "problem" },     {},
	};
	static const struct mvpn_column memberships[] = {
		{ "Instance", "instance" }, { "Source", "source" }, { "Group", "group" },
		{ "Heard", "heard" },	    { "State", "state" },   {},
	};
	char buf[256];

	vty_out(vty, "Ethernet segment %s", esi);
	vty_out(vty, ", run by %s", mvpn_json_text(json, "runBy", buf, sizeof(buf)));
	vty_out(vty, ": %s\n", mvpn_json_text(json, "state", buf, sizeof(buf)));
	if (json_object_object_get(json, "problem"))
		vty_out(vty, "  %s\n", mvpn_json_text(json, "problem", buf, sizeof(buf)));
	mvpn_print_table(vty, pes, json_object_object_get(json, "pes"), "No PE.");
	mvpn_print_table(vty, instances, json_object_object_get(json, "instances"), "No instance.");
	mvpn_print_table(vty, memberships, json_object_object_get(json, "memberships"),
			 "No membership.");
}

int mvpn_show_segments(struct vty *vty, const char *esi, bool json)
{
	struct json_object *segments = collect_segments(esi);
	bool found = json_object_object_length(segments) > 0;
	struct json_object_iter each;

	if (json && (found || !esi))
		return vty_json(vty, segments);
	json_object_object_foreachC (segments, each)
		print_segment(vty, each.key, each.val);
	json_object_free(segments);
	if (found)
		return CMD_SUCCESS;
	if (!esi) {
		vty_out(vty, "This router is on no Ethernet segment.\n");
		return CMD_SUCCESS;
	}
	vty_out(vty, "%% this router is not on ethernet-segment %s; leave the ESI out to see all\n",
		esi);
	return CMD_WARNING;
}
