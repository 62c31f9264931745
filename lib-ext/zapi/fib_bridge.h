// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The FIB's records for EVPN, where an instance is a Linux bridge or one VLAN of it.
 *
 * The bridge does the local switching. What it floods to its core port goes to the list of the
 * first flow that exists of: (S,G); (any, G); (any, 0.0.0.0 or ::), for the other routable groups
 * of that family; and (any, IPADDR_NONE), for everything. What arrives on a termination enters
 * the bridge by the core port. Members and segments say which other ports it may leave by.
 */
#ifndef MVPN_ZAPI_FIB_BRIDGE_H
#define MVPN_ZAPI_FIB_BRIDGE_H

#include "lib/if.h"

#include "lib-ext/zapi/batch.h"
#include "lib-ext/zapi/fib_codes.h"

#define MVPN_BRIDGE_PORTS_MAX 1024 /* as in Linux */

struct mvpn_fib_bridge {
	uint16_t instance;
	/* With a VNI, the core port is FRR's VXLAN device. Otherwise zebra makes one. */
	uint32_t vni;
	const char *name;
	uint16_t vlan; /* 0: the whole bridge */
	uint16_t tag;  /* the VLAN ID that frames carry in the core (RFC 7432 section 6.3), or 0 */

	/* Keeps IGMP and MLD from the core, and a routable group from ports that are no members. */
	bool proxy;
	uint32_t learning_time; /* milliseconds for which a new proxy still floods groups */
};

struct mvpn_bridge_port {
	ifindex_t ifindex;
	bool tagged, down;
};

/* What zebra has found. It tells again whenever that changes. */
struct mvpn_bridge_state {
	uint16_t instance;
	const char *error;	/* what does not work, or "" */
	ifindex_t bridge, core; /* both 0 if nothing works */
	uint16_t vlan;
	uint16_t port_count; /* without the core port, and with the bridge itself */
	const struct mvpn_bridge_port *ports;
};

struct mvpn_fib_member {
	uint16_t instance;
	ifindex_t port;
	struct ipaddr source; /* IPADDR_NONE: any that has no member of its own */
	struct ipaddr
		group; /* IPADDR_NONE: a multicast router, which gets all groups and reports */
	bool excluded;
};

/* Another PE on an Ethernet segment. It is listed once for each endpoint that lists have for it. */
struct mvpn_es_peer {
	struct ipaddr pe;	/* the root of its trees, or its VTEP */
	struct ipaddr endpoint; /* of a branch to it */
	uint32_t label;		/* its ESI label or Arg.FE2; 0 for none */
	/* Where the argument lies in that endpoint's SID, in bits. */
	uint8_t argument_offset, argument_len;
};

/* As a peer's label: it gets nothing from the port (RFC 9819 section 3.3). */
#define MVPN_ES_NO_COPY UINT32_MAX

/*
 * A port of the instance that is on an Ethernet segment.
 *
 * A frame from the port carries the peer's label on a branch to a peer, and ours on a tree. A frame
 * does not leave by the port if it came with our label by ingress replication, with a peer's label
 * on that peer's tree (RFC 7432 section 8.3), or over VXLAN from a peer (RFC 8365 section 8.3.1).
 */
struct mvpn_fib_es {
	uint16_t instance;
	ifindex_t port;
	/* The rest is unused in a deletion. */
	uint8_t flags;	/* MVPN_ES_ */
	uint32_t label; /* our ESI label or Arg.FE2; 0 for none */
	/* Where the argument lies in our own SID for the instance, in bits. */
	uint8_t argument_offset, argument_len;
	uint8_t peer_count;
	const struct mvpn_es_peer *peers;
};

/* For the arrays of a record that is being read. */
union mvpn_bridge_room {
	struct mvpn_bridge_port ports[MVPN_BRIDGE_PORTS_MAX];
	struct mvpn_es_peer peers[MVPN_ES_PEERS_MAX];
};

/* For fib.c. */
void mvpn_put_bridge(struct stream *s, const struct mvpn_fib_bridge *bridge);
void mvpn_get_bridge(struct mvpn_cursor *body, struct mvpn_fib_bridge *bridge);
void mvpn_put_bridge_state(struct stream *s, const struct mvpn_bridge_state *state);
void mvpn_get_bridge_state(struct mvpn_cursor *body, struct mvpn_bridge_state *state,
			   union mvpn_bridge_room *room);
void mvpn_put_member(struct stream *s, const struct mvpn_fib_member *member);
void mvpn_get_member(struct mvpn_cursor *body, struct mvpn_fib_member *member);
void mvpn_put_es(struct stream *s, const struct mvpn_fib_es *es);
void mvpn_get_es(struct mvpn_cursor *body, struct mvpn_fib_es *es, union mvpn_bridge_room *room);

#endif
