// SPDX-License-Identifier: GPL-2.0-or-later
/* Builds a PIM packet, with its IP header. */
#include <zebra.h>

#include "lib/iana_afi.h"

#include "mvpnd/edge/envelope.h"
#include "mvpnd/edge/pim_message.h"

static uint8_t *put_encoding(uint8_t *at, const struct ipaddr *address)
{
	*at++ = IS_IPADDR_V4(address) ? IANA_AFI_IPV4 : IANA_AFI_IPV6;
	*at++ = 0;
	return at;
}

static uint8_t *put_unicast(uint8_t *at, const struct ipaddr *address)
{
	return mvpn_put_address(put_encoding(at, address), address);
}

static uint8_t *put_masked(uint8_t *at, const struct ipaddr *address, uint8_t flags)
{
	at = put_encoding(at, address);
	*at++ = flags;
	*at++ = mvpn_address_len(address) * 8;
	return mvpn_put_address(at, address);
}

static uint8_t *begin_option(uint8_t *at, enum mvpn_pim_option type, size_t len)
{
	return mvpn_put_number(mvpn_put_number(at, type, 2), len, 2);
}

static uint8_t *put_option(uint8_t *at, enum mvpn_pim_option type, uint32_t value, size_t len)
{
	return mvpn_put_number(begin_option(at, type, len), value, len);
}

static uint8_t *put_claim(uint8_t *at, const struct mvpn_pim_claim *claim)
{
	at = begin_option(at, MVPN_PIM_OPTION_CLAIM, 6 + sizeof(claim->id) + 4 * claim->vpn.count);
	at = mvpn_put_number(at, MVPN_PIM_CLAIM_MAGIC, 4);
	*at++ = claim->flags;
	*at++ = claim->priority;
	at = mvpn_put(at, claim->id, sizeof(claim->id));
	for (uint32_t i = 0; i < claim->vpn.count; i++)
		at = mvpn_put_number(at, claim->vpn.targets[i], 4);
	return at;
}

static uint8_t *put_hello(uint8_t *at, const struct mvpn_pim_hello *hello)
{
	at = put_option(at, MVPN_PIM_OPTION_HOLD_TIME, hello->hold_time, 2);
	if (hello->has_lan_delay)
		at = put_option(at, MVPN_PIM_OPTION_LAN_DELAY,
				(uint32_t)hello->propagation_delay << 16 | hello->override_interval,
				4);
	at = put_option(at, MVPN_PIM_OPTION_DR_PRIORITY, hello->dr_priority, 4);
	at = put_option(at, MVPN_PIM_OPTION_GENERATION, hello->generation, 4);
	if (hello->bidir)
		at = begin_option(at, MVPN_PIM_OPTION_BIDIR, 0);
	assert(hello->secondary_count <= MVPN_PIM_SECONDARIES);
	if (hello->secondary_count) {
		size_t each = 2 + mvpn_address_len(hello->secondaries);

		at = begin_option(at, MVPN_PIM_OPTION_ADDRESSES, hello->secondary_count * each);
	}
	for (size_t i = 0; i < hello->secondary_count; i++)
		at = put_unicast(at, &hello->secondaries[i]);
	return hello->has_claim ? put_claim(at, &hello->claim) : at;
}

static uint8_t *put_join_prune(uint8_t *at, const struct mvpn_pim_join_prune *message)
{
	const struct mvpn_pim_entry *entry = &message->entry;

	at = put_unicast(at, &message->upstream);
	at = mvpn_put_number(at, 1, 2); /* reserved; one group */
	at = mvpn_put_number(at, message->hold_time, 2);
	at = put_masked(at, &entry->group, 0);
	at = mvpn_put_number(at, entry->join, 2);
	at = mvpn_put_number(at, !entry->join, 2);
	return put_masked(at, &entry->source, entry->flags);
}

static uint8_t *put_metrics(uint8_t *at, const struct mvpn_pim_bid *bid)
{
	return mvpn_put_number(mvpn_put_number(at, bid->preference, 4), bid->metric, 4);
}

static uint8_t *put_election(uint8_t *at, const struct mvpn_pim_election *message)
{
	at = put_metrics(put_unicast(at, &message->rpa), &message->sender);
	if (message->subtype == MVPN_PIM_BACKOFF || message->subtype == MVPN_PIM_PASS)
		at = put_metrics(put_unicast(at, &message->target.address), &message->target);
	if (message->subtype == MVPN_PIM_BACKOFF)
		at = mvpn_put_number(at, message->interval, 2);
	return at;
}

size_t mvpn_pim_encode(const struct mvpn_pim_message *message, uint8_t packet[MVPN_PIM_PACKET_SIZE])
{
	struct mvpn_envelope envelope = {
		.from = message->sender,
		.to = mvpn_pim_all_routers(message->sender.ipa_type),
		.ttl = 1,
	};
	uint8_t *start = packet + mvpn_envelope_size(message->sender.ipa_type, false), *at = start;

	*at++ = MVPN_PIM_VERSION << 4 | message->type;
	*at++ = message->type == MVPN_PIM_ELECTION ? message->election.subtype << 4 : 0;
	at = mvpn_put_number(at, 0, 2); /* checksum */
	if (message->type == MVPN_PIM_HELLO)
		at = put_hello(at, &message->hello);
	else if (message->type == MVPN_PIM_JOIN_PRUNE)
		at = put_join_prune(at, &message->join_prune);
	else
		at = put_election(at, &message->election);
	return mvpn_envelope_seal(&envelope, IPPROTO_PIM, packet, at - start);
}
