// SPDX-License-Identifier: GPL-2.0-or-later
/* Prints the YANG tree as the commands that make it. */
#include <zebra.h>

#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/cli_tunnel.h"
#include "mvpnd/northbound/read.h"

/* Starts a line, indented by the nodes of the CLI that it is in. */
static void indent(struct vty *vty, const struct lyd_node *node)
{
	for (node = lyd_parent(node); node; node = lyd_parent(node))
		if (!lyd_parent(node) || node->schema->nodetype == LYS_LIST)
			vty_out(vty, " ");
}

/* " NAME VALUE" for a child that is there. A source of "any" is not typed. */
static void write_option(struct vty *vty, const struct lyd_node *parent, const char *name)
{
	const char *value = mvpn_child_value(parent, name);

	if (value && !(strmatch(name, "source") && strmatch(value, "any")))
		vty_out(vty, " %s%s%s", name, *value ? " " : "", value);
}

void mvpn_write_router(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "mvpn\n");
}

void mvpn_write_instance(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, " instance %s", mvpn_child_value(node, "name"));
	write_option(vty, node, "vrf");
	vty_out(vty, "\n");
}

void mvpn_write_exit(struct vty *vty, const struct lyd_node *node)
{
	indent(vty, node);
	vty_out(vty, "exit\n");
}

void mvpn_write_leaf(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const char *value = lyd_get_value(node);

	indent(vty, node);
	vty_out(vty, "%s%s%s\n", node->schema->name, *value ? " " : "", value);
}

static bool has_target(const struct lyd_node *lists, const char *direction,
		       const struct lyd_node *target)
{
	mvpn_each_child (lists, direction, entry)
		if (strmatch(lyd_get_value(entry), lyd_get_value(target)))
			return true;
	return false;
}

void mvpn_write_targets(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	mvpn_each_child (node, "import", target)
		vty_out(vty, "  route-target %s %s\n",
			has_target(node, "export", target) ? "both" : "import",
			lyd_get_value(target));
	mvpn_each_child (node, "export", target)
		if (!has_target(node, "import", target))
			vty_out(vty, "  route-target export %s\n", lyd_get_value(target));
}

void mvpn_write_sid(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  srv6-sid %s\n", node->schema->name);
}

void mvpn_write_tunnel(struct vty *vty, const struct lyd_node *node, const char *word_for_none)
{
	const char *type = mvpn_child_value(node, "type");
	const char *operand =
		mvpn_child_value(node, "encapsulation") ?: mvpn_child_value(node, "provider-group");

	vty_out(vty, " %s", strmatch(type, "none") ? word_for_none : type);
	if (operand)
		vty_out(vty, " %s", operand);
	write_option(vty, node, "sub-domain");
	write_option(vty, node, "color");
	write_option(vty, node, "color-only");
	write_option(vty, node, "tree-id");
	write_option(vty, node, "lsp-id");
	write_option(vty, node, "p2mp-id");
	write_option(vty, node, "tunnel-id");
	write_option(vty, node, "profile");
	write_option(vty, node, "shared");
	write_option(vty, node, "dcb-label");
	write_option(vty, node, "dcb-sid");
}

void mvpn_write_inclusive_tunnel(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  inclusive-tunnel");
	mvpn_write_tunnel(vty, node, "none");
	vty_out(vty, "\n");
}

void mvpn_write_rule(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  selective-tunnel %s", mvpn_child_value(node, "group"));
	write_option(vty, node, "source");
	mvpn_write_tunnel(vty, node, "tracking-only");
	write_option(vty, node, "threshold");
	write_option(vty, node, "wildcard");
	write_option(vty, node, "per-flow-tracking");
	vty_out(vty, "\n");
}

void mvpn_write_options(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const struct lyd_node *option;

	vty_out(vty, "  %s", node->schema->name);
	LY_LIST_FOR (lyd_child(node), option)
		if (show_defaults || !lyd_is_default(option))
			write_option(vty, node, option->schema->name);
	vty_out(vty, "\n");
}

void mvpn_write_bidir(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, "  bidir %s rpa %s", mvpn_child_value(node, "groups"),
		mvpn_child_value(node, "rpa"));
	write_option(vty, node, "prefix-length");
	vty_out(vty, "\n");
}

void mvpn_write_port_leaf(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	const char *value = lyd_get_value(node);

	vty_out(vty, " mvpn %s%s%s\n", node->schema->name, *value ? " " : "", value);
}

void mvpn_write_version(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, " mvpn %s version %s\n",
		strmatch(node->schema->name, "igmp-version") ? "igmp" : "mld", lyd_get_value(node));
}

void mvpn_write_static_join(struct vty *vty, const struct lyd_node *node, bool show_defaults)
{
	vty_out(vty, " mvpn static-join %s", mvpn_child_value(node, "group"));
	write_option(vty, node, "source");
	vty_out(vty, "\n");
}
