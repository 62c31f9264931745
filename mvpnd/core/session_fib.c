// SPDX-License-Identifier: GPL-2.0-or-later
/* What zebra tells us. */
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/sparse.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, INHERITED, "MVPN inherited membership");

static void inherit(struct mvpn_session *session, const struct mvpn_fib_flow *flow)
{
	for (uint16_t i = 0; i < flow->port_count; i++) {
		size_t count = session->inherited_count++;

		if ((count & (count - 1)) == 0)
			session->inherited =
				XREALLOC(MTYPE_INHERITED, session->inherited,
					 MAX(2 * count, (size_t)1) * sizeof(*session->inherited));
		session->inherited[count] =
			(struct mvpn_inherited){ flow->ports[i], flow->key.source,
						 flow->key.group };
	}
}

/*
 * A port on a shared tree is in the entry of every source, and must not seem to name them all.
 * Where a host does name one, the old entry and the old join last until it has said so again.
 */
static void seed(struct mvpn_router *router, bool any_source)
{
	const struct mvpn_session *session = &router->session;

	for (size_t i = 0; i < session->inherited_count; i++) {
		const struct mvpn_inherited *membership = &session->inherited[i];
		const struct mvpn_port *port = mvpn_port_find(router, membership->port);

		if (port && any_source == IS_IPADDR_NONE(&membership->source) &&
		    (any_source || !mvpn_sparse_on_shared_tree(port, &membership->group)))
			router->ops->inherit(router->owner, membership->port, &membership->source,
					     &membership->group);
	}
}

/* Reports the inherited memberships to the owner, or only forgets them. */
void mvpn_session_seed(struct mvpn_router *router, bool report)
{
	struct mvpn_session *session = &router->session;

	if (report) {
		seed(router, true);
		seed(router, false);
	}
	XFREE(MTYPE_INHERITED, session->inherited);
	session->inherited_count = 0;
}

static void welcomed(struct mvpn_router *router, bool inherited, const char *error)
{
	struct mvpn_session *session = &router->session;
	struct mvpn_instance *instance;

	session->fib.up = session->fib.muted = session->fib.sweep_owed = true;
	session->fib.syncing = false;
	session->rounds = 0;
	strlcpy(session->fib.error, error, sizeof(session->fib.error));
	if (*error)
		router->ops->warn(router->owner, NULL, error);
	if (session->phase == MVPN_PHASE_STARTING) {
		session->phase = inherited ? MVPN_PHASE_WAITING : MVPN_PHASE_RUNNING;
		if (!inherited)
			router->agenda.first_stage = 0;
	}
	mvpn_say_to_fib(router, MVPN_FIB_STALE_TIME, router->config.stale_time);
	frr_each (mvpn_instances, &router->instances, instance)
		mvpn_instance_ask_number(instance);
	mvpn_pimd_attach_all(router);
}

static void take_termination(struct mvpn_router *router, const struct mvpn_fib_record *record)
{
	const struct mvpn_termination *answer = &record->termination;
	struct mvpn_instance *instance = mvpn_instance_by_number(router, answer->key.instance);

	if (instance && record->kind == MVPN_FIB_TERMINATION)
		mvpn_termination_answered(instance, answer);
	else if (instance)
		mvpn_termination_counted(instance, answer);
}

static void take_bridge(struct mvpn_router *router, const struct mvpn_bridge_state *state)
{
	struct mvpn_instance *instance = mvpn_instance_by_number(router, state->instance);

	if (!instance || instance->evi.has_ports == !!state->port_count)
		return;
	instance->evi.has_ports = state->port_count;
	mvpn_queue(router, &instance->members_task);
}

static void take_counters(struct mvpn_router *router, const struct mvpn_flow_counters *counters)
{
	const struct mvpn_flow_key *key = &counters->key;
	struct mvpn_instance *instance = mvpn_instance_by_number(router, key->instance);
	struct mvpn_flow *flow =
		instance ? mvpn_flow_find(instance, &key->source, &key->group) : NULL;

	if (flow)
		mvpn_meter_read(flow, counters);
}

static void take_failure(struct mvpn_router *router, uint16_t number, const char *text)
{
	struct mvpn_instance *instance = mvpn_instance_by_number(router, number);

	router->ops->warn(router->owner, instance ? instance->config.name : NULL, text);
}

void mvpn_from_fib(struct mvpn_router *router, const struct mvpn_fib_record *record)
{
	struct mvpn_session *session = &router->session;

	switch (record->kind) {
	case MVPN_FIB_INHERITED:
		if (session->phase == MVPN_PHASE_STARTING)
			inherit(session, &record->flow);
		break;
	case MVPN_FIB_WELCOME:
		welcomed(router, record->welcome.inherited, record->welcome.error);
		mvpn_queue(router, &session->task);
		break;
	case MVPN_FIB_SYNCED:
		session->fib.syncing &= record->token != session->token;
		mvpn_queue(router, &session->task);
		break;
	case MVPN_FIB_INSTANCE:
		mvpn_instance_numbered(router, &record->instance);
		break;
	case MVPN_FIB_TERMINATION:
	case MVPN_FIB_TERMINATION_COUNTERS:
		take_termination(router, record);
		break;
	case MVPN_FIB_SEGMENT:
		mvpn_tree_segment_answered(router, &record->segment_state);
		break;
	case MVPN_FIB_SUB_DOMAIN:
		mvpn_sub_domain_answered(router, &record->sub_domain);
		break;
	case MVPN_FIB_FLOW_COUNTERS:
		take_counters(router, &record->counters);
		break;
	case MVPN_FIB_BRIDGE_STATE:
		take_bridge(router, &record->bridge_state);
		mvpn_attachments_take_ports(router, &record->bridge_state);
		break;
	case MVPN_FIB_FAILURE:
		take_failure(router, record->failure.instance, record->failure.text);
		break;
	default:
		break;
	}
}
