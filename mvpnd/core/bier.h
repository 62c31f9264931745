// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The BIER sub-domains that this router is in, and who else is (RFC 8279).
 *
 * No IGP tells us, so the routers are configured, or learnt from the PMSI attributes of the routes
 * of any VPN. zebra gets them all and makes the forwarding tables, for which neither an instance
 * nor bgpd is needed. tunnel_bier.c asks here for the bit of each leaf.
 */
#ifndef MVPND_CORE_BIER_H
#define MVPND_CORE_BIER_H

#include "lib-ext/zapi/fib.h"
#include "mvpnd/core/rib.h"

PREDECL_RBTREE_UNIQ(mvpn_sub_domains);
PREDECL_RBTREE_UNIQ(mvpn_bier_routers);
PREDECL_RBTREE_UNIQ(mvpn_bier_claims);

/* What a PMSI attribute says of the router that made it (RFC 8556 sections 2 and 3). */
struct mvpn_bier_name {
	uint8_t sub_domain;
	uint16_t id;
	struct ipaddr prefix;
};

/* False for another type of tunnel, or an identifier of the wrong length. */
bool mvpn_pmsi_bier(const struct mvpn_pmsi *pmsi, struct mvpn_bier_name *name);
/* The address of the PE or border router that made a route's PMSI attribute. */
struct ipaddr mvpn_bier_node(const struct mvpn_rib_path *path);

/* Another router of a sub-domain. */
struct mvpn_bier_router {
	struct mvpn_bier_routers_item item;
	struct mvpn_bfr config; /* only the sub-domain and the prefix, unless it is configured */
	bool configured;
	uint16_t advertised; /* the lowest id that routes give it, or 0 */
	bool undecided;	     /* they give it another as well */
	uint16_t id;	     /* in effect; 0 for none */
	const char *problem; /* with its id, or NULL. A configured id holds all the same. */
	const char *logged;
	struct mvpn_bfr in_fib; /* all zeros while zebra does not have it */
};

struct mvpn_sub_domain {
	struct mvpn_sub_domains_item item;
	struct mvpn_task task;
	struct mvpn_router *router;
	uint8_t number;

	bool configured;
	struct mvpn_bfr config; /* without a prefix, the router address serves */
	uint8_t ingress_bsl;	/* enum mvpn_bsl */
	bool changed;		/* in a way that the instances must hear of */

	bool active;	     /* zebra has been told */
	struct mvpn_bfr own; /* in effect */
	bool id_taken;	     /* the configuration gives our id to another router too */
	char *error;	     /* from zebra, or NULL */
	struct mvpn_bier_routers_head routers;
	struct mvpn_bier_claims_head claims;
};

static inline int mvpn_sub_domain_cmp(const struct mvpn_sub_domain *a,
				      const struct mvpn_sub_domain *b)
{
	return numcmp(a->number, b->number);
}

static inline int mvpn_bier_router_cmp(const struct mvpn_bier_router *a,
				       const struct mvpn_bier_router *b)
{
	return ipaddr_cmp(&a->config.prefix, &b->config.prefix);
}

DECLARE_RBTREE_UNIQ(mvpn_sub_domains, struct mvpn_sub_domain, item, mvpn_sub_domain_cmp);
DECLARE_RBTREE_UNIQ(mvpn_bier_routers, struct mvpn_bier_router, item, mvpn_bier_router_cmp);

/* This router. An ingress length of 0 is the longest for which it has a block. */
void mvpn_sub_domain_configure(struct mvpn_router *router, const struct mvpn_bfr *own,
			       uint8_t ingress_bsl);
void mvpn_sub_domain_remove(struct mvpn_router *router, uint8_t number);
/* Another; one with our own prefix is ignored. It is removed by sub-domain and prefix. */
void mvpn_bier_router_configure(struct mvpn_router *router, const struct mvpn_bfr *config);
void mvpn_bier_router_remove(struct mvpn_router *router, const struct mvpn_bfr *config);
void mvpn_bier_unconfigure(struct mvpn_router *router);

/* The RIB has begun or ceased to have such a path. One without attributes is none. */
void mvpn_bier_count_path(struct mvpn_router *router, const struct mvpn_rib_path *path,
			  bool present);

/* NULL unless this router is in it. */
const struct mvpn_sub_domain *mvpn_sub_domain_find(const struct mvpn_router *router,
						   uint8_t number);
/* By its prefix; and by the address under which it is a PE or border router. Both may be NULL. */
const struct mvpn_bier_router *mvpn_bier_router_find(const struct mvpn_sub_domain *domain,
						     const struct ipaddr *prefix);
const struct mvpn_bier_router *mvpn_bier_router_at(const struct mvpn_sub_domain *domain,
						   const struct ipaddr *node);
/* Why our packets cannot have a bit for that router, which may be NULL; or NULL. */
const char *mvpn_bier_no_bit(const struct mvpn_sub_domain *domain,
			     const struct mvpn_bier_router *bfr);

void mvpn_sub_domain_answered(struct mvpn_router *router,
			      const struct mvpn_sub_domain_state *state);
void mvpn_bier_touch(struct mvpn_router *router);
void mvpn_bier_replay(struct mvpn_router *router);

#endif
