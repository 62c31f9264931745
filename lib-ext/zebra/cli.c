// SPDX-License-Identifier: GPL-2.0-or-later
/* The module's commands. FRR's build compiles this file too, for vtysh. */
#include <zebra.h>

#include "lib/command.h"
#include "lib/json.h"

#include "lib-ext/zebra/module.h"

#include "lib-ext/zebra/cli_clippy.c"

struct debug mfib_debug = { .conf = "debug zebra mvpn", .desc = "Zebra multicast VPN" };

DEFPY(show_mvpn_fib, show_mvpn_fib_cmd,
      "show mvpn [instance NAME$name] fib [json$json]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "What the kernel forwards, with counters\n"
      JSON_STR)
{
	return mfib_show(vty, name, json != NULL);
}

DEFPY(debug_zebra_mvpn, debug_zebra_mvpn_cmd,
      "[no$no] debug zebra mvpn",
      NO_STR
      DEBUG_STR
      "Zebra configuration\n"
      "Debug multicast VPN forwarding\n")
{
	DEBUG_MODE_SET(&mfib_debug, DEBUG_NODE2MODE(vty->node), !no);
	return CMD_SUCCESS;
}

void mfib_cli_init(void)
{
	debug_install(&mfib_debug);
	install_element(VIEW_NODE, &show_mvpn_fib_cmd);
	install_element(ENABLE_NODE, &debug_zebra_mvpn_cmd);
	install_element(CONFIG_NODE, &debug_zebra_mvpn_cmd);
}
