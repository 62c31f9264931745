// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <linux/neighbour.h>
#include <linux/netlink.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "zebra/zebra_ns.h"
#include "zebra/zebra_dplane.h"
#include "zebra/kernel_netlink.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/kernel.h"
#include "lib-ext/zebra/netlink.h"

#define RECEIVE_SIZE   32768
#define EVENTS_AT_ONCE 256

struct request {
	struct nlmsghdr header;
	union {
		struct ndmsg neighbor;
		struct ifinfomsg link;
		struct tcmsg tc;
	};
	uint8_t attributes[64];
};

typedef void (*message_fn)(struct nlmsghdr *message, void *arg);

static int request_socket = -1, event_socket = -1;
static struct event *event_read;
static const struct mfib_netlink_handlers *handlers;

/* Reads one datagram. Returns 1 if more may follow, 0 after the last, or a negative errno. */
static int receive(int fd, message_fn handle, void *arg)
{
	uint32_t buffer[RECEIVE_SIZE / sizeof(uint32_t)];
	struct nlmsghdr *message = (struct nlmsghdr *)buffer;
	ssize_t left = recv(fd, buffer, sizeof(buffer), MSG_DONTWAIT);

	if (left < 0)
		return -errno;
	for (; NLMSG_OK(message, left); message = NLMSG_NEXT(message, left)) {
		if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
			return *(const int *)NLMSG_DATA(message);
		if (handle)
			handle(message, arg);
	}
	return 1;
}

/* rtnetlink answers within the system call, so nothing here waits. */
static int transact(struct nlmsghdr *header, message_fn handle, void *arg)
{
	int result = 1;

	header->nlmsg_flags |= NLM_F_REQUEST | NLM_F_ACK;
	frr_with_privs (&zserv_privs) {
		if (send(request_socket, header, header->nlmsg_len, 0) < 0)
			result = -errno;
	}
	while (result > 0)
		result = receive(request_socket, handle, arg);
	return result;
}

int mfib_netlink_transact(struct nlmsghdr *header, message_fn handle, void *arg)
{
	return transact(header, handle, arg);
}

int mfib_netlink_request(struct nlmsghdr *header)
{
	return transact(header, NULL, NULL);
}

static void parse_neighbor(struct nlmsghdr *message, void *arg)
{
	struct mfib_neighbor_report *report = arg;
	struct ndmsg *neighbor = NLMSG_DATA(message);
	struct rtattr *attributes[NDA_MAX + 1];
	struct mvpn_cursor address;

	netlink_parse_rtattr(attributes, NDA_MAX,
			     (struct rtattr *)((char *)neighbor + NLMSG_ALIGN(sizeof(*neighbor))),
			     (int)NLMSG_PAYLOAD(message, sizeof(*neighbor)));
	if (!attributes[NDA_DST] || (neighbor->ndm_flags & NTF_PROXY) ||
	    (neighbor->ndm_family != AF_INET && neighbor->ndm_family != AF_INET6))
		return;

	address = mvpn_cursor(RTA_DATA(attributes[NDA_DST]), RTA_PAYLOAD(attributes[NDA_DST]));
	report->ifindex = neighbor->ndm_ifindex;
	report->address = mvpn_get_address(&address, address.left);
	if (message->nlmsg_type == RTM_DELNEIGH)
		return;
	report->state = neighbor->ndm_state;
	report->by_kernel = message->nlmsg_pid == 0;
	report->external = neighbor->ndm_flags & NTF_EXT_LEARNED;
	report->has_mac = attributes[NDA_LLADDR] && RTA_PAYLOAD(attributes[NDA_LLADDR]) == ETH_ALEN;
	if (report->has_mac)
		memcpy(&report->mac, RTA_DATA(attributes[NDA_LLADDR]), ETH_ALEN);
}

static struct request neighbor_request(uint16_t type, ifindex_t ifindex,
				       const struct ipaddr *address)
{
	struct request request = {
		.header = { .nlmsg_len = NLMSG_LENGTH(sizeof(struct ndmsg)), .nlmsg_type = type },
		.neighbor = { .ndm_family = ipaddr_family(address), .ndm_ifindex = ifindex },
	};

	nl_attr_put(&request.header, sizeof(request), NDA_DST, address->ip.addrbytes,
		    mvpn_address_len(address));
	return request;
}

struct mfib_neighbor_report mfib_netlink_get_neighbor(ifindex_t ifindex,
						      const struct ipaddr *address)
{
	struct request request = neighbor_request(RTM_GETNEIGH, ifindex, address);
	struct mfib_neighbor_report report = { .ifindex = ifindex, .address = *address };

	transact(&request.header, parse_neighbor, &report);
	return report;
}

void mfib_netlink_use_neighbor(ifindex_t ifindex, const struct ipaddr *address)
{
	struct request request = neighbor_request(RTM_NEWNEIGH, ifindex, address);
	int result;

	request.header.nlmsg_flags = NLM_F_CREATE;
	request.neighbor.ndm_flags = NTF_USE;
	result = transact(&request.header, NULL, NULL);
	if (result)
		mfib_trace("cannot resolve neighbor %pIA: %s", address, safe_strerror(-result));
}

void mfib_netlink_set_allmulti(ifindex_t ifindex, bool on)
{
	struct request request = {
		.header = { .nlmsg_len = NLMSG_LENGTH(sizeof(struct ifinfomsg)),
			    .nlmsg_type = RTM_SETLINK },
		.link = { .ifi_index = ifindex,
			  .ifi_flags = on ? IFF_ALLMULTI : 0,
			  .ifi_change = IFF_ALLMULTI },
	};
	int result = transact(&request.header, NULL, NULL);

	if (result && result != -ENODEV)
		zlog_warn("MVPN: cannot change the allmulti flag of ifindex %d: %s", ifindex,
			  safe_strerror(-result));
}

static void note_filter(struct nlmsghdr *message, void *arg)
{
	*(bool *)arg = true;
}

bool mfib_netlink_has_filters(ifindex_t ifindex)
{
	static const uint32_t directions[] = { TC_H_MIN_INGRESS, TC_H_MIN_EGRESS };
	bool found = false;

	for (size_t i = 0; i < array_size(directions); i++) {
		struct request request = {
			.header = { .nlmsg_len = NLMSG_LENGTH(sizeof(struct tcmsg)),
				    .nlmsg_type = RTM_GETTFILTER,
				    .nlmsg_flags = NLM_F_DUMP },
			.tc = { .tcm_ifindex = ifindex,
				.tcm_parent = TC_H_MAKE(TC_H_CLSACT, directions[i]) },
		};

		if (transact(&request.header, note_filter, &found))
			return true;
	}
	return found;
}

static void dispatch(struct nlmsghdr *message, void *arg)
{
	const struct tcmsg *tc = NLMSG_DATA(message);
	struct mfib_neighbor_report report = {};

	switch (message->nlmsg_type) {
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		parse_neighbor(message, &report);
		if (report.ifindex)
			handlers->neighbor(&report);
		break;
	case RTM_DELQDISC:
		if (tc->tcm_parent == TC_H_CLSACT)
			handlers->filter_lost(tc->tcm_ifindex);
		break;
	case RTM_DELTFILTER:
		if (TC_H_MAJ(tc->tcm_info) >> 16 == MFIB_FILTER_PRIORITY)
			handlers->filter_lost(tc->tcm_ifindex);
		break;
	default:
		break;
	}
}

static void read_events(struct event *event)
{
	int result = 1;

	event_add_read(zrouter.master, read_events, NULL, event_socket, &event_read);
	for (int i = 0; i < EVENTS_AT_ONCE && result > 0; i++)
		result = receive(event_socket, dispatch, NULL);
	if (result != -ENOBUFS)
		return;
	/* What is still queued is older than what the handler is about to read. */
	while (receive(event_socket, NULL, NULL) > 0)
		;
	handlers->overrun();
}

int mfib_netlink_open(const struct mfib_netlink_handlers *new_handlers)
{
	struct sockaddr_nl groups = { .nl_family = AF_NETLINK,
				      .nl_groups = RTMGRP_NEIGH | RTMGRP_TC };
	int result = 0;

	if (event_socket >= 0)
		return 0;
	frr_with_privs (&zserv_privs) {
		request_socket = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
		event_socket = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
		if (request_socket < 0 || event_socket < 0 ||
		    bind(event_socket, (struct sockaddr *)&groups, sizeof(groups)))
			result = -errno;
	}
	if (result) {
		mfib_netlink_close();
		return result;
	}
	handlers = new_handlers;
	event_add_read(zrouter.master, read_events, NULL, event_socket, &event_read);
	return 0;
}

void mfib_netlink_close(void)
{
	event_cancel(&event_read);
	if (request_socket >= 0)
		close(request_socket);
	if (event_socket >= 0)
		close(event_socket);
	request_socket = event_socket = -1;
}
