// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The rate of a flow whose rule has a threshold, from the FIB's byte counters.
 *
 * A flow is busy from the first measurement at the threshold until three in a row are below three
 * quarters of it, so that one near the threshold, or with a pause, does not churn BGP.
 */
#ifndef MVPND_CORE_METER_H
#define MVPND_CORE_METER_H

#include "lib-ext/zapi/fib.h"
#include "mvpnd/core/task.h"

struct mvpn_flow;

struct mvpn_meter {
	uint64_t bytes, read_at;
	uint32_t threshold, rate; /* kbit/s; the threshold is 0 for a flow that is not measured */
	uint8_t quiet_readings;
	bool busy;
};

/* Returns whether the flow is busy. */
bool mvpn_meter_update(struct mvpn_flow *flow, uint32_t threshold);
void mvpn_meter_read(struct mvpn_flow *flow, const struct mvpn_flow_counters *counters);

/* The task of an instance that asks zebra for the counters. */
void mvpn_meters_run(struct mvpn_task *task);

#endif
