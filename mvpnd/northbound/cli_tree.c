// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands for Segment Routing: replication segments, tree profiles and SRv6 policies. */
#include <zebra.h>

#include "lib/json.h"
#include "lib/mpls.h"
#include "lib/printfrr.h"

#include "lib-ext/wire/tree_id.h"
#include "lib-ext/zapi/fib_codes.h"
#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/cli_tunnel.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/tree.h"

#define TREE	"root <A.B.C.D|X:X::X:X>$root tree-id <(0-4294967295)$number|LSP$lsp>"
#define ADDRESS "IPv4 address\nIPv6 address\n"
#define TREE_HELP                                                                                  \
	"The root of the tree\n" ADDRESS "The tree, among those of its root\n"                     \
	"Tree ID\n"                                                                                \
	"mldp:LSP-ID or rsvp-te:P2MP-ID:TUNNEL-ID\n"                                               \
	"The instance of the tree\n"                                                               \
	"Instance ID\n"
#define SEGMENT_HELP "This router's part of a point-to-multipoint tree\n" TREE_HELP
#define PROFILE_HELP "Constraints for point-to-multipoint trees\nProfile name\n"

#include "mvpnd/northbound/cli_tree_clippy.c"

#define SEGMENT "frr-sr-p2mp:replication-segment[root='%s'][tree-id='%s'][instance-id='%ld']"
#define ACTIVE	"frr-sr-p2mp:active-instance[root='%s'][tree-id='%s']"
#define POLICY	"frr-sr-p2mp:srv6-policy[color='%s'][endpoint='%s']"
#define PROFILE "frr-sr-p2mp:tree-profile[name='%s']"

/* The key for what was typed; empty, after saying why, if that names no tree. */
static struct mvpn_tree_name tree_key(struct vty *vty, uint32_t number, const char *lsp)
{
	mvpn_tree_id id = number;

	if (!lsp || mvpn_tree_id_parse(lsp, &id))
		return mvpn_tree_id_name(id);
	vty_out(vty, "%% tree-id %s is not " MVPN_TREE_ID_FORMS "\n", lsp);
	return (struct mvpn_tree_name){};
}

/* A NULL path is a section that is refused. */
static int enter(struct vty *vty, enum node_type node, const char *path)
{
	int result = path ? mvpn_edit_one(vty, NULL, NULL, "%s", path) : CMD_WARNING_CONFIG_FAILED;

	return mvpn_cli_enter(vty, result, node, "%s", path ?: "");
}

DEFPY_YANG_NOSH(mvpn_replication_segment, mvpn_replication_segment_cmd,
		"replication-segment " TREE " instance-id (0-65535)$instance",
		SEGMENT_HELP)
{
	struct mvpn_tree_name tree = tree_key(vty, number, lsp);
	char path[XPATH_MAXLEN / 2];

	snprintf(path, sizeof(path), SEGMENT, root_str, tree.text, instance);
	return enter(vty, MVPN_SEGMENT_NODE, *tree.text ? path : NULL);
}

DEFPY_YANG(no_mvpn_replication_segment, no_mvpn_replication_segment_cmd,
	   "no replication-segment " TREE " instance-id (0-65535)$instance",
	   NO_STR
	   SEGMENT_HELP)
{
	struct mvpn_tree_name tree = tree_key(vty, number, lsp);

	if (!*tree.text)
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, "no", NULL, SEGMENT, root_str, tree.text, instance);
}

DEFPY_YANG(mvpn_replication_sid, mvpn_replication_sid_cmd,
	   "[no] sid ![<mpls (16-1048575)$label|srv6 X:X::X:X$sid>]",
	   NO_STR
	   "The Replication-SID, under which packets reach this segment\n"
	   "SR-MPLS\n"
	   "Label\n"
	   "SRv6\n"
	   "SID, with the behavior End.Replicate\n")
{
	return mvpn_edit_one(vty, no, label_str ?: sid_str, "sid");
}

DEFPY_YANG(mvpn_replication_leaf, mvpn_replication_leaf_cmd,
	   "[no] leaf",
	   NO_STR
	   "Deliver the packets to the VPNs that joined the tree\n")
{
	return mvpn_edit_one(vty, no, NULL, "leaf");
}

DEFPY_YANG(mvpn_replication_threshold, mvpn_replication_threshold_cmd,
	   "[no] hop-limit-threshold ![(1-255)$limit]",
	   NO_STR
	   "Discard packets that could not reach the furthest leaf\n"
	   "The lowest hop limit or TTL that is accepted\n")
{
	return mvpn_edit_one(vty, no, limit_str, "hop-limit-threshold");
}

static bool is_sid(const char *text)
{
	struct in6_addr sid;
	char *end;
	unsigned long label = strtoul(text, &end, 10);

	return inet_pton(AF_INET6, text, &sid) == 1 ||
	       (isdigit((unsigned char)*text) && !*end && label >= MPLS_LABEL_UNRESERVED_MIN &&
		label <= MPLS_LABEL_UNRESERVED_MAX);
}

static void set_segments(struct mvpn_edit *edit, struct cmd_token **words, int count)
{
	char path[XPATH_MAXLEN];
	int index = 0;

	for (int i = 0; i < count; i++) {
		if (words[i]->type != VARIABLE_TKN || !strmatch(words[i]->text, "SEGMENT"))
			continue;
		if (index == MVPN_SEGMENTS_MAX)
			mvpn_edit_refuse(edit, "a path has no more than %d segments", index);
		if (!is_sid(words[i]->arg))
			mvpn_edit_refuse(edit,
					 "segment %s is neither a label from 16 to 1048575 nor an "
					 "SRv6 SID",
					 words[i]->arg);
		snprintf(path, sizeof(path), "./segment[index='%d']/sid", ++index);
		mvpn_edit_set(edit, path, words[i]->arg);
	}
}

static int set_branch(struct vty *vty, int argc, struct cmd_token **argv)
{
	const char *via = mvpn_cli_argument(argc, argv, "via");
	const char *ifname = mvpn_cli_argument(argc, argv, "ifname");
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "branch[node='%s']", mvpn_cli_argument(argc, argv, "node"));
	mvpn_edit_remove(&edit, ".");
	mvpn_edit_set(&edit, "./sid", mvpn_cli_argument(argc, argv, "sid"));
	if (via)
		mvpn_edit_set(&edit, "./via", via);
	if (ifname && strlen(ifname) >= IFNAMSIZ)
		mvpn_edit_refuse(&edit, "the name of interface %s has more than %d characters",
				 ifname, IFNAMSIZ - 1);
	else if (ifname)
		mvpn_edit_set(&edit, "./interface", ifname);
	set_segments(&edit, argv, argc);
	return mvpn_edit_end(&edit);
}

#define BRANCH "branch <A.B.C.D|X:X::X:X>$node "
#define PATH                                                                                       \
	"sid <(16-1048575)|X:X::X:X>$sid [via <A.B.C.D|X:X::X:X>$via [interface IFNAME$ifname]]"
#define BRANCH_HELP                                                                                \
	"Send a copy to a downstream router\n" ADDRESS "Its Replication-SID\n"                     \
	"Label\n"                                                                                  \
	"SRv6 SID\n"                                                                               \
	"Hand the copy to this neighbor, whatever the routes say\n" ADDRESS                        \
	"The link to the neighbor\n"                                                               \
	"Interface name\n"

static int edit_branch(struct vty *vty, int argc, struct cmd_token **argv)
{
	if (!strmatch(argv[0]->text, "no"))
		return set_branch(vty, argc, argv);
	return mvpn_edit_one(vty, "no", NULL, "branch[node='%s']",
			     mvpn_cli_argument(argc, argv, "node"));
}

DEFUN_YANG(mvpn_replication_branch, mvpn_replication_branch_cmd,
	   "[no] " BRANCH "![" PATH "]",
	   NO_STR
	   BRANCH_HELP)
{
	return edit_branch(vty, argc, argv);
}

DEFUN_YANG(mvpn_steered_branch, mvpn_steered_branch_cmd,
	   "[no] " BRANCH PATH " segments SEGMENT...",
	   NO_STR
	   BRANCH_HELP
	   "Steer the copy along a path\n"
	   "Labels or SRv6 SIDs, the first segment first\n")
{
	return edit_branch(vty, argc, argv);
}

DEFPY_YANG(mvpn_active_instance, mvpn_active_instance_cmd,
	   "[no] active-instance " TREE " ![instance-id (0-65535)$instance]",
	   NO_STR
	   "The instance of a tree into which its root sends (default: the lowest)\n"
	   TREE_HELP)
{
	struct mvpn_tree_name tree = tree_key(vty, number, lsp);
	struct mvpn_edit edit;

	if (!*tree.text)
		return CMD_WARNING_CONFIG_FAILED;
	mvpn_edit_begin(&edit, vty, ACTIVE, root_str, tree.text);
	if (no)
		mvpn_edit_remove(&edit, ".");
	else
		mvpn_edit_set(&edit, "./instance-id", instance_str);
	return mvpn_edit_end(&edit);
}

#define SRV6_POLICY "srv6-policy color (1-4294967295)$color endpoint <A.B.C.D|X:X::X:X>$endpoint"
#define SRV6_POLICY_HELP                                                                           \
	"Steer the SRv6 copies to a PE that asks for a color\n"                                    \
	"The color in the PE's route\n"                                                            \
	"Color\n"                                                                                  \
	"The PE; 0.0.0.0 or :: for the null endpoint\n" ADDRESS

static int edit_policy(struct vty *vty, int argc, struct cmd_token **argv)
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, POLICY, mvpn_cli_argument(argc, argv, "color"),
			mvpn_cli_argument(argc, argv, "endpoint"));
	mvpn_edit_remove(&edit, ".");
	if (!strmatch(argv[0]->text, "no"))
		set_segments(&edit, argv, argc);
	return mvpn_edit_end(&edit);
}

DEFUN_YANG(mvpn_srv6_policy, mvpn_srv6_policy_cmd,
	   "[no] " SRV6_POLICY " segments SEGMENT...",
	   NO_STR
	   SRV6_POLICY_HELP
	   "The policy's path\n"
	   "SRv6 SIDs, the first segment first\n")
{
	return edit_policy(vty, argc, argv);
}

DEFUN_YANG(no_mvpn_srv6_policy, no_mvpn_srv6_policy_cmd,
	   "no " SRV6_POLICY,
	   NO_STR
	   SRV6_POLICY_HELP)
{
	return edit_policy(vty, argc, argv);
}

DEFPY_YANG_NOSH(mvpn_tree_profile, mvpn_tree_profile_cmd,
		"tree-profile NAME$name",
		PROFILE_HELP)
{
	char path[XPATH_MAXLEN / 2];

	snprintf(path, sizeof(path), PROFILE, name);
	return enter(vty, MVPN_PROFILE_NODE,
		     mvpn_cli_check_name_of(vty, "tree-profile", name) ? path : NULL);
}

DEFPY_YANG(no_mvpn_tree_profile, no_mvpn_tree_profile_cmd,
	   "no tree-profile NAME$name",
	   NO_STR
	   PROFILE_HELP)
{
	if (!mvpn_cli_check_name_of(vty, "tree-profile", name))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, "no", NULL, PROFILE, name);
}

DEFPY_YANG(mvpn_profile_metric, mvpn_profile_metric_cmd,
	   "[no] metric ![<igp|te|delay>$metric]",
	   NO_STR
	   "What the path to each leaf minimizes\n"
	   "The IGP's metric (default)\n"
	   "The traffic-engineering metric\n"
	   "The delay of the links\n")
{
	return mvpn_edit_one(vty, no, metric, "metric");
}

DEFPY_YANG(mvpn_profile_affinity, mvpn_profile_affinity_cmd,
	   "[no] affinity <include-any|include-all|exclude-any>$rule ![BITPATTERN$pattern]",
	   NO_STR
	   "Choose links by their administrative groups\n"
	   "A link must have one of them\n"
	   "A link must have all of them\n"
	   "A link must have none of them\n"
	   "32 bits in hexadecimal, such as 0x11\n")
{
	struct mvpn_edit edit;
	unsigned long long mask;
	char value[sizeof("4294967295")], *end;

	if (no)
		return mvpn_edit_one(vty, no, NULL, "%s", rule);
	mvpn_edit_begin(&edit, vty, "%s", rule);
	mask = strtoull(pattern, &end, 16);
	if (*end || mask == 0 || mask > UINT32_MAX)
		mvpn_edit_refuse(&edit, "affinity %s is not a mask from 0x1 to 0xffffffff",
				 pattern);
	snprintf(value, sizeof(value), "%u", (uint32_t)mask);
	mvpn_edit_set(&edit, ".", value);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_profile_exclude_node, mvpn_profile_exclude_node_cmd,
	   "[no] exclude-node <A.B.C.D|X:X::X:X>$node",
	   NO_STR
	   "Keep the tree off a router\n"
	   ADDRESS)
{
	return mvpn_edit_one(vty, no, NULL, "exclude-node[.='%s']", node_str);
}

DEFPY(show_mvpn_sr_p2mp, show_mvpn_sr_p2mp_cmd,
      "show mvpn sr-p2mp [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "Point-to-multipoint policies and replication segments\n"
      JSON_STR)
{
	return mvpn_show_trees(vty, uj);
}

static struct cmd_node segment_node = {
	.name = "mvpn replication-segment",
	.node = MVPN_SEGMENT_NODE,
	.parent_node = MVPN_NODE,
	.prompt = "%s(config-mvpn-segment)# ",
};

static struct cmd_node profile_node = {
	.name = "mvpn tree-profile",
	.node = MVPN_PROFILE_NODE,
	.parent_node = MVPN_NODE,
	.prompt = "%s(config-mvpn-profile)# ",
};

void mvpn_cli_tree_init(void)
{
	install_node(&segment_node);
	install_node(&profile_node);
	install_default(MVPN_SEGMENT_NODE);
	install_default(MVPN_PROFILE_NODE);

	install_element(VIEW_NODE, &show_mvpn_sr_p2mp_cmd);
	install_element(MVPN_NODE, &mvpn_replication_segment_cmd);
	install_element(MVPN_NODE, &no_mvpn_replication_segment_cmd);
	install_element(MVPN_NODE, &mvpn_active_instance_cmd);
	install_element(MVPN_NODE, &mvpn_srv6_policy_cmd);
	install_element(MVPN_NODE, &no_mvpn_srv6_policy_cmd);
	install_element(MVPN_NODE, &mvpn_tree_profile_cmd);
	install_element(MVPN_NODE, &no_mvpn_tree_profile_cmd);
	install_element(MVPN_SEGMENT_NODE, &mvpn_replication_sid_cmd);
	install_element(MVPN_SEGMENT_NODE, &mvpn_replication_leaf_cmd);
	install_element(MVPN_SEGMENT_NODE, &mvpn_replication_threshold_cmd);
	install_element(MVPN_SEGMENT_NODE, &mvpn_replication_branch_cmd);
	install_element(MVPN_SEGMENT_NODE, &mvpn_steered_branch_cmd);
	install_element(MVPN_PROFILE_NODE, &mvpn_profile_metric_cmd);
	install_element(MVPN_PROFILE_NODE, &mvpn_profile_affinity_cmd);
	install_element(MVPN_PROFILE_NODE, &mvpn_profile_exclude_node_cmd);
}
