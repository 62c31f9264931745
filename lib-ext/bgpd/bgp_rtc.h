// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Route Target Constraint (RFC 4684): a peer gets only the VPN, MVPN and EVPN routes whose targets
 * it has asked for.
 *
 * Memberships are ordinary paths in bgp->rib[AFI_IP][SAFI_RTC], keyed and selected as MVPN routes
 * are (bgp_mvpn.h). Those of one peer add up to its filter. A peer with a filter has update groups
 * of its own, whose copy of the peer points to it.
 */
#ifndef MVPN_BGPD_BGP_RTC_H
#define MVPN_BGPD_BGP_RTC_H

#include "lib/hook.h"
#include "lib/json.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_route.h"

#include "lib-ext/wire/community.h"

#define BGP_RTC_AS_BITS	    32
#define BGP_RTC_TARGET_BITS 64
#define BGP_RTC_STRLEN	    96

/* The path is part of its peer's filter. No MVPN path is in this table to need the flag. */
#define BGP_PATH_RTC_FOLLOWED BGP_PATH_MVPN_REPORTED_BEST

/* An NLRI as it is on the wire, with zeros after its last bit. All zero is the default. */
struct bgp_rtc_membership {
	uint8_t bits;
	uint8_t origin_as[4];
	uint8_t target[MVPN_COMMUNITY_SIZE];
};

static inline bool bgp_rtc_negotiated(const struct peer *peer)
{
	return peer->afc_nego[AFI_IP][SAFI_RTC];
}

static inline bool bgp_rtc_filters(safi_t safi)
{
	return safi == SAFI_MPLS_VPN || safi == SAFI_MVPN || safi == SAFI_EVPN;
}

#define FOREACH_FILTERED_FAMILY(afi, safi)                                                         \
	FOREACH_AFI_SAFI (afi, safi)                                                               \
		if (bgp_rtc_filters(safi))

/* bgp_rtc.c: the table */

void bgp_rtc_init(void);
/* Without attr the memberships are withdrawn. Returns a BGP_NLRI_PARSE code. */
int bgp_nlri_parse_rtc(struct peer *peer, struct attr *attr, const struct bgp_nlri *packet);
/* Returns it locked. */
struct bgp_dest *bgp_rtc_dest_get(struct bgp *bgp, const struct bgp_rtc_membership *membership);
struct bgp_rtc_membership bgp_rtc_membership_of(const struct prefix *prefix);
/* These three stand in for their namesakes in bgp_mvpn_hooks.h. */
void bgp_rtc_process(struct bgp_dest *dest);
struct bgp_path_info *bgp_rtc_path_for(const struct peer *group, struct bgp_dest *dest);
void bgp_rtc_attr_for(const struct peer *group, const struct bgp_path_info *path,
		      struct attr *attr);

/* bgp_rtc_filter.c: what a peer has asked for */

/* What the peer's update group in this family has to point to; NULL if it may be shared. */
struct bgp_rtc_filter *bgp_rtc_filter_for(struct peer *peer, safi_t safi);
struct peer *bgp_rtc_filter_peer(const struct bgp_rtc_filter *filter);
/* Counts a path of this membership in or out. */
void bgp_rtc_filter_change(struct peer *peer, const struct bgp_rtc_membership *membership,
			   bool added);
void bgp_rtc_filter_free(struct peer *peer);
/* Whether an update group gets a route that has these attributes after the outbound policy. */
bool bgp_rtc_permits(const struct peer *group, safi_t safi, const struct attr *attr);
/* True while End-of-RIB would be a lie. The peer's output is then tried again later. */
bool bgp_rtc_delays_eor(struct peer *peer, safi_t safi);

/* bgp_rtc_local.c: what this router asks for */

/* A handler calls bgp_rtc_want() for each of its import targets. */
DECLARE_HOOK(bgp_rtc_collect, (struct bgp * bgp), (bgp));
void bgp_rtc_want(struct bgp *bgp, const struct mvpn_community *target);
void bgp_rtc_want_everything(void);
/* Has the memberships worked out again soon. */
void bgp_rtc_local_changed(void);
bool bgp_rtc_local_pending(void);
bool bgp_rtc_wants_default(const struct peer *from);
void bgp_rtc_local_init(void);

/* bgp_rtc_vty.c */

void bgp_rtc_install_node(void);
const char *bgp_rtc_prefix_str(const struct prefix *prefix, char buf[BGP_RTC_STRLEN]);
json_object *bgp_rtc_prefix_json(const struct prefix *prefix);
void bgp_rtc_print_legend(struct vty *vty);

#endif
