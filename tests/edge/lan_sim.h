// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A customer LAN with up to three PEs and scripted routers, on a virtual clock. Each PE has a model
 * of its kernel, which outlives it. In every millisecond at most one kernel may forward the flows
 * of an election.
 */
#ifndef TESTS_EDGE_LAN_SIM_H
#define TESTS_EDGE_LAN_SIM_H

#include "tests/wire/support.h"

#include "mvpnd/edge/lan.h"

#define PES	     3
#define RPA_ELECTION 7
#define LOG_SIZE     4096

struct pe {
	struct mvpn_lan lan;
	struct mvpn_lan_config config;
	struct mvpn_bidir_range range;
	bool frozen;   /* mvpnd gets no CPU */
	bool no_zebra; /* so its kernel hears nothing new */
	bool cut_off;  /* from the LAN */
	int64_t zebra_delay;

	struct mvpn_port_role kernel, told;
	int64_t told_at; /* 0 if the kernel has all that it was told */
	int joins, hurries;
};

struct sent {
	int64_t at;
	int pe;
	struct mvpn_pim_message message;
	struct mvpn_pim_entry entry; /* the first of a Join/Prune */
};

/* Of the family under test. PE n has the address on_link(10 + n). */
extern enum ipaddr_type_t family;
extern struct ipaddr rpa, group;
extern struct pe pes[PES];
extern int64_t now;
extern bool two_may_forward;
extern unsigned int loss_percent;
extern struct sent sent[LOG_SIZE];
extern size_t sent_count;

int lan_setup(void **unused);
int lan_teardown(void **unused);
#define LAN_TEST(test) cmocka_unit_test_setup_teardown(test, lan_setup, lan_teardown)
int run_for_both_families(const struct CMUnitTest *tests, size_t count);

struct ipaddr on_link(int host);
/* The kernel keeps an earlier role while the new one is pending. */
void start(struct pe *pe);
void reconfigure(struct pe *pe);
void crash(struct pe *pe);
void stop(struct pe *pe);
void wait_ms(int64_t ms);

/* The PE whose kernel forwards, or -1. */
int forwarder(int election);
/* Waits for there to be one other than that, and returns how long it took. */
int64_t await_other_forwarder(int election, int old);

/* From a scripted router, to every PE. */
void hear(struct mvpn_pim_message message);
void hello_from(int host);

/* Election messages of that kind, since the log was last cleared. */
size_t count_sent(enum mvpn_pim_subtype subtype);
/* NULL if there was none. The subtype is 0 for other types. */
const struct sent *last_sent(enum mvpn_pim_type type, enum mvpn_pim_subtype subtype);

#endif
