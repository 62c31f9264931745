// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One customer's multicast VPN on this router: who it is in BGP, and the tables of its state.
 *
 * An instance is active once it is configured, zebra has numbered it and the router has an
 * address. In an inactive instance every task finds that it should have nothing, so removing or
 * renumbering one needs no code of its own: the state unwinds, and then the instance retires.
 */
#ifndef MVPND_CORE_INSTANCE_H
#define MVPND_CORE_INSTANCE_H

#include "mvpnd/core/config.h"
#include "mvpnd/core/damping.h"
#include "mvpnd/core/crossing.h"
#include "mvpnd/core/es_attachment.h"
#include "mvpnd/core/evi.h"
#include "mvpnd/core/flow.h"
#include "mvpnd/core/inclusive.h"
#include "mvpnd/core/pimd.h"
#include "mvpnd/core/port.h"
#include "mvpnd/core/selective.h"
#include "mvpnd/core/source.h"

PREDECL_RBTREE_UNIQ(mvpn_instances);
PREDECL_RBTREE_UNIQ(mvpn_numbers);

struct mvpn_instance {
	struct mvpn_instances_item name_item;
	struct mvpn_numbers_item number_item;
	struct mvpn_router *router;
	struct mvpn_task task, members_task, all_flows_task, meter_task, warnings_task, retire_task;

	struct mvpn_instance_config config;
	bool configured;     /* else it is only here because ports name it */
	uint32_t generation; /* of the configuration */

	bool asked, answered;	  /* zebra has been asked for a number; it has replied */
	uint16_t offered, number; /* zebra's answer; the one in use, or 0 */
	bool active, retiring;
	bool connected; /* it has an A-D route of another PE or AS */

	/* In effect while it has a number. A family without an RD takes no part in BGP. */
	char vrf[MVPN_NAME_SIZE];
	bool global;
	struct mvpn_evi evi;
	struct mvpn_evi_segments segments;
	struct mvpn_vpn_family family[MVPN_FAMILIES];
	struct mvpn_community own_target, route_import;
	char rd_owner[MVPN_NAME_SIZE]; /* an instance that has the RD which this one wants, or "" */
	bool reimport;
	uint32_t logged_warnings; /* their hash */

	struct mvpn_imports_head imports;
	struct mvpn_instance_ports_head ports;
	struct mvpn_terminations_head terminations;
	struct mvpn_inclusive inclusive[MVPN_FAMILIES];
	struct mvpn_border border;
	struct mvpn_selectives_head selectives;
	uint32_t selective_count;		      /* tunnels that count against the limit */
	struct mvpn_refused_flows_head refused_flows; /* that the limit keeps from a tunnel */
	struct mvpn_sources_head sources;
	struct mvpn_flows_head flows;
	struct mvpn_flow_list_head any_source_flows;
	struct mvpn_dampings_head dampings;
	struct mvpn_pimd pimd;
};

static inline int mvpn_instance_name_cmp(const struct mvpn_instance *a,
					 const struct mvpn_instance *b)
{
	return strcmp(a->config.name, b->config.name);
}

static inline int mvpn_instance_number_cmp(const struct mvpn_instance *a,
					   const struct mvpn_instance *b)
{
	return numcmp(a->number, b->number);
}

DECLARE_RBTREE_UNIQ(mvpn_instances, struct mvpn_instance, name_item, mvpn_instance_name_cmp);
DECLARE_RBTREE_UNIQ(mvpn_numbers, struct mvpn_instance, number_item, mvpn_instance_number_cmp);

void mvpn_instance_configure(struct mvpn_router *router, const struct mvpn_instance_config *config);
void mvpn_instance_remove(struct mvpn_router *router, const char *name);

struct mvpn_instance *mvpn_instance_find(struct mvpn_router *router, const char *name);
struct mvpn_instance *mvpn_instance_by_number(struct mvpn_router *router, uint16_t number);
/* Makes an unconfigured one if need be. */
struct mvpn_instance *mvpn_instance_get(struct mvpn_router *router, const char *name);

static inline bool mvpn_is_evi(const struct mvpn_instance *instance)
{
	return *instance->evi.bridge || instance->evi.vni;
}

/* As mvpn_family_afi(). An EVI's first family is AFI_L2VPN, and its second is never in use. */
static inline afi_t mvpn_instance_afi(const struct mvpn_instance *instance, int family)
{
	return family == 0 && mvpn_is_evi(instance) ? AFI_L2VPN : mvpn_family_afi(family);
}

/* NULL if that customer family takes no part in BGP. */
const struct mvpn_vpn_family *mvpn_instance_family(const struct mvpn_instance *instance, afi_t afi);

void mvpn_instance_numbered(struct mvpn_router *router, const struct mvpn_fib_instance *answer);
/* zebra has answered about a termination. */
void mvpn_instance_labels_changed(struct mvpn_instance *instance);

void mvpn_instance_ask_number(struct mvpn_instance *instance);
void mvpn_instance_replay_bgp(struct mvpn_instance *instance);
void mvpn_instance_replay_fib(struct mvpn_instance *instance);

#endif
