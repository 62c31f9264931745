// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tells bgpd every route target by which we import, for Route Target Constraint (RFC 4684): those
 * of the instances, and the ones that address joins and Leaf A-D routes to us.
 */
#ifndef MVPND_CORE_TARGETS_H
#define MVPND_CORE_TARGETS_H

struct mvpn_router;

/* Sends what has changed. */
void mvpn_targets_update(struct mvpn_router *router);
void mvpn_targets_replay(struct mvpn_router *router);

#endif
