// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tree_use.h"
#include "mvpnd/core/tunnel_label.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, TREE_USE, "P2MP tunnel");

/* Set in the IDs that we choose, which keeps them away from those that people do. */
#define CHOSEN_ID 0x80000000U

static mvpn_tree_id choose_id(struct mvpn_router *router, const struct mvpn_tunnel_config *config,
			      const uint32_t digest[2])
{
	if (config->tree_id)
		return mvpn_tree_id_make(config->type, config->tree_id, config->tunnel_id);
	for (uint32_t number = digest[0] | CHOSEN_ID;; number = (number + 1) | CHOSEN_ID) {
		mvpn_tree_id id = mvpn_tree_id_make(config->type, number, 0);
		struct mvpn_tree *tree = mvpn_tree_find(router, &router->address, id);
		const struct mvpn_tree_use *first = tree ? mvpn_tree_uses_first(&tree->uses) : NULL;

		if (!first || memcmp(first->digest, digest, sizeof(first->digest)) == 0)
			return id;
	}
}

static bool is_first(const struct mvpn_tree_use *use)
{
	return use == mvpn_tree_uses_first(&use->tree->uses);
}

static bool is_common(const struct mvpn_tunnel_config *config)
{
	return config->dcb_label || !IN6_IS_ADDR_UNSPECIFIED(&config->dcb_sid);
}

static void leave_tree(struct mvpn_tree_use *use)
{
	struct mvpn_tree *tree = use->tree;

	if (!tree)
		return;
	/* Another tunnel may have been refused for this one's sake. */
	tree->rivals_changed |= is_first(use) || is_common(&use->config);
	mvpn_tree_uses_del(&tree->uses, use);
	mvpn_queue(tree->router, &tree->task);
	use->tree = NULL;
}

static bool same_sharing(const struct mvpn_tunnel_config *a, const struct mvpn_tunnel_config *b)
{
	return a->shared == b->shared && a->dcb_label == b->dcb_label &&
	       IPV6_ADDR_SAME(&a->dcb_sid, &b->dcb_sid);
}

/* A tunnel that changes goes to the back, so that it is the one that loses a conflict. */
static void enter_tree(struct mvpn_tree_use *use, const struct mvpn_tunnel_config *config,
		       const uint32_t digest[2])
{
	struct mvpn_router *router = use->rooted->instance->router;

	if (use->tree &&
	    (!ipaddr_is_same(&use->tree->root, &router->address) ||
	     config->tree_id != use->config.tree_id || config->tunnel_id != use->config.tunnel_id ||
	     !same_sharing(config, &use->config) ||
	     (!config->tree_id && memcmp(use->digest, digest, sizeof(use->digest)) != 0)))
		leave_tree(use);
	if (!use->tree) {
		use->tree = mvpn_tree_touch(router, &router->address,
					    choose_id(router, config, digest));
		mvpn_tree_uses_add_tail(&use->tree->uses, use);
	}
	use->config = *config;
	memcpy(use->digest, digest, sizeof(use->digest));
}

/* A leaf must be able to tell what follows the Tree-SID (RFC 9573 section 4.2). */
static const char *conflict(const struct mvpn_tree_use *use)
{
	const struct mvpn_tree_use *first = mvpn_tree_uses_first(&use->tree->uses);
	const struct mvpn_tunnel_config *ours = &use->config, *theirs = &first->config;
	bool same_vpn = first->rooted->instance == use->rooted->instance;
	const struct mvpn_tree_use *other;

	if (ours->type != theirs->type)
		return "another tunnel has its tree-id on the other data plane; choose another";
	if (ours->shared != theirs->shared || (!ours->shared && !same_vpn))
		return "another tunnel has its tree-id; choose another, or add \"shared\" to both";
	if (is_common(ours) != is_common(theirs))
		return "all VPNs of a shared tree need a dcb-label or dcb-sid, or none may have "
		       "one";
	for (other = first; is_common(ours) && other != use;
	     other = mvpn_tree_uses_const_next(&use->tree->uses, other))
		if (other->rooted->instance != use->rooted->instance &&
		    same_sharing(ours, &other->config))
			return "another VPN on its tree has the same dcb-label or dcb-sid";
	return NULL;
}

/* RFC 10018 section 4.1.1.1.2: an EVI has a SID even on a tree of its own. */
static bool has_service(const struct mvpn_tree_use *use)
{
	return use->config.shared ||
	       (use->afi == AFI_L2VPN && use->config.encap == MVPN_ENCAP_SRV6);
}

/*
 * zebra keeps an upstream-assigned label or SID for us, as a termination that takes nothing. The
 * routes that we pass on each need their own (RFC 9573 section 3.2).
 */
static struct mvpn_termination_state *upstream_service(const struct mvpn_tree_use *use,
						       const struct mvpn_nlri *route)
{
	struct mvpn_instance *instance = use->rooted->instance;
	const struct ipaddr *address = &instance->router->address;
	struct mvpn_termination wish = {
		.key = mvpn_termination_key(instance, use->config.encap, use->afi, address,
					    address),
		.no_delivery = true,
	};

	/* Without an owner it would be the one that our (*,*) route offers to receive under. */
	wish.key.owner[sizeof(use->digest)] = 1;
	if (!ipaddr_is_same(&route->originator, address))
		memcpy(wish.key.owner, use->digest, sizeof(use->digest));
	return mvpn_termination_get_like(instance, &wish);
}

/* RFC 10018 section 3.2.2.1 */
void mvpn_tree_use_open(struct mvpn_rooted *rooted, const struct mvpn_tunnel_config *config,
			const struct mvpn_nlri *route, const char *scope)
{
	struct mvpn_tree_use *use = rooted->state ?: XCALLOC(MTYPE_TREE_USE, sizeof(*use));
	uint32_t digest[2];

	rooted->state = use;
	use->rooted = rooted;
	use->afi = route->afi;
	mvpn_rooted_digest(rooted, *route, scope, digest);
	enter_tree(use, config, digest);
	mvpn_termination_assign(&use->service, has_service(use) && !is_common(config)
						       ? upstream_service(use, route)
						       : NULL);
	rooted->problem = conflict(use);
	if (!rooted->problem && use->service && use->service->error)
		rooted->problem = "there is no label or SID to name its VPN";
	rooted->pending = mvpn_termination_pending(use->service);
	rooted->unbuilt = !use->tree->built;
}

void mvpn_tree_use_close(struct mvpn_rooted *rooted)
{
	struct mvpn_tree_use *use = rooted->state;

	leave_tree(use);
	mvpn_termination_assign(&use->service, NULL);
	XFREE(MTYPE_TREE_USE, use->leaves);
	XFREE(MTYPE_TREE_USE, use);
}

static mpls_label_t service_label(const struct mvpn_tree_use *use)
{
	return use->service ? use->service->label : use->config.dcb_label;
}

/* A configured SID has no structure. Arg.FE2 goes into the first of the zeros that it ends in. */
static struct mvpn_service_sid common_l2_sid(const struct in6_addr *sid)
{
	const int block = 32, node = 16, word = MVPN_ES_ARGUMENT_BITS;
	int end = IPV6_MAX_BITLEN;

	while (end > block + node + word && !sid->s6_addr16[end / word - 1])
		end -= word;
	if (end == IPV6_MAX_BITLEN)
		return (struct mvpn_service_sid){ *sid, MVPN_END_DT2M };
	return (struct mvpn_service_sid){
		*sid, MVPN_END_DT2M, block, node, end - block - node, word
	};
}

static struct mvpn_service_sid service_sid(const struct mvpn_tree_use *use)
{
	if (use->service)
		return use->service->service;
	if (use->afi == AFI_L2VPN)
		return common_l2_sid(&use->config.dcb_sid);
	return (struct mvpn_service_sid){ use->config.dcb_sid, MVPN_END_DTMC46 };
}

void mvpn_tree_use_describe(const struct mvpn_rooted *rooted, struct mvpn_draft *draft)
{
	const struct mvpn_tree_use *use = rooted->state;
	struct mvpn_attrs *attrs = &draft->attrs;

	attrs->has_pmsi = true;
	attrs->pmsi.type = rooted->ops->type;
	attrs->pmsi.id_len = mvpn_tree_id_encode(&use->tree->root, use->tree->id, draft->tunnel_id);
	if (!has_service(use))
		return;
	if (is_common(&use->config))
		mvpn_draft_add_common_flag(draft);
	if (use->config.encap == MVPN_ENCAP_MPLS) {
		attrs->pmsi.label_field = service_label(use) << MVPN_PMSI_LABEL_SHIFT;
		return;
	}
	attrs->has_service = true;
	attrs->service = service_sid(use);
	if (use->service && rooted->instance->config.sid_transposed)
		attrs->pmsi.label_field = mvpn_service_sid_transpose(&attrs->service);
}

static struct mvpn_branch branch_into(const struct mvpn_tree_use *use)
{
	struct mvpn_branch branch = {
		.encap = use->config.encap,
		.node = use->tree->root,
		.tree_id = use->tree->id,
		.into_tree = true,
	};

	if (has_service(use) && branch.encap == MVPN_ENCAP_MPLS) {
		branch.label = service_label(use);
	} else if (has_service(use)) {
		branch.endpoint.ipa_type = IPADDR_V6;
		branch.endpoint.ipaddr_v6 = service_sid(use).sid;
	}
	return branch;
}

/* RFC 10018 section 3.2.2.2 */
void mvpn_tree_use_reach(struct mvpn_rooted *rooted, struct mvpn_branches *leaves)
{
	struct mvpn_tree_use *use = rooted->state;
	struct mvpn_branch into = branch_into(use);

	XFREE(MTYPE_TREE_USE, use->leaves);
	use->leaf_count = rooted->problem ? 0 : leaves->count;
	leaves->count = 0;
	if (use->leaf_count)
		use->leaves = XMALLOC(MTYPE_TREE_USE, use->leaf_count * sizeof(*use->leaves));
	for (uint32_t i = 0; i < use->leaf_count; i++)
		use->leaves[i] = leaves->items[i].node;
	if (!rooted->problem && !rooted->pending &&
	    (use->leaf_count || !mvpn_rooted_needs_leaves(rooted)))
		mvpn_branches_add(leaves, &into);
}

struct ipaddr mvpn_tree_use_root(const struct mvpn_rib_path *route)
{
	struct ipaddr root = MVPN_ANY;
	mvpn_tree_id id;

	mvpn_tree_id_decode(&route->attrs->pmsi, &root, &id);
	return root;
}

const char *mvpn_tree_use_join(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			       const struct ipaddr *parent, struct mvpn_termination *wish)
{
	struct mvpn_termination_key *key = &wish->key;
	const char *problem = mvpn_tree_id_decode(&route->attrs->pmsi, &key->root, &key->tree_id);

	if (problem)
		return problem;
	if (!mvpn_is_unicast(&key->root))
		return "the root in its tunnel identifier is not a unicast address";
	if (ipaddr_is_same(&key->root, &instance->router->address))
		return "its tree has this router's address as the root";
	key->instance = instance->number;
	key->encap = route->attrs->pmsi.type == MVPN_TUNNEL_SRV6_P2MP ? MVPN_ENCAP_SRV6
								      : MVPN_ENCAP_MPLS;
	return mvpn_listen_under_root(route, wish);
}

const char *mvpn_tree_use_missing(struct mvpn_router *router, const struct mvpn_rib_path *route)
{
	const char *missing = "no replication segment makes this router a leaf of the tree";
	const struct mvpn_tree_segment *segment;
	const struct mvpn_tree *tree = NULL;
	struct ipaddr root;
	mvpn_tree_id id;

	if (!mvpn_tree_id_decode(&route->attrs->pmsi, &root, &id))
		tree = mvpn_tree_find(router, &root, id);
	if (!tree)
		return missing;
	frr_each (mvpn_tree_segments_const, &tree->segments, segment) {
		if (!segment->config.leaf)
			continue;
		missing = mvpn_tree_segment_error(segment);
		if (!missing)
			break;
	}
	return missing;
}

const struct mvpn_tree_use *mvpn_rooted_tree_use(const struct mvpn_rooted *rooted)
{
	return rooted->ops && rooted->ops->join == mvpn_tree_use_join ? rooted->state : NULL;
}
