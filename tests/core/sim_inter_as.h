// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Three ASes in a row, with two links between neighbors and a reflector in each. The source
 * 10.1.1.2 is behind port 0 of both SOURCE_LOW and SOURCE_HIGH; receivers are on port 1.
 *
 *   SOURCE_LOW  |- 1A == 2A -|         |- 2C == 3A -| FAR_A
 *   SOURCE_HIGH |            | TRANSIT |            |
 *   NEAR        |- 1B == 2B -|         |- 2D == 3B -| FAR_B
 */
#ifndef TESTS_CORE_SIM_INTER_AS_H
#define TESTS_CORE_SIM_INTER_AS_H

#include "tests/core/sim_case.h"
#include "tests/core/sim_network.h"

/* clang-format off */
enum {
	SOURCE_LOW, SOURCE_HIGH, NEAR, TRANSIT, FAR_A, FAR_B,
	ASBR_1A, ASBR_1B, ASBR_2A, ASBR_2B, ASBR_2C, ASBR_2D, ASBR_3A, ASBR_3B,
	REFLECTOR_1, REFLECTOR_2, REFLECTOR_3,
	INTER_AS_ROUTERS,
};
/* clang-format on */

#define INTER_AS_PES ASBR_1A

#define each_inter_as_pe(pe) for (struct sim_pe *pe = pe_at(0); pe < pe_at(INTER_AS_PES); pe++)
#define each_asbr(pe)	     for (struct sim_pe *pe = pe_at(ASBR_1A); pe <= pe_at(ASBR_3B); pe++)

/* Makes "sim", with the flows of sim_case.h. No router has an instance yet. */
void inter_as_new(uint64_t seed, bool ipv6_core);
int inter_as_setup(void **state);
#define inter_as_case(test) cmocka_unit_test_setup_teardown(test, inter_as_setup, case_teardown)

/* Gives every ASBR the regions INSIDE and OUTSIDE. Change regions[], and apply them. */
void segment(bool aggregate);
/* Applies VPN red on the PEs, and on the ASBRs that have regions; then settles. */
void apply_inter_as(void);

/* As assert_delivers(), with a digit for each of the six PEs. */
void assert_reaches(int flow, const char *counts);
void assert_bidir_reaches(int from, int flow, const char *counts);

#endif
