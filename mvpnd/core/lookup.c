// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/lookup.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, LOOKUP, "MVPN group lookup");

struct mvpn_lookup {
	struct mvpn_lookups_item item;
	struct mvpn_instance *instance;
	struct mvpn_fib_lookup entry; /* as zebra has it */
	struct mvpn_claims_head claims;
};

static int lookup_cmp(const struct mvpn_lookup *a, const struct mvpn_lookup *b)
{
	int order = numcmp(a->entry.context, b->entry.context);

	order = order ?: ipaddr_cmp(&a->entry.group, &b->entry.group);
	return order ?: ipaddr_cmp(&a->entry.source, &b->entry.source);
}

DECLARE_RBTREE_UNIQ(mvpn_lookups, struct mvpn_lookup, item, lookup_cmp);
DECLARE_DLIST(mvpn_claims, struct mvpn_claim_part, item);

static void send_lookup(const struct mvpn_lookup *lookup, enum mvpn_fib_kind kind)
{
	mvpn_to_fib(lookup->instance->router,
		    &(struct mvpn_fib_record){ kind, .lookup = lookup->entry });
}

static void settle(struct mvpn_lookup *lookup)
{
	const struct mvpn_claim_part *first = mvpn_claims_first(&lookup->claims);

	if (!first) {
		send_lookup(lookup, MVPN_FIB_LOOKUP_DELETE);
		mvpn_lookups_del(&lookup->instance->border.lookups, lookup);
		XFREE(MTYPE_LOOKUP, lookup);
	} else if (first->list != lookup->entry.list) {
		lookup->entry.list = first->list;
		send_lookup(lookup, MVPN_FIB_LOOKUP_SET);
	}
}

static void part_clear(struct mvpn_claim_part *part)
{
	struct mvpn_lookup *lookup = part->lookup;

	if (!lookup)
		return;
	part->lookup = NULL;
	mvpn_claims_del(&lookup->claims, part);
	settle(lookup);
}

static void part_set(struct mvpn_claim_part *part, const struct mvpn_lookup *like, uint32_t list)
{
	struct mvpn_lookups_head *lookups = &like->instance->border.lookups;
	struct mvpn_lookup *lookup = mvpn_lookups_find(lookups, like);

	if (!lookup) {
		lookup = mvpn_copy(MTYPE_LOOKUP, like, sizeof(*like));
		mvpn_claims_init(&lookup->claims);
		mvpn_lookups_add(lookups, lookup);
	}
	if (part->lookup != lookup) {
		part_clear(part);
		part->lookup = lookup;
		mvpn_claims_add_tail(&lookup->claims, part);
	}
	part->list = list;
	settle(lookup);
}

void mvpn_claim_set(struct mvpn_claim *claim, struct mvpn_instance *instance, uint32_t context,
		    const struct mvpn_nlri *route, uint32_t list)
{
	struct mvpn_lookup like = { .instance = instance, .entry = { instance->number, context } };

	if (!context || !list) {
		mvpn_claim_clear(claim);
		return;
	}
	if (!IS_IPADDR_NONE(&route->group)) {
		like.entry.source = route->source;
		like.entry.group = route->group;
	} else if (route->afi != AFI_L2VPN) {
		like.entry.group.ipa_type = route->afi == AFI_IP ? IPADDR_V4 : IPADDR_V6;
	} else if (route->type == MVPN_ROUTE_SPMSI) {
		like.entry.group.ipa_type = IPADDR_V6;
		part_set(&claim->parts[1], &like, list);
		like.entry.group.ipa_type = IPADDR_V4;
	}
	part_set(&claim->parts[0], &like, list);
}

void mvpn_claim_clear(struct mvpn_claim *claim)
{
	for (int i = 0; i < MVPN_FAMILIES; i++)
		part_clear(&claim->parts[i]);
}

void mvpn_lookups_replay(struct mvpn_instance *instance)
{
	struct mvpn_lookup *lookup;

	frr_each (mvpn_lookups, &instance->border.lookups, lookup)
		send_lookup(lookup, MVPN_FIB_LOOKUP_SET);
}
