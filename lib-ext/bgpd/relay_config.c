// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tells mvpnd of bgpd's identity and of the L3VPN configuration of its VRFs. Hooks only say that
 * something may have changed; an event then compares the present with what was last sent.
 */
#include <zebra.h>

#include "lib/typesafe.h"

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/relay.h"
#include "lib-ext/bgpd/relay_hooks.h"

#include "bgpd/bgp_addpath.h"
#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_packet.h"

DEFINE_MTYPE_STATIC(MVPN_RELAY, SENT_VRF, "VRF known to mvpnd");

struct policy {
	bool has_rd;
	struct mvpn_rd rd;
	struct ecommunity *import, *export; /* NULL without targets */
};

PREDECL_RBTREE_UNIQ(sent_vrfs);

struct sent_vrf {
	struct sent_vrfs_item item;
	char name[MVPN_NAME_SIZE];
	bool present;
	struct policy policy[2];
};

static int compare_vrfs(const struct sent_vrf *a, const struct sent_vrf *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(sent_vrfs, struct sent_vrf, item, compare_vrfs);

static struct sent_vrfs_head sent_vrfs = INIT_RBTREE_UNIQ(sent_vrfs);
static struct mvpn_speaker sent_speaker;
static struct event *comparison;

const char *relay_vrf_name(const struct bgp *bgp)
{
	if (bgp->inst_type == BGP_INSTANCE_TYPE_VIEW)
		return NULL;
	return bgp->name ? bgp->name : VRF_DEFAULT_NAME;
}

static bool helps_us_restart(const struct peer *peer)
{
	return CHECK_FLAG(peer->flags, PEER_FLAG_GRACEFUL_RESTART) &&
	       CHECK_FLAG(peer->cap, PEER_CAP_RESTART_ADV) &&
	       CHECK_FLAG(peer->cap, PEER_CAP_RESTART_RCV);
}

static struct mvpn_speaker current_speaker(void)
{
	struct mvpn_speaker speaker = {};
	struct bgp *bgp = relay_bgp();
	struct listnode *node;
	struct peer *peer;

	if (!bgp)
		return speaker;
	speaker.as = bgp->as;
	speaker.router_id = bgp->router_id;
	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer)) {
		for (afi_t afi = AFI_IP; afi <= AFI_L2VPN; afi++) {
			safi_t safi = bgp_mvpn_safi(afi);

			if (!peer_established(peer->connection) || !peer->afc_nego[afi][safi])
				continue;
			if (!bgp_addpath_encode_rx(peer, afi, safi))
				speaker.peers_without_addpath[afi - AFI_IP]++;
			if (helps_us_restart(peer))
				speaker.restart_time = bgp->restart_time;
		}
	}
	return speaker;
}

static bool same_speaker(const struct mvpn_speaker *a, const struct mvpn_speaker *b)
{
	return a->as == b->as && IPV4_ADDR_SAME(&a->router_id, &b->router_id) &&
	       !memcmp(a->peers_without_addpath, b->peers_without_addpath,
		       sizeof(a->peers_without_addpath)) &&
	       a->restart_time == b->restart_time;
}

static void send_speaker(bool always)
{
	struct mvpn_bgp_record record = { .kind = MVPN_BGP_SPEAKER, .speaker = current_speaker() };

	if (always || !same_speaker(&record.speaker, &sent_speaker))
		relay_send(&record);
	sent_speaker = record.speaker;
}

static struct mvpn_communities list_targets(const char *vrf, const struct ecommunity *targets,
					    struct mvpn_community items[MVPN_TARGETS_MAX])
{
	size_t count = targets ? targets->size : 0;

	if (count > MVPN_TARGETS_MAX) {
		zlog_warn("VRF %s: only %d of its %zu route targets apply to multicast; name those "
			  "that matter in the mvpn instance",
			  vrf, MVPN_TARGETS_MAX, count);
		count = MVPN_TARGETS_MAX;
	}
	for (size_t i = 0; i < count; i++) {
		items[i] = (struct mvpn_community){ .len = targets->unit_size };
		memcpy(items[i].val, targets->val + i * targets->unit_size, targets->unit_size);
	}
	return (struct mvpn_communities){ items, count };
}

static void send_vrf(const struct sent_vrf *vrf)
{
	struct mvpn_community import[2][MVPN_TARGETS_MAX], export[2][MVPN_TARGETS_MAX];
	struct mvpn_bgp_record record = { .kind = MVPN_BGP_VRF, .vrf.name = vrf->name };

	for (int i = 0; i < 2; i++)
		record.vrf.family[i] = (struct mvpn_vpn_family){
			.has_rd = vrf->policy[i].has_rd,
			.rd = vrf->policy[i].rd,
			.import = list_targets(vrf->name, vrf->policy[i].import, import[i]),
			.export = list_targets(vrf->name, vrf->policy[i].export, export[i]),
		};
	relay_send(&record);
}

static bool update_targets(struct ecommunity **sent, struct ecommunity *now)
{
	if (ecommunity_cmp(*sent, now))
		return false;
	ecommunity_free(sent);
	*sent = now ? ecommunity_dup(now) : NULL;
	return true;
}

/* Returns whether it has changed. */
static bool update_policy(struct policy *sent, const struct vpn_policy *now)
{
	bool has_rd = CHECK_FLAG(now->flags, BGP_VPN_POLICY_TOVPN_RD_SET);
	struct mvpn_rd rd = {};
	bool changed;

	if (has_rd)
		memcpy(rd.val, now->tovpn_rd.val, sizeof(rd.val));
	changed = has_rd != sent->has_rd || memcmp(&rd, &sent->rd, sizeof(rd)) != 0;
	sent->has_rd = has_rd;
	sent->rd = rd;
	changed |= update_targets(&sent->import, now->rtlist[BGP_VPN_POLICY_DIR_FROMVPN]);
	changed |= update_targets(&sent->export, now->rtlist[BGP_VPN_POLICY_DIR_TOVPN]);
	return changed;
}

static void update_vrf(const struct bgp *bgp)
{
	struct sent_vrf key = {}, *vrf;
	bool changed = false;

	strlcpy(key.name, relay_vrf_name(bgp), sizeof(key.name));
	vrf = sent_vrfs_find(&sent_vrfs, &key);
	if (!vrf) {
		vrf = XMALLOC(MTYPE_SENT_VRF, sizeof(*vrf));
		*vrf = key;
		sent_vrfs_add(&sent_vrfs, vrf);
	}
	vrf->present = true;
	FOREACH_IP_AFI (afi)
		changed |= update_policy(&vrf->policy[afi - AFI_IP], &bgp->vpn_policy[afi]);
	if (changed)
		send_vrf(vrf);
}

/* Returns whether mvpnd knew anything of it. */
static bool clear_vrf(struct sent_vrf *vrf)
{
	static const struct vpn_policy none;
	bool had_ipv4 = update_policy(&vrf->policy[0], &none);

	return update_policy(&vrf->policy[1], &none) || had_ipv4;
}

static void send_vrfs(void)
{
	struct listnode *node;
	struct sent_vrf *vrf;
	struct bgp *bgp;

	frr_each (sent_vrfs, &sent_vrfs, vrf)
		vrf->present = false;
	for (ALL_LIST_ELEMENTS_RO (bm->bgp, node, bgp))
		if (relay_vrf_name(bgp) && !IS_BGP_INSTANCE_HIDDEN(bgp))
			update_vrf(bgp);
	frr_each_safe (sent_vrfs, &sent_vrfs, vrf) {
		if (vrf->present)
			continue;
		if (clear_vrf(vrf))
			send_vrf(vrf);
		sent_vrfs_del(&sent_vrfs, vrf);
		XFREE(MTYPE_SENT_VRF, vrf);
	}
}

static void compare(struct event *event)
{
	send_speaker(false);
	send_vrfs();
}

static int instance_changed(struct bgp *bgp)
{
	if (relay_up())
		event_add_event(bm->master, compare, NULL, 0, &comparison);
	return 0;
}

static int router_id_changed(struct bgp *bgp, bool withdraw)
{
	return instance_changed(bgp);
}

static int peer_changed(struct peer *peer)
{
	bool mvpn = peer->afc[AFI_IP][SAFI_MVPN] || peer->afc[AFI_IP6][SAFI_MVPN] ||
		    peer->afc[AFI_L2VPN][SAFI_EVPN];

	/* A peer whose family has just been deactivated may still be counted. */
	if (mvpn || peer->connection->ostatus == Established)
		instance_changed(peer->bgp);
	return 0;
}

/* Families and ADD-PATH can be renegotiated within a session. */
static int packet_received(struct peer *peer, uint8_t type, bgp_size_t size, struct stream *s)
{
	return type == BGP_MSG_CAPABILITY ? instance_changed(peer->bgp) : 0;
}

void relay_config_replay(void)
{
	relay_config_finish();
	send_speaker(true);
	send_vrfs();
}

void relay_config_init(void)
{
	hook_register(bgp_inst_configure, instance_changed);
	hook_register(bgp_inst_delete, instance_changed);
	hook_register(bgp_vpn_policy_update, instance_changed);
	hook_register(bgp_routerid_update, router_id_changed);
	hook_register(peer_status_changed, peer_changed);
	hook_register(bgp_packet_dump, packet_received);
}

void relay_config_finish(void)
{
	struct sent_vrf *vrf;

	event_cancel(&comparison);
	while ((vrf = sent_vrfs_pop(&sent_vrfs))) {
		clear_vrf(vrf);
		XFREE(MTYPE_SENT_VRF, vrf);
	}
}
