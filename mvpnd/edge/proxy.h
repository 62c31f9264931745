// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The IGMP and MLD proxy of one broadcast domain (RFC 9251 sections 4 and 6).
 *
 * Toward hosts it is the router of router.h, once for each port. Toward multicast routers it is a
 * host that wants whatever is wanted behind other PEs; the reports of local hosts reach them
 * through the bridge. Like the router, it has no socket and no clock, and its callbacks must not
 * call back in.
 *
 * Memberships are described by the flags of a SMET route (RFC 9251 section 9.1), and by 0 once they
 * end. An excluded source has the exclude flag. A multicast router is a membership without a group.
 */
#ifndef MVPND_EDGE_PROXY_H
#define MVPND_EDGE_PROXY_H

#include "mvpnd/edge/router.h"

PREDECL_RBTREE_UNIQ(mvpn_proxy_ports);
PREDECL_RBTREE_UNIQ(mvpn_wants);
PREDECL_HEAP(mvpn_want_agenda);

/* Stands for the other PEs where a port is expected. */
#define MVPN_PROXY_REMOTE 0

struct mvpn_proxy;

struct mvpn_want_key {
	struct ipaddr group;  /* IPADDR_NONE: a multicast router */
	struct ipaddr source; /* IPADDR_NONE: any */
	ifindex_t port;
};

enum mvpn_delivery { MVPN_DELIVERY_NONE, MVPN_DELIVERY_INCLUDE, MVPN_DELIVERY_EXCLUDE };

struct mvpn_want {
	struct mvpn_wants_item by_key;
	struct mvpn_want_agenda_item by_time;
	struct mvpn_want_key key;
	uint8_t heard;	  /* flags, from the port's hosts */
	uint8_t told;	  /* flags, from BGP */
	uint8_t delivery; /* as the owner knows it */
	uint8_t state;	  /* of the router's entry */
	uint8_t sides;	  /* which of heard and told were set when it last settled */
	uint8_t queries_left;

	int64_t until[MVPN_GM_V3 + 1]; /* by version: such hosts, or the router, are present */
	int64_t leaving_until, query_at, due;
};

struct mvpn_proxy_port {
	struct mvpn_proxy_ports_item item;
	struct mvpn_proxy *proxy;
	ifindex_t ifindex;
	uint32_t leaves; /* that are being synchronised */
	bool leads_to_router, static_router;
	struct mvpn_proxy_protocol {
		struct mvpn_gm_router router;
		enum mvpn_gm_version querier_version;
		int64_t report_at; /* our answer to a general query */
		uint64_t reports_sent;
	} protocols[2]; /* IGMP, MLD */
	void *owner;
};

struct mvpn_proxy_ops {
	/* The packet starts with its IP header. */
	void (*send)(struct mvpn_proxy_port *port, const struct ipaddr *to, const void *packet,
		     size_t len);
	void (*membership)(struct mvpn_proxy *proxy, const struct mvpn_want_key *key,
			   uint8_t flags);
	bool (*is_multihomed)(struct mvpn_proxy_port *port);
	/* On a multihomed port; hosts that still want it answer within so many milliseconds. */
	void (*leave)(struct mvpn_proxy *proxy, const struct mvpn_want_key *key, uint8_t flags,
		      uint32_t time);
	void (*deliver)(struct mvpn_proxy *proxy, const struct mvpn_want_key *key,
			enum mvpn_delivery delivery);
	void (*notice)(struct mvpn_proxy_port *port, struct mvpn_gm_router *router,
		       enum mvpn_gm_notice notice);
};

struct mvpn_proxy_settings {
	struct ipaddr address[2]; /* the same on all PEs (RFC 9251 section 4.2) */
	struct mvpn_gm_config router[2];
};

struct mvpn_proxy {
	const struct mvpn_proxy_ops *ops;
	struct mvpn_proxy_settings settings;
	struct mvpn_proxy_ports_head ports;
	struct mvpn_wants_head wants;
	struct mvpn_want_agenda_head agenda;
	int64_t now; /* set by the owner before each call */
};

static inline int mvpn_proxy_port_cmp(const struct mvpn_proxy_port *a,
				      const struct mvpn_proxy_port *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

static inline int mvpn_want_cmp(const struct mvpn_want *a, const struct mvpn_want *b)
{
	return ipaddr_cmp(&a->key.group, &b->key.group) ?:
	       ipaddr_cmp(&a->key.source, &b->key.source) ?:
							    numcmp(a->key.port, b->key.port);
}

DECLARE_RBTREE_UNIQ(mvpn_proxy_ports, struct mvpn_proxy_port, item, mvpn_proxy_port_cmp);
DECLARE_RBTREE_UNIQ(mvpn_wants, struct mvpn_want, by_key, mvpn_want_cmp);

void mvpn_proxy_init(struct mvpn_proxy *proxy, const struct mvpn_proxy_ops *ops);
/* Its ports must be gone. */
void mvpn_proxy_finish(struct mvpn_proxy *proxy);
/* Comes before the first port. The same values change nothing. */
void mvpn_proxy_configure(struct mvpn_proxy *proxy, const struct mvpn_proxy_settings *settings);

struct mvpn_proxy_port *mvpn_proxy_port_find(struct mvpn_proxy *proxy, ifindex_t ifindex);
struct mvpn_proxy_port *mvpn_proxy_port_add(struct mvpn_proxy *proxy, ifindex_t ifindex,
					    int64_t first_query);
/* Ends what its hosts have asked for. What BGP has said of it stays. */
void mvpn_proxy_port_remove(struct mvpn_proxy_port *port);
void mvpn_proxy_set_static_router(struct mvpn_proxy_port *port, bool is_router);

/* An IGMP, MLD or PIM packet. */
void mvpn_proxy_receive(struct mvpn_proxy_port *port, enum ipaddr_type_t family,
			struct mvpn_cursor packet);

/* What the other PEs want, or what those on a port's segment have heard there. */
void mvpn_proxy_tell(struct mvpn_proxy *proxy, const struct mvpn_want_key *key, uint8_t flags);
/* Another PE on the port's segment has heard a leave (RFC 9251 section 6.2.1). */
void mvpn_proxy_peer_left(struct mvpn_proxy *proxy, const struct mvpn_want_key *key, uint32_t time);
/* Sends general queries now (RFC 9251 section 6.3). */
void mvpn_proxy_query(struct mvpn_proxy_port *port);

/* As mvpn_gm_due() and mvpn_gm_run(). */
int64_t mvpn_proxy_due(struct mvpn_proxy *proxy);
void mvpn_proxy_run(struct mvpn_proxy *proxy);

#endif
