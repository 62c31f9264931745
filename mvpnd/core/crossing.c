// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, CROSSING, "MVPN region's inclusive tunnels");

struct joined_tree {
	struct mvpn_crossing_trees_item item;
	struct mvpn_termination_state *termination;
	bool seen;
};

static int joined_cmp(const struct joined_tree *a, const struct joined_tree *b)
{
	return mvpn_termination_cmp(a->termination, b->termination);
}

DECLARE_RBTREE_UNIQ(mvpn_crossing_trees, struct joined_tree, item, joined_cmp);

/* FRR's EVPN has a VNI's routes, and its VXLAN tunnels are not ours to switch. */
bool mvpn_is_border(const struct mvpn_instance *instance)
{
	return instance->router->regions.count > 1 && !instance->evi.vni;
}

bool mvpn_has_sites(const struct mvpn_instance *instance)
{
	if (!mvpn_is_border(instance))
		return !instance->evi.vni;
	return mvpn_instance_ports_count(&instance->ports) || instance->evi.has_ports;
}

bool mvpn_borders_on_tree(const struct mvpn_instance *instance)
{
	struct mvpn_nlri route = { .type = MVPN_ROUTE_INTRA_AS_IPMSI,
				   .afi = mvpn_instance_afi(instance, 0) };

	mvpn_each_crossing (instance, crossing)
		if (!mvpn_tunnel_replicates(
			    mvpn_region_tunnel(instance, crossing->region, &route).type))
			return true;
	return false;
}

const struct mvpn_region *mvpn_filtered_region(const struct mvpn_instance *instance)
{
	const struct mvpn_region *home = mvpn_region_home(instance->router);

	return instance->config.asbr_filtering && mvpn_is_border(instance) && home->config.aggregate
		       ? home
		       : NULL;
}

struct mvpn_crossing *mvpn_crossing_find(const struct mvpn_instance *instance,
					 const struct mvpn_region *region)
{
	mvpn_each_crossing (instance, crossing)
		if (crossing->region == region)
			return crossing;
	return NULL;
}

struct mvpn_switching mvpn_crossing_switching(const struct mvpn_crossing *crossing,
					      const struct mvpn_rib_path *member)
{
	struct mvpn_switching switching = { .context = crossing->label ? crossing->label->id : 0 };

	if (member && member->nlri.afi != AFI_L2VPN && mvpn_is_first_segment(member))
		switching.inner_label =
			mvpn_region_pe_label(crossing->region, &member->nlri.originator);
	return switching;
}

const struct mvpn_rib_path *mvpn_path_from(const struct mvpn_instance *instance,
					   const struct mvpn_nlri *nlri,
					   const struct mvpn_region *region)
{
	struct mvpn_query paths = { *nlri, MVPN_BY_ROUTE, true };
	const struct mvpn_rib_path *path;

	while ((path = mvpn_query_next(instance, &paths)))
		if (mvpn_region_of(instance->router, path) == region)
			break;
	return path;
}

/* Another border router is a member of each of its regions, by a path from each. */
bool mvpn_path_counts(const struct mvpn_instance *instance, const struct mvpn_rib_path *member)
{
	struct mvpn_query query = { member->nlri, MVPN_BY_ROUTE };

	return mvpn_is_first_segment(member) || member == mvpn_query_next(instance, &query);
}

static void join_tree(struct mvpn_crossing *crossing, const struct mvpn_rib_path *member)
{
	struct ipaddr parent = mvpn_path_parent(member);
	struct joined_tree *joined, key = {
		.termination = mvpn_tunnel_join(crossing->instance, member, &parent),
	};

	if (!key.termination)
		return;
	joined = mvpn_crossing_trees_find(&crossing->trees, &key);
	if (!joined) {
		joined = XCALLOC(MTYPE_CROSSING, sizeof(*joined));
		mvpn_termination_assign(&joined->termination, key.termination);
		mvpn_crossing_trees_add(&crossing->trees, joined);
	}
	if (!joined->seen)
		mvpn_termination_switch(key.termination, mvpn_crossing_switching(crossing, member));
	joined->seen = true;
}

static void sweep_trees(struct mvpn_crossing *crossing)
{
	struct joined_tree *joined;

	frr_each_safe (mvpn_crossing_trees, &crossing->trees, joined) {
		struct mvpn_termination_state *termination = joined->termination;

		if (joined->seen) {
			joined->seen = false;
			continue;
		}
		mvpn_crossing_trees_del(&crossing->trees, joined);
		if (crossing->label && termination->switching.context == crossing->label->id)
			mvpn_termination_switch(termination, (struct mvpn_switching){});
		mvpn_termination_assign(&joined->termination, NULL);
		mvpn_termination_expire(termination);
		XFREE(MTYPE_CROSSING, joined);
	}
}

/*
 * An ingress PE would send to each border router that is the next hop of some route, and each
 * would pass the packet to all. So without aggregation the one with the lowest address does the
 * job alone. Another path of a route, from another region, is how it shows.
 */
static void note_rival(struct mvpn_crossing *crossing, const struct mvpn_rib_path *path)
{
	struct mvpn_router *router = crossing->instance->router;
	struct mvpn_query query = { path->nlri, MVPN_BY_ROUTE };
	const struct mvpn_rib_path *best = mvpn_query_next(crossing->instance, &query);
	struct mvpn_crossing *other =
		mvpn_crossing_find(crossing->instance, mvpn_region_of(router, best));
	struct ipaddr rival = mvpn_path_parent(path);
	int family = mvpn_family(path->nlri.afi);

	if (!other || other == crossing ||
	    ipaddr_cmp(&rival, mvpn_address_toward(router, path)) > 0)
		return;
	crossing->yields[family] |= 1ULL << mvpn_region_place(router, other->region);
	other->yields[family] |= 1ULL << mvpn_region_place(router, crossing->region);
}

static void survey(struct mvpn_instance *instance, afi_t afi)
{
	struct mvpn_query paths = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	const struct mvpn_rib_path *path;

	paths.all_paths = true;
	while ((path = mvpn_query_next(instance, &paths))) {
		struct mvpn_crossing *crossing =
			mvpn_crossing_find(instance, mvpn_region_of(instance->router, path));

		if (!crossing)
			continue;
		note_rival(crossing, path);
		if (!mvpn_path_counts(instance, path))
			continue;
		crossing->members[mvpn_family(afi)]++;
		if (mvpn_path_is_tree(path))
			join_tree(crossing, path);
	}
}

static void set_label(struct mvpn_crossing *crossing, struct mvpn_termination_state *label)
{
	if (crossing->label && crossing->label != label)
		mvpn_termination_switch(crossing->label, (struct mvpn_switching){});
	mvpn_termination_assign(&crossing->label, label);
	if (label)
		mvpn_termination_switch(label, mvpn_crossing_switching(crossing, NULL));
}

static struct mvpn_nlri own_nlri(const struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_vpn_family *family = &instance->family[mvpn_family(afi)];

	return (struct mvpn_nlri){ .type = MVPN_ROUTE_INTRA_AS_IPMSI,
				   .afi = afi,
				   .rd = family->rd,
				   .ethernet_tag = instance->evi.ethernet_tag,
				   .originator = instance->router->address };
}

/* One for both families, since one tree may bring both. A region of trees takes it unused. */
static void update_label(struct mvpn_crossing *crossing)
{
	struct mvpn_instance *instance = crossing->instance;
	struct mvpn_nlri nlri = own_nlri(instance, mvpn_instance_afi(instance, 0));
	struct mvpn_termination wish = {
		mvpn_termination_key(instance,
				     mvpn_region_tunnel(instance, crossing->region, &nlri).encap,
				     mvpn_is_evi(instance) ? AFI_L2VPN : AFI_UNSPEC, &MVPN_ANY,
				     &MVPN_ANY),
	};

	strlcpy((char *)wish.key.owner, crossing->region->config.name, sizeof(wish.key.owner));
	set_label(crossing, mvpn_termination_get_like(instance, &wish));
}

static void set_trunk(struct mvpn_crossing *crossing, int family, const struct mvpn_nlri *nlri)
{
	struct mvpn_stitch *old = crossing->trunk[family];
	struct mvpn_stitch *trunk = nlri ? mvpn_stitch_touch(crossing->instance, nlri) : NULL;

	if (trunk && trunk->instance != crossing->instance)
		trunk = NULL;
	if (old && old != trunk && old->crossing == crossing) {
		old->crossing = NULL;
		mvpn_queue(old->router, &old->task);
	}
	if (trunk && trunk->crossing && trunk->crossing != crossing)
		trunk->crossing->trunk[family] = NULL;
	if (trunk)
		trunk->crossing = crossing;
	crossing->trunk[family] = trunk;
}

static bool has_receivers(const struct mvpn_crossing *crossing)
{
	const struct mvpn_stitch *stitch;

	frr_each (mvpn_stitch_list_const, &crossing->instance->border.stitches, stitch)
		if (stitch->upstream == crossing->region &&
		    (stitch->crossing || stitch->nlri.type == MVPN_ROUTE_SPMSI) &&
		    mvpn_outlets_wanted(&stitch->outlets))
			return true;
	return false;
}

static bool is_member_of(const struct mvpn_crossing *crossing, afi_t afi)
{
	const struct mvpn_instance *instance = crossing->instance;

	/* RFC 9572 section 5.3 */
	if (crossing->region->config.aggregate)
		return afi != AFI_L2VPN || mvpn_has_sites(instance) || has_receivers(crossing);
	return !crossing->region->external ||
	       crossing->region == mvpn_region_home(instance->router) ||
	       (!mvpn_region_aggregated(instance->router) && !crossing->yields[mvpn_family(afi)]);
}

static void update_route(struct mvpn_crossing *crossing, afi_t afi)
{
	struct mvpn_instance *instance = crossing->instance;
	struct mvpn_router *router = instance->router;
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, afi);
	const struct mvpn_rooted *own = &instance->inclusive[mvpn_family(afi)].rooted;
	struct mvpn_advert **slot = &crossing->route[mvpn_family(afi)];
	struct mvpn_route route = { own_nlri(instance, afi), mvpn_region_scope(crossing->region) };
	bool home = crossing->region == mvpn_region_home(router);
	uint8_t labels[MVPN_PE_LABELS_ROOM];
	const struct mvpn_tunnel_ops *ops;
	struct mvpn_draft draft;

	if (!family || !is_member_of(crossing, afi)) {
		mvpn_advert_clear(router, slot);
		return;
	}
	if (mvpn_termination_pending(crossing->label) || (home && own->pending))
		return;
	ops = mvpn_tunnel_ops(mvpn_region_tunnel(instance, crossing->region, &route.nlri).type);
	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add_all(&draft, family->export);
	mvpn_evi_describe(instance, &draft);
	if (!ops->tree && crossing->label->id)
		ops->describe(instance, crossing->label, &draft);
	else if (ops->tree && home)
		mvpn_rooted_describe(own, NULL, &draft);
	draft.attrs.has_pmsi |= afi == AFI_L2VPN;
	/* Our label does not tell who sent a packet, so each PE pushes its own beneath it. */
	if (afi != AFI_L2VPN && !ops->tree)
		draft.attrs.pe_labels = mvpn_region_pe_labels(crossing->region, labels);
	route.attrs = draft.attrs;
	mvpn_advert_set_route(router, slot, &route);
}

static struct mvpn_branches trunk_branches(const struct mvpn_stitch *trunk, mpls_label_t pe_label)
{
	struct mvpn_branches branches = {};

	for (uint32_t i = 0; trunk && i < trunk->outlets.list.branches.count; i++) {
		struct mvpn_branch branch = trunk->outlets.list.branches.items[i];

		branch.inner_label = pe_label;
		mvpn_branches_add(&branches, &branch);
	}
	return branches;
}

/* Our own sites are in the home region, and leave it as any other's packets do. */
static void update_own_list(struct mvpn_instance *instance, afi_t afi)
{
	struct mvpn_router *router = instance->router;
	const struct mvpn_region *home = mvpn_region_home(router);
	const struct mvpn_stitch *trunk = mvpn_trunk_of(instance, home, afi);
	struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_query paths = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	struct mvpn_nlri nlri = own_nlri(instance, afi);
	struct mvpn_tunnel_config tunnel = mvpn_region_tunnel(instance, home, &nlri);
	bool sends = mvpn_instance_family(instance, afi) && mvpn_has_sites(instance);
	struct mvpn_branches branches = {};
	const struct mvpn_rib_path *path;

	mvpn_rooted_set(&inclusive->rooted, instance, &instance->members_task,
			sends ? &tunnel : NULL, &nlri, "");
	paths.all_paths = true;
	while (sends && (path = mvpn_query_next(instance, &paths)))
		if (mvpn_region_of(router, path) == home && mvpn_path_counts(instance, path))
			mvpn_inclusive_add_member(instance, &branches, path);
	mvpn_rooted_reach(&inclusive->rooted, &branches);
	if (sends)
		mvpn_branches_merge(
			&branches,
			trunk_branches(trunk,
				       afi == AFI_L2VPN
					       ? 0
					       : mvpn_region_pe_label(home, &router->address)));
	mvpn_list_set(instance, &inclusive->list, branches);
	if (mvpn_filtered_region(instance))
		mvpn_list_set(instance, &instance->border.filtered[mvpn_family(afi)],
			      trunk_branches(trunk, 0));
}

static void crossing_free(struct mvpn_crossing *crossing)
{
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		set_trunk(crossing, i, NULL);
		mvpn_advert_clear(crossing->instance->router, &crossing->route[i]);
	}
	sweep_trees(crossing);
	set_label(crossing, NULL);
	XFREE(MTYPE_CROSSING, crossing);
}

static void follow_regions(struct mvpn_instance *instance, bool active)
{
	struct mvpn_crossing **link = &instance->border.crossings, *crossing;

	while ((crossing = *link)) {
		if (active && crossing->region->configured) {
			link = &crossing->next;
			continue;
		}
		*link = crossing->next;
		crossing_free(crossing);
	}
	mvpn_each_region (instance->router, region) {
		if (!active || mvpn_crossing_find(instance, region))
			continue;
		*link = XCALLOC(MTYPE_CROSSING, sizeof(**link));
		**link = (struct mvpn_crossing){ .instance = instance, .region = region };
		link = &(*link)->next;
	}
	if (active && !instance->border.active)
		mvpn_rib_touch_imports(instance);
	instance->border.active = active;
}

static void update_family(struct mvpn_instance *instance, afi_t afi)
{
	int family = mvpn_family(afi);

	mvpn_each_crossing (instance, crossing)
		crossing->yields[family] = crossing->members[family] = 0;
	survey(instance, afi);
	mvpn_each_crossing (instance, crossing) {
		struct mvpn_nlri nlri = mvpn_trunk_nlri(crossing, afi);

		set_trunk(crossing, family, mvpn_instance_family(instance, afi) ? &nlri : NULL);
	}
	update_own_list(instance, afi);
	mvpn_each_crossing (instance, crossing)
		update_route(crossing, afi);
}

void mvpn_crossings_update(struct mvpn_instance *instance)
{
	follow_regions(instance, instance->active && mvpn_is_border(instance));
	/* Flows may name these lists until they have run, so they are only emptied. */
	for (int i = 0; i < MVPN_FAMILIES && !mvpn_filtered_region(instance); i++)
		if (instance->border.filtered[i].id)
			mvpn_list_set(instance, &instance->border.filtered[i],
				      (struct mvpn_branches){});
	if (!instance->border.active)
		return;
	mvpn_regions_classify(instance->router);
	mvpn_each_crossing (instance, crossing)
		update_label(crossing);
	for (int i = 0; i < (mvpn_is_evi(instance) ? 1 : MVPN_FAMILIES); i++)
		update_family(instance, mvpn_instance_afi(instance, i));
	mvpn_each_crossing (instance, crossing)
		sweep_trees(crossing);
}

void mvpn_crossing_receivers_changed(const struct mvpn_stitch *stitch)
{
	const struct mvpn_stitch *trunk =
		mvpn_trunk_of(stitch->instance, stitch->upstream, stitch->nlri.afi);

	if (stitch->nlri.afi == AFI_L2VPN && trunk && trunk->nlri.type &&
	    !mvpn_outlets_wanted(&trunk->outlets))
		mvpn_queue(stitch->router, &stitch->instance->members_task);
}
