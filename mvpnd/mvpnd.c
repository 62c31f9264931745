// SPDX-License-Identifier: GPL-2.0-or-later
/* Owns the router of core/: gives it time, configuration and ports, and carries out its wishes. */
#include <zebra.h>

#include "lib/monotime.h"

#include "mvpnd/daemon.h"
#include "mvpnd/edge/bridge.h"
#include "mvpnd/edge/edge.h"
#include "mvpnd/errors.h"
#include "mvpnd/es.h"
#include "mvpnd/locate.h"
#include "mvpnd/northbound/show.h"
#include "mvpnd/pimd.h"
#include "mvpnd/role.h"
#include "mvpnd/rp_link.h"
#include "mvpnd/zclient.h"

struct mvpn_router *mvpnd_router;

static struct event *run_soon, *run_later;

static uint64_t now_ms(void)
{
	struct timeval now;

	monotime(&now);
	return now.tv_sec * MVPN_MS_PER_SECOND + now.tv_usec / 1000;
}

static void run(struct event *event)
{
	uint64_t due = mvpn_router_run(mvpnd_router, now_ms());
	uint64_t now = now_ms();

	mvpnd_roles_flush();
	event_cancel(&run_later);
	/* A timer even for "now", so that sockets get their turn between two shares of work. */
	if (due)
		event_add_timer_msec(master, run, NULL, due > now ? (long)(due - now) : 0,
				     &run_later);
}

void mvpnd_wake(void)
{
	event_add_event(master, run, NULL, 0, &run_soon);
}

void mvpnd_settle(void)
{
	uint64_t now = now_ms();

	while (mvpn_router_run(mvpnd_router, now) == now)
		;
	mvpnd_wake();
}

static void to_bgp(void *owner, const struct mvpn_bgp_record *record)
{
	mvpn_zclient_to_bgp(record);
}

static void to_fib(void *owner, const struct mvpn_fib_record *record)
{
	mvpn_zclient_to_fib(record);
}

static void watch(void *owner, struct mvpn_source_state *source, bool on)
{
	mvpn_locate_watch(source, on);
}

static struct mvpn_local_route locate(void *owner, const struct mvpn_source_state *source)
{
	return mvpn_locate(source);
}

static void inherit(void *owner, ifindex_t port, const struct ipaddr *source,
		    const struct ipaddr *group)
{
	struct interface *ifp = mvpn_port_interface(mvpn_port_find(mvpnd_router, port));

	if (ifp)
		mvpn_edge_inherit(ifp, source, group);
}

static unsigned int query_interval(void *owner)
{
	return MAX(mvpn_edge_query_interval(), mvpn_bridges_query_interval());
}

/* A full FIB fails every new flow, so only a few lines a second get through. */
static void warn(void *owner, const char *instance, const char *text)
{
	static const unsigned int lines_per_second = 10;
	static unsigned int lines;
	static time_t second;

	if (second != monotime(NULL))
		lines = 0;
	second = monotime(NULL);
	if (++lines > lines_per_second)
		return;
	if (instance)
		flog_warn(EC_MVPN_INSTANCE, "instance %s: %s", instance, text);
	else
		flog_warn(EC_MVPN_INSTANCE, "zebra: %s", text);
}

static void remote(void *owner, const char *evi, const struct ipaddr *source,
		   const struct ipaddr *group, uint8_t flags)
{
	mvpn_bridge_remote(evi, source, group, flags);
}

static const struct mvpn_ops ops = {
	to_bgp,
	to_fib,
	watch,
	locate,
	inherit,
	query_interval,
	warn,
	mvpnd_to_pim,
	mvpnd_find_interface,
	remote,
	.ports_changed = mvpnd_roles_ports_changed,
};

void mvpnd_start(void)
{
	mvpn_errors_init();
	mvpnd_router = mvpn_router_new(&ops, NULL);
	mvpnd_es_init();
	mvpn_zclient_init();
	mvpnd_pimd_init();
	mvpn_show_init();
}

void mvpnd_stop(bool retain)
{
	mvpnd_roles_stop(retain);
	if (!retain)
		mvpn_session_goodbye(mvpnd_router);
	mvpnd_pimd_flush();
	mvpn_zclient_stop();
}

void mvpnd_finish(void)
{
	mvpnd_es_finish();
	mvpn_router_free(&mvpnd_router);
	mvpn_rp_links_finish();
	mvpn_locate_finish();
	mvpnd_pimd_finish();
	mvpn_zclient_finish();
	event_cancel(&run_soon);
	event_cancel(&run_later);
}

void mvpnd_config_ended(void)
{
	mvpn_session_config_ended(mvpnd_router);
	mvpnd_wake();
}

void mvpnd_configure(const struct mvpn_router_config *config)
{
	mvpn_router_configure(mvpnd_router, config);
	mvpnd_wake();
}

void mvpnd_instance_configure(const struct mvpn_instance_config *config)
{
	mvpn_instance_configure(mvpnd_router, config);
	mvpn_bridge_configure(config);
	mvpnd_wake();
}

void mvpnd_instance_remove(const char *name)
{
	mvpn_bridge_remove(name);
	mvpn_instance_remove(mvpnd_router, name);
	mvpnd_wake();
}

struct mvpn_port *mvpnd_port_of(const struct interface *ifp)
{
	struct mvpn_port *port = mvpn_port_find(mvpnd_router, (ifindex_t)(intptr_t)ifp->info);

	return port && strcmp(port->name, ifp->name) == 0 ? port : NULL;
}

void mvpnd_port_up(struct interface *ifp, const char *instance)
{
	ifp->info = (void *)(intptr_t)ifp->ifindex;
	mvpn_port_up_as(mvpnd_router, ifp->ifindex, ifp->name, ifp->vrf->name, instance,
			MVPN_ROLE_PENDING);
	mvpnd_wake();
}

void mvpnd_port_down(struct interface *ifp)
{
	const struct mvpn_port *port = mvpnd_port_of(ifp);

	if (port)
		mvpn_port_down(mvpnd_router, port->ifindex);
	ifp->info = NULL;
	mvpnd_wake();
}

void mvpnd_membership(struct interface *ifp, const struct ipaddr *source,
		      const struct ipaddr *group, bool wanted)
{
	const struct mvpn_port *port = mvpnd_port_of(ifp);

	if (port)
		mvpn_port_membership(mvpnd_router, port->ifindex, source, group, wanted);
	mvpnd_wake();
}
