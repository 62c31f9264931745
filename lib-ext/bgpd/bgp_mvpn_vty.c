// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The nodes and show commands of the MCAST-VPN families.
 */
#include <zebra.h>

#include "lib/command.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_vty.h"

#include "lib-ext/bgpd/bgp_mvpn_vty_clippy.c"

static struct cmd_node bgp_mvpnv4_node = {
	.name = "bgp ipv4 mvpn",
	.node = BGP_MVPNV4_NODE,
	.parent_node = BGP_NODE,
	.prompt = "%s(config-router-af)# ",
	.no_xpath = true,
};

static struct cmd_node bgp_mvpnv6_node = {
	.name = "bgp ipv6 mvpn",
	.node = BGP_MVPNV6_NODE,
	.parent_node = BGP_NODE,
	.prompt = "%s(config-router-af)# ",
	.no_xpath = true,
};

static uint8_t parse_type(const char *token)
{
	for (int type = MVPN_ROUTE_INTRA_AS_IPMSI; type <= MVPN_ROUTE_SOURCE_JOIN; type++)
		if (strmatch(token, mvpn_route_type_str(type)))
			return type;
	return 0;
}

/* clang-format off */
DEFPY(show_bgp_mvpn, show_bgp_mvpn_cmd,
      "show [ip] bgp <ipv4|ipv6>$afi mvpn"
      " [neighbors <A.B.C.D|X:X::X:X|WORD>$neighbor"
      " <routes|advertised-routes|received-routes|filtered-routes>$view]"
      " [{type <(1-7)$number|<intra-as-ipmsi|inter-as-ipmsi|spmsi|leaf|source-active"
      "|shared-tree-join|source-tree-join>$name>|rd ASN:NN_OR_IP-ADDRESS:NN$rd}]"
      " [detail$detail] [json$json]",
      SHOW_STR
      IP_STR
      BGP_STR
      BGP_AFI_HELP_STR
      BGP_AF_MODIFIER_STR
      "Routes of one neighbor\n"
      "IPv4 address of the neighbor\n"
      "IPv6 address of the neighbor\n"
      "Interface of the neighbor\n"
      "Routes accepted from it\n"
      "Routes sent to it\n"
      "Routes received from it, before policy\n"
      "Routes received from it and not accepted\n"
      "Routes of one type\n"
      "Route type\n"
      "Intra-AS I-PMSI A-D routes (type 1)\n"
      "Inter-AS I-PMSI A-D routes (type 2)\n"
      "S-PMSI A-D routes (type 3)\n"
      "Leaf A-D routes (type 4)\n"
      "Source Active A-D routes (type 5)\n"
      "Shared Tree Joins (type 6)\n"
      "Source Tree Joins (type 7)\n"
      "Routes with one route distinguisher\n"
      "Route distinguisher\n"
      "All attributes\n"
      JSON_STR)
/* clang-format on */
{
	struct bgp_mvpn_query query = {
		.afi = bgp_vty_afi_from_str(afi),
		.safi = SAFI_MVPN,
		.type = name ? parse_type(name) : number,
		.detail = detail,
		.json = json,
	};
	struct mvpn_rd wanted;

	if (rd) {
		if (!mvpn_rd_parse(rd, &wanted))
			return bgp_mvpn_show_refuse(
				vty, json, "A route distinguisher is ASN:NN or A.B.C.D:NN");
		query.rd = &wanted;
	}
	return bgp_mvpn_show_command(vty, &query, neighbor, view);
}

void bgp_mvpn_install_nodes(void)
{
	install_node(&bgp_mvpnv4_node);
	install_node(&bgp_mvpnv6_node);
	install_default(BGP_MVPNV4_NODE);
	install_default(BGP_MVPNV6_NODE);
	install_element(VIEW_NODE, &show_bgp_mvpn_cmd);
}
