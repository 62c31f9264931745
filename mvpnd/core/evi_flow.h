// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A flow of an EVI. The bridge delivers to the hosts, and takes whatever any tunnel brings, so a
 * flow only says which PEs get the frames that the bridge sends toward the core.
 *
 * Three flows always exist. (*,*) floods broadcast, unknown unicast and link-local groups.
 * (*,0.0.0.0) and (*,::) take the groups for which no PE has asked by name.
 */
#ifndef MVPND_CORE_EVI_FLOW_H
#define MVPND_CORE_EVI_FLOW_H

#include "mvpnd/core/flow.h"
#include "mvpnd/core/tunnel_type.h"

static inline struct mvpn_selector mvpn_evi_selector(const struct ipaddr *source,
						     const struct ipaddr *group)
{
	return (struct mvpn_selector){ AFI_L2VPN, false, mvpn_address(source),
				       mvpn_address(group) };
}

/* The flow for the other groups of a family. */
static inline struct mvpn_selector mvpn_evi_other_groups(afi_t afi)
{
	struct ipaddr zero = { .ipa_type = afi == AFI_IP ? IPADDR_V4 : IPADDR_V6 };

	return mvpn_evi_selector(&MVPN_ANY, &zero);
}

/* (*,*), or a group beyond the link with any source or a unicast one. */
bool mvpn_evi_can_join(const struct mvpn_selector *flows);

/* Decides the flow's role, and deals with its routes and tunnels. Fills in the entry. */
void mvpn_evi_flow_update(struct mvpn_flow *flow, struct mvpn_flow_entry *entry);
/* The IMET route of a PE that gets the flow but is out of the tunnel's reach, or NULL. */
const struct mvpn_rib_path *mvpn_evi_left_out(struct mvpn_flow *flow,
					      const struct mvpn_selective *tunnel);
/* Makes the three, and queues all flows. */
void mvpn_evi_flows_update(struct mvpn_instance *instance);

/* A SMET, S-PMSI A-D or Leaf A-D route has come, changed or gone. */
void mvpn_evi_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri);

/* The rest is evi_tunnel.c: selective tunnels (RFC 9572 section 4, RFC 7117 section 8). */

/* Queues our tunnels that could carry these flows, or some of them. */
void mvpn_evi_tunnels_touch(struct mvpn_instance *instance, const struct mvpn_selector *flows);

/* Calls each with the IMET route of the PEs whose SMET routes make them leaves of our tunnel. */
typedef bool (*mvpn_stand_in_fn)(struct mvpn_selective *tunnel, const struct mvpn_rib_path *imet);
/* True if any of the calls returns true. */
bool mvpn_evi_stand_ins(struct mvpn_selective *tunnel, mvpn_stand_in_fn each);

/* Returns whether the hosts want the flow, and then answers the matching S-PMSI A-D routes. */
bool mvpn_evi_answer(struct mvpn_flow *flow);

#endif
