// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zebra/bfr.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/neighbor.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, BFR, "MVPN BIER router");

#define MEMO_SIZE 64

/* Next hops that have been looked for: most routers are behind the same few. */
struct memo {
	unsigned int count;
	struct {
		const struct mfib_neighbor *nexthop;
		struct mfib_bfr_neighbor found;
	} entries[MEMO_SIZE];
};

int mfib_bfr_cmp(const struct mfib_bfr *a, const struct mfib_bfr *b)
{
	return numcmp(a->wanted.sub_domain, b->wanted.sub_domain) ?: numcmp(b->own, a->own) ?:
	       (a->own ? 0 : ipaddr_cmp(&a->wanted.prefix, &b->wanted.prefix));
}

static int id_cmp(const struct mfib_bfr *a, const struct mfib_bfr *b)
{
	return numcmp(a->wanted.sub_domain, b->wanted.sub_domain) ?:
	       numcmp(a->wanted.id, b->wanted.id) ?: mfib_bfr_cmp(a, b);
}
DECLARE_RBTREE_UNIQ(mfib_bfr_ids, struct mfib_bfr, id_item, id_cmp);

struct mfib_bfrs_head mfib_bfrs = INIT_RBTREE_UNIQ(mfib_bfrs);
static struct mfib_bfr_ids_head ids = INIT_RBTREE_UNIQ(ids); /* of the other routers */

/* Serial numbers. The first is 0 when a router has changed since. */
static uint64_t resolved, last_departure;

struct mfib_bfr *mfib_bfr_find(uint8_t sub_domain, const struct ipaddr *prefix)
{
	struct mfib_bfr key = { .wanted.sub_domain = sub_domain, .own = !prefix };

	if (prefix)
		key.wanted.prefix = *prefix;
	return mfib_bfrs_find(&mfib_bfrs, &key);
}

static struct mfib_bfr *within(struct mfib_bfr *bfr, uint8_t sub_domain, uint32_t last_id)
{
	return bfr && bfr->wanted.sub_domain == sub_domain && bfr->wanted.id <= last_id ? bfr
											: NULL;
}

struct mfib_bfr *mfib_bfr_first(uint8_t sub_domain, uint32_t first_id, uint32_t last_id)
{
	struct mfib_bfr key = { .wanted = { .sub_domain = sub_domain, .id = first_id },
				.own = true };

	return within(mfib_bfr_ids_find_gteq(&ids, &key), sub_domain, last_id);
}

struct mfib_bfr *mfib_bfr_next(struct mfib_bfr *bfr, uint32_t last_id)
{
	return within(mfib_bfr_ids_next(&ids, bfr), bfr->wanted.sub_domain, last_id);
}

static void doubt(void)
{
	resolved = 0;
	mfib_lists_changed();
}

static struct mfib_bfr_key key_of(const struct mfib_bfr *bfr)
{
	struct mfib_bfr_key key = { bfr->wanted.sub_domain };

	if (!bfr->own)
		key.prefix = mfib_address_of(&bfr->wanted.prefix);
	return key;
}

static void save(const struct mfib_bfr *bfr)
{
	const struct mvpn_bfr *wanted = &bfr->wanted;
	struct mfib_bfr_entry entry = { wanted->id, wanted->address_count,
					mfib_address_of(&wanted->prefix) };
	struct mfib_bfr_key key = key_of(bfr);
	const char *error;

	static_assert(sizeof(entry.blocks) == sizeof(wanted->blocks), "they are copied whole");
	memcpy(entry.blocks, wanted->blocks, sizeof(entry.blocks));
	for (int i = 0; i < wanted->address_count; i++)
		entry.addresses[i] = mfib_address_of(&wanted->addresses[i]);
	error = mfib_table_set(MFIB_BFRS, &key, &entry);
	if (error)
		mfib_fail(0, "BIER router %pIA will not outlast a restart of zebra: %s",
			  &wanted->prefix, error);
}

static void set_holds_id(struct mfib_bfr *bfr, bool holds_id)
{
	uint32_t context = MVPN_BIER_CONTEXT(bfr->wanted.sub_domain, bfr->wanted.id);
	struct mfib_address prefix = mfib_address_of(&bfr->wanted.prefix);
	const char *error = NULL;

	if (bfr->holds_id == holds_id)
		return;
	bfr->holds_id = holds_id;
	bfr->changed = mfib_serial();
	if (holds_id)
		error = mfib_table_set(MFIB_BFIRS, &context, &prefix);
	else
		mfib_table_delete(MFIB_BFIRS, &context);
	if (error)
		mfib_fail(0, "BIER router %pIA cannot send under a common label: %s",
			  &bfr->wanted.prefix, error);
}

static void give_up_id(struct mfib_bfr *bfr)
{
	set_holds_id(bfr, false);
	last_departure = mfib_serial();
}

static struct mfib_bfr *bfr_new(const struct mvpn_bfr *wanted, bool own)
{
	struct mfib_bfr *bfr = XCALLOC(MTYPE_BFR, sizeof(*bfr));

	bfr->wanted = *wanted;
	bfr->own = own;
	mfib_bfrs_add(&mfib_bfrs, bfr);
	if (!own) {
		mfib_bfr_ids_add(&ids, bfr);
		bfr->endpoint =
			mfib_endpoint_get(&(struct mfib_target){ MFIB_BY_ROUTE, wanted->prefix });
	}
	mfib_use_changed();
	return bfr;
}

void mfib_bfr_set(const struct mvpn_bfr *wanted, bool own)
{
	struct mfib_bfr *bfr = mfib_bfr_find(wanted->sub_domain, own ? NULL : &wanted->prefix);
	bool same = bfr && memcmp(&bfr->wanted, wanted, sizeof(*wanted)) == 0;

	if (!own && IS_IPADDR_NONE(&wanted->prefix)) {
		mfib_fail(0, "a BIER router is not installed: it has no prefix");
		return;
	}
	bfr = bfr ?: bfr_new(wanted, own);
	bfr->stale = false;
	doubt();
	if (same)
		return;

	mfib_trace("BIER sub-domain %u: %pIA has id %u", wanted->sub_domain, &wanted->prefix,
		   wanted->id);
	if (!own && bfr->wanted.id != wanted->id) {
		give_up_id(bfr);
		mfib_bfr_ids_del(&ids, bfr);
		bfr->wanted.id = wanted->id;
		mfib_bfr_ids_add(&ids, bfr);
	}
	bfr->wanted = *wanted;
	bfr->changed = mfib_serial();
	save(bfr);
}

static void bfr_free(struct mfib_bfr *bfr)
{
	struct mfib_bfr_key key = key_of(bfr);

	mfib_trace("BIER sub-domain %u: deleting %pIA", key.sub_domain, &bfr->wanted.prefix);
	mfib_table_delete(MFIB_BFRS, &key);
	give_up_id(bfr);
	if (!bfr->own)
		mfib_bfr_ids_del(&ids, bfr);
	mfib_bfrs_del(&mfib_bfrs, bfr);
	mfib_endpoint_put(&bfr->endpoint);
	XFREE(MTYPE_BFR, bfr->neighbors);
	XFREE(MTYPE_BFR, bfr);
	mfib_use_changed();
	doubt();
}

void mfib_bfr_delete(const struct mvpn_bfr *wanted, bool own)
{
	struct mfib_bfr *bfr = mfib_bfr_find(wanted->sub_domain, own ? NULL : &wanted->prefix);

	if (bfr)
		bfr_free(bfr);
}

/* Among those with the id of the first, one that mvpnd has confirmed goes before a stale one. */
static struct mfib_bfr *award_id(struct mfib_bfr *first)
{
	const struct mfib_bfr *own = mfib_bfr_find(first->wanted.sub_domain, NULL);
	struct mfib_bfr *winner = first, *last = first, *bfr;
	uint16_t id = first->wanted.id;

	for (bfr = first; bfr; bfr = mfib_bfr_next(bfr, id)) {
		if (winner->stale && !bfr->stale)
			winner = bfr;
		last = bfr;
	}
	if (!id || (own && own->wanted.id == id))
		winner = NULL;
	for (bfr = first; bfr; bfr = mfib_bfr_next(bfr, id)) {
		if (bfr != winner)
			set_holds_id(bfr, false);
	}
	if (winner)
		set_holds_id(winner, true);
	return last;
}

static bool has_address(const struct mvpn_bfr *bfr, const struct ipaddr *address)
{
	for (int i = 0; i < bfr->address_count; i++) {
		if (ipaddr_is_same(&bfr->addresses[i], address))
			return true;
	}
	return ipaddr_is_same(&bfr->prefix, address);
}

static bool lsp_ends_at(const struct mfib_bfr *bfr, const struct mfib_neighbor *nexthop)
{
	const struct mfib_paths *paths = mfib_endpoint_paths(bfr->endpoint);

	for (unsigned int i = 0; i < paths->count; i++) {
		if (paths->path[i].neighbor == nexthop)
			return paths->path[i].lsp && !paths->path[i].label_count;
	}
	return false;
}

static bool has_labels(const struct mvpn_bfr *bfr)
{
	for (int i = 0; i < MVPN_BSL_COUNT; i++) {
		if (bfr->blocks[i].sets)
			return true;
	}
	return false;
}

/* An address is better evidence than a route, and a confirmed router better than a stale one. */
static struct mfib_bfr_neighbor recognize(uint8_t sub_domain, const struct mfib_neighbor *nexthop)
{
	struct mfib_bfr_neighbor found = {};
	int best = 0;

	for (struct mfib_bfr *bfr = mfib_bfr_first(sub_domain, 0, UINT16_MAX); bfr;
	     bfr = mfib_bfr_next(bfr, UINT16_MAX)) {
		bool by_address = has_address(&bfr->wanted, &nexthop->address);
		int rank = 1 + by_address + 2 * !bfr->stale;

		if (rank <= best || !has_labels(&bfr->wanted) ||
		    !(by_address || lsp_ends_at(bfr, nexthop)))
			continue;
		best = rank;
		found.prefix = bfr->wanted.prefix;
		found.by_lsp = !by_address;
		memcpy(found.blocks, bfr->wanted.blocks, sizeof(found.blocks));
	}
	return found;
}

static const struct mfib_bfr_neighbor *recall(struct memo *memo, uint8_t sub_domain,
					      const struct mfib_neighbor *nexthop)
{
	for (unsigned int i = 0; i < memo->count; i++) {
		if (memo->entries[i].nexthop == nexthop)
			return &memo->entries[i].found;
	}
	memo->count %= MEMO_SIZE;
	memo->entries[memo->count].nexthop = nexthop;
	memo->entries[memo->count].found = recognize(sub_domain, nexthop);
	return &memo->entries[memo->count++].found;
}

static void find_neighbors(struct mfib_bfr *bfr, struct memo *memo)
{
	const struct mfib_paths *paths = mfib_endpoint_paths(bfr->endpoint);
	struct mfib_bfr_neighbor found[MFIB_PATHS_MAX];
	size_t size = paths->count * sizeof(*found);

	for (unsigned int i = 0; i < paths->count; i++)
		found[i] = *recall(memo, bfr->wanted.sub_domain, paths->path[i].neighbor);
	if (paths->count == bfr->neighbor_count &&
	    (!size || memcmp(found, bfr->neighbors, size) == 0))
		return;
	XFREE(MTYPE_BFR, bfr->neighbors);
	if (size)
		bfr->neighbors = memcpy(XMALLOC(MTYPE_BFR, size), found, size);
	bfr->neighbor_count = paths->count;
	bfr->changed = mfib_serial();
}

void mfib_bfrs_resolve(void)
{
	struct mfib_bfr *bfr;
	int sub_domain = -1;
	struct memo memo;

	memo.count = 0;
	for (bfr = mfib_bfr_ids_first(&ids); bfr; bfr = mfib_bfr_ids_next(&ids, bfr))
		bfr = award_id(bfr);
	frr_each (mfib_bfr_ids, &ids, bfr) {
		if (bfr->wanted.sub_domain != sub_domain)
			memo.count = 0;
		sub_domain = bfr->wanted.sub_domain;
		find_neighbors(bfr, &memo);
	}
	resolved = mfib_serial();
}

void mfib_bfr_resolve(const struct mfib_bfr *bfr)
{
	if (!resolved || mfib_endpoint_changed(bfr->endpoint) > resolved)
		mfib_bfrs_resolve();
}

uint64_t mfib_bfr_changed(const struct mfib_bfr *bfr)
{
	return bfr ? MAX(bfr->changed, mfib_endpoint_changed(bfr->endpoint)) : last_departure;
}

void mfib_bfrs_mark_stale(void)
{
	struct mfib_bfr *bfr;

	frr_each (mfib_bfrs, &mfib_bfrs, bfr)
		bfr->stale = true;
}

void mfib_bfrs_sweep(void)
{
	struct mfib_bfr *bfr;

	frr_each_safe (mfib_bfrs, &mfib_bfrs, bfr) {
		if (bfr->stale)
			bfr_free(bfr);
	}
}

static bool adopt_bfr(const void *table_key, const void *value)
{
	const struct mfib_bfr_key *key = table_key;
	const struct mfib_bfr_entry *entry = value;
	struct mvpn_bfr wanted = { key->sub_domain, entry->address_count, entry->id,
				   mfib_ipaddr_of(&entry->prefix) };

	memcpy(wanted.blocks, entry->blocks, sizeof(wanted.blocks));
	for (int i = 0; i < wanted.address_count; i++)
		wanted.addresses[i] = mfib_ipaddr_of(&entry->addresses[i]);
	bfr_new(&wanted, !key->prefix.version)->changed = mfib_serial();
	return true;
}

static bool is_known_bfir(const void *key, const void *value)
{
	uint32_t context = *(const uint32_t *)key;

	return mfib_bfr_first(context >> 16, context & UINT16_MAX, context & UINT16_MAX) != NULL;
}

void mfib_bfrs_adopt(void)
{
	mfib_table_filter(MFIB_BFRS, adopt_bfr);
	mfib_table_filter(MFIB_BFIRS, is_known_bfir);
}
