// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zebra/backbone.h"
#include "lib-ext/zebra/bift.h"
#include "lib-ext/zebra/bridge.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/segment.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, INSTANCE, "MVPN instance");

struct mfib_instances_head mfib_instances = INIT_RBTREE_UNIQ(mfib_instances);
struct mfib_instance mfib_no_vpn;
static struct mfib_instance *by_number[UINT16_MAX + 1];

int mfib_instance_cmp(const struct mfib_instance *a, const struct mfib_instance *b)
{
	return strcmp(a->name, b->name);
}

struct mfib_instance *mfib_instance_by_name(const char *name)
{
	struct mfib_instance key;

	strlcpy(key.name, name, sizeof(key.name));
	return mfib_instances_find(&mfib_instances, &key);
}

struct mfib_instance *mfib_instance_by_number(uint32_t number)
{
	return number <= UINT16_MAX ? by_number[number] : NULL;
}

struct mfib_instance *mfib_instance_or_no_vpn(uint32_t number)
{
	return number ? mfib_instance_by_number(number) : &mfib_no_vpn;
}

struct mfib_instance *mfib_instance_after(struct mfib_instance *instance)
{
	return instance->number ? mfib_instances_next(&mfib_instances, instance)
				: mfib_instances_first(&mfib_instances);
}

bool mfib_in_use(void)
{
	return mfib_instances_count(&mfib_instances) || mfib_segments_count(&mfib_segments) ||
	       mfib_bfrs_count(&mfib_bfrs) || mfib_terminations_count(&mfib_no_vpn.terminations);
}

void mfib_use_changed(void)
{
	static bool was_in_use;

	if (was_in_use != mfib_in_use())
		mfib_links_changed();
	was_in_use = mfib_in_use();
}

static void instance_new(const char *name, uint16_t number)
{
	struct mfib_instance *instance = XCALLOC(MTYPE_INSTANCE, sizeof(*instance));

	strlcpy(instance->name, name, sizeof(instance->name));
	instance->number = number;
	mfib_flows_init(&instance->flows);
	mfib_lists_init(&instance->lists);
	mfib_lookups_init(&instance->lookups);
	mfib_terminations_init(&instance->terminations);
	mfib_instances_add(&mfib_instances, instance);
	by_number[number] = instance;
	mfib_use_changed();
}

/* Numbers go round, so that a freed one is the last to be used again. */
static uint16_t choose_number(uint16_t previous)
{
	if (previous && !by_number[previous]) {
		mfib_state.last_instance = MAX(mfib_state.last_instance, (uint32_t)previous);
		return previous;
	}
	if (mfib_instances_count(&mfib_instances) == UINT16_MAX)
		return 0;
	do {
		mfib_state.last_instance = mfib_state.last_instance % UINT16_MAX + 1;
	} while (by_number[mfib_state.last_instance]);
	return mfib_state.last_instance;
}

uint16_t mfib_instance_set(const struct mvpn_fib_instance *wanted)
{
	struct mfib_instance *instance = mfib_instance_by_name(wanted->name);
	struct mfib_instance_entry entry = {};
	const char *error;
	uint32_t number;

	if (instance) {
		instance->stale = false;
		return instance->number;
	}

	number = choose_number(wanted->number);
	mfib_state_save();
	strlcpy(entry.name, wanted->name, sizeof(entry.name));
	error = number ? mfib_table_set(MFIB_INSTANCES, &number, &entry) : "no number is left";
	if (error) {
		mfib_fail(0, "instance %s: not installed: %s", wanted->name, mfib_error() ?: error);
		return 0;
	}
	mfib_trace("instance %s is number %u", wanted->name, number);
	instance_new(wanted->name, number);
	return number;
}

static void mark_contents_stale(struct mfib_instance *instance)
{
	mfib_backbone_mark_stale(instance);
	mfib_flows_mark_stale(instance);
	mfib_lists_mark_stale(instance);
	mfib_lookups_mark_stale(instance);
	mfib_terminations_mark_stale(instance);
}

static void sweep_contents(struct mfib_instance *instance)
{
	mfib_backbone_sweep(instance);
	mfib_flows_sweep(instance);
	mfib_lists_sweep(instance);
	mfib_lookups_sweep(instance);
	mfib_terminations_sweep(instance);
}

void mfib_instance_delete(struct mfib_instance *instance)
{
	uint32_t number = instance->number;

	mfib_trace("deleting instance %s", instance->name);
	mfib_ports_delete(instance->number);
	mfib_bridge_delete(instance->number);
	mark_contents_stale(instance);
	sweep_contents(instance);
	mfib_table_delete(MFIB_INSTANCES, &number);

	by_number[number] = NULL;
	mfib_instances_del(&mfib_instances, instance);
	XFREE(MTYPE_INSTANCE, instance);
	mfib_use_changed();
}

struct mvpn_drop_counters mfib_instance_drops(uint16_t number)
{
	struct mvpn_drop_counters counters = { .instance = number };
	struct mfib_instance_entry entry;

	if (mfib_table_get(MFIB_INSTANCES, &(uint32_t){ number }, &entry))
		memcpy(counters.drops, entry.drops, sizeof(counters.drops));
	return counters;
}

void mfib_instances_mark_stale(void)
{
	struct mfib_instance *instance;

	mfib_ports_mark_stale();
	mfib_bridges_mark_stale();
	mfib_segments_mark_stale();
	mfib_policies_mark_stale();
	mfib_bfrs_mark_stale();
	mark_contents_stale(&mfib_no_vpn);
	frr_each (mfib_instances, &mfib_instances, instance) {
		instance->stale = true;
		mark_contents_stale(instance);
	}
}

void mfib_instances_sweep(void)
{
	struct mfib_instance *instance;

	mfib_ports_sweep();
	mfib_bridges_sweep();
	frr_each_safe (mfib_instances, &mfib_instances, instance) {
		if (instance->stale)
			mfib_instance_delete(instance);
		else
			sweep_contents(instance);
	}
	sweep_contents(&mfib_no_vpn);
	mfib_segments_sweep();
	mfib_policies_sweep();
	mfib_bfrs_sweep();
	mfib_bifts_update();
}

static bool adopt_instance(const void *key, const void *value)
{
	uint32_t number = *(const uint32_t *)key;

	if (number)
		instance_new(((const struct mfib_instance_entry *)value)->name, number);
	return true;
}

void mfib_instances_adopt(void)
{
	mfib_table_filter(MFIB_INSTANCES, adopt_instance);
	mfib_links_adopt();
	mfib_lists_adopt();
	mfib_policies_adopt();
	mfib_segments_adopt();
	mfib_bfrs_adopt();
	mfib_bifts_adopt();
	mfib_terminations_adopt();
	mfib_lookups_adopt();
	mfib_flows_adopt();
	mfib_serials_collect();
	mfib_instances_mark_stale();
}
