// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/es_sync.h"
#include "mvpnd/core/smet.h"
#include "mvpnd/daemon.h"
#include "mvpnd/evi.h"

void mvpnd_evi_membership(const char *evi, ifindex_t port, const struct ipaddr *source,
			  const struct ipaddr *group, uint8_t flags)
{
	mvpn_smet_report(mvpnd_router, evi, port, source, group, flags);
	mvpnd_wake();
}

void mvpnd_evi_problem(const char *evi, const char *problem, bool listening)
{
	mvpn_evi_problem(mvpnd_router, evi, problem, listening);
	mvpnd_wake();
}

bool mvpnd_evi_is_multihomed(const char *evi, ifindex_t port)
{
	return mvpn_sync_covers(mvpnd_router, evi, port);
}

void mvpnd_evi_leave(const char *evi, ifindex_t port, const struct ipaddr *source,
		     const struct ipaddr *group, uint8_t flags, uint32_t time)
{
	mvpn_sync_leave(mvpnd_router, evi, port, source, group, flags, time);
	mvpnd_wake();
}
