// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/memory.h"

#include "lib-ext/zapi/fib.h"

DEFINE_MTYPE_STATIC(LIB, MVPN_LIST_PIECES, "MVPN replication list in transit");

/* A branch takes 22 octets at most, so a piece of this many fits in a record. */
#define PIECE_BRANCHES 512

struct read_context {
	struct mvpn_fib_reader *reader;
	mvpn_fib_fn handle;
	void *arg;
};

const char *mvpn_drop_str(enum mvpn_drop drop)
{
	static const char *const names[MVPN_DROP_MAX] = {
		[MVPN_DROP_NO_FLOW] = "no-flow",
		[MVPN_DROP_WRONG_PORT] = "wrong-port",
		[MVPN_DROP_WRONG_TUNNEL] = "wrong-tunnel",
		[MVPN_DROP_TTL] = "ttl-expired",
		[MVPN_DROP_MALFORMED] = "malformed",
		[MVPN_DROP_FROM_CUSTOMER] = "tunnel-from-customer",
		[MVPN_DROP_TOO_BIG] = "too-big",
		[MVPN_DROP_UNRESOLVED] = "unresolved",
		[MVPN_DROP_SEND_FAILED] = "send-failed",
	};

	return (unsigned int)drop < MVPN_DROP_MAX ? names[drop] : "unknown";
}

static enum mvpn_encap get_encap(struct mvpn_cursor *body)
{
	uint8_t encap = mvpn_get8(body);

	if (encap != MVPN_ENCAP_MPLS && encap != MVPN_ENCAP_SRV6)
		body->failed = true;
	return encap;
}

static void put_termination(struct stream *s, const struct mvpn_termination *termination)
{
	const struct mvpn_service_sid *service = &termination->service;

	stream_putw(s, termination->key.instance);
	stream_putc(s, termination->key.encap);
	stream_putc(s, termination->key.afi);
	mvpn_put_ipaddr(s, &termination->key.root);
	mvpn_put_ipaddr(s, &termination->key.parent);
	mvpn_put_string(s, termination->locator);
	stream_putl(s, termination->id);
	stream_putl(s, termination->label);
	stream_put(s, &service->sid, sizeof(service->sid));
	stream_putw(s, service->behavior);
	stream_putc(s, service->block_len);
	stream_putc(s, service->node_len);
	stream_putc(s, service->function_len);
	stream_putc(s, service->argument_len);
	mvpn_put_string(s, termination->error);
}

static void get_termination(struct mvpn_cursor *body, struct mvpn_termination *termination)
{
	struct mvpn_service_sid *service = &termination->service;

	termination->key.instance = mvpn_get16(body);
	termination->key.encap = get_encap(body);
	termination->key.afi = mvpn_get8(body);
	termination->key.root = mvpn_get_ipaddr(body);
	termination->key.parent = mvpn_get_ipaddr(body);
	termination->locator = mvpn_get_string(body);
	termination->id = mvpn_get32(body);
	termination->label = mvpn_get32(body);
	mvpn_get(body, &service->sid, sizeof(service->sid));
	service->behavior = mvpn_get16(body);
	service->block_len = mvpn_get8(body);
	service->node_len = mvpn_get8(body);
	service->function_len = mvpn_get8(body);
	service->argument_len = mvpn_get8(body);
	termination->error = mvpn_get_string(body);
}

static void put_branch(struct stream *s, const struct mvpn_branch *branch)
{
	stream_putc(s, branch->encap);
	stream_putl(s, branch->label);
	mvpn_put_ipaddr(s, &branch->endpoint);
}

static void get_branch(struct mvpn_cursor *body, struct mvpn_branch *branch)
{
	branch->encap = get_encap(body);
	branch->label = mvpn_get32(body);
	branch->endpoint = mvpn_get_ipaddr(body);
}

/* Each piece gives the length of the whole and its own place in it; the last one commits. */
static void put_list(struct mvpn_batch *batch, const struct mvpn_list *list)
{
	uint32_t next = 0;

	do {
		struct stream *s = mvpn_record_begin(batch, MVPN_FIB_LIST_SET);
		uint32_t end = next + MIN(list->count - next, (uint32_t)PIECE_BRANCHES);

		stream_putw(s, list->instance);
		stream_putl(s, list->id);
		stream_putl(s, list->count);
		stream_putl(s, next);
		while (next < end)
			put_branch(s, &list->branches[next++]);
		mvpn_record_end(batch);
	} while (next < list->count);
}

/* Adds a piece to those that the reader holds. Returns false if it does not continue them. */
static bool get_piece(struct mvpn_cursor *body, struct mvpn_fib_reader *reader,
		      struct mvpn_list *list)
{
	uint32_t first;

	list->instance = mvpn_get16(body);
	list->id = mvpn_get32(body);
	list->count = mvpn_get32(body);
	first = mvpn_get32(body);
	if (first == 0) {
		reader->list = list->id;
		reader->count = 0;
	}
	if (list->id != reader->list || first != reader->count)
		return false;

	reader->branches = XREALLOC(MTYPE_MVPN_LIST_PIECES, reader->branches,
				    ((size_t)first + PIECE_BRANCHES) * sizeof(*reader->branches));
	while (body->left && reader->count < list->count && reader->count - first < PIECE_BRANCHES)
		get_branch(body, &reader->branches[reader->count++]);
	list->branches = reader->branches;
	return mvpn_cursor_done(body);
}

static void put_flow_key(struct stream *s, const struct mvpn_flow_key *key)
{
	stream_putw(s, key->instance);
	mvpn_put_ipaddr(s, &key->source);
	mvpn_put_ipaddr(s, &key->group);
}

static void get_flow_key(struct mvpn_cursor *body, struct mvpn_flow_key *key)
{
	key->instance = mvpn_get16(body);
	key->source = mvpn_get_ipaddr(body);
	key->group = mvpn_get_ipaddr(body);
}

static void put_flow(struct stream *s, const struct mvpn_fib_flow *flow)
{
	assert(flow->port_count <= MVPN_FLOW_PORTS_MAX);
	put_flow_key(s, &flow->key);
	stream_putc(s, flow->from);
	stream_putl(s, flow->from_port);
	stream_putl(s, flow->from_termination);
	stream_putl(s, flow->list);
	stream_putw(s, flow->port_count);
	for (unsigned int i = 0; i < flow->port_count; i++)
		stream_putl(s, flow->ports[i]);
}

static void get_flow(struct mvpn_cursor *body, struct mvpn_fib_flow *flow,
		     ifindex_t ports[MVPN_FLOW_PORTS_MAX])
{
	get_flow_key(body, &flow->key);
	flow->from = mvpn_get8(body);
	flow->from_port = (ifindex_t)mvpn_get32(body);
	flow->from_termination = mvpn_get32(body);
	flow->list = mvpn_get32(body);
	flow->port_count = mvpn_get16(body);
	flow->ports = ports;
	if (flow->port_count > MVPN_FLOW_PORTS_MAX)
		body->failed = true;
	for (unsigned int i = 0; i < flow->port_count && !body->failed; i++)
		ports[i] = (ifindex_t)mvpn_get32(body);
}

static void put_body(struct stream *s, const struct mvpn_fib_record *record)
{
	switch (record->kind) {
	case MVPN_FIB_GOODBYE:
	case MVPN_FIB_SWEEP:
	case MVPN_FIB_LIST_SET:
		break;
	case MVPN_FIB_HELLO:
	case MVPN_FIB_STALE_TIME:
		stream_putl(s, record->stale_time);
		break;
	case MVPN_FIB_SYNC:
	case MVPN_FIB_SYNCED:
		stream_putl(s, record->token);
		break;
	case MVPN_FIB_INSTANCE_SET:
	case MVPN_FIB_INSTANCE_DELETE:
	case MVPN_FIB_INSTANCE:
		mvpn_put_string(s, record->instance.name);
		stream_putw(s, record->instance.number);
		break;
	case MVPN_FIB_PORT_SET:
	case MVPN_FIB_PORT_DELETE:
		stream_putl(s, record->port.ifindex);
		stream_putw(s, record->port.instance);
		break;
	case MVPN_FIB_TERMINATION_SET:
	case MVPN_FIB_TERMINATION_DELETE:
	case MVPN_FIB_TERMINATION:
		put_termination(s, &record->termination);
		break;
	case MVPN_FIB_LIST_DELETE:
	case MVPN_FIB_GET_LIST:
		stream_putw(s, record->list.instance);
		stream_putl(s, record->list.id);
		break;
	case MVPN_FIB_FLOW_SET:
	case MVPN_FIB_INHERITED:
		put_flow(s, &record->flow);
		break;
	case MVPN_FIB_FLOW_DELETE:
	case MVPN_FIB_GET_FLOW:
		put_flow_key(s, &record->flow.key);
		break;
	case MVPN_FIB_GET_DROPS:
	case MVPN_FIB_DROPS:
		stream_putw(s, record->drops.instance);
		for (int drop = 0; drop < MVPN_DROP_MAX; drop++)
			stream_putq(s, record->drops.drops[drop]);
		break;
	case MVPN_FIB_WELCOME:
		stream_putc(s, record->welcome.inherited);
		mvpn_put_string(s, record->welcome.error);
		break;
	case MVPN_FIB_FAILURE:
		stream_putw(s, record->failure.instance);
		mvpn_put_string(s, record->failure.text);
		break;
	case MVPN_FIB_FLOW_COUNTERS:
		put_flow_key(s, &record->counters.key);
		mvpn_put_string(s, record->counters.error);
		stream_putq(s, record->counters.packets);
		stream_putq(s, record->counters.bytes);
		stream_putq(s, record->counters.wrong_incoming);
		break;
	case MVPN_FIB_BRANCH_STATE:
		stream_putl(s, record->branch.list);
		put_branch(s, &record->branch.branch);
		mvpn_put_string(s, record->branch.error);
		stream_putl(s, record->branch.ifindex);
		mvpn_put_ipaddr(s, &record->branch.nexthop);
		break;
	}
}

/* Returns false if the record is malformed or of no known kind. */
static bool get_body(struct mvpn_cursor *body, struct mvpn_fib_record *record,
		     ifindex_t ports[MVPN_FLOW_PORTS_MAX])
{
	switch (record->kind) {
	case MVPN_FIB_GOODBYE:
	case MVPN_FIB_SWEEP:
		break;
	case MVPN_FIB_HELLO:
	case MVPN_FIB_STALE_TIME:
		record->stale_time = mvpn_get32(body);
		break;
	case MVPN_FIB_SYNC:
	case MVPN_FIB_SYNCED:
		record->token = mvpn_get32(body);
		break;
	case MVPN_FIB_INSTANCE_SET:
	case MVPN_FIB_INSTANCE_DELETE:
	case MVPN_FIB_INSTANCE:
		record->instance.name = mvpn_get_string(body);
		record->instance.number = mvpn_get16(body);
		break;
	case MVPN_FIB_PORT_SET:
	case MVPN_FIB_PORT_DELETE:
		record->port.ifindex = (ifindex_t)mvpn_get32(body);
		record->port.instance = mvpn_get16(body);
		break;
	case MVPN_FIB_TERMINATION_SET:
	case MVPN_FIB_TERMINATION_DELETE:
	case MVPN_FIB_TERMINATION:
		get_termination(body, &record->termination);
		break;
	case MVPN_FIB_LIST_DELETE:
	case MVPN_FIB_GET_LIST:
		record->list.instance = mvpn_get16(body);
		record->list.id = mvpn_get32(body);
		break;
	case MVPN_FIB_FLOW_SET:
	case MVPN_FIB_INHERITED:
		get_flow(body, &record->flow, ports);
		break;
	case MVPN_FIB_FLOW_DELETE:
	case MVPN_FIB_GET_FLOW:
		get_flow_key(body, &record->flow.key);
		break;
	case MVPN_FIB_GET_DROPS:
	case MVPN_FIB_DROPS:
		record->drops.instance = mvpn_get16(body);
		for (int drop = 0; drop < MVPN_DROP_MAX; drop++)
			record->drops.drops[drop] = mvpn_get_number(body, sizeof(uint64_t));
		break;
	case MVPN_FIB_WELCOME:
		record->welcome.inherited = mvpn_get8(body);
		record->welcome.error = mvpn_get_string(body);
		break;
	case MVPN_FIB_FAILURE:
		record->failure.instance = mvpn_get16(body);
		record->failure.text = mvpn_get_string(body);
		break;
	case MVPN_FIB_FLOW_COUNTERS:
		get_flow_key(body, &record->counters.key);
		record->counters.error = mvpn_get_string(body);
		record->counters.packets = mvpn_get_number(body, sizeof(uint64_t));
		record->counters.bytes = mvpn_get_number(body, sizeof(uint64_t));
		record->counters.wrong_incoming = mvpn_get_number(body, sizeof(uint64_t));
		break;
	case MVPN_FIB_BRANCH_STATE:
		record->branch.list = mvpn_get32(body);
		get_branch(body, &record->branch.branch);
		record->branch.error = mvpn_get_string(body);
		record->branch.ifindex = (ifindex_t)mvpn_get32(body);
		record->branch.nexthop = mvpn_get_ipaddr(body);
		break;
	default:
		return false;
	}
	return mvpn_cursor_done(body);
}

void mvpn_fib_put(struct mvpn_batch *batch, const struct mvpn_fib_record *record)
{
	if (record->kind == MVPN_FIB_LIST_SET) {
		put_list(batch, &record->list);
		return;
	}
	put_body(mvpn_record_begin(batch, record->kind), record);
	mvpn_record_end(batch);
}

void mvpn_fib_reader_clear(struct mvpn_fib_reader *reader)
{
	XFREE(MTYPE_MVPN_LIST_PIECES, reader->branches);
	reader->list = 0;
	reader->count = 0;
}

static bool read_piece(struct read_context *context, struct mvpn_cursor *body)
{
	struct mvpn_fib_record record = { .kind = MVPN_FIB_LIST_SET };
	bool valid = get_piece(body, context->reader, &record.list);

	if (valid && context->reader->count < record.list.count)
		return true;
	if (valid)
		context->handle(context->arg, &record);
	mvpn_fib_reader_clear(context->reader);
	return valid;
}

static bool read_record(void *arg, uint8_t kind, struct mvpn_cursor *body)
{
	struct read_context *context = arg;
	ifindex_t ports[MVPN_FLOW_PORTS_MAX];
	struct mvpn_fib_record record;

	if (kind == MVPN_FIB_LIST_SET)
		return read_piece(context, body);

	memset(&record, 0, sizeof(record));
	record.kind = kind;
	if (!get_body(body, &record, ports))
		return false;
	context->handle(context->arg, &record);
	return true;
}

const char *mvpn_fib_read(struct mvpn_fib_reader *reader, const uint8_t *message, size_t len,
			  mvpn_fib_fn handle, void *arg)
{
	struct read_context context = { .reader = reader, .handle = handle, .arg = arg };

	return mvpn_message_read(message, len, read_record, &context);
}
