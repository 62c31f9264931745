// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/nexthop_group.h"
#include "zebra/rib.h"
#include "zebra/zserv.h"
#include "zebra/zebra_rnh.h"
#include "zebra/zebra_vrf.h"

#include "lib-ext/zebra/endpoint.h"
#include "lib-ext/zebra/hooks.h"
#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/neighbor.h"
#include "lib-ext/zebra/reserve.h"

DEFINE_MTYPE_STATIC(MFIB, ENDPOINT, "MVPN endpoint");

/* Not the customer's (RFC 6513 section 12.4.2). */
#define OUTER_MPLS_TTL	255
#define OUTER_HOP_LIMIT 64

struct path {
	struct mfib_neighbor *neighbor;
	bool lsp; /* a label under these reaches the endpoint itself */
	uint8_t label_count;
	mpls_label_t labels[MFIB_LABELS_MAX - 1];
};

struct paths {
	unsigned int count;
	struct path *path;
	const char *error; /* why there is none */
};

PREDECL_RBTREE_UNIQ(endpoints);

struct mfib_endpoint {
	struct endpoints_item item;
	struct ipaddr address;
	unsigned int references;
	struct rnh *rnh;
	struct paths paths;
	uint64_t changed; /* a serial number */
	bool inherited, inherited_lsp;
};

static int endpoint_cmp(const struct mfib_endpoint *a, const struct mfib_endpoint *b)
{
	return ipaddr_cmp(&a->address, &b->address);
}
DECLARE_RBTREE_UNIQ(endpoints, struct mfib_endpoint, item, endpoint_cmp);

static struct endpoints_head endpoints = INIT_RBTREE_UNIQ(endpoints);

static void paths_clear(struct paths *paths)
{
	while (paths->count)
		mfib_neighbor_put(paths->path[--paths->count].neighbor);
	XFREE(MTYPE_ENDPOINT, paths->path);
}

static void paths_add(struct paths *paths, struct path *path, ifindex_t ifindex,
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
static const char *add_nexthop(struct paths *paths, const struct nexthop *nexthop,
			       const struct mfib_endpoint *endpoint)
{
	unsigned int label_count = nexthop->nh_label ? nexthop->nh_label->num_labels : 0;
	struct ipaddr address = gateway(nexthop, &endpoint->address);
	struct path path = {};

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
	path.lsp = labels_reach(nexthop, endpoint) ||
		   (!path.label_count && ipaddr_is_same(&address, &endpoint->address));
	paths_add(paths, &path, nexthop->ifindex, &address);
	return NULL;
}

static struct paths find_paths(const struct mfib_endpoint *endpoint)
{
	struct route_entry *route = endpoint->rnh ? endpoint->rnh->state : NULL;
	struct paths paths = { .error = "there is no route to it" };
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

/*
 * A restarted zebra sees the old routes, removes them, and hears of them again, at first perhaps
 * without labels. None of that means that the network has changed.
 */
static bool still_relearning(const struct mfib_endpoint *endpoint, const struct paths *paths)
{
	if (!endpoint->inherited || !mfib_relearning())
		return false;
	if (!paths->count || endpoint->rnh->resolved_route.prefixlen == 0)
		return true;
	for (unsigned int i = 0; i < paths->count; i++) {
		if (paths->path[i].lsp)
			return false;
	}
	return endpoint->inherited_lsp;
}

static void resolve(struct mfib_endpoint *endpoint)
{
	struct paths paths = find_paths(endpoint);

	if (still_relearning(endpoint, &paths)) {
		paths_clear(&paths);
		return;
	}
	mfib_trace("endpoint %pIA has %u paths", &endpoint->address, paths.count);
	paths_clear(&endpoint->paths);
	endpoint->paths = paths;
	endpoint->changed = mfib_serial();
}

static struct mfib_endpoint *endpoint_of(const struct rnh *rnh)
{
	const struct prefix *prefix = rnh->node ? &rnh->node->p : NULL;
	struct mfib_endpoint key, *endpoint;

	if (!prefix)
		return NULL;
	key.address = mfib_address_unpack(prefix->family == AF_INET ? 4 : 6, prefix->u.val32);
	endpoint = endpoints_find(&endpoints, &key);
	return endpoint && endpoint->rnh == rnh ? endpoint : NULL;
}

static int rnh_updated(struct rnh *rnh)
{
	struct mfib_endpoint *endpoint = endpoint_of(rnh);

	if (endpoint) {
		resolve(endpoint);
		mfib_lists_changed();
	}
	return 0;
}

static int rnh_in_use(struct rnh *rnh)
{
	return endpoint_of(rnh) != NULL;
}

static struct rnh *track(const struct ipaddr *address)
{
	struct prefix prefix = { .family = ipaddr_family(address) };
	struct rnh *rnh;
	bool exists;

	prefix.prefixlen = mvpn_address_len(address) * 8;
	memcpy(prefix.u.val, address->ip.addrbytes, mvpn_address_len(address));
	rnh = zebra_add_rnh(&prefix, VRF_DEFAULT, SAFI_UNICAST, &exists);
	if (rnh && !exists)
		zebra_evaluate_rnh(zebra_vrf_lookup_by_id(VRF_DEFAULT), rnh->afi, 0, &prefix,
				   SAFI_UNICAST);
	return rnh;
}

static const char *check_branch(const struct mvpn_branch *branch)
{
	if (ipaddr_is_zero(&branch->endpoint) || mfib_is_multicast(&branch->endpoint))
		return "it is not a unicast address";
	if (branch->encap == MVPN_ENCAP_SRV6)
		return IS_IPADDR_V6(&branch->endpoint) ? NULL : "its SID is not an IPv6 address";
	return IS_MPLS_UNRESERVED_LABEL(branch->label) ? NULL : "its label is a reserved one";
}

void mfib_branch_init(struct mfib_branch *branch, const struct mvpn_branch *wanted)
{
	struct mfib_endpoint key = { .address = wanted->endpoint }, *endpoint;

	*branch = (struct mfib_branch){ .wanted = *wanted };
	if (check_branch(wanted))
		return;
	endpoint = endpoints_find(&endpoints, &key);
	if (!endpoint) {
		endpoint = XCALLOC(MTYPE_ENDPOINT, sizeof(*endpoint));
		endpoint->address = wanted->endpoint;
		endpoint->rnh = track(&endpoint->address);
		endpoints_add(&endpoints, endpoint);
		resolve(endpoint);
	}
	endpoint->references++;
	branch->endpoint = endpoint;
}

void mfib_branch_clear(struct mfib_branch *branch)
{
	struct mfib_endpoint *endpoint = branch->endpoint;

	branch->endpoint = NULL;
	if (!endpoint || --endpoint->references)
		return;
	endpoints_del(&endpoints, endpoint);
	/* We are not on its list of clients; this frees it if nobody else is. */
	if (endpoint->rnh)
		zebra_remove_rnh_client(endpoint->rnh, &mfib_owner);
	paths_clear(&endpoint->paths);
	XFREE(MTYPE_ENDPOINT, endpoint);
}

static const char *add_mpls_header(struct mfib_copy *copy, const struct path *path)
{
	struct mfib_header *header = &copy->header;
	unsigned int count = path->label_count;

	if (!path->lsp)
		return "there is no LSP to it: it is not directly connected, and has no labelled "
		       "host route";
	header->ethertype = htons(ETH_P_MPLS_UC);
	for (unsigned int i = 0; i < count; i++)
		header->labels[i] = mpls_lse_encode(path->labels[i], OUTER_MPLS_TTL, 0, 0);
	header->labels[count] = mpls_lse_encode(copy->label, OUTER_MPLS_TTL, 0, 1);
	copy->header_len += (count + 1) * sizeof(mpls_lse_t);
	return NULL;
}

static const char *add_srv6_header(struct mfib_copy *copy)
{
	struct mfib_header *header = &copy->header;

	if (IN6_IS_ADDR_UNSPECIFIED(&mfib_srv6_source.address))
		return "there is no SRv6 source address; configure a locator or an encapsulation "
		       "source-address";
	header->ethertype = htons(ETH_P_IPV6);
	header->ipv6.hop_limit = OUTER_HOP_LIMIT;
	memcpy(header->ipv6.source, &mfib_srv6_source.address, sizeof(header->ipv6.source));
	memcpy(header->ipv6.destination, copy->endpoint, sizeof(header->ipv6.destination));
	copy->header_len += sizeof(header->ipv6) - sizeof(header->ipv6.srh);
	return NULL;
}

/* Returns NULL, or why the path cannot carry the copy. */
static const char *route_copy(struct mfib_copy *copy, const struct path *path)
{
	const struct mfib_neighbor *neighbor = path->neighbor;
	const char *error = copy->encap == MVPN_ENCAP_MPLS ? add_mpls_header(copy, path)
							   : add_srv6_header(copy);
	int mtu = (int)MIN(neighbor->mtu, (uint32_t)UINT16_MAX) -
		  (copy->header_len - MFIB_ETHERNET_SIZE);

	memcpy(copy->header.destination, &neighbor->mac, ETH_ALEN);
	memcpy(copy->header.source, &neighbor->own_mac, ETH_ALEN);
	copy->ifindex = neighbor->ifindex;
	copy->mtu = MAX(mtu, 0);
	copy->nexthop_version = mfib_address_pack(&neighbor->address, copy->nexthop);
	return error ?: mfib_neighbor_error(neighbor);
}

unsigned int mfib_branch_copies(const struct mfib_branch *branch,
				struct mfib_copy copies[MFIB_PATHS_MAX], const char **error)
{
	const struct paths *paths = branch->endpoint ? &branch->endpoint->paths : NULL;
	struct mfib_copy unresolved = { .encap = branch->wanted.encap,
					.label = branch->wanted.label,
					.header_len = MFIB_ETHERNET_SIZE };
	unsigned int count = 0;

	unresolved.endpoint_version =
		mfib_address_pack(&branch->wanted.endpoint, unresolved.endpoint);
	*error = paths ? paths->error : check_branch(&branch->wanted);
	for (unsigned int i = 0; paths && i < paths->count; i++) {
		copies[count] = unresolved;
		copies[count].path = count;
		*error = route_copy(&copies[count], &paths->path[i]);
		if (!*error)
			count++;
	}
	if (!count) {
		if (paths && paths->count)
			unresolved.nexthop_version =
				mfib_address_pack(&paths->path[paths->count - 1].neighbor->address,
						  unresolved.nexthop);
		copies[0] = unresolved;
		return 1;
	}

	*error = NULL;
	for (unsigned int i = 0; i < count; i++)
		copies[i].path_count = count;
	return count;
}

bool mfib_branch_changed_since(const struct mfib_branch *branch, uint64_t serial)
{
	const struct mfib_endpoint *endpoint = branch->endpoint;

	if (!endpoint)
		return false;
	for (unsigned int i = 0; i < endpoint->paths.count; i++) {
		if (endpoint->paths.path[i].neighbor->changed > serial)
			return true;
	}
	return endpoint->changed > serial ||
	       (branch->wanted.encap == MVPN_ENCAP_SRV6 && mfib_srv6_source.changed > serial);
}

struct mvpn_branch mfib_copy_branch(const struct mfib_copy *copy)
{
	return (struct mvpn_branch){ copy->encap, copy->label,
				     mfib_address_unpack(copy->endpoint_version, copy->endpoint) };
}

unsigned int mfib_copy_labels(const struct mfib_copy *copy, mpls_label_t labels[MFIB_LABELS_MAX])
{
	unsigned int count = 0;

	if (copy->encap == MVPN_ENCAP_MPLS && copy->ifindex)
		count = (copy->header_len - MFIB_ETHERNET_SIZE) / sizeof(mpls_lse_t) - 1;
	for (unsigned int i = 0; i < count; i++)
		labels[i] = MPLS_LABEL_VALUE(ntohl(copy->header.labels[i]));
	return count;
}

void mfib_branch_inherit(struct mfib_branch *branch, const struct mfib_copy *copy)
{
	struct ipaddr nexthop = mfib_address_unpack(copy->nexthop_version, copy->nexthop);
	struct path path = { .lsp = copy->encap == MVPN_ENCAP_MPLS };
	struct mfib_endpoint *endpoint = branch->endpoint;
	mpls_label_t labels[MFIB_LABELS_MAX];

	if (!endpoint || !copy->ifindex)
		return;
	if (!endpoint->inherited)
		paths_clear(&endpoint->paths);
	endpoint->inherited = true;
	endpoint->inherited_lsp |= path.lsp;
	path.label_count = mfib_copy_labels(copy, labels);
	memcpy(path.labels, labels, path.label_count * sizeof(labels[0]));
	paths_add(&endpoint->paths, &path, (ifindex_t)copy->ifindex, &nexthop);
	if (copy->encap == MVPN_ENCAP_SRV6 && IN6_IS_ADDR_UNSPECIFIED(&mfib_srv6_source.address))
		memcpy(&mfib_srv6_source.address, copy->header.ipv6.source,
		       sizeof(struct in6_addr));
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
}
