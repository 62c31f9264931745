// SPDX-License-Identifier: GPL-2.0-or-later
/* The ZAPI session, which carries the records for zebra's module and those for bgpd's. */
#ifndef MVPND_ZCLIENT_H
#define MVPND_ZCLIENT_H

#include "lib/zclient.h"

#include "mvpnd/daemon.h"

extern struct zclient *mvpn_zclient;

void mvpn_zclient_init(void);
/* Delivers what is queued, and then says no more. */
void mvpn_zclient_stop(void);
void mvpn_zclient_finish(void);

/* Whether that module is there and has answered. */
bool mvpn_zclient_has_fib(void);
bool mvpn_zclient_has_bgp(void);

void mvpn_zclient_to_bgp(const struct mvpn_bgp_record *record);
void mvpn_zclient_to_fib(const struct mvpn_fib_record *record);

/* A mvpn_send_fn whose argument is a zclient. */
void mvpn_zclient_send_fib(void *zclient, const uint8_t *message, size_t len);

/*
 * Reads from a session without the event loop, until a FIB record says SYNCED with that token.
 * The other FIB records go to the handler. False if zebra stays silent.
 */
bool mvpn_zclient_await(struct zclient *zclient, uint32_t token, mvpn_fib_fn handle, void *arg);

#endif
