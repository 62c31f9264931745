// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_pim.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, PE_LABELS, "MVPN region's PE labels");

static void send_hold(struct mvpn_router *router, const struct mvpn_region *region, bool held)
{
	struct mvpn_hold hold = { region->config.peer_group, held ? MVPN_HELD_TYPES : 0,
				  held ? MVPN_HELD_EVPN_TYPES : 0 };

	mvpn_to_bgp(router, &(struct mvpn_bgp_record){ MVPN_BGP_HOLD, .hold = hold });
}

static struct mvpn_region *region_named(struct mvpn_regions *regions, const char *name)
{
	for (struct mvpn_region *region = regions->items; region < regions->items + regions->end;
	     region++)
		if (region->configured && strcmp(region->config.name, name) == 0)
			return region;
	return NULL;
}

static struct mvpn_region *region_add(struct mvpn_regions *regions)
{
	unsigned int place = 0;

	while (regions->items[place].configured)
		place++;
	regions->end = MAX(regions->end, place + 1);
	regions->count++;
	regions->items[place].configured = true;
	return &regions->items[place];
}

static void config_assign(struct mvpn_region_config *to, const struct mvpn_region_config *from)
{
	void *labels = (void *)to->pe_labels;

	*to = *from;
	to->pe_labels = mvpn_copy(MTYPE_PE_LABELS, from->pe_labels,
				  from->pe_label_count * sizeof(*from->pe_labels));
	XFREE(MTYPE_PE_LABELS, labels);
}

/* Two regions may have swapped their peer groups, so all holds are said again. */
static void regions_changed(struct mvpn_router *router)
{
	mvpn_regions_replay(router);
	mvpn_router_reconsider(router);
	mvpn_transit_reconsider(router);
}

void mvpn_region_configure(struct mvpn_router *router, const struct mvpn_region_config *config)
{
	struct mvpn_region *region = region_named(&router->regions, config->name);

	if (!region && router->regions.count == MVPN_REGIONS_MAX)
		return;
	if (!region)
		region = region_add(&router->regions);
	else if (strcmp(region->config.peer_group, config->peer_group) != 0)
		send_hold(router, region, false);
	config_assign(&region->config, config);
	regions_changed(router);
}

void mvpn_region_remove(struct mvpn_router *router, const char *name)
{
	struct mvpn_region *region = region_named(&router->regions, name);

	if (!region)
		return;
	send_hold(router, region, false);
	config_assign(&region->config, &(struct mvpn_region_config){});
	region->configured = region->external = false;
	router->regions.count--;
	regions_changed(router);
}

void mvpn_regions_remove_all(struct mvpn_router *router)
{
	mvpn_each_region (router, region)
		mvpn_region_remove(router, region->config.name);
}

void mvpn_regions_replay(struct mvpn_router *router)
{
	mvpn_each_region (router, region)
		send_hold(router, region, router->regions.count > 1);
}

const struct mvpn_region *mvpn_region_next(const struct mvpn_router *router,
					   const struct mvpn_region *after)
{
	const struct mvpn_regions *regions = &router->regions;
	const struct mvpn_region *region = after ? after + 1 : regions->items;

	for (; region < regions->items + regions->end; region++)
		if (region->configured)
			return region;
	return NULL;
}

unsigned int mvpn_region_place(const struct mvpn_router *router, const struct mvpn_region *region)
{
	return region - router->regions.items;
}

const struct mvpn_region *mvpn_region_of(const struct mvpn_router *router,
					 const struct mvpn_rib_path *path)
{
	mvpn_each_region (router, region)
		if (strcmp(region->config.peer_group, path->neighbor->peer_group) == 0)
			return region;
	return NULL;
}

const struct mvpn_region *mvpn_region_aggregated(const struct mvpn_router *router)
{
	mvpn_each_region (router, region)
		if (region->config.aggregate)
			return region;
	return NULL;
}

const struct mvpn_region *mvpn_region_home(const struct mvpn_router *router)
{
	const struct mvpn_region *home = NULL;

	mvpn_each_region (router, region)
		if (!home || (numcmp(home->config.aggregate, region->config.aggregate) ?: numcmp(region->external, home->external) ?: strcmp(region->config.name, home->config.name)) < 0)
			home = region;
	return home;
}

void mvpn_regions_classify(struct mvpn_router *router)
{
	mvpn_each_region (router, region) {
		const struct mvpn_neighbor *neighbor =
			mvpn_neighbor_in(&router->rib.neighbors, region->config.peer_group);

		if (neighbor && neighbor->external != region->external) {
			router->regions.items[mvpn_region_place(router, region)].external =
				neighbor->external;
			mvpn_router_reconsider(router);
		}
	}
}

bool mvpn_region_is_heard(const struct mvpn_router *router, const struct mvpn_region *region)
{
	return mvpn_neighbor_in(&router->rib.neighbors, region->config.peer_group);
}

struct mvpn_tunnel_config mvpn_region_tunnel(const struct mvpn_instance *instance,
					     const struct mvpn_region *region,
					     const struct mvpn_nlri *route)
{
	struct mvpn_selector flows = mvpn_selector_of(route);
	struct mvpn_tunnel_config tunnel = instance->config.inclusive;

	/* A PIM tree carries no frames of a bridge. */
	if (region->config.tunnel.type &&
	    !(mvpn_is_evi(instance) && mvpn_tunnel_is_pim(region->config.tunnel.type)))
		return region->config.tunnel;
	if (route->type == MVPN_ROUTE_SPMSI || !tunnel.type)
		tunnel = mvpn_policy_tunnel(&instance->config, &flows,
					    *instance->router->config.locator);
	/* RFC 6514 section 9.2.3.4 */
	if (region->external && mvpn_tunnel_ops(tunnel.type)->tree)
		return (struct mvpn_tunnel_config){ MVPN_TUNNEL_INGRESS_REPLICATION, tunnel.encap };
	/* Each segment has a tree of its own. */
	tunnel.tree_id = tunnel.dcb_label = 0;
	tunnel.shared = false;
	tunnel.dcb_sid = in6addr_any;
	return tunnel;
}

struct mvpn_scope mvpn_region_scope(const struct mvpn_region *region)
{
	return (struct mvpn_scope){ MVPN_SCOPE_PEER_GROUP, region->config.peer_group };
}

uint32_t mvpn_region_as(const struct mvpn_router *router, const struct mvpn_region *region)
{
	return region->config.as ?: router->speaker.as;
}

mpls_label_t mvpn_region_pe_label(const struct mvpn_region *region, const struct ipaddr *pe)
{
	for (size_t i = 0; i < region->config.pe_label_count; i++)
		if (ipaddr_is_same(&region->config.pe_labels[i].pe, pe))
			return region->config.pe_labels[i].label;
	return 0;
}

const struct ipaddr *mvpn_address_toward(const struct mvpn_router *router,
					 const struct mvpn_rib_path *path)
{
	const struct ipaddr *local = &path->neighbor->local;

	return mvpn_is_unicast(local) ? local : &router->address;
}

const struct mvpn_community *mvpn_target_for_us(const struct mvpn_router *router,
						const struct mvpn_rib_path *path)
{
	struct mvpn_communities communities = path->attrs->communities;
	struct ipaddr address;
	uint16_t number;

	for (size_t i = 0; i < communities.count; i++)
		if (mvpn_as_address_target(&communities.items[i], &address, &number) && !number &&
		    (ipaddr_is_same(&address, &router->address) ||
		     ipaddr_is_same(&address, &path->neighbor->local)))
			return &communities.items[i];
	return NULL;
}

/* One from another AS means nothing in this one. */
static bool segmented_nexthop(const struct mvpn_rib_path *path, struct ipaddr *parent)
{
	struct mvpn_communities communities = path->attrs->communities;

	for (size_t i = 0;
	     path->nlri.afi != AFI_L2VPN && !path->neighbor->external && i < communities.count; i++)
		if (mvpn_as_segmented_nexthop(&communities.items[i], parent))
			return true;
	return false;
}

struct ipaddr mvpn_path_parent(const struct mvpn_rib_path *path)
{
	struct ipaddr parent;

	return segmented_nexthop(path, &parent) ? parent : path->attrs->nexthop;
}

/* The identifier of a tunnel has its root's address in it. */
bool mvpn_is_rooted_at(const struct mvpn_rib_path *path, const struct ipaddr *router)
{
	const struct mvpn_pmsi *pmsi = &path->attrs->pmsi;
	size_t len = mvpn_address_len(router);
	struct ipaddr parent;

	if (segmented_nexthop(path, &parent))
		return ipaddr_is_same(&parent, router);
	return len && (!pmsi->id_len || ipaddr_is_same(&path->attrs->nexthop, router) ||
		       memmem(pmsi->id, pmsi->id_len, router->ip.addrbytes, len));
}

struct ipaddr mvpn_path_node(const struct mvpn_rib_path *member)
{
	return mvpn_is_first_segment(member) ? member->nlri.originator : mvpn_path_parent(member);
}

/* An ASBR that does not segment changes the next hop all the same, and takes no leaves. */
void mvpn_draft_add_parent(struct mvpn_draft *draft, const struct mvpn_rib_path *path)
{
	struct ipaddr parent = mvpn_path_parent(path);

	mvpn_draft_add(draft, mvpn_address_target(&parent, 0));
	if (!ipaddr_is_same(&parent, &path->nlri.originator) && mvpn_is_first_segment(path))
		mvpn_draft_add(draft, mvpn_address_target(&path->nlri.originator, 0));
}
