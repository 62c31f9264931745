// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The label or SID by which a route names its VPN on a tree that others may share: assigned by the
 * root, or from a domain-wide common block (RFC 9573; RFC 10018 section 3.2.1.1).
 */
#ifndef MVPND_CORE_TUNNEL_LABEL_H
#define MVPND_CORE_TUNNEL_LABEL_H

#include "mvpnd/core/tunnel.h"

/* Says that the route's label is from the common block. */
void mvpn_draft_add_common_flag(struct mvpn_draft *draft);

/* Whether a community belongs with its route's tunnel, and so ends with that segment. */
bool mvpn_is_about_tunnel(const struct mvpn_community *community);

/* Whether the label is said to be both in the common block and in another space. */
bool mvpn_has_two_label_spaces(const struct mvpn_attrs *attrs);

/* The route's whole service SID. Returns NULL, or why it has none that we can use. */
const char *mvpn_path_service_sid(const struct mvpn_rib_path *route, struct in6_addr *sid);

/*
 * Completes a wish that has the instance, the encapsulation and the tree. Returns NULL, or why the
 * route's label or SID is of no use.
 */
const char *mvpn_listen_under_root(const struct mvpn_rib_path *route,
				   struct mvpn_termination *wish);

#endif
