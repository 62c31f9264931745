// SPDX-License-Identifier: GPL-2.0-or-later
/* zebra's module and the forwarding program, as lib-ext/zapi/fib.h describes them. */
#include <zebra.h>

#include "lib-ext/zapi/pim_tree.h"
#include "tests/core/sim_bier.h"
#include "tests/core/sim_evi.h"
#include "tests/core/sim_network.h"
#include "tests/core/sim_tree.h"

#define FIRST_LABEL 100
#define HOPS_MAX    16

struct list_key {
	uint32_t epoch, id;
};

struct stored_list {
	uint32_t instance, count;
	struct mvpn_branch branches[];
};

struct stored_termination {
	struct mvpn_termination_key key;
	struct list_key list;
	bool no_delivery;
	uint64_t packets;
	uint32_t context;
	mpls_label_t inner_label;
	/* Unless it is assigned here */
	mpls_label_t label;
	struct in6_addr sid;
};

struct lookup_key {
	uint32_t context;
	struct mvpn_flow_key flow;
};

struct packet {
	struct mvpn_flow_key flow;
	mpls_label_t inner_label;
	unsigned int hops;
	struct ipaddr root; /* of the tree that it came out of */
};

struct stored_flow {
	struct mvpn_fib_flow flow;
	struct list_key list;
	ifindex_t ports[SIM_PORTS];
};

static void reply(struct sim_pe *pe, const struct mvpn_fib_record *record)
{
	mvpn_fib_put(pe->queues[FROM_ZEBRA].batch, record);
}

static void for_all_tables(struct sim_pe *pe, void (*action)(struct sim_table_head *table))
{
	action(&pe->zebra.instances);
	action(&pe->zebra.ports);
	action(&pe->zebra.terminations);
	action(&pe->zebra.labels);
	action(&pe->zebra.lists);
	action(&pe->zebra.flows);
	action(&pe->zebra.lookups);
	action(&pe->zebra.segments);
	action(&pe->zebra.policies);
	action(&pe->zebra.bfrs);
}

void sim_zebra_clear(struct sim_pe *pe)
{
	for_all_tables(pe, sim_mark);
	for_all_tables(pe, sim_sweep);
}

static void hello(struct sim_pe *pe)
{
	bool inherited =
		sim_table_count(&pe->zebra.instances) || sim_table_count(&pe->zebra.segments);
	struct sim_entry *entry;

	pe->zebra.epoch++;
	for_all_tables(pe, sim_mark);
	frr_each (sim_table, &pe->zebra.flows, entry)
		reply(pe,
		      &(struct mvpn_fib_record){ MVPN_FIB_INHERITED,
						 .flow = *(struct mvpn_fib_flow *)entry->value });
	reply(pe, &(struct mvpn_fib_record){ MVPN_FIB_WELCOME, .welcome = { inherited, "" } });
}

static void set_instance(struct sim_pe *pe, const struct mvpn_fib_instance *instance, bool present)
{
	char name[MVPN_NAME_SIZE] = "";
	struct sim_entry *entry;
	uint16_t number;

	strlcpy(name, instance->name, sizeof(name));
	entry = sim_find(&pe->zebra.instances, name, sizeof(name));
	if (!present) {
		sim_drop(&pe->zebra.instances, entry);
		return;
	}
	/* A zebra without state honours the wish half of the time. */
	if (entry)
		number = *(uint16_t *)entry->value;
	else if (instance->number && sim_random(pe->sim, 2))
		number = instance->number;
	else
		number = ++pe->zebra.last_id;
	*(uint16_t *)sim_put(&pe->zebra.instances, name, sizeof(name), sizeof(number)) = number;
	reply(pe, &(struct mvpn_fib_record){ MVPN_FIB_INSTANCE, .instance = { name, number } });
}

static struct stored_termination *termination_by_id(struct sim_pe *pe, uint32_t id)
{
	struct sim_entry *entry = sim_find(&pe->zebra.labels, &id, sizeof(id));

	return entry ? entry->value : NULL;
}

static void store_termination(struct sim_pe *pe, uint32_t id, const struct mvpn_termination *given)
{
	const struct stored_termination *old = termination_by_id(pe, id);
	struct stored_termination stored = {
		given->key,	    { pe->zebra.epoch, given->list },
		given->no_delivery, 0,
		given->context,	    given->inner_label,
	};

	if (old && given->as_is)
		stored = *old;
	else if (given->list)
		assert_non_null(sim_find(&pe->zebra.lists, &stored.list, sizeof(stored.list)));
	stored.packets = old ? old->packets : 0;
	stored.label = given->label;
	stored.sid = given->service.sid;
	memcpy(sim_put(&pe->zebra.labels, &id, sizeof(id), sizeof(stored)), &stored,
	       sizeof(stored));
}

static void count_termination(struct sim_pe *pe, const struct mvpn_termination_key *key)
{
	struct sim_entry *entry = sim_find(&pe->zebra.terminations, key, sizeof(*key));
	struct mvpn_termination answer = { .key = *key, .locator = "", .error = "" };

	if (entry) {
		answer.id = *(uint32_t *)entry->value;
		answer.packets = termination_by_id(pe, answer.id)->packets;
	}
	reply(pe,
	      &(struct mvpn_fib_record){ MVPN_FIB_TERMINATION_COUNTERS, .termination = answer });
}

/* The id is all there is to a termination: its label and its SID's function are made of it. */
static void set_termination(struct sim_pe *pe, const struct mvpn_termination *request, bool present)
{
	static const uint16_t behaviors[] = { MVPN_END_DTMC46, MVPN_END_DTMC4, MVPN_END_DTMC6,
					      MVPN_END_DT2M };
	const struct mvpn_termination_key *key = &request->key;
	struct sim_entry *entry = sim_find(&pe->zebra.terminations, key, sizeof(*key));
	uint32_t id = entry ? *(uint32_t *)entry->value : request->id ?: ++pe->zebra.last_id;
	struct mvpn_termination answer = { *key, "", id, FIRST_LABEL + id, .error = "" };

	if (!present) {
		if (entry)
			sim_drop(&pe->zebra.labels, sim_find(&pe->zebra.labels, &id, sizeof(id)));
		sim_drop(&pe->zebra.terminations, entry);
		return;
	}
	*(uint32_t *)sim_put(&pe->zebra.terminations, key, sizeof(*key), sizeof(id)) = id;
	store_termination(pe, id, request);
	if (key->encap == MVPN_ENCAP_SRV6) {
		answer.service = (struct mvpn_service_sid){ sim_address("fd00::").ipaddr_v6,
							    behaviors[key->afi], 32, 16, 16 };
		answer.service.argument_len = key->afi == AFI_L2VPN ? 16 : 0;
		answer.service.sid.s6_addr16[2] = htons(pe->index);
		answer.service.sid.s6_addr16[3] = htons(id);
	}
	reply(pe, &(struct mvpn_fib_record){ MVPN_FIB_TERMINATION, .termination = answer });
}

static void set_list(struct sim_pe *pe, const struct mvpn_list *list, bool present)
{
	struct list_key key = { pe->zebra.epoch, list->id };
	size_t size = list->count * sizeof(*list->branches);
	struct stored_list *stored;
	struct sim_entry *entry;

	if (present) {
		stored = sim_put(&pe->zebra.lists, &key, sizeof(key), sizeof(*stored) + size);
		*stored = (struct stored_list){ list->instance, list->count };
		mvpn_put((uint8_t *)stored->branches, list->branches, size);
		return;
	}
	frr_each (sim_table, &pe->zebra.flows, entry)
		assert_memory_not_equal(&((struct stored_flow *)entry->value)->list, &key,
					sizeof(key));
	frr_each (sim_table, &pe->zebra.lookups, entry)
		assert_memory_not_equal(entry->value, &key, sizeof(key));
	frr_each (sim_table, &pe->zebra.labels, entry)
		assert_memory_not_equal(&((struct stored_termination *)entry->value)->list, &key,
					sizeof(key));
	sim_drop(&pe->zebra.lists, sim_find(&pe->zebra.lists, &key, sizeof(key)));
}

static void set_flow(struct sim_pe *pe, const struct mvpn_fib_flow *flow)
{
	struct stored_flow *stored =
		sim_put(&pe->zebra.flows, &flow->key, sizeof(flow->key), sizeof(*stored));

	*stored = (struct stored_flow){ *flow, { pe->zebra.epoch, flow->list } };
	stored->flow.ports = stored->ports;
	mvpn_put((uint8_t *)stored->ports, flow->ports, flow->port_count * sizeof(ifindex_t));
	if (flow->list)
		assert_non_null(sim_find(&pe->zebra.lists, &stored->list, sizeof(stored->list)));
}

static void set_segment(struct sim_pe *pe, const struct mvpn_segment *segment, bool present)
{
	struct sim_table_head *table = &pe->zebra.segments;

	if (!present) {
		sim_drop(table, sim_find(table, &segment->key, sizeof(segment->key)));
		return;
	}
	sim_store_segment(table, segment);
	reply(pe, &(struct mvpn_fib_record){ MVPN_FIB_SEGMENT,
					     .segment_state = { segment->key, "",
								.branches = segment->count,
								.unresolved = "" } });
}

static void set_policy(struct sim_pe *pe, const struct mvpn_policy *policy, bool present)
{
	struct mvpn_policy key = { policy->color, mvpn_address(&policy->endpoint) };

	if (present)
		sim_put(&pe->zebra.policies, &key, sizeof(key), 1);
	else
		sim_drop(&pe->zebra.policies, sim_find(&pe->zebra.policies, &key, sizeof(key)));
}

static void set_lookup(struct sim_pe *pe, const struct mvpn_fib_lookup *given, bool present)
{
	struct lookup_key key = { given->context,
				  { given->instance, mvpn_address(&given->source),
				    mvpn_address(&given->group) } };
	struct list_key list = { pe->zebra.epoch, given->list };

	if (!present) {
		sim_drop(&pe->zebra.lookups, sim_find(&pe->zebra.lookups, &key, sizeof(key)));
		return;
	}
	assert_non_null(sim_find(&pe->zebra.lists, &list, sizeof(list)));
	memcpy(sim_put(&pe->zebra.lookups, &key, sizeof(key), sizeof(list)), &list, sizeof(list));
}

void sim_zebra_input(void *arg, const struct mvpn_fib_record *record)
{
	struct sim_pe *pe = arg;
	struct sim_table_head *ports = &pe->zebra.ports, *flows = &pe->zebra.flows;

	switch (record->kind) {
	case MVPN_FIB_HELLO:
		hello(pe);
		break;
	case MVPN_FIB_INSTANCE_SET:
	case MVPN_FIB_INSTANCE_DELETE:
		set_instance(pe, &record->instance, record->kind == MVPN_FIB_INSTANCE_SET);
		break;
	case MVPN_FIB_PORT_SET:
		*(uint16_t *)sim_put(ports, &record->port.ifindex, sizeof(ifindex_t),
				     sizeof(uint16_t)) = record->port.instance;
		break;
	case MVPN_FIB_PORT_DELETE:
		sim_drop(ports, sim_find(ports, &record->port.ifindex, sizeof(ifindex_t)));
		break;
	case MVPN_FIB_TERMINATION_SET:
	case MVPN_FIB_TERMINATION_DELETE:
		set_termination(pe, &record->termination, record->kind == MVPN_FIB_TERMINATION_SET);
		break;
	case MVPN_FIB_LIST_SET:
	case MVPN_FIB_LIST_DELETE:
		set_list(pe, &record->list, record->kind == MVPN_FIB_LIST_SET);
		break;
	case MVPN_FIB_FLOW_SET:
		set_flow(pe, &record->flow);
		break;
	case MVPN_FIB_FLOW_DELETE:
		sim_drop(flows, sim_find(flows, &record->flow.key, sizeof(record->flow.key)));
		break;
	case MVPN_FIB_SEGMENT_SET:
	case MVPN_FIB_SEGMENT_DELETE:
		set_segment(pe, &record->segment, record->kind == MVPN_FIB_SEGMENT_SET);
		break;
	case MVPN_FIB_POLICY_SET:
	case MVPN_FIB_POLICY_DELETE:
		set_policy(pe, &record->policy, record->kind == MVPN_FIB_POLICY_SET);
		break;
	case MVPN_FIB_LOOKUP_SET:
	case MVPN_FIB_LOOKUP_DELETE:
		set_lookup(pe, &record->lookup, record->kind == MVPN_FIB_LOOKUP_SET);
		break;
	case MVPN_FIB_SUB_DOMAIN_SET:
	case MVPN_FIB_SUB_DOMAIN_DELETE:
	case MVPN_FIB_BFR_SET:
	case MVPN_FIB_BFR_DELETE:
		sim_bier_input(pe, record);
		break;
	case MVPN_FIB_SWEEP:
		for_all_tables(pe, sim_sweep);
		break;
	case MVPN_FIB_GET_FLOW:
		reply(pe, &(struct mvpn_fib_record){
				  MVPN_FIB_FLOW_COUNTERS,
				  .counters = { record->flow.key, "", 1, pe->sim->bytes } });
		break;
	case MVPN_FIB_GET_TERMINATION:
		count_termination(pe, &record->termination.key);
		break;
	case MVPN_FIB_SYNC:
		reply(pe, &(struct mvpn_fib_record){ MVPN_FIB_SYNCED, .token = record->token });
		break;
	default:
		break;
	}
	if (pe->sim->on_fib)
		pe->sim->on_fib(pe, record);
}

static const struct stored_flow *lookup(struct sim_pe *pe, struct mvpn_flow_key key)
{
	struct sim_entry *entry = sim_find(&pe->zebra.flows, &key, sizeof(key));

	key.source = MVPN_ANY;
	entry = entry ?: sim_find(&pe->zebra.flows, &key, sizeof(key));
	return entry ? entry->value : NULL;
}

static void deliver(struct sim_pe *pe, const struct mvpn_fib_flow *flow, ifindex_t from)
{
	for (uint16_t i = 0; i < flow->port_count; i++)
		pe->received[flow->ports[i] - 1] += flow->ports[i] != from;
}

static void replicate(struct sim_pe *pe, const struct list_key *id, struct packet packet);

static bool accepts(const struct mvpn_fib_flow *flow, uint32_t id,
		    const struct mvpn_termination_key *key, const struct packet *packet)
{
	if (flow->from_inner_label && packet->inner_label &&
	    packet->inner_label != flow->from_inner_label)
		return false;
	if (IS_IPADDR_NONE(&key->root) ? flow->from & MVPN_FROM_INCLUSIVE
				       : ipaddr_is_same(&key->root, &flow->from_root))
		return true;
	if (!IS_IPADDR_NONE(&packet->root) && ipaddr_is_same(&packet->root, &flow->from_root))
		return true;
	return flow->from_termination == id || flow->from & MVPN_FROM_ANY_TUNNEL;
}

static uint16_t number_of(struct sim_pe *pe, int vpn)
{
	char name[MVPN_NAME_SIZE] = "";
	struct sim_entry *entry;

	strlcpy(name, pe->vpns[vpn].config.name, sizeof(name));
	entry = sim_find(&pe->zebra.instances, name, sizeof(name));
	return entry ? *(uint16_t *)entry->value : 0;
}

static const struct list_key *switched_to(struct sim_pe *pe,
					  const struct stored_termination *termination,
					  struct mvpn_flow_key flow)
{
	const struct lookup_key keys[] = {
		{ termination->context, flow },
		{ termination->context, { flow.instance, MVPN_ANY, flow.group } },
		{ termination->context, { flow.instance, MVPN_ANY, { flow.group.ipa_type } } },
		{ termination->context, { flow.instance } },
	};

	for (size_t i = 0; i < array_size(keys); i++) {
		struct sim_entry *entry = sim_find(&pe->zebra.lookups, &keys[i], sizeof(keys[i]));

		if (entry)
			return entry->value;
	}
	return &termination->list;
}

static void terminate(struct sim_pe *pe, uint32_t id, struct packet packet)
{
	struct stored_termination *termination = termination_by_id(pe, id);
	const struct mvpn_termination_key *key = &termination->key;
	const struct stored_flow *stored;

	assert_true(key->afi == AFI_UNSPEC || key->afi == AFI_L2VPN ||
		    key->afi == mvpn_afi(&packet.flow.group));
	termination->packets++;
	packet.flow.instance = key->instance;
	packet.inner_label = packet.inner_label ?: termination->inner_label;
	replicate(pe, switched_to(pe, termination, packet.flow), packet);
	if (key->afi == AFI_L2VPN) {
		for (int vpn = 0; vpn < SIM_VPNS && !termination->no_delivery; vpn++)
			pe->bridged[vpn] += number_of(pe, vpn) == key->instance;
		return;
	}
	stored = termination->no_delivery ? NULL : lookup(pe, packet.flow);
	if (!stored || !accepts(&stored->flow, id, key, &packet))
		return;
	deliver(pe, &stored->flow, 0);
	if (stored->flow.from & MVPN_FROM_TUNNEL_TO_LIST)
		replicate(pe, &stored->list, packet);
}

static void send_copy(struct sim_pe *from, const struct mvpn_branch *branch, struct packet packet)
{
	const uint8_t *octets = branch->endpoint.ip.addrbytes;
	bool srv6 = branch->encap == MVPN_ENCAP_SRV6;
	size_t at = srv6 ? 4 : mvpn_address_len(&branch->endpoint) - 2;
	int index = octets[at] << 8 | octets[at + 1];
	uint32_t id = srv6 ? (uint32_t)(octets[6] << 8 | octets[7]) : branch->label - FIRST_LABEL;
	struct sim *sim = from->sim;
	struct sim_pe *pe;

	sim->core_copies++;
	if (index >= sim->pe_count)
		return;
	pe = &sim->pes[index];
	pe->from_core++;
	sim->border_copies += sim_as(from) != sim_as(pe);
	if (!termination_by_id(pe, id))
		return;
	assert_int_equal(termination_by_id(pe, id)->key.encap, branch->encap);
	packet.inner_label = packet.inner_label ?: branch->inner_label;
	terminate(pe, id, packet);
}

/* into is the root's branch, which says what follows the Tree-SID. */
static void leave_tree(struct sim_pe *pe, const struct mvpn_branch *into, struct packet packet)
{
	struct sim_entry *entry;

	packet.root = into->node;
	frr_each (sim_table, &pe->zebra.labels, entry) {
		const struct stored_termination *termination = entry->value;
		const struct mvpn_termination_key *key = &termination->key;
		bool of_tree =
			key->tree_id == into->tree_id && ipaddr_is_same(&key->root, &into->node);

		if (key->encap == into->encap && termination->label == into->label &&
		    IPV6_ADDR_SAME(&termination->sid, &into->endpoint.ipaddr_v6) &&
		    (key->assignment == MVPN_ASSIGNED_COMMON ||
		     (key->assignment != MVPN_ASSIGNED_HERE && of_tree))) {
			terminate(pe, *(const uint32_t *)entry->key, packet);
			return;
		}
	}
}

static void pass_segment(struct sim_pe *from, const struct mvpn_segment *segment,
			 const struct mvpn_branch *into, struct packet packet)
{
	struct sim *sim = from->sim;

	if (segment->encap != into->encap)
		return;
	if (segment->leaf)
		leave_tree(from, into, packet);
	for (uint32_t i = 0; i < segment->count; i++) {
		const struct ipaddr *node = &segment->branches[i].node;
		const uint8_t *end = node->ip.addrbytes + mvpn_address_len(node);
		struct sim_pe *pe = &sim->pes[end[-2] << 8 | end[-1]];
		struct sim_entry *next =
			sim_find(&pe->zebra.segments, &segment->key, sizeof(segment->key));

		sim->core_copies++;
		sim->border_copies += sim_as(from) != sim_as(pe);
		pe->from_core++;
		if (next)
			pass_segment(pe, next->value, into, packet);
	}
}

static void send_into_tree(struct sim_pe *pe, const struct mvpn_branch *into, struct packet packet)
{
	struct sim_entry *entry;

	packet.inner_label = packet.inner_label ?: into->inner_label;
	frr_each (sim_table, &pe->zebra.segments, entry) {
		const struct mvpn_segment *segment = entry->value;

		if (segment->active && segment->key.tree_id == into->tree_id &&
		    ipaddr_is_same(&segment->key.root, &into->node)) {
			pass_segment(pe, segment, into, packet);
			return;
		}
	}
}

/* The header names the sender by its id alone. */
static void leave_bier(struct sim_pe *pe, uint32_t context, mpls_label_t label,
		       struct packet packet)
{
	struct sim_entry *entry;

	frr_each (sim_table, &pe->zebra.labels, entry) {
		const struct stored_termination *termination = entry->value;

		if (termination->key.encap == MVPN_ENCAP_BIER &&
		    termination->key.tree_id == context && termination->label == label) {
			terminate(pe, *(const uint32_t *)entry->key, packet);
			return;
		}
	}
}

static void send_bit(struct sim_pe *from, const struct mvpn_branch *branch, struct packet packet)
{
	const struct mvpn_bfr *bfir = sim_own_bfr(from, branch->bier.sub_domain);
	struct sim *sim = from->sim;

	if (!bfir || !sim_knows_bfer(from, branch))
		return;
	packet.inner_label = packet.inner_label ?: branch->inner_label;
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		const struct mvpn_bfr *bfer = sim_own_bfr(pe, branch->bier.sub_domain);

		if (!bfer || bfer->id != branch->bier.bfr_id)
			continue;
		sim->core_copies++;
		pe->from_core++;
		leave_bier(pe, MVPN_BIER_CONTEXT(bfir->sub_domain, bfir->id), branch->label,
			   packet);
	}
}

/* The core's PIM brings one copy to each router that has joined the group. */
static void send_by_pim(struct sim_pe *from, const struct mvpn_branch *into, struct packet packet)
{
	struct mvpn_branch tree = { into->encap, into->label, .node = into->node,
				    .tree_id = ntohl(into->endpoint.ipaddr_v4.s_addr) };
	struct sim *sim = from->sim;
	struct sim_entry *entry;

	packet.inner_label = packet.inner_label ?: into->inner_label;
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		bool joined = false;

		frr_each (sim_table, &pe->zebra.terminations, entry) {
			const struct mvpn_termination_key *key = entry->key;

			joined |= mvpn_is_pim_termination(key) && key->tree_id == tree.tree_id &&
				  (key->assignment == MVPN_ASSIGNED_SHARED_TREE ||
				   ipaddr_is_same(&key->root, &tree.node));
		}
		if (!joined || pe == from)
			continue;
		sim->core_copies++;
		pe->from_core++;
		leave_tree(pe, &tree, packet);
	}
}

static void replicate(struct sim_pe *pe, const struct list_key *id, struct packet packet)
{
	struct sim_entry *entry = sim_find(&pe->zebra.lists, id, sizeof(*id));
	const struct stored_list *list = entry ? entry->value : NULL;

	if (!list)
		return;
	assert_int_equal(list->instance, packet.flow.instance);
	if (++packet.hops > HOPS_MAX)
		fail_msg("a packet loops through router %d", pe->index);
	packet.root = MVPN_ANY;
	for (uint32_t i = 0; i < list->count; i++)
		if (list->branches[i].encap == MVPN_ENCAP_BIER)
			send_bit(pe, &list->branches[i], packet);
		else if (mvpn_is_pim_branch(&list->branches[i]))
			send_by_pim(pe, &list->branches[i], packet);
		else if (list->branches[i].into_tree)
			send_into_tree(pe, &list->branches[i], packet);
		else
			send_copy(pe, &list->branches[i], packet);
}

void sim_inject_packet(struct sim_pe *pe, int port, const struct ipaddr *source,
		       const struct ipaddr *group)
{
	ifindex_t ifindex = port + 1;
	struct sim_entry *entry = sim_find(&pe->zebra.ports, &ifindex, sizeof(ifindex));
	struct packet packet = { { entry ? *(uint16_t *)entry->value : 0, *source, *group } };
	const struct stored_flow *stored = lookup(pe, packet.flow);

	if (!stored ||
	    (stored->flow.from_port != ifindex && !(stored->flow.from & MVPN_FROM_ANY_PORT)))
		return;
	deliver(pe, &stored->flow, ifindex);
	replicate(pe, &stored->list, packet);
}

void sim_flood(struct sim_pe *pe, int vpn, const struct ipaddr *source, const struct ipaddr *group)
{
	struct mvpn_flow_key key = { number_of(pe, vpn) };
	struct packet packet = { key };
	const struct stored_flow *stored = NULL;

	sim_clear_counts(pe->sim);
	if (group) {
		packet.flow = (struct mvpn_flow_key){ key.instance, *source, *group };
		stored = lookup(pe, packet.flow);
		stored = stored
				 ?: lookup(pe, (struct mvpn_flow_key){ key.instance,
								       MVPN_ANY,
								       { group->ipa_type } });
	}
	stored = stored ?: lookup(pe, key);
	if (stored)
		replicate(pe, &stored->list, packet);
}

void sim_clear_counts(struct sim *sim)
{
	sim->core_copies = sim->border_copies = 0;
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		memset(pe->received, 0, sizeof(pe->received));
		memset(pe->bridged, 0, sizeof(pe->bridged));
		pe->from_core = 0;
	}
}

void sim_send(struct sim *sim, int vpn, int flow)
{
	const struct mvpn_selector *selector = &sim->flows[flow];

	sim_clear_counts(sim);
	for (const struct sim_site *site = sim->sites; site < sim->sites + sim->site_count; site++)
		if (site->port / SIM_VPN_PORTS == vpn &&
		    ipaddr_is_same(&site->source, &selector->source))
			sim_inject_packet(&sim->pes[site->pe], site->port, &selector->source,
					  &selector->group);
}
