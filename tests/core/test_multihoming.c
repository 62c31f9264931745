// SPDX-License-Identifier: GPL-2.0-or-later
/* EVPN multihoming. PE 0 is the designated forwarder unless a case changes that. */
#include <zebra.h>

#include "tests/core/sim_segment.h"

#define REMOTE	3
#define DF_WAIT 3
/* Longer than any leave, and than the time in which hosts answer a query. */
#define QUIET (3 * SIM_LEARNING_TIME)

static void assert_site_gets(int flow, unsigned int copies)
{
	sim_settle(sim);
	each_pe (pe)
		assert_int_equal(site_copies(pe->index, !FROM_SITE, flow), copies);
	for (int i = 0; i < SITE_PES; i++)
		if (site_links[i].up)
			assert_int_equal(site_copies(i, FROM_SITE, flow), 0);
}

static void assert_forwarders(const char *forwarders)
{
	sim_settle(sim);
	assert_string_equal(site_forwarders(), forwarders);
}

static void elect_by(enum mvpn_df_algorithm algorithm, const uint16_t preferences[SITE_PES])
{
	for (int i = 0; i < SITE_PES; i++) {
		site_links[i].config.election =
			(struct mvpn_df_election){ algorithm, 0, preferences ? preferences[i] : 0 };
		site_apply(i);
	}
}

static bool has_community(const struct mvpn_route *route, struct mvpn_community community)
{
	return mvpn_communities_contain(route->attrs.communities, &community);
}

static void the_routes_are_as_rfc_7432_has_them(void **state)
{
	const struct mvpn_route *segment, *ad;
	struct mvpn_esi_label label;

	site_start(MVPN_ENCAP_MPLS);
	segment = sim_route(pe_at(1), MVPN_ROUTE_ETHERNET_SEGMENT);
	assert_memory_equal(segment->nlri.rd.val, "\0\1\xc6\x12\0\1", 6);
	assert_memory_equal(&segment->nlri.esi, &site_esi, sizeof(site_esi));
	assert_true(ipaddr_is_same(&segment->nlri.originator, &pe_at(1)->address));
	assert_true(has_community(segment, mvpn_es_import(&site_esi)));
	assert_false(has_community(segment, red(pe_at(1))->target));

	/* The instance's own RD is of type 0. */
	ad = sim_route(pe_at(1), MVPN_ROUTE_ETHERNET_AD);
	assert_memory_equal(ad->nlri.rd.val, "\0\1\xc6\x12\0\1", 6);
	assert_int_equal(ad->nlri.ethernet_tag, MVPN_TAG_PER_SEGMENT);
	assert_int_equal(ad->attrs.evpn.label_field, 0);
	assert_true(has_community(ad, red(pe_at(1))->target));
	assert_true(mvpn_esi_label_in(ad->attrs.communities, &label) && !label.single_active);
	assert_int_equal(label.label_field, site_links[1].record.label << 4);
	assert_true(site_links[1].record.label >= MPLS_LABEL_UNRESERVED_MIN);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_ETHERNET_AD), SITE_PES);
}

static void each_copy_has_the_label_of_its_receiver(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	for (int i = 0; i < SITE_PES; i++) {
		site_links[i].config.label = 70000 + i;
		site_apply(i);
	}
	assert_site_gets(BROADCAST, 1);
	assert_int_equal(site_links[2].record.peer_count, SITE_PES - 1);
	assert_int_equal(site_links[2].peers[1].label, 70001);
}

static void srv6_has_an_argument_in_place_of_the_label(void **state)
{
	const struct mvpn_route *ad;
	struct mvpn_esi_label label;

	site_start(MVPN_ENCAP_SRV6);
	assert_site_gets(BROADCAST, 1);
	ad = sim_route(pe_at(0), MVPN_ROUTE_ETHERNET_AD);
	assert_true(mvpn_esi_label_in(ad->attrs.communities, &label));
	assert_int_equal(label.label_field, MPLS_LABEL_IMPLICIT_NULL << 4);
	assert_int_equal(ad->attrs.service.behavior, MVPN_END_DT2M);
	assert_memory_equal(&ad->attrs.service.sid, &in6addr_any, 8);
	assert_int_equal(ntohs(ad->attrs.service.sid.s6_addr16[4]), site_links[0].record.label);
	assert_int_equal(site_links[1].peers[0].argument_offset, 64);
	assert_int_equal(site_links[1].peers[0].argument_len, 16);
}

static void an_argument_of_another_length_withholds_the_copy(void **state)
{
	struct mvpn_route ad;

	site_start(MVPN_ENCAP_SRV6);
	ad = *sim_route(pe_at(0), MVPN_ROUTE_ETHERNET_AD);
	ad.attrs.service.argument_len = 8;
	ad.attrs.nexthop = pe_at(REMOTE)->address;
	ad.nlri.rd.val[5] = REMOTE;
	sim_inject(pe_at(1), &ad.nlri, &ad.attrs);
	sim_settle(sim);
	assert_int_equal(site_links[1].peers[2].label, MVPN_ES_NO_COPY);
	assert_non_null(strstr(pe_at(1)->last_warning, "does not fit its SID"));
}

static void the_vlan_modulo_the_pes_chooses_the_forwarder(void **state)
{
	static const char *const forwarders[] = { "100", "010", "001" };

	site_start(MVPN_ENCAP_MPLS);
	for (int vlan = 100; vlan < 103; vlan++) {
		each_pe (pe)
			red(pe)->config.evi.vlan = vlan;
		apply_all();
		assert_forwarders(forwarders[vlan % SITE_PES]);
	}
}

/* The weights are those of the formula in RFC 8584 section 3.2, with zlib's CRC-32. */
static void the_highest_random_weight_wins(void **state)
{
	static const uint32_t weights[] = { 930251179, 1555461690, 172726985 };

	site_start(MVPN_ENCAP_MPLS);
	for (int i = 0; i < SITE_PES; i++)
		assert_int_equal(mvpn_df_weight(&pe_at(i)->address, &site_esi, 100), weights[i]);
	each_pe (pe)
		red(pe)->config.evi.vlan = 100;
	apply_all();
	elect_by(MVPN_DF_HRW, NULL);
	assert_forwarders("010");
}

static void preference_counts_only_if_all_agree(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	elect_by(MVPN_DF_PREFERENCE, (uint16_t[]){ 10, 20, 20 });
	assert_forwarders("010");
	site_links[2].config.election.algorithm = MVPN_DF_HRW;
	site_apply(2);
	assert_forwarders("100");
	assert_non_null(strstr(pe_at(1)->last_warning, "disagree on df-election"));
}

static void a_pe_that_joins_waits_before_it_forwards(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	site_set_link(0, false);
	assert_forwarders("010");
	site_set_link(0, true);
	site_advance(DF_WAIT - 1);
	assert_forwarders("000");
	site_advance(1);
	assert_forwarders("100");
}

static void one_single_active_pe_blocks_all_but_the_forwarder(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	site_links[2].config.single_active = true;
	site_apply(2);
	assert_site_gets(BROADCAST, 1);
	for (int i = 0; i < SITE_PES; i++) {
		site_copies(i, FROM_SITE, BROADCAST);
		assert_int_equal(pe_at(REMOTE)->from_core, i == 0);
	}
}

static void only_the_forwarder_asks_for_what_another_pe_has_heard(void **state)
{
	const struct mvpn_route *sync;

	site_start(MVPN_ENCAP_MPLS);
	assert_site_gets(SSM, 0);
	site_join(2, SSM);
	assert_site_gets(SSM, 1);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_SMET), 1);
	assert_int_equal(sim_route(pe_at(0), MVPN_ROUTE_SMET)->attrs.evpn.flags, MVPN_SMET_V3);

	sync = sim_route(pe_at(2), MVPN_ROUTE_REPORT_SYNC);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_REPORT_SYNC), 1);
	assert_int_equal(sync->attrs.communities.count, 2);
	assert_true(has_community(sync, mvpn_es_import(&site_esi)));
	assert_true(has_community(sync, mvpn_evi_rt(&red(pe_at(2))->target)));
}

static void a_sync_route_of_another_evi_or_segment_is_ignored(void **state)
{
	struct mvpn_community communities[2];
	struct mvpn_route sync;

	site_start(MVPN_ENCAP_MPLS);
	site_join(2, SSM);
	sim_settle(sim);
	sync = *sim_route(pe_at(2), MVPN_ROUTE_REPORT_SYNC);
	sync.nlri.group = sim->flows[SSM_2].group;
	sync.nlri.esi.val[9]++;
	sim_inject(pe_at(0), &sync.nlri, &sync.attrs);
	sync.nlri.esi = site_esi;
	communities[0] = mvpn_es_import(&site_esi);
	communities[1] = mvpn_evi_rt(&pe_at(2)->vpns[1].target);
	sync.attrs.communities.items = communities;
	sim_inject(pe_at(0), &sync.nlri, &sync.attrs);
	assert_site_gets(SSM_2, 0);

	communities[1] = mvpn_evi_rt(&red(pe_at(2))->target);
	sim_inject(pe_at(0), &sync.nlri, &sync.attrs);
	assert_site_gets(SSM_2, 1);
}

static void a_leave_at_one_pe_ends_the_report_at_another(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	site_join(1, BIDIR_IPV6);
	sim_settle(sim);
	site_leave(2, BIDIR_IPV6);
	site_advance(SITE_LEAVE_TIME);
	assert_int_equal(sim_route(pe_at(2), MVPN_ROUTE_LEAVE_SYNC)->attrs.evpn.max_response, 25);
	assert_site_gets(BIDIR_IPV6, 1);
	site_advance(2);
	assert_site_gets(BIDIR_IPV6, 0);
	for (int type = MVPN_ROUTE_SMET; type <= MVPN_ROUTE_LEAVE_SYNC; type++)
		assert_int_equal(sim_route_count(sim, type), 0);
}

static void site_keeps_getting(struct sim *unused)
{
	assert_int_equal(site_copies(REMOTE, !FROM_SITE, SSM), 1);
}

static void an_objection_at_a_third_pe_loses_nothing(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	site_join(0, SSM);
	sim_settle(sim);
	sim->probe = site_keeps_getting;
	site_leave(0, SSM);
	/* At the last moment, when the forwarder's own state has run out. */
	site_advance(SITE_LEAVE_TIME);
	site_join(1, SSM);
	site_advance(QUIET);
	sim->probe = NULL;
}

static void a_source_is_excluded_only_if_every_pe_heard_so(void **state)
{
	int group;

	site_start(MVPN_ENCAP_MPLS);
	group = sim_add_flow(sim, NULL, "239.5.5.5");
	sim_add_flow(sim, "10.1.1.2", "239.5.5.5");
	site_join(1, group);
	sim_report(pe_at(1), 0, group + 1, MVPN_SMET_V3 | MVPN_SMET_EXCLUDE);
	sim_settle(sim);
	site_copies(REMOTE, !FROM_SITE, group + 1);
	assert_int_equal(pe_at(0)->from_core, 0);
	assert_site_gets(group, 1);

	site_join(2, group);
	sim_settle(sim);
	site_copies(REMOTE, !FROM_SITE, group + 1);
	assert_int_equal(pe_at(0)->from_core, 1);
}

static void the_groups_of_a_dead_forwarder_last_until_the_hosts_answer(void **state)
{
	unsigned int queries;

	site_start(MVPN_ENCAP_MPLS);
	site_join(0, SSM);
	site_join(0, SSM_2);
	sim_settle(sim);
	queries = site_links[2].queries;
	site_links[0].up = false;
	sim_set_peering(pe_at(0), false);
	site_advance(SIM_LEARNING_TIME);
	assert_forwarders("010");
	assert_int_equal(site_copies(REMOTE, !FROM_SITE, SSM_2), 1);
	assert_true(site_links[2].queries > queries);

	sim->probe = site_keeps_getting;
	site_join(2, SSM);
	site_advance(QUIET);
	sim->probe = NULL;
	assert_int_equal(site_copies(REMOTE, !FROM_SITE, SSM_2), 0);
}

static void the_first_pe_stays_the_forwarder(struct sim *unused)
{
	assert_string_equal(site_forwarders(), "100");
	site_keeps_getting(sim);
}

static void a_restart_of_mvpnd_changes_nothing(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	site_join(1, SSM);
	sim_settle(sim);
	sim->probe = the_first_pe_stays_the_forwarder;
	for (int i = 0; i < SITE_PES; i += 2) {
		unsigned int changes = pe_at(i)->bgpd.changes;

		sim_kill_mvpnd(pe_at(i));
		sim_start_mvpnd(pe_at(i));
		site_apply(i);
		site_advance(2 * SIM_QUERY_INTERVAL);
		assert_int_equal(pe_at(i)->bgpd.changes, changes);
	}
	sim->probe = NULL;
}

static void a_pe_without_bgpd_does_not_forward(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	sim_kill_bgpd(pe_at(0));
	site_advance(1);
	assert_forwarders("010");
}

static void a_forwarder_that_lacks_the_evi_is_reported(void **state)
{
	struct mvpn_route segment;

	site_start(MVPN_ENCAP_MPLS);
	segment = *sim_route(pe_at(0), MVPN_ROUTE_ETHERNET_SEGMENT);
	segment.nlri.originator = segment.attrs.nexthop = sim_address("192.0.2.1");
	sim_inject(pe_at(0), &segment.nlri, &segment.attrs);
	assert_forwarders("000");
	assert_non_null(strstr(pe_at(0)->last_warning, "192.0.2.1 does not have this instance"));
}

static void frr_elects_on_a_segment_of_its_own(void **state)
{
	struct mvpn_bgp_record record = { MVPN_BGP_SEGMENT_SET };

	site_start(MVPN_ENCAP_MPLS);
	for (int i = 0; i < SITE_PES; i++) {
		record.segment =
			(struct mvpn_local_segment){ site_esi, pe_at(i)->address, SITE_PORT,
						     .up = true, .forwarder = i == 2 };
		site_links[i].named = false;
		site_apply(i);
		mvpn_from_bgp(pe_at(i)->router, &record);
	}
	site_join(1, SSM);
	assert_forwarders("001");
	assert_site_gets(SSM, 1);
	assert_int_equal(sim_route_count(sim, MVPN_ROUTE_ETHERNET_SEGMENT), 0);
}

static void a_port_takes_its_memberships_off_the_segment(void **state)
{
	site_start(MVPN_ENCAP_MPLS);
	site_join(1, SSM);
	sim_settle(sim);
	for (int i = 0; i < SITE_PES; i++) {
		site_links[i].named = false;
		site_apply(i);
	}
	assert_forwarders("111");
	assert_int_equal(sim_route_count(sim, 0), sim->pe_count + 1);
	assert_non_null(sim_route(pe_at(1), MVPN_ROUTE_SMET));
}

static int some_link_that_is_up(void)
{
	int pe = (int)sim_random(sim, SITE_PES);

	if (!site_links[pe].up)
		site_set_link(pe, true);
	return pe;
}

static void disturb(bool wanted[SIM_FLOWS])
{
	int pe = (int)sim_random(sim, SITE_PES), flow = (int)sim_random(sim, BIDIR_IPV6 + 1);

	switch (sim_random(sim, 8)) {
	case 0:
		site_set_link(pe, !site_links[pe].up);
		break;
	case 1:
		elect_by(sim_random(sim, 3), (uint16_t[]){ sim_random(sim, 3), 1, 1 });
		break;
	case 2:
		site_links[pe].config.single_active = sim_random(sim, 4) == 0;
		site_links[pe].config.label = 100 * sim_random(sim, 3);
		site_apply(pe);
		break;
	case 3:
		sim_kill_mvpnd(pe_at(pe));
		memset(site_links[pe].synced, 0, sizeof(site_links[pe].synced));
		memset(pe_at(pe)->reports, 0, sizeof(pe_at(pe)->reports));
		sim_start_mvpnd(pe_at(pe));
		site_apply(pe);
		break;
	default:
		wanted[flow] = true;
		site_join(some_link_that_is_up(), flow);
	}
	sim_step(sim, sim_random(sim, 30));
}

/* Leaves come once the network is at rest, since a PE that misses one keeps the group. */
static void after_any_events_the_site_gets_one_copy_of_what_it_wants(void **state)
{
	bool wanted[SIM_FLOWS] = {};

	site_start(MVPN_ENCAP_MPLS);
	for (int round = 0; round < 60; round++) {
		for (int i = 0; i < 6; i++)
			disturb(wanted);
		some_link_that_is_up();
		site_advance(SIM_QUERY_INTERVAL + QUIET);
		for (int flow = 0; flow <= BIDIR_IPV6; flow++) {
			wanted[flow] &= sim_random(sim, 3) != 0;
			(wanted[flow] ? site_join : site_leave)(some_link_that_is_up(), flow);
			sim_settle(sim);
		}
		site_advance(QUIET);
		assert_site_gets(BROADCAST, 1);
		for (int flow = 0; flow <= BIDIR_IPV6; flow++)
			assert_site_gets(flow, wanted[flow]);
		assert_int_equal(sim_route_count(sim, MVPN_ROUTE_LEAVE_SYNC), 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_case(the_routes_are_as_rfc_7432_has_them),
		sim_case(each_copy_has_the_label_of_its_receiver),
		sim_case(srv6_has_an_argument_in_place_of_the_label),
		sim_case(an_argument_of_another_length_withholds_the_copy),
		sim_case(the_vlan_modulo_the_pes_chooses_the_forwarder),
		sim_case(the_highest_random_weight_wins),
		sim_case(preference_counts_only_if_all_agree),
		sim_case(a_pe_that_joins_waits_before_it_forwards),
		sim_case(one_single_active_pe_blocks_all_but_the_forwarder),
		sim_case(only_the_forwarder_asks_for_what_another_pe_has_heard),
		sim_case(a_sync_route_of_another_evi_or_segment_is_ignored),
		sim_case(a_leave_at_one_pe_ends_the_report_at_another),
		sim_case(an_objection_at_a_third_pe_loses_nothing),
		sim_case(a_source_is_excluded_only_if_every_pe_heard_so),
		sim_case(the_groups_of_a_dead_forwarder_last_until_the_hosts_answer),
		sim_case(a_restart_of_mvpnd_changes_nothing),
		sim_case(a_pe_without_bgpd_does_not_forward),
		sim_case(a_forwarder_that_lacks_the_evi_is_reported),
		sim_case(frr_elects_on_a_segment_of_its_own),
		sim_case(a_port_takes_its_memberships_off_the_segment),
		sim_case(after_any_events_the_site_gets_one_copy_of_what_it_wants),
	};

	return cmocka_run_group_tests_name("core/multihoming", tests, NULL, NULL);
}
