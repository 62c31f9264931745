// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/hash.h"

#include "lib-ext/pimd/downstream.h"
#include "lib-ext/pimd/source.h"

#include "pimd/pim_nht.h"
#include "pimd/pim_rp.h"
#include "pimd/pim_upstream.h"

static void touch_tree(struct event *event)
{
	struct mpim_tree *tree = EVENT_ARG(event);

	mpim_tree_touch(tree->vrf, &tree->sg);
}

#if PIM_IPV == 4
#include "pimd/pim_msdp_packet.h"

static bool behind_backbone(const struct mpim_vrf *vrf, struct pim_instance *pim, pim_addr address)
{
	struct pim_nexthop nexthop = {};

	return pim_nht_lookup(pim, &nexthop, address, PIMADDR_ANY, false) &&
	       nexthop.interface == vrf->backbone;
}

/* An SA that another PE has passed into the site fails the peer-RPF check (RFC 3618 10.1). */
static pim_addr msdp_rp(struct mpim_tree *tree, struct pim_instance *pim)
{
	struct pim_msdp_sa key = { .sg = tree->sg };
	const struct pim_msdp_sa *sa = hash_lookup(pim->msdp.sa_hash, &key);

	if (!sa || !(sa->flags & PIM_MSDP_SAF_PEER))
		return PIMADDR_ANY;
	if (pim_addr_cmp(sa->rp, sa->peer) && behind_backbone(tree->vrf, pim, sa->rp) &&
	    !behind_backbone(tree->vrf, pim, sa->peer))
		return PIMADDR_ANY;
	return sa->rp;
}

/* RFC 9081 section 3. Not through pimd's cache, which has one RP for all that it originates. */
static void announce(struct mpim_tree *tree, struct pim_instance *pim)
{
	struct pim_msdp_sa sa = { .pim = pim, .sg = tree->sg };

	if (!(tree->wanted.flags & MVPN_PIM_MSDP))
		event_cancel(&tree->announcing);
	if (!(tree->wanted.flags & MVPN_PIM_MSDP) || tree->announcing)
		return;
	event_add_timer(router->master, touch_tree, tree, PIM_MSDP_SA_ADVERTISMENT_TIME,
			&tree->announcing);
	sa.rp = IS_IPADDR_NONE(&tree->wanted.rp) ? mpim_group_rp(pim, tree->sg.grp)
						 : mpim_from_ipaddr(&tree->wanted.rp);
	snprintfrr(sa.sg_str, sizeof(sa.sg_str), "%pSG", &sa.sg);
	if (listcount(pim->msdp.peer_list) && !pim_addr_is_any(sa.rp))
		pim_msdp_pkt_sa_tx_one(&sa);
}

static void touch_msdp_sources(struct mpim_vrf *vrf, struct pim_instance *pim)
{
	struct pim_msdp_sa *sa;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO (pim->msdp.sa_list, node, sa))
		mpim_tree_touch(vrf, &sa->sg);
}
#else
/* MSDP exists for IPv4 only. */
#define msdp_rp(tree, pim)	     PIMADDR_ANY
#define announce(tree, pim)	     (void)0
#define touch_msdp_sources(vrf, pim) (void)0
#endif

/* The keepalive timer alone would also run for a source that we pull from another PE. */
static bool sends_on_our_link(struct pim_upstream *up)
{
	return up && PIM_UPSTREAM_FLAG_TEST_FHR(up->flags) &&
	       PIM_UPSTREAM_FLAG_TEST_SRC_STREAM(up->flags) && pim_upstream_is_kat_running(up);
}

bool mpim_source_active(struct mpim_tree *tree, struct pim_instance *pim, struct ipaddr *rp)
{
	bool here = (tree->registered || sends_on_our_link(pim_upstream_find(pim, &tree->sg))) &&
		    I_am_RP(pim, tree->sg.grp);

	*rp = mpim_to_ipaddr(here ? mpim_group_rp(pim, tree->sg.grp) : msdp_rp(tree, pim));
	return !IS_IPADDR_NONE(rp);
}

/* RFC 6514 section 14.2: the shared tree ends here, so we join the sources for its receivers. */
static bool ends_shared_tree(struct mpim_tree *tree, struct pim_instance *pim)
{
	pim_sgaddr any = mpim_shared_tree(tree);
	const struct pim_upstream *shared = pim_upstream_find(pim, &any);

	return mpim_joins_backbone(tree->vrf, shared) ||
	       (shared && shared->join_state == PIM_UPSTREAM_JOINED && I_am_RP(pim, any.grp));
}

static void hold(struct mpim_tree *tree, struct pim_instance *pim, bool wanted)
{
	struct pim_upstream *up;

	if (wanted == tree->held)
		return;
	tree->held = wanted;
	if (wanted) {
		pim_upstream_inherited_olist(pim, pim_upstream_add(pim, &tree->sg, NULL, 0,
								   __func__, NULL));
		return;
	}
	up = pim_upstream_del(pim, pim_upstream_find(pim, &tree->sg), __func__);
	if (up)
		pim_upstream_update_join_desired(pim, up);
}

/*
 * Between a remote source and the RP, with the shared tree coming back the same way, we are what
 * RFC 7761 section 4.2 keeps on the source tree by its keepalive timer after the RP has left it.
 * pimd runs that timer only in a last-hop router; without it, the RP and we would take turns.
 */
static void keep_turnaround(struct mpim_tree *tree, struct pim_instance *pim)
{
	pim_sgaddr any = mpim_shared_tree(tree);
	const struct mpim_tree *shared = mpim_tree_find(tree->vrf, &any);
	struct pim_upstream *up = pim_upstream_find(pim, &tree->sg);

	if (!shared || !(shared->wanted.flags & MVPN_PIM_JOIN) ||
	    !mpim_joins_backbone(tree->vrf, up) || PIM_UPSTREAM_FLAG_TEST_SRC_LHR(up->flags) ||
	    I_am_RP(pim, any.grp))
		return;
	pim_upstream_ref(up, PIM_UPSTREAM_FLAG_MASK_SRC_LHR, __func__);
	pim_upstream_keep_alive_timer_start(up, pim->keep_alive_time);
}

void mpim_source_update(struct mpim_tree *tree, struct pim_instance *pim)
{
	hold(tree, pim, tree->wanted.flags & MVPN_PIM_ACTIVE && ends_shared_tree(tree, pim));
	keep_turnaround(tree, pim);
	announce(tree, pim);
}

void mpim_sources_touch(struct mpim_vrf *vrf)
{
	struct pim_instance *pim = mpim_instance(vrf);
	struct pim_upstream *up;

	if (!pim)
		return;
	frr_each (rb_pim_upstream, &pim->upstream_head, up)
		mpim_tree_touch(vrf, &up->sg);
	touch_msdp_sources(vrf, pim);
}

/* RFC 7761 section 4.4.2: Null-Registers come more often than this. */
static int on_register(struct pim_instance *pim, const pim_sgaddr *sg)
{
	struct mpim_tree *tree = mpim_tree_touch(mpim_vrf_find(pim->vrf->name), sg);

	if (!tree)
		return 0;
	event_cancel(&tree->registered);
	event_add_timer(router->master, touch_tree, tree, pim->rp_keep_alive_time,
			&tree->registered);
	return 0;
}

static int is_held(struct pim_upstream *up)
{
	const struct mpim_tree *tree = mpim_tree_find(mpim_vrf_find(up->pim->vrf->name), &up->sg);

	return tree && tree->held;
}

void mpim_sources_init(void)
{
	hook_register(pim_source_registered, on_register);
	hook_register(pim_upstream_source_known, is_held);
}
