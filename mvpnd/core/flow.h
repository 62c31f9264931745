// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A flow is a source and a group, or a whole group, that a local host, pimd or another
 * PE wants. Its task decides the flow's role on this PE, lets receive.c and send.c deal with the
 * backbone, and gives zebra the resulting FIB entry.
 */
#ifndef MVPND_CORE_FLOW_H
#define MVPND_CORE_FLOW_H

#include "mvpnd/core/receive.h"
#include "mvpnd/core/send.h"
#include "mvpnd/core/smet.h"

enum mvpn_flow_role {
	MVPN_FLOW_IDLE,	    /* the instance is not active, or no usable port wants it */
	MVPN_FLOW_FOLDED,   /* a source of a bidirectional group: the group's flow serves it */
	MVPN_FLOW_NO_MODE,  /* any source, of a group that is not bidirectional */
	MVPN_FLOW_WAITING,  /* for bgpd's routes to the source */
	MVPN_FLOW_NO_ROUTE, /* to the source */
	MVPN_FLOW_NO_ROUTE_IMPORT, /* no route to the source can take a join */
	MVPN_FLOW_NOT_OURS,	   /* only other PEs want it, and the source is not here */
	MVPN_FLOW_LOCAL_SOURCE,
	MVPN_FLOW_REMOTE_SOURCE,
	MVPN_FLOW_BIDIR,
	/* PIM-SM; see sparse.h */
	MVPN_FLOW_NO_RP,	   /* a group for which pimd knows none */
	MVPN_FLOW_BY_SOURCES,	   /* a group whose sources are joined one by one */
	MVPN_FLOW_FOLLOWING,	   /* a source that comes without a join, for the shared tree */
	MVPN_FLOW_OFF_SHARED_TREE, /* at the RP's PE, a source that another PE sends */
	MVPN_FLOW_BRIDGED,	   /* of an EVI; see evi_flow.h */
};

struct mvpn_port_set {
	ifindex_t *items; /* rising */
	uint32_t count;
};

/* The FIB entry as zebra has it. */
struct mvpn_flow_entry {
	struct mvpn_port_set ports;
	ifindex_t from_port;
	uint32_t from_termination, list;
	struct ipaddr from_root;
	mpls_label_t from_inner_label;
	uint8_t from;
	uint8_t election;
	bool present;
};

PREDECL_RBTREE_UNIQ(mvpn_flows);
PREDECL_DLIST(mvpn_flow_list);
PREDECL_DLIST(mvpn_source_flows);
PREDECL_DLIST(mvpn_refused_flows);

struct mvpn_flow {
	struct mvpn_flows_item item;
	struct mvpn_flow_list_item list_item; /* in any_source_flows */
	struct mvpn_source_flows_item source_item;
	struct mvpn_refused_flows_item refused_item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_source_state *source; /* for a shared tree, the RP */
	struct mvpn_flow_pim *pim;	  /* NULL unless pimd or PIM-SM has a part in it */
	struct mvpn_selector selector;

	uint8_t role; /* enum mvpn_flow_role */
	bool joined;  /* by another PE */
	bool held;    /* by damping: it stays joined even without receivers */
	struct mvpn_port_set members;
	struct mvpn_smet smet;
	struct mvpn_receiving receiving;
	struct mvpn_sending sending;
	struct mvpn_flow_entry entry;
};

static inline int mvpn_flow_cmp(const struct mvpn_flow *a, const struct mvpn_flow *b)
{
	return mvpn_selector_cmp(&a->selector, &b->selector);
}

DECLARE_RBTREE_UNIQ(mvpn_flows, struct mvpn_flow, item, mvpn_flow_cmp);
DECLARE_DLIST(mvpn_flow_list, struct mvpn_flow, list_item);
DECLARE_DLIST(mvpn_source_flows, struct mvpn_flow, source_item);
DECLARE_DLIST(mvpn_refused_flows, struct mvpn_flow, refused_item);

static inline bool mvpn_flow_any_source(const struct mvpn_flow *flow)
{
	return IS_IPADDR_NONE(&flow->selector.source);
}

struct mvpn_flow *mvpn_flow_find(struct mvpn_instance *instance, const struct ipaddr *source,
				 const struct ipaddr *group);
/* Queues the flow, making it if need be; its task removes a flow that nobody wants. */
struct mvpn_flow *mvpn_flow_touch(struct mvpn_instance *instance, const struct ipaddr *source,
				  const struct ipaddr *group);
/* The same two by a selector, as those of an EVI need. */
struct mvpn_flow *mvpn_flow_lookup(struct mvpn_instance *instance,
				   const struct mvpn_selector *selector);
struct mvpn_flow *mvpn_flow_get(struct mvpn_instance *instance,
				const struct mvpn_selector *selector);
/* Queues the flows that an S-PMSI A-D route with this selector could match. */
void mvpn_flows_touch(struct mvpn_instance *instance, const struct mvpn_selector *selector);
void mvpn_any_source_flows_touch(struct mvpn_instance *instance);
void mvpn_all_flows_run(struct mvpn_task *task);

/* Returns whether that was a change. */
bool mvpn_flow_member(struct mvpn_flow *flow, ifindex_t port, bool wanted);

/* For working out a flow's role. */
bool mvpn_port_set_change(struct mvpn_port_set *set, ifindex_t port, bool present);
/* Add the usable ports whose hosts want the flow; the second also pimd's, if it has joined. */
void mvpn_flow_add_hosts(const struct mvpn_flow *flow, struct mvpn_port_set *ports);
void mvpn_flow_add_members(const struct mvpn_flow *flow, struct mvpn_port_set *ports);
/* By where the attached source is. */
enum mvpn_flow_role mvpn_flow_source_role(const struct mvpn_flow *flow, bool has_receivers);
/* Queues the other flows of an any-source flow's group. */
void mvpn_flow_touch_sources(struct mvpn_flow *any_source);

struct mvpn_flow_key mvpn_flow_key(const struct mvpn_flow *flow);
void mvpn_flows_replay(struct mvpn_instance *instance);

#endif
