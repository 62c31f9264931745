// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The attributes of a route that multicast decisions depend on. This is a view: the communities
 * and the tunnel identifier belong to whoever filled it in.
 */
#ifndef MVPN_WIRE_ATTRS_H
#define MVPN_WIRE_ATTRS_H

#include "lib-ext/wire/community.h"
#include "lib-ext/wire/evpn.h"
#include "lib-ext/wire/pe_labels.h"
#include "lib-ext/wire/pmsi.h"
#include "lib-ext/wire/service_sid.h"

struct mvpn_attrs {
	struct ipaddr nexthop;
	bool has_pmsi, has_service;
	struct mvpn_pmsi pmsi;
	struct mvpn_service_sid service;
	struct mvpn_evpn_fields evpn; /* zero in MVPN */
	struct mvpn_communities communities;
	struct mvpn_pe_labels pe_labels;
};

#endif
