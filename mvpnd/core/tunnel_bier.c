// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * BIER as a provider tunnel (RFC 8556, RFC 9624). A tunnel is no more than a label that its root
 * has assigned, and each leaf is a branch that zebra turns into a bit.
 */
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_label.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, BIER_TUNNEL, "BIER tunnel");

struct bier_tunnel {
	uint8_t sub_domain;
	struct mvpn_termination_state *label;
};

/* Ingress and egress routers both need an id of their own (RFC 8279 sections 2 and 5). */
static const char *no_place(const struct mvpn_sub_domain *domain)
{
	if (!domain)
		return "this router is not in its BIER sub-domain; configure \"bier sub-domain\"";
	if (domain->id_taken)
		return "a \"bfr\" line gives this router's bfr-id to another router";
	return domain->own.id ? NULL : "this router has no bfr-id in its BIER sub-domain";
}

static const struct mvpn_sub_domain *domain_of(const struct mvpn_rooted *rooted)
{
	const struct bier_tunnel *tunnel = rooted->state;

	return mvpn_sub_domain_find(rooted->instance->router, tunnel->sub_domain);
}

/*
 * RFC 8556 section 2.1: each route has a label of its own, since we cannot know whether a border
 * router will switch on it. zebra keeps it for us, as a termination that takes nothing.
 */
static struct mvpn_termination_state *label_for(struct mvpn_instance *instance,
						const struct mvpn_nlri *route, const char *scope)
{
	const struct ipaddr *address = &instance->router->address;
	struct mvpn_termination wish = {
		.key = mvpn_termination_key(instance, MVPN_ENCAP_MPLS, route->afi, address,
					    address),
		.no_delivery = true,
	};
	uint8_t *owner = wish.key.owner;

	for (uint32_t seed = 0; seed < 2; seed++)
		owner = mvpn_put_number(owner,
					jhash(route, sizeof(*route),
					      jhash(scope, strlen(scope), seed)),
					sizeof(uint32_t));
	*owner = MVPN_TUNNEL_BIER;
	return mvpn_termination_get_like(instance, &wish);
}

static void bier_open(struct mvpn_rooted *rooted, const struct mvpn_tunnel_config *config,
		      const struct mvpn_nlri *route, const char *scope)
{
	struct bier_tunnel *tunnel = rooted->state ?: XCALLOC(MTYPE_BIER_TUNNEL, sizeof(*tunnel));

	rooted->state = tunnel;
	tunnel->sub_domain = config->sub_domain;
	rooted->problem = no_place(domain_of(rooted));
	mvpn_termination_assign(&tunnel->label,
				rooted->problem ? NULL : label_for(rooted->instance, route, scope));
	if (tunnel->label && tunnel->label->error)
		rooted->problem = "there is no label to name it";
	rooted->pending = mvpn_termination_pending(tunnel->label);
}

static void bier_close(struct mvpn_rooted *rooted)
{
	struct bier_tunnel *tunnel = rooted->state;

	mvpn_termination_assign(&tunnel->label, NULL);
	XFREE(MTYPE_BIER_TUNNEL, tunnel);
}

static void name_us(const struct mvpn_sub_domain *domain, struct mvpn_draft *draft)
{
	uint8_t *end = draft->tunnel_id;

	if (no_place(domain))
		return;
	end = mvpn_put_number(end, domain->number, sizeof(uint8_t));
	end = mvpn_put_number(end, domain->own.id, sizeof(uint16_t));
	end = mvpn_put(end, domain->own.prefix.ip.addrbytes, mvpn_address_len(&domain->own.prefix));
	draft->attrs.has_pmsi = true;
	draft->attrs.pmsi.type = MVPN_TUNNEL_BIER;
	draft->attrs.pmsi.id_len = end - draft->tunnel_id;
}

/* RFC 8556 section 2 */
static void bier_describe(const struct mvpn_rooted *rooted, struct mvpn_draft *draft)
{
	const struct bier_tunnel *tunnel = rooted->state;

	name_us(domain_of(rooted), draft);
	draft->attrs.pmsi.label_field = tunnel->label->label << MVPN_PMSI_LABEL_SHIFT;
}

/* RFC 8556 section 3 */
static void bier_answer(const struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			struct mvpn_draft *draft)
{
	struct mvpn_bier_name root;

	if (mvpn_pmsi_bier(&route->attrs->pmsi, &root))
		name_us(mvpn_sub_domain_find(instance->router, root.sub_domain), draft);
}

/* RFC 8556 section 4.1 */
static const char *bier_branch(const struct mvpn_rooted *rooted, const struct ipaddr *leaf,
			       struct mvpn_branch *branch)
{
	const struct mvpn_sub_domain *domain = domain_of(rooted);
	const struct bier_tunnel *tunnel = rooted->state;
	const struct mvpn_bier_router *bfr = domain ? mvpn_bier_router_at(domain, leaf) : NULL;
	const char *problem = no_place(domain) ?: mvpn_bier_no_bit(domain, bfr);

	if (problem || !bfr)
		return problem;
	branch->encap = MVPN_ENCAP_BIER;
	branch->label = tunnel->label->label;
	branch->endpoint = bfr->config.prefix;
	branch->bier = (struct mvpn_bier_bit){ domain->number, domain->ingress_bsl, bfr->id };
	return NULL;
}

/*
 * A router may have another prefix in each sub-domain, and must stay one root while a flow moves
 * between them. Only a common label leaves zebra nothing but the prefix to tell it by.
 */
static struct ipaddr bier_root(const struct mvpn_rib_path *route)
{
	struct mvpn_termination wish = { .key.encap = MVPN_ENCAP_BIER };
	struct mvpn_bier_name root;

	if (!mvpn_pmsi_bier(&route->attrs->pmsi, &root))
		return MVPN_ANY;
	mvpn_listen_under_root(route, &wish);
	return wish.key.assignment == MVPN_ASSIGNED_COMMON ? root.prefix : mvpn_bier_node(route);
}

/* A packet names its root by id alone, so a disputed one could bring it into the wrong VPN. */
static const char *root_problem(const struct mvpn_sub_domain *domain,
				const struct mvpn_bier_name *root)
{
	const struct mvpn_bier_router *bfr = mvpn_bier_router_find(domain, &root->prefix);

	if (ipaddr_is_same(&root->prefix, &domain->own.prefix))
		return "it has this router's BFR prefix";
	if (bfr && bfr->id == root->id)
		return NULL;
	return bfr && bfr->problem ? bfr->problem : "its BFR-id is not known yet";
}

/* RFC 8556 section 4.2 */
static const char *bier_join(struct mvpn_instance *instance, const struct mvpn_rib_path *route,
			     const struct ipaddr *parent, struct mvpn_termination *wish)
{
	const struct mvpn_attrs *attrs = route->attrs;
	const struct mvpn_sub_domain *domain;
	struct mvpn_bier_name root;
	const char *problem;

	if (!mvpn_pmsi_bier(&attrs->pmsi, &root) || !root.id || !mvpn_is_unicast(&root.prefix))
		return "its tunnel identifier does not have a BFR-id and a unicast prefix";
	if (route->nlri.afi == AFI_L2VPN &&
	    !mvpn_has_encapsulation(attrs->communities, MVPN_ENCAPSULATION_MPLS))
		return "its route does not offer MPLS";
	if (!(attrs->pmsi.label_field >> MVPN_PMSI_LABEL_SHIFT))
		return "its route gives no label";
	domain = mvpn_sub_domain_find(instance->router, root.sub_domain);
	problem = no_place(domain) ?: root_problem(domain, &root);
	if (problem)
		return problem;
	wish->key.instance = instance->number;
	wish->key.encap = MVPN_ENCAP_BIER;
	wish->key.root = bier_root(route);
	wish->key.tree_id = MVPN_BIER_CONTEXT(root.sub_domain, root.id);
	problem = mvpn_listen_under_root(route, wish);
	if (wish->key.assignment == MVPN_ASSIGNED_COMMON)
		wish->key.encap = MVPN_ENCAP_MPLS;
	return problem;
}

static const char *bier_missing(struct mvpn_router *router, const struct mvpn_rib_path *route)
{
	const struct mvpn_sub_domain *domain = NULL;
	struct mvpn_bier_name root;

	if (mvpn_pmsi_bier(&route->attrs->pmsi, &root))
		domain = mvpn_sub_domain_find(router, root.sub_domain);
	return domain ? domain->error : no_place(NULL);
}

static const struct mvpn_tree_ops bier_tree = {
	.needs_leaves = true,
	.open = bier_open,
	.close = bier_close,
	.describe = bier_describe,
	.branch = bier_branch,
	.root = bier_root,
	.missing = bier_missing,
	.answer = bier_answer,
};

const struct mvpn_tunnel_ops mvpn_bier = {
	.type = MVPN_TUNNEL_BIER,
	.joins_name_leaves = true,
	.join = bier_join,
	.tree = &bier_tree,
};
