// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router's multicast VPN state machines.
 *
 * The core does no I/O. Its owner feeds it configuration, memberships and the records of bgpd and
 * zebra, and then calls mvpn_router_run() with the time. Out come the records that bgpd and zebra
 * need to hear. The daemon owns one router; the simulation in tests/core owns hundreds.
 *
 * A join goes through flow.c, source.c (which PE), receive.c (the route) and, on the upstream PE,
 * rib.c, flow.c and send.c (which tunnel).
 */
#ifndef MVPND_CORE_ROUTER_H
#define MVPND_CORE_ROUTER_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/bier.h"
#include "mvpnd/core/color.h"
#include "mvpnd/core/es.h"
#include "mvpnd/core/instance.h"
#include "mvpnd/core/port.h"
#include "mvpnd/core/provider_group.h"
#include "mvpnd/core/region.h"
#include "mvpnd/core/rib.h"
#include "mvpnd/core/session.h"
#include "mvpnd/core/source.h"
#include "mvpnd/core/transit.h"
#include "mvpnd/core/tree.h"
#include "mvpnd/core/vrf.h"
#include "mvpnd/core/warning.h"

/* None of these may call back into the router, but for inherit, which reports memberships. */
struct mvpn_ops {
	void (*to_bgp)(void *owner, const struct mvpn_bgp_record *record);
	void (*to_fib)(void *owner, const struct mvpn_fib_record *record);
	/* While it watches a source, the owner calls mvpn_source_moved() if locate may differ. */
	void (*watch)(void *owner, struct mvpn_source_state *source, bool on);
	struct mvpn_local_route (*locate)(void *owner, const struct mvpn_source_state *source);
	/* An earlier process forwarded this flow to the port. */
	void (*inherit)(void *owner, ifindex_t port, const struct ipaddr *source,
			const struct ipaddr *group);
	/* Seconds within which the hosts repeat their memberships. */
	unsigned int (*query_interval)(void *owner);
	void (*warn)(void *owner, const char *instance, const char *text);
	/* These two only for an instance with customer_pim. 0 is no interface. */
	void (*to_pim)(void *owner, const struct mvpn_pim_record *record);
	ifindex_t (*find_interface)(void *owner, const char *vrf, const char *name);
	/* What the other PEs of an EVI want, merged, as in mvpn_smet_report(). May be NULL. */
	void (*remote)(void *owner, const char *evi, const struct ipaddr *source,
		       const struct ipaddr *group, uint8_t flags);
	/* What the elections on its ports depend on may have changed. May be NULL. */
	void (*ports_changed)(void *owner, struct mvpn_instance *instance);
};

struct mvpn_router {
	const struct mvpn_ops *ops;
	void *owner;
	struct mvpn_agenda agenda;
	struct mvpn_session session;

	struct mvpn_router_config config;
	struct mvpn_speaker speaker;
	struct ipaddr address; /* in effect; IPADDR_NONE while there is none */

	struct mvpn_instances_head instances;
	struct mvpn_numbers_head numbers;
	struct mvpn_ports_head ports;
	struct mvpn_vrfs_head vrfs;
	struct mvpn_attrs_store_head attrs;
	struct mvpn_rib rib;
	struct mvpn_adverts_head adverts, inherited_adverts;
	struct mvpn_regions regions;
	struct mvpn_transit transit;
	struct mvpn_stitches_head stitches;
	struct mvpn_trees_head trees;
	struct mvpn_provider_groups provider_groups;
	struct mvpn_srv6_policies_head srv6_policies;
	struct mvpn_sub_domains_head sub_domains;
	struct mvpn_multihoming multihoming;
	uint32_t last_list_id;
};

#define MVPN_DEFAULT_STALE_TIME 300

struct mvpn_router *mvpn_router_new(const struct mvpn_ops *ops, void *owner);
/* Sends nothing: bgpd and zebra keep what they have, unless mvpn_session_goodbye() came first. */
void mvpn_router_free(struct mvpn_router **router);

void mvpn_router_configure(struct mvpn_router *router, const struct mvpn_router_config *config);
void mvpn_router_set_speaker(struct mvpn_router *router, const struct mvpn_speaker *speaker);

/* Queues every instance. */
void mvpn_router_reconsider(struct mvpn_router *router);

/* Does a bounded share of the pending work. Returns when to call it again, or 0 for never. */
uint64_t mvpn_router_run(struct mvpn_router *router, uint64_t now);

static inline void mvpn_queue(struct mvpn_router *router, struct mvpn_task *task)
{
	mvpn_task_queue(&router->agenda, task);
}

#endif
