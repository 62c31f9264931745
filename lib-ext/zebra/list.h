// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Replication lists. The kernel knows a list by a serial number of ours, not by mvpnd's id, so the
 * stale flows of one mvpnd keep their lists whatever ids the next one uses.
 */
#ifndef MVPN_ZEBRA_LIST_H
#define MVPN_ZEBRA_LIST_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/branch.h"

struct mfib_instance;
struct mfib_segment;

PREDECL_RBTREE_UNIQ(mfib_lists);
PREDECL_RBTREE_UNIQ(mfib_list_ids);

struct mfib_list {
	struct mfib_lists_item item;
	struct mfib_list_ids_item id_item;
	struct mfib_instance *instance;
	uint64_t serial;
	uint32_t number; /* for show commands */
	uint32_t id;	 /* mvpnd's; 0 once stale */
	bool wanted;	 /* set and not deleted; otherwise it lasts while it is held */
	unsigned int holders;
	unsigned int flows; /* among them */

	uint32_t count;
	struct mfib_branch *branches;
	const struct mfib_segment *segment; /* whose branches it has in their place */
	bool frozen; /* an earlier zebra wrote it, from more than its copies tell */

	struct mfib_run run; /* in the kernel */
	uint32_t srhs;
	bool outdated; /* the last write failed */
};

int mfib_list_cmp(const struct mfib_list *a, const struct mfib_list *b);
DECLARE_RBTREE_UNIQ(mfib_lists, struct mfib_list, item, mfib_list_cmp);

struct mfib_list *mfib_list_by_id(uint32_t id);
void mfib_list_set(struct mfib_instance *instance, const struct mvpn_list *wanted);
void mfib_list_delete(uint32_t id);

/*
 * For whatever names it in the kernel. By id, a list that is not set yet is empty, and one of
 * another instance is NULL. By serial number, an unknown list is NULL.
 */
struct mfib_list *mfib_list_hold(struct mfib_instance *instance, uint32_t id);
struct mfib_list *mfib_list_hold_serial(struct mfib_instance *instance, uint64_t serial);
void mfib_list_release(struct mfib_list *list);
/* Writes a segment's branches to the list that it holds, or for NULL to a new one. */
struct mfib_list *mfib_list_write_segment(struct mfib_list *list,
					  const struct mfib_segment *segment);

/* The underlay has changed. The lists that it touches are rewritten soon, or when asked for. */
void mfib_lists_changed(void);
void mfib_lists_update(void);

void mfib_lists_mark_stale(struct mfib_instance *instance);
void mfib_lists_sweep(struct mfib_instance *instance);
void mfib_lists_adopt(void);
void mfib_lists_finish(void);

#endif
