// SPDX-License-Identifier: GPL-2.0-or-later
/* The "region" node, and the commands that say how an instance crosses AS borders. */
#include <zebra.h>

#include "lib/json.h"
#include "lib/northbound_cli.h"

#include "lib-ext/zapi/bgp.h"
#include "mvpnd/northbound/cli_tunnel.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/region.h"
#include "mvpnd/northbound/show.h"

#include "mvpnd/northbound/cli_region_clippy.c"

#define REGION_HELP                                                                                \
	"An AS or area at whose border this router segments tunnels\n"                             \
	"Region name\n"                                                                            \
	"The BGP neighbors in it\n"                                                                \
	"Peer group name\n"

static int create_region(struct vty *vty, const char *name, const char *peer_group)
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "region[name='%s']", name);
	mvpn_edit_set(&edit, ".", NULL);
	if (peer_group && strlen(peer_group) >= MVPN_NAME_SIZE)
		mvpn_edit_refuse(&edit, "the name of peer-group %s has more than %d characters",
				 peer_group, MVPN_NAME_SIZE - 1);
	else if (peer_group)
		mvpn_edit_set(&edit, "./peer-group", peer_group);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG_NOSH(mvpn_region, mvpn_region_cmd,
		"region NAME$name [peer-group PGNAME]",
		REGION_HELP)
{
	int result = CMD_WARNING_CONFIG_FAILED;

	if (mvpn_cli_check_name_of(vty, "region", name))
		result = create_region(vty, name, pgname);
	return mvpn_cli_enter(vty, result, MVPN_REGION_NODE, "region[name='%s']", name);
}

DEFPY_YANG(no_mvpn_region, no_mvpn_region_cmd,
	   "no region NAME$name [peer-group PGNAME]",
	   NO_STR
	   REGION_HELP)
{
	if (!mvpn_cli_check_name_of(vty, "region", name))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, "no", NULL, "region[name='%s']", name);
}

DEFUN_YANG(mvpn_region_tunnel, mvpn_region_tunnel_cmd,
	   "[no] tunnel ![<" MVPN_TUNNEL_WORDS ">]",
	   NO_STR
	   "The tunnels of this region's segments (default: the instance's)\n"
	   MVPN_TUNNEL_HELP)
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "tunnel");
	if (strmatch(argv[0]->text, "no"))
		mvpn_edit_remove(&edit, ".");
	else
		mvpn_cli_set_tunnel(&edit, argc, argv);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_region_aggregate, mvpn_region_aggregate_cmd,
	   "[no] aggregate [<as (1-4294967295)$as|area A.B.C.D$area>]",
	   NO_STR
	   "Stand for this region's PEs with one I-PMSI A-D route\n"
	   "Name the region by an AS number (default: ours)\n"
	   "AS number\n"
	   "Name the region by an area in EVPN routes\n"
	   "Area id\n")
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "aggregate");
	mvpn_edit_remove(&edit, ".");
	if (!no)
		mvpn_edit_set(&edit, ".", NULL);
	if (!no && as_str)
		mvpn_edit_set(&edit, "./as", as_str);
	if (!no && area_str)
		mvpn_edit_set(&edit, "./area", area_str);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_region_pe_label, mvpn_region_pe_label_cmd,
	   "[no] pe-label <A.B.C.D|X:X::X:X>$pe ![(16-1048575)$label]",
	   NO_STR
	   "The PE Distinguisher label of a PE in this region\n"
	   "The PE's IPv4 router address\n"
	   "The PE's IPv6 router address\n"
	   "A label from the domain-wide common block\n")
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "pe-label[pe='%s']", pe_str);
	if (no)
		mvpn_edit_remove(&edit, ".");
	else
		mvpn_edit_set(&edit, "./label", label_str);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_region_legacy_pes, mvpn_region_legacy_pes_cmd,
	   "[no] legacy-pes",
	   NO_STR
	   "Some EVPN PEs in this region know nothing of segmentation\n")
{
	return mvpn_edit_one(vty, no, NULL, "legacy-pes");
}

DEFPY_YANG(mvpn_converted_flag, mvpn_converted_flag_cmd,
	   "[no] converted-flag ![type (128-191)$type sub-type (0-255)$sub_type]",
	   NO_STR
	   "The extended community that marks a join which a border router has converted\n"
	   "Its type\n"
	   "Transitive and experimental (default: 143)\n"
	   "Its sub-type\n"
	   "Sub-type (default: 1)\n")
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "converted-flag");
	mvpn_edit_remove(&edit, ".");
	if (!no) {
		mvpn_edit_set(&edit, "./type", type_str);
		mvpn_edit_set(&edit, "./sub-type", sub_type_str);
	}
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_inter_as_joins, mvpn_inter_as_joins_cmd,
	   "[no] inter-as-joins ![<ordinary|follow-ad-routes>$method]",
	   NO_STR
	   "How joins travel to another AS\n"
	   "As any BGP route does (default)\n"
	   "Back along the way of the upstream PE's A-D routes\n")
{
	return mvpn_edit_one(vty, no, method, "inter-as-joins");
}

DEFPY_YANG(mvpn_asbr_filtering, mvpn_asbr_filtering_cmd,
	   "[no] asbr-filtering",
	   NO_STR
	   "Take the joins of other ASes, and forward each flow from one PE only\n")
{
	return mvpn_edit_one(vty, no, NULL, "asbr-filtering");
}

DEFPY(show_mvpn_region, show_mvpn_region_cmd,
      "show mvpn [instance NAME$name] region [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "Regions, and the segments of the tunnels that cross between them\n"
      JSON_STR)
{
	return mvpn_show_regions(vty, name, uj);
}

void mvpn_write_region(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, " region %s peer-group %s\n", mvpn_child_value(node, "name"),
		mvpn_child_value(node, "peer-group"));
}

void mvpn_write_region_tunnel(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  tunnel");
	mvpn_write_tunnel(vty, node, "none");
	vty_out(vty, "\n");
}

void mvpn_write_aggregate(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const struct lyd_node *id = lyd_child(node);

	vty_out(vty, "  aggregate");
	if (id)
		vty_out(vty, " %s %s", id->schema->name, lyd_get_value(id));
	vty_out(vty, "\n");
}

void mvpn_write_pe_label(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  pe-label %s %s\n", mvpn_child_value(node, "pe"),
		mvpn_child_value(node, "label"));
}

void mvpn_write_converted_flag(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, " converted-flag type %s sub-type %s\n", mvpn_child_value(node, "type"),
		mvpn_child_value(node, "sub-type"));
}

void mvpn_write_selection(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const char *method = lyd_get_value(node);

	vty_out(vty, "  upstream-selection %s\n",
		strmatch(method, "installed-route-local-as-only") ? "installed-route local-as-only"
								  : method);
}

static struct cmd_node region_node = {
	.name = "mvpn region",
	.node = MVPN_REGION_NODE,
	.parent_node = MVPN_NODE,
	.prompt = "%s(config-mvpn-region)# ",
};

void mvpn_cli_region_init(void)
{
	install_node(&region_node);
	install_default(MVPN_REGION_NODE);

	install_element(VIEW_NODE, &show_mvpn_region_cmd);
	install_element(MVPN_NODE, &mvpn_region_cmd);
	install_element(MVPN_NODE, &no_mvpn_region_cmd);
	install_element(MVPN_NODE, &mvpn_inter_as_joins_cmd);
	install_element(MVPN_NODE, &mvpn_converted_flag_cmd);
	install_element(MVPN_REGION_NODE, &mvpn_region_legacy_pes_cmd);
	install_element(MVPN_REGION_NODE, &mvpn_region_tunnel_cmd);
	install_element(MVPN_REGION_NODE, &mvpn_region_aggregate_cmd);
	install_element(MVPN_REGION_NODE, &mvpn_region_pe_label_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_inter_as_joins_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_asbr_filtering_cmd);
}
