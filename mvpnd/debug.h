// SPDX-License-Identifier: GPL-2.0-or-later
/* The switches of "debug mvpn". */
#ifndef MVPND_DEBUG_H
#define MVPND_DEBUG_H

#include "lib/debug.h"

extern struct debug mvpn_debug_bgp;	   /* routes sent and received, upstream candidates */
extern struct debug mvpn_debug_fib;	   /* what goes to zebra and comes back */
extern struct debug mvpn_debug_membership; /* IGMP and MLD */

void mvpn_debug_init(void);

#endif
