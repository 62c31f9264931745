// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The memberships of one port and family, in order of address and in order of time.
 *
 * The RFC's group record and source record are one kind of entry here. A group is in exclude mode
 * while its entry without a source is wanted; in include mode it needs no such entry, so that a
 * source-specific membership is a single allocation. Times are milliseconds on the caller's clock.
 */
#ifndef MVPND_EDGE_TABLE_H
#define MVPND_EDGE_TABLE_H

#include "lib/ipaddr.h"
#include "lib/typesafe.h"

#define MVPN_GM_NEVER INT64_MAX

PREDECL_RBTREE_UNIQ(mvpn_gm_entries);
PREDECL_HEAP(mvpn_gm_agenda);

/* In EXCLUDE (X,Y) of RFC 9776 section 6.4, X is the wanted and the doubted sources. */
enum mvpn_gm_state {
	MVPN_GM_IDLE,	  /* no host has spoken of it */
	MVPN_GM_WANTED,	  /* a host has asked for it */
	MVPN_GM_DOUBTED,  /* a host has excluded it, and the others may yet object */
	MVPN_GM_EXCLUDED, /* none did */
};

struct mvpn_gm_entry {
	struct mvpn_gm_entries_item by_address;
	struct mvpn_gm_agenda_item by_time;
	uint32_t stamp; /* of the last list that named it */
	struct ipaddr group;
	struct ipaddr source; /* IPADDR_NONE: any */

	int64_t expires;	    /* the group or source timer, while wanted or doubted */
	int64_t query_at;	    /* while queries_left */
	int64_t due;		    /* its place in the agenda */
	int64_t v1_until, v2_until; /* older hosts are present; in a group's entry only */

	uint8_t state;
	uint8_t queries_left;
	bool is_static;
	bool inherited; /* wanted only on the word of an earlier mvpnd */
	bool reported;
};

struct mvpn_gm_table {
	struct mvpn_gm_entries_head entries;
	struct mvpn_gm_agenda_head agenda;
};

int mvpn_gm_entry_cmp(const struct mvpn_gm_entry *a, const struct mvpn_gm_entry *b);
DECLARE_RBTREE_UNIQ(mvpn_gm_entries, struct mvpn_gm_entry, by_address, mvpn_gm_entry_cmp);

void mvpn_gm_table_init(struct mvpn_gm_table *table);
void mvpn_gm_table_finish(struct mvpn_gm_table *table);

struct mvpn_gm_entry *mvpn_gm_find(struct mvpn_gm_table *table, const struct ipaddr *source,
				   const struct ipaddr *group);
/* The new entry is idle. */
struct mvpn_gm_entry *mvpn_gm_add(struct mvpn_gm_table *table, const struct ipaddr *source,
				  const struct ipaddr *group);
/* Call after any change. Puts the entry where its timers say, or frees it if it holds nothing. */
void mvpn_gm_refile(struct mvpn_gm_table *table, struct mvpn_gm_entry *entry);

/* A group's entries that have a source; NULL after the last. */
struct mvpn_gm_entry *mvpn_gm_first_source(struct mvpn_gm_table *table, const struct ipaddr *group);
struct mvpn_gm_entry *mvpn_gm_next_source(struct mvpn_gm_table *table, struct mvpn_gm_entry *entry);

/* The entry that is due first, or NULL. Those due together come in order of address. */
struct mvpn_gm_entry *mvpn_gm_earliest(struct mvpn_gm_table *table);

static inline bool mvpn_gm_timer_runs(const struct mvpn_gm_entry *entry)
{
	return entry->state == MVPN_GM_WANTED || entry->state == MVPN_GM_DOUBTED;
}

#endif
