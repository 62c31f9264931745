// SPDX-License-Identifier: GPL-2.0-or-later
/* What the three parts of the router share: router.c, report.c and membership.c. */
#ifndef MVPND_EDGE_INTERNAL_H
#define MVPND_EDGE_INTERNAL_H

#include "mvpnd/edge/router.h"

static const struct ipaddr mvpn_gm_any_source = { .ipa_type = IPADDR_NONE };

/* RFC 9776 section 8.10 */
static inline int64_t mvpn_gm_last_member_time(const struct mvpn_gm_router *router)
{
	return (int64_t)router->timers.robustness * router->timers.last_member_interval;
}

/* RFC 9776 section 8.13; the other long intervals differ from it by a part of the response time. */
static inline int64_t mvpn_gm_older_host_time(const struct mvpn_gm_router *router)
{
	const struct mvpn_gm_timers *timers = &router->timers;

	return (int64_t)timers->robustness * timers->query_interval + timers->query_response;
}

/* router.c */
void mvpn_gm_note(struct mvpn_gm_router *router, enum mvpn_gm_notice notice,
		  const struct ipaddr *sender, const struct ipaddr *group);
/* A general query if the group is all zeros. */
void mvpn_gm_send_query(struct mvpn_gm_router *router, const struct ipaddr *group,
			struct mvpn_cursor sources, bool suppress);

/* report.c */
void mvpn_gm_take_report(struct mvpn_gm_router *router, const struct mvpn_gm_message *report,
			 int64_t now);

/* membership.c */
/* Call after any change to an entry. Reports what follows from it, and may free the entry. */
void mvpn_gm_settle(struct mvpn_gm_router *router, struct mvpn_gm_entry *entry);
/* The group's own entry if the group is in exclude mode, or NULL. */
struct mvpn_gm_entry *mvpn_gm_excluding(struct mvpn_gm_router *router, const struct ipaddr *group);
void mvpn_gm_take_specific_query(struct mvpn_gm_router *router, const struct mvpn_gm_message *query,
				 int64_t now);
void mvpn_gm_run_entries(struct mvpn_gm_router *router, int64_t now);

#endif
