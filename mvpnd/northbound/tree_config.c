// SPDX-License-Identifier: GPL-2.0-or-later
/* The callbacks of frr-sr-p2mp's configuration. As an instance is, an entry is applied whole. */
#include <zebra.h>

#include "mvpnd/daemon.h"
#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/tree.h"
#include "mvpnd/northbound/tree_state.h"

/* Included, because the linker would drop an object that has only a constructor. */
#include "yang/frr-sr-p2mp_embedded.c"

static uint32_t read_number(const struct lyd_node *parent, const char *name)
{
	return strtoul(mvpn_child_value(parent, name) ?: "0", NULL, 10);
}

static struct ipaddr read_address(const struct lyd_node *parent, const char *name)
{
	struct ipaddr address = mvpn_read_address(mvpn_child_value(parent, name));

	return mvpn_address(&address);
}

/* Sets the label or the SID, if the node has one, and then the encapsulation. */
static void read_sid(const struct lyd_node *holder, mpls_label_t *label, struct in6_addr *sid,
		     uint8_t *encap)
{
	const char *text = mvpn_child_value(holder, "sid");

	if (!text)
		return;
	*encap = strchr(text, ':') ? MVPN_ENCAP_SRV6 : MVPN_ENCAP_MPLS;
	if (*encap == MVPN_ENCAP_SRV6)
		*sid = read_address(holder, "sid").ipaddr_v6;
	else
		*label = read_number(holder, "sid");
}

static void read_path(const struct lyd_node *holder, struct mvpn_segment_list *path)
{
	uint8_t encap;

	mvpn_each_child (holder, "segment", segment) {
		read_sid(segment, &path->labels[path->count], &path->sids[path->count], &encap);
		path->count++;
	}
}

static struct mvpn_segment_key read_key(const struct lyd_node *entry)
{
	struct mvpn_segment_key key = { read_address(entry, "root"),
					.instance_id = read_number(entry, "instance-id") };

	mvpn_tree_id_parse(mvpn_child_value(entry, "tree-id"), &key.tree_id);
	return key;
}

static void segment_apply(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *node = args->dnode;
	struct mvpn_segment_branch *branches =
		XCALLOC(MTYPE_TMP, (mvpn_child_count(node, "branch") + 1) * sizeof(*branches));
	struct mvpn_segment segment = {
		.key = read_key(node),
		.encap = MVPN_ENCAP_MPLS,
		.leaf = mvpn_child(node, "leaf") != NULL,
		.hop_limit_threshold = read_number(node, "hop-limit-threshold"),
		.branches = branches,
	};

	read_sid(node, &segment.label, &segment.sid, &segment.encap);
	mvpn_each_child (node, "branch", entry) {
		struct mvpn_segment_branch *branch = &branches[segment.count++];

		branch->node = read_address(entry, "node");
		read_sid(entry, &branch->label, &branch->sid, &segment.encap);
		branch->nexthop = read_address(entry, "via");
		strlcpy(branch->interface, mvpn_child_value(entry, "interface") ?: "",
			sizeof(branch->interface));
		read_path(entry, &branch->segments);
	}
	mvpn_tree_segment_configure(mvpnd_router, &segment);
	mvpnd_wake();
	XFREE(MTYPE_TMP, branches);
}

static int segment_destroy(struct nb_cb_destroy_args *args)
{
	struct mvpn_segment_key key = read_key(args->dnode);

	if (args->event == NB_EV_APPLY) {
		mvpn_tree_segment_remove(mvpnd_router, &key);
		mvpnd_wake();
	}
	return NB_OK;
}

static void choose(const struct lyd_node *entry, bool chosen)
{
	struct mvpn_segment_key key = read_key(entry);

	mvpn_tree_choose(mvpnd_router, &key, chosen);
	mvpnd_wake();
}

static void choice_apply(struct nb_cb_apply_finish_args *args)
{
	choose(args->dnode, true);
}

static int choice_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY)
		choose(args->dnode, false);
	return NB_OK;
}

static struct mvpn_policy read_policy(const struct lyd_node *entry)
{
	struct mvpn_policy policy = { read_number(entry, "color"),
				      read_address(entry, "endpoint") };

	read_path(entry, &policy.segments);
	return policy;
}

static void policy_apply(struct nb_cb_apply_finish_args *args)
{
	struct mvpn_policy policy = read_policy(args->dnode);

	mvpn_srv6_policy_configure(mvpnd_router, &policy);
}

static int policy_destroy(struct nb_cb_destroy_args *args)
{
	struct mvpn_policy policy = read_policy(args->dnode);

	if (args->event == NB_EV_APPLY)
		mvpn_srv6_policy_remove(mvpnd_router, &policy);
	return NB_OK;
}

const struct lyd_node *mvpn_tree_profile_find(const char *name)
{
	char path[XPATH_MAXLEN];
	struct lyd_node *profile;

	snprintf(path, sizeof(path), MVPN_XPATH "/frr-sr-p2mp:tree-profile[name='%s']", name);
	return lyd_find_path(running_config->dnode, path, false, &profile) == LY_SUCCESS ? profile
											 : NULL;
}

static int check_entry(struct nb_cb_pre_validate_args *args)
{
	return mvpn_check_sr_node(args->dnode, args->errmsg, args->errmsg_len) ? NB_OK
									       : NB_ERR_VALIDATION;
}

/* Only for a SID that changes, or each commit would compare every pair of segments. */
static int sid_modify(struct nb_cb_modify_args *args)
{
	if (args->event == NB_EV_VALIDATE &&
	    !mvpn_check_sr_node(args->dnode, args->errmsg, args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

/* " NAME VALUE" for the keys, and for the instance of active-instance. */
static void write_keys(struct vty *vty, const struct lyd_node *entry)
{
	const struct lyd_node *leaf;

	vty_out(vty, " %s", entry->schema->name);
	LY_LIST_FOR (lyd_child(entry), leaf)
		if (lysc_is_key(leaf->schema) || strmatch(leaf->schema->name, "instance-id"))
			vty_out(vty, " %s %s", leaf->schema->name, lyd_get_value(leaf));
}

static void end_with_path(struct vty *vty, const struct lyd_node *holder)
{
	if (mvpn_child(holder, "segment"))
		vty_out(vty, " segments");
	mvpn_each_child (holder, "segment", segment)
		vty_out(vty, " %s", mvpn_child_value(segment, "sid"));
	vty_out(vty, "\n");
}

static void write_entry(struct vty *vty, const struct lyd_node *entry, bool show_defaults)
{
	write_keys(vty, entry);
	end_with_path(vty, entry);
}

static void write_sid(struct vty *vty, const struct lyd_node *leaf, bool show_defaults)
{
	const char *sid = lyd_get_value(leaf);

	vty_out(vty, "  sid %s %s\n", strchr(sid, ':') ? "srv6" : "mpls", sid);
}

static void write_branch(struct vty *vty, const struct lyd_node *branch, bool show_defaults)
{
	const struct lyd_node *leaf;

	vty_out(vty, "  branch %s", mvpn_child_value(branch, "node"));
	LY_LIST_FOR (lyd_child_no_keys(branch), leaf)
		if (leaf->schema->nodetype == LYS_LEAF)
			vty_out(vty, " %s %s", leaf->schema->name, lyd_get_value(leaf));
	end_with_path(vty, branch);
}

static void write_profile(struct vty *vty, const struct lyd_node *profile, bool show_defaults)
{
	vty_out(vty, " tree-profile %s\n", mvpn_child_value(profile, "name"));
}

static void write_affinity(struct vty *vty, const struct lyd_node *leaf, bool show_defaults)
{
	vty_out(vty, "  affinity %s 0x%x\n", leaf->schema->name, yang_dnode_get_uint32(leaf, NULL));
}

static int create_later(struct nb_cb_create_args *args)
{
	return NB_OK;
}

static int modify_later(struct nb_cb_modify_args *args)
{
	return NB_OK;
}

static int destroy_later(struct nb_cb_destroy_args *args)
{
	return NB_OK;
}

#define PROFILE MVPN_XPATH "/frr-sr-p2mp:tree-profile"
#define SEGMENT MVPN_XPATH "/frr-sr-p2mp:replication-segment"
#define CHOICE	MVPN_XPATH "/frr-sr-p2mp:active-instance"
#define POLICY	MVPN_XPATH "/frr-sr-p2mp:srv6-policy"

#define REQUIRED .modify = modify_later
#define OPTIONAL .modify = modify_later, .destroy = destroy_later
#define ENTRY	 .create = create_later, .destroy = destroy_later

/* clang-format off */
#define NODE(path, ...) { .xpath = path, .cbs = { __VA_ARGS__ } }

const struct frr_yang_module_info frr_sr_p2mp_info = {
	.name = "frr-sr-p2mp",
	.nodes = {
		NODE(PROFILE, ENTRY, .cli_show = write_profile, .cli_show_end = mvpn_write_exit),
		NODE(PROFILE "/metric", OPTIONAL, .cli_show = mvpn_write_leaf),
		NODE(PROFILE "/include-any", OPTIONAL, .cli_show = write_affinity),
		NODE(PROFILE "/include-all", OPTIONAL, .cli_show = write_affinity),
		NODE(PROFILE "/exclude-any", OPTIONAL, .cli_show = write_affinity),
		NODE(PROFILE "/exclude-node", ENTRY, .cli_show = mvpn_write_leaf),

		NODE(SEGMENT, .create = create_later, .destroy = segment_destroy,
		     .pre_validate = check_entry, .apply_finish = segment_apply,
		     .cli_show = write_entry, .cli_show_end = mvpn_write_exit),
		NODE(SEGMENT "/sid", .modify = sid_modify, .destroy = destroy_later,
		     .cli_show = write_sid),
		NODE(SEGMENT "/leaf", ENTRY, .cli_show = mvpn_write_leaf),
		NODE(SEGMENT "/hop-limit-threshold", OPTIONAL, .cli_show = mvpn_write_leaf),
		NODE(SEGMENT "/branch", ENTRY, .cli_show = write_branch),
		NODE(SEGMENT "/branch/sid", REQUIRED),
		NODE(SEGMENT "/branch/via", OPTIONAL),
		NODE(SEGMENT "/branch/interface", OPTIONAL),
		NODE(SEGMENT "/branch/segment", ENTRY),
		NODE(SEGMENT "/branch/segment/sid", REQUIRED),

		NODE(CHOICE, .create = create_later, .destroy = choice_destroy,
		     .pre_validate = check_entry, .apply_finish = choice_apply,
		     .cli_show = write_entry),
		NODE(CHOICE "/instance-id", REQUIRED),

		NODE(POLICY, .create = create_later, .destroy = policy_destroy,
		     .pre_validate = check_entry, .apply_finish = policy_apply,
		     .cli_show = write_entry),
		NODE(POLICY "/segment", ENTRY),
		NODE(POLICY "/segment/sid", REQUIRED),

		MVPN_TREE_STATE_NODES,
		{ .xpath = NULL },
	},
};
/* clang-format on */
