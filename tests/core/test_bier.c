// SPDX-License-Identifier: GPL-2.0-or-later
/* BIER tunnels among the four PEs of sim_case.h, and as one region's. */
#include <zebra.h>

#include "mvpnd/core/tunnel_label.h"
#include "tests/core/sim_bier.h"
#include "tests/core/sim_regions.h"

#define SWITCHOVER 4  /* seconds after which a flow has moved */
#define FORGOTTEN  61 /* seconds after its last route that a BFR is */
#define BROADCAST  (-1)

static int bier_setup(void **state)
{
	case_setup(state);
	each_pe (pe) {
		sim_make_bfr(pe);
		red(pe)->config.inclusive = sim_bier_tunnel(0);
		sim_add_bidir(red(pe), "239.0.0.0/8", "10.9.9.9");
	}
	return 0;
}

#define bier_case(test) cmocka_unit_test_setup_teardown(test, bier_setup, case_teardown)

/* The PEs whose bits the last packet had. */
static void assert_bits(const char *counts)
{
	char got[8] = "";

	for (size_t i = 0; i < strlen(counts); i++)
		got[i] = (char)('0' + pe_at((int)i)->from_core);
	assert_string_equal(got, counts);
}

static void assert_goes_to(int flow, const char *receivers, const char *bits)
{
	if (flow == BIDIR)
		assert_bidir_delivers(0, flow, receivers);
	else
		assert_delivers(flow, receivers);
	assert_bits(bits);
}

static struct mvpn_instance *red_at(int pe)
{
	return mvpn_instance_find(pe_at(pe)->router, "red");
}

static const char *unreachable(int from, int to)
{
	return mvpn_rooted_unreachable(&red_at(from)->inclusive[0].rooted, &pe_at(to)->address);
}

static void set_bfr_id(int pe, uint16_t id)
{
	pe_at(pe)->bfrs[0].id = id;
	sim_apply_router(pe_at(pe));
	sim_settle(sim);
}

static void configure_bfr(int at, struct mvpn_bfr bfr)
{
	mvpn_bier_router_configure(pe_at(at)->router, &bfr);
	pe_at(at)->wants_run = true;
	sim_settle(sim);
}

static struct mvpn_selective_rule *add_rule(struct sim_pe *pe, const char *groups,
					    enum mvpn_wildcard wildcard, uint8_t sub_domain)
{
	struct mvpn_selective_rule *rule = sim_add_rule(red(pe), groups, wildcard);

	rule->tunnel = sim_bier_tunnel(sub_domain);
	return rule;
}

static void the_inclusive_tunnel_has_every_pes_bit(void **state)
{
	apply_all();
	join(1, SSM);
	join(3, SSM_IPV6);
	assert_goes_to(SSM, "0100", "0111");
	assert_goes_to(SSM_IPV6, "0001", "0111");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	sim_remove(pe_at(2), 0);
	sim_settle(sim);
	assert_goes_to(SSM, "0100", "0101");
	sim_advance(sim, FORGOTTEN);
	assert_int_equal(sim_table_count(&pe_at(0)->zebra.bfrs), SIM_SUB_DOMAINS + 2);
}

/* RFC 8556 sections 2.1 and 3 */
static void each_route_has_its_own_label_and_a_leaf_names_itself(void **state)
{
	static const uint8_t leaf_name[] = { 1, 0, 32, 198, 20, 0, 1 };
	static const uint8_t root_name[] = { 1, 0, 2, 198, 20, 0, 0 };
	const struct mvpn_pmsi *pmsi;
	struct sim_entry *entry;
	uint32_t labels[8], count = 0;

	add_rule(pe_at(0), "232.0.0.0/8", MVPN_WILDCARD_NONE, 1);
	apply_all();
	pe_at(0)->vpns[1].config.inclusive = sim_bier_tunnel(0);
	sim_apply(pe_at(0), 1);
	join(1, SSM);
	join(2, SSM_2);
	frr_each (sim_table, &pe_at(0)->bgpd.routes, entry) {
		pmsi = &((const struct mvpn_route *)entry->value)->attrs.pmsi;
		assert_int_equal(pmsi->type, MVPN_TUNNEL_BIER);
		assert_true(pmsi->label_field >> MVPN_PMSI_LABEL_SHIFT);
		for (uint32_t i = 0; i < count; i++)
			assert_int_not_equal(labels[i], pmsi->label_field);
		assert_true(count < array_size(labels));
		labels[count++] = pmsi->label_field;
	}
	assert_int_equal(count, 6);

	pmsi = &sim_route(pe_at(0), MVPN_ROUTE_SPMSI)->attrs.pmsi;
	assert_int_equal(pmsi->flags, MVPN_PMSI_LEAF_INFO);
	assert_int_equal(pmsi->id_len, sizeof(root_name));
	assert_memory_equal(pmsi->id, root_name, sizeof(root_name));
	pmsi = &sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi;
	assert_int_equal(pmsi->type, MVPN_TUNNEL_BIER);
	assert_int_equal(pmsi->label_field, 0);
	assert_int_equal(pmsi->id_len, sizeof(leaf_name));
	assert_memory_equal(pmsi->id, leaf_name, sizeof(leaf_name));
	assert_goes_to(SSM, "0100", "0100");
	assert_goes_to(SSM_2, "0010", "0010");
}

static void a_flow_moves_between_tunnels_without_loss(void **state)
{
	apply_all();
	join(1, SSM);
	join(3, SSM);
	keep_delivering(SSM, "0101");
	add_rule(pe_at(0), "232.0.0.0/8", MVPN_WILDCARD_NONE, 1);
	apply_all();
	sim_advance(sim, SWITCHOVER);
	assert_goes_to(SSM, "0101", "0101");
	red(pe_at(0))->config.rule_count = 0;
	apply_all();
	sim_advance(sim, SWITCHOVER);
	assert_goes_to(SSM, "0101", "0111");
}

/* RFC 8556 section 2.2.1 */
static void a_route_without_a_tunnel_is_answered_with_the_bfr_id(void **state)
{
	struct mvpn_bier_name leaf;

	add_rule(pe_at(0), "232.0.0.0/8", MVPN_WILDCARD_NONE, 0)->tunnel.type = MVPN_TUNNEL_NONE;
	apply_all();
	join(1, SSM);
	assert_true(mvpn_pmsi_bier(&sim_route(pe_at(1), MVPN_ROUTE_LEAF)->attrs.pmsi, &leaf));
	assert_int_equal(leaf.id, pe_at(1)->bfrs[0].id);
	assert_delivers(SSM, "0100");
}

/* RFC 8556 section 2.2.2 */
static void one_wildcard_route_tracks_each_flow(void **state)
{
	add_rule(pe_at(0), NULL, MVPN_WILDCARD_ALL, 0)->per_flow_tracking = true;
	apply_all();
	join(1, SSM);
	join(2, SSM_2);
	sim_advance(sim, SWITCHOVER);
	assert_goes_to(SSM, "0100", "0100");
	assert_goes_to(SSM_2, "0010", "0010");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), MVPN_FAMILIES);
}

static void assert_joins_give_the_bits(size_t spmsi_routes)
{
	apply_all();
	join(1, BIDIR);
	join(3, BIDIR);
	assert_goes_to(BIDIR, "0101", "0101");
	assert_bidir_delivers(3, BIDIR, "0101");
	assert_bits("0100");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), spmsi_routes);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	leave(1, BIDIR);
	assert_goes_to(BIDIR, "0001", "0001");
}

/* C-multicast draft section 2.1.2.1 */
static void joins_give_the_bits_under_the_inclusive_label(void **state)
{
	each_pe (pe)
		add_rule(pe, "239.0.0.0/8", MVPN_WILDCARD_NONE, 0);
	assert_joins_give_the_bits(0);
}

static void joins_give_the_bits_under_the_wildcard_label(void **state)
{
	each_pe (pe) {
		red(pe)->config.inclusive.type = MVPN_TUNNEL_NONE;
		add_rule(pe, NULL, MVPN_WILDCARD_ALL, 1);
	}
	assert_joins_give_the_bits((size_t)sim->pe_count * MVPN_FAMILIES);
}

static void a_group_in_another_sub_domain_needs_a_route(void **state)
{
	add_rule(pe_at(0), "239.0.0.0/8", MVPN_WILDCARD_NONE, 1);
	apply_all();
	join(1, BIDIR);
	assert_goes_to(BIDIR, "0100", "0100");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 1);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 1);
}

static void start_evi(void)
{
	each_pe (pe)
		sim_make_evi(pe, 0);
	apply_all();
	sim_advance(sim, SIM_LEARNING_TIME);
}

static void want(int pe, int flow, bool wanted)
{
	sim_report(pe_at(pe), RECEIVER, flow, wanted ? sim_join_flags(&sim->flows[flow]) : 0);
	sim_advance(sim, SWITCHOVER);
}

static void assert_bridged(int flow, const char *counts)
{
	const struct mvpn_selector *flows = &sim->flows[MAX(flow, 0)];

	sim_flood(pe_at(0), 0, &flows->source, flow == BROADCAST ? NULL : &flows->group);
	assert_bits(counts);
	each_pe (pe)
		assert_int_equal(pe->bridged[0], pe->from_core);
}

/* RFC 9624 section 2.2.1 */
static void smet_routes_give_the_bits(void **state)
{
	start_evi();
	assert_bridged(BROADCAST, "0111");
	assert_bridged(SSM, "0000");
	want(1, SSM, true);
	want(3, SSM, true);
	want(2, SSM_2, true);
	assert_bridged(SSM, "0101");
	assert_bridged(SSM_2, "0010");
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SPMSI), 0);
	want(3, SSM, false);
	assert_bridged(SSM, "0100");
}

/* RFC 9624 section 4.1.1 */
static void a_leaf_route_is_sent_only_to_give_a_bfr_id(void **state)
{
	add_rule(pe_at(0), "232.1.1.1/32", MVPN_WILDCARD_NONE, 0);
	add_rule(pe_at(0), "232.1.1.2/32", MVPN_WILDCARD_NONE, 1);
	start_evi();
	want(1, SSM, true);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 0);
	want(2, SSM_2, true);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAF), 1);
	for (int flow = SSM; flow <= SSM_2; flow++)
		assert_non_null(
			mvpn_flow_find(red_at(0), &sim->flows[flow].source, &sim->flows[flow].group)
				->sending.selective);
	assert_bridged(SSM, "0100");
	assert_bridged(SSM_2, "0010");
}

static void a_pe_without_bier_keeps_a_frame_on_ingress_replication(void **state)
{
	each_pe (pe)
		red(pe)->config.inclusive.type = MVPN_TUNNEL_INGRESS_REPLICATION;
	memset(pe_at(2)->bfrs, 0, sizeof(pe_at(2)->bfrs));
	sim_apply_router(pe_at(2));
	add_rule(pe_at(0), "232.0.0.0/8", MVPN_WILDCARD_NONE, 0);
	start_evi();
	want(1, SSM, true);
	assert_bridged(SSM, "0100");
	want(2, SSM, true);
	assert_bridged(SSM, "0110");
}

/* RFC 8279 section 5 */
static void two_routers_with_one_id_get_nothing_unless_it_is_configured(void **state)
{
	apply_all();
	for (int pe = 1; pe < sim->pe_count; pe++)
		join(pe, SSM);
	set_bfr_id(2, pe_at(1)->bfrs[0].id);
	assert_goes_to(SSM, "0001", "0001");
	assert_string_equal(unreachable(0, 1), "another router has the same BFR-id");
	assert_non_null(strstr(pe_at(0)->last_warning, "the same BFR-id"));
	assert_non_null(strstr(pe_at(1)->last_warning, "this router's BFR-id"));
	/* Nor is a packet under that id taken for one of either. */
	join(3, BIDIR);
	assert_bidir_delivers(1, BIDIR, "0000");

	configure_bfr(3, sim_bfr_of(pe_at(1), 0));
	assert_bidir_delivers(1, BIDIR, "0001");
	assert_null(unreachable(3, 1));
	assert_non_null(unreachable(3, 2));
	set_bfr_id(2, 7);
	assert_goes_to(SSM, "0111", "0111");
}

/* The other's labels may be the same numbers, and stand for another VPN. */
static void no_label_outlasts_its_roots_claim_to_an_id(void **state)
{
	uint16_t id = pe_at(0)->bfrs[0].id;
	struct sim_entry *entry;

	add_rule(pe_at(0), "232.0.0.0/8", MVPN_WILDCARD_NONE, 0);
	apply_all();
	join(1, SSM);
	set_bfr_id(2, id);
	frr_each (sim_table, &pe_at(1)->zebra.terminations, entry)
		assert_int_not_equal(((const struct mvpn_termination_key *)entry->key)->tree_id,
				     MVPN_BIER_CONTEXT(0, id));
	set_bfr_id(0, 7);
	assert_goes_to(SSM, "0100", "0100");
}

/* RFC 8279 section 5. Those who have the same list would take its packets for the other's. */
static void a_router_does_not_use_an_id_that_its_list_gives_to_another(void **state)
{
	each_pe (pe)
		configure_bfr(pe->index, sim_bfr_of(pe_at(0), 0));
	apply_all();
	join(1, SSM);
	join(1, BIDIR);
	keep_delivering(SSM, "0100");
	set_bfr_id(2, pe_at(0)->bfrs[0].id);
	keep_delivering(SSM, NULL);
	assert_bidir_delivers(2, BIDIR, "0000");
	assert_bits("0000");
	assert_false(sim_route(pe_at(2), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.has_pmsi);
	assert_non_null(strstr(red_at(2)->inclusive[0].rooted.problem, "to another router"));
	set_bfr_id(2, 7);
	assert_bidir_delivers(2, BIDIR, "0100");
}

static void a_pe_out_of_reach_costs_the_others_nothing(void **state)
{
	apply_all();
	for (int pe = 1; pe < sim->pe_count; pe++)
		join(pe, SSM);
	set_bfr_id(1, SIM_BIER_SETS * 64);
	assert_goes_to(SSM, "0111", "0111");
	set_bfr_id(1, SIM_BIER_SETS * 64 + 1);
	assert_string_equal(unreachable(0, 1), "its BFR-id is beyond this router's sets");

	red(pe_at(2))->config.inclusive = sim_bier_tunnel(1);
	apply_all();
	sim_advance(sim, FORGOTTEN);
	assert_non_null(strstr(unreachable(0, 2), "no route gives its BFR-id"));
	assert_goes_to(SSM, "0001", "0001");
	configure_bfr(0, sim_bfr_of(pe_at(2), 0));
	assert_goes_to(SSM, "0011", "0011");
}

static void a_root_needs_a_sub_domain_and_an_id(void **state)
{
	const struct mvpn_rooted *rooted;
	uint16_t id = pe_at(0)->bfrs[0].id;

	apply_all();
	join(1, SSM);
	rooted = &red_at(0)->inclusive[0].rooted;
	set_bfr_id(0, 0);
	assert_non_null(strstr(rooted->problem, "no bfr-id"));
	assert_false(sim_route(pe_at(0), MVPN_ROUTE_INTRA_AS_IPMSI)->attrs.has_pmsi);
	assert_goes_to(SSM, "0000", "0000");
	pe_at(0)->bfrs[0].blocks[0].sets = 0;
	set_bfr_id(0, id);
	assert_non_null(strstr(rooted->problem, "not in its BIER sub-domain"));
	assert_int_equal(sim_table_count(&pe_at(0)->zebra.bfrs), 1);
	sim_make_bfr(pe_at(0));
	sim_settle(sim);
	assert_goes_to(SSM, "0100", "0111");
}

static void a_bad_attribute_is_not_joined(void **state)
{
	static const struct {
		uint8_t id[7];
		mpls_label_t label;
		const char *problem;
	} cases[] = {
		{ { 0, 0, 9, 203, 0, 113, 9 }, 0, "gives no label" },
		{ { 0, 0, 9, 203, 0, 113, 9 }, 3, "reserved" },
		{ { 0, 0, 0, 203, 0, 113, 9 }, 99, "does not have a BFR-id" },
		{ { 0, 0, 9, 224, 0, 0, 9 }, 99, "unicast prefix" },
		{ { 7, 0, 9, 203, 0, 113, 9 }, 99, "not in its BIER sub-domain" },
		{ { 0, 0, 31, 203, 0, 113, 9 }, 99, "this router's BFR-id" },
		{ { 0, 0, 9, 198, 19, 0, 1 }, 99, "this router's BFR prefix" },
	};
	struct mvpn_nlri nlri = { .type = MVPN_ROUTE_INTRA_AS_IPMSI, .afi = AFI_IP };
	struct mvpn_attrs attrs = { .communities = red(pe_at(1))->config.export, .has_pmsi = true };
	struct mvpn_termination wish;

	attrs.nexthop = nlri.originator = sim_address("203.0.113.9");
	apply_all();
	join(1, SSM);
	keep_delivering(SSM, "0100");
	for (size_t i = 0; i < array_size(cases); i++) {
		const char *problem;

		attrs.pmsi =
			(struct mvpn_pmsi){ 0, MVPN_TUNNEL_BIER, sizeof(cases[i].id),
					    cases[i].label << MVPN_PMSI_LABEL_SHIFT, cases[i].id };
		sim_inject(pe_at(1), &nlri, &attrs);
		sim_settle(sim);
		problem = mvpn_tunnel_listen(red_at(1),
					     mvpn_rib_member(red_at(1), AFI_IP, &nlri.originator),
					     &nlri.originator, &wish);
		assert_non_null(problem);
		assert_non_null(strstr(problem, cases[i].problem));
	}
	sim_inject(pe_at(1), &nlri, NULL);
	sim_settle(sim);
	assert_int_equal(mvpn_sub_domains_count(&pe_at(1)->router->sub_domains), SIM_SUB_DOMAINS);
}

/* RFC 9573 section 4.2 */
static void a_common_label_is_taken_from_any_root(void **state)
{
	struct mvpn_nlri nlri = { .type = MVPN_ROUTE_INTRA_AS_IPMSI,
				  .afi = AFI_IP,
				  .originator = sim_address("203.0.113.8") };
	static const uint8_t name[] = { 0, 0, 9, 203, 0, 113, 9 };
	const struct mvpn_joined_tree *joined;
	struct ipaddr prefix = sim_address("203.0.113.9");
	struct mvpn_draft draft;

	sim_apply(pe_at(1), 0);
	sim_settle(sim);
	mvpn_draft_init(&draft, &nlri.originator);
	mvpn_draft_add_all(&draft, red(pe_at(1))->config.export);
	draft.attrs.has_pmsi = true;
	draft.attrs.pmsi = (struct mvpn_pmsi){ 0, MVPN_TUNNEL_BIER, sizeof(name),
					       7000 << MVPN_PMSI_LABEL_SHIFT, name };
	mvpn_draft_add_common_flag(&draft);
	sim_inject(pe_at(1), &nlri, &draft.attrs);
	sim_settle(sim);
	joined = red_at(1)->inclusive[0].joined;
	assert_true(ipaddr_is_same(&joined->root, &prefix));
	assert_int_equal(joined->termination->key.assignment, MVPN_ASSIGNED_COMMON);
	assert_int_equal(joined->termination->key.encap, MVPN_ENCAP_MPLS);
	assert_int_equal(joined->termination->label, 7000);
}

static void restarts_lose_nothing(void **state)
{
	static const int flows[] = { SSM, SSM_2, BIDIR };

	add_rule(pe_at(0), "232.1.1.2/32", MVPN_WILDCARD_NONE, 1);
	apply_all();
	for (size_t i = 0; i < array_size(flows); i++)
		join(1, flows[i]);
	sim_advance(sim, 200);
	for (int round = 0; round < 12; round++) {
		struct sim_pe *pe = pe_at(round / 3 % 2);
		unsigned int changes = pe->bgpd.changes;

		keep_delivering(flows[round % 3], "0100");
		if (round < 6) {
			sim_kill_mvpnd(pe);
			sim_start_mvpnd(pe);
		} else {
			sim_restart_zebra(pe, true);
		}
		sim_advance(sim, 10);
		sim_query_hosts(pe);
		sim_advance(sim, 2 * SIM_QUERY_INTERVAL);
		assert_int_equal(pe->bgpd.changes, changes);
	}
}

/* Two regions of two PEs: ingress replication, and BIER. */
static void two_regions(bool evpn, bool aggregated, bool bier_first)
{
	plan = (struct region_plan){
		2,
		2,
		1,
		{ { MVPN_TUNNEL_INGRESS_REPLICATION, MVPN_ENCAP_MPLS }, sim_bier_tunnel(0) },
		{ aggregated, aggregated },
		{ 03 },
		evpn,
	};
	if (bier_first) {
		plan.tunnels[1] = plan.tunnels[0];
		plan.tunnels[0] = sim_bier_tunnel(0);
	}
	regions_new(1);
	regions_apply();
}

static void assert_crosses(int from, int to, const char *bits)
{
	regions_send(pe_at(from), BIDIR);
	assert_bits(bits);
	assert_int_equal(regions_received(pe_at(to)), 1);
}

/* C-multicast draft section 2.5.4 */
static void a_border_router_advertises_its_segment(void **state)
{
	for (int variant = 0; variant < 4; variant++) {
		const struct mvpn_pmsi *pmsi;
		struct mvpn_bier_name root;
		struct mvpn_path route;

		two_regions(variant & 1, variant & 2, false);
		regions_want(pe_at(0), BIDIR, true);
		sim_advance(sim, 100);
		assert_crosses(2, 0, "1000");
		assert_int_equal(sim_received_count(pe_at(3), MVPN_ROUTE_SPMSI), 0);

		regions_want(pe_at(0), BIDIR, false);
		regions_want(pe_at(3), BIDIR, true);
		sim_advance(sim, 100);
		assert_crosses(0, 3, "0001");
		route = sim_received(pe_at(2), MVPN_ROUTE_SPMSI);
		pmsi = &route.attrs.pmsi;
		assert_true(mvpn_pmsi_bier(pmsi, &root));
		assert_int_equal(root.id, border_at(0)->bfrs[0].id);
		assert_true(pmsi->label_field >> MVPN_PMSI_LABEL_SHIFT);
		assert_int_equal(sim_received_count(pe_at(0), MVPN_ROUTE_SPMSI), 0);
		sim_free(sim);
	}
}

static void give_sites(struct sim_pe *border)
{
	struct mvpn_instance *instance = mvpn_instance_find(border->router, "red");

	if (plan.evpn) {
		instance->evi.has_ports = true;
		mvpn_instance_labels_changed(instance);
	} else {
		mvpn_port_up(border->router, 1, "port", "default", "red");
		mvpn_port_up(border->router, RECEIVER + 1, "port", "default", "red");
	}
	border->wants_run = true;
}

static void a_border_router_may_have_sites_of_its_own(void **state)
{
	for (int variant = 0; variant < 8; variant++) {
		two_regions(variant & 1, variant & 2, variant & 4);
		give_sites(border_at(0));
		for (int pe = 0; pe <= region_pe_count(); pe += 2)
			regions_want(pe_at(pe), BIDIR, true);
		sim_advance(sim, 100);
		for (int from = 0; from <= region_pe_count(); from++) {
			regions_send(pe_at(from), BIDIR);
			for (int to = 0; to <= region_pe_count(); to += 2)
				if (to != from && regions_received(pe_at(to)) != 1)
					fail_msg("variant %d: %d gets %u copies from %d", variant,
						 to, regions_received(pe_at(to)), from);
		}
		sim_free(sim);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		bier_case(the_inclusive_tunnel_has_every_pes_bit),
		bier_case(each_route_has_its_own_label_and_a_leaf_names_itself),
		bier_case(a_flow_moves_between_tunnels_without_loss),
		bier_case(a_route_without_a_tunnel_is_answered_with_the_bfr_id),
		bier_case(one_wildcard_route_tracks_each_flow),
		bier_case(joins_give_the_bits_under_the_inclusive_label),
		bier_case(joins_give_the_bits_under_the_wildcard_label),
		bier_case(a_group_in_another_sub_domain_needs_a_route),
		bier_case(smet_routes_give_the_bits),
		bier_case(a_leaf_route_is_sent_only_to_give_a_bfr_id),
		bier_case(a_pe_without_bier_keeps_a_frame_on_ingress_replication),
		bier_case(two_routers_with_one_id_get_nothing_unless_it_is_configured),
		bier_case(no_label_outlasts_its_roots_claim_to_an_id),
		bier_case(a_router_does_not_use_an_id_that_its_list_gives_to_another),
		bier_case(a_pe_out_of_reach_costs_the_others_nothing),
		bier_case(a_root_needs_a_sub_domain_and_an_id),
		bier_case(a_bad_attribute_is_not_joined),
		bier_case(a_common_label_is_taken_from_any_root),
		bier_case(restarts_lose_nothing),
		cmocka_unit_test(a_border_router_advertises_its_segment),
		cmocka_unit_test(a_border_router_may_have_sites_of_its_own),
	};

	return cmocka_run_group_tests_name("core/bier", tests, NULL, NULL);
}
