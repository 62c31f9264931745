// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Packs records into ZAPI messages. A message is a version octet and then records, each with a
 * kind and a length. It goes out when it is full, or else as soon as the event loop is free, so
 * that a burst costs few messages and a single record waits for nothing.
 */
#ifndef MVPN_ZAPI_BATCH_H
#define MVPN_ZAPI_BATCH_H

#include "lib/frrevent.h"
#include "lib/stream.h"

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/service_sid.h"

/* zebra drops a message of more than 16 KiB, its own headers included. */
#define MVPN_MESSAGE_MAX 16000
#define MVPN_RECORD_MAX	 (MVPN_MESSAGE_MAX - 4)

struct mvpn_batch;

typedef void (*mvpn_send_fn)(void *arg, const uint8_t *message, size_t len);

/* Without an event loop, the owner has to flush. */
struct mvpn_batch *mvpn_batch_new(struct event_loop *loop, mvpn_send_fn send, void *arg);
void mvpn_batch_free(struct mvpn_batch **batch);

/* Write the record's body, of MVPN_RECORD_MAX octets at most, to the stream, and then end it. */
struct stream *mvpn_record_begin(struct mvpn_batch *batch, uint8_t kind);
void mvpn_record_end(struct mvpn_batch *batch);

void mvpn_batch_flush(struct mvpn_batch *batch);
void mvpn_batch_discard(struct mvpn_batch *batch);

/* Returns false if the record is malformed. */
typedef bool (*mvpn_record_fn)(void *arg, uint8_t kind, struct mvpn_cursor *body);

/* Passes on every record. Returns NULL, or what was wrong with the message or one of them. */
const char *mvpn_message_read(const uint8_t *message, size_t len, mvpn_record_fn record, void *arg);

/* Fields that several records have. A string that is read points into the message. */
void mvpn_put_ipaddr(struct stream *s, const struct ipaddr *address);
struct ipaddr mvpn_get_ipaddr(struct mvpn_cursor *cursor);
void mvpn_put_string(struct stream *s, const char *text); /* cut at 254 octets; NULL is "" */
const char *mvpn_get_string(struct mvpn_cursor *cursor);
void mvpn_put_service(struct stream *s, const struct mvpn_service_sid *service);
void mvpn_get_service(struct mvpn_cursor *in, struct mvpn_service_sid *service);

#endif
