// SPDX-License-Identifier: GPL-2.0-or-later
/* What bgpd tells us. */
#include <zebra.h>

#include "mvpnd/core/router.h"
#include "mvpnd/core/targets.h"
#include "mvpnd/core/tunnel_label.h"

/* A bgpd that has not finished replaying knows less than we do, if we have a complete view. */
static bool is_believed(const struct mvpn_session *session)
{
	return session->bgp.replayed || !session->bgp.has_view;
}

static void welcomed(struct mvpn_router *router)
{
	struct mvpn_session *session = &router->session;
	struct mvpn_instance *instance;

	session->bgp.up = session->bgp.sweep_owed = session->bgp.originated_owed = true;
	session->bgp.replayed = session->bgp.syncing = session->bgp.gone = false;
	session->asked = true;
	mvpn_rib_mark(router);
	mvpn_vrfs_mark(router);
	mvpn_es_mark(router);
	mvpn_say_to_bgp(router, MVPN_BGP_STALE_TIME, router->config.stale_time);
	frr_each (mvpn_instances, &router->instances, instance)
		mvpn_instance_replay_bgp(instance);
	mvpn_targets_replay(router);
	mvpn_regions_replay(router);
	mvpn_transit_replay(router);
	mvpn_adverts_replay(router);
}

static void replayed(struct mvpn_router *router)
{
	struct mvpn_session *session = &router->session;
	struct mvpn_instance *instance;

	/* We have ignored its answers so far. */
	if (!is_believed(session))
		frr_each (mvpn_instances, &router->instances, instance)
			mvpn_sources_replay(instance);
	session->bgp.replayed = session->bgp.has_view = true;
	mvpn_router_set_speaker(router, &session->bgp.speaker);
	mvpn_vrfs_commit(router);
	mvpn_es_commit(router);
	mvpn_rib_sweep(router);
}

void mvpn_session_expire_view(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	router->session.bgp.gone = router->session.bgp.has_view = false;
	mvpn_es_reconsider(router);
	mvpn_rib_mark(router);
	mvpn_rib_sweep(router);
	frr_each (mvpn_instances, &router->instances, instance)
		mvpn_sources_forget(instance);
}

static void take_speaker(struct mvpn_router *router, const struct mvpn_speaker *speaker)
{
	struct mvpn_session *session = &router->session;

	session->bgp.speaker = *speaker;
	if (session->bgp.replayed || (is_believed(session) && speaker->router_id.s_addr))
		mvpn_router_set_speaker(router, speaker);
}

/* RFC 9573 section 4.2 */
static void take_path(struct mvpn_router *router, const struct mvpn_path *path)
{
	char text[200];

	if (!mvpn_has_two_label_spaces(&path->attrs)) {
		mvpn_rib_set(router, path);
		return;
	}
	snprintfrr(text, sizeof(text),
		   "a route of %pIA is treated as withdrawn: its label is said to be both in the "
		   "common block and in another space",
		   &path->nlri.originator);
	router->ops->warn(router->owner, NULL, text);
	mvpn_rib_delete(router, path);
}

static void take_upstream(struct mvpn_router *router, const struct mvpn_upstream *upstream)
{
	struct mvpn_instance *instance = mvpn_instance_by_number(router, upstream->source.instance);
	struct mvpn_source_state *source =
		instance ? mvpn_source_find(instance, &upstream->source.address) : NULL;

	if (!source)
		return;
	/* Any answer is better than none, even from a bgpd that is still learning. */
	if (is_believed(&router->session) || (!source->count && !source->announced_locally))
		mvpn_source_answered(source, upstream);
}

void mvpn_from_bgp(struct mvpn_router *router, const struct mvpn_bgp_record *record)
{
	struct mvpn_session *session = &router->session;

	if (!session->bgp.up && record->kind != MVPN_BGP_READY && record->kind != MVPN_BGP_WELCOME)
		return;
	switch (record->kind) {
	case MVPN_BGP_READY:
		mvpn_say_to_bgp(router, MVPN_BGP_HELLO, router->config.stale_time);
		return;
	case MVPN_BGP_SPEAKER:
		take_speaker(router, &record->speaker);
		return;
	case MVPN_BGP_VRF:
		mvpn_vrf_report(router, &record->vrf, is_believed(session));
		return;
	case MVPN_BGP_VNI_SET:
		mvpn_vni_report(router, &record->vni, is_believed(session));
		return;
	case MVPN_BGP_VNI_DELETE:
		mvpn_vni_report(router, &(struct mvpn_vni){ record->vni.vni },
				is_believed(session));
		return;
	case MVPN_BGP_SEGMENT_SET:
	case MVPN_BGP_SEGMENT_DELETE:
		mvpn_es_report(router, &record->segment, record->kind == MVPN_BGP_SEGMENT_SET,
			       is_believed(session));
		return;
	case MVPN_BGP_PATH_SET:
		take_path(router, &record->path);
		return;
	case MVPN_BGP_PATH_DELETE:
		mvpn_rib_delete(router, &record->path);
		return;
	case MVPN_BGP_INHERITED:
		mvpn_advert_inherit(router, &record->route.nlri);
		return;
	case MVPN_BGP_UPSTREAM:
		take_upstream(router, &record->upstream);
		return;
	case MVPN_BGP_WELCOME:
		welcomed(router);
		break;
	case MVPN_BGP_REPLAYED:
		replayed(router);
		break;
	case MVPN_BGP_SYNCED:
		session->bgp.syncing &= record->token != session->token;
		break;
	default:
		return;
	}
	mvpn_queue(router, &session->task);
}
