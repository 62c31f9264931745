// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/policy.h"

const struct mvpn_bidir_range *mvpn_policy_bidir(const struct mvpn_instance_config *config,
						 const struct ipaddr *group)
{
	const struct mvpn_bidir_range *best = NULL;

	/* A range such as 224.0.0.0/4 leaves the SSM groups what they are. */
	if (config->bidir_count == 0 || mvpn_is_ssm(group))
		return NULL;
	for (size_t i = 0; i < config->bidir_count; i++) {
		const struct mvpn_bidir_range *range = &config->bidir[i];

		if (mvpn_prefix_covers(&range->groups, group) &&
		    (!best || range->groups.prefixlen > best->groups.prefixlen))
			best = range;
	}
	return best;
}

void mvpn_policy_matches(const struct mvpn_instance_config *config,
			 const struct mvpn_selector *flow,
			 struct mvpn_selector matches[MVPN_MATCHES])
{
	mvpn_selector_matches(flow, matches);
	if (config->customer_pim && matches[1].all_bidir &&
	    !mvpn_policy_bidir(config, &flow->group))
		matches[1] = matches[2];
}

static bool rule_covers(const struct mvpn_selective_rule *rule, const struct mvpn_selector *flows)
{
	bool any_source = rule->source.family == AF_UNSPEC;
	const struct ipaddr *named = IS_IPADDR_NONE(&flows->group) ? &flows->source : &flows->group;

	if (rule->group.family != ipaddr_family(named))
		return false;
	if (IS_IPADDR_NONE(&flows->group) ? rule->wildcard != MVPN_WILDCARD_GROUP
					  : !mvpn_prefix_covers(&rule->group, &flows->group))
		return false;
	return any_source || mvpn_prefix_covers(&rule->source, &flows->source);
}

static int specificity(const struct mvpn_selective_rule *rule)
{
	return rule->group.prefixlen << 8 | rule->source.prefixlen;
}

const struct mvpn_selective_rule *mvpn_policy_rule(const struct mvpn_instance_config *config,
						   const struct mvpn_selector *flows)
{
	const struct mvpn_selective_rule *best = NULL;

	if (IS_IPADDR_NONE(&flows->source) && IS_IPADDR_NONE(&flows->group))
		return NULL;
	for (size_t i = 0; i < config->rule_count; i++) {
		const struct mvpn_selective_rule *rule = &config->rules[i];

		if (rule_covers(rule, flows) && (!best || specificity(rule) > specificity(best)))
			best = rule;
	}
	return best;
}

const struct mvpn_selective_rule *mvpn_policy_standing(const struct mvpn_instance_config *config,
						       enum mvpn_wildcard wildcard)
{
	for (size_t i = 0; i < config->rule_count; i++)
		if (config->rules[i].wildcard == wildcard)
			return &config->rules[i];
	return NULL;
}

/* RFC 6625 sections 4.2 and 4.3 allow each wildcard for one kind of group only. */
struct mvpn_selector mvpn_policy_selector(const struct mvpn_selective_rule *rule,
					  const struct mvpn_selector *flow)
{
	struct mvpn_selector selector = *flow;
	bool ssm = mvpn_is_ssm(&flow->group);

	if (rule->wildcard == MVPN_WILDCARD_SOURCE && !ssm)
		selector.source = MVPN_ANY;
	if (rule->wildcard == MVPN_WILDCARD_GROUP && ssm && !IS_IPADDR_NONE(&flow->source))
		selector.group = MVPN_ANY;
	return selector;
}

static bool has_tunnel(const struct mvpn_selective_rule *rule)
{
	return rule && rule->tunnel.type != MVPN_TUNNEL_NONE;
}

struct mvpn_tunnel_config mvpn_policy_tunnel(const struct mvpn_instance_config *config,
					     const struct mvpn_selector *flows, bool has_locator)
{
	const struct mvpn_selective_rule *rule = mvpn_policy_rule(config, flows);
	bool bidir = flows->all_bidir ||
		     (!IS_IPADDR_NONE(&flows->group) && mvpn_policy_bidir(config, &flows->group));

	if (!has_tunnel(rule) && bidir)
		rule = mvpn_policy_standing(config, MVPN_WILDCARD_ALL_BIDIR);
	if (!has_tunnel(rule))
		rule = mvpn_policy_standing(config, MVPN_WILDCARD_ALL);
	if (has_tunnel(rule))
		return rule->tunnel;
	if (config->inclusive.type != MVPN_TUNNEL_NONE)
		return config->inclusive;
	for (size_t i = 0; i < config->rule_count; i++)
		if (has_tunnel(&config->rules[i]))
			return config->rules[i].tunnel;
	return (struct mvpn_tunnel_config){ MVPN_TUNNEL_INGRESS_REPLICATION,
					    has_locator ? MVPN_ENCAP_SRV6 : MVPN_ENCAP_MPLS };
}

/* RFC 7716 section 2.3: PEs cannot agree on a single forwarder in the global table. */
enum mvpn_upstream_selection mvpn_policy_selection(const struct mvpn_instance_config *config)
{
	return config->global ? MVPN_SELECT_INSTALLED_ROUTE : config->selection;
}
