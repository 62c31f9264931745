// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The one way in which we read untrusted bytes.
 *
 * A read past the end gives zeros and sets "failed", which stays set. A parser can therefore read
 * a whole structure and check once. libfrr's streams assert or log there, and own their buffer.
 */
#ifndef MVPN_WIRE_CURSOR_H
#define MVPN_WIRE_CURSOR_H

#include "lib/ipaddr.h"

struct mvpn_cursor {
	const uint8_t *at;
	size_t left;
	bool failed;
};

static inline struct mvpn_cursor mvpn_cursor(const void *buf, size_t len)
{
	return (struct mvpn_cursor){ .at = buf, .left = len };
}

/* True if everything was read, and nothing more. */
static inline bool mvpn_cursor_done(const struct mvpn_cursor *cursor)
{
	return !cursor->failed && cursor->left == 0;
}

/* The next len octets, as a cursor of their own. */
static inline struct mvpn_cursor mvpn_take(struct mvpn_cursor *cursor, size_t len)
{
	struct mvpn_cursor part = { .at = cursor->at, .left = len };

	if (cursor->failed || len > cursor->left) {
		cursor->failed = true;
		cursor->left = 0;
		return *cursor;
	}
	if (len) {
		cursor->at += len;
		cursor->left -= len;
	}
	return part;
}

static inline void mvpn_get(struct mvpn_cursor *cursor, void *out, size_t len)
{
	struct mvpn_cursor part = mvpn_take(cursor, len);

	if (part.failed)
		memset(out, 0, len);
	else if (len)
		memcpy(out, part.at, len);
}

/* An unsigned number of 1 to 8 octets in network order. */
static inline uint64_t mvpn_get_number(struct mvpn_cursor *cursor, size_t len)
{
	struct mvpn_cursor part = mvpn_take(cursor, len);
	uint64_t value = 0;

	for (size_t i = 0; i < part.left; i++)
		value = value << 8 | part.at[i];
	return value;
}

static inline uint8_t mvpn_get8(struct mvpn_cursor *cursor)
{
	return mvpn_get_number(cursor, 1);
}

static inline uint16_t mvpn_get16(struct mvpn_cursor *cursor)
{
	return mvpn_get_number(cursor, 2);
}

static inline uint32_t mvpn_get32(struct mvpn_cursor *cursor)
{
	return mvpn_get_number(cursor, 4);
}

/* An address of 4 or 16 octets, or none for 0. Any other length fails. */
static inline struct ipaddr mvpn_get_address(struct mvpn_cursor *cursor, size_t len)
{
	struct ipaddr address;

	memset(&address, 0, sizeof(address));
	if (len == sizeof(struct in_addr) || len == sizeof(struct in6_addr)) {
		address.ipa_type = len == sizeof(struct in_addr) ? IPADDR_V4 : IPADDR_V6;
		mvpn_get(cursor, address.ip.addrbytes, len);
	} else if (len) {
		cursor->failed = true;
	}
	return address;
}

/* The inverse: 4, 16 or 0. */
static inline size_t mvpn_address_len(const struct ipaddr *address)
{
	return IS_IPADDR_NONE(address) ? 0 : IPADDRSZ(address);
}

/* Writing needs no cursor, since every encoder knows its bound. Each returns the next position. */
static inline uint8_t *mvpn_put(uint8_t *at, const void *data, size_t len)
{
	if (len)
		memcpy(at, data, len);
	return at + len;
}

static inline uint8_t *mvpn_put_number(uint8_t *at, uint64_t value, size_t len)
{
	while (len--)
		*at++ = value >> (8 * len);
	return at;
}

static inline uint8_t *mvpn_put_address(uint8_t *at, const struct ipaddr *address)
{
	return mvpn_put(at, address->ip.addrbytes, mvpn_address_len(address));
}

/* Fills in the type and length octets of the route that lies between start and end. */
static inline uint8_t *mvpn_close_route(uint8_t *start, uint8_t type, uint8_t *end)
{
	start[0] = type;
	start[1] = end - start - 2;
	return end;
}

#endif
