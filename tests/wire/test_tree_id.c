// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/wire/support.h"

#include "lib-ext/wire/tree_id.h"

#define ROOT4 "c0000202"
#define ROOT6 "20010db8000000000000000000000002"

static const struct {
	uint8_t type;
	const char *hex, *root, *name;
} trees[] = {
	{ 0x0c, "00000107" ROOT4, "192.0.2.2", "263" },
	{ 0x0d, "ffffffff" ROOT6, "2001:db8::2", "4294967295" },
	{ 0x02, "06 0001 04" ROOT4 "0007 01 0004 00000107", "192.0.2.2", "mldp:263" },
	{ 0x02, "06 0002 10" ROOT6 "0007 01 0004 00000000", "2001:db8::2", "mldp:0" },
	{ 0x01, "00000107 0000 0000" ROOT4, "192.0.2.2", "rsvp-te:263:0" },
	{ 0x01, "00000107 0000 0009" ROOT4, "192.0.2.2", "rsvp-te:263:9" },
	{ 0x01, "ffffffff 0000 ffff" ROOT6, "2001:db8::2", "rsvp-te:4294967295:65535" },
};

static const char *decode(uint8_t type, struct bytes in, struct ipaddr *root, mvpn_tree_id *id)
{
	struct mvpn_pmsi pmsi = { .type = type, .id_len = in.len, .id = in.data };

	return mvpn_tree_id_decode(&pmsi, root, id);
}

static void identifiers_and_names_go_both_ways(void **state)
{
	for (size_t i = 0; i < array_size(trees); i++) {
		struct bytes in = bytes_from_hex(trees[i].hex);
		struct ipaddr root, expected = address_of(trees[i].root);
		uint8_t out[MVPN_TREE_IDENTIFIER_MAX];
		mvpn_tree_id id, parsed;

		assert_null(decode(trees[i].type, in, &root, &id));
		assert_memory_equal(&root, &expected, sizeof(root));
		assert_string_equal(mvpn_tree_id_name(id).text, trees[i].name);
		assert_true(mvpn_tree_id_parse(trees[i].name, &parsed));
		assert_int_equal(parsed, id);
		assert_hex_equal(out, mvpn_tree_id_encode(&root, id, out), trees[i].hex);
		free(in.data);
	}
}

static void an_identifier_without_an_id_gives_its_reason(void **state)
{
	static const struct {
		uint8_t type;
		const char *hex, *reason;
	} others[] = {
		{ 0x02, "", "not an mLDP P2MP FEC" },
		{ 0x02, "07 0001 04" ROOT4 "0007 01 0004 00000007", "not an mLDP P2MP FEC" },
		{ 0x02, "06 0002 04" ROOT4 "0007 01 0004 00000007", "not an mLDP P2MP FEC" },
		{ 0x02, "06 0002 00 0007 01 0004 00000007", "not an mLDP P2MP FEC" },
		{ 0x02, "06 0001 04" ROOT4 "0008 01 0004 00000007", "not an mLDP P2MP FEC" },
		{ 0x02, "06 0001 04" ROOT4 "0007 01 0004 00000007 00", "not an mLDP P2MP FEC" },
		{ 0x02, "06 0001 04" ROOT4 "0000", "generic LSP identifier" },
		{ 0x02, "06 0001 04" ROOT4 "0007 02 0004 00000007", "generic LSP identifier" },
		{ 0x02, "06 0001 04" ROOT4 "000e 01 0004 00000007 01 0004 00000008",
		  "generic LSP identifier" },
		{ 0x01, "00000007 0001 0000" ROOT4, "not an RSVP-TE P2MP session" },
		{ 0x01, "00000007 0000 0000", "not an RSVP-TE P2MP session" },
		{ 0x01, "00000007 0000 0001 00000000", "no Extended Tunnel ID" },
		{ 0x0c, "00000007", "not a tree ID and an address" },
		{ 0x07, "07 0001 04" ROOT4 "0007 01 0004 00000007", "not an SR tree" },
	};

	for (size_t i = 0; i < array_size(others); i++) {
		struct bytes in = bytes_from_hex(others[i].hex);
		struct ipaddr root = {};
		mvpn_tree_id id = 0;
		const char *problem = decode(others[i].type, in, &root, &id);

		assert_non_null(strstr(problem ?: "", others[i].reason));
		assert_true(IS_IPADDR_NONE(&root) && !id);
		free(in.data);
	}
}

/* If it encodes to what it was decoded from, no other identifier has the same root and ID. */
static void no_two_identifiers_have_one_id(void **state)
{
	unsigned int seed = 1, accepted = 0;

	for (size_t round = 0; round < 20000; round++) {
		size_t i = round % array_size(trees);
		struct bytes original = bytes_from_hex(trees[i].hex);
		struct bytes in = bytes_mutated(original, &seed);
		uint8_t out[MVPN_TREE_IDENTIFIER_MAX];
		struct ipaddr root;
		mvpn_tree_id id;

		if (!decode(trees[i].type, in, &root, &id)) {
			assert_int_equal(mvpn_tree_id_encode(&root, id, out), in.len);
			assert_memory_equal(out, in.data, in.len);
			accepted++;
		}
		free(original.data);
		free(in.data);
	}
	assert_in_range(accepted, 1000, 19000);
}

static void a_name_has_one_spelling(void **state)
{
	static const char *const wrong[] = {
		"",	     "-1",	   "4294967296",      "mldp",
		"mldp:",     "mldp:07",	   "mldp:7:0",	      "mldp:4294967296",
		"rsvp-te:7", "rsvp-te:7:", "rsvp-te:7:65536", "rsvp-te:7-1",
		"sr:7",
	};
	mvpn_tree_id id;

	for (size_t i = 0; i < array_size(wrong); i++)
		assert_false(mvpn_tree_id_parse(wrong[i], &id));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(identifiers_and_names_go_both_ways),
		cmocka_unit_test(an_identifier_without_an_id_gives_its_reason),
		cmocka_unit_test(no_two_identifiers_have_one_id),
		cmocka_unit_test(a_name_has_one_spelling),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
