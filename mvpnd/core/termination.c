// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, TERMINATION, "MVPN label or SID");

#define POLL_MS	     ((uint64_t)5)
#define POLL_MAX_MS  ((uint64_t)200)
#define POLL_BACKOFF 8

static bool needs_locator(const struct mvpn_termination_key *key)
{
	return key->encap == MVPN_ENCAP_SRV6 && key->assignment == MVPN_ASSIGNED_HERE;
}

static void send_termination(const struct mvpn_termination_state *termination,
			     enum mvpn_fib_kind kind)
{
	struct mvpn_fib_record record = {
		.kind = kind,
		.termination = { termination->key, termination->locator, termination->id,
				 termination->label, termination->service, "",
				 .list = termination->switching.list,
				 .no_delivery = termination->switching.no_delivery,
				 .context = termination->switching.context,
				 .inner_label = termination->switching.inner_label,
				 .as_is = termination->instance->router->session.fib.muted,
				 .space_label = termination->space_label },
	};

	if (record.termination.as_is)
		record.termination.list = 0;
	if (termination->locator && (!needs_locator(&termination->key) || *termination->locator))
		mvpn_to_fib(termination->instance->router, &record);
}

static void set_text(char **slot, const char *text)
{
	XFREE(MTYPE_TERMINATION, *slot);
	if (text)
		*slot = XSTRDUP(MTYPE_TERMINATION, text);
}

static void take_answer(struct mvpn_termination_state *termination,
			const struct mvpn_termination *answer)
{
	struct mvpn_instance *instance = termination->instance;
	const char *error = answer->error && *answer->error ? answer->error : NULL;

	/* Most answers follow a change of where packets go, and say nothing new. */
	if (!error && termination->id == answer->id &&
	    (termination->key.assignment != MVPN_ASSIGNED_HERE ||
	     (termination->label == answer->label &&
	      !memcmp(&termination->service, &answer->service, sizeof(answer->service)))))
		return;
	set_text(&termination->error, error);
	termination->id = error ? 0 : answer->id;
	if (termination->key.assignment == MVPN_ASSIGNED_HERE) {
		termination->label = answer->label;
		termination->service = answer->service;
	}
	mvpn_instance_labels_changed(instance);
}

static void ask(struct mvpn_termination_state *termination)
{
	static const struct mvpn_termination no_locator = {
		.error = "no locator is named; configure \"srv6-locator\" under \"mvpn\"",
	};
	bool srv6 = needs_locator(&termination->key);
	const char *locator = srv6 ? termination->instance->router->config.locator : "";

	if (termination->locator && strcmp(termination->locator, locator) == 0)
		return;
	if (srv6 && !*locator) {
		send_termination(termination, MVPN_FIB_TERMINATION_DELETE);
		take_answer(termination, &no_locator);
	}
	set_text(&termination->locator, locator);
	send_termination(termination, MVPN_FIB_TERMINATION_SET);
}

/* Soon at first, and then ever less often. */
static void poll_packets(struct mvpn_termination_state *termination)
{
	struct mvpn_router *router = termination->instance->router;
	uint64_t now = router->agenda.now;
	uint64_t interval =
		MIN(POLL_MS + (now - termination->watched_since) / POLL_BACKOFF, POLL_MAX_MS);

	if (now >= termination->watched_until || !termination->id ||
	    !mvpn_task_reached(&router->agenda, &termination->task,
			       termination->asked_at + interval))
		return;
	termination->asked_at = now;
	send_termination(termination, MVPN_FIB_GET_TERMINATION);
	mvpn_task_wake(&router->agenda, &termination->task, now + interval);
}

static void termination_run(struct mvpn_task *task)
{
	struct mvpn_termination_state *termination =
		container_of(task, struct mvpn_termination_state, task);
	struct mvpn_instance *instance = termination->instance;
	uint64_t expiry =
		termination->unused_since + instance->config.parent_continues * MVPN_MS_PER_SECOND;

	if (termination->users) {
		ask(termination);
		poll_packets(termination);
		return;
	}
	if (instance->active && termination->id && !termination->expired &&
	    !mvpn_task_reached(&instance->router->agenda, task, expiry))
		return;
	send_termination(termination, MVPN_FIB_TERMINATION_DELETE);
	mvpn_terminations_del(&instance->terminations, termination);
	set_text(&termination->locator, NULL);
	set_text(&termination->error, NULL);
	XFREE(MTYPE_TERMINATION, termination);
}

struct mvpn_termination_key mvpn_termination_key(const struct mvpn_instance *instance,
						 enum mvpn_encap encap, afi_t afi,
						 const struct ipaddr *root,
						 const struct ipaddr *parent)
{
	bool per_family =
		afi == AFI_L2VPN || (encap == MVPN_ENCAP_SRV6 && instance->config.sid_per_family);

	return (struct mvpn_termination_key){ instance->number, encap,
					      per_family ? afi : AFI_UNSPEC, mvpn_address(root),
					      mvpn_address(parent) };
}

void mvpn_termination_switch(struct mvpn_termination_state *termination,
			     struct mvpn_switching switching)
{
	const struct mvpn_switching *old = &termination->switching;

	if (old->list == switching.list && old->context == switching.context &&
	    old->inner_label == switching.inner_label && old->no_delivery == switching.no_delivery)
		return;
	termination->switching = switching;
	if (!termination->instance->router->session.fib.muted)
		send_termination(termination, MVPN_FIB_TERMINATION_SET);
}

bool mvpn_termination_takes_over(struct mvpn_termination_state *termination, struct mvpn_task *task,
				 uint64_t *since)
{
	struct mvpn_instance *instance = termination->instance;
	struct mvpn_agenda *agenda = &instance->router->agenda;
	uint64_t deadline;

	*since = *since ?: agenda->now;
	deadline = *since + instance->config.switch_parents_delay * MVPN_MS_PER_SECOND;
	if (termination->heard_at >= *since || mvpn_task_reached(agenda, task, deadline))
		return true;
	if (termination->watched_until < deadline) {
		termination->watched_since = agenda->now;
		termination->watched_until = deadline;
		mvpn_queue(instance->router, &termination->task);
	}
	return false;
}

void mvpn_termination_counted(struct mvpn_instance *instance, const struct mvpn_termination *answer)
{
	struct mvpn_termination_state like = { .key = answer->key };
	struct mvpn_termination_state *termination =
		mvpn_terminations_find(&instance->terminations, &like);

	if (!termination || !termination->watched_until || answer->packets == termination->packets)
		return;
	termination->packets = answer->packets;
	termination->heard_at = instance->router->agenda.now;
	termination->watched_until = 0;
	mvpn_instance_labels_changed(instance);
}

void mvpn_termination_expire(struct mvpn_termination_state *termination)
{
	if (termination && !termination->users) {
		termination->expired = true;
		mvpn_queue(termination->instance->router, &termination->task);
	}
}

/* A root has given a tree or a label another meaning, and the old one must take no more packets. */
static void expire_rivals(struct mvpn_router *router, const struct mvpn_termination_key *key)
{
	struct mvpn_termination_state same = { .key = *key }, unshared = { .key = *key };
	struct mvpn_instance *instance;

	memset(unshared.key.owner, 0, sizeof(unshared.key.owner));
	frr_each (mvpn_instances, &router->instances, instance) {
		same.key.instance = unshared.key.instance = instance->number;
		mvpn_termination_expire(mvpn_terminations_find(&instance->terminations, &same));
		mvpn_termination_expire(mvpn_terminations_find(&instance->terminations, &unshared));
	}
}

struct mvpn_termination_state *mvpn_termination_get_like(struct mvpn_instance *instance,
							 const struct mvpn_termination *wish)
{
	struct mvpn_termination_state *termination, like = {
		.task = mvpn_task(MVPN_STAGE_TERMINATION, termination_run),
		.instance = instance,
		.key = wish->key,
		.label = wish->label,
		.service = wish->service,
		.space_label = wish->space_label,
		.switching.no_delivery = wish->no_delivery,
	};

	termination = mvpn_terminations_find(&instance->terminations, &like);
	if (wish->key.assignment != MVPN_ASSIGNED_HERE && !(termination && termination->users))
		expire_rivals(instance->router, &wish->key);
	if (!termination) {
		termination = mvpn_copy(MTYPE_TERMINATION, &like, sizeof(like));
		mvpn_terminations_add(&instance->terminations, termination);
	}
	if (!termination->users && termination->switching.no_delivery != wish->no_delivery)
		mvpn_termination_switch(termination, like.switching);
	termination->expired = false;
	if (!termination->users)
		mvpn_queue(instance->router, &termination->task);
	return termination;
}

struct mvpn_termination_state *mvpn_termination_get(struct mvpn_instance *instance,
						    enum mvpn_encap encap, afi_t afi,
						    const struct ipaddr *root,
						    const struct ipaddr *parent)
{
	struct mvpn_termination wish = { mvpn_termination_key(instance, encap, afi, root, parent) };

	return mvpn_termination_get_like(instance, &wish);
}

void mvpn_termination_assign(struct mvpn_termination_state **slot,
			     struct mvpn_termination_state *termination)
{
	struct mvpn_termination_state *old = *slot;

	*slot = termination;
	if (termination && termination->users++ == 0)
		mvpn_tree_count_join(termination->instance->router, &termination->key, true);
	if (old && --old->users == 0) {
		mvpn_tree_count_join(old->instance->router, &old->key, false);
		old->unused_since = old->instance->router->agenda.now;
		mvpn_queue(old->instance->router, &old->task);
	}
}

void mvpn_termination_answered(struct mvpn_instance *instance,
			       const struct mvpn_termination *answer)
{
	struct mvpn_termination_state like = { .key = answer->key };
	struct mvpn_termination_state *termination =
		mvpn_terminations_find(&instance->terminations, &like);

	/* It may be an answer about a locator that we have given up since. */
	if (termination && termination->locator &&
	    (!needs_locator(&answer->key) || *termination->locator))
		take_answer(termination, answer);
}

void mvpn_terminations_touch(struct mvpn_instance *instance)
{
	struct mvpn_termination_state *termination;

	frr_each (mvpn_terminations, &instance->terminations, termination)
		mvpn_queue(instance->router, &termination->task);
}

void mvpn_terminations_replay(struct mvpn_instance *instance)
{
	struct mvpn_termination_state *termination;

	frr_each (mvpn_terminations, &instance->terminations, termination)
		send_termination(termination, MVPN_FIB_TERMINATION_SET);
}
