// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Path selection without delay, and the report of what it changed.
 *
 * bgpd lets routes gather for 50 ms before it selects. A join crosses three speakers while a
 * viewer waits, so these families have a queue that runs on the next turn of the event loop.
 */
#include <zebra.h>

#include <netinet/tcp.h>

#include "lib/libfrr.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_fsm.h"

#include "lib-ext/bgpd/bgp_rtc.h"

DEFINE_HOOK(bgp_mvpn_path_changed, (struct bgp_path_info * path, bool usable), (path, usable));

/* Dests between two looks at the clock. */
#define QUEUE_BATCH 64

static STAILQ_HEAD(, bgp_dest) queue = STAILQ_HEAD_INITIALIZER(queue);
static struct event *queue_run;

static void report_gone(struct bgp_path_info *path)
{
	if (!CHECK_FLAG(path->flags, BGP_PATH_MVPN_REPORTED))
		return;
	UNSET_FLAG(path->flags, BGP_PATH_MVPN_REPORTED);
	hook_call(bgp_mvpn_path_changed, path, false);
}

static void report(struct bgp_path_info *path)
{
	bool best = CHECK_FLAG(path->flags, BGP_PATH_SELECTED);
	bool was_best = CHECK_FLAG(path->flags, BGP_PATH_MVPN_REPORTED_BEST);

	if (!bgp_mvpn_path_is_usable(path)) {
		report_gone(path);
	} else if (!CHECK_FLAG(path->flags, BGP_PATH_MVPN_REPORTED) ||
		   CHECK_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED) || best != was_best) {
		SET_FLAG(path->flags, BGP_PATH_MVPN_REPORTED);
		UNSET_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED);
		COND_FLAG(path->flags, BGP_PATH_MVPN_REPORTED_BEST, best);
		hook_call(bgp_mvpn_path_changed, path, true);
	}
}

/* Whatever its name says, this hook sees every path leave its table. */
static int path_counted(struct bgp_dest *dest, struct bgp_path_info *path, bool added)
{
	if (!added)
		report_gone(path);
	return 0;
}

bool bgp_mvpn_covers(const struct bgp_dest *dest)
{
	const struct bgp_table *table = route_table_get_info(dest->rn->table);

	/* Only the global EVPN table has RDs above it. */
	if (table->safi == SAFI_EVPN)
		return dest->pdest && bgp_evpn_mcast_covers(bgp_dest_get_prefix(dest));
	return BGP_SAFI_HAS_HANDLES(table->safi);
}

void bgp_mvpn_process(struct bgp_dest *dest)
{
	struct bgp_table *table = bgp_dest_table(dest);

	if (table->safi == SAFI_RTC) {
		bgp_rtc_process(dest);
		return;
	}
	FOREACH_PATH (path, dest) {
		/* Some peers then get a path other than the best, so every change counts. */
		if (bgp_mvpn_path_is_local(path))
			SET_FLAG(dest->flags, BGP_NODE_PROCESS_CLEAR);
		else if (CHECK_FLAG(path->flags, BGP_PATH_ATTR_CHANGED))
			SET_FLAG(path->flags, BGP_PATH_MVPN_OUTDATED);
	}
	bgp_process_main_one(table->bgp, dest, table->afi, table->safi);
	FOREACH_PATH (path, dest)
		if (!bgp_mvpn_path_is_local(path))
			report(path);
}

void bgp_mvpn_walk(struct bgp *bgp, void (*visit)(struct bgp_path_info *path, void *arg), void *arg)
{
	FOREACH_MVPN_AFI (afi)
		FOREACH_DEST (dest, bgp->rib[afi][bgp_mvpn_safi(afi)])
			FOREACH_PATH (path, dest)
				if (CHECK_FLAG(path->flags, BGP_PATH_MVPN_REPORTED))
					visit(path, arg);
}

/* Returns true if more are waiting. */
static bool process_batch(void)
{
	for (int i = 0; i < QUEUE_BATCH && !STAILQ_EMPTY(&queue); i++) {
		struct bgp_dest *dest = STAILQ_FIRST(&queue);
		struct bgp_table *table = bgp_dest_table(dest);
		struct bgp *bgp = table->bgp;

		STAILQ_REMOVE_HEAD(&queue, pq);
		STAILQ_NEXT(dest, pq) = NULL;
		bgp_mvpn_process(dest);
		bgp_dest_unlock_node(dest);
		bgp_table_unlock(table);
		bgp_unlock(bgp);
	}
	return !STAILQ_EMPTY(&queue);
}

static void process_queue(struct event *event)
{
	while (process_batch())
		if (event_should_yield(event)) {
			event_add_event(bm->master, process_queue, NULL, 0, &queue_run);
			return;
		}
}

void bgp_mvpn_flush(void)
{
	while (process_batch())
		continue;
	event_cancel(&queue_run);
}

bool bgp_mvpn_is_idle(void)
{
	return STAILQ_EMPTY(&queue);
}

void bgp_mvpn_enqueue(struct bgp_dest *dest)
{
	bgp_lock(bgp_dest_table(dest)->bgp);
	STAILQ_INSERT_TAIL(&queue, dest, pq);
	if (!queue_run)
		event_add_event(bm->master, process_queue, NULL, 0, &queue_run);
}

/* Nagle's algorithm would hold a join back until the peer's delayed ACK of the last message. */
static int session_changed(struct peer *peer)
{
	bool multicast = false;
	int on = 1;

	FOREACH_MVPN_AFI (afi)
		multicast |= peer->afc_nego[afi][bgp_mvpn_safi(afi)];
	if (!peer_established(peer->connection) || peer->connection->fd < 0 || !multicast)
		return 0;
	if (setsockopt(peer->connection->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) < 0)
		zlog_warn("%pBP: joins may be slow, as TCP_NODELAY failed: %m", peer);
	return 0;
}

static int finish(void)
{
	bgp_mvpn_scope_finish();
	bgp_mvpn_attr_finish();
	return 0;
}

void bgp_mvpn_init(void)
{
	prefix_evpn_handle2str = bgp_evpn_mcast_prefix_str;
	hook_register(bgp_snmp_update_stats, path_counted);
	hook_register(peer_status_changed, session_changed);
	hook_register(frr_fini, finish);
	bgp_rtc_init();
}
