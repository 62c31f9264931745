// SPDX-License-Identifier: GPL-2.0-or-later
/* The ZAPI side. The session that said HELLO last owns the FIB; any session may query it. */
#ifndef MVPN_ZEBRA_SESSION_H
#define MVPN_ZEBRA_SESSION_H

#include "lib-ext/zebra/module.h"

void mfib_session_init(void);
void mfib_session_finish(void);
bool mfib_session_up(void);

/* To the owner, if there is one. */
void mfib_notify(const struct mvpn_fib_record *record);
/* Tells the owner and the log that something could not be installed. */
void mfib_fail(uint16_t instance, const char *format, ...) PRINTFRR(2, 3);

#endif
