// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/cursor.h"
#include "mvpnd/core/es_election.h"

#define CRC32_POLYNOMIAL 0xedb88320U
#define RAND_MULTIPLIER	 1103515245U
#define RAND_INCREMENT	 12345U

/* RFC 8584 section 2.2. We have no capabilities, and so agree with nobody who asks for one. */
enum mvpn_df_algorithm mvpn_df_agreed(const struct mvpn_es_pe *pes, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (pes[i].election.algorithm != pes[0].election.algorithm ||
		    pes[i].election.capabilities)
			return MVPN_DF_MODULUS;
	return pes[0].election.algorithm;
}

static uint32_t digest(const struct mvpn_esi *esi, uint32_t tag)
{
	uint8_t octets[sizeof(tag) + sizeof(*esi)];
	uint32_t crc = UINT32_MAX;

	mvpn_put(mvpn_put_number(octets, tag, sizeof(tag)), esi, sizeof(*esi));
	for (size_t i = 0; i < sizeof(octets); i++) {
		crc ^= octets[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
	}
	return ~crc & INT32_MAX;
}

/* RFC 8584 section 3.2 */
uint32_t mvpn_df_weight(const struct ipaddr *pe, const struct mvpn_esi *esi, uint32_t tag)
{
	uint32_t low = ntohl(IS_IPADDR_V6(pe) ? pe->ipaddr_v6.s6_addr32[3] : pe->ipaddr_v4.s_addr);
	uint32_t mixed = (RAND_MULTIPLIER * low + RAND_INCREMENT) ^ digest(esi, tag);

	return (RAND_MULTIPLIER * mixed + RAND_INCREMENT) & INT32_MAX;
}

const struct mvpn_es_pe *mvpn_df_elect(const struct mvpn_es_pe *pes, size_t count,
				       const struct mvpn_esi *esi, uint32_t tag)
{
	enum mvpn_df_algorithm algorithm = mvpn_df_agreed(pes, count);
	const struct mvpn_es_pe *best = pes;
	uint32_t highest = 0;

	/* RFC 7432 section 8.5 */
	if (algorithm == MVPN_DF_MODULUS)
		return &pes[tag % count];
	for (const struct mvpn_es_pe *pe = pes; pe < pes + count; pe++) {
		uint32_t weight = algorithm == MVPN_DF_HRW ? mvpn_df_weight(&pe->address, esi, tag)
							   : pe->election.preference;

		if (weight > highest) {
			highest = weight;
			best = pe;
		}
	}
	return best;
}

const char *mvpn_df_algorithm_str(uint8_t algorithm)
{
	static const char *const names[] = {
		[MVPN_DF_MODULUS] = "modulus",
		[MVPN_DF_HRW] = "hrw",
		[MVPN_DF_PREFERENCE] = "preference",
	};

	return algorithm < array_size(names) ? names[algorithm] : "unknown";
}
