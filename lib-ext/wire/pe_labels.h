// SPDX-License-Identifier: GPL-2.0-or-later
/* The PE Distinguisher Labels attribute (RFC 6514 section 8), kept in its wire form. */
#ifndef MVPN_WIRE_PE_LABELS_H
#define MVPN_WIRE_PE_LABELS_H

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/pmsi.h"

#define MVPN_PE_LABEL_FIELD_SIZE 3
#define MVPN_PE_LABEL_SIZE_MAX	 (IPV6_MAX_BYTELEN + MVPN_PE_LABEL_FIELD_SIZE)

/* A view; len is 0 without the attribute. */
struct mvpn_pe_labels {
	const uint8_t *octets;
	uint16_t len;
};

static inline uint8_t *mvpn_put_pe_label(uint8_t *at, const struct ipaddr *pe, uint32_t label)
{
	return mvpn_put_number(mvpn_put_address(at, pe), label << MVPN_PMSI_LABEL_SHIFT,
			       MVPN_PE_LABEL_FIELD_SIZE);
}

/* The label of that PE, or 0. The entries are read in the family of its address. */
static inline uint32_t mvpn_pe_label_find(struct mvpn_pe_labels labels, const struct ipaddr *pe)
{
	struct mvpn_cursor in = mvpn_cursor(labels.octets, labels.len);
	size_t len = mvpn_address_len(pe);

	if (labels.len % (len + MVPN_PE_LABEL_FIELD_SIZE))
		return 0;
	while (in.left) {
		struct ipaddr address = mvpn_get_address(&in, len);
		uint32_t field = mvpn_get_number(&in, MVPN_PE_LABEL_FIELD_SIZE);

		if (ipaddr_is_same(&address, pe))
			return field >> MVPN_PMSI_LABEL_SHIFT;
	}
	return 0;
}

#endif
