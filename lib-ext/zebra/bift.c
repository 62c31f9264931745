// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/jhash.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/bier_copy.h"
#include "lib-ext/zebra/bift.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, BIFT, "MVPN BIER forwarding table");

#define WATCH_SECONDS 2
#define QUIET_SECONDS 30

struct mfib_bifts_head mfib_bifts = INIT_RBTREE_UNIQ(mfib_bifts);
static struct event *watch_timer;

int mfib_bift_cmp(const struct mfib_bift *a, const struct mfib_bift *b)
{
	return numcmp(a->sub_domain, b->sub_domain) ?: numcmp(a->bsl, b->bsl) ?: numcmp(a->set, b->set);
}

uint32_t mfib_bift_id(const struct mfib_bift *bift, uint32_t bit)
{
	return bift->set * MVPN_BSL_BITS(bift->bsl) + bit;
}

static uint32_t last_id(const struct mfib_bift *bift)
{
	return mfib_bift_id(bift, MVPN_BSL_BITS(bift->bsl));
}

static struct mfib_bfr *first_bfer(const struct mfib_bift *bift)
{
	return mfib_bfr_first(bift->sub_domain, mfib_bift_id(bift, 1), last_id(bift));
}

bool mfib_bift_has_bit(const struct mfib_bift *bift, const union mfib_bits *bits, uint32_t bit)
{
	return bits->octets[MFIB_BIT_OCTET(bift->bsl, bit)] & MFIB_BIT_VALUE(bit);
}

/* The neighbors, and last the null one of RFC 8279 section 6.5. */
static void draft_hops(const struct mfib_bift *bift, uint32_t own_bit, struct mfib_copies *copies)
{
	struct mfib_draft nowhere = { .copy.planes = MFIB_ALL_PLANES };

	for (struct mfib_bfr *bfr = first_bfer(bift); bfr; bfr = mfib_bfr_next(bfr, last_id(bift)))
		mfib_bfer_copies(bfr, bift->bsl, copies);
	mfib_bier_merge(copies);

	if (own_bit)
		nowhere.bier.bits.octets[MFIB_BIT_OCTET(bift->bsl, own_bit)] =
			MFIB_BIT_VALUE(own_bit);
	for (int word = 0; word < MFIB_BIER_WORDS; word++) {
		for (size_t i = 0; i < copies->count; i++)
			nowhere.bier.bits.words[word] |= copies->drafts[i].bier.bits.words[word];
		nowhere.bier.bits.words[word] = ~nowhere.bier.bits.words[word];
	}
	mfib_copies_append(copies, &nowhere);
}

static const char *write_hops(const struct mfib_bift *bift, uint32_t own_bit, struct mfib_run *run)
{
	struct mfib_hops_chunk chunk = {};
	struct mfib_copies copies = {};
	const char *error = NULL;

	draft_hops(bift, own_bit, &copies);
	for (size_t i = 0; i < copies.count && !error; i++) {
		chunk.hops[chunk.count++] =
			(struct mfib_hop){ copies.drafts[i].bier.bits, copies.drafts[i].copy };
		chunk.more = i + 1 < copies.count;
		if (chunk.count == MFIB_CHUNK_HOPS || !chunk.more) {
			error = mfib_run_append(MFIB_BIFTS, run, &chunk);
			chunk.count = 0;
		}
	}
	mfib_copies_clear(&copies);
	return error;
}

/* If this fails, packets keep to the table as it was. */
static const char *install(struct mfib_bift *bift, const struct mvpn_bfr *own)
{
	struct mfib_tunnel_key key = { MVPN_ENCAP_MPLS, { bift->label } };
	struct mfib_run run = { mfib_serial() };
	struct mfib_termination_entry entry = {
		.list = run.serial,
		.flags = MFIB_BIFT,
		.bift = { bift->sub_domain, bift->bsl, bift->set },
	};
	const char *error;

	if (!IS_MPLS_UNRESERVED_LABEL(bift->label))
		return "a block has a label that is reserved or has more than 20 bits";
	if (own->id >= mfib_bift_id(bift, 1) && own->id <= last_id(bift))
		entry.bift.own_bit = own->id - mfib_bift_id(bift, 0);
	entry.bift.seed = jhash(own->prefix.ip.addrbytes, mvpn_address_len(&own->prefix), 0);

	error = mfib_incoming_claim(&bift->incoming, &key) ?: write_hops(bift, entry.bift.own_bit, &run) ?:
		mfib_incoming_install(&bift->incoming, &key, &entry);
	mfib_run_retire(MFIB_BIFTS, error ? &run : &bift->run);
	if (!error)
		bift->run = run;
	return error;
}

/* Returns whether its error has changed. */
static bool update(struct mfib_bift *bift, const struct mfib_bfr *own)
{
	const char *error = install(bift, &own->wanted);
	bool changed = strcmp(error ?: "", bift->error ?: "") != 0;

	mfib_trace("BIER label %u: %s", bift->label, error ?: "installed");
	XFREE(MTYPE_BIFT, bift->error);
	if (error)
		bift->error = XSTRDUP(MTYPE_BIFT, error);
	return changed;
}

static void answer(uint8_t sub_domain)
{
	struct mvpn_fib_record record = { MVPN_FIB_SUB_DOMAIN, .sub_domain = { sub_domain } };
	struct mfib_bift *bift =
		mfib_bifts_find_gteq(&mfib_bifts, &(struct mfib_bift){ .sub_domain = sub_domain });

	for (; bift && bift->sub_domain == sub_domain && !record.sub_domain.error;
	     bift = mfib_bifts_next(&mfib_bifts, bift))
		record.sub_domain.error = bift->error;
	mfib_notify(&record);
}

static bool is_wanted(const struct mfib_bift *bift, const struct mfib_bfr *own)
{
	const struct mvpn_bier_block *block = own ? &own->wanted.blocks[bift->bsl - 1] : NULL;

	return block && bift->set < block->sets && bift->label == block->label + bift->set;
}

static void retry(struct mfib_incoming *incoming)
{
	struct mfib_bift *bift = container_of(incoming, struct mfib_bift, incoming);
	const struct mfib_bfr *own = mfib_bfr_find(bift->sub_domain, NULL);

	if (is_wanted(bift, own) && update(bift, own) && !own->stale)
		answer(bift->sub_domain);
}

static void describe(const struct mfib_incoming *incoming, char *name, size_t size)
{
	const struct mfib_bift *bift = container_of(incoming, const struct mfib_bift, incoming);

	snprintf(name, size, "BIER sub-domain %u, length %u, set %u", bift->sub_domain,
		 MVPN_BSL_BITS(bift->bsl), bift->set);
}

/* RFC 8296 section 2.1.2 wants these logged. */
static void watch_drops(struct event *event)
{
	struct mvpn_drop_counters counters = mfib_instance_drops(0);
	uint64_t total =
		counters.drops[MVPN_DROP_BIER_HEADER] + counters.drops[MVPN_DROP_BIER_PAYLOAD];
	static uint64_t logged;

	event_add_timer(zrouter.master, watch_drops, NULL,
			total > logged ? QUIET_SECONDS : WATCH_SECONDS, &watch_timer);
	if (total > logged)
		zlog_warn("MVPN: discarded %" PRIu64
			  " BIER packets for their nibble, version, length or next protocol",
			  total - logged);
	logged = total;
}

static struct mfib_bift *bift_get(const struct mfib_bift *key)
{
	struct mfib_bift *bift = mfib_bifts_find(&mfib_bifts, key);

	if (bift)
		return bift;
	bift = XMALLOC(MTYPE_BIFT, sizeof(*bift));
	*bift = *key;
	bift->incoming.describe = describe;
	bift->incoming.retry = retry;
	mfib_bifts_add(&mfib_bifts, bift);
	event_add_timer(zrouter.master, watch_drops, NULL, WATCH_SECONDS, &watch_timer);
	return bift;
}

static void bift_free(struct mfib_bift *bift)
{
	mfib_incoming_release(&bift->incoming);
	mfib_run_retire(MFIB_BIFTS, &bift->run);
	mfib_bifts_del(&mfib_bifts, bift);
	XFREE(MTYPE_BIFT, bift->error);
	XFREE(MTYPE_BIFT, bift);
	if (!mfib_bifts_count(&mfib_bifts))
		event_cancel(&watch_timer);
}

static bool needs_update(const struct mfib_bift *bift, const struct mfib_bfr *own)
{
	uint64_t changed = MAX(mfib_bfr_changed(own), mfib_bfr_changed(NULL));

	for (struct mfib_bfr *bfr = first_bfer(bift); bfr; bfr = mfib_bfr_next(bfr, last_id(bift)))
		changed = MAX(changed, mfib_bfr_changed(bfr));
	return changed > bift->run.serial;
}

/* Returns whether an error has changed. */
static bool update_sub_domain(const struct mfib_bfr *own)
{
	struct mfib_bift key = { .sub_domain = own->wanted.sub_domain };
	bool changed = false;

	for (key.bsl = MVPN_BSL_64; key.bsl <= MVPN_BSL_256; key.bsl++) {
		const struct mvpn_bier_block *block = &own->wanted.blocks[key.bsl - 1];

		for (key.set = 0; key.set < block->sets; key.set++) {
			struct mfib_bift *bift;

			key.label = block->label + key.set;
			bift = bift_get(&key);
			if (needs_update(bift, own))
				changed |= update(bift, own);
		}
	}
	return changed;
}

/* Labels are given up first, since a block may move onto them. */
void mfib_bifts_update(void)
{
	struct mfib_bift *bift;
	struct mfib_bfr *bfr;

	frr_each_safe (mfib_bifts, &mfib_bifts, bift) {
		if (!is_wanted(bift, mfib_bfr_find(bift->sub_domain, NULL)))
			bift_free(bift);
	}
	mfib_bfrs_resolve();
	frr_each (mfib_bfrs, &mfib_bfrs, bfr) {
		if (bfr->own && update_sub_domain(bfr) && !bfr->stale)
			answer(bfr->wanted.sub_domain);
	}
}

void mfib_sub_domain_set(const struct mvpn_bfr *own)
{
	mfib_bfr_set(own, true);
	mfib_bifts_update();
	answer(own->sub_domain);
}

/* The labels of a hop reach the router that it names. */
static void lend_lsp(const struct mfib_bift *bift, const struct mfib_hop *hop)
{
	struct ipaddr prefix = mfib_address_unpack(hop->copy.endpoint_version, hop->copy.endpoint);
	struct mfib_bfr *bfr = mfib_bfr_find(bift->sub_domain, &prefix);

	if (bfr && hop->copy.flags & MFIB_COPY_BY_LSP)
		mfib_endpoint_inherit(bfr->endpoint, &hop->copy);
}

/* Of the BFERs behind it, we know only the next hop. */
static void lend_nexthop(const struct mfib_bift *bift, const struct mfib_hop *hop)
{
	struct mfib_copy unlabelled = hop->copy;

	unlabelled.encap = MVPN_ENCAP_BIER;
	unlabelled.transport_labels = 0;
	for (struct mfib_bfr *bfr = first_bfer(bift); bfr;
	     bfr = mfib_bfr_next(bfr, last_id(bift))) {
		if (mfib_bift_has_bit(bift, &hop->mask, bfr->wanted.id - mfib_bift_id(bift, 0)))
			mfib_endpoint_inherit(bfr->endpoint, &unlabelled);
	}
}

static void lend_paths(void (*lend)(const struct mfib_bift *bift, const struct mfib_hop *hop))
{
	struct mfib_hops_chunk chunk;
	struct mfib_bift *bift;

	frr_each (mfib_bifts, &mfib_bifts, bift) {
		bift->run.chunks = 0;
		while (mfib_run_read(MFIB_BIFTS, &bift->run, &chunk)) {
			for (uint32_t i = 0; i < chunk.count; i++)
				lend(bift, &chunk.hops[i]);
		}
	}
}

static bool adopt_bift(const void *table_key, const void *value)
{
	const struct mfib_termination_entry *entry = value;
	const struct mfib_tunnel_key *key = table_key;
	struct mfib_bift wanted = { .sub_domain = entry->bift.sub_domain,
				    .bsl = entry->bift.bsl,
				    .set = entry->bift.set,
				    .label = key->value[0],
				    .run.serial = entry->list };

	if (!(entry->flags & MFIB_BIFT))
		return true;
	if (mfib_bifts_find(&mfib_bifts, &wanted))
		return false;
	mfib_incoming_adopt(&bift_get(&wanted)->incoming, key);
	mfib_serial_keep(entry->list);
	return true;
}

void mfib_bifts_adopt(void)
{
	struct mfib_bift *bift;

	mfib_table_filter(MFIB_TUNNELS, adopt_bift);
	lend_paths(lend_lsp);
	lend_paths(lend_nexthop);
	frr_each (mfib_bifts, &mfib_bifts, bift) {
		struct mfib_tunnel_key key = bift->incoming.key;

		mfib_incoming_claim(&bift->incoming, &key);
	}
}
