// SPDX-License-Identifier: GPL-2.0-or-later
/* Colored ingress replication: RFC 10018 section 3.3, RFC 9256 section 8 and RFC 9830 section 3. */
#include <zebra.h>

#include "tests/core/sim_case.h"

#define COLOR(type, value)                                                                         \
	{                                                                                          \
		8,                                                                                 \
		{                                                                                  \
			0x03, 0x0b, (type) << 6, 0, 0, 0, 0, value                                 \
		}                                                                                  \
	}

/* In the list by which PE 0 sends the flow. */
static const struct mvpn_branch *branch_for(int flow, uint32_t index)
{
	const struct mvpn_selector *selector = &sim->flows[flow];
	const struct mvpn_list_state *list =
		mvpn_send_list(mvpn_flow_find(mvpn_instance_find(pe_at(0)->router, "red"),
					      &selector->source, &selector->group));

	assert_true(index < list->branches.count);
	return &list->branches.items[index];
}

static bool has_community(int pe, uint8_t route_type, struct mvpn_community community)
{
	return mvpn_communities_contain(sim_route(pe_at(pe), route_type)->attrs.communities,
					&community);
}

static void leaf_colors_its_own_copy(void **state)
{
	red(pe_at(1))->config.inclusive.color = (struct mvpn_color){ 10 };
	red(pe_at(3))->config.inclusive.color = (struct mvpn_color){ 30, 2 };
	red(pe_at(3))->config.inclusive.encap = MVPN_ENCAP_SRV6;
	apply_all();
	join(1, SSM);
	assert_true(
		has_community(1, MVPN_ROUTE_INTRA_AS_IPMSI, (struct mvpn_community)COLOR(0, 10)));
	assert_true(
		has_community(3, MVPN_ROUTE_INTRA_AS_IPMSI, (struct mvpn_community)COLOR(2, 30)));
	assert_int_equal(branch_for(SSM, 0)->colors[0], 10);
	assert_true(ipaddr_is_same(&branch_for(SSM, 0)->node, &pe_at(1)->address));
	assert_int_equal(branch_for(SSM, 1)->colors[0], 0);
	assert_int_equal(branch_for(SSM, 2)->colors[0], 30);
	assert_int_equal(branch_for(SSM, 2)->color_only[0], 2);
	assert_true(ipaddr_is_same(&branch_for(SSM, 2)->node, &pe_at(3)->address));

	keep_delivering(SSM, "0100");
	red(pe_at(1))->config.inclusive.color.value = 0;
	apply_all();
	assert_int_equal(branch_for(SSM, 0)->colors[0], 0);
}

static void leaf_route_has_the_color_of_the_leafs_own_rule(void **state)
{
	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", 0)->tunnel.color.value = 99;
	sim_add_rule(red(pe_at(1)), "232.1.1.2/32", 0)->tunnel.color.value = 20;
	red(pe_at(1))->config.inclusive.color.value = 10;
	apply_all();
	join(1, SSM_2);
	assert_true(has_community(1, MVPN_ROUTE_LEAF, (struct mvpn_community)COLOR(0, 20)));
	assert_false(has_community(0, MVPN_ROUTE_SPMSI, (struct mvpn_community)COLOR(0, 99)));
	join(1, SSM);
	assert_int_equal(branch_for(SSM_2, 0)->colors[0], 20);
	assert_int_equal(branch_for(SSM, 0)->colors[0], 10);
}

static void highest_colors_come_first_and_type_3_is_type_0(void **state)
{
	static const struct mvpn_community communities[] = {
		COLOR(0, 5),
		COLOR(3, 40),
		COLOR(0, 0),
		COLOR(0, 20),
		COLOR(1, 20),
		COLOR(2, 10),
		{ 8, { 0x03, 0x0c, 0, 0, 0, 0, 0, 77 } },
	};
	static const uint32_t colors[] = { 40, 20, 10 };
	static const uint8_t types[] = { 0, 1, 2 };
	struct mvpn_branch branch = {};

	mvpn_branch_color(&branch,
			  (struct mvpn_communities){ communities, array_size(communities) },
			  &pe_at(1)->address);
	assert_memory_equal(branch.colors, colors, sizeof(colors));
	assert_memory_equal(branch.color_only, types, sizeof(types));
}

static void srv6_policies_reach_a_new_zebra(void **state)
{
	struct mvpn_policy policy = { 10, pe_at(1)->address, { 1 } };
	struct sim_pe *pe = pe_at(0);

	policy.segments.sids[0] = sim_address("fd00::1").ipaddr_v6;
	mvpn_srv6_policy_configure(pe->router, &policy);
	policy.color = 20;
	mvpn_srv6_policy_configure(pe->router, &policy);
	sim_settle(sim);
	assert_int_equal(sim_table_count(&pe->zebra.policies), 2);
	mvpn_srv6_policy_remove(pe->router, &policy);
	sim_settle(sim);
	assert_int_equal(sim_table_count(&pe->zebra.policies), 1);
	sim_restart_zebra(pe, false);
	sim_settle(sim);
	assert_int_equal(sim_table_count(&pe->zebra.policies), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(leaf_colors_its_own_copy),
		sim_case(leaf_route_has_the_color_of_the_leafs_own_rule),
		sim_case(highest_colors_come_first_and_type_3_is_type_0),
		sim_case(srv6_policies_reach_a_new_zebra),
	};

	return cmocka_run_group_tests_name("core/color", tests, NULL, NULL);
}
