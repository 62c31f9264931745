// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What mvpnd and bgpd tell each other, as records in ZAPI opaque messages.
 *
 * zebra drops a message that nobody listens for, so each side announces itself when it connects,
 * and nothing else flows until mvpnd's HELLO has been answered by WELCOME. Both sides then mark
 * what they hold from the other as stale and replay their own state. bgpd ends its replay with
 * REPLAYED; mvpnd sends SWEEP when it has relearnt all that it is going to.
 *
 * Records are views: their pointers are valid for the duration of the call that passes them.
 */
#ifndef MVPN_ZAPI_BGP_H
#define MVPN_ZAPI_BGP_H

#include "lib/prefix.h"

#include "lib-ext/wire/attrs.h"
#include "lib-ext/wire/nlri.h"
#include "lib-ext/zapi/batch.h"

/* Bounds that keep every record inside one message. */
#define MVPN_NAME_SIZE	    64
#define MVPN_TARGETS_MAX    128 /* import, and export, route targets of an instance */
#define MVPN_CANDIDATES_MAX 64	/* upstream candidates of a source; the highest PEs are kept */

enum mvpn_scope_kind { MVPN_SCOPE_ALL, MVPN_SCOPE_PEER_GROUP, MVPN_SCOPE_NEIGHBOR };

/* Whom an originated route is for. A peer gets the variant with the narrowest scope. */
struct mvpn_scope {
	enum mvpn_scope_kind kind;
	const char *name; /* of the peer group or neighbor, as configured */
};

/* A route that mvpnd originates. */
struct mvpn_route {
	struct mvpn_nlri nlri;
	struct mvpn_scope scope;
	struct mvpn_attrs attrs; /* unused in a withdrawal */
	/*
	 * It is not a route of our own, but lets the best received path of this NLRI through a
	 * hold. That path takes on these attributes (the next hop only if there is one) and keeps
	 * its others, so BGP still finds loops. An NLRI and scope can have a route of each kind.
	 */
	bool passed_on;
};

/*
 * A usable path that a peer sent. mvpnd's own routes do not come back as paths. Of EVPN these are
 * types 3, 4 and 6 to 11, and type 1 per Ethernet segment, whatever their route targets.
 */
struct mvpn_path {
	struct mvpn_nlri nlri;
	uint64_t id; /* tells the paths of one NLRI apart, for as long as this bgpd runs */
	/* The rest is unused in a withdrawal. */
	bool best;
	const char *peer, *peer_group; /* "" without a group */
	struct mvpn_attrs attrs;
	bool external;
	struct ipaddr local; /* our address on that session */
	bool addpath;	     /* the peer may send several paths in this family */
};

/*
 * Routes of these types from outside the peer group are not passed on into it. The name "" stands
 * for every AS border: they pass neither from nor to an external peer.
 */
struct mvpn_hold {
	const char *peer_group;
	/* Bit N is enum mvpn_route_type N. Without any the rule is lifted. */
	uint32_t types, evpn_types;
};

/* An instance, for tagging its local unicast routes and finding its upstream routes. */
struct mvpn_vpn {
	uint16_t number;
	/* The rest is unused in a deletion. */
	bool global;	 /* RFC 7716: its unicast routes are those of the global table */
	const char *vrf; /* "" without one */
	struct mvpn_community route_import;
	struct mvpn_vpn_family {
		bool has_rd;
		struct mvpn_rd rd;
		struct mvpn_communities import, export;
	} family[2]; /* IPv4, IPv6 */
};

/* The L3VPN configuration of a VRF. One that is gone has no RD and no targets. */
struct mvpn_vrf {
	const char *name;
	struct mvpn_vpn_family family[2];
};

/* A layer-2 VNI that FRR's own EVPN runs, with the IMET route that bgpd originates for it. */
struct mvpn_vni {
	uint32_t vni;
	/* The rest is unused in a deletion. */
	struct ipaddr vtep; /* the originator of that route too */
	/* The import target is the derived one, of which bgpd compares only the number, not the AS.
	 */
	bool import_any_as;
	struct mvpn_rd rd;
	struct mvpn_communities import, export;
};

/* What bgpd adds to its own IMET route of a VNI, which need not exist yet. */
struct mvpn_vni_flags {
	uint32_t vni;
	uint16_t multicast_flags; /* 0 for no Multicast Flags community */
};

/* A local Ethernet segment of FRR's own multihoming, whose routes bgpd originates. */
struct mvpn_local_segment {
	struct mvpn_esi esi;
	/* The rest is unused in a deletion. */
	struct ipaddr originator;
	uint32_t ifindex;
	uint16_t df_preference;
	bool up;	/* and not in LACP bypass: its routes are advertised */
	bool forwarder; /* it has won FRR's election, which is for all VNIs at once */
};

/* bgpd's default instance; sent again when it changes. as is 0 while there is none. */
struct mvpn_speaker {
	uint32_t as;
	struct in_addr router_id;
	/* Established peers that do not send us several paths: IPv4 MVPN, IPv6 MVPN, EVPN. */
	uint16_t peers_without_addpath[3];
	/* Seconds for which such a peer would keep our routes if bgpd died; 0 if none would. */
	uint16_t restart_time;
};

struct mvpn_source {
	uint16_t instance;
	struct ipaddr address;
};

/* One route of the UMH Route Candidate Set (RFC 6513 section 5.1.3). */
struct mvpn_candidate {
	struct mvpn_rd rd;	/* zero in the global table */
	struct ipaddr pe;	/* from the VRF Route Import community, else the next hop */
	uint16_t import_number; /* the community's local part */
	uint32_t source_as;	/* 0 without the community */
	bool has_route_import;
	bool installed; /* BGP prefers it to the others */
};

/*
 * The longest prefix that covers a source among the unicast routes that the instance imports,
 * and the usable remote routes for it, one for each RD and PE. Sent in answer to TRACK, and
 * again on every change. Without such a route count is 0.
 */
struct mvpn_upstream {
	struct mvpn_source source;
	uint8_t prefixlen;
	bool announced_locally; /* one of the instance's own routes covers the source too */
	uint8_t count;
	const struct mvpn_candidate *candidates;
};

enum mvpn_bgp_kind {
	/* From mvpnd */
	MVPN_BGP_HELLO = 1,  /* stale_time */
	MVPN_BGP_GOODBYE,    /* a clean stop: remove everything now */
	MVPN_BGP_STALE_TIME, /* stale_time */
	MVPN_BGP_VPN_SET,    /* vpn */
	MVPN_BGP_VPN_DELETE, /* vpn */
	MVPN_BGP_ANNOUNCE,   /* route */
	MVPN_BGP_WITHDRAW,   /* route */
	MVPN_BGP_HOLD,	     /* hold */
	MVPN_BGP_TRACK,	     /* source */
	MVPN_BGP_UNTRACK,    /* source */
	MVPN_BGP_SYNC,	     /* token: answered by SYNCED after the answers to all before it */
	MVPN_BGP_ORIGINATED, /* mvpnd has replayed the routes that it knows of by now */
	MVPN_BGP_SWEEP,	     /* remove what is still stale */
	MVPN_BGP_VNI_FLAGS,  /* vni_flags */
	MVPN_BGP_IMPORT,     /* target: ask peers for the routes that have it (RFC 4684) */
	MVPN_BGP_UNIMPORT,   /* target */

	/* From bgpd */
	MVPN_BGP_READY = 64, /* bgpd has connected to zebra and wants a HELLO */
	MVPN_BGP_WELCOME,
	MVPN_BGP_SPEAKER,     /* speaker */
	MVPN_BGP_VRF,	      /* vrf */
	MVPN_BGP_PATH_SET,    /* path */
	MVPN_BGP_PATH_DELETE, /* path */
	MVPN_BGP_UPSTREAM,    /* upstream */
	MVPN_BGP_SYNCED,      /* token */
	/*
	 * What bgpd has not repeated since WELCOME is gone. A bgpd that has just started says so
	 * only once it has read its configuration and relearnt its peers' routes; until then its
	 * SPEAKER, VRF, VNI, SEGMENT and UPSTREAM records may be incomplete.
	 */
	MVPN_BGP_REPLAYED,
	MVPN_BGP_VNI_SET,	 /* vni */
	MVPN_BGP_VNI_DELETE,	 /* vni */
	MVPN_BGP_SEGMENT_SET,	 /* segment */
	MVPN_BGP_SEGMENT_DELETE, /* segment */
	/* After WELCOME, each S-PMSI A-D route for all peers that bgpd still has from an mvpnd. */
	MVPN_BGP_INHERITED, /* route, without attributes */
};

struct mvpn_bgp_record {
	enum mvpn_bgp_kind kind;
	union {
		uint32_t stale_time; /* seconds for which bgpd keeps a dead mvpnd's state */
		uint32_t token;
		struct mvpn_vpn vpn;
		struct mvpn_route route;
		struct mvpn_hold hold;
		struct mvpn_source source;
		struct mvpn_speaker speaker;
		struct mvpn_vrf vrf;
		struct mvpn_path path;
		struct mvpn_upstream upstream;
		struct mvpn_vni vni;
		struct mvpn_vni_flags vni_flags;
		struct mvpn_local_segment segment;
		struct mvpn_community target;
	};
};

/* The opaque message types that each side registers for, clear of those that FRR assigns. */
#define MVPN_OPAQUE_TO_BGPD  0x4d560001
#define MVPN_OPAQUE_TO_MVPND 0x4d560002

/*
 * Returns false, and writes nothing, if the communities and the tunnel identifier are too much for
 * one message: some 14,000 octets.
 */
bool mvpn_bgp_put(struct mvpn_batch *batch, const struct mvpn_bgp_record *record);

typedef void (*mvpn_bgp_fn)(void *arg, const struct mvpn_bgp_record *record);

/* As mvpn_message_read(). */
const char *mvpn_bgp_read(const uint8_t *message, size_t len, mvpn_bgp_fn handle, void *arg);

#endif
