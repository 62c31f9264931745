// SPDX-License-Identifier: GPL-2.0-or-later
/* Checks and decodes a received IGMP or MLD packet. */
#include <zebra.h>

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/envelope.h"
#include "mvpnd/edge/wire.h"

static const struct kind {
	enum ipaddr_type_t family;
	uint8_t code;
	enum mvpn_gm_type type;
	enum mvpn_gm_version version; /* a query's is known only from its length */
} kinds[] = {
	{ IPADDR_V4, GM_IGMP_QUERY, MVPN_GM_QUERY, MVPN_GM_V2 },
	{ IPADDR_V4, GM_IGMP_V1_REPORT, MVPN_GM_REPORT, MVPN_GM_V1 },
	{ IPADDR_V4, GM_IGMP_V2_REPORT, MVPN_GM_REPORT, MVPN_GM_V2 },
	{ IPADDR_V4, GM_IGMP_LEAVE, MVPN_GM_LEAVE, MVPN_GM_V2 },
	{ IPADDR_V4, GM_IGMP_V3_REPORT, MVPN_GM_REPORT, MVPN_GM_V3 },
	{ IPADDR_V6, GM_MLD_QUERY, MVPN_GM_QUERY, MVPN_GM_V2 },
	{ IPADDR_V6, GM_MLD_V1_REPORT, MVPN_GM_REPORT, MVPN_GM_V2 },
	{ IPADDR_V6, GM_MLD_DONE, MVPN_GM_LEAVE, MVPN_GM_V2 },
	{ IPADDR_V6, GM_MLD_V2_REPORT, MVPN_GM_REPORT, MVPN_GM_V3 },
};

/* RFC 9776 section 4.1.1, RFC 9777 section 5.1.3 */
static uint32_t decode_time(uint32_t code, unsigned int mantissa_bits)
{
	uint32_t implied = 1U << mantissa_bits;

	if (code < implied << 3)
		return code;
	return ((code & (implied - 1)) | implied) << (((code >> mantissa_bits) & 7) + 3);
}

/* What follows the group. Its length gives the version (RFC 9776 section 7.1). */
static void decode_query(struct mvpn_cursor *body, uint16_t response_code,
			 struct mvpn_gm_message *query)
{
	bool igmp = IS_IPADDR_V4(&query->sender);

	if (body->left) {
		uint8_t flags = mvpn_get8(body);

		query->version = MVPN_GM_V3;
		query->max_response = igmp ? decode_time(response_code, GM_MANTISSA_8) * 100
					   : decode_time(response_code, GM_MANTISSA_16);
		query->suppress = flags & GM_S_FLAG;
		query->robustness = flags & GM_QRV_MASK;
		query->interval = decode_time(mvpn_get8(body), GM_MANTISSA_8);
		query->list = mvpn_take(body, mvpn_get16(body) * mvpn_address_len(&query->sender));
	} else if (igmp && !response_code) {
		/* Always general, and answered within ten seconds (RFC 9776 section 7.2.1). */
		query->version = MVPN_GM_V1;
		query->max_response = 10000;
		query->group.ipaddr_v4.s_addr = INADDR_ANY;
	} else {
		query->max_response = igmp ? response_code * 100 : response_code;
	}
}

bool mvpn_gm_next_record(struct mvpn_cursor *list, enum ipaddr_type_t family,
			 struct mvpn_gm_record *record)
{
	size_t address_len = mvpn_gm_address_len(family);

	record->type = mvpn_get8(list);
	size_t auxiliary_words = mvpn_get8(list);
	size_t source_count = mvpn_get16(list);

	record->group = mvpn_get_address(list, address_len);
	record->sources = mvpn_take(list, source_count * address_len);
	mvpn_take(list, auxiliary_words * 4);
	return !list->failed;
}

/* Octets after the last record are not part of the list (RFC 9776 section 4.2.12). */
static void decode_records(struct mvpn_cursor *body, struct mvpn_gm_message *report)
{
	struct mvpn_gm_record record;

	mvpn_take(body, 2); /* flags */
	unsigned int count = mvpn_get16(body);

	report->list = *body;
	while (count && mvpn_gm_next_record(body, report->sender.ipa_type, &record))
		count--;
	report->list.left -= body->left;
}

static const struct kind *find_kind(enum ipaddr_type_t family, uint8_t code)
{
	for (size_t i = 0; i < array_size(kinds); i++)
		if (kinds[i].family == family && kinds[i].code == code)
			return &kinds[i];
	return NULL;
}

static enum mvpn_gm_verdict decode_body(struct mvpn_cursor body, struct mvpn_gm_message *message)
{
	enum ipaddr_type_t family = message->sender.ipa_type;
	const struct kind *kind = find_kind(family, mvpn_get8(&body));
	uint16_t response_code = mvpn_get8(&body);

	mvpn_take(&body, 2); /* checksum */
	if (!kind)
		return body.failed ? MVPN_GM_BAD_LENGTH : MVPN_GM_IGNORED;
	message->type = kind->type;
	message->version = kind->version;

	if (kind->version == MVPN_GM_V3) {
		decode_records(&body, message);
		return body.failed ? MVPN_GM_BAD_LENGTH : MVPN_GM_VALID;
	}
	if (family == IPADDR_V6) {
		response_code = mvpn_get16(&body);
		mvpn_take(&body, 2); /* reserved */
	}
	message->group = mvpn_get_address(&body, mvpn_gm_address_len(family));
	if (kind->type == MVPN_GM_QUERY)
		decode_query(&body, response_code, message);
	if (body.failed)
		return MVPN_GM_BAD_LENGTH;

	bool general = kind->type == MVPN_GM_QUERY && ipaddr_is_zero(&message->group) &&
		       !message->list.left;

	return general || mvpn_gm_is_group(&message->group) ? MVPN_GM_VALID : MVPN_GM_BAD_ADDRESS;
}

static enum mvpn_gm_verdict check_envelope(const struct mvpn_envelope *envelope,
					   const struct mvpn_gm_message *message)
{
	const struct ipaddr *from = &envelope->from;
	bool igmp = IS_IPADDR_V4(from);

	if (envelope->ttl != 1)
		return MVPN_GM_BAD_TTL;
	/* IGMPv1 and early IGMPv2 have no such option (RFC 9776 section 9.2). */
	if (!envelope->router_alert && (!igmp || message->version == MVPN_GM_V3))
		return MVPN_GM_NO_ROUTER_ALERT;
	/* RFC 9776 section 4.2.14 */
	if (igmp)
		return ipaddr_is_zero(from) || mvpn_gm_is_unicast(from) ? MVPN_GM_VALID
									: MVPN_GM_BAD_SENDER;
	/* Every host sends these while it checks its first address (RFC 9777 section 5.2.14). */
	if (ipaddr_is_zero(from) && message->type != MVPN_GM_QUERY)
		return MVPN_GM_IGNORED;
	return IN6_IS_ADDR_LINKLOCAL(&from->ipaddr_v6) ? MVPN_GM_VALID : MVPN_GM_BAD_SENDER;
}

enum mvpn_gm_verdict mvpn_gm_decode(enum ipaddr_type_t family, struct mvpn_cursor packet,
				    struct mvpn_gm_message *message)
{
	struct mvpn_envelope envelope;
	uint8_t protocol = family == IPADDR_V4 ? IPPROTO_IGMP : IPPROTO_ICMPV6;
	enum mvpn_gm_verdict verdict = mvpn_envelope_open(family, protocol, packet, &envelope);

	*message = (struct mvpn_gm_message){ .sender = envelope.from, .group.ipa_type = family };
	if (verdict == MVPN_GM_VALID)
		verdict = decode_body(envelope.payload, message);
	if (verdict == MVPN_GM_VALID)
		verdict = check_envelope(&envelope, message);
	return verdict;
}
