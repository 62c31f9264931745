// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/number.h"
#include "mvpnd/core/address.h"
#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/evi.h"
#include "mvpnd/northbound/read.h"

static bool check_vni(const struct lyd_node *evi, char *reason, size_t size)
{
	static const char *const not_ours[] = { "vlan", "ethernet-tag", "inclusive-tunnel",
						"srv6-sid" };

	for (size_t i = 0; i < array_size(not_ours); i++) {
		const struct lyd_node *node = mvpn_child(evi, not_ours[i]);

		if (node && !yang_dnode_is_default_recursive(node))
			return mvpn_explain(evi, reason, size,
					    "%s cannot go with a VNI, whose tunnel FRR's EVPN "
					    "runs; "
					    "it is for \"evi NAME bridge BRIDGE\"",
					    not_ours[i]);
	}
	mvpn_each_child (evi, "selective-tunnel", rule)
		if (mvpn_read_tunnel(rule).type != MVPN_TUNNEL_PIM_SSM)
			return mvpn_explain(evi, reason, size,
					    "selective-tunnel cannot go with a VNI unless it is "
					    "pim-ssm; its ingress replication is selective "
					    "already");
	return true;
}

/* A common RD hides who joined, which such a tunnel's root must know. */
static bool check_untracked(const struct lyd_node *tunnel, char *reason, size_t size)
{
	if (mvpn_child(lyd_parent(tunnel), "smet-rd") &&
	    mvpn_tunnel_needs_tracking(mvpn_read_tunnel(tunnel)))
		return mvpn_explain(tunnel, reason, size,
				    "smet-rd cannot go with %s %s, which needs explicit tracking; "
				    "remove one of them",
				    tunnel->schema->name, mvpn_child_value(tunnel, "type"));
	return true;
}

static bool check_tunnel(const struct lyd_node *tunnel, char *reason, size_t size)
{
	if (mvpn_child(tunnel, "provider-group") && mvpn_child(lyd_parent(tunnel), "bridge"))
		return mvpn_explain(tunnel, reason, size,
				    "%s cannot carry the frames of a bridge; choose another tunnel",
				    mvpn_child_value(tunnel, "type"));
	return check_untracked(tunnel, reason, size);
}

/* RFC 9572 section 3 */
static bool check_spmsi_rd(const struct lyd_node *evi, char *reason, size_t size)
{
	const char *text = mvpn_child_value(evi, "rd");
	struct mvpn_rd rd;

	if (text && mvpn_child(evi, "selective-tunnel") && mvpn_rd_parse(text, &rd) &&
	    rd.val[1] != MVPN_NUMBER_IPV4)
		return mvpn_explain(evi, reason, size,
				    "rd %s cannot go with selective-tunnel, whose routes need a "
				    "Type 1 RD; use A.B.C.D:NN, or no rd",
				    text);
	return true;
}

static bool check_tunnels(const struct lyd_node *evi, char *reason, size_t size)
{
	const struct lyd_node *inclusive = mvpn_child(evi, "inclusive-tunnel");

	if (mvpn_read_inclusive_tunnel(evi).type == MVPN_TUNNEL_NONE)
		return mvpn_explain(evi, reason, size,
				    "broadcasts need an inclusive tunnel; choose one");
	mvpn_each_child (evi, "selective-tunnel", rule) {
		if (strmatch(mvpn_child_value(rule, "group"), "all-bidir"))
			return mvpn_explain(evi, reason, size,
					    "EVPN has no wildcard for bidirectional groups; use "
					    "\"selective-tunnel all\" or a prefix");
		if (!check_tunnel(rule, reason, size))
			return false;
	}
	return !inclusive || check_tunnel(inclusive, reason, size);
}

/* RFC 3810 section 5.1.14: hosts ignore a query from any other IPv6 address. */
static bool check_queriers(const struct lyd_node *proxy, char *reason, size_t size)
{
	struct ipaddr igmp = mvpn_read_address(mvpn_child_value(proxy, "igmp-querier"));
	struct ipaddr mld = mvpn_read_address(mvpn_child_value(proxy, "mld-querier"));

	if (!IS_IPADDR_NONE(&igmp) && !mvpn_is_unicast(&igmp))
		return mvpn_explain(proxy, reason, size,
				    "igmp-querier %pIA is not a unicast address", &igmp);
	if (!IS_IPADDR_NONE(&mld) && !IN6_IS_ADDR_LINKLOCAL(&mld.ipaddr_v6))
		return mvpn_explain(proxy, reason, size,
				    "mld-querier %pIA is not link-local; choose one in fe80::/10",
				    &mld);
	return true;
}

bool mvpn_check_evi(const struct lyd_node *node, char *reason, size_t size)
{
	while (node && !strmatch(node->schema->name, "evi"))
		node = lyd_parent(node);
	if (!node)
		return true;
	if (!mvpn_child(node, "vni") && !mvpn_child(node, "bridge"))
		return mvpn_explain(node, reason, size,
				    "a new EVI needs \"bridge BRIDGE\" or \"vni NUMBER\"");
	if (mvpn_child(node, "vni") && !check_vni(node, reason, size))
		return false;
	return check_tunnels(node, reason, size) && check_spmsi_rd(node, reason, size) &&
	       check_queriers(mvpn_child(node, "proxy"), reason, size);
}

static bool both_have(const struct lyd_node *a, const struct lyd_node *b, const char *leaf)
{
	const char *one = mvpn_child_value(a, leaf), *other = mvpn_child_value(b, leaf);

	return one && other && strmatch(one, other);
}

/* A later line may still give an EVI its VLAN, so zebra is left to refuse a whole bridge twice. */
bool mvpn_check_evi_unique(const struct lyd_node *evi, char *reason, size_t size)
{
	mvpn_each_child (lyd_parent(evi), "evi", other) {
		const char *name = mvpn_child_value(other, "name");

		if (other == evi)
			continue;
		if (both_have(evi, other, "vni"))
			return mvpn_explain(evi, reason, size, "vni %s is already used by evi %s",
					    mvpn_child_value(evi, "vni"), name);
		if (both_have(evi, other, "vlan") && both_have(evi, other, "bridge"))
			return mvpn_explain(evi, reason, size,
					    "vlan %s of bridge %s is already used by evi %s",
					    mvpn_child_value(evi, "vlan"),
					    mvpn_child_value(evi, "bridge"), name);
	}
	return true;
}

bool mvpn_check_name_unused(const struct lyd_node *entry, char *reason, size_t size)
{
	const char *kind = strmatch(entry->schema->name, "evi") ? "instance" : "evi";

	mvpn_each_child (lyd_parent(entry), kind, other)
		if (both_have(entry, other, "name"))
			return mvpn_explain(entry, reason, size,
					    "an %s has that name already; choose another", kind);
	return true;
}

void mvpn_write_evi(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const char *kind = mvpn_child(node, "vni") ? "vni" : "bridge";

	vty_out(vty, " evi %s %s %s\n", mvpn_child_value(node, "name"), kind,
		mvpn_child_value(node, kind));
}

void mvpn_write_proxy(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  proxy %s %s\n", node->schema->name, lyd_get_value(node));
}
