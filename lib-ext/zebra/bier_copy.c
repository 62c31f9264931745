// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zebra/bier_copy.h"

/* Returns 0 if there is none. */
static mpls_label_t label_for(const struct mvpn_bier_block *blocks, enum mvpn_bsl bsl, uint16_t id)
{
	const struct mvpn_bier_block *block = &blocks[bsl - 1];
	uint32_t set = (id - 1) / MVPN_BSL_BITS(bsl);

	if (set >= block->sets || !IS_MPLS_UNRESERVED_LABEL(block->label))
		return 0;
	return block->label + set <= MPLS_LABEL_MAX ? block->label + set : 0;
}

/* Where the next hop cannot take the packet, it is tunnelled to the BFER (RFC 8279 section 6.9). */
static const char *add_path(const struct mfib_bfr *bfer, enum mvpn_bsl bsl, unsigned int index,
			    struct mfib_copies *copies)
{
	const struct mfib_path *path = &mfib_endpoint_paths(bfer->endpoint)->path[index];
	const struct mfib_bfr_neighbor *neighbor = &bfer->neighbors[index];
	const struct mfib_path direct = { path->neighbor, .lsp = true };
	mpls_label_t label = label_for(neighbor->blocks, bsl, bfer->wanted.id);
	struct mfib_recipe recipe = { { .encap = MVPN_ENCAP_MPLS }, .count = 1 };
	bool tunnels = !label;

	recipe.labels[0] = label ?: label_for(bfer->wanted.blocks, bsl, bfer->wanted.id);
	if (!recipe.labels[0])
		return "neither it nor its next hop is known to have a BIER label for its set";
	if (tunnels && !path->lsp)
		return "its next hop is not known to have a BIER label for its set, and there is "
		       "no "
		       "LSP past that";
	recipe.copy.flags = MFIB_COPY_TREE | (tunnels || neighbor->by_lsp ? MFIB_COPY_BY_LSP : 0);
	recipe.copy.endpoint_version =
		mfib_address_pack(tunnels ? &bfer->wanted.prefix : &neighbor->prefix,
				  recipe.copy.endpoint);
	return mfib_copies_add_path(copies, &recipe, tunnels ? path : &direct);
}

const char *mfib_bfer_copies(const struct mfib_bfr *bfer, enum mvpn_bsl bsl,
			     struct mfib_copies *copies)
{
	const struct mfib_paths *paths = mfib_endpoint_paths(bfer->endpoint);
	uint32_t bit = (bfer->wanted.id - 1U) % MVPN_BSL_BITS(bsl) + 1;
	const char *error = paths->error;
	size_t first = copies->count;

	mfib_bfr_resolve(bfer);
	if (!bfer->holds_id)
		return bfer->wanted.id ? "another router has its BFR-id" : "it has no BFR-id";
	for (unsigned int i = 0; i < paths->count; i++)
		error = add_path(bfer, bsl, i, copies);
	if (copies->count == first)
		return error;

	for (size_t i = first; i < copies->count; i++) {
		struct mfib_draft *draft = &copies->drafts[i];

		draft->bier.bits.octets[MFIB_BIT_OCTET(bsl, bit)] = MFIB_BIT_VALUE(bit);
		for (size_t plane = i - first; plane < MFIB_PLANES; plane += copies->count - first)
			draft->copy.planes |= 1 << plane;
	}
	return NULL;
}

/* RFC 8556 section 4.1 */
static void impose(struct mfib_draft *draft, const struct mvpn_branch *branch, uint16_t bfir_id)
{
	int added = (int)(MFIB_BIER_SIZE(branch->bier.bsl) + sizeof(mpls_lse_t));
	struct mfib_copy *copy = &draft->copy;

	copy->encap = MVPN_ENCAP_BIER;
	copy->label = branch->label;
	copy->inner_label = branch->inner_label;
	copy->header_len += added;
	copy->mtu = MAX(copy->mtu - added, 0);
	draft->bier.start = MFIB_BIER_START;
	draft->bier.bsl = branch->bier.bsl << 4;
	draft->bier.proto = MFIB_BIER_UPSTREAM_LABEL;
	draft->bier.bfir_id = htons(bfir_id);
}

const char *mfib_bier_branch_copies(const struct mvpn_branch *branch, struct mfib_copies *copies)
{
	const struct mfib_bfr *bfer = mfib_bfr_find(branch->bier.sub_domain, &branch->endpoint);
	const struct mfib_bfr *own = mfib_bfr_find(branch->bier.sub_domain, NULL);
	size_t first = copies->count;
	const char *error;

	if (!own || !own->wanted.id)
		return "this router has no BFR-id in the sub-domain";
	if (!bfer || bfer->wanted.id != branch->bier.bfr_id)
		return "the sub-domain has no router with its prefix and BFR-id";
	error = mfib_bfer_copies(bfer, branch->bier.bsl, copies);
	for (size_t i = first; i < copies->count; i++)
		impose(&copies->drafts[i], branch, own->wanted.id);
	return error;
}

bool mfib_bier_branch_changed_since(const struct mvpn_branch *branch, uint64_t serial)
{
	uint8_t sub_domain = branch->bier.sub_domain;

	return mfib_bfr_changed(mfib_bfr_find(sub_domain, &branch->endpoint)) > serial ||
	       mfib_bfr_changed(mfib_bfr_find(sub_domain, NULL)) > serial;
}

static bool can_merge(const struct mfib_draft *draft)
{
	return draft->copy.planes && draft->copy.ifindex;
}

/* Compares what is sent, but for the bits. */
static int sent_cmp(const void *first, const void *second)
{
	const struct mfib_draft *a = first, *b = second;

	return numcmp(can_merge(a), can_merge(b)) ?: numcmp(a->copy.ifindex, b->copy.ifindex) ?:
	       numcmp(a->copy.label, b->copy.label) ?:
	       numcmp(a->copy.inner_label, b->copy.inner_label) ?:
	       memcmp(a->copy.header.labels, b->copy.header.labels, sizeof(a->copy.header.labels)) ?:
	       memcmp(a->copy.header.destination, b->copy.header.destination, ETH_ALEN) ?:
	       numcmp(a->bier.bsl, b->bier.bsl) ?: numcmp(a->bier.bfir_id, b->bier.bfir_id);
}

/* Makes a copy for each bit string that the drafts add up to in some plane. */
static void merge_group(const struct mfib_draft *drafts, size_t count, struct mfib_copies *merged)
{
	size_t first = merged->count;

	for (int plane = 0; plane < MFIB_PLANES; plane++) {
		struct mfib_draft sum = { drafts->copy, .bier = drafts->bier };
		size_t same = first;

		sum.bier.bits = (union mfib_bits){};
		sum.copy.planes = 0;
		for (size_t i = 0; i < count; i++) {
			if (!(drafts[i].copy.planes >> plane & 1))
				continue;
			sum.copy.planes = 1 << plane;
			for (int word = 0; word < MFIB_BIER_WORDS; word++)
				sum.bier.bits.words[word] |= drafts[i].bier.bits.words[word];
		}
		while (same < merged->count &&
		       memcmp(merged->drafts[same].bier.bits.words, sum.bier.bits.words,
			      sizeof(sum.bier.bits.words)) != 0)
			same++;
		if (same < merged->count)
			merged->drafts[same].copy.planes |= sum.copy.planes;
		else if (sum.copy.planes)
			mfib_copies_append(merged, &sum);
	}
}

void mfib_bier_merge(struct mfib_copies *copies)
{
	struct mfib_draft *drafts = copies->drafts;
	struct mfib_copies merged = {};
	size_t first = 0, end;

	while (first < copies->count && !can_merge(&drafts[first]))
		first++;
	if (first == copies->count)
		return;

	qsort(drafts, copies->count, sizeof(*drafts), sent_cmp);
	for (first = 0; !can_merge(&drafts[first]); first++)
		mfib_copies_append(&merged, &drafts[first]);
	for (; first < copies->count; first = end) {
		end = first + 1;
		while (end < copies->count && sent_cmp(&drafts[first], &drafts[end]) == 0)
			end++;
		merge_group(&drafts[first], end - first, &merged);
	}
	mfib_copies_clear(copies);
	*copies = merged;
}
