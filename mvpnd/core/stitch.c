// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/convert.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, STITCH, "MVPN stitch");
DEFINE_MTYPE_STATIC(MVPN_CORE, STITCH_ANSWER, "MVPN stitch's Leaf A-D route");

struct answer {
	struct mvpn_stitch_answers_item item;
	const struct mvpn_rib_path *path;
};

static int answer_cmp(const struct answer *a, const struct answer *b)
{
	return ipaddr_cmp(&a->path->nlri.leaf, &b->path->nlri.leaf)
		       ?: numcmp(a->path->id, b->path->id);
}

DECLARE_RBTREE_UNIQ(mvpn_stitch_answers, struct answer, item, answer_cmp);

static int rd_cmp(const struct mvpn_nlri *a, const struct mvpn_nlri *b)
{
	int order = numcmp(a->afi, b->afi) ?: numcmp(a->ethernet_tag, b->ethernet_tag);

	return order ?: memcmp(&a->rd, &b->rd, sizeof(a->rd));
}

int mvpn_stitch_cmp(const struct mvpn_stitch *stitch_a, const struct mvpn_stitch *stitch_b)
{
	const struct mvpn_nlri *a = &stitch_a->nlri, *b = &stitch_b->nlri;
	int order = rd_cmp(a, b) ?: numcmp(a->type, b->type);

	order = order ?: ipaddr_cmp(&a->originator, &b->originator);
	order = order ?: ipaddr_cmp(&a->group, &b->group) ?: ipaddr_cmp(&a->source, &b->source);
	return order ?: memcmp(a, b, sizeof(*a));
}

struct mvpn_stitch *mvpn_stitch_find(struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	struct mvpn_stitch key;

	key.nlri = *nlri;
	return mvpn_stitches_find(&router->stitches, &key);
}

struct mvpn_stitch *mvpn_stitch_next(struct mvpn_router *router, const struct mvpn_nlri *like,
				     struct mvpn_stitch *after)
{
	struct mvpn_stitch key, *next;

	key.nlri = (struct mvpn_nlri){ .afi = like->afi,
				       .rd = like->rd,
				       .ethernet_tag = like->ethernet_tag };
	next = after ? mvpn_stitches_next(&router->stitches, after)
		     : mvpn_stitches_find_gteq(&router->stitches, &key);
	return next && !rd_cmp(&next->nlri, like) ? next : NULL;
}

static void attach(struct mvpn_stitch *stitch, struct mvpn_instance *instance)
{
	stitch->instance = stitch->outlets.instance = instance;
	mvpn_stitch_list_add_tail(&instance->border.stitches, stitch);
}

static void detach(struct mvpn_stitch *stitch)
{
	struct mvpn_instance *instance = stitch->instance;

	if (stitch->local)
		mvpn_queue(stitch->router, &instance->all_flows_task);
	mvpn_inlet_close(&stitch->inlet, stitch->router);
	mvpn_claim_clear(&stitch->claim);
	mvpn_conversion_leave(stitch);
	if (mvpn_outlets_finish(&stitch->outlets)) {
		mvpn_convert_stitch_changed(stitch);
		mvpn_crossing_receivers_changed(stitch);
	}
	mvpn_outlets_trim(&stitch->outlets);
	mvpn_stitch_list_del(&instance->border.stitches, stitch);
	stitch->instance = NULL;
	stitch->local = stitch->made_up = false;
}

/* An NLRI has one Leaf A-D route, and so serves one instance at a time. */
static bool adopt(struct mvpn_stitch *stitch)
{
	struct mvpn_instance *instance;

	if (stitch->contested) {
		stitch->contested = false;
		frr_each (mvpn_instances, &stitch->router->instances, instance) {
			struct mvpn_query query = { stitch->nlri, MVPN_BY_ROUTE };

			if (!mvpn_query_next(instance, &query))
				continue;
			stitch->contested = stitch->instance;
			if (!stitch->instance)
				attach(stitch, instance);
		}
	}
	instance = stitch->instance ? NULL : mvpn_convert_instance(stitch->router, &stitch->nlri);
	if (instance)
		attach(stitch, instance);
	return stitch->instance;
}

static bool update(struct mvpn_stitch *stitch)
{
	if (!mvpn_instance_family(stitch->instance, stitch->nlri.afi))
		return false;
	if (!stitch->crossing)
		return mvpn_relay_update(stitch);
	mvpn_trunk_update(stitch);
	return true;
}

static void stitch_run(struct mvpn_task *task)
{
	struct mvpn_stitch *stitch = container_of(task, struct mvpn_stitch, task);
	struct mvpn_router *router = stitch->router;

	for (int round = 0; round < 2 && (stitch->instance || adopt(stitch)); round++) {
		if (update(stitch))
			return;
		detach(stitch);
		if (!stitch->contested)
			break;
		/* Another instance has taken over the RD, and waits for this trunk. */
		if (!stitch->nlri.type || stitch->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI)
			mvpn_router_reconsider(router);
	}
	if (mvpn_stitch_answers_count(&stitch->answers))
		return;
	mvpn_task_cancel(&router->agenda, task);
	mvpn_stitches_del(&router->stitches, stitch);
	XFREE(MTYPE_STITCH, stitch);
}

static struct mvpn_stitch *stitch_get(struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	struct mvpn_stitch *stitch = mvpn_stitch_find(router, nlri);

	if (!stitch) {
		stitch = XCALLOC(MTYPE_STITCH, sizeof(*stitch));
		stitch->task = mvpn_task(MVPN_STAGE_SELECTIVE, stitch_run);
		stitch->router = router;
		stitch->nlri = *nlri;
		stitch->outlets.task = &stitch->task;
		stitch->outlets.afi = nlri->afi;
		mvpn_stitches_add(&router->stitches, stitch);
	}
	mvpn_queue(router, &stitch->task);
	return stitch;
}

struct mvpn_stitch *mvpn_stitch_touch(struct mvpn_instance *instance, const struct mvpn_nlri *nlri)
{
	struct mvpn_stitch *stitch = stitch_get(instance->router, nlri);

	if (!stitch->instance)
		attach(stitch, instance);
	stitch->contested |= stitch->instance != instance;
	return stitch;
}

void mvpn_stitches_touch(struct mvpn_instance *instance)
{
	struct mvpn_stitch *stitch;

	frr_each (mvpn_stitch_list, &instance->border.stitches, stitch)
		mvpn_queue(instance->router, &stitch->task);
}

void mvpn_stitches_replay(struct mvpn_instance *instance)
{
	struct mvpn_stitch *stitch;

	frr_each (mvpn_stitch_list, &instance->border.stitches, stitch)
		mvpn_list_replay(instance, &stitch->outlets.list);
	mvpn_lookups_replay(instance);
}

void mvpn_stitches_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri)
{
	bool border = mvpn_is_border(instance);

	if (nlri->type == MVPN_ROUTE_SHARED_JOIN || nlri->type == MVPN_ROUTE_SMET) {
		if (border)
			mvpn_convert_join_changed(instance, nlri);
	} else if (nlri->type < MVPN_ROUTE_SPMSI || (nlri->type == MVPN_ROUTE_SPMSI && border)) {
		mvpn_stitch_touch(instance, nlri);
	}
}

void mvpn_stitches_answer_changed(struct mvpn_router *router, const struct mvpn_rib_path *leaf,
				  bool present)
{
	struct mvpn_nlri nlri = mvpn_answered_nlri(&leaf->nlri);
	struct answer key = { .path = leaf }, *answer = NULL;
	struct mvpn_stitch *stitch;

	present = present && router->regions.count > 1 && mvpn_target_for_us(router, leaf);
	stitch = present ? stitch_get(router, &nlri) : mvpn_stitch_find(router, &nlri);
	if (stitch)
		answer = mvpn_stitch_answers_find(&stitch->answers, &key);
	if (!stitch || (!present && !answer))
		return;
	if (!answer) {
		mvpn_stitch_answers_add(&stitch->answers,
					mvpn_copy(MTYPE_STITCH_ANSWER, &key, sizeof(key)));
	} else if (!present) {
		mvpn_stitch_answers_del(&stitch->answers, answer);
		XFREE(MTYPE_STITCH_ANSWER, answer);
	}
	mvpn_queue(router, &stitch->task);
	/* The PEs of a region share one segment. */
	if (nlri.type == MVPN_ROUTE_INTRA_AS_IPMSI && stitch->instance)
		mvpn_queue(router, &stitch->instance->members_task);
}

void mvpn_stitch_take_answers(const struct mvpn_stitch *stitch, struct mvpn_outlet *outlet)
{
	const struct answer *answer;

	/* What a running bgpd says beats what its predecessor said. */
	for (int stale = 0; stale < 2; stale++)
		frr_each (mvpn_stitch_answers_const, &stitch->answers, answer)
			if (answer->path->stale == stale &&
			    mvpn_region_of(stitch->router, answer->path) == outlet->region)
				mvpn_outlet_add_leaf(outlet, mvpn_leaf_of(outlet->all->instance,
									  answer->path));
}
