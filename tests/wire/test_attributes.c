// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/wire/support.h"

#include "lib-ext/wire/attrs.h"

#define PE6 "20010db8000000000000000000000001"

/* fc00:0:1:e123:: with End.DTMC46, 32 + 16 + 16 + 0 bits and nothing transposed. */
#define SID_INFO    "00 fc0000000001e1230000000000000000 00 004e 00"
#define STRUCTURE   "01 0006 20101000 0000"
#define SERVICE	    "05 0022 00 01 001e" SID_INFO STRUCTURE
#define UNKNOWN_TLV "63 0002 abcd"

static void assert_address(const struct ipaddr *address, const char *text)
{
	struct ipaddr expected = address_of(text);

	assert_memory_equal(address, &expected, sizeof(expected));
}

static void tunnels_keep_every_bit(void **state)
{
	static const struct {
		const char *hex, *name, *endpoint;
		uint8_t flags;
		uint32_t label_field;
	} tunnels[] = {
		{ "00 06 000640" PE6, "ingress-replication", "2001:db8::1", 0, 0x640 },
		{ "01 06 000640 c0000207", "ingress-replication", "192.0.2.7", 1, 0x640 },
		{ "00 0c 000000 00000007 c0000202", "sr-mpls-p2mp" },
		{ "21 00 000000", "none", NULL, 0x21 },
		{ "00 0b 00000f 01 0002 c0000202", "bier", NULL, 0, 0xf },
		{ "ff 7f ffffff 010203", "unknown", NULL, 0xff, 0xffffff },
	};

	for (size_t i = 0; i < array_size(tunnels); i++) {
		struct bytes in = bytes_from_hex(tunnels[i].hex);
		struct mvpn_pmsi pmsi;
		struct ipaddr endpoint;
		uint8_t out[64];

		assert_true(mvpn_pmsi_decode(in.data, in.len, &pmsi));
		assert_int_equal(pmsi.flags, tunnels[i].flags);
		assert_int_equal(pmsi.label_field, tunnels[i].label_field);
		assert_string_equal(mvpn_tunnel_type_str(pmsi.type), tunnels[i].name);
		assert_int_equal(mvpn_pmsi_endpoint(&pmsi, &endpoint), !!tunnels[i].endpoint);
		if (tunnels[i].endpoint)
			assert_address(&endpoint, tunnels[i].endpoint);
		assert_hex_equal(out, mvpn_pmsi_encode(&pmsi, out), tunnels[i].hex);
		free(in.data);
	}
}

static void a_tunnel_identifier_must_suit_its_type(void **state)
{
	static const char *const malformed[] = {
		"",
		"00 06 0006",
		"00 06 000640",
		"00 06 000640 c000020700",
		"00 03 000000 c0000207",
		"00 03 000000 c0000207" PE6,
		"00 01 000000 c0000207 c0000207",
		"00 0d 000000" PE6,
	};

	for (size_t i = 0; i < array_size(malformed); i++) {
		struct bytes in = bytes_from_hex(malformed[i]);
		struct mvpn_pmsi pmsi;

		assert_false(mvpn_pmsi_decode(in.data, in.len, &pmsi));
		free(in.data);
	}
}

static void address_communities_take_either_family(void **state)
{
	static const char *const cases[][4] = {
		{ "192.0.2.1", "0102 c0000201 0003", "010b c0000201 0003", "192.0.2.1:3" },
		{ "2001:db8::1", "0002" PE6 "0003", "000b" PE6 "0003", "[2001:db8::1]:3" },
	};

	for (size_t i = 0; i < array_size(cases); i++) {
		struct ipaddr address = address_of(cases[i][0]), found;
		struct mvpn_community target = mvpn_address_target(&address, 3);
		struct mvpn_community import = mvpn_route_import(&address, 3);
		char text[MVPN_COMMUNITY_STRLEN];
		uint16_t number;

		assert_hex_equal(target.val, target.len, cases[i][1]);
		assert_hex_equal(import.val, import.len, cases[i][2]);
		assert_string_equal(mvpn_community_str(&import, text), cases[i][3]);
		assert_true(mvpn_is_route_target(&target));
		assert_false(mvpn_is_route_target(&import));
		assert_false(mvpn_as_route_import(&target, &found, &number));
		assert_false(mvpn_as_address_target(&import, &found, &number));
		assert_true(mvpn_as_address_target(&target, &found, &number));
		assert_true(mvpn_as_route_import(&import, &found, &number));
		assert_address(&found, cases[i][0]);
		assert_int_equal(number, 3);
	}
}

static void a_source_as_is_as_wide_as_it_must_be(void **state)
{
	struct mvpn_community narrow = mvpn_source_as(65535), wide = mvpn_source_as(65536);
	uint32_t as;

	assert_hex_equal(narrow.val, narrow.len, "0009 ffff 00000000");
	assert_hex_equal(wide.val, wide.len, "0209 00010000 0000");
	assert_true(mvpn_as_source_as(&narrow, &as));
	assert_int_equal(as, 65535);
	assert_true(mvpn_as_source_as(&wide, &as));
	assert_int_equal(as, 65536);
	wide.val[1] = 0xd1;
	assert_false(mvpn_as_source_as(&wide, &as));
}

static void route_targets_are_parsed_and_compared(void **state)
{
	/* 0x06 0x02 is EVPN's ES-Import target, which has no administrator. */
	const struct mvpn_community evpn = { MVPN_COMMUNITY_SIZE, { 0x06, 0x02 } };
	struct mvpn_community items[3];
	struct mvpn_communities first = { items, 2 }, last = { items + 2, 1 }, all = { items, 3 };
	struct ipaddr address;
	uint16_t number;

	assert_true(mvpn_route_target_parse("65000:1", &items[0]));
	assert_true(mvpn_route_target_parse("192.0.2.1:1", &items[1]));
	assert_false(mvpn_route_target_parse("red", &items[2]));
	assert_true(mvpn_route_target_parse("65536:1", &items[2]));
	assert_hex_equal(items[0].val, items[0].len, "0002 fde8 00000001");
	assert_hex_equal(items[2].val, items[2].len, "0202 00010000 0001");
	assert_false(mvpn_as_address_target(&items[0], &address, &number));
	assert_true(mvpn_as_address_target(&items[1], &address, &number));
	assert_false(mvpn_is_route_target(&evpn));
	assert_false(mvpn_communities_intersect(first, last));
	assert_true(mvpn_communities_intersect(all, last));
}

static bool decode_service(const char *hex, struct mvpn_service_sid *service, bool well_formed)
{
	struct bytes in = bytes_from_hex(hex);
	bool found = mvpn_service_sid_decode(in.data, in.len, service);

	assert_int_equal(mvpn_prefix_sid_well_formed(in.data, in.len), well_formed);
	free(in.data);
	return found;
}

static void a_service_sid_is_found_among_other_tlvs(void **state)
{
	uint8_t out[MVPN_SERVICE_SID_SIZE];
	struct mvpn_service_sid service;

	assert_true(decode_service(UNKNOWN_TLV "05 002c 00" UNKNOWN_TLV
					       "01 0023" SID_INFO UNKNOWN_TLV STRUCTURE
					       "05 0001 00",
				   &service, true));
	assert_string_equal(mvpn_sid_behavior_str(service.behavior), "End.DTMC46");
	assert_hex_equal(out, mvpn_service_sid_encode(&service, out), SERVICE);

	assert_true(decode_service("05 0019 00 01 0015" SID_INFO, &service, true));
	assert_int_equal(service.function_len, 0);
	assert_false(decode_service("06 0019 00 01 0015" SID_INFO, &service, true));
	assert_false(decode_service("05 0001 00" SERVICE, &service, true));
}

static void service_tlvs_must_nest(void **state)
{
	static const char *const malformed[] = {
		"05 0000",
		"05 0023 00 01 001e" SID_INFO STRUCTURE,
		"05 0022 00 01 001f" SID_INFO STRUCTURE,
		"05 0022 00 01 001e" SID_INFO "01 0007 20101000 0000",
		"05 0005 00 01 0001 00",
		SERVICE "06 0000",
		SERVICE "63",
	};
	struct mvpn_service_sid service;

	for (size_t i = 0; i < array_size(malformed); i++)
		assert_false(decode_service(malformed[i], &service, false));
}

static void transposed_bits_fill_the_label_from_its_left(void **state)
{
	static const struct {
		uint8_t node_len, function_len, offset, len;
		uint32_t label_field;
		const char *rest;
	} cases[] = {
		{ 16, 16, 48, 16, 0xe12300, "fc0000000001 0000 0000000000000000" },
		{ 8, 24, 44, 20, 0x1e1230, "fc0000000000 0000 0000000000000000" },
		{ 18, 6, 50, 6, 0x840000, "fc0000000001 c023 0000000000000000" },
	};

	for (size_t i = 0; i < array_size(cases); i++) {
		struct mvpn_service_sid service;
		struct in6_addr whole, merged;

		decode_service(SERVICE, &service, true);
		whole = service.sid;
		service.node_len = cases[i].node_len;
		service.function_len = cases[i].function_len;
		assert_int_equal(mvpn_service_sid_transpose(&service), cases[i].label_field);
		assert_int_equal(service.transposition_offset, cases[i].offset);
		assert_int_equal(service.transposition_len, cases[i].len);
		assert_hex_equal(service.sid.s6_addr, sizeof(service.sid), cases[i].rest);
		/* The last four bits of the field are not the label's. */
		assert_true(mvpn_service_sid_merge(&service, cases[i].label_field | 0xf, &merged));
		assert_memory_equal(&merged, &whole, sizeof(whole));
	}
}

static void an_impossible_structure_gives_no_sid(void **state)
{
	static const struct mvpn_service_sid impossible[] = {
		{ .block_len = 64, .node_len = 64, .function_len = 1 },
		{ .function_len = 24, .transposition_len = 21 },
		{ .block_len = 32, .function_len = 16, .transposition_len = 17 },
		{ .function_len = 16, .transposition_len = 16, .transposition_offset = 1 },
		{ .function_len = 16, .transposition_offset = 1 },
	};
	struct in6_addr sid;

	for (size_t i = 0; i < array_size(impossible); i++)
		assert_false(mvpn_service_sid_merge(&impossible[i], 0, &sid));
}

static void random_damage_stays_within_bounds(void **state)
{
	struct bytes tunnel = bytes_from_hex("00 06 000640" PE6), tlvs = bytes_from_hex(SERVICE);
	unsigned int seed = 9252, tunnels = 0, sids = 0;
	const int rounds = 50000;

	for (int round = 0; round < rounds; round++) {
		struct bytes a = bytes_mutated(tunnel, &seed), b = bytes_mutated(tlvs, &seed);
		struct mvpn_service_sid service;
		struct mvpn_pmsi pmsi;
		struct in6_addr sid;
		uint8_t out[64];

		if (mvpn_pmsi_decode(a.data, a.len, &pmsi)) {
			assert_int_equal(mvpn_pmsi_encode(&pmsi, out), a.len);
			assert_memory_equal(out, a.data, a.len);
			tunnels++;
		}
		sids += mvpn_service_sid_decode(b.data, b.len, &service) &&
			mvpn_service_sid_merge(&service, seed, &sid);
		free(a.data);
		free(b.data);
	}
	assert_in_range(tunnels, rounds / 10, rounds - rounds / 10);
	assert_in_range(sids, rounds / 10, rounds - rounds / 10);
	free(tunnel.data);
	free(tlvs.data);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(tunnels_keep_every_bit),
		cmocka_unit_test(a_tunnel_identifier_must_suit_its_type),
		cmocka_unit_test(address_communities_take_either_family),
		cmocka_unit_test(a_source_as_is_as_wide_as_it_must_be),
		cmocka_unit_test(route_targets_are_parsed_and_compared),
		cmocka_unit_test(a_service_sid_is_found_among_other_tlvs),
		cmocka_unit_test(service_tlvs_must_nest),
		cmocka_unit_test(transposed_bits_fill_the_label_from_its_left),
		cmocka_unit_test(an_impossible_structure_gives_no_sid),
		cmocka_unit_test(random_damage_stays_within_bounds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
