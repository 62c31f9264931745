// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/incoming.h"
#include "lib-ext/zebra/reserve.h"

/* The managers do not tell when another daemon frees something. */
#define RETRY_SECONDS 5

static int incoming_cmp(const struct mfib_incoming *a, const struct mfib_incoming *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}
DECLARE_RBTREE_UNIQ(mfib_incomings, struct mfib_incoming, item, incoming_cmp);
DECLARE_DLIST(mfib_refused, struct mfib_incoming, refused_item);

static struct mfib_incomings_head installed = INIT_RBTREE_UNIQ(installed);
static struct mfib_refused_head refused = INIT_DLIST(refused);
static struct event *retry_timer;

static void retry_all(struct event *event)
{
	for (size_t left = mfib_refused_count(&refused); left; left--) {
		struct mfib_incoming *incoming = mfib_refused_pop(&refused);

		incoming->retry(incoming);
	}
}

static void stop_waiting(struct mfib_incoming *incoming)
{
	if (mfib_refused_anywhere(incoming))
		mfib_refused_del(&refused, incoming);
	if (!mfib_refused_count(&refused))
		event_cancel(&retry_timer);
}

static const char *refuse(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key,
			  const char *owner)
{
	static char text[2 * MFIB_NAME_SIZE];
	const __u32 *value = key->value;

	if (!mfib_refused_anywhere(incoming))
		mfib_refused_add_tail(&refused, incoming);
	event_add_timer(zrouter.master, retry_all, NULL, RETRY_SECONDS, &retry_timer);

	if (!(value[0] | value[1] | value[2] | value[3]))
		snprintfrr(text, sizeof(text), "the tree is not shared, and is taken by %s", owner);
	else if (key->encap != MVPN_ENCAP_SRV6)
		snprintfrr(text, sizeof(text), "label %u is taken by %s", value[1] ?: value[0],
			   owner);
	else
		snprintfrr(text, sizeof(text), "SID %pI6 is taken by %s",
			   (const struct in6_addr *)value, owner);
	return text;
}

static const struct mfib_incoming *holder_of(const struct mfib_tunnel_key *key)
{
	return mfib_incomings_find(&installed, &(struct mfib_incoming){ .key = *key });
}

bool mfib_incoming_is_anothers(const struct mfib_incoming *incoming,
			       const struct mfib_tunnel_key *key)
{
	const struct mfib_incoming *holder = holder_of(key);

	return holder && holder != incoming;
}

size_t mfib_incoming_count(void)
{
	return mfib_incomings_count(&installed);
}

static const char *refuse_if_anothers(struct mfib_incoming *incoming,
				      const struct mfib_tunnel_key *key)
{
	const struct mfib_incoming *holder = holder_of(key);
	char name[MFIB_NAME_SIZE + 16];

	if (!holder || holder == incoming)
		return NULL;
	holder->describe(holder, name, sizeof(name));
	return refuse(incoming, key, name);
}

const char *mfib_incoming_claim(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key)
{
	const char *error, *owner = NULL;

	if (memcmp(&incoming->key, key, sizeof(*key)) != 0)
		mfib_incoming_release(incoming);
	error = refuse_if_anothers(incoming, key);
	if (error || key->tree.root.version)
		return error;

	if (key->encap == MVPN_ENCAP_MPLS && !incoming->label) {
		owner = mfib_label_claim(key->value[0]);
		incoming->label = owner ? 0 : key->value[0];
	} else if (key->encap == MVPN_ENCAP_SRV6 &&
		   !(incoming->sid_key && mfib_sid_is_held(incoming->sid_key))) {
		owner = mfib_sid_claim((const struct in6_addr *)key->value, &incoming->sid_key);
	}
	return owner ? refuse(incoming, key, owner) : NULL;
}

struct mfib_termination_entry mfib_incoming_read(const struct mfib_incoming *incoming)
{
	struct mfib_termination_entry entry = {};

	if (incoming->key.encap)
		mfib_table_get(MFIB_TUNNELS, &incoming->key, &entry);
	return entry;
}

void mfib_incoming_adopt(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key)
{
	incoming->key = *key;
	mfib_incomings_add(&installed, incoming);
}

const char *mfib_incoming_install(struct mfib_incoming *incoming, const struct mfib_tunnel_key *key,
				  struct mfib_termination_entry *entry)
{
	const char *error = refuse_if_anothers(incoming, key);
	struct mfib_termination_entry old;

	if (error)
		return error;
	stop_waiting(incoming);
	if (memcmp(&incoming->key, key, sizeof(*key)) != 0)
		mfib_incoming_uninstall(incoming);
	old = mfib_incoming_read(incoming);
	entry->packets = old.packets;
	entry->bytes = old.bytes;
	entry->below_threshold = old.below_threshold;
	if (!incoming->key.encap || memcmp(entry, &old, sizeof(old)) != 0)
		error = mfib_table_set(MFIB_TUNNELS, key, entry);
	if (!error && !incoming->key.encap)
		mfib_incoming_adopt(incoming, key);
	return error;
}

void mfib_incoming_uninstall(struct mfib_incoming *incoming)
{
	if (!incoming->key.encap)
		return;
	mfib_table_delete(MFIB_TUNNELS, &incoming->key);
	mfib_incomings_del(&installed, incoming);
	memset(&incoming->key, 0, sizeof(incoming->key));
	if (mfib_refused_count(&refused)) {
		event_cancel(&retry_timer);
		event_add_timer(zrouter.master, retry_all, NULL, 0, &retry_timer);
	}
}

void mfib_incoming_release(struct mfib_incoming *incoming)
{
	mfib_incoming_uninstall(incoming);
	stop_waiting(incoming);
	if (incoming->label)
		mfib_label_give_up(incoming->label);
	if (incoming->sid_key)
		mfib_sid_give_up(incoming->sid_key);
	incoming->label = incoming->sid_key = 0;
}
