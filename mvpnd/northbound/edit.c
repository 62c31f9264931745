// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/northbound_cli.h"
#include "lib/printfrr.h"

#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/tree.h"

bool mvpn_reading_file(const struct vty *vty)
{
	return vty->type == VTY_FILE || vty->pending_allowed;
}

static struct lyd_node *find(const struct vty *vty, const char *xpath)
{
	struct lyd_node *node;

	if (!*xpath ||
	    lyd_find_path(vty->candidate_config->dnode, xpath, false, &node) != LY_SUCCESS)
		return NULL;
	return node;
}

struct lyd_node *mvpn_edit_node(const struct mvpn_edit *edit)
{
	return find(edit->vty, edit->xpath);
}

void mvpn_edit_refuse(struct mvpn_edit *edit, const char *format, ...)
{
	const struct vty *vty = edit->vty;
	char message[sizeof(edit->reason)];
	va_list args;

	if (edit->reason[0])
		return;
	va_start(args, format);
	vsnprintfrr(message, sizeof(message), format, args);
	va_end(args);
	mvpn_explain(find(vty, VTY_CURR_XPATH), edit->reason, sizeof(edit->reason), "%s", message);
}

static void PRINTFRR(3, 0)
	begin(struct mvpn_edit *edit, struct vty *vty, const char *format, va_list args)
{
	const struct lyd_node *node;
	size_t used;

	*edit = (struct mvpn_edit){ .vty = vty };
	if (!vty->xpath_index || !find(vty, VTY_CURR_XPATH)) {
		strlcpy(edit->reason, "this line's section was refused, or has been deleted",
			sizeof(edit->reason));
		return;
	}
	strlcpy(edit->xpath, VTY_CURR_XPATH, sizeof(edit->xpath));
	used = strlcat(edit->xpath, "/", sizeof(edit->xpath));
	vsnprintfrr(edit->xpath + used, sizeof(edit->xpath) - used, format, args);

	node = mvpn_edit_node(edit);
	if (node)
		lyd_dup_single(node, NULL, LYD_DUP_RECURSIVE | LYD_DUP_WITH_PARENTS, &edit->before);
}

void mvpn_edit_begin(struct mvpn_edit *edit, struct vty *vty, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	begin(edit, vty, format, args);
	va_end(args);
}

static void change(struct mvpn_edit *edit, enum nb_operation operation, const char *path,
		   const char *value)
{
	struct nb_cfg_change one = { .operation = operation, .value = value };
	char error[BUFSIZ];
	bool failed;

	if (edit->reason[0])
		return;
	strlcpy(one.xpath, path, sizeof(one.xpath));
	nb_candidate_edit_config_changes(edit->vty->candidate_config, &one, 1, edit->xpath, false,
					 error, sizeof(error), &failed);
	if (failed)
		mvpn_edit_refuse(edit, "the model does not allow this value:\n%s", error);
}

void mvpn_edit_set(struct mvpn_edit *edit, const char *path, const char *value)
{
	change(edit, NB_OP_CREATE, path, value);
}

void mvpn_edit_remove(struct mvpn_edit *edit, const char *path)
{
	change(edit, NB_OP_DESTROY, path, NULL);
}

static bool is_acceptable(struct mvpn_edit *edit)
{
	const struct lyd_node *node;

	if (edit->reason[0])
		return false;
	node = mvpn_edit_node(edit);
	if (!node)
		return true;
	if (!mvpn_check_node(node, edit->reason, sizeof(edit->reason)) ||
	    !mvpn_check_common_unused(node, edit->reason, sizeof(edit->reason)))
		return false;

	/* What no two instances may share is in the leaves of an instance. */
	if (node->schema->nodetype == LYS_LEAF)
		node = lyd_parent(node);
	return (!strmatch(node->schema->name, "instance") &&
		!strmatch(node->schema->name, "evi")) ||
	       mvpn_check_unique(node, edit->reason, sizeof(edit->reason));
}

static void undo(struct mvpn_edit *edit)
{
	struct lyd_node *root = edit->before;

	lyd_free_tree(mvpn_edit_node(edit));
	while (lyd_parent(root))
		root = lyd_parent(root);
	if (root)
		lyd_merge_tree(&edit->vty->candidate_config->dnode, root, 0);
}

int mvpn_edit_end(struct mvpn_edit *edit)
{
	struct vty *vty = edit->vty;
	bool acceptable = is_acceptable(edit);

	if (!acceptable)
		undo(edit);
	lyd_free_all(edit->before);

	if (!acceptable) {
		vty_out(vty, "%% %s\n", edit->reason);
		/* At boot nobody sees the vty. */
		if (mvpn_reading_file(vty))
			zlog_warn("configuration line refused: %s", edit->reason);
		return CMD_WARNING_CONFIG_FAILED;
	}

	/* libfrr would commit each line of our own file, at a cost that grows with the file. */
	if (vty->type == VTY_FILE)
		vty->pending_allowed = true;
	return nb_cli_apply_changes(vty, NULL);
}

int mvpn_edit_one(struct vty *vty, const char *no, const char *value, const char *format, ...)
{
	struct mvpn_edit edit;
	va_list args;

	va_start(args, format);
	begin(&edit, vty, format, args);
	va_end(args);
	if (no)
		mvpn_edit_remove(&edit, ".");
	else
		mvpn_edit_set(&edit, ".", value);
	return mvpn_edit_end(&edit);
}

/*
 * A file goes on with the section's lines and its "exit", whatever we answer. They must not act on
 * the node above, so a refused section is entered too, with an empty path.
 */
int mvpn_cli_enter(struct vty *vty, int result, enum node_type node, const char *format, ...)
{
	char path[XPATH_MAXLEN / 2], xpath[XPATH_MAXLEN] = "";
	va_list args;

	va_start(args, format);
	vsnprintfrr(path, sizeof(path), format, args);
	va_end(args);
	if (result == CMD_SUCCESS)
		snprintf(xpath, sizeof(xpath), MVPN_XPATH "/%s", path);
	else if (!mvpn_reading_file(vty))
		return result;
	VTY_PUSH_XPATH(node, xpath);
	return result;
}
