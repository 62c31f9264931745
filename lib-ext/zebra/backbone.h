// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The veth pair through which pimd's forwarding, which is the kernel's, meets ours. Its name
 * follows from the instance's number, so a restart needs no record of it.
 */
#ifndef MVPN_ZEBRA_BACKBONE_H
#define MVPN_ZEBRA_BACKBONE_H

#include "lib-ext/zebra/instance.h"

/* The instance is to have a pair in that VRF, or none for "". */
void mfib_backbone_set(struct mfib_instance *instance, const char *vrf);
void mfib_backbone_mark_stale(struct mfib_instance *instance);
void mfib_backbone_sweep(const struct mfib_instance *instance);

/* An interface or VRF has changed: a pair may be missing, or out of place. */
void mfib_backbones_changed(void);
void mfib_backbones_finish(bool retain);

#endif
