// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/libfrr.h"
#include "lib/module.h"
#include "lib/version.h"
#include "zebra/zebra_dplane.h"
#include "zebra/zebra_errors.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/backbone.h"
#include "lib-ext/zebra/bridge.h"
#include "lib-ext/zebra/hooks.h"
#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/link.h"
#include "lib-ext/zebra/neighbor.h"
#include "lib-ext/zebra/pim_leaf.h"
#include "lib-ext/zebra/pim_root.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/reserve.h"
#include "lib-ext/zebra/segment.h"
#include "lib-ext/zebra/session.h"

DEFINE_MGROUP(MFIB, "multicast VPN FIB");

/* For the configuration to be read and the IGP to converge. */
#define RELEARN_SECONDS 120

extern int retain_mode;

static char error_text[MFIB_NAME_SIZE];
static struct event *relearn_timer, *expiry_timer, *srv6_event;

bool mfib_relearning(void)
{
	return relearn_timer != NULL;
}

const char *mfib_error(void)
{
	return error_text[0] ? error_text : NULL;
}

static void doubt_filters(ifindex_t ifindex)
{
	mfib_link_doubt(ifindex);
	mfib_bridges_doubt(ifindex);
}

static void netlink_overrun(void)
{
	doubt_filters(0);
	mfib_neighbors_refresh(0);
}

static int open_netlink(void)
{
	static const struct mfib_netlink_handlers handlers = {
		.neighbor = mfib_neighbor_reported,
		.filter_lost = doubt_filters,
		.overrun = netlink_overrun,
	};

	return mfib_netlink_open(&handlers);
}

/* The loopback interface shows whether the kernel takes our filter at all. */
static int try_filter(void)
{
	const ifindex_t loopback = 1;
	bool made_qdisc = false;
	int result = mfib_filter_attach(MFIB_FORWARD, loopback, &made_qdisc);

	mfib_filter_detach(MFIB_FORWARD, loopback, made_qdisc);
	return result;
}

void mfib_load(void)
{
	const char *need = "Linux 6.1 or later with CONFIG_BPF_SYSCALL, and CAP_SYS_ADMIN";
	int result;

	if (mfib_kernel_is_open())
		return;
	result = open_netlink() ?: mfib_kernel_open();
	if (!result) {
		need = "a kernel with CONFIG_NET_SCH_INGRESS and CONFIG_NET_CLS_BPF";
		result = try_filter();
	}
	error_text[0] = '\0';
	if (!result) {
		mfib_table_set(MFIB_INSTANCES, &(uint32_t){ 0 }, &(struct mfib_instance_entry){});
		return;
	}
	mfib_kernel_close();
	snprintf(error_text, sizeof(error_text),
		 "zebra cannot load the forwarding program: %s; it needs %s",
		 safe_strerror(-result), need);
	flog_err(EC_ZEBRA_DP_INSTALL_FAIL, "MVPN: %s", error_text);
}

static void expire(struct event *event)
{
	zlog_warn("MVPN: mvpnd has not returned within %u s; multicast forwarding ends",
		  mfib_state.stale_time);
	mfib_instances_sweep();
}

void mfib_expiry_start(void)
{
	if (!mfib_in_use())
		return;
	zlog_notice("MVPN: forwarding goes on without mvpnd for %u s", mfib_state.stale_time);
	event_add_timer(zrouter.master, expire, NULL, mfib_state.stale_time, &expiry_timer);
}

void mfib_expiry_cancel(void)
{
	event_cancel(&expiry_timer);
}

static void follow_srv6(struct event *event)
{
	mfib_segments_update();
	mfib_terminations_update();
	mfib_srv6_source_update(NULL);
}

/* An event runs before any client can have heard of a new locator and asked for a SID of ours. */
static int srv6_updated(void)
{
	event_add_event(zrouter.master, follow_srv6, NULL, 0, &srv6_event);
	return 0;
}

static int interface_updated(const struct zebra_dplane_ctx *ctx)
{
	enum dplane_op_e op = dplane_ctx_get_op(ctx);
	ifindex_t ifindex = dplane_ctx_get_ifindex(ctx);

	if (!mfib_in_use() || op == DPLANE_OP_INTF_NETCONFIG ||
	    dplane_ctx_get_ns_id(ctx) != NS_DEFAULT || !ifindex)
		return 0;
	if (op == DPLANE_OP_INTF_DELETE)
		doubt_filters(ifindex);
	mfib_bridges_changed();
	mfib_links_changed();
	mfib_backbones_changed();
	mfib_pim_leaf_changed();
	mfib_pim_roots_changed();
	mfib_neighbors_refresh(ifindex);
	return 0;
}

static void end_relearning(struct event *event)
{
	mfib_endpoints_refresh();
	follow_srv6(NULL);
}

/* zebra knows the interfaces by now, and no client has had a chance to take our labels. */
static int adopt(void)
{
	static bool done; /* zebra starts once more for each network namespace that is a VRF */
	uint32_t program = done ? 0 : mfib_links_find_filters();
	int result;

	done = true;
	if (!program)
		return 0;
	result = open_netlink() ?: mfib_kernel_adopt(program);
	if (result) {
		zlog_warn("MVPN: replacing the forwarding state of an earlier zebra: %s",
			  result == -EPROTO ? "it is of another release" : safe_strerror(-result));
	} else {
		event_add_timer(zrouter.master, end_relearning, NULL, RELEARN_SECONDS,
				&relearn_timer);
		mfib_instances_adopt();
		mfib_endpoints_refresh();
		zlog_notice("MVPN: adopted %zu instances and %zu segments from an earlier zebra",
			    mfib_instances_count(&mfib_instances),
			    mfib_segments_count(&mfib_segments));
		mfib_expiry_start();
	}
	mfib_bridges_adopt();
	mfib_links_update();
	return 0;
}

/* Once the tables are closed, deleting what they hold touches only our own memory. */
static int finish(void)
{
	hook_unregister(zebra_started, adopt);
	hook_unregister(zebra_if_updated, interface_updated);
	hook_unregister(zebra_srv6_updated, srv6_updated);
	mfib_session_finish();
	mfib_backbones_finish(retain_mode);
	mfib_pim_leaf_finish(retain_mode);
	if (!retain_mode)
		mfib_bridges_withdraw();
	mfib_links_finish(retain_mode);
	mfib_kernel_close();
	mfib_bridges_finish();

	mfib_instances_mark_stale();
	mfib_instances_sweep();
	mfib_links_update();
	mfib_policies_finish();
	mfib_lists_finish();
	mfib_reserve_finish();
	mfib_netlink_close();
	event_cancel(&relearn_timer);
	event_cancel(&expiry_timer);
	event_cancel(&srv6_event);
	return 0;
}

static int start(struct event_loop *loop)
{
	mfib_cli_init();
	mfib_session_init();
	mfib_endpoints_init();
	mfib_policies_start();
	hook_register(zebra_started, adopt);
	hook_register(zebra_if_updated, interface_updated);
	hook_register(zebra_srv6_updated, srv6_updated);
	hook_register(frr_early_fini, finish);
	return 0;
}

static int init(void)
{
	hook_register(frr_late_init, start);
	return 0;
}

FRR_MODULE_SETUP(.name = "zebra_mvpn", .version = FRR_VERSION,
		 .description = "multicast VPN forwarding", .init = init);
