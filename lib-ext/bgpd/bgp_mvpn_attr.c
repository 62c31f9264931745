// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Between bgpd's struct attr and the attributes that multicast decisions depend on.
 */
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_label.h"

#include "lib-ext/bgpd/bgp_verbatim.h"

/* Behind the view that bgp_mvpn_attrs() gave last. */
static struct mvpn_community *view_items;
static size_t view_room;

static struct mvpn_community community_of(const uint8_t *value, size_t len)
{
	struct mvpn_community community = { .len = len };

	memcpy(community.val, value, len);
	return community;
}

static void view_communities(const struct ecommunity *set, struct mvpn_communities *view)
{
	if (!set)
		return;
	if (view->count + set->size > view_room) {
		view_room = view->count + set->size;
		view_items = XREALLOC(MTYPE_TMP, view_items, view_room * sizeof(*view_items));
	}
	for (size_t i = 0; i < set->size; i++)
		view_items[view->count++] =
			community_of(set->val + i * set->unit_size, set->unit_size);
	view->items = view_items;
}

static struct ipaddr nexthop_of(const struct attr *attr)
{
	struct mvpn_cursor in = mvpn_cursor(&attr->nexthop, sizeof(attr->nexthop));

	if (BGP_ATTR_MP_NEXTHOP_LEN_IP6(attr))
		in = mvpn_cursor(&attr->mp_nexthop_global, sizeof(attr->mp_nexthop_global));
	else if (attr->mp_nexthop_global_in.s_addr != INADDR_ANY)
		in.at = (const uint8_t *)&attr->mp_nexthop_global_in;
	return mvpn_get_address(&in, in.left);
}

void bgp_mvpn_attrs(const struct attr *attr, struct mvpn_attrs *attrs)
{
	struct mvpn_cursor value;

	memset(attrs, 0, sizeof(*attrs));
	attrs->nexthop = nexthop_of(attr);
	attrs->has_pmsi = bgp_verbatim_find(attr, BGP_ATTR_PMSI_TUNNEL, &value) &&
			  mvpn_pmsi_decode(value.at, value.left, &attrs->pmsi);
	attrs->has_service = bgp_verbatim_find(attr, BGP_ATTR_PREFIX_SID, &value) &&
			     mvpn_service_sid_decode(value.at, value.left, &attrs->service);
	if (bgp_verbatim_find(attr, BGP_ATTR_PE_DISTINGUISHER_LABELS, &value))
		attrs->pe_labels = (struct mvpn_pe_labels){ value.at, value.left };
	view_communities(bgp_attr_get_ecommunity(attr), &attrs->communities);
	view_communities(bgp_attr_get_ipv6_ecommunity(attr), &attrs->communities);
}

void bgp_evpn_mcast_attrs(const struct attr *attr, struct mvpn_attrs *attrs)
{
	struct mvpn_cursor value;

	bgp_mvpn_attrs(attr, attrs);
	attrs->has_service = bgp_verbatim_find(attr, BGP_ATTR_PREFIX_SID, &value) &&
			     mvpn_l2_service_sid_decode(value.at, value.left, &attrs->service);
}

void bgp_mvpn_path_attrs(const struct bgp_path_info *path, struct mvpn_attrs *attrs)
{
	if (bgp_dest_table(path->net)->safi != SAFI_EVPN) {
		bgp_mvpn_attrs(path->attr, attrs);
		return;
	}
	bgp_evpn_mcast_attrs(path->attr, attrs);
	attrs->evpn = bgp_evpn_mcast_fields(path);
}

/* Those of one size, or NULL. */
static struct ecommunity *make_ecommunity(struct mvpn_communities communities, size_t size)
{
	struct ecommunity *set = NULL;

	for (size_t i = 0; i < communities.count; i++) {
		union {
			struct ecommunity_val plain;
			struct ecommunity_val_ipv6 ipv6;
		} value;

		if (communities.items[i].len != size)
			continue;
		if (!set)
			set = ecommunity_new();
		set->unit_size = size;
		memcpy(&value, communities.items[i].val, size);
		if (size == ECOMMUNITY_SIZE)
			ecommunity_add_val(set, &value.plain, false, false);
		else
			ecommunity_add_val_ipv6(set, &value.ipv6, false, false);
	}
	return set;
}

static void add_pmsi(struct attr *attr, const struct mvpn_pmsi *pmsi)
{
	uint8_t *value = XMALLOC(MTYPE_TMP, MVPN_PMSI_HEADER_SIZE + pmsi->id_len);

	bgp_verbatim_add(attr, BGP_ATTR_PMSI_TUNNEL, value, mvpn_pmsi_encode(pmsi, value));
	XFREE(MTYPE_TMP, value);
}

struct attr *bgp_mvpn_attr_make(struct bgp *bgp, const struct mvpn_attrs *attrs)
{
	uint8_t service[MVPN_SERVICE_SID_SIZE];
	struct attr attr, *interned;

	bgp_attr_default_set(&attr, bgp, BGP_ORIGIN_IGP);
	UNSET_FLAG(attr.flag, ATTR_FLAG_BIT(BGP_ATTR_NEXT_HOP));
	if (IS_IPADDR_V6(&attrs->nexthop)) {
		attr.mp_nexthop_global = attrs->nexthop.ipaddr_v6;
	} else {
		attr.mp_nexthop_len = BGP_ATTR_NHLEN_IPV4;
		attr.nexthop = attr.mp_nexthop_global_in = attrs->nexthop.ipaddr_v4;
	}

	bgp_attr_set_ecommunity(&attr, make_ecommunity(attrs->communities, ECOMMUNITY_SIZE));
	bgp_attr_set_ipv6_ecommunity(&attr,
				     make_ecommunity(attrs->communities, IPV6_ECOMMUNITY_SIZE));
	if (attrs->has_pmsi)
		add_pmsi(&attr, &attrs->pmsi);
	if (attrs->has_service)
		bgp_verbatim_add(&attr, BGP_ATTR_PREFIX_SID, service,
				 mvpn_service_sid_encode(&attrs->service, service));
	if (attrs->pe_labels.len)
		bgp_verbatim_add(&attr, BGP_ATTR_PE_DISTINGUISHER_LABELS, attrs->pe_labels.octets,
				 attrs->pe_labels.len);

	interned = bgp_attr_intern(&attr);
	aspath_unintern(&attr.aspath);
	return interned;
}

bool bgp_mvpn_attr_overlay(struct attr *attr, const struct attr *given)
{
	struct ipaddr nexthop = nexthop_of(given);
	struct mvpn_cursor pmsi;

	bgp_attr_set_ecommunity(attr, bgp_attr_get_ecommunity(given));
	bgp_attr_set_ipv6_ecommunity(attr, bgp_attr_get_ipv6_ecommunity(given));
	/* Unknown attributes are stored with the tunnel's, and end where the tunnel does. */
	if (bgp_attr_get_transit(given) || bgp_verbatim_find(attr, BGP_ATTR_PMSI_TUNNEL, &pmsi))
		bgp_attr_set_transit(attr, bgp_attr_get_transit(given));
	UNSET_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_PMSI_TUNNEL));
	if (ipaddr_is_zero(&nexthop))
		return false;
	attr->nexthop = given->nexthop;
	attr->mp_nexthop_len = given->mp_nexthop_len;
	attr->mp_nexthop_global_in = given->mp_nexthop_global_in;
	attr->mp_nexthop_global = given->mp_nexthop_global;
	return true;
}

bool bgp_mvpn_next_pe_label(struct mvpn_cursor *in, const struct mvpn_nlri *nlri,
			    struct bgp_mvpn_pe_label *entry)
{
	size_t len =
		mvpn_address_len(nlri->type == MVPN_ROUTE_LEAF ? &nlri->leaf : &nlri->originator);

	/* RFC 6514 section 8. Without an originator, only the length tells the family. */
	if (!len)
		len = in->left % (IPV4_MAX_BYTELEN + BGP_LABEL_BYTES) ? IPV6_MAX_BYTELEN
								      : IPV4_MAX_BYTELEN;
	if (!in->left)
		return false;
	entry->pe = mvpn_get_address(in, len);
	entry->label = mvpn_get_number(in, BGP_LABEL_BYTES) >> MVPN_PMSI_LABEL_SHIFT;
	return !in->failed;
}

bool bgp_mvpn_community_str(const uint8_t *value, size_t len, char *buf, size_t size)
{
	struct mvpn_community community = community_of(value, len);
	char text[MVPN_COMMUNITY_STRLEN];
	struct ipaddr address;
	uint16_t number;
	uint32_t as;

	if (mvpn_as_source_as(&community, &as))
		snprintf(buf, size, "Source-AS:%u", as);
	else if (mvpn_as_segmented_nexthop(&community, &address))
		snprintf(buf, size, "Segmented-NH:%s", mvpn_community_str(&community, text));
	else if (mvpn_as_route_import(&community, &address, &number))
		snprintf(buf, size, "Route-Import:%s", mvpn_community_str(&community, text));
	else if (len == MVPN_COMMUNITY_IPV6_SIZE && mvpn_is_route_target(&community))
		snprintf(buf, size, "RT:%s", mvpn_community_str(&community, text));
	else
		return bgp_evpn_mcast_community_str(&community, buf, size);
	return true;
}

void bgp_mvpn_attr_finish(void)
{
	XFREE(MTYPE_TMP, view_items);
	view_room = 0;
}
