// SPDX-License-Identifier: GPL-2.0-or-later
/* The records between mvpnd and zebra arrive as they were sent, and broken ones not at all. */
#include <zebra.h>

#include <setjmp.h>
#include <cmocka.h>

#include "lib-ext/zapi/fib.h"

#define MESSAGES_MAX 16

static struct {
	uint8_t data[MVPN_MESSAGE_MAX];
	size_t len;
} messages[MESSAGES_MAX];
static size_t message_count, delivered;
static struct mvpn_fib_reader reader;

static struct ipaddr address(const char *text)
{
	struct ipaddr result;

	assert_int_equal(str2ipaddr(text, &result), 0);
	return result;
}

static void keep_message(void *arg, const uint8_t *message, size_t len)
{
	assert_true(message_count < MESSAGES_MAX);
	memcpy(messages[message_count].data, message, len);
	messages[message_count++].len = len;
}

static void encode(const struct mvpn_fib_record *record)
{
	struct mvpn_batch *batch = mvpn_batch_new(NULL, keep_message, NULL);

	message_count = delivered = 0;
	mvpn_fib_put(batch, record);
	mvpn_batch_flush(batch);
	mvpn_batch_free(&batch);
}

#define SAME(field)	 assert_memory_equal(&got->field, &sent->field, sizeof(sent->field))
#define SAME_TEXT(field) assert_string_equal(got->field, sent->field)

static void compare(void *arg, const struct mvpn_fib_record *got)
{
	const struct mvpn_fib_record *sent = arg;

	delivered++;
	SAME(kind);
	switch (sent->kind) {
	case MVPN_FIB_INSTANCE:
		SAME_TEXT(instance.name);
		SAME(instance.number);
		break;
	case MVPN_FIB_PORT_SET:
		SAME(port.ifindex);
		SAME(port.instance);
		SAME(port.standby);
		SAME(port.until);
		break;
	case MVPN_FIB_TERMINATION:
		SAME(termination.key);
		SAME_TEXT(termination.locator);
		SAME(termination.id);
		SAME(termination.label);
		SAME(termination.service);
		SAME_TEXT(termination.error);
		SAME(termination.list);
		SAME(termination.no_delivery);
		SAME(termination.space_label);
		SAME(termination.packets);
		break;
	case MVPN_FIB_SEGMENT_SET:
		SAME(segment.key);
		SAME(segment.encap);
		SAME(segment.label);
		SAME(segment.sid);
		SAME(segment.leaf);
		SAME(segment.active);
		SAME(segment.hop_limit_threshold);
		SAME(segment.count);
		for (uint32_t i = 0; i < sent->segment.count; i++)
			SAME(segment.branches[i]);
		break;
	case MVPN_FIB_SEGMENT:
		SAME(segment_state.key);
		SAME_TEXT(segment_state.error);
		SAME(segment_state.packets);
		SAME(segment_state.bytes);
		SAME(segment_state.branches);
		SAME_TEXT(segment_state.unresolved);
		break;
	case MVPN_FIB_POLICY_SET:
		SAME(policy);
		break;
	case MVPN_FIB_BFR_SET:
		SAME(bfr);
		break;
	case MVPN_FIB_SUB_DOMAIN:
		SAME(sub_domain.sub_domain);
		SAME_TEXT(sub_domain.error);
		break;
	case MVPN_FIB_LIST_SET:
		SAME(list.instance);
		SAME(list.id);
		SAME(list.count);
		for (uint32_t i = 0; i < sent->list.count; i++)
			SAME(list.branches[i]);
		break;
	case MVPN_FIB_FLOW_SET:
		SAME(flow.key);
		SAME(flow.from);
		SAME(flow.from_port);
		SAME(flow.from_termination);
		SAME(flow.list);
		SAME(flow.from_root);
		SAME(flow.from_inner_label);
		SAME(flow.election);
		SAME(flow.port_count);
		for (unsigned int i = 0; i < sent->flow.port_count; i++)
			SAME(flow.ports[i]);
		break;
	case MVPN_FIB_FLOW_COUNTERS:
		SAME(counters.key);
		SAME_TEXT(counters.error);
		SAME(counters.packets);
		SAME(counters.bytes);
		SAME(counters.wrong_incoming);
		break;
	case MVPN_FIB_BRANCH_STATE:
		SAME(branch.list);
		SAME(branch.branch);
		SAME_TEXT(branch.error);
		SAME(branch.ifindex);
		SAME(branch.nexthop);
		SAME(branch.color);
		break;
	case MVPN_FIB_DROPS:
		SAME(drops.instance);
		SAME(drops.drops);
		break;
	case MVPN_FIB_WELCOME:
		SAME(welcome.inherited);
		SAME_TEXT(welcome.error);
		break;
	case MVPN_FIB_FAILURE:
		SAME(failure.instance);
		SAME_TEXT(failure.text);
		break;
	default:
		SAME(token);
	}
}

static const char *decode(size_t index, struct mvpn_fib_record *sent)
{
	return mvpn_fib_read(&reader, messages[index].data, messages[index].len, compare, sent);
}

static void round_trip(struct mvpn_fib_record *record)
{
	encode(record);
	for (size_t i = 0; i < message_count; i++)
		assert_null(decode(i, record));
	assert_int_equal(delivered, 1);
}

/* Shortens the only record octet by octet, with a length field that agrees. */
static void refuse_every_cut(struct mvpn_fib_record *record)
{
	encode(record);
	while (messages[0].len > 4) {
		size_t body = --messages[0].len - 4;

		messages[0].data[2] = body >> 8;
		messages[0].data[3] = body;
		assert_non_null(decode(0, record));
	}
	assert_int_equal(delivered, 0);
}

static void test_each_layout(void **state)
{
	static const ifindex_t ports[MVPN_FLOW_PORTS_MAX] = { 7,
							      [MVPN_FLOW_PORTS_MAX - 1] = 70000 };
	const struct mvpn_flow_key key = { 65535, address("2001:db8::1"), address("ff3e::1") };
	const struct mvpn_flow_key any_source = { .instance = 1, .group = address("239.1.1.1") };
	struct mvpn_fib_record records[] = {
		{ MVPN_FIB_HELLO, .stale_time = 86400 },
		{ MVPN_FIB_SWEEP, .token = 0 },
		{ MVPN_FIB_SYNCED, .token = UINT32_MAX },
		{ MVPN_FIB_INSTANCE, .instance = { "red", 300 } },
		{ MVPN_FIB_PORT_SET, .port = { 100000, 300, 1ULL << 63, 1ULL << 40 } },
		{ MVPN_FIB_TERMINATION, .termination = { { 3,
							   MVPN_ENCAP_SRV6,
							   AFI_IP6,
							   address("192.0.2.1"),
							   address("2001:db8::2"),
							   MVPN_ASSIGNED_UPSTREAM,
							   1ULL << 48 | 7,
							   { 3, [MVPN_OWNER_SIZE - 1] = 9 } },
							 "main",
							 77,
							 1048575,
							 { address("fc00:0:1:5::").ipaddr_v6,
							   MVPN_END_DTMC6, 32, 16, 20, 4 },
							 "no locator",
							 5,
							 true,
							 1000,
							 1ULL << 40 } },
		{ MVPN_FIB_SEGMENT,
		  .segment_state = { { address("192.0.2.1"), 7, 2 }, "taken", 3, 4, 5, "no LSP" } },
		{ MVPN_FIB_POLICY_SET,
		  .policy = { 100,
			      address("0.0.0.0"),
			      { 1, .sids = { address("fc00::1").ipaddr_v6 } } } },
		{ MVPN_FIB_FLOW_SET,
		  .flow = { key, MVPN_FROM_INCLUSIVE, 4, 5, 6, MVPN_FLOW_PORTS_MAX, ports,
			    address("192.0.2.1"), 900, 63 } },
		{ MVPN_FIB_FLOW_SET, .flow = { any_source } },
		{ MVPN_FIB_FLOW_COUNTERS, .counters = { key, "", 1ULL << 40, 1ULL << 50, 3 } },
		{ MVPN_FIB_BRANCH_STATE, .branch = { 9,
						     { MVPN_ENCAP_MPLS,
						       16,
						       address("192.0.2.2"),
						       900,
						       address("192.0.2.3"),
						       1ULL << 49 | 7,
						       { 30, 20, 10 },
						       { 0, 1, 2 },
						       true },
						     "no route",
						     4,
						     address("fe80::1"),
						     20 } },
		{ MVPN_FIB_BFR_SET, .bfr = { 255,
					     2,
					     65535,
					     address("2001:db8::2"),
					     { { 16, 1 }, {}, { 1000000, MVPN_BIER_SETS_MAX } },
					     { address("10.0.0.2"), address("fe80::2") } } },
		{ MVPN_FIB_SUB_DOMAIN, .sub_domain = { 255, "taken" } },
		{ MVPN_FIB_BRANCH_STATE, .branch = { 9,
						     { MVPN_ENCAP_BIER, 16, address("192.0.2.2"),
						       .bier = { 255, MVPN_BSL_256, 65535 } },
						     "" } },
		{ MVPN_FIB_DROPS, .drops = { 2, { 1, [MVPN_DROP_MAX - 1] = 1ULL << 33 } } },
		{ MVPN_FIB_WELCOME, .welcome = { true, "no eBPF" } },
		{ MVPN_FIB_FAILURE, .failure = { 2, "full" } },
	};

	for (size_t i = 0; i < array_size(records); i++) {
		round_trip(&records[i]);
		refuse_every_cut(&records[i]);
	}
}

static struct mvpn_fib_record list_of(uint32_t count)
{
	static struct mvpn_branch branches[3000];

	for (uint32_t i = 0; i < count; i++)
		branches[i] = (struct mvpn_branch){ i % 2 ? MVPN_ENCAP_MPLS : MVPN_ENCAP_SRV6, i,
						    address("2001:db8::9") };
	return (struct mvpn_fib_record){ MVPN_FIB_LIST_SET, .list = { 1, 42, count, branches } };
}

static void test_list_arrives_whole(void **state)
{
	static const uint32_t counts[] = { 0, 1, 511, 512, 513, 1024, 3000 };

	for (size_t i = 0; i < array_size(counts); i++) {
		struct mvpn_fib_record list = list_of(counts[i]);

		round_trip(&list);
	}
}

static void test_segment_arrives_whole(void **state)
{
	static struct mvpn_segment_branch branches[300];
	struct mvpn_fib_record record = {
		MVPN_FIB_SEGMENT_SET,
		.segment = { { address("2001:db8::1"), 7, 65535 },
			     MVPN_ENCAP_SRV6,
			     0,
			     address("fc00::7").ipaddr_v6,
			     true,
			     true,
			     5,
			     0,
			     branches },
	};

	for (uint32_t i = 0; i < array_size(branches); i++) {
		branches[i] = (struct mvpn_segment_branch){
			address("2001:db8::2"), i,
			record.segment.sid,	address("fe80::1"),
			"fifteen-letters",	{ MVPN_SEGMENTS_MAX }
		};
		branches[i].segments.sids[MVPN_SEGMENTS_MAX - 1] = record.segment.sid;
	}
	round_trip(&record);
	record.segment.count = array_size(branches);
	round_trip(&record);
	assert_true(message_count > 1);
}

static void test_list_with_a_lost_piece_is_refused(void **state)
{
	struct mvpn_fib_record list = list_of(3000);

	encode(&list);
	assert_null(decode(0, &list));
	for (size_t i = 2; i < message_count; i++)
		assert_non_null(decode(i, &list));
	assert_int_equal(delivered, 0);
	round_trip(&list);
}

static void test_unknown_kind_is_refused(void **state)
{
	struct mvpn_fib_record sweep = { MVPN_FIB_SWEEP };

	encode(&sweep);
	messages[0].data[1] = 200;
	assert_non_null(decode(0, &sweep));
	assert_int_equal(delivered, 0);
}

static void test_bier_beyond_its_limits_is_refused(void **state)
{
	struct mvpn_fib_record records[] = {
		{ MVPN_FIB_BFR_SET, .bfr.blocks = { { 16, MVPN_BIER_SETS_MAX + 1 } } },
		{ MVPN_FIB_BRANCH_STATE, .branch.branch = { MVPN_ENCAP_BIER } },
		{ MVPN_FIB_BRANCH_STATE,
		  .branch.branch = { MVPN_ENCAP_BIER, .bier.bsl = MVPN_BSL_256 + 1 } },
	};

	for (size_t i = 0; i < array_size(records); i++) {
		encode(&records[i]);
		assert_non_null(decode(0, &records[i]));
		assert_int_equal(delivered, 0);
	}
}

static void test_every_drop_has_a_name(void **state)
{
	for (int drop = 0; drop < MVPN_DROP_MAX; drop++)
		assert_non_null(mvpn_drop_str(drop));
	assert_string_equal(mvpn_drop_str(MVPN_DROP_WRONG_PORT), "wrong-port");
	assert_string_equal(mvpn_drop_str(MVPN_DROP_MAX), "unknown");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_each_layout),
		cmocka_unit_test(test_list_arrives_whole),
		cmocka_unit_test(test_segment_arrives_whole),
		cmocka_unit_test(test_list_with_a_lost_piece_is_refused),
		cmocka_unit_test(test_unknown_kind_is_refused),
		cmocka_unit_test(test_bier_beyond_its_limits_is_refused),
		cmocka_unit_test(test_every_drop_has_a_name),
	};
	int failed = cmocka_run_group_tests(tests, NULL, NULL);

	mvpn_fib_reader_clear(&reader);
	return failed;
}
