// SPDX-License-Identifier: GPL-2.0-or-later
/* Several PEs on one LAN. The simulation fails any case in which two forward at once. */
#include "tests/edge/lan_sim.h"

static void assert_forwarder(int pe)
{
	assert_int_equal(forwarder(MVPN_ELECTION_LINK), pe);
	assert_int_equal(forwarder(RPA_ELECTION), pe);
}

/* PE 1 has the higher addresses. */
static void start_two(void)
{
	start(&pes[0]);
	start(&pes[1]);
	wait_ms(2500);
	assert_forwarder(1);
}

static void test_lone_pe_forwards_through_any_restart(void **unused)
{
	start(&pes[0]);
	assert_in_range(await_other_forwarder(MVPN_ELECTION_LINK, -1), 300, 410);
	wait_ms(1000);
	crash(&pes[0]);
	wait_ms(120000);
	start(&pes[0]);
	for (int i = 0; i < 1000; i++) {
		assert_forwarder(0);
		wait_ms(1);
	}
}

static void test_sole_forwarder_is_silent_and_waits_for_nothing(void **unused)
{
	pes[0].config.bidir = false;
	pes[0].config.sole = true;
	start(&pes[0]);
	wait_ms(1);
	assert_forwarder(0);
	wait_ms(31000);
	assert_int_equal(sent_count, 0);
}

static void test_hellos_are_fast_only_beside_another_pe(void **unused)
{
	start_two();
	assert_int_equal(last_sent(MVPN_PIM_HELLO, 0)->message.hello.hold_time, 4);
	pes[0].config.hello_interval = pes[1].config.hello_interval = 10;
	reconfigure(&pes[0]);
	reconfigure(&pes[1]);
	wait_ms(40000);
	assert_int_equal(last_sent(MVPN_PIM_HELLO, 0)->message.hello.hold_time, 35);
	assert_forwarder(1);
}

static void test_forwarder_crashes(void **unused)
{
	start_two();
	crash(&pes[1]);
	assert_in_range(await_other_forwarder(RPA_ELECTION, 1), 3000, 4450);
	assert_forwarder(0);
}

static void test_forwarder_stops(void **unused)
{
	start_two();
	stop(&pes[1]);
	wait_ms(450);
	assert_forwarder(0);
}

static void test_offers_do_not_depose_a_silent_pe(void **unused)
{
	start_two();
	hello_from(2);
	wait_ms(200);
	crash(&pes[1]);
	hear((struct mvpn_pim_message){ MVPN_PIM_ELECTION, on_link(2),
					.election = { MVPN_PIM_OFFER, rpa, { {}, 100, 100 } } });
	assert_in_range(await_other_forwarder(RPA_ELECTION, 1), 3000, 4450);
}

static void test_forwarder_is_held_up(void **unused)
{
	pes[1].config.priority = 200;
	start_two();
	pes[1].frozen = true;
	wait_ms(5000);
	assert_forwarder(0);
	pes[1].frozen = false;
	wait_ms(3000);
	assert_forwarder(1);
	assert_int_equal(pes[1].lan.counters.lapses, 1);
}

static void test_forwarder_loses_its_zebra(void **unused)
{
	pes[1].config.priority = 200;
	start_two();
	pes[1].no_zebra = true;
	wait_ms(5500);
	assert_forwarder(0);
	wait_ms(10000);
	assert_forwarder(0);
	pes[1].no_zebra = false;
	wait_ms(3000);
	assert_forwarder(1);
}

static void test_priority_takes_over_after_asking_the_hosts(void **unused)
{
	start(&pes[1]);
	wait_ms(1000);
	pes[0].config.priority = 200;
	pes[1].zebra_delay = 80;
	start(&pes[0]);
	wait_ms(1000);
	assert_int_equal(pes[0].hurries, 1);
	assert_forwarder(1);
	wait_ms(1000);
	assert_forwarder(0);
	assert_int_equal(pes[1].hurries, 0);
}

static void test_equal_newcomer_leaves_the_hosts_alone(void **unused)
{
	pes[0].config.bidir = pes[1].config.bidir = false;
	start(&pes[0]);
	wait_ms(1000);
	start(&pes[1]);
	for (int i = 0; i < 5000; i++) {
		assert_forwarder(0);
		wait_ms(1);
	}
}

static void test_pe_without_the_backbone_gives_way(void **unused)
{
	pes[1].config.priority = 255;
	start_two();
	pes[1].config.connected = false;
	reconfigure(&pes[1]);
	wait_ms(1500);
	assert_forwarder(0);
}

static void test_pe_without_bidir_pim_leaves_the_groups_to_the_df(void **unused)
{
	pes[1].config.bidir = false;
	start(&pes[0]);
	start(&pes[1]);
	wait_ms(2000);
	assert_int_equal(forwarder(MVPN_ELECTION_LINK), 1);
	assert_int_equal(forwarder(RPA_ELECTION), 0);
}

static void test_bidir_pim_is_turned_on_at_one_pe_after_the_other(void **unused)
{
	pes[0].config.bidir = pes[1].config.bidir = false;
	start_two();
	for (int i = 0; i < 2; i++) {
		pes[i].config.bidir = true;
		reconfigure(&pes[i]);
		wait_ms(6000);
		assert_int_equal(forwarder(MVPN_ELECTION_LINK), 1);
		assert_int_equal(forwarder(RPA_ELECTION), i);
	}
}

static void test_pes_without_addresses_of_their_own(void **unused)
{
	pes[0].config.bidir = false;
	pes[0].config.addresses[0].primary = (struct ipaddr){ IPADDR_V4 };
	pes[1].config = pes[0].config;
	start(&pes[0]);
	start(&pes[1]);
	wait_ms(2000);
	assert_true(forwarder(MVPN_ELECTION_LINK) >= 0);
}

static void test_halves_of_a_lan_meet_again(void **unused)
{
	start_two();
	pes[1].cut_off = true;
	wait_ms(10000);
	assert_forwarder(0);
	pes[1].cut_off = false;
	two_may_forward = true;
	wait_ms(1100);
	two_may_forward = false;
	wait_ms(1500);
	assert_forwarder(1);
}

static void test_pes_of_different_vpns_both_forward(void **unused)
{
	pes[0].config.bidir = pes[1].config.bidir = false;
	pes[0].config.vpn = (struct mvpn_pim_vpn){ 2, { 1, 2 } };
	start_two();
	pes[1].config.vpn = (struct mvpn_pim_vpn){ 2, { 3, 2 } };
	reconfigure(&pes[1]);
	wait_ms(5000);
	assert_forwarder(1);

	two_may_forward = true;
	pes[1].config.vpn.count = 1;
	reconfigure(&pes[1]);
	wait_ms(500);
	for (int i = 0; i < 2; i++) {
		assert_int_equal(mvpn_lan_rivals_count(&pes[i].lan.rivals), 0);
		assert_int_equal(pes[i].kernel.standby, 0);
	}
}

static void disturb(struct pe *pe)
{
	int choice = (int)(random() % 7);

	if (pe->frozen || pe->no_zebra) {
		pe->frozen = pe->no_zebra = false;
	} else if (!pe->lan.running) {
		start(pe);
	} else if (choice == 0) {
		crash(pe);
	} else if (choice == 1) {
		stop(pe);
	} else if (choice == 2) {
		pe->frozen = true;
	} else if (choice == 3) {
		pe->no_zebra = true;
	} else {
		pe->config.connected = random() % 4;
		pe->config.priority = 100 + random() % 3;
		pe->zebra_delay = random() % 40;
		reconfigure(pe);
	}
}

static bool is_well(const struct pe *pe)
{
	return pe->lan.running && !pe->frozen && !pe->no_zebra;
}

/* Nobody can know of a kernel whose mvpnd was silent all along, so its role lapses in between. */
static void test_random_failures(void **unused)
{
	for (unsigned int seed = 1; seed <= 6; seed++) {
		lan_teardown(NULL);
		lan_setup(NULL);
		srandom(seed);
		for (int i = 0; i < PES; i++) {
			pes[i].config.bidir = seed % 3;
			start(&pes[i]);
		}
		wait_ms(2000);
		for (int i = 0; i < 25; i++) {
			bool anyone = false;

			loss_percent = seed % 2 ? 0 : 2;
			disturb(&pes[random() % PES]);
			wait_ms(7000);
			for (int k = 0; k < PES; k++)
				anyone = anyone || is_well(&pes[k]);
			assert_int_equal(forwarder(MVPN_ELECTION_LINK) >= 0, anyone);
			assert_int_equal(forwarder(RPA_ELECTION) >= 0, anyone);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		LAN_TEST(test_lone_pe_forwards_through_any_restart),
		LAN_TEST(test_sole_forwarder_is_silent_and_waits_for_nothing),
		LAN_TEST(test_hellos_are_fast_only_beside_another_pe),
		LAN_TEST(test_forwarder_crashes),
		LAN_TEST(test_forwarder_stops),
		LAN_TEST(test_offers_do_not_depose_a_silent_pe),
		LAN_TEST(test_forwarder_is_held_up),
		LAN_TEST(test_forwarder_loses_its_zebra),
		LAN_TEST(test_priority_takes_over_after_asking_the_hosts),
		LAN_TEST(test_equal_newcomer_leaves_the_hosts_alone),
		LAN_TEST(test_pe_without_the_backbone_gives_way),
		LAN_TEST(test_pe_without_bidir_pim_leaves_the_groups_to_the_df),
		LAN_TEST(test_bidir_pim_is_turned_on_at_one_pe_after_the_other),
		LAN_TEST(test_pes_without_addresses_of_their_own),
		LAN_TEST(test_halves_of_a_lan_meet_again),
		LAN_TEST(test_pes_of_different_vpns_both_forward),
		LAN_TEST(test_random_failures),
	};

	return run_for_both_families(tests, array_size(tests));
}
