// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Report and leave synchronisation (RFC 9251 section 6).
 *
 * What the other PEs have heard on a segment counts as the reports of one more port, which has the
 * negative of the real one's index. The reports of both ports count only on the forwarder.
 */
#ifndef MVPND_CORE_ES_SYNC_H
#define MVPND_CORE_ES_SYNC_H

#include "mvpnd/core/rib.h"

struct mvpn_attachment;

PREDECL_RBTREE_UNIQ(mvpn_syncs);

struct mvpn_sync {
	struct mvpn_syncs_item item;
	struct mvpn_task task;
	struct mvpn_attachment *attachment;
	struct mvpn_selector selector;
	struct mvpn_advert *report, *leave;

	/* Flags: of our own hosts' reports, of the routes, and those that stand for the routes. */
	uint8_t heard, told, shared;
	uint64_t linger_until, leave_until;

	/* A leave that has yet to be acted upon: milliseconds, and the flags if it is our own. */
	uint32_t leave_time;
	uint8_t leave_flags;
};

static inline int mvpn_sync_cmp(const struct mvpn_sync *a, const struct mvpn_sync *b)
{
	return ipaddr_cmp(&a->selector.group, &b->selector.group)
		       ?: ipaddr_cmp(&a->selector.source, &b->selector.source);
}

DECLARE_RBTREE_UNIQ(mvpn_syncs, struct mvpn_sync, item, mvpn_sync_cmp);

/* For the proxy: whether its leaves on a port are synchronised, and one such leave. */
bool mvpn_sync_covers(struct mvpn_router *router, const char *evi, ifindex_t port);
void mvpn_sync_leave(struct mvpn_router *router, const char *evi, ifindex_t port,
		     const struct ipaddr *source, const struct ipaddr *group, uint8_t flags,
		     uint32_t time);

/* For smet.c: a port's report has changed, and whether its reports are ours to announce. */
void mvpn_sync_heard(struct mvpn_instance *instance, ifindex_t port,
		     const struct mvpn_selector *flows);
bool mvpn_sync_announces(struct mvpn_instance *instance, ifindex_t port);

void mvpn_sync_route_changed(struct mvpn_attachment *attachment, const struct mvpn_rib_path *route);
void mvpn_sync_peer_left(struct mvpn_attachment *attachment, const struct mvpn_rib_path *route);
/* Does what must_rescan and must_query ask for. */
void mvpn_syncs_update(struct mvpn_attachment *attachment);
void mvpn_syncs_clear(struct mvpn_attachment *attachment);

#endif
