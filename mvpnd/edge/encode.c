// SPDX-License-Identifier: GPL-2.0-or-later
/* Builds an IGMP or MLD query or report, with its IP header. */
#include <zebra.h>

#include "mvpnd/edge/envelope.h"
#include "mvpnd/edge/wire.h"

/* The last octets of link-local groups, which are the same in both families */
enum { GM_ALL_HOSTS = 1, GM_ALL_ROUTERS = 2, GM_ALL_V3_ROUTERS = 22 };

static uint8_t *put(uint8_t *at, const void *data, size_t len)
{
	if (len)
		memcpy(at, data, len);
	return at + len;
}

static uint8_t *put16(uint8_t *at, uint16_t value)
{
	value = htons(value);
	return put(at, &value, sizeof(value));
}

/* The code of the longest time that is no longer than this one (RFC 9776 section 8.8). */
static uint16_t encode_time(uint32_t time, unsigned int mantissa_bits)
{
	uint32_t implied = 1U << mantissa_bits;
	uint32_t exponent = 0;

	if (time < implied << 3)
		return time;
	time = MIN(time, (2 * implied - 1) << 10);
	while (time >> (exponent + 3) >= 2 * implied)
		exponent++;
	return implied << 3 | exponent << mantissa_bits | ((time >> (exponent + 3)) - implied);
}

/* Rounded up: routers that adopted a shorter interval would give up on us between queries. */
static uint8_t encode_interval(uint32_t seconds)
{
	if (!seconds)
		return 0;
	return MIN(encode_time(seconds - 1, GM_MANTISSA_8) + 1, UINT8_MAX);
}

/* The older versions have no exponent (RFC 9776 section 7.3.1, RFC 9777 section 8.3.1). */
static uint16_t response_code(const struct mvpn_gm_message *query)
{
	bool igmp = IS_IPADDR_V4(&query->sender);
	uint32_t time = igmp ? query->max_response / 100 : query->max_response;

	if (query->version == MVPN_GM_V3)
		return encode_time(time, igmp ? GM_MANTISSA_8 : GM_MANTISSA_16);
	return MIN(time, igmp ? (uint32_t)UINT8_MAX : UINT16_MAX);
}

/* Returns its length; the checksum is left zero. */
static size_t put_query(uint8_t *start, const struct mvpn_gm_message *query)
{
	size_t address_len = mvpn_address_len(&query->sender);
	uint8_t *at = start;

	if (IS_IPADDR_V4(&query->sender)) {
		*at++ = GM_IGMP_QUERY;
		*at++ = response_code(query);
		at = put16(at, 0);
	} else {
		*at++ = GM_MLD_QUERY;
		*at++ = 0;
		at = put16(at, 0);
		at = put16(at, response_code(query));
		at = put16(at, 0);
	}
	at = put(at, query->group.ip.addrbytes, address_len);
	if (query->version != MVPN_GM_V3)
		return at - start;

	assert(query->list.left <= MVPN_GM_QUERY_SOURCES * address_len);
	*at++ = (query->suppress ? GM_S_FLAG : 0) |
		(query->robustness <= GM_QRV_MASK ? query->robustness : 0);
	*at++ = encode_interval(query->interval);
	at = put16(at, query->list.left / mvpn_gm_address_len(query->sender.ipa_type));
	at = put(at, query->list.at, query->list.left);
	return at - start;
}

static size_t header_size(const struct ipaddr *address)
{
	return mvpn_envelope_size(address->ipa_type, true);
}

static size_t seal(const struct ipaddr *from, const struct ipaddr *to, uint8_t *packet, size_t len)
{
	struct mvpn_envelope envelope = { *from, *to, .ttl = 1, .router_alert = true };

	return mvpn_envelope_seal(&envelope, IS_IPADDR_V4(to) ? IPPROTO_IGMP : IPPROTO_ICMPV6,
				  packet, len);
}

/* 224.0.0.N or ff02::N */
static struct ipaddr local_group(enum ipaddr_type_t family, uint8_t number)
{
	if (family == IPADDR_V4)
		return (struct ipaddr){ family, .ip.addrbytes = { 224, 0, 0, number } };
	return (struct ipaddr){ family, .ip.addrbytes = { 0xff, 0x02, [15] = number } };
}

/* RFC 9776 section 4.1.12, RFC 9777 section 5.1.15 */
struct ipaddr mvpn_gm_query_destination(const struct mvpn_gm_message *query)
{
	return ipaddr_is_zero(&query->group) ? local_group(query->group.ipa_type, GM_ALL_HOSTS)
					     : query->group;
}

size_t mvpn_gm_encode_query(const struct mvpn_gm_message *query, uint8_t packet[MVPN_GM_QUERY_SIZE])
{
	struct ipaddr to = mvpn_gm_query_destination(query);

	return seal(&query->sender, &to, packet, put_query(packet + header_size(&to), query));
}

/* RFC 2236 sections 2 and 9, RFC 2710 sections 3 and 8 */
static void put_older_report(struct mvpn_gm_report *report, const struct mvpn_gm_record *record)
{
	uint8_t *start = report->packet + header_size(&report->sender);
	bool igmp = IS_IPADDR_V4(&report->sender), leave = record->type == MVPN_GM_TO_IN;
	size_t fixed_len = igmp ? 4 : 8;

	memset(start, 0, fixed_len);
	if (leave)
		*start = igmp ? GM_IGMP_LEAVE : GM_MLD_DONE;
	else if (report->version == MVPN_GM_V1)
		*start = GM_IGMP_V1_REPORT;
	else
		*start = igmp ? GM_IGMP_V2_REPORT : GM_MLD_V1_REPORT;
	put(start + fixed_len, record->group.ip.addrbytes, mvpn_address_len(&record->group));
	report->len = fixed_len + mvpn_address_len(&record->group);
	report->to = leave ? local_group(record->group.ipa_type, GM_ALL_ROUTERS) : record->group;
}

/* RFC 9776 section 4.2, RFC 9777 section 5.2 */
bool mvpn_gm_report_add(struct mvpn_gm_report *report, const struct mvpn_gm_record *record)
{
	const size_t fixed_len = 8, record_fixed_len = 4;
	enum ipaddr_type_t family = report->sender.ipa_type;
	size_t address_len = mvpn_gm_address_len(family);
	uint8_t *start = report->packet + header_size(&report->sender);
	uint8_t *at = start + MAX(report->len, fixed_len);
	size_t room = report->packet + sizeof(report->packet) - at;

	if (report->version != MVPN_GM_V3) {
		if (report->len)
			return false;
		put_older_report(report, record);
		return true;
	}
	if (record_fixed_len + address_len + record->sources.left > room)
		return false;
	*at++ = record->type;
	*at++ = 0;
	at = put16(at, record->sources.left / address_len);
	at = put(at, record->group.ip.addrbytes, address_len);
	at = put(at, record->sources.at, record->sources.left);

	memset(start, 0, fixed_len);
	*start = family == IPADDR_V4 ? GM_IGMP_V3_REPORT : GM_MLD_V2_REPORT;
	put16(start + fixed_len - sizeof(report->records), ++report->records);
	report->len = at - start;
	report->to = local_group(family, GM_ALL_V3_ROUTERS);
	return true;
}

size_t mvpn_gm_report_end(struct mvpn_gm_report *report)
{
	size_t len = seal(&report->sender, &report->to, report->packet, report->len);

	report->len = report->records = 0;
	return len;
}
