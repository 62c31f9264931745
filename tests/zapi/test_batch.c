// SPDX-License-Identifier: GPL-2.0-or-later
/* How records are packed into messages, and read back from whole or damaged ones. */
#include <zebra.h>

#include <setjmp.h>
#include <cmocka.h>

#include "lib-ext/zapi/batch.h"

struct tally {
	unsigned int messages, records;
	uint8_t last[MVPN_MESSAGE_MAX];
	size_t last_len;
};

/* Record N has the kind N modulo 256, and its body starts with N. */
static void put_numbered(struct mvpn_batch *batch, uint32_t number, size_t size)
{
	struct stream *s = mvpn_record_begin(batch, number);

	stream_putl(s, number);
	stream_put(s, NULL, size - sizeof(number));
	mvpn_record_end(batch);
}

static bool check_numbered(void *arg, uint8_t kind, struct mvpn_cursor *body)
{
	struct tally *tally = arg;

	assert_int_equal(kind, tally->records % 256);
	assert_int_equal(mvpn_get32(body), tally->records++);
	return true;
}

static void receive(void *arg, const uint8_t *message, size_t len)
{
	struct tally *tally = arg;

	assert_in_range(len, 1, MVPN_MESSAGE_MAX);
	assert_null(mvpn_message_read(message, len, check_numbered, tally));
	tally->messages++;
	tally->last_len = len;
	memcpy(tally->last, message, len);
}

static void a_burst_keeps_its_order_and_fills_messages(void **state)
{
	struct tally tally = {};
	struct mvpn_batch *batch = mvpn_batch_new(NULL, receive, &tally);

	for (uint32_t i = 0; i < 100000; i++)
		put_numbered(batch, i, 97);
	mvpn_batch_flush(batch);
	assert_int_equal(tally.records, 100000);
	assert_int_equal(tally.messages, 629); /* 159 records of 100 octets in each */
	mvpn_batch_free(&batch);
}

static void the_largest_record_has_a_message_to_itself(void **state)
{
	struct tally tally = {};
	struct mvpn_batch *batch = mvpn_batch_new(NULL, receive, &tally);

	put_numbered(batch, 0, 4);
	put_numbered(batch, 1, MVPN_RECORD_MAX);
	put_numbered(batch, 2, 4);
	mvpn_batch_flush(batch);
	assert_int_equal(tally.records, 3);
	assert_int_equal(tally.messages, 3);
	mvpn_batch_free(&batch);
}

static void nothing_is_sent_of_an_empty_or_discarded_batch(void **state)
{
	struct tally tally = {};
	struct mvpn_batch *batch = mvpn_batch_new(NULL, receive, &tally);

	mvpn_batch_flush(batch);
	put_numbered(batch, 7, 4);
	mvpn_batch_discard(batch);
	mvpn_batch_flush(batch);
	put_numbered(batch, 7, 4);
	mvpn_batch_free(&batch);
	assert_null(batch);
	assert_int_equal(tally.messages, 0);
}

static void the_event_loop_sends_what_is_left(void **state)
{
	struct event_loop *loop = event_master_create(NULL);
	struct tally tally = {};
	struct mvpn_batch *batch = mvpn_batch_new(loop, receive, &tally);
	struct event event;

	put_numbered(batch, 0, 4);
	put_numbered(batch, 1, 4);
	assert_int_equal(tally.messages, 0);
	assert_non_null(event_fetch(loop, &event));
	event_call(&event);
	assert_int_equal(tally.messages, 1);
	assert_int_equal(tally.records, 2);
	mvpn_batch_free(&batch);
	event_master_free(loop);
}

static bool refuse_odd_kinds(void *arg, uint8_t kind, struct mvpn_cursor *body)
{
	++*(unsigned int *)arg;
	return kind % 2 == 0;
}

static void damage_is_reported(void **state)
{
	struct tally tally = {};
	struct mvpn_batch *batch = mvpn_batch_new(NULL, receive, &tally);
	unsigned int seen = 0;
	const char *error;

	for (uint32_t i = 0; i < 3; i++)
		put_numbered(batch, i, 4);
	mvpn_batch_flush(batch);
	mvpn_batch_free(&batch);

	error = mvpn_message_read(tally.last, tally.last_len, refuse_odd_kinds, &seen);
	assert_string_equal(error, "a record is malformed");
	assert_int_equal(seen, 3);

	seen = 0;
	error = mvpn_message_read(tally.last, tally.last_len - 1, refuse_odd_kinds, &seen);
	assert_string_equal(error, "it is cut short");
	assert_int_equal(seen, 2);

	seen = 0;
	tally.last[0]++;
	error = mvpn_message_read(tally.last, tally.last_len, refuse_odd_kinds, &seen);
	assert_non_null(strstr(error, "another release"));
	assert_int_equal(seen, 0);
}

static void strings_are_cut_and_terminated(void **state)
{
	struct stream *s = stream_new(1024);
	char text[400] = "";
	struct mvpn_cursor in;

	memset(text, 'x', sizeof(text) - 1);
	mvpn_put_string(s, NULL);
	mvpn_put_string(s, "red");
	mvpn_put_string(s, text);
	in = mvpn_cursor(STREAM_DATA(s), stream_get_endp(s));
	assert_string_equal(mvpn_get_string(&in), "");
	assert_string_equal(mvpn_get_string(&in), "red");
	assert_int_equal(strlen(mvpn_get_string(&in)), 254);
	assert_true(mvpn_cursor_done(&in));
	stream_free(s);

	in = mvpn_cursor("\x03red", 4);
	assert_string_equal(mvpn_get_string(&in), "");
	assert_true(in.failed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_burst_keeps_its_order_and_fills_messages),
		cmocka_unit_test(the_largest_record_has_a_message_to_itself),
		cmocka_unit_test(nothing_is_sent_of_an_empty_or_discarded_batch),
		cmocka_unit_test(the_event_loop_sends_what_is_left),
		cmocka_unit_test(damage_is_reported),
		cmocka_unit_test(strings_are_cut_and_terminated),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
