// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For the parts of show mvpn fib. Each entry is described once, as a JSON object, and printed at
 * once in either form: a tree of a million flows would not fit in memory.
 */
#ifndef MVPN_ZEBRA_SHOW_H
#define MVPN_ZEBRA_SHOW_H

#include "lib/json.h"

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"

struct output {
	struct vty *vty;
	bool json;
	const char *title; /* of the section, until its first entry */
};

typedef void (*text_fn)(struct vty *vty, json_object *entry);

static inline json_object *member(json_object *object, const char *key)
{
	return json_object_object_get(object, key);
}

static inline const char *text(json_object *object, const char *key)
{
	return json_object_get_string(member(object, key));
}

/* Prints a member, or each element of one, after its label. Nothing if it is absent or empty. */
static inline void print(struct vty *vty, const char *label, json_object *object, const char *key)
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

static inline void end_line(struct vty *vty, json_object *entry)
{
	if (json_object_get_boolean(member(entry, "stale")))
		vty_out(vty, " (stale)");
	print(vty, ": ", entry, "error");
	vty_out(vty, "\n");
}

static inline void print_json(struct vty *vty, const char *before, json_object *value)
{
	vty_out(vty, "%s%s", before,
		json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_free(value);
}

static inline void begin_section(struct output *output, const char *key, const char *title)
{
	output->title = title;
	if (output->json)
		vty_out(output->vty, ",\n\"%s\":[", key);
}

static inline void end_section(const struct output *output)
{
	if (output->json)
		vty_out(output->vty, "]");
}

static inline void add_entry(struct output *output, json_object *entry, text_fn as_text)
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

static inline json_object *new_entry(bool stale, const char *error)
{
	json_object *entry = json_object_new_object();

	json_object_boolean_add(entry, "stale", stale);
	if (error && *error)
		json_object_string_add(entry, "error", error);
	return entry;
}

static inline void add_address(json_object *object, const char *key, const struct ipaddr *address)
{
	if (!IS_IPADDR_NONE(address))
		json_object_string_addf(object, key, "%pIA", address);
}

static inline json_object *interface_name(ifindex_t ifindex)
{
	const struct interface *ifp = mfib_interface(ifindex);

	return ifp ? json_object_new_string(ifp->name)
		   : json_object_new_stringf("ifindex %d", ifindex);
}

static inline json_object *add_array(json_object *object, const char *key)
{
	json_object *array = json_object_new_array();

	json_object_object_add(object, key, array);
	return array;
}

/* For a flow or a lookup. */
static inline void add_source_and_group(json_object *entry, const struct mvpn_flow_key *key)
{
	json_object_string_add(entry, "source", "*");
	json_object_string_add(entry, "group", "*");
	add_address(entry, "source", &key->source);
	add_address(entry, "group", &key->group);
}

/* An instance's terminations, lookups and lists. */
void mfib_show_tunnels(struct output *output, struct mfib_instance *instance);
void mfib_show_segments(struct output *output);
void mfib_show_policies(struct output *output);
void mfib_show_bier(struct output *output);

/* The next hop and header of a copy. */
json_object *mfib_describe_path(const struct mfib_draft *draft);
void mfib_print_path(struct vty *vty, json_object *path);

#endif
