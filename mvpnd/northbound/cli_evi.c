// SPDX-License-Identifier: GPL-2.0-or-later
/* The "evi" node, and the commands that it does not share with an instance. */
#include <zebra.h>

#include "lib/northbound_cli.h"

#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/evi.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/read.h"

#include "mvpnd/northbound/cli_evi_clippy.c"

#define EVI_HELP                                                                                   \
	"Multicast in one EVPN broadcast domain\n"                                                 \
	"Its name\n"                                                                               \
	"Over MPLS or SRv6, for the ports of a bridge\n"                                           \
	"Bridge name\n"                                                                            \
	"Over VXLAN\n"                                                                             \
	"VXLAN network identifier\n"
#define PROXY_HELP NO_STR "Options of the IGMP and MLD proxy\n"

static bool check_interface_name(struct vty *vty, const char *name)
{
	if (strlen(name) < IFNAMSIZ && !strpbrk(name, "'/:"))
		return true;
	vty_out(vty, "%% %s: an interface's name has up to %d characters, and none of ' / :\n",
		name, IFNAMSIZ - 1);
	return false;
}

static int create_evi(struct vty *vty, const char *name, const char *bridge, const char *vni)
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "evi[name='%s']", name);
	mvpn_edit_set(&edit, ".", NULL);
	if (bridge || vni) {
		mvpn_edit_remove(&edit, bridge ? "./vni" : "./bridge");
		mvpn_edit_set(&edit, bridge ? "./bridge" : "./vni", bridge ?: vni);
	}
	return mvpn_edit_end(&edit);
}

DEFPY_YANG_NOSH(mvpn_evi, mvpn_evi_cmd,
		"evi NAME$name [<bridge IFNAME$bridge|vni (1-16777215)$vni>]",
		EVI_HELP)
{
	int result = CMD_WARNING_CONFIG_FAILED;

	if (mvpn_cli_check_name_of(vty, "evi", name) &&
	    (!bridge || check_interface_name(vty, bridge)))
		result = create_evi(vty, name, bridge, vni_str);
	return mvpn_cli_enter(vty, result, MVPN_EVI_NODE, "evi[name='%s']", name);
}

DEFPY_YANG(no_mvpn_evi, no_mvpn_evi_cmd,
	   "no evi NAME$name [<bridge IFNAME|vni (1-16777215)>]",
	   NO_STR
	   EVI_HELP)
{
	if (!mvpn_cli_check_name_of(vty, "evi", name))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, "no", NULL, "evi[name='%s']", name);
}

DEFPY_YANG(mvpn_evi_vlan, mvpn_evi_vlan_cmd,
	   "[no] vlan ![(1-4094)$vlan]",
	   NO_STR
	   "Serve one VLAN of the bridge (default: all of the bridge)\n"
	   "VLAN ID\n")
{
	return mvpn_edit_one(vty, no, vlan_str, "vlan");
}

DEFPY_YANG(mvpn_evi_ethernet_tag, mvpn_evi_ethernet_tag_cmd,
	   "[no] ethernet-tag ![(0-16777215)$tag]",
	   NO_STR
	   "Tell this domain from the others that have its route target\n"
	   "Ethernet tag ID (default: 0)\n")
{
	return mvpn_edit_one(vty, no, tag_str, "ethernet-tag");
}

DEFPY_YANG(mvpn_evi_srv6_sid, mvpn_evi_srv6_sid_cmd,
	   "[no] srv6-sid transposed",
	   NO_STR
	   "The SIDs at which the EVI receives\n"
	   "Carry the SID's function in the label field (RFC 9252)\n")
{
	return mvpn_edit_one(vty, no, NULL, "srv6-sid/transposed");
}

DEFPY_YANG(mvpn_evi_smet_rd, mvpn_evi_smet_rd_cmd,
	   "[no] smet-rd ![ASN:NN_OR_IP-ADDRESS:NN$value]",
	   NO_STR
	   "The RD that all PEs put in their SMET routes, with originator 0\n"
	   "ASN:NN or A.B.C.D:NN\n")
{
	const struct lyd_node *evi = NULL;

	/* In a file, the line that replaces the default tunnel may still come. */
	if (!no && !mvpn_reading_file(vty))
		evi = yang_dnode_get(vty->candidate_config->dnode, VTY_CURR_XPATH);
	if (mvpn_child(evi, "bridge") && !mvpn_child(evi, "inclusive-tunnel")) {
		vty_out(vty,
			"%% evi %s: smet-rd cannot go with the default inclusive tunnel, which "
			"needs explicit tracking; set inclusive-tunnel first\n",
			mvpn_child_value(evi, "name"));
		return CMD_WARNING_CONFIG_FAILED;
	}
	if (mvpn_child(evi, "vni") && !mvpn_child(evi, "selective-tunnel")) {
		vty_out(vty,
			"%% evi %s: smet-rd cannot go with ingress replication alone, which needs "
			"explicit tracking; set a pim-ssm selective-tunnel first\n",
			mvpn_child_value(evi, "name"));
		return CMD_WARNING_CONFIG_FAILED;
	}
	return mvpn_cli_edit_rd(vty, no, "smet-rd", value);
}

DEFPY_YANG(mvpn_evi_proxy, mvpn_evi_proxy_cmd,
	   "[no] igmp-mld-proxy",
	   NO_STR
	   "Send a group only to the PEs whose hosts have asked for it (RFC 9251)\n")
{
	return mvpn_edit_one(vty, no, NULL, "igmp-mld-proxy");
}

/* The keyword after "proxy" is the name of a leaf. */
DEFUN_YANG(mvpn_evi_proxy_option, mvpn_evi_proxy_option_cmd,
	   "[no] proxy <igmp-querier ![A.B.C.D]|mld-querier ![X:X::X:X]|igmp-version ![(2-3)]"
	   "|mld-version ![(1-2)]|query-interval ![(1-31744)]|query-max-response-time ![(1-31744)]"
	   "|last-member-query-interval ![(1-255)]|robustness ![(1-7)]"
	   "|membership-limit ![(1-4294967295)]>",
	   PROXY_HELP
	   "The source of IGMP queries, the same on every PE\n"
	   "IPv4 address\n"
	   "The source of MLD queries, the same on every PE\n"
	   "Link-local IPv6 address\n"
	   "The version of IGMP queries\n"
	   "Version (default: 3)\n"
	   "The version of MLD queries\n"
	   "Version (default: 2)\n"
	   "Time between general queries\n"
	   "Seconds (default: 125)\n"
	   "Time that hosts have to answer a general query\n"
	   "Tenths of a second (default: 100)\n"
	   "Time between the queries that follow a leave\n"
	   "Tenths of a second (default: 10)\n"
	   "One more than the number of lost IGMP or MLD messages to tolerate\n"
	   "Robustness variable (default: 2)\n"
	   "The most memberships that hosts may create on a port, in each address family\n"
	   "Memberships (default: 250000)\n")
{
	if (strmatch(argv[0]->text, "no"))
		return mvpn_edit_one(vty, "no", NULL, "proxy/%s", argv[2]->text);
	return mvpn_edit_one(vty, NULL, argv[2]->arg, "proxy/%s", argv[1]->text);
}

DEFPY_YANG(mvpn_evi_router_port, mvpn_evi_router_port_cmd,
	   "[no] proxy router-port IFNAME$port",
	   PROXY_HELP
	   "A port that leads to a multicast router, heard or not\n"
	   "Interface name\n")
{
	if (!check_interface_name(vty, port))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, no, NULL, "proxy/router-port[.='%s']", port);
}

static struct cmd_node evi_node = {
	.name = "mvpn evi",
	.node = MVPN_EVI_NODE,
	.parent_node = MVPN_NODE,
	.prompt = "%s(config-mvpn-evi)# ",
};

void mvpn_cli_evi_init(void)
{
	install_node(&evi_node);
	install_default(MVPN_EVI_NODE);

	install_element(MVPN_NODE, &mvpn_evi_cmd);
	install_element(MVPN_NODE, &no_mvpn_evi_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_vlan_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_ethernet_tag_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_srv6_sid_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_smet_rd_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_proxy_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_proxy_option_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_evi_router_port_cmd);
}
