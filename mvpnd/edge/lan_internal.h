// SPDX-License-Identifier: GPL-2.0-or-later
/* What the parts of lan.h share. Each part's "run" does what is due, and may be called any time. */
#ifndef MVPND_EDGE_LAN_INTERNAL_H
#define MVPND_EDGE_LAN_INTERNAL_H

#include "lib/memory.h"

#include "mvpnd/edge/lan.h"

DECLARE_MGROUP(MVPN_LAN);

/* RFC 5015 section 3.6, in milliseconds. The election among PEs keeps the same pace. */
#define MVPN_LAN_OFFER_PERIOD	100
#define MVPN_LAN_BACKOFF_PERIOD 1000
#define MVPN_LAN_ROBUSTNESS	3
#define MVPN_LAN_ELECTION_TIME	((int64_t)MVPN_LAN_ROBUSTNESS * MVPN_LAN_OFFER_PERIOD)

static inline int64_t mvpn_lan_held_until(const struct mvpn_lan *lan, uint16_t hold_time)
{
	return hold_time == MVPN_PIM_FOREVER ? MVPN_GM_NEVER : lan->now + hold_time * 1000LL;
}

/* lan.c */
void mvpn_lan_post(struct mvpn_lan *lan, const struct mvpn_pim_message *message);
void mvpn_lan_note(struct mvpn_lan *lan, enum mvpn_lan_notice notice, const struct ipaddr *sender,
		   const struct ipaddr *subject);

/* lan_hello.c */
void mvpn_lan_take_hello(struct mvpn_lan *lan, const struct mvpn_pim_message *message);
struct mvpn_lan_neighbor *mvpn_lan_neighbor_find(struct mvpn_lan *lan,
						 const struct ipaddr *address);
size_t mvpn_lan_neighbor_count(const struct mvpn_lan *lan, enum ipaddr_type_t family);
/* J/P_Override_Interval, in milliseconds */
unsigned int mvpn_lan_override_interval(const struct mvpn_lan *lan, enum ipaddr_type_t family);
void mvpn_lan_neighbors_clear(struct mvpn_lan *lan);
/* Someone lacks what our Hello says: sends that many, soon. */
void mvpn_lan_owe_hellos(struct mvpn_lan *lan, unsigned int count);
void mvpn_lan_post_hellos(struct mvpn_lan *lan);
/* A Hello with a hold time of 0, from the present address; with the claim, also for that. */
void mvpn_lan_post_goodbye(struct mvpn_lan *lan, enum ipaddr_type_t family, bool claim);
void mvpn_lan_neighbors_run(struct mvpn_lan *lan);
int64_t mvpn_lan_neighbors_due(const struct mvpn_lan *lan);

/* lan_claim.c */
struct mvpn_pim_claim mvpn_lan_claim(const struct mvpn_lan *lan);
void mvpn_lan_take_claim(struct mvpn_lan *lan, const struct mvpn_pim_message *message);
/* Whether a PE with BIDIR-PIM is the better choice by more than a tie-break. */
bool mvpn_lan_outranked(const struct mvpn_lan *lan);
void mvpn_lan_claim_restart(struct mvpn_lan *lan);
void mvpn_lan_rivals_clear(struct mvpn_lan *lan);
void mvpn_lan_claim_run(struct mvpn_lan *lan);
int64_t mvpn_lan_claim_due(const struct mvpn_lan *lan);

/* lan_df.c */
void mvpn_lan_take_election(struct mvpn_lan *lan, const struct mvpn_pim_election *message,
			    const struct mvpn_lan_neighbor *sender);
/* Holds an election for each RPA of these ranges, and no other. */
void mvpn_lan_dfs_configure(struct mvpn_lan *lan, const struct mvpn_bidir_range *ranges,
			    size_t count);
/* Ends the elections without a word; for IPADDR_NONE those of both families. */
void mvpn_lan_dfs_clear(struct mvpn_lan *lan, enum ipaddr_type_t family);
void mvpn_lan_dfs_restart(struct mvpn_lan *lan);
void mvpn_lan_dfs_neighbor_lost(struct mvpn_lan *lan, const struct ipaddr *address);
void mvpn_lan_dfs_announce(struct mvpn_lan *lan);
void mvpn_lan_dfs_run(struct mvpn_lan *lan);
int64_t mvpn_lan_dfs_due(const struct mvpn_lan *lan);

/* lan_join.c */
void mvpn_lan_take_join_prune(struct mvpn_lan *lan, struct mvpn_pim_message *message);
/* Those toward that RPA, or all for NULL. */
void mvpn_lan_joins_clear(struct mvpn_lan *lan, const struct ipaddr *rpa);
/* Ends those whose group no longer has their RPA. */
void mvpn_lan_joins_review(struct mvpn_lan *lan);
void mvpn_lan_joins_run(struct mvpn_lan *lan);
int64_t mvpn_lan_joins_due(struct mvpn_lan *lan);

#endif
