// SPDX-License-Identifier: GPL-2.0-or-later
/* What the bridges of EVPN instances (edge/bridge.h) tell the core. */
#ifndef MVPND_EVI_H
#define MVPND_EVI_H

#include "mvpnd/mvpnd.h"

/* What a port's hosts want, as in core/smet.h. */
void mvpnd_evi_membership(const char *evi, ifindex_t port, const struct ipaddr *source,
			  const struct ipaddr *group, uint8_t flags);
/* What does not work, or NULL; and whether the proxy hears all ports nonetheless. */
void mvpnd_evi_problem(const char *evi, const char *problem, bool listening);

bool mvpnd_evi_is_multihomed(const char *evi, ifindex_t port);
/* A host on such a port has left. The others have so many milliseconds to object. */
void mvpnd_evi_leave(const char *evi, ifindex_t port, const struct ipaddr *source,
		     const struct ipaddr *group, uint8_t flags, uint32_t time);

#endif
