// SPDX-License-Identifier: GPL-2.0-or-later
/* The hooks that lib-ext/patches adds to zebra for the multicast FIB module. */
#ifndef MVPN_ZEBRA_HOOKS_H
#define MVPN_ZEBRA_HOOKS_H

#include "lib/hook.h"
#include "lib/mpls.h"

struct rnh;
struct stream;
struct zebra_dplane_ctx;
struct zserv;

/* zebra has read the kernel's interfaces and routes, and is about to accept clients. */
DECLARE_HOOK(zebra_started, (), ());

/* A ZEBRA_MVPN_FIB message, read up to the end of its header. */
DECLARE_HOOK(zserv_mvpn_fib, (struct zserv * client, struct stream *msg), (client, msg));

/* zebra has taken in a change to an interface or to one of its addresses. */
DECLARE_HOOK(zebra_if_updated, (const struct zebra_dplane_ctx *ctx), (ctx));

/* A tracked next hop resolves differently. */
DECLARE_HOOK(zebra_rnh_updated, (struct rnh * rnh), (rnh));
/* A tracked next hop has no client left. Return 1 to keep it. */
DECLARE_HOOK(zebra_rnh_in_use, (struct rnh * rnh), (rnh));

/* A locator or the encapsulation source is changing. SIDs may be freed without further notice. */
DECLARE_HOOK(zebra_srv6_updated, (), ());

/* An SR-TE policy has gone, or is about to get another state or segment list. */
DECLARE_HOOK(zebra_sr_policy_updated, (), ());
/* The LSP with this incoming label has been installed, changed or removed. */
DECLARE_HOOK(zebra_lsp_updated, (mpls_label_t label), (label));

#endif
