// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn sr-p2mp": the policies that we root, and our replication segments. */
#include <zebra.h>

#include "mvpnd/northbound/report.h"
#include "mvpnd/northbound/tree.h"
#include "mvpnd/query.h"

const char *mvpn_tree_problem(const struct mvpn_tree *tree)
{
	const struct mvpn_tree_segment *active = mvpn_tree_active(tree);
	const char *profile = mvpn_tree_profile(tree);

	if (tree->built)
		return NULL;
	if (active)
		return mvpn_tree_segment_error(active) ?: "zebra has not installed its segment yet";
	if (*profile && !mvpn_tree_profile_find(profile))
		return "its tree-profile is not configured, so no controller builds it";
	return "it has no replication segment here; is mvpn-controller running?";
}

static void add_name(struct json_object *json, const struct mvpn_tree *tree)
{
	json_object_string_addf(json, "root", "%pIA", &tree->root);
	mvpn_json_add_tree_id(json, tree->id);
}

static void add_leaf(void *leaves, const struct ipaddr *leaf)
{
	json_array_string_addf(leaves, "%pIA", leaf);
}

static void add_users(struct json_object *names, const struct mvpn_tree *tree)
{
	struct json_object *seen = json_object_new_object();
	const struct mvpn_tree_use *use;

	frr_each (mvpn_tree_uses_const, &tree->uses, use) {
		const char *name = use->rooted->instance->config.name;

		if (!use->rooted->problem && !json_object_object_get_ex(seen, name, NULL)) {
			json_object_object_add(seen, name, NULL);
			json_array_string_add(names, name);
		}
	}
	json_object_free(seen);
}

static void add_policy(struct json_object *json, const struct mvpn_tree *tree)
{
	const struct mvpn_tree_segment *active = mvpn_tree_active(tree);
	const char *profile = mvpn_tree_profile(tree), *problem = mvpn_tree_problem(tree);

	add_name(json, tree);
	json_object_string_add(json, "dataPlane",
			       mvpn_tree_encap(tree) == MVPN_ENCAP_SRV6 ? "srv6" : "mpls");
	if (*profile)
		json_object_string_add(json, "profile", profile);
	add_users(mvpn_json_add_array(json, "instances"), tree);
	mvpn_tree_each_leaf(tree, add_leaf, mvpn_json_add_array(json, "leaves"));
	if (active)
		json_object_int_add(json, "activeInstance", active->config.key.instance_id);
	if (!problem && *profile && !mvpn_tree_profile_find(profile))
		problem = "its tree-profile is not configured";
	if (problem)
		json_object_string_add(json, "problem", problem);
}

static void add_sid(struct json_object *json, mpls_label_t label, const struct in6_addr *sid)
{
	if (label)
		json_object_int_add(json, "label", label);
	else if (!IN6_IS_ADDR_UNSPECIFIED(sid))
		json_object_string_addf(json, "sid", "%pI6", sid);
}

static void add_branch(struct json_object *json, const struct mvpn_segment_branch *branch)
{
	struct json_object *path;

	json_object_string_addf(json, "node", "%pIA", &branch->node);
	add_sid(json, branch->label, &branch->sid);
	path = mvpn_json_add_array(json, "segments");
	for (uint32_t i = 0; i < branch->segments.count; i++)
		if (branch->label)
			json_object_array_add(path,
					      json_object_new_int64(branch->segments.labels[i]));
		else
			json_array_string_addf(path, "%pI6", &branch->segments.sids[i]);
}

/* RFC 9524 section 2 */
static const char *role_of(const struct mvpn_tree_segment *segment)
{
	if (ipaddr_is_same(&segment->tree->root, &mvpnd_router->address))
		return "root";
	if (!segment->config.leaf)
		return "transit";
	return segment->config.count ? "bud" : "leaf";
}

static void add_segment(struct json_object *json, const struct mvpn_tree_segment *segment)
{
	const struct mvpn_segment *config = &segment->config;
	struct json_object *branches;

	add_name(json, segment->tree);
	json_object_int_add(json, "instanceId", config->key.instance_id);
	json_object_string_add(json, "role", role_of(segment));
	add_sid(json, config->label, &config->sid);
	json_object_boolean_add(json, "active", config->active);
	json_object_string_add(json, "status", mvpn_tree_segment_status(segment));
	if (mvpn_tree_segment_error(segment))
		json_object_string_add(json, "problem", mvpn_tree_segment_error(segment));
	branches = mvpn_json_add_array(json, "branches");
	for (uint32_t i = 0; i < config->count; i++)
		add_branch(mvpn_json_add_row(branches), &config->branches[i]);
}

/* zebra answers for the segments in the order of the rows, and ends each with its counters. */
struct asking {
	struct json_object *segments;
	size_t next;
};

static void add_next_hop(struct json_object *branches, const struct mvpn_branch_state *state)
{
	char node[IPADDR_STRING_SIZE];

	ipaddr2str(&state->branch.node, node, sizeof(node));
	for (size_t i = 0; i < json_object_array_length(branches); i++) {
		struct json_object *branch = json_object_array_get_idx(branches, i);

		if (strmatch(json_object_get_string(json_object_object_get(branch, "node")), node))
			mvpn_json_add_next_hop(branch, state);
	}
}

static void hear(void *arg, const struct mvpn_fib_record *record)
{
	struct asking *asking = arg;
	struct json_object *json = json_object_array_get_idx(asking->segments, asking->next);

	if (json && record->kind == MVPN_FIB_BRANCH_STATE) {
		add_next_hop(json_object_object_get(json, "branches"), &record->branch);
	} else if (json && record->kind == MVPN_FIB_SEGMENT_COUNTERS) {
		json_object_int_add(json, "packets", (int64_t)record->segment_state.packets);
		json_object_int_add(json, "bytes", (int64_t)record->segment_state.bytes);
		asking->next++;
	}
}

static struct json_object *collect(void)
{
	struct json_object *json = json_object_new_object();
	struct json_object *policies = mvpn_json_add_array(json, "policies");
	struct json_object *joined = mvpn_json_add_array(json, "joinedLsps");
	struct asking asking = { mvpn_json_add_array(json, "segments") };
	struct mvpn_fib_query *query = mvpn_fib_query_begin(hear, &asking);
	const struct mvpn_tree_segment *segment;
	const struct mvpn_tree *tree;

	frr_each (mvpn_trees_const, &mvpnd_router->trees, tree) {
		if (mvpn_tree_uses_count(&tree->uses))
			add_policy(mvpn_json_add_row(policies), tree);
		if (tree->joins)
			add_name(mvpn_json_add_row(joined), tree);
		frr_each (mvpn_tree_segments_const, &tree->segments, segment) {
			add_segment(mvpn_json_add_row(asking.segments), segment);
			mvpn_fib_ask_segment(query, &segment->config.key);
		}
	}
	mvpn_fib_query_end(query);
	return json;
}

static void print_segment(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column columns[] = {
		{ "Branch", "node" },
		{ "Label or SID", "label sid" },
		{ "Segments", "segments" },
		{ "Next hop", "nexthop interface problem" },
		{},
	};

	mvpn_print_field(vty, json, "  root ", "root");
	mvpn_print_field(vty, json, " tree-id ", "treeId");
	mvpn_print_field(vty, json, " instance-id ", "instanceId");
	mvpn_print_field(vty, json, ": ", "role");
	if (json_object_get_boolean(json_object_object_get(json, "active")))
		vty_out(vty, ", active");
	mvpn_print_field(vty, json, ", label ", "label");
	mvpn_print_field(vty, json, ", SID ", "sid");
	mvpn_print_field(vty, json, ", packets: ", "packets");
	mvpn_print_field(vty, json, ", ", "status");
	mvpn_print_field(vty, json, ": ", "problem");
	vty_out(vty, "\n");
	mvpn_print_table(vty, columns, json_object_object_get(json, "branches"), "No branch.");
}

int mvpn_show_trees(struct vty *vty, bool as_json)
{
	static const struct mvpn_column columns[] = {
		{ "Tree ID", "treeId" },
		{ "Data plane", "dataPlane" },
		{ "Profile", "profile" },
		{ "Used by", "instances" },
		{ "Leaves", "leaves" },
		{ "Active instance", "activeInstance problem" },
		{},
	};
	static const struct mvpn_column names[] = { { "Root", "root" },
						    { "Tree ID", "treeId" },
						    {} };
	struct json_object *json, *joined, *segments;

	mvpnd_settle();
	json = collect();
	if (as_json)
		return vty_json(vty, json);
	vty_out(vty, "Policies\n");
	mvpn_print_table(vty, columns, json_object_object_get(json, "policies"),
			 "This router is the root of no tree.");
	joined = json_object_object_get(json, "joinedLsps");
	if (json_object_array_length(joined)) {
		vty_out(vty, "\nJoined LSPs\n");
		mvpn_print_table(vty, names, joined, "");
	}
	vty_out(vty, "\nReplication segments\n");
	segments = json_object_object_get(json, "segments");
	if (json_object_array_length(segments) == 0)
		vty_out(vty, "  None is configured.\n");
	for (size_t i = 0; i < json_object_array_length(segments); i++)
		print_segment(vty, json_object_array_get_idx(segments, i));
	json_object_free(json);
	return CMD_SUCCESS;
}
