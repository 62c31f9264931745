// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/darr.h"

#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/flow.h"
#include "mvpnd/core/join.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/sparse.h"
#include "mvpnd/core/targets.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, PATH, "MVPN received path");
DEFINE_MTYPE_STATIC(MVPN_CORE, IMPORT, "MVPN imported path");
DEFINE_MTYPE_STATIC(MVPN_CORE, IMPORT_KEY, "MVPN import key");

enum key_kind {
	KEY_TARGET,	/* an import route target */
	KEY_NO_TARGET,	/* the global table without import targets (RFC 7716 section 2.2) */
	KEY_OWN_TARGET, /* the C-multicast Import RT (RFC 6514 section 7) */
	KEY_RD,
	KEY_ANY_AS, /* the number of an import target that FRR's EVPN has derived */
};

struct import_key {
	struct mvpn_import_keys_item item;
	uint8_t kind, afi;
	uint32_t ethernet_tag;
	struct mvpn_community value;
	struct mvpn_instance *instance;
};

static int key_value_cmp(const struct import_key *a, const struct import_key *b)
{
	int order = numcmp(a->kind, b->kind) ?: numcmp(a->afi, b->afi);

	order = order ?: numcmp(a->ethernet_tag, b->ethernet_tag);
	return order ?: memcmp(&a->value, &b->value, sizeof(a->value));
}

static int key_cmp(const struct import_key *a, const struct import_key *b)
{
	return key_value_cmp(a, b) ?: numcmp((uintptr_t)a->instance, (uintptr_t)b->instance);
}

DECLARE_RBTREE_UNIQ(mvpn_import_keys, struct import_key, item, key_cmp);

static int path_cmp(const struct mvpn_rib_path *a, const struct mvpn_rib_path *b)
{
	return numcmp(a->id, b->id) ?: memcmp(&a->nlri, &b->nlri, sizeof(a->nlri));
}

static uint32_t path_hash(const struct mvpn_rib_path *path)
{
	return jhash(&path->nlri, sizeof(path->nlri), (uint32_t)path->id);
}

DECLARE_HASH(mvpn_paths, struct mvpn_rib_path, item, path_cmp, path_hash);

static struct import_key rd_key(afi_t afi, const struct mvpn_rd *rd)
{
	struct import_key key = { .kind = KEY_RD, .afi = afi };

	memcpy(key.value.val, rd, sizeof(*rd));
	return key;
}

/* False unless the target has a 2-octet AS. */
static bool forget_as(struct mvpn_community *target)
{
	if (target->len != MVPN_COMMUNITY_SIZE || target->val[0] != 0)
		return false;
	target->val[2] = target->val[3] = 0;
	return true;
}

bool mvpn_evi_imports(const struct mvpn_instance *instance, const struct mvpn_community *target)
{
	struct mvpn_communities import = instance->family[0].import;
	struct mvpn_community number = *target, own;

	if (!instance->evi.vtep.any_as || !forget_as(&number))
		return mvpn_communities_contain(import, target);
	for (size_t i = 0; i < import.count; i++) {
		own = import.items[i];
		if (forget_as(&own) && memcmp(&own, &number, sizeof(own)) == 0)
			return true;
	}
	return false;
}

/* Queues whatever reads such a route. */
static void import_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri)
{
	struct mvpn_selector selector = mvpn_selector_of(nlri);

	mvpn_joins_route_changed(instance, nlri);
	mvpn_stitches_route_changed(instance, nlri);
	mvpn_sparse_route_changed(instance, nlri);
	if (nlri->afi == AFI_L2VPN && nlri->type > MVPN_ROUTE_INTER_AS_IPMSI) {
		mvpn_evi_route_changed(instance, nlri);
		return;
	}
	switch (nlri->type) {
	case MVPN_ROUTE_INTRA_AS_IPMSI:
	case MVPN_ROUTE_INTER_AS_IPMSI:
		mvpn_queue(instance->router, &instance->members_task);
		break;
	case MVPN_ROUTE_SPMSI:
		mvpn_flows_touch(instance, &selector);
		break;
	case MVPN_ROUTE_LEAF:
		mvpn_selective_touch(instance, &selector);
		break;
	case MVPN_ROUTE_SHARED_JOIN:
		selector.source = MVPN_ANY;
		mvpn_selective_touch(instance, &selector);
		mvpn_flow_touch(instance, &MVPN_ANY, &nlri->group);
		break;
	default:
		mvpn_flow_touch(instance, &nlri->source, &nlri->group);
	}
}

static void import_by_key(struct mvpn_rib *rib, struct mvpn_rib_path *path,
			  const struct import_key *like)
{
	struct import_key *key = mvpn_import_keys_find_gteq(&rib->keys, like);

	for (; key && !key_value_cmp(key, like); key = mvpn_import_keys_next(&rib->keys, key)) {
		struct mvpn_import import = { .path = path, .instance = key->instance };

		if (mvpn_imports_find(&key->instance->imports, &import))
			continue;
		if (key->afi == AFI_L2VPN && key->kind != KEY_RD &&
		    !mvpn_evi_takes(key->instance, path))
			continue;
		import.next = path->imports;
		path->imports = mvpn_copy(MTYPE_IMPORT, &import, sizeof(import));
		mvpn_imports_add(&key->instance->imports, path->imports);
	}
}

/* Returns how many route targets the path has. */
static size_t import_by_targets(struct mvpn_rib *rib, struct mvpn_rib_path *path,
				enum key_kind kind)
{
	struct mvpn_communities communities = path->attrs->communities;
	struct import_key key = { .kind = kind,
				  .afi = path->nlri.afi,
				  .ethernet_tag = path->nlri.ethernet_tag };
	size_t targets = 0;

	for (size_t i = 0; i < communities.count; i++) {
		if (!mvpn_is_route_target(&communities.items[i]))
			continue;
		key.value = communities.items[i];
		if (kind != KEY_ANY_AS || forget_as(&key.value))
			import_by_key(rib, path, &key);
		targets++;
	}
	return targets;
}

static void import_untargeted(struct mvpn_rib *rib, struct mvpn_rib_path *path)
{
	struct import_key key = { .kind = KEY_NO_TARGET, .afi = path->nlri.afi };

	if (import_by_targets(rib, path, KEY_TARGET) == 0)
		import_by_key(rib, path, &key);
	else if (path->nlri.afi == AFI_L2VPN)
		import_by_targets(rib, path, KEY_ANY_AS);
}

/* RFC 6514 section 12.1: the target names this router, and the key's RD the instance. */
static void import_leaf(struct mvpn_router *router, struct mvpn_rib_path *path)
{
	struct import_key key = rd_key(path->nlri.afi, &path->nlri.rd);
	struct mvpn_community target = mvpn_address_target(&router->address, 0);

	key.ethernet_tag = path->nlri.ethernet_tag;
	if (path->nlri.key_type == MVPN_ROUTE_SPMSI &&
	    ipaddr_is_same(&path->nlri.originator, &router->address) &&
	    mvpn_communities_contain(path->attrs->communities, &target))
		import_by_key(&router->rib, path, &key);
}

/* Adds the imports that the path should have and has not. */
static void path_import(struct mvpn_router *router, struct mvpn_rib_path *path)
{
	const struct mvpn_nlri *nlri = &path->nlri;

	if (IS_IPADDR_NONE(&router->address))
		return;
	switch (nlri->type) {
	case MVPN_ROUTE_INTRA_AS_IPMSI:
	case MVPN_ROUTE_INTER_AS_IPMSI:
	case MVPN_ROUTE_SPMSI:
		if (!ipaddr_is_same(&nlri->originator, &router->address))
			import_untargeted(&router->rib, path);
		break;
	case MVPN_ROUTE_LEAF:
		import_leaf(router, path);
		mvpn_stitches_answer_changed(router, path, true);
		break;
	case MVPN_ROUTE_SMET: { /* RFC 9251 section 9.1.1 */
		struct mvpn_selector flows = mvpn_selector_of(nlri);

		if (mvpn_evi_can_join(&flows))
			import_untargeted(&router->rib, path);
		break;
	}
	case MVPN_ROUTE_SOURCE_ACTIVE: /* RFC 6514 sections 4.5 and 13.2 */
		if (mvpn_is_unicast(&nlri->source) && mvpn_is_routed_group(&nlri->group) &&
		    !mvpn_is_ssm(&nlri->group))
			import_untargeted(&router->rib, path);
		break;
	case MVPN_ROUTE_SHARED_JOIN: /* C-multicast draft section 2.1.1, or else as below */
		if (nlri->source_as == 0 && mvpn_is_routed_group(&nlri->group))
			import_untargeted(&router->rib, path);
		fallthrough;
	case MVPN_ROUTE_SOURCE_JOIN: /* RFC 6514 section 11.3 */
		if (mvpn_is_unicast(&nlri->source) && mvpn_is_routed_group(&nlri->group))
			import_by_targets(&router->rib, path, KEY_OWN_TARGET);
		break;
	default:
		break;
	}
}

static void path_touch(const struct mvpn_rib_path *path)
{
	for (const struct mvpn_import *import = path->imports; import; import = import->next)
		import_changed(import->instance, &path->nlri);
}

/* Takes the path out of the instances that have changed their keys, or out of all. */
static void path_unimport(struct mvpn_rib_path *path, bool all)
{
	struct mvpn_import **link = &path->imports, *import;

	while ((import = *link)) {
		if (!all && !import->instance->reimport) {
			link = &import->next;
			continue;
		}
		*link = import->next;
		import_changed(import->instance, &path->nlri);
		mvpn_imports_del(&import->instance->imports, import);
		XFREE(MTYPE_IMPORT, import);
	}
}

static void reimport(struct mvpn_task *task)
{
	struct mvpn_router *router = container_of(task, struct mvpn_router, rib.import_task);
	struct mvpn_instance *instance;
	struct mvpn_rib_path *path;

	frr_each (mvpn_paths, &router->rib.paths, path) {
		path_unimport(path, false);
		path_import(router, path);
		for (struct mvpn_import *import = path->imports; import; import = import->next)
			if (import->instance->reimport)
				import_changed(import->instance, &path->nlri);
	}
	frr_each (mvpn_instances, &router->instances, instance)
		instance->reimport = false;
	mvpn_targets_update(router);
}

void mvpn_rib_init(struct mvpn_rib *rib)
{
	mvpn_paths_init(&rib->paths);
	rib->neighbors = (struct mvpn_neighbors_head){};
	mvpn_import_keys_init(&rib->keys);
	rib->import_task = mvpn_task(MVPN_STAGE_IMPORT, reimport);
}

void mvpn_rib_fini(struct mvpn_rib *rib)
{
	mvpn_paths_fini(&rib->paths);
	mvpn_import_keys_fini(&rib->keys);
	darr_free(rib->targets);
}

size_t mvpn_rib_count(const struct mvpn_rib *rib)
{
	return mvpn_paths_count(&rib->paths);
}

void mvpn_rib_set(struct mvpn_router *router, const struct mvpn_path *received)
{
	struct mvpn_rib_path key = { .nlri = received->nlri, .id = received->id };
	struct mvpn_rib_path *path = mvpn_paths_find(&router->rib.paths, &key);
	const struct mvpn_neighbor *old_neighbor;
	const struct mvpn_attrs *old;
	bool changed;

	if (!path) {
		path = mvpn_copy(MTYPE_PATH, &key, sizeof(key));
		mvpn_paths_add(&router->rib.paths, path);
	}
	old = path->attrs;
	path->attrs = mvpn_attrs_hold(&router->attrs, &received->attrs);
	old_neighbor = path->neighbor;
	path->neighbor = mvpn_neighbor_hold(&router->rib.neighbors, received);
	changed = path->attrs != old || path->neighbor != old_neighbor;
	if (changed) {
		mvpn_bier_count_path(router, path, true);
		mvpn_bier_count_path(router,
				     &(struct mvpn_rib_path){ .nlri = path->nlri,
							      .attrs = old,
							      .neighbor = old_neighbor },
				     false);
		path_unimport(path, true);
		path_import(router, path);
	}
	if (changed || path->best != received->best || path->stale) {
		path_touch(path);
		mvpn_transit_path_set(router, path);
		mvpn_es_path_set(router, path);
	}
	path->best = received->best;
	path->stale = false;
	mvpn_attrs_release(&router->attrs, old);
	mvpn_neighbor_release(&router->rib.neighbors, old_neighbor);
}

static void path_free(struct mvpn_router *router, struct mvpn_rib_path *path)
{
	mvpn_es_path_delete(router, path);
	mvpn_bier_count_path(router, path, false);
	path_unimport(path, true);
	mvpn_transit_path_delete(router, path);
	if (path->nlri.type == MVPN_ROUTE_LEAF)
		mvpn_stitches_answer_changed(router, path, false);
	mvpn_paths_del(&router->rib.paths, path);
	mvpn_neighbor_release(&router->rib.neighbors, path->neighbor);
	mvpn_attrs_release(&router->attrs, path->attrs);
	XFREE(MTYPE_PATH, path);
}

void mvpn_rib_delete(struct mvpn_router *router, const struct mvpn_path *received)
{
	struct mvpn_rib_path key = { .nlri = received->nlri, .id = received->id };
	struct mvpn_rib_path *path = mvpn_paths_find(&router->rib.paths, &key);

	if (path)
		path_free(router, path);
}

void mvpn_rib_mark(struct mvpn_router *router)
{
	struct mvpn_rib_path *path;

	frr_each (mvpn_paths, &router->rib.paths, path)
		path->stale = true;
}

void mvpn_rib_sweep(struct mvpn_router *router)
{
	struct mvpn_rib_path *path;

	frr_each_safe (mvpn_paths, &router->rib.paths, path)
		if (path->stale)
			path_free(router, path);
}

void mvpn_rib_each(struct mvpn_router *router,
		   void (*visit)(struct mvpn_router *router, const struct mvpn_rib_path *path))
{
	struct mvpn_rib_path *path;

	frr_each (mvpn_paths, &router->rib.paths, path)
		visit(router, path);
}

static void key_set(struct mvpn_instance *instance, struct import_key like, bool present)
{
	struct mvpn_import_keys_head *keys = &instance->router->rib.keys;
	struct import_key *key;

	like.instance = instance;
	like.ethernet_tag = instance->evi.ethernet_tag;
	key = mvpn_import_keys_find(keys, &like);
	if (present && !key) {
		mvpn_import_keys_add(keys, mvpn_copy(MTYPE_IMPORT_KEY, &like, sizeof(like)));
	} else if (!present && key) {
		mvpn_import_keys_del(keys, key);
		XFREE(MTYPE_IMPORT_KEY, key);
	}
}

static void keys_set(struct mvpn_instance *instance, bool present)
{
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		const struct mvpn_vpn_family *family = &instance->family[i];
		struct import_key key = { .kind = KEY_NO_TARGET,
					  .afi = mvpn_instance_afi(instance, i) };

		if (!family->has_rd)
			continue;
		if (instance->global && family->import.count == 0)
			key_set(instance, key, present);
		for (size_t t = 0; t < family->import.count; t++) {
			key.value = family->import.items[t];
			key.kind = instance->evi.vtep.any_as && forget_as(&key.value) ? KEY_ANY_AS
										      : KEY_TARGET;
			key_set(instance, key, present);
		}
		key.kind = KEY_OWN_TARGET;
		key.value = instance->own_target;
		key_set(instance, key, present);
		key_set(instance, rd_key(key.afi, &family->rd), present);
	}
	mvpn_rib_touch_imports(instance);
}

void mvpn_rib_touch_imports(struct mvpn_instance *instance)
{
	instance->reimport = true;
	mvpn_queue(instance->router, &instance->router->rib.import_task);
}

void mvpn_rib_leave(struct mvpn_instance *instance)
{
	keys_set(instance, false);
}

void mvpn_rib_enter(struct mvpn_instance *instance)
{
	keys_set(instance, true);
}

struct mvpn_instance *mvpn_rib_instance_with_rd(struct mvpn_router *router, afi_t afi,
						const struct mvpn_rd *rd)
{
	struct import_key like = rd_key(afi, rd);
	struct import_key *key = mvpn_import_keys_find_gteq(&router->rib.keys, &like);

	return key && !key_value_cmp(key, &like) ? key->instance : NULL;
}

struct mvpn_instance *mvpn_rib_rd_owner(const struct mvpn_instance *instance,
					const struct mvpn_rd *rd)
{
	struct mvpn_import_keys_head *keys = &instance->router->rib.keys;

	for (int i = 0; i < (mvpn_is_evi(instance) ? 1 : MVPN_FAMILIES); i++) {
		struct import_key like = rd_key(mvpn_instance_afi(instance, i), rd), *key;

		like.ethernet_tag = instance->evi.ethernet_tag;
		key = mvpn_import_keys_find_gteq(keys, &like);
		if (key && !key_value_cmp(key, &like) && key->instance != instance)
			return key->instance;
	}
	return NULL;
}
