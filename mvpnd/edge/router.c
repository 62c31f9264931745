// SPDX-License-Identifier: GPL-2.0-or-later
/* The router's life cycle, its general queries and the election of the querier. */
#include <zebra.h>

#include "mvpnd/edge/internal.h"

void mvpn_gm_init(struct mvpn_gm_router *router, enum ipaddr_type_t family,
		  const struct mvpn_gm_ops *ops, void *owner)
{
	*router = (struct mvpn_gm_router){
		.family = family,
		.ops = ops,
		.owner = owner,
		.querier_due = MVPN_GM_NEVER,
	};
	mvpn_gm_table_init(&router->table);
}

void mvpn_gm_finish(struct mvpn_gm_router *router)
{
	mvpn_gm_table_finish(&router->table);
}

static void become_querier(struct mvpn_gm_router *router, int64_t first_query)
{
	router->is_querier = true;
	router->timers = router->config.timers;
	router->querier_due = first_query;
}

void mvpn_gm_configure(struct mvpn_gm_router *router, const struct mvpn_gm_config *config,
		       int64_t now)
{
	bool changed = config->version != router->config.version ||
		       memcmp(&config->timers, &router->config.timers, sizeof(config->timers));

	router->config = *config;
	/* Hosts and other routers learn the new values from a query, so send one now. */
	if (changed && router->is_querier)
		become_querier(router, now);
}

void mvpn_gm_start(struct mvpn_gm_router *router, int64_t first_query)
{
	become_querier(router, first_query);
	router->startup_left = router->timers.robustness;
	router->has_queried = false;
}

void mvpn_gm_stop(struct mvpn_gm_router *router)
{
	struct mvpn_gm_entry *entry;

	frr_each_safe (mvpn_gm_entries, &router->table.entries, entry) {
		entry->state = MVPN_GM_IDLE;
		entry->is_static = false;
		mvpn_gm_settle(router, entry);
	}
	router->is_querier = false;
	router->querier_due = MVPN_GM_NEVER;
}

void mvpn_gm_note(struct mvpn_gm_router *router, enum mvpn_gm_notice notice,
		  const struct ipaddr *sender, const struct ipaddr *group)
{
	router->counters.notices[notice].count++;
	router->counters.notices[notice].sender = *sender;
	router->counters.notices[notice].group = *group;
	router->ops->notice(router, notice);
}

void mvpn_gm_send_query(struct mvpn_gm_router *router, const struct ipaddr *group,
			struct mvpn_cursor sources, bool suppress)
{
	const struct mvpn_gm_timers *timers = &router->timers;
	struct mvpn_gm_message query = {
		.type = MVPN_GM_QUERY,
		.version = router->config.version,
		.sender = router->ops->address(router),
		.group = *group,
		.max_response = ipaddr_is_zero(group) ? timers->query_response
						      : timers->last_member_interval,
		.interval = timers->query_interval / 1000,
		.robustness = timers->robustness,
		.suppress = suppress,
		.list = sources,
	};

	router->ops->send(router, &query);
}

/* RFC 9776 sections 8.6 and 8.7 */
static void send_general_query(struct mvpn_gm_router *router, int64_t now)
{
	struct ipaddr all_groups = { .ipa_type = router->family };

	mvpn_gm_send_query(router, &all_groups, mvpn_cursor(NULL, 0), false);
	router->has_queried = true;
	if (router->startup_left)
		router->startup_left--;
	router->querier_due = now + router->timers.query_interval / (router->startup_left ? 4 : 1);
}

/*
 * RFC 9776 section 6.6.2, RFC 9777 section 7.6.2. 0.0.0.0 stands for a switch or a port without an
 * address, and beats nobody (RFC 4541 section 2.1.1).
 */
static bool beats(const struct ipaddr *theirs, const struct ipaddr *ours)
{
	const size_t prefix_len = 8;

	if (IS_IPADDR_V6(theirs))
		return memcmp(theirs->ip.addrbytes + prefix_len, ours->ip.addrbytes + prefix_len,
			      sizeof(struct in6_addr) - prefix_len) < 0;
	return !ipaddr_is_zero(theirs) && (ipaddr_is_zero(ours) || ipaddr_cmp(theirs, ours) < 0);
}

/* RFC 9776 sections 4.1.6, 4.1.7 and 8.5 */
static void yield_to(struct mvpn_gm_router *router, const struct mvpn_gm_message *query,
		     int64_t now)
{
	const struct mvpn_gm_timers *ours = &router->config.timers;
	struct mvpn_gm_timers *timers = &router->timers;

	/* Inherited memberships count on the hosts being asked at least once. */
	if (!router->has_queried)
		send_general_query(router, now);

	router->is_querier = false;
	router->startup_left = 0;
	router->other_querier = query->sender;
	timers->robustness = query->robustness ? query->robustness : ours->robustness;
	timers->query_interval = query->interval ? query->interval * 1000 : ours->query_interval;
	if (ipaddr_is_zero(&query->group))
		timers->query_response = query->max_response;
	router->querier_due = now + mvpn_gm_older_host_time(router) - timers->query_response / 2;
}

static void take_query(struct mvpn_gm_router *router, const struct mvpn_gm_message *query,
		       const struct ipaddr *ours, int64_t now)
{
	bool general = ipaddr_is_zero(&query->group);

	/* Agreeing on a version is left to the operator (RFC 9776 section 7.3.1). */
	if (general && query->version != router->config.version)
		mvpn_gm_note(router, MVPN_GM_OTHER_VERSION, &query->sender, &query->group);

	/* In IGMP only general queries elect; in MLD all do. */
	if (general || router->family == IPADDR_V6) {
		if (beats(&query->sender, ours))
			yield_to(router, query, now);
		else if (!router->is_querier && !ipaddr_cmp(&query->sender, &router->other_querier))
			become_querier(router, now); /* our address has changed */
	}
	if (!general && !query->suppress)
		mvpn_gm_take_specific_query(router, query, now);
}

enum mvpn_gm_verdict mvpn_gm_receive(struct mvpn_gm_router *router, struct mvpn_cursor packet,
				     int64_t now)
{
	struct mvpn_gm_counters *counters = &router->counters;
	struct ipaddr ours = router->ops->address(router);
	struct mvpn_gm_message message;
	enum mvpn_gm_verdict verdict = mvpn_gm_decode(router->family, packet, &message);

	/* A loop in the customer's network brings our own messages back. */
	if (verdict == MVPN_GM_VALID && !ipaddr_is_zero(&ours) &&
	    !ipaddr_cmp(&message.sender, &ours))
		verdict = MVPN_GM_IGNORED;

	if (verdict != MVPN_GM_VALID) {
		counters->dropped[verdict]++;
	} else if (message.type == MVPN_GM_QUERY) {
		counters->queries++;
		take_query(router, &message, &ours, now);
	} else {
		counters->reports += message.type == MVPN_GM_REPORT;
		counters->leaves += message.type == MVPN_GM_LEAVE;
		mvpn_gm_take_report(router, &message, now);
	}
	return verdict;
}

int64_t mvpn_gm_due(struct mvpn_gm_router *router)
{
	const struct mvpn_gm_entry *entry = mvpn_gm_earliest(&router->table);

	return entry ? MIN(entry->due, router->querier_due) : router->querier_due;
}

void mvpn_gm_run(struct mvpn_gm_router *router, int64_t now)
{
	if (router->querier_due <= now) {
		become_querier(router, now);
		send_general_query(router, now);
	}
	mvpn_gm_run_entries(router, now);
}
