// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/lib_errors.h"
#include "lib/printfrr.h"
#include "lib/zclient.h"
#include "zebra/zebra_errors.h"
#include "zebra/zebra_router.h"
#include "zebra/zserv.h"

#include "lib-ext/zebra/backbone.h"
#include "lib-ext/zebra/bift.h"
#include "lib-ext/zebra/bridge.h"
#include "lib-ext/zebra/hooks.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/segment.h"
#include "lib-ext/zebra/session.h"

static struct zserv *owner;
static struct mvpn_fib_reader owner_reader;

/* One batch serves all sessions in turn. */
static struct mvpn_batch *batch;
static struct zserv *addressee;

static void send_message(void *arg, const uint8_t *message, size_t len)
{
	struct stream *s = stream_new(ZEBRA_HEADER_SIZE + len);

	zclient_create_header(s, ZEBRA_MVPN_FIB, VRF_DEFAULT);
	stream_put(s, message, len);
	stream_putw_at(s, 0, stream_get_endp(s));
	zserv_send_message(addressee, s);
}

static void reply(struct zserv *client, const struct mvpn_fib_record *record)
{
	if (client != addressee)
		mvpn_batch_flush(batch);
	addressee = client;
	mvpn_fib_put(batch, record);
}

void mfib_notify(const struct mvpn_fib_record *record)
{
	if (owner)
		reply(owner, record);
}

void mfib_fail(uint16_t number, const char *format, ...)
{
	const struct mfib_instance *instance = mfib_instance_by_number(number);
	static time_t last_logged;
	char text[MFIB_NAME_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintfrr(text, sizeof(text), format, args);
	va_end(args);
	mfib_notify(&(struct mvpn_fib_record){ MVPN_FIB_FAILURE, .failure = { number, text } });

	/* A full table fails every flow that follows. */
	if (last_logged == monotime(NULL))
		return;
	last_logged = monotime(NULL);
	if (instance)
		flog_err(EC_ZEBRA_DP_INSTALL_FAIL, "MVPN: instance %s: %s", instance->name, text);
	else
		flog_err(EC_ZEBRA_DP_INSTALL_FAIL, "MVPN: %s", text);
}

bool mfib_session_up(void)
{
	return owner != NULL;
}

static void set_stale_time(uint32_t seconds)
{
	mfib_state.stale_time = seconds;
	mfib_state_save();
}

static void send_inherited_flows(void)
{
	struct mfib_instance *instance;
	struct mfib_flow *flow;

	frr_each (mfib_instances, &mfib_instances, instance) {
		frr_each (mfib_flows, &instance->flows, flow) {
			if (flow->ports)
				mfib_notify(&(struct mvpn_fib_record){
					MVPN_FIB_INHERITED, .flow = mfib_flow_describe(flow) });
		}
	}
}

static void hello(struct zserv *client, uint32_t stale_time)
{
	mfib_trace("mvpnd is here, with a stale time of %u s", stale_time);
	owner = client;
	mfib_expiry_cancel();
	mfib_load();
	set_stale_time(stale_time);
	mfib_instances_mark_stale();
	send_inherited_flows();
	mfib_notify(&(struct mvpn_fib_record){ MVPN_FIB_WELCOME,
					       .welcome = { mfib_in_use(), mfib_error() } });
}

static void set_instance(const struct mvpn_fib_instance *wanted)
{
	mfib_notify(&(struct mvpn_fib_record){
		MVPN_FIB_INSTANCE, .instance = { wanted->name, mfib_instance_set(wanted) } });
}

static struct mfib_instance *need_instance(uint16_t number, const char *what)
{
	struct mfib_instance *instance = mfib_instance_by_number(number);

	if (!instance)
		mfib_fail(number, "%s is not installed: there is no instance number %u", what,
			  number);
	return instance;
}

static struct mfib_instance *need_instance_or_no_vpn(uint16_t number, const char *what)
{
	return number ? need_instance(number, what) : &mfib_no_vpn;
}

static void change(const struct mvpn_fib_record *record)
{
	struct mfib_instance *instance;

	switch ((int)record->kind) {
	case MVPN_FIB_GOODBYE:
		mfib_instances_mark_stale();
		mfib_instances_sweep();
		break;
	case MVPN_FIB_SWEEP:
		mfib_instances_sweep();
		break;
	case MVPN_FIB_STALE_TIME:
		set_stale_time(record->stale_time);
		break;
	case MVPN_FIB_INSTANCE_SET:
		set_instance(&record->instance);
		break;
	case MVPN_FIB_INSTANCE_DELETE:
		instance = mfib_instance_by_name(record->instance.name);
		if (instance)
			mfib_instance_delete(instance);
		break;
	case MVPN_FIB_BACKBONE_SET:
		instance = need_instance(record->backbone.instance, "the interface for pimd");
		if (instance)
			mfib_backbone_set(instance, record->backbone.vrf);
		break;
	case MVPN_FIB_PORT_SET:
		if (!record->port.instance || need_instance(record->port.instance, "a port"))
			mfib_port_set(&record->port);
		break;
	case MVPN_FIB_PORT_ROLE:
		mfib_port_set_role(&record->port);
		break;
	case MVPN_FIB_PORT_DELETE:
		mfib_port_delete(&record->port);
		break;
	case MVPN_FIB_TERMINATION_SET:
		instance =
			need_instance_or_no_vpn(record->termination.key.instance, "a termination");
		if (instance)
			mfib_termination_set(instance, &record->termination);
		break;
	case MVPN_FIB_TERMINATION_DELETE:
		mfib_termination_delete(&record->termination.key);
		break;
	case MVPN_FIB_LOOKUP_SET:
		instance = need_instance_or_no_vpn(record->lookup.instance, "a lookup");
		if (instance)
			mfib_lookup_set(instance, &record->lookup);
		break;
	case MVPN_FIB_LOOKUP_DELETE:
		mfib_lookup_delete(&record->lookup);
		break;
	case MVPN_FIB_SEGMENT_SET:
		mfib_segment_set(&record->segment);
		break;
	case MVPN_FIB_SEGMENT_DELETE:
		mfib_segment_delete(&record->segment.key);
		break;
	case MVPN_FIB_POLICY_SET:
		mfib_policy_set(&record->policy);
		break;
	case MVPN_FIB_POLICY_DELETE:
		mfib_policy_delete(&record->policy);
		break;
	case MVPN_FIB_SUB_DOMAIN_SET:
		mfib_sub_domain_set(&record->bfr);
		break;
	case MVPN_FIB_BFR_SET:
		mfib_bfr_set(&record->bfr, false);
		break;
	case MVPN_FIB_SUB_DOMAIN_DELETE:
	case MVPN_FIB_BFR_DELETE:
		mfib_bfr_delete(&record->bfr, record->kind == MVPN_FIB_SUB_DOMAIN_DELETE);
		break;
	case MVPN_FIB_LIST_SET:
		instance = need_instance_or_no_vpn(record->list.instance, "a replication list");
		if (instance)
			mfib_list_set(instance, &record->list);
		mfib_bridge_flows_changed(record->list.instance);
		break;
	case MVPN_FIB_LIST_DELETE:
		mfib_list_delete(record->list.id);
		mfib_bridge_flows_changed(record->list.instance);
		break;
	case MVPN_FIB_FLOW_SET:
		instance = need_instance(record->flow.key.instance, "a flow");
		if (instance)
			mfib_flow_set(instance, &record->flow);
		mfib_bridge_flows_changed(record->flow.key.instance);
		break;
	case MVPN_FIB_FLOW_DELETE:
		mfib_flow_delete(&record->flow.key);
		mfib_bridge_flows_changed(record->flow.key.instance);
		break;
	default:
		if (!mfib_bridge_change(record))
			flog_warn(EC_LIB_ZAPI_MISSMATCH, "MVPN: record %d is not for zebra",
				  record->kind);
	}
}

static void get_flow(struct zserv *client, const struct mvpn_flow_key *key)
{
	const struct mfib_flow *flow = mfib_flow_find(key);
	struct mvpn_fib_record record = {
		MVPN_FIB_FLOW_COUNTERS,
		.counters = { *key, mfib_error() ?: "zebra has no such flow" },
	};

	if (flow)
		record.counters = mfib_flow_counters(flow);
	reply(client, &record);
}

/* Tells the first path that works, or else the last next hop that does not. Clears the copies. */
static void reply_branch(struct zserv *client, struct mvpn_branch_state *state,
			 const struct mfib_list *list, struct mfib_copies *copies)
{
	for (size_t i = 0; i < copies->count && !state->ifindex; i++) {
		const struct mfib_copy *copy = &copies->drafts[i].copy;

		state->ifindex = (ifindex_t)copy->ifindex;
		state->nexthop = mfib_address_unpack(copy->nexthop_version, copy->nexthop);
	}
	if (list && list->outdated)
		state->error = "the list could not be installed; see zebra's log";
	reply(client, &(struct mvpn_fib_record){ MVPN_FIB_BRANCH_STATE, .branch = *state });
	mfib_copies_clear(copies);
}

static void get_list(struct zserv *client, uint32_t id)
{
	const struct mfib_list *list = mfib_list_by_id(id);

	for (uint32_t i = 0; list && i < list->count; i++) {
		struct mvpn_branch_state state = { id, list->branches[i].wanted };
		struct mfib_copies copies = {};

		state.error = mfib_branch_copies(&list->branches[i], &copies, &state.color);
		reply_branch(client, &state, list, &copies);
	}
}

static void get_segment(struct zserv *client, const struct mvpn_segment_key *key)
{
	const struct mfib_segment *segment = mfib_segment_find(key);
	struct mvpn_fib_record record = { MVPN_FIB_SEGMENT_COUNTERS,
					  .segment_state = { *key, "zebra has no such segment" } };

	for (uint32_t i = 0; segment && i < segment->count; i++) {
		const struct mvpn_segment_branch *branch = &segment->branches[i].wanted;
		struct mvpn_branch_state state = {
			.branch = { segment->encap, branch->label, .node = branch->node },
		};
		struct mfib_copies copies = {};

		if (segment->encap == MVPN_ENCAP_SRV6)
			state.branch.endpoint = mfib_address_unpack(6, branch->sid.s6_addr32);
		state.error = mfib_segment_copies(segment, i, &copies);
		reply_branch(client, &state, segment->list, &copies);
	}
	if (segment) {
		struct mfib_termination_entry entry = mfib_incoming_read(&segment->incoming);

		record.segment_state = (struct mvpn_segment_state){ *key, segment->error,
								    entry.packets, entry.bytes };
	}
	reply(client, &record);
}

static void get_termination(struct zserv *client, const struct mvpn_termination_key *key)
{
	const struct mfib_termination *termination = mfib_termination_find(key);
	struct mvpn_fib_record record = { MVPN_FIB_TERMINATION_COUNTERS, .termination = { *key } };

	if (termination) {
		record.termination = mfib_termination_describe(termination);
		record.termination.packets = mfib_incoming_read(&termination->incoming).packets;
	}
	reply(client, &record);
}

static void handle(void *arg, const struct mvpn_fib_record *record)
{
	struct zserv *client = arg;

	switch ((int)record->kind) {
	case MVPN_FIB_HELLO:
		hello(client, record->stale_time);
		break;
	case MVPN_FIB_GET_FLOW:
		get_flow(client, &record->flow.key);
		break;
	case MVPN_FIB_GET_LIST:
		get_list(client, record->list.id);
		break;
	case MVPN_FIB_GET_SEGMENT:
		get_segment(client, &record->segment.key);
		break;
	case MVPN_FIB_GET_TERMINATION:
		get_termination(client, &record->termination.key);
		break;
	case MVPN_FIB_GET_DROPS:
		reply(client,
		      &(struct mvpn_fib_record){ MVPN_FIB_DROPS, .drops = mfib_instance_drops(
									 record->drops.instance) });
		break;
	case MVPN_FIB_SYNC:
		mfib_bridges_update();
		mfib_links_update();
		mfib_lists_update();
		reply(client, &(struct mvpn_fib_record){ MVPN_FIB_SYNCED, .token = record->token });
		break;
	default:
		if (client == owner)
			change(record);
		else
			mfib_trace("ignoring record %d of a session without HELLO", record->kind);
	}
}

static int read_message(struct zserv *client, struct stream *msg)
{
	struct mvpn_fib_reader reader = {};
	const char *error;

	/* The pieces of a list are kept only for the owner, which the client may yet become. */
	if (client == owner) {
		reader = owner_reader;
		memset(&owner_reader, 0, sizeof(owner_reader));
	}
	error = mvpn_fib_read(&reader, stream_pnt(msg), STREAM_READABLE(msg), handle, client);
	if (error)
		flog_warn(EC_LIB_ZAPI_MISSMATCH, "MVPN: bad message from %s: %s",
			  zebra_route_string(client->proto), error);
	mvpn_fib_reader_clear(client == owner ? &owner_reader : &reader);
	if (client == owner)
		owner_reader = reader;

	/* A label that we have just answered with must work when it is advertised. */
	mfib_bridges_update();
	mfib_links_update();
	mvpn_batch_flush(batch);
	return 0;
}

static int client_closed(struct zserv *client)
{
	if (client == addressee) {
		mvpn_batch_discard(batch);
		addressee = NULL;
	}
	if (client != owner)
		return 0;
	owner = NULL;
	mvpn_fib_reader_clear(&owner_reader);
	mfib_instances_mark_stale();
	mfib_expiry_start();
	return 0;
}

void mfib_session_init(void)
{
	batch = mvpn_batch_new(zrouter.master, send_message, NULL);
	hook_register(zserv_mvpn_fib, read_message);
	hook_register(zserv_client_close, client_closed);
}

void mfib_session_finish(void)
{
	hook_unregister(zserv_mvpn_fib, read_message);
	hook_unregister(zserv_client_close, client_closed);
	owner = NULL;
	mvpn_fib_reader_clear(&owner_reader);
	mvpn_batch_free(&batch);
}
