// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, TRANSIT, "MVPN join in transit");

#define JOIN_TYPES (1U << MVPN_ROUTE_SHARED_JOIN | 1U << MVPN_ROUTE_SOURCE_JOIN)

static bool is_join(const struct mvpn_nlri *nlri)
{
	return nlri->type == MVPN_ROUTE_SHARED_JOIN || nlri->type == MVPN_ROUTE_SOURCE_JOIN;
}

static int rd_cmp(const struct mvpn_nlri *a, const struct mvpn_nlri *b)
{
	return numcmp(a->afi, b->afi) ?: memcmp(&a->rd, &b->rd, sizeof(a->rd));
}

int mvpn_transit_path_cmp(const struct mvpn_transit_path *a, const struct mvpn_transit_path *b)
{
	const struct mvpn_nlri *nlri_a = &a->path->nlri, *nlri_b = &b->path->nlri;
	int order = rd_cmp(nlri_a, nlri_b) ?: numcmp(nlri_a->type, nlri_b->type);

	return order ?: memcmp(nlri_a, nlri_b, sizeof(*nlri_a)) ?: numcmp(a->path->id, b->path->id);
}

/* Walks the paths that have the RD of like, from those of that type on. */
static struct mvpn_transit_path *next_with_rd(struct mvpn_transit *transit,
					      const struct mvpn_nlri *like, uint8_t type,
					      struct mvpn_transit_path *after)
{
	struct mvpn_rib_path lowest = { .nlri = {
						.type = type, .afi = like->afi, .rd = like->rd } };
	struct mvpn_transit_path key = { .path = &lowest }, *next;

	next = after ? mvpn_transit_paths_next(&transit->paths, after)
		     : mvpn_transit_paths_find_gteq(&transit->paths, &key);
	return next && !rd_cmp(&next->path->nlri, like) ? next : NULL;
}

/* RFC 6514 section 11.1.3 has the upstream PE's address where the AS number belongs. */
static bool names_originator(const struct mvpn_nlri *join, const struct mvpn_nlri *route)
{
	return IS_IPADDR_V4(&route->originator) &&
	       ntohl(route->originator.ipaddr_v4.s_addr) == join->source_as;
}

static bool leads(const struct mvpn_nlri *route, const struct mvpn_nlri *join, bool for_us)
{
	if (route->type == MVPN_ROUTE_INTER_AS_IPMSI)
		return for_us && route->source_as == join->source_as;
	return !join->source_as || names_originator(join, route);
}

/* The A-D route that a join follows, or NULL. */
static const struct mvpn_rib_path *guide_of(struct mvpn_transit *transit,
					    const struct mvpn_nlri *join, bool for_us)
{
	uint8_t last = join->source_as ? MVPN_ROUTE_INTER_AS_IPMSI : MVPN_ROUTE_SPMSI;
	struct mvpn_transit_path *at = NULL;

	while ((at = next_with_rd(transit, join, 0, at)) && at->path->nlri.type <= last)
		if (at->path->best && leads(&at->path->nlri, join, for_us))
			return at->path;
	return NULL;
}

/* Whether a join has the C-multicast Import RT of the PE that originated an A-D route. */
static bool is_targeted_at(const struct mvpn_rib_path *join, const struct mvpn_rib_path *route)
{
	struct mvpn_communities communities = join->attrs->communities;
	struct ipaddr pe;
	uint16_t number;

	for (size_t i = 0; route && i < communities.count; i++)
		if (mvpn_as_address_target(&communities.items[i], &pe, &number) &&
		    ipaddr_is_same(&pe, &route->nlri.originator) &&
		    !mvpn_communities_contain(route->attrs->communities, &communities.items[i]))
			return true;
	return false;
}

/* The region for which we originate the Inter-AS I-PMSI A-D route that a join follows, or NULL. */
static const struct mvpn_region *home_of(struct mvpn_router *router, const struct mvpn_nlri *join)
{
	struct mvpn_nlri route = { .type = MVPN_ROUTE_INTER_AS_IPMSI,
				   .afi = join->afi,
				   .rd = join->rd };
	const struct mvpn_stitch *trunk;

	route.source_as = join->source_as;
	trunk = mvpn_stitch_find(router, &route);
	return trunk && trunk->crossing ? trunk->crossing->region : NULL;
}

/* Returns whether the join goes on; if so, to whom and with what. */
static bool steer(struct mvpn_router *router, const struct mvpn_rib_path *join,
		  struct mvpn_scope *scope, struct mvpn_draft *draft)
{
	const struct mvpn_community *our_target = mvpn_target_for_us(router, join);
	const struct mvpn_region *home = our_target ? home_of(router, &join->nlri) : NULL;
	const struct mvpn_rib_path *guide = guide_of(&router->transit, &join->nlri, our_target);
	struct mvpn_communities communities = join->attrs->communities;
	bool untargeted = join->nlri.type == MVPN_ROUTE_SHARED_JOIN && !join->nlri.source_as &&
			  !is_targeted_at(join, guide);

	if (untargeted || (!guide && !our_target && join->nlri.source_as)) {
		mvpn_draft_init(draft, &MVPN_ANY);
		mvpn_draft_add_all(draft, communities);
		return true;
	}
	mvpn_draft_init(draft, &router->address);
	for (size_t i = 0; i < communities.count; i++)
		if (&communities.items[i] != our_target)
			mvpn_draft_add(draft, communities.items[i]);
	if (home) {
		*scope = mvpn_region_scope(home);
	} else if (guide) {
		*scope = (struct mvpn_scope){ MVPN_SCOPE_NEIGHBOR, guide->neighbor->name };
		if (our_target)
			mvpn_draft_add(draft, mvpn_address_target(&guide->attrs->nexthop, 0));
	}
	return home || guide;
}

static bool is_held_by_regions(const struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	return router->regions.count > 1 &&
	       (nlri->afi == AFI_L2VPN ? MVPN_HELD_EVPN_TYPES : MVPN_HELD_TYPES) & 1U << nlri->type;
}

/* The route that a Leaf A-D route answers, or for a single flow (RFC 8534) any of that root's. */
static const struct mvpn_rib_path *answered_by(struct mvpn_transit *transit,
					       const struct mvpn_nlri *leaf)
{
	struct mvpn_rib_path exact = { .nlri = mvpn_answered_nlri(leaf) };
	struct mvpn_transit_path *at =
		mvpn_transit_paths_find_gteq(&transit->paths,
					     &(struct mvpn_transit_path){ .path = &exact });

	if (at && !memcmp(&at->path->nlri, &exact.nlri, sizeof(exact.nlri)))
		return at->path;
	for (at = NULL; (at = next_with_rd(transit, leaf, leaf->key_type, at)) &&
			at->path->nlri.type == leaf->key_type;)
		if (at->path->nlri.ethernet_tag == leaf->ethernet_tag &&
		    ipaddr_is_same(&at->path->nlri.originator, &leaf->originator))
			return at->path;
	return NULL;
}

/* Whether the route belongs to a VPN whose tunnels we segment. */
static bool is_segmented(struct mvpn_router *router, const struct mvpn_rib_path *path)
{
	if (path->nlri.type == MVPN_ROUTE_LEAF)
		path = answered_by(&router->transit, &path->nlri);
	if (!path)
		return true;
	for (const struct mvpn_import *import = path->imports; import; import = import->next)
		if (mvpn_is_border(import->instance) &&
		    (path->nlri.type != MVPN_ROUTE_SHARED_JOIN ||
		     mvpn_bidir_is_untargeted(import->instance, path)))
			return true;
	return ipaddr_is_same(&path->nlri.originator, &router->address);
}

static void entry_run(struct mvpn_task *task)
{
	struct mvpn_transit_path *entry = container_of(task, struct mvpn_transit_path, task);
	const struct mvpn_rib_path *path = entry->path;
	struct mvpn_router *router = entry->router;
	struct mvpn_route route = { path->nlri, .attrs = *path->attrs, .passed_on = true };
	bool held = is_held_by_regions(router, &path->nlri);
	bool steered = router->transit.follows && is_join(&path->nlri);
	struct mvpn_draft draft;

	/* Until all instances import, we cannot tell which VPNs we segment. */
	if (held && router->transit.waits && !entry->passed)
		return;
	if (!path->best || (held ? is_segmented(router, path) : !steered) ||
	    (steered && !steer(router, path, &route.scope, &draft))) {
		mvpn_advert_clear(router, &entry->passed);
		return;
	}
	route.attrs.nexthop = MVPN_ANY;
	if (steered)
		route.attrs = draft.attrs;
	mvpn_advert_set_route(router, &entry->passed, &route);
}

/* A wildcard route may be answered for any flow. */
static void touch_answers(struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	bool wildcard = IS_IPADDR_NONE(&nlri->source) || IS_IPADDR_NONE(&nlri->group);
	struct mvpn_transit *transit = &router->transit;
	struct mvpn_rib_path leaf = { .nlri = *nlri };
	struct mvpn_transit_path *at;

	leaf.nlri.key_type = nlri->type;
	leaf.nlri.type = MVPN_ROUTE_LEAF;
	at = wildcard ? next_with_rd(transit, nlri, MVPN_ROUTE_LEAF, NULL)
		      : mvpn_transit_paths_find_gteq(&transit->paths,
						     &(struct mvpn_transit_path){ .path = &leaf });
	for (; at && at->path->nlri.type == MVPN_ROUTE_LEAF &&
	       (wildcard || !memcmp(&at->path->nlri, &leaf.nlri, offsetof(struct mvpn_nlri, leaf)));
	     at = next_with_rd(transit, nlri, 0, at))
		mvpn_queue(router, &at->task);
}

static void path_changed(struct mvpn_router *router, const struct mvpn_nlri *nlri)
{
	struct mvpn_transit *transit = &router->transit;
	struct mvpn_transit_path *at;

	if (nlri->type > MVPN_ROUTE_SPMSI)
		return;
	touch_answers(router, nlri);
	/* S-PMSI A-D routes come and go with the flows, and lead only if nothing else does. */
	at = next_with_rd(transit, nlri, 0, NULL);
	if (!transit->follows || (nlri->type == MVPN_ROUTE_SPMSI && at &&
				  at->path->nlri.type == MVPN_ROUTE_INTRA_AS_IPMSI))
		return;
	for (at = NULL; (at = next_with_rd(transit, nlri, MVPN_ROUTE_SHARED_JOIN, at));)
		mvpn_queue(router, &at->task);
}

void mvpn_transit_path_set(struct mvpn_router *router, const struct mvpn_rib_path *path)
{
	struct mvpn_transit_path key, *entry;
	bool steers = router->transit.follows && path->nlri.afi != AFI_L2VPN &&
		      (path->nlri.type <= MVPN_ROUTE_SPMSI || is_join(&path->nlri));

	if (!router->transit.active || (!steers && !is_held_by_regions(router, &path->nlri)))
		return;
	key = (struct mvpn_transit_path){ .task = mvpn_task(MVPN_STAGE_FLOW, entry_run),
					  .router = router,
					  .path = path };
	entry = mvpn_transit_paths_find(&router->transit.paths, &key);
	if (!entry) {
		entry = mvpn_copy(MTYPE_TRANSIT, &key, sizeof(key));
		mvpn_transit_paths_add(&router->transit.paths, entry);
	}
	mvpn_queue(router, &entry->task);
	path_changed(router, &path->nlri);
}

static void entry_free(struct mvpn_router *router, struct mvpn_transit_path *entry)
{
	mvpn_task_cancel(&router->agenda, &entry->task);
	mvpn_advert_clear(router, &entry->passed);
	mvpn_transit_paths_del(&router->transit.paths, entry);
	XFREE(MTYPE_TRANSIT, entry);
}

static bool same_route(const struct mvpn_transit_path *a, const struct mvpn_transit_path *b)
{
	return a && !memcmp(&a->path->nlri, &b->path->nlri, sizeof(a->path->nlri));
}

/* Another path of the join is about to be the best, and the upstream PE must notice no gap. */
static void bequeath(struct mvpn_router *router, struct mvpn_transit_path *entry)
{
	struct mvpn_transit_path *heir = mvpn_transit_paths_next(&router->transit.paths, entry);

	if (!same_route(heir, entry))
		heir = mvpn_transit_paths_prev(&router->transit.paths, entry);
	if (!same_route(heir, entry) || heir->passed)
		return;
	heir->passed = entry->passed;
	entry->passed = NULL;
}

void mvpn_transit_path_delete(struct mvpn_router *router, const struct mvpn_rib_path *path)
{
	struct mvpn_transit_path *entry =
		mvpn_transit_paths_find(&router->transit.paths,
					&(struct mvpn_transit_path){ .path = path });

	if (!entry)
		return;
	bequeath(router, entry);
	entry_free(router, entry);
	path_changed(router, &path->nlri);
}

static void send_hold(struct mvpn_router *router)
{
	mvpn_to_bgp(router, &(struct mvpn_bgp_record){
				    MVPN_BGP_HOLD,
				    .hold = { "", router->transit.follows ? JOIN_TYPES : 0 } });
}

static bool is_wanted(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	frr_each (mvpn_instances, &router->instances, instance)
		if (instance->configured && instance->config.joins_follow_routes)
			return true;
	return router->config.joins_follow_routes;
}

static bool has_starting_instance(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	frr_each (mvpn_instances, &router->instances, instance)
		if (instance->configured && !instance->answered)
			return true;
	return false;
}

static void transit_run(struct mvpn_task *task)
{
	struct mvpn_router *router = container_of(task, struct mvpn_router, transit.task);
	struct mvpn_transit *transit = &router->transit;
	bool followed = transit->follows, addressed = !IS_IPADDR_NONE(&router->address);
	struct mvpn_transit_path *entry;

	transit->follows = addressed && is_wanted(router);
	transit->active = transit->follows || (addressed && router->regions.count > 1);
	transit->waits = has_starting_instance(router);
	if (transit->follows != followed)
		send_hold(router);
	if (transit->active)
		mvpn_rib_each(router, mvpn_transit_path_set);
	frr_each_safe (mvpn_transit_paths, &transit->paths, entry)
		if (transit->active)
			mvpn_queue(router, &entry->task);
		else
			entry_free(router, entry);
}

void mvpn_transit_init(struct mvpn_transit *transit)
{
	transit->task = mvpn_task(MVPN_STAGE_IMPORT, transit_run);
	mvpn_transit_paths_init(&transit->paths);
}

void mvpn_transit_reconsider(struct mvpn_router *router)
{
	mvpn_queue(router, &router->transit.task);
}

void mvpn_transit_replay(struct mvpn_router *router)
{
	if (router->transit.follows)
		send_hold(router);
}
