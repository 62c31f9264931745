// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, SUB_DOMAIN, "BIER sub-domain");
DEFINE_MTYPE_STATIC(MVPN_CORE, BFR, "BIER router");
DEFINE_MTYPE_STATIC(MVPN_CORE, BFR_CLAIM, "BIER router's advertised id");

#define WARNING_SIZE 320
/* A leaf that has withdrawn its only route needs its bit until its flows have moved elsewhere. */
#define MEMORY_SECONDS 60

/* What so many paths say of one PE or border router. */
struct claim {
	struct mvpn_bier_claims_item item;
	struct ipaddr node, prefix;
	uint16_t id;
	uint32_t paths;
	uint64_t until; /* without a path, how long it is remembered; 0 before that is set */
};

static int claim_cmp(const struct claim *a, const struct claim *b)
{
	int order = ipaddr_cmp(&a->node, &b->node) ?: ipaddr_cmp(&a->prefix, &b->prefix);

	return order ?: numcmp(a->id, b->id);
}

DECLARE_RBTREE_UNIQ(mvpn_bier_claims, struct claim, item, claim_cmp);

bool mvpn_pmsi_bier(const struct mvpn_pmsi *pmsi, struct mvpn_bier_name *name)
{
	struct mvpn_cursor identifier = mvpn_cursor(pmsi->id, pmsi->id_len);

	if (pmsi->type != MVPN_TUNNEL_BIER || !pmsi->id_len)
		return false;
	name->sub_domain = mvpn_get8(&identifier);
	name->id = mvpn_get16(&identifier);
	name->prefix = mvpn_get_address(&identifier, identifier.left);
	return mvpn_cursor_done(&identifier) && !IS_IPADDR_NONE(&name->prefix);
}

struct ipaddr mvpn_bier_node(const struct mvpn_rib_path *path)
{
	struct ipaddr node =
		path->nlri.type == MVPN_ROUTE_LEAF ? path->nlri.leaf : mvpn_path_node(path);

	return mvpn_address(&node);
}

static void send_bfr(const struct mvpn_sub_domain *domain, enum mvpn_fib_kind kind,
		     const struct mvpn_bfr *bfr)
{
	mvpn_to_fib(domain->router, &(struct mvpn_fib_record){ .kind = kind, .bfr = *bfr });
}

static void PRINTFRR(2, 3) warn(const struct mvpn_sub_domain *domain, const char *format, ...)
{
	char text[WARNING_SIZE];
	int used = snprintf(text, sizeof(text), "bier sub-domain %u: ", domain->number);
	va_list arguments;

	va_start(arguments, format);
	vsnprintfrr(text + used, sizeof(text) - used, format, arguments);
	va_end(arguments);
	domain->router->ops->warn(domain->router->owner, NULL, text);
}

static struct mvpn_bier_router *router_get(struct mvpn_sub_domain *domain,
					   const struct ipaddr *prefix)
{
	struct mvpn_bier_router like = { .config = { .sub_domain = domain->number,
						     .prefix = mvpn_address(prefix) } };
	struct mvpn_bier_router *bfr = mvpn_bier_routers_find(&domain->routers, &like);

	if (!bfr) {
		bfr = mvpn_copy(MTYPE_BFR, &like, sizeof(like));
		mvpn_bier_routers_add(&domain->routers, bfr);
	}
	return bfr;
}

static void update_own(struct mvpn_sub_domain *domain)
{
	struct mvpn_bfr own = domain->config;

	if (IS_IPADDR_NONE(&own.prefix))
		own.prefix = domain->router->address;
	if (domain->active == domain->configured &&
	    (!domain->active || memcmp(&own, &domain->own, sizeof(own)) == 0))
		return;
	domain->own = own;
	domain->active = domain->configured;
	domain->changed = true;
	send_bfr(domain, domain->active ? MVPN_FIB_SUB_DOMAIN_SET : MVPN_FIB_SUB_DOMAIN_DELETE,
		 &own);
	if (!domain->active)
		XFREE(MTYPE_SUB_DOMAIN, domain->error);
}

static bool is_superseded(const struct mvpn_sub_domain *domain, const struct claim *old)
{
	const struct claim *claim;

	frr_each (mvpn_bier_claims_const, &domain->claims, claim)
		if (claim->paths &&
		    (claim->id == old->id || ipaddr_is_same(&claim->node, &old->node) ||
		     ipaddr_is_same(&claim->prefix, &old->prefix)))
			return true;
	return old->id == domain->own.id;
}

static void forget_claims(struct mvpn_sub_domain *domain)
{
	struct mvpn_agenda *agenda = &domain->router->agenda;
	struct claim *claim;

	frr_each_safe (mvpn_bier_claims, &domain->claims, claim) {
		claim->until = claim->paths ? 0 : claim->until ?: mvpn_after(agenda, MEMORY_SECONDS);
		if (claim->paths || (domain->active && !is_superseded(domain, claim) &&
				     !mvpn_task_reached(agenda, &domain->task, claim->until)))
			continue;
		mvpn_bier_claims_del(&domain->claims, claim);
		XFREE(MTYPE_BFR_CLAIM, claim);
		domain->changed |= domain->active;
	}
}

static void gather_claims(struct mvpn_sub_domain *domain)
{
	struct mvpn_bier_router *bfr;
	const struct claim *claim;

	frr_each (mvpn_bier_routers, &domain->routers, bfr) {
		bfr->advertised = 0;
		bfr->undecided = false;
	}
	frr_each (mvpn_bier_claims_const, &domain->claims, claim) {
		bfr = router_get(domain, &claim->prefix);
		bfr->undecided |= bfr->advertised && bfr->advertised != claim->id;
		bfr->advertised = MIN(bfr->advertised ?: claim->id, claim->id);
	}
}

static bool is_listed(const struct mvpn_sub_domain *domain, const struct mvpn_bier_router *bfr)
{
	return domain->active && (bfr->configured || bfr->advertised) &&
	       !ipaddr_is_same(&bfr->config.prefix, &domain->own.prefix);
}

static void choose_id(const struct mvpn_sub_domain *domain, struct mvpn_bier_router *bfr)
{
	bfr->id = bfr->config.id ?: bfr->undecided ? 0 : bfr->advertised;
	bfr->problem = NULL;
	if (!is_listed(domain, bfr)) {
		bfr->id = 0;
	} else if (bfr->id && bfr->id == domain->own.id) {
		bfr->id = 0;
		bfr->problem = "it has this router's BFR-id";
	} else if (bfr->undecided || (bfr->advertised && bfr->advertised != bfr->id)) {
		bfr->problem = bfr->id ? "a route gives it another BFR-id than is configured"
				       : "routes give it more than one BFR-id";
	}
}

struct holder {
	uint16_t id;
	struct mvpn_bier_router *bfr;
};

static int holder_cmp(const void *a, const void *b)
{
	return numcmp(((const struct holder *)a)->id, ((const struct holder *)b)->id);
}

/*
 * RFC 8279 section 5: two routers with one id had better get nothing than each other's packets.
 * The configuration can say whose it is.
 */
static void settle_duplicates(struct mvpn_sub_domain *domain)
{
	struct holder *holders = XCALLOC(MTYPE_BFR, (mvpn_bier_routers_count(&domain->routers) +
						     1) * sizeof(*holders));
	struct mvpn_bier_router *bfr;
	size_t count = 0;

	frr_each (mvpn_bier_routers, &domain->routers, bfr)
		if (bfr->id)
			holders[count++] = (struct holder){ bfr->id, bfr };
	qsort(holders, count, sizeof(*holders), holder_cmp);
	for (size_t i = 0; i < count; i++) {
		bool shared = holders[i].id == holders[i + 1].id ||
			      (i > 0 && holders[i].id == holders[i - 1].id);

		if (shared && !holders[i].bfr->config.id) {
			holders[i].bfr->id = 0;
			holders[i].bfr->problem = "another router has the same BFR-id";
		}
	}
	XFREE(MTYPE_BFR, holders);
}

/* Another root may send under that id now, and mean another VPN by the same label. */
static void expire_labels(const struct mvpn_sub_domain *domain, uint16_t id)
{
	struct mvpn_termination_state *termination;
	struct mvpn_instance *instance;

	frr_each (mvpn_instances, &domain->router->instances, instance)
		frr_each (mvpn_terminations, &instance->terminations, termination)
			if (termination->key.encap == MVPN_ENCAP_BIER &&
			    termination->key.tree_id == MVPN_BIER_CONTEXT(domain->number, id)) {
				termination->expired = true;
				mvpn_queue(domain->router, &termination->task);
			}
}

static void check_own_id(struct mvpn_sub_domain *domain)
{
	const struct mvpn_bier_router *bfr;
	bool taken = false;

	frr_each (mvpn_bier_routers_const, &domain->routers, bfr)
		taken |= is_listed(domain, bfr) && bfr->config.id &&
			 bfr->config.id == domain->own.id;
	domain->changed |= taken != domain->id_taken;
	domain->id_taken = taken;
}

static void update_router(struct mvpn_sub_domain *domain, struct mvpn_bier_router *bfr)
{
	struct mvpn_bfr now = {};

	if (is_listed(domain, bfr)) {
		now = bfr->config;
		now.id = bfr->id;
	}
	if (bfr->problem && bfr->problem != bfr->logged)
		warn(domain, "BFR %pIA: %s", &bfr->config.prefix, bfr->problem);
	bfr->logged = bfr->problem;
	if (bfr->in_fib.id && bfr->in_fib.id != now.id)
		expire_labels(domain, bfr->in_fib.id);
	if (memcmp(&now, &bfr->in_fib, sizeof(now)) != 0) {
		if (is_listed(domain, bfr))
			send_bfr(domain, MVPN_FIB_BFR_SET, &now);
		else
			send_bfr(domain, MVPN_FIB_BFR_DELETE, &bfr->in_fib);
		bfr->in_fib = now;
		domain->changed = true;
	}
	if (!bfr->configured && !bfr->advertised) {
		mvpn_bier_routers_del(&domain->routers, bfr);
		XFREE(MTYPE_BFR, bfr);
	}
}

static void domain_run(struct mvpn_task *task)
{
	struct mvpn_sub_domain *domain = container_of(task, struct mvpn_sub_domain, task);
	struct mvpn_router *router = domain->router;
	struct mvpn_instance *instance;
	struct mvpn_bier_router *bfr;

	update_own(domain);
	forget_claims(domain);
	gather_claims(domain);
	frr_each (mvpn_bier_routers, &domain->routers, bfr)
		choose_id(domain, bfr);
	settle_duplicates(domain);
	check_own_id(domain);
	frr_each_safe (mvpn_bier_routers, &domain->routers, bfr)
		update_router(domain, bfr);
	if (domain->changed)
		frr_each (mvpn_instances, &router->instances, instance)
			if (instance->active)
				mvpn_instance_labels_changed(instance);
	domain->changed = false;
	if (domain->configured || mvpn_bier_routers_count(&domain->routers))
		return;
	mvpn_task_cancel(&router->agenda, task);
	mvpn_sub_domains_del(&router->sub_domains, domain);
	XFREE(MTYPE_SUB_DOMAIN, domain);
}

/* Queues it, making it if need be; its task removes one that is empty. */
static struct mvpn_sub_domain *domain_touch(struct mvpn_router *router, uint8_t number)
{
	struct mvpn_sub_domain like = { .task = mvpn_task(MVPN_STAGE_INSTANCE, domain_run),
					.router = router,
					.number = number };
	struct mvpn_sub_domain *domain = mvpn_sub_domains_find(&router->sub_domains, &like);

	if (!domain) {
		domain = mvpn_copy(MTYPE_SUB_DOMAIN, &like, sizeof(like));
		mvpn_sub_domains_add(&router->sub_domains, domain);
	}
	mvpn_queue(router, &domain->task);
	return domain;
}

void mvpn_sub_domain_configure(struct mvpn_router *router, const struct mvpn_bfr *own,
			       uint8_t ingress_bsl)
{
	struct mvpn_sub_domain *domain = domain_touch(router, own->sub_domain);
	uint8_t longest = MVPN_BSL_COUNT;

	while (longest > MVPN_BSL_64 && !own->blocks[longest - 1].sets)
		longest--;
	ingress_bsl = ingress_bsl ?: longest;
	domain->changed |= ingress_bsl != domain->ingress_bsl;
	domain->configured = true;
	domain->config = *own;
	domain->ingress_bsl = ingress_bsl;
}

void mvpn_sub_domain_remove(struct mvpn_router *router, uint8_t number)
{
	domain_touch(router, number)->configured = false;
}

void mvpn_bier_router_configure(struct mvpn_router *router, const struct mvpn_bfr *config)
{
	struct mvpn_bier_router *bfr =
		router_get(domain_touch(router, config->sub_domain), &config->prefix);

	bfr->configured = true;
	bfr->config = *config;
}

void mvpn_bier_router_remove(struct mvpn_router *router, const struct mvpn_bfr *config)
{
	struct mvpn_bier_router *bfr =
		router_get(domain_touch(router, config->sub_domain), &config->prefix);

	bfr->configured = false;
	bfr->config =
		(struct mvpn_bfr){ .sub_domain = config->sub_domain, .prefix = bfr->config.prefix };
}

void mvpn_bier_unconfigure(struct mvpn_router *router)
{
	struct mvpn_sub_domain *domain;
	struct mvpn_bier_router *bfr;

	frr_each (mvpn_sub_domains, &router->sub_domains, domain) {
		mvpn_sub_domain_remove(router, domain->number);
		frr_each (mvpn_bier_routers, &domain->routers, bfr)
			bfr->configured = false;
	}
}

void mvpn_bier_count_path(struct mvpn_router *router, const struct mvpn_rib_path *path,
			  bool present)
{
	struct mvpn_sub_domain key, *domain;
	struct claim like = {}, *claim;
	struct mvpn_bier_name name;

	if (!path->attrs || !mvpn_pmsi_bier(&path->attrs->pmsi, &name) || !name.id ||
	    !mvpn_is_unicast(&name.prefix))
		return;
	like.node = mvpn_bier_node(path);
	like.prefix = name.prefix;
	like.id = name.id;
	key.number = name.sub_domain;
	domain = mvpn_sub_domains_find(&router->sub_domains, &key)
			 ?: domain_touch(router, name.sub_domain);
	claim = mvpn_bier_claims_find(&domain->claims, &like);
	if (!claim) {
		claim = mvpn_copy(MTYPE_BFR_CLAIM, &like, sizeof(like));
		mvpn_bier_claims_add(&domain->claims, claim);
	}
	claim->paths += present ? 1 : -1;
	/* Most paths repeat what another has said. */
	if (claim->paths > present)
		return;
	domain->changed |= domain->active && present && !claim->until;
	mvpn_queue(router, &domain->task);
}

const struct mvpn_sub_domain *mvpn_sub_domain_find(const struct mvpn_router *router, uint8_t number)
{
	const struct mvpn_sub_domain *domain;
	struct mvpn_sub_domain key;

	key.number = number;
	domain = mvpn_sub_domains_const_find(&router->sub_domains, &key);
	return domain && domain->active ? domain : NULL;
}

const struct mvpn_bier_router *mvpn_bier_router_find(const struct mvpn_sub_domain *domain,
						     const struct ipaddr *prefix)
{
	struct mvpn_bier_router key;

	key.config.prefix = *prefix;
	return mvpn_bier_routers_const_find(&domain->routers, &key);
}

const struct mvpn_bier_router *mvpn_bier_router_at(const struct mvpn_sub_domain *domain,
						   const struct ipaddr *node)
{
	struct claim key = { .node = *node };
	const struct claim *claim = mvpn_bier_claims_const_find_gteq(&domain->claims, &key);

	return mvpn_bier_router_find(domain, claim && ipaddr_is_same(&claim->node, node)
						     ? &claim->prefix
						     : node);
}

const char *mvpn_bier_no_bit(const struct mvpn_sub_domain *domain,
			     const struct mvpn_bier_router *bfr)
{
	if (bfr && !bfr->id && bfr->problem)
		return bfr->problem;
	if (!bfr || !bfr->id)
		return "no route gives its BFR-id in this sub-domain, and none is configured";
	if (bfr->id >
	    domain->own.blocks[domain->ingress_bsl - 1].sets * MVPN_BSL_BITS(domain->ingress_bsl))
		return "its BFR-id is beyond this router's sets";
	return NULL;
}

void mvpn_sub_domain_answered(struct mvpn_router *router, const struct mvpn_sub_domain_state *state)
{
	struct mvpn_sub_domain *domain = domain_touch(router, state->sub_domain);

	if (!domain->active || strcmp(state->error, domain->error ?: "") == 0)
		return;
	XFREE(MTYPE_SUB_DOMAIN, domain->error);
	domain->changed = true;
	if (!*state->error)
		return;
	domain->error = XSTRDUP(MTYPE_SUB_DOMAIN, state->error);
	warn(domain, "%s", state->error);
}

void mvpn_bier_touch(struct mvpn_router *router)
{
	struct mvpn_sub_domain *domain;

	frr_each (mvpn_sub_domains, &router->sub_domains, domain)
		mvpn_queue(router, &domain->task);
}

void mvpn_bier_replay(struct mvpn_router *router)
{
	const struct mvpn_sub_domain *domain;
	const struct mvpn_bier_router *bfr;

	frr_each (mvpn_sub_domains_const, &router->sub_domains, domain) {
		if (domain->active)
			send_bfr(domain, MVPN_FIB_SUB_DOMAIN_SET, &domain->own);
		frr_each (mvpn_bier_routers_const, &domain->routers, bfr)
			if (!IS_IPADDR_NONE(&bfr->in_fib.prefix))
				send_bfr(domain, MVPN_FIB_BFR_SET, &bfr->in_fib);
	}
}
