// SPDX-License-Identifier: GPL-2.0-or-later
/* The ports of a bridge that are on Ethernet segments, and the origins that they refuse. */
#include <zebra.h>

#include "lib-ext/zebra/bridge_private.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, ES_PORT, "MVPN Ethernet segment port");
DEFINE_MTYPE_STATIC(MFIB, ORIGIN, "MVPN Ethernet segment origin");

#define ARGUMENT_BITS_MAX 24
#define ARGUMENT_END_MIN  32

PREDECL_RBTREE_UNIQ(origins);

/* A frame is compared only with the origins of the port that it is to leave by, so all share. */
struct origin {
	struct origins_item item;
	struct mfib_origin_key key;
	uint32_t number, users;
};

static int origin_cmp(const struct origin *a, const struct origin *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}
DECLARE_RBTREE_UNIQ(origins, struct origin, item, origin_cmp);

static struct origins_head origins = INIT_RBTREE_UNIQ(origins);
static struct origin *by_number[MFIB_ORIGINS_MAX + 1];

static struct origin *origin_add(const struct mfib_origin_key *key, uint32_t number)
{
	struct origin *origin = XCALLOC(MTYPE_ORIGIN, sizeof(*origin));

	origin->key = *key;
	origin->number = number;
	origins_add(&origins, origin);
	by_number[number] = origin;
	return origin;
}

static void origin_free(struct origin *origin)
{
	mfib_table_delete(MFIB_ORIGINS, &origin->key);
	by_number[origin->number] = NULL;
	origins_del(&origins, origin);
	XFREE(MTYPE_ORIGIN, origin);
}

/* Returns its number, or 0. Numbers go round, since a frame on its way may have a freed one. */
static uint32_t origin_hold(struct mfib_address pe, uint32_t label, const char **error)
{
	struct origin key = { .key = { pe, label } }, *origin;
	static uint32_t last;

	origin = origins_find(&origins, &key);
	if (!origin && origins_count(&origins) == MFIB_ORIGINS_MAX)
		*error = "there are too many ESI labels";
	if (*error || (!label && !pe.version))
		return 0;
	if (!origin) {
		do {
			last = last % MFIB_ORIGINS_MAX + 1;
		} while (by_number[last]);
		origin = origin_add(&key.key, last);
		*error = mfib_table_set(MFIB_ORIGINS, &origin->key, &origin->number);
	}
	origin->users++;
	return origin->number;
}

static void release_origins(const struct mfib_es_entry *entry)
{
	for (uint32_t i = 0; i < entry->count; i++) {
		struct origin *origin = by_number[entry->peers[i].origin];

		if (origin && !--origin->users)
			origin_free(origin);
	}
}

static struct mfib_es_peer pack_peer(const struct mvpn_es_peer *peer, const char **error)
{
	unsigned int end = peer->argument_len ? peer->argument_offset + peer->argument_len : 0;
	struct mfib_es_peer packed = { .mark = MFIB_MARK_NO_COPY };

	mfib_address_pack(&peer->endpoint, packed.endpoint);
	if (peer->label == MVPN_ES_NO_COPY)
		return packed;
	if (end ? end < ARGUMENT_END_MIN || end > IPV6_MAX_BITLEN ||
			    peer->label >> MIN(peer->argument_len + 0, ARGUMENT_BITS_MAX)
		: peer->label > MPLS_LABEL_MAX)
		*error = "an ESI label or argument does not fit its place";
	packed.mark = peer->label ? end << MFIB_MARK_END_SHIFT | peer->label : 0;
	packed.origin = origin_hold(mfib_address_of(&peer->pe), peer->label, error);
	return packed;
}

static struct mfib_es_peer pack_common(uint32_t label, const char **error)
{
	if (label < MPLS_LABEL_UNRESERVED_MIN || label > MPLS_LABEL_MAX)
		*error = "its common ESI label is no label";
	return (struct mfib_es_peer){
		.mark = MFIB_MARK_COMMON | (label & MFIB_MARK_VALUE),
		.origin = origin_hold((struct mfib_address){ MFIB_ANY_PE }, label, error),
	};
}

struct mfib_es_port *mfib_es_find(struct mfib_bridge *bridge, ifindex_t port)
{
	struct mfib_es_port key;

	key.key.port = port;
	return mfib_es_ports_find(&bridge->es_ports, &key);
}

static struct mfib_es_port *es_add(struct mfib_bridge *bridge, const struct mfib_es_key *key)
{
	struct mfib_es_port *es = XCALLOC(MTYPE_ES_PORT, sizeof(*es));

	es->key = *key;
	mfib_es_ports_add(&bridge->es_ports, es);
	mfib_bridges_changed();
	return es;
}

void mfib_es_set(struct mfib_bridge *bridge, const struct mvpn_fib_es *wanted)
{
	struct mvpn_es_peer self = { .label = wanted->label,
				     .argument_offset = wanted->argument_offset,
				     .argument_len = wanted->argument_len };
	struct mfib_es_entry entry = { wanted->flags, 1 + wanted->peer_count };
	struct mfib_es_key key = { wanted->instance, wanted->port };
	const char *error = NULL;
	struct mfib_es_port *es;

	entry.peers[0] = wanted->flags & MVPN_ES_COMMON ? pack_common(wanted->label, &error)
							: pack_peer(&self, &error);
	for (uint32_t i = 1; i < entry.count; i++)
		entry.peers[i] = pack_peer(&wanted->peers[i - 1], &error);
	/* Without split horizon it would make a loop. */
	if (error) {
		mfib_fail(wanted->instance, "an Ethernet segment's port is blocked: %s", error);
		entry.flags |= MVPN_ES_BLOCKED;
	}
	error = mfib_table_set(MFIB_ES_PORTS, &key, &entry);
	if (error) {
		mfib_fail(wanted->instance, "an Ethernet segment is not installed: %s", error);
		release_origins(&entry);
		return;
	}
	es = mfib_es_find(bridge, wanted->port) ?: es_add(bridge, &key);
	release_origins(&es->entry);
	es->entry = entry;
	es->stale = false;
}

static void es_free(struct mfib_bridge *bridge, struct mfib_es_port *es)
{
	mfib_table_delete(MFIB_ES_PORTS, &es->key);
	release_origins(&es->entry);
	mfib_es_ports_del(&bridge->es_ports, es);
	XFREE(MTYPE_ES_PORT, es);
	mfib_bridges_changed();
}

void mfib_es_delete(struct mfib_bridge *bridge, ifindex_t port)
{
	struct mfib_es_port *es = mfib_es_find(bridge, port);

	if (es)
		es_free(bridge, es);
}

void mfib_es_sweep(struct mfib_bridge *bridge, bool all)
{
	struct mfib_es_port *es;

	frr_each_safe (mfib_es_ports, &bridge->es_ports, es) {
		if (all || es->stale)
			es_free(bridge, es);
	}
}

static bool adopt_origin(const void *key, const void *value)
{
	origin_add(key, *(const uint32_t *)value);
	return true;
}

static bool adopt_es(const void *table_key, const void *value)
{
	const struct mfib_es_key *key = table_key;
	const struct mfib_es_entry *entry = value;
	struct mfib_bridge *bridge = mfib_bridge_get(key->instance);

	if (!bridge)
		return false;
	es_add(bridge, key)->entry = *entry;
	for (uint32_t i = 0; i < entry->count; i++) {
		if (by_number[entry->peers[i].origin])
			by_number[entry->peers[i].origin]->users++;
	}
	return true;
}

void mfib_es_adopt(void)
{
	struct origin *origin;

	mfib_table_filter(MFIB_ORIGINS, adopt_origin);
	mfib_table_filter(MFIB_ES_PORTS, adopt_es);
	frr_each_safe (origins, &origins, origin) {
		if (!origin->users)
			origin_free(origin);
	}
}
