// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/darr.h"
#include "lib/typesafe.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/pim_leaf.h"
#include "lib-ext/zebra/session.h"
#include "lib-ext/zebra/veth.h"

DEFINE_MTYPE_STATIC(MFIB, MEMBERSHIP, "MVPN membership of a PIM tree");

/* pimd speaks IGMP only where it has an address. zebra neither announces these nor picks them. */
#define PIMD_ADDRESS  0xa9fe4d55 /* 169.254.77.85 */
#define LEAF_ADDRESS  (PIMD_ADDRESS + 1)
#define PREFIX_LENGTH 30

#define LOOSE_RP_FILTER 2
#define RETRY_SECONDS	5
/* Other routers decide how many trees there are, and zebra may have only 1,024 descriptors. */
#define SOCKETS_MAX 256

PREDECL_RBTREE_UNIQ(memberships);

struct mfib_membership {
	struct memberships_item item;
	uint32_t group, source; /* in network order; the source is 0 on a shared tree */
	unsigned int holders;
	int socket; /* -1 until it has joined */
	int error;  /* a negative errno, or 0 */
};

static int membership_cmp(const struct mfib_membership *a, const struct mfib_membership *b)
{
	return numcmp(a->group, b->group) ?: numcmp(a->source, b->source);
}
DECLARE_RBTREE_UNIQ(memberships, struct mfib_membership, item, membership_cmp);

static struct memberships_head memberships = INIT_RBTREE_UNIQ(memberships);
static int *sockets;	    /* a dynamic array; the kernel allows each only a few memberships */
static ifindex_t joined_on; /* 0 without a pair */
static struct event *update_event, *retry_timer;
static bool finished;

const char *mfib_pim_check(const struct mvpn_termination_key *key)
{
	if (key->assignment != MVPN_ASSIGNED_UPSTREAM &&
	    key->assignment != MVPN_ASSIGNED_SHARED_TREE)
		return "only the root of a PIM tree can choose what its packets come under";
	if (!IS_IPADDR_V4(&key->root) || !ipv4_unicast_valid(&key->root.ipaddr_v4))
		return "the root of a PIM tree needs an IPv4 unicast address";
	return mvpn_is_provider_group(key->tree_id) ? NULL : "its group is not a routable one";
}

static bool is_foreign(void)
{
	return mfib_veth_is_foreign(MVPN_PIM_INTERFACE, MVPN_PIM_LEAF) ||
	       mfib_veth_is_foreign(MVPN_PIM_LEAF, MVPN_PIM_INTERFACE);
}

bool mfib_is_pim_leaf(const struct interface *ifp)
{
	return strmatch(ifp->name, MVPN_PIM_LEAF) && !is_foreign();
}

/* Each end hears from an address of this router, and the leaf from sources that are elsewhere. */
static int equip_end(const char *name, uint32_t address)
{
	int result = mfib_set_ipv4_option(name, MFIB_IPV4_ACCEPT_LOCAL, 1);

	result = result ?: mfib_set_ipv4_option(name, MFIB_IPV4_RP_FILTER, LOOSE_RP_FILTER);
	result =
		result
			?: mfib_veth_add_address((ifindex_t)if_nametoindex(name),
						 (struct in_addr){ htonl(address) }, PREFIX_LENGTH);
	return result ?: mfib_veth_bring_up(name, 0);
}

static bool is_equipped(const char *name)
{
	struct interface *ifp = mfib_interface((ifindex_t)if_nametoindex(name));

	return ifp && if_is_up(ifp) && ifp->vrf->vrf_id == VRF_DEFAULT &&
	       connected_count_by_family(ifp, AF_INET);
}

static int make_pair(void)
{
	int result;

	if (is_foreign())
		return -EEXIST;
	if (is_equipped(MVPN_PIM_INTERFACE) && is_equipped(MVPN_PIM_LEAF))
		return 0;
	result = mfib_veth_create(MVPN_PIM_INTERFACE, MVPN_PIM_LEAF);
	if (result && result != -EEXIST)
		return result;
	return equip_end(MVPN_PIM_LEAF, LEAF_ADDRESS)
		       ?: equip_end(MVPN_PIM_INTERFACE, PIMD_ADDRESS);
}

static struct sockaddr_storage socket_address(uint32_t address)
{
	struct sockaddr_in in = { .sin_family = AF_INET, .sin_addr = { address } };
	struct sockaddr_storage storage = {};

	memcpy(&storage, &in, sizeof(in));
	return storage;
}

/* RFC 3678 section 5.1 */
static int tell_kernel(int fd, const struct mfib_membership *membership, bool join)
{
	struct group_req any = { joined_on, socket_address(membership->group) };
	struct group_source_req one = { joined_on, any.gr_group,
					socket_address(membership->source) };
	int result;

	if (membership->source)
		result = setsockopt(fd, IPPROTO_IP,
				    join ? MCAST_JOIN_SOURCE_GROUP : MCAST_LEAVE_SOURCE_GROUP, &one,
				    sizeof(one));
	else
		result = setsockopt(fd, IPPROTO_IP, join ? MCAST_JOIN_GROUP : MCAST_LEAVE_GROUP,
				    &any, sizeof(any));
	return result ? -errno : 0;
}

/* The sockets are not bound, and so receive nothing. The newest is the likeliest to have room. */
static int join(struct mfib_membership *membership)
{
	const struct mfib_membership like = { .group = membership->group };
	const struct mfib_membership *shared = memberships_find(&memberships, &like);
	int fd, result;

	for (int i = darr_len(sockets) - 1; i >= 0; i--) {
		/* Linux would narrow that socket's membership from any source to this one. */
		if (shared && shared->socket == sockets[i])
			continue;
		if (!tell_kernel(sockets[i], membership, true)) {
			membership->socket = sockets[i];
			return 0;
		}
	}
	if (darr_len(sockets) == SOCKETS_MAX)
		return -ENOBUFS;
	fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	result = tell_kernel(fd, membership, true);
	if (result)
		close(fd);
	else
		membership->socket = *darr_append(sockets) = fd;
	return result;
}

static void leave_all(void)
{
	struct mfib_membership *membership;
	int *fd;

	darr_foreach_p(sockets, fd) close(*fd);
	darr_free(sockets);
	frr_each (memberships, &memberships, membership)
		membership->socket = -1;
}

static void update(struct event *event)
{
	struct mfib_membership *membership;
	int news = 0, no_room = 0, pair_error;
	ifindex_t leaf;

	if (!memberships_count(&memberships))
		return;
	pair_error = make_pair();
	leaf = pair_error ? 0 : (ifindex_t)if_nametoindex(MVPN_PIM_LEAF);
	if (leaf != joined_on)
		leave_all();
	joined_on = leaf;
	frr_each (memberships, &memberships, membership) {
		int error = membership->socket < 0 ? pair_error ?: no_room ?: join(membership) : 0;

		if (error == -ENOBUFS)
			no_room = error;
		if (error)
			event_add_timer(zrouter.master, update, NULL, RETRY_SECONDS, &retry_timer);
		if (error && error != membership->error)
			news = error;
		membership->error = error;
	}
	if (news)
		mfib_fail(0, "cannot %s the veth pair %s and %s, by which PIM trees arrive: %s",
			  pair_error ? "make" : "join a group on", MVPN_PIM_INTERFACE,
			  MVPN_PIM_LEAF, safe_strerror(-news));
}

void mfib_pim_leaf_changed(void)
{
	if (memberships_count(&memberships) && !finished)
		event_add_event(zrouter.master, update, NULL, 0, &update_event);
}

static struct mfib_membership *hold(const struct mvpn_termination_key *key)
{
	struct mfib_membership *membership, like = { .group = htonl(key->tree_id), .socket = -1 };

	if (key->assignment != MVPN_ASSIGNED_SHARED_TREE)
		like.source = key->root.ipaddr_v4.s_addr;
	membership = memberships_find(&memberships, &like);
	if (!membership) {
		membership = memcpy(XMALLOC(MTYPE_MEMBERSHIP, sizeof(like)), &like, sizeof(like));
		memberships_add(&memberships, membership);
		mfib_pim_leaf_changed();
	}
	membership->holders++;
	return membership;
}

void mfib_membership_assign(struct mfib_membership **slot, const struct mvpn_termination_key *key)
{
	struct mfib_membership *old = *slot;

	*slot = key && mvpn_is_pim_termination(key) ? hold(key) : NULL;
	if (!old || --old->holders)
		return;
	if (old->socket >= 0)
		tell_kernel(old->socket, old, false);
	memberships_del(&memberships, old);
	XFREE(MTYPE_MEMBERSHIP, old);
	if (!memberships_count(&memberships))
		leave_all();
}

const char *mfib_membership_error(const struct mfib_membership *membership)
{
	if (!membership || !membership->error)
		return NULL;
	if (membership->error == -ENOBUFS)
		return "too many trees are joined; raise net.ipv4.igmp_max_memberships";
	return "its group cannot be joined on " MVPN_PIM_LEAF "; see the log";
}

/* Until then the pair stays, so that the next join need not wait for pimd to find it. */
void mfib_pim_leaf_finish(bool retain)
{
	finished = true;
	event_cancel(&update_event);
	event_cancel(&retry_timer);
	leave_all();
	if (!retain && mfib_kernel_is_open() && if_nametoindex(MVPN_PIM_LEAF) && !is_foreign())
		mfib_veth_delete(MVPN_PIM_LEAF);
}
