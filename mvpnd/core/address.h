// SPDX-License-Identifier: GPL-2.0-or-later
/* Small facts about customer addresses, and the set of flows that an S-PMSI A-D route names. */
#ifndef MVPND_CORE_ADDRESS_H
#define MVPND_CORE_ADDRESS_H

#include "lib/prefix.h"

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/nlri.h"

#define MVPN_FAMILIES 2
#define MVPN_ANY      ((struct ipaddr){})

static inline afi_t mvpn_afi(const struct ipaddr *address)
{
	return IS_IPADDR_V6(address) ? AFI_IP6 : AFI_IP;
}

/* The index into arrays of MVPN_FAMILIES, and back. */
static inline int mvpn_family(afi_t afi)
{
	return afi == AFI_IP6;
}

static inline afi_t mvpn_family_afi(int family)
{
	return family ? AFI_IP6 : AFI_IP;
}

/* With its unused octets zero, as the structures that are compared by their bytes need it. */
static inline struct ipaddr mvpn_address(const struct ipaddr *address)
{
	struct mvpn_cursor octets = mvpn_cursor(&address->ip, mvpn_address_len(address));

	return mvpn_get_address(&octets, octets.left);
}

struct prefix mvpn_host_prefix(const struct ipaddr *address);
bool mvpn_prefix_covers(const struct prefix *prefix, const struct ipaddr *address);
bool mvpn_is_unicast(const struct ipaddr *address);
/* Multicast, and of a scope beyond the link. */
bool mvpn_is_routed_group(const struct ipaddr *group);
/* RFC 4607 section 1 */
bool mvpn_is_ssm(const struct ipaddr *group);

struct mvpn_selector {
	uint8_t afi;
	bool all_bidir;
	struct ipaddr source, group; /* IPADDR_NONE is the wildcard */
};

int mvpn_selector_cmp(const struct mvpn_selector *a, const struct mvpn_selector *b);
struct mvpn_selector mvpn_selector_of(const struct mvpn_nlri *nlri);
/* An NLRI of that type with only the selector's fields set. */
struct mvpn_nlri mvpn_selector_nlri(const struct mvpn_selector *selector, uint8_t type);

/* The NLRI of the route that a Leaf A-D route answers. */
static inline struct mvpn_nlri mvpn_answered_nlri(const struct mvpn_nlri *leaf)
{
	struct mvpn_nlri answered = *leaf;

	answered.type = leaf->key_type;
	answered.key_type = 0;
	answered.leaf = MVPN_ANY;
	return answered;
}

#define MVPN_SELECTOR_STRLEN (2 * IPADDR_STRING_SIZE + 4)
/* "(10.1.1.2, 232.1.1.1)", "(*, *)" and so on. */
const char *mvpn_selector_str(const struct mvpn_selector *selector, char buf[MVPN_SELECTOR_STRLEN]);

#define MVPN_MATCHES 3
/*
 * The selectors that a flow matches, the most specific first (RFC 6625 section 3, RFC 7582
 * section 2). A flow without a source is a bidirectional group.
 */
void mvpn_selector_matches(const struct mvpn_selector *flow,
			   struct mvpn_selector matches[MVPN_MATCHES]);

#endif
