// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/pim_leaf.h"
#include "lib-ext/zebra/reserve.h"
#include "lib-ext/zebra/session.h"
#include "lib-ext/zebra/segment.h"

DEFINE_MTYPE_STATIC(MFIB, TERMINATION, "MVPN termination");

/* Of an End.DT2M SID, for the Ethernet segment that a frame came from (RFC 9819 section 3). */
#define ARGUMENT_LEN 16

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

struct mfib_termination *mfib_termination_find(const struct mvpn_termination_key *key)
{
	struct mfib_instance *instance = mfib_instance_or_no_vpn(key->instance);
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

static bool is_given(const struct mfib_termination *termination)
{
	return termination->key.assignment != MVPN_ASSIGNED_HERE ||
	       termination->key.encap == MVPN_ENCAP_BIER ||
	       mvpn_is_pim_termination(&termination->key);
}

static struct mfib_tunnel_key tunnel_key(const struct mfib_termination *termination)
{
	struct mfib_tunnel_key key = { termination->key.encap, { termination->label } };

	if (key.encap == MVPN_ENCAP_SRV6) {
		memcpy(key.value, &termination->service.sid, sizeof(key.value));
	} else if (termination->space_label) {
		key.value[0] = termination->space_label;
		key.value[1] = termination->label;
	}
	if (termination->key.assignment == MVPN_ASSIGNED_UPSTREAM ||
	    termination->key.assignment == MVPN_ASSIGNED_SHARED_TREE)
		key.tree = mfib_tree_of(&termination->key.root, termination->key.tree_id);
	/* A BIER packet tells only its BFIR's id. */
	if (key.encap == MVPN_ENCAP_BIER)
		key.tree.root = (struct mfib_address){};
	return key;
}

static const char *install(struct mfib_termination *termination)
{
	static const uint8_t versions[AFI_MAX] = {
		[AFI_IP] = 4, [AFI_IP6] = 6, [AFI_L2VPN] = MFIB_ETHERNET
	};
	const struct mvpn_service_sid *service = &termination->service;
	const struct mvpn_termination_key *own = &termination->key;
	struct mfib_tunnel_key key = tunnel_key(termination);
	struct mfib_termination_entry entry = {
		.list = termination->list ? termination->list->serial : 0,
		.context = termination->context,
		.inner_label = termination->inner_label,
		.id = termination->id,
		.instance = own->instance,
		.version = own->afi < AFI_MAX ? versions[own->afi] : 0,
		.tree = mfib_tree_of(&own->root, own->tree_id),
		.parent = mfib_address_of(&own->parent),
		.flags = (own->instance && !termination->no_delivery ? MFIB_DELIVERS : 0) |
			 (own->assignment == MVPN_ASSIGNED_COMMON ? MFIB_COMMON : 0) |
			 (own->assignment == MVPN_ASSIGNED_SHARED_TREE ? MFIB_SHARED_TREE : 0),
		.block_len = service->block_len,
		.node_len = service->node_len,
		.function_len = service->function_len,
		.argument_len = service->argument_len,
	};

	static_assert(sizeof(entry.owner) == sizeof(own->owner), "the owner is part of the key");
	memcpy(entry.owner, own->owner, sizeof(entry.owner));
	strlcpy(entry.locator, termination->locator, sizeof(entry.locator));
	return mfib_incoming_install(&termination->incoming, &key, &entry);
}

static const char *check_given(const struct mfib_termination *termination)
{
	bool upstream = termination->key.assignment == MVPN_ASSIGNED_UPSTREAM;
	mpls_label_t label = termination->label, space = termination->space_label;

	if (mvpn_is_pim_termination(&termination->key))
		return mfib_pim_check(&termination->key);
	if (termination->key.assignment == MVPN_ASSIGNED_SHARED_TREE)
		return "only PIM has shared trees";
	if (termination->key.encap == MVPN_ENCAP_BIER && (!upstream || !label))
		return "BIER needs an upstream-assigned label";
	if (upstream && ipaddr_is_zero(&termination->key.root))
		return "its tree has no root";
	if (termination->key.encap == MVPN_ENCAP_SRV6)
		return upstream ? NULL : "a common SID has its meaning only in a tree";
	if (space && !(upstream && IS_MPLS_UNRESERVED_LABEL(space)))
		return "its label space is named by a reserved label, or outside a tree";
	return IS_MPLS_UNRESERVED_LABEL(label) || (upstream && !label && !space)
		       ? NULL
		       : "its label is a reserved one";
}

static const char *reserve_given(struct mfib_termination *termination)
{
	struct mfib_tunnel_key key = tunnel_key(termination);
	const char *error = check_given(termination);

	if (error)
		mfib_incoming_release(&termination->incoming);
	return error ?: mfib_incoming_claim(&termination->incoming, &key);
}

static const char *reserve_label(struct mfib_termination *termination)
{
	if (!termination->incoming.label)
		termination->label = termination->incoming.label =
			mfib_label_take(termination->label);
	return termination->label ? NULL : "no label is left; widen mpls label dynamic-block";
}

/* The manager does not know every SID that is in use here, above all when a locator is new. */
static const char *take_sid(struct mfib_termination *termination)
{
	struct mfib_incoming *incoming = &termination->incoming;
	struct mvpn_service_sid *service = &termination->service;
	const char *error = NULL;

	for (size_t tries = mfib_incoming_count();; tries--) {
		struct mfib_tunnel_key key;

		incoming->sid_key = mfib_sid_take(termination->locator, service, &error);
		key = tunnel_key(termination);
		if (!incoming->sid_key || !tries || !mfib_incoming_is_anothers(incoming, &key))
			break;
		mfib_sid_give_up(incoming->sid_key);
		service->sid = in6addr_any;
	}
	if (termination->key.afi == AFI_L2VPN && !service->argument_len &&
	    service->block_len + service->node_len + service->function_len + ARGUMENT_LEN <=
		    IPV6_MAX_BITLEN)
		service->argument_len = ARGUMENT_LEN;
	return error;
}

static const char *reserve_sid(struct mfib_termination *termination, char *text, size_t size)
{
	const char *error = termination->incoming.sid_key ? NULL : take_sid(termination);

	if (!error)
		termination->inherited = false;
	/* After a restart the configuration comes later; the SID is in use all the while. */
	if (!error || (termination->inherited && mfib_relearning()))
		return NULL;
	snprintf(text, size, "SRv6 locator %s %s", termination->locator, error);
	return text;
}

struct mvpn_termination mfib_termination_describe(const struct mfib_termination *termination)
{
	struct mvpn_termination described = { .key = termination->key,
					      .locator = termination->locator,
					      .id = termination->id,
					      .error = termination->error };

	if (!termination->error) {
		described.label = termination->label;
		described.space_label = termination->space_label;
		described.service = termination->service;
	}
	return described;
}

static void answer(const struct mfib_termination *termination)
{
	mfib_notify(&(struct mvpn_fib_record){
		MVPN_FIB_TERMINATION, .termination = mfib_termination_describe(termination) });
}

/* Gets it a label or SID if it has none. Returns whether the answer to mvpnd has changed. */
static bool update(struct mfib_termination *termination)
{
	struct mvpn_service_sid before = termination->service;
	char text[2 * MFIB_NAME_SIZE];
	const char *error;
	bool changed;

	if (is_given(termination))
		error = reserve_given(termination);
	else if (termination->key.encap == MVPN_ENCAP_MPLS)
		error = reserve_label(termination);
	else
		error = reserve_sid(termination, text, sizeof(text));
	error = error ?: install(termination);
	if (error)
		mfib_incoming_uninstall(&termination->incoming);
	mfib_membership_assign(&termination->membership, error ? NULL : &termination->key);

	changed = strcmp(error ?: "", termination->error ?: "") != 0 ||
		  memcmp(&before, &termination->service, sizeof(before)) != 0;
	XFREE(MTYPE_TERMINATION, termination->error);
	if (error)
		termination->error = XSTRDUP(MTYPE_TERMINATION, error);
	mfib_trace("termination %u: label %u, SID %pI6: %s", termination->id, termination->label,
		   &termination->service.sid, error ?: "installed");
	return changed;
}

static void retry(struct mfib_incoming *incoming)
{
	struct mfib_termination *termination =
		container_of(incoming, struct mfib_termination, incoming);

	if (incoming->sid_key && !mfib_sid_is_held(incoming->sid_key))
		incoming->sid_key = 0;
	if (update(termination) && !termination->stale)
		answer(termination);
}

static void describe(const struct mfib_incoming *incoming, char *name, size_t size)
{
	uint16_t number =
		container_of(incoming, const struct mfib_termination, incoming)->key.instance;

	snprintf(name, size, "%s%s", number ? "instance " : "a tunnel that is switched here",
		 mfib_instance_or_no_vpn(number)->name);
}

/* Those that mvpnd gives, or those that it asks to have again. */
static void set_label_or_sid(struct mfib_termination *termination,
			     const struct mvpn_termination *wanted)
{
	uint8_t afi = wanted->key.afi;

	if (wanted->key.encap != MVPN_ENCAP_SRV6) {
		termination->label = wanted->label;
		termination->space_label = is_given(termination) ? wanted->space_label : 0;
		return;
	}
	termination->service = wanted->service;
	termination->service.behavior = afi == AFI_IP	   ? MVPN_END_DTMC4
					: afi == AFI_IP6   ? MVPN_END_DTMC6
					: afi == AFI_L2VPN ? MVPN_END_DT2M
							   : MVPN_END_DTMC46;
}

static void set_locator(struct mfib_termination *termination, const char *locator)
{
	if (termination->key.encap != MVPN_ENCAP_SRV6 || is_given(termination) ||
	    strcmp(termination->locator, locator) == 0)
		return;
	mfib_incoming_release(&termination->incoming);
	termination->inherited = false;
	strlcpy(termination->locator, locator, sizeof(termination->locator));
	mfib_srv6_source_update(locator);
}

static struct mfib_termination *termination_new(struct mfib_instance *instance,
						const struct mvpn_termination *previous)
{
	struct mfib_termination *termination = XCALLOC(MTYPE_TERMINATION, sizeof(*termination));

	termination->key = previous->key;
	termination->incoming.describe = describe;
	termination->incoming.retry = retry;
	set_label_or_sid(termination, previous);
	set_locator(termination, previous->locator);
	choose_id(termination, previous->id);
	mfib_terminations_add(&instance->terminations, termination);
	mfib_use_changed();
	return termination;
}

void mfib_termination_set(struct mfib_instance *instance, const struct mvpn_termination *wanted)
{
	struct mfib_termination *termination = mfib_termination_find(&wanted->key);
	bool as_is = termination && wanted->as_is;
	struct mfib_list *old_list = NULL;

	termination = termination ?: termination_new(instance, wanted);
	termination->stale = false;
	if (is_given(termination))
		set_label_or_sid(termination, wanted);
	set_locator(termination, wanted->locator);
	if (!as_is) {
		old_list = termination->list;
		termination->list = mfib_list_hold(instance, wanted->list);
		termination->no_delivery = wanted->no_delivery;
		termination->context = wanted->context;
		termination->inner_label = wanted->inner_label & MPLS_LABEL_MAX;
		if (wanted->list && !termination->list)
			mfib_fail(instance->number,
				  "termination %u does not switch: its list is of another instance",
				  termination->id);
	}
	update(termination);
	mfib_list_release(old_list);
	answer(termination);
}

static void termination_free(struct mfib_termination *termination)
{
	struct mfib_instance *instance = mfib_instance_or_no_vpn(termination->key.instance);

	mfib_trace("deleting termination %u", termination->id);
	mfib_incoming_release(&termination->incoming);
	mfib_membership_assign(&termination->membership, NULL);
	mfib_list_release(termination->list);
	mfib_termination_ids_del(&ids, termination);
	mfib_terminations_del(&instance->terminations, termination);
	XFREE(MTYPE_TERMINATION, termination->error);
	XFREE(MTYPE_TERMINATION, termination);
	mfib_use_changed();
}

void mfib_termination_delete(const struct mvpn_termination_key *key)
{
	struct mfib_termination *termination = mfib_termination_find(key);

	if (termination)
		termination_free(termination);
}

/* Those that had a SID go first, so that no other is given theirs. */
void mfib_terminations_update(void)
{
	struct mfib_termination *termination;

	for (int had_sid = 1; had_sid >= 0; had_sid--) {
		frr_each (mfib_termination_ids, &ids, termination) {
			if (IN6_IS_ADDR_UNSPECIFIED(&termination->service.sid) != had_sid)
				retry(&termination->incoming);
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

static struct mvpn_termination_key key_of(const struct mfib_tunnel_key *tunnel,
					  const struct mfib_termination_entry *entry)
{
	static const uint8_t afis[] = { [4] = AFI_IP, [6] = AFI_IP6, [MFIB_ETHERNET] = AFI_L2VPN };
	struct mvpn_termination_key key = {
		.instance = entry->instance,
		.encap = tunnel->encap,
		.afi = afis[entry->version],
		.root = mfib_ipaddr_of(&entry->tree.root),
		.parent = mfib_ipaddr_of(&entry->parent),
		.tree_id = mfib_tree_id_of(&entry->tree),
	};

	if (tunnel->tree.root.version || tunnel->encap == MVPN_ENCAP_BIER)
		key.assignment = MVPN_ASSIGNED_UPSTREAM;
	if (entry->flags & MFIB_COMMON)
		key.assignment = MVPN_ASSIGNED_COMMON;
	if (entry->flags & MFIB_SHARED_TREE)
		key.assignment = MVPN_ASSIGNED_SHARED_TREE;
	memcpy(key.owner, entry->owner, sizeof(key.owner));
	return key;
}

static bool adopt_termination(const void *table_key, const void *value)
{
	const struct mfib_termination_entry *entry = value;
	const struct mfib_tunnel_key *key = table_key;
	struct mfib_instance *instance = mfib_instance_or_no_vpn(entry->instance);
	struct mvpn_termination previous = {
		.key = key_of(key, entry),
		.locator = entry->locator,
		.id = entry->id,
		.label = key->value[1] ?: key->value[0],
		.space_label = key->value[1] ? key->value[0] : 0,
		.service = { .block_len = entry->block_len,
			     .node_len = entry->node_len,
			     .function_len = entry->function_len,
			     .argument_len = entry->argument_len },
	};
	struct mfib_termination *termination;

	if (entry->flags & (MFIB_SEGMENT | MFIB_BIFT))
		return true;
	if (!instance || mfib_termination_find(&previous.key))
		return false;
	memcpy(&previous.service.sid, key->value, sizeof(previous.service.sid));
	termination = termination_new(instance, &previous);
	termination->inherited = true;
	termination->no_delivery = !(entry->flags & MFIB_DELIVERS);
	termination->list = mfib_list_hold_serial(instance, entry->list);
	termination->context = entry->context;
	termination->inner_label = entry->inner_label;
	mfib_incoming_adopt(&termination->incoming, key);
	return true;
}

void mfib_terminations_adopt(void)
{
	mfib_table_filter(MFIB_TUNNELS, adopt_termination);
	mfib_terminations_update();
}
