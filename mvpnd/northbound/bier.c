// SPDX-License-Identifier: GPL-2.0-or-later
/* Checks the BIER configuration, and gives it to the core. */
#include <zebra.h>

#include "mvpnd/daemon.h"
#include "mvpnd/northbound/bier.h"
#include "mvpnd/northbound/read.h"

struct check {
	const struct lyd_node *entry;
	struct mvpn_bfr bfr;
	char *reason;
	size_t size;
};

static bool is_own(const struct lyd_node *entry)
{
	return strmatch(entry->schema->name, "sub-domain");
}

static uint32_t number_in(const struct lyd_node *parent, const char *name)
{
	return strtoul(mvpn_child_value(parent, name) ?: "0", NULL, 10);
}

/* 0 if the leaf is absent. */
static uint8_t bsl_in(const struct lyd_node *parent, const char *name)
{
	for (uint8_t bsl = MVPN_BSL_64; bsl <= MVPN_BSL_COUNT; bsl++)
		if (MVPN_BSL_BITS(bsl) == number_in(parent, name))
			return bsl;
	return 0;
}

static struct ipaddr address_of(const char *text)
{
	struct ipaddr address = mvpn_read_address(text);

	return mvpn_address(&address);
}

static struct mvpn_bfr read_bfr(const struct lyd_node *entry)
{
	struct mvpn_bfr bfr = {
		.sub_domain = number_in(entry, is_own(entry) ? "id" : "sub-domain"),
		.id = number_in(entry, "bfr-id"),
		.prefix = address_of(mvpn_child_value(entry, "prefix")),
	};

	mvpn_each_child (entry, "label-block", block)
		bfr.blocks[bsl_in(block, "bsl") - 1] =
			(struct mvpn_bier_block){ number_in(block, "label"),
						  number_in(block, "sets") ?: 1 };
	mvpn_each_child (entry, "address", address)
		if (bfr.address_count < MVPN_BFR_ADDRESSES_MAX)
			bfr.addresses[bfr.address_count++] = address_of(lyd_get_value(address));
	return bfr;
}

static bool PRINTFRR(2, 3) refuse(const struct check *check, const char *format, ...)
{
	char message[BUFSIZ];
	va_list args;

	va_start(args, format);
	vsnprintfrr(message, sizeof(message), format, args);
	va_end(args);
	snprintfrr(check->reason, check->size, "bier sub-domain %u%s%s: %s", check->bfr.sub_domain,
		   is_own(check->entry) ? "" : " bfr ",
		   is_own(check->entry) ? "" : mvpn_child_value(check->entry, "prefix"), message);
	return false;
}

static bool overlap(const struct mvpn_bier_block *a, const struct mvpn_bier_block *b)
{
	return a->sets && b->sets && a->label < b->label + b->sets && b->label < a->label + a->sets;
}

/* other is the same router, in this sub-domain or another. */
static bool check_overlap(const struct check *check, const struct mvpn_bfr *other)
{
	for (int ours = 0; ours < MVPN_BSL_COUNT; ours++)
		for (int theirs = 0; theirs < MVPN_BSL_COUNT; theirs++)
			if ((ours != theirs || other->sub_domain != check->bfr.sub_domain) &&
			    overlap(&check->bfr.blocks[ours], &other->blocks[theirs]))
				return refuse(check,
					      "the labels of bsl %u overlap those of sub-domain %u "
					      "bsl %u; each set takes one label",
					      MVPN_BSL_BITS(ours + 1), other->sub_domain,
					      MVPN_BSL_BITS(theirs + 1));
	return true;
}

static bool check_blocks(const struct check *check)
{
	for (int i = 0; i < MVPN_BSL_COUNT; i++) {
		const struct mvpn_bier_block *block = &check->bfr.blocks[i];
		unsigned int bits = MVPN_BSL_BITS(i + 1), id = check->bfr.id;

		if (block->sets && block->label + block->sets - 1 > MPLS_LABEL_MAX)
			return refuse(check, "the %u labels from %u end beyond %u", block->sets,
				      block->label, MPLS_LABEL_MAX);
		if (block->sets && id > block->sets * bits)
			return refuse(check, "bfr-id %u needs %u sets at bsl %u", id,
				      (id + bits - 1) / bits, bits);
	}
	return true;
}

static bool check_own(const struct check *check)
{
	uint8_t ingress = bsl_in(check->entry, "ingress-bsl");

	if (!mvpn_child(check->entry, "label-block"))
		return refuse(check, "this router needs labels to receive under; add "
				     "\"bsl 256 label LABEL\"");
	if (ingress && !check->bfr.blocks[ingress - 1].sets)
		return refuse(check, "ingress-bsl %u needs \"bsl %u label LABEL\"",
			      MVPN_BSL_BITS(ingress), MVPN_BSL_BITS(ingress));
	mvpn_each_child (lyd_parent(check->entry), "sub-domain", entry) {
		struct mvpn_bfr other = read_bfr(entry);

		if (!check_overlap(check, &other))
			return false;
	}
	return true;
}

static bool check_other(const struct check *check)
{
	const struct mvpn_bfr *bfr = &check->bfr;

	if (mvpn_child_count(check->entry, "address") > MVPN_BFR_ADDRESSES_MAX)
		return refuse(check, "a BFR has at most %d addresses", MVPN_BFR_ADDRESSES_MAX);
	for (int i = 0; i < bfr->address_count; i++)
		if (!mvpn_is_unicast(&bfr->addresses[i]))
			return refuse(check, "address %pIA is not unicast", &bfr->addresses[i]);
	return check_overlap(check, bfr);
}

/* Only for an id that changes, or each commit would compare every pair of BFRs. */
bool mvpn_check_bfr_id_unused(const struct lyd_node *entry, char *reason, size_t size)
{
	const struct check check = { entry, read_bfr(entry), reason, size };

	mvpn_each_child (lyd_parent(entry), "bfr", other)
		if (check.bfr.id && other != entry && number_in(other, "bfr-id") == check.bfr.id &&
		    number_in(other, "sub-domain") == check.bfr.sub_domain)
			return refuse(&check, "bfr-id %u is already that of %s", check.bfr.id,
				      mvpn_child_value(other, "prefix"));
	return true;
}

bool mvpn_check_bier(const struct lyd_node *node, char *reason, size_t size)
{
	struct check check = { node, .reason = reason, .size = size };

	if (!lyd_parent(node) || !strmatch(lyd_parent(node)->schema->name, "bier"))
		return true;
	check.bfr = read_bfr(node);
	if (mvpn_child(node, "prefix") && !mvpn_is_unicast(&check.bfr.prefix))
		return refuse(&check, "the prefix %pIA is not a unicast address",
			      &check.bfr.prefix);
	return check_blocks(&check) && (is_own(node) ? check_own(&check) : check_other(&check));
}

void mvpn_bier_apply(struct nb_cb_apply_finish_args *args)
{
	struct mvpn_bfr bfr = read_bfr(args->dnode);

	if (is_own(args->dnode))
		mvpn_sub_domain_configure(mvpnd_router, &bfr, bsl_in(args->dnode, "ingress-bsl"));
	else
		mvpn_bier_router_configure(mvpnd_router, &bfr);
	mvpnd_wake();
}

int mvpn_bier_destroy(struct nb_cb_destroy_args *args)
{
	struct mvpn_bfr bfr = read_bfr(args->dnode);

	if (args->event != NB_EV_APPLY)
		return NB_OK;
	if (is_own(args->dnode))
		mvpn_sub_domain_remove(mvpnd_router, bfr.sub_domain);
	else
		mvpn_bier_router_remove(mvpnd_router, &bfr);
	mvpnd_wake();
	return NB_OK;
}

int mvpn_bfr_id_modify(struct nb_cb_modify_args *args)
{
	if (args->event == NB_EV_VALIDATE &&
	    !mvpn_check_bfr_id_unused(lyd_parent(args->dnode), args->errmsg, args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}
