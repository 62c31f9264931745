// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Questions to zebra's FIB that a show command needs answered before it can go on. They use a
 * ZAPI session of their own.
 */
#ifndef MVPND_QUERY_H
#define MVPND_QUERY_H

#include "mvpnd/daemon.h"

struct mvpn_fib_query;

/* The handler gets the answers in the order of the questions, during any of the calls below. */
struct mvpn_fib_query *mvpn_fib_query_begin(mvpn_fib_fn handle, void *arg);
void mvpn_fib_ask_flow(struct mvpn_fib_query *query, const struct mvpn_flow *flow);
void mvpn_fib_ask_list(struct mvpn_fib_query *query, const struct mvpn_instance *instance,
		       uint32_t list);
void mvpn_fib_ask_segment(struct mvpn_fib_query *query, const struct mvpn_segment_key *key);
void mvpn_fib_ask_drops(struct mvpn_fib_query *query, const struct mvpn_instance *instance);
/* Waits for the answers. False if zebra has not given them all. */
bool mvpn_fib_query_end(struct mvpn_fib_query *query);

/* The next query opens a new session. */
void mvpn_fib_query_close(void);

#endif
