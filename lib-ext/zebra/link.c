// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "zebra/interface.h"
#include "zebra/zebra_ns.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/bridge.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/netlink.h"
#include "lib-ext/zebra/pim_leaf.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, LINK, "MVPN link");

struct mfib_links_head mfib_links = INIT_RBTREE_UNIQ(mfib_links);
static struct event *update_event;

int mfib_link_cmp(const struct mfib_link *a, const struct mfib_link *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

struct interface *mfib_interface(ifindex_t ifindex)
{
	return if_lookup_by_index_per_ns(zebra_ns_lookup(NS_DEFAULT), ifindex);
}

static struct mfib_link *link_find(ifindex_t ifindex)
{
	return mfib_links_find(&mfib_links, &(struct mfib_link){ .ifindex = ifindex });
}

static struct mfib_link *link_get(ifindex_t ifindex)
{
	struct mfib_link *link = link_find(ifindex);

	if (!link) {
		link = XCALLOC(MTYPE_LINK, sizeof(*link));
		link->ifindex = ifindex;
		mfib_links_add(&mfib_links, link);
	}
	return link;
}

static void link_free(struct mfib_link *link)
{
	mfib_links_del(&mfib_links, link);
	XFREE(MTYPE_LINK, link->error);
	XFREE(MTYPE_LINK, link);
}

static bool has_routable_address(struct interface *ifp)
{
	struct connected *connected;

	frr_each (if_connected, ifp->connected, connected) {
		const struct prefix *address = connected->address;

		if (address->family == AF_INET || !IN6_IS_ADDR_LINKLOCAL(&address->u.prefix6))
			return true;
	}
	return false;
}

static enum mfib_role choose_role(const struct mfib_link *link, struct interface *ifp)
{
	const struct zebra_if *zif = ifp ? ifp->info : NULL;

	if (!zif || !mfib_in_use())
		return MFIB_ROLE_NONE;
	if (link->is_port)
		return ifp->ll_type == ZEBRA_LLT_ETHER ? MFIB_ROLE_PORT : MFIB_ROLE_NONE;
	if (ifp->vrf->vrf_id != VRF_DEFAULT || mfib_bridge_faces_customers(ifp))
		return MFIB_ROLE_NONE;
	if (ifp->ll_type == ZEBRA_LLT_LOOPBACK)
		return MFIB_ROLE_LOOPBACK;
	if (mfib_is_pim_leaf(ifp))
		return MFIB_ROLE_PIM_LEAF;

	/*
	 * A member of a bridge or bond sees frames before its master does, which may be a customer
	 * port. zebra still calls an interface a VRF's member just after it has left the VRF.
	 */
	if (ifp->ll_type != ZEBRA_LLT_ETHER || (zif->zif_slave_type != ZEBRA_IF_SLAVE_NONE &&
						zif->zif_slave_type != ZEBRA_IF_SLAVE_VRF))
		return MFIB_ROLE_NONE;
	/* Whoever is behind the subinterfaces of a trunk can send untagged frames too. */
	return link->trunk && !has_routable_address(ifp) ? MFIB_ROLE_NONE : MFIB_ROLE_CORE;
}

static void uninstall(struct mfib_link *link)
{
	if (link->entry.set_allmulti)
		mfib_netlink_set_allmulti(link->ifindex, false);
	if (link->filtered) {
		mfib_trace("detaching from ifindex %d", link->ifindex);
		mfib_filter_detach(MFIB_FORWARD, link->ifindex, link->entry.made_qdisc);
	}
	if (link->entry.role != MFIB_ROLE_NONE)
		mfib_table_delete(MFIB_LINKS, &link->ifindex);
	link->filtered = link->attached = false;
	memset(&link->entry, 0, sizeof(link->entry));
}

/* Returns NULL, or why it failed. */
static const char *install(struct mfib_link *link, const struct interface *ifp, enum mfib_role role)
{
	struct mfib_link_entry entry = link->entry;
	const char *error = NULL;
	bool made_qdisc = false;

	entry.role = role;
	entry.instance = link->instance;
	entry.standby = link->standby;
	entry.until = link->until;
	entry.mtu = ifp->mtu;
	memcpy(entry.mac, ifp->hw_addr, ETH_ALEN);

	if (!link->attached) {
		int result = mfib_filter_attach(MFIB_FORWARD, link->ifindex, &made_qdisc);

		mfib_trace("attaching to %s: %s", ifp->name, safe_strerror(-result));
		link->filtered = true;
		link->attached = result == 0;
		entry.made_qdisc |= made_qdisc;
		if (result)
			error = result == -ENOENT ? "the kernel lacks sch_ingress or cls_bpf"
						  : safe_strerror(-result);
	}

	/* Unlike a socket's membership, the flag outlasts the daemons. */
	if (link->instance ? !(ifp->flags & IFF_ALLMULTI) : entry.set_allmulti) {
		entry.set_allmulti = link->instance != 0;
		mfib_netlink_set_allmulti(link->ifindex, entry.set_allmulti);
	}

	if (link->error || memcmp(&entry, &link->entry, sizeof(entry)) != 0)
		error = mfib_table_set(MFIB_LINKS, &link->ifindex, &entry) ?: error;
	link->entry = entry;
	return error;
}

static void link_update(struct mfib_link *link)
{
	struct interface *ifp = mfib_interface(link->ifindex);
	enum mfib_role role = choose_role(link, ifp);
	const char *error = NULL;

	if (role != MFIB_ROLE_NONE)
		error = install(link, ifp, role);
	else
		uninstall(link);
	if (role == MFIB_ROLE_NONE && link->instance)
		error = ifp ? "it is not an Ethernet interface" : "it does not exist";

	if (error && !link->error && ifp)
		mfib_fail(link->instance, "interface %s: cannot attach the forwarding program: %s",
			  ifp->name, error);
	XFREE(MTYPE_LINK, link->error);
	if (error)
		link->error = XSTRDUP(MTYPE_LINK, error);
	if (role == MFIB_ROLE_NONE && !link->is_port)
		link_free(link);
}

static void mark_trunks_below(const struct mfib_link *port)
{
	const struct interface *ifp = mfib_interface(port->ifindex);

	while (ifp && (IS_ZEBRA_IF_VLAN(ifp) || IS_ZEBRA_IF_MACVLAN(ifp))) {
		const struct zebra_if *zif = ifp->info;
		struct mfib_link *lower = link_find(zif->link_ifindex);

		if (!lower || lower->trunk || zif->link_nsid != NS_DEFAULT)
			return;
		lower->trunk = true;
		ifp = mfib_interface(lower->ifindex);
	}
}

static void update_all(struct event *event)
{
	struct vrf *vrf = vrf_lookup_by_id(VRF_DEFAULT);
	struct mfib_link *link;
	struct interface *ifp;

	if (mfib_in_use()) {
		FOR_ALL_INTERFACES (vrf, ifp) {
			if (ifp->ifindex != IFINDEX_INTERNAL)
				link_get(ifp->ifindex)->trunk = false;
		}
	}
	frr_each (mfib_links, &mfib_links, link) {
		if (link->is_port)
			mark_trunks_below(link);
	}
	frr_each_safe (mfib_links, &mfib_links, link)
		link_update(link);
}

void mfib_links_changed(void)
{
	event_add_event(zrouter.master, update_all, NULL, 0, &update_event);
}

void mfib_links_update(void)
{
	if (!update_event)
		return;
	event_cancel(&update_event);
	update_all(NULL);
}

void mfib_link_doubt(ifindex_t ifindex)
{
	struct mfib_link *link;

	frr_each (mfib_links, &mfib_links, link) {
		if (!ifindex || link->ifindex == ifindex)
			link->attached = false;
	}
	mfib_links_changed();
}

void mfib_port_set_role(const struct mvpn_fib_port *port)
{
	struct mfib_link *link = link_find(port->ifindex);

	if (!link || !link->is_port)
		return;
	link->standby = port->standby;
	link->until = port->until;
	link_update(link);
}

void mfib_port_set(const struct mvpn_fib_port *port)
{
	struct mfib_link *link = link_get(port->ifindex);

	if (!link->is_port || link->instance != port->instance)
		mfib_links_changed();
	link->stale = false;
	link->is_port = true;
	link->instance = port->instance;
	mfib_port_set_role(port);
}

/* It stops serving its instance at once, and gets its next role when trunks are known. */
static void port_delete(struct mfib_link *link)
{
	link->instance = 0;
	link->standby = link->until = 0;
	link->is_port = link->stale = false;
	link->entry.role = MFIB_ROLE_NONE;
	mfib_table_delete(MFIB_LINKS, &link->ifindex);
	mfib_links_changed();
}

void mfib_port_delete(const struct mvpn_fib_port *port)
{
	struct mfib_link *link = link_find(port->ifindex);

	if (link && link->is_port)
		port_delete(link);
}

void mfib_ports_delete(uint16_t instance)
{
	struct mfib_link *link;

	frr_each (mfib_links, &mfib_links, link) {
		if (link->instance == instance)
			port_delete(link);
	}
}

void mfib_ports_mark_stale(void)
{
	struct mfib_link *link;

	frr_each (mfib_links, &mfib_links, link)
		link->stale = link->is_port;
}

void mfib_ports_sweep(void)
{
	struct mfib_link *link;

	frr_each (mfib_links, &mfib_links, link) {
		if (link->stale)
			port_delete(link);
	}
}

static int find_filter(struct interface *ifp, void *arg)
{
	uint32_t program = mfib_filter_find(MFIB_FORWARD, ifp->ifindex);
	uint32_t *newest = arg;

	if (program)
		link_get(ifp->ifindex)->filtered = true;
	*newest = MAX(*newest, program);
	return NS_WALK_CONTINUE;
}

uint32_t mfib_links_find_filters(void)
{
	uint32_t program = 0;

	zebra_ns_ifp_walk(zebra_ns_lookup(NS_DEFAULT), find_filter, &program);
	mfib_links_changed();
	return program;
}

static bool adopt_link(const void *key, const void *value)
{
	struct mfib_link *link = link_get(*(const ifindex_t *)key);

	link->entry = *(const struct mfib_link_entry *)value;
	link->is_port = link->entry.role == MFIB_ROLE_PORT;
	link->standby = link->entry.standby;
	link->until = link->entry.until;
	if (mfib_instance_by_number(link->entry.instance))
		link->instance = link->entry.instance;
	return true;
}

void mfib_links_adopt(void)
{
	mfib_table_filter(MFIB_LINKS, adopt_link);
}

void mfib_links_finish(bool retain)
{
	struct mfib_link *link;

	event_cancel(&update_event);
	frr_each_safe (mfib_links, &mfib_links, link) {
		if (!retain)
			uninstall(link);
		link_free(link);
	}
}
