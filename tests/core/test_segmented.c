// SPDX-License-Identifier: GPL-2.0-or-later
/* Segmented tunnels across three ASes, and the C-multicast draft's black hole and duplicates. */
#include <zebra.h>

#include "tests/core/sim_inter_as.h"
#include "tests/core/sim_tree.h"

#define QUIET_SECONDS 70

/* While routes first spread, leaves change parents, and the old ones go on sending for a while. */
static void apply_and_wait(void)
{
	apply_inter_as();
	sim_advance(sim, QUIET_SECONDS);
}

static void use_selective_tunnels(void)
{
	each_inter_as_pe (pe)
		sim_add_rule(red(pe), "232.0.0.0/8", MVPN_WILDCARD_NONE);
}

static void use_tree_in(uint32_t as, enum mvpn_encap encap)
{
	sim->poll = sim_control;
	each_pe (pe) {
		if (sim_as(pe) != as)
			continue;
		red(pe)->config.inclusive = sim_tree_tunnel(encap);
		for (size_t i = 0; i < red(pe)->config.rule_count; i++)
			red(pe)->rules[i].tunnel = sim_tree_tunnel(encap);
	}
}

static void assert_crosses(int flow, const char *counts, unsigned int border_copies)
{
	assert_reaches(flow, counts);
	assert_int_equal(sim->border_copies, border_copies);
}

static void only_per_as_routes_leave_an_as(void **state)
{
	struct mvpn_path route;

	segment(true);
	apply_and_wait();
	/* In each family: the other PE and the two ASBRs, and the ASBRs of the other two ASes. */
	assert_int_equal(sim_received_count(pe_at(FAR_A), MVPN_ROUTE_INTRA_AS_IPMSI), 2 * 3);
	assert_int_equal(sim_received_count(pe_at(FAR_A), MVPN_ROUTE_INTER_AS_IPMSI), 2 * 4);
	route = sim_received(pe_at(FAR_A), MVPN_ROUTE_INTER_AS_IPMSI);
	assert_int_equal(route.attrs.pmsi.type, MVPN_TUNNEL_INGRESS_REPLICATION);
	assert_int_equal(route.attrs.pmsi.flags, MVPN_PMSI_LEAF_INFO);
	assert_int_equal(route.attrs.pmsi.label_field, 0);
	assert_memory_equal(&route.attrs.nexthop, &pe_at(ASBR_3A)->address, sizeof(struct ipaddr));
}

static void a_packet_crosses_each_border_once(void **state)
{
	segment(true);
	apply_and_wait();
	join(FAR_A, SSM);
	join(FAR_B, SSM);
	join(TRANSIT, SSM_IPV6);
	assert_crosses(SSM, "000011", 2);
	assert_crosses(SSM_IPV6, "000100", 2);
}

static void per_pe_routes_cross_without_aggregation(void **state)
{
	segment(false);
	apply_and_wait();
	join(FAR_A, SSM);
	join(FAR_B, SSM);
	assert_int_equal(sim_received_count(pe_at(FAR_A), MVPN_ROUTE_INTER_AS_IPMSI), 0);
	assert_crosses(SSM, "000011", 2);
}

static void a_selective_tunnel_grows_and_shrinks_segment_by_segment(void **state)
{
	use_selective_tunnels();
	segment(true);
	apply_and_wait();
	join(NEAR, SSM);
	assert_crosses(SSM, "001000", 0);
	join(TRANSIT, SSM);
	assert_crosses(SSM, "001100", 1);
	join(FAR_A, SSM);
	join(FAR_B, SSM);
	assert_crosses(SSM, "001111", 2);
	leave(FAR_A, SSM);
	leave(FAR_B, SSM);
	sim_advance(sim, QUIET_SECONDS);
	assert_crosses(SSM, "001100", 1);
}

static void each_as_chooses_its_tunnel(void **state)
{
	for (int trees = 1; trees < 8; trees++) {
		inter_as_new(trees, trees & 1);
		each_inter_as_pe (pe)
			sim_add_rule(red(pe), "232.1.1.2/32", MVPN_WILDCARD_NONE);
		for (int as = 0; as < 3; as++)
			if (trees >> as & 1)
				use_tree_in(65001 + as,
					    as == 1 ? MVPN_ENCAP_SRV6 : MVPN_ENCAP_MPLS);
		segment(true);
		apply_and_wait();
		for (int flow = SSM; flow <= SSM_IPV6; flow++) {
			join(TRANSIT, flow);
			join(FAR_B, flow);
		}
		sim_advance(sim, 10);
		for (int flow = SSM; flow <= SSM_IPV6; flow++)
			assert_crosses(flow, "000101", 2);
		sim_free(sim);
	}
}

/* Draft section 1.4: the far PEs' best routes to the source lead to different PEs. */
static void disagree(void)
{
	each_inter_as_pe (pe)
		red(pe)->config.selection = MVPN_SELECT_INSTALLED_ROUTE;
	pe_at(FAR_A)->prefers = pe_at(SOURCE_LOW);
	pe_at(FAR_B)->prefers = pe_at(SOURCE_HIGH);
	segment(true);
}

static void join_far(void)
{
	apply_and_wait();
	join(FAR_A, SSM);
	join(FAR_B, SSM);
	sim_advance(sim, 10);
}

static void joins_that_follow_per_as_routes_hide_each_other(void **state)
{
	struct mvpn_path received;

	disagree();
	use_selective_tunnels();
	each_pe (pe)
		pe->joins_follow_routes = red(pe)->config.joins_follow_routes = true;
	join_far();
	received = sim_received(pe_at(REFLECTOR_1), MVPN_ROUTE_SOURCE_JOIN);
	assert_int_equal(received.nlri.source_as, 65001);
	assert_memory_equal(&received.nlri.rd, &red(pe_at(ASBR_1B))->config.rd, 8);
	sim_send(sim, 0, SSM);
	assert_int_equal(pe_at(FAR_A)->received[RECEIVER] + pe_at(FAR_B)->received[RECEIVER], 1);
}

static void ordinary_joins_cure_that_at_the_price_of_two_copies(void **state)
{
	disagree();
	use_selective_tunnels();
	join_far();
	assert_crosses(SSM, "000011", 4);
}

static void an_inclusive_tunnel_duplicates_until_the_pes_agree(void **state)
{
	disagree();
	join_far();
	assert_crosses(SSM, "000022", 4);
	each_inter_as_pe (pe)
		red(pe)->config.selection = MVPN_SELECT_INSTALLED_IN_AS;
	apply_and_wait();
	assert_crosses(SSM, "000011", 2);
}

static void give_pe_labels(struct mvpn_pe_label labels[2])
{
	labels[0] = (struct mvpn_pe_label){ pe_at(SOURCE_LOW)->address, 9001 };
	labels[1] = (struct mvpn_pe_label){ pe_at(SOURCE_HIGH)->address, 9002 };
	for (int asbr = ASBR_1A; asbr <= ASBR_1B; asbr++) {
		pe_at(asbr)->regions[0].pe_labels = labels;
		pe_at(asbr)->regions[0].pe_label_count = 2;
	}
}

static void pe_labels_tell_the_copies_apart(void **state)
{
	struct mvpn_pe_label labels[2];

	disagree();
	give_pe_labels(labels);
	join_far();
	assert_crosses(SSM, "000011", 4);
	/* Behind a tree it is the ASBR that pushes the label. */
	use_tree_in(65001, MVPN_ENCAP_MPLS);
	use_tree_in(65003, MVPN_ENCAP_SRV6);
	join_far();
	assert_crosses(SSM, "000011", 4);
}

static void a_filtering_asbr_passes_one_copy(void **state)
{
	disagree();
	each_pe (pe)
		red(pe)->config.asbr_filtering = true;
	join_far();
	assert_crosses(SSM, "000011", 2);
	assert_true(
		mvpn_communities_contain(mvpn_flows_first(
						 &mvpn_instance_find(pe_at(FAR_A)->router, "red")
							  ->flows)
						 ->receiving.join->attrs->communities,
					 &mvpn_instance_find(pe_at(ASBR_1B)->router, "red")
						  ->own_target));

	/* It takes the flow from a selective tunnel too, and another ASBR takes over from it. */
	use_selective_tunnels();
	join_far();
	assert_crosses(SSM, "000011", 2);
	sim_set_router(pe_at(ASBR_1B), false);
	sim_advance(sim, 10);
	assert_crosses(SSM, "000011", 2);
	leave(FAR_A, SSM);
	leave(FAR_B, SSM);
	assert_crosses(SSM, "000000", 0);
}

static void a_filtering_asbr_drops_the_copy_for_a_pe_in_its_own_as(void **state)
{
	struct mvpn_pe_label labels[2];

	disagree();
	give_pe_labels(labels);
	each_pe (pe)
		red(pe)->config.asbr_filtering = true;
	pe_at(NEAR)->prefers = pe_at(SOURCE_LOW);
	join_far();
	join(NEAR, SSM);
	sim_send(sim, 0, SSM);
	assert_int_equal(sim->border_copies, 2);
	assert_int_equal(pe_at(FAR_A)->received[RECEIVER], 1);
}

static void a_new_parent_takes_over_at_its_first_packet(void **state)
{
	use_selective_tunnels();
	segment(true);
	apply_and_wait();
	join(FAR_A, SSM);
	assert_reaches(SSM, "000010");
	sim_set_router(pe_at(ASBR_3A), false);
	sim_settle(sim);
	assert_reaches(SSM, "000000");
	sim_advance(sim, 1);
	assert_reaches(SSM, "000010");

	/* The old parent goes on sending, so the way back loses nothing. */
	sim_set_router(pe_at(ASBR_3A), true);
	for (int second = 0; second < 70; second++) {
		sim_advance(sim, 1);
		assert_reaches(SSM, "000010");
	}
	assert_int_equal(sim->border_copies, 2);
}

static void an_asbr_loses_nothing_while_its_mvpnd_restarts(void **state)
{
	sim_add_rule(red(pe_at(SOURCE_HIGH)), "232.1.1.2/32", MVPN_WILDCARD_NONE);
	segment(true);
	apply_and_wait();
	join(FAR_A, SSM);
	join(FAR_A, SSM_2);
	each_asbr (asbr) {
		sim_kill_mvpnd(asbr);
		sim_start_mvpnd(asbr);
		do {
			assert_reaches(SSM, "000010");
			assert_reaches(SSM_2, "000010");
		} while (sim_step(sim, 1));
	}
	sim_advance(sim, 3 * QUIET_SECONDS);
	assert_crosses(SSM, "000010", 2);
	assert_crosses(SSM_2, "000010", 2);
}

static void a_vpn_without_an_instance_on_the_asbrs_passes_unsegmented(void **state)
{
	use_selective_tunnels();
	segment(true);
	apply_and_wait();
	each_asbr (asbr)
		sim_remove(asbr, 0);
	join(FAR_A, SSM);
	join(FAR_B, SSM);
	join(FAR_B, SSM_IPV6);
	assert_reaches(SSM, "000011");
	assert_int_equal(sim->core_copies, 2);
	assert_reaches(SSM_IPV6, "000001");
}

static void answers_for_single_flows_pass_unsegmented_too(void **state)
{
	struct mvpn_selective_rule *rule =
		sim_add_rule(red(pe_at(SOURCE_HIGH)), NULL, MVPN_WILDCARD_ALL);

	rule->per_flow_tracking = true;
	segment(true);
	apply_and_wait();
	each_asbr (asbr)
		sim_remove(asbr, 0);
	join(FAR_A, SSM);
	join(FAR_B, SSM_2);
	sim_advance(sim, QUIET_SECONDS);
	assert_reaches(SSM, "000010");
	assert_int_equal(sim->core_copies, 1);
}

static void regions_come_and_go_under_running_flows(void **state)
{
	sim_add_rule(red(pe_at(SOURCE_HIGH)), "232.1.1.2/32", MVPN_WILDCARD_NONE);
	segment(true);
	apply_and_wait();
	join(FAR_A, SSM);
	join(FAR_A, SSM_2);
	each_asbr (asbr) {
		mvpn_regions_remove_all(asbr->router);
		asbr->wants_run = true;
	}
	sim_advance(sim, QUIET_SECONDS);
	assert_reaches(SSM, "000010");
	assert_reaches(SSM_2, "000010");
	assert_int_equal(sim->core_copies, 1);
	apply_and_wait();
	assert_crosses(SSM, "000010", 2);
	assert_crosses(SSM_2, "000010", 2);
}

static void an_instance_takes_over_the_rd_of_another(void **state)
{
	struct sim_pe *asbr = pe_at(ASBR_1B);

	segment(false);
	sim_set_router(pe_at(ASBR_1A), false);
	asbr->vpns[1].config.rd = red(asbr)->config.rd;
	sim_apply_router(asbr);
	sim_apply(asbr, 1);
	sim_settle(sim);
	apply_and_wait();
	join(FAR_A, SSM);
	assert_true(*mvpn_instance_find(asbr->router, "red")->rd_owner);
	sim_remove(asbr, 1);
	sim_advance(sim, QUIET_SECONDS);
	assert_crosses(SSM, "000010", 2);
}

static void an_asbr_has_sites_of_its_own(void **state)
{
	struct sim_pe *asbr = pe_at(ASBR_2A);

	sim_add_rule(red(pe_at(SOURCE_HIGH)), "232.1.1.2/32", MVPN_WILDCARD_NONE);
	segment(true);
	asbr->siteless = false;
	sim_kill_mvpnd(asbr);
	sim_start_mvpnd(asbr);
	apply_and_wait();
	for (int flow = SSM; flow <= SSM_2; flow++) {
		join(ASBR_2A, flow);
		sim_send(sim, 0, flow);
		assert_int_equal(asbr->received[RECEIVER], 1);
		join(FAR_A, flow);
		sim_send(sim, 0, flow);
		assert_int_equal(asbr->received[RECEIVER], 1);
		assert_int_equal(pe_at(FAR_A)->received[RECEIVER], 1);
	}
}

static void disturb(void)
{
	struct sim_pe *asbr = pe_at(ASBR_1A + (int)sim_random(sim, ASBR_3B - ASBR_1A + 1));
	struct sim_pe *pe = pe_at(NEAR + (int)sim_random(sim, INTER_AS_PES - NEAR));

	switch (sim_random(sim, 6)) {
	case 0: /* The A side and the B side of a border never fail together. */
		each_asbr (other)
			if ((other->index - asbr->index) % 2)
				sim_set_router(other, true);
		sim_set_router(asbr, !asbr->bgpd.peering);
		break;
	case 1:
		if (asbr->bgpd.peering) {
			sim_kill_mvpnd(asbr);
			sim_start_mvpnd(asbr);
		}
		break;
	default:
		sim_join(pe, RECEIVER, (int)sim_random(sim, SSM_IPV6 + 1), sim_random(sim, 3));
	}
	sim_step(sim, sim_random(sim, 200));
}

static void check_every_flow(void)
{
	for (int second = 0; second < 8; second++) {
		sim_advance(sim, second < 4 ? 1 : 40);
		for (int flow = SSM; flow <= SSM_IPV6; flow++)
			sim_send(sim, 0, flow);
	}
	for (int flow = SSM; flow <= SSM_IPV6; flow++) {
		char counts[INTER_AS_PES + 1] = "";

		each_inter_as_pe (pe)
			counts[pe->index] = pe->members[RECEIVER][flow] ? '1' : '0';
		assert_reaches(flow, counts);
	}
}

static void asbrs_fail_at_random(void **state)
{
	for (uint64_t seed = 1; seed <= 8; seed++) {
		inter_as_new(seed, seed & 1);
		each_pe (pe) {
			sim_add_rule(red(pe), "232.1.1.2/32", MVPN_WILDCARD_NONE);
			pe->joins_follow_routes = red(pe)->config.joins_follow_routes = seed & 2;
			red(pe)->config.asbr_filtering = seed == 5;
		}
		if (seed & 4)
			use_tree_in(65001 + seed % 3, MVPN_ENCAP_SRV6);
		segment(seed != 8);
		apply_and_wait();
		for (int round = 0; round < 3; round++) {
			for (int event = 0; event < 12; event++)
				disturb();
			check_every_flow();
		}
		sim_free(sim);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		inter_as_case(only_per_as_routes_leave_an_as),
		inter_as_case(a_packet_crosses_each_border_once),
		inter_as_case(per_pe_routes_cross_without_aggregation),
		inter_as_case(a_selective_tunnel_grows_and_shrinks_segment_by_segment),
		cmocka_unit_test(each_as_chooses_its_tunnel),
		inter_as_case(joins_that_follow_per_as_routes_hide_each_other),
		inter_as_case(ordinary_joins_cure_that_at_the_price_of_two_copies),
		inter_as_case(an_inclusive_tunnel_duplicates_until_the_pes_agree),
		inter_as_case(pe_labels_tell_the_copies_apart),
		inter_as_case(a_filtering_asbr_passes_one_copy),
		inter_as_case(a_filtering_asbr_drops_the_copy_for_a_pe_in_its_own_as),
		inter_as_case(a_new_parent_takes_over_at_its_first_packet),
		inter_as_case(an_asbr_loses_nothing_while_its_mvpnd_restarts),
		inter_as_case(a_vpn_without_an_instance_on_the_asbrs_passes_unsegmented),
		inter_as_case(answers_for_single_flows_pass_unsegmented_too),
		inter_as_case(regions_come_and_go_under_running_flows),
		inter_as_case(an_instance_takes_over_the_rd_of_another),
		inter_as_case(an_asbr_has_sites_of_its_own),
		cmocka_unit_test(asbrs_fail_at_random),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
