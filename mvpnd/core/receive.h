// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A flow on an egress PE: its join, its answers to S-PMSI A-D routes, and which tunnel its
 * packets may arrive on.
 *
 * All selective tunnels of one root and parent share a label (RFC 7988 section 7.1), so a flow
 * moves between them unnoticed. Around a move to or from the inclusive tunnel the flow accepts
 * both; the root sends on one at a time, so nothing is lost or duplicated. For the same reason a
 * flow that comes by a tree accepts every tunnel of that root.
 */
#ifndef MVPND_CORE_RECEIVE_H
#define MVPND_CORE_RECEIVE_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/rib.h"
#include "mvpnd/core/termination.h"

struct mvpn_flow;
struct mvpn_flow_entry;

/* A Leaf A-D route that a flow needs, and the label in it. */
struct mvpn_answer {
	struct mvpn_advert *route; /* NULL while the label is lacking */
	struct mvpn_termination_state *termination;
};

struct mvpn_receiving {
	struct mvpn_advert *join;
	struct mvpn_answer *answers;
	uint32_t answer_count;

	/* The rest is for a flow with one source. */
	struct ipaddr upstream;
	bool selective;				 /* the upstream PE has a selective tunnel for it */
	struct mvpn_termination_state *accepted; /* names that PE */
	struct ipaddr tree_root;		 /* of the selective tree that it last joined */
	bool tree_missing;			 /* that tree did not reach us yet */
	uint64_t inclusive_until, new_parent_since;
};

/* For any role. Sets what the entry accepts if the source is remote. */
void mvpn_receive_update(struct mvpn_flow *flow, struct mvpn_flow_entry *entry);

/* A root's S-PMSI A-D routes for a flow (RFC 8534 section 3); either may be NULL. */
struct mvpn_match {
	const struct mvpn_rib_path *reception, *tracking;
};

struct mvpn_match mvpn_receive_match(const struct mvpn_flow *flow, const struct ipaddr *root);

/* The rest is for use within mvpn_receive_update(). */

/* Whether the root takes the flow's join for the answer, so that no Leaf A-D route is needed. */
typedef bool (*mvpn_answered_fn)(struct mvpn_flow *flow, struct mvpn_match match);
/* For a flow that may come from every PE: answers each PE's match. */
void mvpn_receive_answer_roots(struct mvpn_flow *flow, mvpn_answered_fn is_answered);
void mvpn_receive_answer(struct mvpn_flow *flow, const struct mvpn_rib_path *route,
			 mvpn_answered_fn is_answered);

#endif
