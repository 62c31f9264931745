// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Test input as hexadecimal text or from a seed. Each input has an allocation of its exact size,
 * so that ASan sees a read past its end.
 */
#ifndef MVPN_TESTS_WIRE_SUPPORT_H
#define MVPN_TESTS_WIRE_SUPPORT_H

#include <zebra.h>

#include <setjmp.h>
#include <cmocka.h>

#include "lib/ipaddr.h"

struct bytes {
	uint8_t *data;
	size_t len;
};

struct bytes bytes_copy(const uint8_t *data, size_t len);
/* White space is ignored. */
struct bytes bytes_from_hex(const char *text);
/* A copy with a few octets changed, and now and then cut short. */
struct bytes bytes_mutated(struct bytes original, unsigned int *seed);

void assert_hex_equal(const uint8_t *data, size_t len, const char *hex);
struct ipaddr address_of(const char *text);

#endif
