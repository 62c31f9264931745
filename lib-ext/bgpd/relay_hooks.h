// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hooks that our patches add to bgpd for its mvpn module. Each is defined in the file that
 * calls it. A handler that is given an attr may replace its communities as a route map would.
 */
#ifndef MVPN_BGPD_RELAY_HOOKS_H
#define MVPN_BGPD_RELAY_HOOKS_H

#include "lib/hook.h"

struct attr;
struct bgp;
struct bgp_dest;
struct bgp_path_info;
struct peer;
struct prefix_rd;
struct zclient;

/* bgpd has connected to zebra. */
DECLARE_HOOK(bgp_zebra_connect, (struct zclient * zclient), (zclient));
/* An opaque message or a client's close notification is in the input buffer. */
DECLARE_HOOK(bgp_zebra_client_message, (struct zclient * zclient, int command), (zclient, command));

/* The "router bgp" command has created or entered an instance. */
DECLARE_HOOK(bgp_inst_configure, (struct bgp * bgp), (bgp));
/* An instance's RD or route targets may have changed. */
DECLARE_HOOK(bgp_vpn_policy_update, (struct bgp * bgp), (bgp));

/* A route of a VRF, or one from a "network" command, is about to enter the VPN table. */
DECLARE_HOOK(bgp_vpn_export,
	     (struct bgp * from, afi_t afi, const struct prefix_rd *rd, struct attr *attr),
	     (from, afi, rd, attr));
DECLARE_HOOK(bgp_vpn_network, (afi_t afi, const struct prefix_rd *rd, struct attr *attr),
	     (afi, rd, attr));
/* Not 0 keeps a VPN route that no VRF imports, in spite of "no bgp retain route-target all". */
DECLARE_HOOK(bgp_vpn_retain, (afi_t afi, const struct attr *attr), (afi, attr));

/* A path of the dest has come, gone or changed. Selection has not seen that yet. */
DECLARE_HOOK(bgp_dest_change, (struct bgp * bgp, afi_t afi, safi_t safi, struct bgp_dest *dest),
	     (bgp, afi, safi, dest));

/* A path has passed outbound policy. "to" stands for all peers of an update group. */
DECLARE_HOOK(bgp_path_announce,
	     (struct peer * to, afi_t afi, safi_t safi, struct bgp_path_info *path,
	      struct attr *attr),
	     (to, afi, safi, path, attr));

/*
 * Not 0 holds back the family's updates and End-of-RIB. The answer must be the same for all peers
 * of an update group. When it changes, the handler has to restart their advertisement timers.
 */
DECLARE_HOOK(bgp_updates_held, (struct peer * peer, afi_t afi, safi_t safi), (peer, afi, safi));

#endif
