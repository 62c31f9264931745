// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zapi/fib_bier.h"

void mvpn_put_bfr(struct stream *s, const struct mvpn_bfr *bfr)
{
	assert(bfr->address_count <= MVPN_BFR_ADDRESSES_MAX);
	stream_putc(s, bfr->sub_domain);
	stream_putw(s, bfr->id);
	mvpn_put_ipaddr(s, &bfr->prefix);
	for (int i = 0; i < MVPN_BSL_COUNT; i++) {
		stream_putl(s, bfr->blocks[i].label);
		stream_putw(s, bfr->blocks[i].sets);
	}
	stream_putc(s, bfr->address_count);
	for (int i = 0; i < bfr->address_count; i++)
		mvpn_put_ipaddr(s, &bfr->addresses[i]);
}

void mvpn_get_bfr(struct mvpn_cursor *body, struct mvpn_bfr *bfr)
{
	memset(bfr, 0, sizeof(*bfr));
	bfr->sub_domain = mvpn_get8(body);
	bfr->id = mvpn_get16(body);
	bfr->prefix = mvpn_get_ipaddr(body);
	for (int i = 0; i < MVPN_BSL_COUNT; i++) {
		bfr->blocks[i].label = mvpn_get32(body);
		bfr->blocks[i].sets = mvpn_get16(body);
		if (bfr->blocks[i].sets > MVPN_BIER_SETS_MAX)
			body->failed = true;
	}
	bfr->address_count = mvpn_get8(body);
	if (bfr->address_count > MVPN_BFR_ADDRESSES_MAX)
		body->failed = true;
	for (int i = 0; i < bfr->address_count && !body->failed; i++)
		bfr->addresses[i] = mvpn_get_ipaddr(body);
}
