// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, PROVIDER_GROUP, "MVPN provider group");

struct mvpn_taken_group {
	struct mvpn_groups_taken_item item;
	struct mvpn_groups_resting_item resting_item;
	uint32_t group, digest[2], users;
	uint64_t rests_until; /* without users */
	char instance[MVPN_NAME_SIZE];
};

static int taken_cmp(const struct mvpn_taken_group *a, const struct mvpn_taken_group *b)
{
	return numcmp(a->group, b->group);
}
DECLARE_RBTREE_UNIQ(mvpn_groups_taken, struct mvpn_taken_group, item, taken_cmp);
DECLARE_DLIST(mvpn_groups_resting, struct mvpn_taken_group, resting_item);
DECLARE_DLIST(mvpn_groups_awaited, struct mvpn_group_lease, item);

void mvpn_provider_groups_init(struct mvpn_provider_groups *groups)
{
	mvpn_groups_taken_init(&groups->taken);
	mvpn_groups_resting_init(&groups->resting);
	mvpn_groups_awaited_init(&groups->waiting);
}

static void forget_rested(struct mvpn_provider_groups *groups, uint64_t now)
{
	struct mvpn_taken_group *taken;

	while ((taken = mvpn_groups_resting_first(&groups->resting)) && taken->rests_until <= now) {
		mvpn_groups_resting_pop(&groups->resting);
		mvpn_groups_taken_del(&groups->taken, taken);
		XFREE(MTYPE_PROVIDER_GROUP, taken);
	}
}

void mvpn_provider_groups_fini(struct mvpn_provider_groups *groups)
{
	forget_rested(groups, UINT64_MAX);
}

static struct mvpn_taken_group *find(struct mvpn_provider_groups *groups, uint32_t group)
{
	struct mvpn_taken_group like;

	like.group = group;
	return mvpn_groups_taken_find(&groups->taken, &like);
}

static bool is_single(const struct mvpn_tunnel_config *tunnel, uint32_t group)
{
	const struct prefix *groups = &tunnel->provider_groups;

	return groups->prefixlen == IPV4_MAX_BITLEN && ntohl(groups->u.prefix4.s_addr) == group;
}

/* A pool may cover the groups that the instance names one by one. */
static bool is_named(const struct mvpn_instance_config *config, uint32_t group)
{
	for (size_t i = 0; i < config->rule_count; i++)
		if (is_single(&config->rules[i].tunnel, group))
			return true;
	return is_single(&config->inclusive, group);
}

/* Returns NULL if the lease can have the group. */
static const char *refusal(const struct mvpn_group_lease *lease, uint32_t group,
			   const uint32_t digest[2])
{
	const struct mvpn_instance *instance = lease->rooted->instance;
	struct mvpn_router *router = instance->router;
	const struct mvpn_taken_group *taken = find(&router->provider_groups, group);

	if (!taken)
		return NULL;
	if (strcmp(taken->instance, instance->config.name) == 0)
		return !taken->users || memcmp(taken->digest, digest, sizeof(taken->digest)) == 0
			       ? NULL
			       : "a tunnel of another type or region has its provider group; give "
				 "each its own, or a pool";
	if (taken->users)
		return "another VPN has its provider group; choose another";
	return mvpn_task_reached(&router->agenda, lease->rooted->task, taken->rests_until)
		       ? NULL
		       : "another VPN has just given up its provider group, and that one's leaves "
			 "may still listen; it is free after \"parent-continues\"";
}

static void hold(struct mvpn_group_lease *lease, uint32_t group, const uint32_t digest[2])
{
	const struct mvpn_instance *instance = lease->rooted->instance;
	struct mvpn_provider_groups *groups = &instance->router->provider_groups;
	struct mvpn_taken_group *taken = find(groups, group);

	if (!taken) {
		taken = XCALLOC(MTYPE_PROVIDER_GROUP, sizeof(*taken));
		taken->group = group;
		mvpn_groups_taken_add(&groups->taken, taken);
	} else if (!taken->users) {
		mvpn_groups_resting_del(&groups->resting, taken);
	}
	strlcpy(taken->instance, instance->config.name, sizeof(taken->instance));
	memcpy(taken->digest, digest, sizeof(taken->digest));
	taken->users++;
	lease->taken = taken;
	lease->group = group;
}

void mvpn_group_give_up(struct mvpn_group_lease *lease)
{
	const struct mvpn_instance *instance = lease->rooted->instance;
	struct mvpn_provider_groups *groups = &instance->router->provider_groups;
	struct mvpn_taken_group *taken = lease->taken;
	struct mvpn_group_lease *waiting;

	if (mvpn_groups_awaited_anywhere(lease))
		mvpn_groups_awaited_del(&groups->waiting, lease);
	lease->taken = NULL;
	lease->group = 0;
	if (!taken || --taken->users)
		return;
	taken->rests_until =
		mvpn_after(&instance->router->agenda, instance->config.parent_continues);
	mvpn_groups_resting_add_tail(&groups->resting, taken);
	frr_each (mvpn_groups_awaited, &groups->waiting, waiting)
		mvpn_queue(instance->router, waiting->rooted->task);
}

const char *mvpn_group_take(struct mvpn_group_lease *lease, const struct prefix *configured,
			    const uint32_t digest[2])
{
	const struct mvpn_instance *instance = lease->rooted->instance;
	struct mvpn_provider_groups *groups = &instance->router->provider_groups;
	uint32_t last =
		configured->prefixlen < IPV4_MAX_BITLEN ? UINT32_MAX >> configured->prefixlen : 0;
	uint32_t first = ntohl(configured->u.prefix4.s_addr) & ~last;
	const char *problem = NULL;

	if (lease->taken && (lease->group & ~last) == first &&
	    memcmp(lease->taken->digest, digest, sizeof(lease->taken->digest)) == 0 &&
	    !(last && is_named(&instance->config, lease->group)))
		return NULL;
	mvpn_group_give_up(lease);
	forget_rested(groups, instance->router->agenda.now);
	/* The digest says where to start, so a restart finds the same group unless two collide. */
	for (uint64_t i = 0; i <= last; i++) {
		uint32_t group = first | ((digest[0] + i) & last);

		if (last && is_named(&instance->config, group))
			continue;
		problem = refusal(lease, group, digest);
		if (!problem) {
			hold(lease, group, digest);
			return NULL;
		}
	}
	mvpn_groups_awaited_add_tail(&groups->waiting, lease);
	return last ? "its pool has no provider group left; widen it" : problem;
}
