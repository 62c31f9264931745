// SPDX-License-Identifier: GPL-2.0-or-later
/* General queries and the election: RFC 9776 sections 6.6, 7.3.1 and 8. */
#include "tests/edge/link.h"

#define OTHER_QUERIER_PRESENT 255000

static void query_from(uint8_t last)
{
	hear_query((struct mvpn_gm_message){ .sender = on_link(last) }, "");
}

static void test_start_up_queries(void **unused)
{
	wait_ms(100);
	expect("Q");
	assert_int_equal(last_query.max_response, 10000);
	assert_int_equal(last_query.interval, 125);
	assert_int_equal(last_query.robustness, 2);
	wait_ms(QUERY_INTERVAL / 4 - 1);
	expect("");
	wait_ms(1);
	expect("Q");
	wait_ms(QUERY_INTERVAL - 1);
	expect("");
	wait_ms(1);
	expect("Q");
}

static void test_start_up_asks_once_even_if_beaten(void **unused)
{
	query_from(LOWER);
	query_from(LOWER);
	wait_ms(QUERY_INTERVAL);
	expect("Q");
	assert_false(router.is_querier);
}

static void test_lower_address_wins_until_silent(void **unused)
{
	query_from(HIGHER);
	query_from(OURS);
	assert_true(router.is_querier);
	query_from(LOWER);
	query_from(HIGHER);
	wait_ms(OTHER_QUERIER_PRESENT - 1);
	expect("");
	assert_false(router.is_querier);
	wait_ms(1 + QUERY_INTERVAL);
	expect("Q Q");
}

static void test_querier_timers_are_adopted_and_given_up(void **unused)
{
	hear_query((struct mvpn_gm_message){ .sender = on_link(LOWER),
					     .robustness = 3,
					     .interval = 10,
					     .max_response = 2000 },
		   "");
	report(MVPN_GM_ALLOW, "a");
	expect_state("a=34");
	wait_ms(30999);
	expect("+a");
	wait_ms(1);
	expect("Q");
	assert_int_equal(last_query.interval, 125);
	assert_int_equal(last_query.robustness, 2);
}

static void test_loser_timers_are_not_adopted(void **unused)
{
	hear_query((struct mvpn_gm_message){ .sender = on_link(HIGHER), .interval = 1 }, "");
	report(MVPN_GM_ALLOW, "a");
	expect_state("a=270");
}

static void test_non_querier_follows_specific_queries(void **unused)
{
	struct mvpn_gm_message query = {
		.sender = on_link(LOWER), .group = group, .max_response = 3000, .suppress = true
	};

	query_from(LOWER);
	report(MVPN_GM_TO_EX, "");
	report(MVPN_GM_ALLOW, "ab");
	report(MVPN_GM_TO_IN, "");
	hear_query(query, "");
	hear_query(query, "a");
	expect_state("*=270 a=270 b=270");

	query.suppress = false;
	hear_query(query, "ac");
	expect_state("*=270 a=6 b=270");
	wait_ms(1000);
	hear_query(query, "a");
	hear_query(query, "");
	expect_state("*=6 a=5 b=269");
	wait_ms(6000);
	expect("+* +a +b -a -*");
}

static void test_specific_query_elects_only_in_mld(void **unused)
{
	hear_query((struct mvpn_gm_message){ .sender = on_link(LOWER), .group = group }, "");
	assert_int_equal(router.is_querier, family == IPADDR_V4);
}

/* For IGMP a switch's 0.0.0.0; for MLD a lower prefix with a higher interface id. */
static void test_address_that_only_looks_lower(void **unused)
{
	our_address = either("192.0.2.10", "fe80:0:0:1::a");
	hear_query((struct mvpn_gm_message){ .sender = either("0.0.0.0", "fe80::b") }, "");
	assert_int_equal(router.counters.queries, 1);
	assert_true(router.is_querier);
}

static void test_new_address_takes_over(void **unused)
{
	our_address = either("0.0.0.0", "fe80::ffff");
	query_from(HIGHER);
	assert_false(router.is_querier);
	our_address = on_link(OURS);
	query_from(HIGHER);
	expect("Q");
	assert_true(router.is_querier);
}

static void test_older_querier_is_noted_and_obeyed(void **unused)
{
	hear_query((struct mvpn_gm_message){ .sender = on_link(LOWER), .version = MVPN_GM_V2 }, "");
	wait_ms(OTHER_QUERIER_PRESENT - 1);
	expect("version");
	wait_ms(1);
	expect("Q");
}

static void test_only_changed_timers_cause_a_query(void **unused)
{
	mvpn_gm_configure(&router, &config, now);
	wait_ms(0);
	expect("");
	config.timers.query_interval = 20000;
	mvpn_gm_configure(&router, &config, now);
	wait_ms(20000);
	expect("Q Q");
	assert_int_equal(last_query.interval, 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		FRESH_TEST(test_start_up_queries),
		FRESH_TEST(test_start_up_asks_once_even_if_beaten),
		LINK_TEST(test_lower_address_wins_until_silent),
		LINK_TEST(test_querier_timers_are_adopted_and_given_up),
		LINK_TEST(test_loser_timers_are_not_adopted),
		LINK_TEST(test_non_querier_follows_specific_queries),
		LINK_TEST(test_specific_query_elects_only_in_mld),
		LINK_TEST(test_address_that_only_looks_lower),
		LINK_TEST(test_new_address_takes_over),
		LINK_TEST(test_older_querier_is_noted_and_obeyed),
		LINK_TEST(test_only_changed_timers_cause_a_query),
	};

	return run_for_both_families(tests, array_size(tests));
}
