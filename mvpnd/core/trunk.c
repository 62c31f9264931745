// SPDX-License-Identifier: GPL-2.0-or-later
/* The stitch that takes the packets of a region's inclusive tunnels into the other regions. */
#include <zebra.h>

#include "mvpnd/core/convert.h"
#include "mvpnd/core/legacy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

#define RESERVED_ADDRESSES 0xf0000000U /* 240.0.0.0/4 */

/* RFC 6514 section 4.2, RFC 9572 section 6.2 */
static void name_region(const struct mvpn_router *router, const struct mvpn_region *region,
			struct mvpn_nlri *nlri)
{
	struct mvpn_community id = IS_IPADDR_NONE(&region->config.area)
					   ? mvpn_source_as(mvpn_region_as(router, region))
					   : mvpn_address_target(&region->config.area, 0);

	if (nlri->afi == AFI_L2VPN)
		memcpy(nlri->region.val, id.val, sizeof(nlri->region.val));
	else if (!region->config.as && !IS_IPADDR_NONE(&region->config.area))
		nlri->source_as = ntohl(region->config.area.ipaddr_v4.s_addr);
	else
		nlri->source_as = mvpn_region_as(router, region);
}

const struct mvpn_region *mvpn_region_named_by(const struct mvpn_instance *instance,
					       const struct mvpn_nlri *route)
{
	mvpn_each_region (instance->router, region) {
		struct mvpn_nlri name = { .afi = route->afi };

		name_region(instance->router, region, &name);
		if (region->config.aggregate && mvpn_is_border(instance) &&
		    memcmp(name.domain, route->domain, sizeof(name.domain)) == 0)
			return region;
	}
	return NULL;
}

/*
 * A made-up S-PMSI A-D route has the RD of a per-region route but not its region, so each region
 * needs its own. Those that we choose have a reserved address, which no other RD has.
 */
static struct mvpn_rd trunk_rd(const struct mvpn_crossing *crossing, afi_t afi)
{
	const struct mvpn_instance *instance = crossing->instance;
	const char *name = crossing->region->config.name;
	struct mvpn_rd rd = instance->family[mvpn_family(afi)].rd;
	uint32_t address = RESERVED_ADDRESSES |
			   jhash(name, strlen(name), instance->router->speaker.router_id.s_addr);

	if (crossing->region == mvpn_region_home(instance->router) &&
	    (afi != AFI_L2VPN || rd.val[1] == 1))
		return rd;
	rd = (struct mvpn_rd){ { 0, 1 } };
	mvpn_put_number(mvpn_put_number(&rd.val[2], address, sizeof(address)), instance->number,
			sizeof(instance->number));
	return rd;
}

/* Without aggregation it has no route, and its NLRI is one that none can have. */
struct mvpn_nlri mvpn_trunk_nlri(const struct mvpn_crossing *crossing, afi_t afi)
{
	const struct mvpn_instance *instance = crossing->instance;
	const char *name = crossing->region->config.name;
	struct mvpn_nlri nlri = { .afi = afi, .ethernet_tag = instance->evi.ethernet_tag };

	if (crossing->region->config.aggregate) {
		nlri.type = MVPN_ROUTE_INTER_AS_IPMSI;
		nlri.rd = trunk_rd(crossing, afi);
		name_region(instance->router, crossing->region, &nlri);
	} else {
		nlri.rd = instance->family[mvpn_family(afi)].rd;
		nlri.source_as = jhash(name, strlen(name), 0);
	}
	return nlri;
}

struct mvpn_stitch *mvpn_trunk_of(const struct mvpn_instance *instance,
				  const struct mvpn_region *region, afi_t afi)
{
	const struct mvpn_crossing *crossing = mvpn_crossing_find(instance, region);

	return crossing ? crossing->trunk[mvpn_family(afi)] : NULL;
}

struct mvpn_pe_labels mvpn_region_pe_labels(const struct mvpn_region *region, uint8_t *room)
{
	const struct mvpn_region_config *config = &region->config;
	uint8_t *end = room;

	for (size_t i = 0; config->aggregate && i < config->pe_label_count; i++)
		end = mvpn_put_pe_label(end, &config->pe_labels[i].pe, config->pe_labels[i].label);
	return (struct mvpn_pe_labels){ room, end - room };
}

/* RFC 6514 section 9.2.1, C-multicast draft sections 2.4 and 2.5 */
static void aggregate(struct mvpn_stitch *trunk, struct mvpn_outlet *outlet)
{
	struct mvpn_instance *instance = trunk->instance;
	uint8_t labels[MVPN_PE_LABELS_ROOM];
	struct mvpn_draft draft;

	mvpn_stitch_take_answers(trunk, outlet);
	mvpn_outlet_open(outlet, &trunk->nlri,
			 instance->config.inclusive.type || outlet->region->config.tunnel.type);
	mvpn_draft_init(&draft, &trunk->router->address);
	mvpn_draft_add_all(&draft, mvpn_instance_family(instance, trunk->nlri.afi)->export);
	mvpn_draft_add(&draft, instance->route_import);
	mvpn_legacy_serve(trunk, outlet, &draft);
	if (trunk->nlri.afi != AFI_L2VPN)
		draft.attrs.pe_labels = mvpn_region_pe_labels(trunk->upstream, labels);
	if (mvpn_outlet_describe(outlet, &draft))
		mvpn_outlet_advertise(outlet, &trunk->nlri, &draft, false);
}

/* A member that the trunk's region also has a path to gets its packets by that path. */
static void add_member(struct mvpn_stitch *trunk, struct mvpn_outlet *outlet,
		       const struct mvpn_rib_path *member)
{
	struct mvpn_leaf leaf = { .address = member->nlri.originator, .stand_in = true };

	if (mvpn_path_from(trunk->instance, &member->nlri, trunk->upstream))
		return;
	leaf.problem = mvpn_path_branch(member, &leaf.branch);
	/* Another AS need not have a route to that router's address. */
	if (member->neighbor->external && leaf.branch.encap == MVPN_ENCAP_MPLS)
		leaf.branch.endpoint = mvpn_address(&member->attrs->nexthop);
	mvpn_outlet_add_leaf(outlet, leaf);
}

/* RFC 9572 section 5.2 for ingress replication, and section 5.1 for a tree. */
static void carry_members(struct mvpn_stitch *trunk, struct mvpn_outlet *outlet)
{
	struct mvpn_query paths = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, trunk->nlri.afi);
	const struct mvpn_rib_path *path;
	bool tree;

	mvpn_outlet_open(outlet, &trunk->nlri, true);
	tree = mvpn_rooted_is_tree(&outlet->rooted);
	paths.all_paths = true;
	while ((path = mvpn_query_next(trunk->instance, &paths))) {
		const struct mvpn_region *region = mvpn_region_of(trunk->router, path);
		const struct mvpn_stitch *member = mvpn_stitch_find(trunk->router, &path->nlri);

		if (!mvpn_path_counts(trunk->instance, path))
			continue;
		if (tree && region == trunk->upstream && member)
			mvpn_stitch_take_answers(member, outlet);
		else if (!tree && region == outlet->region)
			add_member(trunk, outlet, path);
	}
}

void mvpn_trunk_update(struct mvpn_stitch *trunk)
{
	const struct mvpn_crossing *crossing = trunk->crossing;
	struct mvpn_instance *instance = trunk->instance;
	struct mvpn_router *router = trunk->router;
	int family = mvpn_family(trunk->nlri.afi);
	bool peopled = crossing->members[family] ||
		       (crossing->region == mvpn_region_home(router) && mvpn_has_sites(instance));

	trunk->upstream = crossing->region;
	mvpn_inlet_close(&trunk->inlet, router);
	mvpn_each_region (router, region) {
		if (region == crossing->region || !peopled)
			continue;
		if (crossing->region->config.aggregate)
			aggregate(trunk, mvpn_outlet_get(&trunk->outlets, region));
		else if (!(crossing->yields[family] >> mvpn_region_place(router, region) & 1))
			carry_members(trunk, mvpn_outlet_get(&trunk->outlets, region));
	}
	if (mvpn_outlets_finish(&trunk->outlets)) {
		mvpn_queue(router, &instance->members_task);
		mvpn_convert_stitch_changed(trunk);
	}
	mvpn_claim_set(&trunk->claim, instance, mvpn_crossing_switching(crossing, NULL).context,
		       &trunk->nlri,
		       crossing->region == mvpn_filtered_region(instance)
			       ? 0
			       : mvpn_outlets_list(&trunk->outlets));
	mvpn_outlets_trim(&trunk->outlets);
}

void mvpn_trunk_pass_on(const struct mvpn_stitch *trunk, struct mvpn_stitch *member,
			const struct mvpn_rib_path *route, const struct mvpn_region *region)
{
	const struct mvpn_outlet *segment = mvpn_outlet_find(&trunk->outlets, region);
	const struct mvpn_crossing *crossing = mvpn_crossing_find(member->instance, region);
	const struct mvpn_rib_path *there = mvpn_path_from(member->instance, &route->nlri, region);
	struct mvpn_outlet *outlet;
	struct mvpn_draft draft;

	if (trunk->nlri.type || !segment || !crossing || (there && mvpn_is_first_segment(there)))
		return;
	outlet = mvpn_outlet_get(&member->outlets, region);
	mvpn_outlet_draft(outlet, route, &draft);
	if (mvpn_rooted_is_tree(&segment->rooted)) {
		if (!mvpn_outlet_describe(segment, &draft))
			return;
	} else if (crossing->label->id) {
		segment->rooted.ops->describe(member->instance, crossing->label, &draft);
	} else {
		return;
	}
	mvpn_outlet_advertise(outlet, &route->nlri, &draft, true);
}
