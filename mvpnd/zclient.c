// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>
#include <poll.h>

#include "lib/buffer.h"

#include "mvpnd/edge/bridge.h"
#include "mvpnd/edge/edge.h"
#include "mvpnd/errors.h"
#include "mvpnd/locate.h"
#include "mvpnd/pimd.h"
#include "mvpnd/query.h"
#include "mvpnd/role.h"
#include "mvpnd/trace.h"
#include "mvpnd/zclient.h"

#define SILENCE_MS 2000

struct zclient *mvpn_zclient;

static struct mvpn_batch *bgp_batch, *fib_batch;
static struct mvpn_fib_reader fib_reader;
static uint32_t bgpd_session; /* the ZAPI session that bgpd's module speaks on */

static void send_bgp(void *arg, const uint8_t *message, size_t len)
{
	zclient_send_opaque(mvpn_zclient, MVPN_OPAQUE_TO_BGPD, message, len);
}

void mvpn_zclient_send_fib(void *arg, const uint8_t *message, size_t len)
{
	struct zclient *zclient = arg;
	struct stream *s = zclient->obuf;

	stream_reset(s);
	zclient_create_header(s, ZEBRA_MVPN_FIB, VRF_DEFAULT);
	stream_put(s, message, len);
	stream_putw_at(s, 0, stream_get_endp(s));
	zclient_send_message(zclient);
}

void mvpn_zclient_to_bgp(const struct mvpn_bgp_record *record)
{
	mvpn_trace_bgp(record);
	mvpn_bgp_put(bgp_batch, record);
}

void mvpn_zclient_to_fib(const struct mvpn_fib_record *record)
{
	mvpn_trace_fib(record);
	mvpn_fib_put(fib_batch, record);
}

static void from_bgp(void *arg, const struct mvpn_bgp_record *record)
{
	mvpn_trace_bgp(record);
	mvpn_from_bgp(mvpnd_router, record);
}

static void from_fib(void *arg, const struct mvpn_fib_record *record)
{
	mvpn_trace_fib(record);
	mvpn_from_fib(mvpnd_router, record);
	mvpnd_roles_from_fib(record);
	mvpn_bridges_from_fib(record);
}

static int message_done(const char *sender, const char *error)
{
	if (error)
		flog_err(EC_MVPN_MESSAGE, "a message from %s was refused: %s", sender, error);
	mvpnd_wake();
	return 0;
}

static int read_opaque(ZAPI_CALLBACK_ARGS)
{
	struct stream *s = zclient->ibuf;
	struct zapi_opaque_msg info;

	if (zclient_opaque_decode(s, &info) != 0)
		return 0;
	if (info.type == MVPN_OPAQUE_FROM_PIMD)
		return message_done("pimd or pim6d",
				    mvpnd_pimd_read(stream_pnt(s), STREAM_READABLE(s)));
	if (info.type != MVPN_OPAQUE_TO_MVPND)
		return 0;
	bgpd_session = info.src_session_id;
	return message_done("bgpd",
			    mvpn_bgp_read(stream_pnt(s), STREAM_READABLE(s), from_bgp, NULL));
}

static int read_fib(ZAPI_CALLBACK_ARGS)
{
	struct stream *s = zclient->ibuf;

	return message_done("zebra", mvpn_fib_read(&fib_reader, stream_pnt(s), STREAM_READABLE(s),
						   from_fib, NULL));
}

static int read_client_closed(ZAPI_CALLBACK_ARGS)
{
	struct zapi_client_close_info info;

	if (zapi_client_close_notify_decode(zclient->ibuf, &info) != 0)
		return 0;
	if (info.proto == ZEBRA_ROUTE_PIM)
		mvpnd_pimd_session_closed(info.session_id);
	if (info.proto == ZEBRA_ROUTE_BGP && info.session_id == bgpd_session) {
		mvpn_session_bgpd_lost(mvpnd_router);
		mvpnd_wake();
	}
	return 0;
}

static int read_address(ZAPI_CALLBACK_ARGS)
{
	struct connected *connected = zebra_interface_address_read(cmd, zclient->ibuf, vrf_id);

	if (!connected)
		return 0;
	mvpn_locate_addresses_changed(connected->ifp);
	mvpn_edge_port_changed(connected->ifp->name);
	if (cmd == ZEBRA_INTERFACE_ADDRESS_DELETE)
		connected_free(&connected);
	return 0;
}

static zclient_handler *const handlers[] = {
	[ZEBRA_INTERFACE_ADDRESS_ADD] = read_address,
	[ZEBRA_INTERFACE_ADDRESS_DELETE] = read_address,
	[ZEBRA_OPAQUE_MESSAGE] = read_opaque,
	[ZEBRA_CLIENT_CLOSE_NOTIFY] = read_client_closed,
	[ZEBRA_MVPN_FIB] = read_fib,
};

void mvpnd_vrf_enabled(struct vrf *vrf)
{
	if (!mvpn_zclient)
		return;
	zclient_send_reg_requests(mvpn_zclient, vrf->vrf_id);
	mvpn_locate_register(vrf);
}

static void connected(struct zclient *zclient)
{
	struct vrf *vrf;

	mvpn_fib_query_close();
	mvpn_batch_discard(bgp_batch);
	mvpn_batch_discard(fib_batch);
	mvpn_fib_reader_clear(&fib_reader);
	RB_FOREACH (vrf, vrf_id_head, &vrfs_by_id)
		zclient_send_reg_requests(zclient, vrf->vrf_id);
	zclient_register_opaque(zclient, MVPN_OPAQUE_TO_MVPND);
	zclient_register_opaque(zclient, MVPN_OPAQUE_FROM_PIMD);
	mvpn_locate_zebra_connected();
	mvpn_bridges_zebra_connected();
	mvpn_session_connected(mvpnd_router);
	mvpnd_wake();
}

void mvpn_zclient_init(void)
{
	mvpn_zclient =
		zclient_new(master, &zclient_options_default, handlers, array_size(handlers));
	mvpn_zclient->zebra_connected = connected;
	mvpn_zclient->nexthop_update = mvpn_locate_update;
	zclient_init(mvpn_zclient, ZEBRA_ROUTE_MVPN, 0, &mvpnd_privs);
	bgp_batch = mvpn_batch_new(master, send_bgp, NULL);
	fib_batch = mvpn_batch_new(master, mvpn_zclient_send_fib, mvpn_zclient);
}

bool mvpn_zclient_has_fib(void)
{
	return mvpn_zclient->sock >= 0 && mvpnd_router->session.fib.up;
}

bool mvpn_zclient_has_bgp(void)
{
	return mvpn_zclient->sock >= 0 && mvpnd_router->session.bgp.up;
}

static bool wait_for(int sock, short events)
{
	struct pollfd waiting = { .fd = sock, .events = events };

	return sock >= 0 && poll(&waiting, 1, SILENCE_MS) == 1;
}

/* Until the input buffer holds that many octets. */
static bool read_up_to(struct zclient *zclient, size_t len)
{
	struct stream *s = zclient->ibuf;

	while (stream_get_endp(s) < len)
		if (len > STREAM_SIZE(s) || !wait_for(zclient->sock, POLLIN) ||
		    stream_read_try(s, zclient->sock, len - stream_get_endp(s)) <= 0)
			return false;
	return true;
}

struct awaiting {
	uint32_t token;
	bool synced;
	mvpn_fib_fn handle;
	void *arg;
};

static void awaited(void *arg, const struct mvpn_fib_record *record)
{
	struct awaiting *awaiting = arg;

	if (record->kind == MVPN_FIB_SYNCED)
		awaiting->synced |= record->token == awaiting->token;
	else if (awaiting->handle)
		awaiting->handle(awaiting->arg, record);
}

bool mvpn_zclient_await(struct zclient *zclient, uint32_t token, mvpn_fib_fn handle, void *arg)
{
	struct awaiting awaiting = { token, false, handle, arg };
	struct mvpn_fib_reader reader = {};
	struct stream *s = zclient->ibuf;
	struct zmsghdr header;

	while (wait_for(zclient->sock, POLLOUT) &&
	       buffer_flush_available(zclient->wb, zclient->sock) == BUFFER_PENDING)
		;
	while (!awaiting.synced && read_up_to(zclient, ZEBRA_HEADER_SIZE)) {
		stream_set_getp(s, 0);
		if (!zapi_parse_header(s, &header) || !read_up_to(zclient, header.length))
			break;
		if (header.command == ZEBRA_MVPN_FIB)
			mvpn_fib_read(&reader, stream_pnt(s), STREAM_READABLE(s), awaited,
				      &awaiting);
		stream_reset(s);
	}
	mvpn_fib_reader_clear(&reader);
	return awaiting.synced;
}

/* zebra drops what it has not yet read from a client that closes, so wait until it has. */
void mvpn_zclient_stop(void)
{
	struct mvpn_fib_record sync = { .kind = MVPN_FIB_SYNC, .token = UINT32_MAX };

	mvpn_batch_flush(bgp_batch);
	mvpn_fib_put(fib_batch, &sync);
	mvpn_batch_flush(fib_batch);
	mvpn_zclient_await(mvpn_zclient, sync.token, NULL, NULL);
	zclient_stop(mvpn_zclient);
}

void mvpn_zclient_finish(void)
{
	mvpn_fib_query_close();
	mvpn_batch_free(&bgp_batch);
	mvpn_batch_free(&fib_batch);
	mvpn_fib_reader_clear(&fib_reader);
	zclient_stop(mvpn_zclient);
	zclient_free(mvpn_zclient);
	mvpn_zclient = NULL;
}
