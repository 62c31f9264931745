// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * MCAST-VPN routes and their next hops in UPDATE messages.
 */
#include <zebra.h>

#include "lib/stream.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_errors.h"
#include "bgpd/bgp_vty.h"

#include "lib-ext/bgpd/bgp_nlri_key.h"
#include "lib-ext/bgpd/bgp_verbatim.h"

void bgp_mvpn_count_fault(struct bgp_mvpn_arrival *arrival, uint32_t *counter, const char *fault,
			  struct mvpn_cursor route)
{
	(*counter)++;
	if (!arrival->logged)
		flog_warn(EC_BGP_UPDATE_RCV, "%pBP sent an %s route %s, which is not used: %*pHX",
			  arrival->peer, get_afi_safi_str(arrival->afi, arrival->safi, false),
			  fault, (int)route.left, route.at);
	arrival->logged = true;
}

void bgp_mvpn_count_undecoded(struct bgp_mvpn_arrival *arrival, enum mvpn_nlri_result result,
			      struct mvpn_cursor route)
{
	struct peer *peer = arrival->peer;

	if (result == MVPN_NLRI_UNKNOWN) /* RFC 7606 section 5.4 */
		bgp_mvpn_count_fault(arrival, &peer->stat_pfx_unknown_type, "of an unknown type",
				     route);
	else
		bgp_mvpn_count_fault(arrival, &peer->stat_pfx_malformed, "that is malformed",
				     route);
}

static bool is_unicast(const struct ipaddr *address)
{
	if (ipaddr_is_zero(address))
		return false;
	if (IS_IPADDR_V6(address))
		return !IN6_IS_ADDR_MULTICAST(&address->ipaddr_v6);
	return !IN_MULTICAST(ntohl(address->ipaddr_v4.s_addr)) &&
	       address->ipaddr_v4.s_addr != INADDR_BROADCAST;
}

/* RFC 6514 section 8 */
static bool pe_labels_well_formed(const struct attr *attr, const struct mvpn_nlri *nlri)
{
	struct bgp_mvpn_pe_label entry;
	struct mvpn_cursor in;

	if (!bgp_verbatim_find(attr, BGP_ATTR_PE_DISTINGUISHER_LABELS, &in))
		return true;
	while (bgp_mvpn_next_pe_label(&in, nlri, &entry))
		if (!is_unicast(&entry.pe))
			return false;
	return !in.failed;
}

static void receive_route(struct bgp_mvpn_arrival *arrival, const struct mvpn_nlri *nlri,
			  uint32_t path_id)
{
	struct peer *peer = arrival->peer;
	struct bgp_table *table = peer->bgp->rib[arrival->afi][SAFI_MVPN];
	struct attr *attr = arrival->attr;
	uint8_t octets[MVPN_NLRI_MAX];
	/* Encoded afresh, since a Shared Tree Join has two spellings. */
	size_t len = mvpn_nlri_encode(nlri, octets);
	struct prefix prefix;

	if (attr && !pe_labels_well_formed(attr, nlri)) {
		bgp_mvpn_count_fault(arrival, &peer->stat_pfx_withdraw,
				     "with malformed PE Distinguisher Labels",
				     mvpn_cursor(octets, len));
		attr = NULL;
	}
	if (attr) {
		bgp_nlri_key_get(table, octets, len, &prefix);
		bgp_update(peer, &prefix, path_id, attr, arrival->afi, SAFI_MVPN, ZEBRA_ROUTE_BGP,
			   BGP_ROUTE_NORMAL, NULL, NULL, 0, 0, NULL);
	} else if (bgp_nlri_key_lookup(table, octets, len, &prefix)) {
		bgp_withdraw(peer, &prefix, path_id, arrival->afi, SAFI_MVPN, ZEBRA_ROUTE_BGP,
			     BGP_ROUTE_NORMAL, NULL, NULL, 0);
	}
}

/*
 * Leaves one address in the attributes, without the NEXT_HOP attribute of any IPv4 routes in the
 * same message. False if it has an RD (RFC 6515 section 2).
 */
static bool settle_nexthop(struct attr *attr)
{
	UNSET_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_NEXT_HOP));
	attr->nexthop = attr->mp_nexthop_global_in;
	if (attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV6_GLOBAL_AND_LL)
		attr->mp_nexthop_len = BGP_ATTR_NHLEN_IPV6_GLOBAL;
	attr->mp_nexthop_local = in6addr_any;
	return attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV4 ||
	       attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV6_GLOBAL;
}

void bgp_mvpn_arrive_with(struct bgp_mvpn_arrival *arrival, const struct attr *attr,
			  struct attr *own, struct mvpn_cursor routes)
{
	if (!attr)
		return;
	*own = *attr;
	if (settle_nexthop(own))
		arrival->attr = own;
	else
		bgp_mvpn_count_fault(arrival, &arrival->peer->stat_pfx_nh_invalid,
				     "with an RD in its next hop",
				     mvpn_cursor(routes.at, MIN(routes.left, 64)));
}

int bgp_nlri_parse_mvpn(struct peer *peer, struct attr *attr, const struct bgp_nlri *packet)
{
	struct bgp_mvpn_arrival arrival = { .peer = peer,
					    .afi = packet->afi,
					    .safi = packet->safi };
	struct mvpn_cursor in = mvpn_cursor(packet->nlri, packet->length);
	bool addpath = bgp_addpath_encode_rx(peer, arrival.afi, SAFI_MVPN);
	struct attr own;

	bgp_mvpn_arrive_with(&arrival, attr, &own, in);
	while (in.left) {
		uint32_t path_id = addpath ? mvpn_get32(&in) : 0;
		struct mvpn_nlri nlri;
		size_t used;
		enum mvpn_nlri_result result =
			mvpn_nlri_decode(arrival.afi, in.at, in.left, &nlri, &used);

		if (result == MVPN_NLRI_TRUNCATED) {
			flog_err(EC_BGP_UPDATE_RCV,
				 "%pBP sent an MVPN route that runs past the end of its attribute",
				 peer);
			return BGP_NLRI_PARSE_ERROR_PACKET_OVERFLOW;
		}
		if (result == MVPN_NLRI_OK)
			receive_route(&arrival, &nlri, path_id);
		else
			bgp_mvpn_count_undecoded(&arrival, result, mvpn_cursor(in.at, used));
		mvpn_take(&in, used);
		if (CHECK_FLAG(peer->sflags, PEER_STATUS_PREFIX_OVERFLOW))
			return BGP_NLRI_PARSE_ERROR_PREFIX_OVERFLOW;
	}
	return BGP_NLRI_PARSE_OK;
}

size_t bgp_mvpn_nlri_len(const struct prefix *prefix)
{
	return bgp_nlri_key_octets(prefix).left;
}

void bgp_mvpn_put_nlri(struct stream *s, const struct prefix *prefix, bool addpath,
		       uint32_t addpath_id)
{
	struct mvpn_cursor octets = bgp_nlri_key_octets(prefix);

	if (addpath)
		stream_putl(s, addpath_id);
	stream_put(s, octets.at, octets.left);
}

static bool decode_prefix(afi_t afi, const struct prefix *prefix, struct mvpn_nlri *nlri)
{
	struct mvpn_cursor octets = bgp_nlri_key_octets(prefix);
	size_t used;

	return mvpn_nlri_decode(afi, octets.at, octets.left, nlri, &used) == MVPN_NLRI_OK;
}

static const struct bgp_table *table_of(const struct bgp_dest *dest)
{
	return route_table_get_info(dest->rn->table);
}

bool bgp_dest_is_mvpn(const struct bgp_dest *dest)
{
	return table_of(dest)->safi == SAFI_MVPN;
}

void bgp_mvpn_dest_nlri(const struct bgp_dest *dest, struct mvpn_nlri *nlri)
{
	const struct prefix *prefix = bgp_dest_get_prefix(dest);

	if (table_of(dest)->safi == SAFI_EVPN)
		bgp_evpn_mcast_prefix_nlri(prefix, bgp_rd_from_dest(dest->pdest, SAFI_EVPN), nlri);
	else
		decode_prefix(table_of(dest)->afi, prefix, nlri);
}

const char *bgp_mvpn_prefix_str(const struct prefix *prefix, char buf[MVPN_NLRI_STRLEN])
{
	struct mvpn_nlri nlri;

	/* A route that decodes under both AFIs reads the same under both. */
	if (decode_prefix(AFI_IP, prefix, &nlri) || decode_prefix(AFI_IP6, prefix, &nlri))
		return mvpn_nlri_str(&nlri, buf);
	return "(gone)";
}

static bool nexthop_is_unset(const struct attr *attr)
{
	if (attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV4)
		return attr->mp_nexthop_global_in.s_addr == INADDR_ANY;
	return IN6_IS_ADDR_UNSPECIFIED(&attr->mp_nexthop_global) ||
	       IN6_IS_ADDR_LINKLOCAL(&attr->mp_nexthop_global);
}

/* bgpd's rules for the other families, without third-party next hops. */
static bool nexthop_is_self(struct peer *group, afi_t afi, const struct bgp_path_info *path,
			    const struct attr *attr)
{
	safi_t safi = bgp_dest_table(path->net)->safi;
	uint64_t flags = group->af_flags[afi][safi];

	if (CHECK_FLAG(attr->rmap_change_flags, BATTR_RMAP_NEXTHOP_PEER_ADDRESS) ||
	    nexthop_is_unset(attr))
		return true;
	if (bgp_rmap_nhop_changed(attr->rmap_change_flags, path->attr->rmap_change_flags) ||
	    CHECK_FLAG(flags, PEER_FLAG_NEXTHOP_UNCHANGED))
		return false;
	if (CHECK_FLAG(flags & path->peer->af_flags[afi][safi], PEER_FLAG_RSERVER_CLIENT))
		return false;
	if (CHECK_FLAG(flags, PEER_FLAG_FORCE_NEXTHOP_SELF) || group->sort == BGP_PEER_EBGP)
		return true;
	return CHECK_FLAG(flags, PEER_FLAG_NEXTHOP_SELF) &&
	       !(group->sort == BGP_PEER_IBGP && path->peer->sort == BGP_PEER_IBGP);
}

void bgp_mvpn_nexthop_for(struct peer *group, afi_t afi, const struct bgp_path_info *path,
			  struct attr *attr)
{
	/* Where mvpnd has no hand in an EVPN route, bgpd's own rules stand. */
	if (afi == AFI_L2VPN && !CHECK_FLAG(path->flags, BGP_PATH_MVPN_LOCAL) &&
	    !bgp_mvpn_overlay_for(group, path))
		return;
	if (CHECK_FLAG(attr->rmap_change_flags, BATTR_RMAP_IPV6_GLOBAL_NHOP_CHANGED))
		attr->mp_nexthop_len = BGP_ATTR_NHLEN_IPV6_GLOBAL;
	if (!nexthop_is_self(group, afi, path, attr)) {
		/* Or bgpd would think again when it copies the message for each peer. */
		SET_FLAG(attr->rmap_change_flags, BATTR_RMAP_NEXTHOP_UNCHANGED);
		return;
	}
	/* That copy replaces zero with our address on the session. */
	subgroup_announce_reset_nhop(AF_INET, attr);
	subgroup_announce_reset_nhop(AF_INET6, attr);
	SET_FLAG(attr->rmap_change_flags, BATTR_RMAP_NEXTHOP_PEER_ADDRESS);
	attr->mp_nexthop_len = bgp_mvpn_class_is_ipv6(group->mvpn_class)
				       ? BGP_ATTR_NHLEN_IPV6_GLOBAL
				       : BGP_ATTR_NHLEN_IPV4;
}
