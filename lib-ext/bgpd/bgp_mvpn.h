// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The MCAST-VPN address families (RFC 6514), as the rest of bgpd and its modules use them.
 *
 * bgp->rib[afi][SAFI_MVPN] is a flat table of ordinary paths, so selection, reflection, policy
 * and graceful restart are bgpd's own. Its prefixes are only handles (bgp_nlri_key.h), in no
 * useful order. Changes are processed at once, not with the batches of the other families.
 *
 * All of this holds for the EVPN routes that multicast depends on too (bgp_evpn_mcast.h).
 */
#ifndef MVPN_BGPD_BGP_MVPN_H
#define MVPN_BGPD_BGP_MVPN_H

#include "lib/hook.h"

#include "lib-ext/zapi/bgp.h"

struct attr;
struct bgp;
struct bgp_dest;
struct bgp_path_info;

static inline safi_t bgp_mvpn_safi(afi_t afi)
{
	return afi == AFI_L2VPN ? SAFI_EVPN : SAFI_MVPN;
}

/*
 * Adds or replaces the local route with this NLRI and scope. A peer gets the variant with the
 * narrowest scope that covers it, and without one the best received path. Repeating a route sends
 * nothing, but makes it fresh. Local routes are lost when the instance is deleted.
 */
void bgp_mvpn_originate(struct bgp *bgp, const struct mvpn_route *route);
/* Does nothing if there is no such route. */
void bgp_mvpn_withdraw(struct bgp *bgp, const struct mvpn_route *route);

/* Sets the rule for a peer group, which need not exist yet. */
void bgp_mvpn_hold(const struct mvpn_hold *hold);

/* Visits the routes that were originated for all peers, without attributes. bgp may be NULL. */
void bgp_mvpn_walk_originated(struct bgp *bgp, void (*visit)(const struct mvpn_route *route));

/* Marks every local route and hold rule as stale, which no peer notices. bgp may be NULL. */
void bgp_mvpn_mark_stale(struct bgp *bgp);
/* Removes those that have not been repeated since. bgp may be NULL. */
void bgp_mvpn_sweep(struct bgp *bgp);

void bgp_mvpn_dest_nlri(const struct bgp_dest *dest, struct mvpn_nlri *nlri);

/*
 * Works on the attributes of any family. The view lasts until the next call or until attr goes,
 * whichever is first.
 */
void bgp_mvpn_attrs(const struct attr *attr, struct mvpn_attrs *attrs);
/* The same, with what only an EVPN path has. */
void bgp_mvpn_path_attrs(const struct bgp_path_info *path, struct mvpn_attrs *attrs);

/*
 * A path that a peer sent, best or not, has become usable, has changed its attributes or whether
 * it is the best (BGP_PATH_SELECTED), or is no longer usable. The last is always reported before
 * the path is freed, so its address can serve as its id. path->net is its dest.
 */
DECLARE_HOOK(bgp_mvpn_path_changed, (struct bgp_path_info * path, bool usable), (path, usable));

/* Visits, in all families, the paths that the hook last reported as usable. */
void bgp_mvpn_walk(struct bgp *bgp, void (*visit)(struct bgp_path_info *path, void *arg),
		   void *arg);

#endif
