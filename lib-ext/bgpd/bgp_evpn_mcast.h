// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What multicast needs of the EVPN family and bgpd lacks: the route types 6 to 11 (RFC 9251,
 * RFC 9572), and IPv6 originators in types 3 and 4.
 *
 * The new types lie in bgpd's own EVPN table, under their RD. Their prefix holds the route type
 * and a handle (bgp_nlri_key.h). The fields that are not in the key take the place of the path's
 * label, which bgpd already stores, compares and hands to the encoder.
 */
#ifndef MVPN_BGPD_BGP_EVPN_MCAST_H
#define MVPN_BGPD_BGP_EVPN_MCAST_H

#include "lib/hook.h"
#include "lib/json.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_route.h"

struct bgpevpn;

/* A VNI, an Ethernet segment or the import targets of a VRF's EVPN may be about to change. */
DECLARE_HOOK(bgp_evpn_change, (), ());
void bgp_evpn_changed(void);
/* bgpd has put together the attributes of its IMET route. Their communities are not shared yet. */
DECLARE_HOOK(bgp_evpn_imet_build, (const struct bgpevpn *vpn, struct attr *attr), (vpn, attr));
void bgp_evpn_imet_built(const struct bgpevpn *vpn, struct attr *attr);

static inline bool bgp_evpn_prefix_has_handle(const struct prefix *prefix)
{
	return prefix->family == AF_EVPN && prefix->prefixlen == 8 * sizeof(struct evpn_addr) &&
	       prefix->u.prefix_evpn.route_type > BGP_EVPN_IP_PREFIX_ROUTE;
}

/*
 * Takes one whole NLRI, unless it is one that bgpd's own EVPN can read. Without attr the route is
 * withdrawn. *logged starts false for each attribute.
 */
bool bgp_evpn_mcast_receive(struct peer *peer, struct attr *attr, const uint8_t *nlri, size_t len,
			    uint32_t path_id, bool *logged);
/* Writes the NLRI, unless it is one that bgpd's own EVPN can write. label may be NULL. */
bool bgp_evpn_mcast_put(struct stream *s, const struct prefix *prefix, const struct prefix_rd *rd,
			const mpls_label_t *label);

/* True for a route of type 1 or 3 whose PE is no VTEP that bgpd could use for this VNI. */
bool bgp_evpn_mcast_is_foreign(const struct prefix_evpn *prefix, const struct attr *attr,
			       vni_t vni);

/* bgp_evpn_mcast_show.c */

/* The route type that a word of EVPN_TYPE_ALL_LIST names, if it is above 5; else 0. */
int bgp_evpn_mcast_parse_type(const char *word);
void bgp_evpn_mcast_print_legend(struct vty *vty);
void bgp_evpn_mcast_prefix_json(const struct prefix_evpn *prefix, json_object *json);
/* What bgpd does not show of a path: as members of json, or without that as lines of text. */
void bgp_evpn_mcast_show_path(struct vty *vty, const struct bgp_path_info *path,
			      const struct attr *attr, json_object *json, bool detail);

#endif
