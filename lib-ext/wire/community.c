// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"

#include "lib-ext/wire/community.h"
#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/number.h"

/* The 20-octet form has a registry of its own, in which this is the only transitive type. */
#define TYPE_IPV6 0x00

enum subtype {
	SUBTYPE_ROUTE_TARGET = 0x02,
	SUBTYPE_SOURCE_AS = 0x09,
	SUBTYPE_ROUTE_IMPORT = 0x0b,
	SUBTYPE_SEGMENTED_NEXTHOP = 0x12,
	SUBTYPE_RP_ADDRESS = 0x20,
};

static bool is_kind(const struct mvpn_community *community, size_t len, uint8_t type,
		    enum subtype subtype)
{
	return community->len == len && community->val[0] == type && community->val[1] == subtype;
}

static struct mvpn_cursor value_of(const struct mvpn_community *community)
{
	return mvpn_cursor(&community->val[2], community->len - 2);
}

static struct mvpn_community from_address(enum subtype subtype, const struct ipaddr *address,
					  uint16_t number)
{
	bool ipv6 = IS_IPADDR_V6(address);
	struct mvpn_community community = {
		.len = ipv6 ? MVPN_COMMUNITY_IPV6_SIZE : MVPN_COMMUNITY_SIZE,
		.val = { ipv6 ? TYPE_IPV6 : MVPN_NUMBER_IPV4, subtype },
	};

	mvpn_put_address(&community.val[2], address);
	mvpn_put_number(&community.val[community.len - 2], number, 2);
	return community;
}

static bool to_address(enum subtype subtype, const struct mvpn_community *community,
		       struct ipaddr *address, uint16_t *number)
{
	struct mvpn_cursor in;

	if (!is_kind(community, MVPN_COMMUNITY_SIZE, MVPN_NUMBER_IPV4, subtype) &&
	    !is_kind(community, MVPN_COMMUNITY_IPV6_SIZE, TYPE_IPV6, subtype))
		return false;
	in = value_of(community);
	*address = mvpn_get_address(&in, in.left - 2);
	*number = mvpn_get16(&in);
	return true;
}

struct mvpn_community mvpn_address_target(const struct ipaddr *address, uint16_t number)
{
	return from_address(SUBTYPE_ROUTE_TARGET, address, number);
}

struct mvpn_community mvpn_route_import(const struct ipaddr *address, uint16_t number)
{
	return from_address(SUBTYPE_ROUTE_IMPORT, address, number);
}

struct mvpn_community mvpn_segmented_nexthop(const struct ipaddr *address)
{
	return from_address(SUBTYPE_SEGMENTED_NEXTHOP, address, 0);
}

struct mvpn_community mvpn_rp_address(const struct ipaddr *address)
{
	return from_address(SUBTYPE_RP_ADDRESS, address, 0);
}

struct mvpn_community mvpn_source_as(uint32_t as)
{
	bool wide = as > UINT16_MAX;
	struct mvpn_community community = {
		.len = MVPN_COMMUNITY_SIZE,
		.val = { wide ? MVPN_NUMBER_AS4 : MVPN_NUMBER_AS2, SUBTYPE_SOURCE_AS },
	};

	mvpn_put_number(&community.val[2], as, wide ? 4 : 2);
	return community;
}

bool mvpn_is_route_target(const struct mvpn_community *community)
{
	if (community->len == MVPN_COMMUNITY_IPV6_SIZE)
		return is_kind(community, community->len, TYPE_IPV6, SUBTYPE_ROUTE_TARGET);
	return community->val[0] <= MVPN_NUMBER_AS4 && community->val[1] == SUBTYPE_ROUTE_TARGET;
}

bool mvpn_as_address_target(const struct mvpn_community *community, struct ipaddr *address,
			    uint16_t *number)
{
	return to_address(SUBTYPE_ROUTE_TARGET, community, address, number);
}

bool mvpn_as_route_import(const struct mvpn_community *community, struct ipaddr *address,
			  uint16_t *number)
{
	return to_address(SUBTYPE_ROUTE_IMPORT, community, address, number);
}

bool mvpn_as_segmented_nexthop(const struct mvpn_community *community, struct ipaddr *address)
{
	uint16_t number;

	return to_address(SUBTYPE_SEGMENTED_NEXTHOP, community, address, &number);
}

bool mvpn_as_rp_address(const struct mvpn_community *community, struct ipaddr *address)
{
	uint16_t number;

	return community->len == MVPN_COMMUNITY_SIZE &&
	       to_address(SUBTYPE_RP_ADDRESS, community, address, &number);
}

bool mvpn_as_source_as(const struct mvpn_community *community, uint32_t *as)
{
	bool wide = is_kind(community, MVPN_COMMUNITY_SIZE, MVPN_NUMBER_AS4, SUBTYPE_SOURCE_AS);
	struct mvpn_cursor in;

	if (!wide && !is_kind(community, MVPN_COMMUNITY_SIZE, MVPN_NUMBER_AS2, SUBTYPE_SOURCE_AS))
		return false;
	in = value_of(community);
	*as = mvpn_get_number(&in, wide ? 4 : 2);
	return true;
}

bool mvpn_communities_contain(struct mvpn_communities set, const struct mvpn_community *one)
{
	for (size_t i = 0; i < set.count; i++)
		if (!memcmp(&set.items[i], one, sizeof(*one)))
			return true;
	return false;
}

bool mvpn_communities_intersect(struct mvpn_communities a, struct mvpn_communities b)
{
	for (size_t i = 0; i < a.count; i++)
		if (mvpn_communities_contain(b, &a.items[i]))
			return true;
	return false;
}

bool mvpn_route_target_parse(const char *text, struct mvpn_community *target)
{
	*target = (struct mvpn_community){
		.len = MVPN_COMMUNITY_SIZE,
		.val = { [1] = SUBTYPE_ROUTE_TARGET },
	};
	return mvpn_number_parse(text, &target->val[0], &target->val[2]);
}

const char *mvpn_community_str(const struct mvpn_community *community,
			       char buf[MVPN_COMMUNITY_STRLEN])
{
	struct mvpn_cursor in;
	struct ipaddr address;

	if (community->len != MVPN_COMMUNITY_IPV6_SIZE)
		return mvpn_number_str(community->val[0], &community->val[2], buf,
				       MVPN_COMMUNITY_STRLEN);
	in = value_of(community);
	address = mvpn_get_address(&in, sizeof(struct in6_addr));
	snprintfrr(buf, MVPN_COMMUNITY_STRLEN, "[%pIA]:%u", &address, mvpn_get16(&in));
	return buf;
}
