// SPDX-License-Identifier: GPL-2.0-or-later
/* Malformed PIM is counted and changes nothing; captures from real routers are understood. */
#include "tests/edge/lan_sim.h"

#include <net/ethernet.h>

#include "mvpnd/edge/envelope.h"

#define ROUTER 2

static struct pe *const pe = &pes[0];

/* In an allocation of its exact size, with the right checksum. */
static enum mvpn_gm_verdict receive_body(struct ipaddr sender, struct bytes body)
{
	struct mvpn_envelope envelope = { sender, mvpn_pim_all_routers(sender.ipa_type), 1 };
	size_t room = mvpn_envelope_size(sender.ipa_type, false);
	struct bytes packet = { calloc(1, room + MAX(body.len, (size_t)4)) };
	enum mvpn_gm_verdict verdict;

	memcpy(packet.data + room, body.data, body.len);
	memset(packet.data + room + 2, 0, 2);
	packet.len = mvpn_envelope_seal(&envelope, IPPROTO_PIM, packet.data, body.len);
	verdict = mvpn_lan_receive(&pe->lan, sender.ipa_type, mvpn_cursor(packet.data, packet.len),
				   now);
	free(packet.data);
	free(body.data);
	return verdict;
}

static struct bytes body_of(const struct mvpn_pim_message *message)
{
	uint8_t packet[MVPN_PIM_PACKET_SIZE] __attribute__((aligned(8)));
	size_t len = mvpn_pim_encode(message, packet), room = mvpn_envelope_size(family, false);

	return bytes_copy(packet + room, len - room);
}

/* A Hello, a Backoff that would depose us, and a join. */
static struct mvpn_pim_message sample(int index)
{
	const struct mvpn_pim_message samples[] = {
		{ MVPN_PIM_HELLO, on_link(ROUTER),
		  .hello = { 105, .bidir = true, .has_claim = true } },
		{ MVPN_PIM_ELECTION, on_link(ROUTER),
		  .election = { MVPN_PIM_BACKOFF, rpa, {}, { on_link(99) }, 1000 } },
		{ MVPN_PIM_JOIN_PRUNE, on_link(ROUTER),
		  .join_prune = { on_link(10), 210,
				  .entry = { rpa, group, MVPN_PIM_WILDCARD | MVPN_PIM_RPT,
					     true } } },
	};

	return samples[index];
}

static void become_df(void)
{
	start(pe);
	wait_ms(1000);
	hello_from(ROUTER);
}

static void assert_undisturbed(void)
{
	wait_ms(10);
	assert_int_equal(forwarder(RPA_ELECTION), 0);
	assert_int_equal(pe->joins, 0);
}

static void test_every_truncation_is_counted(void **unused)
{
	uint64_t count = 0;

	become_df();
	for (int i = 1; i <= 2; i++) {
		struct mvpn_pim_message message = sample(i);
		struct bytes whole = body_of(&message);

		for (size_t len = 4; len < whole.len; len++, count++)
			assert_int_equal(receive_body(message.sender, bytes_copy(whole.data, len)),
					 MVPN_GM_BAD_LENGTH);
		free(whole.data);
	}
	assert_int_equal(pe->lan.counters.dropped[MVPN_GM_BAD_LENGTH], count);
	assert_undisturbed();
}

static void test_changed_octet_fails_the_checksum(void **unused)
{
	uint8_t packet[MVPN_PIM_PACKET_SIZE] __attribute__((aligned(8)));
	struct mvpn_pim_message message = sample(2);
	size_t len = mvpn_pim_encode(&message, packet);

	become_df();
	packet[len - 1] ^= 1;
	mvpn_lan_receive(&pe->lan, family, mvpn_cursor(packet, len), now);
	assert_int_equal(pe->lan.counters.dropped[MVPN_GM_BAD_CHECKSUM], 1);
	assert_undisturbed();
}

static void test_hello_options(void **unused)
{
	static const struct {
		const char *hex;
		enum mvpn_gm_verdict verdict;
	} cases[] = {
		{ "20000000", MVPN_GM_VALID },
		{ "20000000 7777 0003 010203 0016 0000", MVPN_GM_VALID },
		{ "20000000 fe55 0002 0000", MVPN_GM_VALID }, /* someone else's private option */
		{ "20000000 0001 0004 00000069", MVPN_GM_BAD_LENGTH },
		{ "20000000 0016 0001 00", MVPN_GM_BAD_LENGTH },
		{ "20000000 7777 ffff 00", MVPN_GM_BAD_LENGTH },
		{ "20000000 00", MVPN_GM_BAD_LENGTH },
		{ "30000000", MVPN_GM_IGNORED },
	};

	become_df();
	for (size_t i = 0; i < array_size(cases); i++)
		assert_int_equal(receive_body(on_link(ROUTER), bytes_from_hex(cases[i].hex)),
				 cases[i].verdict);
	assert_int_equal(mvpn_lan_rivals_count(&pe->lan.rivals), 0);
}

static void test_bad_addresses(void **unused)
{
	struct mvpn_pim_message join = sample(2), backoff = sample(1);

	become_df();
	assert_int_equal(receive_body(group, body_of(&join)), MVPN_GM_BAD_SENDER);
	join.join_prune.entry.group = rpa;
	assert_int_equal(receive_body(join.sender, body_of(&join)), MVPN_GM_BAD_ADDRESS);
	backoff.election.rpa = address_of(family == IPADDR_V4 ? "2001:db8::1" : "10.9.9.9");
	assert_int_equal(receive_body(backoff.sender, body_of(&backoff)), MVPN_GM_BAD_ADDRESS);
	assert_undisturbed();
}

static void test_random_input_leaves_nothing_behind(void **unused)
{
	unsigned int seed = 1, valid = 0;

	become_df();
	for (int i = 0; i < 30000; i++) {
		struct mvpn_pim_message message = sample(i % 3);
		struct bytes body = body_of(&message);

		valid += !receive_body(message.sender, bytes_mutated(body, &seed));
		free(body.data);
		wait_ms(1);
	}
	assert_in_range(valid, 5000, 25000);
	mvpn_lan_stop(&pe->lan, false);
	assert_int_equal(pe->joins, 0);
}

/* Plays a little-endian pcap file of Ethernet frames, at its own pace if that is wanted. */
static void play(const char *name, bool paced, void (*after_each)(void))
{
	const char *vectors = getenv("MVPND_VECTORS");
	uint32_t file_header[6], header[4];
	char path[PATH_MAX];
	int64_t previous = 0;
	FILE *file;

	if (!vectors) {
		print_message("MVPND_VECTORS is not set\n");
		skip();
	}
	snprintf(path, sizeof(path), "%s/tcpdump/%s", vectors, name);
	file = fopen(path, "rb");
	assert_non_null(file);
	assert_int_equal(fread(file_header, sizeof(file_header), 1, file), 1);
	assert_int_equal(le32toh(file_header[0]), 0xa1b2c3d4);
	while (fread(header, sizeof(header), 1, file) == 1) {
		int64_t time = le32toh(header[0]) * 1000LL + le32toh(header[1]) / 1000;
		size_t len = le32toh(header[2]) - ETHER_HDR_LEN;
		uint8_t *packet = malloc(len);

		wait_ms(paced && previous ? time - previous : 3);
		previous = time;
		assert_int_equal(fseek(file, ETHER_HDR_LEN, SEEK_CUR), 0);
		assert_int_equal(fread(packet, len, 1, file), 1);
		mvpn_lan_receive(&pe->lan, packet[0] >> 4 == 4 ? IPADDR_V4 : IPADDR_V6,
				 mvpn_cursor(packet, len), now);
		free(packet);
		if (after_each)
			after_each();
	}
	fclose(file);
}

static int join_changes;

static void count_join_changes(void)
{
	join_changes += pe->joins != join_changes % 2;
}

/* We stand in for 10.0.0.13, to which 10.0.0.14 sends eight joins and then a prune. */
static void test_captured_joins_and_prune(void **unused)
{
	pe->config.addresses[0].primary = on_link(13);
	pe->range.rpa = address_of("1.1.1.1");
	start(pe);
	play("PIM-SM_join_prune.pcap", true, count_join_changes);
	assert_int_equal(pe->lan.counters.join_prunes, 9);
	assert_int_equal(join_changes, 2);
	assert_int_equal(pe->lan.counters.hellos, 34);
	assert_int_equal(pe->lan.counters.notices[MVPN_LAN_NOT_BIDIR].count, 17);
	assert_int_equal(pe->lan.counters.dropped[MVPN_GM_IGNORED], 4); /* PIM version 1 */
}

static void test_captured_registers_are_not_for_us(void **unused)
{
	start(pe);
	play("PIM_register_register-stop.pcap", false, NULL);
	assert_int_equal(pe->lan.counters.dropped[MVPN_GM_IGNORED], 2);
}

/* The counts are tshark's. All that is in IPv6 comes from addresses that are not link-local. */
static void test_captured_assortment(void **unused)
{
	const struct mvpn_lan_counters *counters = &pe->lan.counters;
	uint64_t dropped = 0;

	start(pe);
	play("pim-packet-assortment.pcap", false, NULL);
	assert_int_equal(counters->hellos, 16);
	assert_int_equal(counters->elections, 19);
	assert_int_equal(counters->join_prunes, 15);
	assert_int_equal(counters->dropped[MVPN_GM_BAD_SENDER], 15 + 19 + 15);
	for (int i = 0; i < MVPN_GM_VERDICTS; i++)
		dropped += counters->dropped[i];
	assert_int_equal(dropped, 245 - 50);
	assert_undisturbed();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LAN_TEST(test_every_truncation_is_counted),
		LAN_TEST(test_changed_octet_fails_the_checksum),
		LAN_TEST(test_hello_options),
		LAN_TEST(test_bad_addresses),
		LAN_TEST(test_random_input_leaves_nothing_behind),
	};
	const struct CMUnitTest captures[] = {
		LAN_TEST(test_captured_joins_and_prune),
		LAN_TEST(test_captured_registers_are_not_for_us),
		LAN_TEST(test_captured_assortment),
	};
	int failures = run_for_both_families(tests, array_size(tests));

	family = IPADDR_V4;
	return failures + cmocka_run_group_tests(captures, NULL, NULL);
}
