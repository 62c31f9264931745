// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands for links that are shared with other routers, and for damping. */
#include <zebra.h>

#include "lib/json.h"

#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/show.h"

#include "mvpnd/northbound/cli_bidir_clippy.c"

#define PORT	  "frr-mvpn:mvpn/"
#define PORT_HELP NO_STR "Multicast VPN\n"

DEFPY_YANG(mvpn_port_bidir_pim, mvpn_port_bidir_pim_cmd,
	   "[no] mvpn bidir-pim",
	   PORT_HELP
	   "Speak BIDIR-PIM with the routers on this port (RFC 5015)\n")
{
	return mvpn_edit_one(vty, no, NULL, PORT "bidir-pim");
}

DEFPY_YANG(mvpn_port_hello_interval, mvpn_port_hello_interval_cmd,
	   "[no] mvpn hello-interval ![(1-18000)$seconds]",
	   PORT_HELP
	   "Time between PIM Hellos\n"
	   "Seconds (default: 30, or 1 on a link with another PE)\n")
{
	return mvpn_edit_one(vty, no, seconds_str, PORT "hello-interval");
}

DEFPY_YANG(mvpn_port_forwarder_priority, mvpn_port_forwarder_priority_cmd,
	   "[no] mvpn forwarder-priority ![(0-255)$priority]",
	   PORT_HELP
	   "Which of the PEs on this link forwards\n"
	   "The highest wins (default: 100)\n")
{
	return mvpn_edit_one(vty, no, priority_str, PORT "forwarder-priority");
}

DEFPY_YANG(mvpn_port_sole_forwarder, mvpn_port_sole_forwarder_cmd,
	   "[no] mvpn sole-forwarder",
	   PORT_HELP
	   "No other PE of this VPN is on this link: forward without an election\n")
{
	return mvpn_edit_one(vty, no, NULL, PORT "sole-forwarder");
}

DEFPY_YANG(mvpn_damping, mvpn_damping_cmd,
	   "[no] damping [half-life (1-60)$half_life] [increment (1-50000)$increment]"
	   " [cutoff (2-50000)$cutoff] [reuse (1-49999)$reuse]",
	   NO_STR
	   "Keep the join of a flow that comes and goes (RFC 7899)\n"
	   "Time in which a flow's figure of merit halves\n"
	   "Seconds (default: 10)\n"
	   "What each join or leave adds to it\n"
	   "Figure of merit (default: 1000)\n"
	   "Above this, the join is kept\n"
	   "Figure of merit (default: 3000)\n"
	   "Below this, it is released\n"
	   "Figure of merit (default: 1500)\n")
{
	const char *const leaves[][2] = {
		{ "./half-life", half_life_str },
		{ "./increment", increment_str },
		{ "./cutoff", cutoff_str },
		{ "./reuse", reuse_str },
	};
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "damping");
	mvpn_edit_remove(&edit, ".");
	if (no)
		return mvpn_edit_end(&edit);
	mvpn_edit_set(&edit, ".", NULL);
	for (size_t i = 0; i < array_size(leaves); i++)
		if (leaves[i][1])
			mvpn_edit_set(&edit, leaves[i][0], leaves[i][1]);
	return mvpn_edit_end(&edit);
}

DEFPY(show_mvpn_bidir, show_mvpn_bidir_cmd,
      "show mvpn [instance NAME$name] <forwarder$forwarder|bidir-join$joins|damping> [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "Who forwards on each customer link, and the PIM neighbors there\n"
      "The groups that customer routers have joined by BIDIR-PIM\n"
      "Flows whose members have changed lately\n"
      JSON_STR)
{
	if (forwarder)
		return mvpn_show_forwarders(vty, name, uj);
	if (joins)
		return mvpn_show_bidir_joins(vty, name, uj);
	return mvpn_show_damping(vty, name, uj);
}

void mvpn_cli_bidir_init(void)
{
	install_element(INTERFACE_NODE, &mvpn_port_bidir_pim_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_hello_interval_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_forwarder_priority_cmd);
	install_element(INTERFACE_NODE, &mvpn_port_sole_forwarder_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_damping_cmd);
	install_element(VIEW_NODE, &show_mvpn_bidir_cmd);
}
