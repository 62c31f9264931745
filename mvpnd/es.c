// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/daemon.h"
#include "mvpnd/edge/bridge.h"
#include "mvpnd/es.h"

DEFINE_MTYPE_STATIC(MVPND, ES_LINK, "EVPN multihomed interface");

PREDECL_RBTREE_UNIQ(links);

struct link {
	struct links_item item;
	char name[IFNAMSIZ];
	struct mvpn_esi esi;
	ifindex_t ifindex; /* as the core knows it */
};

static int link_cmp(const struct link *a, const struct link *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(links, struct link, item, link_cmp);

static struct links_head links = INIT_RBTREE_UNIQ(links);

static struct link *link_find(const char *name)
{
	struct link key;

	strlcpy(key.name, name, sizeof(key.name));
	return links_find(&links, &key);
}

/* ifp may be NULL. */
static void follow(struct link *link, const struct interface *ifp)
{
	ifindex_t ifindex = ifp ? ifp->ifindex : IFINDEX_INTERNAL;

	if (link->ifindex != IFINDEX_INTERNAL && link->ifindex != ifindex)
		mvpn_es_port_set(mvpnd_router, link->ifindex, NULL, false);
	link->ifindex = ifindex;
	if (ifindex != IFINDEX_INTERNAL)
		mvpn_es_port_set(mvpnd_router, ifindex, &link->esi, if_is_operative(ifp));
	mvpnd_wake();
}

static bool in_our_namespace(const struct interface *ifp)
{
	return !vrf_is_backend_netns() || ifp->vrf->vrf_id == VRF_DEFAULT;
}

static int on_interface_change(struct interface *ifp)
{
	struct link *link = link_find(ifp->name);

	if (link && in_our_namespace(ifp))
		follow(link, ifp);
	return 0;
}

static int on_interface_gone(struct interface *ifp)
{
	struct link *link = link_find(ifp->name);

	if (link && in_our_namespace(ifp))
		follow(link, NULL);
	return 0;
}

static void link_free(struct link *link)
{
	follow(link, NULL);
	links_del(&links, link);
	XFREE(MTYPE_ES_LINK, link);
}

void mvpnd_es_port_configure(const char *ifname, const struct mvpn_esi *esi)
{
	struct link *link = link_find(ifname);
	struct vrf *vrf;

	if (!esi) {
		if (link)
			link_free(link);
		return;
	}
	if (!link) {
		link = XCALLOC(MTYPE_ES_LINK, sizeof(*link));
		strlcpy(link->name, ifname, sizeof(link->name));
		links_add(&links, link);
	}
	link->esi = *esi;
	RB_FOREACH (vrf, vrf_name_head, &vrfs_by_name) {
		struct interface *ifp = if_lookup_by_name_vrf(ifname, vrf);

		if (ifp && ifp->ifindex != IFINDEX_INTERNAL)
			on_interface_change(ifp);
	}
}

void mvpnd_es_each_port(const struct mvpn_esi *esi, mvpnd_es_port_fn each, void *arg)
{
	struct link *link;

	frr_each (links, &links, link)
		if (!esi || memcmp(&link->esi, esi, sizeof(*esi)) == 0)
			each(arg, link->name, &link->esi);
}

void mvpnd_es_configure(const struct mvpn_esi *esi, const struct mvpn_es_config *config)
{
	mvpn_es_configure(mvpnd_router, esi, config);
	mvpnd_wake();
}

static void synced(void *owner, const char *evi, ifindex_t port, const struct ipaddr *source,
		   const struct ipaddr *group, uint8_t flags)
{
	mvpn_bridge_synced(evi, port, source, group, flags);
}

static void peer_left(void *owner, const char *evi, ifindex_t port, const struct ipaddr *source,
		      const struct ipaddr *group, uint32_t time)
{
	mvpn_bridge_peer_left(evi, port, source, group, time);
}

static void query(void *owner, const char *evi, ifindex_t port)
{
	mvpn_bridge_query(evi, port);
}

void mvpnd_es_init(void)
{
	static const struct mvpn_es_ops ops = { synced, peer_left, query };

	mvpnd_router->multihoming.ops = &ops;
	hook_register(if_real, on_interface_change);
	hook_register(if_up, on_interface_change);
	hook_register(if_down, on_interface_change);
	hook_register(if_unreal, on_interface_gone);
}

void mvpnd_es_finish(void)
{
	struct link *link;

	frr_each_safe (links, &links, link)
		link_free(link);
}
