// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Flows. In the kernel a flow only names its list, its set of ports and its counters, so that one
 * write changes it for a packet wholly, and loses no count.
 */
#ifndef MVPN_ZEBRA_FLOW_H
#define MVPN_ZEBRA_FLOW_H

#include "lib-ext/zebra/list.h"

PREDECL_HASH(mfib_port_sets);
PREDECL_RBTREE_UNIQ(mfib_flows);

/* Shared by the flows of an instance that have the same ports, and never changed. */
struct mfib_port_set {
	struct mfib_port_sets_item item;
	struct mfib_run run;
	unsigned int flows;
	uint16_t count;
	const ifindex_t *ports;
};

struct mfib_flow {
	struct mfib_flows_item item;
	struct mfib_flow_key key;
	bool stale;
	uint8_t from, election;
	ifindex_t from_port;
	uint32_t from_termination;
	mpls_label_t from_inner_label;
	struct ipaddr from_root;
	struct mfib_list *list;
	struct mfib_port_set *ports;
	uint64_t counters; /* a serial number; 0 if the flow is not installed */
	char *error;
};

int mfib_flow_cmp(const struct mfib_flow *a, const struct mfib_flow *b);
DECLARE_RBTREE_UNIQ(mfib_flows, struct mfib_flow, item, mfib_flow_cmp);

/* Without a source, the group may be all zeros or none too. Returns false if it is no flow. */
bool mfib_flow_key_pack(const struct mvpn_flow_key *key, struct mfib_flow_key *packed);
struct mvpn_flow_key mfib_flow_key_unpack(const struct mfib_flow_key *packed);

struct mfib_flow *mfib_flow_find(const struct mvpn_flow_key *key);
void mfib_flow_set(struct mfib_instance *instance, const struct mvpn_fib_flow *wanted);
void mfib_flow_delete(const struct mvpn_flow_key *key);

/* As mvpnd would set it. A stale list has no id. */
struct mvpn_fib_flow mfib_flow_describe(const struct mfib_flow *flow);
struct mvpn_flow_counters mfib_flow_counters(const struct mfib_flow *flow);

void mfib_flows_mark_stale(struct mfib_instance *instance);
void mfib_flows_sweep(struct mfib_instance *instance);
void mfib_flows_adopt(void);

#endif
