// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The extended communities that multicast VPNs read and write: route targets, VRF Route Import
 * and Source AS (RFC 6514 sections 6 and 7). One type holds both the 8-octet form and the
 * 20-octet form with an IPv6 address (RFC 5701), so that callers need not know the provider's
 * address family.
 */
#ifndef MVPN_WIRE_COMMUNITY_H
#define MVPN_WIRE_COMMUNITY_H

#include "lib/ipaddr.h"

#define MVPN_COMMUNITY_SIZE	 8
#define MVPN_COMMUNITY_IPV6_SIZE 20
#define MVPN_COMMUNITY_STRLEN	 64

/* Octets past len are zero, so memcmp() compares two of these. */
struct mvpn_community {
	uint8_t len;
	uint8_t val[MVPN_COMMUNITY_IPV6_SIZE];
};

/* A view of an array that someone else owns. */
struct mvpn_communities {
	const struct mvpn_community *items;
	size_t count;
};

/* An address-specific route target, as on joins and Leaf A-D routes. */
struct mvpn_community mvpn_address_target(const struct ipaddr *address, uint16_t number);
struct mvpn_community mvpn_route_import(const struct ipaddr *address, uint16_t number);
struct mvpn_community mvpn_source_as(uint32_t as);
/* Inter-Area P2MP Segmented Next-Hop (RFC 7524 section 4) */
struct mvpn_community mvpn_segmented_nexthop(const struct ipaddr *address);
/* MVPN SA RP-address (RFC 9081 section 3), for IPv4 only */
struct mvpn_community mvpn_rp_address(const struct ipaddr *address);

bool mvpn_is_route_target(const struct mvpn_community *community);

/* Each returns false if the community is of another kind. */
bool mvpn_as_address_target(const struct mvpn_community *community, struct ipaddr *address,
			    uint16_t *number);
bool mvpn_as_route_import(const struct mvpn_community *community, struct ipaddr *address,
			  uint16_t *number);
bool mvpn_as_source_as(const struct mvpn_community *community, uint32_t *as);
bool mvpn_as_segmented_nexthop(const struct mvpn_community *community, struct ipaddr *address);
bool mvpn_as_rp_address(const struct mvpn_community *community, struct ipaddr *address);

bool mvpn_communities_contain(struct mvpn_communities set, const struct mvpn_community *one);
bool mvpn_communities_intersect(struct mvpn_communities a, struct mvpn_communities b);

/* Takes ASN:NN, with a plain or dotted ASN, and A.B.C.D:NN. */
bool mvpn_route_target_parse(const char *text, struct mvpn_community *target);
/* The value without its kind: "65000:1", "192.0.2.1:3". */
const char *mvpn_community_str(const struct mvpn_community *community,
			       char buf[MVPN_COMMUNITY_STRLEN]);

#endif
