// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * zebra's multicast FIB module (zebra -M mvpn). It turns mvpnd's records (lib-ext/zapi/fib.h) into
 * the tables of the eBPF program (tables.h), and keeps those in step with the underlay.
 *
 *   session       mvpnd's records and our answers
 *   instance      owns the flows, lists and terminations of a VPN
 *   flow, lookup  name lists
 *   list          has branches, which lead to an endpoint, into a policy or into a tree's segment
 *   copy          makes the headers for an endpoint's paths, which name neighbors
 *   termination,  each hold an "incoming" label or SID, which "reserve" gets from zebra's managers
 *   segment
 *   pim_root,     send into and join the trees that pimd builds
 *   pim_leaf
 *   bfr, bift     are the routers of BIER, and the tables that "bier_copy" makes from them
 *   link          where the program is attached, and in which role
 *   kernel        the program and its maps; "netlink" does the rest
 *
 * Each part can rebuild itself from the tables that an earlier zebra left in the kernel.
 */
#ifndef MVPN_ZEBRA_MODULE_H
#define MVPN_ZEBRA_MODULE_H

#include "lib/debug.h"
#include "lib/memory.h"
#include "lib/privs.h"
#include "lib/vty.h"

#include "lib-ext/zapi/fib.h"

DECLARE_MGROUP(MFIB);

extern struct zebra_privs_t zserv_privs;
extern struct debug mfib_debug;

#define mfib_trace(...) DEBUGD(&mfib_debug, "MVPN: " __VA_ARGS__)

/* True for a while after a restart: what zebra does not know yet may still exist. */
bool mfib_relearning(void);

/* Why nothing can be forwarded, or NULL. */
const char *mfib_error(void);
/* Loads the program, unless it is loaded. */
void mfib_load(void);

/* Sweeps after the stale time, unless that is cancelled. */
void mfib_expiry_start(void);
void mfib_expiry_cancel(void);

void mfib_cli_init(void);
/* All instances if the name is NULL. Returns a CMD_ code. */
int mfib_show(struct vty *vty, const char *name, bool json);

#endif
