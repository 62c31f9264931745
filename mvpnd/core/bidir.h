// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Bidirectional groups with the backbone as the RP link: MVPN-RPL (C-multicast draft section 2.1).
 *
 * A PE with receivers sends one join to all others. The joins are then the group's leaves, and
 * each PE's own I-PMSI or (*,*) route has the label to send under. Routes grow with the number of
 * PEs, where S-PMSI and Leaf A-D routes would grow with its square.
 */
#ifndef MVPND_CORE_BIDIR_H
#define MVPND_CORE_BIDIR_H

#include "mvpnd/core/flow.h"

void mvpn_bidir_join(struct mvpn_flow *flow);
/* The NLRI and attributes of such a join. */
struct mvpn_nlri mvpn_bidir_describe(const struct mvpn_instance *instance,
				     const struct mvpn_selector *group, struct mvpn_draft *draft);
/* Whether a Shared Tree Join that the instance imports is one. */
bool mvpn_bidir_is_untargeted(const struct mvpn_instance *instance,
			      const struct mvpn_rib_path *join);

/* Every path of every join for the group. */
struct mvpn_query mvpn_bidir_joins(const struct mvpn_flow *flow);
bool mvpn_bidir_joined(const struct mvpn_flow *flow);

/* The PE that sent a join. */
struct ipaddr mvpn_bidir_originator(const struct mvpn_instance *instance,
				    const struct mvpn_rib_path *join);
/* The branch to that PE by its own routes. False if it takes a Leaf A-D route to get one. */
bool mvpn_bidir_branch(const struct mvpn_instance *instance, const struct mvpn_rib_path *join,
		       const struct ipaddr *pe, struct mvpn_branch *branch);

/* Whether other PEs can reach us that way, and whether this is a (*,*) route that lets us. */
bool mvpn_bidir_offers_label(struct mvpn_instance *instance, afi_t afi);
bool mvpn_bidir_label_route(const struct mvpn_rib_path *route);

#endif
