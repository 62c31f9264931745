// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/command.h"
#include "lib/json.h"

#include "mvpnd/northbound/show.h"

#include "mvpnd/northbound/show_clippy.c"

DEFPY(show_mvpn, show_mvpn_cmd,
      "show mvpn [instance NAME$name] [<pe$pe|flow$flow|tunnel$tunnel>] [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "One instance\n"
      "Its name\n"
      "The other PEs of each instance\n"
      "Flows, with where they come from and go to\n"
      "Provider tunnels and their leaves\n"
      JSON_STR)
{
	if (pe)
		return mvpn_show_pes(vty, name, uj);
	if (flow)
		return mvpn_show_flows(vty, name, uj);
	if (tunnel)
		return mvpn_show_tunnels(vty, name, uj);
	return mvpn_show_summary(vty, name, uj);
}

static struct ipaddr address_of(const union sockunion *su)
{
	struct ipaddr address = {};

	if (su && sockunion_family(su) != AF_UNSPEC) {
		address.ipa_type = sockunion_family(su);
		memcpy(address.ip.addrbytes, sockunion_get_addr(su), sockunion_get_addrlen(su));
	}
	return address;
}

DEFPY(show_mvpn_why, show_mvpn_why_cmd,
      "show mvpn why NAME$name <A.B.C.D$source|X:X::X:X$source|*> <A.B.C.D|X:X::X:X>$group [json$uj]",
      SHOW_STR
      "Multicast VPN\n"
      "Explain whether a flow is forwarded, and where it breaks\n"
      "Instance name\n"
      "IPv4 source\n"
      "IPv6 source\n"
      "Any source\n"
      "IPv4 group\n"
      "IPv6 group\n"
      JSON_STR)
{
	struct ipaddr source_address = address_of(source), group_address = address_of(group);

	return mvpn_show_why(vty, name, &source_address, &group_address, uj);
}

void mvpn_show_init(void)
{
	install_element(VIEW_NODE, &show_mvpn_cmd);
	install_element(VIEW_NODE, &show_mvpn_why_cmd);
}
