// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What tells apart the point-to-multipoint trees of one root: SR P2MP trees, mLDP P2MP LSPs and
 * RSVP-TE P2MP LSPs. Each protocol has numbers of its own, so no ID stands for two of them.
 */
#ifndef MVPN_WIRE_TREE_ID_H
#define MVPN_WIRE_TREE_ID_H

#include "lib-ext/wire/pmsi.h"

struct json_object;

/*
 * The low 32 bits are the Tree-ID, LSP ID or P2MP ID, and are all that an SR tree has. Above them
 * are RSVP-TE's Tunnel ID, and an LSP's tunnel type. It is aligned so that keys need no padding.
 */
typedef uint64_t mvpn_tree_id __attribute__((aligned(4)));

#define MVPN_TREE_IDENTIFIER_MAX 29 /* an mLDP FEC with an IPv6 root */

/* Only RSVP-TE has a tunnel ID. */
mvpn_tree_id mvpn_tree_id_make(uint8_t tunnel_type, uint32_t number, uint16_t tunnel_id);

/* MVPN_TUNNEL_NONE for an SR tree. */
static inline uint8_t mvpn_tree_id_lsp_type(mvpn_tree_id id)
{
	return id >> 48;
}

static inline uint16_t mvpn_tree_id_tunnel(mvpn_tree_id id)
{
	return id >> 32;
}

static inline uint32_t mvpn_tree_id_number(mvpn_tree_id id)
{
	return id;
}

/* Returns NULL, or why the attribute names no tree that has an ID. It sets nothing then. */
const char *mvpn_tree_id_decode(const struct mvpn_pmsi *pmsi, struct ipaddr *root,
				mvpn_tree_id *id);
/* Writes the tunnel identifier, and returns its length. */
size_t mvpn_tree_id_encode(const struct ipaddr *root, mvpn_tree_id id,
			   uint8_t buf[MVPN_TREE_IDENTIFIER_MAX]);

/* "7", "mldp:7" or "rsvp-te:7:0". Parsing takes only what printing gives. */
struct mvpn_tree_name {
	char text[sizeof("rsvp-te:4294967295:65535")];
};

struct mvpn_tree_name mvpn_tree_id_name(mvpn_tree_id id);
bool mvpn_tree_id_parse(const char *text, mvpn_tree_id *id);
/* "treeId": a number for an SR tree, and the name of an LSP. */
void mvpn_json_add_tree_id(struct json_object *json, mvpn_tree_id id);

#endif
