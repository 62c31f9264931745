// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/evpn.h"
#include "mvpnd/core/inlet.h"
#include "mvpnd/core/router.h"

static bool is_our_label(const struct mvpn_termination_state *termination)
{
	return termination && termination->key.assignment == MVPN_ASSIGNED_HERE;
}

/* Others may use a tree too, but a label is the inlet's alone. */
static void release(struct mvpn_termination_state **slot)
{
	struct mvpn_termination_state *termination = *slot;

	if (is_our_label(termination))
		mvpn_termination_switch(termination,
					(struct mvpn_switching){ .no_delivery = true });
	mvpn_termination_assign(slot, NULL);
	if (!is_our_label(termination))
		mvpn_termination_expire(termination);
}

/* RFC 7988 section 7.2: each tunnel has a label of its own, for each parent. */
static void make_exclusive(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			   struct mvpn_termination *wish)
{
	const struct mvpn_region *region = mvpn_region_of(instance->router, route);
	const struct mvpn_nlri *nlri = &route->nlri;
	struct ipaddr parent = mvpn_path_parent(route);

	wish->key = mvpn_termination_key(instance,
					 region ? mvpn_region_tunnel(instance, region, nlri).encap
						: wish->key.encap,
					 nlri->afi,
					 IS_IPADDR_NONE(&nlri->originator) ? &parent
									   : &nlri->originator,
					 &parent);
	wish->key.owner[0] = nlri->afi;
	if (nlri->afi == AFI_L2VPN)
		mvpn_evpn_encode(nlri, &(struct mvpn_evpn_fields){}, &wish->key.owner[1]);
	else
		mvpn_nlri_encode(nlri, &wish->key.owner[1]);
	wish->no_delivery = true;
}

/* RFC 7988 section 10. A tree is pruned as soon as we leave, so there is nothing to wait for. */
static void take(struct mvpn_inlet *inlet, struct mvpn_task *task,
		 struct mvpn_termination_state *wanted)
{
	if (wanted != inlet->next) {
		release(&inlet->next);
		inlet->next_since = 0;
	}
	if (wanted == inlet->termination)
		return;
	mvpn_termination_assign(&inlet->next, wanted);
	if (is_our_label(wanted) && is_our_label(inlet->termination) && inlet->termination->id &&
	    !mvpn_termination_takes_over(wanted, task, &inlet->next_since))
		return;
	mvpn_claim_clear(&inlet->claim);
	release(&inlet->termination);
	inlet->termination = inlet->next;
	inlet->next = NULL;
}

static void answer(struct mvpn_inlet *inlet, struct mvpn_router *router,
		   const struct mvpn_rib_path *route, const struct mvpn_termination_state *wanted)
{
	const struct mvpn_region *region = mvpn_region_of(router, route);
	const struct ipaddr *address = mvpn_address_toward(router, route);
	struct mvpn_route leaf = { .nlri = route->nlri };
	struct mvpn_draft draft;

	leaf.nlri.key_type = route->nlri.type;
	leaf.nlri.type = MVPN_ROUTE_LEAF;
	leaf.nlri.leaf = router->address;
	/* This keeps it in the region, as NO_ADVERTISE and NO_EXPORT do in RFC 6514. */
	if (route->neighbor->external)
		leaf.scope = (struct mvpn_scope){ MVPN_SCOPE_NEIGHBOR, route->neighbor->name };
	else if (region)
		leaf.scope = mvpn_region_scope(region);
	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add_parent(&draft, route);
	if (wanted)
		mvpn_tunnel_answer(route, wanted, &draft);
	/* Another AS need not have a route to our router address. */
	if (is_our_label(wanted) && route->neighbor->external) {
		draft.attrs.pmsi.id = address->ip.addrbytes;
		draft.attrs.pmsi.id_len = mvpn_address_len(address);
	}
	leaf.attrs = draft.attrs;
	mvpn_advert_set_route(router, &inlet->answer, &leaf);
}

void mvpn_inlet_join(struct mvpn_inlet *inlet, struct mvpn_instance *instance,
		     struct mvpn_task *task, const struct mvpn_rib_path *route)
{
	const struct mvpn_pmsi *pmsi = &route->attrs->pmsi;
	struct ipaddr parent = mvpn_path_parent(route);
	struct mvpn_termination_state *wanted = NULL;
	struct mvpn_termination wish;

	inlet->problem = NULL;
	if (pmsi->type != MVPN_TUNNEL_NONE)
		inlet->problem = mvpn_tunnel_listen(instance, route, &parent, &wish);
	if (pmsi->type != MVPN_TUNNEL_NONE && !inlet->problem) {
		if (!mvpn_path_is_tree(route))
			make_exclusive(instance, route, &wish);
		wanted = mvpn_termination_get_like(instance, &wish);
	}
	take(inlet, task, wanted);
	if (mvpn_termination_pending(wanted))
		return;
	/* The root of ingress replication cannot send without a label, whatever its flags say. */
	if (inlet->problem || (wanted && !wanted->id) ||
	    !(is_our_label(wanted) || pmsi->flags & MVPN_PMSI_LEAF_FLAGS))
		mvpn_inlet_leave(inlet, instance->router);
	else
		answer(inlet, instance->router, route, wanted);
}

void mvpn_inlet_switch(struct mvpn_inlet *inlet, const struct mvpn_nlri *route, uint32_t list,
		       bool looks_up)
{
	struct mvpn_termination_state *termination = inlet->termination;
	struct mvpn_switching switching = {};

	if (!termination)
		return;
	if (is_our_label(termination)) {
		switching.list = list;
		switching.context = looks_up ? termination->id : 0;
		switching.no_delivery = !inlet->answer;
	} else {
		/* Nothing says whether its root uses a tree for other routes as well. */
		switching = termination->switching;
		switching.context = switching.context ?: termination->id;
		mvpn_claim_set(&inlet->claim, termination->instance, switching.context, route,
			       list);
	}
	if (list || is_our_label(termination))
		mvpn_termination_switch(termination, switching);
}

void mvpn_inlet_leave(struct mvpn_inlet *inlet, struct mvpn_router *router)
{
	mvpn_advert_clear(router, &inlet->answer);
}

void mvpn_inlet_close(struct mvpn_inlet *inlet, struct mvpn_router *router)
{
	mvpn_inlet_leave(inlet, router);
	mvpn_claim_clear(&inlet->claim);
	release(&inlet->next);
	release(&inlet->termination);
	inlet->problem = NULL;
}
