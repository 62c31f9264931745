// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>

#include "zebra/interface.h"
#include "zebra/zebra_dplane.h"
#include "zebra/kernel_netlink.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zapi/backbone.h"
#include "lib-ext/zebra/backbone.h"
#include "lib-ext/zebra/netlink.h"
#include "lib-ext/zebra/session.h"

/* The real ports and branches decide what is too big. */
#define LARGEST_MTU 65535
/* From linux/ip.h, which clashes with the headers of the C library. */
#define IPV4_DEVCONF_RP_FILTER 8

static struct event *update_event;
static bool retained; /* zebra is ending, and leaves the pairs to the next one */

struct link_request {
	struct nlmsghdr header;
	struct ifinfomsg link;
	uint8_t attributes[192];
};

#define put(request, type, data, len)                                                              \
	nl_attr_put(&(request)->header, sizeof(*(request)), type, data, len)
#define put32(request, type, value)                                                                \
	nl_attr_put32(&(request)->header, sizeof(*(request)), type, value)
#define nest(request, type)	  nl_attr_nest(&(request)->header, sizeof(*(request)), type)
#define end_nest(request, nested) nl_attr_nest_end(&(request)->header, nested)

static struct link_request link_request(uint16_t type, const char *name)
{
	struct link_request request = {
		.header = { .nlmsg_len = NLMSG_LENGTH(sizeof(request.link)), .nlmsg_type = type },
	};

	put(&request, IFLA_IFNAME, name, strlen(name) + 1);
	return request;
}

static int create_pair(const char *name, const char *peer_name)
{
	struct link_request request = link_request(RTM_NEWLINK, name);
	struct rtattr *info, *data, *peer;

	request.header.nlmsg_flags = NLM_F_CREATE | NLM_F_EXCL;
	put32(&request, IFLA_MTU, LARGEST_MTU);
	info = nest(&request, IFLA_LINKINFO);
	put(&request, IFLA_INFO_KIND, "veth", sizeof("veth"));
	data = nest(&request, IFLA_INFO_DATA);
	peer = nest(&request, VETH_INFO_PEER);
	request.header.nlmsg_len += sizeof(struct ifinfomsg); /* the peer's, all zeros */
	put(&request, IFLA_IFNAME, peer_name, strlen(peer_name) + 1);
	put32(&request, IFLA_MTU, LARGEST_MTU);
	end_nest(&request, peer);
	end_nest(&request, data);
	end_nest(&request, info);
	return mfib_netlink_request(&request.header);
}

/* Without an address neither end speaks. The reverse path of a remote source is not this way. */
static void silence(const char *name, int family)
{
	struct link_request request = link_request(RTM_SETLINK, name);
	struct rtattr *families = nest(&request, IFLA_AF_SPEC), *settings = nest(&request, family);

	if (family == AF_INET) {
		struct rtattr *values = nest(&request, IFLA_INET_CONF);

		put32(&request, IPV4_DEVCONF_RP_FILTER, 0);
		end_nest(&request, values);
	} else {
		put(&request, IFLA_INET6_ADDR_GEN_MODE, &(uint8_t){ IN6_ADDR_GEN_MODE_NONE }, 1);
	}
	end_nest(&request, settings);
	end_nest(&request, families);
	/* It fails on a kernel without that family, which then sends nothing either. */
	mfib_netlink_request(&request.header);
}

static int bring_up(const char *name, const struct vrf *vrf)
{
	struct link_request enslave = link_request(RTM_SETLINK, name), up = enslave;

	silence(name, AF_INET);
	silence(name, AF_INET6);
	put32(&enslave, IFLA_MASTER, vrf->vrf_id);
	up.link.ifi_flags = up.link.ifi_change = IFF_UP;
	return mfib_netlink_request(&enslave.header) ?: mfib_netlink_request(&up.header);
}

struct end {
	char name[IFNAMSIZ];
	const struct interface *ifp; /* NULL if zebra has not seen it */
};

static struct end find_end(const struct mfib_instance *instance, bool port)
{
	struct end end;

	end.ifp = if_lookup_by_name_per_ns(zebra_ns_lookup(NS_DEFAULT),
					   mvpn_backbone_name(instance->number, port, end.name));
	return end;
}

/* Whether the names belong to something that we did not make. */
static bool is_foreign(const struct end *one, const struct end *other)
{
	const struct zebra_if *zif = one->ifp ? one->ifp->info : NULL;

	return zif && (zif->zif_type != ZEBRA_IF_VETH ||
		       (zif->link && !strmatch(zif->link->name, other->name)));
}

static bool is_in_place(const struct end *end, const struct vrf *vrf)
{
	return end->ifp && end->ifp->vrf == vrf && if_is_up(end->ifp);
}

/* Makes or mends the pair if its VRF is there. */
static void update(const struct mfib_instance *instance)
{
	struct vrf *vrf =
		*instance->backbone_vrf ? vrf_lookup_by_name(instance->backbone_vrf) : NULL;
	struct end pimd, port;
	int result = -EEXIST;

	if (!vrf || !vrf_is_enabled(vrf) || vrf_is_backend_netns())
		return;
	pimd = find_end(instance, false);
	port = find_end(instance, true);
	if (is_in_place(&pimd, vrf) && is_in_place(&port, vrf))
		return;
	if (!is_foreign(&pimd, &port) && !is_foreign(&port, &pimd)) {
		result = create_pair(pimd.name, port.name);
		if (!result || result == -EEXIST)
			result = bring_up(port.name, vrf) ?: bring_up(pimd.name, vrf);
	}
	if (result)
		mfib_fail(instance->number, "cannot make the veth pair %s and %s for pimd: %s",
			  pimd.name, port.name, safe_strerror(-result));
}

static void update_all(struct event *event)
{
	struct mfib_instance *instance;

	frr_each (mfib_instances, &mfib_instances, instance)
		update(instance);
}

void mfib_backbones_changed(void)
{
	event_add_event(zrouter.master, update_all, NULL, 0, &update_event);
}

/* zebra may not have seen a pair yet that we have just made, so the kernel is asked. */
static void remove_pair(const struct mfib_instance *instance)
{
	struct end pimd = find_end(instance, false), port = find_end(instance, true);
	struct link_request request = link_request(RTM_DELLINK, port.name);

	if (!retained && !is_foreign(&pimd, &port) && !is_foreign(&port, &pimd))
		mfib_netlink_request(&request.header);
}

void mfib_backbone_mark_stale(struct mfib_instance *instance)
{
	instance->backbone_vrf[0] = '\0';
}

void mfib_backbone_sweep(const struct mfib_instance *instance)
{
	if (!*instance->backbone_vrf)
		remove_pair(instance);
}

/* The kernel takes the higher of this value and the interface's own. */
static bool filters_all_reverse_paths(void)
{
	FILE *file = fopen("/proc/sys/net/ipv4/conf/all/rp_filter", "r");
	bool filters = file && fgetc(file) != '0';

	if (file)
		fclose(file);
	return filters;
}

void mfib_backbone_set(struct mfib_instance *instance, const char *vrf)
{
	strlcpy(instance->backbone_vrf, vrf, sizeof(instance->backbone_vrf));
	update(instance);
	mfib_backbone_sweep(instance);
	if (*vrf && filters_all_reverse_paths())
		mfib_fail(instance->number,
			  "the kernel will drop IPv4 packets on their way to pimd's ports; set "
			  "net.ipv4.conf.all.rp_filter to 0");
}

void mfib_backbones_finish(bool retain)
{
	event_cancel(&update_event);
	retained = retain;
}
