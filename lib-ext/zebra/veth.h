// SPDX-License-Identifier: GPL-2.0-or-later
/* The veth pairs that join our forwarding to the kernel's multicast routing, and their settings. */
#ifndef MVPN_ZEBRA_VETH_H
#define MVPN_ZEBRA_VETH_H

#include "lib-ext/zebra/module.h"

/* From linux/ip.h, which clashes with the headers of the C library. */
enum mfib_ipv4_option { MFIB_IPV4_RP_FILTER = 8, MFIB_IPV4_ACCEPT_LOCAL = 23 };

/* Whether the name belongs to something other than a veth device with that peer. */
bool mfib_veth_is_foreign(const char *name, const char *peer_name);

/* These return 0 or a negative errno. A new pair is down. */
int mfib_veth_create(const char *name, const char *peer_name);
int mfib_veth_delete(const char *name);
/* It gets no IPv6 address. A master of 0 is the default VRF. */
int mfib_veth_bring_up(const char *name, ifindex_t master);
/* Of link scope, and without a route. */
int mfib_veth_add_address(ifindex_t ifindex, struct in_addr address, uint8_t length);
/* For any interface. */
int mfib_set_ipv4_option(const char *name, enum mfib_ipv4_option option, uint32_t value);

#endif
