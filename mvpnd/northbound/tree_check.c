// SPDX-License-Identifier: GPL-2.0-or-later
/* What a replication segment, an SRv6 policy and the tunnel on a tree must satisfy. */
#include <zebra.h>

#include "mvpnd/core/address.h"
#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/tree.h"

struct check {
	const struct lyd_node *node;
	char *reason;
	size_t size;
};

#define refuse(check, ...) mvpn_explain((check)->node, (check)->reason, (check)->size, __VA_ARGS__)

static bool is_label(const char *sid)
{
	return !strchr(sid, ':');
}

/* The text may be NULL. */
static bool check_address(const struct check *check, const char *role, const char *text)
{
	struct ipaddr address = mvpn_read_address(text);

	return !text || mvpn_is_unicast(&address) ||
	       refuse(check, "%s %s is not a unicast address", role, text);
}

static bool is_link_local(const char *text)
{
	struct ipaddr address = mvpn_read_address(text);

	return IS_IPADDR_V6(&address) && IN6_IS_ADDR_LINKLOCAL(&address.ipaddr_v6);
}

/* *first is the first SID that was checked, which all others must be like. */
static bool check_sid(const struct check *check, const struct lyd_node *holder, const char **first)
{
	const char *sid = mvpn_child_value(holder, "sid");

	if (!sid)
		return true;
	*first = *first ?: sid;
	if (is_label(sid) != is_label(*first))
		return refuse(check, "%s and %s are a label and an SRv6 SID; use only one kind",
			      is_label(sid) ? sid : *first, is_label(sid) ? *first : sid);
	if (is_link_local(sid))
		return refuse(check, "sid %s is link-local; take one from a locator", sid);
	return is_label(sid) || check_address(check, "sid", sid);
}

static bool check_path(const struct check *check, const struct lyd_node *holder, const char **first)
{
	mvpn_each_child (holder, "segment", segment)
		if (!check_sid(check, segment, first))
			return false;
	return true;
}

static bool check_branch(const struct check *check, const struct lyd_node *branch,
			 const char **first)
{
	const char *via = mvpn_child_value(branch, "via");

	if (is_link_local(via) && !mvpn_child(branch, "interface"))
		return refuse(check, "via %s is link-local; add \"interface NAME\"", via);
	if (!via && mvpn_child(branch, "interface"))
		return refuse(check, "the interface of a branch needs \"via ADDRESS\"");
	return check_address(check, "branch", mvpn_child_value(branch, "node")) &&
	       (is_link_local(via) || check_address(check, "via", via)) &&
	       check_sid(check, branch, first) && check_path(check, branch, first);
}

static bool check_tree_id(const struct check *check, const struct lyd_node *entry, mvpn_tree_id *id)
{
	const char *text = mvpn_child_value(entry, "tree-id");

	return mvpn_tree_id_parse(text, id) ||
	       refuse(check, "tree-id %s is not " MVPN_TREE_ID_FORMS, text);
}

static bool check_segment(const struct check *check, const struct lyd_node *segment)
{
	const char *first = NULL;
	mvpn_tree_id id;

	if (!check_tree_id(check, segment, &id) ||
	    !check_address(check, "root", mvpn_child_value(segment, "root")) ||
	    !check_sid(check, segment, &first))
		return false;
	mvpn_each_child (segment, "branch", branch)
		if (!check_branch(check, branch, &first))
			return false;
	if (mvpn_tree_id_lsp_type(id) && first && !is_label(first))
		return refuse(check, "%s is an SRv6 SID, and an LSP has only labels", first);
	return true;
}

/* Only zebra knows the owners outside mvpnd, and names them in the segment's state. */
static bool check_sid_unused(const struct check *check)
{
	const struct lyd_node *segment = lyd_parent(check->node);
	const char *sid = lyd_get_value(check->node);

	mvpn_each_child (lyd_parent(segment), "replication-segment", other)
		if (other != segment && strmatch(mvpn_child_value(other, "sid") ?: "", sid))
			return refuse(check,
				      "sid %s is already used by replication-segment root %s "
				      "tree-id %s instance-id %s",
				      sid, mvpn_child_value(other, "root"),
				      mvpn_child_value(other, "tree-id"),
				      mvpn_child_value(other, "instance-id"));
	return true;
}

static bool check_policy(const struct check *check)
{
	const char *endpoint = mvpn_child_value(check->node, "endpoint"), *first = NULL;

	if (!check_path(check, check->node, &first))
		return false;
	if (first && is_label(first))
		return refuse(check, "%s is a label; SR-MPLS policies are configured in pathd",
			      first);
	return strmatch(endpoint, "0.0.0.0") || strmatch(endpoint, "::") ||
	       check_address(check, "endpoint", endpoint);
}

bool mvpn_check_sr_node(const struct lyd_node *node, char *reason, size_t size)
{
	const struct check check = { node, reason, size };
	const char *name = node->schema->name;
	mvpn_tree_id id;

	if (strmatch(name, "active-instance"))
		return check_tree_id(&check, node, &id);
	if (strmatch(name, "srv6-policy"))
		return check_policy(&check);
	if (strmatch(name, "replication-segment"))
		return check_segment(&check, node);
	if (strmatch(name, "branch"))
		return check_segment(&check, lyd_parent(node));
	if (strmatch(name, "sid"))
		return check_segment(&check, lyd_parent(node)) && check_sid_unused(&check);
	return true;
}

bool mvpn_check_tunnel(const struct lyd_node *tunnel, char *reason, size_t size)
{
	const struct check check = { tunnel, reason, size };
	struct mvpn_tunnel_config config = mvpn_read_tunnel(tunnel);
	const char *sid = mvpn_child_value(tunnel, "dcb-sid");

	if (config.shared && !config.tree_id)
		return refuse(&check, "shared needs %s, which the other VPNs use too",
			      config.type == MVPN_TUNNEL_MLDP_P2MP ? "an lsp-id"
			      : config.type == MVPN_TUNNEL_RSVP_TE ? "a p2mp-id"
								   : "a tree-id");
	if (config.dcb_label && config.encap != MVPN_ENCAP_MPLS)
		return refuse(&check, "dcb-label is for mpls; over srv6 use dcb-sid");
	if (sid && config.encap != MVPN_ENCAP_SRV6)
		return refuse(&check, "dcb-sid is for srv6; over mpls use dcb-label");
	return check_address(&check, "dcb-sid", sid);
}

static bool has_common(const struct lyd_node *vpn, const struct lyd_node *leaf)
{
	const struct lyd_node *child;

	LY_LIST_FOR (lyd_child(vpn), child)
		if (strmatch(mvpn_child_value(child, leaf->schema->name) ?: "",
			     lyd_get_value(leaf)))
			return true;
	return false;
}

/* A leaf has one entry for the value, on whichever tree it comes. */
bool mvpn_check_common_unused(const struct lyd_node *tunnel, char *reason, size_t size)
{
	const struct lyd_node *leaf =
		mvpn_child(tunnel, "dcb-label") ?: mvpn_child(tunnel, "dcb-sid");
	const struct lyd_node *vpn = lyd_parent(tunnel), *other;

	if (!leaf)
		return true;
	LY_LIST_FOR (lyd_child(lyd_parent(vpn)), other)
		if (other != vpn && has_common(other, leaf))
			return mvpn_explain(tunnel, reason, size,
					    "%s %s is already used by %s %s; give each VPN its own",
					    leaf->schema->name, lyd_get_value(leaf),
					    other->schema->name, mvpn_child_value(other, "name"));
	return true;
}
