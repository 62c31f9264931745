// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/id_alloc.h"
#include "lib/jhash.h"
#include "lib/typesafe.h"
#include "lib/vector.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_table.h"

#include "lib-ext/bgpd/bgp_evpn_mcast.h"
#include "lib-ext/bgpd/bgp_nlri_key.h"

DEFINE_MTYPE_STATIC(BGPD, BGP_NLRI_KEY, "BGP long NLRI");

#define ID_BITS 32
/* Its prefix would be empty, like a default route's. */
#define ROOT_ID 1

PREDECL_HASH(key_hash);

struct key {
	struct key_hash_item item;
	const struct route_table *table;
	uint32_t id;
	uint8_t len;
	uint8_t octets[];
};

static int key_cmp(const struct key *a, const struct key *b)
{
	if (a->table != b->table)
		return numcmp((uintptr_t)a->table, (uintptr_t)b->table);
	return a->len != b->len ? numcmp(a->len, b->len) : memcmp(a->octets, b->octets, a->len);
}

static uint32_t key_hash_of(const struct key *key)
{
	return jhash(key->octets, key->len, (uintptr_t)key->table);
}

DECLARE_HASH(key_hash, struct key, item, key_cmp, key_hash_of);

/* The last two exist while there are keys. */
static struct key_hash_head keys = INIT_HASH(keys);
static struct id_alloc *ids;
static vector keys_by_id;

/*
 * The prefix is the number without its leading one. Small numbers thus sit at the forks of the
 * table's trie, which prefixes of equal length would fill with as many nodes again.
 */
static void id_to_prefix(uint32_t id, struct prefix *prefix)
{
	prefix->prefixlen = ID_BITS - 1 - __builtin_clz(id);
	prefix->u.val32[0] = htonl(id << (ID_BITS - prefix->prefixlen));
}

static void key_to_prefix(const struct key *key, safi_t safi, struct prefix *prefix)
{
	memset(prefix, 0, sizeof(*prefix));
	if (safi != SAFI_EVPN) {
		id_to_prefix(key->id, prefix);
		return;
	}
	/* All of bgpd's EVPN code goes by the route type. */
	prefix->family = AF_EVPN;
	prefix->prefixlen = 8 * sizeof(prefix->u.prefix_evpn);
	prefix->u.prefix_evpn.route_type = key->octets[0];
	prefix->u.prefix_evpn.u.handle = key->id;
}

static struct key *key_of(const struct prefix *prefix)
{
	uint64_t marked = 1ULL << ID_BITS | ntohl(prefix->u.val32[0]);

	if (keys_by_id && bgp_evpn_prefix_has_handle(prefix))
		return vector_lookup(keys_by_id, prefix->u.prefix_evpn.u.handle);
	if (!keys_by_id || prefix->family != AF_UNSPEC || prefix->prefixlen >= ID_BITS)
		return NULL;
	return vector_lookup(keys_by_id, marked >> (ID_BITS - prefix->prefixlen));
}

static void node_freed(struct route_table *table, struct route_node *node)
{
	struct key *key = key_of(&node->p);

	/* A mere fork may have the number of another table's key, or of none. */
	if (!key || key->table != table)
		return;
	key_hash_del(&keys, key);
	vector_unset(keys_by_id, key->id);
	idalloc_free(ids, key->id);
	XFREE(MTYPE_BGP_NLRI_KEY, key);

	if (!key_hash_count(&keys)) {
		idalloc_destroy(ids);
		vector_free(keys_by_id);
		keys_by_id = NULL;
	}
}

static void key_fill(struct key *key, struct bgp_table *table, const uint8_t *octets, uint8_t len)
{
	key->table = table->route_table;
	key->len = len;
	memcpy(key->octets, octets, len);
}

bool bgp_nlri_key_lookup(struct bgp_table *table, const uint8_t *octets, uint8_t len,
			 struct prefix *prefix)
{
	union {
		struct key key;
		uint8_t room[sizeof(struct key) + UINT8_MAX];
	} wanted;
	const struct key *key;

	key_fill(&wanted.key, table, octets, len);
	key = key_hash_find(&keys, &wanted.key);
	if (key)
		key_to_prefix(key, table->safi, prefix);
	return key;
}

void bgp_nlri_key_get(struct bgp_table *table, const uint8_t *octets, uint8_t len,
		      struct prefix *prefix)
{
	struct key *key;

	if (bgp_nlri_key_lookup(table, octets, len, prefix))
		return;
	if (!keys_by_id) {
		keys_by_id = vector_init(0);
		ids = idalloc_new("BGP long NLRI");
		idalloc_reserve(ids, ROOT_ID);
	}

	key = XCALLOC(MTYPE_BGP_NLRI_KEY, offsetof(struct key, octets) + len);
	key_fill(key, table, octets, len);
	key->id = idalloc_allocate(ids);
	key_hash_add(&keys, key);
	vector_set_index(keys_by_id, key->id, key);
	table->route_table->cleanup = node_freed;
	key_to_prefix(key, table->safi, prefix);
}

struct mvpn_cursor bgp_nlri_key_octets(const struct prefix *prefix)
{
	const struct key *key = key_of(prefix);

	return key ? mvpn_cursor(key->octets, key->len) : mvpn_cursor(NULL, 0);
}
