// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The multicast FIB that mvpnd gives zebra, as records in ZEBRA_MVPN_FIB messages.
 *
 * A flow says where its packets may come from and where they go: to local ports, and to the
 * branches of a replication list. A termination is a label or SID that delivers into an instance,
 * switches to a list, or both; fib_tunnel.h has those, branches and replication segments.
 * zebra applies records in order, and each takes effect for a packet wholly or not at all.
 *
 * zebra owns what must survive a restart of mvpnd: instance numbers, labels and SIDs, each under
 * a key that mvpnd can make again. HELLO marks everything stale, setting an entry refreshes it,
 * and SWEEP removes the rest. List ids are mvpnd's and mean nothing across a HELLO.
 *
 * Records are views: their pointers are valid for the duration of the call that passes them.
 */
#ifndef MVPN_ZAPI_FIB_H
#define MVPN_ZAPI_FIB_H

#include "lib-ext/zapi/fib_bier.h"
#include "lib-ext/zapi/fib_bridge.h"
#include "lib-ext/zapi/fib_tunnel.h"

#define MVPN_FLOW_PORTS_MAX 1024 /* local ports of one flow */

struct mvpn_fib_instance {
	const char *name;
	/* 1 to 65535. From mvpnd: the one that it had before, or 0. */
	uint16_t number;
};

/* The veth pair that joins an instance to pimd; backbone.h has its names. */
struct mvpn_fib_backbone {
	uint16_t instance;
	const char *vrf; /* "" for no pair */
};

struct mvpn_fib_port {
	ifindex_t ifindex;
	uint16_t instance; /* 0 for a customer port that forwards nothing */
	/*
	 * Bit N: another router on the link forwards the flows of election N, so no copy of theirs
	 * leaves by this port, and MVPN_FROM_ANY_PORT does not include it.
	 */
	uint64_t standby;
	uint64_t until; /* CLOCK_MONOTONIC ms after which all bits count as set; 0 for never */
};

/* The codec sends a long list in pieces; the receiver is handed the whole. It may be empty. */
struct mvpn_list {
	uint16_t instance; /* 0 for terminations that have none */
	uint32_t id;	   /* never 0; unique among all instances */
	uint32_t count;
	const struct mvpn_branch *branches;
};

/* Has no padding. Zero it before filling it in. */
struct mvpn_flow_key {
	uint32_t instance;
	struct ipaddr source; /* IPADDR_NONE matches any source that has no flow of its own */
	struct ipaddr group;
};

/*
 * A packet never leaves by the port that it came from, and one from a termination goes to the
 * list only with MVPN_FROM_TUNNEL_TO_LIST.
 */
struct mvpn_fib_flow {
	struct mvpn_flow_key key;
	/* The rest is unused in a deletion. */
	uint8_t from;		   /* MVPN_FROM_ flags */
	ifindex_t from_port;	   /* also this port, if not 0 */
	uint32_t from_termination; /* also this termination, if not 0 */
	uint32_t list;		   /* 0 for none */
	uint16_t port_count;
	const ifindex_t *ports;
	/* Also what comes under a termination with this root, or out of a tree with it. */
	struct ipaddr from_root;
	/* If not 0, a packet with another inner label is refused; one with none is not. */
	mpls_label_t from_inner_label;
	uint8_t election; /* 0 to 63; see struct mvpn_fib_port */
};

/*
 * Where flows share a label or SID. A termination with this context switches a packet or frame to
 * the list of the first lookup that exists of: (S,G), (any, G) and (any, 0.0.0.0 or ::), if it is
 * routable IP multicast; and (any, any). Without one, it goes to the termination's own list.
 */
struct mvpn_fib_lookup {
	uint16_t instance;
	uint32_t context;
	struct ipaddr source, group; /* IPADDR_NONE for any */
	uint32_t list;		     /* 0 for nowhere; unused in a deletion */
};

/* "wrong-port" and so on. */
const char *mvpn_drop_str(enum mvpn_drop drop);

struct mvpn_flow_counters {
	struct mvpn_flow_key key;
	const char *error;	 /* why it is not installed, or "" */
	uint64_t packets, bytes; /* accepted; a change to the flow does not reset them */
	uint64_t wrong_incoming; /* dropped: from a port or tunnel that the flow does not accept */
};

struct mvpn_branch_state {
	uint32_t list; /* 0 for a segment's, whose node, label and SID (as endpoint) are given */
	struct mvpn_branch branch;
	const char *error; /* why no copy is sent, or "" */
	ifindex_t ifindex;
	struct ipaddr nexthop;
	uint32_t color; /* of the policy that it follows; 0 for best effort */
};

struct mvpn_drop_counters {
	uint16_t instance;
	uint64_t drops[MVPN_DROP_MAX];
};

enum mvpn_fib_kind {
	/* From mvpnd */
	MVPN_FIB_HELLO = 1,	     /* stale_time */
	MVPN_FIB_GOODBYE,	     /* a clean stop: remove everything now */
	MVPN_FIB_STALE_TIME,	     /* stale_time */
	MVPN_FIB_INSTANCE_SET,	     /* instance; answered by INSTANCE */
	MVPN_FIB_INSTANCE_DELETE,    /* instance, by name; takes all that is left in it along */
	MVPN_FIB_PORT_SET,	     /* port */
	MVPN_FIB_PORT_DELETE,	     /* port */
	MVPN_FIB_TERMINATION_SET,    /* termination; answered by TERMINATION */
	MVPN_FIB_TERMINATION_DELETE, /* termination, by key */
	MVPN_FIB_LIST_SET,	     /* list */
	MVPN_FIB_LIST_DELETE,	     /* list, by id */
	MVPN_FIB_FLOW_SET,	     /* flow */
	MVPN_FIB_FLOW_DELETE,	     /* flow */
	MVPN_FIB_SWEEP,		     /* remove what is still stale */
	/* Queries, which any ZAPI session may send without a HELLO; the answers go to it. */
	MVPN_FIB_GET_FLOW,	  /* flow, by key; answered by FLOW_COUNTERS */
	MVPN_FIB_GET_LIST,	  /* list, by id; answered by a BRANCH_STATE for each branch */
	MVPN_FIB_GET_DROPS,	  /* drops, by instance; answered by DROPS */
	MVPN_FIB_SYNC,		  /* token: answered by SYNCED after the answers to all before it */
	MVPN_FIB_GET_TERMINATION, /* termination, by key; answered by TERMINATION_COUNTERS */
	/* segment, by key; answered by a BRANCH_STATE for each branch, then SEGMENT_COUNTERS */
	MVPN_FIB_GET_SEGMENT,

	/* From mvpnd, as the first group */
	MVPN_FIB_SEGMENT_SET = 32, /* segment; answered by SEGMENT */
	MVPN_FIB_SEGMENT_DELETE,   /* segment, by key */
	MVPN_FIB_POLICY_SET,	   /* policy */
	MVPN_FIB_POLICY_DELETE,	   /* policy, by color and endpoint */
	MVPN_FIB_PORT_ROLE,  /* port: only standby and until, of one that exists; it stays stale */
	MVPN_FIB_LOOKUP_SET, /* lookup */
	MVPN_FIB_LOOKUP_DELETE,	    /* lookup */
	MVPN_FIB_SUB_DOMAIN_SET,    /* bfr: this router; answered by SUB_DOMAIN */
	MVPN_FIB_SUB_DOMAIN_DELETE, /* bfr, by sub-domain; the other routers stay */
	MVPN_FIB_BFR_SET,	    /* bfr: another router */
	MVPN_FIB_BFR_DELETE,	    /* bfr, by sub-domain and prefix */
	MVPN_FIB_BACKBONE_SET = 47, /* backbone */

	MVPN_FIB_BRIDGE_SET = 48, /* bridge; answered by BRIDGE_STATE */
	MVPN_FIB_BRIDGE_DELETE,	  /* bridge, by instance */
	MVPN_FIB_MEMBER_SET,	  /* member */
	MVPN_FIB_MEMBER_DELETE,	  /* member */
	MVPN_FIB_ES_SET,	  /* es */
	MVPN_FIB_ES_DELETE,	  /* es */

	/* From zebra */
	MVPN_FIB_INHERITED = 64,       /* flow: after HELLO, each stale flow with local ports */
	MVPN_FIB_WELCOME,	       /* welcome: ends the answer to HELLO */
	MVPN_FIB_INSTANCE,	       /* instance; number 0 if none is left */
	MVPN_FIB_TERMINATION,	       /* termination */
	MVPN_FIB_FAILURE,	       /* failure: a port, list or flow could not be installed */
	MVPN_FIB_FLOW_COUNTERS,	       /* counters */
	MVPN_FIB_BRANCH_STATE,	       /* branch */
	MVPN_FIB_DROPS,		       /* drops */
	MVPN_FIB_SYNCED,	       /* token */
	MVPN_FIB_TERMINATION_COUNTERS, /* termination; id 0 if there is none */
	MVPN_FIB_SEGMENT,	       /* segment_state */
	MVPN_FIB_SEGMENT_COUNTERS,     /* segment_state */
	MVPN_FIB_SUB_DOMAIN,	       /* sub_domain */
	MVPN_FIB_BRIDGE_STATE = 96,    /* bridge_state */
};

struct mvpn_fib_record {
	enum mvpn_fib_kind kind;
	union {
		uint32_t stale_time; /* seconds for which zebra keeps a dead mvpnd's state */
		uint32_t token;
		struct mvpn_fib_instance instance;
		struct mvpn_fib_port port;
		struct mvpn_fib_backbone backbone;
		struct mvpn_termination termination;
		struct mvpn_list list;
		struct mvpn_segment segment;
		struct mvpn_segment_state segment_state;
		struct mvpn_policy policy;
		struct mvpn_bfr bfr;
		struct mvpn_sub_domain_state sub_domain;
		struct mvpn_fib_bridge bridge;
		struct mvpn_bridge_state bridge_state;
		struct mvpn_fib_member member;
		struct mvpn_fib_es es;
		struct mvpn_fib_flow flow;
		struct mvpn_fib_lookup lookup;
		struct mvpn_flow_counters counters;
		struct mvpn_branch_state branch;
		struct mvpn_drop_counters drops;
		struct {
			bool inherited;	   /* an earlier mvpnd's state is still forwarding */
			const char *error; /* why nothing can be forwarded, or "" */
		} welcome;
		struct {
			uint16_t instance;
			const char *text;
		} failure;
	};
};

void mvpn_fib_put(struct mvpn_batch *batch, const struct mvpn_fib_record *record);

typedef void (*mvpn_fib_fn)(void *arg, const struct mvpn_fib_record *record);

/* Holds the pieces of a list or segment from one message to the next. Start with zeros. */
struct mvpn_fib_reader {
	uint8_t kind;
	uint64_t id;
	uint32_t count;
	void *branches;
};

void mvpn_fib_reader_clear(struct mvpn_fib_reader *reader);

/* As mvpn_message_read(). */
const char *mvpn_fib_read(struct mvpn_fib_reader *reader, const uint8_t *message, size_t len,
			  mvpn_fib_fn handle, void *arg);

#endif
