// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "zebra/zebra_router.h"

#include "lib-ext/zebra/bier_copy.h"
#include "lib-ext/zebra/bift.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/segment.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, LIST, "MVPN replication list");

#define RETRY_SECONDS 5

int mfib_list_cmp(const struct mfib_list *a, const struct mfib_list *b)
{
	return numcmp(a->serial, b->serial);
}

static int id_cmp(const struct mfib_list *a, const struct mfib_list *b)
{
	return numcmp(a->id, b->id);
}
DECLARE_RBTREE_UNIQ(mfib_list_ids, struct mfib_list, id_item, id_cmp);

static struct mfib_list_ids_head ids = INIT_RBTREE_UNIQ(ids);
static struct event *update_event, *retry_timer;

static void update_all(struct event *event);

static const char *write_run(const struct mfib_list *list, struct mfib_run *run, uint32_t *srhs)
{
	struct mfib_copies copies = {};
	const char *error;
	uint32_t color;

	for (uint32_t i = 0; i < list->count; i++)
		mfib_branch_copies(&list->branches[i], &copies, &color);
	for (uint32_t i = 0; list->segment && i < list->segment->count; i++)
		mfib_segment_copies(list->segment, i, &copies);
	mfib_bier_merge(&copies);
	error = mfib_copies_write(&copies, run, srhs);
	mfib_copies_clear(&copies);
	return error;
}

/* If this fails, packets keep to the list as it was. */
static void install(struct mfib_list *list)
{
	struct mfib_serial_key key = { list->serial, list->instance->number };
	struct mfib_run run = { mfib_serial(), list->instance->number };
	uint32_t srhs;
	const char *error =
		write_run(list, &run, &srhs) ?: mfib_table_set(MFIB_LISTS, &key, &run.serial);

	mfib_trace("instance %s: list %u has %u branches", list->instance->name, list->number,
		   list->count);
	mfib_copies_retire(error ? &run : &list->run, error ? srhs : list->srhs);
	if (error && !list->outdated)
		mfib_fail(key.instance, "a replication list of %u branches is not installed: %s",
			  list->count, error);
	list->outdated = error != NULL;
	if (error) {
		event_add_timer(zrouter.master, update_all, NULL, RETRY_SECONDS, &retry_timer);
		return;
	}
	list->run = run;
	list->srhs = srhs;
}

static struct mfib_list *list_create(struct mfib_instance *instance, uint64_t serial, uint32_t id)
{
	struct mfib_list *list = XCALLOC(MTYPE_LIST, sizeof(*list));
	static uint32_t last_number;

	list->instance = instance;
	list->serial = serial;
	list->number = ++last_number;
	list->id = id;
	mfib_lists_add(&instance->lists, list);
	if (id)
		mfib_list_ids_add(&ids, list);
	return list;
}

static void free_branches(struct mfib_branch *branches, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		mfib_branch_clear(&branches[i]);
	XFREE(MTYPE_LIST, branches);
}

static void empty(struct mfib_list *list)
{
	struct mfib_serial_key key = { list->serial, list->instance->number };

	/* A packet may have read its flow just before the last one left the list. */
	if (list->holders)
		mfib_table_delete(MFIB_LISTS, &key);
	else
		mfib_run_retire(MFIB_LISTS, &(struct mfib_run){ key.serial, key.instance, 1 });
	mfib_copies_retire(&list->run, list->srhs);
	free_branches(list->branches, list->count);
	list->run = (struct mfib_run){};
	list->branches = NULL;
	list->count = list->srhs = 0;
	list->outdated = false;
}

static void free_if_unused(struct mfib_list *list)
{
	if (list->wanted || list->holders)
		return;
	empty(list);
	if (list->id)
		mfib_list_ids_del(&ids, list);
	mfib_lists_del(&list->instance->lists, list);
	XFREE(MTYPE_LIST, list);
}

struct mfib_list *mfib_list_by_id(uint32_t id)
{
	return mfib_list_ids_find(&ids, &(struct mfib_list){ .id = id });
}

static struct mfib_list *list_get(struct mfib_instance *instance, uint32_t id)
{
	struct mfib_list *list = mfib_list_by_id(id);

	if (!list && id)
		return list_create(instance, mfib_serial(), id);
	return list && list->instance == instance ? list : NULL;
}

void mfib_list_set(struct mfib_instance *instance, const struct mvpn_list *wanted)
{
	struct mfib_list *list = list_get(instance, wanted->id);
	struct mfib_branch *branches;

	if (!list) {
		mfib_fail(instance->number, "replication list %u is not of this instance",
			  wanted->id);
		return;
	}
	/* The new ones first, so that the endpoints of both stay resolved. */
	branches = XCALLOC(MTYPE_LIST, MAX(wanted->count, 1U) * sizeof(*branches));
	for (uint32_t i = 0; i < wanted->count; i++)
		mfib_branch_init(&branches[i], &wanted->branches[i]);
	free_branches(list->branches, list->count);
	list->branches = branches;
	list->count = wanted->count;
	list->wanted = true;
	install(list);
}

void mfib_list_delete(uint32_t id)
{
	struct mfib_list *list = mfib_list_by_id(id);

	if (!list)
		return;
	list->wanted = false;
	empty(list);
	free_if_unused(list);
}

static struct mfib_list *hold(struct mfib_list *list)
{
	if (list)
		list->holders++;
	return list;
}

struct mfib_list *mfib_list_hold(struct mfib_instance *instance, uint32_t id)
{
	return hold(list_get(instance, id));
}

struct mfib_list *mfib_list_hold_serial(struct mfib_instance *instance, uint64_t serial)
{
	return hold(mfib_lists_find(&instance->lists, &(struct mfib_list){ .serial = serial }));
}

void mfib_list_release(struct mfib_list *list)
{
	if (!list)
		return;
	list->holders--;
	free_if_unused(list);
}

struct mfib_list *mfib_list_write_segment(struct mfib_list *list,
					  const struct mfib_segment *segment)
{
	list = list ?: hold(list_create(&mfib_no_vpn, mfib_serial(), 0));
	free_branches(list->branches, list->count);
	list->branches = NULL;
	list->count = 0;
	list->frozen = false;
	list->segment = segment;
	install(list);
	return list;
}

static bool needs_update(const struct mfib_list *list)
{
	if (list->frozen)
		return false;
	if (list->segment && mfib_segment_changed_since(list->segment, list->run.serial))
		return true;
	for (uint32_t i = 0; i < list->count; i++) {
		if (mfib_branch_changed_since(&list->branches[i], list->run.serial))
			return true;
	}
	return list->outdated;
}

static void update_all(struct event *event)
{
	struct mfib_instance *instance;
	struct mfib_list *list;

	mfib_policies_update();
	mfib_bifts_update();
	for (instance = &mfib_no_vpn; instance; instance = mfib_instance_after(instance)) {
		frr_each (mfib_lists, &instance->lists, list) {
			if (needs_update(list))
				install(list);
		}
	}
	mfib_segments_review();
}

void mfib_lists_changed(void)
{
	event_add_event(zrouter.master, update_all, NULL, 0, &update_event);
}

void mfib_lists_update(void)
{
	if (!update_event)
		return;
	event_cancel(&update_event);
	update_all(NULL);
}

void mfib_lists_mark_stale(struct mfib_instance *instance)
{
	struct mfib_list *list;

	frr_each (mfib_lists, &instance->lists, list) {
		if (list->id)
			mfib_list_ids_del(&ids, list);
		list->id = 0;
		list->wanted = false;
	}
}

void mfib_lists_sweep(struct mfib_instance *instance)
{
	struct mfib_list *list;

	frr_each_safe (mfib_lists, &instance->lists, list)
		free_if_unused(list);
}

/* A branch is listed for its first path. Further paths only add to its endpoint. */
static void adopt_copies(struct mfib_list *list, bool first_paths)
{
	struct mfib_copies_chunk chunk;

	list->run.chunks = list->srhs = 0;
	while (mfib_run_read(MFIB_COPIES, &list->run, &chunk)) {
		list->branches = XREALLOC(MTYPE_LIST, list->branches,
					  (list->count + chunk.count) * sizeof(*list->branches));
		for (uint32_t i = 0; i < chunk.count; i++) {
			struct mfib_branch *branch = &list->branches[list->count];

			list->srhs += mfib_copy_has_rest(&chunk.copies[i]);
			if ((chunk.copies[i].path == 0) != first_paths)
				continue;
			list->frozen |= !mfib_branch_adopt(branch, &chunk.copies[i]);
			if (first_paths)
				list->count++;
			else
				mfib_branch_clear(branch);
		}
	}
}

static bool adopt_list(const void *table_key, const void *value)
{
	const struct mfib_serial_key *key = table_key;
	struct mfib_instance *instance = mfib_instance_or_no_vpn(key->instance);
	struct mfib_list *list;

	if (!instance)
		return false;
	list = list_create(instance, key->serial, 0);
	list->run = (struct mfib_run){ *(const uint64_t *)value, key->instance };
	mfib_serial_keep(list->run.serial);
	adopt_copies(list, true);
	adopt_copies(list, false);
	return true;
}

void mfib_lists_adopt(void)
{
	mfib_table_filter(MFIB_LISTS, adopt_list);
}

void mfib_lists_finish(void)
{
	event_cancel(&update_event);
	event_cancel(&retry_timer);
}
