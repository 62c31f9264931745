// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/memory.h"

#include "lib-ext/zapi/fib.h"

DEFINE_MTYPE_STATIC(LIB, MVPN_LIST_PIECES, "MVPN replication list in transit");

/* A piece ends once it is this long, which leaves room for the branch that makes it so. */
#define PIECE_SIZE (MVPN_RECORD_MAX - 256)

/* For the arrays of a record that is being read. */
union room {
	ifindex_t ports[MVPN_FLOW_PORTS_MAX];
	union mvpn_bridge_room bridge;
};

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
		[MVPN_DROP_NO_SERVICE] = "no-service",
		[MVPN_DROP_THRESHOLD] = "below-threshold",
		[MVPN_DROP_SPLIT_HORIZON] = "split-horizon",
		[MVPN_DROP_NOT_FORWARDER] = "not-forwarder",
		[MVPN_DROP_BIER_HEADER] = "bad-bier-header",
		[MVPN_DROP_BIER_PAYLOAD] = "unknown-bier-payload",
	};

	return (unsigned int)drop < MVPN_DROP_MAX ? names[drop] : "unknown";
}

static bool comes_in_pieces(uint8_t kind)
{
	return kind == MVPN_FIB_LIST_SET || kind == MVPN_FIB_SEGMENT_SET;
}

/* Each piece gives the length of the whole and its own place in it; the last one commits. */
static void put_pieces(struct mvpn_batch *batch, const struct mvpn_fib_record *record)
{
	const struct mvpn_segment *segment = &record->segment;
	const struct mvpn_list *list = &record->list;
	bool is_list = record->kind == MVPN_FIB_LIST_SET;
	uint32_t next = 0, count = is_list ? list->count : segment->count;

	do {
		struct stream *s = mvpn_record_begin(batch, record->kind);

		if (is_list) {
			stream_putw(s, list->instance);
			stream_putl(s, list->id);
		} else {
			mvpn_put_segment(s, segment);
		}
		stream_putl(s, count);
		stream_putl(s, next);
		for (; next < count && stream_get_endp(s) < PIECE_SIZE; next++) {
			if (is_list)
				mvpn_put_branch(s, &list->branches[next]);
			else
				mvpn_put_segment_branch(s, segment->encap,
							&segment->branches[next]);
		}
		mvpn_record_end(batch);
	} while (next < count);
}

/* Returns false if the piece does not continue those that the reader holds. */
static bool begin_piece(struct mvpn_cursor *body, struct mvpn_fib_reader *reader, uint8_t kind,
			uint64_t id, uint32_t *count)
{
	uint32_t first;

	*count = mvpn_get32(body);
	first = mvpn_get32(body);
	if (first == 0) {
		reader->kind = kind;
		reader->id = id;
		reader->count = 0;
	}
	return kind == reader->kind && id == reader->id && first == reader->count;
}

/* The room doubles, so that the length that a piece claims for the whole costs no memory. */
static void *next_branch(struct mvpn_fib_reader *reader, size_t size)
{
	size_t index = reader->count++;

	if ((index & (index - 1)) == 0)
		reader->branches =
			XREALLOC(MTYPE_MVPN_LIST_PIECES, reader->branches, (2 * index + 1) * size);
	return (uint8_t *)reader->branches + index * size;
}

static bool get_list_piece(struct mvpn_cursor *body, struct mvpn_fib_reader *reader,
			   struct mvpn_list *list)
{
	list->instance = mvpn_get16(body);
	list->id = mvpn_get32(body);
	if (!begin_piece(body, reader, MVPN_FIB_LIST_SET, list->id, &list->count))
		return false;
	while (body->left && reader->count < list->count)
		mvpn_get_branch(body, next_branch(reader, sizeof(*list->branches)));
	list->branches = reader->branches;
	return mvpn_cursor_done(body);
}

static bool get_segment_piece(struct mvpn_cursor *body, struct mvpn_fib_reader *reader,
			      struct mvpn_segment *segment)
{
	mvpn_get_segment(body, segment);
	if (!begin_piece(body, reader, MVPN_FIB_SEGMENT_SET, segment->key.tree_id, &segment->count))
		return false;
	while (body->left && reader->count < segment->count)
		mvpn_get_segment_branch(body, segment->encap,
					next_branch(reader, sizeof(*segment->branches)));
	segment->branches = reader->branches;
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
	mvpn_put_ipaddr(s, &flow->from_root);
	stream_putl(s, flow->from_inner_label);
	stream_putc(s, flow->election);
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
	flow->from_root = mvpn_get_ipaddr(body);
	flow->from_inner_label = mvpn_get32(body);
	flow->election = mvpn_get8(body);
	flow->port_count = mvpn_get16(body);
	flow->ports = ports;
	if (flow->port_count > MVPN_FLOW_PORTS_MAX)
		body->failed = true;
	for (unsigned int i = 0; i < flow->port_count && !body->failed; i++)
		ports[i] = (ifindex_t)mvpn_get32(body);
}

static void put_lookup(struct stream *s, const struct mvpn_fib_lookup *lookup)
{
	stream_putw(s, lookup->instance);
	stream_putl(s, lookup->context);
	mvpn_put_ipaddr(s, &lookup->source);
	mvpn_put_ipaddr(s, &lookup->group);
	stream_putl(s, lookup->list);
}

static void get_lookup(struct mvpn_cursor *body, struct mvpn_fib_lookup *lookup)
{
	lookup->instance = mvpn_get16(body);
	lookup->context = mvpn_get32(body);
	lookup->source = mvpn_get_ipaddr(body);
	lookup->group = mvpn_get_ipaddr(body);
	lookup->list = mvpn_get32(body);
}

static void put_body(struct stream *s, const struct mvpn_fib_record *record)
{
	switch (record->kind) {
	case MVPN_FIB_GOODBYE:
	case MVPN_FIB_SWEEP:
	case MVPN_FIB_LIST_SET:
	case MVPN_FIB_SEGMENT_SET:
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
	case MVPN_FIB_BACKBONE_SET:
		stream_putw(s, record->backbone.instance);
		mvpn_put_string(s, record->backbone.vrf);
		break;
	case MVPN_FIB_PORT_SET:
	case MVPN_FIB_PORT_DELETE:
	case MVPN_FIB_PORT_ROLE:
		stream_putl(s, record->port.ifindex);
		stream_putw(s, record->port.instance);
		stream_putq(s, record->port.standby);
		stream_putq(s, record->port.until);
		break;
	case MVPN_FIB_TERMINATION_SET:
	case MVPN_FIB_TERMINATION_DELETE:
	case MVPN_FIB_TERMINATION:
	case MVPN_FIB_GET_TERMINATION:
	case MVPN_FIB_TERMINATION_COUNTERS:
		mvpn_put_termination(s, &record->termination);
		break;
	case MVPN_FIB_SEGMENT_DELETE:
	case MVPN_FIB_GET_SEGMENT:
		mvpn_put_segment_key(s, &record->segment.key);
		break;
	case MVPN_FIB_SEGMENT:
	case MVPN_FIB_SEGMENT_COUNTERS:
		mvpn_put_segment_key(s, &record->segment_state.key);
		mvpn_put_string(s, record->segment_state.error);
		stream_putq(s, record->segment_state.packets);
		stream_putq(s, record->segment_state.bytes);
		stream_putl(s, record->segment_state.branches);
		mvpn_put_string(s, record->segment_state.unresolved);
		break;
	case MVPN_FIB_POLICY_SET:
	case MVPN_FIB_POLICY_DELETE:
		mvpn_put_policy(s, &record->policy);
		break;
	case MVPN_FIB_SUB_DOMAIN_SET:
	case MVPN_FIB_SUB_DOMAIN_DELETE:
	case MVPN_FIB_BFR_SET:
	case MVPN_FIB_BFR_DELETE:
		mvpn_put_bfr(s, &record->bfr);
		break;
	case MVPN_FIB_SUB_DOMAIN:
		stream_putc(s, record->sub_domain.sub_domain);
		mvpn_put_string(s, record->sub_domain.error);
		break;
	case MVPN_FIB_LOOKUP_SET:
	case MVPN_FIB_LOOKUP_DELETE:
		put_lookup(s, &record->lookup);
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
	case MVPN_FIB_BRIDGE_SET:
	case MVPN_FIB_BRIDGE_DELETE:
		mvpn_put_bridge(s, &record->bridge);
		break;
	case MVPN_FIB_BRIDGE_STATE:
		mvpn_put_bridge_state(s, &record->bridge_state);
		break;
	case MVPN_FIB_MEMBER_SET:
	case MVPN_FIB_MEMBER_DELETE:
		mvpn_put_member(s, &record->member);
		break;
	case MVPN_FIB_ES_SET:
	case MVPN_FIB_ES_DELETE:
		mvpn_put_es(s, &record->es);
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
		mvpn_put_branch(s, &record->branch.branch);
		mvpn_put_string(s, record->branch.error);
		stream_putl(s, record->branch.ifindex);
		mvpn_put_ipaddr(s, &record->branch.nexthop);
		stream_putl(s, record->branch.color);
		break;
	}
}

/* Returns false if the record is malformed or of no known kind. */
static bool get_body(struct mvpn_cursor *body, struct mvpn_fib_record *record, union room *room)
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
	case MVPN_FIB_BACKBONE_SET:
		record->backbone.instance = mvpn_get16(body);
		record->backbone.vrf = mvpn_get_string(body);
		break;
	case MVPN_FIB_PORT_SET:
	case MVPN_FIB_PORT_DELETE:
	case MVPN_FIB_PORT_ROLE:
		record->port.ifindex = (ifindex_t)mvpn_get32(body);
		record->port.instance = mvpn_get16(body);
		record->port.standby = mvpn_get_number(body, sizeof(uint64_t));
		record->port.until = mvpn_get_number(body, sizeof(uint64_t));
		break;
	case MVPN_FIB_TERMINATION_SET:
	case MVPN_FIB_TERMINATION_DELETE:
	case MVPN_FIB_TERMINATION:
	case MVPN_FIB_GET_TERMINATION:
	case MVPN_FIB_TERMINATION_COUNTERS:
		mvpn_get_termination(body, &record->termination);
		break;
	case MVPN_FIB_SEGMENT_DELETE:
	case MVPN_FIB_GET_SEGMENT:
		mvpn_get_segment_key(body, &record->segment.key);
		break;
	case MVPN_FIB_SEGMENT:
	case MVPN_FIB_SEGMENT_COUNTERS:
		mvpn_get_segment_key(body, &record->segment_state.key);
		record->segment_state.error = mvpn_get_string(body);
		record->segment_state.packets = mvpn_get_number(body, sizeof(uint64_t));
		record->segment_state.bytes = mvpn_get_number(body, sizeof(uint64_t));
		record->segment_state.branches = mvpn_get_number(body, sizeof(uint32_t));
		record->segment_state.unresolved = mvpn_get_string(body);
		break;
	case MVPN_FIB_POLICY_SET:
	case MVPN_FIB_POLICY_DELETE:
		mvpn_get_policy(body, &record->policy);
		break;
	case MVPN_FIB_SUB_DOMAIN_SET:
	case MVPN_FIB_SUB_DOMAIN_DELETE:
	case MVPN_FIB_BFR_SET:
	case MVPN_FIB_BFR_DELETE:
		mvpn_get_bfr(body, &record->bfr);
		break;
	case MVPN_FIB_SUB_DOMAIN:
		record->sub_domain.sub_domain = mvpn_get8(body);
		record->sub_domain.error = mvpn_get_string(body);
		break;
	case MVPN_FIB_LOOKUP_SET:
	case MVPN_FIB_LOOKUP_DELETE:
		get_lookup(body, &record->lookup);
		break;
	case MVPN_FIB_LIST_DELETE:
	case MVPN_FIB_GET_LIST:
		record->list.instance = mvpn_get16(body);
		record->list.id = mvpn_get32(body);
		break;
	case MVPN_FIB_FLOW_SET:
	case MVPN_FIB_INHERITED:
		get_flow(body, &record->flow, room->ports);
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
	case MVPN_FIB_BRIDGE_SET:
	case MVPN_FIB_BRIDGE_DELETE:
		mvpn_get_bridge(body, &record->bridge);
		break;
	case MVPN_FIB_BRIDGE_STATE:
		mvpn_get_bridge_state(body, &record->bridge_state, &room->bridge);
		break;
	case MVPN_FIB_MEMBER_SET:
	case MVPN_FIB_MEMBER_DELETE:
		mvpn_get_member(body, &record->member);
		break;
	case MVPN_FIB_ES_SET:
	case MVPN_FIB_ES_DELETE:
		mvpn_get_es(body, &record->es, &room->bridge);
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
		mvpn_get_branch(body, &record->branch.branch);
		record->branch.error = mvpn_get_string(body);
		record->branch.ifindex = (ifindex_t)mvpn_get32(body);
		record->branch.nexthop = mvpn_get_ipaddr(body);
		record->branch.color = mvpn_get32(body);
		break;
	default:
		return false;
	}
	return mvpn_cursor_done(body);
}

void mvpn_fib_put(struct mvpn_batch *batch, const struct mvpn_fib_record *record)
{
	if (comes_in_pieces(record->kind)) {
		put_pieces(batch, record);
		return;
	}
	put_body(mvpn_record_begin(batch, record->kind), record);
	mvpn_record_end(batch);
}

void mvpn_fib_reader_clear(struct mvpn_fib_reader *reader)
{
	XFREE(MTYPE_MVPN_LIST_PIECES, reader->branches);
	reader->kind = 0;
	reader->count = 0;
}

static bool read_piece(struct read_context *context, struct mvpn_cursor *body,
		       struct mvpn_fib_record *record)
{
	bool is_list = record->kind == MVPN_FIB_LIST_SET;
	bool valid = is_list ? get_list_piece(body, context->reader, &record->list)
			     : get_segment_piece(body, context->reader, &record->segment);

	if (valid &&
	    context->reader->count < (is_list ? record->list.count : record->segment.count))
		return true;
	if (valid)
		context->handle(context->arg, record);
	mvpn_fib_reader_clear(context->reader);
	return valid;
}

static bool read_record(void *arg, uint8_t kind, struct mvpn_cursor *body)
{
	struct read_context *context = arg;
	struct mvpn_fib_record record;
	union room room;

	memset(&record, 0, sizeof(record));
	record.kind = kind;
	if (comes_in_pieces(kind))
		return read_piece(context, body, &record);
	if (!get_body(body, &record, &room))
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
