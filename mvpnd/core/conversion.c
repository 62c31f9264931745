// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The joins that stand for leaves further downstream (C-multicast draft section 2.5.3): one for
 * all stitches with the same flows and upstream region.
 */
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/convert.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, CONVERSION, "MVPN converted join");

/* The draft leaves the community open. Ours is experimental, with the flag in its lowest bit. */
#define DEFAULT_FLAG_TYPE 0x8f01
#define FLAG_OCTET	  (MVPN_COMMUNITY_SIZE - 1)

struct mvpn_conversion {
	struct mvpn_conversions_item item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_selector flows;
	const struct mvpn_region *region;
	struct mvpn_converted_head stitches;
	struct mvpn_advert *join;
};

static int conversion_cmp(const struct mvpn_conversion *a, const struct mvpn_conversion *b)
{
	return mvpn_selector_cmp(&a->flows, &b->flows)
		       ?: numcmp((uintptr_t)a->region, (uintptr_t)b->region);
}

DECLARE_RBTREE_UNIQ(mvpn_conversions, struct mvpn_conversion, item, conversion_cmp);
DECLARE_DLIST(mvpn_converted, struct mvpn_stitch, converted_item);

struct mvpn_community mvpn_converted_flag(const struct mvpn_router *router)
{
	uint16_t type = router->config.converted_flag ?: DEFAULT_FLAG_TYPE;

	return (struct mvpn_community){ MVPN_COMMUNITY_SIZE,
					{ type >> 8, type & UINT8_MAX, [FLAG_OCTET] = 1 } };
}

bool mvpn_is_converted(const struct mvpn_router *router, const struct mvpn_rib_path *route)
{
	struct mvpn_communities communities = route->attrs->communities;
	struct mvpn_community flag = mvpn_converted_flag(router);

	if (route->nlri.type == MVPN_ROUTE_SMET)
		return route->attrs->evpn.flags & MVPN_SMET_CONVERTED;
	for (size_t i = 0; i < communities.count; i++) {
		const struct mvpn_community *community = &communities.items[i];

		if (community->len == flag.len && !memcmp(community->val, flag.val, 2) &&
		    community->val[FLAG_OCTET] & 1)
			return true;
	}
	return false;
}

bool mvpn_converts_for(const struct mvpn_instance *instance, const struct ipaddr *router,
		       const struct mvpn_selector *flow)
{
	const struct mvpn_selector joins[] = { *flow,
					       { AFI_L2VPN, false, MVPN_ANY, flow->group },
					       { AFI_L2VPN } };
	bool converted = false;

	for (size_t i = 0; i < array_size(joins); i++) {
		const struct mvpn_rib_path *smet =
			mvpn_rib_find(instance, MVPN_ROUTE_SMET, &joins[i], router);

		if (smet && !mvpn_is_converted(instance->router, smet))
			return false;
		converted |= smet != NULL;
	}
	return converted;
}

/*
 * Where regions form a ring, converted joins could keep each other alive for good. So ours name the
 * aggregating routers that they are for, or else their sender. One that names nobody is for all.
 */
bool mvpn_converted_for_us(const struct mvpn_router *router, const struct mvpn_rib_path *join)
{
	struct mvpn_communities communities = join->attrs->communities;
	bool for_all = true;
	struct ipaddr named;

	for (size_t i = 0; i < communities.count; i++) {
		if (!mvpn_as_segmented_nexthop(&communities.items[i], &named))
			continue;
		if (ipaddr_is_same(&named, &router->address))
			return true;
		for_all = false;
	}
	return for_all;
}

static void name_aggregators(const struct mvpn_conversion *conversion, struct mvpn_draft *draft)
{
	const struct mvpn_stitch *stitch;

	frr_each (mvpn_converted_const, &conversion->stitches, stitch) {
		struct mvpn_community name = mvpn_segmented_nexthop(
			IS_IPADDR_NONE(&stitch->aggregator) ? &stitch->router->address
							    : &stitch->aggregator);

		if (!mvpn_communities_contain(draft->attrs.communities, &name))
			mvpn_draft_add(draft, name);
	}
}

/* Any version will do, as long as it is one that can ask for these flows. */
static uint8_t smet_flags(const struct mvpn_selector *flows)
{
	uint8_t sources = IS_IPADDR_V6(&flows->group) ? MVPN_SMET_V2 : MVPN_SMET_V3;

	return MVPN_SMET_CONVERTED | sources |
	       (IS_IPADDR_NONE(&flows->source) ? MVPN_SMET_EXCLUDE : 0);
}

static void advertise(struct mvpn_conversion *conversion, const struct mvpn_vpn_family *family)
{
	struct mvpn_instance *instance = conversion->instance;
	const struct mvpn_selector *flows = &conversion->flows;
	struct mvpn_route join = { .scope = mvpn_region_scope(conversion->region) };
	struct mvpn_draft draft;

	if (flows->afi == AFI_L2VPN) {
		join.nlri = mvpn_selector_nlri(flows, MVPN_ROUTE_SMET);
		join.nlri.rd = family->rd;
		join.nlri.ethernet_tag = instance->evi.ethernet_tag;
		join.nlri.originator = instance->router->address;
		mvpn_draft_init(&draft, &instance->router->address);
		mvpn_draft_add_all(&draft, family->export);
		draft.attrs.evpn.flags = smet_flags(flows);
	} else {
		join.nlri = mvpn_bidir_describe(instance, flows, &draft);
		mvpn_draft_add(&draft, mvpn_converted_flag(instance->router));
	}
	name_aggregators(conversion, &draft);
	join.attrs = draft.attrs;
	mvpn_advert_set_route(instance->router, &conversion->join, &join);
}

/* Then our own join, which goes into every region, says all that this one would. */
static bool has_local_state(const struct mvpn_conversion *conversion)
{
	const struct mvpn_flow *flow = mvpn_flow_lookup(conversion->instance, &conversion->flows);

	return flow && flow->receiving.join &&
	       !mvpn_smet_excludes(&conversion->flows, flow->smet.local);
}

static void conversion_run(struct mvpn_task *task)
{
	struct mvpn_conversion *conversion = container_of(task, struct mvpn_conversion, task);
	struct mvpn_instance *instance = conversion->instance;
	const struct mvpn_vpn_family *family =
		mvpn_instance_family(instance, conversion->flows.afi);
	bool used = mvpn_converted_count(&conversion->stitches);

	if (used && family && !has_local_state(conversion))
		advertise(conversion, family);
	else
		mvpn_advert_clear(instance->router, &conversion->join);
	if (used)
		return;
	mvpn_conversions_del(&instance->border.conversions, conversion);
	XFREE(MTYPE_CONVERSION, conversion);
}

void mvpn_conversion_enter(struct mvpn_stitch *stitch, const struct ipaddr *aggregator)
{
	struct mvpn_conversions_head *conversions = &stitch->instance->border.conversions;
	struct mvpn_conversion *conversion, like = {
		.task = mvpn_task(MVPN_STAGE_TERMINATION, conversion_run),
		.instance = stitch->instance,
		.flows = mvpn_selector_of(&stitch->nlri),
		.region = stitch->upstream,
	};

	conversion = mvpn_conversions_find(conversions, &like);
	if (!conversion) {
		conversion = mvpn_copy(MTYPE_CONVERSION, &like, sizeof(like));
		mvpn_converted_init(&conversion->stitches);
		mvpn_conversions_add(conversions, conversion);
	}
	if (conversion != stitch->conversion) {
		mvpn_conversion_leave(stitch);
		stitch->conversion = conversion;
		mvpn_converted_add_tail(&conversion->stitches, stitch);
	}
	stitch->aggregator = *aggregator;
	mvpn_queue(stitch->router, &conversion->task);
}

void mvpn_conversion_leave(struct mvpn_stitch *stitch)
{
	if (!stitch->conversion)
		return;
	mvpn_converted_del(&stitch->conversion->stitches, stitch);
	mvpn_queue(stitch->router, &stitch->conversion->task);
	stitch->conversion = NULL;
}

void mvpn_conversions_touch(struct mvpn_instance *instance, const struct mvpn_selector *flows)
{
	struct mvpn_conversions_head *conversions = &instance->border.conversions;
	struct mvpn_conversion key = { .flows = *flows }, *at;

	for (at = mvpn_conversions_find_gteq(conversions, &key);
	     at && !mvpn_selector_cmp(&at->flows, flows);
	     at = mvpn_conversions_next(conversions, at))
		mvpn_queue(instance->router, &at->task);
}
