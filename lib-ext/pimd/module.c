// SPDX-License-Identifier: GPL-2.0-or-later
/* The conversation with mvpnd, on a ZAPI session of the module's own. */
#include <zebra.h>

#include "lib/lib_errors.h"
#include "lib/libfrr.h"
#include "lib/version.h"
#include "lib/zclient.h"

#include "lib-ext/pimd/backbone.h"
#include "lib-ext/pimd/source.h"
#include "lib-ext/pimd/tree.h"

DEFINE_MTYPE_STATIC(PIMD, MVPN_VRF, "MVPN attachment");

#define OPAQUE_TO_US (PIM_IPV == 4 ? MVPN_OPAQUE_TO_PIMD : MVPN_OPAQUE_TO_PIM6D)

static int vrf_cmp(const struct mpim_vrf *a, const struct mpim_vrf *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(mpim_vrfs, struct mpim_vrf, item, vrf_cmp);

static struct mpim_vrfs_head vrfs = INIT_RBTREE_UNIQ(vrfs);
static struct zclient *session;
static struct mvpn_batch *batch;
static uint32_t mvpnd_session;

struct mpim_vrf *mpim_vrf_find(const char *name)
{
	struct mpim_vrf key;

	strlcpy(key.name, name, sizeof(key.name));
	return mpim_vrfs_find(&vrfs, &key);
}

struct pim_instance *mpim_instance(const struct mpim_vrf *vrf)
{
	const struct vrf *known = vrf_lookup_by_name(vrf->name);

	return known ? known->info : NULL;
}

static void send_message(void *arg, const uint8_t *message, size_t len)
{
	zclient_send_opaque(session, MVPN_OPAQUE_FROM_PIMD, message, len);
}

void mpim_send(const struct mpim_vrf *vrf, struct mvpn_pim_record *record)
{
	record->afi = PIM_AFI;
	record->vrf = vrf ? vrf->name : "";
	mvpn_pim_put(batch, record);
}

static void forget(struct mpim_vrf *vrf)
{
	mpim_vrfs_del(&vrfs, vrf);
	mpim_trees_free(vrf);
	event_cancel(&vrf->expiry);
	event_cancel(&vrf->interfaces_changed);
	XFREE(MTYPE_MVPN_VRF, vrf);
}

static void detach(struct mpim_vrf *vrf)
{
	mpim_trees_withdraw(vrf);
	mpim_backbone_release(vrf);
	forget(vrf);
}

static void attach(const struct mvpn_pim_record *record)
{
	struct mpim_vrf *vrf = mpim_vrf_find(record->vrf);

	if (!vrf) {
		vrf = XCALLOC(MTYPE_MVPN_VRF, sizeof(*vrf));
		strlcpy(vrf->name, record->vrf, sizeof(vrf->name));
		mpim_trees_init(&vrf->trees);
		mpim_vrfs_add(&vrfs, vrf);
		mpim_sources_touch(vrf);
	}
	event_cancel(&vrf->expiry);
	vrf->stale_time = record->attach.stale_time;
	if (!strmatch(vrf->backbone_name, record->attach.interface))
		mpim_backbone_release(vrf);
	strlcpy(vrf->backbone_name, record->attach.interface, sizeof(vrf->backbone_name));

	mpim_send(vrf, &(struct mvpn_pim_record){ MVPN_PIM_ATTACHED });
	mpim_interfaces_update(vrf);
	mpim_trees_replay(vrf);
	mpim_send(vrf, &(struct mvpn_pim_record){ MVPN_PIM_SWEEP });
}

static void handle(void *arg, const struct mvpn_pim_record *record)
{
	struct mpim_vrf *vrf = mpim_vrf_find(record->vrf);

	if (record->afi != PIM_AFI)
		return;
	if (record->kind == MVPN_PIM_ATTACH)
		attach(record);
	else if (vrf && record->kind == MVPN_PIM_DETACH)
		detach(vrf);
	else if (vrf && record->kind == MVPN_PIM_SWEEP)
		mpim_trees_sweep(vrf);
	else if (vrf && record->kind == MVPN_PIM_STATE)
		mpim_tree_want(vrf, record);
}

static int read_opaque(ZAPI_CALLBACK_ARGS)
{
	struct stream *s = zclient->ibuf;
	struct zapi_opaque_msg info;
	const char *error;

	if (zclient_opaque_decode(s, &info) != 0 || info.type != OPAQUE_TO_US)
		return 0;
	mvpnd_session = info.src_session_id;
	error = mvpn_pim_read(stream_pnt(s), STREAM_READABLE(s), handle, NULL);
	if (error)
		flog_err(EC_LIB_ZAPI_MISSMATCH, "MVPN: a message from mvpnd was refused: %s",
			 error);
	return 0;
}

static void expire(struct event *event)
{
	struct mpim_vrf *vrf = EVENT_ARG(event);

	zlog_warn("MVPN: mvpnd has not returned; VRF %s leaves its VPN", vrf->name);
	detach(vrf);
}

/* zebra goes on forwarding for a dead mvpnd, so the customers' trees stay as well. */
static void await_mvpnd(void)
{
	struct mpim_vrf *vrf;

	frr_each (mpim_vrfs, &vrfs, vrf)
		event_add_timer(router->master, expire, vrf, vrf->stale_time, &vrf->expiry);
}

static int read_client_closed(ZAPI_CALLBACK_ARGS)
{
	struct zapi_client_close_info info;

	if (zapi_client_close_notify_decode(zclient->ibuf, &info) == 0 &&
	    info.proto == ZEBRA_ROUTE_MVPN && info.session_id == mvpnd_session)
		await_mvpnd();
	return 0;
}

static zclient_handler *const handlers[] = {
	[ZEBRA_OPAQUE_MESSAGE] = read_opaque,
	[ZEBRA_CLIENT_CLOSE_NOTIFY] = read_client_closed,
};

static void connected(struct zclient *zclient)
{
	await_mvpnd();
	mvpn_batch_discard(batch);
	zclient_register_opaque(zclient, OPAQUE_TO_US);
	mpim_send(NULL, &(struct mvpn_pim_record){ MVPN_PIM_READY });
}

static int start(struct event_loop *loop)
{
	session = zclient_new(loop, &zclient_options_auxiliary, handlers, array_size(handlers));
	session->session_id = MVPN_PIM_SESSION(PIM_AFI);
	session->zebra_connected = connected;
	zclient_init(session, ZEBRA_ROUTE_PIM, 0, &pimd_privs);
	batch = mvpn_batch_new(loop, send_message, NULL);
	mpim_backbone_init();
	mpim_tree_hooks_init();
	mpim_sources_init();
	return 0;
}

/* pimd has freed its own state by now. */
static int finish(void)
{
	struct mpim_vrf *vrf;

	while ((vrf = mpim_vrfs_first(&vrfs)))
		forget(vrf);
	mvpn_batch_free(&batch);
	zclient_stop(session);
	zclient_free(session);
	return 0;
}

static int load(void)
{
	hook_register(frr_late_init, start);
	hook_register(frr_fini, finish);
	return 0;
}

FRR_MODULE_SETUP(.name = PIM_IPV == 4 ? "pimd_mvpn" : "pim6d_mvpn", .version = FRR_VERSION,
		 .description = "The link to the multicast VPN daemon", .init = load);
