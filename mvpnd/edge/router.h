// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The router side of IGMP or MLD on one link (RFC 9776 sections 6 and 7, RFC 9777 sections 7 and
 * 8), merged with the link's static joins.
 *
 * It has no socket and no clock. The caller passes packets and the time in milliseconds, and calls
 * mvpn_gm_run() when mvpn_gm_due() has come. Queries and memberships leave through callbacks,
 * which must not call back in.
 */
#ifndef MVPND_EDGE_ROUTER_H
#define MVPND_EDGE_ROUTER_H

#include "mvpnd/edge/edge.h"
#include "mvpnd/edge/message.h"
#include "mvpnd/edge/table.h"

struct mvpn_gm_timers {
	uint32_t robustness;
	uint32_t query_interval, query_response, last_member_interval; /* milliseconds */
};

struct mvpn_gm_config {
	enum mvpn_gm_version version;
	struct mvpn_gm_timers timers;
	uint32_t limit; /* of entries that hosts can make */
};

/* Valid messages that an operator should hear of. */
enum mvpn_gm_notice {
	MVPN_GM_SSM_ANY_SOURCE, /* a host wants every source of an SSM group */
	MVPN_GM_OTHER_VERSION,	/* a query of another version, or a report too new for us */
	MVPN_GM_OVER_LIMIT,
	MVPN_GM_NOTICES,
};

struct mvpn_gm_counters {
	uint64_t queries, reports, leaves; /* received */
	uint64_t dropped[MVPN_GM_VERDICTS];
	struct {
		uint64_t count;
		struct ipaddr sender, group; /* of the last */
	} notices[MVPN_GM_NOTICES];
};

struct mvpn_gm_router;

struct mvpn_gm_ops {
	/* Ours on the link as of now; for IGMP it may be 0.0.0.0. */
	struct ipaddr (*address)(struct mvpn_gm_router *router);
	void (*send)(struct mvpn_gm_router *router, const struct mvpn_gm_message *query);
	void (*membership)(struct mvpn_gm_router *router, const struct ipaddr *source,
			   const struct ipaddr *group, bool wanted);
	/* The details are in the counters. */
	void (*notice)(struct mvpn_gm_router *router, enum mvpn_gm_notice notice);

	/* Optional, for a proxy. Anything about the entry may have changed. */
	void (*changed)(struct mvpn_gm_router *router, const struct mvpn_gm_entry *entry);
	/* A host of that version wants every source of the group. Comes before "changed". */
	void (*joined)(struct mvpn_gm_router *router, const struct ipaddr *group,
		       enum mvpn_gm_version version);
	/* A host gives this up, whether or not it was known to want it. */
	void (*left)(struct mvpn_gm_router *router, const struct ipaddr *source,
		     const struct ipaddr *group, enum mvpn_gm_version version);
};

struct mvpn_gm_router {
	enum ipaddr_type_t family;
	const struct mvpn_gm_ops *ops;
	void *owner;
	struct mvpn_gm_config config;
	struct mvpn_gm_timers timers; /* in force: ours, or the querier's */

	bool is_querier;
	struct ipaddr other_querier;
	int64_t querier_due; /* our next general query, or the end of the other querier's term */
	uint32_t startup_left;
	bool has_queried;

	struct mvpn_gm_table table;
	uint32_t stamp;
	struct mvpn_gm_counters counters;
};

void mvpn_gm_init(struct mvpn_gm_router *router, enum ipaddr_type_t family,
		  const struct mvpn_gm_ops *ops, void *owner);
/* Only a stopped router can be finished. */
void mvpn_gm_finish(struct mvpn_gm_router *router);
/* Comes before the first start. The same values change nothing. */
void mvpn_gm_configure(struct mvpn_gm_router *router, const struct mvpn_gm_config *config,
		       int64_t now);

/* Begins as the querier, with the start-up queries. */
void mvpn_gm_start(struct mvpn_gm_router *router, int64_t first_query);
/* Ends every membership, static ones too. The counters stay. */
void mvpn_gm_stop(struct mvpn_gm_router *router);

/* Replaces the static joins. Those of the other family are passed over. */
void mvpn_gm_set_static(struct mvpn_gm_router *router, const struct mvpn_static_join *joins,
			size_t count);
/* See mvpn_edge_inherit(). */
void mvpn_gm_inherit(struct mvpn_gm_router *router, const struct ipaddr *source,
		     const struct ipaddr *group, int64_t now);

/* Ends a membership by then, unless a host renews it. */
void mvpn_gm_lower_timer(struct mvpn_gm_router *router, const struct ipaddr *source,
			 const struct ipaddr *group, int64_t expires);

enum mvpn_gm_verdict mvpn_gm_receive(struct mvpn_gm_router *router, struct mvpn_cursor packet,
				     int64_t now);

/* When there is next something to do. It may have passed, since one run does a bounded amount. */
int64_t mvpn_gm_due(struct mvpn_gm_router *router);
void mvpn_gm_run(struct mvpn_gm_router *router, int64_t now);

/* The group compatibility mode (RFC 9776 section 7.3.2), given the group's own entry or NULL. */
enum mvpn_gm_version mvpn_gm_compatibility(const struct mvpn_gm_entry *any, int64_t now);

#endif
