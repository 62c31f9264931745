// SPDX-License-Identifier: GPL-2.0-or-later
/* The codes of mvpnd's log messages, for "show error". */
#ifndef MVPND_ERRORS_H
#define MVPND_ERRORS_H

#include "lib/ferr.h"

/* Clear of the ranges that lib/ferr.h assigns. */
enum mvpn_log_refs {
	EC_MVPN_INSTANCE = 0x4d000001,
	EC_MVPN_MESSAGE,
};

void mvpn_errors_init(void);

#endif
