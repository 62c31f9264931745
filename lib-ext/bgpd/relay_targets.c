// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The route targets by which mvpnd imports, for Route Target Constraint to ask for.
 */
#include <zebra.h>

#include "lib/typesafe.h"

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/bgp_rtc.h"
#include "lib-ext/bgpd/relay.h"

DEFINE_MTYPE_STATIC(MVPN_RELAY, TARGET, "Import target of mvpnd");

PREDECL_RBTREE_UNIQ(targets);

struct target {
	struct targets_item item;
	struct mvpn_community value;
	bool stale;
};

static int compare_targets(const struct target *a, const struct target *b)
{
	return memcmp(&a->value, &b->value, sizeof(a->value));
}

DECLARE_RBTREE_UNIQ(targets, struct target, item, compare_targets);

static struct targets_head targets = INIT_RBTREE_UNIQ(targets);
static bool targets_unknown;

static void remove_target(struct target *target)
{
	targets_del(&targets, target);
	XFREE(MTYPE_TARGET, target);
	bgp_rtc_local_changed();
}

void relay_targets_set(const struct mvpn_community *value, bool imported)
{
	struct target *target = targets_find(&targets, &(struct target){ .value = *value });

	if (target && imported) {
		target->stale = false;
	} else if (target) {
		remove_target(target);
	} else if (imported) {
		target = XCALLOC(MTYPE_TARGET, sizeof(*target));
		target->value = *value;
		targets_add(&targets, target);
		bgp_rtc_local_changed();
	}
}

void relay_targets_set_unknown(bool unknown)
{
	if (unknown != targets_unknown)
		bgp_rtc_local_changed();
	targets_unknown = unknown;
}

void relay_targets_mark_stale(void)
{
	struct target *target;

	frr_each (targets, &targets, target)
		target->stale = true;
}

void relay_targets_sweep(void)
{
	struct target *target;

	relay_targets_set_unknown(false);
	frr_each_safe (targets, &targets, target)
		if (target->stale)
			remove_target(target);
}

/* It is the next hop of our routes there, and so the target of answers (RFC 6514 section 9.2). */
static void want_session_address(struct bgp *bgp, const struct peer *peer)
{
	struct ipaddr address = relay_local_address(peer);
	struct mvpn_community target = mvpn_address_target(&address, 0);
	bool multicast = false;

	for (afi_t afi = AFI_IP; afi <= AFI_L2VPN; afi++)
		multicast |= peer->afc_nego[afi][bgp_mvpn_safi(afi)];
	if (multicast && peer_established(peer->connection) && !IS_IPADDR_NONE(&address))
		bgp_rtc_want(bgp, &target);
}

static int collect(struct bgp *bgp)
{
	struct target *target;
	const struct listnode *node;
	const struct peer *peer;

	if (targets_unknown)
		bgp_rtc_want_everything();
	if (!targets_count(&targets))
		return 0;
	frr_each (targets, &targets, target)
		bgp_rtc_want(bgp, &target->value);
	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer))
		want_session_address(bgp, peer);
	return 0;
}

void relay_targets_init(void)
{
	hook_register(bgp_rtc_collect, collect);
}

void relay_targets_finish(void)
{
	struct target *target;

	while ((target = targets_pop(&targets)))
		XFREE(MTYPE_TARGET, target);
}
