// SPDX-License-Identifier: GPL-2.0-or-later
/* The records between mvpnd and the modules of pimd and pim6d. */
#include <zebra.h>

#include <setjmp.h>
#include <cmocka.h>

#include "lib-ext/zapi/pim.h"

static uint8_t message[MVPN_MESSAGE_MAX];
static size_t message_len;
static unsigned int handled;

static void keep(void *arg, const uint8_t *octets, size_t len)
{
	memcpy(message, octets, len);
	message_len = len;
}

static void encode(const struct mvpn_pim_record *record)
{
	struct mvpn_batch *batch = mvpn_batch_new(NULL, keep, NULL);

	mvpn_pim_put(batch, record);
	mvpn_batch_flush(batch);
	mvpn_batch_free(&batch);
	handled = 0;
}

static void count(void *arg, const struct mvpn_pim_record *record)
{
	handled++;
}

static struct mvpn_pim_record state_of(const char *source, const char *group, const char *rp)
{
	struct mvpn_pim_record record = { MVPN_PIM_STATE, AFI_IP, "red" };

	str2ipaddr(source, &record.flow.source);
	str2ipaddr(group, &record.flow.group);
	str2ipaddr(rp, &record.flow.state.rp);
	return record;
}

static void check_ports(void *arg, const struct mvpn_pim_record *record)
{
	assert_string_equal(record->vrf, "red");
	assert_int_equal(record->ports.count, MVPN_PIM_PORTS_MAX);
	assert_string_equal(record->ports.names[MVPN_PIM_PORTS_MAX - 1], "fifteen-letters");
	handled++;
}

static void the_most_ports_fit_a_record(void **state)
{
	const char *names[MVPN_PIM_PORTS_MAX];

	for (size_t i = 0; i < array_size(names); i++)
		names[i] = "fifteen-letters";
	encode(&(struct mvpn_pim_record){ MVPN_PIM_PORTS, AFI_IP6, "red",
					  .ports = { array_size(names), names } });
	assert_null(mvpn_pim_read(message, message_len, check_ports, NULL));
	assert_int_equal(handled, 1);
}

static void an_address_of_the_other_family_is_refused(void **state)
{
	const struct mvpn_pim_record records[] = {
		state_of("2001:db8::1", "239.1.1.1", "10.9.9.9"),
		state_of("10.1.1.1", "ff0e::1", "10.9.9.9"),
		state_of("10.1.1.1", "239.1.1.1", "2001:db8::9"),
	};

	for (size_t i = 0; i < array_size(records); i++) {
		encode(&records[i]);
		assert_non_null(mvpn_pim_read(message, message_len, count, NULL));
		assert_int_equal(handled, 0);
	}
}

static void a_cut_record_is_not_passed_on(void **state)
{
	struct mvpn_pim_record record = state_of("10.1.1.1", "239.1.1.1", "10.9.9.9");

	encode(&record);
	for (size_t len = 2; len < message_len; len++)
		assert_non_null(mvpn_pim_read(message, len, count, NULL));
	assert_int_equal(handled, 0);
	assert_null(mvpn_pim_read(message, message_len, count, NULL));
	assert_int_equal(handled, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_most_ports_fit_a_record),
		cmocka_unit_test(an_address_of_the_other_family_is_refused),
		cmocka_unit_test(a_cut_record_is_not_passed_on),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
