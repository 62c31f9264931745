// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/stream.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_community.h"
#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_errors.h"
#include "bgpd/bgp_label.h"
#include "bgpd/bgp_lcommunity.h"

#include "lib-ext/bgpd/bgp_verbatim.h"
#include "lib-ext/wire/pmsi.h"
#include "lib-ext/wire/service_sid.h"

#define OPTIONAL_TRANSITIVE (BGP_ATTR_FLAG_OPTIONAL | BGP_ATTR_FLAG_TRANS)
/* The message header, the attributes of fixed size, and what bgpd reserves for one route. */
#define UPDATE_OVERHEAD	     450
#define ENCAP_SUB_TLV_HEADER 2

struct wire_attr {
	uint8_t type;
	struct mvpn_cursor whole, value;
};

static bool next_attr(struct mvpn_cursor *in, struct wire_attr *attr)
{
	const uint8_t *start = in->at;
	uint8_t flags = mvpn_get8(in);

	attr->type = mvpn_get8(in);
	attr->value = mvpn_take(in, mvpn_get_number(in, flags & BGP_ATTR_FLAG_EXTLEN ? 2 : 1));
	if (in->failed)
		return false;
	attr->whole = mvpn_cursor(start, in->at - start);
	return true;
}

static bool family_is_ours(safi_t safi)
{
	return safi == SAFI_MVPN || safi == SAFI_EVPN;
}

static bool type_is_ours(uint8_t type)
{
	return type == BGP_ATTR_PMSI_TUNNEL || type == BGP_ATTR_PE_DISTINGUISHER_LABELS ||
	       type == BGP_ATTR_PREFIX_SID;
}

/* RFC 4760 sections 3 and 4. False for any other family. */
static bool locate_routes(const struct peer *peer, struct wire_attr *attr, struct bgp_nlri *routes)
{
	struct mvpn_cursor *in = &attr->value;
	iana_afi_t iana_afi = mvpn_get16(in);
	iana_safi_t iana_safi = mvpn_get8(in);
	afi_t afi;
	safi_t safi;

	if (attr->type == BGP_ATTR_MP_REACH_NLRI)
		mvpn_take(in, mvpn_get8(in) + 1); /* the next hop and a reserved octet */
	if (in->failed || routes->nlri ||
	    bgp_map_afi_safi_iana2int(iana_afi, iana_safi, &afi, &safi) || !family_is_ours(safi) ||
	    !peer->afc[afi][safi])
		return false;
	*routes = (struct bgp_nlri){
		.afi = afi,
		.safi = safi,
		.nlri = STREAM_DATA(peer->curr) + (in->at - STREAM_DATA(peer->curr)),
		.length = in->left,
	};
	return true;
}

/* Reads the message afresh, so that the other families pay nothing until one is malformed. */
static bool scan_update(const struct peer *peer, struct bgp_nlri *reach, struct bgp_nlri *unreach)
{
	struct mvpn_cursor in = mvpn_cursor(STREAM_DATA(peer->curr), stream_get_endp(peer->curr));
	struct mvpn_cursor attrs;
	struct wire_attr attr;

	mvpn_take(&in, BGP_HEADER_SIZE);
	mvpn_take(&in, mvpn_get16(&in)); /* withdrawn IPv4 routes */
	attrs = mvpn_take(&in, mvpn_get16(&in));
	while (attrs.left && next_attr(&attrs, &attr)) {
		if (attr.type == BGP_ATTR_MP_REACH_NLRI && !locate_routes(peer, &attr, reach))
			return false;
		if (attr.type == BGP_ATTR_MP_UNREACH_NLRI && !locate_routes(peer, &attr, unreach))
			return false;
	}
	/* Announcements could hide behind a length that overruns. */
	return reach->nlri || (unreach->nlri && !attrs.failed);
}

bool bgp_update_is_recoverable(struct peer *peer)
{
	struct bgp_nlri reach = {}, unreach = {};

	return scan_update(peer, &reach, &unreach);
}

void bgp_update_recover(struct peer *peer, struct bgp_nlri *reach, struct bgp_nlri *unreach)
{
	struct bgp_nlri announced = {}, withdrawn = {};

	if (scan_update(peer, &announced, &withdrawn)) {
		*reach = announced;
		*unreach = withdrawn;
	}
}

bool bgp_verbatim_wanted(const struct bgp_attr_parser_args *args)
{
	struct peer *peer = args->peer;

	return type_is_ours(args->type) && !peer->discard_attrs[args->type] &&
	       !peer->withdraw_attrs[args->type] && bgp_update_is_recoverable(peer);
}

static uint8_t *transit_extend(struct attr *attr, size_t len)
{
	struct transit *transit = bgp_attr_get_transit(attr);

	if (!transit)
		transit = XCALLOC(MTYPE_TRANSIT, sizeof(*transit));
	bgp_attr_set_transit(attr, transit);
	transit->val = XREALLOC(MTYPE_TRANSIT_VAL, transit->val, transit->length + len);
	transit->length += len;
	return transit->val + transit->length - len;
}

/* EVPN reads the type and the label from struct attr. */
static bool accept_pmsi(struct attr *attr, const uint8_t *value, size_t len)
{
	struct mvpn_pmsi pmsi;

	if (!mvpn_pmsi_decode(value, len, &pmsi))
		return false;
	SET_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_PMSI_TUNNEL));
	bgp_attr_set_pmsi_tnl_type(attr, pmsi.type);
	mvpn_put_number((uint8_t *)&attr->label, pmsi.label_field, BGP_LABEL_BYTES);
	return true;
}

/* Returns the name of a malformed attribute. The labels' layout depends on each route. */
static const char *check_attr(const struct bgp_attr_parser_args *args, const uint8_t *value)
{
	switch (args->type) {
	case BGP_ATTR_PMSI_TUNNEL:
		return accept_pmsi(args->attr, value, args->length) ? NULL : "PMSI Tunnel";
	case BGP_ATTR_PREFIX_SID:
		return mvpn_prefix_sid_well_formed(value, args->length) ? NULL : "Prefix-SID";
	default:
		return (args->flags & OPTIONAL_TRANSITIVE) == OPTIONAL_TRANSITIVE
			       ? NULL
			       : "PE Distinguisher Labels";
	}
}

enum bgp_attr_parse_ret bgp_verbatim_parse(const struct bgp_attr_parser_args *args)
{
	const uint8_t *value = stream_pnt(args->peer->curr);
	const char *malformed = check_attr(args, value);
	uint8_t *copy;

	stream_forward_getp(args->peer->curr, args->length);
	if (malformed) {
		flog_err(EC_BGP_UPDATE_RCV, "%pBP sent a malformed %s attribute: %*pHX", args->peer,
			 malformed, (int)MIN(args->total, 64), args->startp);
		return BGP_ATTR_PARSE_WITHDRAW;
	}
	copy = transit_extend(args->attr, args->total);
	memcpy(copy, args->startp, args->total);
	/* Without the unused bits (RFC 4271 section 4.3). */
	*copy = args->flags;
	return BGP_ATTR_PARSE_PROCEED;
}

void bgp_verbatim_add(struct attr *attr, uint8_t type, const uint8_t *value, uint16_t len)
{
	bool extended = len > UINT8_MAX;
	uint8_t *at = transit_extend(attr, BGP_ATTR_MIN_LEN + extended + len);

	*at++ = OPTIONAL_TRANSITIVE | (extended ? BGP_ATTR_FLAG_EXTLEN : 0);
	*at++ = type;
	at = mvpn_put_number(at, len, 1 + extended);
	mvpn_put(at, value, len);
}

static struct mvpn_cursor transit_of(const struct attr *attr)
{
	const struct transit *transit = bgp_attr_get_transit(attr);

	return transit ? mvpn_cursor(transit->val, transit->length) : mvpn_cursor(NULL, 0);
}

bool bgp_verbatim_find(const struct attr *attr, uint8_t type, struct mvpn_cursor *value)
{
	struct mvpn_cursor in = transit_of(attr);
	struct wire_attr found;

	while (next_attr(&in, &found))
		if (found.type == type) {
			*value = found.value;
			return true;
		}
	return false;
}

static size_t ecommunity_len(const struct ecommunity *set)
{
	return set ? set->size * set->unit_size : 0;
}

bool bgp_verbatim_fits(const struct attr *attr, struct peer *peer, safi_t safi)
{
	const struct community *communities = bgp_attr_get_community(attr);
	const struct lcommunity *large = bgp_attr_get_lcommunity(attr);
	/*
	 * bgpd notices such a route too, but only if it fits the buffer in which it builds
	 * messages, and does not withdraw what it sent before. EVPN routes keep that finer measure.
	 */
	size_t room =
		peer->max_packet_size + (safi == SAFI_EVPN ? BGP_MAX_PACKET_SIZE_OVERFLOW : 0);
	size_t len = UPDATE_OVERHEAD;

	if (safi == SAFI_EVPN)
		for (const struct bgp_attr_encap_subtlv *tlv = attr->encap_subtlvs; tlv;
		     tlv = tlv->next)
			len += ENCAP_SUB_TLV_HEADER + tlv->length;
	len += transit_of(attr).left + BGP_CLUSTER_LIST_LENGTH(attr);
	len += 2 * aspath_size(attr->aspath); /* an old speaker gets two paths */
	len += ecommunity_len(bgp_attr_get_ecommunity(attr));
	len += ecommunity_len(bgp_attr_get_ipv6_ecommunity(attr));
	len += (communities ? com_length(communities) : 0) + (large ? lcom_length(large) : 0);
	if (len <= room)
		return true;
	flog_warn(EC_BGP_UPDGRP_ATTR_LEN,
		  "%s route not sent to the update group of %s: its attributes do not fit into "
		  "%u octets; that takes a peer with extended messages",
		  safi2str(safi), peer->host, peer->max_packet_size);
	return false;
}

bool bgp_verbatim_puts_pmsi(const struct attr *attr, safi_t safi)
{
	struct mvpn_cursor value;

	return family_is_ours(safi) && bgp_verbatim_find(attr, BGP_ATTR_PMSI_TUNNEL, &value);
}

void bgp_verbatim_put(struct stream *s, const struct attr *attr, safi_t safi)
{
	struct mvpn_cursor in = transit_of(attr);
	struct wire_attr next;

	/* An EVPN route may have been imported into a family for which bgpd writes these two. */
	while (next_attr(&in, &next))
		if (family_is_ours(safi) ||
		    (next.type != BGP_ATTR_PMSI_TUNNEL && next.type != BGP_ATTR_PREFIX_SID))
			stream_put(s, next.whole.at, next.whole.left);
}
