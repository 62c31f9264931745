// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/reserve.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, TERMINATION, "MVPN termination");

int mfib_termination_cmp(const struct mfib_termination *a, const struct mfib_termination *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static int id_cmp(const struct mfib_termination *a, const struct mfib_termination *b)
{
	return numcmp(a->id, b->id);
}
DECLARE_RBTREE_UNIQ(mfib_termination_ids, struct mfib_termination, id_item, id_cmp);

static struct mfib_termination_ids_head ids = INIT_RBTREE_UNIQ(ids);

static struct mfib_termination *termination_find(const struct mvpn_termination_key *key)
{
	struct mfib_instance *instance = mfib_instance_by_number(key->instance);
	struct mfib_termination wanted = { .key = *key };

	return instance ? mfib_terminations_find(&instance->terminations, &wanted) : NULL;
}

/* Ids go round, so that a flow that names a deleted termination accepts no other for long. */
static void choose_id(struct mfib_termination *termination, uint32_t previous)
{
	termination->id = previous;
	if (previous > mfib_state.last_termination)
		mfib_state.last_termination = previous;
	while (!termination->id || mfib_termination_ids_add(&ids, termination))
		termination->id = ++mfib_state.last_termination;
	mfib_state_save();
}

static struct mfib_termination *termination_new(struct mfib_instance *instance,
						const struct mvpn_termination *previous)
{
	struct mfib_termination *termination = XCALLOC(MTYPE_TERMINATION, sizeof(*termination));
	uint8_t afi = previous->key.afi;

	termination->key = previous->key;
	strlcpy(termination->locator, previous->locator, sizeof(termination->locator));
	if (previous->key.encap == MVPN_ENCAP_MPLS) {
		termination->label = previous->label;
	} else {
		termination->service = previous->service;
		termination->service.behavior = afi == AFI_IP	 ? MVPN_END_DTMC4
						: afi == AFI_IP6 ? MVPN_END_DTMC6
								 : MVPN_END_DTMC46;
		mfib_srv6_source_update(previous->locator);
	}
	choose_id(termination, previous->id);
	mfib_terminations_add(&instance->terminations, termination);
	return termination;
}

static struct mfib_tunnel_key tunnel_key(const struct mfib_termination *termination)
{
	struct mfib_tunnel_key key = { termination->key.encap, { termination->label } };

	if (key.encap == MVPN_ENCAP_SRV6)
		memcpy(key.value, &termination->service.sid, sizeof(key.value));
	return key;
}

/* The entry may be another's by now, if the manager gave that one our SID along with a locator. */
static void uninstall(struct mfib_termination *termination)
{
	struct mfib_termination_entry entry;

	if (mfib_table_get(MFIB_TUNNELS, &termination->installed, &entry) &&
	    entry.id == termination->id)
		mfib_table_delete(MFIB_TUNNELS, &termination->installed);
	memset(&termination->installed, 0, sizeof(termination->installed));
}

static const char *install(struct mfib_termination *termination)
{
	const struct mvpn_service_sid *service = &termination->service;
	struct mfib_tunnel_key key = tunnel_key(termination);
	uint8_t afi = termination->key.afi;
	struct mfib_termination_entry entry = {
		.id = termination->id,
		.instance = termination->key.instance,
		.version = afi == AFI_IP ? 4 : (afi == AFI_IP6 ? 6 : 0),
		.flags = MFIB_DELIVERS,
		.block_len = service->block_len,
		.node_len = service->node_len,
		.function_len = service->function_len,
		.argument_len = service->argument_len,
	};
	const char *error;

	if (memcmp(&key, &termination->installed, sizeof(key)) == 0)
		return NULL;
	entry.tree.root = mfib_address_of(&termination->key.root);
	entry.parent.version = mfib_address_pack(&termination->key.parent, entry.parent.words);
	strlcpy(entry.locator, termination->locator, sizeof(entry.locator));

	uninstall(termination);
	error = mfib_table_set(MFIB_TUNNELS, &key, &entry);
	if (!error)
		termination->installed = key;
	return error;
}

static const char *reserve_label(struct mfib_termination *termination)
{
	if (!termination->has_label)
		termination->label = mfib_label_take(termination->label);
	termination->has_label = termination->label != 0;
	return termination->has_label ? NULL : "no label is left; widen mpls label dynamic-block";
}

static const char *reserve_sid(struct mfib_termination *termination, char *text, size_t size)
{
	const char *error;

	if (!termination->sid_key)
		termination->sid_key =
			mfib_sid_take(termination->locator, &termination->service, &error);
	/* After a restart the configuration comes later; the SID is in use all the while. */
	if (termination->sid_key || (termination->inherited && mfib_relearning()))
		return NULL;
	snprintf(text, size, "SRv6 locator %s %s", termination->locator, error);
	return text;
}

static void answer(const struct mfib_termination *termination)
{
	struct mvpn_fib_record record = {
		MVPN_FIB_TERMINATION,
		.termination = { .key = termination->key,
				 .locator = termination->locator,
				 .id = termination->id,
				 .error = termination->error },
	};

	if (!termination->error) {
		record.termination.label = termination->label;
		record.termination.service = termination->service;
	}
	mfib_notify(&record);
}

/* Gets it a label or SID if it has none. Returns whether the answer to mvpnd has changed. */
static bool update(struct mfib_termination *termination)
{
	struct mvpn_service_sid before = termination->service;
	char text[2 * MFIB_NAME_SIZE];
	const char *error;
	bool changed;

	error = termination->key.encap == MVPN_ENCAP_MPLS
			? reserve_label(termination)
			: reserve_sid(termination, text, sizeof(text));
	if (termination->sid_key)
		termination->inherited = false;
	error = error ?: install(termination);
	if (error)
		uninstall(termination);

	changed = strcmp(error ?: "", termination->error ?: "") != 0 ||
		  memcmp(&before, &termination->service, sizeof(before)) != 0;
	XFREE(MTYPE_TERMINATION, termination->error);
	if (error)
		termination->error = XSTRDUP(MTYPE_TERMINATION, error);
	mfib_trace("termination %u: label %u, SID %pI6: %s", termination->id, termination->label,
		   &termination->service.sid, error ?: "installed");
	return changed;
}

static void give_up(struct mfib_termination *termination)
{
	uninstall(termination);
	if (termination->has_label)
		mfib_label_give_up(termination->label);
	if (termination->sid_key)
		mfib_sid_give_up(termination->sid_key);
	termination->has_label = termination->inherited = false;
	termination->sid_key = 0;
}

void mfib_termination_set(struct mfib_instance *instance, const struct mvpn_termination *wanted)
{
	struct mfib_termination *termination = termination_find(&wanted->key);

	if (!termination) {
		termination = termination_new(instance, wanted);
	} else if (wanted->key.encap == MVPN_ENCAP_SRV6 &&
		   strcmp(termination->locator, wanted->locator) != 0) {
		give_up(termination);
		strlcpy(termination->locator, wanted->locator, sizeof(termination->locator));
		mfib_srv6_source_update(wanted->locator);
	}
	termination->stale = false;
	update(termination);
	answer(termination);
}

static void termination_free(struct mfib_termination *termination)
{
	struct mfib_instance *instance = mfib_instance_by_number(termination->key.instance);

	mfib_trace("deleting termination %u", termination->id);
	give_up(termination);
	mfib_termination_ids_del(&ids, termination);
	mfib_terminations_del(&instance->terminations, termination);
	XFREE(MTYPE_TERMINATION, termination->error);
	XFREE(MTYPE_TERMINATION, termination);
}

void mfib_termination_delete(const struct mvpn_termination_key *key)
{
	struct mfib_termination *termination = termination_find(key);

	if (termination)
		termination_free(termination);
}

/* Those that had a SID go first, so that no other is given theirs. */
void mfib_terminations_update(void)
{
	struct mfib_termination *termination;

	for (int had_sid = 1; had_sid >= 0; had_sid--) {
		frr_each (mfib_termination_ids, &ids, termination) {
			if (IN6_IS_ADDR_UNSPECIFIED(&termination->service.sid) == had_sid)
				continue;
			if (termination->sid_key && !mfib_sid_is_held(termination->sid_key))
				termination->sid_key = 0;
			if (update(termination) && !termination->stale)
				answer(termination);
		}
	}
}

void mfib_terminations_mark_stale(struct mfib_instance *instance)
{
	struct mfib_termination *termination;

	frr_each (mfib_terminations, &instance->terminations, termination)
		termination->stale = true;
}

void mfib_terminations_sweep(struct mfib_instance *instance)
{
	struct mfib_termination *termination;

	frr_each_safe (mfib_terminations, &instance->terminations, termination) {
		if (termination->stale)
			termination_free(termination);
	}
}

static bool adopt_termination(const void *table_key, const void *value)
{
	const struct mfib_termination_entry *entry = value;
	const struct mfib_tunnel_key *key = table_key;
	struct mfib_instance *instance = mfib_instance_by_number(entry->instance);
	struct mvpn_termination previous = {
		.key = { entry->instance, key->encap,
			 entry->version == 4 ? AFI_IP
					     : (entry->version == 6 ? AFI_IP6 : AFI_UNSPEC),
			 mfib_ipaddr_of(&entry->tree.root),
			 mfib_address_unpack(entry->parent.version, entry->parent.words) },
		.locator = entry->locator,
		.id = entry->id,
		.label = key->value[0],
		.service = { .block_len = entry->block_len,
			     .node_len = entry->node_len,
			     .function_len = entry->function_len,
			     .argument_len = entry->argument_len },
	};
	struct mfib_termination *termination;

	if (!instance || termination_find(&previous.key))
		return false;
	memcpy(&previous.service.sid, key->value, sizeof(previous.service.sid));
	termination = termination_new(instance, &previous);
	termination->installed = *key;
	termination->inherited = true;
	return true;
}

void mfib_terminations_adopt(void)
{
	mfib_table_filter(MFIB_TUNNELS, adopt_termination);
	mfib_terminations_update();
}
