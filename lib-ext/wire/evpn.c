// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"

#include "lib-ext/wire/community.h"
#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/evpn.h"
#include "lib-ext/wire/number.h"

#define LABEL_FIELD_SIZE 3
#define RESERVED_SIZE	 4 /* in a leave sync route */

/* Which fields follow the RD, always in this order. A Leaf A-D route has those of its key. */
static const struct layout {
	const char *name;
	uint8_t wire_type;
	bool esi, tag, region, flow, originator;
	bool label, timer, flags; /* not in the key */
} layouts[] = {
	[0] = { "unknown" },
	[MVPN_ROUTE_ETHERNET_AD] = { "ethernet-ad", 1, .esi = true, .tag = true, .label = true },
	[MVPN_ROUTE_INTRA_AS_IPMSI] = { "imet", 3, .tag = true, .originator = true },
	[MVPN_ROUTE_ETHERNET_SEGMENT] = { "ethernet-segment", 4, .esi = true, .originator = true },
	[MVPN_ROUTE_SMET] = { "smet", 6, .tag = true, .flow = true, .originator = true,
			      .flags = true },
	[MVPN_ROUTE_REPORT_SYNC] = { "report-sync", 7, .esi = true, .tag = true, .flow = true,
				     .originator = true, .flags = true },
	[MVPN_ROUTE_LEAVE_SYNC] = { "leave-sync", 8, .esi = true, .tag = true, .flow = true,
				    .originator = true, .timer = true, .flags = true },
	[MVPN_ROUTE_INTER_AS_IPMSI] = { "region-ipmsi", 9, .tag = true, .region = true },
	[MVPN_ROUTE_SPMSI] = { "spmsi", 10, .tag = true, .flow = true, .originator = true },
	[MVPN_ROUTE_LEAF] = { "leaf", 11 },
};

static const struct layout *layout_of(uint8_t role)
{
	return &layouts[role < array_size(layouts) && layouts[role].name ? role : 0];
}

uint8_t mvpn_evpn_wire_type(uint8_t role)
{
	return layout_of(role)->wire_type;
}

uint8_t mvpn_evpn_role(uint8_t wire_type)
{
	for (size_t role = 0; role < array_size(layouts); role++)
		if (layouts[role].wire_type == wire_type)
			return role;
	return 0;
}

const char *mvpn_evpn_type_str(uint8_t role)
{
	return layout_of(role)->name;
}

static struct ipaddr get_address(struct mvpn_cursor *in, uint8_t bits)
{
	if (bits % 8)
		in->failed = true;
	return mvpn_get_address(in, bits / 8);
}

/* RFC 9572 gives its routes' lengths no unit, so octets pass there too. */
static struct ipaddr get_originator(struct mvpn_cursor *in, uint8_t role)
{
	uint8_t len = mvpn_get8(in);

	if (!len)
		in->failed = true;
	if ((role == MVPN_ROUTE_SPMSI || role == MVPN_ROUTE_LEAF) &&
	    (len == sizeof(struct in_addr) || len == sizeof(struct in6_addr)))
		return mvpn_get_address(in, len);
	return get_address(in, len);
}

static void get_flow(struct mvpn_cursor *in, uint8_t role, struct mvpn_nlri *nlri)
{
	nlri->source = get_address(in, mvpn_get8(in));
	nlri->group = get_address(in, mvpn_get8(in));
	if (IS_IPADDR_NONE(&nlri->source) || nlri->source.ipa_type == nlri->group.ipa_type)
		return;
	/* Only an S-PMSI A-D route may be for all groups of a source (RFC 7117 section 8.2). */
	if (role != MVPN_ROUTE_SPMSI || !IS_IPADDR_NONE(&nlri->group))
		in->failed = true;
}

static void get_key(struct mvpn_cursor *in, uint8_t role, struct mvpn_nlri *nlri)
{
	const struct layout *layout = layout_of(role);

	mvpn_get(in, &nlri->rd, sizeof(nlri->rd));
	if (layout->esi)
		mvpn_get(in, &nlri->esi, sizeof(nlri->esi));
	if (layout->tag)
		nlri->ethernet_tag = mvpn_get32(in);
	if (layout->region)
		mvpn_get(in, &nlri->region, sizeof(nlri->region));
	if (layout->flow)
		get_flow(in, role, nlri);
	if (layout->originator)
		nlri->originator = get_originator(in, role);
}

static enum mvpn_nlri_result get_leaf_key(struct mvpn_cursor *in, struct mvpn_nlri *nlri)
{
	struct mvpn_cursor key;

	nlri->key_type = mvpn_evpn_role(mvpn_get8(in));
	if (in->failed)
		return MVPN_NLRI_MALFORMED;
	/* RFC 9572 section 3.3 leaves room for other keys. */
	if (nlri->key_type < MVPN_ROUTE_INTRA_AS_IPMSI || nlri->key_type > MVPN_ROUTE_SPMSI)
		return MVPN_NLRI_UNKNOWN;
	key = mvpn_take(in, mvpn_get8(in));
	get_key(&key, nlri->key_type, nlri);
	nlri->leaf = get_originator(in, MVPN_ROUTE_LEAF);
	return mvpn_cursor_done(&key) && !in->failed ? MVPN_NLRI_OK : MVPN_NLRI_MALFORMED;
}

static bool get_fields(struct mvpn_cursor in, uint8_t role, struct mvpn_evpn_fields *fields)
{
	const struct layout *layout = layout_of(role);

	if (layout->label)
		fields->label_field = mvpn_get_number(&in, LABEL_FIELD_SIZE);
	if (layout->timer) {
		fields->reserved = mvpn_get_number(&in, RESERVED_SIZE);
		fields->max_response = mvpn_get8(&in);
	}
	if (layout->flags)
		fields->flags = mvpn_get8(&in);
	return mvpn_cursor_done(&in);
}

enum mvpn_nlri_result mvpn_evpn_decode(const uint8_t *buf, size_t len,
				       struct mvpn_evpn_route *route, size_t *used)
{
	struct mvpn_cursor in = mvpn_cursor(buf, len), body;
	enum mvpn_nlri_result result = MVPN_NLRI_OK;
	struct mvpn_nlri *nlri = &route->nlri;

	memset(route, 0, sizeof(*route));
	nlri->afi = AFI_L2VPN;
	nlri->type = mvpn_evpn_role(mvpn_get8(&in));
	body = mvpn_take(&in, mvpn_get8(&in));
	if (in.failed)
		return MVPN_NLRI_TRUNCATED;
	*used = len - in.left;

	if (!nlri->type)
		return MVPN_NLRI_UNKNOWN;
	if (nlri->type == MVPN_ROUTE_LEAF)
		result = get_leaf_key(&body, nlri);
	else
		get_key(&body, nlri->type, nlri);
	if (body.failed)
		return MVPN_NLRI_MALFORMED;
	route->complete = get_fields(body, nlri->type, &route->fields);
	return result;
}

static uint8_t *put_address(uint8_t *at, const struct ipaddr *address)
{
	return mvpn_put_address(mvpn_put_number(at, 8 * mvpn_address_len(address), 1), address);
}

static uint8_t *put_key(uint8_t *at, uint8_t role, const struct mvpn_nlri *nlri)
{
	const struct layout *layout = layout_of(role);

	at = mvpn_put(at, &nlri->rd, sizeof(nlri->rd));
	if (layout->esi)
		at = mvpn_put(at, &nlri->esi, sizeof(nlri->esi));
	if (layout->tag)
		at = mvpn_put_number(at, nlri->ethernet_tag, 4);
	if (layout->region)
		at = mvpn_put(at, &nlri->region, sizeof(nlri->region));
	if (layout->flow)
		at = put_address(put_address(at, &nlri->source), &nlri->group);
	return layout->originator ? put_address(at, &nlri->originator) : at;
}

size_t mvpn_evpn_encode(const struct mvpn_nlri *nlri, const struct mvpn_evpn_fields *fields,
			uint8_t buf[MVPN_EVPN_NLRI_MAX])
{
	const struct layout *layout = layout_of(nlri->type);
	uint8_t *body = buf + 2, *at;

	if (nlri->type == MVPN_ROUTE_LEAF) {
		/* The bound holds for the three keys that decode. */
		uint8_t role = nlri->key_type <= MVPN_ROUTE_SPMSI ? nlri->key_type : 0;

		at = mvpn_close_route(body, mvpn_evpn_wire_type(role),
				      put_key(body + 2, role, nlri));
		at = put_address(at, &nlri->leaf);
	} else {
		at = put_key(body, nlri->type, nlri);
	}
	if (layout->label)
		at = mvpn_put_number(at, fields->label_field, LABEL_FIELD_SIZE);
	if (layout->timer) {
		at = mvpn_put_number(at, fields->reserved, RESERVED_SIZE);
		*at++ = fields->max_response;
	}
	if (layout->flags)
		*at++ = fields->flags;
	return mvpn_close_route(buf, layout->wire_type, at) - buf;
}

bool mvpn_evpn_has_flags(uint8_t role)
{
	return layout_of(role)->flags;
}

bool mvpn_evpn_flags_valid(const struct mvpn_nlri *nlri, uint8_t flags)
{
	bool mld = IS_IPADDR_V6(&nlri->group);
	uint8_t with_sources = mld ? MVPN_SMET_V2 : MVPN_SMET_V3;

	/* No report asks for (*,*), so it has no version. */
	if (!mvpn_evpn_has_flags(nlri->type) || IS_IPADDR_NONE(&nlri->group))
		return true;
	if (mld && (flags & MVPN_SMET_V3))
		return false;
	if (!IS_IPADDR_NONE(&nlri->source))
		return flags & with_sources;
	/* IGMPv1 does not count (RFC 9251 section 10). */
	return flags & (with_sources | with_sources >> 1);
}

const char *mvpn_esi_str(const struct mvpn_esi *esi, char buf[MVPN_ESI_STRLEN])
{
	snprintfrr(buf, MVPN_ESI_STRLEN, "%*pHXc", (int)sizeof(esi->val), esi->val);
	return buf;
}

/* RFC 9572 section 6.2 */
const char *mvpn_region_id_str(const struct mvpn_region_id *region, char buf[MVPN_RD_STRLEN])
{
	struct mvpn_community community = { .len = MVPN_COMMUNITY_SIZE };
	bool local_part = region->val[6] || region->val[7];
	struct in_addr area;
	uint32_t as;

	memcpy(community.val, region->val, sizeof(region->val));
	memcpy(&area, &region->val[2], sizeof(area));
	if (!local_part && mvpn_as_source_as(&community, &as))
		snprintf(buf, MVPN_RD_STRLEN, "AS %u", as);
	else if (!local_part && region->val[0] == MVPN_NUMBER_IPV4)
		snprintfrr(buf, MVPN_RD_STRLEN, "%pI4", &area);
	else
		snprintfrr(buf, MVPN_RD_STRLEN, "%*pHXn", (int)sizeof(region->val), region->val);
	return buf;
}

static void print_address(struct fbuf *out, const struct ipaddr *address)
{
	if (IS_IPADDR_NONE(address))
		bputs(out, ":[0]:[*]");
	else
		bprintfrr(out, ":[%zu]:[%pIA]", 8 * mvpn_address_len(address), address);
}

static void print_key(struct fbuf *out, uint8_t role, const struct mvpn_nlri *nlri, bool with_rd)
{
	const struct layout *layout = layout_of(role);
	char text[MVPN_ESI_STRLEN];

	bprintfrr(out, "[%u]", layout->wire_type);
	if (with_rd)
		bprintfrr(out, ":[%s]", mvpn_rd_str(&nlri->rd, text));
	if (layout->esi)
		bprintfrr(out, ":[%s]", mvpn_esi_str(&nlri->esi, text));
	if (layout->tag)
		bprintfrr(out, ":[%u]", nlri->ethernet_tag);
	if (layout->region)
		bprintfrr(out, ":[%s]", mvpn_region_id_str(&nlri->region, text));
	if (layout->flow) {
		print_address(out, &nlri->source);
		print_address(out, &nlri->group);
	}
	if (layout->originator)
		print_address(out, &nlri->originator);
}

const char *mvpn_evpn_str(const struct mvpn_nlri *nlri, bool with_rd, char buf[MVPN_NLRI_STRLEN])
{
	struct fbuf out = { .buf = buf, .pos = buf, .len = MVPN_NLRI_STRLEN - 1 };

	if (nlri->type == MVPN_ROUTE_LEAF) {
		bprintfrr(&out, "[%u]:[", mvpn_evpn_wire_type(nlri->type));
		print_key(&out, nlri->key_type, nlri, with_rd);
		bputch(&out, ']');
		print_address(&out, &nlri->leaf);
	} else {
		print_key(&out, nlri->type, nlri, with_rd);
	}
	*out.pos = '\0';
	return buf;
}
