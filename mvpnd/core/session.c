// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/router.h"

/* New joins wait while we recover, so we do not wait long for a configuration or a bgpd. */
#define RECOVERY_WAIT_SECONDS 60U
/* Answers lead to new questions three times over at most; more means that hosts keep joining. */
#define ROUNDS_MAX 8
/* Several times what the first election on a customer link takes */
#define ELECTION_SECONDS 2U

bool mvpn_session_recovering(const struct mvpn_router *router)
{
	return router->session.phase != MVPN_PHASE_RUNNING;
}

/* The number is the record's stale time or token, if it has one. */
void mvpn_say_to_bgp(struct mvpn_router *router, enum mvpn_bgp_kind kind, uint32_t number)
{
	router->ops->to_bgp(router->owner,
			    &(struct mvpn_bgp_record){ .kind = kind, .token = number });
}

void mvpn_say_to_fib(struct mvpn_router *router, enum mvpn_fib_kind kind, uint32_t number)
{
	router->ops->to_fib(router->owner,
			    &(struct mvpn_fib_record){ .kind = kind, .token = number });
}

static bool ready_for_routes(const struct mvpn_router *router)
{
	return router->session.bgp.up && !mvpn_session_recovering(router);
}

void mvpn_to_bgp(struct mvpn_router *router, const struct mvpn_bgp_record *record)
{
	bool route = record->kind == MVPN_BGP_ANNOUNCE || record->kind == MVPN_BGP_WITHDRAW;

	if (route ? !ready_for_routes(router) : !router->session.bgp.up)
		return;
	router->session.asked |= record->kind == MVPN_BGP_TRACK;
	router->ops->to_bgp(router->owner, record);
}

void mvpn_to_fib(struct mvpn_router *router, const struct mvpn_fib_record *record)
{
	struct mvpn_session *session = &router->session;
	bool question =
		record->kind == MVPN_FIB_INSTANCE_SET || record->kind == MVPN_FIB_TERMINATION_SET;
	bool release = record->kind == MVPN_FIB_INSTANCE_DELETE ||
		       record->kind == MVPN_FIB_TERMINATION_DELETE;

	if (!session->fib.up || (session->fib.muted && !question && !release))
		return;
	session->asked |= question;
	router->ops->to_fib(router->owner, record);
}

void mvpn_session_send_stale_time(struct mvpn_router *router)
{
	if (router->session.bgp.up)
		mvpn_say_to_bgp(router, MVPN_BGP_STALE_TIME, router->config.stale_time);
	if (router->session.fib.up)
		mvpn_say_to_fib(router, MVPN_FIB_STALE_TIME, router->config.stale_time);
}

static void start_round(struct mvpn_router *router)
{
	struct mvpn_session *session = &router->session;

	session->asked = false;
	session->token++;
	session->rounds++;
	session->fib.syncing = true;
	mvpn_say_to_fib(router, MVPN_FIB_SYNC, session->token);
	session->bgp.syncing = session->bgp.up && mvpn_session_recovering(router);
	if (session->bgp.syncing)
		mvpn_say_to_bgp(router, MVPN_BGP_SYNC, session->token);
}

static bool seconds_passed(struct mvpn_router *router, uint64_t since, unsigned int seconds)
{
	return mvpn_task_reached(&router->agenda, &router->session.task,
				 since + seconds * MVPN_MS_PER_SECOND);
}

static void speak(struct mvpn_router *router)
{
	struct mvpn_session *session = &router->session;
	bool recovering = mvpn_session_recovering(router);
	struct mvpn_instance *instance;

	session->fib.muted = false;
	session->fib.spoke_at = router->agenda.now;
	mvpn_trees_replay(router);
	mvpn_srv6_policies_replay(router);
	mvpn_bier_replay(router);
	frr_each (mvpn_instances, &router->instances, instance)
		mvpn_instance_replay_fib(instance);
	if (recovering) {
		session->phase = MVPN_PHASE_RUNNING;
		mvpn_adverts_replay(router);
		frr_each (mvpn_instances, &router->instances, instance)
			mvpn_selectives_recovered(instance);
	}
	/* If we gave up waiting, the old state may still be sending into those tunnels. */
	mvpn_adverts_disinherit(router,
				recovering && session->config_ended && session->bgp.replayed);
}

/* A router that only replicates has no bgpd to wait for. */
static bool has_routes(const struct mvpn_router *router)
{
	const struct mvpn_session *session = &router->session;
	const struct mvpn_instance *instance;

	if (session->bgp.up || router->regions.count || router->config.joins_follow_routes)
		return session->bgp.replayed;
	frr_each (mvpn_instances_const, &router->instances, instance)
		if (instance->configured)
			return false;
	return true;
}

/* Takes the next step toward speaking, if it is due. */
static void recover(struct mvpn_router *router)
{
	struct mvpn_session *session = &router->session;

	if (!session->fib.up || session->fib.syncing || session->bgp.syncing)
		return;
	if (session->phase == MVPN_PHASE_WAITING) {
		if (!(session->config_ended && has_routes(router)) &&
		    !seconds_passed(router, session->started_at,
				    MIN(RECOVERY_WAIT_SECONDS, router->config.stale_time / 2)))
			return;
		session->phase = MVPN_PHASE_SEEDING;
		start_round(router);
	} else if (session->phase == MVPN_PHASE_SEEDING) {
		session->phase = MVPN_PHASE_RELEARNING;
		router->agenda.first_stage = 0;
		mvpn_session_seed(router, true);
		session->asked = true;
		mvpn_queue(router, &session->task);
	} else if (session->asked && session->rounds < ROUNDS_MAX) {
		start_round(router);
	} else if (!mvpn_pimd_awaited(router)) {
		speak(router);
	}
}

static bool has_relearnt(struct mvpn_router *router)
{
	const struct mvpn_session *session = &router->session;

	if (session->relearnt ||
	    seconds_passed(router, session->started_at, router->config.stale_time))
		return true;
	return session->config_ended && session->bgp.replayed &&
	       seconds_passed(router, session->config_ended_at,
			      router->ops->query_interval(router->owner));
}

/* A flow may be on a selective tree that only the swept state could have had. */
static void touch_flows_on_trees(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	if (mvpn_trees_count(&router->trees))
		frr_each (mvpn_instances, &router->instances, instance)
			mvpn_queue(router, &instance->all_flows_task);
}

/* Elections begin only when we speak, and a sweep would take the ports that await theirs. */
static bool awaits_elections(struct mvpn_router *router)
{
	const struct mvpn_instance *instance;
	const struct mvpn_port *port;

	frr_each (mvpn_instances_const, &router->instances, instance)
		frr_each (mvpn_instance_ports_const, &instance->ports, port)
			if (port->withheld)
				return !seconds_passed(router, router->session.fib.spoke_at,
						       ELECTION_SECONDS);
	return false;
}

static void settle_debts(struct mvpn_router *router)
{
	struct mvpn_session *session = &router->session;

	if (ready_for_routes(router) && session->bgp.originated_owed) {
		session->bgp.originated_owed = false;
		mvpn_say_to_bgp(router, MVPN_BGP_ORIGINATED, 0);
	}
	session->relearnt = has_relearnt(router);
	if (!session->relearnt)
		return;
	if (ready_for_routes(router) && session->bgp.sweep_owed) {
		session->bgp.sweep_owed = false;
		mvpn_say_to_bgp(router, MVPN_BGP_SWEEP, 0);
	}
	if (session->fib.up && !session->fib.muted && session->fib.sweep_owed &&
	    !awaits_elections(router)) {
		session->fib.sweep_owed = false;
		mvpn_say_to_fib(router, MVPN_FIB_SWEEP, 0);
		touch_flows_on_trees(router);
	}
}

/* The last stage, so that it runs when all that can be worked out has been. */
static void session_run(struct mvpn_task *task)
{
	struct mvpn_router *router = container_of(task, struct mvpn_router, session.task);
	struct mvpn_session *session = &router->session;
	uint64_t now = router->agenda.now;

	if (session->phase == MVPN_PHASE_STARTING)
		return;
	if (!session->started_at)
		session->started_at = now;
	if (session->config_ended && !session->config_ended_at)
		session->config_ended_at = now;
	if (session->bgp.gone && !session->bgp.gone_at)
		session->bgp.gone_at = now;

	if (session->bgp.gone &&
	    seconds_passed(router, session->bgp.gone_at, session->bgp.patience))
		mvpn_session_expire_view(router);
	if (session->fib.muted)
		recover(router);
	settle_debts(router);
	mvpn_pimd_settle_debts(router);
}

static void lose_bgpd(struct mvpn_router *router, uint32_t patience)
{
	struct mvpn_session *session = &router->session;

	session->bgp.up = session->bgp.syncing = session->bgp.replayed = false;
	if (!session->bgp.gone) {
		session->bgp.gone = true;
		session->bgp.gone_at = 0;
		session->bgp.patience = patience;
	}
	mvpn_queue(router, &session->task);
}

/* We go on as long as its peers do. Any longer, and a second upstream PE would duplicate us. */
void mvpn_session_bgpd_lost(struct mvpn_router *router)
{
	lose_bgpd(router, router->speaker.restart_time);
}

void mvpn_session_connected(struct mvpn_router *router)
{
	router->session.fib.up = false;
	/* bgpd is probably still there, and will be back with the new zebra. */
	lose_bgpd(router, router->config.stale_time);
	mvpn_say_to_fib(router, MVPN_FIB_HELLO, router->config.stale_time);
	mvpn_say_to_bgp(router, MVPN_BGP_HELLO, router->config.stale_time);
}

void mvpn_session_config_ended(struct mvpn_router *router)
{
	router->session.config_ended = true;
	mvpn_queue(router, &router->session.task);
}

void mvpn_session_goodbye(struct mvpn_router *router)
{
	mvpn_pimd_goodbye(router);
	mvpn_say_to_bgp(router, MVPN_BGP_GOODBYE, 0);
	mvpn_say_to_fib(router, MVPN_FIB_GOODBYE, 0);
	router->session.bgp.up = router->session.fib.up = false;
}

void mvpn_session_init(struct mvpn_router *router)
{
	router->session.task = mvpn_task(MVPN_STAGE_SESSION, session_run);
	router->agenda.first_stage = MVPN_STAGE_SESSION;
}

void mvpn_session_fini(struct mvpn_router *router)
{
	router->session.bgp.up = router->session.fib.up = false;
	mvpn_session_seed(router, false);
	mvpn_task_cancel(&router->agenda, &router->session.task);
	router->agenda.first_stage = 0;
}
