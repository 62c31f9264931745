// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "zebra/interface.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zapi/backbone.h"
#include "lib-ext/zebra/backbone.h"
#include "lib-ext/zebra/session.h"
#include "lib-ext/zebra/veth.h"

static struct event *update_event;
static bool retained; /* zebra is ending, and leaves the pairs to the next one */

/* Without an address neither end speaks. The reverse path of a remote source is not this way. */
static int bring_up(const char *name, const struct vrf *vrf)
{
	mfib_set_ipv4_option(name, MFIB_IPV4_RP_FILTER, 0);
	return mfib_veth_bring_up(name, (ifindex_t)vrf->vrf_id);
}

struct end {
	char name[IFNAMSIZ];
	const struct interface *ifp; /* NULL if zebra has not seen it */
};

static struct end find_end(const struct mfib_instance *instance, bool port)
{
	struct end end;

	end.ifp = if_lookup_by_name_per_ns(zebra_ns_lookup(NS_DEFAULT),
					   mvpn_backbone_name(instance->number, port, end.name));
	return end;
}

/* Whether the names belong to something that we did not make. */
static bool is_foreign(const struct end *one, const struct end *other)
{
	return mfib_veth_is_foreign(one->name, other->name) ||
	       mfib_veth_is_foreign(other->name, one->name);
}

static bool is_in_place(const struct end *end, const struct vrf *vrf)
{
	return end->ifp && end->ifp->vrf == vrf && if_is_up(end->ifp);
}

/* Makes or mends the pair if its VRF is there. */
static void update(const struct mfib_instance *instance)
{
	struct vrf *vrf =
		*instance->backbone_vrf ? vrf_lookup_by_name(instance->backbone_vrf) : NULL;
	struct end pimd, port;
	int result = -EEXIST;

	if (!vrf || !vrf_is_enabled(vrf) || vrf_is_backend_netns())
		return;
	pimd = find_end(instance, false);
	port = find_end(instance, true);
	if (is_in_place(&pimd, vrf) && is_in_place(&port, vrf))
		return;
	if (!is_foreign(&pimd, &port)) {
		result = mfib_veth_create(pimd.name, port.name);
		if (!result || result == -EEXIST)
			result = bring_up(port.name, vrf) ?: bring_up(pimd.name, vrf);
	}
	if (result)
		mfib_fail(instance->number, "cannot make the veth pair %s and %s for pimd: %s",
			  pimd.name, port.name, safe_strerror(-result));
}

static void update_all(struct event *event)
{
	struct mfib_instance *instance;

	frr_each (mfib_instances, &mfib_instances, instance)
		update(instance);
}

void mfib_backbones_changed(void)
{
	event_add_event(zrouter.master, update_all, NULL, 0, &update_event);
}

/* zebra may not have seen a pair yet that we have just made, so the kernel is asked. */
static void remove_pair(const struct mfib_instance *instance)
{
	struct end pimd = find_end(instance, false), port = find_end(instance, true);

	if (!retained && !is_foreign(&pimd, &port))
		mfib_veth_delete(port.name);
}

void mfib_backbone_mark_stale(struct mfib_instance *instance)
{
	instance->backbone_vrf[0] = '\0';
}

void mfib_backbone_sweep(const struct mfib_instance *instance)
{
	if (!*instance->backbone_vrf)
		remove_pair(instance);
}

/* The kernel takes the higher of this value and the interface's own. */
static bool filters_all_reverse_paths(void)
{
	FILE *file = fopen("/proc/sys/net/ipv4/conf/all/rp_filter", "r");
	bool filters = file && fgetc(file) != '0';

	if (file)
		fclose(file);
	return filters;
}

void mfib_backbone_set(struct mfib_instance *instance, const char *vrf)
{
	strlcpy(instance->backbone_vrf, vrf, sizeof(instance->backbone_vrf));
	update(instance);
	mfib_backbone_sweep(instance);
	if (*vrf && filters_all_reverse_paths())
		mfib_fail(instance->number,
			  "the kernel will drop IPv4 packets on their way to pimd's ports; set "
			  "net.ipv4.conf.all.rp_filter to 0");
}

void mfib_backbones_finish(bool retain)
{
	event_cancel(&update_event);
	retained = retain;
}
