// SPDX-License-Identifier: GPL-2.0-or-later
/* The "bier" commands. Each line describes one router of a sub-domain, whole. */
#include <zebra.h>

#include "lib/json.h"
#include "lib/northbound_cli.h"

#include "mvpnd/northbound/bier.h"
#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/read.h"

#include "mvpnd/northbound/cli_bier_clippy.c"

#define SUB_DOMAIN_HELP                                                                            \
	"Bit Index Explicit Replication\n"                                                         \
	"A sub-domain\n"                                                                           \
	"Its number\n"
#define BFR_HELP                                                                                   \
	"Another router of the sub-domain\n"                                                       \
	"Its IPv4 prefix\n"                                                                        \
	"Its IPv6 prefix\n"
#define ID_HELP                                                                                    \
	"The bit of an ingress or egress router\n"                                                 \
	"Unique in the sub-domain\n"
#define BLOCK_HELP                                                                                 \
	"The labels under which it takes bit strings of one length\n"                              \
	"Bits\n"                                                                                   \
	"The label of the first set; those of the others follow\n"                                 \
	"Label\n"                                                                                  \
	"How many sets there are\n"                                                                \
	"Sets (default: 1)\n"

static void add_addresses(struct mvpn_edit *edit, int argc, struct cmd_token **argv)
{
	struct ipaddr address;

	for (int i = 0; i < argc; i++)
		if (str2ipaddr(argv[i]->arg, &address) == 0)
			mvpn_edit_set(edit, "./address", argv[i]->arg);
		else
			mvpn_edit_refuse(edit, "%s is not an IPv4 or IPv6 address", argv[i]->arg);
}

/* The options come in pairs, each named as its leaf is. */
static int replace_entry(struct mvpn_edit *edit, bool no, int argc, struct cmd_token **argv)
{
	char path[XPATH_MAXLEN];
	const char *bsl = "";

	mvpn_edit_remove(edit, ".");
	if (no)
		return mvpn_edit_end(edit);
	mvpn_edit_set(edit, ".", NULL);
	for (int i = 0; i + 1 < argc; i += 2) {
		const char *name = argv[i]->text, *value = argv[i + 1]->arg;

		if (argv[i + 1]->type == WORD_TKN)
			value = argv[i + 1]->text;
		if (strmatch(name, "address")) {
			add_addresses(edit, argc - i - 1, argv + i + 1);
			break;
		}
		if (strmatch(name, "bsl")) {
			bsl = value;
			continue;
		}
		if (strmatch(name, "label") || strmatch(name, "sets"))
			snprintf(path, sizeof(path), "./label-block[bsl='%s']/%s", bsl, name);
		else
			snprintf(path, sizeof(path), "./%s", name);
		mvpn_edit_set(edit, path, value);
	}
	if (!edit->reason[0] && mvpn_child(mvpn_edit_node(edit), "sub-domain"))
		mvpn_check_bfr_id_unused(mvpn_edit_node(edit), edit->reason, sizeof(edit->reason));
	return mvpn_edit_end(edit);
}

DEFPY_YANG(mvpn_bier_sub_domain, mvpn_bier_sub_domain_cmd,
	   "[no] bier sub-domain (0-255)$number [bfr-id (1-65535)] [prefix <A.B.C.D|X:X::X:X>] "
	   "[bsl 64 label (16-1048575) [sets (1-256)]] [bsl 128 label (16-1048575) [sets (1-256)]] "
	   "[bsl 256 label (16-1048575) [sets (1-256)]] [ingress-bsl <64|128|256>]",
	   NO_STR
	   SUB_DOMAIN_HELP
	   ID_HELP
	   "The address by which the others route to this router (default: its router address)\n"
	   "IPv4 address\n"
	   "IPv6 address\n"
	   BLOCK_HELP BLOCK_HELP BLOCK_HELP
	   "The length that this router sends with (default: the longest that it has labels for)\n"
	   "Bits\n"
	   "Bits\n"
	   "Bits\n")
{
	const int words = 3;
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "bier/sub-domain[id='%ld']", number);
	return replace_entry(&edit, no, argc - words, argv + words);
}

DEFPY_YANG(mvpn_bier_bfr, mvpn_bier_bfr_cmd,
	   "[no] bier sub-domain (0-255)$number bfr <A.B.C.D|X:X::X:X>$bfr [bfr-id (1-65535)] "
	   "[bsl 64 label (16-1048575) [sets (1-256)]] [bsl 128 label (16-1048575) [sets (1-256)]] "
	   "[bsl 256 label (16-1048575) [sets (1-256)]]",
	   NO_STR
	   SUB_DOMAIN_HELP
	   BFR_HELP
	   ID_HELP
	   BLOCK_HELP BLOCK_HELP BLOCK_HELP)
{
	const int words = 5;
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "bier/bfr[sub-domain='%ld'][prefix='%s']", number, bfr_str);
	return replace_entry(&edit, no, argc - words, argv + words);
}

/* A list of words cannot be optional. */
ALIAS_YANG(mvpn_bier_bfr, mvpn_bier_bfr_address_cmd,
	   "[no] bier sub-domain (0-255)$number bfr <A.B.C.D|X:X::X:X>$bfr [bfr-id (1-65535)] "
	   "[bsl 64 label (16-1048575) [sets (1-256)]] [bsl 128 label (16-1048575) [sets (1-256)]] "
	   "[bsl 256 label (16-1048575) [sets (1-256)]] address ADDRESS...",
	   NO_STR SUB_DOMAIN_HELP BFR_HELP ID_HELP BLOCK_HELP BLOCK_HELP BLOCK_HELP
	   "The addresses that it has as a next hop of this router\n"
	   "IPv4 or IPv6 addresses\n");

DEFPY(show_mvpn_bier, show_mvpn_bier_cmd,
      "show mvpn bier [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "BIER sub-domains and their routers\n"
      JSON_STR)
{
	return mvpn_show_bier(vty, uj);
}

static void write_options(struct vty *vty, const struct lyd_node *first)
{
	const struct lyd_node *option;

	LY_LIST_FOR (first, option)
		if (option->schema->nodetype == LYS_LEAF)
			vty_out(vty, " %s %s", option->schema->name, lyd_get_value(option));
		else if (option->schema->nodetype == LYS_LIST)
			write_options(vty, lyd_child(option));
}

void mvpn_write_bier(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, " bier sub-domain %s", lyd_get_value(lyd_child(node)));
	if (mvpn_child(node, "sub-domain"))
		vty_out(vty, " bfr %s", mvpn_child_value(node, "prefix"));
	write_options(vty, lyd_child_no_keys(node));
	if (mvpn_child(node, "address"))
		vty_out(vty, " address");
	mvpn_each_child (node, "address", address)
		vty_out(vty, " %s", lyd_get_value(address));
	vty_out(vty, "\n");
}

void mvpn_cli_bier_init(void)
{
	install_element(MVPN_NODE, &mvpn_bier_sub_domain_cmd);
	install_element(MVPN_NODE, &mvpn_bier_bfr_cmd);
	install_element(MVPN_NODE, &mvpn_bier_bfr_address_cmd);
	install_element(VIEW_NODE, &show_mvpn_bier_cmd);
}
