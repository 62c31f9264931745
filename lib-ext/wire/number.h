// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The six octets "administrator:number" that route distinguishers (RFC 4364 section 4.2) and
 * extended communities (RFC 4360, RFC 5668) have in common. Both give the layouts the same codes.
 */
#ifndef MVPN_WIRE_NUMBER_H
#define MVPN_WIRE_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MVPN_NUMBER_SIZE 6

enum mvpn_number_layout { MVPN_NUMBER_AS2, MVPN_NUMBER_IPV4, MVPN_NUMBER_AS4 };

bool mvpn_number_parse(const char *text, uint8_t *layout, uint8_t val[MVPN_NUMBER_SIZE]);
/* Writes an unknown layout in hexadecimal. */
const char *mvpn_number_str(unsigned int layout, const uint8_t val[MVPN_NUMBER_SIZE], char *buf,
			    size_t size);

#endif
