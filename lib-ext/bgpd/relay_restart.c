// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A bgpd that has just started knows less than its peers and mvpnd remember of it. Until it has
 * caught up, it must not tell either that the rest is gone: its peers get no routes that mvpnd
 * has a part in, and no End-of-RIB for them, and mvpnd gets no REPLAYED. Every wait is bounded.
 *
 * The conditions depend on much of bgpd's state and matter for seconds only, so they are polled.
 */
#include <zebra.h>

#include "lib/workqueue.h"

#include "lib-ext/bgpd/relay.h"
#include "lib-ext/bgpd/relay_hooks.h"
#include "lib-ext/bgpd/relay_upstream.h"
#include "lib-ext/bgpd/relay_vpn.h"

#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_nexthop.h"
#include "bgpd/bgp_nht.h"
#include "bgpd/bgp_updgrp.h"
#include "bgpd/bgp_vty.h"
#include "bgpd/bgp_zebra.h"

#define POLL_MSEC 100

#define CONFIG_SECONDS	    2  /* for commands that come without start and end markers */
#define REPLAY_SECONDS	    2  /* for mvpnd to name its instances */
#define DAEMON_WAIT_SECONDS 30 /* for a first sign of mvpnd, and for the customers' routes */
#define NEXTHOP_SECONDS	    15 /* for a new zebra to have the routes to other PEs again */
#define QUIET_SECONDS	    5  /* stands in for End-of-RIB from a peer that does not promise one */

static struct {
	struct event *poll, *registration;
	time_t started, instance_seen, configured, welcomed; /* 0 until then */
	bool holding;					     /* updates to peers */
	bool holding_memberships;
	bool originated;
	bool relearnt;
	bool replayed_owed;
} restart;

static bool elapsed(time_t since, time_t seconds)
{
	return monotime(NULL) - since >= seconds;
}

static bool is_vpn_family(safi_t safi)
{
	return safi == SAFI_MVPN || safi == SAFI_MPLS_VPN || safi == SAFI_EVPN;
}

static bool is_global_family(const struct peer *peer, afi_t afi, safi_t safi)
{
	return (safi == SAFI_UNICAST || safi == SAFI_MULTICAST || safi == SAFI_LABELED_UNICAST) &&
	       peer->afc[afi][SAFI_MVPN];
}

/* Whether multicast decisions depend on the peer's routes of this family. */
static bool matters(const struct peer *peer, afi_t afi, safi_t safi)
{
	if (peer->bgp->inst_type == BGP_INSTANCE_TYPE_VRF)
		return safi == SAFI_UNICAST;
	return is_vpn_family(safi) || (is_global_family(peer, afi, safi) && relay_vpn_global(NULL));
}

static bool awaits_family(const struct peer *peer, afi_t afi, safi_t safi)
{
	if (!peer->afc[afi][safi] || !matters(peer, afi, safi))
		return false;
	/* After the restart time a peer has given us up, and we do likewise. */
	if (!peer_established(peer->connection))
		return !elapsed(restart.configured, peer->bgp->restart_time);
	if (!peer->afc_nego[afi][safi] ||
	    CHECK_FLAG(peer->af_sflags[afi][safi], PEER_STATUS_EOR_RECEIVED))
		return false;
	return CHECK_FLAG(peer->cap, PEER_CAP_RESTART_RCV) ||
	       !elapsed(MAX(peer->uptime, peer->update_time), QUIET_SECONDS);
}

static bool awaits_peer(const struct peer *peer)
{
	afi_t afi;
	safi_t safi;

	FOREACH_AFI_SAFI (afi, safi)
		if (awaits_family(peer, afi, safi))
			return true;
	return false;
}

/* Nothing tells how many neighbors a listen range had, so its group counts as one that is down. */
static bool awaits_group(const struct peer_group *group)
{
	return (listcount(group->listen_range[AFI_IP]) ||
		listcount(group->listen_range[AFI_IP6])) &&
	       awaits_peer(group->conf);
}

static bool awaits_peers(const struct bgp *bgp)
{
	struct peer_group *group;
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer))
		if (CHECK_FLAG(peer->flags, PEER_FLAG_CONFIG_NODE) &&
		    !BGP_PEER_START_SUPPRESSED(peer) && awaits_peer(peer))
			return true;
	for (ALL_LIST_ELEMENTS_RO (bgp->group, node, group))
		if (awaits_group(group))
			return true;
	return false;
}

static bool is_selecting(struct bgp *bgp)
{
	return bgp->process_queue && !work_queue_empty(bgp->process_queue);
}

static bool selection_deferred(const struct bgp *bgp)
{
	FOREACH_IP_AFI (afi) {
		if (bgp->gr_info[afi][SAFI_MVPN].gr_deferred)
			return true;
	}
	return bgp->gr_info[AFI_L2VPN][SAFI_EVPN].gr_deferred;
}

static bool awaits_nexthops(struct bgp *bgp)
{
	bool patient = !elapsed(restart.started, NEXTHOP_SECONDS);
	struct bgp_nexthop_cache *nexthop;

	FOREACH_IP_AFI (afi) {
		frr_each (bgp_nexthop_cache, &bgp->nexthop_cache_table[afi], nexthop) {
			if (!nexthop->path_count ||
			    !CHECK_FLAG(nexthop->flags, BGP_NEXTHOP_REGISTERED))
				continue;
			if (!nexthop->last_update ||
			    (patient && !CHECK_FLAG(nexthop->flags, BGP_NEXTHOP_VALID)))
				return true;
		}
	}
	return false;
}

static bool awaits_label(const struct bgp *vrf)
{
	FOREACH_IP_AFI (afi) {
		const struct vpn_policy *policy = &vrf->vpn_policy[afi];

		if (CHECK_FLAG(policy->flags, BGP_VPN_POLICY_TOVPN_LABEL_AUTO) &&
		    !CHECK_FLAG(policy->flags, BGP_VPN_POLICY_TOVPN_LABEL_PER_NEXTHOP) &&
		    policy->tovpn_label == MPLS_LABEL_NONE)
			return true;
	}
	return false;
}

/* Without the routes to our sources, other PEs and mvpnd would give up their flows. */
static bool awaits_vrfs(void)
{
	struct listnode *node;
	struct bgp *vrf;

	if (elapsed(restart.configured, DAEMON_WAIT_SECONDS))
		return false;
	for (ALL_LIST_ELEMENTS_RO (bm->bgp, node, vrf))
		if (vrf->inst_type == BGP_INSTANCE_TYPE_VRF && relay_vpn_in_vrf(vrf, NULL) &&
		    (awaits_label(vrf) || awaits_peers(vrf) || is_selecting(vrf)))
			return true;
	return false;
}

/* They follow mvpnd's HELLO at once. */
static bool knows_instances(void)
{
	return restart.originated ||
	       (restart.welcomed && elapsed(restart.welcomed, REPLAY_SECONDS));
}

static bool has_relearnt_routes(struct bgp *bgp)
{
	/* Which routes matter depends on them. */
	if (!knows_instances())
		return false;
	return !awaits_peers(bgp) && !awaits_vrfs() && !selection_deferred(bgp) &&
	       !is_selecting(bgp) && !awaits_nexthops(bgp);
}

static void check_relearnt(struct bgp *bgp)
{
	if (!restart.relearnt)
		restart.relearnt = elapsed(restart.configured,
					   MAX(bgp->restart_time, bgp->select_defer_time)) ||
				   has_relearnt_routes(bgp);
}

/* Whether a tag may not yet have reached the updates that are waiting to go out. */
static bool is_retagging(struct bgp *bgp)
{
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer))
		for (int i = BGP_AF_START; i < BGP_AF_MAX; i++)
			if (peer->peer_af_array[i] && peer->peer_af_array[i]->t_announce_route)
				return true;
	return is_selecting(bgp);
}

static bool may_release(struct bgp *bgp)
{
	bool waited = elapsed(restart.configured, DAEMON_WAIT_SECONDS);

	if (restart.originated && !awaits_vrfs() && !is_retagging(bgp))
		return true;
	if (!waited || (restart.welcomed && !elapsed(restart.configured, bgp->restart_time)))
		return false;
	if (!restart.originated)
		zlog_warn("mvpnd has not supplied its routes; advertising without them. Is it "
			  "running?");
	return true;
}

static void check_hold(struct bgp *bgp)
{
	if (!restart.holding)
		return;
	/* Otherwise peers drop the old routes as the session comes up (RFC 4724 section 4.2). */
	if (!bgp_gr_is_forwarding_preserved(bgp)) {
		restart.holding = false;
	} else if (may_release(bgp)) {
		restart.holding = false;
		bgp_start_routeadv(bgp);
	} else if (restart.holding_memberships && knows_instances()) {
		/* mvpnd may be waiting for the routes that these ask for. */
		restart.holding_memberships = false;
		relay_targets_set_unknown(!restart.originated);
		bgp_start_routeadv(bgp);
	}
}

static int updates_held(struct peer *peer, afi_t afi, safi_t safi)
{
	if (!restart.holding || peer->bgp->inst_type != BGP_INSTANCE_TYPE_DEFAULT ||
	    !bgp_gr_is_forwarding_preserved(peer->bgp))
		return false;
	if (safi == SAFI_RTC)
		return restart.holding_memberships;
	/* Only mvpnd knows whether it has a global instance. */
	return is_vpn_family(safi) || is_global_family(peer, afi, safi);
}

static void check_configured(void)
{
	if (!restart.instance_seen)
		restart.instance_seen = monotime(NULL);
	if (!restart.configured && !bgp_config_inprocess() &&
	    elapsed(restart.instance_seen, CONFIG_SECONDS))
		restart.configured = monotime(NULL);
}

static void check(struct event *event)
{
	struct bgp *bgp = relay_bgp();

	if (bgp) {
		check_configured();
		if (restart.configured) {
			check_hold(bgp);
			check_relearnt(bgp);
		}
	} else if (restart.configured || elapsed(restart.started, BGP_DEFAULT_RESTART_TIME)) {
		restart.holding = false;
		restart.relearnt = true;
	}
	if (restart.replayed_owed && restart.relearnt) {
		restart.replayed_owed = false;
		relay_upstream_flush();
		relay_send(&(struct mvpn_bgp_record){ .kind = MVPN_BGP_REPLAYED });
	}
	if (restart.holding || !restart.relearnt)
		event_add_timer_msec(bm->master, check, NULL, POLL_MSEC, &restart.poll);
}

/*
 * bgpd believes its next hops to be registered still, so their state would stay as the old zebra
 * left it. That suits us while the new one has no routes, but not for good.
 */
static void register_nexthops(struct event *event)
{
	struct bgp *bgp = relay_bgp();
	struct bgp_nexthop_cache *nexthop;

	if (!bgp)
		return;
	FOREACH_IP_AFI (afi) {
		frr_each (bgp_nexthop_cache, &bgp->nexthop_cache_table[afi], nexthop)
			UNSET_FLAG(nexthop->flags, BGP_NEXTHOP_REGISTERED);
	}
	bgp_nht_register_nexthops(bgp);
	zlog_info("Next hops are tracked again after zebra's restart");
}

void relay_restart_zebra_connected(void)
{
	event_cancel(&restart.registration);
	if (bgp_zebra_num_connects() > 1)
		event_add_timer(bm->master, register_nexthops, NULL, NEXTHOP_SECONDS,
				&restart.registration);
}

void relay_restart_welcomed(void)
{
	restart.welcomed = monotime(NULL);
	restart.replayed_owed = true;
	if (restart.relearnt)
		check(NULL);
}

void relay_restart_originated(bool originated)
{
	restart.originated = originated;
	if (originated)
		relay_targets_set_unknown(false);
}

void relay_restart_init(void)
{
	restart.started = monotime(NULL);
	restart.holding = restart.holding_memberships = true;
	hook_register(bgp_updates_held, updates_held);
	event_add_timer_msec(bm->master, check, NULL, POLL_MSEC, &restart.poll);
}

void relay_restart_finish(void)
{
	event_cancel(&restart.poll);
	event_cancel(&restart.registration);
}
