// SPDX-License-Identifier: GPL-2.0-or-later
/* The links that pimd and PIM-SM add to the chain of "show mvpn why". */
#include <zebra.h>

#include "mvpnd/core/sparse.h"
#include "mvpnd/locate.h"
#include "mvpnd/northbound/why.h"

static const char *daemon_name(afi_t afi)
{
	return afi == AFI_IP ? "pimd" : "pim6d";
}

/* As in "show ip pim". */
static const char *family_word(afi_t afi)
{
	return afi == AFI_IP ? "ip" : "ipv6";
}

static bool check_daemon(struct why *why, afi_t afi, enum verdict otherwise)
{
	const struct mvpn_pimd *pimd = &why->instance->pimd;
	char name[IFNAMSIZ];

	if (!pimd->daemon[mvpn_family(afi)].up)
		return say(why, "pim", otherwise,
			   "%s does not answer; is it running, and with \"-M mvpn\"?",
			   daemon_name(afi));
	if (!pimd->port)
		return say(why, "pim", otherwise,
			   "zebra has not made the interface %s for %s; does vrf %s exist? See "
			   "zebra's log",
			   mvpn_backbone_name(why->instance->number, false, name), daemon_name(afi),
			   why->instance->vrf);
	return true;
}

static void check_registration(struct why *why, const struct ipaddr *source)
{
	struct mvpn_port *port;
	struct connected *connected;

	frr_each (mvpn_instance_ports, &why->instance->ports, port) {
		struct interface *ifp = mvpn_port_interface(port);

		if (!ifp)
			continue;
		frr_each (if_connected, ifp->connected, connected)
			if (mvpn_prefix_covers(CONNECTED_PREFIX(connected), source))
				say(why, "pim", DOUBT,
				    "the source is on %s, where mvpnd tells no RP of it; let %s "
				    "serve "
				    "that port, or join for the source",
				    port->name, daemon_name(mvpn_afi(source)));
	}
}

bool mvpn_why_pim_receivers(struct why *why, const struct ipaddr *source,
			    const struct ipaddr *group)
{
	struct mvpn_flow *any = mvpn_flow_find(why->instance, &MVPN_ANY, group);
	afi_t afi = mvpn_afi(group);

	if (mvpn_sparse_group(why->instance, group)) {
		if (!why->flow || why->flow->role == MVPN_FLOW_IDLE)
			why->flow = any;
		if (!why->flow || why->flow == any)
			check_registration(why, source);
	}
	if (!why->flow || why->flow->role == MVPN_FLOW_IDLE)
		return check_daemon(why, afi, BROKEN) &&
		       say(why, "receiver", BROKEN,
			   "no host on a port of mvpnd and no other PE has joined it, nor has %s "
			   "through the backbone; see \"show %s pim vrf %s upstream\" on the "
			   "receiver's PE",
			   daemon_name(afi), family_word(afi), why->instance->vrf);
	if (mvpn_pimd_member(why->flow))
		say(why, "receiver", FINE, "%s has joined through the backbone", daemon_name(afi));
	if (any && any != why->flow && any->role != MVPN_FLOW_IDLE &&
	    mvpn_sparse_group(why->instance, group))
		say(why, "receiver", FINE, "the group has been joined for any source");
	return true;
}

static bool check_missing_rp(struct why *why)
{
	afi_t afi = why->flow->selector.afi;

	return check_daemon(why, afi, BROKEN) &&
	       say(why, "pim", BROKEN,
		   "%s knows no RP for the group; configure \"rp\" under \"router %s vrf %s\"",
		   daemon_name(afi), afi == AFI_IP ? "pim" : "pim6", why->instance->vrf);
}

static bool check_shared_tree(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	const struct mvpn_rib_path *join = mvpn_sparse_join(flow, NULL);

	say(why, "pim", FINE, "it takes the shared tree, whose source is the RP %pIA",
	    &flow->source->address);
	if (join && !flow->joined)
		return say(why, "pim", flow->entry.ports.count ? DOUBT : BROKEN,
			   "another PE has joined with the RP %pIA, and is ignored; all routers "
			   "must "
			   "have the same RP for the group",
			   &join->nlri.source);
	return true;
}

static bool check_local_pimd(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	afi_t afi = flow->selector.afi;

	if (!check_daemon(why, afi, BROKEN))
		return false;
	if (flow->pim && flow->pim->wanted.flags & MVPN_PIM_JOIN)
		say(why, "pim", FINE, "%s has been asked to join it; see \"show %s mroute vrf %s\"",
		    daemon_name(afi), family_word(afi), why->instance->vrf);
	if (flow->pim && flow->pim->source_active)
		say(why, "pim", FINE, "this PE has sent a Source Active route");
	return true;
}

bool mvpn_why_pim_upstream(struct why *why)
{
	const struct mvpn_flow *flow = why->flow;
	struct ipaddr pe;

	switch (flow->role) {
	case MVPN_FLOW_NO_RP:
		return check_missing_rp(why);
	case MVPN_FLOW_BY_SOURCES:
		return say(why, "pim", BROKEN,
			   "with \"source-trees-only\" each source is joined by its Source Active "
			   "route, and none names this one; it must register at a PE, or at an RP "
			   "with an MSDP session to one; see \"show mvpn customer-pim\"");
	case MVPN_FLOW_FOLLOWING:
		return say(why, "upstream", FINE,
			   "this PE is on the shared tree, and PE %pIA sends the source",
			   &flow->pim->root);
	case MVPN_FLOW_OFF_SHARED_TREE:
		mvpn_sparse_active_route(why->instance, &flow->selector, &pe);
		return say(why, "upstream", FINE,
			   "the RP is here, but the source is off the shared tree: PE %pIA sends "
			   "it",
			   &pe);
	default:
		break;
	}
	if (mvpn_flow_any_source(flow) && !check_shared_tree(why))
		return false;
	if (flow->role == MVPN_FLOW_LOCAL_SOURCE && flow->source->port == why->instance->pimd.port)
		return check_local_pimd(why);
	return true;
}
