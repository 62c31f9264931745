// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/asn.h"
#include "lib/printfrr.h"

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/number.h"

static size_t administrator_len(unsigned int layout)
{
	return layout == MVPN_NUMBER_AS2 ? 2 : 4;
}

static bool parse_administrator(const char *text, uint8_t *layout, uint32_t *value)
{
	struct in_addr address;

	if (inet_pton(AF_INET, text, &address) == 1) {
		*layout = MVPN_NUMBER_IPV4;
		*value = ntohl(address.s_addr);
		return true;
	}
	/* libfrr refuses AS 0, which the global table's RD has, and overlooks trailing text. */
	*value = 0;
	if (strcmp(text, "0") != 0 && !asn_str2asn(text, value))
		return false;
	*layout = *value > UINT16_MAX ? MVPN_NUMBER_AS4 : MVPN_NUMBER_AS2;
	return !text[strspn(text, "0123456789.")] && text[strlen(text) - 1] != '.';
}

bool mvpn_number_parse(const char *text, uint8_t *layout, uint8_t val[MVPN_NUMBER_SIZE])
{
	const char *colon = strchr(text, ':');
	char first[INET_ADDRSTRLEN], *end;
	unsigned long long number;
	uint32_t administrator;
	size_t number_len;

	if (!colon || (size_t)(colon - text) >= sizeof(first) || !isdigit((unsigned char)colon[1]))
		return false;
	strlcpy(first, text, colon - text + 1);
	if (!parse_administrator(first, layout, &administrator))
		return false;

	number_len = MVPN_NUMBER_SIZE - administrator_len(*layout);
	number = strtoull(colon + 1, &end, 10);
	if (*end || number >> (8 * number_len))
		return false;
	val = mvpn_put_number(val, administrator, administrator_len(*layout));
	mvpn_put_number(val, number, number_len);
	return true;
}

const char *mvpn_number_str(unsigned int layout, const uint8_t val[MVPN_NUMBER_SIZE], char *buf,
			    size_t size)
{
	struct mvpn_cursor in = mvpn_cursor(val, MVPN_NUMBER_SIZE);
	uint32_t administrator = mvpn_get_number(&in, administrator_len(layout));
	uint32_t number = mvpn_get_number(&in, in.left);
	struct in_addr address = { .s_addr = htonl(administrator) };

	if (layout == MVPN_NUMBER_IPV4)
		snprintfrr(buf, size, "%pI4:%u", &address, number);
	else if (layout == MVPN_NUMBER_AS2 || layout == MVPN_NUMBER_AS4)
		snprintfrr(buf, size, "%u:%u", administrator, number);
	else
		snprintfrr(buf, size, "0x%04x%08x%04x", layout, administrator, number);
	return buf;
}
