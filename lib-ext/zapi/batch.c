// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/memory.h"

#include "lib-ext/zapi/batch.h"

DEFINE_MTYPE_STATIC(LIB, MVPN_BATCH, "MVPN message batch");

/* Raise it with any change to a record: daemons of two releases then refuse each other. */
#define MVPN_ZAPI_VERSION  1
#define RECORD_HEADER_SIZE 3

struct mvpn_batch {
	struct event_loop *loop;
	struct event *flush;
	mvpn_send_fn send;
	void *arg;
	struct stream *message, *record;
	uint8_t kind;
};

struct mvpn_batch *mvpn_batch_new(struct event_loop *loop, mvpn_send_fn send, void *arg)
{
	struct mvpn_batch *batch = XCALLOC(MTYPE_MVPN_BATCH, sizeof(*batch));

	batch->loop = loop;
	batch->send = send;
	batch->arg = arg;
	batch->message = stream_new(MVPN_MESSAGE_MAX);
	batch->record = stream_new(MVPN_RECORD_MAX);
	return batch;
}

void mvpn_batch_free(struct mvpn_batch **batch)
{
	if (!*batch)
		return;
	mvpn_batch_discard(*batch);
	stream_free((*batch)->message);
	stream_free((*batch)->record);
	XFREE(MTYPE_MVPN_BATCH, *batch);
}

void mvpn_batch_discard(struct mvpn_batch *batch)
{
	event_cancel(&batch->flush);
	stream_reset(batch->message);
}

void mvpn_batch_flush(struct mvpn_batch *batch)
{
	size_t len = stream_get_endp(batch->message);

	if (len)
		batch->send(batch->arg, STREAM_DATA(batch->message), len);
	mvpn_batch_discard(batch);
}

static void flush_event(struct event *event)
{
	mvpn_batch_flush(EVENT_ARG(event));
}

struct stream *mvpn_record_begin(struct mvpn_batch *batch, uint8_t kind)
{
	batch->kind = kind;
	stream_reset(batch->record);
	return batch->record;
}

void mvpn_record_end(struct mvpn_batch *batch)
{
	size_t len = stream_get_endp(batch->record);

	if (STREAM_WRITEABLE(batch->message) < RECORD_HEADER_SIZE + len)
		mvpn_batch_flush(batch);
	if (stream_get_endp(batch->message) == 0) {
		stream_putc(batch->message, MVPN_ZAPI_VERSION);
		if (batch->loop)
			event_add_event(batch->loop, flush_event, batch, 0, &batch->flush);
	}
	stream_putc(batch->message, batch->kind);
	stream_putw(batch->message, len);
	stream_put(batch->message, STREAM_DATA(batch->record), len);
}

const char *mvpn_message_read(const uint8_t *message, size_t len, mvpn_record_fn record, void *arg)
{
	struct mvpn_cursor cursor = mvpn_cursor(message, len);
	const char *error = NULL;

	if (mvpn_get8(&cursor) != MVPN_ZAPI_VERSION)
		return "it is of another release; restart zebra, bgpd and mvpnd from one release";
	while (cursor.left) {
		uint8_t kind = mvpn_get8(&cursor);
		struct mvpn_cursor body = mvpn_take(&cursor, mvpn_get16(&cursor));

		if (cursor.failed)
			return "it is cut short";
		if (!record(arg, kind, &body))
			error = "a record is malformed";
	}
	return error;
}

void mvpn_put_ipaddr(struct stream *s, const struct ipaddr *address)
{
	stream_putc(s, mvpn_address_len(address));
	stream_put(s, address->ip.addrbytes, mvpn_address_len(address));
}

struct ipaddr mvpn_get_ipaddr(struct mvpn_cursor *cursor)
{
	return mvpn_get_address(cursor, mvpn_get8(cursor));
}

void mvpn_put_string(struct stream *s, const char *text)
{
	size_t len = text ? strnlen(text, UINT8_MAX - 1) : 0;

	stream_putc(s, len + 1);
	stream_put(s, text, len);
	stream_putc(s, '\0');
}

const char *mvpn_get_string(struct mvpn_cursor *cursor)
{
	struct mvpn_cursor text = mvpn_take(cursor, mvpn_get8(cursor));

	if (text.left == 0 || text.at[text.left - 1] != '\0') {
		cursor->failed = true;
		return "";
	}
	return (const char *)text.at;
}

void mvpn_put_service(struct stream *s, const struct mvpn_service_sid *service)
{
	stream_put(s, &service->sid, sizeof(service->sid));
	stream_putw(s, service->behavior);
	stream_putc(s, service->block_len);
	stream_putc(s, service->node_len);
	stream_putc(s, service->function_len);
	stream_putc(s, service->argument_len);
	stream_putc(s, service->transposition_len);
	stream_putc(s, service->transposition_offset);
}

void mvpn_get_service(struct mvpn_cursor *in, struct mvpn_service_sid *service)
{
	mvpn_get(in, &service->sid, sizeof(service->sid));
	service->behavior = mvpn_get16(in);
	service->block_len = mvpn_get8(in);
	service->node_len = mvpn_get8(in);
	service->function_len = mvpn_get8(in);
	service->argument_len = mvpn_get8(in);
	service->transposition_len = mvpn_get8(in);
	service->transposition_offset = mvpn_get8(in);
}
