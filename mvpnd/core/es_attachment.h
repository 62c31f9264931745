// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An EVI on an Ethernet segment: who forwards there (RFC 7432 section 8.5), and how a frame from
 * the segment is kept from coming back by another PE (section 8.3).
 */
#ifndef MVPND_CORE_ES_ATTACHMENT_H
#define MVPND_CORE_ES_ATTACHMENT_H

#include "mvpnd/core/config.h"
#include "mvpnd/core/es_sync.h"
#include "mvpnd/core/warning.h"

PREDECL_DLIST(mvpn_es_attachments);
PREDECL_RBTREE_UNIQ(mvpn_evi_attachments);

#define MVPN_ES_PROBLEM_SIZE  200
#define MVPN_ES_ARGUMENT_BITS 16 /* the most that zebra writes */

struct mvpn_attachment {
	struct mvpn_es_attachments_item es_item;
	struct mvpn_evi_attachments_item evi_item;
	struct mvpn_task task;
	struct mvpn_instance *instance;
	struct mvpn_es *es;
	ifindex_t port;

	bool up, forwarding, single_active;
	struct ipaddr forwarder; /* IPADDR_NONE if it is not known */
	char problem[MVPN_ES_PROBLEM_SIZE];
	struct mvpn_advert *route;
	struct mvpn_fib_es sent; /* with its own peers; instance 0 until zebra has been told */

	struct mvpn_syncs_head syncs;
	bool must_rescan, must_query;
	uint64_t answered_at; /* when the hosts have answered that query */
};

/* The instance's part. Start with zeros. */
struct mvpn_evi_segments {
	struct mvpn_evi_attachments_head attachments; /* by port */
	ifindex_t *ports;			      /* all those of its bridge */
	uint16_t port_count;
};

static inline int mvpn_attachment_cmp(const struct mvpn_attachment *a,
				      const struct mvpn_attachment *b)
{
	return numcmp(a->port, b->port);
}

DECLARE_DLIST(mvpn_es_attachments, struct mvpn_attachment, es_item);
DECLARE_RBTREE_UNIQ(mvpn_evi_attachments, struct mvpn_attachment, evi_item, mvpn_attachment_cmp);

/* NULL for a port that is on no segment. */
struct mvpn_attachment *mvpn_attachment_find(struct mvpn_instance *instance, ifindex_t port);

void mvpn_attachments_take_ports(struct mvpn_router *router, const struct mvpn_bridge_state *state);
/* The port has got, changed or lost its segment. */
void mvpn_attachments_port_changed(struct mvpn_router *router, ifindex_t port);
/* After a change of the instance's configuration or identity. */
void mvpn_attachments_update(struct mvpn_instance *instance);
/* After a change of its other PEs or its labels. */
void mvpn_attachments_touch(struct mvpn_instance *instance);
void mvpn_attachments_replay(struct mvpn_instance *instance);
void mvpn_attachments_free(struct mvpn_instance *instance);
void mvpn_attachments_warnings(const struct mvpn_instance *instance, mvpn_warning_fn each,
			       void *arg);

/* The RD and the originator of its routes, in an NLRI of that type. */
struct mvpn_nlri mvpn_attachment_nlri(const struct mvpn_attachment *attachment, uint8_t type);
const struct ipaddr *mvpn_attachment_nexthop(const struct mvpn_attachment *attachment);

/* Notes the first thing that is wrong with it. */
void mvpn_attachment_complain(struct mvpn_attachment *attachment, const char *format, ...)
	PRINTFRR(2, 3);

/*
 * es_horizon.c: originates the A-D per ES route, and fills in the labels and peers of the record.
 * Sets single_active.
 */
void mvpn_horizon_update(struct mvpn_attachment *attachment, struct mvpn_fib_es *record,
			 struct mvpn_es_peer peers[MVPN_ES_PEERS_MAX]);

#endif
