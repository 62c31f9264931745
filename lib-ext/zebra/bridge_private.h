// SPDX-License-Identifier: GPL-2.0-or-later
/* What the parts that bridge.h lists share. */
#ifndef MVPN_ZEBRA_BRIDGE_PRIVATE_H
#define MVPN_ZEBRA_BRIDGE_PRIVATE_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/bridge.h"
#include "lib-ext/zebra/bridge_tables.h"

PREDECL_RBTREE_UNIQ(mfib_bridges);
PREDECL_RBTREE_UNIQ(mfib_members);
PREDECL_RBTREE_UNIQ(mfib_es_ports);
PREDECL_RBTREE_UNIQ(mfib_mdb);

struct mfib_member {
	struct mfib_members_item item;
	struct mfib_member_key key;
	bool excluded, stale;
};

struct mfib_es_port {
	struct mfib_es_ports_item item;
	struct mfib_es_key key;
	bool stale;
	struct mfib_es_entry entry;
};

/* It also holds the members and segments that come before mvpnd has named the bridge. */
struct mfib_bridge {
	struct mfib_bridges_item item;
	uint32_t instance;
	bool wanted, stale;
	struct mfib_bridge_entry entry, installed;
	struct mvpn_bridge_state state; /* as mvpnd knows it, with an error and ports of its own */
	bool answer_due;
	uint8_t turn; /* in which it may claim its bridge */

	struct mfib_members_head members;
	struct mfib_es_ports_head es_ports;

	struct mfib_mdb_head mdb;
	ifindex_t mdb_device; /* 0 unless the kernel prunes */
	uint32_t mdb_vni;
	bool mdb_outdated;
};

static inline int mfib_bridge_cmp(const struct mfib_bridge *a, const struct mfib_bridge *b)
{
	return numcmp(a->instance, b->instance);
}

static inline int mfib_member_cmp(const struct mfib_member *a, const struct mfib_member *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static inline int mfib_es_port_cmp(const struct mfib_es_port *a, const struct mfib_es_port *b)
{
	return numcmp(a->key.port, b->key.port);
}

DECLARE_RBTREE_UNIQ(mfib_bridges, struct mfib_bridge, item, mfib_bridge_cmp);
DECLARE_RBTREE_UNIQ(mfib_members, struct mfib_member, item, mfib_member_cmp);
DECLARE_RBTREE_UNIQ(mfib_es_ports, struct mfib_es_port, item, mfib_es_port_cmp);

extern struct mfib_bridges_head mfib_bridges;

struct mfib_bridge *mfib_bridge_find(uint32_t instance);
/* NULL if there is no such instance. */
struct mfib_bridge *mfib_bridge_get(uint32_t instance);

/* bridge_resolve.c */
/* Returns false if it has to be tried again. */
bool mfib_bridges_resolve(void);
void mfib_bridge_forget_state(struct mfib_bridge *bridge);

/* bridge_member.c */
void mfib_member_set(struct mfib_bridge *bridge, const struct mvpn_fib_member *wanted);
void mfib_member_delete(struct mfib_bridge *bridge, const struct mvpn_fib_member *unwanted);
bool mfib_is_router_port(struct mfib_bridge *bridge, ifindex_t port);
void mfib_members_sweep(struct mfib_bridge *bridge, bool all);
void mfib_members_adopt(void);

/* bridge_es.c */
void mfib_es_set(struct mfib_bridge *bridge, const struct mvpn_fib_es *wanted);
void mfib_es_delete(struct mfib_bridge *bridge, ifindex_t port);
struct mfib_es_port *mfib_es_find(struct mfib_bridge *bridge, ifindex_t port);
void mfib_es_sweep(struct mfib_bridge *bridge, bool all);
void mfib_es_adopt(void);

/* bridge_mdb.c */
/* Removes all entries if the device is another. Returns false if the kernel has no database. */
bool mfib_mdb_use(struct mfib_bridge *bridge, ifindex_t device);
void mfib_mdb_update(struct mfib_bridge *bridge);
void mfib_mdb_free(struct mfib_bridge *bridge);
void mfib_mdb_adopt(void);

#endif
