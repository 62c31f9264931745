// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/bgpd/relay_import.h"
#include "lib-ext/bgpd/relay_tag.h"
#include "lib-ext/bgpd/relay_upstream.h"
#include "lib-ext/bgpd/relay_vpn.h"

DEFINE_MTYPE_STATIC(MVPN_RELAY, VPN, "Instance");
DEFINE_MTYPE_STATIC(MVPN_RELAY, VPN_CONFIG, "Instance configuration");
DEFINE_MTYPE_STATIC(MVPN_RELAY, CLAIM, "Instance lookup entry");

enum claim_kind { CLAIM_GLOBAL, CLAIM_VRF, CLAIM_RD, CLAIM_TARGET };

/* Has no padding. */
struct claim_key {
	uint8_t kind, afi;
	uint8_t value[MVPN_NAME_SIZE];
};

PREDECL_RBTREE_UNIQ(claims);

/* Finds an instance by its table, an RD or an import target, so that no route visits them all. */
struct claim {
	struct claims_item item;
	struct claim_key key;
	uint32_t number;
	struct relay_vpn *vpn;
};

static int compare_claims(const struct claim *a, const struct claim *b)
{
	int order = memcmp(&a->key, &b->key, sizeof(a->key));

	return order ? order : numcmp(a->number, b->number);
}

static int compare_vpns(const struct relay_vpn *a, const struct relay_vpn *b)
{
	return numcmp(a->config.number, b->config.number);
}

DECLARE_RBTREE_UNIQ(claims, struct claim, item, compare_claims);
DECLARE_RBTREE_UNIQ(relay_vpns, struct relay_vpn, item, compare_vpns);

static struct claims_head claims = INIT_RBTREE_UNIQ(claims);
static struct relay_vpns_head vpns = INIT_RBTREE_UNIQ(vpns);

static struct claim_key claim_key(enum claim_kind kind, afi_t afi, const void *value, size_t len)
{
	struct claim_key key = { .kind = kind, .afi = afi };

	memcpy(key.value, value, MIN(len, sizeof(key.value)));
	return key;
}

static struct relay_vpn *next_claimant(struct claim_key key, const struct relay_vpn *after)
{
	struct claim from = { .key = key, .number = after ? after->config.number + 1 : 0 };
	struct claim *claim = claims_find_gteq(&claims, &from);

	return claim && memcmp(&claim->key, &key, sizeof(key)) == 0 ? claim->vpn : NULL;
}

static void set_claim(struct relay_vpn *vpn, struct claim_key key, bool wanted)
{
	struct claim model = { .key = key, .number = vpn->config.number, .vpn = vpn };
	struct claim *claim = claims_find(&claims, &model);

	if (wanted && !claim) {
		claim = XMALLOC(MTYPE_CLAIM, sizeof(*claim));
		*claim = model;
		claims_add(&claims, claim);
	} else if (!wanted && claim) {
		claims_del(&claims, claim);
		XFREE(MTYPE_CLAIM, claim);
	}
}

static void set_claims(struct relay_vpn *vpn, bool wanted)
{
	const struct mvpn_vpn *config = &vpn->config;

	if (config->global) {
		set_claim(vpn, claim_key(CLAIM_GLOBAL, 0, "", 0), wanted);
		return;
	}
	if (config->vrf[0])
		set_claim(vpn, claim_key(CLAIM_VRF, 0, config->vrf, strlen(config->vrf)), wanted);
	FOREACH_IP_AFI (afi) {
		const struct mvpn_vpn_family *family = &config->family[afi - AFI_IP];

		if (family->has_rd)
			set_claim(vpn, claim_key(CLAIM_RD, afi, &family->rd, sizeof(family->rd)),
				  wanted);
		for (size_t i = 0; i < family->import.count; i++) {
			const struct mvpn_community *target = &family->import.items[i];

			set_claim(vpn, claim_key(CLAIM_TARGET, afi, target, sizeof(*target)),
				  wanted);
		}
	}
}

bool relay_vpn_any(void)
{
	return relay_vpns_count(&vpns) > 0;
}

struct relay_vpn *relay_vpn_find(uint16_t number)
{
	return relay_vpns_find(&vpns, &(struct relay_vpn){ .config.number = number });
}

struct relay_vpn *relay_vpn_importing(afi_t afi, const struct mvpn_community *target,
				      const struct relay_vpn *after)
{
	return next_claimant(claim_key(CLAIM_TARGET, afi, target, sizeof(*target)), after);
}

struct relay_vpn *relay_vpn_in_vrf(const struct bgp *vrf, const struct relay_vpn *after)
{
	const char *name = relay_vrf_name(vrf);

	return name ? next_claimant(claim_key(CLAIM_VRF, 0, name, strlen(name)), after) : NULL;
}

struct relay_vpn *relay_vpn_global(const struct relay_vpn *after)
{
	return next_claimant(claim_key(CLAIM_GLOBAL, 0, "", 0), after);
}

struct relay_vpn *relay_vpn_owner(const struct bgp *from, afi_t afi, const struct prefix_rd *rd)
{
	struct relay_vpn *vpn = from ? relay_vpn_in_vrf(from, NULL) : NULL;

	return vpn ? vpn : next_claimant(claim_key(CLAIM_RD, afi, rd->val, sizeof(rd->val)), NULL);
}

static bool same_targets(struct mvpn_communities a, struct mvpn_communities b)
{
	return a.count == b.count &&
	       (!a.count || memcmp(a.items, b.items, a.count * sizeof(*a.items)) == 0);
}

static bool same_family(const struct mvpn_vpn_family *a, const struct mvpn_vpn_family *b)
{
	return a->has_rd == b->has_rd && memcmp(&a->rd, &b->rd, sizeof(a->rd)) == 0 &&
	       same_targets(a->import, b->import) && same_targets(a->export, b->export);
}

static bool same_config(const struct mvpn_vpn *a, const struct mvpn_vpn *b)
{
	return a->global == b->global && strmatch(a->vrf, b->vrf) &&
	       memcmp(&a->route_import, &b->route_import, sizeof(a->route_import)) == 0 &&
	       same_family(&a->family[0], &b->family[0]) &&
	       same_family(&a->family[1], &b->family[1]);
}

static void own_targets(struct mvpn_communities *targets)
{
	size_t size = targets->count * sizeof(*targets->items);

	targets->items =
		size ? memcpy(XMALLOC(MTYPE_VPN_CONFIG, size), targets->items, size) : NULL;
}

static void free_config_part(const void *part)
{
	void *owned = (void *)part;

	XFREE(MTYPE_VPN_CONFIG, owned);
}

static void add_vpn(const struct mvpn_vpn *config)
{
	struct relay_vpn *vpn = XCALLOC(MTYPE_VPN, sizeof(*vpn));

	vpn->config = *config;
	vpn->config.vrf = XSTRDUP(MTYPE_VPN_CONFIG, config->vrf);
	for (int i = 0; i < 2; i++) {
		own_targets(&vpn->config.family[i].import);
		own_targets(&vpn->config.family[i].export);
	}
	relay_vpns_add(&vpns, vpn);
	set_claims(vpn, true);
	relay_import_add_vpn(vpn);
}

static void detach_vpn(struct relay_vpn *vpn)
{
	relay_import_remove_vpn(vpn);
	set_claims(vpn, false);
	relay_vpns_del(&vpns, vpn);
}

static void free_vpn(struct relay_vpn *vpn)
{
	free_config_part(vpn->config.vrf);
	for (int i = 0; i < 2; i++) {
		free_config_part(vpn->config.family[i].import.items);
		free_config_part(vpn->config.family[i].export.items);
	}
	XFREE(MTYPE_VPN, vpn);
}

void relay_vpn_set(const struct mvpn_vpn *config)
{
	struct relay_vpn *old = relay_vpn_find(config->number);

	if (old && same_config(&old->config, config)) {
		old->stale = false;
		return;
	}
	if (old)
		detach_vpn(old);
	add_vpn(config);
	relay_upstream_all_changed();
	/* Only now, so that a route which stays in the instance is never without its tags. */
	relay_tag_refresh(config);
	if (old) {
		relay_tag_refresh(&old->config);
		free_vpn(old);
	}
}

void relay_vpn_delete(uint16_t number)
{
	struct relay_vpn *vpn = relay_vpn_find(number);

	relay_upstream_forget(number);
	if (!vpn)
		return;
	detach_vpn(vpn);
	relay_tag_refresh(&vpn->config);
	free_vpn(vpn);
}

void relay_vpn_mark_stale(void)
{
	struct relay_vpn *vpn;

	frr_each (relay_vpns, &vpns, vpn)
		vpn->stale = true;
}

void relay_vpn_sweep(void)
{
	struct relay_vpn *vpn;

	frr_each_safe (relay_vpns, &vpns, vpn)
		if (vpn->stale)
			relay_vpn_delete(vpn->config.number);
}

void relay_vpn_finish(void)
{
	struct relay_vpn *vpn;

	frr_each_safe (relay_vpns, &vpns, vpn) {
		detach_vpn(vpn);
		free_vpn(vpn);
	}
}
