// SPDX-License-Identifier: GPL-2.0-or-later
/* The kinds of address that IGMP and MLD treat differently. */
#ifndef MVPND_EDGE_ADDRESS_H
#define MVPND_EDGE_ADDRESS_H

#include "lib/ipaddr.h"

static inline bool mvpn_gm_is_group(const struct ipaddr *address)
{
	const uint8_t *octets = address->ip.addrbytes;

	return IS_IPADDR_V4(address) ? octets[0] >> 4 == 0xe : octets[0] == 0xff;
}

/* 224.0.0.0/24, or an IPv6 scope no wider than the link (RFC 4291 section 2.7). */
static inline bool mvpn_gm_is_link_local(const struct ipaddr *group)
{
	const uint8_t *octets = group->ip.addrbytes;

	if (IS_IPADDR_V4(group))
		return octets[0] == 224 && octets[1] == 0 && octets[2] == 0;
	return (octets[1] & 0xf) <= 2;
}

/* 232.0.0.0/8 and ff3x::/32. */
static inline bool mvpn_gm_is_ssm(const struct ipaddr *group)
{
	const uint8_t *octets = group->ip.addrbytes;

	if (IS_IPADDR_V4(group))
		return octets[0] == 232;
	return octets[1] >> 4 == 3 && octets[2] == 0 && octets[3] == 0;
}

/* An address that a packet on a link can come from. */
static inline bool mvpn_gm_is_unicast(const struct ipaddr *address)
{
	if (ipaddr_is_zero(address) || mvpn_gm_is_group(address))
		return false;
	if (IS_IPADDR_V4(address))
		return address->ip.addrbytes[0] != IN_LOOPBACKNET &&
		       address->ipaddr_v4.s_addr != INADDR_BROADCAST;
	return !IN6_IS_ADDR_LOOPBACK(&address->ipaddr_v6);
}

#endif
