// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/wire/support.h"

struct bytes bytes_copy(const uint8_t *data, size_t len)
{
	struct bytes bytes = { .data = malloc(len ? len : 1), .len = len };

	memcpy(bytes.data, data, len);
	return bytes;
}

struct bytes bytes_from_hex(const char *text)
{
	uint8_t data[4096];
	size_t digits = 0;

	for (; *text; text++) {
		const char digit[] = { *text, '\0' };

		if (isspace((unsigned char)*text))
			continue;
		assert_true(isxdigit((unsigned char)*text) && digits < 2 * sizeof(data));
		if (digits % 2)
			data[digits / 2] |= strtoul(digit, NULL, 16);
		else
			data[digits / 2] = strtoul(digit, NULL, 16) << 4;
		digits++;
	}
	assert_int_equal(digits % 2, 0);
	return bytes_copy(data, digits / 2);
}

struct bytes bytes_mutated(struct bytes original, unsigned int *seed)
{
	/* Lengths and types, which reach deeper than arbitrary values do. */
	static const uint8_t telling[] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 24, 32, 128, 255 };
	size_t len = rand_r(seed) % 4 ? original.len : rand_r(seed) % (original.len + 1);
	struct bytes bytes = bytes_copy(original.data, len);

	for (int changes = rand_r(seed) % 4; len && changes; changes--) {
		int value = rand_r(seed);

		bytes.data[rand_r(seed) % len] =
			value % 2 ? value >> 8 : telling[(value >> 8) % sizeof(telling)];
	}
	return bytes;
}

void assert_hex_equal(const uint8_t *data, size_t len, const char *hex)
{
	struct bytes expected = bytes_from_hex(hex);

	assert_int_equal(len, expected.len);
	assert_memory_equal(data, expected.data, len);
	free(expected.data);
}

struct ipaddr address_of(const char *text)
{
	struct ipaddr address;

	assert_int_equal(str2ipaddr(text, &address), 0);
	return address;
}
