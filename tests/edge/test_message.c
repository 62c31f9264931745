// SPDX-License-Identifier: GPL-2.0-or-later
/* The codec: round trips, the checks on input, random input, and captures from real networks. */
#include "tests/edge/link.h"

#include <net/ethernet.h>

static struct packet body;

static struct mvpn_gm_message round_trip(struct mvpn_gm_message query)
{
	static struct packet packet;
	struct mvpn_gm_message result;

	query.sender = on_link(OURS);
	query.group.ipa_type = family;
	packet.len = mvpn_gm_encode_query(&query, packet.data);
	assert_true(packet.len <= (family == IPADDR_V4 ? 576 : 1280));
	assert_int_equal(mvpn_gm_decode(family, mvpn_cursor(packet.data, packet.len), &result),
			 MVPN_GM_VALID);
	assert_int_equal(result.version, query.version);
	assert_int_equal(ipaddr_cmp(&result.sender, &query.sender), 0);
	assert_int_equal(ipaddr_cmp(&result.group, &query.group), 0);
	return result;
}

static void test_fullest_query(void **unused)
{
	body.len = 0;
	for (int i = 1; i <= MVPN_GM_QUERY_SOURCES; i++)
		put_address(&body, numbered(source('a'), i));

	struct mvpn_gm_message result =
		round_trip((struct mvpn_gm_message){ .version = MVPN_GM_V3,
						     .group = group,
						     .robustness = 8,
						     .suppress = true,
						     .list = mvpn_cursor(body.data, body.len) });

	assert_true(result.suppress);
	assert_int_equal(result.robustness, 0); /* RFC 9776 section 4.1.6 */
	assert_int_equal(result.list.left, body.len);
	assert_memory_equal(result.list.at, body.data, body.len);
}

static void test_time_codes(void **unused)
{
	for (uint32_t time = 1; time <= 31744; time++) {
		struct mvpn_gm_message result = round_trip((struct mvpn_gm_message){
			.version = MVPN_GM_V3, .interval = time, .max_response = time * 100 });
		uint32_t step = time < 128 ? 0 : time / 16;

		assert_in_range(result.interval, time, time + step);
		assert_in_range(result.max_response, (time - step) * 100, time * 100);
	}
}

static void test_times_beyond_their_codes(void **unused)
{
	struct mvpn_gm_message query = { .version = MVPN_GM_V3,
					 .interval = UINT16_MAX,
					 .max_response = 9000000 };

	assert_int_equal(round_trip(query).interval, 31744);
	assert_int_equal(round_trip(query).max_response, family == IPADDR_V4 ? 3174400 : 8387584);
	query.version = MVPN_GM_V2;
	assert_int_equal(round_trip(query).max_response, family == IPADDR_V4 ? 25500 : 65535);
}

static enum mvpn_gm_verdict send_body(struct header header)
{
	return deliver(wrap(&body, header));
}

static void test_header_checks(void **unused)
{
	bool igmp = family == IPADDR_V4;

	begin_report(&body, 1);
	put_record(&body, MVPN_GM_ALLOW, "a");
	assert_int_equal(send_body((struct header){ .ttl = 2 }), MVPN_GM_BAD_TTL);
	assert_int_equal(send_body((struct header){ .no_router_alert = true }),
			 MVPN_GM_NO_ROUTER_ALERT);
	assert_int_equal(send_body((struct header){ .sender = igmp ? "224.0.0.1" : "2001:db8::1" }),
			 MVPN_GM_BAD_SENDER);
	assert_int_equal(send_body((struct header){ .sender = igmp ? "192.0.2.10" : "fe80::a" }),
			 MVPN_GM_IGNORED);
	expect("");
	assert_int_equal(router.counters.dropped[MVPN_GM_BAD_TTL], 1);

	send_body((struct header){ .sender = igmp ? "0.0.0.0" : "::" });
	expect(igmp ? "+a" : "");
}

static void test_changed_octet_fails_the_checksum(void **unused)
{
	begin_report(&body, 1);
	put_record(&body, MVPN_GM_ALLOW, "a");

	struct packet *packet = wrap(&body, (struct header){});
	size_t in_sender = 15;

	packet->data[in_sender]++;
	assert_int_equal(deliver(packet), MVPN_GM_BAD_CHECKSUM);
	packet->data[in_sender]--;
	packet->data[packet->len - 1]++;
	assert_int_equal(deliver(packet), MVPN_GM_BAD_CHECKSUM);
	expect("");
}

static void test_truncated_report_changes_nothing(void **unused)
{
	begin_report(&body, 2);
	put_record(&body, MVPN_GM_ALLOW, "ab");
	put_record(&body, MVPN_GM_TO_EX, "c");

	struct packet *packet = wrap(&body, (struct header){});

	while (packet->len--)
		assert_int_equal(deliver(packet), MVPN_GM_BAD_LENGTH);
	while (--body.len >= 4)
		assert_int_equal(send_body((struct header){}), MVPN_GM_BAD_LENGTH);
	expect("");
}

/* RFC 9776 section 7.1, RFC 9777 section 8.1 */
static void test_query_lengths(void **unused)
{
	size_t old = family == IPADDR_V4 ? 8 : 24;

	memset(body.data, 0, old + 8);
	body.data[0] = family == IPADDR_V4 ? 0x11 : 130;
	for (body.len = 4; body.len <= old + 8; body.len++)
		assert_int_equal(send_body((struct header){}),
				 body.len == old || body.len >= old + 4 ? MVPN_GM_VALID
									: MVPN_GM_BAD_LENGTH);
}

static void test_unknown_and_bad_parts_are_passed_over(void **unused)
{
	begin_report(&body, 5);
	put_record(&body, 7, "x");
	begin_record(&body, MVPN_GM_TO_EX, source('g'), 0);
	begin_record(&body, MVPN_GM_ALLOW, group, 3);
	put_address(&body, either("0.0.0.0", "::"));
	put_address(&body, group);
	put_address(&body, source('a'));

	size_t auxiliary_len_at = body.len + 1;

	put_record(&body, MVPN_GM_ALLOW, "b");
	body.data[auxiliary_len_at] = 1;
	put_number(&body, UINT32_MAX, 4);
	put_record(&body, MVPN_GM_ALLOW, "c");
	put_record(&body, MVPN_GM_ALLOW, "y"); /* beyond the count */

	struct packet *packet = wrap(&body, (struct header){});

	put_number(packet, 0x55555555, 4); /* the link's padding */
	assert_int_equal(deliver(packet), MVPN_GM_VALID);
	expect("+a +b +c");
	assert_int_equal(router.counters.dropped[MVPN_GM_BAD_ADDRESS], 3);

	body.data[0] = 0x13;
	assert_int_equal(send_body((struct header){}), MVPN_GM_IGNORED);
}

static uint32_t below(uint32_t bound)
{
	static unsigned short seed[3] = { 9776, 9777, 1 };

	return nrand48(seed) % bound;
}

static void random_report(void)
{
	static const char *const lists[] = { "", "a", "b", "ab", "bc", "aab", "abcd" };
	uint16_t records = 1 + below(3);

	begin_report(&body, records);
	while (records--) {
		group = numbered(group, 1 + below(3));
		put_record(&body, 1 + below(6), lists[below(array_size(lists))]);
	}
}

static void test_random_input_leaves_nothing_behind(void **unused)
{
	static const uint8_t types[] = { 0x11, 0x12, 0x16, 0x17, 130, 131, 132 };

	for (int round = 0; round < 30000; round++) {
		random_report();
		if (!below(8))
			body.data[0] = types[below(array_size(types))];
		while (!below(3))
			body.data[below(body.len)] = below(256);

		struct packet *packet = wrap(&body, (struct header){});

		if (!below(8))
			packet->data[below(packet->len)] = below(256);
		deliver(packet);
		if (!below(50))
			old_report(1 + below(2));
		wait_ms(below(below(20) ? 500 : GMI));
	}
	assert_true(router.counters.reports > 10000);
	assert_true(router.counters.dropped[MVPN_GM_BAD_LENGTH] > 500);
	wait_ms(GMI);
	assert_int_equal(wanted_count, 0);
	assert_int_equal(mvpn_gm_entries_count(&router.table.entries), 0);
}

/* Plays a little-endian pcap file of Ethernet frames at its own pace. */
static void play(const char *name, void (*after_each)(const struct packet *packet))
{
	const char *vectors = getenv("MVPND_VECTORS");
	char path[PATH_MAX];
	uint32_t file_header[6], header[4];
	int64_t previous = 0;

	if (!vectors) {
		print_message("MVPND_VECTORS is not set\n");
		skip();
	}
	snprintf(path, sizeof(path), "%s/tcpdump/%s", vectors, name);

	FILE *file = fopen(path, "rb");

	assert_non_null(file);
	assert_int_equal(fread(file_header, sizeof(file_header), 1, file), 1);
	assert_int_equal(le32toh(file_header[0]), 0xa1b2c3d4);
	while (fread(header, sizeof(header), 1, file) == 1) {
		int64_t time = le32toh(header[0]) * 1000LL + le32toh(header[1]) / 1000;

		wait_ms(previous ? time - previous : 0);
		previous = time;
		body.len = le32toh(header[2]) - ETHER_HDR_LEN;
		assert_true(body.len <= sizeof(body.data));
		assert_int_equal(fseek(file, ETHER_HDR_LEN, SEEK_CUR), 0);
		assert_int_equal(fread(body.data, body.len, 1, file), 1);
		assert_int_equal(deliver(&body), MVPN_GM_VALID);
		if (after_each)
			after_each(&body);
	}
	fclose(file);
}

/* Five groups are joined, and two of them left, under another querier. */
static void test_captured_igmpv2(void **unused)
{
	our_address = address("192.168.1.3");
	play("IGMP_V2.pcap", NULL);
	assert_false(router.is_querier);
	assert_int_equal(router.counters.queries, 4);
	assert_int_equal(router.counters.reports, 12);
	assert_int_equal(router.counters.leaves, 2);
	assert_int_equal(wanted_count, 3);
	group = address("225.1.1.4");
	expect_state("");
}

static void check_response_time(const struct packet *packet)
{
	assert_int_equal(router.timers.query_response, mock());
}

static void test_captured_igmpv3_queries(void **unused)
{
	static const uint32_t as_tcpdump_reads[] = { 10000, 3072000, 3072000, 1000, 1000, 1000 };

	if (getenv("MVPND_VECTORS"))
		for (size_t i = 0; i < array_size(as_tcpdump_reads); i++)
			will_return(check_response_time, as_tcpdump_reads[i]);
	our_address = address("192.2.0.3");
	play("igmpv3-queries.pcap", check_response_time);
	assert_int_equal(router.counters.queries, 6);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LINK_TEST(test_fullest_query),
		LINK_TEST(test_time_codes),
		LINK_TEST(test_times_beyond_their_codes),
		LINK_TEST(test_header_checks),
		LINK_TEST(test_changed_octet_fails_the_checksum),
		LINK_TEST(test_truncated_report_changes_nothing),
		LINK_TEST(test_query_lengths),
		LINK_TEST(test_unknown_and_bad_parts_are_passed_over),
		LINK_TEST(test_random_input_leaves_nothing_behind),
	};
	const struct CMUnitTest captures[] = {
		LINK_TEST(test_captured_igmpv2),
		LINK_TEST(test_captured_igmpv3_queries),
	};
	int failures = run_for_both_families(tests, array_size(tests));

	family = IPADDR_V4;
	return failures + cmocka_run_group_tests(captures, NULL, NULL);
}
