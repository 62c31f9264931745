// SPDX-License-Identifier: GPL-2.0-or-later
/* Matches the configured ports with the interfaces that zebra tells us of. */
#include <zebra.h>

#include "lib/frrevent.h"
#include "lib/vrf.h"

#include "mvpnd/edge/port.h"
#include "mvpnd/pimd.h"

#define RETRY_SECONDS 5

struct mvpn_edge_ports_head mvpn_edge_ports = INIT_RBTREE_UNIQ(mvpn_edge_ports);

struct mvpn_edge_port *mvpn_edge_port_find(const char *name)
{
	struct mvpn_edge_port key;

	strlcpy(key.name, name, sizeof(key.name));
	return mvpn_edge_ports_find(&mvpn_edge_ports, &key);
}

/* Where VRFs are network namespaces, names repeat, and our sockets reach only our own. */
static bool in_our_namespace(const struct interface *ifp)
{
	return !vrf_is_backend_netns() || ifp->vrf->vrf_id == VRF_DEFAULT;
}

static struct interface *find_interface(const char *name)
{
	struct vrf *vrf;

	RB_FOREACH (vrf, vrf_name_head, &vrfs_by_name) {
		struct interface *ifp = if_lookup_by_name_vrf(name, vrf);

		if (ifp && ifp->ifindex != IFINDEX_INTERNAL && in_our_namespace(ifp))
			return ifp;
	}
	return NULL;
}

static void set_obstacle(struct mvpn_edge_port *port, const char *obstacle, int error)
{
	event_cancel(&port->retry);
	port->obstacle = obstacle;
	port->error = error;
}

/* The interface is no customer port any more, or no interface. */
static void release(struct mvpn_edge_port *port)
{
	mvpn_edge_port_stop(port);
	mvpn_gm_socket_close(&port->socket);
	if (port->claimed)
		mvpnd_port_down(port->claimed);
	port->claimed = NULL;
	set_obstacle(port, "zebra knows no interface of that name", 0);
}

static void on_retry(struct event *event);

static bool open_socket(struct mvpn_edge_port *port, const struct interface *ifp)
{
	int error = mvpn_gm_socket_open(&port->socket, ifp->ifindex);
	const char *obstacle = error == EMFILE ? "each port needs a file descriptor; raise MAX_FDS"
					       : "cannot open a packet socket on it";

	if (!error)
		return true;
	if (error != port->error)
		zlog_warn("instance %s, port %s: not in service: %s (%s)", port->config.instance,
			  port->name, obstacle, safe_strerror(error));
	set_obstacle(port, obstacle, error);
	event_add_timer(master, on_retry, port, RETRY_SECONDS, &port->retry);
	return false;
}

/* Notes the obstacle if there is one. */
static bool can_serve(struct mvpn_edge_port *port, const struct interface *ifp)
{
	if (!if_is_operative(ifp)) {
		set_obstacle(port,
			     if_is_up(ifp) ? "the link is down" : "the interface is shut down", 0);
		return false;
	}
	if (mvpnd_pimd_serves(ifp)) {
		set_obstacle(port,
			     "pimd or pim6d serves it; remove either their commands or \"mvpn "
			     "instance\"",
			     0);
		return false;
	}
	if (port->socket.ifindex == IFINDEX_INTERNAL && !open_socket(port, ifp))
		return false;
	set_obstacle(port, NULL, 0);
	return true;
}

/* Brings a port in line with its interface, or with there being none. */
static void follow(struct mvpn_edge_port *port, struct interface *ifp)
{
	bool is_new = !ifp || ifp != port->claimed || ifp->ifindex != port->claimed_index;

	if (is_new)
		release(port);
	if (!ifp)
		return;
	port->claimed = ifp;
	port->claimed_index = ifp->ifindex;

	if (can_serve(port, ifp)) {
		if (!port->ifp)
			mvpn_edge_port_start(port, ifp);
		mvpn_edge_lan_refresh(port);
	} else if (is_new || port->ifp) {
		/* It still faces a customer, whose labels must not be taken when the link returns.
		 */
		mvpn_edge_port_stop(port);
		mvpnd_port_up(ifp, "");
	}
}

static void on_retry(struct event *event)
{
	struct mvpn_edge_port *port = EVENT_ARG(event);

	follow(port, find_interface(port->name));
}

void mvpn_edge_reconsider(void)
{
	struct mvpn_edge_port *port;

	frr_each (mvpn_edge_ports, &mvpn_edge_ports, port)
		if (port->claimed)
			follow(port, port->claimed);
}

static int on_interface_change(struct interface *ifp)
{
	struct mvpn_edge_port *port = mvpn_edge_port_find(ifp->name);

	if (port && in_our_namespace(ifp))
		follow(port, ifp->ifindex == IFINDEX_INTERNAL ? NULL : ifp);
	return 0;
}

/* zebra also tells of a new name or VRF as the end of one interface and the start of another. */
static int on_interface_gone(struct interface *ifp)
{
	struct mvpn_edge_port *port = mvpn_edge_port_find(ifp->name);

	if (port && port->claimed == ifp)
		release(port);
	return 0;
}

void mvpn_edge_port_configure(const char *ifname, const struct mvpn_port_config *config)
{
	struct mvpn_edge_port *port = mvpn_edge_port_find(ifname);

	if (!port) {
		port = mvpn_edge_port_new(ifname);
		mvpn_edge_ports_add(&mvpn_edge_ports, port);
	}
	/* What the hosts asked of one VPN is not asked of another. */
	if (strcmp(port->config.instance, config->instance) != 0)
		mvpn_edge_port_stop(port);
	mvpn_edge_port_apply(port, config);
	if (!port->ifp)
		follow(port, find_interface(ifname));
}

static void remove_port(struct mvpn_edge_port *port)
{
	release(port);
	mvpn_edge_ports_del(&mvpn_edge_ports, port);
	mvpn_edge_port_free(port);
}

void mvpn_edge_port_remove(const char *ifname)
{
	struct mvpn_edge_port *port = mvpn_edge_port_find(ifname);

	if (port)
		remove_port(port);
}

void mvpn_edge_port_changed(const char *ifname)
{
	struct mvpn_edge_port *port = mvpn_edge_port_find(ifname);

	if (port)
		mvpn_edge_lan_refresh(port);
}

void mvpn_edge_inherit(struct interface *ifp, const struct ipaddr *source,
		       const struct ipaddr *group)
{
	struct mvpn_edge_port *port = mvpn_edge_port_find(ifp->name);

	if (port && port->ifp == ifp)
		mvpn_edge_port_inherit(port, source, group);
}

unsigned int mvpn_edge_query_interval(void)
{
	struct mvpn_edge_port *port;
	unsigned int longest = 0;

	frr_each (mvpn_edge_ports, &mvpn_edge_ports, port)
		longest = MAX(longest, (unsigned int)port->config.query_interval);
	return longest;
}

void mvpn_edge_init(void)
{
	hook_register(if_real, on_interface_change);
	hook_register(if_up, on_interface_change);
	hook_register(if_down, on_interface_change);
	hook_register(if_unreal, on_interface_gone);
	hook_register(if_del, on_interface_gone);
	mvpn_edge_show_init();
}

void mvpn_edge_finish(void)
{
	struct mvpn_edge_port *port;

	frr_each_safe (mvpn_edge_ports, &mvpn_edge_ports, port)
		remove_port(port);
	mvpn_gm_sockets_finish();
}
