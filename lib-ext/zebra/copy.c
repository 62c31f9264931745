// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zebra/copy.h"
#include "lib-ext/zebra/neighbor.h"
#include "lib-ext/zebra/reserve.h"

/* Not the customer's (RFC 6513 section 12.4.2). */
#define OUTER_MPLS_TTL	255
#define OUTER_HOP_LIMIT 64

#define IPV6_HEADER_SIZE 40
#define SRH_TYPE	 4 /* RFC 8754 section 2 */

void mfib_copies_clear(struct mfib_copies *copies)
{
	XFREE(MTYPE_TMP, copies->drafts);
	copies->count = copies->room = 0;
}

/* It counts once the caller says so. */
static struct mfib_draft *next_draft(struct mfib_copies *copies, const struct mfib_recipe *recipe)
{
	struct mfib_draft *draft;

	if (copies->count == copies->room) {
		copies->room = 2 * copies->room + 1;
		copies->drafts = XREALLOC(MTYPE_TMP, copies->drafts, copies->room * sizeof(*draft));
	}
	draft = &copies->drafts[copies->count];
	*draft = (struct mfib_draft){ recipe->copy };
	draft->copy.header_len = MFIB_ETHERNET_SIZE;
	return draft;
}

static const char *add_mpls_header(struct mfib_copy *copy, const struct mfib_recipe *recipe,
				   const struct mfib_path *path)
{
	unsigned int above = path->label_count, count = above + recipe->count;

	if (!path->lsp)
		return "there is no LSP to it: it is not directly connected, and has no labelled "
		       "host route";
	if (count > MFIB_LABELS_MAX)
		return "it would need more than 12 labels";
	copy->header.ethertype = htons(ETH_P_MPLS_UC);
	for (unsigned int i = 0; i < count; i++)
		copy->header.labels[i] =
			mpls_lse_encode(i < above ? path->labels[i] : recipe->labels[i - above],
					OUTER_MPLS_TTL, 0, i + 1 == count);
	copy->transport_labels = above;
	copy->header_len += count * sizeof(mpls_lse_t);
	return NULL;
}

/* H.Encaps.Red (RFC 8986 section 5.2): the first SID is only in the destination address. */
static const char *add_srv6_header(struct mfib_draft *draft, const struct mfib_recipe *recipe)
{
	struct mfib_header *header = &draft->copy.header;
	unsigned int left = recipe->count - 1;

	header->ethertype = htons(ETH_P_IPV6);
	if (!recipe->count)
		return NULL;
	if (IN6_IS_ADDR_UNSPECIFIED(&mfib_srv6_source.address))
		return "there is no SRv6 source address; configure a locator or an encapsulation "
		       "source-address";
	header->ipv6.hop_limit = OUTER_HOP_LIMIT;
	memcpy(header->ipv6.source, &mfib_srv6_source.address, sizeof(header->ipv6.source));
	memcpy(header->ipv6.destination, &recipe->sids[0], sizeof(header->ipv6.destination));
	draft->copy.header_len += IPV6_HEADER_SIZE;
	if (!left)
		return NULL;

	header->ipv6.next_header = IPPROTO_ROUTING;
	header->ipv6.srh.len = 2 * left;
	header->ipv6.srh.type = SRH_TYPE;
	header->ipv6.srh.segments_left = left;
	header->ipv6.srh.last_entry = left - 1;
	for (unsigned int i = 0; i < left; i++)
		memcpy(draft->srh.sids[i], &recipe->sids[left - i], sizeof(struct in6_addr));
	draft->copy.header_len += sizeof(header->ipv6.srh) + left * sizeof(struct in6_addr);
	return NULL;
}

/* Returns NULL, or why the path cannot carry the copy. */
static const char *route(struct mfib_draft *draft, const struct mfib_recipe *recipe,
			 const struct mfib_path *path)
{
	const struct mfib_neighbor *neighbor = path->neighbor;
	struct mfib_copy *copy = &draft->copy;
	const char *error = copy->encap == MVPN_ENCAP_MPLS ? add_mpls_header(copy, recipe, path)
							   : add_srv6_header(draft, recipe);
	int mtu = (int)MIN(neighbor->mtu, (uint32_t)UINT16_MAX) -
		  (copy->header_len - MFIB_ETHERNET_SIZE);

	memcpy(copy->header.destination, &neighbor->mac, ETH_ALEN);
	memcpy(copy->header.source, &neighbor->own_mac, ETH_ALEN);
	copy->ifindex = neighbor->ifindex;
	copy->mtu = MAX(mtu, 0);
	copy->nexthop_version = mfib_address_pack(&neighbor->address, copy->nexthop);
	return error ?: mfib_neighbor_error(neighbor);
}

void mfib_copies_append(struct mfib_copies *copies, const struct mfib_draft *draft)
{
	*next_draft(copies, &(struct mfib_recipe){}) = *draft;
	copies->count++;
}

const char *mfib_copies_add_path(struct mfib_copies *copies, const struct mfib_recipe *recipe,
				 const struct mfib_path *path)
{
	const char *error = route(next_draft(copies, recipe), recipe, path);

	if (!error)
		copies->count++;
	return error;
}

const char *mfib_copies_add(struct mfib_copies *copies, const struct mfib_recipe *recipe)
{
	const struct mfib_paths *paths = mfib_endpoint_paths(recipe->via);
	const char *error = paths->error;
	size_t first = copies->count;

	for (unsigned int i = 0; i < paths->count; i++)
		error = mfib_copies_add_path(copies, recipe, &paths->path[i]);
	for (size_t i = first; i < copies->count; i++) {
		copies->drafts[i].copy.path = i - first;
		copies->drafts[i].copy.path_count = copies->count - first;
	}
	return copies->count > first ? NULL : error;
}

void mfib_copies_add_unresolved(struct mfib_copies *copies, const struct mfib_recipe *recipe)
{
	const struct mfib_paths *paths = mfib_endpoint_paths(recipe->via);
	struct mfib_copy *copy = &next_draft(copies, recipe)->copy;

	if (paths->count)
		copy->nexthop_version =
			mfib_address_pack(&paths->path[paths->count - 1].neighbor->address,
					  copy->nexthop);
	copies->count++;
}

static int room_of(const struct mfib_draft *draft)
{
	return draft->copy.header_len + (draft->copy.inner_label ? (int)sizeof(mpls_lse_t) : 0);
}

static int room_cmp(const void *a, const void *b)
{
	return room_of(a) - room_of(b);
}

const char *mfib_copies_write(struct mfib_copies *copies, struct mfib_run *run, uint32_t *srhs)
{
	const char *error = copies->count > MFIB_COPIES_MAX ? "it has too many branches" : NULL;
	struct mfib_run sids = { run->serial, run->instance };
	struct mfib_copies_chunk chunk = {};

	if (copies->count)
		qsort(copies->drafts, copies->count, sizeof(*copies->drafts), room_cmp);
	for (size_t i = 0; i < copies->count && !error; i++) {
		struct mfib_draft *draft = &copies->drafts[i];

		if (mfib_copy_has_rest(&draft->copy)) {
			draft->copy.sids = sids.chunks;
			error = mfib_run_append(MFIB_SIDS, &sids, &draft->srh);
		}
		chunk.copies[chunk.count++] = draft->copy;
		chunk.more = i + 1 < copies->count;
		if (chunk.count == MFIB_CHUNK_COPIES || !chunk.more) {
			error = error ?: mfib_run_append(MFIB_COPIES, run, &chunk);
			chunk.count = 0;
		}
	}
	*srhs = sids.chunks;
	return error;
}

void mfib_copies_retire(const struct mfib_run *run, uint32_t srhs)
{
	mfib_run_retire(MFIB_COPIES, run);
	mfib_run_retire(MFIB_SIDS, &(struct mfib_run){ run->serial, run->instance, srhs });
}

unsigned int mfib_copy_labels(const struct mfib_copy *copy, mpls_label_t labels[MFIB_LABELS_MAX])
{
	unsigned int count = 0;

	if (copy->encap == MVPN_ENCAP_MPLS && copy->ifindex)
		count = (copy->header_len - MFIB_ETHERNET_SIZE) / sizeof(mpls_lse_t) - 1;
	else if (copy->encap == MVPN_ENCAP_BIER)
		count = copy->transport_labels;
	for (unsigned int i = 0; i < count; i++)
		labels[i] = MPLS_LABEL_VALUE(ntohl(copy->header.labels[i]));
	return count;
}

static bool adds_ipv6(const struct mfib_copy *copy)
{
	return copy->encap == MVPN_ENCAP_SRV6 && copy->header_len > MFIB_ETHERNET_SIZE;
}

bool mfib_copy_has_rest(const struct mfib_copy *copy)
{
	if (copy->encap == MVPN_ENCAP_BIER)
		return copy->ifindex;
	return adds_ipv6(copy) && copy->header.ipv6.next_header == IPPROTO_ROUTING;
}

unsigned int mfib_draft_sids(const struct mfib_draft *draft, struct in6_addr sids[MFIB_SIDS_MAX])
{
	const struct mfib_header *header = &draft->copy.header;
	unsigned int left = header->ipv6.srh.segments_left;

	if (!adds_ipv6(&draft->copy))
		return 0;
	memcpy(&sids[0], header->ipv6.destination, sizeof(*sids));
	for (unsigned int i = 0; i < left; i++)
		memcpy(&sids[left - i], draft->srh.sids[i], sizeof(*sids));
	return left + 1;
}

struct mfib_endpoint *mfib_copy_adopt(const struct mfib_copy *copy)
{
	struct mfib_target target = { MFIB_BY_ROUTE,
				      mfib_address_unpack(copy->endpoint_version, copy->endpoint) };
	struct mfib_endpoint *endpoint;

	/* The BIFTs lend the paths of BIER. */
	if (copy->encap == MVPN_ENCAP_BIER)
		return NULL;
	if (adds_ipv6(copy)) {
		target.address = mfib_address_unpack(6, copy->header.ipv6.destination);
		if (IN6_IS_ADDR_UNSPECIFIED(&mfib_srv6_source.address))
			memcpy(&mfib_srv6_source.address, copy->header.ipv6.source,
			       sizeof(struct in6_addr));
	}
	if (copy->via_label)
		target = (struct mfib_target){ MFIB_BY_LABEL, .label = copy->via_label };
	/* A configured next hop needs nothing that zebra has yet to learn. */
	if (copy->flags & MFIB_COPY_PINNED || copy->encap == MVPN_ENCAP_VXLAN)
		return NULL;
	endpoint = mfib_endpoint_get(&target);
	mfib_endpoint_inherit(endpoint, copy);
	return endpoint;
}
