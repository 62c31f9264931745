// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/nexthop_group.h"
#include "zebra/rib.h"
#include "zebra/zserv.h"
#include "zebra/zebra_mpls.h"
#include "zebra/zebra_rnh.h"
#include "zebra/zebra_router.h"
#include "zebra/zebra_vrf.h"

#include "lib-ext/zebra/endpoint.h"
#include "lib-ext/zebra/hooks.h"
#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/neighbor.h"
#include "lib-ext/zebra/reserve.h"

DEFINE_MTYPE_STATIC(MFIB, ENDPOINT, "MVPN endpoint");

/* How often, and how many times, to look whether new next hops have answered */
#define AWAIT_MSEC  5
#define AWAIT_TRIES 40

PREDECL_RBTREE_UNIQ(endpoints);

struct mfib_endpoint {
	struct endpoints_item item;
	struct mfib_target target;
	unsigned int references;
	struct rnh *rnh;
	struct mfib_paths paths;
	uint64_t changed; /* a serial number */
	bool inherited, inherited_lsp;

	struct mfib_paths awaited; /* held so that their neighbors are being resolved */
	struct event *await_timer;
	unsigned int await_tries;
};

static int endpoint_cmp(const struct mfib_endpoint *a, const struct mfib_endpoint *b)
{
	return numcmp(a->target.kind, b->target.kind) ?: numcmp(a->target.label, b->target.label) ?:
	       ipaddr_cmp(&a->target.address, &b->target.address) ?:
	       strcmp(a->target.interface, b->target.interface);
}
DECLARE_RBTREE_UNIQ(endpoints, struct mfib_endpoint, item, endpoint_cmp);

static struct endpoints_head endpoints = INIT_RBTREE_UNIQ(endpoints);

static void paths_clear(struct mfib_paths *paths)
{
	while (paths->count)
		mfib_neighbor_put(paths->path[--paths->count].neighbor);
	XFREE(MTYPE_ENDPOINT, paths->path);
}

static void paths_add(struct mfib_paths *paths, struct mfib_path *path, ifindex_t ifindex,
		      const struct ipaddr *nexthop)
{
	if (paths->count == MFIB_PATHS_MAX)
		return;
	path->neighbor = mfib_neighbor_get(ifindex, nexthop);
	for (unsigned int i = 0; i < paths->count; i++) {
		if (paths->path[i].neighbor == path->neighbor) {
			mfib_neighbor_put(path->neighbor);
			return;
		}
	}
	paths->path = XREALLOC(MTYPE_ENDPOINT, paths->path, (paths->count + 1) * sizeof(*path));
	paths->path[paths->count++] = *path;
}

static bool paths_same(const struct mfib_paths *a, const struct mfib_paths *b)
{
	for (unsigned int i = 0; i < a->count && i < b->count; i++) {
		const struct mfib_path *x = &a->path[i], *y = &b->path[i];

		if (x->neighbor != y->neighbor || x->lsp != y->lsp ||
		    x->label_count != y->label_count ||
		    memcmp(x->labels, y->labels, sizeof(x->labels)) != 0)
			return false;
	}
	return a->count == b->count && a->error == b->error;
}

static struct ipaddr gateway(const struct nexthop *nexthop, const struct ipaddr *endpoint)
{
	const struct in6_addr *ipv6 = &nexthop->gate.ipv6;

	if (nexthop->type == NEXTHOP_TYPE_IFINDEX)
		return *endpoint;
	if (nexthop->type == NEXTHOP_TYPE_IPV4 || nexthop->type == NEXTHOP_TYPE_IPV4_IFINDEX)
		return mfib_address_unpack(4, ipv6->s6_addr32);
	if (IN6_IS_ADDR_V4MAPPED(ipv6))
		return mfib_address_unpack(4, (__u32[4]){ ipv6->s6_addr32[3] });
	return mfib_address_unpack(6, ipv6->s6_addr32);
}

/*
 * The labels of a covering route, or those that a route only has from the one it resolves over,
 * end at some other router, which would take our service label for one of its own.
 */
static bool labels_reach(const struct nexthop *nexthop, const struct mfib_endpoint *endpoint)
{
	while (nexthop->rparent)
		nexthop = nexthop->rparent;
	return nexthop->nh_label && nexthop->nh_label->num_labels &&
	       is_host_route(&endpoint->rnh->resolved_route);
}

/* Returns NULL, or why the next hop is of no use. */
static const char *add_nexthop(struct mfib_paths *paths, const struct nexthop *nexthop,
			       const struct mfib_endpoint *endpoint)
{
	unsigned int label_count = nexthop->nh_label ? nexthop->nh_label->num_labels : 0;
	struct ipaddr address = gateway(nexthop, &endpoint->target.address);
	struct mfib_path path = {};

	if (nexthop->type == NEXTHOP_TYPE_BLACKHOLE)
		return "the route to it is a blackhole";
	if (nexthop->nh_srv6 && nexthop->nh_srv6->seg6_segs &&
	    !sid_zero(nexthop->nh_srv6->seg6_segs))
		return "the route to it has an SRv6 segment list, which copies cannot follow";
	for (unsigned int i = 0; i < label_count; i++) {
		if (nexthop->nh_label->label[i] == MPLS_LABEL_IMPLICIT_NULL)
			continue;
		if (path.label_count == array_size(path.labels))
			return "the route to it has too many labels";
		path.labels[path.label_count++] = nexthop->nh_label->label[i];
	}
	path.lsp = endpoint->target.kind == MFIB_BY_LABEL || labels_reach(nexthop, endpoint) ||
		   (!path.label_count && ipaddr_is_same(&address, &endpoint->target.address));
	paths_add(paths, &path, nexthop->ifindex, &address);
	return NULL;
}

static struct mfib_paths route_paths(const struct mfib_endpoint *endpoint)
{
	struct route_entry *route = endpoint->rnh ? endpoint->rnh->state : NULL;
	struct mfib_paths paths = { .error = "there is no route to it" };
	struct nexthop *nexthop;

	if (!route)
		return paths;
	if (route->type == ZEBRA_ROUTE_LOCAL) {
		paths.error = "it is an address of this router";
		return paths;
	}
	for (nexthop = rib_get_fib_nhg(route)->nexthop; nexthop; nexthop = nexthop_next(nexthop)) {
		if (rnh_nexthop_valid(route, nexthop))
			paths.error = add_nexthop(&paths, nexthop, endpoint) ?: paths.error;
	}
	return paths;
}

static struct mfib_paths lsp_paths(const struct mfib_endpoint *endpoint)
{
	struct zebra_lsp *lsp =
		mpls_lsp_find(zebra_vrf_lookup_by_id(VRF_DEFAULT), endpoint->target.label);
	struct mfib_paths paths = { .error = "its first segment is not in show mpls table" };
	const struct zebra_nhlfe *nhlfe;

	if (!lsp)
		return paths;
	frr_each (nhlfe_list_const, &lsp->nhlfe_list, nhlfe) {
		if (!(nhlfe->flags & NHLFE_FLAG_SELECTED) || nhlfe->flags & NHLFE_FLAG_DELETED)
			continue;
		if (nhlfe->nexthop->type == NEXTHOP_TYPE_IFINDEX)
			paths.error = "its first segment ends at this router";
		else
			paths.error = add_nexthop(&paths, nhlfe->nexthop, endpoint) ?: paths.error;
	}
	return paths;
}

static struct prefix host_prefix(const struct ipaddr *address)
{
	struct prefix prefix = { .family = ipaddr_family(address) };

	prefix.prefixlen = mvpn_address_len(address) * 8;
	memcpy(prefix.u.val, address->ip.addrbytes, mvpn_address_len(address));
	return prefix;
}

/* libfrr's if_lookup_address() finds IPv4 only. */
static struct interface *interface_toward(const struct ipaddr *address)
{
	struct vrf *vrf = vrf_lookup_by_id(VRF_DEFAULT);
	struct prefix host = host_prefix(address);
	const struct connected *best = NULL;
	struct interface *ifp;

	FOR_ALL_INTERFACES (vrf, ifp) {
		const struct connected *subnet = connected_lookup_prefix(ifp, &host);

		if (subnet && (!best || subnet->address->prefixlen > best->address->prefixlen))
			best = subnet;
	}
	return best ? best->ifp : NULL;
}

static struct mfib_paths nexthop_paths(const struct mfib_target *target)
{
	const struct ipaddr *address = &target->address;
	struct mfib_paths paths = {};
	const struct interface *ifp;

	if (target->interface[0]) {
		ifp = if_lookup_by_name(target->interface, VRF_DEFAULT);
		paths.error = "the interface to the next hop is not in the default VRF";
	} else if (IS_IPADDR_V6(address) && IN6_IS_ADDR_LINKLOCAL(&address->ipaddr_v6)) {
		ifp = NULL;
		paths.error = "its next hop is link-local, and needs an interface";
	} else {
		ifp = interface_toward(address);
		paths.error = "its next hop is on no connected subnet; name the interface";
	}
	if (ifp && ifp->ifindex != IFINDEX_INTERNAL)
		paths_add(&paths, &(struct mfib_path){ .lsp = true }, ifp->ifindex, address);
	return paths;
}

/*
 * A restarted zebra sees the old routes, removes them, and hears of them again, at first perhaps
 * without labels. None of that means that the network has changed.
 */
static bool still_relearning(const struct mfib_endpoint *endpoint, const struct mfib_paths *paths)
{
	if (!endpoint->inherited || !mfib_relearning())
		return false;
	if (!paths->count || (endpoint->rnh && endpoint->rnh->resolved_route.prefixlen == 0))
		return true;
	for (unsigned int i = 0; i < paths->count; i++) {
		if (paths->path[i].lsp)
			return false;
	}
	return endpoint->inherited_lsp;
}

static bool can_send(const struct mfib_paths *paths)
{
	for (unsigned int i = 0; i < paths->count; i++)
		if (!mfib_neighbor_error(paths->path[i].neighbor))
			return true;
	return false;
}

static void look_again(struct event *event);

/* The kernel queues packets while it resolves a next hop. We cannot, and keep the old one. */
static bool awaits_neighbors(struct mfib_endpoint *endpoint, const struct mfib_paths *paths)
{
	paths_clear(&endpoint->awaited);
	if (!paths->count || can_send(paths) || !can_send(&endpoint->paths) ||
	    endpoint->await_tries == AWAIT_TRIES) {
		event_cancel(&endpoint->await_timer);
		endpoint->await_tries = 0;
		return false;
	}
	endpoint->awaited = *paths;
	event_add_timer_msec(zrouter.master, look_again, endpoint, AWAIT_MSEC,
			     &endpoint->await_timer);
	return true;
}

/* Returns whether its paths have changed. */
static bool resolve(struct mfib_endpoint *endpoint)
{
	const struct mfib_target *target = &endpoint->target;
	struct mfib_paths paths = target->kind == MFIB_BY_ROUTE	  ? route_paths(endpoint)
				  : target->kind == MFIB_BY_LABEL ? lsp_paths(endpoint)
								  : nexthop_paths(target);

	if (awaits_neighbors(endpoint, &paths))
		return false;
	if (still_relearning(endpoint, &paths) || paths_same(&paths, &endpoint->paths)) {
		paths_clear(&paths);
		return false;
	}
	mfib_trace("endpoint %pIA, label %u has %u paths", &target->address, target->label,
		   paths.count);
	paths_clear(&endpoint->paths);
	endpoint->paths = paths;
	endpoint->changed = mfib_serial();
	return true;
}

static int update(struct mfib_endpoint *endpoint)
{
	if (endpoint && resolve(endpoint))
		mfib_lists_changed();
	return 0;
}

static void look_again(struct event *event)
{
	struct mfib_endpoint *endpoint = EVENT_ARG(event);

	endpoint->await_tries++;
	update(endpoint);
}

static struct mfib_endpoint *endpoint_find(const struct mfib_target *target)
{
	return endpoints_find(&endpoints, &(struct mfib_endpoint){ .target = *target });
}

static struct mfib_endpoint *endpoint_of(const struct rnh *rnh)
{
	const struct prefix *prefix = rnh->node ? &rnh->node->p : NULL;
	struct mfib_target target = { MFIB_BY_ROUTE };
	struct mfib_endpoint *endpoint;

	if (!prefix)
		return NULL;
	target.address = mfib_address_unpack(prefix->family == AF_INET ? 4 : 6, prefix->u.val32);
	endpoint = endpoint_find(&target);
	return endpoint && endpoint->rnh == rnh ? endpoint : NULL;
}

static int rnh_updated(struct rnh *rnh)
{
	return update(endpoint_of(rnh));
}

static int lsp_updated(mpls_label_t label)
{
	return update(endpoint_find(&(struct mfib_target){ MFIB_BY_LABEL, .label = label }));
}

static int interface_updated(const struct zebra_dplane_ctx *ctx)
{
	struct mfib_endpoint *endpoint = endpoints_first(&endpoints);

	for (; endpoint && endpoint->target.kind == MFIB_BY_NEXTHOP;
	     endpoint = endpoints_next(&endpoints, endpoint))
		update(endpoint);
	return 0;
}

static int rnh_in_use(struct rnh *rnh)
{
	return endpoint_of(rnh) != NULL;
}

static struct rnh *track(const struct ipaddr *address)
{
	struct prefix prefix = host_prefix(address);
	struct rnh *rnh;
	bool exists;

	rnh = zebra_add_rnh(&prefix, VRF_DEFAULT, SAFI_UNICAST, &exists);
	if (rnh && !exists)
		zebra_evaluate_rnh(zebra_vrf_lookup_by_id(VRF_DEFAULT), rnh->afi, 0, &prefix,
				   SAFI_UNICAST);
	return rnh;
}

static bool is_valid(const struct mfib_target *target)
{
	if (target->kind == MFIB_BY_LABEL)
		return IS_MPLS_UNRESERVED_LABEL(target->label);
	return !ipaddr_is_zero(&target->address) && !mfib_is_multicast(&target->address);
}

struct mfib_endpoint *mfib_endpoint_get(const struct mfib_target *target)
{
	struct mfib_endpoint *endpoint;

	if (!is_valid(target))
		return NULL;
	endpoint = endpoint_find(target);
	if (!endpoint) {
		endpoint = XCALLOC(MTYPE_ENDPOINT, sizeof(*endpoint));
		endpoint->target = *target;
		if (target->kind == MFIB_BY_ROUTE)
			endpoint->rnh = track(&target->address);
		endpoints_add(&endpoints, endpoint);
		resolve(endpoint);
	}
	endpoint->references++;
	return endpoint;
}

void mfib_endpoint_put(struct mfib_endpoint **reference)
{
	struct mfib_endpoint *endpoint = *reference;

	*reference = NULL;
	if (!endpoint || --endpoint->references)
		return;
	endpoints_del(&endpoints, endpoint);
	/* We are not on its list of clients; this frees it if nobody else is. */
	if (endpoint->rnh)
		zebra_remove_rnh_client(endpoint->rnh, &mfib_owner);
	event_cancel(&endpoint->await_timer);
	paths_clear(&endpoint->awaited);
	paths_clear(&endpoint->paths);
	XFREE(MTYPE_ENDPOINT, endpoint);
}

const struct mfib_paths *mfib_endpoint_paths(const struct mfib_endpoint *endpoint)
{
	static const struct mfib_paths none = { .error = "it is not a unicast address" };

	return endpoint ? &endpoint->paths : &none;
}

const char *mfib_endpoint_error(const struct mfib_endpoint *endpoint)
{
	const struct mfib_paths *paths = mfib_endpoint_paths(endpoint);
	const char *error = paths->error;

	for (unsigned int i = 0; i < paths->count; i++) {
		error = mfib_neighbor_error(paths->path[i].neighbor);
		if (!error)
			break;
	}
	return error;
}

uint64_t mfib_endpoint_changed(const struct mfib_endpoint *endpoint)
{
	uint64_t changed = endpoint ? endpoint->changed : 0;

	for (unsigned int i = 0; endpoint && i < endpoint->paths.count; i++)
		changed = MAX(changed, endpoint->paths.path[i].neighbor->changed);
	return changed;
}

void mfib_endpoint_inherit(struct mfib_endpoint *endpoint, const struct mfib_copy *copy)
{
	struct ipaddr nexthop = mfib_address_unpack(copy->nexthop_version, copy->nexthop);
	struct mfib_path path = { .lsp = copy->encap == MVPN_ENCAP_MPLS,
				  .label_count = copy->transport_labels };

	if (!endpoint || !copy->ifindex)
		return;
	if (!endpoint->inherited)
		paths_clear(&endpoint->paths);
	endpoint->inherited = true;
	endpoint->inherited_lsp |= path.lsp;
	for (unsigned int i = 0; i < path.label_count; i++)
		path.labels[i] = MPLS_LABEL_VALUE(ntohl(copy->header.labels[i]));
	paths_add(&endpoint->paths, &path, (ifindex_t)copy->ifindex, &nexthop);
}

void mfib_endpoints_refresh(void)
{
	struct mfib_endpoint *endpoint;

	frr_each (endpoints, &endpoints, endpoint)
		resolve(endpoint);
	mfib_lists_changed();
}

void mfib_endpoints_init(void)
{
	hook_register(zebra_rnh_updated, rnh_updated);
	hook_register(zebra_rnh_in_use, rnh_in_use);
	hook_register(zebra_lsp_updated, lsp_updated);
	hook_register(zebra_if_updated, interface_updated);
}
