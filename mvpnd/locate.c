// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/locate.h"
#include "mvpnd/zclient.h"

DEFINE_MTYPE_STATIC(MVPND, WATCH, "MVPN tracked source");

#define WATCH_NEXTHOPS 4
/* For this long a new zebra may lack a route only because its daemon has not repeated it yet. */
#define RELEARN_SECONDS 30

PREDECL_RBTREE_UNIQ(watches);

struct watch {
	struct watches_item item;
	struct ipaddr address;
	struct mvpn_source_state *source;
	ifindex_t nexthops[WATCH_NEXTHOPS];
	uint8_t prefixlen;
};

static int watch_cmp(const struct watch *a, const struct watch *b)
{
	return ipaddr_cmp(&a->address, &b->address)
		       ?: numcmp((uintptr_t)a->source, (uintptr_t)b->source);
}

DECLARE_RBTREE_UNIQ(watches, struct watch, item, watch_cmp);

static struct watches_head watches[1] = { INIT_RBTREE_UNIQ(watches[0]) };
static struct event *relearning;

static struct vrf *vrf_of(const struct watch *watch)
{
	const char *name = watch->source->instance->vrf;

	return *name ? vrf_lookup_by_name(name) : vrf_lookup_by_id(VRF_DEFAULT);
}

/* The next watch on that address in that VRF; the first after NULL. */
static struct watch *next_watch(struct watch *watch, const struct ipaddr *address,
				const struct vrf *vrf)
{
	struct watch lowest = { .address = *address };

	watch = watch ? watches_next(watches, watch) : watches_find_gteq(watches, &lowest);
	for (; watch && ipaddr_is_same(&watch->address, address);
	     watch = watches_next(watches, watch))
		if (vrf_of(watch) == vrf)
			return watch;
	return NULL;
}

static void tell_zebra(int command, const struct ipaddr *address, const struct vrf *vrf)
{
	struct prefix host = mvpn_host_prefix(address);

	if (vrf && vrf->vrf_id != VRF_UNKNOWN)
		zclient_send_rnh(mvpn_zclient, command, &host, SAFI_UNICAST, false, true,
				 vrf->vrf_id);
}

static struct watch *watch_find(const struct mvpn_source_state *source)
{
	struct watch key = { .address = source->address,
			     .source = (struct mvpn_source_state *)source };

	return watches_find(watches, &key);
}

void mvpn_locate_watch(struct mvpn_source_state *source, bool on)
{
	struct watch *watch = on ? XCALLOC(MTYPE_WATCH, sizeof(*watch)) : watch_find(source);
	const struct vrf *vrf;

	watch->address = source->address;
	watch->source = source;
	vrf = vrf_of(watch);
	if (on) {
		watches_add(watches, watch);
		tell_zebra(ZEBRA_NEXTHOP_REGISTER, &source->address, vrf);
		return;
	}
	watches_del(watches, watch);
	XFREE(MTYPE_WATCH, watch);
	if (!next_watch(NULL, &source->address, vrf))
		tell_zebra(ZEBRA_NEXTHOP_UNREGISTER, &source->address, vrf);
}

struct interface *mvpn_port_interface(const struct mvpn_port *port)
{
	struct vrf *vrf = port ? vrf_lookup_by_name(port->vrf) : NULL;

	return vrf ? if_lookup_by_name_vrf(port->name, vrf) : NULL;
}

static void consider(struct mvpn_local_route *best, const struct mvpn_port *port, uint8_t prefixlen)
{
	if (!best->port || prefixlen > best->prefixlen ||
	    (prefixlen == best->prefixlen && port->ifindex < best->port))
		*best = (struct mvpn_local_route){ port->ifindex, prefixlen };
}

/* An address on the VRF's own device is pimd's too: it may be the RP. */
static void consider_pimd(struct mvpn_local_route *best, const struct watch *watch)
{
	const struct mvpn_instance *instance = watch->source->instance;
	const struct mvpn_port *backbone = mvpn_port_find(mvpnd_router, instance->pimd.port);
	const struct vrf *vrf = vrf_of(watch);

	for (int i = 0; backbone && vrf && i < WATCH_NEXTHOPS && watch->nexthops[i]; i++) {
		const struct interface *ifp = if_lookup_by_index(watch->nexthops[i], vrf->vrf_id);

		if (ifp && ifp->vrf == vrf &&
		    (if_is_vrf(ifp) ||
		     mvpn_pimd_has_port(instance, mvpn_afi(&watch->address), ifp->name)))
			consider(best, backbone, watch->prefixlen);
	}
}

struct mvpn_local_route mvpn_locate(const struct mvpn_source_state *source)
{
	const struct watch *watch = watch_find(source);
	struct mvpn_local_route best = {};
	struct mvpn_port *port;
	struct connected *connected;

	frr_each (mvpn_instance_ports, &source->instance->ports, port) {
		struct interface *ifp = port->usable ? mvpn_port_interface(port) : NULL;

		if (!ifp)
			continue;
		frr_each (if_connected, ifp->connected, connected)
			if (mvpn_prefix_covers(CONNECTED_PREFIX(connected), &source->address))
				consider(&best, port, CONNECTED_PREFIX(connected)->prefixlen);
		for (int i = 0; i < WATCH_NEXTHOPS; i++)
			if (watch->nexthops[i] == port->ifindex)
				consider(&best, port, watch->prefixlen);
	}
	consider_pimd(&best, watch);
	return best;
}

void mvpn_locate_update(struct vrf *vrf, struct prefix *match, struct zapi_route *route)
{
	struct mvpn_cursor octets = mvpn_cursor(&match->u.val, prefix_blen(match));
	struct ipaddr address = mvpn_get_address(&octets, octets.left);
	struct watch *watch = NULL;

	while ((watch = next_watch(watch, &address, vrf))) {
		if (relearning && watch->nexthops[0] && route->prefix.prefixlen < watch->prefixlen)
			continue;
		if (relearning && route->nexthop_num == 0)
			continue;
		watch->prefixlen = route->prefix.prefixlen;
		for (int i = 0; i < WATCH_NEXTHOPS; i++)
			watch->nexthops[i] =
				i < route->nexthop_num ? route->nexthops[i].ifindex : 0;
		mvpn_source_moved(watch->source);
	}
	mvpnd_wake();
}

void mvpn_locate_addresses_changed(const struct interface *ifp)
{
	struct mvpn_port *port = mvpn_port_find(mvpnd_router, ifp->ifindex);

	if (port)
		mvpn_sources_touch(port->instance);
	mvpnd_wake();
}

void mvpn_locate_register(const struct vrf *vrf)
{
	struct watch *watch;

	frr_each (watches, watches, watch)
		if (!vrf || vrf_of(watch) == vrf)
			tell_zebra(ZEBRA_NEXTHOP_REGISTER, &watch->address, vrf_of(watch));
}

static void relearnt(struct event *event)
{
	mvpn_locate_register(NULL);
}

void mvpn_locate_zebra_connected(void)
{
	event_cancel(&relearning);
	if (watches_count(watches))
		event_add_timer(master, relearnt, NULL, RELEARN_SECONDS, &relearning);
	mvpn_locate_register(NULL);
}

void mvpn_locate_finish(void)
{
	event_cancel(&relearning);
}
