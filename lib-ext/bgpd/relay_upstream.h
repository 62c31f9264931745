// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The sources that mvpnd tracks. They are kept in a prefix tree, so that a changed route touches
 * only the sources under it. Changes gather until the event loop is free; each source under one
 * is then looked up once, and reported if the answer is new.
 */
#ifndef MVPN_BGPD_RELAY_UPSTREAM_H
#define MVPN_BGPD_RELAY_UPSTREAM_H

#include "lib-ext/bgpd/relay.h"

void relay_upstream_track(const struct mvpn_source *source);
void relay_upstream_untrack(const struct mvpn_source *source);
void relay_upstream_forget(uint16_t instance);
void relay_upstream_forget_all(void);

void relay_upstream_changed(uint16_t instance, const struct prefix *prefix);
void relay_upstream_all_changed(void);

/* Sends now what is owed. */
void relay_upstream_flush(void);

#endif
