// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd's own commands that work in the MCAST-VPN nodes: those of the VPN families, less the ones
 * that match on IP prefixes. They are static in bgp_vty.c, which includes this file.
 */
#ifndef MVPN_BGPD_BGP_MVPN_COMMANDS_H
#define MVPN_BGPD_BGP_MVPN_COMMANDS_H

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

#define INSTALL_IN_EVPN(command)                                                                   \
	do {                                                                                       \
		install_element(BGP_EVPN_NODE, &command##_cmd);                                    \
		install_element(BGP_EVPN_NODE, &no_##command##_cmd);                               \
	} while (0)

/* bgpd's EVPN has no commands for ADD-PATH. */
static void bgp_evpn_install_addpath_commands(void)
{
	INSTALL_IN_EVPN(neighbor_disable_addpath_rx);
	INSTALL_IN_EVPN(neighbor_addpath_tx_all_paths);
	INSTALL_IN_EVPN(neighbor_addpath_tx_best_selected_paths);
	INSTALL_IN_EVPN(neighbor_addpath_tx_bestpath_per_as);
	INSTALL_IN_EVPN(neighbor_addpath_paths_limit);
}

static void bgp_mvpn_install_commands(void)
{
	bgp_evpn_install_addpath_commands();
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
