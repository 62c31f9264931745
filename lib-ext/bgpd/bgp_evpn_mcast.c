// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Between the EVPN codec, and bgpd's prefixes and labels.
 */
#include <zebra.h>

#include "lib/stream.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_evpn_private.h"

#include "lib-ext/bgpd/bgp_evpn_mcast.h"
#include "lib-ext/bgpd/bgp_nlri_key.h"
#include "lib-ext/wire/evpn_community.h"
#include "lib-ext/wire/segment.h"

DEFINE_HOOK(bgp_evpn_change, (), ());
DEFINE_HOOK(bgp_evpn_imet_build, (const struct bgpevpn *vpn, struct attr *attr), (vpn, attr));

static const struct mvpn_evpn_fields no_fields;

void bgp_evpn_changed(void)
{
	hook_call(bgp_evpn_change);
}

void bgp_evpn_imet_built(const struct bgpevpn *vpn, struct attr *attr)
{
	hook_call(bgp_evpn_imet_build, vpn, attr);
}

static struct prefix_rd prefix_rd_of(const struct mvpn_nlri *nlri)
{
	struct prefix_rd rd = { .family = AF_UNSPEC, .prefixlen = 8 * sizeof(rd.val) };

	memcpy(rd.val, nlri->rd.val, sizeof(rd.val));
	return rd;
}

/* False if the route has no prefix of bgpd's own kind. */
static bool native_prefix(const struct mvpn_nlri *nlri, struct prefix *prefix)
{
	struct prefix_evpn *evpn = (struct prefix_evpn *)prefix;
	struct in_addr none = {};
	esi_t esi;

	memset(prefix, 0, sizeof(*prefix));
	memcpy(esi.val, nlri->esi.val, sizeof(esi.val));
	switch (nlri->type) {
	case MVPN_ROUTE_ETHERNET_AD:
		build_evpn_type1_prefix(evpn, nlri->ethernet_tag, &esi, none);
		return true;
	case MVPN_ROUTE_INTRA_AS_IPMSI:
		build_evpn_type3_prefix(evpn, none);
		evpn->prefix.imet_addr.eth_tag = nlri->ethernet_tag;
		evpn->prefix.imet_addr.ip = nlri->originator;
		return true;
	case MVPN_ROUTE_ETHERNET_SEGMENT:
		build_evpn_type4_prefix(evpn, &esi, none);
		evpn->prefix.es_addr.ip = nlri->originator;
		return true;
	default:
		return false;
	}
}

/* As bgp_afi_node_get() does, which needs the prefix first. */
static struct bgp_table *rd_table(struct bgp *bgp, const struct prefix_rd *rd, bool create)
{
	struct bgp_dest *dest =
		bgp_node_get(bgp->rib[AFI_L2VPN][SAFI_EVPN], (const struct prefix *)rd);
	struct bgp_table *table = bgp_dest_get_bgp_table_info(dest);

	if (table || !create) {
		bgp_dest_unlock_node(dest);
		return table;
	}
	table = bgp_table_init(bgp, AFI_L2VPN, SAFI_EVPN);
	bgp_dest_set_bgp_table_info(dest, table);
	return table;
}

/* Without create, false if there is no such route. With it, the caller must go on to the node. */
static bool prefix_of(struct bgp *bgp, const struct mvpn_nlri *nlri, bool create,
		      struct prefix *prefix)
{
	struct prefix_rd rd = prefix_rd_of(nlri);
	uint8_t octets[MVPN_EVPN_NLRI_MAX];
	struct bgp_table *table;
	size_t len;

	if (native_prefix(nlri, prefix))
		return true;
	table = rd_table(bgp, &rd, create);
	len = mvpn_evpn_encode(nlri, &no_fields, octets);
	if (create)
		bgp_nlri_key_get(table, octets, len, prefix);
	return create || (table && bgp_nlri_key_lookup(table, octets, len, prefix));
}

struct bgp_dest *bgp_evpn_mcast_dest_get(struct bgp *bgp, const struct mvpn_nlri *nlri)
{
	struct prefix_rd rd = prefix_rd_of(nlri);
	uint8_t octets[MVPN_EVPN_NLRI_MAX];
	size_t len = mvpn_evpn_encode(nlri, &no_fields, octets);
	struct mvpn_evpn_route decoded;
	struct prefix prefix;

	if (mvpn_evpn_decode(octets, len, &decoded, &len) != MVPN_NLRI_OK ||
	    (nlri->type == MVPN_ROUTE_ETHERNET_AD && nlri->ethernet_tag != MVPN_TAG_PER_SEGMENT))
		return NULL;
	prefix_of(bgp, &decoded.nlri, true, &prefix);
	return bgp_afi_node_get(bgp->rib[AFI_L2VPN][SAFI_EVPN], AFI_L2VPN, SAFI_EVPN, &prefix, &rd);
}

bool bgp_evpn_mcast_prefix_nlri(const struct prefix *prefix, const struct prefix_rd *rd,
				struct mvpn_nlri *nlri)
{
	const struct evpn_addr *address = &prefix->u.prefix_evpn;
	struct mvpn_cursor octets = bgp_nlri_key_octets(prefix);
	struct mvpn_evpn_route route;
	size_t used;

	if (mvpn_evpn_decode(octets.at, octets.left, &route, &used) == MVPN_NLRI_OK) {
		*nlri = route.nlri;
		return true;
	}
	*nlri = (struct mvpn_nlri){ .type = mvpn_evpn_role(address->route_type), .afi = AFI_L2VPN };
	if (rd)
		memcpy(nlri->rd.val, rd->val, sizeof(nlri->rd.val));
	switch (nlri->type) {
	case MVPN_ROUTE_ETHERNET_AD:
		memcpy(nlri->esi.val, address->ead_addr.esi.val, sizeof(nlri->esi.val));
		nlri->ethernet_tag = address->ead_addr.eth_tag;
		return true;
	case MVPN_ROUTE_INTRA_AS_IPMSI:
		nlri->ethernet_tag = address->imet_addr.eth_tag;
		nlri->originator = address->imet_addr.ip;
		return true;
	case MVPN_ROUTE_ETHERNET_SEGMENT:
		memcpy(nlri->esi.val, address->es_addr.esi.val, sizeof(nlri->esi.val));
		nlri->originator = address->es_addr.ip;
		return true;
	default:
		return false;
	}
}

bool bgp_evpn_mcast_covers(const struct prefix *prefix)
{
	const struct evpn_addr *address = &prefix->u.prefix_evpn;

	if (prefix->family != AF_EVPN || prefix->prefixlen != EVPN_ROUTE_PREFIXLEN)
		return false;
	if (address->route_type == BGP_EVPN_AD_ROUTE)
		return address->ead_addr.eth_tag == MVPN_TAG_PER_SEGMENT;
	return mvpn_evpn_role(address->route_type);
}

struct bgp_labels bgp_evpn_mcast_labels(uint8_t role, const struct mvpn_evpn_fields *fields)
{
	struct bgp_labels labels = {};
	uint32_t value = fields->label_field;

	if (mvpn_evpn_has_flags(role))
		value = fields->max_response << 8 | fields->flags;
	else if (role != MVPN_ROUTE_ETHERNET_AD)
		return labels;
	mvpn_put_number((uint8_t *)labels.label, value, BGP_LABEL_BYTES);
	labels.num_labels = 1;
	if (role == MVPN_ROUTE_LEAVE_SYNC && fields->reserved)
		labels.label[labels.num_labels++] = fields->reserved;
	return labels;
}

/* label is NULL, or the array of a struct bgp_labels, whose unused entries are zero. */
static struct mvpn_evpn_fields fields_of(uint8_t role, const mpls_label_t *label)
{
	struct mvpn_cursor in = mvpn_cursor(label, label ? BGP_LABEL_BYTES : 0);
	uint32_t value = mvpn_get_number(&in, BGP_LABEL_BYTES);

	if (mvpn_evpn_has_flags(role))
		return (struct mvpn_evpn_fields){
			.reserved = label && role == MVPN_ROUTE_LEAVE_SYNC ? label[1] : 0,
			.flags = value & UINT8_MAX,
			.max_response = value >> 8,
		};
	return (struct mvpn_evpn_fields){ .label_field =
						  role == MVPN_ROUTE_ETHERNET_AD ? value : 0 };
}

struct mvpn_evpn_fields bgp_evpn_mcast_fields(const struct bgp_path_info *path)
{
	const struct prefix *prefix = bgp_dest_get_prefix(path->net);

	return fields_of(mvpn_evpn_role(prefix->u.prefix_evpn.route_type),
			 BGP_PATH_INFO_NUM_LABELS(path) ? path->extra->labels->label : NULL);
}

static bool is_native(const struct mvpn_nlri *nlri)
{
	return mvpn_evpn_wire_type(nlri->type) < BGP_EVPN_IP_PREFIX_ROUTE &&
	       !IS_IPADDR_V6(&nlri->originator);
}

bool bgp_evpn_mcast_put(struct stream *s, const struct prefix *prefix, const struct prefix_rd *rd,
			const mpls_label_t *label)
{
	uint8_t octets[MVPN_EVPN_NLRI_MAX];
	struct mvpn_evpn_fields fields;
	struct mvpn_nlri nlri;

	if (!bgp_evpn_mcast_covers(prefix) || !bgp_evpn_mcast_prefix_nlri(prefix, rd, &nlri) ||
	    is_native(&nlri))
		return false;
	fields = fields_of(nlri.type, label);
	stream_put(s, octets, mvpn_evpn_encode(&nlri, &fields, octets));
	return true;
}

static bool names_one_evi(const struct attr *attr)
{
	struct mvpn_community target;
	struct mvpn_attrs attrs;

	bgp_mvpn_attrs(attr, &attrs);
	return mvpn_evi_rt_in(attrs.communities, &target);
}

/* Why an announcement counts as a withdrawal (RFC 9251 sections 9.5 and 9.7), or NULL. */
static const char *fault_of(const struct mvpn_evpn_route *route, const struct attr *attr)
{
	uint8_t role = route->nlri.type;

	if (!route->complete)
		return "of the wrong length";
	if (!mvpn_evpn_flags_valid(&route->nlri, route->fields.flags))
		return "whose flags name no fitting IGMP or MLD version";
	if ((role == MVPN_ROUTE_REPORT_SYNC || role == MVPN_ROUTE_LEAVE_SYNC) &&
	    !names_one_evi(attr))
		return "without exactly one EVI-RT community";
	return NULL;
}

static void receive_route(struct peer *peer, struct attr *attr, const struct mvpn_evpn_route *route,
			  uint32_t path_id)
{
	struct bgp_labels labels = bgp_evpn_mcast_labels(route->nlri.type, &route->fields);
	mpls_label_t *label = labels.num_labels ? labels.label : NULL;
	struct prefix_rd rd = prefix_rd_of(&route->nlri);
	struct prefix prefix;

	if (!prefix_of(peer->bgp, &route->nlri, attr, &prefix))
		return;
	if (attr)
		bgp_update(peer, &prefix, path_id, attr, AFI_L2VPN, SAFI_EVPN, ZEBRA_ROUTE_BGP,
			   BGP_ROUTE_NORMAL, &rd, label, labels.num_labels, 0, NULL);
	else
		bgp_withdraw(peer, &prefix, path_id, AFI_L2VPN, SAFI_EVPN, ZEBRA_ROUTE_BGP,
			     BGP_ROUTE_NORMAL, &rd, NULL, 0);
}

/* bgpd would log every IMET route with another kind of tunnel. */
static bool has_native_tunnel(struct attr *attr)
{
	return !attr || !CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_PMSI_TUNNEL)) ||
	       bgp_attr_get_pmsi_tnl_type(attr) == PMSI_TNLTYPE_INGR_REPL;
}

bool bgp_evpn_mcast_receive(struct peer *peer, struct attr *attr, const uint8_t *nlri, size_t len,
			    uint32_t path_id, bool *logged)
{
	struct bgp_mvpn_arrival arrival = { peer, AFI_L2VPN, SAFI_EVPN, .logged = *logged };
	struct mvpn_cursor octets = mvpn_cursor(nlri, len);
	struct mvpn_evpn_route route;
	enum mvpn_nlri_result result;
	const char *fault;

	if (*nlri == BGP_EVPN_MAC_IP_ROUTE || *nlri == BGP_EVPN_IP_PREFIX_ROUTE)
		return false;
	result = mvpn_evpn_decode(nlri, len, &route, &len);
	if (result != MVPN_NLRI_OK) {
		bgp_mvpn_count_undecoded(&arrival, result, octets);
		*logged = true;
		return true;
	}
	if (route.complete && is_native(&route.nlri) && has_native_tunnel(attr))
		return false;

	fault = attr ? fault_of(&route, attr) : NULL;
	if (fault)
		bgp_mvpn_count_fault(&arrival, &peer->stat_pfx_withdraw, fault, octets);
	*logged = arrival.logged;
	receive_route(peer, fault ? NULL : attr, &route, path_id);
	return true;
}

bool bgp_evpn_mcast_is_foreign(const struct prefix_evpn *prefix, const struct attr *attr, vni_t vni)
{
	struct mvpn_attrs attrs;
	struct mvpn_nlri nlri;

	if (!bgp_evpn_mcast_prefix_nlri((const struct prefix *)prefix, NULL, &nlri))
		return false;
	bgp_evpn_mcast_attrs(attr, &attrs);
	return !mvpn_is_vtep_route(&nlri, &attrs, vni);
}
