// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/pmsi.h"

#define LABEL_FIELD_SIZE 3

/*
 * The identifier's length with IPv4 and with IPv6 provider addresses. Where none is given, any
 * identifier passes: it is for the tunnel's own protocol to judge.
 */
static const struct tunnel_type {
	const char *name;
	uint8_t ipv4_len, ipv6_len;
} tunnel_types[UINT8_MAX + 1] = {
	[MVPN_TUNNEL_NONE] = { "none" },
	[MVPN_TUNNEL_RSVP_TE] = { "rsvp-te", 12, 24 },
	[MVPN_TUNNEL_MLDP_P2MP] = { "mldp-p2mp" },
	[MVPN_TUNNEL_PIM_SSM] = { "pim-ssm", 8, 32 },
	[MVPN_TUNNEL_PIM_SM] = { "pim-sm", 8, 32 },
	[MVPN_TUNNEL_BIDIR_PIM] = { "bidir-pim", 8, 32 },
	[MVPN_TUNNEL_INGRESS_REPLICATION] = { "ingress-replication", 4, 16 },
	[MVPN_TUNNEL_MLDP_MP2MP] = { "mldp-mp2mp" },
	[MVPN_TUNNEL_BIER] = { "bier", 7, 19 },
	[MVPN_TUNNEL_SR_MPLS_P2MP] = { "sr-mpls-p2mp", 8, 20 },
	[MVPN_TUNNEL_SRV6_P2MP] = { "srv6-p2mp", 8, 20 },
};

bool mvpn_pmsi_decode(const uint8_t *buf, size_t len, struct mvpn_pmsi *pmsi)
{
	struct mvpn_cursor in = mvpn_cursor(buf, len);
	const struct tunnel_type *type;

	pmsi->flags = mvpn_get8(&in);
	pmsi->type = mvpn_get8(&in);
	pmsi->label_field = mvpn_get_number(&in, LABEL_FIELD_SIZE);
	pmsi->id = in.at;
	pmsi->id_len = in.left;
	if (in.failed || in.left > UINT16_MAX)
		return false;

	type = &tunnel_types[pmsi->type];
	return !type->ipv4_len || in.left == type->ipv4_len || in.left == type->ipv6_len;
}

size_t mvpn_pmsi_encode(const struct mvpn_pmsi *pmsi, uint8_t *buf)
{
	uint8_t *at = buf;

	*at++ = pmsi->flags;
	*at++ = pmsi->type;
	at = mvpn_put_number(at, pmsi->label_field, LABEL_FIELD_SIZE);
	return mvpn_put(at, pmsi->id, pmsi->id_len) - buf;
}

bool mvpn_pmsi_endpoint(const struct mvpn_pmsi *pmsi, struct ipaddr *endpoint)
{
	struct mvpn_cursor in = mvpn_cursor(pmsi->id, pmsi->id_len);

	if (pmsi->type != MVPN_TUNNEL_INGRESS_REPLICATION || !pmsi->id_len)
		return false;
	*endpoint = mvpn_get_address(&in, in.left);
	return mvpn_cursor_done(&in);
}

const char *mvpn_tunnel_type_str(uint8_t type)
{
	return tunnel_types[type].name ? tunnel_types[type].name : "unknown";
}
