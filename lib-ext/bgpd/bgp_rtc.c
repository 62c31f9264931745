// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The table of route target memberships: which paths are followed, and which each peer is sent.
 */
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_errors.h"

#include "lib-ext/bgpd/bgp_nlri_key.h"
#include "lib-ext/bgpd/bgp_rtc.h"

static size_t wire_len(const struct bgp_rtc_membership *membership)
{
	return 1 + PSIZE(membership->bits);
}

struct bgp_dest *bgp_rtc_dest_get(struct bgp *bgp, const struct bgp_rtc_membership *membership)
{
	struct bgp_table *table = bgp->rib[AFI_IP][SAFI_RTC];
	struct prefix prefix;

	bgp_nlri_key_get(table, (const uint8_t *)membership, wire_len(membership), &prefix);
	return bgp_node_get(table, &prefix);
}

struct bgp_rtc_membership bgp_rtc_membership_of(const struct prefix *prefix)
{
	struct mvpn_cursor octets = bgp_nlri_key_octets(prefix);
	struct bgp_rtc_membership membership = {};

	if (octets.left)
		mvpn_get(&octets, &membership, MIN(octets.left, sizeof(membership)));
	return membership;
}

/* RFC 4684 section 4. The cursor holds one whole NLRI. */
static bool decode(struct mvpn_cursor in, struct bgp_rtc_membership *membership)
{
	uint8_t *octets = (uint8_t *)membership;
	size_t len = in.left;

	memset(membership, 0, sizeof(*membership));
	if (len > sizeof(*membership))
		return false;
	mvpn_get(&in, octets, len);
	if (membership->bits % 8)
		octets[len - 1] &= UINT8_MAX << (8 - membership->bits % 8);
	return !membership->bits || membership->bits >= BGP_RTC_AS_BITS;
}

static void receive(const struct bgp_mvpn_arrival *arrival,
		    const struct bgp_rtc_membership *membership, uint32_t path_id)
{
	struct bgp_table *table = arrival->peer->bgp->rib[AFI_IP][SAFI_RTC];
	const uint8_t *octets = (const uint8_t *)membership;
	struct prefix prefix;

	if (arrival->attr) {
		bgp_nlri_key_get(table, octets, wire_len(membership), &prefix);
		bgp_update(arrival->peer, &prefix, path_id, arrival->attr, AFI_IP, SAFI_RTC,
			   ZEBRA_ROUTE_BGP, BGP_ROUTE_NORMAL, NULL, NULL, 0, 0, NULL);
	} else if (bgp_nlri_key_lookup(table, octets, wire_len(membership), &prefix)) {
		bgp_withdraw(arrival->peer, &prefix, path_id, AFI_IP, SAFI_RTC, ZEBRA_ROUTE_BGP,
			     BGP_ROUTE_NORMAL, NULL, NULL, 0);
	}
}

int bgp_nlri_parse_rtc(struct peer *peer, struct attr *attr, const struct bgp_nlri *packet)
{
	struct bgp_mvpn_arrival arrival = { .peer = peer, .afi = AFI_IP, .safi = SAFI_RTC };
	struct mvpn_cursor in = mvpn_cursor(packet->nlri, packet->length);
	bool addpath = bgp_addpath_encode_rx(peer, AFI_IP, SAFI_RTC);
	struct attr own;

	bgp_mvpn_arrive_with(&arrival, attr, &own, in);
	while (in.left) {
		uint32_t path_id = addpath ? mvpn_get32(&in) : 0;
		struct mvpn_cursor ahead = in;
		uint8_t bits = mvpn_get8(&ahead);
		struct mvpn_cursor nlri = mvpn_take(&in, 1 + PSIZE(bits));
		struct bgp_rtc_membership membership;

		if (in.failed) {
			flog_err(EC_BGP_UPDATE_RCV,
				 "%pBP sent a route target membership that runs past the end of "
				 "its attribute",
				 peer);
			return BGP_NLRI_PARSE_ERROR_PACKET_OVERFLOW;
		}
		if (decode(nlri, &membership))
			receive(&arrival, &membership, path_id);
		else
			bgp_mvpn_count_undecoded(&arrival, MVPN_NLRI_MALFORMED, nlri);
		if (CHECK_FLAG(peer->sflags, PEER_STATUS_PREFIX_OVERFLOW))
			return BGP_NLRI_PARSE_ERROR_PREFIX_OVERFLOW;
	}
	return BGP_NLRI_PARSE_OK;
}

static bool is_default(const struct bgp_dest *dest)
{
	return !bgp_rtc_membership_of(bgp_dest_get_prefix(dest)).bits;
}

static unsigned int hops_of(const struct bgp_path_info *path)
{
	return aspath_count_hops(path->attr->aspath);
}

/* The most ASes that an external path may have crossed (RFC 4684 section 3.1). */
static unsigned int hops_allowed(struct bgp_dest *dest)
{
	/* The default has no origin, and our own AS may be in use elsewhere too. */
	FOREACH_PATH (path, dest)
		if (CHECK_FLAG(path->flags, BGP_PATH_SELECTED) && hops_of(path) &&
		    !is_default(dest))
			return hops_of(path);
	return UINT_MAX;
}

/*
 * Every internal path counts (RFC 4684 section 3.2). So does every external one that is as short
 * as the best, or a second link to an AS would have no routes to take over with.
 */
static bool is_followed(const struct bgp_path_info *path, unsigned int max_hops)
{
	return bgp_mvpn_path_is_usable(path) &&
	       (path->peer->sort != BGP_PEER_EBGP || hops_of(path) <= max_hops);
}

static void set_followed(struct bgp_dest *dest, struct bgp_path_info *path, bool followed)
{
	struct bgp_rtc_membership membership;

	if (followed == !!CHECK_FLAG(path->flags, BGP_PATH_RTC_FOLLOWED))
		return;
	COND_FLAG(path->flags, BGP_PATH_RTC_FOLLOWED, followed);
	membership = bgp_rtc_membership_of(bgp_dest_get_prefix(dest));
	bgp_rtc_filter_change(path->peer, &membership, followed);
}

void bgp_rtc_process(struct bgp_dest *dest)
{
	unsigned int max_hops;

	/* Some peers get a path other than the best, so every change counts. */
	SET_FLAG(dest->flags, BGP_NODE_PROCESS_CLEAR);
	bgp_process_main_one(bgp_dest_table(dest)->bgp, dest, AFI_IP, SAFI_RTC);
	max_hops = hops_allowed(dest);
	FOREACH_PATH (path, dest)
		if (!bgp_mvpn_path_is_local(path))
			set_followed(dest, path, is_followed(path, max_hops));
}

/* Whatever its name says, this hook sees every path leave its table. */
static int path_counted(struct bgp_dest *dest, struct bgp_path_info *path, bool added)
{
	if (!added && bgp_dest_table(dest)->safi == SAFI_RTC)
		set_followed(dest, path, false);
	return 0;
}

static bool is_client(const struct peer *peer)
{
	return CHECK_FLAG(peer->af_flags[AFI_IP][SAFI_RTC], PEER_FLAG_REFLECTOR_CLIENT);
}

/* RFC 4456 section 6 */
static bool may_pass(const struct peer *from, const struct peer *to)
{
	if (from->sort != BGP_PEER_IBGP || to->sort != BGP_PEER_IBGP)
		return true;
	if (is_client(from) && is_client(to))
		return !CHECK_FLAG(to->bgp->flags, BGP_FLAG_NO_CLIENT_TO_CLIENT);
	return is_client(from) || is_client(to);
}

/* Whether the peer would take it for a loop. Only its own paths tell a reflector's cluster ID. */
static bool would_drop(const struct peer *to, const struct bgp_path_info *path)
{
	struct cluster_list *visited = bgp_attr_get_cluster(path->attr);

	if (to->sort != BGP_PEER_IBGP)
		return aspath_loop_check(path->attr->aspath, to->as);
	FOREACH_PATH (own, path->net) {
		const struct cluster_list *cluster = bgp_attr_get_cluster(own->attr);

		if (own->peer == to && visited && cluster && cluster->length &&
		    cluster_loop_check(visited, cluster->list[0]))
			return true;
	}
	return false;
}

/*
 * The best path that tells the peer of somebody else's interest, which covers rule ii of RFC 4684
 * section 3.2; if possible, one that it will accept. Failing that, a client gets its own back, as
 * rule i has it.
 */
struct bgp_path_info *bgp_rtc_path_for(const struct peer *group, struct bgp_dest *dest)
{
	const struct peer *to = bgp_rtc_filter_peer(group->rtc_filter);
	unsigned int max_hops = hops_allowed(dest);
	struct bgp_path_info *own = NULL, *looping = NULL;

	/* Selection leaves the paths in order of preference. */
	FOREACH_PATH (path, dest) {
		if (!is_followed(path, max_hops))
			continue;
		if (bgp_mvpn_path_is_local(path)) {
			if (!is_default(dest) || bgp_rtc_wants_default(to))
				return path;
		} else if (path->peer == to) {
			if (is_client(to) && !hops_of(path) && !is_default(dest))
				own = path;
		} else if (may_pass(path->peer, to)) {
			if (!would_drop(to, path))
				return path;
			looping = looping ?: path;
		}
	}
	return looping ?: own;
}

/* RFC 4684 section 3.2, rule i */
void bgp_rtc_attr_for(const struct peer *group, const struct bgp_path_info *path, struct attr *attr)
{
	if (!is_client(group) || path->peer->sort != BGP_PEER_IBGP || hops_of(path))
		return;
	attr->originator_id = group->bgp->router_id;
	SET_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_ORIGINATOR_ID));
	subgroup_announce_reset_nhop(AF_INET, attr);
	subgroup_announce_reset_nhop(AF_INET6, attr);
}

void bgp_rtc_init(void)
{
	hook_register(bgp_snmp_update_stats, path_counted);
	bgp_rtc_local_init();
}
