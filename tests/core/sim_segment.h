// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A multihomed site in the network of sim_case.h, whose VPN red is an EVI. It is on port 0 of the
 * first three PEs. This models the proxy on those ports, and what zebra does with their records.
 */
#ifndef TESTS_CORE_SIM_SEGMENT_H
#define TESTS_CORE_SIM_SEGMENT_H

#include "tests/core/sim_case.h"
#include "tests/core/sim_evi.h"

#define SITE_PES	3
#define SITE_PORT	1 /* its ifindex */
#define SITE_LEAVE_TIME 2 /* seconds */
#define BROADCAST	(-1)
#define FROM_SITE	true

struct site_link {
	bool up, named; /* the port is configured to be on the segment */
	struct mvpn_es_config config;

	uint8_t synced[SIM_FLOWS];
	uint64_t expires[SIM_FLOWS];
	unsigned int queries;

	bool installed, stale;
	struct mvpn_fib_es record;
	struct mvpn_es_peer peers[MVPN_ES_PEERS_MAX];
};

extern struct site_link site_links[SITE_PES];
extern const struct mvpn_esi site_esi;

/* Brings the network up as far as the first election. */
void site_start(enum mvpn_encap encap);
/* After a change to the PE's link, and after a start of its mvpnd. */
void site_apply(int pe);
void site_set_link(int pe, bool up);
/* As sim_advance(), and ends the memberships whose leaves nobody has objected to. */
void site_advance(unsigned int seconds);

/* The site's message reaches only that PE. None of these settles. */
void site_join(int pe, int flow);
void site_leave(int pe, int flow);

/* The PEs that forward, such as "100". */
const char *site_forwarders(void);
/* How many copies the site gets of a frame that enters at the PE. */
unsigned int site_copies(int pe, bool from_site, int flow);

#endif
