// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Table keys for NLRIs that are too long for a struct prefix, of any address family.
 *
 * The octets that identify a route are stored once and get a small number, and the table's prefix
 * holds only that number. They live exactly as long as the table's node does.
 */
#ifndef MVPN_BGPD_BGP_NLRI_KEY_H
#define MVPN_BGPD_BGP_NLRI_KEY_H

#include "lib/prefix.h"

#include "lib-ext/wire/cursor.h"

struct bgp_table;

/* The caller must go on to get the prefix's node, as bgp_update() does. */
void bgp_nlri_key_get(struct bgp_table *table, const uint8_t *octets, uint8_t len,
		      struct prefix *prefix);
/* False if the table has no such node. */
bool bgp_nlri_key_lookup(struct bgp_table *table, const uint8_t *octets, uint8_t len,
			 struct prefix *prefix);

/* Empty once the node has gone. */
struct mvpn_cursor bgp_nlri_key_octets(const struct prefix *prefix);

#endif
