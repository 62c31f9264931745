// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd's own EVPN as mvpnd sees it: the local VNIs and Ethernet segments, and the Multicast Flags
 * that mvpnd puts on a VNI's IMET route. As in relay_config.c, a hook only says that something may
 * have changed, and a timer then compares the present with what was last sent.
 */
#include <zebra.h>

#include "lib/typesafe.h"

#include "lib-ext/bgpd/bgp_evpn_mcast.h"
#include "lib-ext/bgpd/relay.h"

#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_evpn.h"
#include "bgpd/bgp_evpn_private.h"
#include "bgpd/bgp_evpn_mh.h"

#include "lib-ext/wire/evpn_community.h"

DEFINE_MTYPE_STATIC(MVPN_RELAY, VNI, "VNI known to mvpnd");
DEFINE_MTYPE_STATIC(MVPN_RELAY, VNI_TARGETS, "Route targets of a VNI");
DEFINE_MTYPE_STATIC(MVPN_RELAY, SEGMENT, "Ethernet segment known to mvpnd");

/* zebra reports thousands of VNIs one by one, and each comparison looks at all of them. */
#define COMPARE_MSEC 20

PREDECL_RBTREE_UNIQ(vnis);
PREDECL_RBTREE_UNIQ(segments);

/* One that mvpnd has been told of, or has flags for. */
struct vni {
	struct vnis_item item;
	struct mvpn_vni sent;
	struct mvpn_community *targets; /* what sent points to; NULL if mvpnd does not know it */
	bool present;
	uint16_t flags;
	bool flags_are_stale;
};

struct segment {
	struct segments_item item;
	struct mvpn_local_segment sent;
	bool present;
};

static int compare_vnis(const struct vni *a, const struct vni *b)
{
	return numcmp(a->sent.vni, b->sent.vni);
}

static int compare_segments(const struct segment *a, const struct segment *b)
{
	return memcmp(&a->sent.esi, &b->sent.esi, sizeof(a->sent.esi));
}

DECLARE_RBTREE_UNIQ(vnis, struct vni, item, compare_vnis);
DECLARE_RBTREE_UNIQ(segments, struct segment, item, compare_segments);

static struct vnis_head vnis = INIT_RBTREE_UNIQ(vnis);
static struct segments_head segments = INIT_RBTREE_UNIQ(segments);
static struct event *comparison;

static struct vni *vni_find(vni_t number)
{
	return vnis_find(&vnis, &(struct vni){ .sent.vni = number });
}

static struct vni *vni_get(vni_t number)
{
	struct vni *vni = vni_find(number);

	if (vni)
		return vni;
	vni = XCALLOC(MTYPE_VNI, sizeof(*vni));
	vni->sent.vni = number;
	vnis_add(&vnis, vni);
	return vni;
}

static void vni_free_if_unused(struct vni *vni)
{
	if (vni->targets || vni->flags)
		return;
	vnis_del(&vnis, vni);
	XFREE(MTYPE_VNI, vni);
}

static struct ipaddr ipv4_address(struct in_addr address)
{
	return (struct ipaddr){ .ipa_type = IPADDR_V4, .ipaddr_v4 = address };
}

/* Returns how many it has written, MVPN_TARGETS_MAX at most. */
static size_t list_targets(const struct list *sets, struct mvpn_community *items)
{
	const struct ecommunity *set;
	const struct listnode *node;
	size_t count = 0;

	for (ALL_LIST_ELEMENTS_RO (sets, node, set))
		for (size_t i = 0; i < set->size && count < MVPN_TARGETS_MAX; i++) {
			items[count] = (struct mvpn_community){ .len = MVPN_COMMUNITY_SIZE };
			memcpy(items[count++].val, set->val + i * ECOMMUNITY_SIZE, ECOMMUNITY_SIZE);
		}
	return count;
}

static bool same_vni(const struct mvpn_vni *a, const struct mvpn_vni *b)
{
	return ipaddr_is_same(&a->vtep, &b->vtep) && a->import_any_as == b->import_any_as &&
	       !memcmp(&a->rd, &b->rd, sizeof(a->rd)) && a->import.count == b->import.count &&
	       a->export.count == b->export.count;
}

static void update_vni(struct hash_bucket *bucket, void *arg)
{
	struct mvpn_community targets[2 * MVPN_TARGETS_MAX];
	struct bgpevpn *vpn = bucket->data;
	struct mvpn_vni now = {
		.vni = vpn->vni,
		.vtep = ipv4_address(vpn->originator_ip),
		.import_any_as = !is_import_rt_configured(vpn),
	};
	struct vni *vni;
	size_t size;

	if (!is_vni_live(vpn))
		return;
	memcpy(now.rd.val, vpn->prd.val, sizeof(now.rd.val));
	now.import.count = list_targets(vpn->import_rtl, targets);
	now.export.count = list_targets(vpn->export_rtl, targets + now.import.count);
	size = (now.import.count + now.export.count) * sizeof(*targets);

	vni = vni_get(vpn->vni);
	vni->present = true;
	if (vni->targets && same_vni(&vni->sent, &now) && !memcmp(vni->targets, targets, size))
		return;
	vni->targets = XREALLOC(MTYPE_VNI_TARGETS, vni->targets, MAX(size, sizeof(*targets)));
	now.import.items = memcpy(vni->targets, targets, size);
	now.export.items = now.import.items + now.import.count;
	vni->sent = now;
	relay_send(&(struct mvpn_bgp_record){ .kind = MVPN_BGP_VNI_SET, .vni = now });
}

static void send_vnis(struct bgp *bgp)
{
	struct vni *vni;

	frr_each (vnis, &vnis, vni)
		vni->present = false;
	if (bgp && bgp->vnihash)
		hash_iterate(bgp->vnihash, update_vni, NULL);
	frr_each_safe (vnis, &vnis, vni) {
		if (vni->present || !vni->targets)
			continue;
		relay_send(&(struct mvpn_bgp_record){ .kind = MVPN_BGP_VNI_DELETE,
						      .vni.vni = vni->sent.vni });
		XFREE(MTYPE_VNI_TARGETS, vni->targets);
		vni_free_if_unused(vni);
	}
}

/* zebra runs the election and tells nobody the result, so this has to come out as it does there. */
static bool is_forwarder(const struct bgp_evpn_es *es)
{
	const struct bgp_evpn_es_vtep *peer;
	const struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO (es->es_vtep_list, node, peer)) {
		if (!CHECK_FLAG(peer->flags, BGP_EVPNES_VTEP_ESR) ||
		    !CHECK_FLAG(peer->flags, BGP_EVPNES_VTEP_ACTIVE))
			continue;
		/* zebra compares the addresses without turning them into host order. */
		if (peer->df_alg != EVPN_MH_DF_ALG_PREF ||
		    (numcmp(peer->df_pref, es->df_pref)
			     ?: numcmp(es->originator_ip.s_addr, peer->vtep_ip.s_addr)) > 0)
			return false;
	}
	return true;
}

static bool same_segment(const struct mvpn_local_segment *a, const struct mvpn_local_segment *b)
{
	return ipaddr_is_same(&a->originator, &b->originator) && a->ifindex == b->ifindex &&
	       a->df_preference == b->df_preference && a->up == b->up &&
	       a->forwarder == b->forwarder;
}

static void update_segment(const struct bgp_evpn_es *es)
{
	struct segment now = { .present = true }, *segment;

	memcpy(now.sent.esi.val, es->esi.val, sizeof(now.sent.esi.val));
	now.sent.originator = ipv4_address(es->originator_ip);
	now.sent.ifindex = es->ifindex;
	now.sent.df_preference = es->df_pref;
	now.sent.up = (es->flags & (BGP_EVPNES_OPER_UP | BGP_EVPNES_BYPASS)) == BGP_EVPNES_OPER_UP;
	now.sent.forwarder = now.sent.up && is_forwarder(es);

	segment = segments_find(&segments, &now);
	if (!segment) {
		segment = XCALLOC(MTYPE_SEGMENT, sizeof(*segment));
		segment->sent.esi = now.sent.esi;
		segments_add(&segments, segment);
	}
	if (!same_segment(&segment->sent, &now.sent))
		relay_send(&(struct mvpn_bgp_record){ .kind = MVPN_BGP_SEGMENT_SET,
						      .segment = now.sent });
	segment->sent = now.sent;
	segment->present = true;
}

static void send_segments(const struct bgp *bgp)
{
	const struct bgp_evpn_es *es;
	const struct listnode *node;
	struct segment *segment;

	frr_each (segments, &segments, segment)
		segment->present = false;
	if (bgp && bgp_mh_info)
		for (ALL_LIST_ELEMENTS_RO (bgp_mh_info->local_es_list, node, es))
			update_segment(es);
	frr_each_safe (segments, &segments, segment) {
		if (segment->present)
			continue;
		relay_send(&(struct mvpn_bgp_record){ .kind = MVPN_BGP_SEGMENT_DELETE,
						      .segment.esi = segment->sent.esi });
		segments_del(&segments, segment);
		XFREE(MTYPE_SEGMENT, segment);
	}
}

static void compare(struct event *event)
{
	if (!relay_up())
		return;
	send_vnis(relay_bgp());
	send_segments(relay_bgp());
}

static int evpn_changed(void)
{
	if (relay_up())
		event_add_timer_msec(bm->master, compare, NULL, COMPARE_MSEC, &comparison);
	return 0;
}

static int router_id_changed(struct bgp *bgp, bool withdraw)
{
	return evpn_changed();
}

static int tag_imet(const struct bgpevpn *vpn, struct attr *attr)
{
	const struct vni *vni = vni_find(vpn->vni);
	struct mvpn_community flags;

	if (!vni || !vni->flags)
		return 0;
	flags = mvpn_multicast_flags(vni->flags);
	ecommunity_add_val(bgp_attr_get_ecommunity(attr), (struct ecommunity_val *)flags.val, false,
			   false);
	return 0;
}

void relay_evpn_set_flags(const struct mvpn_vni_flags *wanted)
{
	struct vni *vni = vni_get(wanted->vni);
	bool changed = vni->flags != wanted->multicast_flags;
	struct bgp *bgp = relay_bgp();
	struct bgpevpn *vpn = bgp ? bgp_evpn_lookup_vni(bgp, wanted->vni) : NULL;

	vni->flags = wanted->multicast_flags;
	vni->flags_are_stale = false;
	vni_free_if_unused(vni);
	if (changed && vpn && is_vni_live(vpn))
		update_routes_for_vni(bgp, vpn);
}

void relay_evpn_mark_stale(void)
{
	struct vni *vni;

	frr_each (vnis, &vnis, vni)
		vni->flags_are_stale = true;
}

void relay_evpn_sweep(void)
{
	struct vni *vni;

	frr_each_safe (vnis, &vnis, vni)
		if (vni->flags_are_stale)
			relay_evpn_set_flags(&(struct mvpn_vni_flags){ .vni = vni->sent.vni });
}

static void forget_sent(void)
{
	struct segment *segment;
	struct vni *vni;

	event_cancel(&comparison);
	frr_each_safe (vnis, &vnis, vni) {
		XFREE(MTYPE_VNI_TARGETS, vni->targets);
		vni_free_if_unused(vni);
	}
	while ((segment = segments_pop(&segments)))
		XFREE(MTYPE_SEGMENT, segment);
}

void relay_evpn_replay(void)
{
	forget_sent();
	compare(NULL);
}

void relay_evpn_init(void)
{
	hook_register(bgp_evpn_change, evpn_changed);
	hook_register(bgp_routerid_update, router_id_changed);
	hook_register(bgp_evpn_imet_build, tag_imet);
}

void relay_evpn_finish(void)
{
	struct vni *vni;

	frr_each (vnis, &vnis, vni)
		vni->flags = 0;
	forget_sent();
}
