// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/service_sid.h"

#define TLV_L3_SERVICE	      5
#define TLV_L2_SERVICE	      6
#define SUB_TLV_SID	      1
#define SUB_SUB_TLV_STRUCTURE 1

#define TLV_HEADER_SIZE 3
#define SID_FIXED_SIZE	21 /* what precedes the sub-sub-TLVs */
#define STRUCTURE_SIZE	6

#define SID_BITS	 128
#define LABEL_BITS	 20
#define LABEL_FIELD_BITS 24

/* TLVs have the same header at all three levels. False at the end, and on a bad length. */
static bool next_tlv(struct mvpn_cursor *in, uint8_t *type, struct mvpn_cursor *value)
{
	if (!in->left)
		return false;
	*type = mvpn_get8(in);
	*value = mvpn_take(in, mvpn_get16(in));
	return !in->failed;
}

static bool find_tlv(struct mvpn_cursor in, uint8_t wanted, struct mvpn_cursor *value)
{
	uint8_t type;

	while (next_tlv(&in, &type, value))
		if (type == wanted)
			return true;
	return false;
}

static bool sid_well_formed(struct mvpn_cursor in)
{
	struct mvpn_cursor value;
	uint8_t type;

	mvpn_take(&in, SID_FIXED_SIZE);
	while (next_tlv(&in, &type, &value))
		continue;
	return !in.failed;
}

static bool service_well_formed(struct mvpn_cursor in)
{
	struct mvpn_cursor value;
	uint8_t type;

	mvpn_get8(&in); /* reserved */
	while (next_tlv(&in, &type, &value))
		if (type == SUB_TLV_SID && !sid_well_formed(value))
			return false;
	return !in.failed;
}

bool mvpn_prefix_sid_well_formed(const uint8_t *buf, size_t len)
{
	struct mvpn_cursor in = mvpn_cursor(buf, len), value;
	uint8_t type;

	while (next_tlv(&in, &type, &value))
		if ((type == TLV_L3_SERVICE || type == TLV_L2_SERVICE) &&
		    !service_well_formed(value))
			return false;
	return !in.failed;
}

static bool decode(const uint8_t *buf, size_t len, uint8_t type, struct mvpn_service_sid *service)
{
	struct mvpn_cursor tlv, sid, structure;

	memset(service, 0, sizeof(*service));
	if (!mvpn_prefix_sid_well_formed(buf, len) || !find_tlv(mvpn_cursor(buf, len), type, &tlv))
		return false;
	mvpn_get8(&tlv); /* reserved */
	if (!find_tlv(tlv, SUB_TLV_SID, &sid))
		return false;

	mvpn_get8(&sid); /* reserved */
	mvpn_get(&sid, &service->sid, sizeof(service->sid));
	mvpn_get8(&sid); /* flags */
	service->behavior = mvpn_get16(&sid);
	mvpn_get8(&sid); /* reserved */
	if (!find_tlv(sid, SUB_SUB_TLV_STRUCTURE, &structure))
		return true;

	service->block_len = mvpn_get8(&structure);
	service->node_len = mvpn_get8(&structure);
	service->function_len = mvpn_get8(&structure);
	service->argument_len = mvpn_get8(&structure);
	service->transposition_len = mvpn_get8(&structure);
	service->transposition_offset = mvpn_get8(&structure);
	return !structure.failed;
}

bool mvpn_service_sid_decode(const uint8_t *buf, size_t len, struct mvpn_service_sid *service)
{
	return decode(buf, len, TLV_L3_SERVICE, service);
}

bool mvpn_l2_service_sid_decode(const uint8_t *buf, size_t len, struct mvpn_service_sid *service)
{
	return decode(buf, len, TLV_L2_SERVICE, service);
}

static bool is_l2(const struct mvpn_service_sid *service)
{
	return service->behavior == MVPN_END_DT2M;
}

/* Each of our TLVs is the last at its level, so all reach to the end. */
static uint8_t *put_header(uint8_t *at, uint8_t type, const uint8_t *end)
{
	*at = type;
	return mvpn_put_number(at + 1, end - at - TLV_HEADER_SIZE, 2);
}

size_t mvpn_service_sid_encode(const struct mvpn_service_sid *service,
			       uint8_t buf[MVPN_SERVICE_SID_SIZE])
{
	const uint8_t structure[STRUCTURE_SIZE] = {
		service->block_len,    service->node_len,	   service->function_len,
		service->argument_len, service->transposition_len, service->transposition_offset,
	};
	const uint8_t *end = buf + MVPN_SERVICE_SID_SIZE;
	uint8_t *at = put_header(buf, is_l2(service) ? TLV_L2_SERVICE : TLV_L3_SERVICE, end);

	*at++ = 0; /* reserved */
	at = put_header(at, SUB_TLV_SID, end);
	*at++ = 0; /* reserved */
	at = mvpn_put(at, &service->sid, sizeof(service->sid));
	*at++ = 0; /* flags */
	at = mvpn_put_number(at, service->behavior, 2);
	*at++ = 0; /* reserved */
	at = put_header(at, SUB_SUB_TLV_STRUCTURE, end);
	return mvpn_put(at, structure, sizeof(structure)) - buf;
}

/* Sets one bit of a SID, counting from the left, and returns what it was. */
static bool swap_bit(struct in6_addr *sid, unsigned int position, bool value)
{
	uint8_t *octet = &sid->s6_addr[position / 8], mask = 0x80 >> (position % 8);
	bool old = *octet & mask;

	*octet = value ? *octet | mask : *octet & ~mask;
	return old;
}

/* Transposed bits fill the label field from its left (RFC 9252 section 5.1). */
static uint32_t label_bit(unsigned int position)
{
	return 1U << (LABEL_FIELD_BITS - 1 - position);
}

static unsigned int function_end(const struct mvpn_service_sid *service)
{
	return service->block_len + service->node_len + service->function_len;
}

uint32_t mvpn_service_sid_transpose(struct mvpn_service_sid *service)
{
	uint32_t label_field = 0;

	if (!service->function_len || function_end(service) > SID_BITS)
		return 0;
	service->transposition_len = MIN(service->function_len, LABEL_BITS);
	service->transposition_offset = function_end(service) - service->transposition_len;
	for (unsigned int i = 0; i < service->transposition_len; i++)
		if (swap_bit(&service->sid, service->transposition_offset + i, false))
			label_field |= label_bit(i);
	return label_field;
}

/* limit is the most that may be transposed. */
static bool merge(const struct mvpn_service_sid *service, unsigned int limit, uint32_t label_field,
		  struct in6_addr *sid)
{
	unsigned int len = service->transposition_len, offset = service->transposition_offset;
	unsigned int total = function_end(service) + service->argument_len;

	if (total > SID_BITS || len > limit || offset + len > total || (!len && offset))
		return false;
	*sid = service->sid;
	for (unsigned int i = 0; i < len; i++)
		swap_bit(sid, offset + i, label_field & label_bit(i));
	return true;
}

bool mvpn_service_sid_merge(const struct mvpn_service_sid *service, uint32_t label_field,
			    struct in6_addr *sid)
{
	uint8_t room = is_l2(service) ? LABEL_FIELD_BITS : LABEL_BITS;

	return merge(service, MIN(room, service->function_len), label_field, sid);
}

/* RFC 9252 section 6.1.1 */
bool mvpn_service_sid_argument(const struct mvpn_service_sid *service, uint32_t label_field,
			       uint32_t *argument)
{
	unsigned int len = service->argument_len;
	struct in6_addr sid;

	if (!len || len > 8 * sizeof(*argument) ||
	    !merge(service, MIN(len, (unsigned int)LABEL_FIELD_BITS), label_field, &sid))
		return false;
	*argument = 0;
	for (unsigned int i = 0; i < len; i++)
		*argument = *argument << 1 | swap_bit(&sid, function_end(service) + i, false);
	return true;
}

void mvpn_service_sid_put_argument(const struct mvpn_service_sid *service, uint32_t argument,
				   struct in6_addr *sid)
{
	unsigned int end = function_end(service) + service->argument_len;

	for (unsigned int bit = function_end(service); bit < SID_BITS; bit++)
		swap_bit(sid, bit,
			 bit < end && end - bit <= 8 * sizeof(argument) &&
				 (argument >> (end - bit - 1) & 1));
}

const char *mvpn_sid_behavior_str(uint16_t behavior)
{
	switch (behavior) {
	case MVPN_END_DT2M:
		return "End.DT2M";
	case MVPN_END_DTMC4:
		return "End.DTMC4";
	case MVPN_END_DTMC6:
		return "End.DTMC6";
	case MVPN_END_DTMC46:
		return "End.DTMC46";
	default:
		return "unknown";
	}
}
