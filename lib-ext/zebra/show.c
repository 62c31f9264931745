// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * show mvpn fib. Each entry is described once, as a JSON object, and printed at once in either
 * form: a tree of a million flows would not fit in memory.
 */
#include <zebra.h>

#include "lib/command.h"
#include "lib/json.h"

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/session.h"

struct output {
	struct vty *vty;
	bool json;
	const char *title; /* of the section, until its first entry */
};

typedef void (*text_fn)(struct vty *vty, json_object *entry);

static json_object *member(json_object *object, const char *key)
{
	return json_object_object_get(object, key);
}

static const char *text(json_object *object, const char *key)
{
	return json_object_get_string(member(object, key));
}

/* Prints a member, or each element of one, after its label. Nothing if it is absent or empty. */
static void print(struct vty *vty, const char *label, json_object *object, const char *key)
{
	json_object *value = member(object, key);

	if (!json_object_is_type(value, json_type_array)) {
		if (value)
			vty_out(vty, "%s%s", label, json_object_get_string(value));
		return;
	}
	for (size_t i = 0; i < json_object_array_length(value); i++)
		vty_out(vty, "%s%s", i ? " " : label,
			json_object_get_string(json_object_array_get_idx(value, i)));
}

static void end_line(struct vty *vty, json_object *entry)
{
	if (json_object_get_boolean(member(entry, "stale")))
		vty_out(vty, " (stale)");
	print(vty, ": ", entry, "error");
	vty_out(vty, "\n");
}

static void print_json(struct vty *vty, const char *before, json_object *value)
{
	vty_out(vty, "%s%s", before,
		json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_free(value);
}

static void begin_section(struct output *output, const char *key, const char *title)
{
	output->title = title;
	if (output->json)
		vty_out(output->vty, ",\n\"%s\":[", key);
}

static void end_section(const struct output *output)
{
	if (output->json)
		vty_out(output->vty, "]");
}

static void add_entry(struct output *output, json_object *entry, text_fn as_text)
{
	if (output->json) {
		print_json(output->vty, output->title ? "\n" : ",\n", entry);
	} else {
		if (output->title)
			vty_out(output->vty, "  %s\n", output->title);
		as_text(output->vty, entry);
		json_object_free(entry);
	}
	output->title = NULL;
}

static json_object *new_entry(bool stale, const char *error)
{
	json_object *entry = json_object_new_object();

	json_object_boolean_add(entry, "stale", stale);
	if (error && *error)
		json_object_string_add(entry, "error", error);
	return entry;
}

static void add_address(json_object *object, const char *key, const struct ipaddr *address)
{
	if (!IS_IPADDR_NONE(address))
		json_object_string_addf(object, key, "%pIA", address);
}

static json_object *interface_name(ifindex_t ifindex)
{
	const struct interface *ifp = mfib_interface(ifindex);

	return ifp ? json_object_new_string(ifp->name)
		   : json_object_new_stringf("ifindex %d", ifindex);
}

static json_object *add_array(json_object *object, const char *key)
{
	json_object *array = json_object_new_array();

	json_object_object_add(object, key, array);
	return array;
}

static void add_encapsulation(json_object *object, enum mvpn_encap encap)
{
	json_object_string_add(object, "encapsulation", encap == MVPN_ENCAP_MPLS ? "mpls" : "srv6");
}

static json_object *describe_link(const struct mfib_link *link)
{
	json_object *entry = new_entry(link->stale, link->error);

	json_object_object_add(entry, "interface", interface_name(link->ifindex));
	return entry;
}

static void print_link(struct vty *vty, json_object *entry)
{
	print(vty, "    ", entry, "interface");
	end_line(vty, entry);
}

static json_object *describe_termination(const struct mfib_termination *termination)
{
	json_object *entry = new_entry(termination->stale, termination->error);
	struct mfib_termination_entry counters = {};

	json_object_int_add(entry, "id", termination->id);
	add_encapsulation(entry, termination->key.encap);
	if (termination->installed.encap == MVPN_ENCAP_MPLS)
		json_object_int_add(entry, "label", termination->label);
	if (termination->installed.encap == MVPN_ENCAP_SRV6) {
		json_object_string_addf(entry, "sid", "%pI6", &termination->service.sid);
		json_object_string_add(entry, "behavior",
				       mvpn_sid_behavior_str(termination->service.behavior));
	}
	if (termination->key.afi != AFI_UNSPEC)
		json_object_string_add(entry, "addressFamily",
				       termination->key.afi == AFI_IP ? "ipv4" : "ipv6");
	add_address(entry, "root", &termination->key.root);
	add_address(entry, "parent", &termination->key.parent);
	mfib_table_get(MFIB_TUNNELS, &termination->installed, &counters);
	json_object_int_add(entry, "packets", (int64_t)counters.packets);
	json_object_int_add(entry, "bytes", (int64_t)counters.bytes);
	return entry;
}

static void print_termination(struct vty *vty, json_object *entry)
{
	vty_out(vty, "    %s: %s", text(entry, "id"), text(entry, "encapsulation"));
	print(vty, " label ", entry, "label");
	print(vty, " SID ", entry, "sid");
	print(vty, " ", entry, "behavior");
	print(vty, ", ", entry, "addressFamily");
	print(vty, ", root ", entry, "root");
	print(vty, ", parent ", entry, "parent");
	vty_out(vty, ", %s packets, %s bytes", text(entry, "packets"), text(entry, "bytes"));
	end_line(vty, entry);
}

static json_object *describe_path(const struct mfib_copy *copy)
{
	struct ipaddr nexthop = mfib_address_unpack(copy->nexthop_version, copy->nexthop);
	json_object *path = json_object_new_object(), *array;
	mpls_label_t labels[MFIB_LABELS_MAX];
	unsigned int count = mfib_copy_labels(copy, labels);

	add_address(path, "nexthop", &nexthop);
	json_object_object_add(path, "interface", interface_name((ifindex_t)copy->ifindex));
	json_object_int_add(path, "mtu", copy->mtu);
	array = add_array(path, "transportLabels");
	for (unsigned int i = 0; i < count; i++)
		json_object_array_add(array, json_object_new_int64(labels[i]));
	return path;
}

static json_object *describe_branch(const struct mfib_branch *branch)
{
	json_object *entry = json_object_new_object(), *paths;
	bool mpls = branch->wanted.encap == MVPN_ENCAP_MPLS;
	struct mfib_copy copies[MFIB_PATHS_MAX];
	const char *error;
	unsigned int count = mfib_branch_copies(branch, copies, &error);

	add_encapsulation(entry, branch->wanted.encap);
	add_address(entry, mpls ? "endpoint" : "sid", &branch->wanted.endpoint);
	if (mpls)
		json_object_int_add(entry, "label", branch->wanted.label);
	if (error)
		json_object_string_add(entry, "error", error);
	paths = add_array(entry, "paths");
	for (unsigned int i = 0; i < count && !error; i++)
		json_object_array_add(paths, describe_path(&copies[i]));
	return entry;
}

static json_object *describe_list(const struct mfib_list *list)
{
	json_object *entry =
		new_entry(!list->id, list->outdated ? "not installed; see the log" : "");
	json_object *branches;

	json_object_int_add(entry, "id", list->number);
	json_object_int_add(entry, "flowCount", list->flows);
	branches = add_array(entry, "branches");
	for (uint32_t i = 0; i < list->count; i++)
		json_object_array_add(branches, describe_branch(&list->branches[i]));
	return entry;
}

static void print_branch(struct vty *vty, json_object *branch)
{
	json_object *paths = member(branch, "paths");

	print(vty, "      ", branch, "endpoint");
	print(vty, "      SID ", branch, "sid");
	print(vty, " label ", branch, "label");
	end_line(vty, branch);
	for (size_t i = 0; i < json_object_array_length(paths); i++) {
		json_object *path = json_object_array_get_idx(paths, i);

		vty_out(vty, "        via %s, %s", text(path, "nexthop"), text(path, "interface"));
		print(vty, ", transport labels ", path, "transportLabels");
		vty_out(vty, ", mtu %s\n", text(path, "mtu"));
	}
}

static void print_list(struct vty *vty, json_object *entry)
{
	json_object *branches = member(entry, "branches");

	vty_out(vty, "    %s: used by %s of the flows", text(entry, "id"),
		text(entry, "flowCount"));
	end_line(vty, entry);
	for (size_t i = 0; i < json_object_array_length(branches); i++)
		print_branch(vty, json_object_array_get_idx(branches, i));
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
}

static json_object *describe_flow(const struct mfib_flow *flow)
{
	struct mvpn_flow_counters counters = mfib_flow_counters(flow);
	struct mvpn_fib_flow described = mfib_flow_describe(flow);
	json_object *entry = new_entry(flow->stale, flow->error), *ports;

	json_object_string_add(entry, "source", "*");
	add_address(entry, "source", &described.key.source);
	add_address(entry, "group", &described.key.group);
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
	print(vty, " to ", entry, "ports");
	print(vty, " to list ", entry, "list");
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
	struct mfib_termination *termination;
	struct mfib_list *list;
	struct mfib_flow *flow;

	begin_section(output, "ports", "Ports");
	show_links(output, true, instance->number);

	begin_section(output, "terminations", "Terminations");
	frr_each (mfib_terminations, &instance->terminations, termination)
		add_entry(output, describe_termination(termination), print_termination);
	end_section(output);

	begin_section(output, "lists", "Replication lists");
	frr_each (mfib_lists, &instance->lists, list)
		add_entry(output, describe_list(list), print_list);
	end_section(output);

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
	show_summary(&output);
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
