// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/frrstr.h"

#include "mvpnd/edge/edge.h"
#include "mvpnd/pimd.h"
#include "mvpnd/zclient.h"

static const uint32_t message_types[MVPN_FAMILIES] = { MVPN_OPAQUE_TO_PIMD, MVPN_OPAQUE_TO_PIM6D };
static struct mvpn_batch *batches[MVPN_FAMILIES];
static struct event *ports_changed;

static void send_message(void *type, const uint8_t *message, size_t len)
{
	zclient_send_opaque(mvpn_zclient, *(const uint32_t *)type, message, len);
}

static void reconsider_ports(struct event *event)
{
	mvpn_edge_reconsider();
}

/* pimd's ports are not ours, and those that it gives up may be. */
static void note(const struct mvpn_pim_record *record)
{
	if (record->kind == MVPN_PIM_PORTS || record->kind == MVPN_PIM_DETACH)
		event_add_event(master, reconsider_ports, NULL, 0, &ports_changed);
}

void mvpnd_to_pim(void *owner, const struct mvpn_pim_record *record)
{
	note(record);
	mvpn_pim_put(batches[mvpn_family(record->afi)], record);
}

static void from_pim(void *arg, const struct mvpn_pim_record *record)
{
	note(record);
	mvpn_from_pim(mvpnd_router, record);
}

const char *mvpnd_pimd_read(const uint8_t *message, size_t len)
{
	return mvpn_pim_read(message, len, from_pim, NULL);
}

void mvpnd_pimd_session_closed(uint32_t session)
{
	for (int family = 0; family < MVPN_FAMILIES; family++)
		if (session == MVPN_PIM_SESSION(mvpn_family_afi(family)))
			mvpn_pimd_lost(mvpnd_router, mvpn_family_afi(family));
	mvpnd_wake();
}

bool mvpnd_pimd_serves(const struct interface *ifp)
{
	return mvpn_pimd_serves(mvpnd_router, ifp->vrf->name, ifp->name);
}

ifindex_t mvpnd_find_interface(void *owner, const char *vrf_name, const char *name)
{
	struct vrf *vrf = vrf_lookup_by_name(vrf_name);
	const struct interface *ifp = vrf ? if_lookup_by_name_vrf(name, vrf) : NULL;

	return ifp ? ifp->ifindex : IFINDEX_INTERNAL;
}

static int on_interface(struct interface *ifp)
{
	if (mvpnd_router && frrstr_startswith(ifp->name, MVPN_BACKBONE_PREFIX)) {
		mvpn_pimd_interfaces_changed(mvpnd_router);
		mvpnd_wake();
	}
	return 0;
}

void mvpnd_pimd_init(void)
{
	for (int family = 0; family < MVPN_FAMILIES; family++)
		batches[family] =
			mvpn_batch_new(master, send_message, (void *)&message_types[family]);
	hook_register(if_real, on_interface);
	hook_register(if_unreal, on_interface);
}

void mvpnd_pimd_flush(void)
{
	for (int family = 0; family < MVPN_FAMILIES; family++)
		mvpn_batch_flush(batches[family]);
}

void mvpnd_pimd_finish(void)
{
	for (int family = 0; family < MVPN_FAMILIES; family++)
		mvpn_batch_free(&batches[family]);
	event_cancel(&ports_changed);
}
