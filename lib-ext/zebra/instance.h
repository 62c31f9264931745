// SPDX-License-Identifier: GPL-2.0-or-later
/* A VPN. Its number, which we choose for mvpnd's name, is part of every key in the kernel. */
#ifndef MVPN_ZEBRA_INSTANCE_H
#define MVPN_ZEBRA_INSTANCE_H

#include "lib-ext/zebra/flow.h"
#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/lookup.h"
#include "lib-ext/zebra/termination.h"

PREDECL_RBTREE_UNIQ(mfib_instances);

struct mfib_instance {
	struct mfib_instances_item item;
	char name[MFIB_NAME_SIZE];
	uint16_t number;
	bool stale;
	char backbone_vrf[MFIB_NAME_SIZE]; /* where it wants a veth pair for pimd, or "" */
	struct mfib_flows_head flows;
	struct mfib_lists_head lists;
	struct mfib_lookups_head lookups;
	struct mfib_terminations_head terminations;
};

int mfib_instance_cmp(const struct mfib_instance *a, const struct mfib_instance *b);
DECLARE_RBTREE_UNIQ(mfib_instances, struct mfib_instance, item, mfib_instance_cmp);

extern struct mfib_instances_head mfib_instances;
/* Number 0, which is not among them. It has what only passes through this router, and no flows. */
extern struct mfib_instance mfib_no_vpn;

struct mfib_instance *mfib_instance_by_name(const char *name);
struct mfib_instance *mfib_instance_by_number(uint32_t number);
struct mfib_instance *mfib_instance_or_no_vpn(uint32_t number);
/* From mfib_no_vpn on, this goes through all of them. */
struct mfib_instance *mfib_instance_after(struct mfib_instance *instance);

/* Whether there is an instance, a replication segment, a BIER router or a termination. */
bool mfib_in_use(void);
void mfib_use_changed(void);

/* Returns its number, or 0. */
uint16_t mfib_instance_set(const struct mvpn_fib_instance *wanted);
void mfib_instance_delete(struct mfib_instance *instance);
struct mvpn_drop_counters mfib_instance_drops(uint16_t number);

/* These take in all that mvpnd has set. */
void mfib_instances_mark_stale(void);
void mfib_instances_sweep(void);
void mfib_instances_adopt(void);

#endif
