// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/jhash.h"

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, FLOW, "MVPN flow");
DEFINE_MTYPE_STATIC(MFIB, PORT_SET, "MVPN set of ports");

static int port_set_cmp(const struct mfib_port_set *a, const struct mfib_port_set *b)
{
	return numcmp(a->run.instance, b->run.instance) ?: numcmp(a->count, b->count) ?:
	       memcmp(a->ports, b->ports, a->count * sizeof(*a->ports));
}

static uint32_t port_set_hash(const struct mfib_port_set *set)
{
	return jhash(set->ports, set->count * sizeof(*set->ports), set->run.instance);
}
DECLARE_HASH(mfib_port_sets, struct mfib_port_set, item, port_set_cmp, port_set_hash);

static struct mfib_port_sets_head port_sets = INIT_HASH(port_sets);

/* Its run has no serial number if it is new. NULL for no ports. */
static struct mfib_port_set *port_set_hold(uint16_t instance, const ifindex_t *ports,
					   uint16_t count)
{
	struct mfib_port_set key = { .run.instance = instance, .count = count, .ports = ports };
	struct mfib_port_set *set;

	if (!count)
		return NULL;
	set = mfib_port_sets_find(&port_sets, &key);
	if (!set) {
		set = XMALLOC(MTYPE_PORT_SET, sizeof(*set) + count * sizeof(*ports));
		*set = key;
		set->ports = memcpy(set + 1, ports, count * sizeof(*ports));
		mfib_port_sets_add(&port_sets, set);
	}
	set->flows++;
	return set;
}

static void port_set_release(struct mfib_port_set *set)
{
	if (!set || --set->flows)
		return;
	mfib_run_retire(MFIB_PORTS, &set->run);
	mfib_port_sets_del(&port_sets, set);
	XFREE(MTYPE_PORT_SET, set);
}

static const char *port_set_install(struct mfib_port_set *set)
{
	const char *error = NULL;

	if (!set || set->run.serial)
		return NULL;
	set->run.serial = mfib_serial();
	for (unsigned int done = 0; done < set->count && !error; done += MFIB_CHUNK_PORTS) {
		struct mfib_ports_chunk chunk = { MIN(set->count - done, 0U + MFIB_CHUNK_PORTS),
						  set->count - done > MFIB_CHUNK_PORTS };

		memcpy(chunk.ifindex, &set->ports[done], chunk.count * sizeof(*set->ports));
		error = mfib_run_append(MFIB_PORTS, &set->run, &chunk);
	}
	return error;
}

int mfib_flow_cmp(const struct mfib_flow *a, const struct mfib_flow *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

bool mfib_flow_key_pack(const struct mvpn_flow_key *key, struct mfib_flow_key *packed)
{
	uint8_t source_version = mfib_address_pack(&key->source, packed->source);

	packed->instance = key->instance;
	packed->version = mfib_address_pack(&key->group, packed->group);
	if (!source_version)
		return mfib_is_multicast(&key->group) || ipaddr_is_zero(&key->group);
	return mfib_is_multicast(&key->group) && source_version == packed->version &&
	       !ipaddr_is_zero(&key->source);
}

struct mvpn_flow_key mfib_flow_key_unpack(const struct mfib_flow_key *packed)
{
	const __u32 *source = packed->source;
	bool any_source = !(source[0] | source[1] | source[2] | source[3]);

	return (struct mvpn_flow_key){
		packed->instance, mfib_address_unpack(any_source ? 0 : packed->version, source),
		mfib_address_unpack(packed->version, packed->group)
	};
}

struct mfib_flow *mfib_flow_find(const struct mvpn_flow_key *key)
{
	struct mfib_instance *instance = mfib_instance_by_number(key->instance);
	struct mfib_flow flow;

	if (!instance || !mfib_flow_key_pack(key, &flow.key))
		return NULL;
	return mfib_flows_find(&instance->flows, &flow);
}

static struct mfib_flow *flow_get(struct mfib_instance *instance, const struct mfib_flow_key *key)
{
	struct mfib_flow *flow = XCALLOC(MTYPE_FLOW, sizeof(*flow)), *existing;

	flow->key = *key;
	existing = mfib_flows_add(&instance->flows, flow);
	if (!existing)
		return flow;
	XFREE(MTYPE_FLOW, flow);
	return existing;
}

static struct mfib_list *count_flow(struct mfib_list *list)
{
	if (list)
		list->flows++;
	return list;
}

static void release_list(struct mfib_list *list)
{
	if (list)
		list->flows--;
	mfib_list_release(list);
}

static struct mfib_flow_entry make_entry(const struct mfib_flow *flow)
{
	return (struct mfib_flow_entry){
		.counters = flow->counters,
		.list = flow->list ? flow->list->serial : 0,
		.ports = flow->ports ? flow->ports->run.serial : 0,
		.from = flow->from,
		.from_port = flow->from_port,
		.from_termination = flow->from_termination,
		.from_inner_label = flow->from_inner_label,
		.from_root = mfib_address_of(&flow->from_root),
		.election = flow->election,
	};
}

static const char *install(struct mfib_flow *flow, const struct mfib_flow_entry *old)
{
	const char *error = port_set_install(flow->ports);
	struct mfib_flow_entry entry;

	if (!error && !flow->counters) {
		struct mfib_serial_key key = { mfib_serial(), flow->key.instance };

		flow->counters = key.serial;
		error = mfib_table_set(MFIB_COUNTERS, &key, &(struct mfib_counters_entry){});
	}
	entry = make_entry(flow);
	if (error || memcmp(&entry, old, sizeof(entry)) == 0)
		return error;
	return mfib_table_set(MFIB_FLOWS, &flow->key, &entry);
}

static void uninstall(struct mfib_flow *flow)
{
	struct mfib_serial_key key = { flow->counters, flow->key.instance };

	mfib_table_delete(MFIB_FLOWS, &flow->key);
	mfib_table_delete(MFIB_COUNTERS, &key);
	release_list(flow->list);
	port_set_release(flow->ports);
	flow->counters = 0;
	flow->list = NULL;
	flow->ports = NULL;
}

static void report_failure(const struct mvpn_flow_key *key, const char *error)
{
	char source[IPADDR_STRING_SIZE] = "*";

	if (!IS_IPADDR_NONE(&key->source))
		ipaddr2str(&key->source, source, sizeof(source));
	mfib_fail(key->instance, "flow (%s, %pIA) is not installed: %s", source, &key->group,
		  error);
}

void mfib_flow_set(struct mfib_instance *instance, const struct mvpn_fib_flow *wanted)
{
	struct mfib_flow *flow, old;
	struct mfib_flow_entry old_entry;
	const char *error;

	if (!mfib_flow_key_pack(&wanted->key, &old.key)) {
		report_failure(&wanted->key, "it is not a source and a group of one family");
		return;
	}
	flow = flow_get(instance, &old.key);
	old = *flow;
	old_entry = make_entry(flow);

	flow->stale = false;
	flow->from = wanted->from;
	flow->from_port = wanted->from_port;
	flow->from_termination = wanted->from_termination;
	flow->from_inner_label = wanted->from_inner_label;
	flow->from_root = wanted->from_root;
	flow->election = wanted->election;
	flow->list = count_flow(mfib_list_hold(instance, wanted->list));
	flow->ports = port_set_hold(instance->number, wanted->ports, wanted->port_count);
	error = wanted->list && !flow->list ? "its replication list is of another instance"
					    : install(flow, &old_entry);
	mfib_trace("instance %s: flow (%pIA, %pIA) has %u ports and list %u", instance->name,
		   &wanted->key.source, &wanted->key.group, wanted->port_count,
		   flow->list ? flow->list->number : 0);

	XFREE(MTYPE_FLOW, flow->error);
	if (error) {
		/* The old entry would go on sending to those who have left. */
		flow->error = XSTRDUP(MTYPE_FLOW, error);
		uninstall(flow);
		report_failure(&wanted->key, flow->error);
	}
	release_list(old.list);
	port_set_release(old.ports);
}

static void flow_free(struct mfib_flow *flow)
{
	uninstall(flow);
	mfib_flows_del(&mfib_instance_by_number(flow->key.instance)->flows, flow);
	XFREE(MTYPE_FLOW, flow->error);
	XFREE(MTYPE_FLOW, flow);
}

void mfib_flow_delete(const struct mvpn_flow_key *key)
{
	struct mfib_flow *flow = mfib_flow_find(key);

	mfib_trace("instance %u: deleting flow (%pIA, %pIA)", key->instance, &key->source,
		   &key->group);
	if (flow)
		flow_free(flow);
}

struct mvpn_fib_flow mfib_flow_describe(const struct mfib_flow *flow)
{
	return (struct mvpn_fib_flow){
		.key = mfib_flow_key_unpack(&flow->key),
		.from = flow->from,
		.from_port = flow->from_port,
		.from_termination = flow->from_termination,
		.list = flow->list ? flow->list->id : 0,
		.port_count = flow->ports ? flow->ports->count : 0,
		.ports = flow->ports ? flow->ports->ports : NULL,
		.from_root = flow->from_root,
		.from_inner_label = flow->from_inner_label,
		.election = flow->election,
	};
}

struct mvpn_flow_counters mfib_flow_counters(const struct mfib_flow *flow)
{
	struct mfib_serial_key key = { flow->counters, flow->key.instance };
	struct mfib_counters_entry entry = {};

	mfib_table_get(MFIB_COUNTERS, &key, &entry);
	return (struct mvpn_flow_counters){ mfib_flow_key_unpack(&flow->key), flow->error ?: "",
					    entry.packets, entry.bytes, entry.wrong_incoming };
}

void mfib_flows_mark_stale(struct mfib_instance *instance)
{
	struct mfib_flow *flow;

	frr_each (mfib_flows, &instance->flows, flow)
		flow->stale = true;
}

void mfib_flows_sweep(struct mfib_instance *instance)
{
	struct mfib_flow *flow;

	frr_each_safe (mfib_flows, &instance->flows, flow) {
		if (flow->stale)
			flow_free(flow);
	}
}

static struct mfib_port_set *adopt_ports(uint16_t instance, uint64_t serial)
{
	struct mfib_run run = { serial, instance };
	struct mfib_ports_chunk chunk = { .more = serial != 0 };
	ifindex_t ports[MVPN_FLOW_PORTS_MAX];
	struct mfib_port_set *set;
	uint16_t count = 0;

	while (chunk.more && count < MVPN_FLOW_PORTS_MAX &&
	       mfib_run_read(MFIB_PORTS, &run, &chunk)) {
		memcpy(&ports[count], chunk.ifindex, sizeof(chunk.ifindex));
		count += chunk.count;
	}
	set = port_set_hold(instance, ports, count);
	if (set && !set->run.serial) {
		set->run = run;
		mfib_serial_keep(serial);
	}
	return set;
}

static bool adopt_flow(const void *table_key, const void *value)
{
	const struct mfib_flow_key *key = table_key;
	const struct mfib_flow_entry *entry = value;
	struct mfib_instance *instance = mfib_instance_by_number(key->instance);
	struct mfib_flow *flow;

	if (!instance)
		return false;
	flow = flow_get(instance, key);
	flow->from = entry->from;
	flow->from_port = (ifindex_t)entry->from_port;
	flow->from_termination = entry->from_termination;
	flow->from_inner_label = entry->from_inner_label;
	flow->from_root = mfib_ipaddr_of(&entry->from_root);
	flow->election = entry->election;
	flow->list = count_flow(mfib_list_hold_serial(instance, entry->list));
	flow->ports = adopt_ports(key->instance, entry->ports);
	flow->counters = entry->counters;
	mfib_serial_keep(flow->counters);
	return true;
}

void mfib_flows_adopt(void)
{
	mfib_table_filter(MFIB_FLOWS, adopt_flow);
}
