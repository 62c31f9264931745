// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, VRF_STATE, "MVPN VRF");

struct mvpn_vrf_state *mvpn_vrf_find(struct mvpn_router *router, const char *name)
{
	struct mvpn_vrf_state key;

	strlcpy(key.name, name, sizeof(key.name));
	return mvpn_vrfs_find(&router->vrfs, &key);
}

static void vrf_commit(struct mvpn_router *router, struct mvpn_vrf_state *vrf)
{
	struct mvpn_instance *instance;
	bool changed = false, empty = true;

	for (int i = 0; i < MVPN_FAMILIES; i++) {
		struct mvpn_vpn_family *family = &vrf->family[i];

		changed |= mvpn_family_assign(family, &vrf->reported[i]);
		empty &= !family->has_rd && !family->import.count && !family->export.count;
	}
	if (changed)
		frr_each (mvpn_instances, &router->instances, instance)
			if (strcmp(instance->config.vrf, vrf->name) == 0)
				mvpn_queue(router, &instance->task);
	if (empty) {
		mvpn_vrfs_del(&router->vrfs, vrf);
		XFREE(MTYPE_VRF_STATE, vrf);
	}
}

void mvpn_vrf_report(struct mvpn_router *router, const struct mvpn_vrf *report, bool commit)
{
	struct mvpn_vrf_state *vrf = mvpn_vrf_find(router, report->name);

	if (!vrf) {
		vrf = XCALLOC(MTYPE_VRF_STATE, sizeof(*vrf));
		strlcpy(vrf->name, report->name, sizeof(vrf->name));
		mvpn_vrfs_add(&router->vrfs, vrf);
	}
	for (int i = 0; i < MVPN_FAMILIES; i++)
		mvpn_family_assign(&vrf->reported[i], &report->family[i]);
	if (commit)
		vrf_commit(router, vrf);
}

void mvpn_vrfs_mark(struct mvpn_router *router)
{
	struct mvpn_vrf_state *vrf;

	frr_each (mvpn_vrfs, &router->vrfs, vrf)
		for (int i = 0; i < MVPN_FAMILIES; i++)
			mvpn_family_clear(&vrf->reported[i]);
}

void mvpn_vrfs_commit(struct mvpn_router *router)
{
	struct mvpn_vrf_state *vrf;

	frr_each_safe (mvpn_vrfs, &router->vrfs, vrf)
		vrf_commit(router, vrf);
}
