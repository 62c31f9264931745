// SPDX-License-Identifier: GPL-2.0-or-later
/* RFC 5015 between one PE and scripted routers. */
#include "tests/edge/lan_sim.h"

/* With equal metrics the address decides, and ours is 10. */
enum { WORSE = 2, WORSE_2, US = 10, BETTER = 20, BEST };

static struct pe *const pe = &pes[0];

static struct mvpn_lan_df *df(void)
{
	return mvpn_lan_df_find(&pe->lan, &rpa);
}

static uint64_t notices(enum mvpn_lan_notice notice)
{
	return pe->lan.counters.notices[notice].count;
}

static void assert_is(const struct ipaddr *address, int host)
{
	struct ipaddr expected = on_link(host);

	assert_true(ipaddr_is_same(address, &expected));
}

static void elect(enum mvpn_pim_subtype subtype, int from, int target)
{
	hear((struct mvpn_pim_message){
		MVPN_PIM_ELECTION, on_link(from),
		.election = { subtype, rpa, { on_link(from) }, { on_link(target) }, 1000 } });
}

static struct mvpn_pim_message join_prune(int from, bool join)
{
	return (struct mvpn_pim_message){
		MVPN_PIM_JOIN_PRUNE, on_link(from),
		.join_prune = { on_link(US), 210,
				.entry = { rpa, group,
					   MVPN_PIM_SPARSE | MVPN_PIM_WILDCARD | MVPN_PIM_RPT,
					   join } }
	};
}

static void become_df(void)
{
	start(pe);
	wait_ms(1000);
	hello_from(WORSE);
	wait_ms(200);
	assert_int_equal(forwarder(RPA_ELECTION), 0);
	sent_count = 0;
}

static void test_hellos(void **unused)
{
	const struct mvpn_pim_hello *hello;

	start(pe);
	wait_ms(1000);
	assert_int_equal(sent[0].message.type, MVPN_PIM_HELLO);
	hello = &sent[0].message.hello;
	assert_true(hello->bidir && hello->has_lan_delay);
	assert_int_equal(hello->hold_time, 105);
	assert_int_equal(hello->dr_priority, 0);

	sent_count = 0;
	wait_ms(29000);
	assert_int_equal(sent_count, 0);
	wait_ms(1000);
	assert_non_null(last_sent(MVPN_PIM_HELLO, 0));
	assert_int_equal(count_sent(MVPN_PIM_WINNER), 1);

	stop(pe);
	assert_int_equal(last_sent(MVPN_PIM_HELLO, 0)->message.hello.hold_time, 0);
}

static void test_three_offers_win(void **unused)
{
	const struct mvpn_pim_election *winner;

	start(pe);
	assert_in_range(await_other_forwarder(RPA_ELECTION, -1), 200, 410);
	wait_ms(1);
	assert_int_equal(count_sent(MVPN_PIM_OFFER), 3);
	winner = &last_sent(MVPN_PIM_ELECTION, MVPN_PIM_WINNER)->message.election;
	assert_true(ipaddr_is_same(&winner->rpa, &rpa));
	assert_int_equal(winner->sender.preference, 0);
	assert_int_equal(winner->sender.metric, 0);
}

static void test_new_or_restarted_neighbor_learns_the_df(void **unused)
{
	become_df();
	hello_from(WORSE);
	wait_ms(200);
	assert_int_equal(sent_count, 0);
	hear((struct mvpn_pim_message){ MVPN_PIM_HELLO, on_link(WORSE),
					.hello = { 105, .generation = 2, .bidir = true } });
	assert_int_equal(sent[0].message.type, MVPN_PIM_HELLO);
	assert_int_equal(count_sent(MVPN_PIM_WINNER), 1);
}

static void reach(enum mvpn_df_state state)
{
	crash(pe);
	start(pe);
	hello_from(WORSE);
	hello_from(WORSE_2);
	hello_from(BETTER);
	hello_from(BEST);
	if (state == MVPN_DF_LOSE)
		elect(MVPN_PIM_WINNER, BEST, 0);
	if (state != MVPN_DF_OFFER)
		wait_ms(1000);
	if (state == MVPN_DF_BACKOFF)
		elect(MVPN_PIM_OFFER, BEST, 0);
	assert_int_equal(df()->state, state);
	sent_count = 0;
}

/* Figure 3, cell by cell. */
static void test_every_message_in_every_state(void **unused)
{
	enum { O = MVPN_DF_OFFER, L = MVPN_DF_LOSE, W = MVPN_DF_WIN, B = MVPN_DF_BACKOFF };
	static const struct {
		enum mvpn_pim_subtype subtype;
		int from, target;
		int next[4]; /* from Offer, Lose, Win and Backoff */
		int acting;  /* 0 where the message names none */
		enum mvpn_pim_subtype answer_as_df;
	} rows[] = {
		{ MVPN_PIM_WINNER, BETTER, 0, { L, L, L, L }, BETTER },
		{ MVPN_PIM_PASS, WORSE, BETTER, { L, L, L, L }, BETTER },
		{ MVPN_PIM_BACKOFF, WORSE, BETTER, { O, L, L, L }, WORSE },
		{ MVPN_PIM_OFFER, BETTER, 0, { O, O, B, B }, 0, MVPN_PIM_BACKOFF },
		{ MVPN_PIM_BACKOFF, WORSE, US, { O, O, O, O }, WORSE },
		{ MVPN_PIM_PASS, WORSE, US, { W, O, O, O }, WORSE },
		{ MVPN_PIM_WINNER, WORSE, 0, { O, O, O, O }, WORSE },
		{ MVPN_PIM_PASS, WORSE, WORSE_2, { O, O, O, O }, WORSE_2 },
		{ MVPN_PIM_BACKOFF, WORSE, WORSE_2, { O, O, O, O }, WORSE },
		{ MVPN_PIM_OFFER, WORSE, 0, { O, O, W, W }, 0, MVPN_PIM_WINNER },
	};

	for (size_t i = 0; i < array_size(rows); i++) {
		for (int state = O; state <= B; state++) {
			int next = rows[i].next[state];

			reach(state);
			elect(rows[i].subtype, rows[i].from, rows[i].target);
			if ((int)df()->state != next)
				fail_msg("row %zu, state %d: %d", i, state, df()->state);
			if (rows[i].acting && next < W)
				assert_is(&df()->acting.address, rows[i].acting);
			if (rows[i].answer_as_df && state >= W)
				assert_int_equal(count_sent(rows[i].answer_as_df), 1);
			if (state != O)
				assert_int_equal(forwarder(RPA_ELECTION), next >= W ? 0 : -1);
		}
	}
}

static void test_metrics_come_before_the_address(void **unused)
{
	static const struct mvpn_pim_bid bids[] = {
		{ {}, 0, 1 }, { {}, 1, 0 }, { {}, MVPN_PIM_INFINITE_PREFERENCE, UINT32_MAX }
	};

	reach(MVPN_DF_WIN);
	for (size_t i = 0; i < array_size(bids); i++)
		hear((struct mvpn_pim_message){ MVPN_PIM_ELECTION, on_link(BEST),
						.election = { MVPN_PIM_OFFER, rpa, bids[i] } });
	assert_int_equal(count_sent(MVPN_PIM_WINNER), 3);
	assert_int_equal(df()->state, MVPN_DF_WIN);
}

static void test_backoff_then_pass_to_the_last_offer(void **unused)
{
	const struct mvpn_pim_election *backoff;

	reach(MVPN_DF_WIN);
	hear(join_prune(WORSE, true));
	elect(MVPN_PIM_OFFER, BETTER, 0);
	backoff = &last_sent(MVPN_PIM_ELECTION, MVPN_PIM_BACKOFF)->message.election;
	assert_is(&backoff->target.address, BETTER);
	assert_int_equal(backoff->interval, 1000);
	wait_ms(500);
	elect(MVPN_PIM_OFFER, BEST, 0);
	wait_ms(990);
	assert_int_equal(forwarder(RPA_ELECTION), 0);

	/* The kernel stops first. */
	pe->zebra_delay = 400;
	wait_ms(300);
	assert_int_equal(count_sent(MVPN_PIM_PASS), 0);
	wait_ms(200);
	assert_int_equal(forwarder(RPA_ELECTION), -1);
	assert_is(&last_sent(MVPN_PIM_ELECTION, MVPN_PIM_PASS)->message.election.target.address,
		  BEST);
	assert_int_equal(pe->joins, 0);
}

static void test_offers_wait_for_a_better_one_or_a_backoff(void **unused)
{
	reach(MVPN_DF_OFFER);
	elect(MVPN_PIM_OFFER, BETTER, 0);
	wait_ms(290);
	assert_int_equal(count_sent(MVPN_PIM_OFFER), 0);
	wait_ms(10);
	assert_int_equal(count_sent(MVPN_PIM_OFFER), 1);
	elect(MVPN_PIM_BACKOFF, WORSE, US);
	wait_ms(1040);
	assert_int_equal(count_sent(MVPN_PIM_OFFER), 1);
	/* The Pass is lost. */
	assert_in_range(await_other_forwarder(RPA_ELECTION, -1), 150, 420);
}

static void test_df_fails(void **unused)
{
	reach(MVPN_DF_LOSE);
	assert_in_range(await_other_forwarder(RPA_ELECTION, -1), 104000, 104500);
	reach(MVPN_DF_LOSE);
	hear((struct mvpn_pim_message){ MVPN_PIM_HELLO, on_link(BEST), .hello.bidir = true });
	assert_in_range(await_other_forwarder(RPA_ELECTION, -1), 190, 410);
}

static void test_pass_to_a_router_that_never_speaks(void **unused)
{
	reach(MVPN_DF_WIN);
	elect(MVPN_PIM_PASS, WORSE, 99);
	assert_in_range(await_other_forwarder(RPA_ELECTION, -1), 105000, 105500);
}

static void test_df_that_loses_its_rpa_says_so(void **unused)
{
	become_df();
	hear(join_prune(WORSE, true));
	pe->config.range_count = 0;
	reconfigure(pe);
	wait_ms(3);
	assert_int_equal(last_sent(MVPN_PIM_ELECTION, MVPN_PIM_OFFER)
				 ->message.election.sender.preference,
			 MVPN_PIM_INFINITE_PREFERENCE);
	assert_int_equal(forwarder(RPA_ELECTION), -1);
	assert_int_equal(pe->joins, 0);
	elect(MVPN_PIM_OFFER, WORSE, 0);
	assert_int_equal(notices(MVPN_LAN_UNKNOWN_RPA), 1);
}

static void test_new_address(void **unused)
{
	become_df();
	pe->config.addresses[family == IPADDR_V6].primary = on_link(50);
	reconfigure(pe);
	wait_ms(500);
	assert_is(&sent[0].message.sender, US);
	assert_int_equal(sent[0].message.hello.hold_time, 0);
	assert_int_equal(sent[1].message.type, MVPN_PIM_HELLO);
	assert_is(&last_sent(MVPN_PIM_ELECTION, MVPN_PIM_WINNER)->message.sender, 50);
}

static void test_join_lasts_for_its_hold_time(void **unused)
{
	struct mvpn_pim_message join = join_prune(WORSE, true);

	become_df();
	join.join_prune.hold_time = 10;
	hear(join);
	wait_ms(9000);
	hear(join);
	wait_ms(9990);
	assert_int_equal(pe->joins, 1);
	wait_ms(10);
	assert_int_equal(pe->joins, 0);
	assert_null(last_sent(MVPN_PIM_JOIN_PRUNE, 0));

	join.join_prune.hold_time = MVPN_PIM_FOREVER;
	hear(join);
	assert_true(mvpn_lan_join_due(mvpn_lan_joins_first(&pe->lan.joins)) == MVPN_GM_NEVER);
}

static void test_prune_of_the_only_neighbor_is_immediate(void **unused)
{
	become_df();
	hear(join_prune(WORSE, true));
	hear(join_prune(WORSE, false));
	assert_int_equal(pe->joins, 0);
	assert_null(last_sent(MVPN_PIM_JOIN_PRUNE, 0));
}

static void test_prune_can_be_overridden(void **unused)
{
	const struct sent *echo;

	become_df();
	hello_from(WORSE_2);
	hear(join_prune(WORSE, true));
	hear(join_prune(WORSE, false));
	wait_ms(2900);
	hear(join_prune(WORSE_2, true));
	wait_ms(5000);
	assert_int_equal(pe->joins, 1);

	/* A second prune does not put the end off. */
	hear(join_prune(WORSE_2, false));
	wait_ms(2000);
	hear(join_prune(WORSE, false));
	wait_ms(990);
	assert_int_equal(pe->joins, 1);
	wait_ms(10);
	assert_int_equal(pe->joins, 0);
	echo = last_sent(MVPN_PIM_JOIN_PRUNE, 0);
	assert_is(&echo->message.join_prune.upstream, US);
	assert_true(!echo->entry.join && ipaddr_is_same(&echo->entry.group, &group));
}

static void test_override_interval_is_the_longest_on_the_link(void **unused)
{
	become_df();
	for (int host = WORSE; host <= WORSE_2; host++)
		hear((struct mvpn_pim_message){
			MVPN_PIM_HELLO, on_link(host),
			.hello = { 105, .bidir = true, .has_lan_delay = true,
				   .propagation_delay = 1000, .override_interval = 2000 * host } });
	hear(join_prune(WORSE, true));
	hear(join_prune(WORSE, false));
	wait_ms(6990);
	assert_int_equal(pe->joins, 1);
	wait_ms(10);
	assert_int_equal(pe->joins, 0);
}

static void test_joins_that_do_not_count(void **unused)
{
	struct mvpn_pim_message message = join_prune(WORSE, true);

	become_df();
	hear(join_prune(WORSE_2, true));
	assert_int_equal(notices(MVPN_LAN_STRANGER), 1);
	message.join_prune.upstream = on_link(BETTER);
	hear(message);
	message = join_prune(WORSE, true);
	message.join_prune.entry.source = on_link(9);
	hear(message);
	assert_int_equal(notices(MVPN_LAN_WRONG_RPA), 1);
	message.join_prune.entry.flags = MVPN_PIM_SPARSE;
	hear(message);
	assert_int_equal(notices(MVPN_LAN_SOURCE_JOIN), 1);
	assert_int_equal(pe->joins, 0);

	/* On a point-to-point link the upstream address may be all zeros. */
	message = join_prune(WORSE, true);
	message.join_prune.upstream = (struct ipaddr){ family };
	hear(message);
	assert_int_equal(pe->joins, 1);
}

static void test_join_may_overtake_the_pass(void **unused)
{
	reach(MVPN_DF_OFFER);
	hear(join_prune(WORSE_2, true));
	elect(MVPN_PIM_PASS, WORSE, US);
	assert_int_equal(df()->state, MVPN_DF_WIN);
	assert_int_equal(pe->joins, 1);
}

static void test_limits(void **unused)
{
	struct mvpn_pim_message join = join_prune(WORSE, true);

	pe->config.join_limit = 3;
	become_df();
	for (int i = 0; i < 5; i++) {
		join.join_prune.entry.group.ip.addrbytes[3] = i;
		hear(join);
	}
	assert_int_equal(pe->joins, 3);
	assert_int_equal(notices(MVPN_LAN_JOIN_LIMIT), 2);

	for (int i = 0; i < MVPN_LAN_NEIGHBORS_MAX; i++)
		hello_from(1000 + i);
	assert_int_equal(notices(MVPN_LAN_NEIGHBOR_LIMIT), 1);
	assert_true(count_sent(MVPN_PIM_WINNER) <= 1 + 3 * MVPN_LAN_NEIGHBORS_MAX / 100);
}

static void test_capability_mismatch_is_noticed(void **unused)
{
	become_df();
	hear((struct mvpn_pim_message){ MVPN_PIM_HELLO, on_link(WORSE_2), .hello.hold_time = 105 });
	assert_int_equal(notices(MVPN_LAN_NOT_BIDIR), 1);
	hear(join_prune(WORSE, true));
	pe->config.bidir = false;
	reconfigure(pe);
	hello_from(WORSE);
	hear(join_prune(WORSE, true));
	assert_int_equal(notices(MVPN_LAN_BIDIR_OFF), 1);
	assert_int_equal(pe->joins, 0);
	assert_int_equal(forwarder(RPA_ELECTION), 0);
}

static void test_kernel_stops_before_a_router_gives_us_up(void **unused)
{
	int64_t last_hello;

	become_df();
	wait_ms(31000);
	last_hello = last_sent(MVPN_PIM_HELLO, 0)->at;
	crash(pe);
	wait_ms(last_hello + 104000 - now);
	assert_int_equal(forwarder(RPA_ELECTION), 0);
	wait_ms(900);
	assert_int_equal(forwarder(RPA_ELECTION), -1);
}

static uint32_t last_generation(void)
{
	return last_sent(MVPN_PIM_HELLO, 0)->message.hello.generation;
}

/* They know our Hellos already, and would not answer before their next periodic one. */
static void test_routers_are_made_to_speak_when_bidir_pim_starts(void **unused)
{
	uint32_t before;

	pe->config.bidir = false;
	start(pe);
	wait_ms(1000);
	before = last_generation();
	pe->config.bidir = true;
	reconfigure(pe);
	wait_ms(1000);
	assert_int_not_equal(last_generation(), before);

	before = last_generation();
	pe->config.priority++;
	reconfigure(pe);
	wait_ms(1000);
	assert_int_equal(last_generation(), before);
}

/* We are back before they have given us up, and are the DF again, so they see no other sign. */
static void test_routers_are_made_to_repeat_the_joins_that_a_lapse_ends(void **unused)
{
	uint32_t before;

	become_df();
	wait_ms(31000);
	hear(join_prune(WORSE, true));
	before = last_generation();
	pe->frozen = true;
	wait_ms(last_sent(MVPN_PIM_HELLO, 0)->at + 104600 - now);
	pe->frozen = false;
	wait_ms(1000);
	assert_int_equal(forwarder(RPA_ELECTION), 0);
	assert_int_equal(pe->joins, 0);
	assert_int_not_equal(last_generation(), before);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LAN_TEST(test_hellos),
		LAN_TEST(test_three_offers_win),
		LAN_TEST(test_new_or_restarted_neighbor_learns_the_df),
		LAN_TEST(test_every_message_in_every_state),
		LAN_TEST(test_metrics_come_before_the_address),
		LAN_TEST(test_backoff_then_pass_to_the_last_offer),
		LAN_TEST(test_offers_wait_for_a_better_one_or_a_backoff),
		LAN_TEST(test_df_fails),
		LAN_TEST(test_pass_to_a_router_that_never_speaks),
		LAN_TEST(test_df_that_loses_its_rpa_says_so),
		LAN_TEST(test_new_address),
		LAN_TEST(test_join_lasts_for_its_hold_time),
		LAN_TEST(test_prune_of_the_only_neighbor_is_immediate),
		LAN_TEST(test_prune_can_be_overridden),
		LAN_TEST(test_override_interval_is_the_longest_on_the_link),
		LAN_TEST(test_joins_that_do_not_count),
		LAN_TEST(test_join_may_overtake_the_pass),
		LAN_TEST(test_limits),
		LAN_TEST(test_capability_mismatch_is_noticed),
		LAN_TEST(test_kernel_stops_before_a_router_gives_us_up),
		LAN_TEST(test_routers_are_made_to_speak_when_bidir_pim_starts),
		LAN_TEST(test_routers_are_made_to_repeat_the_joins_that_a_lapse_ends),
	};

	return run_for_both_families(tests, array_size(tests));
}
