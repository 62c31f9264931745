// SPDX-License-Identifier: GPL-2.0-or-later
/* What happens to a membership between reports: timers, specific queries, static joins. */
#include <zebra.h>

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/internal.h"

/* When a whole table is due at once, other ports get their turn after so many entries. */
#define ENTRIES_PER_RUN 500

/* The sources of one group that go into one query. */
struct batch {
	struct ipaddr group;
	bool suppress;
	size_t count;
	uint8_t sources[MVPN_GM_QUERY_SOURCES * sizeof(struct in6_addr)];
};

void mvpn_gm_settle(struct mvpn_gm_router *router, struct mvpn_gm_entry *entry)
{
	bool wanted = entry->is_static || entry->state == MVPN_GM_WANTED;

	if (wanted != entry->reported) {
		entry->reported = wanted;
		router->ops->membership(router, &entry->source, &entry->group, wanted);
	}
	if (router->ops->changed)
		router->ops->changed(router, entry);
	mvpn_gm_refile(&router->table, entry);
}

struct mvpn_gm_entry *mvpn_gm_excluding(struct mvpn_gm_router *router, const struct ipaddr *group)
{
	struct mvpn_gm_entry *any = mvpn_gm_find(&router->table, &mvpn_gm_any_source, group);

	return any && any->state == MVPN_GM_WANTED ? any : NULL;
}

/* For joins that come from no host, and know no limit. NULL if a host could not ask for it. */
static struct mvpn_gm_entry *given_entry(struct mvpn_gm_router *router, const struct ipaddr *source,
					 const struct ipaddr *group)
{
	if (group->ipa_type != router->family || !mvpn_gm_is_group(group) ||
	    mvpn_gm_is_link_local(group))
		return NULL;
	if (IS_IPADDR_NONE(source) ? mvpn_gm_is_ssm(group) : source->ipa_type != router->family)
		return NULL;

	struct mvpn_gm_entry *entry = mvpn_gm_find(&router->table, source, group);

	return entry ? entry : mvpn_gm_add(&router->table, source, group);
}

void mvpn_gm_set_static(struct mvpn_gm_router *router, const struct mvpn_static_join *joins,
			size_t count)
{
	struct mvpn_gm_entry *entry;

	router->stamp++;
	for (size_t i = 0; i < count; i++) {
		entry = given_entry(router, &joins[i].source, &joins[i].group);
		if (!entry)
			continue;
		entry->is_static = true;
		entry->stamp = router->stamp;
		mvpn_gm_settle(router, entry);
	}
	frr_each_safe (mvpn_gm_entries, &router->table.entries, entry) {
		if (!entry->is_static || entry->stamp == router->stamp)
			continue;
		entry->is_static = false;
		mvpn_gm_settle(router, entry);
	}
}

void mvpn_gm_inherit(struct mvpn_gm_router *router, const struct ipaddr *source,
		     const struct ipaddr *group, int64_t now)
{
	const struct mvpn_gm_timers *timers = &router->config.timers;
	struct mvpn_gm_entry *entry = given_entry(router, source, group);

	if (!entry || entry->state != MVPN_GM_IDLE)
		return;
	entry->state = MVPN_GM_WANTED;
	entry->inherited = true;
	entry->expires = now + (int64_t)timers->robustness * timers->query_interval / 4 +
			 timers->query_response;
	mvpn_gm_settle(router, entry);
}

void mvpn_gm_lower_timer(struct mvpn_gm_router *router, const struct ipaddr *source,
			 const struct ipaddr *group, int64_t expires)
{
	struct mvpn_gm_entry *entry = mvpn_gm_find(&router->table, source, group);

	if (entry && mvpn_gm_timer_runs(entry) && entry->expires > expires) {
		entry->expires = expires;
		mvpn_gm_settle(router, entry);
	}
}

/* RFC 9776 section 6.6.1. Hosts answer in the time that the query gives, whatever ours is. */
void mvpn_gm_take_specific_query(struct mvpn_gm_router *router, const struct mvpn_gm_message *query,
				 int64_t now)
{
	struct mvpn_cursor sources = query->list;
	int64_t wait = (int64_t)router->timers.robustness * query->max_response;
	int64_t expires = now + (wait ? wait : mvpn_gm_last_member_time(router));

	if (!sources.left)
		mvpn_gm_lower_timer(router, &mvpn_gm_any_source, &query->group, expires);
	while (sources.left) {
		struct ipaddr source =
			mvpn_get_address(&sources, mvpn_gm_address_len(router->family));

		mvpn_gm_lower_timer(router, &source, &query->group, expires);
	}
}

/* RFC 9776 section 6.5. A doubted source goes too: no host has asked for it. */
static void leave_exclude_mode(struct mvpn_gm_router *router, struct mvpn_gm_entry *any)
{
	struct mvpn_gm_entry *next;

	for (struct mvpn_gm_entry *entry = mvpn_gm_next_source(&router->table, any); entry;
	     entry = next) {
		next = mvpn_gm_next_source(&router->table, entry);
		if (entry->state == MVPN_GM_WANTED)
			continue;
		entry->state = MVPN_GM_IDLE;
		mvpn_gm_settle(router, entry);
	}
	any->v1_until = any->v2_until = 0;
	any->state = MVPN_GM_IDLE;
}

/* RFC 9776 section 6.3 */
static void expire(struct mvpn_gm_router *router, struct mvpn_gm_entry *entry)
{
	entry->inherited = false;
	if (IS_IPADDR_NONE(&entry->source))
		leave_exclude_mode(router, entry);
	else if (mvpn_gm_excluding(router, &entry->group))
		entry->state = MVPN_GM_EXCLUDED;
	else
		entry->state = MVPN_GM_IDLE;
}

static void flush(struct mvpn_gm_router *router, struct batch *batch)
{
	size_t len = batch->count * mvpn_gm_address_len(router->family);

	if (len && router->config.version == MVPN_GM_V3)
		mvpn_gm_send_query(router, &batch->group, mvpn_cursor(batch->sources, len),
				   batch->suppress);
	batch->count = 0;
}

/* RFC 9776 section 6.6.3. The batches are indexed by the S flag. */
static void ask(struct mvpn_gm_router *router, struct mvpn_gm_entry *entry, struct batch batches[2],
		int64_t now)
{
	bool suppress = entry->expires > now + mvpn_gm_last_member_time(router);
	size_t address_len = mvpn_gm_address_len(router->family);
	struct batch *batch = &batches[suppress];

	entry->queries_left--;
	entry->query_at = now + router->timers.last_member_interval;
	if (IS_IPADDR_NONE(&entry->source)) {
		/* An older query has no S flag, and would lower the other routers' timers. */
		if (!suppress || router->config.version == MVPN_GM_V3)
			mvpn_gm_send_query(router, &entry->group, mvpn_cursor(NULL, 0), suppress);
		return;
	}
	if (batch->count == MVPN_GM_QUERY_SOURCES || ipaddr_cmp(&batch->group, &entry->group))
		flush(router, batch);
	batch->group = entry->group;
	memcpy(batch->sources + batch->count++ * address_len, entry->source.ip.addrbytes,
	       address_len);
}

void mvpn_gm_run_entries(struct mvpn_gm_router *router, int64_t now)
{
	struct batch batches[2] = { { .suppress = false }, { .suppress = true } };

	for (int i = 0; i < ENTRIES_PER_RUN; i++) {
		struct mvpn_gm_entry *entry = mvpn_gm_earliest(&router->table);

		if (!entry || entry->due > now)
			break;
		if (!entry->queries_left) {
			expire(router, entry);
		} else {
			ask(router, entry, batches, now);
			/* If we are late, the hosts still get their time to answer. */
			entry->expires = MAX(entry->expires, entry->query_at);
		}
		mvpn_gm_settle(router, entry);
	}
	flush(router, &batches[0]);
	flush(router, &batches[1]);
}
