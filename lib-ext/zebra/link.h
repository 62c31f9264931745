// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The interfaces that carry our filter. mvpnd names the customer ports. While there is an
 * instance, every other routed Ethernet interface of the default VRF faces the core.
 */
#ifndef MVPN_ZEBRA_LINK_H
#define MVPN_ZEBRA_LINK_H

#include "lib/typesafe.h"

#include "lib-ext/zebra/kernel.h"

PREDECL_RBTREE_UNIQ(mfib_links);

struct mfib_link {
	struct mfib_links_item item;
	ifindex_t ifindex;
	bool is_port;
	uint16_t instance;	 /* 0 for a port that forwards nothing */
	uint64_t standby, until; /* as in struct mvpn_fib_port */
	bool stale;
	bool trunk;    /* a customer port is stacked on it */
	bool filtered; /* may have a filter of ours */
	bool attached; /* is known to have the present program */
	struct mfib_link_entry entry;
	char *error;
};

int mfib_link_cmp(const struct mfib_link *a, const struct mfib_link *b);
DECLARE_RBTREE_UNIQ(mfib_links, struct mfib_link, item, mfib_link_cmp);

extern struct mfib_links_head mfib_links;

/* In zebra's own network namespace. */
struct interface *mfib_interface(ifindex_t ifindex);

void mfib_port_set(const struct mvpn_fib_port *port);
void mfib_port_set_role(const struct mvpn_fib_port *port);
void mfib_port_delete(const struct mvpn_fib_port *port);
void mfib_ports_mark_stale(void);
void mfib_ports_sweep(void);
void mfib_ports_delete(uint16_t instance);

/* Interfaces or instances have changed. The update follows soon, or when it is asked for. */
void mfib_links_changed(void);
void mfib_links_update(void);
/* Our filter may be gone from the interface, or from any if the index is 0. */
void mfib_link_doubt(ifindex_t ifindex);

/* Notes the filters that an earlier zebra left. Returns the id of their program, or 0. */
uint32_t mfib_links_find_filters(void);
void mfib_links_adopt(void);
void mfib_links_finish(bool retain);

#endif
