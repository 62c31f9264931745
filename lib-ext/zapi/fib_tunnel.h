// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The part of fib.h that faces the core: what we receive under, and where copies go.
 *
 * Trees are known by name, <root, tree id>. Replication segments say how this router takes part in
 * one, a branch sends into it, and a termination receives from it. zebra joins them up, so any of
 * the three may come first, and a change of tree instance touches neither of the other two.
 */
#ifndef MVPN_ZAPI_FIB_TUNNEL_H
#define MVPN_ZAPI_FIB_TUNNEL_H

#include "lib/if.h"
#include "lib/mpls.h"

#include "lib-ext/wire/tree_id.h"
#include "lib-ext/zapi/batch.h"
#include "lib-ext/zapi/fib_codes.h"

#define MVPN_OWNER_SIZE 96 /* room for any NLRI */
#define MVPN_COLORS_MAX 3

/* Who chooses a termination's label or SID, and where it has a meaning. */
enum mvpn_assignment {
	/* zebra, from its label manager or the locator. */
	MVPN_ASSIGNED_HERE,
	/*
	 * The root, for the packets that leave tree <key.root, key.tree_id> by any leaf segment. It
	 * is the label under the Tree-SID or the SID that ends the SRH, and is never reserved or
	 * routed (RFC 10018 section 3.2.1.1). Label 0 or the SID :: takes a tree that is not
	 * shared.
	 *
	 * With MVPN_ENCAP_BIER it is the label after the BIER header. The root is any address
	 * of the BFIR, and the tree id is MVPN_BIER_CONTEXT().
	 */
	MVPN_ASSIGNED_UPSTREAM,
	/* The operator, from a domain-wide common block (RFC 9573). MPLS; alone, under any tree,
	 * or after a BIER header. */
	MVPN_ASSIGNED_COMMON,
	/* As upstream, in a PIM-SM tree: the root is one of the senders to its group. */
	MVPN_ASSIGNED_SHARED_TREE,
};

/* Has no padding. Zero it before filling it in. */
struct mvpn_termination_key {
	uint16_t instance; /* 0 for none: it cannot deliver */
	uint8_t encap;	   /* enum mvpn_encap */
	uint8_t afi;	   /* what it takes: AFI_UNSPEC is IPv4 and IPv6, AFI_L2VPN is Ethernet */
	/* Who sends under it (RFC 7988 section 7.1); IPADDR_NONE for the inclusive tunnel. */
	struct ipaddr root, parent;
	uint32_t assignment; /* enum mvpn_assignment */
	mvpn_tree_id tree_id;
	uint8_t owner[MVPN_OWNER_SIZE]; /* opaque to zebra; tells apart keys that are else equal */
};

/*
 * A packet is switched to the list, if there is one, and delivered to the instance's flows.
 * Switching replaces the tunnel's header, of whichever kind, keeps an inner label, takes one from
 * the outer TTL and does not look at the payload. A termination that does neither only counts.
 */
struct mvpn_termination {
	struct mvpn_termination_key key;
	const char *locator; /* SRv6, from mvpnd */
	/*
	 * zebra's answer, or from mvpnd the answer that it had before, to be kept if possible.
	 * Unless it is assigned here, mvpnd gives the label or SID.
	 */
	uint32_t id; /* never 0; what a flow accepts */
	mpls_label_t label;
	struct mvpn_service_sid service; /* whole, not transposed */
	/* From zebra: why there is none, or "". zebra answers again when that changes. */
	const char *error;

	/* From mvpnd */
	uint32_t list; /* of the same instance; 0 for none */
	bool no_delivery;
	uint32_t context; /* if not 0, a lookup in it may give another list; see mvpn_fib_lookup */
	bool as_is; /* if it exists, it keeps its list, no_delivery, context and inner_label */
	/* If not 0, a packet that has no inner label counts as having this one, and is given it. */
	mpls_label_t inner_label;
	/* Upstream: the label above ours that names its label space (RFC 9573 section 4), or 0. */
	mpls_label_t space_label;

	uint64_t packets; /* in TERMINATION_COUNTERS */
};

/*
 * One copy, or with into_tree one for each branch of the tree's active segment.
 * Has no padding. Zero it before filling it in.
 */
struct mvpn_branch {
	uint32_t encap;		/* enum mvpn_encap */
	mpls_label_t label;	/* MPLS: the service label; into a tree, 0 unless it is shared */
	struct ipaddr endpoint; /* MPLS: the tunnel's endpoint; SRv6: the service SID, if any */
	/*
	 * Goes under the service label or SID, unless a switched packet has one already: a PE
	 * Distinguisher label or an ESI label. 0 for none. In SRv6 its next header is MPLS.
	 */
	mpls_label_t inner_label;
	struct ipaddr node; /* the root of the tree, or the endpoint of a color's policy */
	mvpn_tree_id tree_id;
	/* Tried in turn, up to the first 0; then the copy is best effort (RFC 9256 section 8.8). */
	uint32_t colors[MVPN_COLORS_MAX];
	uint8_t color_only[MVPN_COLORS_MAX]; /* the type of RFC 9830 section 3: 0, 1 or 2 */
	uint8_t into_tree;
	/*
	 * MVPN_ENCAP_BIER: the branch is one BFER, and the endpoint is its prefix. The branches of
	 * a list that differ in nothing else share a bit string for each set.
	 */
	struct mvpn_bier_bit {
		uint8_t sub_domain;
		uint8_t bsl; /* enum mvpn_bsl */
		uint16_t bfr_id;
	} bier;
};

/* The first segment comes first. */
struct mvpn_segment_list {
	uint32_t count;
	union {
		mpls_label_t labels[MVPN_SEGMENTS_MAX];
		struct in6_addr sids[MVPN_SEGMENTS_MAX];
	};
};

/*
 * A branch of a replication segment (RFC 9524 section 2). A copy goes to the next hop, if there is
 * one; else toward the first segment; else by the node's labelled route, or the route to the SID.
 * Has no padding. Zero it before filling it in.
 */
struct mvpn_segment_branch {
	struct ipaddr node;
	mpls_label_t label;  /* the downstream Replication-SID: this one, */
	struct in6_addr sid; /* or this one */
	struct ipaddr nexthop;
	char interface[IFNAMSIZ]; /* of the next hop; "" if a connected route tells */
	struct mvpn_segment_list segments;
};

/* Has no padding. Zero it before filling it in. */
struct mvpn_segment_key {
	struct ipaddr root;
	mvpn_tree_id tree_id;
	uint32_t instance_id; /* of the tree (RFC 9960 section 2.3); it has no VPN instance */
};

/* The codec sends a long one in pieces; the receiver is handed the whole. */
struct mvpn_segment {
	struct mvpn_segment_key key;
	uint8_t encap;
	/* Its Replication-SID. A root needs none: label 0, or the SID :: */
	mpls_label_t label;
	struct in6_addr sid;
	bool leaf; /* or with branches a bud: the tree's terminations get its packets */
	/*
	 * Branches into the tree use this one; of several, the last to become so. To lose nothing,
	 * set the new one before the old one ends, and replay segments before lists.
	 */
	bool active;
	uint8_t hop_limit_threshold; /* RFC 9524 section 2.2; for the MPLS TTL too */
	uint32_t count;
	const struct mvpn_segment_branch *branches;
};

struct mvpn_segment_state {
	struct mvpn_segment_key key;
	/* Why it is not installed, such as who has its SID, or "". Sent again when it changes. */
	const char *error;
	uint64_t packets, bytes; /* that came under its SID */
	uint32_t branches;	 /* how many it has */
	const char *unresolved;	 /* the first that cannot be sent on and why, or ""; as error */
};

/* An SRv6 policy (RFC 9256), valid while its first SID has a route. Those of SR-MPLS are pathd's.
 */
struct mvpn_policy {
	uint32_t color;
	struct ipaddr endpoint; /* all zeros of either family is the null endpoint */
	struct mvpn_segment_list segments;
};

/* For the codec in fib.c. */
void mvpn_put_termination(struct stream *s, const struct mvpn_termination *termination);
void mvpn_get_termination(struct mvpn_cursor *body, struct mvpn_termination *termination);
void mvpn_put_branch(struct stream *s, const struct mvpn_branch *branch);
void mvpn_get_branch(struct mvpn_cursor *body, struct mvpn_branch *branch);
void mvpn_put_segment_key(struct stream *s, const struct mvpn_segment_key *key);
void mvpn_get_segment_key(struct mvpn_cursor *body, struct mvpn_segment_key *key);
/* These two leave out the branches and their count. */
void mvpn_put_segment(struct stream *s, const struct mvpn_segment *segment);
void mvpn_get_segment(struct mvpn_cursor *body, struct mvpn_segment *segment);
void mvpn_put_segment_branch(struct stream *s, uint8_t encap,
			     const struct mvpn_segment_branch *branch);
void mvpn_get_segment_branch(struct mvpn_cursor *body, uint8_t encap,
			     struct mvpn_segment_branch *branch);
void mvpn_put_policy(struct stream *s, const struct mvpn_policy *policy);
void mvpn_get_policy(struct mvpn_cursor *body, struct mvpn_policy *policy);

#endif
