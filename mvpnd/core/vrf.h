// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The RDs and route targets of bgpd's VRFs and VNIs, which instances inherit.
 *
 * A restarted bgpd reports them line by line as it reads its configuration. Between mark and
 * commit the reports are therefore only collected, and instances keep what they had.
 */
#ifndef MVPND_CORE_VRF_H
#define MVPND_CORE_VRF_H

#include "mvpnd/core/address.h"
#include "mvpnd/core/attrs.h"

struct mvpn_router;

PREDECL_RBTREE_UNIQ(mvpn_vrfs);

/* Who a PE is in an EVI. */
struct mvpn_vtep {
	struct ipaddr address; /* the originator of its routes */
	bool any_as;	       /* an import target matches that of any AS with the same number */
};

static inline bool mvpn_vtep_same(const struct mvpn_vtep *a, const struct mvpn_vtep *b)
{
	return ipaddr_is_same(&a->address, &b->address) && a->any_as == b->any_as;
}

struct mvpn_vrf_state {
	struct mvpn_vrfs_item item;
	char name[MVPN_NAME_SIZE];
	struct mvpn_vpn_family family[MVPN_FAMILIES], reported[MVPN_FAMILIES];
	/* A VNI has one family, and a name that no VRF can have. */
	uint32_t vni;
	struct mvpn_vtep vtep, reported_vtep;
};

static inline int mvpn_vrf_cmp(const struct mvpn_vrf_state *a, const struct mvpn_vrf_state *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(mvpn_vrfs, struct mvpn_vrf_state, item, mvpn_vrf_cmp);

struct mvpn_vrf_state *mvpn_vrf_find(struct mvpn_router *router, const char *name);
struct mvpn_vrf_state *mvpn_vni_find(struct mvpn_router *router, uint32_t vni);

/* One that has only its number is gone. */
void mvpn_vni_report(struct mvpn_router *router, const struct mvpn_vni *report, bool commit);
void mvpn_vrf_report(struct mvpn_router *router, const struct mvpn_vrf *report, bool commit);
void mvpn_vrfs_mark(struct mvpn_router *router);
void mvpn_vrfs_commit(struct mvpn_router *router);

#endif
