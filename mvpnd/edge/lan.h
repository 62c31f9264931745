// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A customer link that may have other routers on it: who forwards there, and what they have joined.
 *
 * Two kinds of election decide that. BIDIR-PIM has one for each RPA (RFC 5015). For all other
 * flows, and on links without BIDIR-PIM, the PEs choose one of them by an option in their Hellos.
 * The outcome is the port's role in the FIB, and two rules keep two routers from ever both having
 * it. No message leaves until the FIB has confirmed the role that it implies. And since the kernel
 * outlives us, the role lapses there before the neighbors give up on our last Hello.
 *
 * As in router.h, there is no socket and no clock, and callbacks must not call back in.
 */
#ifndef MVPND_EDGE_LAN_H
#define MVPND_EDGE_LAN_H

#include "lib/typesafe.h"

#include "mvpnd/core/role.h"
#include "mvpnd/edge/pim_message.h"
#include "mvpnd/edge/table.h"

PREDECL_DLIST(mvpn_lan_neighbors);
PREDECL_DLIST(mvpn_lan_rivals);
PREDECL_DLIST(mvpn_lan_dfs);
PREDECL_LIST(mvpn_lan_outbox);
PREDECL_RBTREE_UNIQ(mvpn_lan_joins);
PREDECL_HEAP(mvpn_lan_agenda);

#define MVPN_LAN_NEIGHBORS_MAX 512
#define MVPN_LAN_RIVALS_MAX    32

struct mvpn_lan_addresses {
	struct ipaddr primary; /* for IPv4 it may be 0.0.0.0 */
	struct ipaddr secondaries[MVPN_PIM_SECONDARIES];
	size_t secondary_count;
};

struct mvpn_lan_config {
	bool bidir, sole;
	bool connected; /* to other PEs of the VPN */
	uint8_t priority;
	uint8_t id[6];
	struct mvpn_pim_vpn vpn;
	uint16_t hello_interval; /* seconds; 0 for the default */
	uint32_t join_limit;	 /* for each family */
	struct mvpn_lan_addresses addresses[2];

	/* Read only during mvpn_lan_configure(). The version changes with the ranges. */
	const struct mvpn_bidir_range *ranges;
	size_t range_count;
	uint32_t ranges_version;
};

/* A PIM router, on a link with BIDIR-PIM. */
struct mvpn_lan_neighbor {
	struct mvpn_lan_neighbors_item item;
	struct ipaddr address;
	struct mvpn_pim_hello hello;
	int64_t expires;
};

/* Another PE. One that restarts is a new rival, since its kernel may still forward as the old. */
struct mvpn_lan_rival {
	struct mvpn_lan_rivals_item item;
	struct ipaddr address;
	struct mvpn_pim_claim claim;
	uint32_t generation;
	int64_t expires;
};

/* RFC 5015 section 3.5.3.1 */
enum mvpn_df_state { MVPN_DF_OFFER, MVPN_DF_LOSE, MVPN_DF_WIN, MVPN_DF_BACKOFF };

struct mvpn_lan_df {
	struct mvpn_lan_dfs_item item;
	struct ipaddr rpa;
	uint8_t election; /* its bit in the role */
	enum mvpn_df_state state;
	uint8_t count;
	int64_t due;
	struct mvpn_pim_bid acting; /* another router; its address is IPADDR_NONE without one */
	int64_t acting_until;	    /* if that is a PE, which repeats its Winner; else 0 */
	struct mvpn_pim_bid best;   /* in Backoff */
};

/* RFC 5015 section 3.4.1 */
struct mvpn_lan_join {
	struct mvpn_lan_joins_item by_group;
	struct mvpn_lan_agenda_item by_time;
	struct ipaddr group, rpa;
	int64_t expires, prune_at; /* either may be MVPN_GM_NEVER */
};

/* Sound messages that were of no use. */
enum mvpn_lan_notice {
	MVPN_LAN_NOT_BIDIR,   /* a Hello without the capability */
	MVPN_LAN_BIDIR_OFF,   /* a Hello with it, on a port without BIDIR-PIM */
	MVPN_LAN_STRANGER,    /* its sender has sent no Hello */
	MVPN_LAN_UNKNOWN_RPA, /* an election for an RPA that we do not have */
	MVPN_LAN_WRONG_RPA,   /* a join or prune for a group with another RPA, or none */
	MVPN_LAN_SOURCE_JOIN,
	MVPN_LAN_JOIN_LIMIT,
	MVPN_LAN_NEIGHBOR_LIMIT,
	MVPN_LAN_NOTICES,
};

struct mvpn_lan_counters {
	uint64_t hellos, join_prunes, elections; /* received */
	uint64_t dropped[MVPN_GM_VERDICTS];
	uint64_t lapses; /* of the role, for lack of a Hello or of the FIB */
	struct {
		uint64_t count;
		struct ipaddr sender, subject; /* of the last */
	} notices[MVPN_LAN_NOTICES];
};

struct mvpn_lan;

struct mvpn_lan_ops {
	/* To all PIM routers. */
	void (*send)(struct mvpn_lan *lan, enum ipaddr_type_t family, const uint8_t *packet,
		     size_t len);
	/* The owner calls mvpn_lan_confirmed() once the FIB has the last role. */
	void (*role)(struct mvpn_lan *lan, const struct mvpn_port_role *role);
	void (*join)(struct mvpn_lan *lan, const struct ipaddr *group, bool wanted);
	/* NULL if the group has none. */
	const struct ipaddr *(*rpa)(struct mvpn_lan *lan, const struct ipaddr *group);
	/* We may take over in a second, and have to know the hosts' memberships by then. */
	void (*hurry_hosts)(struct mvpn_lan *lan);
	/* The details are in the counters. */
	void (*notice)(struct mvpn_lan *lan, enum mvpn_lan_notice notice);
};

struct mvpn_lan {
	const struct mvpn_lan_ops *ops;
	void *owner;
	struct mvpn_lan_config config;
	bool running;
	int64_t now; /* of the call in progress */

	struct mvpn_port_role role;
	bool unconfirmed;
	struct mvpn_lan_outbox_head outbox;

	uint32_t generation;
	int64_t hello_due, hello_at; /* the next and the last */
	int64_t promised;	     /* until when the neighbors believe the last that has left */
	uint8_t hellos_left;	     /* in quick succession */
	bool hello_owed;	     /* before any other message */
	struct mvpn_lan_neighbors_head neighbors;

	struct mvpn_lan_rivals_head rivals;
	bool shared; /* there has been one */
	bool hurried;
	bool acting;
	uint8_t listens_left;
	int64_t listen_until, yield_at; /* 0 when not waiting for that */

	struct mvpn_lan_dfs_head dfs;
	uint32_t metric; /* that we bid */

	struct mvpn_lan_joins_head joins;
	struct mvpn_lan_agenda_head agenda;
	uint32_t join_counts[2];

	struct mvpn_lan_counters counters;
};

static inline int mvpn_lan_join_cmp(const struct mvpn_lan_join *a, const struct mvpn_lan_join *b)
{
	return ipaddr_cmp(&a->group, &b->group);
}

static inline int64_t mvpn_lan_join_due(const struct mvpn_lan_join *join)
{
	return MIN(join->expires, join->prune_at);
}

static inline int mvpn_lan_join_due_cmp(const struct mvpn_lan_join *a,
					const struct mvpn_lan_join *b)
{
	return numcmp(mvpn_lan_join_due(a), mvpn_lan_join_due(b));
}

DECLARE_DLIST(mvpn_lan_neighbors, struct mvpn_lan_neighbor, item);
DECLARE_DLIST(mvpn_lan_rivals, struct mvpn_lan_rival, item);
DECLARE_DLIST(mvpn_lan_dfs, struct mvpn_lan_df, item);
DECLARE_RBTREE_UNIQ(mvpn_lan_joins, struct mvpn_lan_join, by_group, mvpn_lan_join_cmp);
DECLARE_HEAP(mvpn_lan_agenda, struct mvpn_lan_join, by_time, mvpn_lan_join_due_cmp);

void mvpn_lan_init(struct mvpn_lan *lan, const struct mvpn_lan_ops *ops, void *owner);
/* Only a stopped one can be finished. */
void mvpn_lan_finish(struct mvpn_lan *lan);

/* The FIB must have the port as MVPN_ROLE_PENDING. The generation must be random. */
void mvpn_lan_start(struct mvpn_lan *lan, const struct mvpn_lan_config *config, uint32_t generation,
		    int64_t now);
/* Of a running one. The same values change nothing. */
void mvpn_lan_configure(struct mvpn_lan *lan, const struct mvpn_lan_config *config, int64_t now);
/* Ends the joins. With goodbye, the port has stopped forwarding, and the neighbors hear so. */
void mvpn_lan_stop(struct mvpn_lan *lan, bool goodbye);

enum mvpn_gm_verdict mvpn_lan_receive(struct mvpn_lan *lan, enum ipaddr_type_t family,
				      struct mvpn_cursor packet, int64_t now);
void mvpn_lan_confirmed(struct mvpn_lan *lan, int64_t now);
int64_t mvpn_lan_due(struct mvpn_lan *lan);
void mvpn_lan_run(struct mvpn_lan *lan, int64_t now);

bool mvpn_lan_joined(struct mvpn_lan *lan, const struct ipaddr *group);
/* In seconds */
unsigned int mvpn_lan_hello_interval(const struct mvpn_lan *lan);
/* NULL without such an election. */
struct mvpn_lan_df *mvpn_lan_df_find(struct mvpn_lan *lan, const struct ipaddr *rpa);
/* The other PE that forwards, or that forwards bidirectional groups in our place; or NULL. */
const struct mvpn_lan_rival *mvpn_lan_acting_rival(const struct mvpn_lan *lan);
const struct mvpn_lan_rival *mvpn_lan_bidir_rival(const struct mvpn_lan *lan);

static inline bool mvpn_lan_is_df(const struct mvpn_lan_df *df)
{
	return df->state == MVPN_DF_WIN || df->state == MVPN_DF_BACKOFF;
}

static inline const struct ipaddr *mvpn_lan_address(const struct mvpn_lan *lan,
						    enum ipaddr_type_t family)
{
	return &lan->config.addresses[family == IPADDR_V6].primary;
}

#endif
