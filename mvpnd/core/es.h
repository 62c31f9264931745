// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * EVPN multihoming: Ethernet segments, which lead from several PEs to one site.
 *
 * A segment (es.c) finds its other PEs by their Ethernet Segment routes. Where one of its ports is
 * in the bridge of an EVI, there is an attachment (es_attachment.c), which has a designated
 * forwarder and tells zebra what may leave by the port. The hosts' reports reach any one PE, so
 * each attachment shares them with the others (es_sync.c), and the forwarder asks for the groups.
 *
 * FRR runs the segments that are configured with "evpn mh", for VXLAN. Of those we take the routes
 * and the election as they are, and do the rest.
 */
#ifndef MVPND_CORE_ES_H
#define MVPND_CORE_ES_H

#include "mvpnd/core/advert.h"
#include "mvpnd/core/es_attachment.h"
#include "mvpnd/core/es_election.h"
#include "mvpnd/core/es_route.h"

PREDECL_RBTREE_UNIQ(mvpn_es_table);
PREDECL_RBTREE_UNIQ(mvpn_es_ports);

struct mvpn_es_config {
	bool single_active;
	struct mvpn_df_election election;
	uint16_t df_wait;   /* seconds */
	uint8_t sync_delay; /* tenths of a second */
	mpls_label_t label; /* 0: derived from the ESI */
};

#define MVPN_ES_DEFAULTS ((struct mvpn_es_config){ .df_wait = 3, .sync_delay = 5 })

/* RFC 8584 section 2.1 */
enum mvpn_es_state { MVPN_ES_DOWN, MVPN_ES_WAITING, MVPN_ES_ELECTED };

struct mvpn_es {
	struct mvpn_es_table_item item;
	struct mvpn_task task;
	struct mvpn_router *router;
	struct mvpn_esi esi;
	struct mvpn_es_config config;
	bool configured;
	uint32_t port_count;
	bool imported; /* bgpd asks its peers for the routes */
	struct mvpn_es_attachments_head attachments;

	/* bgpd's word on a segment that FRR runs: in effect, and as far as a new bgpd has come. */
	bool is_frrs, was_reported;
	struct mvpn_local_segment frr, reported;

	uint16_t number; /* no other segment has it: the Arg.FE2, and by default the ESI label */
	enum mvpn_es_state state;
	uint64_t elect_at;
	uint64_t resume_until; /* an earlier process has waited already */
	struct mvpn_advert *route;
	struct mvpn_es_pe *pes; /* by rising address; we are among them unless it is down */
	uint32_t pe_count;
};

struct mvpn_es_port {
	struct mvpn_es_ports_item item;
	ifindex_t ifindex;
	struct mvpn_es *configured, *frrs;
	bool up;
};

/* Toward the proxy; see edge/bridge.h. */
struct mvpn_es_ops {
	void (*synced)(void *owner, const char *evi, ifindex_t port, const struct ipaddr *source,
		       const struct ipaddr *group, uint8_t flags);
	void (*peer_left)(void *owner, const char *evi, ifindex_t port, const struct ipaddr *source,
			  const struct ipaddr *group, uint32_t time);
	void (*query)(void *owner, const char *evi, ifindex_t port);
};

/* The router's part. Start with zeros, and set ops before the first segment. */
struct mvpn_multihoming {
	const struct mvpn_es_ops *ops;
	struct mvpn_es_table_head segments;
	struct mvpn_es_ports_head ports;
	struct mvpn_es_routes_head routes;
};

static inline int mvpn_es_cmp(const struct mvpn_es *a, const struct mvpn_es *b)
{
	return memcmp(&a->esi, &b->esi, sizeof(a->esi));
}

static inline int mvpn_es_port_cmp(const struct mvpn_es_port *a, const struct mvpn_es_port *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

DECLARE_RBTREE_UNIQ(mvpn_es_table, struct mvpn_es, item, mvpn_es_cmp);
DECLARE_RBTREE_UNIQ(mvpn_es_ports, struct mvpn_es_port, item, mvpn_es_port_cmp);

/* A NULL config removes the options. */
void mvpn_es_configure(struct mvpn_router *router, const struct mvpn_esi *esi,
		       const struct mvpn_es_config *config);
/* The segment that the configuration gives a port; NULL for none. */
void mvpn_es_port_set(struct mvpn_router *router, ifindex_t ifindex, const struct mvpn_esi *esi,
		      bool up);
void mvpn_multihoming_unconfigure(struct mvpn_router *router);

/* FRR's segments, kept through a restart of bgpd as vrf.h describes. */
void mvpn_es_report(struct mvpn_router *router, const struct mvpn_local_segment *segment,
		    bool exists, bool commit);
void mvpn_es_mark(struct mvpn_router *router);
void mvpn_es_commit(struct mvpn_router *router);
/* After a change of the router's address, or of our view of BGP. */
void mvpn_es_reconsider(struct mvpn_router *router);

struct mvpn_es *mvpn_es_find(struct mvpn_router *router, const struct mvpn_esi *esi);
/* NULL for a port that is on no segment. */
struct mvpn_es *mvpn_es_of_port(struct mvpn_router *router, ifindex_t ifindex);
bool mvpn_es_port_is_up(struct mvpn_router *router, ifindex_t ifindex);

/* The originator of our routes for the segment. */
const struct ipaddr *mvpn_es_address(const struct mvpn_es *es);
/* A type 1 RD of this router. */
struct mvpn_rd mvpn_es_rd(const struct mvpn_es *es, uint16_t number);

static inline mpls_label_t mvpn_es_label(const struct mvpn_es *es)
{
	return es->config.label ?: es->number;
}

#endif
