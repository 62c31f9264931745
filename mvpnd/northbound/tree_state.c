// SPDX-License-Identifier: GPL-2.0-or-later
/* What a controller reads: the policies that we root, and what became of our segments. */
#include <zebra.h>

#include "lib/printfrr.h"

#include "mvpnd/daemon.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/tree.h"
#include "mvpnd/northbound/tree_state.h"

/* RFC 9256 sections 2.3 and 2.7 */
#define ORIGIN_CONFIGURATION 30
#define DEFAULT_PREFERENCE   100

/* The leaf or leaf-list that is asked for. */
struct output {
	const struct lysc_node *schema;
	struct lyd_node *parent;
	bool failed;
};

static bool asked(const struct output *out, const char *name)
{
	return strmatch(out->schema->name, name);
}

/* Adds the value, if that is the leaf which is asked for. */
static void PRINTFRR(3, 4) offer(struct output *out, const char *name, const char *format, ...)
{
	char value[512];
	va_list args;

	if (!asked(out, name))
		return;
	va_start(args, format);
	vsnprintfrr(value, sizeof(value), format, args);
	va_end(args);
	out->failed |=
		lyd_new_term(out->parent, out->schema->module, name, value, 0, NULL) != LY_SUCCESS;
}

static void offer_flag(struct output *out, const char *name, bool value)
{
	offer(out, name, "%s", value ? "true" : "false");
}

static void offer_address(struct output *out, const char *name, const struct ipaddr *address)
{
	if (!IS_IPADDR_NONE(address))
		offer(out, name, "%pIA", address);
}

static void offer_sid(struct output *out, mpls_label_t label, const struct in6_addr *sid)
{
	if (label)
		offer(out, "sid", "%u", label);
	else if (!IN6_IS_ADDR_UNSPECIFIED(sid))
		offer(out, "sid", "%pI6", sid);
}

static enum nb_error result(const struct output *out)
{
	return out->failed ? NB_ERR_RESOURCE : NB_OK;
}

/* While it is false, a controller would prune leaves that we have only not heard of yet. */
static bool is_complete(const struct mvpn_router *router)
{
	const struct mvpn_session *session = &router->session;

	return !mvpn_session_recovering(router) && (session->config_ended || session->relearnt);
}

enum nb_error mvpn_sr_router_get(const struct nb_node *node, const void *entry,
				 struct lyd_node *parent)
{
	struct output out = { node->snode, parent };

	mvpnd_settle();
	offer_address(&out, "router-address", &mvpnd_router->address);
	offer_flag(&out, "complete", is_complete(mvpnd_router));
	return result(&out);
}

static const struct mvpn_tree *tree_after(const struct mvpn_tree *tree)
{
	return tree ? mvpn_trees_const_next(&mvpnd_router->trees, tree)
		    : mvpn_trees_const_first(&mvpnd_router->trees);
}

static const struct mvpn_tree *tree_by_keys(const struct yang_list_keys *keys)
{
	struct ipaddr root = mvpn_read_address(keys->key[0]);
	mvpn_tree_id id;

	return mvpn_tree_id_parse(keys->key[1], &id) ? mvpn_tree_find(mvpnd_router, &root, id)
						     : NULL;
}

static void set_keys(struct yang_list_keys *keys, const struct mvpn_tree *tree)
{
	snprintfrr(keys->key[0], sizeof(keys->key[0]), "%pIA", &tree->root);
	strlcpy(keys->key[1], mvpn_tree_id_name(tree->id).text, sizeof(keys->key[1]));
	keys->num = 2;
}

int mvpn_sr_tree_keys(struct nb_cb_get_keys_args *args)
{
	set_keys(args->keys, args->list_entry);
	return NB_OK;
}

const void *mvpn_sr_policy_next(struct nb_cb_get_next_args *args)
{
	const struct mvpn_tree *tree = args->list_entry;

	while ((tree = tree_after(tree)) && !mvpn_tree_uses_count(&tree->uses))
		;
	return tree;
}

const void *mvpn_sr_policy_lookup(struct nb_cb_lookup_entry_args *args)
{
	const struct mvpn_tree *tree = tree_by_keys(args->keys);

	return tree && mvpn_tree_uses_count(&tree->uses) ? tree : NULL;
}

static void offer_leaf(void *out, const struct ipaddr *leaf)
{
	offer_address(out, "leaf", leaf);
}

enum nb_error mvpn_sr_policy_get(const struct nb_node *node, const void *entry,
				 struct lyd_node *parent)
{
	const struct mvpn_tree *tree = entry;
	struct output out = { node->snode, parent };

	offer(&out, "data-plane", "%s", mvpn_tree_encap(tree) == MVPN_ENCAP_SRV6 ? "srv6" : "mpls");
	if (asked(&out, "leaf"))
		mvpn_tree_each_leaf(tree, offer_leaf, &out);
	return result(&out);
}

enum nb_error mvpn_sr_lsp_get(const struct nb_node *node, const void *entry,
			      struct lyd_node *parent)
{
	mvpn_tree_id id = ((const struct mvpn_tree *)entry)->id;
	struct output out = { node->snode, parent };

	if (mvpn_tree_id_lsp_type(id) == MVPN_TUNNEL_MLDP_P2MP) {
		offer(&out, "protocol", "mldp");
		offer(&out, "lsp-id", "%u", mvpn_tree_id_number(id));
	} else if (mvpn_tree_id_lsp_type(id) == MVPN_TUNNEL_RSVP_TE) {
		offer(&out, "protocol", "rsvp-te");
		offer(&out, "p2mp-id", "%u", mvpn_tree_id_number(id));
		offer(&out, "tunnel-id", "%u", mvpn_tree_id_tunnel(id));
	}
	return result(&out);
}

const void *mvpn_sr_joined_next(struct nb_cb_get_next_args *args)
{
	const struct mvpn_tree *tree = args->list_entry;

	while ((tree = tree_after(tree)) && !tree->joins)
		;
	return tree;
}

const void *mvpn_sr_joined_lookup(struct nb_cb_lookup_entry_args *args)
{
	const struct mvpn_tree *tree = tree_by_keys(args->keys);

	return tree && tree->joins ? tree : NULL;
}

/* The entry is the tree again. Without its constraints, it must not be built at all. */
const void *mvpn_sr_path_next(struct nb_cb_get_next_args *args)
{
	const char *profile = mvpn_tree_profile(args->parent_list_entry);

	if (args->list_entry || (*profile && !mvpn_tree_profile_find(profile)))
		return NULL;
	return args->parent_list_entry;
}

enum nb_error mvpn_sr_path_get(const struct nb_node *node, const void *entry,
			       struct lyd_node *parent)
{
	const struct mvpn_tree *tree = entry;
	const char *name = mvpn_tree_profile(tree);
	const struct lyd_node *profile = *name ? mvpn_tree_profile_find(name) : NULL;
	struct output out = { node->snode, parent };

	offer(&out, "protocol-origin", "%d", ORIGIN_CONFIGURATION);
	offer_address(&out, "originator", &tree->root);
	offer(&out, "discriminator", "%d", 0);
	offer(&out, "preference", "%d", DEFAULT_PREFERENCE);
	mvpn_each_child (profile, out.schema->name, constraint)
		offer(&out, out.schema->name, "%s", lyd_get_value(constraint));
	return result(&out);
}

const void *mvpn_sr_segment_next(struct nb_cb_get_next_args *args)
{
	const struct mvpn_tree_segment *segment = args->list_entry;
	const struct mvpn_tree *tree = segment ? segment->tree : NULL;

	if (segment)
		segment = mvpn_tree_segments_const_next(&tree->segments, segment);
	while (!segment && (tree = tree_after(tree)))
		segment = mvpn_tree_segments_const_first(&tree->segments);
	return segment;
}

int mvpn_sr_segment_keys(struct nb_cb_get_keys_args *args)
{
	const struct mvpn_tree_segment *segment = args->list_entry;
	struct yang_list_keys *keys = args->keys;

	set_keys(keys, segment->tree);
	snprintf(keys->key[2], sizeof(keys->key[2]), "%u", segment->config.key.instance_id);
	keys->num = 3;
	return NB_OK;
}

const void *mvpn_sr_segment_lookup(struct nb_cb_lookup_entry_args *args)
{
	struct mvpn_segment_key key = { mvpn_read_address(args->keys->key[0]),
					.instance_id = strtoul(args->keys->key[2], NULL, 10) };

	if (!mvpn_tree_id_parse(args->keys->key[1], &key.tree_id))
		return NULL;
	return mvpn_tree_segment_find(mvpnd_router, &key);
}

enum nb_error mvpn_sr_segment_get(const struct nb_node *node, const void *entry,
				  struct lyd_node *parent)
{
	const struct mvpn_tree_segment *segment = entry;
	struct output out = { node->snode, parent };

	offer_sid(&out, segment->config.label, &segment->config.sid);
	offer_flag(&out, "leaf", segment->config.leaf);
	offer_flag(&out, "active", segment->config.active);
	offer(&out, "status", "%s", mvpn_tree_segment_status(segment));
	if (mvpn_tree_segment_error(segment))
		offer(&out, "error", "%s", mvpn_tree_segment_error(segment));
	if (segment->answered && segment->unresolved)
		offer(&out, "unresolved", "%s", segment->unresolved);
	return result(&out);
}

const void *mvpn_sr_branch_next(struct nb_cb_get_next_args *args)
{
	const struct mvpn_tree_segment *segment = args->parent_list_entry;
	const struct mvpn_segment_branch *branch = args->list_entry;
	size_t next = branch ? branch - segment->config.branches + 1 : 0;

	return next < segment->config.count ? &segment->config.branches[next] : NULL;
}

enum nb_error mvpn_sr_branch_get(const struct nb_node *node, const void *entry,
				 struct lyd_node *parent)
{
	const struct mvpn_segment_branch *branch = entry;
	struct output out = { node->snode, parent };

	offer_address(&out, "node", &branch->node);
	offer_sid(&out, branch->label, &branch->sid);
	offer_address(&out, "via", &branch->nexthop);
	if (*branch->interface)
		offer(&out, "interface", "%s", branch->interface);
	for (uint32_t i = 0; i < branch->segments.count; i++)
		if (branch->label)
			offer(&out, "segment", "%u", branch->segments.labels[i]);
		else
			offer(&out, "segment", "%pI6", &branch->segments.sids[i]);
	return result(&out);
}

const void *mvpn_sr_choice_next(struct nb_cb_get_next_args *args)
{
	const struct mvpn_tree *tree = args->list_entry;

	while ((tree = tree_after(tree)) && !tree->has_choice)
		;
	return tree;
}

const void *mvpn_sr_choice_lookup(struct nb_cb_lookup_entry_args *args)
{
	const struct mvpn_tree *tree = tree_by_keys(args->keys);

	return tree && tree->has_choice ? tree : NULL;
}

enum nb_error mvpn_sr_choice_get(const struct nb_node *node, const void *entry,
				 struct lyd_node *parent)
{
	const struct mvpn_tree *tree = entry;
	struct output out = { node->snode, parent };

	offer(&out, "instance-id", "%u", tree->choice);
	return result(&out);
}
