// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>

#include "zebra/interface.h"
#include "zebra/zebra_dplane.h"
#include "zebra/kernel_netlink.h"

#include "lib-ext/zebra/netlink.h"
#include "lib-ext/zebra/veth.h"

/* The real ports and branches decide what is too big. */
#define LARGEST_MTU 65535

struct request {
	struct nlmsghdr header;
	union {
		struct ifinfomsg link;
		struct ifaddrmsg address;
	};
	uint8_t attributes[192];
};

#define put(request, type, data, len)                                                              \
	nl_attr_put(&(request)->header, sizeof(*(request)), type, data, len)
#define put32(request, type, value)                                                                \
	nl_attr_put32(&(request)->header, sizeof(*(request)), type, value)
#define nest(request, type)	  nl_attr_nest(&(request)->header, sizeof(*(request)), type)
#define end_nest(request, nested) nl_attr_nest_end(&(request)->header, nested)

static struct request link_request(uint16_t type, const char *name)
{
	struct request request = {
		.header = { .nlmsg_len = NLMSG_LENGTH(sizeof(request.link)), .nlmsg_type = type },
	};

	put(&request, IFLA_IFNAME, name, strlen(name) + 1);
	return request;
}

bool mfib_veth_is_foreign(const char *name, const char *peer_name)
{
	const struct interface *ifp = if_lookup_by_name_per_ns(zebra_ns_lookup(NS_DEFAULT), name);
	const struct zebra_if *zif = ifp ? ifp->info : NULL;

	return zif && (zif->zif_type != ZEBRA_IF_VETH ||
		       (zif->link && !strmatch(zif->link->name, peer_name)));
}

int mfib_veth_create(const char *name, const char *peer_name)
{
	struct request request = link_request(RTM_NEWLINK, name);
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

int mfib_veth_delete(const char *name)
{
	struct request request = link_request(RTM_DELLINK, name);

	return mfib_netlink_request(&request.header);
}

static int set_option(const char *name, int family, int option, uint32_t value)
{
	struct request request = link_request(RTM_SETLINK, name);
	struct rtattr *families = nest(&request, IFLA_AF_SPEC), *settings = nest(&request, family);

	if (family == AF_INET) {
		struct rtattr *values = nest(&request, IFLA_INET_CONF);

		put32(&request, option, value);
		end_nest(&request, values);
	} else {
		put(&request, option, &(uint8_t){ value }, 1);
	}
	end_nest(&request, settings);
	end_nest(&request, families);
	return mfib_netlink_request(&request.header);
}

int mfib_set_ipv4_option(const char *name, enum mfib_ipv4_option option, uint32_t value)
{
	return set_option(name, AF_INET, option, value);
}

int mfib_veth_bring_up(const char *name, ifindex_t master)
{
	struct request enslave = link_request(RTM_SETLINK, name), up = enslave;

	/* It fails on a kernel without IPv6, which then sends nothing either. */
	set_option(name, AF_INET6, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
	put32(&enslave, IFLA_MASTER, master);
	up.link.ifi_flags = up.link.ifi_change = IFF_UP;
	return mfib_netlink_request(&enslave.header) ?: mfib_netlink_request(&up.header);
}

int mfib_veth_add_address(ifindex_t ifindex, struct in_addr address, uint8_t length)
{
	struct request request = {
		.header = { NLMSG_LENGTH(sizeof(request.address)), RTM_NEWADDR,
			    NLM_F_CREATE | NLM_F_EXCL },
		.address = { .ifa_family = AF_INET,
			     .ifa_prefixlen = length,
			     .ifa_scope = RT_SCOPE_LINK,
			     .ifa_index = ifindex },
	};
	int result;

	put(&request, IFA_LOCAL, &address, sizeof(address));
	put32(&request, IFA_FLAGS, IFA_F_NOPREFIXROUTE);
	result = mfib_netlink_request(&request.header);
	return result == -EEXIST ? 0 : result;
}
