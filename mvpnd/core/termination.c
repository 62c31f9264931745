// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, TERMINATION, "MVPN label or SID");

static void send_termination(const struct mvpn_termination_state *termination,
			     enum mvpn_fib_kind kind)
{
	struct mvpn_fib_record record = {
		.kind = kind,
		.termination = { termination->key, termination->locator, termination->id,
				 termination->label, termination->service, "" },
	};
	bool srv6 = termination->key.encap == MVPN_ENCAP_SRV6;

	if (termination->locator && (!srv6 || *termination->locator))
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

	set_text(&termination->error, error);
	termination->id = error ? 0 : answer->id;
	termination->label = answer->label;
	termination->service = answer->service;
	mvpn_instance_labels_changed(instance);
}

static void ask(struct mvpn_termination_state *termination)
{
	static const struct mvpn_termination no_locator = {
		.error = "no locator is named; configure \"srv6-locator\" under \"mvpn\"",
	};
	bool srv6 = termination->key.encap == MVPN_ENCAP_SRV6;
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

static void termination_run(struct mvpn_task *task)
{
	struct mvpn_termination_state *termination =
		container_of(task, struct mvpn_termination_state, task);
	struct mvpn_instance *instance = termination->instance;
	uint64_t expiry =
		termination->unused_since + instance->config.parent_continues * MVPN_MS_PER_SECOND;

	if (termination->users) {
		ask(termination);
		return;
	}
	if (instance->active && termination->id &&
	    !mvpn_task_reached(&instance->router->agenda, task, expiry))
		return;
	send_termination(termination, MVPN_FIB_TERMINATION_DELETE);
	mvpn_terminations_del(&instance->terminations, termination);
	set_text(&termination->locator, NULL);
	set_text(&termination->error, NULL);
	XFREE(MTYPE_TERMINATION, termination);
}

struct mvpn_termination_state *mvpn_termination_get(struct mvpn_instance *instance,
						    enum mvpn_encap encap, afi_t afi,
						    const struct ipaddr *root,
						    const struct ipaddr *parent)
{
	bool per_family = encap == MVPN_ENCAP_SRV6 && instance->config.sid_per_family;
	struct mvpn_termination_state *termination, like = {
		.task = mvpn_task(MVPN_STAGE_TERMINATION, termination_run),
		.instance = instance,
		.key = { instance->number, encap, per_family ? afi : AFI_UNSPEC, mvpn_address(root),
			 mvpn_address(parent) },
	};

	termination = mvpn_terminations_find(&instance->terminations, &like);
	if (!termination) {
		termination = mvpn_copy(MTYPE_TERMINATION, &like, sizeof(like));
		mvpn_terminations_add(&instance->terminations, termination);
	}
	if (!termination->users)
		mvpn_queue(instance->router, &termination->task);
	return termination;
}

void mvpn_termination_assign(struct mvpn_termination_state **slot,
			     struct mvpn_termination_state *termination)
{
	struct mvpn_termination_state *old = *slot;

	*slot = termination;
	if (termination)
		termination->users++;
	if (old && --old->users == 0) {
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
	    (answer->key.encap != MVPN_ENCAP_SRV6 || *termination->locator))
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
