// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The network of the protocol cases: four PEs in VPN red, with source 10.1.1.2 behind port 0 of
 * PE 0. Receivers are on port 1.
 */
#ifndef TESTS_CORE_SIM_CASE_H
#define TESTS_CORE_SIM_CASE_H

#include "tests/core/sim.h"

#define RECEIVER 1

/* The flows, by index. The last two are for any source. */
enum { SSM, SSM_2, ASM, SSM_IPV6, BIDIR, BIDIR_IPV6 };

extern struct sim *sim;

#define each_pe(pe) for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++)

int case_setup(void **state);
int case_teardown(void **state);
void case_add_flows(void);
#define sim_case(test) cmocka_unit_test_setup_teardown(test, case_setup, case_teardown)

static inline struct sim_pe *pe_at(int index)
{
	return &sim->pes[index];
}

static inline struct sim_vpn *red(struct sim_pe *pe)
{
	return &pe->vpns[0];
}

/* Each of these settles. */
void apply_all(void);
void join(int pe, int flow);
void leave(int pe, int flow);

/* The copies of the last packet that each PE's receiver got, such as "0110", and no other port. */
void assert_received(const char *counts);
void assert_delivers(int flow, const char *counts);
/* A host on port 0 of that PE sends to a bidirectional group. */
void case_send_bidir(int from, int flow);
void assert_bidir_delivers(int from, int flow, const char *counts);

/* From now on checks assert_delivers() after every step; NULL counts ends that. */
void keep_delivering(int flow, const char *counts);

#endif
