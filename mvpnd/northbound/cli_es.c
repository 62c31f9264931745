// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands of Ethernet segments, and their form in the running configuration. */
#include <zebra.h>

#include "lib/json.h"
#include "lib/prefix.h"

#include "mvpnd/northbound/cli_es.h"
#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/es.h"
#include "mvpnd/northbound/read.h"

#include "mvpnd/northbound/cli_es_clippy.c"

#define ESI_HELP "Ethernet segment identifier: ten octets, as 00:11:22:33:44:55:66:77:88:99\n"

/* Gives the one spelling of an ESI that the configuration holds, or says what is wrong. */
static bool read_esi(struct vty *vty, const char *text, char canonical[ESI_STR_LEN])
{
	esi_t esi;

	if (!str_to_esi(text, &esi) || strcasecmp(text, esi_to_str(&esi, canonical, ESI_STR_LEN))) {
		vty_out(vty,
			"%% ethernet-segment %s: an ESI has ten octets, as in "
			"00:11:22:33:44:55:66:77:88:99\n",
			text);
		return false;
	}
	/* RFC 7432 section 5 */
	if (!canonical[strspn(canonical, "0:")] || !canonical[strspn(canonical, "f:")]) {
		vty_out(vty, "%% ethernet-segment %s: that ESI is reserved; choose another\n",
			text);
		return false;
	}
	return true;
}

DEFPY_YANG(mvpn_port_es, mvpn_port_es_cmd,
	   "[no] mvpn ethernet-segment ![ESI$esi]",
	   NO_STR
	   "Multicast VPN\n"
	   "This bridge port leads to a site that other PEs reach too\n"
	   ESI_HELP)
{
	char canonical[ESI_STR_LEN] = "";

	if (!no && !read_esi(vty, esi, canonical))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, no, canonical, "frr-mvpn:mvpn/ethernet-segment");
}

static void set_option(struct mvpn_edit *edit, const char *path, const char *value)
{
	if (value)
		mvpn_edit_set(edit, path, value);
}

DEFPY_YANG(mvpn_es, mvpn_es_cmd,
	   "[no] ethernet-segment ESI$esi [{single-active$single_active"
	   "|df-election <modulus$algorithm|hrw$algorithm|preference$algorithm (0-65535)$weight>"
	   "|df-wait (0-3600)$wait|esi-label (16-1048575)$label|leave-sync-delay (0-100)$delay}]",
	   NO_STR
	   "Options of a multihomed Ethernet segment\n"
	   ESI_HELP
	   "Only the designated forwarder sends and receives (default: all-active)\n"
	   "How the designated forwarder is elected\n"
	   "By Ethernet tag modulo the number of PEs (default)\n"
	   "By highest random weight (RFC 8584)\n"
	   "By highest preference\n"
	   "This PE's preference\n"
	   "Time to learn of the other PEs before the first election\n"
	   "Seconds (default: 3)\n"
	   "A fixed ESI label, as from a domain-wide common block (RFC 9573)\n"
	   "Label\n"
	   "Time that BGP takes to tell the other PEs of a leave\n"
	   "Tenths of a second (default: 5)\n")
{
	char canonical[ESI_STR_LEN];
	struct mvpn_edit edit;

	if (!read_esi(vty, esi, canonical))
		return CMD_WARNING_CONFIG_FAILED;
	mvpn_edit_begin(&edit, vty, "ethernet-segment[esi='%s']", canonical);
	mvpn_edit_remove(&edit, ".");
	if (no)
		return mvpn_edit_end(&edit);
	mvpn_edit_set(&edit, ".", NULL);
	if (single_active)
		mvpn_edit_set(&edit, "./single-active", NULL);
	set_option(&edit, "./df-election", algorithm);
	set_option(&edit, "./preference", weight_str);
	set_option(&edit, "./df-wait", wait_str);
	set_option(&edit, "./esi-label", label_str);
	set_option(&edit, "./leave-sync-delay", delay_str);
	return mvpn_edit_end(&edit);
}

DEFPY(show_mvpn_es, show_mvpn_es_cmd,
      "show mvpn ethernet-segment [ESI$esi] [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "Multihomed segments, with their PEs and designated forwarders\n"
      ESI_HELP
      JSON_STR)
{
	char canonical[ESI_STR_LEN];

	if (esi && !read_esi(vty, esi, canonical))
		return CMD_WARNING;
	return mvpn_show_segments(vty, esi ? canonical : NULL, uj);
}

void mvpn_write_es(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const struct lyd_node *option;

	vty_out(vty, " ethernet-segment %s", mvpn_child_value(node, "esi"));
	LY_LIST_FOR (lyd_child_no_keys(node), option) {
		const char *value = lyd_get_value(option);

		if (!show_defaults && lyd_is_default(option))
			continue;
		if (!strmatch(option->schema->name, "preference"))
			vty_out(vty, " %s", option->schema->name);
		vty_out(vty, "%s%s", *value ? " " : "", value);
	}
	vty_out(vty, "\n");
}

void mvpn_cli_es_init(void)
{
	install_element(INTERFACE_NODE, &mvpn_port_es_cmd);
	install_element(MVPN_NODE, &mvpn_es_cmd);
	install_element(VIEW_NODE, &show_mvpn_es_cmd);
}
