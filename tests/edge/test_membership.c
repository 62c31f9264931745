// SPDX-License-Identifier: GPL-2.0-or-later
/* Reports and their timers: RFC 9776 sections 6.3 to 6.6 and 7.3.2, and the same in RFC 9777. */
#include "tests/edge/link.h"

struct row {
	uint8_t type;
	const char *sources, *state, *events;
};

/* INCLUDE ({a,b}), ten seconds ago */
static void include_mode(void)
{
	report(MVPN_GM_ALLOW, "ab");
	wait_ms(10000);
	expect_state("a=260 b=260");
}

/* EXCLUDE ({a,b,c,d}, {e,f}), ten seconds ago; a host asked for a and b by name. */
static void exclude_mode(void)
{
	report(MVPN_GM_IS_EX, "ef");
	report(MVPN_GM_IS_EX, "cdef");
	report(MVPN_GM_ALLOW, "ab");
	wait_ms(10000);
	expect_state("*=260 a=260 b=260 c?260 d?260 e! f!");
}

static void check_table(void (*prepare)(void), const struct row *rows, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		link_teardown(NULL);
		link_setup(NULL);
		prepare();
		events();
		report(rows[i].type, rows[i].sources);
		expect_state(rows[i].state);
		expect(rows[i].events);
	}
}

static void test_table_without_state(void **unused)
{
	report(MVPN_GM_BLOCK, "a");
	report(MVPN_GM_TO_IN, "");
	report(MVPN_GM_IS_IN, "");
	expect("");
	assert_int_equal(mvpn_gm_entries_count(&router.table.entries), 0);
}

/* In this table and the next, "a" outlives an exclusion that omits it; report.c says why. */
static void test_table_in_include_mode(void **unused)
{
	static const struct row rows[] = {
		{ MVPN_GM_IS_IN, "bc", "a=260 b=270 c=270", "+c" },
		{ MVPN_GM_ALLOW, "bc", "a=260 b=270 c=270", "+c" },
		{ MVPN_GM_TO_IN, "bc", "a=2 b=270 c=270", "+c Q(a)" },
		{ MVPN_GM_BLOCK, "bc", "a=260 b=2", "Q(b)" },
		{ MVPN_GM_IS_EX, "bc", "*=270 a=260 b=260 c!", "+*" },
		{ MVPN_GM_TO_EX, "bc", "*=270 a=260 b=2 c!", "+* Q(b)" },
	};

	check_table(include_mode, rows, array_size(rows));
}

static void test_table_in_exclude_mode(void **unused)
{
	static const struct row rows[] = {
		{ MVPN_GM_IS_IN, "bceg", "*=260 a=260 b=270 c=270 d?260 e=270 f! g=270",
		  "+c +e +g" },
		{ MVPN_GM_ALLOW, "bceg", "*=260 a=260 b=270 c=270 d?260 e=270 f! g=270",
		  "+c +e +g" },
		{ MVPN_GM_TO_IN, "bceg", "*=2 a=2 b=270 c=270 d?2 e=270 f! g=270",
		  "+c +e +g Q() Q(ad)" },
		{ MVPN_GM_BLOCK, "bceg", "*=260 a=260 b=2 c?2 d?260 e! f! g?2", "Q(bcg)" },
		{ MVPN_GM_IS_EX, "bceg", "*=270 a=260 b=260 c?260 e! g?270", "" },
		{ MVPN_GM_TO_EX, "bceg", "*=270 a=260 b=2 c?2 e! g?2", "Q(bcg)" },
	};

	check_table(exclude_mode, rows, array_size(rows));
}

static void test_silent_host_times_out(void **unused)
{
	report(MVPN_GM_ALLOW, "a");
	report(MVPN_GM_IS_IN, "a");
	expect("+a");
	wait_ms(GMI - 1);
	expect("Q Q");
	wait_ms(1);
	expect("-a");
}

static void test_leave_is_queried_twice_then_ends(void **unused)
{
	report(MVPN_GM_TO_EX, "");
	report(MVPN_GM_TO_IN, "");
	expect("+* Q()");
	assert_int_equal(last_query.max_response, 1000);
	wait_ms(500);
	report(MVPN_GM_TO_IN, ""); /* the host's repetition prolongs nothing */
	wait_ms(LMQT - 501);
	expect("Q()");
	wait_ms(1);
	expect("-*");
}

static void test_answer_sets_the_s_flag(void **unused)
{
	report(MVPN_GM_TO_EX, "");
	report(MVPN_GM_ALLOW, "ab");
	report(MVPN_GM_TO_IN, "");
	expect("+* +a +b Q() Q(ab)");
	report(MVPN_GM_IS_EX, "");
	report(MVPN_GM_IS_IN, "b");
	wait_ms(LMQT);
	expect("Q()s Q(a) Q(b)s -a");
	expect_state("*=268 a! b=268");
}

static void test_late_run_still_gives_hosts_their_time(void **unused)
{
	report(MVPN_GM_ALLOW, "a");
	report(MVPN_GM_BLOCK, "a");
	now += 5000;
	wait_ms(999);
	expect("+a Q(a) Q(a)");
	wait_ms(1);
	expect("-a");
}

static void test_new_state_comes_before_the_old_ends(void **unused)
{
	report(MVPN_GM_TO_EX, "x");
	report(MVPN_GM_TO_IN, "a");
	wait_ms(LMQT);
	expect("+* +a Q() Q() -*");
	expect_state("a=268");
	report(MVPN_GM_TO_EX, "a");
	wait_ms(LMQT);
	expect("+* Q(a) Q(a) -a");
}

static void test_mixed_hosts_cause_no_churn(void **unused)
{
	for (int round = 0; round < 4; round++) {
		report(MVPN_GM_IS_IN, "a");
		report(MVPN_GM_IS_EX, "x");
		wait_ms(QUERY_INTERVAL);
	}
	expect("+a +* Q Q Q Q");
}

static void test_excluded_source_is_never_joined(void **unused)
{
	report(MVPN_GM_IS_EX, "");
	report(MVPN_GM_IS_EX, "x");
	wait_ms(GMI);
	expect("+* Q Q -*");
	assert_int_equal(mvpn_gm_entries_count(&router.table.entries), 0);
}

static void test_older_host_disables_source_changes(void **unused)
{
	old_report(MVPN_GM_V2);
	report(MVPN_GM_BLOCK, "a");
	report(MVPN_GM_TO_EX, "b");
	expect("+*");
	expect_state("*=270");

	wait_ms(259999);
	report(MVPN_GM_TO_EX, "b");
	expect_state("*=270");
	wait_ms(1);
	report(MVPN_GM_TO_EX, "b");
	expect_state("*=270 b?2");
}

static void test_older_leave(void **unused)
{
	old_report(MVPN_GM_V2);
	old_leave();
	wait_ms(LMQT);
	expect("+* Q() Q() -*");
	assert_int_equal(last_query.version, MVPN_GM_V3);
	assert_int_equal(router.counters.leaves, 1);
}

/* An MLD host is never as old as IGMPv1, so there the leave counts. */
static void test_oldest_host_disables_leaves(void **unused)
{
	old_report(MVPN_GM_V1);
	old_leave();
	report(MVPN_GM_TO_IN, "");
	wait_ms(LMQT);
	expect(family == IPADDR_V4 ? "+*" : "+* Q() Q() -*");
}

static void test_older_port(void **unused)
{
	config.version = MVPN_GM_V2;
	mvpn_gm_configure(&router, &config, now);
	report(MVPN_GM_ALLOW, "a");
	expect("version Q");
	assert_int_equal(last_query.version, MVPN_GM_V2);

	old_report(MVPN_GM_V2);
	old_leave();
	old_report(MVPN_GM_V2);
	wait_ms(LMQT);
	expect("+* Q()");
	expect_state("*=268");
}

static void test_ssm_group_takes_no_any_source_report(void **unused)
{
	struct ipaddr host = on_link(HOST);

	group = either("232.1.1.1", "ff3e::8000:1");
	report(MVPN_GM_ALLOW, "a");
	report(MVPN_GM_TO_EX, "");
	report(MVPN_GM_IS_EX, "a");
	old_report(MVPN_GM_V2);
	old_leave();
	expect("+a ssm ssm ssm");
	expect_state("a=270");
	assert_int_equal(router.counters.notices[MVPN_GM_SSM_ANY_SOURCE].count, 3);
	assert_true(!ipaddr_cmp(&router.counters.notices[MVPN_GM_SSM_ANY_SOURCE].sender, &host));
	report(MVPN_GM_BLOCK, "a");
	expect("Q(a)");

	group = either("233.1.1.1", "ff3e:30:2001:db8::1"); /* based on a prefix, and not SSM */
	report(MVPN_GM_TO_EX, "");
	expect("+*");
}

static void test_link_local_group_is_not_kept(void **unused)
{
	group = either("224.0.0.251", "ff02::fb");
	report(MVPN_GM_TO_EX, "");
	report(MVPN_GM_ALLOW, "a");
	expect("");
	group = either("224.0.1.1", "ff03::fb");
	report(MVPN_GM_TO_EX, "");
	expect("+*");
}

static void set_static(const char *sources)
{
	struct mvpn_static_join joins[8] = {
		{ .group = address(family == IPADDR_V4 ? "ff0e::1" : "239.1.1.1") }
	};
	size_t count = 1; /* the first is for the other family's router */

	while (*sources)
		joins[count++] = (struct mvpn_static_join){ source(*sources++), group };
	mvpn_gm_set_static(&router, joins, count);
}

static void test_static_joins_are_replaced(void **unused)
{
	set_static("ab");
	set_static("abb");
	expect("+a +b");
	set_static("b*");
	expect("+* -a");
	wait_ms(GMI);
	expect("Q Q");
	set_static("");
	expect("-* -b");
}

static void test_static_and_dynamic_joins_merge(void **unused)
{
	set_static("a");
	report(MVPN_GM_ALLOW, "ab");
	set_static("b");
	expect("+a +b");
	report(MVPN_GM_BLOCK, "ab");
	wait_ms(LMQT);
	expect("Q(ab) Q(ab) -a");
	report(MVPN_GM_TO_EX, "b");
	expect("+*");
	set_static("");
	expect("-b");
	expect_state("*=270 b!");
}

static void inherit(char letter)
{
	struct ipaddr from = source(letter);

	mvpn_gm_inherit(&router, &from, &group, now);
}

static void test_inherited_membership_awaits_the_hosts(void **unused)
{
	report(MVPN_GM_IS_IN, "c");
	for (const char *letter = "*abc"; *letter; letter++)
		inherit(*letter);
	expect("+c +* +a +b");
	wait_ms(100 + QUERY_INTERVAL / 4 + 10000);
	report(MVPN_GM_IS_IN, "a");
	expect("Q Q");
	wait_ms(QUERY_INTERVAL / 4);
	expect("-* -b");
	expect_state("a=238 c=197");
}

static void test_limit_spares_what_is_there(void **unused)
{
	config.limit = 2;
	mvpn_gm_configure(&router, &config, now);
	report(MVPN_GM_ALLOW, "abc");
	wait_ms(10000);
	report(MVPN_GM_IS_IN, "cb");
	report(MVPN_GM_TO_EX, "");
	set_static("d");
	expect("+a +b limit limit limit +d");
	expect_state("a=260 b=270");
}

static void report_many(uint8_t type, bool one_group)
{
	static struct packet body;
	struct ipaddr base = either("10.0.0.0", "2001:db8::");

	for (uint32_t number = 1; number <= 100000;) {
		begin_report(&body, 100);
		for (int i = 0; i < 100; i++, number++) {
			begin_record(&body, type,
				     one_group ? group
					       : numbered(either("239.0.0.0", "ff0e::"), number),
				     1);
			put_address(&body, numbered(base, number));
		}
		deliver(wrap(&body, (struct header){}));
	}
}

static void test_many_groups(void **unused)
{
	assert_true(sizeof(struct mvpn_gm_entry) <= 160);
	report_many(MVPN_GM_ALLOW, false);
	assert_int_equal(wanted_count, 100000);
	assert_int_equal(mvpn_gm_entries_count(&router.table.entries), 100000);
	wait_ms(GMI);
	assert_int_equal(wanted_count, 0);
}

static void test_many_sources(void **unused)
{
	report_many(MVPN_GM_ALLOW, true);
	report(MVPN_GM_TO_IN, "");
	assert_int_equal(sources_queried, 100000);
	wait_ms(LMQT);
	assert_int_equal(sources_queried, 200000);
	assert_int_equal(wanted_count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LINK_TEST(test_table_without_state),
		LINK_TEST(test_table_in_include_mode),
		LINK_TEST(test_table_in_exclude_mode),
		LINK_TEST(test_silent_host_times_out),
		LINK_TEST(test_leave_is_queried_twice_then_ends),
		LINK_TEST(test_answer_sets_the_s_flag),
		LINK_TEST(test_late_run_still_gives_hosts_their_time),
		LINK_TEST(test_new_state_comes_before_the_old_ends),
		LINK_TEST(test_mixed_hosts_cause_no_churn),
		LINK_TEST(test_excluded_source_is_never_joined),
		LINK_TEST(test_older_host_disables_source_changes),
		LINK_TEST(test_older_leave),
		LINK_TEST(test_oldest_host_disables_leaves),
		LINK_TEST(test_older_port),
		LINK_TEST(test_ssm_group_takes_no_any_source_report),
		LINK_TEST(test_link_local_group_is_not_kept),
		LINK_TEST(test_static_joins_are_replaced),
		LINK_TEST(test_static_and_dynamic_joins_merge),
		FRESH_TEST(test_inherited_membership_awaits_the_hosts),
		LINK_TEST(test_limit_spares_what_is_there),
		LINK_TEST(test_many_groups),
		LINK_TEST(test_many_sources),
	};

	return run_for_both_families(tests, array_size(tests));
}
