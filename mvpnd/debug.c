// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/command.h"

#include "mvpnd/debug.h"

#include "mvpnd/debug_clippy.c"

struct debug mvpn_debug_bgp = { .conf = "debug mvpn bgp", .desc = "MVPN BGP" };
struct debug mvpn_debug_fib = { .conf = "debug mvpn fib", .desc = "MVPN FIB" };
struct debug mvpn_debug_membership = { .conf = "debug mvpn membership", .desc = "MVPN membership" };

DEFPY(debug_mvpn, debug_mvpn_cmd,
      "[no] debug mvpn [{bgp$bgp|fib$fib|membership$membership}]",
      NO_STR
      DEBUG_STR
      "Multicast VPN\n"
      "Routes sent and received, and upstream candidates\n"
      "Forwarding state sent to zebra\n"
      "IGMP and MLD on customer ports\n")
{
	uint32_t mode = DEBUG_NODE2MODE(vty->node);
	bool all = !bgp && !fib && !membership;

	if (all || bgp)
		DEBUG_MODE_SET(&mvpn_debug_bgp, mode, !no);
	if (all || fib)
		DEBUG_MODE_SET(&mvpn_debug_fib, mode, !no);
	if (all || membership)
		DEBUG_MODE_SET(&mvpn_debug_membership, mode, !no);
	return CMD_SUCCESS;
}

/* vtysh has its own form of this command, which asks every daemon. */
DEFUN_NOSH(show_debugging_mvpn, show_debugging_mvpn_cmd,
	   "show debugging [mvpn]",
	   SHOW_STR
	   DEBUG_STR
	   "Multicast VPN\n")
{
	vty_out(vty, "MVPN debugging status:\n");
	cmd_show_lib_debugs(vty);
	return CMD_SUCCESS;
}

void mvpn_debug_init(void)
{
	debug_install(&mvpn_debug_bgp);
	debug_install(&mvpn_debug_fib);
	debug_install(&mvpn_debug_membership);

	install_element(ENABLE_NODE, &debug_mvpn_cmd);
	install_element(CONFIG_NODE, &debug_mvpn_cmd);
	install_element(ENABLE_NODE, &show_debugging_mvpn_cmd);
}
