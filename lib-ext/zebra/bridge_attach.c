// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/typesafe.h"
#include "zebra/zebra_ns.h"

#include "lib-ext/zebra/bridge_attach.h"
#include "lib-ext/zebra/kernel.h"

DEFINE_MTYPE_STATIC(MFIB, ATTACHMENT, "MVPN bridge attachment");

PREDECL_RBTREE_UNIQ(attachments);

/* The one under MFIB_HOOK_NOTES stands for the interface as a whole. */
struct attachment {
	struct attachments_item item;
	struct mfib_attachment_key key;
	struct mfib_attachment_entry entry;
	bool claimed;
	/* MFIB_NEEDS_ flags: claimed in this round, perhaps there, and known to be current */
	uint8_t needs, has, sure;
};

static int attachment_cmp(const struct attachment *a, const struct attachment *b)
{
	return numcmp(a->key.ifindex, b->key.ifindex) ?: numcmp(a->key.vlan, b->key.vlan);
}
DECLARE_RBTREE_UNIQ(attachments, struct attachment, item, attachment_cmp);

static struct attachments_head attachments = INIT_RBTREE_UNIQ(attachments);

static const struct {
	uint8_t need;
	enum mfib_program program;
} filters[] = { { MFIB_NEEDS_IN, MFIB_BRIDGE_IN }, { MFIB_NEEDS_OUT, MFIB_BRIDGE_OUT } };

static struct attachment *attachment_find(uint32_t ifindex, uint32_t vlan)
{
	return attachments_find(&attachments, &(struct attachment){ .key = { ifindex, vlan } });
}

static struct attachment *attachment_get(uint32_t ifindex, uint32_t vlan)
{
	struct attachment *attachment = attachment_find(ifindex, vlan);

	if (!attachment) {
		attachment = XCALLOC(MTYPE_ATTACHMENT, sizeof(*attachment));
		attachment->key = (struct mfib_attachment_key){ ifindex, vlan };
		attachments_add(&attachments, attachment);
	}
	return attachment;
}

static const char *save(struct attachment *attachment, struct mfib_attachment_entry entry)
{
	const char *error = NULL;

	if (memcmp(&entry, &attachment->entry, sizeof(entry)) != 0)
		error = mfib_table_set(MFIB_ATTACHMENTS, &attachment->key, &entry);
	if (!error)
		attachment->entry = entry;
	return error;
}

void mfib_attach_begin(void)
{
	struct attachment *attachment;

	frr_each (attachments, &attachments, attachment) {
		attachment->claimed = false;
		attachment->needs = 0;
	}
}

static const char *provide(struct attachment *hook, unsigned int needs,
			   const struct mfib_bridge_link *link)
{
	ifindex_t ifindex = (ifindex_t)hook->key.ifindex;
	struct mfib_attachment_entry notes = hook->entry;
	int result = 0;

	for (size_t i = 0; i < array_size(filters) && !result; i++) {
		bool made_qdisc = false;

		if (!(needs & ~hook->sure & filters[i].need))
			continue;
		result = mfib_filter_attach(filters[i].program, ifindex, &made_qdisc);
		notes.made_qdisc |= made_qdisc;
		hook->has |= filters[i].need;
		hook->sure |= result ? 0 : filters[i].need;
	}
	/* The link was read before the round, so only the first to need it may go by that. */
	if (!result && needs & ~hook->needs & MFIB_NEEDS_ROUTER && link && link->automatic_router) {
		result = mfib_bridge_link_set_router(ifindex, true);
		notes.set_router = true;
	}
	hook->claimed = true;
	hook->needs |= needs;
	return save(hook, notes) ?: result ? safe_strerror(-result) : NULL;
}

const char *mfib_attach(struct mfib_attachment_key key, uint16_t instance, enum mfib_side side,
			unsigned int needs, const struct mfib_bridge_link *link)
{
	struct attachment *attachment = attachment_get(key.ifindex, key.vlan);

	attachment->claimed = true;
	return save(attachment, (struct mfib_attachment_entry){ instance, side })
		       ?: provide(attachment_get(key.ifindex, MFIB_HOOK_NOTES), needs, link);
}

static void withdraw(struct attachment *hook)
{
	ifindex_t ifindex = (ifindex_t)hook->key.ifindex;
	struct mfib_attachment_entry notes = hook->entry;

	for (size_t i = 0; i < array_size(filters); i++) {
		if (!(hook->has & ~hook->needs & filters[i].need))
			continue;
		hook->has &= ~filters[i].need;
		hook->sure &= ~filters[i].need;
		mfib_filter_detach(filters[i].program, ifindex, notes.made_qdisc && !hook->has);
	}
	notes.made_qdisc &= hook->has != 0;
	if (notes.set_router && !(hook->needs & MFIB_NEEDS_ROUTER)) {
		mfib_bridge_link_set_router(ifindex, false);
		notes.set_router = false;
	}
	save(hook, notes);
}

void mfib_attach_end(void)
{
	struct attachment *attachment;

	frr_each_safe (attachments, &attachments, attachment) {
		if (attachment->key.vlan == MFIB_HOOK_NOTES)
			withdraw(attachment);
		if (attachment->claimed)
			continue;
		mfib_table_delete(MFIB_ATTACHMENTS, &attachment->key);
		attachments_del(&attachments, attachment);
		XFREE(MTYPE_ATTACHMENT, attachment);
	}
}

uint16_t mfib_attached(ifindex_t ifindex, uint32_t vlan)
{
	const struct attachment *attachment = attachment_find(ifindex, vlan);

	return attachment && attachment->claimed ? attachment->entry.instance : 0;
}

bool mfib_attach_doubt(ifindex_t ifindex)
{
	struct attachment *hook = attachment_find(ifindex, MFIB_HOOK_NOTES);

	if (hook)
		hook->sure = 0;
	if (ifindex)
		return hook;
	frr_each (attachments, &attachments, hook)
		hook->sure = 0;
	return attachments_count(&attachments);
}

static bool adopt_attachment(const void *table_key, const void *value)
{
	const struct mfib_attachment_key *key = table_key;
	struct attachment *attachment = attachment_get(key->ifindex, key->vlan);

	attachment->entry = *(const struct mfib_attachment_entry *)value;
	attachment->claimed = true;
	return true;
}

static int find_filters(struct interface *ifp, void *arg)
{
	for (size_t i = 0; i < array_size(filters); i++) {
		if (mfib_filter_find(filters[i].program, ifp->ifindex))
			attachment_get(ifp->ifindex, MFIB_HOOK_NOTES)->has |= filters[i].need;
	}
	return NS_WALK_CONTINUE;
}

void mfib_attach_adopt(void)
{
	if (mfib_kernel_is_open())
		mfib_table_filter(MFIB_ATTACHMENTS, adopt_attachment);
	zebra_ns_ifp_walk(zebra_ns_lookup(NS_DEFAULT), find_filters, NULL);
}

void mfib_attach_finish(void)
{
	struct attachment *attachment;

	while ((attachment = attachments_pop(&attachments)))
		XFREE(MTYPE_ATTACHMENT, attachment);
}
