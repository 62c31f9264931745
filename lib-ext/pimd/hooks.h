// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hooks that our patches add to pimd and pim6d for their mvpn modules. pimd is in the middle
 * of a change when it calls one, so a handler changes none of its state.
 */
#ifndef MVPN_PIMD_HOOKS_H
#define MVPN_PIMD_HOOKS_H

#include "lib/hook.h"

#include "pimd/pim_addr.h"

struct interface;
struct pim_instance;
struct pim_nexthop;
struct pim_upstream;

/* No PIM interface leads to an address. Returns 1 if it has filled in the next hop. */
DECLARE_HOOK(pim_nexthop_missing, (struct pim_instance * pim, struct pim_nexthop *nexthop),
	     (pim, nexthop));
/* Returns 1 for an interface that a module runs: it has no configuration and no neighbors. */
DECLARE_HOOK(pim_if_is_virtual, (const struct interface *ifp), (ifp));
/* The interface has begun, or is about to cease, to be one of pimd's. */
DECLARE_HOOK(pim_if_changed, (struct interface * ifp), (ifp));

/* The join state, RPF interface, keepalive timer or MSDP state of (S,G) or (*,G) may differ. */
DECLARE_HOOK(pim_sg_changed, (struct pim_instance * pim, const pim_sgaddr *sg), (pim, sg));
DECLARE_HOOK(pim_upstream_free, (struct pim_upstream * up), (up));
/* Returns 1 if the source is known to be active, as it would be from an MSDP peer. */
DECLARE_HOOK(pim_upstream_source_known, (struct pim_upstream * up), (up));
/* As the RP, pimd has accepted a Register. */
DECLARE_HOOK(pim_source_registered, (struct pim_instance * pim, const pim_sgaddr *sg), (pim, sg));
DECLARE_HOOK(pim_rp_mapping_changed, (struct pim_instance * pim), (pim));

/* These call a hook for the files that do not define it. */
bool pim_if_run_by_module(const struct interface *ifp);
void pim_sg_notify(struct pim_instance *pim, const pim_sgaddr *sg);

#endif
