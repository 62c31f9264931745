// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, JOINED, "MVPN joined inclusive trees");

static void update_route(struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_tunnel_config *tunnel = &instance->config.inclusive;
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(tunnel->type);
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, afi);
	struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_router *router = instance->router;
	struct mvpn_termination_state *termination = NULL;
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi).like;
	struct mvpn_draft draft;

	if (family && ops && ops->listen)
		termination = ops->listen(instance, tunnel->encap, afi, &MVPN_ANY, &MVPN_ANY);
	mvpn_termination_assign(&inclusive->termination, termination);
	if (!family) {
		mvpn_rooted_close(&inclusive->rooted);
		mvpn_advert_clear(router, &inclusive->route);
		return;
	}
	nlri.rd = family->rd;
	nlri.ethernet_tag = instance->evi.ethernet_tag;
	nlri.originator = router->address;
	mvpn_rooted_set(&inclusive->rooted, instance, &instance->members_task, tunnel, &nlri, "");
	if (mvpn_termination_pending(termination) || inclusive->rooted.pending)
		return;

	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add_all(&draft, family->export);
	mvpn_evi_describe(instance, &draft);
	/* Without a label we are still a member, and can receive on selective tunnels. */
	if (!termination || termination->id)
		mvpn_rooted_describe(&inclusive->rooted, termination, &draft);
	mvpn_advert_set(router, &inclusive->route, &nlri, &draft.attrs);
}

void mvpn_inclusive_add_member(struct mvpn_instance *instance, struct mvpn_branches *leaves,
			       const struct mvpn_rib_path *member)
{
	struct ipaddr node = mvpn_path_node(member);
	struct mvpn_branch branch;
	bool reachable = !mvpn_path_branch(member, &branch);

	/* C-multicast draft section 2.4.1: an ASBR asks us to say who we are. */
	branch.inner_label =
		mvpn_pe_label_find(member->attrs->pe_labels, &instance->router->address);
	mvpn_rooted_add_leaf(&instance->inclusive[mvpn_family(member->nlri.afi)].rooted, leaves,
			     &node, reachable ? &branch : NULL);
}

/* Also without an inclusive tunnel, since flows may still be moving off one. */
static void update_list(struct mvpn_instance *instance, afi_t afi)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_branches branches = {};
	const struct mvpn_rib_path *path;

	while ((path = mvpn_query_next(instance, &members)))
		mvpn_inclusive_add_member(instance, &branches, path);
	mvpn_rooted_reach(&inclusive->rooted, &branches);
	mvpn_list_set(instance, &inclusive->list, branches);
}

static void join_tree(struct mvpn_instance *instance, struct mvpn_inclusive *inclusive,
		      const struct mvpn_rib_path *route)
{
	uint32_t count = inclusive->joined_count++;
	struct mvpn_joined_tree *joined;

	if ((count & (count - 1)) == 0)
		inclusive->joined = XREALLOC(MTYPE_JOINED, inclusive->joined,
					     MAX(2 * count, 1U) * sizeof(*joined));
	joined = memset(&inclusive->joined[count], 0, sizeof(*joined));
	joined->root = mvpn_path_tree_root(route);
	mvpn_termination_assign(&joined->termination,
				mvpn_tunnel_join(instance, route, &route->attrs->nexthop));
}

/* RFC 6514 section 9.1.2. A root changes its route and its packets at once, so nothing lingers. */
static void update_joined(struct mvpn_instance *instance, afi_t afi)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_joined_tree *old = inclusive->joined;
	uint32_t old_count = inclusive->joined_count;
	const struct mvpn_rib_path *route;

	inclusive->joined = NULL;
	inclusive->joined_count = 0;
	while (mvpn_instance_family(instance, afi) && (route = mvpn_query_next(instance, &members)))
		if (mvpn_path_is_tree(route))
			join_tree(instance, inclusive, route);
	if (old_count != inclusive->joined_count ||
	    (old && inclusive->joined &&
	     memcmp(old, inclusive->joined, old_count * sizeof(*old)) != 0))
		mvpn_queue(instance->router, &instance->all_flows_task);
	for (uint32_t i = 0; old && i < old_count; i++) {
		struct mvpn_termination_state *termination = old[i].termination;

		mvpn_termination_assign(&old[i].termination, NULL);
		mvpn_termination_expire(termination);
	}
	XFREE(MTYPE_JOINED, old);
}

void mvpn_inclusive_update(struct mvpn_instance *instance)
{
	mvpn_crossings_update(instance);
	/* FRR's EVPN has a VNI's route and tunnel. */
	if (instance->evi.vni)
		return;
	for (int i = 0; i < (mvpn_is_evi(instance) ? 1 : MVPN_FAMILIES); i++) {
		update_joined(instance, mvpn_instance_afi(instance, i));
		if (instance->border.active) {
			mvpn_termination_assign(&instance->inclusive[i].termination, NULL);
			mvpn_advert_clear(instance->router, &instance->inclusive[i].route);
			continue;
		}
		update_route(instance, mvpn_instance_afi(instance, i));
		if (instance->active)
			update_list(instance, mvpn_instance_afi(instance, i));
	}
}

void mvpn_inclusive_retire(struct mvpn_instance *instance)
{
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		mvpn_list_clear(instance, &instance->inclusive[i].list);
		mvpn_list_clear(instance, &instance->border.filtered[i]);
	}
}
