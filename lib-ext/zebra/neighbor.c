// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <linux/neighbour.h>

#include "zebra/zebra_router.h"

#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/neighbor.h"

DEFINE_MTYPE_STATIC(MFIB, NEIGHBOR, "MVPN neighbor");

#define PROBE_MSEC 1000

static int neighbor_cmp(const struct mfib_neighbor *a, const struct mfib_neighbor *b)
{
	return numcmp(a->ifindex, b->ifindex) ?: ipaddr_cmp(&a->address, &b->address);
}
DECLARE_RBTREE_UNIQ(mfib_neighbors, struct mfib_neighbor, item, neighbor_cmp);

static struct mfib_neighbors_head neighbors = INIT_RBTREE_UNIQ(neighbors);
static struct event *probe_timer;

static void probe_all(struct event *event);

static void note_change(struct mfib_neighbor *neighbor)
{
	mfib_trace("neighbor %pIA on ifindex %d: %s", &neighbor->address, neighbor->ifindex,
		   mfib_neighbor_error(neighbor) ?: "resolved");
	neighbor->changed = mfib_serial();
	mfib_lists_changed();
}

static void read_link(struct mfib_neighbor *neighbor)
{
	const struct interface *ifp = mfib_interface(neighbor->ifindex);
	const char *error = NULL;

	if (!ifp || !if_is_operative(ifp))
		error = "the interface to the next hop is down";
	else if (ifp->ll_type != ZEBRA_LLT_ETHER)
		error = "the interface to the next hop is not Ethernet";
	if (error == neighbor->link_error &&
	    (error || (neighbor->mtu == ifp->mtu &&
		       memcmp(&neighbor->own_mac, ifp->hw_addr, ETH_ALEN) == 0)))
		return;

	neighbor->link_error = error;
	if (!error) {
		neighbor->mtu = ifp->mtu;
		memcpy(&neighbor->own_mac, ifp->hw_addr, ETH_ALEN);
	}
	note_change(neighbor);
}

/* An entry that is flushed keeps its address until the kernel has tried it and failed. */
static void apply(struct mfib_neighbor *neighbor, const struct mfib_neighbor_report *report)
{
	bool kept_by_others = report->external || (report->state & (NUD_PERMANENT | NUD_NOARP));

	if (report->has_mac &&
	    (!neighbor->resolved || memcmp(&neighbor->mac, &report->mac, ETH_ALEN) != 0)) {
		neighbor->resolved = true;
		neighbor->mac = report->mac;
		note_change(neighbor);
	} else if (report->state == NUD_FAILED && neighbor->resolved && report->by_kernel) {
		neighbor->resolved = false;
		note_change(neighbor);
	}

	neighbor->needs_probe =
		!kept_by_others && report->state != NUD_REACHABLE && !neighbor->link_error;
	if (neighbor->needs_probe)
		event_add_timer_msec(zrouter.master, probe_all, NULL, PROBE_MSEC, &probe_timer);
}

static void probe(struct mfib_neighbor *neighbor)
{
	struct mfib_neighbor_report report =
		mfib_netlink_get_neighbor(neighbor->ifindex, &neighbor->address);

	apply(neighbor, &report);
	if (neighbor->needs_probe && !(report.state & (NUD_INCOMPLETE | NUD_DELAY | NUD_PROBE)))
		mfib_netlink_use_neighbor(neighbor->ifindex, &neighbor->address);
}

static void probe_all(struct event *event)
{
	struct mfib_neighbor *neighbor;

	frr_each (mfib_neighbors, &neighbors, neighbor) {
		if (neighbor->needs_probe)
			probe(neighbor);
	}
}

static struct mfib_neighbor *neighbor_find(ifindex_t ifindex, const struct ipaddr *address)
{
	struct mfib_neighbor key = { .ifindex = ifindex, .address = *address };

	return mfib_neighbors_find(&neighbors, &key);
}

struct mfib_neighbor *mfib_neighbor_get(ifindex_t ifindex, const struct ipaddr *address)
{
	struct mfib_neighbor *neighbor = neighbor_find(ifindex, address);

	if (!neighbor) {
		neighbor = XCALLOC(MTYPE_NEIGHBOR, sizeof(*neighbor));
		neighbor->ifindex = ifindex;
		neighbor->address = *address;
		mfib_neighbors_add(&neighbors, neighbor);
		read_link(neighbor);
		probe(neighbor);
	}
	neighbor->references++;
	return neighbor;
}

void mfib_neighbor_put(struct mfib_neighbor *neighbor)
{
	if (--neighbor->references)
		return;
	mfib_neighbors_del(&neighbors, neighbor);
	XFREE(MTYPE_NEIGHBOR, neighbor);
	if (!mfib_neighbors_count(&neighbors))
		event_cancel(&probe_timer);
}

const char *mfib_neighbor_error(const struct mfib_neighbor *neighbor)
{
	if (neighbor->link_error || neighbor->resolved)
		return neighbor->link_error;
	return IS_IPADDR_V4(&neighbor->address)
		       ? "the next hop has not answered ARP"
		       : "the next hop has not answered neighbor discovery";
}

void mfib_neighbor_reported(const struct mfib_neighbor_report *report)
{
	struct mfib_neighbor *neighbor = neighbor_find(report->ifindex, &report->address);

	if (neighbor)
		apply(neighbor, report);
}

void mfib_neighbors_refresh(ifindex_t ifindex)
{
	struct mfib_neighbor *neighbor;

	frr_each (mfib_neighbors, &neighbors, neighbor) {
		if (ifindex && neighbor->ifindex != ifindex)
			continue;
		read_link(neighbor);
		probe(neighbor);
	}
}
