// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/evpn_community.h"

/* Both hold one 16-bit number and zeros. */
struct kind {
	uint8_t type, subtype, offset;
};

static const struct kind multicast_flags = { 0x06, 0x09, 2 };
static const struct kind encapsulation = { 0x03, 0x0c, 6 };

static struct mvpn_community make(const struct kind *kind, uint16_t number)
{
	struct mvpn_community community = {
		.len = MVPN_COMMUNITY_SIZE,
		.val = { kind->type, kind->subtype },
	};

	mvpn_put_number(&community.val[kind->offset], number, sizeof(number));
	return community;
}

static bool take(const struct kind *kind, const struct mvpn_community *community, uint16_t *number)
{
	struct mvpn_cursor in = mvpn_cursor(&community->val[kind->offset], sizeof(*number));

	if (community->len != MVPN_COMMUNITY_SIZE || community->val[0] != kind->type ||
	    community->val[1] != kind->subtype)
		return false;
	*number = mvpn_get16(&in);
	return true;
}

struct mvpn_community mvpn_multicast_flags(uint16_t flags)
{
	return make(&multicast_flags, flags);
}

struct mvpn_community mvpn_encapsulation(uint16_t type)
{
	return make(&encapsulation, type);
}

bool mvpn_as_multicast_flags(const struct mvpn_community *community, uint16_t *flags)
{
	return take(&multicast_flags, community, flags);
}

bool mvpn_as_encapsulation(const struct mvpn_community *community, uint16_t *type)
{
	return take(&encapsulation, community, type);
}

uint16_t mvpn_multicast_flags_in(struct mvpn_communities set)
{
	uint16_t flags;

	for (size_t i = 0; i < set.count; i++)
		if (mvpn_as_multicast_flags(&set.items[i], &flags))
			return flags;
	return 0;
}

bool mvpn_has_encapsulation(struct mvpn_communities set, uint16_t type)
{
	bool any = false;
	uint16_t named;

	for (size_t i = 0; i < set.count; i++) {
		if (!mvpn_as_encapsulation(&set.items[i], &named))
			continue;
		if (named == type)
			return true;
		any = true;
	}
	return !any && type == MVPN_ENCAPSULATION_MPLS;
}

bool mvpn_is_vtep_route(const struct mvpn_nlri *nlri, const struct mvpn_attrs *attrs, uint32_t vni)
{
	uint16_t named;

	if (IS_IPADDR_V6(&nlri->originator) || attrs->has_service ||
	    (nlri->type == MVPN_ROUTE_ETHERNET_AD && IS_IPADDR_V6(&attrs->nexthop)))
		return false;
	for (size_t i = 0; i < attrs->communities.count; i++) {
		if (mvpn_as_encapsulation(&attrs->communities.items[i], &named))
			return mvpn_has_encapsulation(attrs->communities, MVPN_ENCAPSULATION_VXLAN);
	}
	/*
	 * A route that names no encapsulation is an MPLS one (RFC 8365 section 5.1.3). Some VTEPs
	 * do omit it, and give themselves away by having no label other than the VNI.
	 */
	return !attrs->has_pmsi || (attrs->pmsi.type == MVPN_TUNNEL_INGRESS_REPLICATION &&
				    (!attrs->pmsi.label_field || attrs->pmsi.label_field == vni));
}
