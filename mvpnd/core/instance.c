// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/join.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, INSTANCE, "MVPN instance");

struct mvpn_instance *mvpn_instance_find(struct mvpn_router *router, const char *name)
{
	struct mvpn_instance key;

	strlcpy(key.config.name, name, sizeof(key.config.name));
	return mvpn_instances_find(&router->instances, &key);
}

struct mvpn_instance *mvpn_instance_by_number(struct mvpn_router *router, uint16_t number)
{
	struct mvpn_instance key;

	key.number = number;
	return mvpn_numbers_find(&router->numbers, &key);
}

const struct mvpn_vpn_family *mvpn_instance_family(const struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_vpn_family *family = &instance->family[mvpn_family(afi)];

	return family->has_rd && (afi == AFI_L2VPN) == mvpn_is_evi(instance) ? family : NULL;
}

static void send_instance(struct mvpn_instance *instance, enum mvpn_fib_kind kind)
{
	struct mvpn_fib_record record = {
		.kind = kind,
		.instance = { instance->config.name, instance->offered },
	};

	mvpn_to_fib(instance->router, &record);
}

static void send_vpn(struct mvpn_instance *instance, enum mvpn_bgp_kind kind)
{
	struct mvpn_bgp_record record = {
		.kind = kind,
		.vpn = { instance->number,
			 instance->global,
			 instance->vrf,
			 instance->route_import,
			 { instance->family[0], instance->family[1] } },
	};

	if (!mvpn_is_evi(instance))
		mvpn_to_bgp(instance->router, &record);
}

void mvpn_instance_ask_number(struct mvpn_instance *instance)
{
	if (instance->asked)
		send_instance(instance, MVPN_FIB_INSTANCE_SET);
}

/* The configured RD and targets, else the VRF's. The result is a view. */
static struct mvpn_vpn_family wanted_family(struct mvpn_instance *instance, int index)
{
	const struct mvpn_instance_config *config = &instance->config;
	struct mvpn_vrf_state *vrf = mvpn_vrf_find(instance->router, instance->vrf);
	struct mvpn_vpn_family family = vrf ? vrf->family[index] : (struct mvpn_vpn_family){};

	if (mvpn_is_evi(instance)) {
		if (index ||
		    (instance->evi.vni && !mvpn_vni_find(instance->router, instance->evi.vni)))
			return (struct mvpn_vpn_family){};
		family = mvpn_evi_defaults(instance);
	}
	if (config->has_rd || instance->global) {
		family.has_rd = true;
		/* RFC 7716 section 2.1 */
		family.rd = instance->global ? (struct mvpn_rd){} : config->rd;
	}
	if (config->import.count)
		family.import = config->import;
	if (config->export.count)
		family.export = config->export;
	/* A route without targets would belong to the global table. */
	if (!instance->active || (!family.export.count && !instance->global))
		family.has_rd = false;
	return family;
}

static bool same_family(const struct mvpn_vpn_family *have, const struct mvpn_vpn_family *want)
{
	struct mvpn_vpn_family copy = {};
	bool changed;

	mvpn_family_assign(&copy, have);
	changed = mvpn_family_assign(&copy, want);
	mvpn_family_clear(&copy);
	return !changed;
}

static void wake_rd_claimants(struct mvpn_instance *instance)
{
	struct mvpn_instance *other;

	frr_each (mvpn_instances, &instance->router->instances, other)
		if (strcmp(other->rd_owner, instance->config.name) == 0)
			mvpn_queue(instance->router, &other->task);
}

/* Works out who the instance is in BGP, and tells the RIB and bgpd if that has changed. */
static void update_identity(struct mvpn_instance *instance)
{
	const struct ipaddr *address = &instance->router->address;
	uint16_t number = instance->global ? 0 : instance->number; /* RFC 7716 section 2.2 */
	struct mvpn_vtep vtep = mvpn_evi_vtep(instance);
	struct mvpn_community target = {};
	struct mvpn_vpn_family wanted[MVPN_FAMILIES];
	bool same;

	if (instance->active)
		target = mvpn_address_target(address, number);
	same = memcmp(&target, &instance->own_target, sizeof(target)) == 0 &&
	       mvpn_vtep_same(&vtep, &instance->evi.vtep);
	instance->rd_owner[0] = '\0';
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		const struct mvpn_instance *owner;

		wanted[i] = wanted_family(instance, i);
		owner = wanted[i].has_rd ? mvpn_rib_rd_owner(instance, &wanted[i].rd) : NULL;
		if (owner)
			strlcpy(instance->rd_owner, owner->config.name, sizeof(instance->rd_owner));
		if (owner || !wanted[i].has_rd)
			wanted[i] = (struct mvpn_vpn_family){};
		same = same && same_family(&instance->family[i], &wanted[i]);
	}
	if (same)
		return;

	mvpn_rib_leave(instance);
	for (int i = 0; i < MVPN_FAMILIES; i++)
		mvpn_family_assign(&instance->family[i], &wanted[i]);
	instance->own_target = target;
	instance->evi.vtep = vtep;
	mvpn_rib_enter(instance);
	wake_rd_claimants(instance);
	if (instance->active) {
		instance->route_import = mvpn_route_import(address, number);
		send_vpn(instance, MVPN_BGP_VPN_SET);
	}
}

static void update_activity(struct mvpn_instance *instance)
{
	const struct mvpn_instance_config *config = &instance->config;
	struct mvpn_router *router = instance->router;
	bool possible =
		instance->configured && instance->offered && !IS_IPADDR_NONE(&router->address);

	if (instance->active) {
		instance->active = possible && instance->offered == instance->number &&
				   instance->global == config->global &&
				   strcmp(instance->vrf, config->vrf) == 0 &&
				   mvpn_evi_is_current(instance);
		instance->retiring = !instance->active;
	} else if (possible && !instance->retiring &&
		   !mvpn_instance_by_number(router, instance->offered)) {
		instance->active = true;
		instance->number = instance->offered;
		instance->global = config->global;
		strlcpy(instance->vrf, config->vrf, sizeof(instance->vrf));
		mvpn_evi_start(instance);
		mvpn_numbers_add(&router->numbers, instance);
	}
}

static void instance_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, task);
	struct mvpn_router *router = instance->router;

	if (instance->configured && !instance->asked) {
		instance->asked = true;
		mvpn_instance_ask_number(instance);
	}
	update_activity(instance);
	update_identity(instance);
	mvpn_transit_reconsider(router);
	mvpn_ports_update(instance);
	mvpn_dampings_touch(instance);
	mvpn_joins_touch_flows(instance);
	mvpn_sources_touch(instance);
	mvpn_terminations_touch(instance);
	mvpn_selectives_touch(instance);
	mvpn_queue(router, &instance->pimd.task);
	mvpn_queue(router, &instance->members_task);
	mvpn_queue(router, &instance->all_flows_task);
	mvpn_attachments_update(instance);
	if (!instance->active)
		mvpn_queue(router, &instance->retire_task);
}

static void members_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, members_task);

	mvpn_evi_update(instance);
	mvpn_inclusive_update(instance);
	mvpn_stitches_touch(instance);
	mvpn_attachments_touch(instance);
	mvpn_selectives_update_standing(instance);
	mvpn_selectives_touch(instance);
	mvpn_roles_update(instance);
	mvpn_any_source_flows_touch(instance);
	mvpn_queue(instance->router, &instance->warnings_task);
}

static void config_assign(struct mvpn_instance_config *to, const struct mvpn_instance_config *from)
{
	struct mvpn_instance_config old = *to;
	void *rules = (void *)old.rules, *bidir = (void *)old.bidir;

	*to = *from;
	to->evi.proxy.router_ports = NULL;
	to->evi.proxy.router_port_count = 0;
	to->import = old.import;
	to->export = old.export;
	mvpn_communities_assign(&to->import, from->import);
	mvpn_communities_assign(&to->export, from->export);
	to->rules = mvpn_copy(MTYPE_INSTANCE, from->rules, from->rule_count * sizeof(*from->rules));
	to->bidir =
		mvpn_copy(MTYPE_INSTANCE, from->bidir, from->bidir_count * sizeof(*from->bidir));
	mvpn_elections_number((struct mvpn_bidir_range *)to->bidir, to->bidir_count);
	XFREE(MTYPE_INSTANCE, rules);
	XFREE(MTYPE_INSTANCE, bidir);
}

static void instance_free(struct mvpn_instance *instance)
{
	struct mvpn_router *router = instance->router;

	mvpn_task_cancel(&router->agenda, &instance->meter_task);
	mvpn_instances_del(&router->instances, instance);
	mvpn_attachments_free(instance);
	config_assign(&instance->config, &(struct mvpn_instance_config){});
	XFREE(MTYPE_INSTANCE, instance);
}

/* Runs after every other task of an inactive instance, when nothing uses its number any more. */
static void retire_run(struct mvpn_task *task)
{
	struct mvpn_instance *instance = container_of(task, struct mvpn_instance, retire_task);
	struct mvpn_router *router = instance->router;

	if (instance->retiring) {
		mvpn_inclusive_retire(instance);
		send_vpn(instance, MVPN_BGP_VPN_DELETE);
		mvpn_numbers_del(&router->numbers, instance);
		instance->number = 0;
		instance->retiring = false;
		if (instance->configured) /* Another may be waiting for the number, too. */
			mvpn_router_reconsider(router);
	}
	if (instance->configured)
		return;
	if (instance->asked)
		send_instance(instance, MVPN_FIB_INSTANCE_DELETE);
	instance->asked = instance->answered = false;
	instance->offered = 0;
	if (mvpn_instance_ports_count(&instance->ports) == 0)
		instance_free(instance);
}

struct mvpn_instance *mvpn_instance_get(struct mvpn_router *router, const char *name)
{
	struct mvpn_instance *instance = mvpn_instance_find(router, name);

	if (instance)
		return instance;
	instance = XCALLOC(MTYPE_INSTANCE, sizeof(*instance));
	instance->router = router;
	strlcpy(instance->config.name, name, sizeof(instance->config.name));
	instance->task = mvpn_task(MVPN_STAGE_INSTANCE, instance_run);
	instance->members_task = mvpn_task(MVPN_STAGE_MEMBERS, members_run);
	instance->all_flows_task = mvpn_task(MVPN_STAGE_ALL_FLOWS, mvpn_all_flows_run);
	instance->meter_task = mvpn_task(MVPN_STAGE_ALL_FLOWS, mvpn_meters_run);
	instance->warnings_task = mvpn_task(MVPN_STAGE_WARNINGS, mvpn_warnings_run);
	instance->retire_task = mvpn_task(MVPN_STAGE_RETIRE, retire_run);
	mvpn_imports_init(&instance->imports);
	mvpn_stitch_list_init(&instance->border.stitches);
	mvpn_instance_ports_init(&instance->ports);
	mvpn_terminations_init(&instance->terminations);
	mvpn_selectives_init(&instance->selectives);
	mvpn_sources_init(&instance->sources);
	mvpn_dampings_init(&instance->dampings);
	mvpn_flows_init(&instance->flows);
	mvpn_refused_flows_init(&instance->refused_flows);
	mvpn_flow_list_init(&instance->any_source_flows);
	mvpn_pimd_init(instance);
	mvpn_instances_add(&router->instances, instance);
	return instance;
}

void mvpn_instance_configure(struct mvpn_router *router, const struct mvpn_instance_config *config)
{
	struct mvpn_instance *instance = mvpn_instance_get(router, config->name);

	mvpn_evi_reconfigure(instance, &config->evi);
	config_assign(&instance->config, config);
	instance->configured = true;
	instance->generation++;
	mvpn_queue(router, &instance->task);
}

void mvpn_instance_remove(struct mvpn_router *router, const char *name)
{
	struct mvpn_instance *instance = mvpn_instance_find(router, name);

	if (instance) {
		mvpn_evi_reconfigure(instance, NULL);
		instance->configured = false;
		mvpn_queue(router, &instance->task);
	}
}

void mvpn_instance_numbered(struct mvpn_router *router, const struct mvpn_fib_instance *answer)
{
	struct mvpn_instance *instance = mvpn_instance_find(router, answer->name);

	if (!instance || !instance->asked)
		return;
	instance->answered = true;
	instance->offered = answer->number;
	/* A zebra that has just started needs to hear of the labels and SIDs in use. */
	if (instance->active && instance->number == answer->number)
		mvpn_terminations_replay(instance);
	else
		mvpn_queue(router, &instance->task);
}

void mvpn_instance_labels_changed(struct mvpn_instance *instance)
{
	mvpn_queue(instance->router, &instance->members_task);
	mvpn_queue(instance->router, &instance->all_flows_task);
}

void mvpn_instance_replay_bgp(struct mvpn_instance *instance)
{
	if (!instance->active)
		return;
	send_vpn(instance, MVPN_BGP_VPN_SET);
	mvpn_evi_replay_bgp(instance);
	mvpn_sources_replay(instance);
}

void mvpn_instance_replay_fib(struct mvpn_instance *instance)
{
	struct mvpn_selective *selective;

	mvpn_ports_replay(instance);
	mvpn_pimd_replay_fib(instance);
	mvpn_attachments_replay(instance);
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		mvpn_list_replay(instance, &instance->inclusive[i].list);
		mvpn_list_replay(instance, &instance->border.filtered[i]);
	}
	frr_each (mvpn_selectives, &instance->selectives, selective)
		mvpn_list_replay(instance, &selective->list);
	mvpn_flows_replay(instance);
	mvpn_stitches_replay(instance);
	/* After the lists; until now each switched and delivered as an earlier process left it. */
	mvpn_terminations_replay(instance);
}
