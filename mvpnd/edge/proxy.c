// SPDX-License-Identifier: GPL-2.0-or-later
/* The proxy's ports: what their routers hear, where multicast routers are, and leaves. */
#include <zebra.h>

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/pim_message.h"
#include "mvpnd/edge/proxy_internal.h"

DEFINE_MTYPE_STATIC(MVPND, PROXY_PORT, "MVPN proxy port");

#define WANTS_PER_RUN 500

static const enum ipaddr_type_t families[] = { IPADDR_V4, IPADDR_V6 };

static struct mvpn_want_key key_on(const struct mvpn_gm_router *router, const struct ipaddr *source,
				   const struct ipaddr *group)
{
	const struct mvpn_proxy_port *port = router->owner;

	return (struct mvpn_want_key){ *group, *source, port->ifindex };
}

static struct mvpn_proxy *proxy_of(const struct mvpn_gm_router *router)
{
	return ((const struct mvpn_proxy_port *)router->owner)->proxy;
}

static struct ipaddr own_address(struct mvpn_gm_router *router)
{
	return proxy_of(router)->settings.address[router->family == IPADDR_V6];
}

static void send_query(struct mvpn_gm_router *router, const struct mvpn_gm_message *query)
{
	uint8_t packet[MVPN_GM_QUERY_SIZE] __attribute__((aligned(8)));
	struct ipaddr to = mvpn_gm_query_destination(query);
	bool general = ipaddr_is_zero(&query->group);

	proxy_of(router)->ops->send(router->owner, &to, packet,
				    mvpn_gm_encode_query(query, packet));
	/* A router that has lost the election to us waits for the answers to our queries. */
	if (general)
		mvpn_host_refresh(router->owner, router->family);
}

static void ignore_membership(struct mvpn_gm_router *router, const struct ipaddr *source,
			      const struct ipaddr *group, bool wanted)
{
}

static void pass_notice(struct mvpn_gm_router *router, enum mvpn_gm_notice notice)
{
	proxy_of(router)->ops->notice(router->owner, router, notice);
}

static void entry_changed(struct mvpn_gm_router *router, const struct mvpn_gm_entry *entry)
{
	struct mvpn_want_key key = key_on(router, &entry->source, &entry->group);
	struct mvpn_want *want = mvpn_want_get(proxy_of(router), &key);

	want->state = entry->state;
	/* A version whose hosts do not answer a specific query is gone (RFC 9251 section 4.1.2). */
	for (int version = MVPN_GM_V1; version <= MVPN_GM_V3; version++)
		want->until[version] = MIN(want->until[version], entry->expires);
	mvpn_want_settle(proxy_of(router), want);
}

static void host_joined(struct mvpn_gm_router *router, const struct ipaddr *group,
			enum mvpn_gm_version version)
{
	struct mvpn_want_key key = key_on(router, &mvpn_gm_any_source, group);
	struct mvpn_proxy *proxy = proxy_of(router);

	mvpn_want_get(proxy, &key)->until[version] =
		proxy->now + mvpn_gm_older_host_time(router) + router->timers.query_response;
}

/* RFC 9251 section 6.2: the report may have gone to another PE. */
static void host_left(struct mvpn_gm_router *router, const struct ipaddr *source,
		      const struct ipaddr *group, enum mvpn_gm_version version)
{
	struct mvpn_proxy_port *port = router->owner;
	struct mvpn_proxy *proxy = port->proxy;
	struct mvpn_want_key key = key_on(router, source, group);
	uint8_t flags = mvpn_version_flag(router->family, version);
	struct mvpn_want *want;

	/* Leaves make state too, so they count against the limit. */
	if (!proxy->ops->is_multihomed(port) || port->leaves >= router->config.limit)
		return;
	want = mvpn_want_get(proxy, &key);
	if (want->leaving_until)
		return;
	port->leaves++;
	want->leaving_until = proxy->now + mvpn_gm_last_member_time(router);
	/* The router asks only about what it has heard itself. */
	if (router->is_querier && !mvpn_gm_find(&router->table, source, group)) {
		want->queries_left = router->timers.robustness;
		want->query_at = proxy->now;
	}
	if (version == MVPN_GM_V3 && IS_IPADDR_NONE(source))
		flags |= MVPN_SMET_EXCLUDE;
	proxy->ops->leave(proxy, &key, flags, mvpn_gm_last_member_time(router));
	mvpn_want_settle(proxy, want);
}

static const struct mvpn_gm_ops router_ops = {
	.address = own_address,
	.send = send_query,
	.membership = ignore_membership,
	.notice = pass_notice,
	.changed = entry_changed,
	.joined = host_joined,
	.left = host_left,
};

void mvpn_proxy_init(struct mvpn_proxy *proxy, const struct mvpn_proxy_ops *ops)
{
	*proxy = (struct mvpn_proxy){ .ops = ops };
	mvpn_proxy_ports_init(&proxy->ports);
	mvpn_wants_start(proxy);
}

void mvpn_proxy_finish(struct mvpn_proxy *proxy)
{
	mvpn_wants_finish(proxy);
	mvpn_proxy_ports_fini(&proxy->ports);
}

void mvpn_proxy_configure(struct mvpn_proxy *proxy, const struct mvpn_proxy_settings *settings)
{
	struct mvpn_proxy_port *port;

	proxy->settings = *settings;
	frr_each (mvpn_proxy_ports, &proxy->ports, port) {
		for (size_t i = 0; i < array_size(families); i++)
			mvpn_gm_configure(&port->protocols[i].router, &settings->router[i],
					  proxy->now);
	}
}

struct mvpn_proxy_port *mvpn_proxy_port_find(struct mvpn_proxy *proxy, ifindex_t ifindex)
{
	return mvpn_proxy_ports_find(&proxy->ports,
				     &(struct mvpn_proxy_port){ .ifindex = ifindex });
}

static struct mvpn_want *router_of(struct mvpn_proxy_port *port)
{
	return mvpn_want_get(port->proxy, &(struct mvpn_want_key){ .port = port->ifindex });
}

struct mvpn_proxy_port *mvpn_proxy_port_add(struct mvpn_proxy *proxy, ifindex_t ifindex,
					    int64_t first_query)
{
	struct mvpn_proxy_port *port = XCALLOC(MTYPE_PROXY_PORT, sizeof(*port));

	port->proxy = proxy;
	port->ifindex = ifindex;
	for (size_t i = 0; i < array_size(families); i++) {
		struct mvpn_proxy_protocol *protocol = &port->protocols[i];

		protocol->querier_version = MVPN_GM_V3;
		protocol->report_at = MVPN_GM_NEVER;
		mvpn_gm_init(&protocol->router, families[i], &router_ops, port);
		mvpn_gm_configure(&protocol->router, &proxy->settings.router[i], proxy->now);
		mvpn_gm_start(&protocol->router, first_query);
	}
	mvpn_proxy_ports_add(&proxy->ports, port);
	mvpn_want_settle(proxy, router_of(port));
	return port;
}

void mvpn_proxy_port_remove(struct mvpn_proxy_port *port)
{
	struct mvpn_proxy *proxy = port->proxy;
	struct mvpn_want *want;

	for (size_t i = 0; i < array_size(families); i++) {
		mvpn_gm_stop(&port->protocols[i].router);
		mvpn_gm_finish(&port->protocols[i].router);
	}
	frr_each_safe (mvpn_wants, &proxy->wants, want) {
		if (want->key.port != port->ifindex)
			continue;
		want->until[MVPN_GM_V3] = want->leaving_until = want->queries_left = 0;
		mvpn_want_settle(proxy, want);
	}
	mvpn_proxy_ports_del(&proxy->ports, port);
	XFREE(MTYPE_PROXY_PORT, port);
}

void mvpn_proxy_set_static_router(struct mvpn_proxy_port *port, bool is_router)
{
	struct mvpn_want *want;

	if (port->static_router == is_router)
		return;
	port->static_router = is_router;
	want = router_of(port);
	want->until[MVPN_GM_V3] = is_router ? MVPN_GM_NEVER : 0;
	mvpn_want_settle(port->proxy, want);
}

/* There may be several, so the word of one never shortens the time. */
static void note_router(struct mvpn_proxy_port *port, int64_t hold_time)
{
	struct mvpn_want *want = router_of(port);

	want->until[MVPN_GM_V3] = MAX(want->until[MVPN_GM_V3], port->proxy->now + hold_time);
	mvpn_want_settle(port->proxy, want);
}

/* RFC 4541 section 2.1.1: a query shows a router, unless it is from 0.0.0.0. */
static void take_query(struct mvpn_proxy_port *port, const struct mvpn_gm_router *router,
		       const struct mvpn_gm_message *query)
{
	if (ipaddr_is_zero(&query->group) && !ipaddr_is_zero(&query->sender)) {
		int64_t interval =
			query->interval ? query->interval * 1000LL : router->timers.query_interval;

		note_router(port, (query->robustness ?: router->timers.robustness) * interval +
					  query->max_response);
	}
	mvpn_host_take_query(port, query);
}

void mvpn_proxy_receive(struct mvpn_proxy_port *port, enum ipaddr_type_t family,
			struct mvpn_cursor packet)
{
	struct mvpn_gm_router *router = &mvpn_proxy_protocol(port, family)->router;
	uint64_t queries = router->counters.queries;
	struct mvpn_gm_message query;
	struct mvpn_pim_message pim;

	/* RFC 9251 section 4.1.1 */
	if (mvpn_pim_decode(family, packet, &pim) == MVPN_GM_VALID) {
		if (pim.type == MVPN_PIM_HELLO)
			note_router(port, pim.hello.hold_time * 1000LL);
		return;
	}
	mvpn_gm_receive(router, packet, port->proxy->now);
	if (router->counters.queries != queries &&
	    mvpn_gm_decode(family, packet, &query) == MVPN_GM_VALID)
		take_query(port, router, &query);
}

void mvpn_proxy_tell(struct mvpn_proxy *proxy, const struct mvpn_want_key *key, uint8_t flags)
{
	struct mvpn_want *want;

	if (!IS_IPADDR_NONE(&key->group) &&
	    (!mvpn_gm_is_group(&key->group) || mvpn_gm_is_link_local(&key->group)))
		return;
	if (!IS_IPADDR_NONE(&key->source) &&
	    (key->source.ipa_type != key->group.ipa_type || !mvpn_gm_is_unicast(&key->source)))
		return;
	want = mvpn_want_get(proxy, key);
	mvpn_host_change(proxy, want, flags);
	mvpn_want_settle(proxy, want);
}

void mvpn_proxy_peer_left(struct mvpn_proxy *proxy, const struct mvpn_want_key *key, uint32_t time)
{
	struct mvpn_proxy_port *port = mvpn_proxy_port_find(proxy, key->port);

	if (port)
		mvpn_gm_lower_timer(&mvpn_proxy_protocol(port, key->group.ipa_type)->router,
				    &key->source, &key->group, proxy->now + time);
}

void mvpn_proxy_query(struct mvpn_proxy_port *port)
{
	for (size_t i = 0; i < array_size(families); i++) {
		struct ipaddr all_groups = { .ipa_type = families[i] };

		mvpn_gm_send_query(&port->protocols[i].router, &all_groups, mvpn_cursor(NULL, 0),
				   false);
	}
}

int64_t mvpn_proxy_due(struct mvpn_proxy *proxy)
{
	const struct mvpn_want *want = mvpn_want_earliest(proxy);
	int64_t due = want ? want->due : MVPN_GM_NEVER;
	struct mvpn_proxy_port *port;

	frr_each (mvpn_proxy_ports, &proxy->ports, port) {
		for (size_t i = 0; i < array_size(families); i++) {
			due = MIN(due, mvpn_gm_due(&port->protocols[i].router));
			due = MIN(due, port->protocols[i].report_at);
		}
	}
	return due;
}

static void run_leave(struct mvpn_proxy *proxy, struct mvpn_want *want)
{
	struct mvpn_proxy_port *port = mvpn_proxy_port_find(proxy, want->key.port);
	struct mvpn_gm_router *router =
		&mvpn_proxy_protocol(port, want->key.group.ipa_type)->router;
	const struct ipaddr *source = &want->key.source;

	if (want->queries_left && want->query_at <= proxy->now) {
		mvpn_gm_send_query(router, &want->key.group,
				   mvpn_cursor(source->ip.addrbytes, mvpn_address_len(source)),
				   false);
		want->queries_left--;
		want->query_at = proxy->now + router->timers.last_member_interval;
	}
	if (want->leaving_until <= proxy->now) {
		want->leaving_until = want->queries_left = 0;
		port->leaves--;
	}
}

void mvpn_proxy_run(struct mvpn_proxy *proxy)
{
	struct mvpn_proxy_port *port;

	frr_each (mvpn_proxy_ports, &proxy->ports, port) {
		for (size_t i = 0; i < array_size(families); i++) {
			mvpn_gm_run(&port->protocols[i].router, proxy->now);
			if (port->protocols[i].report_at <= proxy->now)
				mvpn_host_report_all(port, families[i]);
		}
	}
	for (int i = 0; i < WANTS_PER_RUN; i++) {
		struct mvpn_want *want = mvpn_want_earliest(proxy);

		if (!want || want->due > proxy->now)
			break;
		if (want->leaving_until)
			run_leave(proxy, want);
		mvpn_want_settle(proxy, want);
	}
}
