// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, LOOKUP, "MVPN lookup");

int mfib_lookup_cmp(const struct mfib_lookup *a, const struct mfib_lookup *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static bool pack_key(const struct mvpn_fib_lookup *lookup, struct mfib_lookup_key *packed)
{
	struct mvpn_flow_key flow = { lookup->instance, lookup->source, lookup->group };

	packed->context = lookup->context;
	return mfib_flow_key_pack(&flow, &packed->flow);
}

static struct mfib_lookup *lookup_get(struct mfib_instance *instance,
				      const struct mfib_lookup_key *key)
{
	struct mfib_lookup *lookup =
		mfib_lookups_find(&instance->lookups, &(struct mfib_lookup){ .key = *key });

	if (!lookup) {
		lookup = XCALLOC(MTYPE_LOOKUP, sizeof(*lookup));
		lookup->key = *key;
		mfib_lookups_add(&instance->lookups, lookup);
	}
	return lookup;
}

static void lookup_free(struct mfib_instance *instance, struct mfib_lookup *lookup)
{
	mfib_table_delete(MFIB_LOOKUPS, &lookup->key);
	mfib_list_release(lookup->list);
	mfib_lookups_del(&instance->lookups, lookup);
	XFREE(MTYPE_LOOKUP, lookup);
}

/* Returns NULL, or why it failed. */
static const char *install(struct mfib_instance *instance, const struct mfib_lookup_key *key,
			   uint32_t list)
{
	struct mfib_lookup *lookup = lookup_get(instance, key);
	struct mfib_list *old = lookup->list;
	const char *error;

	lookup->stale = false;
	lookup->list = mfib_list_hold(instance, list);
	if (list && !lookup->list)
		error = "its replication list is of another instance";
	else
		error = mfib_table_set(MFIB_LOOKUPS, key,
				       &(uint64_t){ list ? lookup->list->serial : 0 });
	if (error)
		lookup_free(instance, lookup);
	mfib_list_release(old);
	return error;
}

void mfib_lookup_set(struct mfib_instance *instance, const struct mvpn_fib_lookup *wanted)
{
	struct mfib_lookup_key key;
	const char *error = pack_key(wanted, &key) ? install(instance, &key, wanted->list)
						   : "it is not a source and a group of one family";

	if (error)
		mfib_fail(instance->number, "a lookup in context %u is not installed: %s",
			  wanted->context, error);
}

void mfib_lookup_delete(const struct mvpn_fib_lookup *wanted)
{
	struct mfib_instance *instance = mfib_instance_or_no_vpn(wanted->instance);
	struct mfib_lookup key, *lookup;

	if (!instance || !pack_key(wanted, &key.key))
		return;
	lookup = mfib_lookups_find(&instance->lookups, &key);
	if (lookup)
		lookup_free(instance, lookup);
}

void mfib_lookups_mark_stale(struct mfib_instance *instance)
{
	struct mfib_lookup *lookup;

	frr_each (mfib_lookups, &instance->lookups, lookup)
		lookup->stale = true;
}

void mfib_lookups_sweep(struct mfib_instance *instance)
{
	struct mfib_lookup *lookup;

	frr_each_safe (mfib_lookups, &instance->lookups, lookup) {
		if (lookup->stale)
			lookup_free(instance, lookup);
	}
}

static bool adopt_lookup(const void *table_key, const void *value)
{
	const struct mfib_lookup_key *key = table_key;
	struct mfib_instance *instance = mfib_instance_or_no_vpn(key->flow.instance);

	if (instance)
		lookup_get(instance, key)->list =
			mfib_list_hold_serial(instance, *(const uint64_t *)value);
	return instance != NULL;
}

void mfib_lookups_adopt(void)
{
	mfib_table_filter(MFIB_LOOKUPS, adopt_lookup);
}
