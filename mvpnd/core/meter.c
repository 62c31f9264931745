// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/router.h"

#define QUIET_READINGS 3

static void schedule_reading(struct mvpn_instance *instance)
{
	struct mvpn_agenda *agenda = &instance->router->agenda;

	mvpn_task_wake(agenda, &instance->meter_task,
		       mvpn_after(agenda, MAX(instance->config.rate_interval, (uint16_t)1)));
}

bool mvpn_meter_update(struct mvpn_flow *flow, uint32_t threshold)
{
	struct mvpn_meter *meter = &flow->sending.meter;

	if (!threshold) {
		*meter = (struct mvpn_meter){};
		return false;
	}
	/* A flow that has its tunnel, also from before a restart, keeps it until it is measured. */
	if (!meter->threshold)
		meter->busy = flow->sending.wanted ||
			      (mvpn_session_recovering(flow->instance->router) &&
			       mvpn_selective_existed(flow->instance, &flow->selector));
	meter->threshold = threshold;
	schedule_reading(flow->instance);
	return meter->busy;
}

static bool is_busy(struct mvpn_meter *meter)
{
	if (4ULL * meter->rate >= 3ULL * meter->threshold)
		meter->quiet_readings = 0;
	else if (meter->quiet_readings < QUIET_READINGS)
		meter->quiet_readings++;
	return meter->rate >= meter->threshold ||
	       (meter->busy && meter->quiet_readings < QUIET_READINGS);
}

void mvpn_meter_read(struct mvpn_flow *flow, const struct mvpn_flow_counters *counters)
{
	struct mvpn_meter *meter = &flow->sending.meter;
	struct mvpn_router *router = flow->instance->router;
	uint64_t now = router->agenda.now;
	bool was_busy = meter->busy;

	if (!meter->threshold || now == meter->read_at)
		return;
	/* The first reading, or one after the counters began anew, only starts the interval. */
	if (meter->read_at && counters->bytes >= meter->bytes) {
		uint64_t rate = 8 * (counters->bytes - meter->bytes) / (now - meter->read_at);

		meter->rate = MIN(rate, (uint64_t)UINT32_MAX);
		meter->busy = is_busy(meter);
	}
	meter->bytes = counters->bytes;
	meter->read_at = now;
	if (meter->busy != was_busy)
		mvpn_queue(router, &flow->task);
}

void mvpn_meters_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, meter_task);
	struct mvpn_fib_record record = { .kind = MVPN_FIB_GET_FLOW };
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow) {
		if (!flow->sending.meter.threshold)
			continue;
		record.flow.key = mvpn_flow_key(flow);
		mvpn_to_fib(instance->router, &record);
		schedule_reading(instance);
	}
}
