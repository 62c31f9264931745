// SPDX-License-Identifier: GPL-2.0-or-later
/* The part of tables.h that serves PIM provider trees. A change to it raises MFIB_LAYOUT too. */
#ifndef MVPN_ZEBRA_PIM_TABLES_H
#define MVPN_ZEBRA_PIM_TABLES_H

#include "lib-ext/zebra/tables.h"

/* With the IPv4 header. */
#define MFIB_GRE_SIZE	24
#define MFIB_VXLAN_SIZE 36

#define MFIB_DONT_FRAGMENT 0x4000
#define MFIB_VXLAN_PORT	   4789
#define MFIB_VXLAN_HAS_VNI 0x08000000

/* In a struct mfib_header, it takes the place of the labels. */
struct mfib_pim_header {
	__u8 version_and_len, class;
	__be16 len, id, fragment;
	__u8 ttl, protocol;
	__u16 checksum;
	__be32 source, group;
	union {
		struct {
			__be16 flags, protocol;
		} gre;
		struct {
			__be16 entropy, port, len, checksum;
			__be32 flags, vni;
		} vxlan;
	};
} __attribute__((may_alias));

#endif
