// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn region": the regions that this router joins, and the segments that it stitches. */
#include <zebra.h>

#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/report.h"

static void add_region(struct json_object *json, const struct mvpn_crossing *crossing)
{
	const struct mvpn_router *router = crossing->instance->router;
	const struct mvpn_region *region = crossing->region;
	struct json_object *yields;

	json_object_string_add(json, "name", region->config.name);
	json_object_string_add(json, "peerGroup", region->config.peer_group);
	json_object_boolean_add(json, "aggregated", region->config.aggregate);
	json_object_int_add(json, "members", MAX(crossing->members[0], crossing->members[1]));
	mvpn_json_add_termination(json, crossing->label);
	yields = mvpn_json_add_array(json, "standbyToward");
	mvpn_each_region (router, other)
		if (!region->config.aggregate && (crossing->yields[0] | crossing->yields[1]) >>
								 mvpn_region_place(router, other) &
							 1)
			json_array_string_add(yields, other->config.name);
}

static void add_outlet(struct json_object *json, const struct mvpn_outlet *outlet)
{
	const struct mvpn_rooted *rooted = &outlet->rooted;
	const struct mvpn_tree_use *use = mvpn_rooted_tree_use(rooted);
	struct json_object *leaves;
	const struct mvpn_leaf *leaf;

	json_object_string_add(json, "region", outlet->region->config.name);
	json_object_string_add(json, "type",
			       mvpn_tunnel_type_str(rooted->ops ? rooted->ops->type
								: MVPN_TUNNEL_NONE));
	if (use)
		mvpn_json_add_tree_id(json, use->tree->id);
	if (rooted->problem)
		json_object_string_add(json, "problem", rooted->problem);
	leaves = mvpn_json_add_array(json, "leaves");
	frr_each (mvpn_leaves_const, &outlet->leaves, leaf) {
		struct json_object *row = mvpn_json_add_row(leaves);

		json_object_string_addf(row, "address", "%pIA", &leaf->address);
		if (leaf->until)
			json_object_string_add(row, "state", "withdrawn");
		mvpn_json_add_tree_leaf(row, rooted, &leaf->address);
		if (mvpn_rooted_is_tree(rooted))
			continue;
		if (leaf->problem)
			json_object_string_add(row, "problem", leaf->problem);
		else
			mvpn_json_add_branch(row, &leaf->branch);
	}
}

static void add_stitch(struct json_object *json, const struct mvpn_stitch *stitch)
{
	const struct mvpn_termination_state *termination = stitch->inlet.termination;
	char text[MVPN_NLRI_STRLEN];
	struct json_object *outlets;

	mvpn_json_add_family(json, stitch->nlri.afi);
	json_object_string_add(json, "route",
			       stitch->nlri.type ? mvpn_nlri_str(&stitch->nlri, text)
						 : "the per-PE routes");
	json_object_string_add(json, "origin",
			       stitch->crossing	 ? "ours"
			       : stitch->made_up ? "made up"
						 : "received");
	if (stitch->upstream)
		json_object_string_add(json, "region", stitch->upstream->config.name);
	json_object_boolean_add(json, "answered", stitch->inlet.answer);
	json_object_boolean_add(json, "converted", stitch->conversion);
	if (termination) {
		json_object_string_addf(json, "parent", "%pIA",
					IS_IPADDR_NONE(&termination->key.parent)
						? &termination->key.root
						: &termination->key.parent);
		mvpn_json_add_termination(json, termination);
	}
	if (stitch->inlet.problem)
		json_object_string_add(json, "problem", stitch->inlet.problem);
	outlets = mvpn_json_add_array(json, "downstream");
	mvpn_each_outlet (&stitch->outlets, outlet)
		add_outlet(mvpn_json_add_row(outlets), outlet);
}

static struct json_object *collect(struct mvpn_instance *instance)
{
	struct json_object *json = json_object_new_object();
	struct json_object *regions = mvpn_json_add_array(json, "regions");
	struct json_object *tunnels = mvpn_json_add_array(json, "tunnels");
	const struct mvpn_stitch *stitch;

	mvpn_each_crossing (instance, crossing)
		add_region(mvpn_json_add_row(regions), crossing);
	/* The trunk of its region stands for a per-PE route. */
	frr_each (mvpn_stitch_list_const, &instance->border.stitches, stitch)
		if (stitch->nlri.type != MVPN_ROUTE_INTRA_AS_IPMSI || stitch->inlet.answer)
			add_stitch(mvpn_json_add_row(tunnels), stitch);
	return json;
}

static void print_stitch(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column columns[] = {
		{ "Leaf", "address state" },
		{ "Label or SID", "label sid problem" },
		{},
	};
	struct json_object *outlets = json_object_object_get(json, "downstream");

	mvpn_print_field(vty, json, "\n  ", "route");
	mvpn_print_field(vty, json, " (", "family");
	mvpn_print_field(vty, json, ", ", "origin");
	vty_out(vty, ")");
	mvpn_print_field(vty, json, "\n  from region ", "region");
	mvpn_print_field(vty, json, "\n  by parent ", "parent");
	mvpn_print_field(vty, json, " under label ", "label");
	mvpn_print_field(vty, json, " for SID ", "sid");
	mvpn_print_field(vty, json, ": ", "problem");
	vty_out(vty, "\n");
	for (size_t i = 0; i < json_object_array_length(outlets); i++) {
		struct json_object *outlet = json_object_array_get_idx(outlets, i);

		mvpn_print_field(vty, outlet, "  into region ", "region");
		mvpn_print_field(vty, outlet, " by ", "type");
		mvpn_print_field(vty, outlet, " tree-id ", "treeId");
		mvpn_print_field(vty, outlet, ": ", "problem");
		vty_out(vty, "\n");
		mvpn_print_table(vty, columns, json_object_object_get(outlet, "leaves"),
				 "No leaf.");
	}
}

static void print(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column columns[] = {
		{ "Region", "name" },
		{ "Peer group", "peerGroup" },
		{ "Aggregated", "aggregated" },
		{ "Members", "members" },
		{ "Label or SID", "label sid problem" },
		{ "Standby toward", "standbyToward" },
		{},
	};
	struct json_object *tunnels = json_object_object_get(json, "tunnels");

	mvpn_print_table(vty, columns, json_object_object_get(json, "regions"),
			 "This router is at no border; that takes two regions.");
	for (size_t i = 0; i < json_object_array_length(tunnels); i++)
		print_stitch(vty, json_object_array_get_idx(tunnels, i));
}

int mvpn_show_regions(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect, print }, name, json);
}
