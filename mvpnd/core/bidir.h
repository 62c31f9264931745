// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Bidirectional groups with the backbone as the RP link: MVPN-RPL (C-multicast draft section 2.1).
 *
 * A PE with receivers sends one join to all others. The joins are then the group's leaves, and
 * an I-PMSI or (*,*) route has the label to send under: the leaf's for ingress replication, the
 * root's for BIER. Routes grow with the number of PEs, where S-PMSI and Leaf A-D routes would grow
 * with its square.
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
struct mvpn_query mvpn_bidir_joins(const struct mvpn_selector *group);
bool mvpn_bidir_joined(const struct mvpn_flow *flow);

/* The PE that sent a join. */
struct ipaddr mvpn_bidir_originator(const struct mvpn_instance *instance,
				    const struct mvpn_rib_path *join);
/* The branch to that PE by its own routes. False if it takes a Leaf A-D route to get one. */
bool mvpn_bidir_branch(const struct mvpn_instance *instance, const struct mvpn_rib_path *join,
		       const struct ipaddr *pe, struct mvpn_branch *branch);

/* Whether the flow's join spares it the Leaf A-D route for that match. */
bool mvpn_bidir_is_answer(struct mvpn_flow *flow, struct mvpn_match match);

#endif
