// SPDX-License-Identifier: GPL-2.0-or-later
/* The links that elections, BIDIR-PIM and damping add to the chain of "show mvpn why". */
#include <zebra.h>

#include "mvpnd/core/policy.h"
#include "mvpnd/edge/port.h"
#include "mvpnd/northbound/show_lan.h"
#include "mvpnd/northbound/why.h"

static void explain_df(struct mvpn_lan *lan, const struct mvpn_bidir_range *range, char *text,
		       size_t size)
{
	const struct mvpn_lan_df *df = mvpn_lan_df_find(lan, &range->rpa);

	if (!df)
		strlcpy(text, mvpn_no_election_text(range), size);
	else if (IS_IPADDR_NONE(&df->acting.address))
		snprintfrr(text, size, "the DF for RPA %pIA is being elected", &range->rpa);
	else
		snprintfrr(text, size, "%pIA is the DF for RPA %pIA", &df->acting.address,
			   &range->rpa);
}

/* Who forwards the group on a port where this PE does not. False if this PE does. */
static bool explain_standby(const struct mvpn_port *port, const struct ipaddr *group, char *text,
			    size_t size)
{
	const struct mvpn_bidir_range *range = mvpn_policy_bidir(&port->instance->config, group);
	uint8_t election = mvpn_election_of(port->instance, group);
	struct mvpn_lan *lan = mvpn_lan_of(port);

	if (!lan || !lan->running || !(port->role.standby >> election & 1))
		return false;
	if (election != MVPN_ELECTION_LINK && lan->config.bidir)
		explain_df(lan, range, text, size);
	else if (election != MVPN_ELECTION_LINK && mvpn_lan_bidir_rival(lan))
		snprintfrr(text, size, "PE %pIA has \"mvpn bidir-pim\" there, and this PE has not",
			   &mvpn_lan_bidir_rival(lan)->address);
	else if (mvpn_lan_acting_rival(lan))
		snprintfrr(text, size, "PE %pIA is the forwarder",
			   &mvpn_lan_acting_rival(lan)->address);
	else
		strlcpy(text, "the forwarder is being elected", size);
	return true;
}

/* The last join for the group that the port has refused, or a router that it does not hear. */
static bool explain_refusal(const struct mvpn_port *port, const struct ipaddr *group, char *text,
			    size_t size)
{
	static const enum mvpn_lan_notice refusals[] = { MVPN_LAN_WRONG_RPA, MVPN_LAN_SOURCE_JOIN,
							 MVPN_LAN_JOIN_LIMIT };
	const struct mvpn_lan *lan = mvpn_lan_of(port);

	if (!lan)
		return false;
	if (!lan->config.bidir && lan->counters.notices[MVPN_LAN_BIDIR_OFF].count)
		return mvpn_edge_lan_notice_text(lan, MVPN_LAN_BIDIR_OFF, text, size);
	for (size_t i = 0; i < array_size(refusals); i++)
		if (ipaddr_is_same(&lan->counters.notices[refusals[i]].subject, group))
			return mvpn_edge_lan_notice_text(lan, refusals[i], text, size);
	return false;
}

static bool is_member(const struct mvpn_flow *flow, const struct mvpn_port *port)
{
	for (uint32_t i = 0; flow && i < flow->members.count; i++)
		if (flow->members.items[i] == port->ifindex)
			return true;
	return false;
}

/* A member whom another router serves is the answer only if nobody else wants the flow. */
static void check_member(struct why *why, const struct mvpn_port *port, const struct ipaddr *group)
{
	struct mvpn_lan *lan = mvpn_lan_of(port);
	char text[WHY_TEXT_SIZE];

	say(why, "receiver", FINE, "a %s on %s has joined",
	    lan && mvpn_lan_joined(lan, group) ? "router" : "host", port->name);
	if (explain_standby(port, group, text, sizeof(text)))
		say(why, "forwarder", why->flow->role == MVPN_FLOW_IDLE ? BROKEN : DOUBT,
		    "this PE does not forward it on %s: %s", port->name, text);
}

bool mvpn_why_ports(struct why *why, const struct ipaddr *group)
{
	const struct mvpn_flow *flow = why->flow;
	bool idle = !flow || flow->role == MVPN_FLOW_IDLE;
	const struct mvpn_port *port;
	char text[WHY_TEXT_SIZE];

	frr_each (mvpn_instance_ports_const, &why->instance->ports, port) {
		if (is_member(flow, port))
			check_member(why, port, group);
		else if (idle && explain_refusal(port, group, text, sizeof(text)))
			say(why, "receiver", BROKEN, "on %s, %s", port->name, text);
		else if (flow && flow->role == MVPN_FLOW_BIDIR &&
			 explain_standby(port, group, text, sizeof(text)))
			say(why, "forwarder", FINE, "it is not taken from %s: %s", port->name,
			    text);
	}
	if (flow && flow->held && !flow->entry.ports.count)
		say(why, "receiver", DOUBT,
		    "its receivers here have left, and damping keeps the join; see "
		    "\"show mvpn damping\"");
	return why->verdict != BROKEN || !(flow && flow->members.count);
}
