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

/* The interfaces that name a segment, whether or not they exist. */
typedef void (*mvpnd_es_port_fn)(void *arg, const char *ifname, const struct mvpn_esi *esi);
/* esi NULL is any segment. */
void mvpnd_es_each_port(const struct mvpn_esi *esi, mvpnd_es_port_fn each, void *arg);

#endif
