// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/bgpd/relay_hooks.h"
#include "lib-ext/bgpd/relay_tag.h"
#include "lib-ext/bgpd/relay_vpn.h"

#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_mplsvpn.h"

typedef bool (*community_test)(const struct mvpn_community *community);

static bool is_route_import(const struct mvpn_community *community)
{
	struct ipaddr address;
	uint16_t number;

	return mvpn_as_route_import(community, &address, &number);
}

static bool is_tag(const struct mvpn_community *community)
{
	uint32_t as;

	return is_route_import(community) || mvpn_as_source_as(community, &as);
}

static bool test_item(const struct ecommunity *list, uint32_t i, community_test test)
{
	struct mvpn_community community = { .len = list->unit_size };

	memcpy(community.val, list->val + (size_t)i * list->unit_size, list->unit_size);
	return test(&community);
}

static bool list_has(const struct ecommunity *list, community_test test)
{
	for (uint32_t i = 0; list && i < list->size; i++)
		if (test_item(list, i, test))
			return true;
	return false;
}

static bool attr_has(const struct attr *attr, community_test test)
{
	return list_has(bgp_attr_get_ecommunity(attr), test) ||
	       list_has(bgp_attr_get_ipv6_ecommunity(attr), test);
}

/* A list that may be changed: an interned one is shared with other routes. */
static struct ecommunity *writable(struct ecommunity *list, uint8_t unit_size)
{
	if (!list) {
		list = ecommunity_new();
		list->unit_size = unit_size;
	} else if (list->refcnt) {
		bool integer_bandwidth = list->disable_ieee_floating;

		list = ecommunity_dup(list);
		list->disable_ieee_floating = integer_bandwidth;
	}
	ecommunity_strfree(&list->str);
	return list;
}

static struct ecommunity *without_tags(struct ecommunity *list)
{
	size_t kept = 0;

	if (!list_has(list, is_tag))
		return list;
	list = writable(list, list->unit_size);
	for (uint32_t i = 0; i < list->size; i++)
		if (!test_item(list, i, is_tag))
			memmove(list->val + kept++ * list->unit_size,
				list->val + (size_t)i * list->unit_size, list->unit_size);
	list->size = kept;
	if (!kept)
		ecommunity_free(&list);
	return list;
}

static void remove_tags(struct attr *attr)
{
	if (!attr_has(attr, is_tag))
		return;
	bgp_attr_set_ecommunity(attr, without_tags(bgp_attr_get_ecommunity(attr)));
	bgp_attr_set_ipv6_ecommunity(attr, without_tags(bgp_attr_get_ipv6_ecommunity(attr)));
}

static void add_community(struct attr *attr, struct mvpn_community community)
{
	struct ecommunity *list;

	if (community.len == MVPN_COMMUNITY_SIZE) {
		list = writable(bgp_attr_get_ecommunity(attr), community.len);
		ecommunity_add_val(list, (struct ecommunity_val *)community.val, false, false);
		bgp_attr_set_ecommunity(attr, list);
	} else if (community.len == MVPN_COMMUNITY_IPV6_SIZE) {
		/* RFC 6515 section 3 */
		list = writable(bgp_attr_get_ipv6_ecommunity(attr), community.len);
		ecommunity_add_val_ipv6(list, (struct ecommunity_val_ipv6 *)community.val, false,
					false);
		bgp_attr_set_ipv6_ecommunity(attr, list);
	}
}

static void add_tags(struct attr *attr, const struct relay_vpn *vpn, const struct bgp *bgp)
{
	add_community(attr, vpn->config.route_import);
	add_community(attr, mvpn_source_as(bgp->as));
}

static int tag_exported(struct bgp *from, afi_t afi, const struct prefix_rd *rd, struct attr *attr)
{
	const struct relay_vpn *vpn = relay_vpn_owner(from, afi, rd);
	const struct bgp *bgp = bgp_get_default();
	struct mvpn_communities targets;

	/* A customer's own tags would send joins wherever it likes, even into another VPN. */
	remove_tags(attr);
	if (!vpn || !bgp)
		return 0;
	add_tags(attr, vpn, bgp);
	if (attr_has(attr, mvpn_is_route_target))
		return 0;
	targets = vpn->config.family[afi - AFI_IP].export;
	for (size_t i = 0; i < targets.count; i++)
		add_community(attr, targets.items[i]);
	return 0;
}

static int tag_network(afi_t afi, const struct prefix_rd *rd, struct attr *attr)
{
	return tag_exported(NULL, afi, rd, attr);
}

static bool is_outside(const struct peer *peer, afi_t afi)
{
	return peer->sort == BGP_PEER_EBGP && !peer->afc[afi][SAFI_MVPN];
}

bool relay_tag_enters_here(const struct bgp_path_info *path, afi_t afi)
{
	const struct peer *peer = path->peer;

	if (peer == peer->bgp->peer_self || is_outside(peer, afi))
		return true;
	/* A reflector for unicast alone may bring routes that another border router has tagged. */
	return !peer->afc[afi][SAFI_MVPN] && !attr_has(path->attr, is_route_import);
}

static bool is_global_safi(safi_t safi)
{
	return safi == SAFI_UNICAST || safi == SAFI_MULTICAST || safi == SAFI_LABELED_UNICAST;
}

static int tag_announced(struct peer *to, afi_t afi, safi_t safi, struct bgp_path_info *path,
			 struct attr *attr)
{
	const struct relay_vpn *vpn;

	if (!is_global_safi(safi))
		return 0;
	if (to->bgp->inst_type == BGP_INSTANCE_TYPE_VRF) {
		remove_tags(attr);
		return 0;
	}
	vpn = relay_vpn_global(NULL);
	if (!vpn || to->bgp->inst_type != BGP_INSTANCE_TYPE_DEFAULT)
		return 0;
	if (is_outside(to, afi)) {
		remove_tags(attr);
	} else if (relay_tag_enters_here(path, afi)) {
		remove_tags(attr);
		add_tags(attr, vpn, to->bgp);
	}
	return 0;
}

static void refresh_global(struct bgp *bgp, afi_t afi)
{
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer))
		for (safi_t safi = SAFI_UNICAST; safi < SAFI_MAX; safi++)
			if (is_global_safi(safi))
				bgp_announce_route(peer, afi, safi, false);
}

static void refresh_exports(struct bgp *bgp, afi_t afi, const struct mvpn_vpn *config)
{
	const struct mvpn_vpn_family *family = &config->family[afi - AFI_IP];
	struct listnode *node;
	struct bgp *from;

	for (ALL_LIST_ELEMENTS_RO (bm->bgp, node, from)) {
		const char *name = relay_vrf_name(from);
		const uint8_t *rd = from->vpn_policy[afi].tovpn_rd.val;

		if (!name || CHECK_FLAG(from->flags, BGP_FLAG_DELETE_IN_PROGRESS))
			continue;
		if (strmatch(name, config->vrf) ||
		    (family->has_rd && memcmp(rd, &family->rd, sizeof(family->rd)) == 0))
			vpn_leak_from_vrf_update_all(bgp, from, afi);
	}
}

static void refresh_networks(struct bgp *bgp, afi_t afi, const struct mvpn_rd *rd)
{
	struct bgp_table *networks = relay_rd_table(bgp->route[afi][SAFI_MPLS_VPN], rd);

	if (!networks)
		return;
	for (struct bgp_dest *dest = bgp_table_top(networks); dest; dest = bgp_route_next(dest)) {
		struct bgp_static *network = bgp_dest_get_bgp_static_info(dest);

		if (network)
			bgp_static_update(bgp, bgp_dest_get_prefix(dest), network, afi,
					  SAFI_MPLS_VPN);
	}
}

void relay_tag_refresh(const struct mvpn_vpn *config)
{
	struct bgp *bgp = relay_bgp();

	if (!bgp)
		return;
	FOREACH_IP_AFI (afi) {
		if (config->global) {
			refresh_global(bgp, afi);
			continue;
		}
		refresh_exports(bgp, afi, config);
		if (config->family[afi - AFI_IP].has_rd)
			refresh_networks(bgp, afi, &config->family[afi - AFI_IP].rd);
	}
}

void relay_tag_init(void)
{
	hook_register(bgp_vpn_export, tag_exported);
	hook_register(bgp_vpn_network, tag_network);
	hook_register(bgp_path_announce, tag_announced);
}
