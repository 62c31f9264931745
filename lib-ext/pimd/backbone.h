// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The interface that stands for the backbone. It has no address, so pimd opens no socket on it.
 * It is the RPF interface of every source and RP to which no other PIM interface leads: those
 * behind other PEs, and those on mvpnd's own ports.
 */
#ifndef MVPN_PIMD_BACKBONE_H
#define MVPN_PIMD_BACKBONE_H

#include "lib-ext/pimd/module.h"

void mpim_backbone_init(void);

/* Takes the backbone interface into service if it is up, and tells mvpnd of the other ports. */
void mpim_interfaces_update(struct mpim_vrf *vrf);
void mpim_backbone_release(struct mpim_vrf *vrf);

#endif
