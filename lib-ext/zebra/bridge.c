// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/monotime.h"
#include "zebra/interface.h"
#include "zebra/zebra_ns.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/bridge_attach.h"
#include "lib-ext/zebra/bridge_private.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, BRIDGE, "MVPN bridge");

#define RETRY_SECONDS 5

struct mfib_bridges_head mfib_bridges = INIT_RBTREE_UNIQ(mfib_bridges);

static struct event *update_event, *retry_timer;
static bool links_changed;

struct mfib_bridge *mfib_bridge_find(uint32_t instance)
{
	return mfib_bridges_find(&mfib_bridges, &(struct mfib_bridge){ .instance = instance });
}

struct mfib_bridge *mfib_bridge_get(uint32_t instance)
{
	struct mfib_bridge *bridge = mfib_bridge_find(instance);

	if (bridge || !instance || !mfib_instance_by_number(instance))
		return bridge;
	bridge = XCALLOC(MTYPE_BRIDGE, sizeof(*bridge));
	bridge->instance = instance;
	mfib_bridges_add(&mfib_bridges, bridge);
	return bridge;
}

static void update_all(struct event *event)
{
	struct mfib_bridge *bridge;

	if (links_changed) {
		links_changed = !mfib_bridges_resolve();
		mfib_links_changed();
	}
	if (links_changed)
		event_add_timer(zrouter.master, update_all, NULL, RETRY_SECONDS, &retry_timer);
	frr_each (mfib_bridges, &mfib_bridges, bridge)
		mfib_mdb_update(bridge);
}

static void schedule(void)
{
	event_add_event(zrouter.master, update_all, NULL, 0, &update_event);
}

static void must_resolve(void)
{
	links_changed = true;
	schedule();
}

void mfib_bridges_changed(void)
{
	if (mfib_bridges_count(&mfib_bridges))
		must_resolve();
}

void mfib_bridges_update(void)
{
	if (!update_event)
		return;
	event_cancel(&update_event);
	update_all(NULL);
}

void mfib_bridges_doubt(ifindex_t ifindex)
{
	if (mfib_attach_doubt(ifindex))
		must_resolve();
}

static void outdate_mdb(struct mfib_bridge *bridge)
{
	bridge->mdb_outdated = true;
	if (bridge->mdb_device)
		schedule();
}

void mfib_bridge_flows_changed(uint16_t instance)
{
	struct mfib_bridge *bridge = mfib_bridge_find(instance);

	if (bridge)
		outdate_mdb(bridge);
}

bool mfib_bridge_faces_customers(const struct interface *ifp)
{
	const struct zebra_if *zif = ifp->info;

	if (IS_ZEBRA_IF_VLAN(ifp) && mfib_attached(zif->link_ifindex, VLAN_ID_FROM_ZEBRA_IF(zif)))
		return true;
	if (mfib_attached(ifp->ifindex, MFIB_ALL_VLANS) || mfib_attached(ifp->ifindex, 0))
		return true;
	/* A macvlan on such an interface is how an anycast gateway is made. */
	return (IS_ZEBRA_IF_VLAN(ifp) ? mfib_attached(zif->link_ifindex, MFIB_ALL_VLANS) != 0
				      : IS_ZEBRA_IF_MACVLAN(ifp) && zif->link &&
						mfib_bridge_faces_customers(zif->link));
}

static uint64_t now_ms(void)
{
	struct timeval now;

	monotime(&now);
	return now.tv_sec * 1000ULL + now.tv_usec / 1000;
}

static void bridge_set(struct mfib_bridge *bridge, const struct mvpn_fib_bridge *wanted)
{
	struct mfib_bridge_entry *entry = &bridge->entry;
	uint16_t vlan = wanted->vlan % MFIB_VLANS;

	if (!entry->proxy || entry->vni != wanted->vni || entry->wanted_vlan != vlan ||
	    !strmatch(entry->name, wanted->name))
		entry->floods_until = now_ms() + wanted->learning_time;
	entry->vni = wanted->vni;
	entry->wanted_vlan = vlan;
	entry->tag = wanted->tag % MFIB_VLANS;
	entry->proxy = wanted->proxy;
	strlcpy(entry->name, wanted->name, sizeof(entry->name));
	bridge->wanted = bridge->answer_due = true;
	bridge->stale = false;
	must_resolve();
}

static void bridge_free(struct mfib_bridge *bridge)
{
	mfib_members_sweep(bridge, true);
	mfib_es_sweep(bridge, true);
	mfib_mdb_free(bridge);
	mfib_bridge_forget_state(bridge);
	mfib_bridges_del(&mfib_bridges, bridge);
	XFREE(MTYPE_BRIDGE, bridge);
}

/* Its segments stay, which are another part of mvpnd's to delete. */
static void disconnect(struct mfib_bridge *bridge)
{
	mfib_mdb_use(bridge, 0);
	mfib_core_port_delete(bridge->instance);
	mfib_table_delete(MFIB_BRIDGES, &bridge->instance);
	mfib_members_sweep(bridge, true);
	mfib_bridge_forget_state(bridge);
	bridge->entry = bridge->installed = (struct mfib_bridge_entry){};
	bridge->wanted = bridge->stale = false;
	must_resolve();
}

void mfib_bridge_delete(uint16_t instance)
{
	struct mfib_bridge *bridge = mfib_bridge_find(instance);

	if (!bridge)
		return;
	disconnect(bridge);
	bridge_free(bridge);
}

/* The proxy does not wait for mvpnd's core, so it may speak of an instance that has just gone. */
bool mfib_bridge_change(const struct mvpn_fib_record *record)
{
	struct mfib_bridge *bridge;

	switch ((int)record->kind) {
	case MVPN_FIB_BRIDGE_SET:
		bridge = mfib_bridge_get(record->bridge.instance);
		if (bridge)
			bridge_set(bridge, &record->bridge);
		return true;
	case MVPN_FIB_BRIDGE_DELETE:
		bridge = mfib_bridge_find(record->bridge.instance);
		if (bridge)
			disconnect(bridge);
		return true;
	case MVPN_FIB_MEMBER_SET:
		bridge = mfib_bridge_get(record->member.instance);
		if (bridge)
			mfib_member_set(bridge, &record->member);
		return true;
	case MVPN_FIB_MEMBER_DELETE:
		bridge = mfib_bridge_find(record->member.instance);
		if (bridge)
			mfib_member_delete(bridge, &record->member);
		return true;
	case MVPN_FIB_ES_SET:
		bridge = mfib_bridge_get(record->es.instance);
		if (bridge)
			mfib_es_set(bridge, &record->es);
		return true;
	case MVPN_FIB_ES_DELETE:
		bridge = mfib_bridge_find(record->es.instance);
		if (bridge)
			mfib_es_delete(bridge, record->es.port);
		return true;
	default:
		return false;
	}
}

void mfib_bridges_mark_stale(void)
{
	struct mfib_bridge *bridge;
	struct mfib_member *member;
	struct mfib_es_port *es;

	frr_each (mfib_bridges, &mfib_bridges, bridge) {
		bridge->stale = bridge->wanted;
		frr_each (mfib_members, &bridge->members, member)
			member->stale = true;
		frr_each (mfib_es_ports, &bridge->es_ports, es)
			es->stale = true;
	}
}

void mfib_bridges_sweep(void)
{
	struct mfib_bridge *bridge;

	frr_each (mfib_bridges, &mfib_bridges, bridge) {
		if (bridge->stale)
			disconnect(bridge);
		mfib_members_sweep(bridge, false);
		mfib_es_sweep(bridge, false);
		outdate_mdb(bridge);
	}
}

static bool adopt_bridge(const void *key, const void *value)
{
	struct mfib_bridge *bridge = mfib_bridge_get(*(const uint32_t *)key);

	if (!bridge)
		return false;
	bridge->entry = bridge->installed = *(const struct mfib_bridge_entry *)value;
	bridge->wanted = true;
	return true;
}

static int delete_stray_core_port(struct interface *ifp, void *arg)
{
	uint16_t instance = mfib_core_port_instance(ifp);
	const struct mfib_bridge *bridge = mfib_bridge_find(instance);

	if (instance && !(bridge && bridge->wanted))
		mfib_core_port_delete(instance);
	return NS_WALK_CONTINUE;
}

void mfib_bridges_adopt(void)
{
	if (mfib_kernel_is_open()) {
		mfib_table_filter(MFIB_BRIDGES, adopt_bridge);
		mfib_members_adopt();
		mfib_es_adopt();
	}
	mfib_mdb_adopt();
	mfib_attach_adopt();
	zebra_ns_ifp_walk(zebra_ns_lookup(NS_DEFAULT), delete_stray_core_port, NULL);
	mfib_bridges_mark_stale();
	must_resolve();
	mfib_bridges_update();
}

void mfib_bridges_withdraw(void)
{
	struct mfib_bridge *bridge;

	frr_each_safe (mfib_bridges, &mfib_bridges, bridge)
		mfib_bridge_delete(bridge->instance);
	mfib_bridges_update();
}

void mfib_bridges_finish(void)
{
	struct mfib_bridge *bridge;

	frr_each_safe (mfib_bridges, &mfib_bridges, bridge)
		bridge_free(bridge);
	mfib_attach_finish();
	event_cancel(&update_event);
	event_cancel(&retry_timer);
}
