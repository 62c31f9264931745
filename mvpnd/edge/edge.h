// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The customer edge: IGMP and MLD as the router on each customer port, static joins, and the
 * elections and BIDIR-PIM of lan.h.
 *
 * A port is configured by name and is in service while an interface of that name is up. The edge
 * reports ports and memberships through mvpnd.h, and knows nothing of instances but their names.
 */
#ifndef MVPND_EDGE_EDGE_H
#define MVPND_EDGE_EDGE_H

#include "mvpnd/mvpnd.h"

#define MVPN_MEMBERSHIP_LIMIT 250000

struct mvpn_static_join {
	struct ipaddr source; /* IPADDR_NONE: any */
	struct ipaddr group;
};

/* The array belongs to the caller; the edge copies it. */
struct mvpn_port_config {
	char instance[MVPN_NAME_SIZE];
	uint8_t igmp_version, mld_version;
	uint8_t robustness;
	uint16_t query_interval;       /* seconds */
	uint16_t query_response_time;  /* tenths of a second */
	uint16_t last_member_interval; /* tenths of a second */
	uint32_t membership_limit;     /* for each family; 0: MVPN_MEMBERSHIP_LIMIT */
	const struct mvpn_static_join *joins;
	size_t join_count;

	bool bidir_pim, sole_forwarder;
	uint8_t forwarder_priority;
	uint16_t hello_interval; /* seconds; 0 for the default */
};

/* Hooks into libfrr's interface events, and installs the edge's show commands. */
void mvpn_edge_init(void);
void mvpn_edge_finish(void);

/* May be called again with the same values, which changes nothing. */
void mvpn_edge_port_configure(const char *ifname, const struct mvpn_port_config *config);
void mvpn_edge_port_remove(const char *ifname);
/* The addresses or the instance of that interface, if it is a port, may have changed. */
void mvpn_edge_port_changed(const char *ifname);
/* See mvpnd_port_role(). */
void mvpn_edge_fence_passed(uint32_t fence);
/* pimd has taken ports, or given some up. */
void mvpn_edge_reconsider(void);

/*
 * An earlier mvpnd forwarded this flow to the port, which is in service. The membership counts as
 * reported until the hosts have had time to answer the start-up queries.
 */
void mvpn_edge_inherit(struct interface *ifp, const struct ipaddr *source,
		       const struct ipaddr *group);

/* The longest query interval of any port, in seconds; 0 without ports. */
unsigned int mvpn_edge_query_interval(void);

#endif
