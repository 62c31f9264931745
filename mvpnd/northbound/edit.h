// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How a command changes the configuration.
 *
 * FRR commits the lines of a file in batches, and one invalid line discards its whole batch. So
 * each command edits one node of the candidate, checks it at once, and puts the old node back if
 * it is refused. A batch then holds only good lines.
 */
#ifndef MVPND_NORTHBOUND_EDIT_H
#define MVPND_NORTHBOUND_EDIT_H

#include "lib/command.h"
#include "lib/northbound.h"

struct mvpn_edit {
	struct vty *vty;
	char xpath[XPATH_MAXLEN];
	struct lyd_node *before; /* a copy of the node; NULL if there was none */
	char reason[512];	 /* not empty once the edit has failed */
};

/* The path is relative to the vty's node. Every edit that begins must end. */
void mvpn_edit_begin(struct mvpn_edit *edit, struct vty *vty, const char *format, ...)
	PRINTFRR(3, 4);
/* These paths are relative to the edited node, which is ".". A NULL value is for none. */
void mvpn_edit_set(struct mvpn_edit *edit, const char *path, const char *value);
void mvpn_edit_remove(struct mvpn_edit *edit, const char *path);
void mvpn_edit_refuse(struct mvpn_edit *edit, const char *format, ...) PRINTFRR(2, 3);
/* The edited node as it is now, or NULL. */
struct lyd_node *mvpn_edit_node(const struct mvpn_edit *edit);
/* Commits or undoes the edit, and returns the command's result. */
int mvpn_edit_end(struct mvpn_edit *edit);

/* A whole edit that sets one node, or removes it if "no" is not NULL. */
int mvpn_edit_one(struct vty *vty, const char *no, const char *value, const char *format, ...)
	PRINTFRR(4, 5);

/* Enters a section of "mvpn" after an edit with that result, which it returns. */
int mvpn_cli_enter(struct vty *vty, int result, enum node_type node, const char *format, ...)
	PRINTFRR(4, 5);

/* Whether more lines of a file may follow. */
bool mvpn_reading_file(const struct vty *vty);

#endif
