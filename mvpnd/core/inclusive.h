// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Discovery and the inclusive tunnel (RFC 6514 section 9.1): our Intra-AS I-PMSI A-D route, and
 * the replication list made of the other PEs' routes. Each customer family has its own.
 */
#ifndef MVPND_CORE_INCLUSIVE_H
#define MVPND_CORE_INCLUSIVE_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/tunnel.h"

/* Another PE's inclusive tree, of which we are a leaf. */
struct mvpn_joined_tree {
	struct mvpn_termination_state *termination;
	struct ipaddr root;
};

struct mvpn_inclusive {
	struct mvpn_advert *route;
	struct mvpn_termination_state *termination; /* for ingress replication to us */
	struct mvpn_rooted rooted;
	struct mvpn_list_state list;
	struct mvpn_joined_tree *joined;
	uint32_t joined_count;
};

void mvpn_inclusive_update(struct mvpn_instance *instance);
/* Makes the originator of an inclusive A-D route a leaf of our own inclusive tunnel. */
void mvpn_inclusive_add_member(struct mvpn_instance *instance, struct mvpn_branches *leaves,
			       const struct mvpn_rib_path *member);
/* Once no flow uses the lists. */
void mvpn_inclusive_retire(struct mvpn_instance *instance);

#endif
