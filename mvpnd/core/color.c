// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, SRV6_POLICY, "MVPN SRv6 policy");

/* RFC 9012 section 4.3: the type and subtype, 2 octets of flags, and the color */
#define COLOR_COMMUNITY 0x030b
/* RFC 9830 section 3 */
#define COLOR_ONLY_SHIFT    14
#define COLOR_ONLY_RESERVED 3

void mvpn_draft_add_color(struct mvpn_draft *draft, struct mvpn_color color)
{
	struct mvpn_community community = { MVPN_COMMUNITY_SIZE };
	uint8_t *at = mvpn_put_number(community.val, COLOR_COMMUNITY, 2);

	at = mvpn_put_number(at, color.only << COLOR_ONLY_SHIFT, 2);
	mvpn_put_number(at, color.value, 4);
	if (color.value)
		mvpn_draft_add(draft, community);
}

/* The highest color that is at most that, in its most generous form; the value 0 if none is. */
static struct mvpn_color highest_color(struct mvpn_communities communities, uint32_t at_most)
{
	struct mvpn_color best = {}, color;

	for (size_t i = 0; i < communities.count; i++) {
		const struct mvpn_community *community = &communities.items[i];
		struct mvpn_cursor in = mvpn_cursor(community->val, community->len);

		if (community->len != MVPN_COMMUNITY_SIZE || mvpn_get16(&in) != COLOR_COMMUNITY)
			continue;
		color.only = mvpn_get16(&in) >> COLOR_ONLY_SHIFT;
		color.value = mvpn_get32(&in);
		if (color.only == COLOR_ONLY_RESERVED)
			color.only = 0;
		if (color.value <= at_most &&
		    (color.value == best.value ? color.only > best.only : color.value > best.value))
			best = color;
	}
	return best;
}

/* RFC 9256 sections 8.4.1 and 8.8.2 */
void mvpn_branch_color(struct mvpn_branch *branch, struct mvpn_communities communities,
		       const struct ipaddr *endpoint)
{
	uint32_t at_most = UINT32_MAX;

	for (int i = 0; i < MVPN_COLORS_MAX; i++) {
		struct mvpn_color color = highest_color(communities, at_most);

		if (!color.value)
			return;
		branch->node = mvpn_address(endpoint);
		branch->colors[i] = color.value;
		branch->color_only[i] = color.only;
		at_most = color.value - 1;
	}
}

static void send_policy(struct mvpn_router *router, enum mvpn_fib_kind kind,
			const struct mvpn_srv6_policy *policy)
{
	mvpn_to_fib(router, &(struct mvpn_fib_record){ .kind = kind, .policy = policy->config });
}

void mvpn_srv6_policy_configure(struct mvpn_router *router, const struct mvpn_policy *config)
{
	struct mvpn_srv6_policy like = { .config = *config };
	struct mvpn_srv6_policy *policy = mvpn_srv6_policies_find(&router->srv6_policies, &like);

	if (!policy) {
		policy = mvpn_copy(MTYPE_SRV6_POLICY, &like, sizeof(like));
		mvpn_srv6_policies_add(&router->srv6_policies, policy);
	}
	policy->config = *config;
	send_policy(router, MVPN_FIB_POLICY_SET, policy);
}

void mvpn_srv6_policy_remove(struct mvpn_router *router, const struct mvpn_policy *config)
{
	struct mvpn_srv6_policy like = { .config = *config };
	struct mvpn_srv6_policy *policy = mvpn_srv6_policies_find(&router->srv6_policies, &like);

	if (!policy)
		return;
	send_policy(router, MVPN_FIB_POLICY_DELETE, policy);
	mvpn_srv6_policies_del(&router->srv6_policies, policy);
	XFREE(MTYPE_SRV6_POLICY, policy);
}

void mvpn_srv6_policies_unconfigure(struct mvpn_router *router)
{
	struct mvpn_srv6_policy *policy;

	frr_each_safe (mvpn_srv6_policies, &router->srv6_policies, policy)
		mvpn_srv6_policy_remove(router, &policy->config);
}

void mvpn_srv6_policies_replay(struct mvpn_router *router)
{
	struct mvpn_srv6_policy *policy;

	frr_each (mvpn_srv6_policies, &router->srv6_policies, policy)
		send_policy(router, MVPN_FIB_POLICY_SET, policy);
}
