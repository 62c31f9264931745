// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>
#include <math.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/sparse.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, DAMPING, "MVPN flow's figure of merit");

/* The part of an increment below which a flow is forgotten. */
#define FORGET_BELOW (1.0 / 16)

static double half_life(const struct mvpn_damping *damping)
{
	return (double)(damping->instance->config.damping.half_life * MVPN_MS_PER_SECOND);
}

double mvpn_damping_merit(const struct mvpn_damping *damping, uint64_t now)
{
	if (now <= damping->at)
		return damping->merit;
	return damping->merit * exp2(-(double)(now - damping->at) / half_life(damping));
}

/* The first millisecond in which the figure is below that. */
static uint64_t falls_below(const struct mvpn_damping *damping, double threshold)
{
	if (damping->merit < threshold)
		return damping->at;
	return damping->at + (uint64_t)(half_life(damping) * log2(damping->merit / threshold)) + 1;
}

uint64_t mvpn_damping_reuse_at(const struct mvpn_damping *damping)
{
	return falls_below(damping, damping->instance->config.damping.reuse);
}

static void set_active(struct mvpn_damping *damping, bool active)
{
	if (damping->active != active)
		mvpn_flows_touch(damping->instance, &damping->selector);
	damping->active = active;
}

/* Returns whether there is still something to remember. */
static bool update(struct mvpn_damping *damping)
{
	const struct mvpn_damping_config *config = &damping->instance->config.damping;
	struct mvpn_agenda *agenda = &damping->instance->router->agenda;

	if (damping->new_changes) {
		damping->merit = fmin(mvpn_damping_merit(damping, agenda->now) +
					      (double)damping->new_changes * config->increment,
				      (double)MVPN_DAMPING_CEILING * config->increment);
		damping->at = agenda->now;
		damping->changes += damping->new_changes;
		damping->new_changes = 0;
		if (damping->merit > config->cutoff)
			set_active(damping, true);
	}
	if (damping->active &&
	    !mvpn_task_reached(agenda, &damping->task, mvpn_damping_reuse_at(damping)))
		return true;
	set_active(damping, false);
	return !mvpn_task_reached(agenda, &damping->task,
				  falls_below(damping, config->increment * FORGET_BELOW));
}

static bool is_enabled(const struct mvpn_instance *instance)
{
	return instance->active && instance->configured && instance->config.damping.half_life;
}

static void damping_run(struct mvpn_task *task)
{
	struct mvpn_damping *damping = container_of(task, struct mvpn_damping, task);
	struct mvpn_instance *instance = damping->instance;

	if (is_enabled(instance) && update(damping))
		return;
	set_active(damping, false);
	mvpn_task_cancel(&instance->router->agenda, task);
	mvpn_dampings_del(&instance->dampings, damping);
	XFREE(MTYPE_DAMPING, damping);
}

/* A bidirectional group has one join, whatever sources its members name. */
static struct mvpn_selector joined_as(const struct mvpn_flow *flow)
{
	struct mvpn_selector selector = flow->selector;

	if (mvpn_policy_bidir(&flow->instance->config, &selector.group))
		selector.source = MVPN_ANY;
	return selector;
}

static struct mvpn_damping *find(struct mvpn_instance *instance, struct mvpn_selector selector)
{
	struct mvpn_damping key;

	key.selector = selector;
	return mvpn_dampings_find(&instance->dampings, &key);
}

void mvpn_damping_note(const struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_damping *damping;

	/* What a restart takes over is no change. */
	if (!is_enabled(instance) || mvpn_session_recovering(instance->router))
		return;
	damping = find(instance, joined_as(flow));
	if (!damping) {
		if (mvpn_dampings_count(&instance->dampings) >= MVPN_DAMPINGS_MAX)
			return;
		damping = XCALLOC(MTYPE_DAMPING, sizeof(*damping));
		/* Before the flow's, which has to know the outcome. */
		damping->task = mvpn_task(MVPN_STAGE_SOURCE, damping_run);
		damping->instance = instance;
		damping->selector = joined_as(flow);
		mvpn_dampings_add(&instance->dampings, damping);
	}
	damping->new_changes++;
	mvpn_queue(instance->router, &damping->task);
}

static bool is_active(struct mvpn_instance *instance, struct mvpn_selector selector)
{
	const struct mvpn_damping *damping = find(instance, selector);

	return damping && damping->active;
}

bool mvpn_damping_holds(const struct mvpn_flow *flow)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_selector group = flow->selector;

	if (!flow->receiving.join || !mvpn_dampings_count(&instance->dampings))
		return false;
	if (is_active(instance, joined_as(flow)))
		return true;
	/* Without shared trees, a host's join for any source becomes a join for each. */
	group.source = MVPN_ANY;
	return instance->config.customer_pim != MVPN_PIM_SHARED_TREES &&
	       mvpn_sparse_group(instance, &group.group) && is_active(instance, group);
}

void mvpn_dampings_touch(struct mvpn_instance *instance)
{
	struct mvpn_damping *damping;

	frr_each (mvpn_dampings, &instance->dampings, damping)
		mvpn_queue(instance->router, &damping->task);
}
