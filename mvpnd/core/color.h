// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Colored ingress replication (RFC 10018 section 3.3).
 *
 * A leaf colors the route that carries its label or SID. The root only copies the colors into that
 * leaf's branch: zebra knows which policies are up, and chooses among them. FRR has no SRv6
 * policies, so those are our configuration, and go to zebra as they are.
 */
#ifndef MVPND_CORE_COLOR_H
#define MVPND_CORE_COLOR_H

#include "mvpnd/core/attrs.h"
#include "mvpnd/core/config.h"

struct mvpn_router;

/* Adds nothing for the color 0. */
void mvpn_draft_add_color(struct mvpn_draft *draft, struct mvpn_color color);
/* Gives the branch the route's colors, if it has any, for policies to that endpoint. */
void mvpn_branch_color(struct mvpn_branch *branch, struct mvpn_communities communities,
		       const struct ipaddr *endpoint);

PREDECL_RBTREE_UNIQ(mvpn_srv6_policies);

struct mvpn_srv6_policy {
	struct mvpn_srv6_policies_item item;
	struct mvpn_policy config;
};

static inline int mvpn_srv6_policy_cmp(const struct mvpn_srv6_policy *a,
				       const struct mvpn_srv6_policy *b)
{
	return numcmp(a->config.color, b->config.color)
		       ?: ipaddr_cmp(&a->config.endpoint, &b->config.endpoint);
}

DECLARE_RBTREE_UNIQ(mvpn_srv6_policies, struct mvpn_srv6_policy, item, mvpn_srv6_policy_cmp);

void mvpn_srv6_policy_configure(struct mvpn_router *router, const struct mvpn_policy *config);
/* By its color and endpoint. */
void mvpn_srv6_policy_remove(struct mvpn_router *router, const struct mvpn_policy *config);
void mvpn_srv6_policies_unconfigure(struct mvpn_router *router);
void mvpn_srv6_policies_replay(struct mvpn_router *router);

#endif
