// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, BRANCHES, "MVPN replication list");

void mvpn_branches_add(struct mvpn_branches *branches, const struct mvpn_branch *branch)
{
	if (branches->count == branches->room) {
		branches->room = MAX(2 * branches->room, 2U);
		branches->items =
			XREALLOC(MTYPE_BRANCHES, branches->items, branches->room * sizeof(*branch));
	}
	branches->items[branches->count++] = *branch;
}

void mvpn_branches_merge(struct mvpn_branches *branches, struct mvpn_branches others)
{
	for (uint32_t i = 0; i < others.count; i++)
		mvpn_branches_add(branches, &others.items[i]);
	mvpn_branches_free(&others);
}

void mvpn_branches_free(struct mvpn_branches *branches)
{
	XFREE(MTYPE_BRANCHES, branches->items);
	*branches = (struct mvpn_branches){};
}

static int branch_cmp(const void *a, const void *b)
{
	const struct mvpn_branch *branch_a = a, *branch_b = b;

	return ipaddr_cmp(&branch_a->endpoint, &branch_b->endpoint)
		       ?: memcmp(a, b, sizeof(*branch_a));
}

static void sort_unique(struct mvpn_branches *branches)
{
	uint32_t kept = 1;

	if (branches->count == 0)
		return;
	qsort(branches->items, branches->count, sizeof(*branches->items), branch_cmp);
	for (uint32_t i = 1; i < branches->count; i++)
		if (branch_cmp(&branches->items[i], &branches->items[kept - 1]))
			branches->items[kept++] = branches->items[i];
	branches->count = kept;
}

static bool same_branches(const struct mvpn_branches *a, const struct mvpn_branches *b)
{
	return a->count == b->count &&
	       (a->count == 0 || memcmp(a->items, b->items, a->count * sizeof(*a->items)) == 0);
}

static void send_list(struct mvpn_instance *instance, enum mvpn_fib_kind kind,
		      const struct mvpn_list_state *list)
{
	struct mvpn_fib_record record = {
		.kind = kind,
		.list = { instance->number, list->id, list->branches.count, list->branches.items },
	};

	if (list->id)
		mvpn_to_fib(instance->router, &record);
}

void mvpn_list_set(struct mvpn_instance *instance, struct mvpn_list_state *list,
		   struct mvpn_branches branches)
{
	bool changed;

	sort_unique(&branches);
	changed = !list->id || !same_branches(&list->branches, &branches);
	XFREE(MTYPE_BRANCHES, list->branches.items);
	list->branches = branches;
	while (!list->id)
		list->id = ++instance->router->last_list_id;
	if (changed)
		send_list(instance, MVPN_FIB_LIST_SET, list);
}

void mvpn_list_clear(struct mvpn_instance *instance, struct mvpn_list_state *list)
{
	mvpn_branches_free(&list->branches);
	send_list(instance, MVPN_FIB_LIST_DELETE, list);
	list->id = 0;
}

void mvpn_list_replay(struct mvpn_instance *instance, const struct mvpn_list_state *list)
{
	send_list(instance, MVPN_FIB_LIST_SET, list);
}
