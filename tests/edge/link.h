// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A link with one router under test, a clock, and hosts that build real packets.
 *
 * Every test runs for IGMP and for MLD. A source is a letter, and a list of them a string. What
 * the router does is kept as text: "+a" and "-*" for memberships, "Q" for a general query, "Q()"
 * and "Q(ab)" for specific ones, with an "s" after it for the S flag.
 */
#ifndef TESTS_EDGE_LINK_H
#define TESTS_EDGE_LINK_H

#include <zebra.h>
#include <setjmp.h>
#include <cmocka.h>

#include "mvpnd/edge/router.h"

/* What the default timers come to, in milliseconds */
#define QUERY_INTERVAL 125000
#define GMI	       270000
#define LMQT	       2000

/* The last octets of addresses on the link */
enum { LOWER = 5, OURS = 10, HIGHER = 20, HOST = 100 };

struct packet {
	uint8_t data[UINT16_MAX] __attribute__((aligned(8)));
	size_t len;
};

/* How a packet's IP header differs from a host's ordinary one. */
struct header {
	const char *sender;
	uint8_t ttl;
	bool no_router_alert;
};

extern enum ipaddr_type_t family;
extern struct mvpn_gm_router router;
extern struct mvpn_gm_config config;
extern int64_t now;
extern struct ipaddr group;		  /* that reports and queries are about */
extern struct ipaddr our_address;	  /* starts as on_link(OURS) */
extern struct mvpn_gm_message last_query; /* as read back from the wire */
extern size_t wanted_count, sources_queried;

struct ipaddr address(const char *text);
struct ipaddr either(const char *ipv4, const char *ipv6);
struct ipaddr on_link(uint8_t last);
/* '*' is any source. */
struct ipaddr source(char letter);
struct ipaddr numbered(struct ipaddr base, uint32_t number);

void put(struct packet *packet, const void *data, size_t len);
void put_number(struct packet *packet, uint32_t value, size_t len);
void put_address(struct packet *packet, struct ipaddr value);
void begin_report(struct packet *body, uint16_t records);
void begin_record(struct packet *body, uint8_t type, struct ipaddr about, uint16_t sources);
void put_record(struct packet *body, uint8_t type, const char *sources);
/* Adds the IP header and the checksums. The result lasts until the next call. */
struct packet *wrap(const struct packet *body, struct header header);
/* From a copy of the exact size, so that ASan sees a read past the end. */
enum mvpn_gm_verdict deliver(const struct packet *packet);

/* Each delivers a packet and runs what is then due. */
void report(uint8_t type, const char *sources);
void old_report(enum mvpn_gm_version version);
void old_leave(void);
/* Version, group and response time default to those of a general query of version 3. */
void hear_query(struct mvpn_gm_message query, const char *sources);

void wait_ms(int64_t milliseconds);
/* What has happened since the last call. */
const char *events(void);
/* The group's entries: "*=270" wanted for 270 s, "a?2" doubted for 2 s, "b!" excluded. */
const char *state(void);

#define expect(text)	   assert_string_equal(events(), text)
#define expect_state(text) assert_string_equal(state(), text)

/* Leaves the router just after its start-up queries, or for the second just before them. */
int link_setup(void **unused);
int link_setup_fresh(void **unused);
int link_teardown(void **unused);

#define LINK_TEST(test)	 cmocka_unit_test_setup_teardown(test, link_setup, link_teardown)
#define FRESH_TEST(test) cmocka_unit_test_setup_teardown(test, link_setup_fresh, link_teardown)

int run_for_both_families(const struct CMUnitTest *tests, size_t count);

#endif
