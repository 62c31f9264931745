// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The route targets that a peer has asked for, and the updates that follow when they change
 * (RFC 4684 section 6).
 */
#include <zebra.h>

#include "lib/jhash.h"
#include "lib/typesafe.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_packet.h"
#include "bgpd/bgp_updgrp.h"

#include "lib-ext/bgpd/bgp_rtc.h"

DEFINE_MTYPE_STATIC(BGPD, BGP_RTC_FILTER, "BGP route target filter");
DEFINE_MTYPE_STATIC(BGPD, BGP_RTC_ENTRY, "BGP route target filter entry");

/* Memberships come in bursts, and each refresh looks at every route. */
#define REFRESH_MSEC	 20
#define EOR_WAIT_SECONDS 60
#define EOR_RETRY_MSEC	 100

PREDECL_HASH(entries);

/* A prefix of route targets, whatever the AS that asked for it. */
struct entry {
	struct entries_item item;
	uint64_t target;
	uint8_t bits;
	uint32_t paths;
};

static int entry_cmp(const struct entry *a, const struct entry *b)
{
	return numcmp(a->target, b->target) ?: numcmp(a->bits, b->bits);
}

static uint32_t entry_hash(const struct entry *entry)
{
	return jhash(&entry->target, sizeof(entry->target), entry->bits);
}

DECLARE_HASH(entries, struct entry, item, entry_cmp, entry_hash);

struct target_set {
	struct entries_head entries;
	uint32_t of_length[BGP_RTC_TARGET_BITS + 1];
};

struct bgp_rtc_filter {
	struct peer *peer;
	struct target_set wanted, changed;
	struct event *refresh, *eor_retry;
};

static uint64_t number_of(const uint8_t *target)
{
	struct mvpn_cursor in = mvpn_cursor(target, MVPN_COMMUNITY_SIZE);

	return mvpn_get_number(&in, MVPN_COMMUNITY_SIZE);
}

static struct entry *set_get(struct target_set *set, const struct entry *like)
{
	struct entry *entry = entries_find(&set->entries, like);

	if (entry)
		return entry;
	entry = XCALLOC(MTYPE_BGP_RTC_ENTRY, sizeof(*entry));
	entry->target = like->target;
	entry->bits = like->bits;
	entries_add(&set->entries, entry);
	set->of_length[entry->bits]++;
	return entry;
}

static void set_remove(struct target_set *set, struct entry *entry)
{
	set->of_length[entry->bits]--;
	entries_del(&set->entries, entry);
	XFREE(MTYPE_BGP_RTC_ENTRY, entry);
}

static void set_clear(struct target_set *set)
{
	struct entry *entry;

	while ((entry = entries_pop(&set->entries)))
		XFREE(MTYPE_BGP_RTC_ENTRY, entry);
	memset(set->of_length, 0, sizeof(set->of_length));
}

static bool set_covers(const struct target_set *set, uint64_t target)
{
	size_t left = entries_count(&set->entries);

	for (int bits = BGP_RTC_TARGET_BITS; bits > 0 && left; left -= set->of_length[bits--]) {
		struct entry like = { .target = target & UINT64_MAX << (BGP_RTC_TARGET_BITS - bits),
				      .bits = bits };

		if (set->of_length[bits] && entries_const_find(&set->entries, &like))
			return true;
	}
	return false;
}

/* ES-Import counts as one (RFC 7432 section 7.6). */
static bool is_target(const uint8_t *value)
{
	return value[1] == ECOMMUNITY_ROUTE_TARGET &&
	       (value[0] <= ECOMMUNITY_ENCODE_AS4 || value[0] == ECOMMUNITY_ENCODE_EVPN);
}

static bool set_matches(const struct target_set *set, const struct attr *attr)
{
	const struct ecommunity *all = bgp_attr_get_ecommunity(attr);

	if (set->of_length[0])
		return true;
	for (size_t i = 0; all && i < all->size; i++) {
		const uint8_t *value = all->val + i * all->unit_size;

		if (is_target(value) && set_covers(set, number_of(value)))
			return true;
	}
	return false;
}

static bool has_target(const struct ecommunity *all)
{
	for (size_t i = 0; all && i < all->size; i++)
		if (is_target(all->val + i * all->unit_size))
			return true;
	return false;
}

bool bgp_rtc_permits(const struct peer *group, safi_t safi, const struct attr *attr)
{
	if (!group->rtc_filter || !bgp_rtc_filters(safi))
		return true;
	/*
	 * Nobody could ask for a route by a target with an IPv6 address, which does not fit a
	 * membership, or for a route of the global table that has no target (RFC 7716).
	 */
	return set_matches(&group->rtc_filter->wanted, attr) ||
	       has_target(bgp_attr_get_ipv6_ecommunity(attr)) ||
	       (safi == SAFI_MVPN && !has_target(bgp_attr_get_ecommunity(attr)));
}

/* Offers the peer the routes again that a changed membership may concern. */
static void refresh_family(const struct bgp_rtc_filter *filter, afi_t afi, safi_t safi)
{
	struct peer *peer = filter->peer;
	struct update_subgroup *subgroup = peer_subgroup(peer, afi, safi);
	/* It may change the targets. */
	bool has_policy = ROUTE_MAP_OUT_NAME(&peer->filter[afi][safi]);

	if (!subgroup)
		return;
	FOREACH_DEST (dest, peer->bgp->rib[afi][safi]) {
		struct bgp_path_info *selected = NULL;
		bool concerned = has_policy;

		FOREACH_PATH (path, dest) {
			concerned = concerned || set_matches(&filter->changed, path->attr);
			if (CHECK_FLAG(path->flags, BGP_PATH_SELECTED))
				selected = path;
		}
		if (concerned && selected)
			update_group_announce_route(subgroup->update_group, dest, selected);
	}
}

static void refresh(struct event *event)
{
	struct bgp_rtc_filter *filter = EVENT_ARG(event);
	safi_t safi;
	afi_t afi;

	if (peer_established(filter->peer->connection))
		FOREACH_FILTERED_FAMILY(afi, safi)
	refresh_family(filter, afi, safi);
	set_clear(&filter->changed);
}

static struct bgp_rtc_filter *filter_get(struct peer *peer)
{
	if (!peer->rtc_filter) {
		peer->rtc_filter = XCALLOC(MTYPE_BGP_RTC_FILTER, sizeof(*peer->rtc_filter));
		peer->rtc_filter->peer = peer;
		entries_init(&peer->rtc_filter->wanted.entries);
		entries_init(&peer->rtc_filter->changed.entries);
	}
	return peer->rtc_filter;
}

struct bgp_rtc_filter *bgp_rtc_filter_for(struct peer *peer, safi_t safi)
{
	if (!bgp_rtc_negotiated(peer) || (safi != SAFI_RTC && !bgp_rtc_filters(safi)))
		return NULL;
	return filter_get(peer);
}

struct peer *bgp_rtc_filter_peer(const struct bgp_rtc_filter *filter)
{
	return filter->peer;
}

void bgp_rtc_filter_change(struct peer *peer, const struct bgp_rtc_membership *membership,
			   bool added)
{
	struct bgp_rtc_filter *filter = filter_get(peer);
	struct entry like = {
		.target = number_of(membership->target),
		.bits = MAX(membership->bits, BGP_RTC_AS_BITS) - BGP_RTC_AS_BITS,
	};
	struct entry *entry = set_get(&filter->wanted, &like);

	if (added ? entry->paths++ : --entry->paths)
		return;
	if (!added)
		set_remove(&filter->wanted, entry);
	set_get(&filter->changed, &like);
	event_add_timer_msec(bm->master, refresh, filter, REFRESH_MSEC, &filter->refresh);
}

void bgp_rtc_filter_free(struct peer *peer)
{
	struct bgp_rtc_filter *filter = peer->rtc_filter;

	if (!filter)
		return;
	event_cancel(&filter->refresh);
	event_cancel(&filter->eor_retry);
	set_clear(&filter->wanted);
	set_clear(&filter->changed);
	entries_fini(&filter->wanted.entries);
	entries_fini(&filter->changed.entries);
	XFREE(MTYPE_BGP_RTC_FILTER, peer->rtc_filter);
}

static void retry_eor(struct event *event)
{
	const struct bgp_rtc_filter *filter = EVENT_ARG(event);
	struct peer_connection *connection = filter->peer->connection;

	if (peer_established(connection))
		event_add_timer(bm->master, bgp_generate_updgrp_packets, connection, 0,
				&connection->t_generate_updgrp_packets);
}

static bool is_complete(const struct bgp_rtc_filter *filter)
{
	const struct peer *peer = filter->peer;

	return CHECK_FLAG(peer->af_sflags[AFI_IP][SAFI_RTC], PEER_STATUS_EOR_RECEIVED) &&
	       !peer->bgp->gr_info[AFI_IP][SAFI_RTC].gr_deferred && bgp_mvpn_is_idle() &&
	       !filter->refresh;
}

/*
 * Routes go out as soon as they are asked for. Only End-of-RIB waits for the peer's memberships,
 * since on that a peer drops the routes that it has kept through a restart.
 */
bool bgp_rtc_delays_eor(struct peer *peer, safi_t safi)
{
	struct bgp_rtc_filter *filter = bgp_rtc_filter_for(peer, safi);

	if (!filter || monotime(NULL) - peer->uptime >= EOR_WAIT_SECONDS ||
	    (safi == SAFI_RTC ? !bgp_rtc_local_pending() : is_complete(filter)))
		return false;
	event_add_timer_msec(bm->master, retry_eor, filter, EOR_RETRY_MSEC, &filter->eor_retry);
	return true;
}
