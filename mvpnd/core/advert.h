// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The routes that we originate. An object says what its route should be each time it runs, and
 * bgpd hears only of differences. Two instances may want the same join; it goes with the last.
 */
#ifndef MVPND_CORE_ADVERT_H
#define MVPND_CORE_ADVERT_H

#include "lib/jhash.h"

#include "mvpnd/core/attrs.h"

struct mvpn_router;

PREDECL_HASH(mvpn_adverts);

struct mvpn_advert {
	struct mvpn_adverts_item item;
	struct mvpn_nlri nlri;
	const struct mvpn_attrs *attrs;
	uint32_t users;
	uint8_t scope_kind;
	bool passed_on;
	bool contested;	   /* another instance waits for it */
	const void *owner; /* of a route that has a label in it, and so cannot be shared */
	char *scope_name;  /* NULL for all peers */
};

static inline int mvpn_advert_cmp(const struct mvpn_advert *a, const struct mvpn_advert *b)
{
	int order = numcmp(a->scope_kind, b->scope_kind) ?: numcmp(a->passed_on, b->passed_on);

	order = order ?: memcmp(&a->nlri, &b->nlri, sizeof(a->nlri));
	return order || !a->scope_kind ? order : strcmp(a->scope_name ?: "", b->scope_name ?: "");
}

static inline uint32_t mvpn_advert_hash(const struct mvpn_advert *advert)
{
	return jhash(&advert->nlri, sizeof(advert->nlri), 0);
}

DECLARE_HASH(mvpn_adverts, struct mvpn_advert, item, mvpn_advert_cmp, mvpn_advert_hash);

/* *slot is the caller's route, or NULL. A new NLRI is announced before the old is withdrawn. */
void mvpn_advert_set(struct mvpn_router *router, struct mvpn_advert **slot,
		     const struct mvpn_nlri *nlri, const struct mvpn_attrs *attrs);
/* The same for a route that has a scope, or is passed on. */
void mvpn_advert_set_route(struct mvpn_router *router, struct mvpn_advert **slot,
			   const struct mvpn_route *route);
void mvpn_advert_clear(struct mvpn_router *router, struct mvpn_advert **slot);

/* False if someone else owns that route. All instances are queued when it goes. */
bool mvpn_advert_claim(struct mvpn_router *router, const struct mvpn_nlri *nlri, const void *owner);
/* Withdraws a route that an earlier process may have originated, unless we do too. */
void mvpn_advert_disown(struct mvpn_router *router, const struct mvpn_nlri *nlri);

/* Until the recovery ends: the S-PMSI A-D routes that bgpd has kept from an earlier process. */
void mvpn_advert_inherit(struct mvpn_router *router, const struct mvpn_nlri *nlri);
bool mvpn_advert_is_inherited(const struct mvpn_router *router, const struct mvpn_nlri *nlri);
/* Forgets them, and may withdraw those that we do not originate too. */
void mvpn_adverts_disinherit(struct mvpn_router *router, bool withdraw);

void mvpn_adverts_replay(struct mvpn_router *router);

#endif
