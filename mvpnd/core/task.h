// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How the core recomputes only what an event touches.
 *
 * Every object has a task that works out its state afresh from its inputs and sends what differs.
 * An event only queues tasks, so a burst costs one run of each. A timer is a task queued at a
 * later time. Stages run in order, so that an object sees its inputs settled.
 */
#ifndef MVPND_CORE_TASK_H
#define MVPND_CORE_TASK_H

#include "lib/typesafe.h"

#define MVPN_MS_PER_SECOND 1000ULL

enum mvpn_stage {
	MVPN_STAGE_INSTANCE,
	MVPN_STAGE_IMPORT,
	MVPN_STAGE_MEMBERS,
	MVPN_STAGE_SOURCE,
	MVPN_STAGE_SELECTIVE,
	MVPN_STAGE_FLOW,
	MVPN_STAGE_ALL_FLOWS,
	MVPN_STAGE_TERMINATION,
	MVPN_STAGE_WARNINGS,
	MVPN_STAGE_RETIRE,
	MVPN_STAGE_SESSION,
	MVPN_STAGE_MAX,
};

PREDECL_DLIST(mvpn_task_queue);
PREDECL_HEAP(mvpn_timers);

struct mvpn_task {
	struct mvpn_task_queue_item queue_item;
	struct mvpn_timers_item timer_item;
	enum mvpn_stage stage;
	uint64_t due; /* 0 without a timer */
	void (*run)(struct mvpn_task *task);
};

struct mvpn_agenda {
	uint64_t now;		     /* milliseconds, never 0 */
	enum mvpn_stage first_stage; /* tasks of earlier stages wait */
	struct mvpn_task_queue_head queues[MVPN_STAGE_MAX];
	struct mvpn_timers_head timers;
};

void mvpn_agenda_init(struct mvpn_agenda *agenda);
void mvpn_agenda_fini(struct mvpn_agenda *agenda);
/* Runs up to budget tasks. Returns when to call it again: now, later, or 0 for never. */
uint64_t mvpn_agenda_run(struct mvpn_agenda *agenda, uint64_t now, unsigned int budget);

static inline uint64_t mvpn_after(const struct mvpn_agenda *agenda, unsigned int seconds)
{
	return agenda->now + seconds * MVPN_MS_PER_SECOND;
}

static inline struct mvpn_task mvpn_task(enum mvpn_stage stage, void (*run)(struct mvpn_task *))
{
	return (struct mvpn_task){ .stage = stage, .run = run };
}

void mvpn_task_queue(struct mvpn_agenda *agenda, struct mvpn_task *task);
/* Queues the task at that time at the latest. Running a task clears its timer. */
void mvpn_task_wake(struct mvpn_agenda *agenda, struct mvpn_task *task, uint64_t due);
void mvpn_task_cancel(struct mvpn_agenda *agenda, struct mvpn_task *task);

/* True once the deadline has passed; until then, wakes the task for it. */
bool mvpn_task_reached(struct mvpn_agenda *agenda, struct mvpn_task *task, uint64_t deadline);

#endif
