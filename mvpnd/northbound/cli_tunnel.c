// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that say how an instance's groups cross the backbone. */
#include <zebra.h>

#include "lib/printfrr.h"

#include "lib-ext/zapi/bgp.h"
#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/cli_tunnel.h"

#define GROUPS_HELP    "IPv4 groups\nIPv6 groups\n"
#define SELECTIVE_HELP "Send flows only to the PEs that want them\n"
#define TRACKING_HELP  "Learn which PEs want them, but use no tunnel of their own\n"
#define PER_FLOW_HELP  "Ask the leaves of a wildcard tunnel to name their flows (RFC 8534)\n"

#include "mvpnd/northbound/cli_tunnel_clippy.c"

const char *mvpn_cli_argument(int argc, struct cmd_token **argv, const char *variable)
{
	for (int i = 0; i < argc; i++)
		if (argv[i]->varname && strmatch(argv[i]->varname, variable))
			return argv[i]->type == WORD_TKN ? argv[i]->text : argv[i]->arg;
	return NULL;
}

/* Sets the leaf from the variable of its name, if that was typed. */
static void set_option(struct mvpn_edit *edit, int argc, struct cmd_token **argv, const char *leaf)
{
	char name[MVPN_NAME_SIZE], path[XPATH_MAXLEN];
	const char *value;

	strlcpy(name, leaf, sizeof(name));
	for (char *dash = name; (dash = strchr(dash, '-'));)
		*dash = '_';
	value = mvpn_cli_argument(argc, argv, name);
	snprintf(path, sizeof(path), "./%s", leaf);
	if (value)
		mvpn_edit_set(edit, path, value);
}

void mvpn_cli_set_tunnel(struct mvpn_edit *edit, int argc, struct cmd_token **argv)
{
	static const char *const options[] = { "encapsulation", "color",      "color-only",
					       "tree-id",	"profile",    "dcb-label",
					       "dcb-sid",	"lsp-id",     "p2mp-id",
					       "tunnel-id",	"sub-domain", "provider-group" };
	const char *profile = mvpn_cli_argument(argc, argv, "profile");

	if (profile && !mvpn_cli_is_name(profile))
		mvpn_edit_refuse(edit, "profile %s: " MVPN_NAME_RULE, profile, MVPN_NAME_SIZE - 1);
	mvpn_edit_remove(edit, ".");
	mvpn_edit_set(edit, "./type", mvpn_cli_argument(argc, argv, "type") ?: "none");
	for (size_t i = 0; i < array_size(options); i++)
		set_option(edit, argc, argv, options[i]);
	if (mvpn_cli_argument(argc, argv, "shared"))
		mvpn_edit_set(edit, "./shared", NULL);
}

static bool is_removal(struct cmd_token **argv)
{
	return strmatch(argv[0]->text, "no");
}

DEFUN_YANG(mvpn_inclusive_tunnel, mvpn_inclusive_tunnel_cmd,
	   "[no] inclusive-tunnel ![<" MVPN_TUNNEL_WORDS "|none>]",
	   NO_STR
	   "The tunnel to all PEs (default: ingress-replication mpls)\n"
	   MVPN_TUNNEL_HELP
	   "Use selective tunnels only\n")
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "inclusive-tunnel");
	if (is_removal(argv))
		mvpn_edit_remove(&edit, ".");
	else
		mvpn_cli_set_tunnel(&edit, argc, argv);
	return mvpn_edit_end(&edit);
}

static int edit_rule(struct vty *vty, int argc, struct cmd_token **argv)
{
	bool removal = is_removal(argv);
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "selective-tunnel[group='%s'][source='%s']",
			mvpn_cli_argument(argc, argv, "groups"),
			mvpn_cli_argument(argc, argv, "sources") ?: "any");
	if (removal) {
		mvpn_edit_remove(&edit, ".");
		return mvpn_edit_end(&edit);
	}
	mvpn_cli_set_tunnel(&edit, argc, argv);
	set_option(&edit, argc, argv, "threshold");
	set_option(&edit, argc, argv, "wildcard");
	if (mvpn_cli_argument(argc, argv, "per_flow"))
		mvpn_edit_set(&edit, "./per-flow-tracking", NULL);
	return mvpn_edit_end(&edit);
}

DEFUN_YANG(mvpn_selective_tunnel, mvpn_selective_tunnel_cmd,
	   "[no] selective-tunnel <A.B.C.D/M|X:X::X:X/M>$groups"
	   " [source <A.B.C.D/M|X:X::X:X/M>$sources] ![<" MVPN_TUNNEL_WORDS "|tracking-only>"
	   " [{threshold (1-4294967295)$threshold|wildcard <source|group>$wildcard"
	   "|per-flow-tracking$per_flow}]]",
	   NO_STR
	   SELECTIVE_HELP
	   GROUPS_HELP
	   "Only the flows from some sources\n"
	   "IPv4 sources\n"
	   "IPv6 sources\n"
	   MVPN_TUNNEL_HELP
	   TRACKING_HELP
	   "Only while a flow reaches a rate\n"
	   "Kilobits per second\n"
	   "Let flows share a tunnel\n"
	   "One (*,G) tunnel for each any-source group\n"
	   "One (S,*) tunnel for each source of source-specific groups\n"
	   PER_FLOW_HELP)
{
	return edit_rule(vty, argc, argv);
}

DEFUN_YANG(mvpn_selective_tunnel_all, mvpn_selective_tunnel_all_cmd,
	   "[no] selective-tunnel <all|all-bidir>$groups"
	   " ![<" MVPN_TUNNEL_WORDS "|tracking-only> [per-flow-tracking$per_flow]]",
	   NO_STR
	   SELECTIVE_HELP
	   "One (*,*) tunnel for every flow\n"
	   "One tunnel for every bidirectional group\n"
	   MVPN_TUNNEL_HELP
	   TRACKING_HELP
	   PER_FLOW_HELP)
{
	return edit_rule(vty, argc, argv);
}

DEFPY_YANG(mvpn_selective_tunnel_limit, mvpn_selective_tunnel_limit_cmd,
	   "[no] selective-tunnel-limit ![(0-1000000)$limit]",
	   NO_STR
	   "The most selective tunnels that this router is the root of\n"
	   "Tunnels (default: 1000)\n")
{
	return mvpn_edit_one(vty, no, limit_str, "selective-tunnel-limit");
}

#define TIMERS_HELP                                                                                \
	"Timers of selective tunnels\n"                                                            \
	"Time between two measurements of a flow's rate\n"                                         \
	"Seconds (default: 10)\n"                                                                  \
	"Time from announcing a tunnel to using it\n"                                              \
	"Seconds (default: 3)\n"                                                                   \
	"How long a leaf still accepts packets from its former parent\n"                           \
	"Seconds (default: 30)\n"                                                                  \
	"How long a parent still sends to a leaf that moved\n"                                     \
	"Seconds (default: 60)\n"

/* Each keyword after the command's name is the name of a leaf. */
static int edit_timers(struct vty *vty, bool no, struct cmd_token **words, int count)
{
	struct mvpn_edit edit;
	char path[XPATH_MAXLEN];

	mvpn_edit_begin(&edit, vty, "selective-timers");
	if (count == 0)
		mvpn_edit_remove(&edit, ".");
	for (int i = 0; i < count; i++) {
		if (words[i]->type != WORD_TKN)
			continue;
		snprintf(path, sizeof(path), "./%s", words[i]->text);
		if (no)
			mvpn_edit_remove(&edit, path);
		else
			mvpn_edit_set(&edit, path, words[i + 1]->arg);
	}
	return mvpn_edit_end(&edit);
}

DEFUN_YANG(mvpn_selective_timers, mvpn_selective_timers_cmd,
	   "selective-timers {rate-interval (1-3600)|switchover-delay (0-3600)"
	   "|switch-parents-delay (1-3600)|parent-continues (2-7200)}",
	   TIMERS_HELP)
{
	return edit_timers(vty, false, argv + 1, argc - 1);
}

DEFUN_YANG(no_mvpn_selective_timers, no_mvpn_selective_timers_cmd,
	   "no selective-timers [{rate-interval [(1-3600)]|switchover-delay [(0-3600)]"
	   "|switch-parents-delay [(1-3600)]|parent-continues [(2-7200)]}]",
	   NO_STR
	   TIMERS_HELP)
{
	return edit_timers(vty, true, argv + 2, argc - 2);
}

DEFPY_YANG(mvpn_srv6_sid, mvpn_srv6_sid_cmd,
	   "[no] srv6-sid <per-family|transposed>$option",
	   NO_STR
	   "The SIDs at which the instance receives\n"
	   "End.DTMC4 and End.DTMC6 in place of one End.DTMC46\n"
	   "Carry the SID's function in the label field (RFC 9252)\n")
{
	return mvpn_edit_one(vty, no, NULL, "srv6-sid/%s", option);
}

DEFPY_YANG(mvpn_bidir, mvpn_bidir_cmd,
	   "[no] bidir <A.B.C.D/M|X:X::X:X/M>$groups"
	   " ![rpa <A.B.C.D|X:X::X:X>$rpa [prefix-length (1-128)$length]]",
	   NO_STR
	   "Bidirectional groups, with the backbone as the RP link\n"
	   GROUPS_HELP
	   "Rendezvous point address\n"
	   "IPv4 address\n"
	   "IPv6 address\n"
	   "Offer customer routers a prefix around it, in place of a host route\n"
	   "Bits\n")
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "bidir[groups='%s']", groups_str);
	mvpn_edit_remove(&edit, ".");
	if (!no)
		mvpn_edit_set(&edit, "./rpa", rpa_str);
	if (!no && length_str)
		mvpn_edit_set(&edit, "./prefix-length", length_str);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_asm_without_rp, mvpn_asm_without_rp_cmd,
	   "[no] asm-without-rp <A.B.C.D/M|X:X::X:X/M>$groups",
	   NO_STR
	   "Any-source groups that need no RP, because the sites have only hosts\n"
	   GROUPS_HELP)
{
	return mvpn_edit_one(vty, no, NULL, "asm-without-rp[.='%s']", groups_str);
}

DEFPY_YANG(mvpn_bidir_leaves, mvpn_bidir_leaves_cmd,
	   "[no] bidir-leaves ![<joins|leaf-routes>$method]",
	   NO_STR
	   "How to find the PEs that want a bidirectional group\n"
	   "By their joins (default)\n"
	   "By S-PMSI and Leaf A-D routes only\n")
{
	return mvpn_edit_one(vty, no, method, "bidir-leaves");
}

void mvpn_cli_tunnel_init(void)
{
	install_element(MVPN_INSTANCE_NODE, &mvpn_inclusive_tunnel_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_selective_tunnel_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_selective_tunnel_all_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_selective_tunnel_limit_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_selective_timers_cmd);
	install_element(MVPN_INSTANCE_NODE, &no_mvpn_selective_timers_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_srv6_sid_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_bidir_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_asm_without_rp_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_bidir_leaves_cmd);

	install_element(MVPN_EVI_NODE, &mvpn_inclusive_tunnel_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_selective_tunnel_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_selective_tunnel_all_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_selective_tunnel_limit_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_selective_timers_cmd);
	install_element(MVPN_EVI_NODE, &no_mvpn_selective_timers_cmd);
}
