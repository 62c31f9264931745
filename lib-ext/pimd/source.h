// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Active sources (RFC 6514 section 14): those that pimd learns as the RP or by MSDP, and those
 * that mvpnd knows from Source Active routes, which pimd treats as it would an MSDP peer's.
 */
#ifndef MVPN_PIMD_SOURCE_H
#define MVPN_PIMD_SOURCE_H

#include "lib-ext/pimd/tree.h"

void mpim_sources_init(void);
/* Touches all that pimd knew before mvpnd attached. */
void mpim_sources_touch(struct mpim_vrf *vrf);

void mpim_source_update(struct mpim_tree *tree, struct pim_instance *pim);
/* Sets *rp, to the RP at which the source registers, if it is active. */
bool mpim_source_active(struct mpim_tree *tree, struct pim_instance *pim, struct ipaddr *rp);

#endif
