// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The prefixes of the RP links, which customer routers need a route to (RFC 6513 section 11.1.1).
 *
 * Each is a discard route in every VRF that has a port with BIDIR-PIM, and "redistribute mvpn"
 * offers it in whichever protocol runs toward the customer.
 */
#ifndef MVPND_RP_LINK_H
#define MVPND_RP_LINK_H

#include "mvpnd/core/config.h"

struct prefix mvpn_rp_link_prefix(const struct mvpn_bidir_range *range);

/* Each takes effect soon. */
void mvpn_rp_links_changed(void);
void mvpn_rp_links_replay(void);

void mvpn_rp_links_finish(void);

#endif
