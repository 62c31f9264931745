// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/network.h"

#include "mvpnd/query.h"
#include "mvpnd/zclient.h"

DEFINE_MTYPE_STATIC(MVPND, QUERY, "MVPN FIB query");

/* Bounds what zebra has to hold for us. */
#define QUESTIONS_AT_ONCE 2000

struct mvpn_fib_query {
	struct mvpn_batch *batch; /* NULL once zebra has failed to answer */
	mvpn_fib_fn handle;
	void *arg;
	uint32_t questions;
};

/* Opened on first use, and kept: zebra logs a warning for every session that ends. */
static struct zclient *session;

void mvpn_fib_query_close(void)
{
	if (!session)
		return;
	zclient_stop(session);
	zclient_free(session);
	session = NULL;
}

static void open_session(void)
{
	session = zclient_new(master, &zclient_options_sync, NULL, 0);
	session->sock = -1;
	session->redist_default = ZEBRA_ROUTE_MVPN;
	session->session_id = 1;
	session->privs = &mvpnd_privs;
	if (zclient_socket_connect(session) < 0 || set_nonblocking(session->sock) < 0 ||
	    zclient_send_hello(session) == ZCLIENT_SEND_FAILURE)
		mvpn_fib_query_close();
}

struct mvpn_fib_query *mvpn_fib_query_begin(mvpn_fib_fn handle, void *arg)
{
	struct mvpn_fib_query *query = XCALLOC(MTYPE_QUERY, sizeof(*query));

	query->handle = handle;
	query->arg = arg;
	if (!session && mvpn_zclient_has_fib())
		open_session();
	if (session)
		query->batch = mvpn_batch_new(NULL, mvpn_zclient_send_fib, session);
	return query;
}

static void collect(struct mvpn_fib_query *query)
{
	struct mvpn_fib_record sync = { .kind = MVPN_FIB_SYNC };

	if (!query->batch)
		return;
	mvpn_fib_put(query->batch, &sync);
	mvpn_batch_flush(query->batch);
	if (mvpn_zclient_await(session, sync.token, query->handle, query->arg))
		return;
	/* Late answers must not be taken for those to the next query. */
	mvpn_batch_free(&query->batch);
	mvpn_fib_query_close();
}

static void ask(struct mvpn_fib_query *query, const struct mvpn_fib_record *question)
{
	if (!query->batch)
		return;
	mvpn_fib_put(query->batch, question);
	if (++query->questions % QUESTIONS_AT_ONCE == 0)
		collect(query);
}

void mvpn_fib_ask_flow(struct mvpn_fib_query *query, const struct mvpn_flow *flow)
{
	ask(query, &(struct mvpn_fib_record){ MVPN_FIB_GET_FLOW, .flow.key = mvpn_flow_key(flow) });
}

void mvpn_fib_ask_list(struct mvpn_fib_query *query, const struct mvpn_instance *instance,
		       uint32_t list)
{
	if (list)
		ask(query, &(struct mvpn_fib_record){ MVPN_FIB_GET_LIST,
						      .list = { instance->number, list } });
}

void mvpn_fib_ask_segment(struct mvpn_fib_query *query, const struct mvpn_segment_key *key)
{
	ask(query, &(struct mvpn_fib_record){ MVPN_FIB_GET_SEGMENT, .segment.key = *key });
}

void mvpn_fib_ask_drops(struct mvpn_fib_query *query, const struct mvpn_instance *instance)
{
	ask(query,
	    &(struct mvpn_fib_record){ MVPN_FIB_GET_DROPS, .drops.instance = instance->number });
}

bool mvpn_fib_query_end(struct mvpn_fib_query *query)
{
	bool answered;

	collect(query);
	answered = query->batch;
	mvpn_batch_free(&query->batch);
	XFREE(MTYPE_QUERY, query);
	return answered;
}
