// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/workqueue.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_evpn.h"
#include "bgpd/bgp_evpn_private.h"
#include "bgpd/bgp_evpn_mh.h"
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

static void empty_table(struct bgp_table *table)
{
	struct bgp_path_info *path;

	for (struct bgp_dest *dest = bgp_table_top(table); dest; dest = bgp_route_next(dest))
		while ((path = bgp_dest_get_bgp_path_info(dest)))
			bgp_path_info_reap(dest, path);
}

static void empty_vni(struct hash_bucket *bucket, void *arg)
{
	struct bgpevpn *vpn = bucket->data;

	empty_table(vpn->ip_table);
	empty_table(vpn->mac_table);
	bgpevpn_unlink_from_l3vni(vpn);
}

void bgp_abandon_evpn_routes(struct bgp *bgp)
{
	struct bgp_evpn_es *es;

	hash_iterate(bgp->vnihash, empty_vni, NULL);
	if (bgp == bgp_get_evpn())
		RB_FOREACH (es, bgp_es_rb_head, &bgp_mh_info->es_rb_tree)
			empty_table(es->route_table);
}
