// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The names of the veth pair that stands for the backbone in a VRF. pimd has one end, such as
 * mvpn1 for instance number 1. The other, mvpn1p, is a customer port of the instance.
 */
#ifndef MVPN_ZAPI_BACKBONE_H
#define MVPN_ZAPI_BACKBONE_H

#include "lib/if.h"

#define MVPN_BACKBONE_PREFIX "mvpn"

static inline const char *mvpn_backbone_name(uint16_t instance, bool port, char name[IFNAMSIZ])
{
	snprintf(name, IFNAMSIZ, MVPN_BACKBONE_PREFIX "%u%s", instance, port ? "p" : "");
	return name;
}

#endif
