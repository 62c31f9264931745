// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The memberships that this router originates: one for each import target, and the default where
 * targets cannot say what it needs. A hook only says that something may have changed; a timer then
 * works them all out afresh.
 */
#include <zebra.h>

#include "lib/libfrr.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_evpn.h"
#include "bgpd/bgp_evpn_private.h"
#include "bgpd/bgp_evpn_mh.h"
#include "bgpd/bgp_fsm.h"
#include "bgpd/bgp_updgrp.h"

#include "lib-ext/bgpd/bgp_evpn_mcast.h"
#include "lib-ext/bgpd/bgp_rtc.h"
#include "lib-ext/bgpd/relay_hooks.h"
#include "lib-ext/wire/segment.h"

DEFINE_HOOK(bgp_rtc_collect, (struct bgp * bgp), (bgp));

#define UPDATE_MSEC 20

/* Whom we have to ask for all routes. */
struct reach {
	bool everybody;
	bool external; /* peers */
	bool clients;
};

static struct reach reach;
static struct event *update_timer;

static struct bgp_path_info *local_path(struct bgp_dest *dest)
{
	FOREACH_PATH (path, dest)
		if (bgp_mvpn_path_is_local(path) && !CHECK_FLAG(path->flags, BGP_PATH_REMOVED))
			return path;
	return NULL;
}

/* Makes the local path fresh, or adds it. Returns it. */
static struct bgp_path_info *originate(struct bgp *bgp, const struct bgp_rtc_membership *membership)
{
	struct bgp_dest *dest = bgp_rtc_dest_get(bgp, membership);
	struct bgp_path_info *local = local_path(dest);

	if (!local) {
		local = info_make(ZEBRA_ROUTE_BGP, BGP_ROUTE_STATIC, 0, bgp->peer_self,
				  bgp_mvpn_attr_make(bgp, &(struct mvpn_attrs){}), dest);
		SET_FLAG(local->flags, BGP_PATH_VALID);
		bgp_path_info_add(dest, local);
		bgp_process(bgp, dest, local, AFI_IP, SAFI_RTC);
	}
	UNSET_FLAG(local->flags, BGP_PATH_MVPN_OUTDATED);
	bgp_dest_unlock_node(dest);
	return local;
}

/* Always in full, although one prefix could stand for several: not all speakers take those. */
static void want(struct bgp *bgp, const uint8_t *target)
{
	struct bgp_rtc_membership membership = { .bits = BGP_RTC_AS_BITS + BGP_RTC_TARGET_BITS };
	as_t as = CHECK_FLAG(bgp->config, BGP_CONFIG_CONFEDERATION) ? bgp->confed_id : bgp->as;

	mvpn_put_number(membership.origin_as, as, sizeof(membership.origin_as));
	memcpy(membership.target, target, sizeof(membership.target));
	originate(bgp, &membership);
}

void bgp_rtc_want(struct bgp *bgp, const struct mvpn_community *target)
{
	if (target->len == MVPN_COMMUNITY_SIZE)
		want(bgp, target->val);
}

void bgp_rtc_want_everything(void)
{
	reach.everybody = true;
}

static void want_each(struct bgp *bgp, const struct ecommunity *targets)
{
	for (size_t i = 0; targets && targets->unit_size == ECOMMUNITY_SIZE && i < targets->size;
	     i++)
		want(bgp, targets->val + i * ECOMMUNITY_SIZE);
}

/*
 * A derived or wildcard EVPN target stands for its number in any AS, which no prefix can say. The
 * routes of a derived one from other ASes are expected from external peers.
 */
static void collect_vrf(struct bgp *bgp, const struct bgp *vrf)
{
	const struct vrf_route_target *target;
	const struct listnode *node;

	for (afi_t afi = AFI_IP; afi <= AFI_IP6; afi++)
		if (CHECK_FLAG(vrf->af_flags[afi][SAFI_UNICAST], BGP_CONFIG_MPLSVPN_TO_VRF_IMPORT))
			want_each(bgp, vrf->vpn_policy[afi].rtlist[BGP_VPN_POLICY_DIR_FROMVPN]);
	if (!vrf->l3vni)
		return;
	for (ALL_LIST_ELEMENTS_RO (vrf->vrf_import_rtl, node, target)) {
		if (CHECK_FLAG(target->flags, BGP_VRF_RT_WILD))
			reach.everybody = true;
		else
			want_each(bgp, target->ecom);
		reach.external |= CHECK_FLAG(target->flags, BGP_VRF_RT_AUTO);
	}
}

static void collect_vni(struct hash_bucket *bucket, void *bgp)
{
	struct bgpevpn *vpn = bucket->data;
	const struct ecommunity *targets;
	const struct listnode *node;

	if (!is_vni_live(vpn))
		return;
	for (ALL_LIST_ELEMENTS_RO (vpn->import_rtl, node, targets))
		want_each(bgp, targets);
	reach.external |= !is_import_rt_configured(vpn);
}

static void collect_targets(struct bgp *bgp)
{
	const struct bgp_evpn_es *es;
	const struct listnode *node;
	const struct bgp *vrf;

	for (ALL_LIST_ELEMENTS_RO (bm->bgp, node, vrf))
		collect_vrf(bgp, vrf);
	hash_iterate(bgp->vnihash, collect_vni, bgp);
	for (ALL_LIST_ELEMENTS_RO (bgp_mh_info->local_es_list, node, es)) {
		struct mvpn_community target;
		struct mvpn_esi esi;

		memcpy(esi.val, es->esi.val, sizeof(esi.val));
		target = mvpn_es_import(&esi);
		bgp_rtc_want(bgp, &target);
	}
	hook_call(bgp_rtc_collect, bgp);
}

static bool is_client_in(const struct peer *peer, afi_t afi, safi_t safi)
{
	return CHECK_FLAG(peer->af_flags[afi][safi], PEER_FLAG_REFLECTOR_CLIENT);
}

/* A peer whose wishes we do not know, or may not pass on, has to be given all that we can get. */
static void consider_peer(struct peer *peer)
{
	safi_t safi;
	afi_t afi;

	FOREACH_FILTERED_FAMILY(afi, safi)
	{
		struct peer_af *paf = peer_af_find(peer, afi, safi);
		bool client = is_client_in(peer, afi, safi);

		if (!peer->afc_nego[afi][safi] || !paf)
			continue;
		/* The family can come and go within a session, as a dynamic capability. */
		if (paf->subgroup &&
		    SUBGRP_PEER(paf->subgroup)->rtc_filter != bgp_rtc_filter_for(peer, safi)) {
			update_group_adjust_peer(paf);
			bgp_announce_route(peer, afi, safi, false);
		}
		if (bgp_rtc_negotiated(peer) && (!client || is_client_in(peer, AFI_IP, SAFI_RTC)))
			continue;
		reach.everybody |= client || peer->sort != BGP_PEER_IBGP;
		reach.external = reach.clients = true;
	}
}

bool bgp_rtc_wants_default(const struct peer *from)
{
	return CHECK_FLAG(from->af_flags[AFI_IP][SAFI_RTC], PEER_FLAG_DEFAULT_ORIGINATE) ||
	       reach.everybody || (reach.external && from->sort != BGP_PEER_IBGP) ||
	       (reach.clients && is_client_in(from, AFI_IP, SAFI_RTC));
}

static void collect(struct bgp *bgp)
{
	bool in_use = false, needs_default = false;
	struct reach before = reach;
	struct bgp_path_info *path;
	struct listnode *node;
	struct peer *peer;

	reach = (struct reach){};
	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer)) {
		in_use |= peer->afc[AFI_IP][SAFI_RTC];
		if (peer_established(peer->connection))
			consider_peer(peer);
	}
	if (!in_use)
		return;
	collect_targets(bgp);

	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer))
		needs_default |= peer->afc[AFI_IP][SAFI_RTC] && bgp_rtc_wants_default(peer);
	if (!needs_default)
		return;
	path = originate(bgp, &(struct bgp_rtc_membership){});
	if (memcmp(&before, &reach, sizeof(reach)) != 0)
		bgp_process(bgp, path->net, path, AFI_IP, SAFI_RTC);
}

static void update(struct event *event)
{
	struct bgp *bgp = bgp_get_default();
	struct bgp_path_info *path;

	if (!bgp || IS_BGP_INSTANCE_HIDDEN(bgp))
		return;
	FOREACH_DEST (dest, bgp->rib[AFI_IP][SAFI_RTC])
		if ((path = local_path(dest)))
			SET_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED);
	collect(bgp);
	FOREACH_DEST (dest, bgp->rib[AFI_IP][SAFI_RTC]) {
		path = local_path(dest);
		if (!path || !CHECK_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED))
			continue;
		bgp_path_info_delete(dest, path);
		bgp_process(bgp, dest, path, AFI_IP, SAFI_RTC);
	}
	/* End-of-RIB may follow at once. */
	bgp_mvpn_flush();
}

void bgp_rtc_local_changed(void)
{
	if (!bm->terminating)
		event_add_timer_msec(bm->master, update, NULL, UPDATE_MSEC, &update_timer);
}

bool bgp_rtc_local_pending(void)
{
	return update_timer;
}

static int evpn_changed(void)
{
	bgp_rtc_local_changed();
	return 0;
}

static int instance_changed(struct bgp *bgp)
{
	return evpn_changed();
}

static int peer_changed(struct peer *peer)
{
	if (peer->connection->status == Established || peer->connection->ostatus == Established)
		bgp_rtc_local_changed();
	return 0;
}

static int finish(void)
{
	event_cancel(&update_timer);
	return 0;
}

void bgp_rtc_local_init(void)
{
	hook_register(bgp_evpn_change, evpn_changed);
	hook_register(bgp_vpn_policy_update, instance_changed);
	hook_register(bgp_inst_delete, instance_changed);
	hook_register(peer_status_changed, peer_changed);
	hook_register(frr_early_fini, finish);
}
