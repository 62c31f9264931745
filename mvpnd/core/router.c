// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/targets.h"

DEFINE_MGROUP(MVPN_CORE, "mvpnd state machines");
DEFINE_MTYPE_STATIC(MVPN_CORE, ROUTER, "MVPN router");

/* A few milliseconds of work, after which the owner's event loop gets a turn. */
#define TASKS_PER_RUN 5000

struct mvpn_router *mvpn_router_new(const struct mvpn_ops *ops, void *owner)
{
	struct mvpn_router *router = XCALLOC(MTYPE_ROUTER, sizeof(*router));

	router->ops = ops;
	router->owner = owner;
	router->config.stale_time = MVPN_DEFAULT_STALE_TIME;
	mvpn_agenda_init(&router->agenda);
	mvpn_instances_init(&router->instances);
	mvpn_numbers_init(&router->numbers);
	mvpn_ports_init(&router->ports);
	mvpn_vrfs_init(&router->vrfs);
	mvpn_attrs_store_open(&router->attrs);
	mvpn_adverts_init(&router->adverts);
	mvpn_adverts_init(&router->inherited_adverts);
	mvpn_rib_init(&router->rib);
	mvpn_transit_init(&router->transit);
	mvpn_trees_init(&router->trees);
	mvpn_provider_groups_init(&router->provider_groups);
	mvpn_srv6_policies_init(&router->srv6_policies);
	mvpn_sub_domains_init(&router->sub_domains);
	mvpn_session_init(router);
	return router;
}

/* Takes every input away and lets the state unwind, as it would in service. */
void mvpn_router_free(struct mvpn_router **routerp)
{
	struct mvpn_router *router = *routerp;
	struct mvpn_instance *instance;
	struct mvpn_port *port;

	mvpn_session_fini(router);
	while ((port = mvpn_ports_first(&router->ports)))
		mvpn_port_down(router, port->ifindex);
	frr_each (mvpn_instances, &router->instances, instance)
		mvpn_instance_remove(router, instance->config.name);
	mvpn_regions_remove_all(router);
	mvpn_trees_unconfigure(router);
	mvpn_srv6_policies_unconfigure(router);
	mvpn_bier_unconfigure(router);
	mvpn_multihoming_unconfigure(router);
	mvpn_rib_mark(router);
	mvpn_rib_sweep(router);
	mvpn_vrfs_mark(router);
	mvpn_vrfs_commit(router);
	mvpn_agenda_run(&router->agenda, 0, UINT_MAX);

	mvpn_provider_groups_fini(&router->provider_groups);
	mvpn_rib_fini(&router->rib);
	mvpn_adverts_fini(&router->adverts);
	mvpn_adverts_disinherit(router, false);
	mvpn_adverts_fini(&router->inherited_adverts);
	mvpn_attrs_store_close(&router->attrs);
	mvpn_agenda_fini(&router->agenda);
	XFREE(MTYPE_ROUTER, *routerp);
}

void mvpn_router_reconsider(struct mvpn_router *router)
{
	struct mvpn_instance *instance;

	frr_each (mvpn_instances, &router->instances, instance)
		mvpn_queue(router, &instance->task);
	mvpn_es_reconsider(router);
}

static void choose_address(struct mvpn_router *router)
{
	struct ipaddr address = router->config.address;

	if (IS_IPADDR_NONE(&address) && router->speaker.router_id.s_addr) {
		address.ipa_type = IPADDR_V4;
		address.ipaddr_v4 = router->speaker.router_id;
	}
	if (!ipaddr_is_same(&address, &router->address)) {
		router->address = mvpn_address(&address);
		mvpn_targets_update(router);
		mvpn_trees_touch(router);
		mvpn_bier_touch(router);
		mvpn_transit_reconsider(router);
		mvpn_router_reconsider(router);
	}
}

void mvpn_router_configure(struct mvpn_router *router, const struct mvpn_router_config *config)
{
	bool stale_time_changed = config->stale_time != router->config.stale_time;

	if (strcmp(config->locator, router->config.locator) != 0 ||
	    config->converted_flag != router->config.converted_flag)
		mvpn_router_reconsider(router);
	router->config = *config;
	mvpn_transit_reconsider(router);
	choose_address(router);
	if (stale_time_changed)
		mvpn_session_send_stale_time(router);
}

void mvpn_router_set_speaker(struct mvpn_router *router, const struct mvpn_speaker *speaker)
{
	const struct mvpn_speaker *old = &router->speaker;
	struct mvpn_instance *instance;

	if (speaker->as != old->as || speaker->router_id.s_addr != old->router_id.s_addr)
		mvpn_router_reconsider(router);
	router->speaker = *speaker;
	choose_address(router);
	/* Whether ADD-PATH is missing may have changed. */
	frr_each (mvpn_instances, &router->instances, instance)
		if (instance->config.has_bidir_rd || instance->config.evi.has_smet_rd)
			mvpn_queue(router, &instance->members_task);
}

uint64_t mvpn_router_run(struct mvpn_router *router, uint64_t now)
{
	return mvpn_agenda_run(&router->agenda, now, TASKS_PER_RUN);
}
