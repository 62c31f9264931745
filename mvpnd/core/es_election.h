// SPDX-License-Identifier: GPL-2.0-or-later
/* Which PE of an Ethernet segment is the designated forwarder. Every PE must find the same. */
#ifndef MVPND_CORE_ES_ELECTION_H
#define MVPND_CORE_ES_ELECTION_H

#include "lib-ext/wire/segment.h"

/* What a PE's Ethernet Segment route says. */
struct mvpn_es_pe {
	struct ipaddr address, nexthop;
	struct mvpn_df_election election;
};

/* The PEs are at least one, by rising address. */
enum mvpn_df_algorithm mvpn_df_agreed(const struct mvpn_es_pe *pes, size_t count);
const struct mvpn_es_pe *mvpn_df_elect(const struct mvpn_es_pe *pes, size_t count,
				       const struct mvpn_esi *esi, uint32_t tag);

uint32_t mvpn_df_weight(const struct ipaddr *pe, const struct mvpn_esi *esi, uint32_t tag);
/* "modulus" and so on. */
const char *mvpn_df_algorithm_str(uint8_t algorithm);

#endif
