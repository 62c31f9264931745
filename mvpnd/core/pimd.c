// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/sparse.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, FLOW_PIM, "MVPN flow's PIM state");
DEFINE_MTYPE_STATIC(MVPN_CORE, PIM_PORTS, "MVPN ports of pimd");

/* Silence is all that shows that a daemon is not running. */
#define ANSWER_SECONDS 5
#define REPLAY_SECONDS 30

/* Opaque messages pass through zebra. */
static void tell(struct mvpn_instance *instance, int family, struct mvpn_pim_record record)
{
	struct mvpn_router *router = instance->router;

	record.afi = mvpn_family_afi(family);
	record.vrf = instance->vrf;
	if (router->session.fib.up)
		router->ops->to_pim(router->owner, &record);
}

static void send_wanted(struct mvpn_flow *flow)
{
	const struct mvpn_selector *selector = &flow->selector;

	tell(flow->instance, mvpn_family(selector->afi),
	     (struct mvpn_pim_record){ MVPN_PIM_STATE, .flow = { selector->source, selector->group,
								 flow->pim->wanted } });
}

struct mvpn_flow_pim *mvpn_flow_pim(struct mvpn_flow *flow)
{
	if (!flow->pim)
		flow->pim = XCALLOC(MTYPE_FLOW_PIM, sizeof(*flow->pim));
	return flow->pim;
}

uint8_t mvpn_pimd_reported(const struct mvpn_flow *flow)
{
	return flow && flow->pim ? flow->pim->reported.flags : 0;
}

ifindex_t mvpn_pimd_member(const struct mvpn_flow *flow)
{
	if (!(mvpn_pimd_reported(flow) & MVPN_PIM_JOIN) ||
	    mvpn_policy_bidir(&flow->instance->config, &flow->selector.group))
		return 0;
	return flow->instance->pimd.port;
}

void mvpn_pimd_want(struct mvpn_flow *flow, struct mvpn_pim_state state, bool sending)
{
	const struct mvpn_pimd *pimd = &flow->instance->pimd;
	const struct mvpn_pim_daemon *daemon = &pimd->daemon[mvpn_family(flow->selector.afi)];
	struct mvpn_flow_pim *pim;

	if (flow->role == MVPN_FLOW_LOCAL_SOURCE && flow->entry.from_port == pimd->port &&
	    (sending || flow->entry.ports.count))
		state.flags |= MVPN_PIM_JOIN;
	if (!flow->pim && mvpn_pim_state_empty(&state))
		return;
	pim = mvpn_flow_pim(flow);
	if (!mvpn_pim_state_same(&state, &pim->wanted)) {
		pim->wanted = state;
		if (daemon->up && !daemon->replay_owed)
			send_wanted(flow);
	}
	if (mvpn_pim_state_empty(&state) && mvpn_pim_state_empty(&pim->reported) &&
	    !pim->source_active && IS_IPADDR_NONE(&pim->root) && !pim->prune_at && !pim->stop_at)
		XFREE(MTYPE_FLOW_PIM, flow->pim);
}

static bool has_pim_of(const struct mvpn_flow *flow, int family)
{
	return flow->pim && mvpn_family(flow->selector.afi) == family;
}

static void mark_reports(struct mvpn_instance *instance, int family)
{
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow)
		if (has_pim_of(flow, family))
			flow->pim->stale = true;
}

static void sweep_reports(struct mvpn_instance *instance, int family)
{
	struct mvpn_flow *flow;

	frr_each (mvpn_flows, &instance->flows, flow) {
		if (!has_pim_of(flow, family) || !flow->pim->stale)
			continue;
		flow->pim->reported = (struct mvpn_pim_state){};
		mvpn_queue(instance->router, &flow->task);
	}
}

static void lose(struct mvpn_instance *instance, int family)
{
	struct mvpn_pim_daemon *daemon = &instance->pimd.daemon[family];

	daemon->up = daemon->replayed = false;
	mark_reports(instance, family);
	sweep_reports(instance, family);
}

static void attach(struct mvpn_instance *instance, int family)
{
	char name[IFNAMSIZ];

	instance->pimd.daemon[family].asked_at = instance->router->agenda.now;
	tell(instance, family,
	     (struct mvpn_pim_record){
		     MVPN_PIM_ATTACH, .attach = { mvpn_backbone_name(instance->number, false, name),
						  instance->router->config.stale_time } });
}

static void detach(struct mvpn_instance *instance, int family)
{
	struct mvpn_pim_daemon *daemon = &instance->pimd.daemon[family];

	tell(instance, family, (struct mvpn_pim_record){ MVPN_PIM_DETACH });
	lose(instance, family);
	XFREE(MTYPE_PIM_PORTS, daemon->ports);
	daemon->port_count = 0;
}

static void send_backbone(struct mvpn_instance *instance)
{
	struct mvpn_fib_record record = {
		.kind = MVPN_FIB_BACKBONE_SET,
		.backbone = { instance->number, instance->pimd.attached ? instance->vrf : "" },
	};

	mvpn_to_fib(instance->router, &record);
}

static void update_port(struct mvpn_instance *instance)
{
	struct mvpn_router *router = instance->router;
	struct mvpn_pimd *pimd = &instance->pimd;
	ifindex_t port = 0;
	char name[IFNAMSIZ];

	mvpn_backbone_name(instance->number, true, name);
	if (pimd->attached)
		port = router->ops->find_interface(router->owner, instance->vrf, name);
	if (port == pimd->port)
		return;
	if (pimd->port)
		mvpn_port_down(router, pimd->port);
	pimd->port = port;
	if (port)
		mvpn_port_up(router, port, name, instance->vrf, instance->config.name);
	mvpn_queue(router, &instance->all_flows_task);
}

static void link_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, pimd.task);
	bool wanted = instance->active && instance->config.customer_pim;

	if (wanted != instance->pimd.attached) {
		instance->pimd.attached = wanted;
		for (int family = 0; family < MVPN_FAMILIES; family++)
			(wanted ? attach : detach)(instance, family);
		send_backbone(instance);
	}
	update_port(instance);
	mvpn_sparse_touch_sources(instance);
}

void mvpn_pimd_init(struct mvpn_instance *instance)
{
	instance->pimd.task = mvpn_task(MVPN_STAGE_IMPORT, link_run);
}

#define each_attached(router, instance)                                                            \
	frr_each (mvpn_instances, &(router)->instances, instance)                                  \
		if ((instance)->pimd.attached)

static struct mvpn_instance *instance_in(struct mvpn_router *router, const char *vrf)
{
	struct mvpn_instance *instance;

	each_attached(router, instance) if (strmatch(instance->vrf, vrf)) return instance;
	return NULL;
}

static void take_state(struct mvpn_instance *instance, const struct mvpn_pim_record *record)
{
	const struct ipaddr *source = &record->flow.source, *group = &record->flow.group;
	struct mvpn_flow_pim *pim;
	struct mvpn_flow *flow;

	if (!mvpn_is_routed_group(group) || !(IS_IPADDR_NONE(source) || mvpn_is_unicast(source)))
		return;
	flow = mvpn_flow_touch(instance, source, group);
	pim = mvpn_flow_pim(flow);
	if ((pim->reported.flags ^ record->flow.state.flags) & MVPN_PIM_JOIN)
		mvpn_damping_note(flow);
	pim->reported = record->flow.state;
	pim->stale = false;
}

static void take_ports(struct mvpn_pim_daemon *daemon, const struct mvpn_pim_record *record)
{
	daemon->port_count = record->ports.count;
	daemon->ports = XREALLOC(MTYPE_PIM_PORTS, daemon->ports,
				 (daemon->port_count + 1) * sizeof(*daemon->ports));
	for (uint16_t i = 0; i < daemon->port_count; i++)
		strlcpy(daemon->ports[i], record->ports.names[i], sizeof(daemon->ports[i]));
}

static void take(struct mvpn_instance *instance, const struct mvpn_pim_record *record)
{
	int family = mvpn_family(record->afi);
	struct mvpn_pim_daemon *daemon = &instance->pimd.daemon[family];

	if (record->kind == MVPN_PIM_STATE) {
		take_state(instance, record);
	} else if (record->kind == MVPN_PIM_PORTS) {
		take_ports(daemon, record);
		mvpn_sources_touch(instance);
	} else if (record->kind == MVPN_PIM_ATTACHED) {
		daemon->up = daemon->replay_owed = daemon->sweep_owed = true;
		daemon->replayed = false;
		mark_reports(instance, family);
	} else if (record->kind == MVPN_PIM_SWEEP) {
		daemon->replayed = true;
		sweep_reports(instance, family);
		mvpn_queue(instance->router, &instance->router->session.task);
	}
}

void mvpn_from_pim(struct mvpn_router *router, const struct mvpn_pim_record *record)
{
	struct mvpn_instance *instance = instance_in(router, record->vrf);

	if (instance) {
		take(instance, record);
	} else if (record->kind == MVPN_PIM_READY) {
		each_attached(router, instance) attach(instance, mvpn_family(record->afi));
	}
}

/* The kernel drops a dead pimd's routes, so nothing is gained by keeping its joins. */
void mvpn_pimd_lost(struct mvpn_router *router, afi_t afi)
{
	struct mvpn_instance *instance;

	each_attached(router, instance) lose(instance, mvpn_family(afi));
}

void mvpn_pimd_interfaces_changed(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	each_attached(router, instance) mvpn_queue(router, &instance->pimd.task);
}

bool mvpn_pimd_has_port(const struct mvpn_instance *instance, afi_t afi, const char *interface)
{
	const struct mvpn_pim_daemon *daemon = &instance->pimd.daemon[mvpn_family(afi)];

	for (uint16_t i = 0; i < daemon->port_count; i++)
		if (strmatch(daemon->ports[i], interface))
			return true;
	return false;
}

bool mvpn_pimd_serves(struct mvpn_router *router, const char *vrf, const char *interface)
{
	const struct mvpn_instance *instance = instance_in(router, vrf);

	return instance && (mvpn_pimd_has_port(instance, AFI_IP, interface) ||
			    mvpn_pimd_has_port(instance, AFI_IP6, interface));
}

void mvpn_pimd_attach_all(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	for (int family = 0; family < MVPN_FAMILIES; family++)
		each_attached(router, instance) attach(instance, family);
}

void mvpn_pimd_goodbye(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	for (int family = 0; family < MVPN_FAMILIES; family++)
		each_attached(router, instance)
			tell(instance, family, (struct mvpn_pim_record){ MVPN_PIM_DETACH });
}

static bool is_awaited(struct mvpn_router *router, const struct mvpn_pim_daemon *daemon)
{
	uint64_t patience = (daemon->up ? REPLAY_SECONDS : ANSWER_SECONDS) * MVPN_MS_PER_SECOND;

	return !daemon->replayed && !mvpn_task_reached(&router->agenda, &router->session.task,
						       daemon->asked_at + patience);
}

bool mvpn_pimd_awaited(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	for (int family = 0; family < MVPN_FAMILIES; family++)
		each_attached(router,
			      instance) if (is_awaited(router,
						       &instance->pimd.daemon[family])) return true;
	return false;
}

static void settle(struct mvpn_instance *instance, int family)
{
	struct mvpn_pim_daemon *daemon = &instance->pimd.daemon[family];
	struct mvpn_flow *flow;

	if (!daemon->replayed)
		return;
	if (daemon->replay_owed) {
		daemon->replay_owed = false;
		frr_each (mvpn_flows, &instance->flows, flow)
			if (has_pim_of(flow, family) && !mvpn_pim_state_empty(&flow->pim->wanted))
				send_wanted(flow);
	}
	if (daemon->sweep_owed && instance->router->session.relearnt) {
		daemon->sweep_owed = false;
		tell(instance, family, (struct mvpn_pim_record){ MVPN_PIM_SWEEP });
	}
}

void mvpn_pimd_settle_debts(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	for (int family = 0; family < MVPN_FAMILIES && !mvpn_session_recovering(router); family++)
		each_attached(router, instance) settle(instance, family);
}

void mvpn_pimd_replay_fib(struct mvpn_instance *instance)
{
	if (instance->pimd.attached)
		send_backbone(instance);
}
