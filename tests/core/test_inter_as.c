// SPDX-License-Identifier: GPL-2.0-or-later
/* Tunnels without segments across three ASes, and the ways in which joins travel. */
#include <zebra.h>

#include "mvpnd/core/join.h"
#include "tests/core/sim_inter_as.h"

static void follow_routes(void)
{
	each_inter_as_pe (pe)
		red(pe)->config.joins_follow_routes = true;
	each_asbr (asbr)
		asbr->joins_follow_routes = true;
}

static size_t joins_at(int router)
{
	return sim_received_count(pe_at(router), MVPN_ROUTE_SOURCE_JOIN);
}

static void an_ordinary_join_has_the_rd_and_as_of_the_upstream_route(void **state)
{
	struct mvpn_path received;

	apply_inter_as();
	join(FAR_A, SSM);
	assert_reaches(SSM, "000010");
	received = sim_received(pe_at(SOURCE_HIGH), MVPN_ROUTE_SOURCE_JOIN);
	assert_int_equal(received.nlri.source_as, 65001);
	assert_memory_equal(&received.nlri.rd, &red(pe_at(SOURCE_HIGH))->config.rd, 8);
}

static void a_selective_tunnel_has_leaves_behind_changed_next_hops(void **state)
{
	sim_add_rule(red(pe_at(SOURCE_HIGH)), "232.0.0.0/8", MVPN_WILDCARD_NONE);
	apply_inter_as();
	join(FAR_A, SSM);
	join(TRANSIT, SSM);
	assert_reaches(SSM, "000110");
	assert_int_equal(sim->core_copies, 2);
}

static void untargeted_joins_cross_in_either_mode(void **state)
{
	each_inter_as_pe (pe)
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	for (int follow = 0; follow < 2; follow++) {
		if (follow)
			follow_routes();
		apply_inter_as();
		join(NEAR, BIDIR);
		join(FAR_B, BIDIR);
		assert_bidir_reaches(TRANSIT, BIDIR, "001001");
		assert_int_equal(sim->core_copies, 2);
		assert_bidir_reaches(FAR_A, BIDIR, "001001");
	}
}

static void a_following_join_takes_one_way_and_another_when_that_breaks(void **state)
{
	follow_routes();
	apply_inter_as();
	join(TRANSIT, SSM);
	assert_reaches(SSM, "000100");
	assert_int_equal(sim_received(pe_at(SOURCE_HIGH), MVPN_ROUTE_SOURCE_JOIN).nlri.source_as,
			 0);
	assert_int_equal(joins_at(ASBR_3A) + joins_at(ASBR_3B) + joins_at(FAR_A), 0);

	sim_set_session(pe_at(ASBR_1A), pe_at(ASBR_2A), false);
	sim_settle(sim);
	assert_reaches(SSM, "000100");
	sim_set_session(pe_at(ASBR_1B), pe_at(ASBR_2B), false);
	sim_settle(sim);
	assert_int_equal(joins_at(SOURCE_HIGH), 0);
	sim_set_session(pe_at(ASBR_1A), pe_at(ASBR_2A), true);
	sim_settle(sim);
	assert_reaches(SSM, "000100");

	leave(TRANSIT, SSM);
	each_pe (pe)
		assert_int_equal(joins_at(pe->index), 0);
}

/* The join goes where the route came from, and there is none until the PE has an instance. */
static void a_following_join_waits_for_an_ad_route(void **state)
{
	struct sim_pe *far = pe_at(FAR_A);
	struct mvpn_candidate upstream = { .pe = sim_address("198.51.100.1"), .source_as = 65009 };
	struct mvpn_nlri join = mvpn_selector_nlri(&sim->flows[SSM], MVPN_ROUTE_SOURCE_JOIN);
	struct mvpn_nlri route = mvpn_selector_nlri(&sim->flows[SSM_2], MVPN_ROUTE_SPMSI);
	struct mvpn_attrs attrs = { upstream.pe, .communities = red(far)->config.import };
	struct mvpn_advert *advert = NULL;
	struct mvpn_instance *instance;

	follow_routes();
	apply_inter_as();
	instance = mvpn_instance_find(far->router, "red");
	assert_false(mvpn_join_set(instance, &advert, join, &upstream));

	assert_true(mvpn_rd_parse("9:9", &route.rd));
	route.originator = upstream.pe;
	sim_inject(far, &route, &attrs);
	assert_true(mvpn_join_set(instance, &advert, join, &upstream));
	assert_memory_equal(&advert->nlri.rd, &route.rd, sizeof(route.rd));
	mvpn_advert_clear(far->router, &advert);
}

static void the_older_form_with_the_pe_as_source_as_is_followed(void **state)
{
	struct sim_pe *source = pe_at(SOURCE_HIGH), *transit = pe_at(TRANSIT);
	struct mvpn_nlri nlri = mvpn_selector_nlri(&sim->flows[SSM], MVPN_ROUTE_SOURCE_JOIN);
	struct mvpn_advert *advert = NULL;
	struct mvpn_draft draft;

	follow_routes();
	apply_inter_as();
	nlri.rd = red(source)->config.rd;
	nlri.source_as = ntohl(source->address.ipaddr_v4.s_addr);
	mvpn_draft_init(&draft, &transit->address);
	mvpn_draft_add(&draft, mvpn_instance_find(source->router, "red")->own_target);
	mvpn_advert_set(transit->router, &advert, &nlri, &draft.attrs);
	sim_settle(sim);
	sim_send(sim, 0, SSM);
	assert_int_equal(transit->from_core, 1);
	assert_int_equal(joins_at(ASBR_3A) + joins_at(ASBR_3B), 0);
	mvpn_advert_clear(transit->router, &advert);
}

static void an_asbr_that_steers_joins_lets_ordinary_ones_pass(void **state)
{
	each_asbr (asbr)
		asbr->joins_follow_routes = true;
	apply_inter_as();
	join(FAR_B, SSM);
	assert_reaches(SSM, "000001");
}

static void local_as_only_keeps_the_installed_route_at_home(void **state)
{
	each_inter_as_pe (pe) {
		red(pe)->config.selection = MVPN_SELECT_INSTALLED_IN_AS;
		sim_add_rule(red(pe), "232.0.0.0/8", MVPN_WILDCARD_NONE);
		pe->prefers = pe_at(SOURCE_LOW);
	}
	apply_inter_as();
	join(FAR_A, SSM);
	assert_reaches(SSM, "000010");
	assert_int_equal(joins_at(REFLECTOR_1), 1);
	assert_memory_equal(sim_received(pe_at(REFLECTOR_1), MVPN_ROUTE_SOURCE_JOIN).nlri.rd.val,
			    &red(pe_at(SOURCE_HIGH))->config.rd, 8);
	join(NEAR, SSM);
	assert_reaches(SSM, "001010");
	assert_int_equal(joins_at(REFLECTOR_1), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		inter_as_case(an_ordinary_join_has_the_rd_and_as_of_the_upstream_route),
		inter_as_case(a_selective_tunnel_has_leaves_behind_changed_next_hops),
		inter_as_case(untargeted_joins_cross_in_either_mode),
		inter_as_case(a_following_join_takes_one_way_and_another_when_that_breaks),
		inter_as_case(a_following_join_waits_for_an_ad_route),
		inter_as_case(the_older_form_with_the_pe_as_source_as_is_followed),
		inter_as_case(an_asbr_that_steers_joins_lets_ordinary_ones_pass),
		inter_as_case(local_as_only_keeps_the_installed_route_at_home),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
