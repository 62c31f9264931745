// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * PIM on the wire, from the IP header on: Hello and Join/Prune (RFC 7761 section 4.9), and the
 * messages of the DF election (RFC 5015 section 3.7), for IPv4 and IPv6.
 */
#ifndef MVPND_EDGE_PIM_MESSAGE_H
#define MVPND_EDGE_PIM_MESSAGE_H

#include "mvpnd/edge/message.h"

#define MVPN_PIM_VERSION 2

enum mvpn_pim_type { MVPN_PIM_HELLO = 0, MVPN_PIM_JOIN_PRUNE = 3, MVPN_PIM_ELECTION = 10 };

#define MVPN_PIM_FOREVER 0xffff /* as a hold time */

enum mvpn_pim_option {
	MVPN_PIM_OPTION_HOLD_TIME = 1,
	MVPN_PIM_OPTION_LAN_DELAY = 2,
	MVPN_PIM_OPTION_DR_PRIORITY = 19,
	MVPN_PIM_OPTION_GENERATION = 20,
	MVPN_PIM_OPTION_BIDIR = 22,
	MVPN_PIM_OPTION_ADDRESSES = 24,
	MVPN_PIM_OPTION_CLAIM = 65109, /* from the private range */
};

/* Tells our option from someone else's use of the number: "MVPN". */
#define MVPN_PIM_CLAIM_MAGIC 0x4d56504e

#define MVPN_PIM_CLAIM_ACTING	 0x01
#define MVPN_PIM_CLAIM_CONNECTED 0x02 /* it hears of other PEs of the VPN */
#define MVPN_PIM_CLAIM_BIDIR	 0x04 /* it takes part in DF elections */

#define MVPN_PIM_VPN_TARGETS 8

/* Hashes of an instance's route targets. Without any, it may be in every VPN. */
struct mvpn_pim_vpn {
	uint32_t count, targets[MVPN_PIM_VPN_TARGETS];
};

/* A PE's part in the election of lan_claim.c. */
struct mvpn_pim_claim {
	uint8_t flags, priority;
	uint8_t id[6]; /* the port's MAC address */
	struct mvpn_pim_vpn vpn;
};

#define MVPN_PIM_SECONDARIES 7

struct mvpn_pim_hello {
	uint16_t hold_time; /* seconds */
	uint32_t dr_priority, generation;
	bool bidir;
	bool has_lan_delay;
	uint16_t propagation_delay, override_interval; /* milliseconds */
	bool has_claim;
	struct mvpn_pim_claim claim;
	const struct ipaddr *secondaries; /* sent, but not read */
	size_t secondary_count;
};

#define MVPN_PIM_SPARSE	  0x04
#define MVPN_PIM_WILDCARD 0x02
#define MVPN_PIM_RPT	  0x01

/* One joined or pruned source of a group. With MVPN_PIM_WILDCARD the source is the RP. */
struct mvpn_pim_entry {
	struct ipaddr source, group;
	uint8_t flags;
	bool join;
	bool range; /* the group's mask is not that of one address */
};

struct mvpn_pim_join_prune {
	struct ipaddr upstream;
	uint16_t hold_time; /* seconds */

	/* Received: what mvpn_pim_next_entry() has yet to read. */
	struct mvpn_cursor rest;
	uint32_t groups, joins, prunes;
	/* The last that it has read; in a message to be sent, the only one. */
	struct mvpn_pim_entry entry;
};

enum mvpn_pim_subtype { MVPN_PIM_OFFER = 1, MVPN_PIM_WINNER, MVPN_PIM_BACKOFF, MVPN_PIM_PASS };

/* RFC 7761 section 4.6.1 */
#define MVPN_PIM_INFINITE_PREFERENCE 0x7fffffffU

/* A router, and how far it is from an RPA. */
struct mvpn_pim_bid {
	struct ipaddr address;
	uint32_t preference, metric;
};

struct mvpn_pim_election {
	enum mvpn_pim_subtype subtype;
	struct ipaddr rpa;
	struct mvpn_pim_bid sender;
	struct mvpn_pim_bid target; /* of a Backoff or Pass */
	uint16_t interval;	    /* of a Backoff, in milliseconds */
};

struct mvpn_pim_message {
	enum mvpn_pim_type type;
	struct ipaddr sender;
	union {
		struct mvpn_pim_hello hello;
		struct mvpn_pim_join_prune join_prune;
		struct mvpn_pim_election election;
	};
};

/*
 * The message points into the packet, and every entry of a valid one is whole. Other types, and
 * packets that are not PIM, are MVPN_GM_IGNORED.
 */
enum mvpn_gm_verdict mvpn_pim_decode(enum ipaddr_type_t family, struct mvpn_cursor packet,
				     struct mvpn_pim_message *message);
/* Reads on to the next entry; false at the end. */
bool mvpn_pim_next_entry(struct mvpn_pim_join_prune *message);

#define MVPN_PIM_PACKET_SIZE 320

/* Returns the packet's length. It goes to mvpn_pim_all_routers(). */
size_t mvpn_pim_encode(const struct mvpn_pim_message *message,
		       uint8_t packet[MVPN_PIM_PACKET_SIZE]);
struct ipaddr mvpn_pim_all_routers(enum ipaddr_type_t family);

#endif
