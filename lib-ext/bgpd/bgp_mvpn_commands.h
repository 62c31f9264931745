// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd's own commands that work in the MCAST-VPN nodes: those of the VPN families, less the ones
 * that match on IP prefixes. Those of RT Constraint, and ADD-PATH for EVPN, are here too. They are
 * static in bgp_vty.c, which includes this file.
 */
#ifndef MVPN_BGPD_BGP_MVPN_COMMANDS_H
#define MVPN_BGPD_BGP_MVPN_COMMANDS_H

#include "lib-ext/bgpd/bgp_rtc.h"

/* Not a function: vtysh is generated from the constant arguments of install_element(). */
#define INSTALL(command)                                                                           \
	do {                                                                                       \
		install_element(BGP_MVPNV4_NODE, &command##_cmd);                                  \
		install_element(BGP_MVPNV6_NODE, &command##_cmd);                                  \
	} while (0)

#define INSTALL_WITH_NO(command)                                                                   \
	do {                                                                                       \
		INSTALL(command);                                                                  \
		INSTALL(no_##command);                                                             \
	} while (0)

#define INSTALL_PAIR(node, command)                                                                \
	do {                                                                                       \
		install_element(node, &command##_cmd);                                             \
		install_element(node, &no_##command##_cmd);                                        \
	} while (0)

static void bgp_rtc_install_commands(void)
{
	bgp_rtc_install_node();
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_activate);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_soft_reconfiguration);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_default_originate);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_route_reflector_client);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_route_server_client);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_as_override);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_remove_private_as);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_remove_private_as_all);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_send_community);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_send_community_type);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_allowas_in);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_weight);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_filter_list);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_route_map);
	INSTALL_PAIR(BGP_RTC_NODE, neighbor_maximum_prefix);
	install_element(BGP_RTC_NODE, &neighbor_maximum_prefix_threshold_cmd);
	install_element(BGP_RTC_NODE, &neighbor_maximum_prefix_warning_cmd);
	install_element(BGP_RTC_NODE, &neighbor_maximum_prefix_threshold_warning_cmd);
	install_element(BGP_RTC_NODE, &neighbor_maximum_prefix_restart_cmd);
	install_element(BGP_RTC_NODE, &neighbor_maximum_prefix_threshold_restart_cmd);
	install_element(BGP_RTC_NODE, &exit_address_family_cmd);
}

/* bgpd's EVPN has no commands for ADD-PATH. */
static void bgp_evpn_install_addpath_commands(void)
{
	INSTALL_PAIR(BGP_EVPN_NODE, neighbor_disable_addpath_rx);
	INSTALL_PAIR(BGP_EVPN_NODE, neighbor_addpath_tx_all_paths);
	INSTALL_PAIR(BGP_EVPN_NODE, neighbor_addpath_tx_best_selected_paths);
	INSTALL_PAIR(BGP_EVPN_NODE, neighbor_addpath_tx_bestpath_per_as);
	INSTALL_PAIR(BGP_EVPN_NODE, neighbor_addpath_paths_limit);
}

static void bgp_mvpn_install_commands(void)
{
	bgp_evpn_install_addpath_commands();
	bgp_rtc_install_commands();
	bgp_mvpn_install_nodes();
	INSTALL_WITH_NO(neighbor_activate);
	INSTALL_WITH_NO(neighbor_soft_reconfiguration);
	INSTALL_WITH_NO(neighbor_attr_unchanged);
	INSTALL_WITH_NO(neighbor_nexthop_self);
	INSTALL_WITH_NO(neighbor_nexthop_self_force);
	INSTALL_WITH_NO(neighbor_nexthop_self_all_hidden);
	INSTALL_WITH_NO(neighbor_as_override);
	INSTALL_WITH_NO(neighbor_remove_private_as);
	INSTALL_WITH_NO(neighbor_remove_private_as_all);
	INSTALL_WITH_NO(neighbor_remove_private_as_replace_as);
	INSTALL_WITH_NO(neighbor_remove_private_as_all_replace_as);
	INSTALL_WITH_NO(neighbor_send_community);
	INSTALL_WITH_NO(neighbor_send_community_type);
	INSTALL_WITH_NO(neighbor_route_reflector_client);
	INSTALL_WITH_NO(neighbor_route_server_client);
	INSTALL_WITH_NO(neighbor_disable_addpath_rx);
	INSTALL_WITH_NO(neighbor_addpath_tx_all_paths);
	INSTALL_WITH_NO(neighbor_addpath_tx_best_selected_paths);
	INSTALL_WITH_NO(neighbor_addpath_tx_bestpath_per_as);
	INSTALL_WITH_NO(neighbor_addpath_paths_limit);
	INSTALL_WITH_NO(neighbor_weight);
	INSTALL_WITH_NO(neighbor_filter_list);
	INSTALL_WITH_NO(neighbor_route_map);
	INSTALL_WITH_NO(neighbor_allowas_in);
	INSTALL_WITH_NO(neighbor_soo);
	INSTALL_WITH_NO(neighbor_maximum_prefix_out);
	INSTALL_WITH_NO(neighbor_maximum_prefix);
	INSTALL(neighbor_maximum_prefix_threshold);
	INSTALL(neighbor_maximum_prefix_warning);
	INSTALL(neighbor_maximum_prefix_threshold_warning);
	INSTALL(neighbor_maximum_prefix_restart);
	INSTALL(neighbor_maximum_prefix_threshold_restart);
	INSTALL(exit_address_family);
}

#endif
