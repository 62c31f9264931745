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

static const char *vni_name(uint32_t vni, char name[MVPN_NAME_SIZE])
{
	snprintf(name, MVPN_NAME_SIZE, "vni %u", vni);
	return name;
}

struct mvpn_vrf_state *mvpn_vni_find(struct mvpn_router *router, uint32_t vni)
{
	char name[MVPN_NAME_SIZE];
	struct mvpn_vrf_state *state = vni ? mvpn_vrf_find(router, vni_name(vni, name)) : NULL;

	return state && state->family[0].has_rd ? state : NULL;
}

static void vrf_commit(struct mvpn_router *router, struct mvpn_vrf_state *vrf)
{
	struct mvpn_instance *instance;
	bool changed = !mvpn_vtep_same(&vrf->vtep, &vrf->reported_vtep), empty = true;

	vrf->vtep = vrf->reported_vtep;
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		struct mvpn_vpn_family *family = &vrf->family[i];

		changed |= mvpn_family_assign(family, &vrf->reported[i]);
		empty &= !family->has_rd && !family->import.count && !family->export.count;
	}
	if (changed)
		frr_each (mvpn_instances, &router->instances, instance)
			if (vrf->vni ? instance->config.evi.vni == vrf->vni
				     : strcmp(instance->config.vrf, vrf->name) == 0)
				mvpn_queue(router, &instance->task);
	if (empty) {
		mvpn_vrfs_del(&router->vrfs, vrf);
		XFREE(MTYPE_VRF_STATE, vrf);
	}
}

static struct mvpn_vrf_state *collect(struct mvpn_router *router, const struct mvpn_vrf *report)
{
	struct mvpn_vrf_state *vrf = mvpn_vrf_find(router, report->name);

	if (!vrf) {
		vrf = XCALLOC(MTYPE_VRF_STATE, sizeof(*vrf));
		strlcpy(vrf->name, report->name, sizeof(vrf->name));
		mvpn_vrfs_add(&router->vrfs, vrf);
	}
	for (int i = 0; i < MVPN_FAMILIES; i++)
		mvpn_family_assign(&vrf->reported[i], &report->family[i]);
	return vrf;
}

void mvpn_vrf_report(struct mvpn_router *router, const struct mvpn_vrf *report, bool commit)
{
	struct mvpn_vrf_state *vrf = collect(router, report);

	if (commit)
		vrf_commit(router, vrf);
}

void mvpn_vni_report(struct mvpn_router *router, const struct mvpn_vni *report, bool commit)
{
	char name[MVPN_NAME_SIZE];
	struct mvpn_vrf as_vrf = {
		vni_name(report->vni, name),
		{ { !IS_IPADDR_NONE(&report->vtep), report->rd, report->import, report->export } },
	};
	struct mvpn_vrf_state *vni = collect(router, &as_vrf);

	vni->vni = report->vni;
	vni->reported_vtep =
		(struct mvpn_vtep){ mvpn_address(&report->vtep), report->import_any_as };
	if (commit)
		vrf_commit(router, vni);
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
