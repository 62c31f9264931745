// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The configuration as the state machines take it: whole values, not edits. The northbound fills
 * these in after each commit, and the core works out what changed.
 */
#ifndef MVPND_CORE_CONFIG_H
#define MVPND_CORE_CONFIG_H

#include "lib-ext/zapi/bgp.h"
#include "lib-ext/zapi/fib.h"

struct mvpn_router_config {
	struct ipaddr address;	      /* IPADDR_NONE: the BGP router id */
	char locator[MVPN_NAME_SIZE]; /* "" without one */
	uint32_t stale_time;	      /* seconds */
	bool joins_follow_routes;     /* as an ASBR, also without an instance */
	uint16_t converted_flag;      /* the type and sub-type of its community; 0 for ours */
};

struct mvpn_color {
	uint32_t value; /* 0 for none */
	uint8_t only;	/* the color-only type of RFC 9830 section 3 */
};

struct mvpn_tunnel_config {
	enum mvpn_tunnel_type type; /* MVPN_TUNNEL_NONE: no inclusive tunnel, or tracking only */
	enum mvpn_encap encap;

	/* Ingress replication */
	struct mvpn_color color;

	/* SR P2MP, mLDP and RSVP-TE */
	uint32_t tree_id;	      /* or LSP ID, or P2MP ID; 0: a tree for each tunnel */
	uint16_t tunnel_id;	      /* of an RSVP-TE session */
	char profile[MVPN_NAME_SIZE]; /* "" without constraints */
	bool shared;		      /* a label or SID names the VPN */
	mpls_label_t dcb_label;	      /* that label or SID; zero if it is upstream-assigned */
	struct in6_addr dcb_sid;

	/* BIER */
	uint8_t sub_domain;

	/* PIM: the provider group if it has full length, or else a pool with one for each tunnel */
	struct prefix provider_groups;
};

/* So many entries fit one UPDATE of 4,096 octets in either family. */
#define MVPN_PE_LABELS_MAX 200

struct mvpn_pe_label {
	struct ipaddr pe;
	mpls_label_t label;
};

/* The array belongs to the caller; the core copies it. */
struct mvpn_region_config {
	char name[MVPN_NAME_SIZE], peer_group[MVPN_NAME_SIZE];
	struct mvpn_tunnel_config tunnel; /* MVPN_TUNNEL_NONE: those of each instance */
	bool aggregate;
	bool legacy_pes;    /* RFC 9572 section 5.3 */
	uint32_t as;	    /* that names the region; 0 for ours */
	struct ipaddr area; /* names it in EVPN, unless it is IPADDR_NONE */
	const struct mvpn_pe_label *pe_labels;
	size_t pe_label_count;
};

/* Which S-PMSI A-D route carries a flow (RFC 6625). */
enum mvpn_wildcard {
	MVPN_WILDCARD_NONE,	 /* (S,G): a tunnel for each flow */
	MVPN_WILDCARD_SOURCE,	 /* (*,G): one for each group; not for SSM groups */
	MVPN_WILDCARD_GROUP,	 /* (S,*): one for each source; only for SSM groups */
	MVPN_WILDCARD_ALL,	 /* (*,*): one for every flow; the rule has no prefixes */
	MVPN_WILDCARD_ALL_BIDIR, /* one for every bidirectional group; no prefixes either */
};

/* The rule with the longest group prefix, and then source prefix, applies to a flow. */
struct mvpn_selective_rule {
	struct prefix group, source; /* family AF_UNSPEC: any */
	enum mvpn_wildcard wildcard;
	struct mvpn_tunnel_config tunnel;
	uint32_t threshold;	/* kbit/s from which it applies; 0: always */
	bool per_flow_tracking; /* RFC 8534; with a wildcard only */
};

/* Groups for which the backbone is the RP link. The longest prefix applies. */
struct mvpn_bidir_range {
	struct prefix groups;
	struct ipaddr rpa;     /* all zeros, in the groups' family, for asm-without-rp */
	uint8_t prefix_length; /* of the RP link; 0 for the RPA alone */
	uint8_t election;      /* the core numbers it; see role.h */
};

/* Whether pimd takes part, and how its any-source groups cross the backbone. */
enum mvpn_customer_pim {
	MVPN_PIM_NONE,
	MVPN_PIM_SHARED_TREES,	    /* RFC 6514 section 13 */
	MVPN_PIM_SOURCE_TREES_ONLY, /* RFC 6514 section 14 */
};

/* RFC 7899 section 5.1 */
struct mvpn_damping_config {
	uint16_t half_life; /* seconds; 0 without damping */
	uint16_t increment, cutoff, reuse;
};

enum mvpn_upstream_selection {
	MVPN_SELECT_HIGHEST_ADDRESS,
	MVPN_SELECT_HASH,
	MVPN_SELECT_INSTALLED_ROUTE,
	MVPN_SELECT_INSTALLED_IN_AS, /* and the highest address in other ASes */
};

#define MVPN_VLAN_MAX 4094

/* The IGMP and MLD proxy of an EVPN instance (RFC 9251). */
struct mvpn_proxy_config {
	bool enabled;
	struct ipaddr querier[2]; /* IPv4, IPv6; IPADDR_NONE for the default */
	uint8_t igmp_version, mld_version, robustness;
	uint16_t query_interval;			    /* seconds */
	uint16_t query_response_time, last_member_interval; /* tenths of a second */
	uint32_t membership_limit;			    /* of a port, in each family */
	const char (*router_ports)[IFNAMSIZ];		    /* the core does not keep them */
	size_t router_port_count;
};

/* In milliseconds. Ports that come together do not query in step. */
#define MVPN_FIRST_QUERY_SPREAD 100

/* Milliseconds until a new proxy has heard every host. Their timers may be a quarter late. */
static inline uint32_t mvpn_proxy_learning_time(const struct mvpn_proxy_config *config)
{
	return MVPN_FIRST_QUERY_SPREAD + config->query_response_time * 125U;
}

/* An instance is an EVPN instance, or EVI, if it has a bridge or a VNI. */
struct mvpn_evi_config {
	char bridge[IFNAMSIZ];
	uint32_t vni;
	uint16_t vlan; /* of the bridge; 0 for all of it */
	uint32_t ethernet_tag;
	struct mvpn_proxy_config proxy;
	bool has_smet_rd;
	struct mvpn_rd smet_rd; /* common to all PEs (C-multicast draft section 1.5) */
};

/* The arrays belong to the caller; the core copies them. */
struct mvpn_instance_config {
	char name[MVPN_NAME_SIZE];
	char vrf[MVPN_NAME_SIZE]; /* "" without one */
	bool global;		  /* RFC 7716 */
	struct mvpn_evi_config evi;

	bool has_rd;
	struct mvpn_rd rd;
	struct mvpn_communities import, export; /* an empty one is taken from the VRF */

	enum mvpn_upstream_selection selection;
	bool joins_follow_routes; /* C-multicast draft section 2.2.1 */
	bool asbr_filtering;	  /* C-multicast draft section 2.4.2 */
	struct mvpn_tunnel_config inclusive;
	bool sid_per_family; /* End.DTMC4 and End.DTMC6 in place of End.DTMC46 */
	bool sid_transposed;

	const struct mvpn_selective_rule *rules;
	size_t rule_count;
	uint32_t selective_limit; /* tunnels that this PE roots */
	/* In seconds */
	uint16_t rate_interval;	       /* between two measurements of a flow's rate */
	uint16_t switchover_delay;     /* RFC 6513 section 7.1.1 */
	uint16_t switch_parents_delay; /* RFC 7988 section 10 */
	uint16_t parent_continues;     /* RFC 7988 section 10 */

	enum mvpn_customer_pim customer_pim; /* only with a VRF of its own */
	uint16_t shared_tree_delay;	     /* seconds */

	const struct mvpn_bidir_range *bidir;
	size_t bidir_count;
	bool bidir_leaf_routes; /* find a bidirectional group's leaves by Leaf A-D routes only */
	bool has_bidir_rd;
	struct mvpn_rd bidir_rd; /* common to all PEs (C-multicast draft section 2.1.1.2) */

	struct mvpn_damping_config damping;
};

static inline bool mvpn_config_is_evi(const struct mvpn_instance_config *config)
{
	return *config->evi.bridge || config->evi.vni;
}

#endif
