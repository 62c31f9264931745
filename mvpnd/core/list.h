// SPDX-License-Identifier: GPL-2.0-or-later
/* Replication lists, as zebra has them. Their owner says what the branches should be. */
#ifndef MVPND_CORE_LIST_H
#define MVPND_CORE_LIST_H

#include "lib-ext/zapi/fib.h"

struct mvpn_instance;

/* Start with zeros. */
struct mvpn_branches {
	struct mvpn_branch *items;
	uint32_t count, room;
};

void mvpn_branches_add(struct mvpn_branches *branches, const struct mvpn_branch *branch);
/* Takes the others over. */
void mvpn_branches_merge(struct mvpn_branches *branches, struct mvpn_branches others);
void mvpn_branches_free(struct mvpn_branches *branches);

struct mvpn_list_state {
	uint32_t id; /* 0 while zebra has no such list */
	struct mvpn_branches branches;
};

/* Takes the branches over. Equal ones make one copy. */
void mvpn_list_set(struct mvpn_instance *instance, struct mvpn_list_state *list,
		   struct mvpn_branches branches);
/* No flow may use it any more. */
void mvpn_list_clear(struct mvpn_instance *instance, struct mvpn_list_state *list);
void mvpn_list_replay(struct mvpn_instance *instance, const struct mvpn_list_state *list);

#endif
