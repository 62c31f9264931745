// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn tunnel": those that we root, with their leaves, and those of others. */
#include <zebra.h>

#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/pim_tree.h"
#include "mvpnd/northbound/report.h"
#include "mvpnd/northbound/tree.h"
#include "mvpnd/query.h"

static struct json_object *add_tunnel(struct json_object *rows, const char *kind,
				      const struct ipaddr *root, uint8_t type)
{
	struct json_object *json = mvpn_json_add_row(rows);

	json_object_string_add(json, "kind", kind);
	json_object_string_addf(json, "root", "%pIA", root);
	json_object_string_add(json, "role",
			       ipaddr_is_same(root, &mvpnd_router->address) ? "root" : "leaf");
	json_object_string_add(json, "tunnelType", mvpn_tunnel_type_str(type));
	return json;
}

static struct json_object *add_leaf(struct json_object *leaves, const struct ipaddr *address,
				    const struct mvpn_branch *branch, const char *problem)
{
	struct json_object *json = mvpn_json_add_row(leaves);

	json_object_string_addf(json, "address", "%pIA", address);
	if (problem)
		json_object_string_add(json, "problem", problem);
	else if (branch)
		mvpn_json_add_branch(json, branch);
	return json;
}

static bool leaf_has_branch(struct json_object *leaf, struct json_object *branch)
{
	struct json_object_iter each;

	json_object_object_foreachC (branch, each)
		if (!json_object_equal(each.val, json_object_object_get(leaf, each.key)))
			return false;
	return true;
}

static void add_next_hop(void *leaves, const struct mvpn_fib_record *record)
{
	const struct mvpn_branch_state *state = &record->branch;
	struct json_object *branch;

	if (record->kind != MVPN_FIB_BRANCH_STATE)
		return;
	branch = json_object_new_object();
	mvpn_json_add_branch(branch, &state->branch);
	for (size_t i = 0; i < json_object_array_length(leaves); i++) {
		struct json_object *leaf = json_object_array_get_idx(leaves, i);

		if (leaf_has_branch(leaf, branch))
			mvpn_json_add_next_hop(leaf, state);
	}
	json_object_free(branch);
}

static void add_next_hops(struct json_object *leaves, struct mvpn_instance *instance, uint32_t list)
{
	struct mvpn_fib_query *query;

	if (!list || json_object_array_length(leaves) == 0)
		return;
	query = mvpn_fib_query_begin(add_next_hop, leaves);
	mvpn_fib_ask_list(query, instance, list);
	mvpn_fib_query_end(query);
}

/* Returns whether it is a tree, whose leaves have no branch of their own. */
static bool add_rooted(struct json_object *json, const struct mvpn_rooted *rooted,
		       const struct mvpn_advert *route)
{
	const struct mvpn_tree_use *use = mvpn_rooted_tree_use(rooted);
	const char *problem = rooted->problem ?: use ? mvpn_tree_problem(use->tree) : NULL;

	if (route)
		mvpn_json_add_tree(json, &(struct mvpn_rib_path){ .nlri = route->nlri,
								  .attrs = route->attrs });
	if (problem)
		json_object_string_add(json, "problem", problem);
	return mvpn_rooted_is_tree(rooted);
}

/* Another router's tree, and why we get nothing from it. */
static void add_tree_of(struct json_object *json, struct mvpn_instance *instance,
			const struct mvpn_rib_path *route, bool joined)
{
	struct mvpn_termination wish;
	const char *problem = mvpn_tunnel_listen(instance, route, &route->attrs->nexthop, &wish);

	mvpn_json_add_tree(json, route);
	if (!problem && joined)
		problem = mvpn_tunnel_missing(mvpnd_router, route) ?: mvpn_pim_leaf_problem(route);
	if (problem)
		json_object_string_add(json, "problem", problem);
}

static void add_inclusive_trees(struct json_object *rows, struct mvpn_instance *instance, afi_t afi)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	const struct mvpn_rib_path *route;
	struct json_object *json;

	while ((route = mvpn_query_next(instance, &members))) {
		if (!mvpn_path_is_tree(route))
			continue;
		json = add_tunnel(rows, "inclusive", &route->nlri.originator,
				  route->attrs->pmsi.type);
		mvpn_json_add_family(json, afi);
		add_tree_of(json, instance, route, true);
	}
}

static void add_inclusive(struct json_object *rows, struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	const struct mvpn_rib_path *route;
	struct json_object *json, *leaves;
	struct mvpn_branch branch;
	bool tree;

	if (!inclusive->rooted.ops)
		return;
	json = add_tunnel(rows, "inclusive", &mvpnd_router->address, inclusive->rooted.ops->type);
	mvpn_json_add_family(json, afi);
	if (inclusive->termination)
		mvpn_json_add_termination(json, inclusive->termination);
	tree = add_rooted(json, &inclusive->rooted, inclusive->route);
	leaves = mvpn_json_add_array(json, "leaves");
	while ((route = mvpn_query_next(instance, &members))) {
		struct ipaddr node = mvpn_path_node(route);

		/* A border router's own tree is for one region; "show mvpn region" has the rest. */
		if (tree && mvpn_is_border(instance) &&
		    mvpn_region_of(mvpnd_router, route) != mvpn_region_home(mvpnd_router))
			continue;
		json = add_leaf(leaves, &route->nlri.originator, tree ? NULL : &branch,
				tree ? NULL : mvpn_path_branch(route, &branch));
		mvpn_json_add_tree_leaf(json, &inclusive->rooted, &node);
	}
	add_next_hops(leaves, instance,
		      mvpn_rooted_prunes(&inclusive->rooted) ? inclusive->list.id : 0);
}

static void add_selective(struct json_object *rows, struct mvpn_selective *selective)
{
	bool tracking = !selective->carries && !selective->list.id;
	struct json_object *json, *leaves;
	struct mvpn_leaf *leaf;
	bool tree;

	json = add_tunnel(rows, tracking ? "tracking" : "selective", &mvpnd_router->address,
			  selective->tunnel.type);
	mvpn_json_add_selector(json, &selective->selector);
	json_object_boolean_add(json, "advertised", selective->route);
	json_object_boolean_add(json, "perFlowTracking", selective->per_flow);
	if (selective->termination)
		mvpn_json_add_termination(json, selective->termination);
	tree = add_rooted(json, &selective->rooted, selective->route);
	json_object_boolean_add(json, "leavesTracked",
				mvpn_rooted_needs_leaves(&selective->rooted));
	leaves = mvpn_json_add_array(json, "leaves");
	frr_each (mvpn_leaves, &selective->leaves, leaf) {
		json = add_leaf(leaves, &leaf->address, leaf->problem ? NULL : &leaf->branch,
				tracking || tree ? NULL : leaf->problem);
		mvpn_json_add_tree_leaf(json, &selective->rooted, &leaf->address);
		json_object_string_add(json, "state",
				       leaf->until	? "withdrawn"
				       : leaf->stand_in ? "smet"
							: "joined");
	}
	add_next_hops(leaves, selective->instance,
		      mvpn_rooted_prunes(&selective->rooted) ? selective->list.id : 0);
}

/* Also where our join, or the tree's own protocol, takes the place of a Leaf A-D route. */
static bool listens_to_tree(struct mvpn_instance *instance, const struct mvpn_rib_path *route)
{
	struct mvpn_termination_state like, *termination;
	struct mvpn_termination wish;

	if (!mvpn_path_is_tree(route) ||
	    mvpn_tunnel_listen(instance, route, &route->attrs->nexthop, &wish))
		return false;
	like.key = wish.key;
	termination = mvpn_terminations_find(&instance->terminations, &like);
	return termination && termination->users;
}

static void add_remote(struct json_object *rows, struct mvpn_instance *instance,
		       const struct mvpn_rib_path *route)
{
	const struct mvpn_pmsi *pmsi = &route->attrs->pmsi;
	struct mvpn_selector selector = mvpn_selector_of(&route->nlri);
	struct mvpn_advert like = { .nlri = route->nlri }, *answer;
	struct json_object *json;
	struct mvpn_branch branch;
	bool joined;

	json = add_tunnel(rows, pmsi->type == MVPN_TUNNEL_NONE ? "tracking" : "selective",
			  &route->nlri.originator, pmsi->type);
	mvpn_json_add_selector(json, &selector);
	json_object_string_addf(json, "parent", "%pIA", &route->attrs->nexthop);
	json_object_boolean_add(json, "perFlowTracking",
				pmsi->flags & MVPN_PMSI_LEAF_INFO_PER_FLOW);

	like.nlri.type = MVPN_ROUTE_LEAF;
	like.nlri.key_type = MVPN_ROUTE_SPMSI;
	like.nlri.leaf = mvpnd_router->address;
	answer = mvpn_adverts_find(&mvpnd_router->adverts, &like);
	joined = answer || listens_to_tree(instance, route);
	json_object_boolean_add(json, "joined", joined);
	if (pmsi->type != MVPN_TUNNEL_NONE && !mvpn_tunnel_ops(pmsi->type))
		json_object_string_add(json, "problem", "it is of a type that we cannot join");
	if (mvpn_path_is_tree(route))
		add_tree_of(json, instance, route, joined);
	if (answer) {
		struct mvpn_rib_path ours = { .nlri = answer->nlri, .attrs = answer->attrs };

		if (!mvpn_path_branch(&ours, &branch))
			mvpn_json_add_branch(json, &branch);
	}
}

static struct json_object *collect_tunnels(struct mvpn_instance *instance)
{
	struct json_object *rows = json_object_new_array();
	struct mvpn_selective *selective;

	for (int i = 0; i < MVPN_FAMILIES; i++)
		add_inclusive(rows, instance, mvpn_instance_afi(instance, i));
	frr_each (mvpn_selectives, &instance->selectives, selective)
		add_selective(rows, selective);
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		struct mvpn_query routes =
			mvpn_query_type(MVPN_ROUTE_SPMSI, mvpn_instance_afi(instance, i));
		const struct mvpn_rib_path *route;

		add_inclusive_trees(rows, instance, mvpn_instance_afi(instance, i));
		while ((route = mvpn_query_next(instance, &routes)))
			add_remote(rows, instance, route);
	}
	return rows;
}

static void print_tunnel(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column columns[] = {
		{ "Leaf", "address" },
		{ "State", "state" },
		{ "Label or SID", "label sid" },
		{ "BFR-id", "bfrId" },
		{ "Color", "color" },
		{ "Policy", "policyColor" },
		{ "Next hop", "nexthop interface problem" },
		{},
	};
	struct json_object *leaves = json_object_object_get(json, "leaves");
	struct json_object *tracked = json_object_object_get(json, "leavesTracked");

	mvpn_print_field(vty, json, "  ", "kind");
	mvpn_print_field(vty, json, " ", "family");
	mvpn_print_field(vty, json, " source ", "source");
	mvpn_print_field(vty, json, " group ", "group");
	mvpn_print_field(vty, json, ", root ", "root");
	mvpn_print_field(vty, json, ", type ", "tunnelType");
	mvpn_print_field(vty, json, ", tree-id ", "treeId");
	mvpn_print_field(vty, json, ", ", "setup");
	mvpn_print_field(vty, json, ", provider group ", "providerGroup");
	mvpn_print_field(vty, json, ", sub-domain ", "subDomain");
	mvpn_print_field(vty, json, ", BFR-id ", "bfrId");
	mvpn_print_field(vty, json, ", label ", "treeLabel");
	mvpn_print_field(vty, json, ", SID ", "treeSid");
	mvpn_print_field(vty, json, ", joined: ", "joined");
	mvpn_print_field(vty, json, ", our label ", "label");
	mvpn_print_field(vty, json, ", our SID ", "sid");
	mvpn_print_field(vty, json, ": ", "problem");
	vty_out(vty, "\n");
	if (leaves)
		mvpn_print_table(vty, columns, leaves,
				 tracked && !json_object_get_boolean(tracked)
					 ? "  Its leaves join without telling the root."
					 : "  No leaf.");
}

static void print_tunnels(struct vty *vty, struct json_object *rows)
{
	if (json_object_array_length(rows) == 0)
		vty_out(vty, "  No tunnel.\n");
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		print_tunnel(vty, json_object_array_get_idx(rows, i));
}

int mvpn_show_tunnels(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect_tunnels, print_tunnels }, name,
				json);
}
