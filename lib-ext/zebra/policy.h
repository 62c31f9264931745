// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The SR-TE policies that colored branches follow. Those of SRv6 are mvpnd's. Those of SR-MPLS are
 * pathd's, and are copied from zebra's own table while any branch has a color.
 */
#ifndef MVPN_ZEBRA_POLICY_H
#define MVPN_ZEBRA_POLICY_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/copy.h"

PREDECL_RBTREE_UNIQ(mfib_policies);

struct mfib_policy {
	struct mfib_policies_item item;
	enum mvpn_encap encap;
	uint32_t color;
	struct ipaddr endpoint;
	struct mfib_policy_entry segments; /* none if there are too many */
	struct mfib_endpoint *via;	   /* the first of them */
	bool stale;
	bool inherited; /* from an earlier zebra, and not set since */
};

int mfib_policy_cmp(const struct mfib_policy *a, const struct mfib_policy *b);
DECLARE_RBTREE_UNIQ(mfib_policies, struct mfib_policy, item, mfib_policy_cmp);

extern struct mfib_policies_head mfib_policies;

void mfib_policy_set(const struct mvpn_policy *wanted);
void mfib_policy_delete(const struct mvpn_policy *wanted);

/* Why it is not valid, or NULL. */
const char *mfib_policy_error(const struct mfib_policy *policy);
/* The valid policy for a node, by the color-only type; or NULL. */
const struct mfib_policy *mfib_policy_choose(enum mvpn_encap encap, uint32_t color,
					     uint8_t color_only, const struct ipaddr *node);
/* Leaves room for a service label or SID. */
void mfib_policy_recipe(const struct mfib_policy *policy, struct mfib_recipe *recipe);

/* For each branch that has a color. */
void mfib_policies_hold(void);
void mfib_policies_release(void);

/* The second gives the serial number of the last change that the first has found. */
void mfib_policies_update(void);
uint64_t mfib_policies_changed(void);

void mfib_policies_start(void);
void mfib_policies_mark_stale(void);
void mfib_policies_sweep(void);
void mfib_policies_adopt(void);
void mfib_policies_finish(void);

#endif
