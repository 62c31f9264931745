// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Discovery and the inclusive tunnel (RFC 6514 section 9.1): our Intra-AS I-PMSI A-D route, and
 * the replication list made of the other PEs' routes. Each customer family has its own.
 */
#ifndef MVPND_CORE_INCLUSIVE_H
#define MVPND_CORE_INCLUSIVE_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/list.h"
#include "mvpnd/core/termination.h"

struct mvpn_inclusive {
	struct mvpn_advert *route;
	struct mvpn_termination_state *termination;
	struct mvpn_list_state list;
};

void mvpn_inclusive_update(struct mvpn_instance *instance);
/* Once no flow uses the lists. */
void mvpn_inclusive_retire(struct mvpn_instance *instance);

#endif
