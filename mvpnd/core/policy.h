// SPDX-License-Identifier: GPL-2.0-or-later
/* Which part of an instance's configuration applies to a flow or a tunnel. */
#ifndef MVPND_CORE_POLICY_H
#define MVPND_CORE_POLICY_H

#include "mvpnd/core/address.h"
#include "mvpnd/core/config.h"

/* NULL unless the group is bidirectional. */
const struct mvpn_bidir_range *mvpn_policy_bidir(const struct mvpn_instance_config *config,
						 const struct ipaddr *group);

/* As mvpn_selector_matches(), for a flow that may also be the shared tree of a PIM-SM group. */
void mvpn_policy_matches(const struct mvpn_instance_config *config,
			 const struct mvpn_selector *flow,
			 struct mvpn_selector matches[MVPN_MATCHES]);

/* The most specific rule with prefixes that cover these flows, or NULL. */
const struct mvpn_selective_rule *mvpn_policy_rule(const struct mvpn_instance_config *config,
						   const struct mvpn_selector *flows);
/* The rule for MVPN_WILDCARD_ALL or MVPN_WILDCARD_ALL_BIDIR, or NULL. */
const struct mvpn_selective_rule *mvpn_policy_standing(const struct mvpn_instance_config *config,
						       enum mvpn_wildcard wildcard);
/* The flows of the tunnel to which the rule binds this flow. */
struct mvpn_selector mvpn_policy_selector(const struct mvpn_selective_rule *rule,
					  const struct mvpn_selector *flow);

/*
 * The tunnel that this PE would use for these flows, whatever their rate. With ingress
 * replication it is the leaf that chooses between MPLS and SRv6, so it asks this too.
 */
struct mvpn_tunnel_config mvpn_policy_tunnel(const struct mvpn_instance_config *config,
					     const struct mvpn_selector *flows, bool has_locator);

enum mvpn_upstream_selection mvpn_policy_selection(const struct mvpn_instance_config *config);

#endif
