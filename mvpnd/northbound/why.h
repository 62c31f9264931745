// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files of "show mvpn why" share. A check returns whether the walk can go on. */
#ifndef MVPND_NORTHBOUND_WHY_H
#define MVPND_NORTHBOUND_WHY_H

#include "mvpnd/northbound/report.h"

#define WHY_TEXT_SIZE 512

enum verdict { FINE, DOUBT, BROKEN };

struct why {
	struct json_object *steps;
	enum verdict verdict; /* the worst so far */
	char reason[WHY_TEXT_SIZE];
	struct mvpn_instance *instance;
	struct mvpn_flow *flow;
	const struct mvpn_tree *tree; /* that carries it from here */
	uint32_t unsent;	      /* branches */
	/* An EVI's flow is wanted here, so what breaks on the way out is no more than a doubt. */
	bool incoming;
};

/* Adds a step. Returns whether the walk can go on. */
bool mvpn_why_say(struct why *why, const char *step, enum verdict verdict, const char *format, ...)
	PRINTFRR(4, 5);
#define say mvpn_why_say

/* If the flow's tree has a branch for each leaf, says what keeps that PE from one. Else false. */
bool mvpn_why_pruned_leaf(struct why *why, const struct ipaddr *pe);

/* why_lan.c: who has joined on each port, and who forwards there. */
bool mvpn_why_ports(struct why *why, const struct ipaddr *group);

/* why_pim.c, for an instance with "customer-pim". The first may choose another flow. */
bool mvpn_why_pim_receivers(struct why *why, const struct ipaddr *source,
			    const struct ipaddr *group);
bool mvpn_why_pim_upstream(struct why *why);

/* why_segment.c. The first says nothing, and is false, unless a segment brings the flow. */
bool mvpn_why_segment(struct why *why, bool *result);
/* The same for a flow that only passes through a border router. */
bool mvpn_why_border(struct why *why, const struct ipaddr *source, const struct ipaddr *group);

/* why_tree.c. The kind is "inclusive" or "selective". */
bool mvpn_why_joined_tree(struct why *why, const struct mvpn_rib_path *route, const char *kind);
bool mvpn_why_own_tree(struct why *why, const struct mvpn_tree_use *use);

/* why_evi.c: the walk as far as the tunnel, if the flow leaves this PE. */
bool mvpn_why_evi(struct why *why, const struct ipaddr *source, const struct ipaddr *group);

#endif
