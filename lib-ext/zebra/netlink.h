// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the module asks of the kernel over rtnetlink. zebra's own sockets do not serve: it keeps
 * no neighbor states, cannot have one resolved, and ignores the tc filters of others.
 */
#ifndef MVPN_ZEBRA_NETLINK_H
#define MVPN_ZEBRA_NETLINK_H

#include "lib-ext/zebra/module.h"

struct mfib_neighbor_report {
	ifindex_t ifindex;
	struct ipaddr address;
	uint16_t state; /* NUD_NONE if the kernel has no entry */
	bool external;	/* a control plane maintains it */
	bool by_kernel; /* its own doing, not a deletion or the answer to a request */
	bool has_mac;
	struct ethaddr mac;
};

struct mfib_netlink_handlers {
	void (*neighbor)(const struct mfib_neighbor_report *report);
	void (*filter_lost)(ifindex_t ifindex);
	void (*overrun)(void); /* calls to the other two were lost */
};

/* Returns 0 or a negative errno. */
int mfib_netlink_open(const struct mfib_netlink_handlers *handlers);
void mfib_netlink_close(void);

struct mfib_neighbor_report mfib_netlink_get_neighbor(ifindex_t ifindex,
						      const struct ipaddr *address);
/* Acts as a packet to that neighbor would. Never use it on a static entry, which it would end. */
void mfib_netlink_use_neighbor(ifindex_t ifindex, const struct ipaddr *address);

struct nlmsghdr;

/* Sends a request that has no answer. Returns 0 or a negative errno. */
int mfib_netlink_request(struct nlmsghdr *header);
/* The same for one that has answers. The function must not send another. */
int mfib_netlink_transact(struct nlmsghdr *header, void (*handle)(struct nlmsghdr *, void *),
			  void *arg);

void mfib_netlink_set_allmulti(ifindex_t ifindex, bool on);
/* Whether the interface's clsact qdisc has any filter, in either direction. */
bool mfib_netlink_has_filters(ifindex_t ifindex);

#endif
