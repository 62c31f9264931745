// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands of a customer port, in the "interface" node. */
#include <zebra.h>

#include "mvpnd/northbound/cli_es.h"
#include "mvpnd/northbound/edit.h"

#include "mvpnd/northbound/cli_port_clippy.c"

#define PORT	  "frr-mvpn:mvpn/"
#define PORT_HELP NO_STR "Multicast VPN\n"

DEFPY_YANG(mvpn_port_instance, mvpn_port_instance_cmd,
	   "[no] mvpn instance ![NAME$name]",
	   PORT_HELP
	   "Make this a customer port, and run IGMP and MLD on it\n"
	   "Instance name\n")
{
	if (!no && !mvpn_cli_check_name(vty, name))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, no, name, PORT "instance");
}

DEFPY_YANG(mvpn_port_static_join, mvpn_port_static_join_cmd,
	   "[no] mvpn static-join <A.B.C.D|X:X::X:X>$group [source <A.B.C.D|X:X::X:X>$source]",
	   PORT_HELP
	   "Forward a group to this port whether or not a host asks\n"
	   "IPv4 group\n"
	   "IPv6 group\n"
	   "Only from one source\n"
	   "IPv4 source\n"
	   "IPv6 source\n")
{
	return mvpn_edit_one(vty, no, NULL, PORT "static-join[group='%s'][source='%s']", group_str,
			     source_str ?: "any");
}

DEFPY_YANG(mvpn_port_igmp_version, mvpn_port_igmp_version_cmd,
	   "[no] mvpn igmp version ![(2-3)$version]",
	   PORT_HELP
	   "IGMP\n"
	   "The version of queries\n"
	   "Version (default: 3)\n")
{
	return mvpn_edit_one(vty, no, version_str, PORT "igmp-version");
}

DEFPY_YANG(mvpn_port_mld_version, mvpn_port_mld_version_cmd,
	   "[no] mvpn mld version ![(1-2)$version]",
	   PORT_HELP
	   "MLD\n"
	   "The version of queries\n"
	   "Version (default: 2)\n")
{
	return mvpn_edit_one(vty, no, version_str, PORT "mld-version");
}

DEFPY_YANG(mvpn_port_query_interval, mvpn_port_query_interval_cmd,
	   "[no] mvpn query-interval ![(1-31744)$seconds]",
	   PORT_HELP
	   "Time between general queries\n"
	   "Seconds (default: 125)\n")
{
	return mvpn_edit_one(vty, no, seconds_str, PORT "query-interval");
}

DEFPY_YANG(mvpn_port_response_time, mvpn_port_response_time_cmd,
	   "[no] mvpn query-max-response-time ![(1-31744)$tenths]",
	   PORT_HELP
	   "Time that hosts have to answer a general query\n"
	   "Tenths of a second (default: 100)\n")
{
	return mvpn_edit_one(vty, no, tenths_str, PORT "query-max-response-time");
}

DEFPY_YANG(mvpn_port_last_member_interval, mvpn_port_last_member_interval_cmd,
	   "[no] mvpn last-member-query-interval ![(1-255)$tenths]",
	   PORT_HELP
	   "Time between the queries that follow a leave\n"
	   "Tenths of a second (default: 10)\n")
{
	return mvpn_edit_one(vty, no, tenths_str, PORT "last-member-query-interval");
}

DEFPY_YANG(mvpn_port_robustness, mvpn_port_robustness_cmd,
	   "[no] mvpn robustness ![(1-7)$count]",
	   PORT_HELP
	   "One more than the number of lost IGMP or MLD messages to tolerate\n"
	   "Robustness variable (default: 2)\n")
{
	return mvpn_edit_one(vty, no, count_str, PORT "robustness");
}

DEFPY_YANG(mvpn_port_membership_limit, mvpn_port_membership_limit_cmd,
	   "[no] mvpn membership-limit ![(1-4294967295)$limit]",
	   PORT_HELP
	   "The most memberships that hosts may create here, in each address family\n"
	   "Memberships (default: 250000)\n")
{
	return mvpn_edit_one(vty, no, limit_str, PORT "membership-limit");
}

void mvpn_cli_port_init(void)
{
	install_element(INTERFACE_NODE, &mvpn_port_instance_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_static_join_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_igmp_version_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_mld_version_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_query_interval_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_response_time_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_last_member_interval_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_robustness_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_membership_limit_cmd);
	mvpn_cli_es_init();
}
