// SPDX-License-Identifier: GPL-2.0-or-later
/* What is wrong with an instance, in words for the operator: logged once, and in "show mvpn". */
#ifndef MVPND_CORE_WARNING_H
#define MVPND_CORE_WARNING_H

#include "lib/printfrr.h"

struct mvpn_instance;
struct mvpn_task;

typedef void (*mvpn_warning_fn)(void *arg, const char *text);

void mvpn_warnings_each(const struct mvpn_instance *instance, mvpn_warning_fn each, void *arg);
/* Logs them if they differ from the last time. */
void mvpn_warnings_run(struct mvpn_task *task);

/* Logs something that has just happened. */
void mvpn_instance_warn(const struct mvpn_instance *instance, const char *format, ...)
	PRINTFRR(2, 3);

#endif
