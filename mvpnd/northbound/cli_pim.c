// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands for customers who run PIM-SM or PIM-SSM. */
#include <zebra.h>

#include "lib/json.h"

#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/show.h"

#include "mvpnd/northbound/cli_pim_clippy.c"

DEFPY_YANG(mvpn_customer_pim, mvpn_customer_pim_cmd,
	   "[no] customer-pim ![<shared-trees|source-trees-only>$mode]",
	   NO_STR
	   "Join the VRF's pimd and pim6d to the VPN\n"
	   "Shared trees cross the backbone too (RFC 6514 section 13)\n"
	   "PEs learn the sources as RPs or by MSDP (RFC 6514 section 14)\n")
{
	return mvpn_edit_one(vty, no, mode, "customer-pim");
}

DEFPY_YANG(mvpn_shared_tree_delay, mvpn_shared_tree_delay_cmd,
	   "[no] shared-tree-delay ![(0-3600)$seconds]",
	   NO_STR
	   "How long a source stays on its old tree while the PEs learn of the new one\n"
	   "Seconds (default: 3)\n")
{
	return mvpn_edit_one(vty, no, seconds_str, "shared-tree-delay");
}

DEFPY(show_mvpn_pim, show_mvpn_pim_cmd,
      "show mvpn [instance NAME$name] customer-pim [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "The link to pimd and pim6d, and the active sources\n"
      JSON_STR)
{
	return mvpn_show_pim(vty, name, uj);
}

void mvpn_cli_pim_init(void)
{
	install_element(MVPN_INSTANCE_NODE, &mvpn_customer_pim_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_shared_tree_delay_cmd);
	install_element(VIEW_NODE, &show_mvpn_pim_cmd);
}
