// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Many routers in one process. Each PE is the real core and the real ZAPI codecs, between models
 * of bgpd and zebra. Messages wait in queues that a seeded generator serves in any order, the
 * clock is virtual, and a packet is a walk through the FIBs.
 */
#ifndef TESTS_CORE_SIM_H
#define TESTS_CORE_SIM_H

#include <setjmp.h>
#include <cmocka.h>

#include "mvpnd/core/router.h"

#define SIM_VPNS	   2
#define SIM_VPN_PORTS	   2
#define SIM_PORTS	   (SIM_VPNS * SIM_VPN_PORTS)
#define SIM_FLOWS	   16
#define SIM_SITES	   16
#define SIM_RULES	   4
#define SIM_REGIONS	   3
#define SIM_SUB_DOMAINS	   2
#define SIM_QUERY_INTERVAL 125

/* A table of byte strings, for the models' state. */
PREDECL_RBTREE_UNIQ(sim_table);

struct sim_entry {
	struct sim_table_item item;
	bool stale;
	size_t key_len;
	const void *key;
	void *value;
};

static inline int sim_entry_cmp(const struct sim_entry *a, const struct sim_entry *b)
{
	return memcmp(a->key, b->key, a->key_len);
}

DECLARE_RBTREE_UNIQ(sim_table, struct sim_entry, item, sim_entry_cmp);

struct sim_entry *sim_find(struct sim_table_head *table, const void *key, size_t key_len);
/* Replaces the value by len zeros, and returns it. */
void *sim_put(struct sim_table_head *table, const void *key, size_t key_len, size_t len);
void sim_drop(struct sim_table_head *table, struct sim_entry *entry);
void sim_mark(struct sim_table_head *table);
void sim_sweep(struct sim_table_head *table);

enum sim_direction { TO_BGPD, FROM_BGPD, TO_ZEBRA, FROM_ZEBRA, SIM_DIRECTIONS };

struct sim_queue {
	struct mvpn_batch *batch;
	struct stream_fifo *messages;
	struct mvpn_fib_reader reader;
};

struct sim_vpn {
	bool configured;
	struct mvpn_instance_config config;
	struct mvpn_community target;
	struct mvpn_selective_rule rules[SIM_RULES];
	struct mvpn_bidir_range ranges[2];
};

struct sim_pe {
	struct sim *sim;
	int index;
	struct ipaddr address;
	struct mvpn_router *router; /* NULL while mvpnd is dead */
	uint64_t due;
	bool wants_run;
	struct sim_queue queues[SIM_DIRECTIONS];
	struct sim_vpn vpns[SIM_VPNS];
	struct mvpn_region_config regions[SIM_REGIONS]; /* those that have a name */
	struct mvpn_bfr bfrs[SIM_SUB_DOMAINS];		/* sim_bier.h */
	bool joins_follow_routes;
	bool siteless; /* it has no customer port */
	bool legacy;   /* as an EVPN PE it knows nothing of segmentation; sim_network.h only */
	struct sim_table_head saved_segments; /* sim_tree.h */
	bool members[SIM_PORTS][SIM_FLOWS];
	/* sim_evi.h: what the hosts report, and what the proxy has heard of the other PEs */
	uint8_t reports[SIM_PORTS][SIM_FLOWS], remote[SIM_VPNS][SIM_FLOWS];
	unsigned int warnings;
	char last_warning[320];
	struct sim_pimd *pimd;	      /* sim_pimd.h; NULL without one */
	struct sim_speaker *speaker;  /* sim_network.h; NULL in the full mesh */
	const struct sim_pe *prefers; /* whose route to a source it installs; else the nearest's */

	struct {
		bool up, greeted;
		bool peering;  /* its sessions to the other PEs are up */
		bool learning; /* it has restarted, and has no route from them yet */
		bool no_addpath;
		uint16_t restart_time;
		uint64_t epoch;
		struct ipaddr spmsi_nexthop; /* what the others see in its S-PMSI A-D routes */
		bool unsegmented;	     /* that next hop leaves the tunnel as it is */
		struct sim_table_head routes, vpns, tracks;
		unsigned int changes; /* routes announced anew, changed or withdrawn */
	} bgpd;

	struct {
		uint32_t epoch, last_id;
		struct sim_table_head instances, ports, terminations, labels, lists, flows;
		struct sim_table_head segments, policies, lookups, bfrs;
	} zebra;

	unsigned int received[SIM_PORTS], bridged[SIM_VPNS], from_core; /* of the last packet */
};

/* A source's subnet behind a port. */
struct sim_site {
	struct ipaddr source;
	int pe, port;
	bool announced;
};

struct sim {
	uint64_t now, random;
	int pe_count, site_count, flow_count;
	struct sim_pe *pes;
	struct sim_site sites[SIM_SITES];
	struct mvpn_selector flows[SIM_FLOWS];
	uint64_t rate, bytes; /* kbit/s of every flow, and what that has come to */
	bool strip_route_import, rewrite_join_nexthop;
	/* Of the last packet: all, and those from one AS to another */
	unsigned int core_copies, border_copies;
	/* Called after every step of any router. */
	void (*probe)(struct sim *sim);
	/* Called after zebra has taken a record. */
	void (*on_fib)(struct sim_pe *pe, const struct mvpn_fib_record *record);
	/* Called in place of sim_settle() while the clock advances. */
	void (*poll)(struct sim *sim);
};

struct ipaddr sim_address(const char *text);
uint32_t sim_random(struct sim *sim, uint32_t bound);

/* The PEs are running, and have no instance yet. */
struct sim *sim_new(int pe_count, uint64_t seed, bool ipv6_core);
void sim_free(struct sim *sim);

/* Change vpn->config, also by these, and then apply it. group NULL is a rule without prefixes. */
struct mvpn_selective_rule *sim_add_rule(struct sim_vpn *vpn, const char *group,
					 enum mvpn_wildcard wildcard);
void sim_add_bidir(struct sim_vpn *vpn, const char *groups, const char *rpa);
void sim_apply(struct sim_pe *pe, int vpn);
void sim_remove(struct sim_pe *pe, int vpn);
/* The same for pe->regions and pe->joins_follow_routes. */
void sim_apply_router(struct sim_pe *pe);
void sim_remove_sites(struct sim_pe *pe);

/* Ports are numbered from 0; those of a VPN follow each other. */
static inline int sim_port(int vpn, int port)
{
	return vpn * SIM_VPN_PORTS + port;
}

struct sim_site *sim_add_site(struct sim *sim, const char *source, int pe, int port);
void sim_announce(struct sim *sim, struct sim_site *site, bool announced);
/* source NULL is any. Returns the flow's index. */
int sim_add_flow(struct sim *sim, const char *source, const char *group);
void sim_join(struct sim_pe *pe, int port, int flow, bool wanted);

void sim_kill_mvpnd(struct sim_pe *pe);
/* Its hosts stay silent until they are queried. */
void sim_start_mvpnd(struct sim_pe *pe);
void sim_query_hosts(struct sim_pe *pe);
void sim_restart_zebra(struct sim_pe *pe, bool keep_state);

/* Serves that many queues at most; false if there was nothing to do. */
bool sim_step(struct sim *sim, unsigned int steps);
/* Until nothing is queued, without moving the clock. */
void sim_settle(struct sim *sim);
void sim_advance(struct sim *sim, unsigned int seconds);

/* sim_bgpd.c */
void sim_bgpd_input(void *pe, const struct mvpn_bgp_record *record);
void sim_set_peering(struct sim_pe *pe, bool peering);
void sim_set_spmsi_nexthop(struct sim_pe *pe, const char *nexthop);
void sim_kill_bgpd(struct sim_pe *pe);
void sim_start_bgpd(struct sim_pe *pe);
void sim_bgpd_relearn(struct sim_pe *pe);
void sim_unicast_changed(struct sim *sim);
/* Of that type, in all PEs' tables; of any type for 0. */
size_t sim_route_count(const struct sim *sim, uint8_t type);
/* The PE's first route of that type; fails the test if there is none. */
const struct mvpn_route *sim_route(struct sim_pe *pe, uint8_t type);
/* A route from a router that is not simulated, straight into mvpnd. NULL attrs withdraws it. */
void sim_inject(struct sim_pe *pe, const struct mvpn_nlri *nlri, const struct mvpn_attrs *attrs);

/* sim_zebra.c */
void sim_zebra_input(void *pe, const struct mvpn_fib_record *record);
void sim_zebra_clear(struct sim_pe *pe);
/* One packet into that port; adds to received, from_core and core_copies. */
void sim_inject_packet(struct sim_pe *pe, int port, const struct ipaddr *source,
		       const struct ipaddr *group);
void sim_clear_counts(struct sim *sim);
/* Clears the counts, and sends one packet of the flow into each port that has its source. */
void sim_send(struct sim *sim, int vpn, int flow);

#endif
