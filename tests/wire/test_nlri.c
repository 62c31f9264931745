// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/wire/support.h"

#include "lib-ext/wire/nlri.h"

#define RD	"0000fde800000001"
#define AS	"0000fde9"
#define PE4	"c0000201"
#define PE6	"20010db8000000000000000000000001"
#define SOURCE4 "20 0a010102"
#define GROUP4	"20 e8010101"
#define SOURCE6 "80 20010db8000a00000000000000000002"
#define GROUP6	"80 ff3e0000000000000000000000000001"

static const struct example {
	afi_t afi;
	const char *hex, *text;
} examples[] = {
	{ AFI_IP, "01 0c" RD PE4, "[1]:[65000:1]:[192.0.2.1]" },
	{ AFI_IP, "01 18" RD PE6, "[1]:[65000:1]:[2001:db8::1]" },
	{ AFI_IP6, "01 0c" RD PE4, "[1]:[65000:1]:[192.0.2.1]" },
	{ AFI_IP, "02 0c" RD AS, "[2]:[65000:1]:[65001]" },
	{ AFI_IP, "03 16" RD SOURCE4 GROUP4 PE4,
	  "[3]:[65000:1]:[10.1.1.2]:[232.1.1.1]:[192.0.2.1]" },
	{ AFI_IP, "03 12" RD "00" GROUP4 PE4, "[3]:[65000:1]:[*]:[232.1.1.1]:[192.0.2.1]" },
	{ AFI_IP, "03 12" RD SOURCE4 "00" PE4, "[3]:[65000:1]:[10.1.1.2]:[*]:[192.0.2.1]" },
	{ AFI_IP6, "03 1a" RD "00 00" PE6, "[3]:[65000:1]:[*]:[*]:[2001:db8::1]" },
	{ AFI_IP6, "03 0f" RD "00 0800" PE4, "[3]:[65000:1]:[*]:[*-bidir]:[192.0.2.1]" },
	{ AFI_IP, "04 1e 010c" RD PE4 PE6, "[4]:[[1]:[65000:1]:[192.0.2.1]]:[2001:db8::1]" },
	{ AFI_IP, "04 12 020c" RD AS PE4, "[4]:[[2]:[65000:1]:[65001]]:[192.0.2.1]" },
	/* The longest */
	{ AFI_IP6, "04 4c 033a" RD SOURCE6 GROUP6 PE6 PE6,
	  "[4]:[[3]:[65000:1]:[2001:db8:a::2]:[ff3e::1]:[2001:db8::1]]:[2001:db8::1]" },
	{ AFI_IP, "05 12" RD SOURCE4 GROUP4, "[5]:[65000:1]:[10.1.1.2]:[232.1.1.1]" },
	{ AFI_IP, "06 16" RD "00000000 2000000000" GROUP4,
	  "[6]:[65000:1]:[0]:[0.0.0.0]:[232.1.1.1]" },
	{ AFI_IP6, "07 2e" RD AS SOURCE6 GROUP6,
	  "[7]:[65000:1]:[65001]:[2001:db8:a::2]:[ff3e::1]" },
};

static enum mvpn_nlri_result decode_whole(afi_t afi, const char *hex, struct mvpn_nlri *nlri)
{
	struct bytes in = bytes_from_hex(hex);
	size_t used = 0;
	enum mvpn_nlri_result result = mvpn_nlri_decode(afi, in.data, in.len, nlri, &used);

	assert_int_equal(used, in.len);
	free(in.data);
	return result;
}

static void every_form_survives_a_round_trip(void **state)
{
	for (size_t i = 0; i < array_size(examples); i++) {
		uint8_t out[MVPN_NLRI_MAX];
		char text[MVPN_NLRI_STRLEN];
		struct mvpn_nlri nlri;

		assert_int_equal(decode_whole(examples[i].afi, examples[i].hex, &nlri),
				 MVPN_NLRI_OK);
		assert_string_equal(mvpn_nlri_str(&nlri, text), examples[i].text);
		assert_hex_equal(out, mvpn_nlri_encode(&nlri, out), examples[i].hex);
	}
}

static void a_decoded_route_equals_one_that_was_filled_in(void **state)
{
	struct mvpn_nlri decoded, built;

	memset(&built, 0, sizeof(built));
	built.type = MVPN_ROUTE_LEAF;
	built.key_type = MVPN_ROUTE_SPMSI;
	built.afi = AFI_IP;
	assert_true(mvpn_rd_parse("65000:1", &built.rd));
	built.group = address_of("232.1.1.1");
	built.originator = address_of("192.0.2.1");
	built.leaf = address_of("2001:db8::1");
	decode_whole(AFI_IP, "04 24 0312" RD "00" GROUP4 PE4 PE6, &decoded);
	assert_memory_equal(&decoded, &built, sizeof(built));
}

static void a_shared_join_may_count_its_lengths_in_octets(void **state)
{
	uint8_t out[MVPN_NLRI_MAX];
	struct mvpn_nlri nlri;

	assert_int_equal(decode_whole(AFI_IP, "06 16" RD AS "04 0a010102 04 e8010101", &nlri),
			 MVPN_NLRI_OK);
	assert_hex_equal(out, mvpn_nlri_encode(&nlri, out), "06 16" RD AS SOURCE4 GROUP4);
	assert_int_equal(decode_whole(AFI_IP6, "06 2e" RD AS "10" PE6 "10" PE6, &nlri),
			 MVPN_NLRI_OK);
	assert_hex_equal(out, mvpn_nlri_encode(&nlri, out), "06 2e" RD AS "80" PE6 "80" PE6);
}

static void a_malformed_route_is_skipped_by_its_length(void **state)
{
	static const char *const malformed[] = {
		"01 00",
		"01 08" RD,			     /* no originator */
		"01 0d" RD PE4 "00",		     /* an originator of 5 octets */
		"02 0d" RD AS "00",		     /* an octet too many */
		"03 16" RD "18 0a010102" GROUP4 PE4, /* a source of 24 bits */
		"03 0f" RD "00 0801" PE4,	     /* not the wildcard for bidirectional groups */
		"03 0f" RD "0800 00" PE4,	     /* that wildcard as the source */
		"03 2e" RD SOURCE6 GROUP6 PE4,	     /* IPv6 customers under AFI 1 */
		"04 00",
		"04 0e 020c" RD AS,	/* no originator */
		"04 12 0220" RD AS PE4, /* a key longer than the route */
		"04 0e 0208" RD PE4,	/* a malformed key */
		"05 0e" RD "00" GROUP4, /* wildcards belong to S-PMSI routes */
		"07 12" RD AS SOURCE4 "00",
		"07 16" RD AS "04 0a010102 04 e8010101",
	};
	struct mvpn_nlri nlri;

	for (size_t i = 0; i < array_size(malformed); i++)
		assert_int_equal(decode_whole(AFI_IP, malformed[i], &nlri), MVPN_NLRI_MALFORMED);
}

static void an_unknown_route_is_skipped_by_its_length(void **state)
{
	static const char *const unknown[] = {
		"00 00",
		"08 02 0102",
		"47 08" RD,
		"04 0e 4308" RD PE4,
		"04 0c ffffffffffffffff" PE4,
	};
	struct mvpn_nlri nlri;

	for (size_t i = 0; i < array_size(unknown); i++)
		assert_int_equal(decode_whole(AFI_IP, unknown[i], &nlri), MVPN_NLRI_UNKNOWN);
}

static void a_route_that_is_cut_short_loses_the_framing(void **state)
{
	for (size_t i = 0; i < array_size(examples); i++) {
		struct bytes whole = bytes_from_hex(examples[i].hex);

		for (size_t len = 0; len < whole.len; len++) {
			struct bytes part = bytes_copy(whole.data, len);
			struct mvpn_nlri nlri;
			size_t used;

			assert_int_equal(mvpn_nlri_decode(examples[i].afi, part.data, len, &nlri,
							  &used),
					 MVPN_NLRI_TRUNCATED);
			free(part.data);
		}
		free(whole.data);
	}
}

static enum mvpn_nlri_result check_any_input(afi_t afi, struct bytes in)
{
	struct mvpn_nlri nlri, again;
	uint8_t out[MVPN_NLRI_MAX];
	size_t used;
	enum mvpn_nlri_result result = mvpn_nlri_decode(afi, in.data, in.len, &nlri, &used);

	if (result != MVPN_NLRI_TRUNCATED)
		assert_int_equal(used, 2 + in.data[1]);
	if (result != MVPN_NLRI_OK)
		return result;
	assert_int_equal(mvpn_nlri_encode(&nlri, out), used);
	if (nlri.type != MVPN_ROUTE_SHARED_JOIN)
		assert_memory_equal(out, in.data, used);
	assert_int_equal(mvpn_nlri_decode(afi, out, used, &again, &used), MVPN_NLRI_OK);
	assert_memory_equal(&again, &nlri, sizeof(nlri));
	return result;
}

static void random_damage_is_refused_or_encodes_back(void **state)
{
	unsigned int seed = 6514, results[MVPN_NLRI_TRUNCATED + 1] = {};

	for (size_t i = 0; i < array_size(examples); i++) {
		struct bytes original = bytes_from_hex(examples[i].hex);

		for (int round = 0; round < 10000; round++) {
			struct bytes in = bytes_mutated(original, &seed);

			results[check_any_input(examples[i].afi, in)]++;
			free(in.data);
		}
		free(original.data);
	}
	for (size_t i = 0; i < array_size(results); i++)
		assert_true(results[i] > 1000);
}

static void route_distinguishers_are_read_and_written(void **state)
{
	static const char *const good[][3] = {
		{ "0:0", "0000 0000 00000000", "0:0" },
		{ "65535:4294967295", "0000 ffff ffffffff", "65535:4294967295" },
		{ "255.255.255.255:65535", "0001 ffffffff ffff", "255.255.255.255:65535" },
		{ "65536:7", "0002 00010000 0007", "65536:7" },
		{ "1.2:7", "0002 00010002 0007", "65538:7" },
	};
	static const char *const bad[] = {
		"",
		":",
		"1",
		"1:",
		":1",
		"1:-1",
		"1: 1",
		"1:1x",
		"1x:1",
		"1.:1",
		"1.2.3:1",
		"65536:65536",
		"1.2.3.4:65536",
		"1:4294967296",
		"4294967296:1",
		"::1:1",
		"1:99999999999999999999999",
	};
	struct mvpn_rd rd = { { 0x00, 0x07, 1, 2, 3, 4, 5, 6 } };
	char text[MVPN_RD_STRLEN];

	assert_string_equal(mvpn_rd_str(&rd, text), "0x0007010203040506");
	for (size_t i = 0; i < array_size(good); i++) {
		assert_true(mvpn_rd_parse(good[i][0], &rd));
		assert_hex_equal(rd.val, sizeof(rd.val), good[i][1]);
		assert_string_equal(mvpn_rd_str(&rd, text), good[i][2]);
	}
	for (size_t i = 0; i < array_size(bad); i++)
		assert_false(mvpn_rd_parse(bad[i], &rd));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_form_survives_a_round_trip),
		cmocka_unit_test(a_decoded_route_equals_one_that_was_filled_in),
		cmocka_unit_test(a_shared_join_may_count_its_lengths_in_octets),
		cmocka_unit_test(a_malformed_route_is_skipped_by_its_length),
		cmocka_unit_test(an_unknown_route_is_skipped_by_its_length),
		cmocka_unit_test(a_route_that_is_cut_short_loses_the_framing),
		cmocka_unit_test(random_damage_is_refused_or_encodes_back),
		cmocka_unit_test(route_distinguishers_are_read_and_written),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
