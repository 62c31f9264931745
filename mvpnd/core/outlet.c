// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/segment.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/outlet.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_label.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, OUTLET, "MVPN downstream segment");

struct mvpn_outlet *mvpn_outlet_find(const struct mvpn_outlets *outlets,
				     const struct mvpn_region *region)
{
	mvpn_each_outlet (outlets, outlet)
		if (outlet->region == region)
			return outlet;
	return NULL;
}

struct mvpn_outlet *mvpn_outlet_get(struct mvpn_outlets *outlets, const struct mvpn_region *region)
{
	struct mvpn_outlet *outlet = mvpn_outlet_find(outlets, region);

	if (!outlet) {
		outlet = XCALLOC(MTYPE_OUTLET, sizeof(*outlet));
		*outlet = (struct mvpn_outlet){ outlets->first, outlets, region };
		mvpn_leaves_init(&outlet->leaves);
		outlets->first = outlet;
		outlets->changed = true;
	}
	if (!outlet->used)
		outlet->wanted = false;
	outlet->used = true;
	return outlet;
}

void mvpn_outlet_open(struct mvpn_outlet *outlet, const struct mvpn_nlri *route, bool tunnel)
{
	struct mvpn_instance *instance = outlet->all->instance;
	struct mvpn_tunnel_config config = mvpn_region_tunnel(instance, outlet->region, route);

	mvpn_rooted_set(&outlet->rooted, instance, outlet->all->task, tunnel ? &config : NULL,
			route, outlet->region->config.name);
}

void mvpn_outlet_add_leaf(struct mvpn_outlet *outlet, struct mvpn_leaf leaf)
{
	const struct mvpn_leaf *known = mvpn_leaf_find(&outlet->leaves, &leaf.address);

	outlet->wanted = true;
	if (!known || !known->seen)
		outlet->all->changed |= mvpn_leaf_set(&outlet->leaves, leaf);
}

/*
 * RFC 7524 section 5.1.2, RFC 9572 section 5.1. Even where leaves join a tree by themselves, only
 * their routes tell us whether to join upstream.
 */
bool mvpn_outlet_describe(const struct mvpn_outlet *outlet, struct mvpn_draft *draft)
{
	const struct mvpn_rooted *rooted = &outlet->rooted;

	mvpn_rooted_describe(rooted, NULL, draft);
	if (draft->attrs.has_pmsi)
		draft->attrs.pmsi.flags |= MVPN_PMSI_LEAF_INFO;
	return !rooted->pending;
}

static bool is_about_segment(const struct mvpn_community *community)
{
	struct mvpn_df_election election;
	struct ipaddr parent;

	return mvpn_as_segmented_nexthop(community, &parent) ||
	       mvpn_as_df_election(community, &election) || mvpn_is_about_tunnel(community);
}

/* RFC 6514 section 9.2.3.2, RFC 7524 section 5.1.3, RFC 9572 section 6.3 */
void mvpn_outlet_draft(const struct mvpn_outlet *outlet, const struct mvpn_rib_path *route,
		       struct mvpn_draft *draft)
{
	const struct ipaddr *address = &outlet->all->instance->router->address;
	struct mvpn_communities communities = route->attrs->communities;
	bool inside = route->nlri.afi != AFI_L2VPN && !outlet->region->external;
	bool keeps_nexthop = inside && !route->neighbor->external;

	mvpn_draft_init(draft, keeps_nexthop ? &MVPN_ANY : address);
	if (keeps_nexthop || (inside && route->nlri.type == MVPN_ROUTE_INTRA_AS_IPMSI))
		mvpn_draft_add(draft, mvpn_segmented_nexthop(address));
	for (size_t i = 0; i < communities.count; i++)
		if (!is_about_segment(&communities.items[i]))
			mvpn_draft_add(draft, communities.items[i]);
	if (route->nlri.type == MVPN_ROUTE_INTER_AS_IPMSI)
		draft->attrs.pe_labels = route->attrs->pe_labels;
}

void mvpn_outlet_advertise(struct mvpn_outlet *outlet, const struct mvpn_nlri *nlri,
			   const struct mvpn_draft *draft, bool passed_on)
{
	mvpn_advert_set_route(outlet->all->instance->router, &outlet->route,
			      &(struct mvpn_route){ *nlri, mvpn_region_scope(outlet->region),
						    draft->attrs, passed_on });
}

/* RFC 7988 section 10. Not a router that is gone, whose label may soon mean something else. */
static bool lingers(void *owner, struct mvpn_leaf *leaf)
{
	struct mvpn_outlet *outlet = owner;
	struct mvpn_instance *instance = outlet->all->instance;
	struct mvpn_router *router = instance->router;

	if (leaf->stand_in || !outlet->rooted.ops || mvpn_rooted_is_tree(&outlet->rooted) ||
	    !(leaf->member ? mvpn_rib_member(instance, outlet->all->afi, &leaf->address) != NULL
			   : mvpn_region_is_heard(router, outlet->region)))
		return false;
	if (!leaf->until) {
		leaf->until = mvpn_after(&router->agenda, instance->config.parent_continues);
		outlet->all->changed = true;
	}
	return !mvpn_task_reached(&router->agenda, outlet->all->task, leaf->until);
}

static void outlet_free(struct mvpn_outlet *outlet)
{
	mvpn_advert_clear(outlet->all->instance->router, &outlet->route);
	mvpn_rooted_close(&outlet->rooted);
	mvpn_leaves_sweep(&outlet->leaves, NULL, NULL);
	outlet->all->changed = true;
	XFREE(MTYPE_OUTLET, outlet);
}

static bool has_leaves(const struct mvpn_outlets *outlets)
{
	mvpn_each_outlet (outlets, outlet)
		if (outlet->rooted.ops && mvpn_leaves_count(&outlet->leaves))
			return true;
	return false;
}

bool mvpn_outlets_finish(struct mvpn_outlets *outlets)
{
	struct mvpn_outlet **link = &outlets->first, *outlet;
	struct mvpn_branches all = {};
	bool changed;

	while ((outlet = *link)) {
		if (!outlet->used) {
			*link = outlet->next;
			outlet_free(outlet);
			continue;
		}
		link = &outlet->next;
		outlet->used = false;
		outlets->changed |= mvpn_leaves_sweep(&outlet->leaves, lingers, outlet);
		if (outlet->rooted.ops)
			mvpn_branches_merge(&all,
					    mvpn_leaves_reach(&outlet->leaves, &outlet->rooted));
	}
	if (has_leaves(outlets))
		mvpn_list_set(outlets->instance, &outlets->list, all);
	else
		mvpn_branches_free(&all);
	changed = outlets->changed;
	outlets->changed = false;
	return changed;
}

void mvpn_outlets_trim(struct mvpn_outlets *outlets)
{
	if (outlets->list.id && !has_leaves(outlets))
		mvpn_list_clear(outlets->instance, &outlets->list);
}

uint32_t mvpn_outlets_list(const struct mvpn_outlets *outlets)
{
	return has_leaves(outlets) ? outlets->list.id : 0;
}

bool mvpn_outlets_wanted(const struct mvpn_outlets *outlets)
{
	mvpn_each_outlet (outlets, outlet)
		if (outlet->wanted)
			return true;
	return false;
}

bool mvpn_outlets_linger(const struct mvpn_outlets *outlets)
{
	const struct mvpn_leaf *leaf;

	mvpn_each_outlet (outlets, outlet)
		frr_each (mvpn_leaves_const, &outlet->leaves, leaf)
			if (leaf->until)
				return true;
	return false;
}
