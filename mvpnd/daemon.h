// SPDX-License-Identifier: GPL-2.0-or-later
/* What the daemon's own files, and the show commands, share. */
#ifndef MVPND_DAEMON_H
#define MVPND_DAEMON_H

#include "mvpnd/core/router.h"
#include "mvpnd/mvpnd.h"

extern struct mvpn_router *mvpnd_router;

/* The port as it came into service: by the time it leaves, the interface may have a new index. */
struct mvpn_port *mvpnd_port_of(const struct interface *ifp);

/* Call it after telling the router anything. */
void mvpnd_wake(void);

/* Finishes the pending work, so that the state which a show command reads is consistent. */
void mvpnd_settle(void);

#endif
