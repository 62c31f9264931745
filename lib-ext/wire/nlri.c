// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/evpn.h"
#include "lib-ext/wire/nlri.h"
#include "lib-ext/wire/number.h"

/* RFC 7582 section 2: a group of one zero octet. */
#define ALL_BIDIR_BITS 8

/* Which fields follow the RD, always in this order. A Leaf A-D route has those of its key. */
static const struct layout {
	const char *name;
	bool source_as, flow, originator;
} layouts[] = {
	[MVPN_ROUTE_INTRA_AS_IPMSI] = { "intra-as-ipmsi", .originator = true },
	[MVPN_ROUTE_INTER_AS_IPMSI] = { "inter-as-ipmsi", .source_as = true },
	[MVPN_ROUTE_SPMSI] = { "spmsi", .flow = true, .originator = true },
	[MVPN_ROUTE_LEAF] = { "leaf" },
	[MVPN_ROUTE_SOURCE_ACTIVE] = { "source-active", .flow = true },
	[MVPN_ROUTE_SHARED_JOIN] = { "shared-tree-join", .source_as = true, .flow = true },
	[MVPN_ROUTE_SOURCE_JOIN] = { "source-tree-join", .source_as = true, .flow = true },
};

static bool type_is_known(uint8_t type)
{
	return type >= MVPN_ROUTE_INTRA_AS_IPMSI && type <= MVPN_ROUTE_SOURCE_JOIN;
}

static const struct layout *layout_of(uint8_t type)
{
	return &layouts[type_is_known(type) ? type : 0];
}

static struct ipaddr get_customer_address(struct mvpn_cursor *in, afi_t afi, uint8_t type,
					  uint8_t bits)
{
	size_t len = afi == AFI_IP ? sizeof(struct in_addr) : sizeof(struct in6_addr);

	/* RFC 6625 section 2 */
	if (bits == 0 && type == MVPN_ROUTE_SPMSI)
		return mvpn_get_address(in, 0);
	/* The C-multicast draft, section 2.1.1, counts octets in a Shared Tree Join. */
	if (bits != 8 * len && !(bits == len && type == MVPN_ROUTE_SHARED_JOIN))
		in->failed = true;
	return mvpn_get_address(in, len);
}

static void get_flow(struct mvpn_cursor *in, uint8_t type, struct mvpn_nlri *nlri)
{
	uint8_t bits = mvpn_get8(in);

	nlri->source = get_customer_address(in, nlri->afi, type, bits);
	bits = mvpn_get8(in);
	if (bits == ALL_BIDIR_BITS && type == MVPN_ROUTE_SPMSI) {
		nlri->all_bidir = 1;
		if (mvpn_get8(in) != 0)
			in->failed = true;
	} else {
		nlri->group = get_customer_address(in, nlri->afi, type, bits);
	}
}

/* A provider's address is whatever remains (RFC 6515 section 2). */
static struct ipaddr get_provider_address(struct mvpn_cursor *in)
{
	if (!in->left)
		in->failed = true;
	return mvpn_get_address(in, in->left);
}

static bool get_fields(struct mvpn_cursor in, uint8_t type, struct mvpn_nlri *nlri)
{
	const struct layout *layout = layout_of(type);

	mvpn_get(&in, &nlri->rd, sizeof(nlri->rd));
	if (layout->source_as)
		nlri->source_as = mvpn_get32(&in);
	if (layout->flow)
		get_flow(&in, type, nlri);
	if (layout->originator)
		nlri->originator = get_provider_address(&in);
	return mvpn_cursor_done(&in);
}

static enum mvpn_nlri_result get_leaf(struct mvpn_cursor in, struct mvpn_nlri *nlri)
{
	struct mvpn_cursor key;

	nlri->key_type = mvpn_get8(&in);
	if (in.failed)
		return MVPN_NLRI_MALFORMED;
	/* Other documents define other keys: RFC 7441, RFC 7524 section 6.2.2. */
	if (nlri->key_type < MVPN_ROUTE_INTRA_AS_IPMSI || nlri->key_type > MVPN_ROUTE_SPMSI)
		return MVPN_NLRI_UNKNOWN;

	key = mvpn_take(&in, mvpn_get8(&in));
	nlri->leaf = get_provider_address(&in);
	if (!mvpn_cursor_done(&in) || !get_fields(key, nlri->key_type, nlri))
		return MVPN_NLRI_MALFORMED;
	return MVPN_NLRI_OK;
}

enum mvpn_nlri_result mvpn_nlri_decode(afi_t afi, const uint8_t *buf, size_t len,
				       struct mvpn_nlri *nlri, size_t *used)
{
	struct mvpn_cursor in = mvpn_cursor(buf, len), body;

	memset(nlri, 0, sizeof(*nlri));
	nlri->afi = afi;
	nlri->type = mvpn_get8(&in);
	body = mvpn_take(&in, mvpn_get8(&in));
	if (in.failed)
		return MVPN_NLRI_TRUNCATED;
	*used = len - in.left;

	if (!type_is_known(nlri->type))
		return MVPN_NLRI_UNKNOWN;
	if (nlri->type == MVPN_ROUTE_LEAF)
		return get_leaf(body, nlri);
	return get_fields(body, nlri->type, nlri) ? MVPN_NLRI_OK : MVPN_NLRI_MALFORMED;
}

static uint8_t *put_customer_address(uint8_t *at, const struct ipaddr *address)
{
	*at++ = 8 * mvpn_address_len(address);
	return mvpn_put_address(at, address);
}

static uint8_t *put_fields(uint8_t *at, uint8_t type, const struct mvpn_nlri *nlri)
{
	const struct layout *layout = layout_of(type);

	at = mvpn_put(at, &nlri->rd, sizeof(nlri->rd));
	if (layout->source_as)
		at = mvpn_put_number(at, nlri->source_as, 4);
	if (layout->flow) {
		at = put_customer_address(at, &nlri->source);
		if (nlri->all_bidir)
			at = mvpn_put_number(at, ALL_BIDIR_BITS << 8, 2);
		else
			at = put_customer_address(at, &nlri->group);
	}
	return layout->originator ? mvpn_put_address(at, &nlri->originator) : at;
}

size_t mvpn_nlri_encode(const struct mvpn_nlri *nlri, uint8_t buf[MVPN_NLRI_MAX])
{
	uint8_t *body = buf + 2, *end;

	if (nlri->type == MVPN_ROUTE_LEAF) {
		end = mvpn_close_route(body, nlri->key_type,
				       put_fields(body + 2, nlri->key_type, nlri));
		end = mvpn_put_address(end, &nlri->leaf);
	} else {
		end = put_fields(body, nlri->type, nlri);
	}
	return mvpn_close_route(buf, nlri->type, end) - buf;
}

static void print_address(struct fbuf *out, const struct ipaddr *address)
{
	if (IS_IPADDR_NONE(address))
		bputs(out, ":[*]");
	else
		bprintfrr(out, ":[%pIA]", address);
}

static void print_fields(struct fbuf *out, uint8_t type, const struct mvpn_nlri *nlri)
{
	const struct layout *layout = layout_of(type);
	char rd[MVPN_RD_STRLEN];

	bprintfrr(out, "[%u]:[%s]", type, mvpn_rd_str(&nlri->rd, rd));
	if (layout->source_as)
		bprintfrr(out, ":[%u]", nlri->source_as);
	if (layout->flow) {
		print_address(out, &nlri->source);
		if (nlri->all_bidir)
			bputs(out, ":[*-bidir]");
		else
			print_address(out, &nlri->group);
	}
	if (layout->originator)
		print_address(out, &nlri->originator);
}

/* The fields in wire order, each in brackets, as FRR writes EVPN routes. */
const char *mvpn_nlri_str(const struct mvpn_nlri *nlri, char buf[MVPN_NLRI_STRLEN])
{
	struct fbuf out = { .buf = buf, .pos = buf, .len = MVPN_NLRI_STRLEN - 1 };

	if (nlri->afi == AFI_L2VPN)
		return mvpn_evpn_str(nlri, true, buf);
	if (nlri->type == MVPN_ROUTE_LEAF) {
		bprintfrr(&out, "[%u]:[", nlri->type);
		print_fields(&out, nlri->key_type, nlri);
		bputch(&out, ']');
		print_address(&out, &nlri->leaf);
	} else {
		print_fields(&out, nlri->type, nlri);
	}
	*out.pos = '\0';
	return buf;
}

const char *mvpn_route_type_str(uint8_t type)
{
	return type_is_known(type) ? layouts[type].name : mvpn_evpn_type_str(type);
}

const char *mvpn_rd_str(const struct mvpn_rd *rd, char buf[MVPN_RD_STRLEN])
{
	return mvpn_number_str(rd->val[0] << 8 | rd->val[1], &rd->val[2], buf, MVPN_RD_STRLEN);
}

bool mvpn_rd_parse(const char *text, struct mvpn_rd *rd)
{
	rd->val[0] = 0;
	return mvpn_number_parse(text, &rd->val[1], &rd->val[2]);
}
