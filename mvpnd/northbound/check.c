// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"
#include "lib/vrf.h"

#include "mvpnd/core/damping.h"
#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/bier.h"
#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/evi.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/region.h"
#include "mvpnd/northbound/tree.h"

#define SSM_RANGES "232.0.0.0/8, ff3x::/32"

struct check {
	const struct lyd_node *node;
	char *reason;
	size_t size;
};

#define refuse(check, ...) mvpn_explain((check)->node, (check)->reason, (check)->size, __VA_ARGS__)

/* As its command does: a sole key is not named. */
static void name_entry(const struct lyd_node *entry, char *text, size_t size)
{
	bool one_key = yang_snode_num_keys(entry->schema) == 1;

	strlcpy(text, entry->schema->name, size);
	for (const struct lyd_node *key = lyd_child(entry); key && lysc_is_key(key->schema);
	     key = key->next)
		snprintf(text + strlen(text), size - strlen(text), " %s%s%s",
			 one_key ? "" : key->schema->name, one_key ? "" : " ", lyd_get_value(key));
}

bool mvpn_explain(const struct lyd_node *node, char *reason, size_t size, const char *format, ...)
{
	va_list args;
	size_t used;

	/* Instances and interfaces are the lists just below the top. */
	while (lyd_parent(lyd_parent(node)))
		node = lyd_parent(node);
	if (node->schema->nodetype == LYS_LIST)
		name_entry(node, reason, size);
	else
		strlcpy(reason, "mvpn", size);
	strlcat(reason, ": ", size);

	used = strlen(reason);
	va_start(args, format);
	vsnprintfrr(reason + used, size - used, format, args);
	va_end(args);
	return false;
}

/* Addresses are checked as prefixes of full length. Each test is for the whole prefix. */

static bool inside(const struct prefix *prefix, const char *range_text)
{
	struct prefix range = mvpn_read_prefix(range_text);

	return range.family == prefix->family && prefix_match(&range, prefix);
}

static bool is_multicast(const struct prefix *prefix)
{
	return inside(prefix, "224.0.0.0/4") || inside(prefix, "ff00::/8");
}

/* RFC 5771 section 4; RFC 4291 section 2.7, scopes 0 to 2 */
static bool is_link_local(const struct prefix *groups)
{
	if (groups->family == AF_INET)
		return inside(groups, "224.0.0.0/24");
	return groups->prefixlen >= 16 && (groups->u.prefix6.s6_addr[1] & 0x0f) <= 2;
}

/* RFC 4607 section 1 */
static bool is_ssm(const struct prefix *groups)
{
	if (groups->family == AF_INET)
		return inside(groups, "232.0.0.0/8");
	return groups->prefixlen >= 32 && inside(groups, "ff30::/12") &&
	       groups->u.prefix6.s6_addr16[1] == 0;
}

static bool check_groups(const struct check *check, const char *text)
{
	struct prefix groups = mvpn_read_prefix(text);

	if (!is_multicast(&groups))
		return refuse(check, "%s is not multicast; groups are in 224.0.0.0/4 and ff00::/8",
			      text);
	if (is_link_local(&groups))
		return refuse(check, "%s is link-local, and such groups never leave their link",
			      text);
	return true;
}

static bool check_unicast(const struct check *check, const char *role, const char *text)
{
	struct prefix prefix = mvpn_read_prefix(text);

	if (is_multicast(&prefix) || inside(&prefix, "0.0.0.0/32") || inside(&prefix, "::/128") ||
	    inside(&prefix, "255.255.255.255/32"))
		return refuse(check, "%s %s is not a unicast address", role, text);
	return true;
}

/* A source or RPA of the groups. */
static bool check_sender(const struct check *check, const char *role, const char *text,
			 const char *groups)
{
	if (strmatch(text, "any"))
		return true;
	if (mvpn_read_prefix(text).family != mvpn_read_prefix(groups).family)
		return refuse(check, "%s %s and %s are not in the same address family", role, text,
			      groups);
	return check_unicast(check, role, text);
}

static bool check_router_address(const struct check *check)
{
	return check_unicast(check, "router-address", lyd_get_value(check->node));
}

static bool check_static_join(const struct check *check)
{
	const char *group = mvpn_child_value(check->node, "group");
	const char *source = mvpn_child_value(check->node, "source");
	struct prefix prefix = mvpn_read_prefix(group);

	if (!check_groups(check, group))
		return false;
	if (is_ssm(&prefix) && strmatch(source, "any"))
		return refuse(check, "%s is a source-specific group; add \"source ADDRESS\"",
			      group);
	return check_sender(check, "source", source, group);
}

static bool check_rd(const struct check *check)
{
	const char *name = check->node->schema->name, *text = lyd_get_value(check->node);
	struct mvpn_rd rd;

	if (!mvpn_rd_parse(text, &rd))
		return refuse(check, "%s %s is not " MVPN_IDENTIFIER_FORMS, name, text);
	if (!memcmp(&rd, &(struct mvpn_rd){}, sizeof(rd)))
		return refuse(check, "%s %s is reserved for the global table; choose another", name,
			      text);
	return true;
}

static bool check_target_list(const struct check *check, const char *direction)
{
	struct mvpn_community target;

	if (mvpn_child_count(check->node, direction) > MVPN_TARGETS_MAX)
		return refuse(check, "more than %d %s route targets; remove some first",
			      MVPN_TARGETS_MAX, direction);
	mvpn_each_child (check->node, direction, entry)
		if (!mvpn_route_target_parse(lyd_get_value(entry), &target))
			return refuse(check, "route-target %s is not " MVPN_IDENTIFIER_FORMS,
				      lyd_get_value(entry));
	return true;
}

static bool check_targets(const struct check *check)
{
	return check_target_list(check, "import") && check_target_list(check, "export");
}

/* RFC 7716 section 2.3 */
static bool check_global_table(const struct check *check)
{
	const struct lyd_node *instance =
		check->node->schema->nodetype == LYS_LIST ? check->node : lyd_parent(check->node);
	const char *vrf = mvpn_child_value(instance, "vrf");
	const char *selection = mvpn_child_value(instance, "upstream-selection");

	if (!mvpn_child(instance, "global-table"))
		return true;
	if (vrf)
		return refuse(check, "global-table cannot go with vrf %s; use an instance for each",
			      vrf);
	if (selection && !strmatch(selection, "installed-route"))
		return refuse(check,
			      "global-table always follows the installed route, and cannot go with "
			      "upstream-selection %s",
			      selection);
	return true;
}

/* A common RD hides who joined, which such a tunnel's root must know. */
static bool check_untracked(const struct check *check, const struct lyd_node *tunnel)
{
	if (tunnel && mvpn_child(lyd_parent(tunnel), "bidir-rd") &&
	    mvpn_tunnel_needs_tracking(mvpn_read_tunnel(tunnel)))
		return refuse(check,
			      "bidir-rd cannot go with %s %s, which needs explicit tracking; "
			      "remove one of them",
			      tunnel->schema->name, mvpn_child_value(tunnel, "type"));
	return true;
}

static bool check_provider_groups(const struct check *check, const char *text)
{
	const char *holder = check->node->schema->name;
	struct mvpn_tunnel_config tunnel = mvpn_read_tunnel(check->node);
	const struct prefix *groups = &tunnel.provider_groups;
	struct prefix first = *groups;

	if (!check_groups(check, text))
		return false;
	if (groups->family != AF_INET)
		return refuse(check, "%s is IPv6, and provider trees run over IPv4 only", text);
	first.prefixlen = prefix_blen(groups) * CHAR_BIT;
	if (is_link_local(&first))
		return refuse(check, "the pool %s has link-local groups in it; choose another",
			      text);
	if (tunnel.type == MVPN_TUNNEL_PIM_SM && is_ssm(groups))
		return refuse(check,
			      "%s is source-specific; use pim-ssm, or groups outside " SSM_RANGES,
			      text);
	if (strmatch(holder, "inclusive-tunnel") && !is_host_route(groups))
		return refuse(check, "an inclusive tunnel has one group, not the pool %s", text);
	if (strmatch(holder, "tunnel") && is_host_route(groups))
		return refuse(check,
			      "its tunnel stands for the segments of all VPNs, so it needs a pool "
			      "of groups, not only %s",
			      text);
	return true;
}

/* For any node that uses the grouping "tunnel". */
static bool check_tunnel(const struct check *check)
{
	const char *groups = mvpn_child_value(check->node, "provider-group");
	enum mvpn_tunnel_type type = mvpn_read_tunnel(check->node).type;

	if (type != MVPN_TUNNEL_NONE && !mvpn_tunnel_ops(type))
		return refuse(check, "this mvpnd has no module for %s tunnels",
			      mvpn_child_value(check->node, "type"));
	return (!groups || check_provider_groups(check, groups)) &&
	       mvpn_check_tunnel(check->node, check->reason, check->size);
}

static bool holds_tunnel(const struct lyd_node *node)
{
	const char *name = node->schema->name;

	return mvpn_child(node, "type") &&
	       (strmatch(name, "tunnel") || strmatch(name, "inclusive-tunnel") ||
		strmatch(name, "selective-tunnel"));
}

static bool check_inclusive_tunnel(const struct check *check)
{
	return check_untracked(check, check->node);
}

static bool check_bidir_rd(const struct check *check)
{
	const struct lyd_node *instance = lyd_parent(check->node);

	if (!check_rd(check))
		return false;
	mvpn_each_child (instance, "selective-tunnel", rule)
		if (!check_untracked(check, rule))
			return false;
	return check_untracked(check, mvpn_child(instance, "inclusive-tunnel"));
}

/* RFC 6625 sections 4.2 and 4.3 */
static bool check_rule_options(const struct check *check, const char *groups)
{
	struct mvpn_selective_rule rule = mvpn_read_rule(check->node);

	if (rule.wildcard == MVPN_WILDCARD_SOURCE && is_ssm(&rule.group))
		return refuse(check,
			      "wildcard source is not for the SSM groups %s; use wildcard group",
			      groups);
	if (rule.wildcard == MVPN_WILDCARD_GROUP && !is_ssm(&rule.group))
		return refuse(check, "wildcard group needs groups inside " SSM_RANGES ", not %s",
			      groups);
	if (rule.threshold && rule.wildcard != MVPN_WILDCARD_NONE)
		return refuse(check,
			      "a threshold measures one flow, and cannot go with a wildcard");
	if (rule.threshold && rule.tunnel.type == MVPN_TUNNEL_NONE)
		return refuse(check,
			      "a threshold moves a flow to a tunnel, and tracking-only has none");
	if (rule.per_flow_tracking && rule.wildcard == MVPN_WILDCARD_NONE)
		return refuse(check,
			      "per-flow-tracking needs a wildcard; without one, each flow is "
			      "tracked already");
	return true;
}

static bool check_rule(const struct check *check)
{
	const char *groups = mvpn_child_value(check->node, "group");
	const char *source = mvpn_child_value(check->node, "source");

	if (mvpn_read_prefix(groups).family != AF_UNSPEC) {
		if (!check_groups(check, groups) || !check_sender(check, "source", source, groups))
			return false;
	} else if (!strmatch(source, "any") || mvpn_child(check->node, "wildcard")) {
		return refuse(check, "selective-tunnel %s takes no source and no wildcard", groups);
	}
	return check_rule_options(check, groups) && check_untracked(check, check->node);
}

static bool check_timers(const struct check *check)
{
	struct mvpn_instance_config config;

	if (mvpn_read_timers(check->node, &config))
		return true;
	return refuse(check,
		      "switchover-delay %u, switch-parents-delay %u and parent-continues %u must "
		      "each be less than the next; set them on one line",
		      config.switchover_delay, config.switch_parents_delay,
		      config.parent_continues);
}

static bool check_any_source(const struct check *check, const char *text, const char *rival_path)
{
	struct prefix groups = mvpn_read_prefix(text);
	char path[XPATH_MAXLEN];

	if (!check_groups(check, text))
		return false;
	if (is_ssm(&groups))
		return refuse(check, "%s is source-specific; choose groups outside " SSM_RANGES,
			      text);
	snprintf(path, sizeof(path), "%s='%s']", rival_path, text);
	if (lyd_find_path(lyd_parent(check->node), path, false, NULL) == LY_SUCCESS)
		return refuse(check, "%s cannot be both bidir and asm-without-rp; remove one first",
			      text);
	return true;
}

static bool check_bidir(const struct check *check)
{
	const char *groups = mvpn_child_value(check->node, "groups");
	const char *length = mvpn_child_value(check->node, "prefix-length");

	if (length && mvpn_read_prefix(groups).family == AF_INET &&
	    strtoul(length, NULL, 10) > IPV4_MAX_BITLEN)
		return refuse(check, "prefix-length %s is too long for an IPv4 RPA; use up to 32",
			      length);
	return check_any_source(check, groups, "asm-without-rp[.") &&
	       check_sender(check, "rpa", mvpn_child_value(check->node, "rpa"), groups);
}

static bool check_asm_without_rp(const struct check *check)
{
	return check_any_source(check, lyd_get_value(check->node), "bidir[groups");
}

static bool check_customer_pim(const struct check *check)
{
	const char *vrf = mvpn_child_value(lyd_parent(check->node), "vrf");

	if (!vrf || strmatch(vrf, VRF_DEFAULT_NAME))
		return refuse(check, "customer-pim needs a VRF of the customer's own; configure "
				     "the instance with \"vrf NAME\"");
	return true;
}

/* RFC 7899 section 7.3 */
static bool check_damping(const struct check *check)
{
	struct mvpn_damping_config config = mvpn_read_damping(check->node);

	if (config.reuse >= config.cutoff)
		return refuse(check, "damping reuse %u must be less than cutoff %u", config.reuse,
			      config.cutoff);
	if (config.cutoff >= MVPN_DAMPING_CEILING * config.increment)
		return refuse(check,
			      "damping would never reach cutoff %u, as the figure of merit stops "
			      "at "
			      "%d increments of %u; lower the one or raise the other",
			      config.cutoff, MVPN_DAMPING_CEILING, config.increment);
	return true;
}

static const struct {
	const char *name;
	bool (*check)(const struct check *check);
} checks[] = {
	{ "router-address", check_router_address },
	{ "static-join", check_static_join },
	{ "instance", check_global_table },
	{ "global-table", check_global_table },
	{ "upstream-selection", check_global_table },
	{ "rd", check_rd },
	{ "route-targets", check_targets },
	{ "inclusive-tunnel", check_inclusive_tunnel },
	{ "selective-tunnel", check_rule },
	{ "selective-timers", check_timers },
	{ "bidir", check_bidir },
	{ "customer-pim", check_customer_pim },
	{ "asm-without-rp", check_asm_without_rp },
	{ "bidir-rd", check_bidir_rd },
	{ "damping", check_damping },
	{ "smet-rd", check_rd },
};

bool mvpn_check_node(const struct lyd_node *node, char *reason, size_t size)
{
	if (strmatch(node->schema->module->name, frr_sr_p2mp_info.name))
		return mvpn_check_sr_node(node, reason, size);
	if (holds_tunnel(node) && !check_tunnel(&(struct check){ node, reason, size }))
		return false;
	if (!mvpn_check_evi(node, reason, size) || !mvpn_check_region(node, reason, size) ||
	    !mvpn_check_bier(node, reason, size))
		return false;
	for (size_t i = 0; i < array_size(checks); i++)
		if (strmatch(node->schema->name, checks[i].name))
			return checks[i].check(&(struct check){ node, reason, size });
	return true;
}

static bool has_rd(const struct lyd_node *instance, const char *name, const struct mvpn_rd *rd)
{
	const char *text = mvpn_child_value(instance, name);
	struct mvpn_rd own;

	return text && mvpn_rd_parse(text, &own) && !memcmp(&own, rd, sizeof(own));
}

static bool check_rd_unused(const struct check *check, const char *name)
{
	const char *text = mvpn_child_value(check->node, name);
	struct mvpn_rd rd;

	if (!text || !mvpn_rd_parse(text, &rd))
		return true;
	mvpn_each_child (lyd_parent(check->node), "instance", other)
		if (other != check->node &&
		    (has_rd(other, "rd", &rd) || has_rd(other, "bidir-rd", &rd)))
			return refuse(check, "%s %s is already used by instance %s", name, text,
				      mvpn_child_value(other, "name"));
	return true;
}

static bool check_leaf_unused(const struct check *check, const char *name)
{
	const char *value = mvpn_child_value(check->node, name);

	if (!value)
		return true;
	mvpn_each_child (lyd_parent(check->node), "instance", other) {
		const char *taken = mvpn_child_value(other, name);

		if (other != check->node && taken && strmatch(taken, value))
			return refuse(check, "%s%s%s is already used by instance %s", name,
				      *value ? " " : "", value, mvpn_child_value(other, "name"));
	}
	return true;
}

bool mvpn_check_unique(const struct lyd_node *instance, char *reason, size_t size)
{
	const struct check check = { instance, reason, size };

	if (!mvpn_check_name_unused(instance, reason, size))
		return false;
	if (strmatch(instance->schema->name, "evi"))
		return mvpn_check_evi_unique(instance, reason, size);
	return check_rd_unused(&check, "rd") && check_rd_unused(&check, "bidir-rd") &&
	       check_leaf_unused(&check, "vrf") && check_leaf_unused(&check, "global-table");
}

bool mvpn_check_provider_groups_unused(const struct lyd_node *tunnel, char *reason, size_t size)
{
	struct prefix ours = mvpn_read_tunnel(tunnel).provider_groups, theirs;
	const struct lyd_node *owner = lyd_parent(tunnel), *other, *child;

	LY_LIST_FOR (lyd_child(lyd_parent(owner)), other) {
		LY_LIST_FOR (lyd_child(other), child) {
			if (other == owner || !holds_tunnel(child) ||
			    !mvpn_child(child, "provider-group"))
				continue;
			theirs = mvpn_read_tunnel(child).provider_groups;
			if (prefix_match(&ours, &theirs) || prefix_match(&theirs, &ours))
				return mvpn_explain(tunnel, reason, size,
						    "provider group %s overlaps %s of %s %s; a "
						    "group names one VPN, so choose another",
						    mvpn_child_value(tunnel, "provider-group"),
						    mvpn_child_value(child, "provider-group"),
						    other->schema->name,
						    mvpn_child_value(other, "name"));
		}
	}
	return true;
}
