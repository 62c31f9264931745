// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/if_bridge.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <linux/veth.h>

#include "lib/network.h"
#include "zebra/interface.h"
#include "zebra/zebra_dplane.h"
#include "zebra/kernel_netlink.h"
#include "zebra/ioctl.h"

#include "lib-ext/zebra/bridge_link.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/netlink.h"

DEFINE_MTYPE_STATIC(MFIB, BRIDGE_LINKS, "MVPN bridge links");

#define PORT_PREFIX   "mvpn"
#define TUNNEL_SUFFIX "-core"
/* A bridge takes the lowest MTU of its ports. */
#define CORE_PORT_MTU 65535

struct request {
	struct nlmsghdr header;
	struct ifinfomsg link;
	uint8_t attributes[256];
};

static struct request link_request(uint16_t type, uint8_t family, ifindex_t ifindex)
{
	return (struct request){
		.header = { .nlmsg_len = NLMSG_LENGTH(sizeof(struct ifinfomsg)),
			    .nlmsg_type = type },
		.link = { .ifi_family = family, .ifi_index = ifindex },
	};
}

static void put(struct request *request, int type, const void *data, size_t len)
{
	nl_attr_put(&request->header, sizeof(*request), type, data, len);
}

static void put8(struct request *request, int type, uint8_t value)
{
	put(request, type, &value, sizeof(value));
}

static void put32(struct request *request, int type, uint32_t value)
{
	put(request, type, &value, sizeof(value));
}

static struct rtattr *nest(struct request *request, int type)
{
	return nl_attr_nest(&request->header, sizeof(*request), type);
}

static int send_request(struct request *request)
{
	return mfib_netlink_request(&request->header);
}

static void parse_vlans(struct mfib_bridge_link *link, struct rtattr *spec)
{
	struct rtattr *attribute = RTA_DATA(spec);
	int left = RTA_PAYLOAD(spec);
	uint16_t first = 0;

	for (; RTA_OK(attribute, left); attribute = RTA_NEXT(attribute, left)) {
		const struct bridge_vlan_info *info = RTA_DATA(attribute);

		if (attribute->rta_type != IFLA_BRIDGE_VLAN_INFO)
			continue;
		if (!(info->flags & BRIDGE_VLAN_INFO_RANGE_END))
			first = info->vid;
		if (info->flags & BRIDGE_VLAN_INFO_PVID)
			link->pvid = info->vid;
		for (unsigned int vlan = first; vlan <= info->vid && vlan < MFIB_VLANS; vlan++) {
			link->vlans[vlan / CHAR_BIT] |= 1 << vlan % CHAR_BIT;
			if (info->flags & BRIDGE_VLAN_INFO_UNTAGGED)
				link->untagged[vlan / CHAR_BIT] |= 1 << vlan % CHAR_BIT;
		}
	}
}

static void parse_options(struct mfib_bridge_link *link, struct rtattr *protinfo)
{
	struct rtattr *options[IFLA_BRPORT_MAX + 1];
	const struct rtattr *learning, *router;

	netlink_parse_rtattr_nested(options, IFLA_BRPORT_MAX, protinfo);
	learning = options[IFLA_BRPORT_LEARNING];
	router = options[IFLA_BRPORT_MULTICAST_ROUTER];
	link->learning = learning && *(const uint8_t *)RTA_DATA(learning);
	link->automatic_router =
		router && *(const uint8_t *)RTA_DATA(router) == MDB_RTR_TYPE_TEMP_QUERY;
}

static void parse_link(struct nlmsghdr *message, void *arg)
{
	struct ifinfomsg *info = NLMSG_DATA(message);
	struct rtattr *attributes[IFLA_MAX + 1];
	struct mfib_bridge_links *all = arg;
	struct mfib_bridge_link *link;

	netlink_parse_rtattr_flags(attributes, IFLA_MAX, IFLA_RTA(info), (int)IFLA_PAYLOAD(message),
				   NLA_F_NESTED);
	/* A device with a switch of its own tells of that next. */
	if (!attributes[IFLA_MASTER] ||
	    (all->count && all->links[all->count - 1].ifindex == info->ifi_index))
		return;
	if (!(all->count & (all->count + 1)))
		all->links = XREALLOC(MTYPE_BRIDGE_LINKS, all->links,
				      (2 * all->count + 1) * sizeof(*all->links));
	link = &all->links[all->count++];
	*link = (struct mfib_bridge_link){ info->ifi_index,
					   *(const ifindex_t *)RTA_DATA(attributes[IFLA_MASTER]),
					   info->ifi_flags };
	if (attributes[IFLA_PROTINFO])
		parse_options(link, attributes[IFLA_PROTINFO]);
	if (attributes[IFLA_AF_SPEC])
		parse_vlans(link, attributes[IFLA_AF_SPEC]);
}

static int link_cmp(const void *a, const void *b)
{
	return numcmp(((const struct mfib_bridge_link *)a)->ifindex,
		      ((const struct mfib_bridge_link *)b)->ifindex);
}

int mfib_bridge_links_read(struct mfib_bridge_links *all)
{
	struct request request = link_request(RTM_GETLINK, AF_BRIDGE, 0);
	int result;

	request.header.nlmsg_flags = NLM_F_DUMP;
	put32(&request, IFLA_EXT_MASK, RTEXT_FILTER_BRVLAN_COMPRESSED);
	*all = (struct mfib_bridge_links){};
	result = mfib_netlink_transact(&request.header, parse_link, all);
	if (all->count)
		qsort(all->links, all->count, sizeof(*all->links), link_cmp);
	return result;
}

void mfib_bridge_links_free(struct mfib_bridge_links *all)
{
	XFREE(MTYPE_BRIDGE_LINKS, all->links);
}

const struct mfib_bridge_link *mfib_bridge_link_find(const struct mfib_bridge_links *all,
						     ifindex_t ifindex)
{
	struct mfib_bridge_link key;

	key.ifindex = ifindex;
	return all->count ? bsearch(&key, all->links, all->count, sizeof(key), link_cmp) : NULL;
}

int mfib_bridge_link_set_router(ifindex_t ifindex, bool always)
{
	struct request request = link_request(RTM_SETLINK, AF_BRIDGE, ifindex);
	struct rtattr *options = nest(&request, IFLA_PROTINFO);

	put8(&request, IFLA_BRPORT_MULTICAST_ROUTER,
	     always ? MDB_RTR_TYPE_PERM : MDB_RTR_TYPE_TEMP_QUERY);
	nl_attr_nest_end(&request.header, options);
	return send_request(&request);
}

static int set_learning(ifindex_t ifindex, bool learning)
{
	struct request request = link_request(RTM_SETLINK, AF_BRIDGE, ifindex);
	struct rtattr *options = nest(&request, IFLA_PROTINFO);

	put8(&request, IFLA_BRPORT_LEARNING, learning);
	put(&request, IFLA_BRPORT_FLUSH, NULL, 0);
	nl_attr_nest_end(&request.header, options);
	return send_request(&request);
}

static int change_vlan(uint16_t type, ifindex_t ifindex, struct bridge_vlan_info vlan)
{
	struct request request = link_request(type, AF_BRIDGE, ifindex);
	struct rtattr *spec = nest(&request, IFLA_AF_SPEC);

	put(&request, IFLA_BRIDGE_VLAN_INFO, &vlan, sizeof(vlan));
	nl_attr_nest_end(&request.header, spec);
	return send_request(&request);
}

/* A new port is in the bridge's default VLAN, if that has one. */
static int set_only_vlan(ifindex_t ifindex, uint16_t vlan)
{
	struct bridge_vlan_info ours = { BRIDGE_VLAN_INFO_PVID | BRIDGE_VLAN_INFO_UNTAGGED, vlan };
	struct mfib_bridge_links all;
	int result = mfib_bridge_links_read(&all);
	const struct mfib_bridge_link *link = mfib_bridge_link_find(&all, ifindex);

	if (!result && link && link->pvid && link->pvid != vlan)
		result = change_vlan(RTM_DELLINK, ifindex,
				     (struct bridge_vlan_info){ 0, link->pvid });
	mfib_bridge_links_free(&all);
	return result ?: change_vlan(RTM_SETLINK, ifindex, ours);
}

static int set_up(ifindex_t ifindex, bool up)
{
	struct request request = link_request(RTM_SETLINK, AF_UNSPEC, ifindex);

	request.link.ifi_flags = up ? IFF_UP : 0;
	request.link.ifi_change = IFF_UP;
	return send_request(&request);
}

static int set_master(ifindex_t ifindex, ifindex_t master)
{
	struct request request = link_request(RTM_SETLINK, AF_UNSPEC, ifindex);

	put32(&request, IFLA_MASTER, master);
	return send_request(&request);
}

static void name_pair(uint16_t instance, char port[IFNAMSIZ], char tunnel[IFNAMSIZ])
{
	snprintf(port, IFNAMSIZ, PORT_PREFIX "%u", instance);
	snprintf(tunnel, IFNAMSIZ, PORT_PREFIX "%u" TUNNEL_SUFFIX, instance);
}

static int make_pair(const char *port, const char *tunnel)
{
	/* A bridge also takes the lowest address. */
	uint8_t mac[ETH_ALEN] = { 0xfe, 0xff, 0xff };
	struct request request = link_request(RTM_NEWLINK, AF_UNSPEC, 0);
	struct rtattr *info, *data, *peer;

	for (int i = ETH_ALEN / 2; i < ETH_ALEN; i++)
		mac[i] = frr_weak_random();
	request.header.nlmsg_flags = NLM_F_CREATE | NLM_F_EXCL;
	put(&request, IFLA_IFNAME, port, strlen(port) + 1);
	put(&request, IFLA_ADDRESS, mac, sizeof(mac));
	put32(&request, IFLA_MTU, CORE_PORT_MTU);
	info = nest(&request, IFLA_LINKINFO);
	put(&request, IFLA_INFO_KIND, "veth", sizeof("veth"));
	data = nest(&request, IFLA_INFO_DATA);
	peer = nest(&request, VETH_INFO_PEER);
	request.header.nlmsg_len += sizeof(struct ifinfomsg);
	put(&request, IFLA_IFNAME, tunnel, strlen(tunnel) + 1);
	put32(&request, IFLA_MTU, CORE_PORT_MTU);
	nl_attr_nest_end(&request.header, peer);
	nl_attr_nest_end(&request.header, data);
	nl_attr_nest_end(&request.header, info);
	return send_request(&request);
}

/* A kernel without IPv6 has no such file. */
static void disable_ipv6(const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "/proc/sys/net/ipv6/conf/%s/disable_ipv6", name);
	frr_with_privs (&zserv_privs) {
		int fd = open(path, O_WRONLY | O_CLOEXEC);

		if (fd < 0 || write(fd, "1", 1) < 0)
			mfib_trace("cannot disable IPv6 on %s: %s", name, safe_strerror(errno));
		if (fd >= 0)
			close(fd);
	}
}

/* Segmentation offloads go with it. */
static int disable_checksum_offload(const char *name)
{
	struct ethtool_value value = { ETHTOOL_STXCSUM, 0 };
	struct ifreq request = { .ifr_data = (void *)&value };

	strlcpy(request.ifr_name, name, sizeof(request.ifr_name));
	return vrf_if_ioctl(SIOCETHTOOL, (caddr_t)&request, VRF_DEFAULT) < 0 ? -errno : 0;
}

int mfib_core_port_get(uint16_t instance, struct mfib_core_port *core)
{
	char port[IFNAMSIZ], tunnel[IFNAMSIZ];
	int result = 0;

	name_pair(instance, port, tunnel);
	if (!if_nametoindex(tunnel)) {
		result = make_pair(port, tunnel);
		if (result)
			return result;
		disable_ipv6(port);
		disable_ipv6(tunnel);
	}
	core->port = (ifindex_t)if_nametoindex(port);
	core->tunnel = (ifindex_t)if_nametoindex(tunnel);
	return core->port && core->tunnel ? 0 : -EEXIST;
}

int mfib_core_port_connect(const struct mfib_core_port *core, const struct mfib_bridge_link *link,
			   ifindex_t bridge, uint16_t vlan, bool learning)
{
	bool misplaced = !link || link->master != bridge || (vlan && link->pvid != vlan);
	char name[IFNAMSIZ];
	int result = 0;

	/* It stays down until it is in the right VLAN. */
	if (misplaced) {
		if (!if_indextoname(core->port, name))
			return -errno;
		result = set_up(core->port, false) ?: disable_checksum_offload(name) ?:
			 set_master(core->port, bridge);
		if (!result && vlan)
			result = set_only_vlan(core->port, vlan);
	}
	if (!result && (misplaced || link->learning != learning))
		result = set_learning(core->port, learning);
	if (!result && (misplaced || !(link->flags & IFF_RUNNING)))
		result = set_up(core->tunnel, true) ?: set_up(core->port, true);
	return result;
}

void mfib_core_port_delete(uint16_t instance)
{
	struct request request = link_request(RTM_DELLINK, AF_UNSPEC, 0);
	char port[IFNAMSIZ], tunnel[IFNAMSIZ];

	name_pair(instance, port, tunnel);
	request.link.ifi_index = (ifindex_t)if_nametoindex(tunnel);
	if (request.link.ifi_index)
		send_request(&request);
}

uint16_t mfib_core_port_instance(const struct interface *ifp)
{
	unsigned long instance;
	char *rest;

	if (!IS_ZEBRA_IF_VETH(ifp) || strncmp(ifp->name, PORT_PREFIX, strlen(PORT_PREFIX)) != 0)
		return 0;
	instance = strtoul(ifp->name + strlen(PORT_PREFIX), &rest, 10);
	return instance <= UINT16_MAX && strmatch(rest, TUNNEL_SUFFIX) ? instance : 0;
}
