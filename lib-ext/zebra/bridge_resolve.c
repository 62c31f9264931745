// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds each instance's bridge and ports, equips them, and tells mvpnd. */
#include <zebra.h>

#include "lib/printfrr.h"
#include "zebra/interface.h"
#include "zebra/zebra_ns.h"
#include "zebra/zebra_vxlan_if.h"

#include "lib-ext/zebra/bridge_attach.h"
#include "lib-ext/zebra/bridge_private.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, BRIDGE_STATE, "MVPN bridge state");

/* One instance's bridge, as it is being found. */
struct finding {
	struct mfib_bridge *bridge;
	const struct mfib_bridge_links *all;
	const struct interface *device;
	bool core_has_many_vnis;
	struct mvpn_bridge_state state;
	struct mvpn_bridge_port ports[MVPN_BRIDGE_PORTS_MAX];
	char error[MFIB_NAME_SIZE - 1];
};

/* Keeps the first. Returns false. */
static bool PRINTFRR(2, 3) complain(struct finding *finding, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (!*finding->error)
		vsnprintfrr(finding->error, sizeof(finding->error), format, args);
	va_end(args);
	return false;
}

static bool filters_vlans(const struct interface *device)
{
	return IS_ZEBRA_IF_BRIDGE_VLAN_AWARE((const struct zebra_if *)device->info);
}

static bool find_by_name(struct finding *finding)
{
	const struct mfib_bridge_entry *wanted = &finding->bridge->entry;
	const char *name = wanted->name;

	finding->device = mfib_interface((ifindex_t)if_nametoindex(name));
	finding->state.vlan = wanted->wanted_vlan;
	if (!finding->device)
		return complain(finding, "there is no interface %s", name);
	if (!IS_ZEBRA_IF_BRIDGE(finding->device))
		return complain(finding, "%s is not a bridge", name);
	if (filters_vlans(finding->device) && !wanted->wanted_vlan)
		return complain(finding, "bridge %s filters VLANs; name one with \"vlan\"", name);
	if (!filters_vlans(finding->device) && wanted->wanted_vlan)
		return complain(finding, "bridge %s has no VLANs; set vlan_filtering on it", name);
	return true;
}

static const struct zebra_vxlan_vni *vni_on(const struct interface *ifp, uint32_t vni)
{
	const struct zebra_if *zif = ifp ? ifp->info : NULL;

	if (!zif || !IS_ZEBRA_IF_VXLAN(ifp) ||
	    (IS_ZEBRA_VXLAN_IF_SVD(zif) && !VNI_INFO_FROM_ZEBRA_IF(zif)->vni_table))
		return NULL;
	return zebra_vxlan_if_vni_find(zif, vni);
}

static bool find_by_vni(struct finding *finding)
{
	uint32_t wanted = finding->bridge->entry.vni;

	for (size_t i = 0; i < finding->all->count; i++) {
		const struct mfib_bridge_link *link = &finding->all->links[i];
		const struct interface *ifp = mfib_interface(link->ifindex);
		const struct zebra_vxlan_vni *vni = vni_on(ifp, wanted);

		finding->device = vni ? mfib_interface(link->master) : NULL;
		if (!finding->device || !IS_ZEBRA_IF_BRIDGE(finding->device))
			continue;
		finding->state.core = link->ifindex;
		finding->core_has_many_vnis =
			IS_ZEBRA_VXLAN_IF_SVD((const struct zebra_if *)ifp->info);
		if (!filters_vlans(finding->device))
			return true;
		finding->state.vlan = finding->core_has_many_vnis ? vni->access_vlan : link->pvid;
		return finding->state.vlan || complain(finding, "VNI %u is in no VLAN of bridge %s",
						       wanted, finding->device->name);
	}
	return complain(finding, "no bridge has a VXLAN device with VNI %u", wanted);
}

/* How the instance's frames look on a port. */
static uint32_t vlan_on(const struct finding *finding, const struct mfib_bridge_link *link)
{
	uint16_t vlan = finding->state.vlan;

	if (!vlan)
		return MFIB_ALL_VLANS;
	return mfib_has_vlan(link->untagged, vlan) && link->pvid == vlan ? 0 : vlan;
}

static bool attach(struct finding *finding, ifindex_t ifindex, uint32_t vlan, enum mfib_side side,
		   unsigned int needs)
{
	const char *error = mfib_attach((struct mfib_attachment_key){ ifindex, vlan },
					finding->bridge->instance, side, needs,
					mfib_bridge_link_find(finding->all, ifindex));
	char name[IFNAMSIZ];

	return !error || complain(finding, "cannot attach the forwarding program to %s: %s",
				  if_indextoname(ifindex, name) ?: "a port", error);
}

static bool claim_bridge(struct finding *finding)
{
	const struct mfib_bridge_link *link =
		mfib_bridge_link_find(finding->all, finding->device->ifindex);
	const struct mfib_instance *other;

	if (!link)
		return complain(finding, "there is no bridge %s", finding->device->name);
	other = mfib_instance_by_number(mfib_attached(link->ifindex, vlan_on(finding, link)));
	if (other)
		return complain(finding, "bridge %s%s is already used by instance %s",
				finding->device->name, finding->state.vlan ? "'s VLAN" : "",
				other->name);
	return attach(finding, link->ifindex, vlan_on(finding, link), MFIB_SIDE_STACK,
		      finding->bridge->entry.proxy ? MFIB_NEEDS_OUT : 0);
}

static bool equip_vxlan(struct finding *finding)
{
	struct mfib_bridge *bridge = finding->bridge;
	bool works = attach(finding, finding->state.core,
			    finding->core_has_many_vnis ? MFIB_BY_VNI | bridge->entry.vni
							: MFIB_ALL_VLANS,
			    MFIB_SIDE_CORE,
			    bridge->entry.proxy ? MFIB_NEEDS_OUT | MFIB_NEEDS_ROUTER : 0);

	if (works && !mfib_mdb_use(bridge, finding->state.core) && bridge->entry.proxy)
		complain(finding, "groups are flooded to all VTEPs, since this kernel has no VXLAN "
				  "multicast database; that needs Linux 6.4 or later");
	return works;
}

/*
 * A multihomed host's frames reach us from the core too. Were its address learnt there, the bridge
 * would keep the other PEs' frames for it from the segment.
 */
static bool equip_core_port(struct finding *finding)
{
	struct mfib_bridge *bridge = finding->bridge;
	struct mfib_core_port core;
	int result = mfib_core_port_get(bridge->instance, &core);

	mfib_mdb_use(bridge, 0);
	if (result)
		return complain(finding, "cannot make the veth device mvpn%u: %s", bridge->instance,
				safe_strerror(-result));
	finding->state.core = core.port;
	if (!attach(finding, core.tunnel, MFIB_ALL_VLANS, MFIB_SIDE_TUNNEL,
		    MFIB_NEEDS_IN | MFIB_NEEDS_OUT) ||
	    !attach(finding, core.port, MFIB_ALL_VLANS, MFIB_SIDE_CORE,
		    MFIB_NEEDS_OUT | MFIB_NEEDS_ROUTER))
		return false;
	result = mfib_core_port_connect(&core, mfib_bridge_link_find(finding->all, core.port),
					finding->device->ifindex, finding->state.vlan,
					!mfib_es_ports_count(&bridge->es_ports));
	return !result || complain(finding, "cannot add mvpn%u to bridge %s: %s", bridge->instance,
				   finding->device->name, safe_strerror(-result));
}

/* A bridge that snoops has not heard the reports that another PE has, nor of a static router. */
static unsigned int needs_of(struct mfib_bridge *bridge, ifindex_t port)
{
	if (mfib_es_find(bridge, port))
		return MFIB_NEEDS_IN | MFIB_NEEDS_OUT | MFIB_NEEDS_ROUTER;
	if (!bridge->entry.proxy)
		return 0;
	return MFIB_NEEDS_OUT | (mfib_is_router_port(bridge, port) ? MFIB_NEEDS_ROUTER : 0);
}

static void equip_ports(struct finding *finding)
{
	struct mvpn_bridge_state *state = &finding->state;

	for (size_t i = 0; i < finding->all->count; i++) {
		const struct mfib_bridge_link *link = &finding->all->links[i];
		uint32_t vlan = vlan_on(finding, link);

		if (link->master != state->bridge || link->ifindex == state->core ||
		    (state->vlan && !mfib_has_vlan(link->vlans, state->vlan)))
			continue;
		if (link->ifindex != state->bridge)
			attach(finding, link->ifindex, vlan, MFIB_SIDE_CUSTOMER,
			       needs_of(finding->bridge, link->ifindex));
		if (state->port_count < MVPN_BRIDGE_PORTS_MAX)
			finding->ports[state->port_count++] =
				(struct mvpn_bridge_port){ link->ifindex,
							   state->vlan && vlan == state->vlan,
							   !(link->flags & IFF_RUNNING) };
	}
}

static void install(struct finding *finding)
{
	struct mfib_bridge *bridge = finding->bridge;
	const char *error;

	bridge->entry.core = finding->state.bridge ? finding->state.core : 0;
	bridge->entry.vlan = finding->state.vlan;
	bridge->entry.has_segments = mfib_es_ports_count(&bridge->es_ports) != 0;
	if (memcmp(&bridge->entry, &bridge->installed, sizeof(bridge->entry)) == 0)
		return;
	error = mfib_table_set(MFIB_BRIDGES, &bridge->instance, &bridge->entry);
	if (error)
		complain(finding, "the bridge is not installed: %s", error);
	else
		bridge->installed = bridge->entry;
}

static bool same_state(const struct mvpn_bridge_state *a, const struct mvpn_bridge_state *b)
{
	bool same = a->bridge == b->bridge && a->core == b->core && a->vlan == b->vlan &&
		    a->port_count == b->port_count && b->error && strmatch(a->error, b->error);

	for (unsigned int i = 0; same && i < a->port_count; i++)
		same = a->ports[i].ifindex == b->ports[i].ifindex &&
		       a->ports[i].tagged == b->ports[i].tagged &&
		       a->ports[i].down == b->ports[i].down;
	return same;
}

void mfib_bridge_forget_state(struct mfib_bridge *bridge)
{
	void *error = (void *)bridge->state.error, *ports = (void *)bridge->state.ports;

	XFREE(MTYPE_BRIDGE_STATE, error);
	XFREE(MTYPE_BRIDGE_STATE, ports);
	bridge->state = (struct mvpn_bridge_state){};
}

static void tell(struct finding *finding)
{
	struct mvpn_bridge_state *state = &finding->state;
	struct mfib_bridge *bridge = finding->bridge;
	size_t size = state->port_count * sizeof(*state->ports);

	state->instance = bridge->instance;
	state->error = finding->error;
	state->ports = finding->ports;
	if (!bridge->answer_due && same_state(state, &bridge->state))
		return;
	mfib_trace("instance %u: its bridge has %u ports; %s", bridge->instance, state->port_count,
		   *state->error ? state->error : "all is well");
	bridge->answer_due = false;
	mfib_bridge_forget_state(bridge);
	bridge->state = *state;
	bridge->state.error = XSTRDUP(MTYPE_BRIDGE_STATE, state->error);
	bridge->state.ports = memcpy(XMALLOC(MTYPE_BRIDGE_STATE, size + 1), state->ports, size);
	if (!bridge->stale)
		mfib_notify(
			&(struct mvpn_fib_record){ MVPN_FIB_BRIDGE_STATE, .bridge_state = *state });
}

static void resolve(struct mfib_bridge *bridge, const struct mfib_bridge_links *all)
{
	struct finding finding = { bridge, all };
	bool vxlan = bridge->entry.vni;
	bool claimed =
		(vxlan ? find_by_vni(&finding) : find_by_name(&finding)) && claim_bridge(&finding);

	/* One that could not be connected is kept: deleting it would start the next round. */
	if (vxlan || !claimed)
		mfib_core_port_delete(bridge->instance);
	if (claimed && (vxlan ? equip_vxlan(&finding) : equip_core_port(&finding))) {
		finding.state.bridge = finding.device->ifindex;
		equip_ports(&finding);
	} else {
		finding.state = (struct mvpn_bridge_state){};
		mfib_mdb_use(bridge, 0);
	}
	install(&finding);
	tell(&finding);
}

/* Of two that want one bridge, that which has it keeps it, unless mvpnd has given it up. */
static int turn_of(const struct mfib_bridge *bridge)
{
	return bridge->stale ? 2 : !bridge->state.bridge;
}

bool mfib_bridges_resolve(void)
{
	struct mfib_bridge_links all = {};
	struct mfib_bridge *bridge;
	int result = mfib_bridges_count(&mfib_bridges) ? mfib_bridge_links_read(&all) : 0;

	if (result) {
		mfib_fail(0, "cannot read the kernel's bridges: %s", safe_strerror(-result));
		mfib_bridge_links_free(&all);
		return false;
	}
	frr_each (mfib_bridges, &mfib_bridges, bridge)
		bridge->turn = turn_of(bridge);
	mfib_attach_begin();
	for (int turn = 0; turn <= 2; turn++) {
		frr_each (mfib_bridges, &mfib_bridges, bridge) {
			if (bridge->wanted && bridge->turn == turn)
				resolve(bridge, &all);
		}
	}
	mfib_attach_end();
	mfib_bridge_links_free(&all);
	return true;
}
