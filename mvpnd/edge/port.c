// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/frrevent.h"
#include "lib/network.h"
#include "lib/printfrr.h"

#include "mvpnd/debug.h"
#include "mvpnd/edge/port.h"

DEFINE_MTYPE_STATIC(MVPND, EDGE_PORT, "MVPN customer port");
DEFINE_MTYPE_STATIC(MVPND, EDGE_JOINS, "MVPN static joins");

/*
 * In milliseconds. The first query waits for the addresses, which zebra sends after the interface,
 * and then up to as long again, so that many ports do not query in step.
 */
#define FIRST_QUERY_DELAY 100
#define NOTICE_INTERVAL	  300000

int64_t mvpn_edge_now(void)
{
	struct timeval now;

	monotime(&now);
	return (int64_t)now.tv_sec * 1000 + now.tv_usec / 1000;
}

static struct mvpn_gm_router *router_for(struct mvpn_edge_port *port, enum ipaddr_type_t family)
{
	return &port->protocols[family == IPADDR_V6].router;
}

static struct mvpn_edge_protocol *protocol_of(struct mvpn_gm_router *router)
{
	return container_of(router, struct mvpn_edge_protocol, router);
}

static struct ipaddr ipv4_address(struct interface *ifp)
{
	struct ipaddr address = { .ipa_type = IPADDR_V4 };
	struct connected *connected;

	frr_each (if_connected, ifp->connected, connected) {
		if (connected->address->family == AF_INET &&
		    !CHECK_FLAG(connected->flags, ZEBRA_IFA_SECONDARY)) {
			address.ipaddr_v4 = connected->address->u.prefix4;
			break;
		}
	}
	return address;
}

/*
 * Hosts discard a query that is not from a link-local address (RFC 9777 section 5.1.14). A port
 * without one uses the address that its MAC address would give it (RFC 4291 appendix A).
 */
static struct ipaddr ipv6_address(struct interface *ifp)
{
	const struct connected *connected = connected_get_linklocal(ifp);
	const uint8_t *mac = ifp->hw_addr;
	struct ipaddr address = {
		.ipa_type = IPADDR_V6,
		.ip.addrbytes = { 0xfe, 0x80, [8] = mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3],
				  mac[4], mac[5] },
	};

	if (connected)
		address.ipaddr_v6 = connected->address->u.prefix6;
	return address;
}

static struct ipaddr own_address(struct mvpn_gm_router *router)
{
	struct mvpn_edge_port *port = router->owner;

	return router->family == IPADDR_V4 ? ipv4_address(port->ifp) : ipv6_address(port->ifp);
}

static void send_query(struct mvpn_gm_router *router, const struct mvpn_gm_message *query)
{
	struct mvpn_edge_port *port = router->owner;
	uint8_t packet[MVPN_GM_QUERY_SIZE] __attribute__((aligned(8)));
	size_t len = mvpn_gm_encode_query(query, packet);
	struct ipaddr to = mvpn_gm_query_destination(query);
	int error = mvpn_gm_socket_send(&port->socket, &to, packet, len);

	if (error)
		protocol_of(router)->send_errors++;
	else
		protocol_of(router)->queries_sent++;
	DEBUGD(&mvpn_debug_membership, "%s: query from %pIA to %pIA for %zu sources: %s",
	       port->name, &query->sender, &to,
	       query->list.left / mvpn_gm_address_len(router->family),
	       error ? safe_strerror(error) : "sent");
}

static void report_membership(struct mvpn_gm_router *router, const struct ipaddr *source,
			      const struct ipaddr *group, bool wanted)
{
	struct mvpn_edge_port *port = router->owner;
	const char *verb = wanted ? "joins" : "leaves";

	if (IS_IPADDR_NONE(source))
		DEBUGD(&mvpn_debug_membership, "%s: %s (*, %pIA)", port->name, verb, group);
	else
		DEBUGD(&mvpn_debug_membership, "%s: %s (%pIA, %pIA)", port->name, verb, source,
		       group);
	if (!IS_IPADDR_NONE(source) || !mvpn_lan_joined(&port->lan.state, group))
		mvpnd_membership(port->ifp, source, group, wanted);
}

const char *mvpn_edge_notice_text(const struct mvpn_gm_router *router, enum mvpn_gm_notice notice,
				  char *text, size_t size)
{
	const struct ipaddr *sender = &router->counters.notices[notice].sender;
	const struct ipaddr *group = &router->counters.notices[notice].group;
	const char *protocol = mvpn_gm_protocol(router->family);

	if (notice == MVPN_GM_SSM_ANY_SOURCE)
		snprintfrr(text, size,
			   "%pIA asked for any source of %pIA, which is a source-specific group; "
			   "it must name the source with %sv%d, or use another group",
			   sender, group, protocol,
			   mvpn_gm_version_number(router->family, MVPN_GM_V3));
	else if (notice == MVPN_GM_OTHER_VERSION)
		snprintfrr(text, size,
			   "%pIA does not speak %sv%d as this port does; "
			   "all routers on a link must be set to the same version",
			   sender, protocol,
			   mvpn_gm_version_number(router->family, router->config.version));
	else
		snprintfrr(text, size,
			   "%pIA could not join %pIA, since the port had reached its limit of %s "
			   "memberships; raise \"mvpn membership-limit\" if that many are meant",
			   sender, group, protocol);
	return text;
}

static void log_notice(struct mvpn_gm_router *router, enum mvpn_gm_notice notice)
{
	struct mvpn_edge_port *port = router->owner;
	int64_t *quiet_until = &protocol_of(router)->quiet_until[notice];
	int64_t now = mvpn_edge_now();
	char text[MVPN_EDGE_TEXT_SIZE];

	if (now < *quiet_until)
		return;
	*quiet_until = now + NOTICE_INTERVAL;
	zlog_warn("instance %s, port %s: %s", port->config.instance, port->name,
		  mvpn_edge_notice_text(router, notice, text, sizeof(text)));
}

static const struct mvpn_gm_ops router_ops = {
	.address = own_address,
	.send = send_query,
	.membership = report_membership,
	.notice = log_notice,
};

static void on_timer(struct event *event);

/* A timer that is set too early is left alone, which spares most reports the work. */
static void schedule(struct mvpn_edge_port *port)
{
	int64_t due = MIN(mvpn_gm_due(router_for(port, IPADDR_V4)),
			  mvpn_gm_due(router_for(port, IPADDR_V6)));

	if (!port->ifp || (port->timer && port->timer_due <= due))
		return;
	event_cancel(&port->timer);
	port->timer_due = due;
	event_add_timer_msec(master, on_timer, port, MAX(due - mvpn_edge_now(), 0), &port->timer);
}

static void on_timer(struct event *event)
{
	struct mvpn_edge_port *port = EVENT_ARG(event);

	mvpn_gm_run(router_for(port, IPADDR_V4), mvpn_edge_now());
	mvpn_gm_run(router_for(port, IPADDR_V6), mvpn_edge_now());
	schedule(port);
}

static void on_packet(struct mvpn_gm_socket *sock, enum ipaddr_type_t family,
		      struct mvpn_cursor packet)
{
	struct mvpn_edge_port *port = container_of(sock, struct mvpn_edge_port, socket);

	if (!port->ifp || mvpn_edge_lan_receive(port, family, packet))
		return;

	struct mvpn_gm_router *router = router_for(port, family);
	bool was_querier = router->is_querier;

	if (mvpn_gm_receive(router, packet, mvpn_edge_now()) > MVPN_GM_IGNORED)
		DEBUGD(&mvpn_debug_membership, "%s: malformed %s packet: %.*pHX", port->name,
		       mvpn_gm_protocol(family), (int)MIN(packet.left, 96U), packet.at);
	if (was_querier && !router->is_querier)
		DEBUGD(&mvpn_debug_membership, "%s: %pIA is the querier", port->name,
		       &router->other_querier);
	schedule(port);
}

struct mvpn_edge_port *mvpn_edge_port_new(const char *name)
{
	struct mvpn_edge_port *port = XCALLOC(MTYPE_EDGE_PORT, sizeof(*port));

	strlcpy(port->name, name, sizeof(port->name));
	port->socket.receive = on_packet;
	mvpn_gm_init(router_for(port, IPADDR_V4), IPADDR_V4, &router_ops, port);
	mvpn_gm_init(router_for(port, IPADDR_V6), IPADDR_V6, &router_ops, port);
	mvpn_edge_lan_init(port);
	return port;
}

static void free_joins(struct mvpn_edge_port *port)
{
	void *joins = (void *)port->config.joins;

	XFREE(MTYPE_EDGE_JOINS, joins);
}

void mvpn_edge_port_free(struct mvpn_edge_port *port)
{
	mvpn_gm_finish(router_for(port, IPADDR_V4));
	mvpn_gm_finish(router_for(port, IPADDR_V6));
	mvpn_edge_lan_finish(port);
	free_joins(port);
	XFREE(MTYPE_EDGE_PORT, port);
}

static void set_static(struct mvpn_edge_port *port)
{
	for (size_t i = 0; i < array_size(port->protocols); i++)
		mvpn_gm_set_static(&port->protocols[i].router, port->config.joins,
				   port->config.join_count);
}

void mvpn_edge_port_apply(struct mvpn_edge_port *port, const struct mvpn_port_config *config)
{
	size_t size = config->join_count * sizeof(*config->joins);
	bool has_or_had_joins = size || port->config.join_count;
	void *joins = size ? memcpy(XMALLOC(MTYPE_EDGE_JOINS, size), config->joins, size) : NULL;
	struct mvpn_gm_config settings = {
		.timers.robustness = config->robustness,
		.timers.query_interval = config->query_interval * 1000,
		.timers.query_response = config->query_response_time * 100,
		.timers.last_member_interval = config->last_member_interval * 100,
		.limit =
			config->membership_limit ? config->membership_limit : MVPN_MEMBERSHIP_LIMIT,
	};

	free_joins(port);
	port->config = *config;
	port->config.joins = joins;

	settings.version = config->igmp_version == 2 ? MVPN_GM_V2 : MVPN_GM_V3;
	mvpn_gm_configure(router_for(port, IPADDR_V4), &settings, mvpn_edge_now());
	settings.version = config->mld_version == 1 ? MVPN_GM_V2 : MVPN_GM_V3;
	mvpn_gm_configure(router_for(port, IPADDR_V6), &settings, mvpn_edge_now());
	if (port->ifp && has_or_had_joins)
		set_static(port);
	mvpn_edge_lan_refresh(port);
	schedule(port);
}

void mvpn_edge_port_start(struct mvpn_edge_port *port, struct interface *ifp)
{
	int64_t first_query =
		mvpn_edge_now() + FIRST_QUERY_DELAY + frr_weak_random() % FIRST_QUERY_DELAY;

	DEBUGD(&mvpn_debug_membership, "%s: in service for %s", port->name, port->config.instance);
	port->ifp = ifp;
	mvpn_gm_start(router_for(port, IPADDR_V4), first_query);
	mvpn_gm_start(router_for(port, IPADDR_V6), first_query);
	mvpnd_port_up(ifp, port->config.instance);
	set_static(port);
	schedule(port);
}

void mvpn_edge_port_stop(struct mvpn_edge_port *port)
{
	if (!port->ifp)
		return;
	DEBUGD(&mvpn_debug_membership, "%s: out of service", port->name);
	mvpn_edge_lan_stop(port);
	mvpn_gm_stop(router_for(port, IPADDR_V4));
	mvpn_gm_stop(router_for(port, IPADDR_V6));
	event_cancel(&port->timer);
	port->ifp = NULL;
}

void mvpn_edge_port_inherit(struct mvpn_edge_port *port, const struct ipaddr *source,
			    const struct ipaddr *group)
{
	mvpn_gm_inherit(router_for(port, group->ipa_type), source, group, mvpn_edge_now());
	schedule(port);
}
