// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Route attributes, kept once however many routes have them. Equal attributes have equal
 * pointers, which is also how we tell that a route has not changed.
 */
#ifndef MVPND_CORE_ATTRS_H
#define MVPND_CORE_ATTRS_H

#include "lib/typesafe.h"

#include "lib-ext/zapi/bgp.h"

PREDECL_HASH(mvpn_attrs_store);

void mvpn_attrs_store_open(struct mvpn_attrs_store_head *store);
void mvpn_attrs_store_close(struct mvpn_attrs_store_head *store);

const struct mvpn_attrs *mvpn_attrs_hold(struct mvpn_attrs_store_head *store,
					 const struct mvpn_attrs *attrs);
void mvpn_attrs_release(struct mvpn_attrs_store_head *store, const struct mvpn_attrs *attrs);

/* Attributes being put together, with room for what they point to. */
struct mvpn_draft {
	struct mvpn_attrs attrs;
	uint8_t tunnel_id[2 * sizeof(struct in6_addr)];
	struct mvpn_community communities[MVPN_TARGETS_MAX + 8];
};

void mvpn_draft_init(struct mvpn_draft *draft, const struct ipaddr *nexthop);
void mvpn_draft_add(struct mvpn_draft *draft, struct mvpn_community community);
void mvpn_draft_add_all(struct mvpn_draft *draft, struct mvpn_communities communities);

/* Makes *to an owned copy of from, which may be empty. Returns whether it changed. */
bool mvpn_communities_assign(struct mvpn_communities *to, struct mvpn_communities from);
bool mvpn_family_assign(struct mvpn_vpn_family *to, const struct mvpn_vpn_family *from);
void mvpn_family_clear(struct mvpn_vpn_family *family);

#endif
