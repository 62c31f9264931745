// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * IGMP (RFC 9776) and MLD (RFC 9777) on the wire, from the IP header on.
 *
 * The two differ in little but their addresses, so both decode to one structure, and the rest of
 * the edge does not tell them apart. "gm" stands for group membership, as in pimd.
 */
#ifndef MVPND_EDGE_MESSAGE_H
#define MVPND_EDGE_MESSAGE_H

#include "lib-ext/wire/cursor.h"

/* Numbered as in IGMP. */
enum mvpn_gm_version {
	MVPN_GM_V1 = 1, /* IGMPv1 */
	MVPN_GM_V2,	/* IGMPv2, MLDv1 */
	MVPN_GM_V3,	/* IGMPv3, MLDv2 */
};

enum mvpn_gm_type { MVPN_GM_QUERY, MVPN_GM_REPORT, MVPN_GM_LEAVE };

/* RFC 9776 section 4.2.13 */
enum mvpn_gm_record_type {
	MVPN_GM_IS_IN = 1,
	MVPN_GM_IS_EX,
	MVPN_GM_TO_IN,
	MVPN_GM_TO_EX,
	MVPN_GM_ALLOW,
	MVPN_GM_BLOCK,
};

enum mvpn_gm_verdict {
	MVPN_GM_VALID,
	MVPN_GM_IGNORED, /* not for a router, but no fault of the sender's */
	MVPN_GM_BAD_LENGTH,
	MVPN_GM_BAD_CHECKSUM,
	MVPN_GM_BAD_TTL,
	MVPN_GM_NO_ROUTER_ALERT,
	MVPN_GM_BAD_SENDER,
	MVPN_GM_BAD_ADDRESS, /* a group that is none, or a source that cannot send */
	MVPN_GM_VERDICTS,
};

struct mvpn_gm_message {
	enum mvpn_gm_type type;
	enum mvpn_gm_version version;
	struct ipaddr sender;
	struct ipaddr group; /* all zeros in a general query and a version 3 report */

	/* Of a query; 0 where its version has no such field */
	uint32_t max_response; /* milliseconds */
	uint32_t interval;     /* seconds */
	uint8_t robustness;
	bool suppress; /* the S flag */

	struct mvpn_cursor list; /* a query's sources, or a version 3 report's records */
};

struct mvpn_gm_record {
	uint8_t type;
	struct ipaddr group;
	struct mvpn_cursor sources;
};

/* So many fit a packet on any link: 1,280 octets for IPv6, and well under 576 for IPv4. */
#define MVPN_GM_QUERY_SOURCES 75
#define MVPN_GM_QUERY_SIZE    1280

/* The message points into the packet. Every record of a valid report is whole. */
enum mvpn_gm_verdict mvpn_gm_decode(enum ipaddr_type_t family, struct mvpn_cursor packet,
				    struct mvpn_gm_message *message);
/* Takes the next record off a report's list; false at its end. */
bool mvpn_gm_next_record(struct mvpn_cursor *list, enum ipaddr_type_t family,
			 struct mvpn_gm_record *record);

/* Returns the packet's length. The list holds at most MVPN_GM_QUERY_SOURCES addresses. */
size_t mvpn_gm_encode_query(const struct mvpn_gm_message *query,
			    uint8_t packet[MVPN_GM_QUERY_SIZE]);
struct ipaddr mvpn_gm_query_destination(const struct mvpn_gm_message *query);

/* A report or leave that is being built. */
struct mvpn_gm_report {
	enum mvpn_gm_version version;
	struct ipaddr sender, to;
	size_t len; /* of the message; 0 while it is empty */
	uint16_t records;
	uint8_t packet[MVPN_GM_QUERY_SIZE] __attribute__((aligned(8)));
};

/*
 * Adds a record of at most MVPN_GM_QUERY_SOURCES sources, or returns false if it does not fit. An
 * older version holds one record: MVPN_GM_TO_IN makes it a leave, and any other type a report.
 */
bool mvpn_gm_report_add(struct mvpn_gm_report *report, const struct mvpn_gm_record *record);
/* Completes the packet and returns its length. The next record starts a new one. */
size_t mvpn_gm_report_end(struct mvpn_gm_report *report);

/* ICMPv6's checksum; 0 over a message that holds the right one. */
uint16_t mvpn_gm_checksum6(const struct ipaddr *from, const struct ipaddr *to, const void *message,
			   size_t len);

static inline size_t mvpn_gm_address_len(enum ipaddr_type_t family)
{
	return family == IPADDR_V4 ? sizeof(struct in_addr) : sizeof(struct in6_addr);
}

static inline const char *mvpn_gm_protocol(enum ipaddr_type_t family)
{
	return family == IPADDR_V4 ? "IGMP" : "MLD";
}

/* The version as its own protocol numbers it. */
static inline int mvpn_gm_version_number(enum ipaddr_type_t family, enum mvpn_gm_version version)
{
	return family == IPADDR_V4 ? version : version - 1;
}

#endif
