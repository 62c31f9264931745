// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_pimd.h"

static void enqueue(void *messages, const uint8_t *message, size_t len)
{
	struct stream *s = stream_new(len);

	stream_put(s, message, len);
	stream_fifo_push(messages, s);
}

void sim_pimd_new(struct sim_pe *pe)
{
	pe->pimd = calloc(1, sizeof(*pe->pimd));
	pe->pimd->running = true;
	pe->pimd->in.messages = stream_fifo_new();
	pe->pimd->in.batch = mvpn_batch_new(NULL, enqueue, pe->pimd->in.messages);
}

void sim_pimd_free(struct sim_pe *pe)
{
	mvpn_batch_free(&pe->pimd->in.batch);
	stream_fifo_free(pe->pimd->in.messages);
	free(pe->pimd);
	pe->pimd = NULL;
}

void sim_to_pimd(void *owner, const struct mvpn_pim_record *record)
{
	struct sim_pe *pe = owner;

	if (pe->pimd->running)
		mvpn_pim_put(pe->pimd->in.batch, record);
}

ifindex_t sim_find_backbone(void *pe, const char *vrf, const char *name)
{
	return SIM_BACKBONE + 1;
}

static void tell(struct sim_pe *pe, afi_t afi, struct mvpn_pim_record record)
{
	record.afi = afi;
	record.vrf = record.kind == MVPN_PIM_READY ? "" : pe->vpns[0].config.vrf;
	if (pe->router)
		mvpn_from_pim(pe->router, &record);
	pe->wants_run = pe->router;
}

static void report(struct sim_pe *pe, int flow)
{
	const struct mvpn_selector *selector = &pe->sim->flows[flow];

	tell(pe, selector->afi,
	     (struct mvpn_pim_record){ MVPN_PIM_STATE, .flow = { selector->source, selector->group,
								 pe->pimd->reported[flow] } });
}

static int flow_index(const struct sim *sim, const struct ipaddr *source,
		      const struct ipaddr *group)
{
	for (int flow = 0; flow < sim->flow_count; flow++)
		if (ipaddr_is_same(&sim->flows[flow].source, source) &&
		    ipaddr_is_same(&sim->flows[flow].group, group))
			return flow;
	fail_msg("the simulation has no such flow");
	abort();
}

#define each_flow_of(pe, family, flow)                                                             \
	for (int flow = 0; flow < (pe)->sim->flow_count; flow++)                                   \
		if ((pe)->sim->flows[flow].afi == (family))

static void attach(struct sim_pe *pe, afi_t afi)
{
	pe->pimd->attached[mvpn_family(afi)] = true;
	tell(pe, afi, (struct mvpn_pim_record){ MVPN_PIM_ATTACHED });
	each_flow_of(pe, afi, flow)
	{
		pe->pimd->stale[flow] = true;
		if (!mvpn_pim_state_empty(&pe->pimd->reported[flow]))
			report(pe, flow);
	}
	tell(pe, afi, (struct mvpn_pim_record){ MVPN_PIM_SWEEP });
}

static void detach(struct sim_pe *pe, afi_t afi)
{
	pe->pimd->attached[mvpn_family(afi)] = false;
	each_flow_of(pe, afi, flow) pe->pimd->wanted[flow] = pe->pimd->reported[flow] =
		(struct mvpn_pim_state){};
}

static void handle(void *arg, const struct mvpn_pim_record *record)
{
	struct sim_pe *pe = arg;
	struct sim_pimd *pimd = pe->pimd;

	if (record->kind == MVPN_PIM_ATTACH) {
		attach(pe, record->afi);
	} else if (record->kind == MVPN_PIM_DETACH) {
		detach(pe, record->afi);
	} else if (record->kind == MVPN_PIM_STATE) {
		int flow = flow_index(pe->sim, &record->flow.source, &record->flow.group);

		pimd->wanted[flow] = record->flow.state;
		pimd->stale[flow] = false;
	} else {
		each_flow_of(pe, record->afi, flow) if (pimd->stale[flow]) pimd->wanted[flow] =
			(struct mvpn_pim_state){};
	}
}

static struct mvpn_pim_state observe(const struct sim_pe *pe, int flow)
{
	const struct mvpn_selector *selector = &pe->sim->flows[flow];
	const struct sim_pimd *pimd = pe->pimd;
	uint8_t wanted = pimd->wanted[flow].flags;
	struct mvpn_pim_state state = { pimd->active[flow] ? MVPN_PIM_ACTIVE : 0 };

	if (pimd->joined[flow] || (wanted & MVPN_PIM_ACTIVE && !pimd->active[flow] &&
				   pimd->joined[flow_index(pe->sim, &MVPN_ANY, &selector->group)]))
		state.flags |= MVPN_PIM_JOIN;
	if (IS_IPADDR_NONE(&selector->source) ? state.flags || wanted & MVPN_PIM_ASK_RP
					      : pimd->active[flow])
		state.rp = pimd->rp[mvpn_family(selector->afi)];
	return state;
}

void sim_pimd_run(struct sim_pe *pe)
{
	struct sim_pimd *pimd = pe->pimd;
	struct stream *s;

	mvpn_batch_flush(pimd->in.batch);
	while ((s = stream_fifo_pop(pimd->in.messages))) {
		assert_null(mvpn_pim_read(s->data, s->endp, handle, pe));
		stream_free(s);
	}
	for (int flow = 0; flow < pe->sim->flow_count; flow++) {
		struct mvpn_pim_state state = observe(pe, flow);

		if (!pimd->attached[mvpn_family(pe->sim->flows[flow].afi)] ||
		    mvpn_pim_state_same(&state, &pimd->reported[flow]))
			continue;
		pimd->reported[flow] = state;
		report(pe, flow);
	}
}

void sim_kill_pimd(struct sim_pe *pe)
{
	sim_pimd_run(pe);
	pe->pimd->running = false;
	for (int family = 0; family < MVPN_FAMILIES; family++) {
		detach(pe, mvpn_family_afi(family));
		if (pe->router)
			mvpn_pimd_lost(pe->router, mvpn_family_afi(family));
	}
	pe->wants_run = pe->router;
}

void sim_start_pimd(struct sim_pe *pe)
{
	pe->pimd->running = true;
	for (int family = 0; family < MVPN_FAMILIES; family++)
		tell(pe, mvpn_family_afi(family), (struct mvpn_pim_record){ MVPN_PIM_READY });
	sim_pimd_run(pe);
}
