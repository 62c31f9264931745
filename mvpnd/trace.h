// SPDX-License-Identifier: GPL-2.0-or-later
/* "debug mvpn bgp" and "debug mvpn fib": a log line for each record, in either direction. */
#ifndef MVPND_TRACE_H
#define MVPND_TRACE_H

#include "lib-ext/zapi/bgp.h"
#include "lib-ext/zapi/fib.h"

void mvpn_trace_bgp(const struct mvpn_bgp_record *record);
void mvpn_trace_fib(const struct mvpn_fib_record *record);

#endif
