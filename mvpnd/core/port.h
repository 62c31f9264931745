// SPDX-License-Identifier: GPL-2.0-or-later
/* Customer ports, and the flows that their hosts want. */
#ifndef MVPND_CORE_PORT_H
#define MVPND_CORE_PORT_H

#include "lib/typesafe.h"

#include "mvpnd/core/role.h"

struct mvpn_instance;
struct mvpn_router;

PREDECL_RBTREE_UNIQ(mvpn_ports);
PREDECL_DLIST(mvpn_instance_ports);

struct mvpn_port {
	struct mvpn_ports_item item;
	struct mvpn_instance_ports_item instance_item;
	struct mvpn_instance *instance;
	ifindex_t ifindex;
	char name[IFNAMSIZ], vrf[MVPN_NAME_SIZE];
	bool usable; /* its instance is active, and it is in that instance's VRF */
	uint32_t memberships;
	struct mvpn_port_role role;
	bool withheld; /* from zebra, which has an earlier process's role, while ours is pending */
	bool offers_rpas; /* the owner's mark: it leads to BIDIR-PIM routers */
};

static inline int mvpn_port_cmp(const struct mvpn_port *a, const struct mvpn_port *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

DECLARE_RBTREE_UNIQ(mvpn_ports, struct mvpn_port, item, mvpn_port_cmp);
DECLARE_DLIST(mvpn_instance_ports, struct mvpn_port, instance_item);

void mvpn_port_up(struct mvpn_router *router, ifindex_t ifindex, const char *name, const char *vrf,
		  const char *instance);
/* The same for a port that starts with another role than forwarding everything. */
void mvpn_port_up_as(struct mvpn_router *router, ifindex_t ifindex, const char *name,
		     const char *vrf, const char *instance, struct mvpn_port_role role);
/* Ends the memberships that it still has. */
void mvpn_port_down(struct mvpn_router *router, ifindex_t ifindex);
void mvpn_port_membership(struct mvpn_router *router, ifindex_t ifindex,
			  const struct ipaddr *source, const struct ipaddr *group, bool wanted);

struct mvpn_port *mvpn_port_find(struct mvpn_router *router, ifindex_t ifindex);
/* The VRF that the instance's ports must be in; "" for any. */
const char *mvpn_ports_vrf(const struct mvpn_instance *instance);

void mvpn_port_send_role(struct mvpn_port *port);
void mvpn_ports_update(struct mvpn_instance *instance);
void mvpn_ports_replay(struct mvpn_instance *instance);

#endif
