// SPDX-License-Identifier: GPL-2.0-or-later
/* Joins the Ethernet segments of core/es.h to the interfaces and to the proxy. */
#ifndef MVPND_ES_H
#define MVPND_ES_H

#include "mvpnd/core/es.h"

void mvpnd_es_init(void);
void mvpnd_es_finish(void);

/* NULL removes the options, or takes the interface off its segment. */
void mvpnd_es_configure(const struct mvpn_esi *esi, const struct mvpn_es_config *config);
void mvpnd_es_port_configure(const char *ifname, const struct mvpn_esi *esi);

/* The interfaces that name the segment, whether or not they exist. */
void mvpnd_es_each_port(const struct mvpn_esi *esi, void (*each)(void *arg, const char *ifname),
			void *arg);

#endif
