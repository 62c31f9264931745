// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/frrstr.h"
#include "lib/iana_afi.h"
#include "lib/json.h"

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/tree_id.h"

#define NUMBER_SIZE 4

/* RFC 6388 sections 2.2 and 2.3.1 */
#define P2MP_FEC       0x06
#define GENERIC_LSP_ID 1
#define OPAQUE_HEADER  3

#define MLDP_NAME    "mldp:"
#define RSVP_TE_NAME "rsvp-te:"

mvpn_tree_id mvpn_tree_id_make(uint8_t tunnel_type, uint32_t number, uint16_t tunnel_id)
{
	if (tunnel_type == MVPN_TUNNEL_RSVP_TE)
		return (uint64_t)tunnel_type << 48 | (uint64_t)tunnel_id << 32 | number;
	if (tunnel_type == MVPN_TUNNEL_MLDP_P2MP)
		return (uint64_t)tunnel_type << 48 | number;
	return number;
}

static uint16_t family_of(const struct ipaddr *root)
{
	return IS_IPADDR_V4(root) ? IANA_AFI_IPV4 : IANA_AFI_IPV6;
}

/* RFC 10018 section 3.2.1 */
static const char *decode_sr(struct mvpn_cursor in, struct ipaddr *root, mvpn_tree_id *id)
{
	*id = mvpn_get32(&in);
	*root = mvpn_get_address(&in, in.left);
	if (!mvpn_cursor_done(&in) || IS_IPADDR_NONE(root))
		return "its tunnel identifier is not a tree ID and an address";
	return NULL;
}

/* RFC 4875 section 19.1, whose order RFC 6514 section 5 lists backwards. */
static const char *decode_rsvp_te(struct mvpn_cursor in, struct ipaddr *root, mvpn_tree_id *id)
{
	uint32_t p2mp_id = mvpn_get32(&in);
	uint16_t zero = mvpn_get16(&in);

	*id = mvpn_tree_id_make(MVPN_TUNNEL_RSVP_TE, p2mp_id, mvpn_get16(&in));
	*root = mvpn_get_address(&in, in.left);
	if (!mvpn_cursor_done(&in) || IS_IPADDR_NONE(root) || zero)
		return "its tunnel identifier is not an RSVP-TE P2MP session";
	if (ipaddr_is_zero(root))
		return "its RSVP-TE session has no Extended Tunnel ID to name the root";
	return NULL;
}

static const char *decode_mldp(struct mvpn_cursor in, struct ipaddr *root, mvpn_tree_id *id)
{
	uint8_t element = mvpn_get8(&in);
	uint16_t family = mvpn_get16(&in);
	struct mvpn_cursor opaque;

	*root = mvpn_get_address(&in, mvpn_get8(&in));
	opaque = mvpn_take(&in, mvpn_get16(&in));
	if (!mvpn_cursor_done(&in) || element != P2MP_FEC || IS_IPADDR_NONE(root) ||
	    family != family_of(root))
		return "its tunnel identifier is not an mLDP P2MP FEC with an IPv4 or IPv6 root";
	if (mvpn_get8(&opaque) != GENERIC_LSP_ID || mvpn_get16(&opaque) != NUMBER_SIZE ||
	    opaque.left != NUMBER_SIZE)
		return "the opaque value of its mLDP FEC is not one generic LSP identifier";
	*id = mvpn_tree_id_make(MVPN_TUNNEL_MLDP_P2MP, mvpn_get32(&opaque), 0);
	return NULL;
}

const char *mvpn_tree_id_decode(const struct mvpn_pmsi *pmsi, struct ipaddr *root, mvpn_tree_id *id)
{
	struct mvpn_cursor in = mvpn_cursor(pmsi->id, pmsi->id_len);
	const char *problem = "its tunnel is not an SR tree or a P2MP LSP";
	struct ipaddr its_root = {};
	mvpn_tree_id its_id = 0;

	if (pmsi->type == MVPN_TUNNEL_SR_MPLS_P2MP || pmsi->type == MVPN_TUNNEL_SRV6_P2MP)
		problem = decode_sr(in, &its_root, &its_id);
	else if (pmsi->type == MVPN_TUNNEL_RSVP_TE)
		problem = decode_rsvp_te(in, &its_root, &its_id);
	else if (pmsi->type == MVPN_TUNNEL_MLDP_P2MP)
		problem = decode_mldp(in, &its_root, &its_id);
	if (!problem) {
		*root = its_root;
		*id = its_id;
	}
	return problem;
}

static uint8_t *encode_mldp(uint8_t *at, const struct ipaddr *root, mvpn_tree_id id)
{
	*at++ = P2MP_FEC;
	at = mvpn_put_number(at, family_of(root), 2);
	*at++ = mvpn_address_len(root);
	at = mvpn_put_address(at, root);
	at = mvpn_put_number(at, OPAQUE_HEADER + NUMBER_SIZE, 2);
	*at++ = GENERIC_LSP_ID;
	at = mvpn_put_number(at, NUMBER_SIZE, 2);
	return mvpn_put_number(at, mvpn_tree_id_number(id), NUMBER_SIZE);
}

size_t mvpn_tree_id_encode(const struct ipaddr *root, mvpn_tree_id id,
			   uint8_t buf[MVPN_TREE_IDENTIFIER_MAX])
{
	uint8_t *at;

	if (mvpn_tree_id_lsp_type(id) == MVPN_TUNNEL_MLDP_P2MP)
		return encode_mldp(buf, root, id) - buf;
	at = mvpn_put_number(buf, mvpn_tree_id_number(id), NUMBER_SIZE);
	if (mvpn_tree_id_lsp_type(id) == MVPN_TUNNEL_RSVP_TE)
		at = mvpn_put_number(mvpn_put_number(at, 0, 2), mvpn_tree_id_tunnel(id), 2);
	return mvpn_put_address(at, root) - buf;
}

struct mvpn_tree_name mvpn_tree_id_name(mvpn_tree_id id)
{
	uint32_t number = mvpn_tree_id_number(id);
	struct mvpn_tree_name name;

	if (mvpn_tree_id_lsp_type(id) == MVPN_TUNNEL_RSVP_TE)
		snprintf(name.text, sizeof(name.text), RSVP_TE_NAME "%u:%u", number,
			 mvpn_tree_id_tunnel(id));
	else if (mvpn_tree_id_lsp_type(id) == MVPN_TUNNEL_MLDP_P2MP)
		snprintf(name.text, sizeof(name.text), MLDP_NAME "%u", number);
	else
		snprintf(name.text, sizeof(name.text), "%u", number);
	return name;
}

bool mvpn_tree_id_parse(const char *text, mvpn_tree_id *id)
{
	const char *colon = strchr(text, ':');
	uint8_t type = MVPN_TUNNEL_NONE;
	char *end;
	uint32_t number = strtoull(colon ? colon + 1 : text, &end, 10);

	if (frrstr_startswith(text, MLDP_NAME))
		type = MVPN_TUNNEL_MLDP_P2MP;
	else if (frrstr_startswith(text, RSVP_TE_NAME))
		type = MVPN_TUNNEL_RSVP_TE;
	*id = mvpn_tree_id_make(type, number, *end ? strtoull(end + 1, NULL, 10) : 0);
	return strmatch(mvpn_tree_id_name(*id).text, text);
}

void mvpn_json_add_tree_id(struct json_object *json, mvpn_tree_id id)
{
	if (mvpn_tree_id_lsp_type(id))
		json_object_string_add(json, "treeId", mvpn_tree_id_name(id).text);
	else
		json_object_int_add(json, "treeId", mvpn_tree_id_number(id));
}
