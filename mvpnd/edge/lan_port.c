// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>
#include <netinet/ip6.h>
#include <sys/random.h>

#include "lib/frrevent.h"
#include "lib/jhash.h"
#include "lib/network.h"
#include "lib/printfrr.h"

#include "mvpnd/core/policy.h"
#include "mvpnd/debug.h"
#include "mvpnd/edge/port.h"
#include "mvpnd/edge/wire.h"
#include "mvpnd/role.h"

/* In milliseconds */
#define NOTICE_INTERVAL	 300000
#define HURRIED_RESPONSE 900

static void send_packet(struct mvpn_lan *lan, enum ipaddr_type_t family, const uint8_t *packet,
			size_t len)
{
	struct mvpn_edge_port *port = lan->owner;
	struct ipaddr to = mvpn_pim_all_routers(family);

	if (mvpn_gm_socket_send(&port->socket, &to, packet, len))
		port->lan.send_errors++;
	else
		port->lan.sent++;
}

static void set_role(struct mvpn_lan *lan, const struct mvpn_port_role *role)
{
	struct mvpn_edge_port *port = lan->owner;

	port->lan.fence = mvpnd_port_role(port->ifp, role);
}

/* The port wants the group for as long as a router or a host does. */
static void report_join(struct mvpn_lan *lan, const struct ipaddr *group, bool wanted)
{
	struct mvpn_edge_port *port = lan->owner;
	const struct ipaddr any = {};
	const struct mvpn_gm_entry *hosts =
		mvpn_gm_find(&port->protocols[IS_IPADDR_V6(group)].router.table, &any, group);

	DEBUGD(&mvpn_debug_membership, "%s: a router %s (*, %pIA)", port->name,
	       wanted ? "joins" : "leaves", group);
	if (!hosts || !hosts->reported)
		mvpnd_membership(port->ifp, &any, group, wanted);
}

static const struct ipaddr *rpa_of(struct mvpn_lan *lan, const struct ipaddr *group)
{
	struct mvpn_edge_port *port = lan->owner;
	struct mvpnd_port_view view;
	const struct mvpn_bidir_range *range =
		mvpnd_port_view(port->ifp, &view) ? mvpn_policy_bidir(view.config, group) : NULL;

	return range && range->election != MVPN_ELECTION_LINK ? &range->rpa : NULL;
}

static void hurry_hosts(struct mvpn_lan *lan)
{
	struct mvpn_edge_port *port = lan->owner;

	for (size_t i = 0; i < array_size(port->protocols); i++) {
		struct mvpn_gm_router *router = &port->protocols[i].router;
		struct mvpn_gm_message query = {
			.type = MVPN_GM_QUERY,
			.version = router->config.version,
			.sender = router->ops->address(router),
			.group.ipa_type = router->family,
			.max_response = HURRIED_RESPONSE,
			.interval = router->timers.query_interval / 1000,
			.robustness = router->timers.robustness,
		};

		if (router->config.timers.query_response > HURRIED_RESPONSE)
			router->ops->send(router, &query);
	}
}

const char *mvpn_edge_lan_notice_text(const struct mvpn_lan *lan, enum mvpn_lan_notice notice,
				      char *text, size_t size)
{
	const struct ipaddr *sender = &lan->counters.notices[notice].sender;
	const struct ipaddr *subject = &lan->counters.notices[notice].subject;

	switch (notice) {
	case MVPN_LAN_NOT_BIDIR:
		snprintfrr(text, size,
			   "PIM router %pIA is not capable of BIDIR-PIM, and could loop "
			   "bidirectional groups; enable it on every router of the link",
			   sender);
		break;
	case MVPN_LAN_BIDIR_OFF:
		snprintfrr(text, size,
			   "%pIA speaks BIDIR-PIM and this port does not, so its joins are "
			   "ignored; configure \"mvpn bidir-pim\"",
			   sender);
		break;
	case MVPN_LAN_STRANGER:
		snprintfrr(text, size, "%pIA sent a join or an election message before any Hello",
			   sender);
		break;
	case MVPN_LAN_UNKNOWN_RPA:
		snprintfrr(text, size,
			   "%pIA elects a DF for RPA %pIA, and this PE does not; if the backbone "
			   "is its RP link, configure \"bidir GROUPS rpa %pIA\"",
			   sender, subject, subject);
		break;
	case MVPN_LAN_WRONG_RPA:
		snprintfrr(text, size,
			   "%pIA joined or pruned %pIA toward an RPA that this PE does not have "
			   "for that group; make its ranges agree with the \"bidir\" lines",
			   sender, subject);
		break;
	case MVPN_LAN_SOURCE_JOIN:
		snprintfrr(text, size,
			   "%pIA joined a source of %pIA, which BIDIR-PIM cannot; PIM-SM and "
			   "PIM-SSM need a port that pimd serves",
			   sender, subject);
		break;
	case MVPN_LAN_JOIN_LIMIT:
		snprintfrr(text, size,
			   "%pIA could not join %pIA, since the port had reached its limit of PIM "
			   "joins; raise \"mvpn membership-limit\" if that many are meant",
			   sender, subject);
		break;
	case MVPN_LAN_NEIGHBOR_LIMIT:
	case MVPN_LAN_NOTICES:
		snprintfrr(text, size, "%pIA is ignored: a link may have %d PIM routers and %d PEs",
			   sender, MVPN_LAN_NEIGHBORS_MAX, MVPN_LAN_RIVALS_MAX);
		break;
	}
	return text;
}

/* A stranger is usual just after a start, and a wrong RPA is dropped silently (RFC 5015 3.4.1). */
static void log_notice(struct mvpn_lan *lan, enum mvpn_lan_notice notice)
{
	struct mvpn_edge_port *port = lan->owner;
	char text[MVPN_EDGE_TEXT_SIZE];

	if (notice == MVPN_LAN_STRANGER || notice == MVPN_LAN_WRONG_RPA ||
	    lan->now < port->lan.quiet_until[notice])
		return;
	port->lan.quiet_until[notice] = lan->now + NOTICE_INTERVAL;
	zlog_warn("instance %s, port %s: %s", port->config.instance, port->name,
		  mvpn_edge_lan_notice_text(lan, notice, text, sizeof(text)));
}

static const struct mvpn_lan_ops lan_ops = {
	.send = send_packet,
	.role = set_role,
	.join = report_join,
	.rpa = rpa_of,
	.hurry_hosts = hurry_hosts,
	.notice = log_notice,
};

static void on_timer(struct event *event);

static void schedule(struct mvpn_edge_port *port)
{
	struct mvpn_edge_lan *lan = &port->lan;
	int64_t due = mvpn_lan_due(&lan->state), now = mvpn_edge_now();

	if (due == MVPN_GM_NEVER || (lan->timer && lan->timer_due <= due))
		return;
	event_cancel(&lan->timer);
	lan->timer_due = due;
	event_add_timer_msec(master, on_timer, port, MAX(due - now, 0), &lan->timer);
}

static void on_timer(struct event *event)
{
	struct mvpn_edge_port *port = EVENT_ARG(event);

	mvpn_lan_run(&port->lan.state, mvpn_edge_now());
	schedule(port);
}

void mvpn_edge_fence_passed(uint32_t fence)
{
	struct mvpn_edge_port *port;

	frr_each (mvpn_edge_ports, &mvpn_edge_ports, port) {
		if (!port->lan.state.unconfirmed || (int32_t)(fence - port->lan.fence) < 0)
			continue;
		mvpn_lan_confirmed(&port->lan.state, mvpn_edge_now());
		schedule(port);
	}
}

static void read_addresses(struct mvpn_edge_port *port, struct mvpn_gm_router *router,
			   struct mvpn_lan_addresses *addresses)
{
	struct connected *connected;

	addresses->primary = router->ops->address(router);
	frr_each (if_connected, port->ifp->connected, connected) {
		struct ipaddr address = { .ipa_type = router->family };

		if (connected->address->family != ipaddr_family(&address))
			continue;
		memcpy(address.ip.addrbytes, &connected->address->u.val,
		       mvpn_address_len(&address));
		if (!ipaddr_is_same(&address, &addresses->primary) &&
		    addresses->secondary_count < MVPN_PIM_SECONDARIES)
			addresses->secondaries[addresses->secondary_count++] = address;
	}
}

/* Returns false if they do not fit. */
static bool add_targets(struct mvpn_pim_vpn *vpn, struct mvpn_communities targets)
{
	for (size_t i = 0; i < targets.count; i++) {
		uint32_t hash = jhash(targets.items[i].val, targets.items[i].len, 0), at = 0;

		while (at < vpn->count && vpn->targets[at] != hash)
			at++;
		if (at == MVPN_PIM_VPN_TARGETS)
			return false;
		vpn->targets[at] = hash;
		vpn->count += at == vpn->count;
	}
	return true;
}

static struct mvpn_pim_vpn read_vpn(const struct mvpn_vpn_family *families)
{
	struct mvpn_pim_vpn vpn = {};

	for (int i = 0; i < MVPN_FAMILIES; i++)
		if (!add_targets(&vpn, families[i].import) ||
		    !add_targets(&vpn, families[i].export))
			return (struct mvpn_pim_vpn){};
	return vpn;
}

/* libfrr's generator is seeded with the second in which the daemon started. */
static uint32_t new_generation(void)
{
	uint32_t generation;

	if (getrandom(&generation, sizeof(generation), GRND_NONBLOCK) != sizeof(generation))
		generation = frr_weak_random() ^ mvpn_edge_now();
	return generation;
}

static void on_refresh(struct event *event)
{
	struct mvpn_edge_port *port = EVENT_ARG(event);
	struct mvpn_lan *lan = &port->lan.state;
	struct mvpnd_port_view view;
	struct mvpn_lan_config config = {
		.bidir = port->config.bidir_pim,
		.sole = port->config.sole_forwarder,
		.priority = port->config.forwarder_priority,
		.hello_interval = port->config.hello_interval,
		.join_limit = port->protocols[0].router.config.limit,
	};

	if (!mvpnd_port_view(port->ifp, &view)) {
		if (lan->running)
			mvpnd_port_role(port->ifp, &MVPN_ROLE_PENDING);
		mvpn_edge_lan_stop(port);
		return;
	}
	config.connected = view.connected;
	config.vpn = read_vpn(view.families);
	config.ranges = view.config->bidir;
	config.range_count = view.config->bidir_count;
	config.ranges_version = view.version;
	memcpy(config.id, port->ifp->hw_addr, sizeof(config.id));
	for (size_t i = 0; i < array_size(port->protocols); i++)
		read_addresses(port, &port->protocols[i].router, &config.addresses[i]);
	if (lan->running)
		mvpn_lan_configure(lan, &config, mvpn_edge_now());
	else
		mvpn_lan_start(lan, &config, new_generation(), mvpn_edge_now());
	mvpnd_port_offers_rpas(port->ifp, config.bidir);
	schedule(port);
}

void mvpn_edge_lan_refresh(struct mvpn_edge_port *port)
{
	if (port->ifp)
		event_add_event(master, on_refresh, port, 0, &port->lan.refresh);
}

void mvpn_edge_lan_stop(struct mvpn_edge_port *port)
{
	mvpn_lan_stop(&port->lan.state, mvpnd_roles_reach_fib() && if_is_operative(port->ifp));
	event_cancel(&port->lan.timer);
	event_cancel(&port->lan.refresh);
}

static bool is_pim(enum ipaddr_type_t family, struct mvpn_cursor packet)
{
	struct mvpn_cursor options = packet;
	uint8_t protocol;

	mvpn_take(&packet, family == IPADDR_V4 ? offsetof(struct ip, ip_p)
					       : offsetof(struct ip6_hdr, ip6_nxt));
	protocol = mvpn_get8(&packet);
	if (family == IPADDR_V6 && protocol == IPPROTO_HOPOPTS) {
		mvpn_take(&options, GM_IPV6_HEADER);
		protocol = mvpn_get8(&options);
	}
	return protocol == IPPROTO_PIM;
}

bool mvpn_edge_lan_receive(struct mvpn_edge_port *port, enum ipaddr_type_t family,
			   struct mvpn_cursor packet)
{
	if (!is_pim(family, packet))
		return false;
	if (mvpn_lan_receive(&port->lan.state, family, packet, mvpn_edge_now()) > MVPN_GM_IGNORED)
		DEBUGD(&mvpn_debug_membership, "%s: malformed PIM packet: %.*pHX", port->name,
		       (int)MIN(packet.left, 96U), packet.at);
	schedule(port);
	return true;
}

void mvpn_edge_lan_init(struct mvpn_edge_port *port)
{
	port->socket.pim = true;
	mvpn_lan_init(&port->lan.state, &lan_ops, port);
}

void mvpn_edge_lan_finish(struct mvpn_edge_port *port)
{
	mvpn_lan_finish(&port->lan.state);
}
