// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * PIM-SM groups, in the two modes of RFC 6514.
 *
 * With shared trees (section 13), a group's flow is like that of a source, with the RP in the
 * source's place. A PE that sends a source on its own tree says so in a Source Active route. The
 * PEs on the shared tree then follow that route, and the RP's PE stops sending the source.
 *
 * With source trees only (section 14), the route says that the source exists. The group has no
 * FIB entry, and its receivers join each such source.
 *
 * A source's FIB entry hides the group's, so it always has the group's ports as well.
 */
#ifndef MVPND_CORE_SPARSE_H
#define MVPND_CORE_SPARSE_H

#include "mvpnd/core/flow.h"
#include "mvpnd/core/port.h"

/* Whether that is a PIM-SM group of the instance. */
bool mvpn_sparse_group(const struct mvpn_instance *instance, const struct ipaddr *group);

/* These make up a run of such a flow. The first fills in the entry's ports. */
enum mvpn_flow_role mvpn_sparse_role(struct mvpn_flow *flow, struct mvpn_flow_entry *entry);
/* Whether a local source goes to other PEs although none has joined it. */
bool mvpn_sparse_sends(const struct mvpn_flow *flow);
/* For any flow, once its entry is installed: the Source Active route, and pimd's part. */
void mvpn_sparse_finish(struct mvpn_flow *flow, bool sending);

/* What a Source Active route says. It may name no RP. */
struct ipaddr mvpn_sparse_originator(const struct mvpn_instance *instance,
				     const struct mvpn_rib_path *route);
struct ipaddr mvpn_sparse_route_rp(const struct mvpn_rib_path *route);
/* The Source Active route of another PE that we would follow, or NULL. Sets *pe. */
const struct mvpn_rib_path *mvpn_sparse_active_route(const struct mvpn_instance *instance,
						     const struct mvpn_selector *flow,
						     struct ipaddr *pe);
/* A Shared Tree Join for the group that is addressed to us, or NULL. rp may be NULL, for any. */
const struct mvpn_rib_path *mvpn_sparse_join(const struct mvpn_flow *flow, const struct ipaddr *rp);

void mvpn_sparse_route_changed(struct mvpn_instance *instance, const struct mvpn_nlri *nlri);
/* Makes a flow for each Source Active route. */
void mvpn_sparse_touch_sources(struct mvpn_instance *instance);
/* Whether the port has joined the group for any source, in an instance with shared trees. */
bool mvpn_sparse_on_shared_tree(const struct mvpn_port *port, const struct ipaddr *group);

#endif
