// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a report does to a group: the tables of RFC 9776 section 6.4.
 *
 * We depart from them in one point. Where they delete a source that a host has asked for, because
 * another host wants the whole group, we keep it until its timer ends. The link gets the same
 * packets either way, but the deletion would withdraw and repeat a BGP join in every query
 * interval, and cut the first host off where the VPN cannot serve any-source groups.
 */
#include <zebra.h>

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/internal.h"

/* A report on its way through the tables. */
struct reception {
	struct mvpn_gm_router *router;
	const struct mvpn_gm_message *message;
	struct mvpn_gm_record record;
	int64_t now;
	int64_t renewed; /* now plus the Group Membership Interval */
	/* An honest report names a group once. One that repeats a large group must not stall us. */
	size_t visits_left;
};

static bool next_source(struct reception *rx, struct ipaddr *source)
{
	while (rx->record.sources.left) {
		*source = mvpn_get_address(&rx->record.sources,
					   mvpn_gm_address_len(rx->router->family));
		if (mvpn_gm_is_unicast(source))
			return true;
		rx->router->counters.dropped[MVPN_GM_BAD_ADDRESS]++;
	}
	return false;
}

/* The entry of a source that the record names, made if need be. NULL at the limit. */
static struct mvpn_gm_entry *named_entry(struct reception *rx, const struct ipaddr *source)
{
	struct mvpn_gm_router *router = rx->router;
	struct mvpn_gm_entry *entry = mvpn_gm_find(&router->table, source, &rx->record.group);

	if (!entry && mvpn_gm_entries_count(&router->table.entries) >= router->config.limit) {
		mvpn_gm_note(router, MVPN_GM_OVER_LIMIT, &rx->message->sender, &rx->record.group);
		return NULL;
	}
	if (!entry)
		entry = mvpn_gm_add(&router->table, source, &rx->record.group);
	entry->stamp = router->stamp;
	return entry;
}

/* Visits the group's sources that the record does not name. */
static void each_unnamed(struct reception *rx,
			 void (*visit)(struct reception *rx, struct mvpn_gm_entry *entry))
{
	struct mvpn_gm_table *table = &rx->router->table;
	struct mvpn_gm_entry *entry = mvpn_gm_first_source(table, &rx->record.group);

	while (entry && rx->visits_left) {
		struct mvpn_gm_entry *next = mvpn_gm_next_source(table, entry);

		rx->visits_left--;
		if (entry->stamp != rx->router->stamp)
			visit(rx, entry);
		entry = next;
	}
}

static void renew(struct reception *rx, struct mvpn_gm_entry *entry)
{
	entry->state = MVPN_GM_WANTED;
	entry->expires = rx->renewed;
	entry->inherited = false;
	mvpn_gm_settle(rx->router, entry);
}

/* "Send Q": RFC 9776 section 6.6.3. The other routers wait for the querier's query. */
static void query(struct reception *rx, struct mvpn_gm_entry *entry)
{
	struct mvpn_gm_router *router = rx->router;
	int64_t lowered = rx->now + mvpn_gm_last_member_time(router);
	bool can_ask = router->config.version == MVPN_GM_V3 || IS_IPADDR_NONE(&entry->source);

	if (router->is_querier && can_ask && mvpn_gm_timer_runs(entry) &&
	    entry->expires > lowered) {
		entry->expires = lowered;
		entry->queries_left = router->timers.robustness;
		entry->query_at = rx->now;
	}
	mvpn_gm_settle(router, entry);
}

static void delete_unless_wanted(struct reception *rx, struct mvpn_gm_entry *entry)
{
	if (entry->state == MVPN_GM_WANTED)
		return;
	entry->state = MVPN_GM_IDLE;
	mvpn_gm_settle(rx->router, entry);
}

/* IS_IN and ALLOW, in either mode */
static void allow(struct reception *rx)
{
	struct ipaddr source;

	while (next_source(rx, &source)) {
		struct mvpn_gm_entry *entry = named_entry(rx, &source);

		if (entry)
			renew(rx, entry);
	}
}

static void tell_left(struct reception *rx, const struct ipaddr *source)
{
	if (rx->router->ops->left)
		rx->router->ops->left(rx->router, source, &rx->record.group, rx->message->version);
}

/* TO_IN */
static void to_include(struct reception *rx, struct mvpn_gm_entry *any)
{
	allow(rx);
	each_unnamed(rx, query);
	if (any)
		query(rx, any);
	tell_left(rx, &mvpn_gm_any_source);
}

/* BLOCK */
static void block(struct reception *rx, const struct mvpn_gm_entry *any)
{
	struct ipaddr source;

	while (next_source(rx, &source)) {
		struct mvpn_gm_entry *entry =
			any ? named_entry(rx, &source)
			    : mvpn_gm_find(&rx->router->table, &source, &rx->record.group);

		tell_left(rx, &source);
		if (!entry)
			continue;
		if (any && entry->state == MVPN_GM_IDLE) {
			entry->state = MVPN_GM_DOUBTED;
			entry->expires = any->expires;
		}
		query(rx, entry);
	}
}

/* IS_EX and TO_EX */
static void exclude(struct reception *rx)
{
	struct mvpn_gm_entry *any = named_entry(rx, &mvpn_gm_any_source);
	bool is_change = rx->record.type == MVPN_GM_TO_EX;
	struct ipaddr source;

	if (!any)
		return;

	while (next_source(rx, &source)) {
		struct mvpn_gm_entry *entry = named_entry(rx, &source);

		if (!entry)
			continue;
		if (entry->state == MVPN_GM_IDLE) {
			entry->state =
				any->state == MVPN_GM_WANTED ? MVPN_GM_DOUBTED : MVPN_GM_EXCLUDED;
			entry->expires = is_change ? any->expires : rx->renewed;
		}
		if (is_change)
			query(rx, entry);
		else
			mvpn_gm_settle(rx->router, entry);
	}
	each_unnamed(rx, delete_unless_wanted);

	if (rx->message->version == MVPN_GM_V1)
		any->v1_until = rx->now + mvpn_gm_older_host_time(rx->router);
	else if (rx->message->version == MVPN_GM_V2)
		any->v2_until = rx->now + mvpn_gm_older_host_time(rx->router);
	if (rx->router->ops->joined)
		rx->router->ops->joined(rx->router, &rx->record.group, rx->message->version);
	renew(rx, any);
}

enum mvpn_gm_version mvpn_gm_compatibility(const struct mvpn_gm_entry *any, int64_t now)
{
	if (any && any->v1_until > now)
		return MVPN_GM_V1;
	return any && any->v2_until > now ? MVPN_GM_V2 : MVPN_GM_V3;
}

static bool concerns_us(struct reception *rx)
{
	const struct mvpn_gm_record *record = &rx->record;

	if (record->type < MVPN_GM_IS_IN || record->type > MVPN_GM_BLOCK)
		return false;
	if (!mvpn_gm_is_group(&record->group)) {
		rx->router->counters.dropped[MVPN_GM_BAD_ADDRESS]++;
		return false;
	}
	if (mvpn_gm_is_link_local(&record->group))
		return false;
	if (rx->message->version > rx->router->config.version) {
		mvpn_gm_note(rx->router, MVPN_GM_OTHER_VERSION, &rx->message->sender,
			     &record->group);
		return false;
	}
	if (!mvpn_gm_is_ssm(&record->group))
		return true;

	/* RFC 9776 section 6.4 */
	if (record->type == MVPN_GM_IS_EX || record->type == MVPN_GM_TO_EX) {
		mvpn_gm_note(rx->router, MVPN_GM_SSM_ANY_SOURCE, &rx->message->sender,
			     &record->group);
		return false;
	}
	return rx->message->type != MVPN_GM_LEAVE;
}

static void take_record(struct reception *rx)
{
	if (!concerns_us(rx))
		return;

	struct mvpn_gm_entry *any = mvpn_gm_excluding(rx->router, &rx->record.group);
	/* Older hosts cannot object to a source's end, nor IGMPv1 hosts in time to a group's. */
	enum mvpn_gm_version mode = mvpn_gm_compatibility(any, rx->now);

	rx->router->stamp++;
	switch (rx->record.type) {
	case MVPN_GM_TO_IN:
		if (mode != MVPN_GM_V1)
			to_include(rx, any);
		break;
	case MVPN_GM_BLOCK:
		if (mode == MVPN_GM_V3)
			block(rx, any);
		break;
	case MVPN_GM_TO_EX:
		if (mode != MVPN_GM_V3)
			rx->record.sources.left = 0;
		exclude(rx);
		break;
	case MVPN_GM_IS_EX:
		exclude(rx);
		break;
	default:
		allow(rx);
	}
}

void mvpn_gm_take_report(struct mvpn_gm_router *router, const struct mvpn_gm_message *report,
			 int64_t now)
{
	struct mvpn_cursor list = report->list;
	struct reception rx = {
		.router = router,
		.message = report,
		.now = now,
		/* RFC 9776 section 8.4 */
		.renewed = now + mvpn_gm_older_host_time(router) + router->timers.query_response,
		.visits_left = mvpn_gm_entries_count(&router->table.entries) + list.left,
	};

	if (report->version == MVPN_GM_V3) {
		while (mvpn_gm_next_record(&list, router->family, &rx.record))
			take_record(&rx);
		return;
	}
	/* RFC 9776 section 7.3.2 */
	rx.record.type = report->type == MVPN_GM_LEAVE ? MVPN_GM_TO_IN : MVPN_GM_IS_EX;
	rx.record.group = report->group;
	take_record(&rx);
}
