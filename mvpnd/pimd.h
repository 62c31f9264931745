// SPDX-License-Identifier: GPL-2.0-or-later
/* Carries the records between the core and the modules in pimd and pim6d. */
#ifndef MVPND_PIMD_H
#define MVPND_PIMD_H

#include "mvpnd/daemon.h"

void mvpnd_pimd_init(void);
void mvpnd_pimd_flush(void);
void mvpnd_pimd_finish(void);

/* For struct mvpn_ops */
void mvpnd_to_pim(void *owner, const struct mvpn_pim_record *record);
ifindex_t mvpnd_find_interface(void *owner, const char *vrf, const char *name);

/* Whether pimd or pim6d serves that interface for an instance. */
bool mvpnd_pimd_serves(const struct interface *ifp);

/* Returns NULL, or what was wrong with the message. */
const char *mvpnd_pimd_read(const uint8_t *message, size_t len);
/* A ZAPI session of pimd's or pim6d's has ended. */
void mvpnd_pimd_session_closed(uint32_t session);

#endif
