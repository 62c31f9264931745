// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/wire/support.h"

#include "lib-ext/wire/evpn.h"

#define RD	"0001c00002010007"
#define ESI	"00112233445566778899"
#define TAG	"00000005"
#define PE4	"20 c0000201"
#define PE6	"80 20010db8000000000000000000000001"
#define SOURCE4 "20 0a010102"
#define GROUP4	"20 e8010101"
#define SOURCE6 "80 20010db8000a00000000000000000002"
#define GROUP6	"80 ff3e0000000000000000000000000001"

#define ESI_TEXT "[00:11:22:33:44:55:66:77:88:99]"
#define PE4_TEXT "[32]:[192.0.2.1]"
#define PE6_TEXT "[128]:[2001:db8::1]"

static const struct example {
	const char *hex, *text;
	struct mvpn_evpn_fields fields;
} examples[] = {
	{ "01 19" RD ESI TAG "abcdef", "[1]:" ESI_TEXT ":[5]", { .label_field = 0xabcdef } },
	{ "03 11" RD TAG PE4, "[3]:[5]:" PE4_TEXT, {} },
	{ "03 1d" RD TAG PE6, "[3]:[5]:" PE6_TEXT, {} },
	{ "04 23" RD ESI PE6, "[4]:" ESI_TEXT ":" PE6_TEXT, {} },
	{ "06 1c" RD TAG SOURCE4 GROUP4 PE4 "04",
	  "[6]:[5]:[32]:[10.1.1.2]:[32]:[232.1.1.1]:" PE4_TEXT,
	  { .flags = MVPN_SMET_V3 } },
	{ "06 14" RD TAG "00 00" PE4 "00", "[6]:[5]:[0]:[*]:[0]:[*]:" PE4_TEXT, {} },
	{ "07 22" RD ESI TAG "00" GROUP4 PE4 "0c",
	  "[7]:" ESI_TEXT ":[5]:[0]:[*]:[32]:[232.1.1.1]:" PE4_TEXT,
	  { .flags = MVPN_SMET_V3 | MVPN_SMET_EXCLUDE } },
	{ "08 27" RD ESI TAG "00" GROUP4 PE4 "00000000 14 02",
	  "[8]:" ESI_TEXT ":[5]:[0]:[*]:[32]:[232.1.1.1]:" PE4_TEXT,
	  { .flags = MVPN_SMET_V2, .max_response = 20 } },
	{ "08 27" RD ESI TAG "00" GROUP4 PE4 "fedcba98 14 02",
	  "[8]:" ESI_TEXT ":[5]:[0]:[*]:[32]:[232.1.1.1]:" PE4_TEXT,
	  { .reserved = 0xfedcba98, .flags = MVPN_SMET_V2, .max_response = 20 } },
	{ "09 14" RD TAG "0009fde900000000", "[9]:[5]:[AS 65001]", {} },
	{ "0a 17" RD TAG SOURCE4 "00" PE4, "[10]:[5]:[32]:[10.1.1.2]:[0]:[*]:" PE4_TEXT, {} },
	{ "0b 18 0311" RD TAG PE4 PE4, "[11]:[[3]:[5]:" PE4_TEXT "]:" PE4_TEXT, {} },
	/* The longest */
	{ "0b 52 0a3f" RD TAG SOURCE6 GROUP6 PE6 PE6,
	  "[11]:[[10]:[5]:[128]:[2001:db8:a::2]:[128]:[ff3e::1]:" PE6_TEXT "]:" PE6_TEXT,
	  {} },
};

static enum mvpn_nlri_result decode_whole(const char *hex, struct mvpn_evpn_route *route)
{
	struct bytes in = bytes_from_hex(hex);
	size_t used = 0;
	enum mvpn_nlri_result result = mvpn_evpn_decode(in.data, in.len, route, &used);

	assert_int_equal(used, in.len);
	free(in.data);
	return result;
}

static void every_form_survives_a_round_trip(void **state)
{
	uint8_t out[MVPN_EVPN_NLRI_MAX];
	struct mvpn_evpn_route route;
	char text[MVPN_NLRI_STRLEN];

	for (size_t i = 0; i < array_size(examples); i++) {
		assert_int_equal(decode_whole(examples[i].hex, &route), MVPN_NLRI_OK);
		assert_true(route.complete);
		assert_memory_equal(&route.fields, &examples[i].fields, sizeof(route.fields));
		assert_string_equal(mvpn_evpn_str(&route.nlri, false, text), examples[i].text);
		assert_hex_equal(out, mvpn_evpn_encode(&route.nlri, &route.fields, out),
				 examples[i].hex);
	}
}

static void assert_same_key(const char *one, const char *other, bool complete)
{
	struct mvpn_evpn_route a, b;

	assert_int_equal(decode_whole(one, &a), MVPN_NLRI_OK);
	assert_int_equal(decode_whole(other, &b), MVPN_NLRI_OK);
	assert_memory_equal(&a.nlri, &b.nlri, sizeof(a.nlri));
	assert_int_equal(b.complete, complete);
}

static void the_key_ends_at_the_originator(void **state)
{
	const char *leave = "08 27" RD ESI TAG "00" GROUP4 PE4 "00000000 14 02";

	assert_same_key(leave, "08 27" RD ESI TAG "00" GROUP4 PE4 "ffffffff 01 0c", true);
	assert_same_key(leave, "08 26" RD ESI TAG "00" GROUP4 PE4 "00000000 14", false);
}

static void the_routes_of_rfc_9572_may_count_the_originator_in_octets(void **state)
{
	assert_same_key("0b 1a 0a13" RD TAG "00 00" PE4 PE4,
			"0b 1a 0a13" RD TAG "00 00 04c0000201 04c0000201", true);
}

static void a_route_without_a_key_is_skipped_by_its_length(void **state)
{
	static const char *const malformed[] = {
		"06 00",
		"03 0d" RD TAG "00",
		"06 14" RD TAG "00 00 04c0000201 00",
		"06 18" RD TAG SOURCE4 "00" PE4 "04",
		"06 28" RD TAG SOURCE4 GROUP6 PE4 "04",
		"0b 13 0311" RD TAG PE4,
	};
	struct mvpn_evpn_route route;

	for (size_t i = 0; i < array_size(malformed); i++)
		assert_int_equal(decode_whole(malformed[i], &route), MVPN_NLRI_MALFORMED);
	assert_int_equal(decode_whole("0c 01 00", &route), MVPN_NLRI_UNKNOWN);
	assert_int_equal(decode_whole("0b 07 0600" PE4, &route), MVPN_NLRI_UNKNOWN);
}

static void random_damage_is_refused_or_encodes_back(void **state)
{
	unsigned int seed = 9251, accepted = 0;

	for (size_t i = 0; i < 1000 * array_size(examples); i++) {
		struct bytes original = bytes_from_hex(examples[i % array_size(examples)].hex);
		struct bytes in = bytes_mutated(original, &seed);
		struct mvpn_evpn_route route, again;
		uint8_t out[MVPN_EVPN_NLRI_MAX];
		size_t len;

		if (mvpn_evpn_decode(in.data, in.len, &route, &len) == MVPN_NLRI_OK) {
			len = mvpn_evpn_encode(&route.nlri, &route.fields, out);
			assert_int_equal(mvpn_evpn_decode(out, len, &again, &len), MVPN_NLRI_OK);
			assert_memory_equal(&route.nlri, &again.nlri, sizeof(route.nlri));
			accepted++;
		}
		free(original.data);
		free(in.data);
	}
	assert_true(accepted > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_form_survives_a_round_trip),
		cmocka_unit_test(the_key_ends_at_the_originator),
		cmocka_unit_test(the_routes_of_rfc_9572_may_count_the_originator_in_octets),
		cmocka_unit_test(a_route_without_a_key_is_skipped_by_its_length),
		cmocka_unit_test(random_damage_is_refused_or_encodes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
