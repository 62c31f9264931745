// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/bidir.h"
#include "mvpnd/core/convert.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/join.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/sparse.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, FLOW, "MVPN flow");
DEFINE_MTYPE_STATIC(MVPN_CORE, PORT_SET, "MVPN flow's ports");

bool mvpn_port_set_change(struct mvpn_port_set *set, ifindex_t port, bool present)
{
	uint32_t at = set->count;

	while (at > 0 && set->items[at - 1] >= port)
		at--;
	if (present == (at < set->count && set->items[at] == port))
		return false;
	if (present) {
		set->items = XREALLOC(MTYPE_PORT_SET, set->items, (set->count + 1) * sizeof(port));
		memmove(&set->items[at + 1], &set->items[at], (set->count++ - at) * sizeof(port));
		set->items[at] = port;
	} else if (--set->count) {
		memmove(&set->items[at], &set->items[at + 1], (set->count - at) * sizeof(port));
	} else {
		XFREE(MTYPE_PORT_SET, set->items);
	}
	return true;
}

bool mvpn_flow_member(struct mvpn_flow *flow, ifindex_t port, bool wanted)
{
	if (!mvpn_port_set_change(&flow->members, port, wanted))
		return false;
	mvpn_damping_note(flow);
	mvpn_queue(flow->instance->router, &flow->task);
	return true;
}

void mvpn_flow_add_hosts(const struct mvpn_flow *flow, struct mvpn_port_set *ports)
{
	for (uint32_t i = 0; i < flow->members.count && ports->count < MVPN_FLOW_PORTS_MAX; i++)
		if (mvpn_port_serves(mvpn_port_find(flow->instance->router, flow->members.items[i]),
				     &flow->selector.group))
			mvpn_port_set_change(ports, flow->members.items[i], true);
}

void mvpn_flow_add_members(const struct mvpn_flow *flow, struct mvpn_port_set *ports)
{
	ifindex_t pimd = mvpn_pimd_member(flow);

	if (pimd && ports->count < MVPN_FLOW_PORTS_MAX)
		mvpn_port_set_change(ports, pimd, true);
	mvpn_flow_add_hosts(flow, ports);
}

/* The next flow of the same group; the one for any source comes first. */
static struct mvpn_flow *next_of_group(struct mvpn_flow *flow)
{
	struct mvpn_flow *next = mvpn_flows_next(&flow->instance->flows, flow);

	return next && ipaddr_is_same(&next->selector.group, &flow->selector.group) ? next : NULL;
}

void mvpn_flow_touch_sources(struct mvpn_flow *any_source)
{
	for (struct mvpn_flow *flow = next_of_group(any_source); flow; flow = next_of_group(flow))
		mvpn_queue(flow->instance->router, &flow->task);
}

struct mvpn_flow_key mvpn_flow_key(const struct mvpn_flow *flow)
{
	return (struct mvpn_flow_key){ flow->instance->number, flow->selector.source,
				       flow->selector.group };
}

static void send_entry(const struct mvpn_flow *flow)
{
	const struct mvpn_flow_entry *entry = &flow->entry;
	struct mvpn_fib_record record = {
		.kind = entry->present ? MVPN_FIB_FLOW_SET : MVPN_FIB_FLOW_DELETE,
		.flow = { mvpn_flow_key(flow), entry->from, entry->from_port,
			  entry->from_termination, entry->list, entry->ports.count,
			  entry->ports.items, entry->from_root, entry->from_inner_label,
			  entry->election },
	};

	mvpn_to_fib(flow->instance->router, &record);
}

static bool same_entry(const struct mvpn_flow_entry *a, const struct mvpn_flow_entry *b)
{
	return a->present == b->present && a->from == b->from && a->from_port == b->from_port &&
	       a->from_termination == b->from_termination && a->list == b->list &&
	       a->election == b->election && a->from_inner_label == b->from_inner_label &&
	       ipaddr_is_same(&a->from_root, &b->from_root) && a->ports.count == b->ports.count &&
	       (a->ports.count == 0 ||
		!memcmp(a->ports.items, b->ports.items, a->ports.count * sizeof(ifindex_t)));
}

/* Takes the entry's ports over. */
static void install(struct mvpn_flow *flow, struct mvpn_flow_entry *entry)
{
	bool changed;

	if (!entry->present) {
		XFREE(MTYPE_PORT_SET, entry->ports.items);
		*entry = (struct mvpn_flow_entry){};
	}
	mvpn_conversions_touch(flow->instance, &flow->selector);
	changed = !same_entry(&flow->entry, entry);
	XFREE(MTYPE_PORT_SET, flow->entry.ports.items);
	flow->entry = *entry;
	if (changed)
		send_entry(flow);
}

enum mvpn_flow_role mvpn_flow_source_role(const struct mvpn_flow *flow, bool has_receivers)
{
	const struct mvpn_source_state *source = flow->source;

	if (source->port)
		return MVPN_FLOW_LOCAL_SOURCE;
	if (!has_receivers && !flow->held && !mvpn_filters_flow(flow))
		return MVPN_FLOW_NOT_OURS;
	if (!source->answered)
		return MVPN_FLOW_WAITING;
	if (source->count == 0 || !mvpn_instance_family(flow->instance, flow->selector.afi))
		return MVPN_FLOW_NO_ROUTE;
	return mvpn_source_select(source, &flow->selector.group) ? MVPN_FLOW_REMOTE_SOURCE
								 : MVPN_FLOW_NO_ROUTE_IMPORT;
}

static enum mvpn_flow_role one_source_role(struct mvpn_flow *flow, struct mvpn_port_set *ports)
{
	struct mvpn_instance *instance = flow->instance;
	bool bidir = mvpn_policy_bidir(&instance->config, &flow->selector.group);

	if (!bidir) {
		mvpn_flow_add_members(flow, ports);
		flow->joined =
			mvpn_rib_find(instance, MVPN_ROUTE_SOURCE_JOIN, &flow->selector, NULL);
	}
	if (instance->active && (flow->joined || ports->count || (flow->held && !bidir))) {
		mvpn_source_attach(flow, &flow->selector.source);
		return mvpn_flow_source_role(flow, ports->count);
	}
	mvpn_source_detach(flow);
	if (!bidir)
		return MVPN_FLOW_IDLE;
	mvpn_flow_touch(instance, &MVPN_ANY, &flow->selector.group);
	return MVPN_FLOW_FOLDED;
}

static enum mvpn_flow_role any_source_role(struct mvpn_flow *flow, struct mvpn_port_set *ports)
{
	mvpn_source_detach(flow);
	if (!flow->instance->active)
		return MVPN_FLOW_IDLE;
	flow->joined = mvpn_bidir_joined(flow);
	if (!mvpn_policy_bidir(&flow->instance->config, &flow->selector.group))
		return MVPN_FLOW_NO_MODE;
	/* A host that names sources gets them all and filters: there is no per-source state. */
	for (struct mvpn_flow *part = flow; part; part = next_of_group(part))
		mvpn_flow_add_hosts(part, ports);
	return flow->joined || ports->count || flow->held ? MVPN_FLOW_BIDIR : MVPN_FLOW_IDLE;
}

static void flow_free(struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;

	if (mvpn_flow_any_source(flow))
		mvpn_flow_list_del(&instance->any_source_flows, flow);
	mvpn_task_cancel(&instance->router->agenda, &flow->task);
	mvpn_flows_del(&instance->flows, flow);
	XFREE(MTYPE_FLOW, flow);
}

static void flow_run(struct mvpn_task *task)
{
	struct mvpn_flow *flow = container_of(task, struct mvpn_flow, task);
	struct mvpn_flow_entry entry = {};
	bool sending = false;

	flow->joined = false;
	flow->held = mvpn_damping_holds(flow);
	if (mvpn_sparse_group(flow->instance, &flow->selector.group))
		flow->role = mvpn_sparse_role(flow, &entry);
	else if (mvpn_flow_any_source(flow))
		flow->role = any_source_role(flow, &entry.ports);
	else
		flow->role = one_source_role(flow, &entry.ports);
	if (flow->role == MVPN_FLOW_LOCAL_SOURCE) {
		entry.present = true;
		entry.from_port = flow->source->port;
		mvpn_port_set_change(&entry.ports, entry.from_port, false);
		/* RFC 6514 section 11.3: only a source that we announce can be joined. */
		sending = (flow->joined || mvpn_sparse_sends(flow)) &&
			  flow->source->announced_locally;
	} else if (flow->role == MVPN_FLOW_BIDIR) {
		entry.present = true;
		entry.from = MVPN_FROM_ANY_PORT | MVPN_FROM_ANY_TUNNEL;
		/* C-multicast draft section 1.2.1 */
		sending = flow->joined && mvpn_has_sites(flow->instance);
	}
	entry.election = mvpn_election_of(flow->instance, &flow->selector.group);
	mvpn_receive_update(flow, &entry);
	entry.list = mvpn_send_update(flow, sending);
	mvpn_filter_flow(flow, &entry);
	install(flow, &entry);
	mvpn_send_installed(flow);
	mvpn_sparse_finish(flow, sending);

	if (flow->held && !flow->receiving.join) /* Nothing is left to hold. */
		mvpn_queue(flow->instance->router, task);
	else if (!flow->members.count && !flow->joined && !flow->pim && !flow->entry.present)
		flow_free(flow);
}

static void evi_flow_run(struct mvpn_task *task)
{
	struct mvpn_flow *flow = container_of(task, struct mvpn_flow, task);
	struct mvpn_flow_entry entry = {};

	mvpn_evi_flow_update(flow, &entry);
	install(flow, &entry);
	mvpn_send_installed(flow);
	if (!flow->smet.report_count && !flow->joined && !flow->entry.present)
		flow_free(flow);
}

static struct mvpn_selector flow_selector(const struct ipaddr *source, const struct ipaddr *group)
{
	return (struct mvpn_selector){ mvpn_afi(group), false, mvpn_address(source),
				       mvpn_address(group) };
}

struct mvpn_flow *mvpn_flow_lookup(struct mvpn_instance *instance,
				   const struct mvpn_selector *selector)
{
	struct mvpn_flow key;

	key.selector = *selector;
	return mvpn_flows_find(&instance->flows, &key);
}

struct mvpn_flow *mvpn_flow_find(struct mvpn_instance *instance, const struct ipaddr *source,
				 const struct ipaddr *group)
{
	struct mvpn_selector selector = mvpn_is_evi(instance) ? mvpn_evi_selector(source, group)
							      : flow_selector(source, group);

	return mvpn_flow_lookup(instance, &selector);
}

struct mvpn_flow *mvpn_flow_touch(struct mvpn_instance *instance, const struct ipaddr *source,
				  const struct ipaddr *group)
{
	struct mvpn_selector selector = flow_selector(source, group);

	return mvpn_flow_get(instance, &selector);
}

struct mvpn_flow *mvpn_flow_get(struct mvpn_instance *instance,
				const struct mvpn_selector *selector)
{
	struct mvpn_flow *flow = mvpn_flow_lookup(instance, selector);

	if (!flow) {
		flow = XCALLOC(MTYPE_FLOW, sizeof(*flow));
		flow->task = mvpn_task(MVPN_STAGE_FLOW,
				       selector->afi == AFI_L2VPN ? evi_flow_run : flow_run);
		flow->instance = instance;
		flow->selector = *selector;
		mvpn_flows_add(&instance->flows, flow);
		if (mvpn_flow_any_source(flow))
			mvpn_flow_list_add_tail(&instance->any_source_flows, flow);
	}
	mvpn_queue(instance->router, &flow->task);
	return flow;
}

static void touch_group(struct mvpn_instance *instance, const struct mvpn_selector *selector)
{
	struct mvpn_flow key, *flow;

	key.selector = *selector;
	flow = mvpn_flows_find_gteq(&instance->flows, &key);
	if (!flow || !ipaddr_is_same(&flow->selector.group, &selector->group))
		return;
	for (; flow; flow = next_of_group(flow))
		mvpn_queue(instance->router, &flow->task);
}

void mvpn_flows_touch(struct mvpn_instance *instance, const struct mvpn_selector *selector)
{
	bool any_source = IS_IPADDR_NONE(&selector->source);
	bool any_group = IS_IPADDR_NONE(&selector->group);

	if (selector->all_bidir) {
		mvpn_any_source_flows_touch(instance);
	} else if (any_group && (any_source || selector->afi == AFI_L2VPN)) {
		mvpn_queue(instance->router, &instance->all_flows_task);
	} else if (any_source) {
		touch_group(instance, selector);
	} else if (any_group) {
		struct mvpn_source_state *source = mvpn_source_find(instance, &selector->source);

		if (source)
			mvpn_source_touch_flows(source);
	} else if (mvpn_flow_lookup(instance, selector)) {
		mvpn_flow_get(instance, selector);
	}
}

void mvpn_any_source_flows_touch(struct mvpn_instance *instance)
{
	struct mvpn_flow *flow;

	frr_each (mvpn_flow_list, &instance->any_source_flows, flow)
		mvpn_queue(instance->router, &flow->task);
}

void mvpn_all_flows_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, all_flows_task);
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow)
		mvpn_queue(instance->router, &flow->task);
}

void mvpn_flows_replay(struct mvpn_instance *instance)
{
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow) {
		mvpn_list_replay(instance, &flow->sending.list);
		if (flow->entry.present)
			send_entry(flow);
	}
}
