// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The session with mvpnd. zebra passes opaque messages on in order and through unbounded queues,
 * so records are lost only with one of the three daemons, and a new handshake repairs that.
 */
#include <zebra.h>

#include "lib/lib_errors.h"
#include "lib/libfrr.h"
#include "lib/version.h"
#include "lib/zclient.h"

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/relay.h"
#include "lib-ext/bgpd/relay_hooks.h"
#include "lib-ext/bgpd/relay_import.h"
#include "lib-ext/bgpd/relay_tag.h"
#include "lib-ext/bgpd/relay_upstream.h"
#include "lib-ext/bgpd/relay_vpn.h"

DEFINE_MGROUP(MVPN_RELAY, "bgpd's MVPN module");

#define ZEBRA_CHECK_SECONDS 1

static struct {
	struct zclient *zclient;
	struct mvpn_batch *batch;
	bool up;
	struct zapi_opaque_msg hello; /* tells which client of zebra mvpnd is */
	uint32_t stale_time;
	/* Some of mvpnd's routes went with the default instance, or came while there was none. */
	bool routes_lost;
	struct event *stale_timer, *zebra_check;
} session;

struct bgp *relay_bgp(void)
{
	struct bgp *bgp = bgp_get_default();

	if (!bgp || IS_BGP_INSTANCE_HIDDEN(bgp) || CHECK_FLAG(bgp->vrf_flags, BGP_VRF_AUTO) ||
	    CHECK_FLAG(bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS))
		return NULL;
	return bgp;
}

bool relay_up(void)
{
	/* What a stopping bgpd tears down is for its successor to confirm or deny. */
	return session.up && !bm->terminating;
}

bool relay_send(const struct mvpn_bgp_record *record)
{
	return !relay_up() || mvpn_bgp_put(session.batch, record);
}

static void send_message(void *arg, const uint8_t *message, size_t len)
{
	/* A failure closes the connection, which check_zebra() notices. */
	zclient_send_opaque(session.zclient, MVPN_OPAQUE_TO_MVPND, message, len);
}

static void mark_stale(void)
{
	bgp_mvpn_mark_stale(relay_bgp());
	relay_vpn_mark_stale();
	relay_evpn_mark_stale();
	relay_targets_mark_stale();
}

static void sweep(void)
{
	bgp_mvpn_sweep(relay_bgp());
	relay_vpn_sweep();
	relay_evpn_sweep();
	relay_targets_sweep();
}

static void stale_time_over(struct event *event)
{
	zlog_warn("mvpnd has not returned within %u seconds; removing its routes and communities",
		  session.stale_time);
	sweep();
}

/* Ends the session, if there is one, and leaves all that mvpnd has set marked as stale. */
static void close_session(void)
{
	session.up = false;
	event_cancel(&session.stale_timer);
	event_cancel(&session.zebra_check);
	mvpn_batch_discard(session.batch);
	relay_upstream_forget_all();
	relay_restart_originated(false);
	mark_stale();
}

static void lose_session(const char *why)
{
	if (!session.up)
		return;
	zlog_notice("The session with mvpnd is down: %s; keeping its state for %u seconds", why,
		    session.stale_time);
	close_session();
	event_add_timer(bm->master, stale_time_over, NULL, session.stale_time,
			&session.stale_timer);
}

/* A running mvpnd answers with HELLO, and then replays all that it has. */
static void invite(const char *why)
{
	lose_session(why);
	if (session.zclient)
		mvpn_bgp_put(session.batch, &(struct mvpn_bgp_record){ .kind = MVPN_BGP_READY });
}

/* libfrr does not tell its user that the connection has closed. */
static void check_zebra(struct event *event)
{
	if (session.zclient->sock < 0)
		lose_session("zebra has gone");
	else
		event_add_timer(bm->master, check_zebra, NULL, ZEBRA_CHECK_SECONDS,
				&session.zebra_check);
}

static void welcome(const struct zapi_opaque_msg *sender, uint32_t stale_time)
{
	/* Each HELLO is owed its WELCOME, which close_session() must not discard. */
	mvpn_batch_flush(session.batch);
	close_session();
	zlog_info("The session with mvpnd is up");
	session.up = true;
	session.hello = *sender;
	session.stale_time = stale_time;
	session.routes_lost = false;
	check_zebra(NULL);

	relay_send(&(struct mvpn_bgp_record){ .kind = MVPN_BGP_WELCOME });
	relay_config_replay();
	relay_evpn_replay();
	relay_path_replay();
	relay_restart_welcomed();
}

static void change_route(const struct mvpn_bgp_record *record)
{
	struct bgp *bgp = relay_bgp();

	if (!bgp)
		session.routes_lost = true;
	else if (record->kind == MVPN_BGP_ANNOUNCE)
		bgp_mvpn_originate(bgp, &record->route);
	else
		bgp_mvpn_withdraw(bgp, &record->route);
}

static void handle_in_session(const struct mvpn_bgp_record *record)
{
	switch (record->kind) {
	case MVPN_BGP_STALE_TIME:
		session.stale_time = record->stale_time;
		break;
	case MVPN_BGP_VPN_SET:
		relay_vpn_set(&record->vpn);
		break;
	case MVPN_BGP_VPN_DELETE:
		relay_vpn_delete(record->vpn.number);
		break;
	case MVPN_BGP_ANNOUNCE:
	case MVPN_BGP_WITHDRAW:
		change_route(record);
		break;
	case MVPN_BGP_HOLD:
		bgp_mvpn_hold(&record->hold);
		break;
	case MVPN_BGP_VNI_FLAGS:
		relay_evpn_set_flags(&record->vni_flags);
		break;
	case MVPN_BGP_IMPORT:
	case MVPN_BGP_UNIMPORT:
		relay_targets_set(&record->target, record->kind == MVPN_BGP_IMPORT);
		break;
	case MVPN_BGP_TRACK:
		relay_upstream_track(&record->source);
		break;
	case MVPN_BGP_UNTRACK:
		relay_upstream_untrack(&record->source);
		break;
	case MVPN_BGP_ORIGINATED:
		relay_restart_originated(true);
		break;
	case MVPN_BGP_SWEEP:
		sweep();
		break;
	default:
		break;
	}
}

static void handle_record(void *sender, const struct mvpn_bgp_record *record)
{
	if (record->kind == MVPN_BGP_HELLO) {
		welcome(sender, record->stale_time);
	} else if (record->kind == MVPN_BGP_GOODBYE) {
		/* Also without a session: zebra's notice of mvpnd's exit can overtake this. */
		zlog_info("mvpnd has stopped; removing its routes and communities");
		close_session();
		sweep();
	} else if (record->kind == MVPN_BGP_SYNC) {
		relay_upstream_flush();
		mvpn_bgp_put(session.batch, &(struct mvpn_bgp_record){ .kind = MVPN_BGP_SYNCED,
								       .token = record->token });
	} else if (session.up) {
		handle_in_session(record);
	}
}

static void read_opaque(struct stream *s)
{
	struct zapi_opaque_msg sender;
	const char *error;

	if (zclient_opaque_decode(s, &sender) < 0 || sender.type != MVPN_OPAQUE_TO_BGPD)
		return;
	error = mvpn_bgp_read(stream_pnt(s), sender.len, handle_record, &sender);
	if (error)
		flog_err(EC_LIB_ZAPI_MISSMATCH, "Cannot read a message from mvpnd: %s", error);
}

static void read_close_notify(struct stream *s)
{
	struct zapi_client_close_info closed;

	if (!session.up || zapi_client_close_notify_decode(s, &closed) < 0)
		return;
	/* The notice may be of an earlier mvpnd than the one that said HELLO, so ask. */
	if (closed.proto == session.hello.src_proto &&
	    closed.instance == session.hello.src_instance &&
	    closed.session_id == session.hello.src_session_id)
		invite("mvpnd has left zebra");
}

static int client_message(struct zclient *zclient, int command)
{
	stream_set_getp(zclient->ibuf, ZEBRA_HEADER_SIZE);
	if (command == ZEBRA_OPAQUE_MESSAGE)
		read_opaque(zclient->ibuf);
	else
		read_close_notify(zclient->ibuf);
	return 0;
}

static int zebra_connected(struct zclient *zclient)
{
	session.zclient = zclient;
	zclient_register_opaque(zclient, MVPN_OPAQUE_TO_BGPD);
	relay_restart_zebra_connected();
	invite("zebra has restarted");
	return 0;
}

static int instance_configured(struct bgp *bgp)
{
	if (bgp == relay_bgp() && session.routes_lost) {
		session.routes_lost = false;
		invite("the new BGP instance needs a replay");
	}
	return 0;
}

static int instance_deleted(struct bgp *bgp)
{
	if (bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT)
		session.routes_lost = true;
	return 0;
}

static int start(struct event_loop *loop)
{
	session.batch = mvpn_batch_new(loop, send_message, NULL);
	relay_config_init();
	relay_evpn_init();
	relay_path_init();
	relay_restart_init();
	relay_tag_init();
	relay_targets_init();
	relay_import_init();
	hook_register(bgp_zebra_connect, zebra_connected);
	hook_register(bgp_zebra_client_message, client_message);
	hook_register(bgp_inst_configure, instance_configured);
	hook_register(bgp_inst_delete, instance_deleted);
	return 0;
}

static int finish(void)
{
	session.up = false;
	event_cancel(&session.stale_timer);
	event_cancel(&session.zebra_check);
	relay_upstream_forget_all();
	relay_vpn_finish();
	relay_restart_finish();
	relay_config_finish();
	relay_evpn_finish();
	relay_targets_finish();
	mvpn_batch_free(&session.batch);
	return 0;
}

static int load(void)
{
	hook_register(frr_late_init, start);
	hook_register(frr_fini, finish);
	return 0;
}

FRR_MODULE_SETUP(.name = "bgpd_mvpn", .version = FRR_VERSION,
		 .description = "bgpd's link to the multicast VPN daemon", .init = load);
