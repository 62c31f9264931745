// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, SYNC, "EVPN synchronised membership");

#define MS_PER_DECISECOND 100U

static uint32_t sync_delay(const struct mvpn_attachment *attachment)
{
	return attachment->es->config.sync_delay * MS_PER_DECISECOND;
}

static bool has_proxy(const struct mvpn_attachment *attachment)
{
	const struct mvpn_instance *instance = attachment->instance;

	return instance->configured && instance->config.evi.proxy.enabled;
}

/* RFC 9251 sections 9.2.1 and 9.3.1 */
static void advertise(struct mvpn_sync *sync, struct mvpn_advert **slot, uint8_t type,
		      struct mvpn_evpn_fields fields)
{
	const struct mvpn_attachment *attachment = sync->attachment;
	struct mvpn_nlri nlri = mvpn_attachment_nlri(attachment, type);
	struct mvpn_draft draft;

	nlri.source = sync->selector.source;
	nlri.group = sync->selector.group;
	mvpn_draft_init(&draft, mvpn_attachment_nexthop(attachment));
	mvpn_draft_add(&draft, mvpn_es_import(&nlri.esi));
	mvpn_draft_add(&draft, mvpn_evi_rt(&attachment->instance->family[0].export.items[0]));
	draft.attrs.evpn = fields;
	mvpn_advert_set(attachment->instance->router, slot, &nlri, &draft.attrs);
}

static const struct mvpn_rib_path *next_route(const struct mvpn_attachment *attachment,
					      struct mvpn_es_query *routes)
{
	const struct mvpn_rib_path *route;

	do {
		route = mvpn_es_query_next(routes);
	} while (route && !mvpn_es_route_is_for(attachment->instance, route));
	return route;
}

static struct mvpn_es_query reports_of(const struct mvpn_attachment *attachment,
				       const struct mvpn_selector *flows)
{
	return mvpn_es_query(attachment->es, MVPN_ROUTE_REPORT_SYNC, flows);
}

static bool route_excludes(const struct mvpn_rib_path *route)
{
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);

	return mvpn_smet_excludes(&flows, route->attrs->evpn.flags);
}

static bool has_route_from(const struct mvpn_sync *sync, const struct ipaddr *pe)
{
	struct mvpn_es_query routes = reports_of(sync->attachment, &sync->selector);
	const struct mvpn_rib_path *route;

	while ((route = next_route(sync->attachment, &routes)))
		if (ipaddr_is_same(&route->nlri.originator, pe))
			break;
	return route;
}

/* A source is excluded only if every PE that has heard of the group has heard that too. */
static uint8_t told_of_source(const struct mvpn_sync *sync)
{
	struct mvpn_selector group = mvpn_evi_selector(&MVPN_ANY, &sync->selector.group);
	struct mvpn_es_query routes = reports_of(sync->attachment, &sync->selector);
	const struct mvpn_rib_path *route;
	uint8_t flags = 0;

	while ((route = next_route(sync->attachment, &routes))) {
		flags = route->attrs->evpn.flags;
		if (!route_excludes(route))
			return flags;
	}
	routes = reports_of(sync->attachment, &group);
	while (flags && (route = next_route(sync->attachment, &routes)))
		if (!has_route_from(sync, &route->nlri.originator))
			return 0;
	return flags;
}

/* To exclude a source is to want the others. */
static uint8_t told_of_group(const struct mvpn_sync *sync)
{
	struct mvpn_es_query routes = reports_of(sync->attachment, &sync->selector);
	const struct mvpn_rib_path *route;
	uint8_t flags = 0;

	routes.depth = MVPN_BY_GROUP;
	while ((route = next_route(sync->attachment, &routes)))
		if (IS_IPADDR_NONE(&route->nlri.group))
			flags |= MVPN_SMET_V2;
		else if (IS_IPADDR_NONE(&route->nlri.source) || route_excludes(route))
			flags |= route->attrs->evpn.flags;
	return flags;
}

static void share(struct mvpn_sync *sync, uint8_t flags)
{
	const struct mvpn_attachment *attachment = sync->attachment;
	const struct mvpn_selector *flows = &sync->selector;
	struct mvpn_instance *instance = attachment->instance;
	struct mvpn_router *router = instance->router;
	bool changed = flags != sync->shared;

	if (flags != mvpn_smet_reported(instance, -attachment->port, flows)) {
		mvpn_smet_report(router, instance->config.name, -attachment->port, &flows->source,
				 &flows->group, flags);
		changed = true;
	}
	if (changed && router->multihoming.ops)
		router->multihoming.ops->synced(router->owner, instance->config.name,
						attachment->port, &flows->source, &flows->group,
						flags);
	sync->shared = flags;
}

/* RFC 9251 sections 6.2 and 6.2.1. While the timer runs, other leaves are ignored. */
static void start_leave(struct mvpn_sync *sync)
{
	const struct mvpn_attachment *attachment = sync->attachment;
	struct mvpn_router *router = attachment->instance->router;
	uint32_t time = sync->leave_time,
		 tenths = (time + MS_PER_DECISECOND - 1) / MS_PER_DECISECOND;

	sync->leave_time = 0;
	if (!time || sync->leave_until || !attachment->up || !has_proxy(attachment))
		return;
	sync->leave_until = router->agenda.now + time;
	if (sync->leave_flags)
		advertise(sync, &sync->leave, MVPN_ROUTE_LEAVE_SYNC,
			  (struct mvpn_evpn_fields){ .flags = sync->leave_flags,
						     .max_response = MIN(tenths, 255U) });
	else
		router->multihoming.ops->peer_left(router->owner, attachment->instance->config.name,
						   attachment->port, &sync->selector.source,
						   &sync->selector.group, time);
}

/*
 * What is left of a membership of which nobody tells any more. It lasts while a host's objection
 * to a leave may be on its way (RFC 9251 section 6.2.2), and while the hosts answer the query that
 * follows the loss of a PE (section 6.3). That news may come after the PE's withdrawals.
 */
static uint8_t remainder_of(struct mvpn_sync *sync, uint8_t last_heard, bool leave_ended)
{
	const struct mvpn_attachment *attachment = sync->attachment;
	uint8_t flags = sync->shared ?: sync->leave_until ? last_heard : 0;
	uint64_t until = sync->leave_until ?: MAX(sync->linger_until, attachment->answered_at);

	if (!flags || sync->heard || leave_ended || mvpn_smet_excludes(&sync->selector, flags) ||
	    mvpn_task_reached(&attachment->instance->router->agenda, &sync->task, until))
		return 0;
	return flags;
}

static void sync_free(struct mvpn_sync *sync)
{
	struct mvpn_router *router = sync->attachment->instance->router;

	share(sync, 0);
	mvpn_advert_clear(router, &sync->report);
	mvpn_advert_clear(router, &sync->leave);
	mvpn_task_cancel(&router->agenda, &sync->task);
	mvpn_syncs_del(&sync->attachment->syncs, sync);
	XFREE(MTYPE_SYNC, sync);
}

/* RFC 9251 section 6.1 */
static void sync_run(struct mvpn_task *task)
{
	struct mvpn_sync *sync = container_of(task, struct mvpn_sync, task);
	const struct mvpn_attachment *attachment = sync->attachment;
	struct mvpn_router *router = attachment->instance->router;
	uint8_t last_heard = sync->heard, last_told = sync->told;
	bool leave_ended;

	if (!has_proxy(attachment)) {
		sync_free(sync);
		return;
	}
	sync->heard = attachment->up ? mvpn_smet_reported(attachment->instance, attachment->port,
							  &sync->selector)
				     : 0;
	sync->heard = mvpn_smet_route_flags(&sync->selector, sync->heard);
	if (sync->heard)
		advertise(sync, &sync->report, MVPN_ROUTE_REPORT_SYNC,
			  (struct mvpn_evpn_fields){ .flags = sync->heard });
	else
		mvpn_advert_clear(router, &sync->report);

	leave_ended = sync->leave_until && sync->leave_until <= router->agenda.now;
	if (leave_ended) {
		sync->leave_until = 0;
		mvpn_advert_clear(router, &sync->leave);
	}
	start_leave(sync);
	if (sync->leave_until)
		mvpn_task_wake(&router->agenda, task, sync->leave_until);

	sync->told =
		IS_IPADDR_NONE(&sync->selector.source) ? told_of_group(sync) : told_of_source(sync);
	sync->told = mvpn_smet_route_flags(&sync->selector, sync->told);
	if (last_told && !sync->told)
		sync->linger_until = router->agenda.now + sync_delay(attachment);
	share(sync, sync->told ?: remainder_of(sync, last_heard, leave_ended));
	if (!sync->heard && !sync->shared && !sync->leave_until)
		sync_free(sync);
}

/* Queues it, making it if need be. NULL for flows that nobody can join. */
static struct mvpn_sync *sync_touch(struct mvpn_attachment *attachment,
				    const struct mvpn_selector *flows)
{
	struct mvpn_sync *sync, like = {
		.task = mvpn_task(MVPN_STAGE_SOURCE, sync_run),
		.attachment = attachment,
		.selector = *flows,
	};

	if (!mvpn_evi_can_join(flows))
		return NULL;
	sync = mvpn_syncs_find(&attachment->syncs, &like);
	if (!sync) {
		sync = mvpn_copy(MTYPE_SYNC, &like, sizeof(like));
		mvpn_syncs_add(&attachment->syncs, sync);
	}
	mvpn_queue(attachment->instance->router, &sync->task);
	return sync;
}

void mvpn_sync_heard(struct mvpn_instance *instance, ifindex_t port,
		     const struct mvpn_selector *flows)
{
	struct mvpn_attachment *attachment = mvpn_attachment_find(instance, port);

	if (attachment)
		sync_touch(attachment, flows);
}

bool mvpn_sync_announces(struct mvpn_instance *instance, ifindex_t port)
{
	const struct mvpn_attachment *attachment = mvpn_attachment_find(instance, abs(port));

	return attachment ? attachment->forwarding : port > 0;
}

static struct mvpn_attachment *attachment_named(struct mvpn_router *router, const char *evi,
						ifindex_t port)
{
	struct mvpn_instance *instance = mvpn_instance_find(router, evi);

	return instance ? mvpn_attachment_find(instance, port) : NULL;
}

bool mvpn_sync_covers(struct mvpn_router *router, const char *evi, ifindex_t port)
{
	return attachment_named(router, evi, port);
}

void mvpn_sync_leave(struct mvpn_router *router, const char *evi, ifindex_t port,
		     const struct ipaddr *source, const struct ipaddr *group, uint8_t flags,
		     uint32_t time)
{
	struct mvpn_attachment *attachment = attachment_named(router, evi, port);
	struct mvpn_selector flows = mvpn_evi_selector(source, group);
	struct mvpn_sync *sync;

	flags = mvpn_smet_route_flags(&flows, flags);
	sync = attachment && flags ? sync_touch(attachment, &flows) : NULL;
	if (sync && !sync->leave_time) {
		sync->leave_time = time + sync_delay(attachment);
		sync->leave_flags = flags;
	}
}

void mvpn_sync_peer_left(struct mvpn_attachment *attachment, const struct mvpn_rib_path *route)
{
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);
	struct mvpn_sync *sync =
		IS_IPADDR_NONE(&flows.group) ? NULL : sync_touch(attachment, &flows);

	if (sync && !sync->leave_time) {
		sync->leave_time = MAX(route->attrs->evpn.max_response * MS_PER_DECISECOND, 1U);
		sync->leave_flags = 0;
	}
}

void mvpn_sync_route_changed(struct mvpn_attachment *attachment, const struct mvpn_rib_path *route)
{
	struct mvpn_selector flows = mvpn_selector_of(&route->nlri);
	struct mvpn_selector group = mvpn_evi_selector(&MVPN_ANY, &flows.group);
	struct mvpn_es_query routes = reports_of(attachment, &group);

	sync_touch(attachment, &flows);
	if (route_excludes(route))
		sync_touch(attachment, &group);
	if (!IS_IPADDR_NONE(&flows.source))
		return;
	routes.depth = MVPN_BY_GROUP;
	while ((route = next_route(attachment, &routes))) {
		flows = mvpn_selector_of(&route->nlri);
		if (route_excludes(route))
			sync_touch(attachment, &flows);
	}
}

static void rescan(struct mvpn_attachment *attachment)
{
	struct mvpn_es_query routes = reports_of(attachment, NULL);
	struct mvpn_instance *instance = attachment->instance;
	const struct mvpn_rib_path *route;
	struct mvpn_sync *sync;
	struct mvpn_flow *flow;

	frr_each (mvpn_syncs, &attachment->syncs, sync)
		mvpn_queue(instance->router, &sync->task);
	frr_each (mvpn_flows, &instance->flows, flow)
		if (mvpn_smet_reported(instance, attachment->port, &flow->selector))
			sync_touch(attachment, &flow->selector);
	while ((route = next_route(attachment, &routes)))
		mvpn_sync_route_changed(attachment, route);
}

void mvpn_syncs_update(struct mvpn_attachment *attachment)
{
	const struct mvpn_instance *instance = attachment->instance;
	const struct mvpn_proxy_config *proxy = &instance->config.evi.proxy;
	struct mvpn_router *router = instance->router;

	if (attachment->must_rescan)
		rescan(attachment);
	if (attachment->must_query && attachment->up && has_proxy(attachment)) {
		attachment->answered_at = router->agenda.now + sync_delay(attachment) +
					  (uint64_t)proxy->robustness * proxy->query_response_time *
						  MS_PER_DECISECOND;
		router->multihoming.ops->query(router->owner, instance->config.name,
					       attachment->port);
	}
	attachment->must_rescan = attachment->must_query = false;
}

void mvpn_syncs_clear(struct mvpn_attachment *attachment)
{
	struct mvpn_sync *sync;

	frr_each_safe (mvpn_syncs, &attachment->syncs, sync)
		sync_free(sync);
}
