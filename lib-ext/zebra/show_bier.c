// SPDX-License-Identifier: GPL-2.0-or-later
/* show mvpn fib: BIER's routers and forwarding tables. */
#include <zebra.h>

#include "lib-ext/zebra/bier_copy.h"
#include "lib-ext/zebra/bift.h"
#include "lib-ext/zebra/show.h"

/* Why it gets nothing at one of the lengths that this router has labels for, or NULL. */
static const char *error_of(const struct mfib_bfr *bfr)
{
	const struct mfib_bfr *own = mfib_bfr_find(bfr->wanted.sub_domain, NULL);
	struct mfib_copies copies = {};
	const char *error = NULL;

	if (!own || bfr->own || !bfr->wanted.id)
		return NULL;
	for (int bsl = MVPN_BSL_64; bsl <= MVPN_BSL_256 && !error; bsl++) {
		if (own->wanted.blocks[bsl - 1].sets * MVPN_BSL_BITS(bsl) >= bfr->wanted.id)
			error = mfib_bfer_copies(bfr, bsl, &copies);
	}
	mfib_copies_clear(&copies);
	return error;
}

static json_object *describe_bfr(const struct mfib_bfr *bfr)
{
	json_object *entry = new_entry(bfr->stale, error_of(bfr));

	json_object_int_add(entry, "subDomain", bfr->wanted.sub_domain);
	add_address(entry, "prefix", &bfr->wanted.prefix);
	if (bfr->wanted.id)
		json_object_int_add(entry, "bfrId", bfr->wanted.id);
	if (bfr->own)
		json_object_boolean_true_add(entry, "local");
	return entry;
}

static void print_bfr(struct vty *vty, json_object *entry)
{
	print(vty, "    sub-domain ", entry, "subDomain");
	print(vty, " ", entry, "prefix");
	print(vty, " bfr-id ", entry, "bfrId");
	if (member(entry, "local"))
		vty_out(vty, ", this router");
	end_line(vty, entry);
}

static json_object *describe_hop(const struct mfib_bift *bift, const struct mfib_hop *hop)
{
	const struct mfib_copy *copy = &hop->copy;
	struct ipaddr prefix = mfib_address_unpack(copy->endpoint_version, copy->endpoint);
	json_object *entry = mfib_describe_path(&(struct mfib_draft){ *copy });
	json_object *ids = add_array(entry, "bfrIds");

	add_address(entry, "prefix", &prefix);
	for (uint32_t bit = 1; bit <= MVPN_BSL_BITS(bift->bsl); bit++) {
		if (mfib_bift_has_bit(bift, &hop->mask, bit))
			json_object_array_add(ids, json_object_new_int64(mfib_bift_id(bift, bit)));
	}
	if (copy->planes != MFIB_ALL_PLANES)
		json_object_int_add(entry, "sixteenths", __builtin_popcount(copy->planes));
	return entry;
}

/* The neighbors are read back from the kernel. */
static json_object *describe_bift(const struct mfib_bift *bift)
{
	struct mfib_termination_entry installed = mfib_incoming_read(&bift->incoming);
	json_object *entry = new_entry(mfib_bfr_find(bift->sub_domain, NULL)->stale, bift->error);
	struct mfib_run run = { installed.list };
	struct mfib_hops_chunk chunk;
	json_object *neighbors;

	json_object_int_add(entry, "subDomain", bift->sub_domain);
	json_object_int_add(entry, "bitStringLength", MVPN_BSL_BITS(bift->bsl));
	json_object_int_add(entry, "set", bift->set);
	json_object_int_add(entry, "label", bift->label);
	json_object_int_add(entry, "packets", (int64_t)installed.packets);
	json_object_int_add(entry, "bytes", (int64_t)installed.bytes);
	neighbors = add_array(entry, "neighbors");
	while (mfib_run_read(MFIB_BIFTS, &run, &chunk)) {
		for (uint32_t i = 0; i < chunk.count && chunk.hops[i].copy.ifindex; i++)
			json_object_array_add(neighbors, describe_hop(bift, &chunk.hops[i]));
	}
	return entry;
}

static void print_bift(struct vty *vty, json_object *entry)
{
	json_object *neighbors = member(entry, "neighbors");

	vty_out(vty, "    sub-domain %s length %s set %s, label %s, %s packets, %s bytes",
		text(entry, "subDomain"), text(entry, "bitStringLength"), text(entry, "set"),
		text(entry, "label"), text(entry, "packets"), text(entry, "bytes"));
	end_line(vty, entry);
	for (size_t i = 0; i < json_object_array_length(neighbors); i++) {
		json_object *neighbor = json_object_array_get_idx(neighbors, i);

		print(vty, "      bfr-ids ", neighbor, "bfrIds");
		print(vty, " to ", neighbor, "prefix");
		if (member(neighbor, "sixteenths"))
			vty_out(vty, ", for %s/16 of the flows", text(neighbor, "sixteenths"));
		vty_out(vty, "\n");
		mfib_print_path(vty, neighbor);
	}
}

void mfib_show_bier(struct output *output)
{
	struct mfib_bift *bift;
	struct mfib_bfr *bfr;

	begin_section(output, "bfrs", "BIER routers");
	frr_each (mfib_bfrs, &mfib_bfrs, bfr)
		add_entry(output, describe_bfr(bfr), print_bfr);
	end_section(output);

	begin_section(output, "bifts", "BIER forwarding tables");
	frr_each (mfib_bifts, &mfib_bifts, bift)
		add_entry(output, describe_bift(bift), print_bift);
	end_section(output);
}
