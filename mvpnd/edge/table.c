// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/edge/table.h"
#include "mvpnd/mvpnd.h"

DEFINE_MTYPE_STATIC(MVPND, GM_ENTRY, "MVPN port membership");

int mvpn_gm_entry_cmp(const struct mvpn_gm_entry *a, const struct mvpn_gm_entry *b)
{
	int order = ipaddr_cmp(&a->group, &b->group);

	return order ? order : ipaddr_cmp(&a->source, &b->source);
}

static int due_cmp(const struct mvpn_gm_entry *a, const struct mvpn_gm_entry *b)
{
	return a->due != b->due ? numcmp(a->due, b->due) : mvpn_gm_entry_cmp(a, b);
}

DECLARE_HEAP(mvpn_gm_agenda, struct mvpn_gm_entry, by_time, due_cmp);

void mvpn_gm_table_init(struct mvpn_gm_table *table)
{
	mvpn_gm_entries_init(&table->entries);
	mvpn_gm_agenda_init(&table->agenda);
}

void mvpn_gm_table_finish(struct mvpn_gm_table *table)
{
	assert(!mvpn_gm_entries_count(&table->entries));
	mvpn_gm_entries_fini(&table->entries);
	mvpn_gm_agenda_fini(&table->agenda);
}

struct mvpn_gm_entry *mvpn_gm_find(struct mvpn_gm_table *table, const struct ipaddr *source,
				   const struct ipaddr *group)
{
	struct mvpn_gm_entry key = { .group = *group, .source = *source };

	return mvpn_gm_entries_find(&table->entries, &key);
}

struct mvpn_gm_entry *mvpn_gm_add(struct mvpn_gm_table *table, const struct ipaddr *source,
				  const struct ipaddr *group)
{
	struct mvpn_gm_entry *entry = XCALLOC(MTYPE_GM_ENTRY, sizeof(*entry));

	entry->group = *group;
	entry->source = *source;
	entry->due = MVPN_GM_NEVER;
	mvpn_gm_entries_add(&table->entries, entry);
	return entry;
}

void mvpn_gm_refile(struct mvpn_gm_table *table, struct mvpn_gm_entry *entry)
{
	int64_t due = MVPN_GM_NEVER;

	if (!mvpn_gm_timer_runs(entry))
		entry->queries_left = 0;
	else
		due = entry->queries_left ? MIN(entry->query_at, entry->expires) : entry->expires;

	if (due != entry->due) {
		if (entry->due != MVPN_GM_NEVER)
			mvpn_gm_agenda_del(&table->agenda, entry);
		entry->due = due;
		if (due != MVPN_GM_NEVER)
			mvpn_gm_agenda_add(&table->agenda, entry);
	}
	if (entry->state == MVPN_GM_IDLE && !entry->is_static) {
		mvpn_gm_entries_del(&table->entries, entry);
		XFREE(MTYPE_GM_ENTRY, entry);
	}
}

static struct mvpn_gm_entry *if_in_group(struct mvpn_gm_entry *entry, const struct ipaddr *group)
{
	return entry && !ipaddr_cmp(&entry->group, group) ? entry : NULL;
}

struct mvpn_gm_entry *mvpn_gm_first_source(struct mvpn_gm_table *table, const struct ipaddr *group)
{
	struct mvpn_gm_entry key = { .group = *group, .source.ipa_type = group->ipa_type };

	return if_in_group(mvpn_gm_entries_find_gteq(&table->entries, &key), group);
}

struct mvpn_gm_entry *mvpn_gm_next_source(struct mvpn_gm_table *table, struct mvpn_gm_entry *entry)
{
	return if_in_group(mvpn_gm_entries_next(&table->entries, entry), &entry->group);
}

struct mvpn_gm_entry *mvpn_gm_earliest(struct mvpn_gm_table *table)
{
	return mvpn_gm_agenda_first(&table->agenda);
}
