// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/frrdistance.h"

#include "lib-ext/pimd/backbone.h"
#include "lib-ext/pimd/tree.h"

#include "pimd/pim_iface.h"
#include "pimd/pim_pim.h"
#include "pimd/pim_rp.h"
#include "pimd/pim_upstream.h"

static struct mpim_vrf *vrf_of(const struct interface *ifp)
{
	return mpim_vrf_find(ifp->vrf->name);
}

/* pimd does this when it gets a neighbor, for all that has none. */
static void resolve_anew(struct pim_instance *pim)
{
	pim_rpf_set_refresh_time(pim);
	pim_rp_setup(pim);
	pim_upstream_find_new_rpf(pim);
}

static void take_backbone(struct mpim_vrf *vrf, struct pim_instance *pim)
{
	struct interface *ifp = if_lookup_by_name_vrf(vrf->backbone_name, pim->vrf);
	const bool needs_no_address = true;
	struct pim_interface *pim_ifp;

	if (!ifp || ifp->ifindex == IFINDEX_INTERNAL || !if_is_operative(ifp))
		return;
	pim_if_create_pimreg(pim);
	pim_ifp = ifp->info ?: pim_if_new(ifp, false, true, false, needs_no_address);
	pim_ifp->pim_enable = true;
	if (pim_ifp->mroute_vif_index < 0)
		pim_if_add_vif(ifp, false, needs_no_address);
	if (pim_ifp->mroute_vif_index <= 0 || pim_ifp->mroute_vif_index >= MAXVIFS) {
		zlog_warn("MVPN: VRF %s has no multicast interface left for %s; disable PIM on one",
			  vrf->name, ifp->name);
		pim_ifp->mroute_vif_index = -1;
		return;
	}
	vrf->backbone = ifp;
	resolve_anew(pim);
	mpim_trees_touch(vrf);
}

void mpim_backbone_release(struct mpim_vrf *vrf)
{
	struct interface *ifp = vrf->backbone;

	if (!ifp)
		return;
	/* No next hop may point to the interface when it goes. */
	vrf->backbone = NULL;
	pim_ifchannel_delete_all(ifp);
	resolve_anew(mpim_instance(vrf));
	pim_if_delete(ifp);
}

/* Registers and Register-Stops from other sites come in there. Only pimd does this by itself. */
static void listen_on_vrf_device(struct pim_instance *pim)
{
	struct interface *device = if_get_vrf_loopback(pim->vrf->vrf_id);

	if (!device || !if_is_operative(device))
		return;
	if (!device->info)
		pim_if_new(device, false, false, false, false);
	pim_sock_add(device);
}

static bool is_virtual(const struct mpim_vrf *vrf, const struct interface *ifp)
{
	return vrf && strmatch(ifp->name, vrf->backbone_name);
}

void mpim_interfaces_update(struct mpim_vrf *vrf)
{
	struct pim_instance *pim = mpim_instance(vrf);
	struct vrf *known = pim ? pim->vrf : NULL;
	const char *names[MVPN_PIM_PORTS_MAX];
	struct mvpn_pim_record record = { MVPN_PIM_PORTS, .ports.names = names };
	struct interface *ifp;

	if (pim && !vrf->backbone)
		take_backbone(vrf, pim);
	if (pim && vrf->backbone)
		listen_on_vrf_device(pim);
	FOR_ALL_INTERFACES (known, ifp)
		if (ifp->info && ifp != pim->regiface && !if_is_loopback(ifp) &&
		    !is_virtual(vrf, ifp) && record.ports.count < array_size(names))
			names[record.ports.count++] = ifp->name;
	mpim_send(vrf, &record);
	event_cancel(&vrf->interfaces_changed);
}

static void update_later(struct event *event)
{
	mpim_interfaces_update(EVENT_ARG(event));
}

static int on_interface_change(struct interface *ifp)
{
	struct mpim_vrf *vrf = vrf_of(ifp);

	if (vrf)
		event_add_event(router->master, update_later, vrf, 0, &vrf->interfaces_changed);
	return 0;
}

static int on_interface_gone(struct interface *ifp)
{
	struct mpim_vrf *vrf = vrf_of(ifp);

	if (vrf && vrf->backbone == ifp)
		mpim_backbone_release(vrf);
	return on_interface_change(ifp);
}

/* pimd gives the backbone up by itself when the VRF goes. */
static int on_pim_interface(struct interface *ifp)
{
	struct mpim_vrf *vrf = vrf_of(ifp);

	if (vrf && vrf->backbone == ifp)
		vrf->backbone = NULL;
	return on_interface_change(ifp);
}

static int check_virtual(const struct interface *ifp)
{
	return is_virtual(vrf_of(ifp), ifp);
}

static int supply_nexthop(struct pim_instance *pim, struct pim_nexthop *nexthop)
{
	const struct mpim_vrf *vrf = mpim_vrf_find(pim->vrf->name);

	if (!vrf || !vrf->backbone)
		return 0;
	/* The preference is for Asserts, where a router with a way inside the site should win. */
	*nexthop = (struct pim_nexthop){ .interface = vrf->backbone,
					 .mrib_metric_preference = ZEBRA_IBGP_DISTANCE_DEFAULT };
	return 1;
}

void mpim_backbone_init(void)
{
	hook_register(if_real, on_interface_change);
	hook_register(if_up, on_interface_change);
	/* These run before pimd's own, which take the interface out of the kernel's table. */
	hook_register(if_down, on_interface_gone);
	hook_register(if_unreal, on_interface_gone);
	hook_register(pim_if_changed, on_pim_interface);
	hook_register(pim_if_is_virtual, check_virtual);
	hook_register(pim_nexthop_missing, supply_nexthop);
}
