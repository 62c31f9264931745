// SPDX-License-Identifier: GPL-2.0-or-later
/* An instance's bridge in show mvpn fib. */
#include <zebra.h>

#include "lib-ext/zebra/bridge_private.h"
#include "lib-ext/zebra/link.h"

static void add_interface(json_object *object, const char *key, ifindex_t ifindex)
{
	char name[IFNAMSIZ];

	if (ifindex)
		json_object_string_add(object, key, if_indextoname(ifindex, name) ?: "unknown");
}

static void add_address(json_object *object, const char *key, uint8_t version, const __u32 words[4])
{
	struct ipaddr address = mfib_address_unpack(version, words);

	if (ipaddr_is_zero(&address))
		json_object_string_add(object, key, "*");
	else
		json_object_string_addf(object, key, "%pIA", &address);
}

static json_object *add_array(json_object *object, const char *key)
{
	json_object *array = json_object_new_array();

	json_object_object_add(object, key, array);
	return array;
}

static json_object *add_entry(json_object *array, ifindex_t port)
{
	const struct interface *ifp = mfib_interface(port);
	json_object *entry = json_object_new_object();

	json_object_string_add(entry, "interface", ifp ? ifp->name : "unknown");
	json_object_array_add(array, entry);
	return entry;
}

static void describe_port(json_object *array, const struct mvpn_bridge_port *port)
{
	json_object *entry = add_entry(array, port->ifindex);

	json_object_boolean_add(entry, "tagged", port->tagged);
	json_object_boolean_add(entry, "down", port->down);
}

static void describe_member(json_object *array, const struct mfib_member *member)
{
	json_object *entry = add_entry(array, (ifindex_t)member->key.port);
	const struct mfib_flow_key *flow = &member->key.flow;

	add_address(entry, "source", flow->version, flow->source);
	add_address(entry, "group", flow->version, flow->group);
	json_object_boolean_add(entry, "excluded", member->excluded);
	json_object_boolean_add(entry, "stale", member->stale);
}

static void describe_es(json_object *array, const struct mfib_es_port *es)
{
	json_object *entry = add_entry(array, (ifindex_t)es->key.port);
	const char *role = es->entry.flags & MVPN_ES_NON_DF ? "non-df" : "df";

	json_object_string_add(entry, "role", es->entry.flags & MVPN_ES_BLOCKED ? "blocked" : role);
	json_object_int_add(entry, "label", es->entry.peers[0].mark & MFIB_MARK_VALUE);
	json_object_int_add(entry, "peerCount", es->entry.count - 1);
	json_object_boolean_add(entry, "stale", es->stale);
}

json_object *mfib_bridge_describe(uint16_t instance)
{
	struct mfib_bridge *bridge = mfib_bridge_find(instance);
	json_object *json, *array;
	struct mfib_member *member;
	struct mfib_es_port *es;

	if (!bridge || !bridge->wanted)
		return NULL;
	json = json_object_new_object();
	add_interface(json, "interface", bridge->state.bridge);
	add_interface(json, "corePort", bridge->state.core);
	if (bridge->entry.vlan)
		json_object_int_add(json, "vlan", bridge->entry.vlan);
	if (bridge->entry.tag)
		json_object_int_add(json, "tag", bridge->entry.tag);
	if (bridge->entry.vni)
		json_object_int_add(json, "vni", bridge->entry.vni);
	json_object_boolean_add(json, "proxy", bridge->entry.proxy);
	json_object_boolean_add(json, "stale", bridge->stale);
	if (bridge->state.error && *bridge->state.error)
		json_object_string_add(json, "error", bridge->state.error);

	array = add_array(json, "ports");
	for (unsigned int i = 0; i < bridge->state.port_count; i++)
		describe_port(array, &bridge->state.ports[i]);
	array = add_array(json, "segments");
	frr_each (mfib_es_ports, &bridge->es_ports, es)
		describe_es(array, es);
	array = add_array(json, "members");
	frr_each (mfib_members, &bridge->members, member)
		describe_member(array, member);
	return json;
}

static const char *text(json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

static void print(struct vty *vty, const char *label, json_object *object, const char *key)
{
	if (text(object, key))
		vty_out(vty, "%s%s", label, text(object, key));
}

static void print_flag(struct vty *vty, const char *label, json_object *object, const char *key)
{
	if (json_object_get_boolean(json_object_object_get(object, key)))
		vty_out(vty, "%s", label);
}

static void print_entries(struct vty *vty, const char *title, json_object *array)
{
	for (size_t i = 0; i < json_object_array_length(array); i++) {
		json_object *entry = json_object_array_get_idx(array, i);

		vty_out(vty, "    %s %s", title, text(entry, "interface"));
		if (text(entry, "group"))
			vty_out(vty, " (%s, %s)", text(entry, "source"), text(entry, "group"));
		print(vty, ", ", entry, "role");
		print(vty, ", label ", entry, "label");
		print(vty, ", peers ", entry, "peerCount");
		print_flag(vty, ", tagged", entry, "tagged");
		print_flag(vty, ", down", entry, "down");
		print_flag(vty, ", excluded", entry, "excluded");
		print_flag(vty, " (stale)", entry, "stale");
		vty_out(vty, "\n");
	}
}

void mfib_bridge_print(struct vty *vty, json_object *bridge)
{
	vty_out(vty, "  Bridge");
	print(vty, " ", bridge, "interface");
	print(vty, ", VLAN ", bridge, "vlan");
	print(vty, ", tag ", bridge, "tag");
	print(vty, ", VNI ", bridge, "vni");
	print(vty, ", core port ", bridge, "corePort");
	print_flag(vty, ", proxy", bridge, "proxy");
	print_flag(vty, " (stale)", bridge, "stale");
	print(vty, ": ", bridge, "error");
	vty_out(vty, "\n");
	print_entries(vty, "port", json_object_object_get(bridge, "ports"));
	print_entries(vty, "segment on", json_object_object_get(bridge, "segments"));
	print_entries(vty, "member", json_object_object_get(bridge, "members"));
}
