// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/task.h"

static int due_cmp(const struct mvpn_task *a, const struct mvpn_task *b)
{
	return numcmp(a->due, b->due);
}

DECLARE_DLIST(mvpn_task_queue, struct mvpn_task, queue_item);
DECLARE_HEAP(mvpn_timers, struct mvpn_task, timer_item, due_cmp);

void mvpn_agenda_init(struct mvpn_agenda *agenda)
{
	agenda->now = 1;
	for (int stage = 0; stage < MVPN_STAGE_MAX; stage++)
		mvpn_task_queue_init(&agenda->queues[stage]);
	mvpn_timers_init(&agenda->timers);
}

void mvpn_agenda_fini(struct mvpn_agenda *agenda)
{
	for (int stage = 0; stage < MVPN_STAGE_MAX; stage++)
		mvpn_task_queue_fini(&agenda->queues[stage]);
	mvpn_timers_fini(&agenda->timers);
}

void mvpn_task_queue(struct mvpn_agenda *agenda, struct mvpn_task *task)
{
	if (!mvpn_task_queue_anywhere(task))
		mvpn_task_queue_add_tail(&agenda->queues[task->stage], task);
}

static void stop_timer(struct mvpn_agenda *agenda, struct mvpn_task *task)
{
	if (task->due)
		mvpn_timers_del(&agenda->timers, task);
	task->due = 0;
}

void mvpn_task_wake(struct mvpn_agenda *agenda, struct mvpn_task *task, uint64_t due)
{
	if (task->due && task->due <= due)
		return;
	stop_timer(agenda, task);
	task->due = due;
	mvpn_timers_add(&agenda->timers, task);
}

void mvpn_task_cancel(struct mvpn_agenda *agenda, struct mvpn_task *task)
{
	stop_timer(agenda, task);
	if (mvpn_task_queue_anywhere(task))
		mvpn_task_queue_del(&agenda->queues[task->stage], task);
}

bool mvpn_task_reached(struct mvpn_agenda *agenda, struct mvpn_task *task, uint64_t deadline)
{
	if (deadline > agenda->now)
		mvpn_task_wake(agenda, task, deadline);
	return deadline <= agenda->now;
}

static struct mvpn_task *next_task(struct mvpn_agenda *agenda)
{
	for (int stage = agenda->first_stage; stage < MVPN_STAGE_MAX; stage++)
		if (mvpn_task_queue_count(&agenda->queues[stage]))
			return mvpn_task_queue_first(&agenda->queues[stage]);
	return NULL;
}

uint64_t mvpn_agenda_run(struct mvpn_agenda *agenda, uint64_t now, unsigned int budget)
{
	struct mvpn_task *task;

	agenda->now = MAX(agenda->now, now);
	while ((task = mvpn_timers_first(&agenda->timers)) && task->due <= agenda->now) {
		stop_timer(agenda, task);
		mvpn_task_queue(agenda, task);
	}
	while ((task = next_task(agenda))) {
		if (budget-- == 0)
			return agenda->now;
		mvpn_task_cancel(agenda, task);
		task->run(task);
	}
	task = mvpn_timers_first(&agenda->timers);
	return task ? task->due : 0;
}
