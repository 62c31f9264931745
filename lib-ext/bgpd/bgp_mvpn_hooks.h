// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where bgpd calls the MCAST-VPN families: only the patches on FRR use these.
 */
#ifndef MVPN_BGPD_BGP_MVPN_HOOKS_H
#define MVPN_BGPD_BGP_MVPN_HOOKS_H

#include "bgpd/bgpd.h"
#include "bgpd/bgp_route.h"

#include "lib-ext/wire/nlri.h"

void bgp_mvpn_init(void);
void bgp_mvpn_install_nodes(void);

/* Whether the dest is selected here, and its paths are chosen by bgp_mvpn_path_for(). */
bool bgp_mvpn_covers(const struct bgp_dest *dest);
/* Takes over a locked dest in a locked table, and unlocks both once it has been processed. */
void bgp_mvpn_enqueue(struct bgp_dest *dest);
/* Processes all that is queued. */
void bgp_mvpn_flush(void);
void bgp_mvpn_process(struct bgp_dest *dest);

/* Without attr the routes are withdrawn. Returns a BGP_NLRI_PARSE code. */
int bgp_nlri_parse_mvpn(struct peer *peer, struct attr *attr, const struct bgp_nlri *packet);
void bgp_mvpn_put_nlri(struct stream *s, const struct prefix *prefix, bool addpath,
		       uint32_t addpath_id);
size_t bgp_mvpn_nlri_len(const struct prefix *prefix);

/* Peers share an update group only if this is the same for them. */
uint32_t bgp_mvpn_peer_class(const struct peer *peer);
/* What an update group gets where bgpd would offer it this path; NULL for nothing. */
struct bgp_path_info *bgp_mvpn_path_for(struct peer *group, afi_t afi, struct bgp_path_info *path);
/* Before the outbound policy: gives a route that mvpnd passes on its new attributes. */
void bgp_mvpn_attr_for(const struct peer *group, const struct bgp_path_info *path,
		       struct attr *attr);
/* Settles the next hop after the outbound policy. */
void bgp_mvpn_nexthop_for(struct peer *group, afi_t afi, const struct bgp_path_info *path,
			  struct attr *attr);

bool bgp_dest_is_mvpn(const struct bgp_dest *dest);
const char *bgp_mvpn_prefix_str(const struct prefix *prefix, char buf[MVPN_NLRI_STRLEN]);
/* Writes the communities that bgpd has no name for; false for any other. */
bool bgp_mvpn_community_str(const uint8_t *value, size_t len, char *buf, size_t size);

/* The family's part of "show bgp all" and of "show bgp all neighbors". */
int bgp_mvpn_show_all(struct vty *vty, struct bgp *bgp, afi_t afi, safi_t safi,
		      enum bgp_show_type type, uint16_t show_flags);
int bgp_mvpn_show_adjacency(struct vty *vty, struct peer *peer, afi_t afi, safi_t safi,
			    enum bgp_show_adj_route_type type, bool filtered, uint16_t show_flags);

#endif
