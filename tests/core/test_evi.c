// SPDX-License-Identifier: GPL-2.0-or-later
/* EVPN instances: four PEs in EVI red, with a source behind PE 0. */
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/evi_flow.h"
#include "tests/core/sim_case.h"
#include "tests/core/sim_evi.h"
#include "tests/core/sim_tree.h"

#define SWITCHOVER 4 /* seconds after which a flow has moved */

/* After those of sim_case.h. ASM is the same group from the source of PE 0. */
enum { ANY_SOURCE = BIDIR_IPV6 + 1, OTHER_SOURCE, ANY_SOURCE_IPV6, ROUTER, BROADCAST };

static int evi_setup(void **state)
{
	case_setup(state);
	sim->poll = sim_control;
	sim_add_flow(sim, NULL, "238.1.1.1");
	sim_add_flow(sim, "10.1.1.3", "238.1.1.1");
	sim_add_flow(sim, NULL, "ff3e::8000:1");
	sim_add_flow(sim, NULL, NULL);
	each_pe (pe)
		sim_make_evi(pe, 0);
	return 0;
}

#define evi_case(test) cmocka_unit_test_setup_teardown(test, evi_setup, case_teardown)

static void start(void)
{
	apply_all();
	sim_advance(sim, SIM_LEARNING_TIME);
}

static void report(int pe, int port, int flow, uint8_t flags)
{
	sim_report(pe_at(pe), port, flow, flags);
	sim_control(sim);
}

static void want(int pe, int flow)
{
	report(pe, RECEIVER, flow, sim_join_flags(&sim->flows[flow]));
}

static void assert_enters(int vpn, int flow, const char *counts)
{
	const struct mvpn_selector *selector = &sim->flows[flow];
	char got[8] = "";

	sim_flood(pe_at(0), vpn, &selector->source, flow == BROADCAST ? NULL : &selector->group);
	each_pe (pe) {
		got[pe->index] = (char)('0' + pe->bridged[vpn]);
		assert_int_equal(pe->bridged[!vpn], 0);
	}
	assert_string_equal(got, counts);
}

/* And no copy goes anywhere else. */
static void assert_reaches(int flow, const char *counts)
{
	assert_enters(0, flow, counts);
	each_pe (pe)
		assert_int_equal(pe->from_core, pe->bridged[0]);
}

static uint8_t smet_flags(int pe, int flow)
{
	struct mvpn_selector flows =
		mvpn_evi_selector(&sim->flows[flow].source, &sim->flows[flow].group);
	struct mvpn_nlri nlri = mvpn_selector_nlri(&flows, MVPN_ROUTE_SMET);
	struct sim_entry *entry;

	nlri.rd = red(pe_at(pe))->config.rd;
	nlri.originator = pe_at(pe)->address;
	entry = sim_find(&pe_at(pe)->bgpd.routes, &nlri, sizeof(nlri));
	return entry ? ((struct mvpn_route *)entry->value)->attrs.evpn.flags : 0;
}

/* Beside Segmentation Support, which every PE has. */
static uint16_t imet_flags(int pe)
{
	uint16_t flags = mvpn_multicast_flags_in(
		sim_route(pe_at(pe), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.communities);

	assert_true(flags & MVPN_MULTICAST_SEGMENTATION);
	return flags & ~MVPN_MULTICAST_SEGMENTATION;
}

static void a_group_goes_only_to_the_pes_that_ask(void **state)
{
	start();
	assert_reaches(BROADCAST, "0111");
	assert_reaches(SSM, "0000");
	want(1, SSM);
	want(2, ANY_SOURCE);
	want(3, SSM_IPV6);
	assert_reaches(SSM, "0100");
	assert_reaches(SSM_2, "0000");
	assert_reaches(ASM, "0010");
	assert_reaches(SSM_IPV6, "0001");
	want(1, ASM);
	assert_reaches(ASM, "0110");
	assert_reaches(OTHER_SOURCE, "0010");
	report(2, RECEIVER, ANY_SOURCE, 0);
	assert_reaches(ASM, "0100");
	assert_reaches(OTHER_SOURCE, "0000");
	each_pe (pe)
		assert_int_equal(pe->warnings, 0);
}

static void a_pe_without_a_proxy_gets_every_group(void **state)
{
	red(pe_at(3))->config.evi.proxy.enabled = false;
	start();
	assert_int_equal(imet_flags(3), 0);
	want(1, SSM);
	assert_reaches(SSM, "0101");
	assert_reaches(SSM_IPV6, "0001");
	sim_flood(pe_at(3), 0, &sim->flows[SSM].source, &sim->flows[SSM].group);
	assert_int_equal(sim->core_copies, 3);
}

static void the_proxy_is_claimed_only_while_it_knows_the_hosts(void **state)
{
	apply_all();
	sim_advance(sim, SIM_LEARNING_TIME - 1);
	assert_reaches(SSM, "0111");
	sim_advance(sim, 1);
	assert_int_equal(imet_flags(1), MVPN_MULTICAST_IGMP_PROXY | MVPN_MULTICAST_MLD_PROXY);
	assert_reaches(SSM, "0000");

	mvpn_evi_problem(pe_at(1)->router, "red", "it cannot listen", false);
	apply_all();
	assert_string_equal(pe_at(1)->last_warning, "it cannot listen");
	assert_reaches(SSM, "0100");
	mvpn_evi_problem(pe_at(1)->router, "red", NULL, true);
	start();
	assert_reaches(SSM, "0000");
}

/* RFC 9251 section 9.1 */
static void an_igmpv1_host_is_announced_as_igmpv2(void **state)
{
	start();
	report(1, 0, ANY_SOURCE, MVPN_SMET_V1);
	assert_int_equal(smet_flags(1, ANY_SOURCE), MVPN_SMET_V2);
	assert_int_equal(pe_at(0)->remote[0][ANY_SOURCE], MVPN_SMET_V2);
	assert_reaches(ASM, "0100");
	report(1, 0, ANY_SOURCE, 0);
	assert_reaches(ASM, "0000");
}

/* RFC 9251 sections 4.1.1 and 4.1.2 */
static void versions_are_added_to_one_route_and_taken_off_it(void **state)
{
	unsigned int changes;

	start();
	report(1, 0, ANY_SOURCE, MVPN_SMET_V2);
	assert_int_equal(smet_flags(1, ANY_SOURCE), MVPN_SMET_V2);
	changes = pe_at(1)->bgpd.changes;
	want(1, ANY_SOURCE);
	assert_int_equal(pe_at(1)->bgpd.changes, changes + 1);
	assert_int_equal(smet_flags(1, ANY_SOURCE),
			 MVPN_SMET_V2 | MVPN_SMET_V3 | MVPN_SMET_EXCLUDE);
	assert_int_equal(pe_at(0)->remote[0][ANY_SOURCE], smet_flags(1, ANY_SOURCE));
	want(1, ASM);
	assert_int_equal(smet_flags(1, ASM), MVPN_SMET_V3);
	report(1, RECEIVER, ANY_SOURCE, 0);
	assert_int_equal(pe_at(0)->remote[0][ANY_SOURCE], MVPN_SMET_V2);
	report(1, 0, ANY_SOURCE, 0);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SMET), 1);
	assert_int_equal(pe_at(0)->remote[0][ANY_SOURCE], 0);

	report(2, 0, ANY_SOURCE_IPV6, MVPN_SMET_V1);
	want(2, SSM_IPV6);
	assert_int_equal(smet_flags(2, ANY_SOURCE_IPV6), MVPN_SMET_V1);
	assert_int_equal(smet_flags(2, SSM_IPV6), MVPN_SMET_V2);
}

static void a_source_is_excluded_only_if_all_exclude_it(void **state)
{
	const uint8_t exclude = MVPN_SMET_V3 | MVPN_SMET_EXCLUDE;

	start();
	want(1, ANY_SOURCE);
	report(1, RECEIVER, ASM, exclude);
	assert_int_equal(smet_flags(1, ASM), exclude);
	assert_int_equal(pe_at(0)->remote[0][ASM], exclude);
	assert_reaches(ASM, "0000");
	assert_reaches(OTHER_SOURCE, "0100");

	want(2, ANY_SOURCE);
	assert_int_equal(pe_at(0)->remote[0][ASM], 0);
	assert_reaches(ASM, "0010");
	report(1, 0, ANY_SOURCE, MVPN_SMET_V2);
	assert_int_equal(smet_flags(1, ASM), 0);
	assert_reaches(ASM, "0110");
}

static void an_exclusion_alone_asks_for_the_other_sources(void **state)
{
	struct mvpn_selector flows =
		mvpn_evi_selector(&sim->flows[ASM].source, &sim->flows[ASM].group);
	struct mvpn_nlri nlri = mvpn_selector_nlri(&flows, MVPN_ROUTE_SMET);
	struct mvpn_attrs attrs = { pe_at(2)->address, .communities = red(pe_at(2))->config.export,
				    .evpn.flags = MVPN_SMET_V3 | MVPN_SMET_EXCLUDE };

	start();
	nlri.originator = pe_at(2)->address;
	sim_inject(pe_at(0), &nlri, &attrs);
	sim_settle(sim);
	assert_reaches(ASM, "0000");
	assert_reaches(OTHER_SOURCE, "0010");
	sim_inject(pe_at(0), &nlri, NULL);
	sim_settle(sim);
	assert_reaches(OTHER_SOURCE, "0000");
}

/* RFC 9251 section 9.1.3 */
static void a_multicast_router_gets_every_group(void **state)
{
	start();
	want(1, SSM);
	want(2, ROUTER);
	assert_int_not_equal(smet_flags(2, ROUTER), 0);
	assert_reaches(SSM, "0110");
	assert_reaches(SSM_IPV6, "0010");
	report(2, RECEIVER, ROUTER, 0);
	assert_reaches(SSM, "0100");
	assert_reaches(SSM_IPV6, "0000");
}

/* RFC 7432 section 6.3 */
static void ethernet_tags_keep_the_domains_of_one_bundle_apart(void **state)
{
	each_pe (pe) {
		sim_make_evi(pe, 1);
		pe->vpns[1].target = red(pe)->target;
		pe->vpns[1].config.rd = red(pe)->config.rd;
		pe->vpns[1].config.evi.ethernet_tag = 20;
		sim_add_rule(&pe->vpns[1], "232.0.0.0/8", MVPN_WILDCARD_NONE)->tunnel =
			sim_tree_tunnel(MVPN_ENCAP_MPLS);
		if (pe->index != 3)
			sim_apply(pe, 1);
	}
	start();
	want(1, SSM);
	report(2, sim_port(1, 0), SSM, MVPN_SMET_V3);
	sim_advance(sim, SWITCHOVER);
	assert_int_equal(sim_route(pe_at(2), MVPN_ROUTE_LEAF)->nlri.ethernet_tag, 20);
	assert_enters(0, SSM, "0100");
	assert_enters(1, SSM, "0010");
	assert_enters(1, BROADCAST, "0110");

	pe_at(1)->vpns[1].config.evi.ethernet_tag = 0;
	sim_apply(pe_at(1), 1);
	sim_settle(sim);
	assert_non_null(strstr(pe_at(1)->last_warning, "has its RD and Ethernet tag"));
}

static void srv6_copies_go_to_end_dt2m_sids(void **state)
{
	each_pe (pe) {
		red(pe)->config.inclusive.encap = MVPN_ENCAP_SRV6;
		red(pe)->config.sid_transposed = pe->index == 2;
	}
	start();
	assert_int_equal(sim_route(pe_at(1), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.service.behavior,
			 MVPN_END_DT2M);
	want(2, SSM);
	assert_reaches(SSM, "0010");
	assert_reaches(BROADCAST, "0111");
}

/* RFC 10018 section 4.2 */
static void a_pes_color_steers_the_copies_to_it(void **state)
{
	const struct mvpn_branches *branches;

	red(pe_at(1))->config.inclusive.color = (struct mvpn_color){ 7 };
	start();
	want(1, SSM);
	branches = &mvpn_send_list(mvpn_flow_find(mvpn_instance_find(pe_at(0)->router, "red"),
						  &sim->flows[SSM].source, &sim->flows[SSM].group))
			    ->branches;
	assert_int_equal(branches->count, 1);
	assert_int_equal(branches->items[0].colors[0], 7);
}

/* RFC 10018 section 4.1.1.1 */
static void evis_share_a_tree(void **state)
{
	for (enum mvpn_encap encap = MVPN_ENCAP_MPLS; encap <= MVPN_ENCAP_SRV6; encap++) {
		each_pe (pe) {
			sim_make_evi(pe, 1);
			for (int vpn = 0; vpn < SIM_VPNS; vpn++) {
				struct mvpn_tunnel_config *tunnel = &pe->vpns[vpn].config.inclusive;

				*tunnel = sim_tree_tunnel(encap);
				tunnel->tree_id = encap;
				tunnel->shared = true;
			}
			if (pe->index != 3)
				sim_apply(pe, 1);
		}
		start();
		assert_enters(0, BROADCAST, "0111");
		assert_enters(1, BROADCAST, "0110");
		assert_reaches(SSM, "0000");
		want(1, SSM);
		assert_enters(0, SSM, "0111");
		report(1, RECEIVER, SSM, 0);
	}
}

static void an_srv6_tree_has_a_sid_even_if_it_is_not_shared(void **state)
{
	each_pe (pe)
		red(pe)->config.inclusive = sim_tree_tunnel(MVPN_ENCAP_SRV6);
	start();
	assert_int_equal(sim_route(pe_at(0), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.service.behavior,
			 MVPN_END_DT2M);
	assert_reaches(BROADCAST, "0111");
}

static void a_pe_that_ingress_replication_cannot_reach_is_named(void **state)
{
	red(pe_at(3))->config.inclusive = sim_tree_tunnel(MVPN_ENCAP_MPLS);
	start();
	assert_reaches(BROADCAST, "0110");
	assert_non_null(strstr(pe_at(0)->last_warning, "PE 198.18.0.3 is out of reach"));
}

static struct mvpn_selective_rule *add_tree_rule(const char *groups, enum mvpn_wildcard wildcard)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe_at(0)), groups, wildcard);

	each_pe (pe)
		red(pe)->config.inclusive = sim_tree_tunnel(MVPN_ENCAP_MPLS);
	rule->tunnel = sim_tree_tunnel(MVPN_ENCAP_MPLS);
	return rule;
}

static void check_receiver_of_ssm(struct sim *unused)
{
	sim_flood(pe_at(0), 0, &sim->flows[SSM].source, &sim->flows[SSM].group);
	assert_int_equal(pe_at(1)->bridged[0], 1);
}

/* RFC 10018 section 4.1.3 */
static void a_flow_moves_to_a_selective_tree_and_back_without_loss(void **state)
{
	add_tree_rule("232.0.0.0/8", MVPN_WILDCARD_NONE);
	start();
	want(1, SSM);
	assert_reaches(SSM, "0111");
	sim->probe = check_receiver_of_ssm;
	sim_advance(sim, SWITCHOVER);
	assert_true(sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi.flags & MVPN_PMSI_LEAF_INFO);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 1);
	assert_reaches(SSM, "0100");
	want(2, SSM);
	assert_reaches(SSM, "0110");
	report(2, RECEIVER, SSM, 0);
	assert_reaches(SSM, "0100");

	red(pe_at(0))->config.rule_count = 0;
	apply_all();
	sim_advance(sim, SWITCHOVER);
	assert_reaches(SSM, "0111");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
}

static void a_threshold_moves_a_busy_group(void **state)
{
	add_tree_rule("238.0.0.0/8", MVPN_WILDCARD_NONE)->threshold = 100;
	start();
	want(1, ANY_SOURCE);
	sim_advance(sim, 30);
	assert_reaches(ASM, "0111");
	sim->rate = 200;
	sim_advance(sim, 30);
	assert_reaches(ASM, "0100");
}

/* RFC 9572 section 4 */
static void a_smet_route_stands_in_for_a_leaf_route(void **state)
{
	struct mvpn_selector flows =
		mvpn_evi_selector(&sim->flows[SSM].source, &sim->flows[SSM].group);
	struct mvpn_selective *tunnel;

	sim_add_rule(red(pe_at(0)), "232.0.0.0/8", MVPN_WILDCARD_NONE);
	start();
	want(1, SSM);
	sim_advance(sim, SWITCHOVER);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 1);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	tunnel = mvpn_selective_find(mvpn_instance_find(pe_at(0)->router, "red"), &flows);
	assert_int_equal(tunnel->users, 1);
	assert_true(mvpn_selective_leaf(tunnel, &pe_at(1)->address)->stand_in);
	assert_reaches(SSM, "0100");
}

static void a_tree_takes_a_smet_route_for_a_leaf_route_too(void **state)
{
	struct mvpn_selector flows =
		mvpn_evi_selector(&sim->flows[SSM].source, &sim->flows[SSM].group);
	struct mvpn_nlri nlri = mvpn_selector_nlri(&flows, MVPN_ROUTE_SMET);
	struct mvpn_attrs attrs = { pe_at(2)->address, .communities = red(pe_at(2))->config.export,
				    .evpn.flags = MVPN_SMET_V3 };

	add_tree_rule("232.0.0.0/8", MVPN_WILDCARD_NONE);
	start();
	nlri.originator = pe_at(2)->address;
	sim_inject(pe_at(0), &nlri, &attrs);
	sim_advance(sim, SWITCHOVER);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	sim_flood(pe_at(0), 0, &flows.source, &flows.group);
	assert_int_equal(sim->core_copies, 1);
	assert_int_equal(pe_at(2)->from_core, 1);
}

/* RFC 7117 section 8.3 */
static void any_source_joins_the_tree_of_each_source_not_excluded(void **state)
{
	add_tree_rule("238.0.0.0/8", MVPN_WILDCARD_NONE);
	start();
	want(1, ASM);
	want(2, ANY_SOURCE);
	sim_advance(sim, SWITCHOVER);
	assert_reaches(ASM, "0110");
	assert_reaches(OTHER_SOURCE, "0010");
	report(2, RECEIVER, ASM, MVPN_SMET_V3 | MVPN_SMET_EXCLUDE);
	assert_reaches(ASM, "0100");
}

static void flows_share_wildcard_trees(void **state)
{
	add_tree_rule("232.0.0.0/8", MVPN_WILDCARD_GROUP);
	add_tree_rule("238.0.0.0/8", MVPN_WILDCARD_SOURCE);
	add_tree_rule(NULL, MVPN_WILDCARD_ALL);
	start();
	want(1, SSM);
	want(2, SSM_2);
	want(1, ASM);
	want(3, OTHER_SOURCE);
	want(3, SSM_IPV6);
	sim_advance(sim, SWITCHOVER);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 3);
	assert_reaches(SSM, "0110");
	assert_reaches(ASM, "0101");
	assert_reaches(SSM_IPV6, "0001");
	assert_reaches(BROADCAST, "0111");
}

static void without_a_proxy_a_pe_joins_every_tree(void **state)
{
	add_tree_rule("232.0.0.0/8", MVPN_WILDCARD_GROUP)->per_flow_tracking = true;
	red(pe_at(3))->config.evi.proxy.enabled = false;
	start();
	want(1, SSM);
	sim_advance(sim, SWITCHOVER);
	assert_false(sim_route(pe_at(3), MVPN_ROUTE_LEAF)->attrs.has_pmsi);
	assert_reaches(SSM, "0101");
}

static struct mvpn_nlri stranger_imet(struct mvpn_attrs *attrs)
{
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN).like;

	nlri.originator = sim_address("198.18.0.9");
	*attrs = (struct mvpn_attrs){
		nlri.originator,
		true,
		.pmsi = { .type = MVPN_TUNNEL_INGRESS_REPLICATION, .label_field = 500 << 4 },
		.communities = red(pe_at(0))->config.export,
	};
	return nlri;
}

static void a_pe_that_joins_no_tree_keeps_the_flow_off_it(void **state)
{
	struct mvpn_attrs attrs;
	struct mvpn_nlri imet = stranger_imet(&attrs);

	add_tree_rule("232.0.0.0/8", MVPN_WILDCARD_NONE);
	start();
	want(1, SSM);
	sim_inject(pe_at(0), &imet, &attrs);
	sim_advance(sim, SWITCHOVER);
	assert_reaches(SSM, "0111");
	sim_inject(pe_at(0), &imet, NULL);
	sim_advance(sim, SWITCHOVER);
	assert_reaches(SSM, "0100");
}

static unsigned int copies_of(int flow)
{
	sim_flood(pe_at(0), 0, &sim->flows[flow].source, &sim->flows[flow].group);
	return sim->core_copies;
}

/* RFC 8534 */
static void leaf_routes_name_flows_where_there_is_no_smet_route(void **state)
{
	struct mvpn_community target = mvpn_address_target(&pe_at(0)->address, 0);
	struct mvpn_attrs attrs;
	struct mvpn_nlri imet = stranger_imet(&attrs), leaf;

	sim_add_rule(red(pe_at(0)), NULL, MVPN_WILDCARD_ALL)->per_flow_tracking = true;
	start();
	sim_inject(pe_at(0), &imet, &attrs);
	sim_settle(sim);
	assert_int_equal(copies_of(SSM_2), 1);

	leaf = sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->nlri;
	leaf.type = MVPN_ROUTE_LEAF;
	leaf.key_type = MVPN_ROUTE_SPMSI;
	leaf.leaf = imet.originator;
	attrs.pmsi.flags = MVPN_PMSI_LEAF_INFO_PER_FLOW;
	attrs.communities = (struct mvpn_communities){ &target, 1 };
	sim_inject(pe_at(0), &leaf, &attrs);
	leaf.source = sim->flows[SSM].source;
	leaf.group = sim->flows[SSM].group;
	sim_inject(pe_at(0), &leaf, &attrs);
	sim_advance(sim, SWITCHOVER);
	assert_int_equal(copies_of(SSM), 1);
	assert_int_equal(copies_of(SSM_2), 0);
}

static void per_flow_tracking_is_answered_for_each_flow(void **state)
{
	add_tree_rule(NULL, MVPN_WILDCARD_ALL)->per_flow_tracking = true;
	start();
	want(1, SSM);
	want(1, ANY_SOURCE);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 3);
	assert_true(sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi.flags &
		    MVPN_PMSI_LEAF_INFO_PER_FLOW);
}

/* C-multicast draft section 1.5 */
static void a_common_rd_gives_all_pes_one_route(void **state)
{
	add_tree_rule("238.0.0.0/8", MVPN_WILDCARD_NONE);
	each_pe (pe)
		red(pe)->config.evi.has_smet_rd =
			mvpn_rd_parse("65000:9", &red(pe)->config.evi.smet_rd);
	start();
	assert_reaches(SSM, "0000");
	want(1, SSM);
	want(2, SSM);
	assert_memory_equal(&sim_route(pe_at(1), MVPN_ROUTE_SMET)->nlri,
			    &sim_route(pe_at(2), MVPN_ROUTE_SMET)->nlri, sizeof(struct mvpn_nlri));
	assert_true(ipaddr_is_zero(&sim_route(pe_at(1), MVPN_ROUTE_SMET)->nlri.originator));
	report(1, RECEIVER, SSM, 0);
	assert_reaches(SSM, "0111");
	want(3, ANY_SOURCE);
	sim_advance(sim, SWITCHOVER);
	assert_reaches(ASM, "0001");

	sim_kill_bgpd(pe_at(1));
	pe_at(1)->bgpd.no_addpath = true;
	sim_start_bgpd(pe_at(1));
	sim_settle(sim);
	sim_bgpd_relearn(pe_at(1));
	sim_settle(sim);
	assert_non_null(strstr(pe_at(1)->last_warning, "addpath-tx-all-paths"));
}

static void a_restart_changes_no_route_and_loses_no_frame(void **state)
{
	start();
	want(1, SSM);
	sim->probe = check_receiver_of_ssm;
	for (int i = 0; i < 2; i++) {
		unsigned int changes = pe_at(i)->bgpd.changes;

		sim_kill_mvpnd(pe_at(i));
		sim_start_mvpnd(pe_at(i));
		sim_advance(sim, 5);
		sim_repeat_reports(pe_at(i));
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		assert_int_equal(pe_at(i)->bgpd.changes, changes);
	}
	assert_reaches(SSM, "0100");
}

static void a_vni_takes_only_vteps_for_members(void **state)
{
	struct mvpn_bgp_record vni = { MVPN_BGP_VNI_SET,
				       .vni = { 100, sim_address("198.18.1.0") } };
	struct mvpn_instance_config *config = &red(pe_at(0))->config;
	struct mvpn_attrs vtep;
	struct mvpn_nlri imet = stranger_imet(&vtep);
	struct mvpn_community set[2];
	const struct {
		uint16_t encapsulation;
		uint8_t tunnel;
		uint32_t label_field;
		bool srv6, member, pruning;
	} cases[] = {
		{ 0, MVPN_TUNNEL_INGRESS_REPLICATION, 100, .member = true, .pruning = true },
		{ 0, MVPN_TUNNEL_INGRESS_REPLICATION, 500 << 4, .pruning = true },
		{ 0, MVPN_TUNNEL_INGRESS_REPLICATION, 0, .srv6 = true, .pruning = true },
		{ 0, MVPN_TUNNEL_NONE, .pruning = true },
		{ MVPN_ENCAPSULATION_MPLS, MVPN_TUNNEL_INGRESS_REPLICATION, 100, .pruning = true },
		{ MVPN_ENCAPSULATION_VXLAN, MVPN_TUNNEL_INGRESS_REPLICATION, 200, .member = true,
		  .pruning = true },
		{ MVPN_ENCAPSULATION_VXLAN, MVPN_TUNNEL_NONE, .member = true },
	};

	config->evi.bridge[0] = '\0';
	config->evi.vni = 100;
	config->has_rd = false;
	config->import = config->export = (struct mvpn_communities){};
	sim_apply(pe_at(0), 0);
	assert_true(mvpn_route_target_parse("65000:100", &set[0]));
	assert_true(mvpn_rd_parse("198.18.0.0:2", &vni.vni.rd));
	vni.vni.import = vni.vni.export = vtep.communities = (struct mvpn_communities){ set, 1 };
	sim_settle(sim);
	mvpn_from_bgp(pe_at(0)->router, &vni);
	vtep.pmsi.label_field = 100;
	sim_inject(pe_at(0), &imet, &vtep);

	imet.originator = sim_address("198.18.0.10");
	for (size_t i = 0; i < array_size(cases); i++) {
		struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
		struct mvpn_instance *instance = mvpn_instance_find(pe_at(0)->router, "red");
		struct mvpn_attrs attrs = vtep;
		unsigned int count = 0;

		set[1] = mvpn_encapsulation(cases[i].encapsulation);
		attrs.communities.count += cases[i].encapsulation != 0;
		attrs.nexthop = imet.originator;
		attrs.pmsi.type = cases[i].tunnel;
		attrs.pmsi.label_field = cases[i].label_field;
		attrs.has_service = cases[i].srv6;
		sim_inject(pe_at(0), &imet, &attrs);
		sim_settle(sim);
		while (mvpn_query_next(instance, &members))
			count++;
		assert_int_equal(count, 1 + cases[i].member);
		assert_int_equal(instance->evi.pruning, cases[i].pruning);
	}
}

static void a_vni_takes_its_identity_from_bgpd(void **state)
{
	struct mvpn_bgp_record vni = { MVPN_BGP_VNI_SET,
				       .vni = { 100, sim_address("198.18.1.0"), true } };
	struct mvpn_instance_config *config = &red(pe_at(0))->config;
	struct mvpn_community ours, theirs;
	struct mvpn_attrs attrs;
	struct mvpn_nlri imet = stranger_imet(&attrs);
	const struct mvpn_branches *branches;
	const struct mvpn_route *smet;

	config->evi.bridge[0] = '\0';
	config->evi.vni = 100;
	config->has_rd = false;
	config->import = config->export = (struct mvpn_communities){};
	sim_apply(pe_at(0), 0);
	want(0, SSM);
	assert_non_null(strstr(pe_at(0)->last_warning, "advertise-all-vni"));

	assert_true(mvpn_route_target_parse("65000:100", &ours));
	assert_true(mvpn_route_target_parse("65001:100", &theirs));
	assert_true(mvpn_rd_parse("198.18.0.0:2", &vni.vni.rd));
	vni.vni.import = vni.vni.export = (struct mvpn_communities){ &ours, 1 };
	mvpn_from_bgp(pe_at(0)->router, &vni);
	attrs.communities.items = &theirs;
	attrs.pmsi.label_field = 100;
	sim_inject(pe_at(0), &imet, &attrs);
	sim_settle(sim);
	assert_int_equal(sim_route_count(sim, 0), 1);
	smet = sim_route(pe_at(0), MVPN_ROUTE_SMET);
	assert_true(ipaddr_is_same(&smet->nlri.originator, &vni.vni.vtep));
	assert_memory_equal(&smet->nlri.rd, &vni.vni.rd, sizeof(vni.vni.rd));
	branches = &mvpn_send_list(mvpn_flow_find(mvpn_instance_find(pe_at(0)->router, "red"),
						  &MVPN_ANY, &(struct ipaddr){ IPADDR_V4 }))
			    ->branches;
	assert_int_equal(branches->count, 1);
	assert_int_equal(branches->items[0].encap, MVPN_ENCAP_VXLAN);
	assert_int_equal(branches->items[0].label, 100);

	vni.kind = MVPN_BGP_VNI_DELETE;
	mvpn_from_bgp(pe_at(0)->router, &vni);
	pe_at(0)->wants_run = true;
	sim_settle(sim);
	assert_int_equal(sim_route_count(sim, 0), 0);
	assert_int_equal(sim_table_count(&pe_at(0)->zebra.flows), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		evi_case(a_group_goes_only_to_the_pes_that_ask),
		evi_case(a_pe_without_a_proxy_gets_every_group),
		evi_case(the_proxy_is_claimed_only_while_it_knows_the_hosts),
		evi_case(an_igmpv1_host_is_announced_as_igmpv2),
		evi_case(versions_are_added_to_one_route_and_taken_off_it),
		evi_case(a_source_is_excluded_only_if_all_exclude_it),
		evi_case(an_exclusion_alone_asks_for_the_other_sources),
		evi_case(a_multicast_router_gets_every_group),
		evi_case(ethernet_tags_keep_the_domains_of_one_bundle_apart),
		evi_case(srv6_copies_go_to_end_dt2m_sids),
		evi_case(a_pes_color_steers_the_copies_to_it),
		evi_case(evis_share_a_tree),
		evi_case(an_srv6_tree_has_a_sid_even_if_it_is_not_shared),
		evi_case(a_pe_that_ingress_replication_cannot_reach_is_named),
		evi_case(a_flow_moves_to_a_selective_tree_and_back_without_loss),
		evi_case(a_threshold_moves_a_busy_group),
		evi_case(a_smet_route_stands_in_for_a_leaf_route),
		evi_case(a_tree_takes_a_smet_route_for_a_leaf_route_too),
		evi_case(any_source_joins_the_tree_of_each_source_not_excluded),
		evi_case(flows_share_wildcard_trees),
		evi_case(without_a_proxy_a_pe_joins_every_tree),
		evi_case(a_pe_that_joins_no_tree_keeps_the_flow_off_it),
		evi_case(leaf_routes_name_flows_where_there_is_no_smet_route),
		evi_case(per_flow_tracking_is_answered_for_each_flow),
		evi_case(a_common_rd_gives_all_pes_one_route),
		evi_case(a_restart_changes_no_route_and_loses_no_frame),
		evi_case(a_vni_takes_only_vteps_for_members),
		evi_case(a_vni_takes_its_identity_from_bgpd),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
