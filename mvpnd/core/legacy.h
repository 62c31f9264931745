// SPDX-License-Identifier: GPL-2.0-or-later
/* EVPN PEs that know nothing of segmentation, and so send no Leaf A-D route (RFC 9572 5.3). */
#ifndef MVPND_CORE_LEGACY_H
#define MVPND_CORE_LEGACY_H

#include "mvpnd/core/stitch.h"

/*
 * For the outlet of a per-region route: puts us up for election, and if we are the designated
 * border router, makes leaves of such PEs.
 */
void mvpn_legacy_serve(const struct mvpn_stitch *stitch, struct mvpn_outlet *outlet,
		       struct mvpn_draft *draft);

#endif
