// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/jhash.h"

#include "mvpnd/core/attrs.h"
#include "mvpnd/core/memory.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, ATTRS, "MVPN route attributes");
DEFINE_MTYPE_STATIC(MVPN_CORE, TARGETS, "MVPN route targets");

struct stored_attrs {
	struct mvpn_attrs_store_item item;
	uint32_t users;
	struct mvpn_attrs attrs;
	uint8_t data[]; /* the communities, the tunnel identifier, the PE labels */
};

static size_t communities_size(struct mvpn_communities communities)
{
	return communities.count * sizeof(*communities.items);
}

static bool same_bytes(const void *a, const void *b, size_t len)
{
	return len == 0 || memcmp(a, b, len) == 0;
}

static bool same_communities(struct mvpn_communities a, struct mvpn_communities b)
{
	return a.count == b.count && same_bytes(a.items, b.items, communities_size(a));
}

static bool same_pmsi(const struct mvpn_pmsi *a, const struct mvpn_pmsi *b)
{
	return a->flags == b->flags && a->type == b->type && a->label_field == b->label_field &&
	       a->id_len == b->id_len && same_bytes(a->id, b->id, a->id_len);
}

static int stored_differ(const struct stored_attrs *stored_a, const struct stored_attrs *stored_b)
{
	const struct mvpn_attrs *a = &stored_a->attrs, *b = &stored_b->attrs;

	return !ipaddr_is_same(&a->nexthop, &b->nexthop) || a->has_pmsi != b->has_pmsi ||
	       a->has_service != b->has_service || !same_pmsi(&a->pmsi, &b->pmsi) ||
	       !same_bytes(&a->service, &b->service, sizeof(a->service)) ||
	       !same_bytes(&a->evpn, &b->evpn, sizeof(a->evpn)) ||
	       a->pe_labels.len != b->pe_labels.len ||
	       !same_bytes(a->pe_labels.octets, b->pe_labels.octets, a->pe_labels.len) ||
	       !same_communities(a->communities, b->communities);
}

static uint32_t stored_hash(const struct stored_attrs *stored)
{
	const struct mvpn_attrs *attrs = &stored->attrs;
	uint32_t hash = attrs->pmsi.label_field;

	hash = jhash(attrs->nexthop.ip.addrbytes, mvpn_address_len(&attrs->nexthop), hash);
	hash = jhash(attrs->pmsi.id, attrs->pmsi.id_len, hash);
	hash = jhash(&attrs->service.sid, sizeof(attrs->service.sid), hash);
	return jhash(attrs->communities.items, communities_size(attrs->communities), hash);
}

DECLARE_HASH(mvpn_attrs_store, struct stored_attrs, item, stored_differ, stored_hash);

void mvpn_attrs_store_open(struct mvpn_attrs_store_head *store)
{
	mvpn_attrs_store_init(store);
}

void mvpn_attrs_store_close(struct mvpn_attrs_store_head *store)
{
	mvpn_attrs_store_fini(store);
}

static struct stored_attrs *stored_new(const struct mvpn_attrs *attrs)
{
	size_t size = communities_size(attrs->communities);
	struct stored_attrs *stored;

	stored = XCALLOC(MTYPE_ATTRS,
			 sizeof(*stored) + size + attrs->pmsi.id_len + attrs->pe_labels.len);
	stored->attrs = *attrs;
	stored->attrs.communities.items = (const struct mvpn_community *)stored->data;
	stored->attrs.pmsi.id = stored->data + size;
	if (size)
		memcpy(stored->data, attrs->communities.items, size);
	if (attrs->pmsi.id_len)
		memcpy(stored->data + size, attrs->pmsi.id, attrs->pmsi.id_len);
	size += attrs->pmsi.id_len;
	stored->attrs.pe_labels.octets = stored->data + size;
	if (attrs->pe_labels.len)
		memcpy(stored->data + size, attrs->pe_labels.octets, attrs->pe_labels.len);
	return stored;
}

const struct mvpn_attrs *mvpn_attrs_hold(struct mvpn_attrs_store_head *store,
					 const struct mvpn_attrs *attrs)
{
	struct stored_attrs key = { .attrs = *attrs }, *stored;

	if (!attrs->has_pmsi)
		memset(&key.attrs.pmsi, 0, sizeof(key.attrs.pmsi));
	if (!attrs->has_service)
		memset(&key.attrs.service, 0, sizeof(key.attrs.service));
	stored = mvpn_attrs_store_find(store, &key);
	if (!stored) {
		stored = stored_new(&key.attrs);
		mvpn_attrs_store_add(store, stored);
	}
	stored->users++;
	return &stored->attrs;
}

void mvpn_attrs_release(struct mvpn_attrs_store_head *store, const struct mvpn_attrs *attrs)
{
	struct stored_attrs *stored;

	if (!attrs)
		return;
	stored = container_of((struct mvpn_attrs *)attrs, struct stored_attrs, attrs);
	if (--stored->users == 0) {
		mvpn_attrs_store_del(store, stored);
		XFREE(MTYPE_ATTRS, stored);
	}
}

void mvpn_draft_init(struct mvpn_draft *draft, const struct ipaddr *nexthop)
{
	draft->attrs = (struct mvpn_attrs){
		.nexthop = *nexthop,
		.pmsi.id = draft->tunnel_id,
		.communities.items = draft->communities,
	};
}

void mvpn_draft_add(struct mvpn_draft *draft, struct mvpn_community community)
{
	if (draft->attrs.communities.count < array_size(draft->communities))
		draft->communities[draft->attrs.communities.count++] = community;
}

void mvpn_draft_add_all(struct mvpn_draft *draft, struct mvpn_communities communities)
{
	for (size_t i = 0; i < communities.count; i++)
		mvpn_draft_add(draft, communities.items[i]);
}

bool mvpn_communities_assign(struct mvpn_communities *to, struct mvpn_communities from)
{
	void *old = (void *)to->items;

	from.count = MIN(from.count, (size_t)MVPN_TARGETS_MAX);
	if (same_communities(*to, from))
		return false;
	to->items = mvpn_copy(MTYPE_TARGETS, from.items, communities_size(from));
	to->count = from.count;
	XFREE(MTYPE_TARGETS, old);
	return true;
}

bool mvpn_family_assign(struct mvpn_vpn_family *to, const struct mvpn_vpn_family *from)
{
	struct mvpn_rd rd = from->has_rd ? from->rd : (struct mvpn_rd){};
	bool changed = to->has_rd != from->has_rd || !same_bytes(&to->rd, &rd, sizeof(rd));

	to->has_rd = from->has_rd;
	to->rd = rd;
	changed |= mvpn_communities_assign(&to->import, from->import);
	changed |= mvpn_communities_assign(&to->export, from->export);
	return changed;
}

void mvpn_family_clear(struct mvpn_vpn_family *family)
{
	mvpn_family_assign(family, &(struct mvpn_vpn_family){});
}
