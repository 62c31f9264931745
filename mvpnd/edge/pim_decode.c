// SPDX-License-Identifier: GPL-2.0-or-later
/* Checks and decodes a received PIM packet. */
#include <zebra.h>

#include "lib/iana_afi.h"

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/envelope.h"
#include "mvpnd/edge/pim_message.h"

#define DEFAULT_HOLD_TIME 105
#define TRACKING_BIT	  0x8000

struct ipaddr mvpn_pim_all_routers(enum ipaddr_type_t family)
{
	static const struct ipaddr ipv4 = { IPADDR_V4, .ip.addrbytes = { 224, 0, 0, 13 } };
	static const struct ipaddr ipv6 = { IPADDR_V6, .ip.addrbytes = { 0xff, 2, [15] = 13 } };

	return family == IPADDR_V4 ? ipv4 : ipv6;
}

/* What starts each encoded address (RFC 7761 section 4.9.1). Returns the address's length. */
static size_t get_encoding(struct mvpn_cursor *in)
{
	uint8_t family = mvpn_get8(in), encoding = mvpn_get8(in);

	/* Another encoding has another length, so nothing after it can be read. */
	if (encoding || (family != IANA_AFI_IPV4 && family != IANA_AFI_IPV6))
		in->failed = true;
	return family == IANA_AFI_IPV4 ? sizeof(struct in_addr) : sizeof(struct in6_addr);
}

static struct ipaddr get_unicast(struct mvpn_cursor *in)
{
	return mvpn_get_address(in, get_encoding(in));
}

/* An encoded group or source. Returns whether its mask covers all of it. */
static bool get_masked(struct mvpn_cursor *in, struct ipaddr *address, uint8_t *flags)
{
	size_t len = get_encoding(in);

	*flags = mvpn_get8(in);
	size_t bits = mvpn_get8(in);

	*address = mvpn_get_address(in, len);
	return bits == len * 8;
}

static void decode_claim(struct mvpn_cursor value, struct mvpn_pim_hello *hello)
{
	if (mvpn_get32(&value) != MVPN_PIM_CLAIM_MAGIC)
		return;
	hello->claim.flags = mvpn_get8(&value);
	hello->claim.priority = mvpn_get8(&value);
	mvpn_get(&value, hello->claim.id, sizeof(hello->claim.id));
	hello->has_claim = !value.failed;
	hello->claim.vpn = (struct mvpn_pim_vpn){};
	for (uint32_t i = 0; i < MVPN_PIM_VPN_TARGETS; i++) {
		hello->claim.vpn.targets[i] = mvpn_get32(&value);
		hello->claim.vpn.count += !value.failed;
	}
}

/* Returns false if a known option has the wrong length. */
static bool decode_option(uint16_t type, struct mvpn_cursor value, struct mvpn_pim_hello *hello)
{
	switch (type) {
	case MVPN_PIM_OPTION_HOLD_TIME:
		hello->hold_time = mvpn_get16(&value);
		break;
	case MVPN_PIM_OPTION_LAN_DELAY:
		hello->has_lan_delay = true;
		hello->propagation_delay = mvpn_get16(&value) & ~TRACKING_BIT;
		hello->override_interval = mvpn_get16(&value);
		break;
	case MVPN_PIM_OPTION_DR_PRIORITY:
		hello->dr_priority = mvpn_get32(&value);
		break;
	case MVPN_PIM_OPTION_GENERATION:
		hello->generation = mvpn_get32(&value);
		break;
	case MVPN_PIM_OPTION_BIDIR:
		hello->bidir = true;
		break;
	case MVPN_PIM_OPTION_CLAIM:
		decode_claim(value, hello);
		return true;
	default:
		return true;
	}
	return mvpn_cursor_done(&value);
}

static enum mvpn_gm_verdict decode_hello(struct mvpn_cursor in, struct mvpn_pim_hello *hello)
{
	hello->hold_time = DEFAULT_HOLD_TIME;
	while (in.left) {
		uint16_t type = mvpn_get16(&in);
		struct mvpn_cursor value = mvpn_take(&in, mvpn_get16(&in));

		if (in.failed || !decode_option(type, value, hello))
			return MVPN_GM_BAD_LENGTH;
	}
	return MVPN_GM_VALID;
}

bool mvpn_pim_next_entry(struct mvpn_pim_join_prune *message)
{
	struct mvpn_pim_entry *entry = &message->entry;
	struct mvpn_cursor *in = &message->rest;
	uint8_t group_flags;

	while (!message->joins && !message->prunes) {
		if (!message->groups)
			return false;
		message->groups--;
		entry->range = !get_masked(in, &entry->group, &group_flags);
		message->joins = mvpn_get16(in);
		message->prunes = mvpn_get16(in);
	}
	entry->join = message->joins;
	if (entry->join)
		message->joins--;
	else
		message->prunes--;
	/* RFC 7761 section 4.9.1: a message with any other mask for a source is ignored. */
	if (!get_masked(in, &entry->source, &entry->flags))
		in->failed = true;
	return !in->failed;
}

static enum mvpn_gm_verdict decode_join_prune(struct mvpn_cursor in, enum ipaddr_type_t family,
					      struct mvpn_pim_join_prune *message)
{
	struct mvpn_pim_join_prune walk;
	bool sound;

	message->upstream = get_unicast(&in);
	mvpn_take(&in, 1); /* reserved */
	message->groups = mvpn_get8(&in);
	message->hold_time = mvpn_get16(&in);
	message->rest = in;

	sound = message->upstream.ipa_type == family;
	for (walk = *message; mvpn_pim_next_entry(&walk);)
		sound = sound && walk.entry.group.ipa_type == family &&
			walk.entry.source.ipa_type == family && mvpn_gm_is_group(&walk.entry.group);
	if (walk.rest.failed)
		return MVPN_GM_BAD_LENGTH;
	return sound ? MVPN_GM_VALID : MVPN_GM_BAD_ADDRESS;
}

static struct mvpn_pim_bid get_bid(struct mvpn_cursor *in, struct ipaddr address)
{
	struct mvpn_pim_bid bid = { address };

	bid.preference = mvpn_get32(in);
	bid.metric = mvpn_get32(in);
	return bid;
}

static enum mvpn_gm_verdict decode_election(struct mvpn_cursor in, uint8_t subtype,
					    const struct ipaddr *sender,
					    struct mvpn_pim_election *message)
{
	bool has_target = subtype == MVPN_PIM_BACKOFF || subtype == MVPN_PIM_PASS;

	if (subtype < MVPN_PIM_OFFER || subtype > MVPN_PIM_PASS)
		return MVPN_GM_IGNORED;
	message->subtype = subtype;
	message->rpa = get_unicast(&in);
	message->sender = get_bid(&in, *sender);
	if (has_target) {
		struct ipaddr target = get_unicast(&in);

		message->target = get_bid(&in, target);
	}
	if (subtype == MVPN_PIM_BACKOFF)
		message->interval = mvpn_get16(&in);
	if (in.failed)
		return MVPN_GM_BAD_LENGTH;
	if (message->rpa.ipa_type != sender->ipa_type ||
	    (has_target && message->target.address.ipa_type != sender->ipa_type))
		return MVPN_GM_BAD_ADDRESS;
	return MVPN_GM_VALID;
}

static enum mvpn_gm_verdict decode_body(struct mvpn_cursor in, struct mvpn_pim_message *message)
{
	uint8_t first = mvpn_get8(&in), subtype = mvpn_get8(&in) >> 4;

	mvpn_take(&in, 2); /* checksum */
	if (in.failed)
		return MVPN_GM_BAD_LENGTH;
	if (first >> 4 != MVPN_PIM_VERSION)
		return MVPN_GM_IGNORED;
	message->type = first & 0xf;
	if (message->type == MVPN_PIM_HELLO)
		return decode_hello(in, &message->hello);
	if (message->type == MVPN_PIM_JOIN_PRUNE)
		return decode_join_prune(in, message->sender.ipa_type, &message->join_prune);
	if (message->type == MVPN_PIM_ELECTION)
		return decode_election(in, subtype, &message->sender, &message->election);
	return MVPN_GM_IGNORED;
}

/* RFC 7761 section 4.9. A PE's port needs no IPv4 address to claim the link. */
static bool sender_is_sound(const struct mvpn_pim_message *message)
{
	const struct ipaddr *sender = &message->sender;

	if (IS_IPADDR_V6(sender))
		return IN6_IS_ADDR_LINKLOCAL(&sender->ipaddr_v6);
	if (ipaddr_is_zero(sender))
		return message->type == MVPN_PIM_HELLO && message->hello.has_claim;
	return mvpn_gm_is_unicast(sender);
}

enum mvpn_gm_verdict mvpn_pim_decode(enum ipaddr_type_t family, struct mvpn_cursor packet,
				     struct mvpn_pim_message *message)
{
	struct ipaddr all_routers = mvpn_pim_all_routers(family);
	struct mvpn_envelope envelope;
	enum mvpn_gm_verdict verdict = mvpn_envelope_open(family, IPPROTO_PIM, packet, &envelope);

	memset(message, 0, sizeof(*message));
	message->sender = envelope.from;
	/* No router forwards to this group, so the TTL need not be looked at. */
	if (verdict != MVPN_GM_BAD_LENGTH && !ipaddr_is_same(&envelope.to, &all_routers))
		return MVPN_GM_IGNORED;
	if (verdict == MVPN_GM_VALID)
		verdict = decode_body(envelope.payload, message);
	if (verdict == MVPN_GM_VALID && !sender_is_sound(message))
		return MVPN_GM_BAD_SENDER;
	return verdict;
}
