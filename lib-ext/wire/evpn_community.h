// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The extended communities by which an EVPN PE says what it can do in a broadcast domain:
 * Multicast Flags (RFC 9251 section 9.4) and Encapsulation (RFC 9012 section 4.1).
 */
#ifndef MVPN_WIRE_EVPN_COMMUNITY_H
#define MVPN_WIRE_EVPN_COMMUNITY_H

#include "lib-ext/wire/attrs.h"
#include "lib-ext/wire/community.h"

#define MVPN_MULTICAST_IGMP_PROXY   0x0001
#define MVPN_MULTICAST_MLD_PROXY    0x0002
#define MVPN_MULTICAST_SEGMENTATION 0x0080 /* RFC 9572 section 8 */

/* RFC 8365 section 5.1.3 */
enum mvpn_encapsulation {
	MVPN_ENCAPSULATION_VXLAN = 8,
	MVPN_ENCAPSULATION_MPLS = 10,
};

struct mvpn_community mvpn_multicast_flags(uint16_t flags);
struct mvpn_community mvpn_encapsulation(uint16_t type);

/* Each returns false if the community is of another kind. */
bool mvpn_as_multicast_flags(const struct mvpn_community *community, uint16_t *flags);
bool mvpn_as_encapsulation(const struct mvpn_community *community, uint16_t *type);

/* The Multicast Flags of a route; 0 without the community. */
uint16_t mvpn_multicast_flags_in(struct mvpn_communities set);
/* Whether a route offers this encapsulation. One that names none offers MPLS. */
bool mvpn_has_encapsulation(struct mvpn_communities set, uint16_t type);
/* Whether an IMET or Ethernet A-D route is that of a VTEP which FRR can use for this VNI. */
bool mvpn_is_vtep_route(const struct mvpn_nlri *nlri, const struct mvpn_attrs *attrs, uint32_t vni);

#endif
