// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>
#include <netinet/ip6.h>

#include "lib/checksum.h"

#include "mvpnd/edge/envelope.h"
#include "mvpnd/edge/wire.h"

#define CHECKSUM_OFFSET 2 /* in all three protocols */

static const uint8_t ipv4_alert[] = { IPOPT_RA, 4, 0, 0 };
/* What follows the next header in the hop-by-hop options. */
static const uint8_t ipv6_alert[] = { 0, IP6OPT_ROUTER_ALERT, 2, 0, 0, IP6OPT_PADN, 0 };

static bool ipv4_has_router_alert(struct mvpn_cursor options)
{
	while (options.left) {
		uint8_t type = mvpn_get8(&options);

		if (type == IPOPT_EOL)
			break;
		if (type == IPOPT_NOP)
			continue;
		/* The length counts the type and itself; a smaller one wraps, and fails. */
		mvpn_take(&options, (size_t)mvpn_get8(&options) - 2);
		if (type == IPOPT_RA)
			return !options.failed;
	}
	return false;
}

static bool ipv6_has_router_alert(struct mvpn_cursor options)
{
	while (options.left) {
		uint8_t type = mvpn_get8(&options);

		if (type == IP6OPT_PAD1)
			continue;
		mvpn_take(&options, mvpn_get8(&options));
		if (type == IP6OPT_ROUTER_ALERT)
			return !options.failed;
	}
	return false;
}

static enum mvpn_gm_verdict open_ipv4(uint8_t wanted, struct mvpn_cursor packet,
				      struct mvpn_envelope *envelope)
{
	const uint8_t *header = packet.at;
	uint8_t first = mvpn_get8(&packet);
	size_t header_len = (size_t)(first & 0xf) * 4;

	mvpn_take(&packet, 1); /* type of service */
	size_t total_len = mvpn_get16(&packet);
	mvpn_take(&packet, 2); /* identification */
	bool fragment = mvpn_get16(&packet) & (IP_MF | IP_OFFMASK);
	envelope->ttl = mvpn_get8(&packet);
	uint8_t protocol = mvpn_get8(&packet);
	mvpn_take(&packet, 2); /* checksum */
	envelope->from = mvpn_get_address(&packet, sizeof(struct in_addr));
	envelope->to = mvpn_get_address(&packet, sizeof(struct in_addr));

	if (first >> 4 != 4 || header_len < GM_IPV4_HEADER || total_len < header_len || fragment)
		return MVPN_GM_BAD_LENGTH;
	envelope->router_alert =
		ipv4_has_router_alert(mvpn_take(&packet, header_len - GM_IPV4_HEADER));
	envelope->payload = mvpn_take(&packet, total_len - header_len);
	if (packet.failed)
		return MVPN_GM_BAD_LENGTH;
	if (protocol != wanted)
		return MVPN_GM_IGNORED;
	if (in_cksum(header, header_len) || in_cksum(envelope->payload.at, envelope->payload.left))
		return MVPN_GM_BAD_CHECKSUM;
	return MVPN_GM_VALID;
}

static uint16_t checksum6(const struct ipaddr *from, const struct ipaddr *to, uint8_t protocol,
			  const void *message, size_t len)
{
	struct ipv6_ph pseudo_header __attribute__((aligned(4))) = {
		.src = from->ipaddr_v6,
		.dst = to->ipaddr_v6,
		.ulpl = htonl(len),
		.next_hdr = protocol,
	};

	return in_cksum_with_ph6(&pseudo_header, message, len);
}

uint16_t mvpn_gm_checksum6(const struct ipaddr *from, const struct ipaddr *to, const void *message,
			   size_t len)
{
	return checksum6(from, to, IPPROTO_ICMPV6, message, len);
}

static enum mvpn_gm_verdict open_ipv6(uint8_t wanted, struct mvpn_cursor packet,
				      struct mvpn_envelope *envelope)
{
	struct mvpn_cursor *payload = &envelope->payload;
	uint32_t first = mvpn_get32(&packet);
	size_t payload_len = mvpn_get16(&packet);
	uint8_t next_header = mvpn_get8(&packet);

	envelope->ttl = mvpn_get8(&packet);
	envelope->from = mvpn_get_address(&packet, sizeof(struct in6_addr));
	envelope->to = mvpn_get_address(&packet, sizeof(struct in6_addr));
	*payload = mvpn_take(&packet, payload_len);

	if (next_header == IPPROTO_HOPOPTS) {
		next_header = mvpn_get8(payload);
		size_t options_len = (size_t)mvpn_get8(payload) * 8 + 6;

		envelope->router_alert = ipv6_has_router_alert(mvpn_take(payload, options_len));
	}
	if (first >> 28 != 6 || payload->failed)
		return MVPN_GM_BAD_LENGTH;
	if (next_header != wanted)
		return MVPN_GM_IGNORED;
	if (checksum6(&envelope->from, &envelope->to, wanted, payload->at, payload->left))
		return MVPN_GM_BAD_CHECKSUM;
	return MVPN_GM_VALID;
}

enum mvpn_gm_verdict mvpn_envelope_open(enum ipaddr_type_t family, uint8_t protocol,
					struct mvpn_cursor packet, struct mvpn_envelope *envelope)
{
	*envelope = (struct mvpn_envelope){};
	return family == IPADDR_V4 ? open_ipv4(protocol, packet, envelope)
				   : open_ipv6(protocol, packet, envelope);
}

size_t mvpn_envelope_size(enum ipaddr_type_t family, bool router_alert)
{
	if (family == IPADDR_V4)
		return GM_IPV4_HEADER + (router_alert ? sizeof(ipv4_alert) : 0);
	return GM_IPV6_HEADER + (router_alert ? 1 + sizeof(ipv6_alert) : 0);
}

static void put_ipv4(const struct mvpn_envelope *envelope, uint8_t protocol, uint8_t *packet,
		     size_t header_len, size_t len)
{
	struct ip header = {
		.ip_v = 4,
		.ip_hl = header_len / 4,
		.ip_tos = IPTOS_PREC_INTERNETCONTROL,
		.ip_len = htons(header_len + len),
		.ip_off = htons(IP_DF),
		.ip_ttl = envelope->ttl,
		.ip_p = protocol,
		.ip_src = envelope->from.ipaddr_v4,
		.ip_dst = envelope->to.ipaddr_v4,
	};

	mvpn_put(packet, &header, sizeof(header));
	mvpn_put(packet + sizeof(header), ipv4_alert, header_len - sizeof(header));
	header.ip_sum = in_cksum(packet, header_len);
	mvpn_put(packet, &header, sizeof(header));
}

static void put_ipv6(const struct mvpn_envelope *envelope, uint8_t protocol, uint8_t *packet,
		     size_t header_len, size_t len)
{
	struct ip6_hdr header = { .ip6_src = envelope->from.ipaddr_v6,
				  .ip6_dst = envelope->to.ipaddr_v6 };

	header.ip6_flow = htonl(6U << 28 | IPTOS_PREC_INTERNETCONTROL << 20);
	header.ip6_plen = htons(header_len - sizeof(header) + len);
	header.ip6_nxt = envelope->router_alert ? IPPROTO_HOPOPTS : protocol;
	header.ip6_hlim = envelope->ttl;
	packet = mvpn_put(packet, &header, sizeof(header));
	if (envelope->router_alert)
		mvpn_put(mvpn_put_number(packet, protocol, 1), ipv6_alert, sizeof(ipv6_alert));
}

size_t mvpn_envelope_seal(const struct mvpn_envelope *envelope, uint8_t protocol, uint8_t *packet,
			  size_t len)
{
	size_t header_len = mvpn_envelope_size(envelope->to.ipa_type, envelope->router_alert);
	uint8_t *message = packet + header_len;
	uint16_t checksum;

	if (IS_IPADDR_V4(&envelope->to)) {
		put_ipv4(envelope, protocol, packet, header_len, len);
		checksum = in_cksum(message, len);
	} else {
		put_ipv6(envelope, protocol, packet, header_len, len);
		checksum = checksum6(&envelope->from, &envelope->to, protocol, message, len);
	}
	mvpn_put(message + CHECKSUM_OFFSET, &checksum, sizeof(checksum));
	return header_len + len;
}
