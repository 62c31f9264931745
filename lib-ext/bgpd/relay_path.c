// SPDX-License-Identifier: GPL-2.0-or-later
/* Passes the MVPN and EVPN paths that peers send on to mvpnd. */
#include <zebra.h>

#include "lib/lib_errors.h"

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/relay.h"

#define WARNING_INTERVAL_SECONDS 10

/* A peer can send any number of them, so not each is worth a line. */
static void warn_too_large(const struct mvpn_path *path)
{
	static time_t quiet_until;
	static unsigned long count;
	char nlri[MVPN_NLRI_STRLEN];

	count++;
	if (monotime(NULL) < quiet_until)
		return;
	quiet_until = monotime(NULL) + WARNING_INTERVAL_SECONDS;
	flog_warn(EC_LIB_ZAPI_ENCODE,
		  "MVPN route %s from %s is not used: its %zu extended communities and tunnel "
		  "identifier of %u octets are too much to pass to mvpnd (%lu such updates so "
		  "far); have the sender trim them",
		  mvpn_nlri_str(&path->nlri, nlri), path->peer, path->attrs.communities.count,
		  path->attrs.pmsi.id_len, count);
}

struct ipaddr relay_local_address(const struct peer *peer)
{
	const union sockunion *su = peer->connection->su_local;
	struct mvpn_cursor octets =
		su ? mvpn_cursor(sockunion_get_addr(su), sockunion_get_addrlen(su))
		   : mvpn_cursor(NULL, 0);

	return mvpn_get_address(&octets, octets.left);
}

static int path_changed(struct bgp_path_info *info, bool usable)
{
	struct mvpn_bgp_record record = { .kind = MVPN_BGP_PATH_SET };
	struct mvpn_path *path = &record.path;

	if (!relay_up() || info->peer->bgp->inst_type != BGP_INSTANCE_TYPE_DEFAULT)
		return 0;
	bgp_mvpn_dest_nlri(info->net, &path->nlri);
	path->id = (uintptr_t)info;
	if (usable) {
		path->best = CHECK_FLAG(info->flags, BGP_PATH_SELECTED);
		path->peer = info->peer->host;
		path->peer_group = info->peer->group ? info->peer->group->name : "";
		path->external = info->peer->sort == BGP_PEER_EBGP;
		path->local = relay_local_address(info->peer);
		path->addpath = bgp_addpath_encode_rx(info->peer, path->nlri.afi,
						      bgp_mvpn_safi(path->nlri.afi));
		bgp_mvpn_path_attrs(info, &path->attrs);
		if (relay_send(&record))
			return 0;
		/* mvpnd must not go on with the attributes that the path had before. */
		warn_too_large(path);
	}
	record.kind = MVPN_BGP_PATH_DELETE;
	relay_send(&record);
	return 0;
}

static void replay_path(struct bgp_path_info *info, void *arg)
{
	path_changed(info, true);
}

static void report_inherited(const struct mvpn_route *route)
{
	if (route->nlri.type == MVPN_ROUTE_SPMSI)
		relay_send(&(struct mvpn_bgp_record){ MVPN_BGP_INHERITED, .route = *route });
}

void relay_path_replay(void)
{
	struct bgp *bgp = relay_bgp();

	bgp_mvpn_walk_originated(bgp, report_inherited);
	if (bgp)
		bgp_mvpn_walk(bgp, replay_path, NULL);
}

void relay_path_init(void)
{
	hook_register(bgp_mvpn_path_changed, path_changed);
}
