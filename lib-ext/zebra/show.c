// SPDX-License-Identifier: GPL-2.0-or-later
/* show mvpn fib: the frame, interfaces and flows. */
#include <zebra.h>

#include "lib/command.h"

#include "lib-ext/zebra/bridge.h"
#include "lib-ext/zebra/session.h"
#include "lib-ext/zebra/show.h"

static json_object *describe_link(const struct mfib_link *link)
{
	json_object *entry = new_entry(link->stale, link->error);

	json_object_object_add(entry, "interface", interface_name(link->ifindex));
	if (link->standby) {
		json_object *elections = add_array(entry, "standby");

		for (int i = 0; i < 64; i++) {
			if (link->standby >> i & 1)
				json_object_array_add(elections, json_object_new_int(i));
		}
	}
	return entry;
}

static void print_link(struct vty *vty, json_object *entry)
{
	print(vty, "    ", entry, "interface");
	print(vty, ", stands by in elections ", entry, "standby");
	end_line(vty, entry);
}

static void describe_incoming(json_object *entry, const struct mvpn_fib_flow *flow)
{
	json_object *from = add_array(entry, "from");

	if (flow->from & MVPN_FROM_ANY_PORT)
		json_array_string_add(from, "any-port");
	if (flow->from & MVPN_FROM_INCLUSIVE)
		json_array_string_add(from, "inclusive-tunnel");
	if (flow->from & MVPN_FROM_ANY_TUNNEL)
		json_array_string_add(from, "any-tunnel");
	if (flow->from_port)
		json_object_object_add(entry, "fromPort", interface_name(flow->from_port));
	if (flow->from_termination)
		json_object_int_add(entry, "fromTermination", flow->from_termination);
	add_address(entry, "fromRoot", &flow->from_root);
	if (flow->from_inner_label)
		json_object_int_add(entry, "fromInnerLabel", flow->from_inner_label);
	if (flow->from & MVPN_FROM_TUNNEL_TO_LIST)
		json_object_boolean_true_add(entry, "tunnelToList");
	if (flow->election)
		json_object_int_add(entry, "election", flow->election);
}

static json_object *describe_flow(const struct mfib_flow *flow)
{
	struct mvpn_flow_counters counters = mfib_flow_counters(flow);
	struct mvpn_fib_flow described = mfib_flow_describe(flow);
	json_object *entry = new_entry(flow->stale, flow->error), *ports;

	add_source_and_group(entry, &described.key);
	describe_incoming(entry, &described);
	ports = add_array(entry, "ports");
	for (unsigned int i = 0; i < described.port_count; i++)
		json_object_array_add(ports, interface_name(described.ports[i]));
	if (flow->list)
		json_object_int_add(entry, "list", flow->list->number);
	json_object_int_add(entry, "packets", (int64_t)counters.packets);
	json_object_int_add(entry, "bytes", (int64_t)counters.bytes);
	json_object_int_add(entry, "wrongIncoming", (int64_t)counters.wrong_incoming);
	return entry;
}

static void print_flow(struct vty *vty, json_object *entry)
{
	vty_out(vty, "    (%s, %s)", text(entry, "source"), text(entry, "group"));
	print(vty, " from ", entry, "from");
	print(vty, " from ", entry, "fromPort");
	print(vty, " from termination ", entry, "fromTermination");
	print(vty, " from root ", entry, "fromRoot");
	print(vty, " with inner label ", entry, "fromInnerLabel");
	print(vty, " to ", entry, "ports");
	print(vty, " to list ", entry, "list");
	if (member(entry, "tunnelToList"))
		vty_out(vty, " also from tunnels");
	print(vty, ", election ", entry, "election");
	vty_out(vty, ", %s packets, %s bytes", text(entry, "packets"), text(entry, "bytes"));
	if (json_object_get_int64(member(entry, "wrongIncoming")))
		print(vty, ", wrong incoming ", entry, "wrongIncoming");
	end_line(vty, entry);
}

static void print_drops(const struct output *output, uint16_t instance)
{
	struct mvpn_drop_counters counters = mfib_instance_drops(instance);
	struct vty *vty = output->vty;
	unsigned int printed = 0;

	vty_out(vty, output->json ? ",\n\"drops\":{" : "  Drops:");
	for (int drop = 0; drop < MVPN_DROP_MAX; drop++) {
		const char *name = mvpn_drop_str(drop);

		if (output->json) {
			vty_out(vty, "%s\"", printed++ ? "," : "");
			for (; *name; name++)
				vty_out(vty, "%c", *name == '-' ? toupper(*++name) : *name);
			vty_out(vty, "\":%" PRIu64, counters.drops[drop]);
		} else if (counters.drops[drop]) {
			vty_out(vty, "%s %s %" PRIu64, printed++ ? "," : "", name,
				counters.drops[drop]);
		}
	}
	vty_out(vty, "%s", output->json ? "}" : (printed ? "\n" : " none\n"));
}

static void show_links(struct output *output, bool ports, uint16_t instance)
{
	struct mfib_link *link;

	frr_each (mfib_links, &mfib_links, link) {
		if (link->is_port == ports && link->instance == instance)
			add_entry(output, describe_link(link), print_link);
	}
	end_section(output);
}

static void show_instance(struct output *output, struct mfib_instance *instance)
{
	json_object *bridge = mfib_bridge_describe(instance->number);
	struct mfib_flow *flow;

	begin_section(output, "ports", "Ports");
	show_links(output, true, instance->number);

	if (bridge && output->json) {
		print_json(output->vty, ",\n\"bridge\":", bridge);
	} else if (bridge) {
		mfib_bridge_print(output->vty, bridge);
		json_object_free(bridge);
	}
	mfib_show_tunnels(output, instance);

	begin_section(output, "flows", "Flows");
	frr_each (mfib_flows, &instance->flows, flow)
		add_entry(output, describe_flow(flow), print_flow);
	end_section(output);

	print_drops(output, instance->number);
}

static void show_summary(struct output *output)
{
	struct vty *vty = output->vty;

	if (output->json) {
		print_json(vty, "{\"mvpndConnected\":", json_object_new_boolean(mfib_session_up()));
		if (mfib_error())
			print_json(vty, ",\"error\":", json_object_new_string(mfib_error()));
	} else {
		vty_out(vty, "mvpnd is %sconnected\n", mfib_session_up() ? "" : "not ");
		if (mfib_error())
			vty_out(vty, "Nothing is forwarded: %s\n", mfib_error());
	}
	begin_section(output, "coreInterfaces", "Core interfaces");
	show_links(output, false, 0);
	begin_section(output, "idlePorts", "Customer ports without a working instance");
	show_links(output, true, 0);
}

int mfib_show(struct vty *vty, const char *name, bool json)
{
	struct mfib_instance *only = name ? mfib_instance_by_name(name) : NULL, *instance;
	struct output output = { .vty = vty, .json = json };
	const char *separator = "\n";

	if (name && !only && !json) {
		vty_out(vty, "%% zebra has no instance %s; show mvpn lists the configured ones\n",
			name);
		return CMD_WARNING;
	}
	mfib_links_update();
	mfib_lists_update();
	show_summary(&output);
	if (!name) {
		mfib_show_segments(&output);
		mfib_show_policies(&output);
		mfib_show_bier(&output);
		mfib_show_tunnels(&output, &mfib_no_vpn);
		print_drops(&output, 0);
	}
	if (json)
		vty_out(vty, ",\n\"instances\":{");
	frr_each (mfib_instances, &mfib_instances, instance) {
		if (name && instance != only)
			continue;
		if (json) {
			print_json(vty, separator, json_object_new_string(instance->name));
			vty_out(vty, ":{\"number\":%u,\"stale\":%s", instance->number,
				instance->stale ? "true" : "false");
		} else {
			vty_out(vty, "\nInstance %s%s\n", instance->name,
				instance->stale ? " (stale)" : "");
		}
		show_instance(&output, instance);
		if (json)
			vty_out(vty, "}");
		separator = ",\n";
	}
	if (json)
		vty_out(vty, "}}\n");
	return CMD_SUCCESS;
}
