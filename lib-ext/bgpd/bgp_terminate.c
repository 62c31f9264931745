// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/workqueue.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_route.h"
#include "bgpd/bgp_table.h"

#include "lib-ext/bgpd/bgp_terminate.h"

static void abandon_selection(struct meta_queue *queues, enum meta_queue_indexes index)
{
	struct bgp_dest *dest;

	while ((dest = STAILQ_FIRST(queues->subq[index]))) {
		struct bgp_table *table = bgp_dest_table(dest);

		STAILQ_REMOVE_HEAD(queues->subq[index], pq);
		queues->size--;
		bgp_dest_unlock_node(dest);
		bgp_table_unlock(table);
	}
}

static void abandon_clearing(struct peer *peer)
{
	if (!peer->clear_node_queue || !work_queue_is_scheduled(peer->clear_node_queue))
		return;
	work_queue_free_and_null(&peer->clear_node_queue);
	peer_unlock(peer);
}

void bgp_abandon_work(struct bgp *bgp)
{
	struct listnode *node;
	struct peer *peer;

	abandon_selection(bgp->mq, META_QUEUE_EARLY_ROUTE);
	abandon_selection(bgp->mq, META_QUEUE_OTHER_ROUTE);
	for (ALL_LIST_ELEMENTS_RO (bgp->peer, node, peer))
		abandon_clearing(peer);
}
