// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which frames of an interface belong to which instance, and what the interface needs for that.
 * All is claimed anew in each round, and what nobody has claimed by its end is undone.
 */
#ifndef MVPN_ZEBRA_BRIDGE_ATTACH_H
#define MVPN_ZEBRA_BRIDGE_ATTACH_H

#include "lib-ext/zebra/bridge_link.h"
#include "lib-ext/zebra/bridge_tables.h"

#define MFIB_NEEDS_IN	  0x01 /* the filter at ingress */
#define MFIB_NEEDS_OUT	  0x02 /* the one at egress */
#define MFIB_NEEDS_ROUTER 0x04 /* all groups from a bridge that snoops */

void mfib_attach_begin(void);
/* The link may be NULL. Returns NULL, or why it failed. */
const char *mfib_attach(struct mfib_attachment_key key, uint16_t instance, enum mfib_side side,
			unsigned int needs, const struct mfib_bridge_link *link);
void mfib_attach_end(void);

/* The instance that has claimed these frames in this round or, after its end, the last; or 0. */
uint16_t mfib_attached(ifindex_t ifindex, uint32_t vlan);
/* Returns whether that interface, or any for index 0, has anything of ours. */
bool mfib_attach_doubt(ifindex_t ifindex);
/* Takes over what the tables have, if they are open, and any filters that are left. */
void mfib_attach_adopt(void);
/* Leaves the kernel as it is. */
void mfib_attach_finish(void);

#endif
