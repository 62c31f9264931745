// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The attributes that MVPN and EVPN routes carry unchanged: PMSI Tunnel, PE Distinguisher Labels
 * and Prefix-SID.
 *
 * They are checked and then stored, header and all, among the unknown transitive attributes, which
 * bgpd already interns, compares and passes on. So struct attr does not grow.
 */
#ifndef MVPN_BGPD_BGP_VERBATIM_H
#define MVPN_BGPD_BGP_VERBATIM_H

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"

#include "lib-ext/wire/cursor.h"

#define BGP_ATTR_PE_DISTINGUISHER_LABELS 27
/* Stands for any of the three in the parser's switch. */
#define BGP_ATTR_VERBATIM (-1)

/*
 * True if the UPDATE being read is about MVPN or EVPN routes and says where they are. A malformed
 * attribute then costs only those routes, on any kind of session (RFC 7606 section 3).
 */
bool bgp_update_is_recoverable(struct peer *peer);
/* Finds the routes of such an UPDATE, which the parser may have stopped short of. */
void bgp_update_recover(struct peer *peer, struct bgp_nlri *reach, struct bgp_nlri *unreach);

bool bgp_verbatim_wanted(const struct bgp_attr_parser_args *args);
enum bgp_attr_parse_ret bgp_verbatim_parse(const struct bgp_attr_parser_args *args);

/* Adds one to attributes that are not interned yet. */
void bgp_verbatim_add(struct attr *attr, uint8_t type, const uint8_t *value, uint16_t len);
bool bgp_verbatim_find(const struct attr *attr, uint8_t type, struct mvpn_cursor *value);

/* False, with a warning, if an UPDATE with these attributes could be too long for the peer. */
bool bgp_verbatim_fits(const struct attr *attr, struct peer *peer, safi_t safi);
/* True if bgp_verbatim_put() writes the PMSI Tunnel attribute. */
bool bgp_verbatim_puts_pmsi(const struct attr *attr, safi_t safi);
/* Writes the unknown transitive attributes, and ours if the family carries them. */
void bgp_verbatim_put(struct stream *s, const struct attr *attr, safi_t safi);

#endif
