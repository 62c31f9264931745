// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, ADVERT, "MVPN originated route");

static void send_route(struct mvpn_router *router, enum mvpn_bgp_kind kind,
		       const struct mvpn_advert *advert)
{
	struct mvpn_bgp_record record = {
		.kind = kind,
		.route = { advert->nlri,
			   { advert->scope_kind, advert->scope_name ?: "" },
			   *advert->attrs,
			   advert->passed_on },
	};

	mvpn_to_bgp(router, &record);
}

static struct mvpn_advert *advert_hold(struct mvpn_router *router, const struct mvpn_route *route)
{
	struct mvpn_advert key = { .nlri = route->nlri,
				   .scope_kind = route->scope.kind,
				   .passed_on = route->passed_on,
				   .scope_name = (char *)route->scope.name };
	struct mvpn_advert *advert = mvpn_adverts_find(&router->adverts, &key);

	if (!advert) {
		advert = mvpn_copy(MTYPE_ADVERT, &key, sizeof(key));
		advert->scope_name = key.scope_kind ? XSTRDUP(MTYPE_ADVERT, key.scope_name) : NULL;
		mvpn_adverts_add(&router->adverts, advert);
	}
	advert->users++;
	return advert;
}

void mvpn_advert_set(struct mvpn_router *router, struct mvpn_advert **slot,
		     const struct mvpn_nlri *nlri, const struct mvpn_attrs *attrs)
{
	mvpn_advert_set_route(router, slot, &(struct mvpn_route){ .nlri = *nlri, .attrs = *attrs });
}

void mvpn_advert_set_route(struct mvpn_router *router, struct mvpn_advert **slot,
			   const struct mvpn_route *route)
{
	struct mvpn_advert *advert = advert_hold(router, route);
	const struct mvpn_attrs *old = advert->attrs;

	advert->attrs = mvpn_attrs_hold(&router->attrs, &route->attrs);
	if (advert->attrs != old)
		send_route(router, MVPN_BGP_ANNOUNCE, advert);
	mvpn_attrs_release(&router->attrs, old);
	mvpn_advert_clear(router, slot);
	*slot = advert;
}

void mvpn_advert_clear(struct mvpn_router *router, struct mvpn_advert **slot)
{
	struct mvpn_advert *advert = *slot;

	*slot = NULL;
	if (!advert || --advert->users)
		return;
	send_route(router, MVPN_BGP_WITHDRAW, advert);
	if (advert->contested)
		mvpn_router_reconsider(router);
	mvpn_adverts_del(&router->adverts, advert);
	mvpn_attrs_release(&router->attrs, advert->attrs);
	XFREE(MTYPE_ADVERT, advert->scope_name);
	XFREE(MTYPE_ADVERT, advert);
}

bool mvpn_advert_claim(struct mvpn_router *router, const struct mvpn_nlri *nlri, const void *owner)
{
	struct mvpn_advert key = { .nlri = *nlri };
	struct mvpn_advert *advert = mvpn_adverts_find(&router->adverts, &key);

	if (!advert || advert->owner == owner)
		return true;
	advert->contested = true;
	return false;
}

void mvpn_advert_disown(struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	struct mvpn_advert key = { .nlri = *nlri, .attrs = &(struct mvpn_attrs){} };

	if (!mvpn_adverts_find(&router->adverts, &key))
		send_route(router, MVPN_BGP_WITHDRAW, &key);
}

bool mvpn_advert_is_inherited(const struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	struct mvpn_advert key = { .nlri = *nlri };

	return mvpn_adverts_const_find(&router->inherited_adverts, &key);
}

void mvpn_advert_inherit(struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	struct mvpn_advert key = { .nlri = *nlri };

	if (mvpn_session_recovering(router) && !mvpn_advert_is_inherited(router, nlri))
		mvpn_adverts_add(&router->inherited_adverts,
				 mvpn_copy(MTYPE_ADVERT, &key, sizeof(key)));
}

void mvpn_adverts_disinherit(struct mvpn_router *router, bool withdraw)
{
	struct mvpn_advert *advert;

	frr_each_safe (mvpn_adverts, &router->inherited_adverts, advert) {
		if (withdraw)
			mvpn_advert_disown(router, &advert->nlri);
		mvpn_adverts_del(&router->inherited_adverts, advert);
		XFREE(MTYPE_ADVERT, advert);
	}
}

void mvpn_adverts_replay(struct mvpn_router *router)
{
	struct mvpn_advert *advert;

	frr_each (mvpn_adverts, &router->adverts, advert)
		send_route(router, MVPN_BGP_ANNOUNCE, advert);
}
