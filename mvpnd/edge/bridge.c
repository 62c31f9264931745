// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/darr.h"
#include "lib/frrevent.h"

#include "mvpnd/debug.h"
#include "mvpnd/edge/bridge_private.h"
#include "mvpnd/edge/port.h"
#include "mvpnd/evi.h"
#include "mvpnd/zclient.h"

DEFINE_MTYPE_STATIC(MVPND, BRIDGE, "MVPN bridge");

#define RETRY_SECONDS 5

struct mvpn_bridges_head mvpn_bridges = INIT_RBTREE_UNIQ(mvpn_bridges);

static struct mvpn_bridge *find_bridge(const char *name)
{
	struct mvpn_bridge key;

	strlcpy(key.name, name, sizeof(key.name));
	return mvpn_bridges_find(&mvpn_bridges, &key);
}

static struct mvpn_bridge *bridge_of(struct mvpn_proxy *proxy)
{
	return container_of(proxy, struct mvpn_bridge, proxy);
}

struct mvpn_proxy *mvpn_bridge_proxy(struct mvpn_bridge *bridge)
{
	bridge->proxy.now = mvpn_edge_now();
	return &bridge->proxy;
}

static void on_timer(struct event *event)
{
	struct mvpn_bridge *bridge = EVENT_ARG(event);

	mvpn_proxy_run(mvpn_bridge_proxy(bridge));
	mvpn_bridge_schedule(bridge);
}

void mvpn_bridge_schedule(struct mvpn_bridge *bridge)
{
	int64_t due = mvpn_proxy_due(&bridge->proxy);

	if (due == MVPN_GM_NEVER || (bridge->timer && bridge->timer_due <= due))
		return;
	event_cancel(&bridge->timer);
	bridge->timer_due = due;
	event_add_timer_msec(master, on_timer, bridge, MAX(due - mvpn_edge_now(), 0),
			     &bridge->timer);
}

static void report_membership(struct mvpn_proxy *proxy, const struct mvpn_want_key *key,
			      uint8_t flags)
{
	const struct mvpn_bridge *bridge = bridge_of(proxy);

	DEBUGD(&mvpn_debug_membership, "evi %s, %s: (%pIAs, %pIAs) has flags %#x", bridge->name,
	       mvpn_bridge_ifname(key->port), mvpn_or_star(&key->source), mvpn_or_star(&key->group),
	       flags);
	mvpnd_evi_membership(bridge->name, key->port, &key->source, &key->group, flags);
}

static bool is_multihomed(struct mvpn_proxy_port *port)
{
	return mvpnd_evi_is_multihomed(bridge_of(port->proxy)->name, port->ifindex);
}

static void report_leave(struct mvpn_proxy *proxy, const struct mvpn_want_key *key, uint8_t flags,
			 uint32_t time)
{
	mvpnd_evi_leave(bridge_of(proxy)->name, key->port, &key->source, &key->group, flags, time);
}

void mvpn_bridge_deliver(struct mvpn_bridge *bridge, const struct mvpn_want_key *key,
			 enum mvpn_delivery delivery)
{
	uint16_t number = bridge->number;

	if (IS_IPADDR_NONE(&key->group) && mvpn_bridge_unheard(bridge, key->port))
		delivery = MVPN_DELIVERY_INCLUDE;
	if (number)
		mvpn_zclient_to_fib(&(struct mvpn_fib_record){
			delivery == MVPN_DELIVERY_NONE ? MVPN_FIB_MEMBER_DELETE
						       : MVPN_FIB_MEMBER_SET,
			.member = { number, key->port, key->source, key->group,
				    delivery == MVPN_DELIVERY_EXCLUDE } });
}

static void deliver(struct mvpn_proxy *proxy, const struct mvpn_want_key *key,
		    enum mvpn_delivery delivery)
{
	mvpn_bridge_deliver(bridge_of(proxy), key, delivery);
}

static const struct mvpn_proxy_ops proxy_ops = {
	.send = mvpn_bridge_send,
	.membership = report_membership,
	.is_multihomed = is_multihomed,
	.leave = report_leave,
	.deliver = deliver,
	.notice = mvpn_bridge_notice,
};

static void tell_zebra(const struct mvpn_bridge *bridge, enum mvpn_fib_kind kind)
{
	const struct mvpn_evi_config *config = &bridge->config;
	struct mvpn_fib_bridge wanted = {
		.instance = bridge->number,
		.vni = config->vni,
		.name = config->bridge,
		.vlan = config->vlan,
		.tag = config->ethernet_tag <= MVPN_VLAN_MAX ? config->ethernet_tag : 0,
		.proxy = config->proxy.enabled,
		.learning_time = mvpn_proxy_learning_time(&config->proxy),
	};

	if (bridge->number)
		mvpn_zclient_to_fib(&(struct mvpn_fib_record){ kind, .bridge = wanted });
}

static void on_retry(struct event *event);

static void update(struct mvpn_bridge *bridge)
{
	const char *error = bridge->state.error;
	char text[MVPN_EDGE_TEXT_SIZE];

	mvpn_bridge_serve_ports(bridge);
	event_cancel(&bridge->retry);
	if (bridge->port_error) {
		snprintf(text, sizeof(text), "the proxy cannot listen on %s: %s",
			 mvpn_bridge_ifname(bridge->failed_port),
			 bridge->port_error == EEXIST ? "another instance has those frames"
			 : bridge->port_error == EMFILE
				 ? "each port needs a file descriptor; raise MAX_FDS"
				 : safe_strerror(bridge->port_error));
		error = text;
	}
	if (darr_len(bridge->unheard))
		event_add_timer(master, on_retry, bridge, RETRY_SECONDS, &bridge->retry);
	/* Until zebra has spoken, the last mvpnd's routes are as good as any. */
	if (error)
		mvpnd_evi_problem(bridge->name, *error ? error : NULL,
				  bridge->state.bridge && !bridge->port_error);
}

static void on_retry(struct event *event)
{
	update(EVENT_ARG(event));
}

static void *duplicate(const void *data, size_t size)
{
	return size ? memcpy(XMALLOC(MTYPE_BRIDGE, size), data, size) : NULL;
}

static void release(const void *data)
{
	void *own = (void *)data;

	XFREE(MTYPE_BRIDGE, own);
}

/* Without addresses of their own, the queries give way to any router's (RFC 4541 section 2.1.1). */
static struct mvpn_proxy_settings settings_of(const struct mvpn_proxy_config *config)
{
	struct mvpn_proxy_settings settings = {
		.address = { { IPADDR_V4 },
			     { IPADDR_V6, .ip.addrbytes = { 0xfe, 0x80, [8] = 0xff, 0xff, 0xff,
							    0xff, 0xff, 0xff, 0xff, 0xff } } },
	};

	for (size_t i = 0; i < array_size(settings.router); i++) {
		bool older = i ? config->mld_version == 1 : config->igmp_version == 2;

		if (!IS_IPADDR_NONE(&config->querier[i]))
			settings.address[i] = config->querier[i];
		settings.router[i] = (struct mvpn_gm_config){
			.version = older ? MVPN_GM_V2 : MVPN_GM_V3,
			.timers = { config->robustness, config->query_interval * 1000,
				    config->query_response_time * 100,
				    config->last_member_interval * 100 },
			.limit = config->membership_limit ?: MVPN_MEMBERSHIP_LIMIT,
		};
	}
	return settings;
}

void mvpn_bridge_configure(const struct mvpn_instance_config *config)
{
	const struct mvpn_proxy_config *proxy = &config->evi.proxy;
	struct mvpn_proxy_settings settings = settings_of(proxy);
	struct mvpn_bridge *bridge;

	if (!mvpn_config_is_evi(config)) {
		mvpn_bridge_remove(config->name);
		return;
	}
	bridge = find_bridge(config->name);
	if (!bridge) {
		bridge = XCALLOC(MTYPE_BRIDGE, sizeof(*bridge));
		strlcpy(bridge->name, config->name, sizeof(bridge->name));
		mvpn_proxy_init(&bridge->proxy, &proxy_ops);
		mvpn_bridges_add(&mvpn_bridges, bridge);
	}
	release(bridge->config.proxy.router_ports);
	bridge->config = config->evi;
	bridge->config.proxy.router_ports =
		duplicate(proxy->router_ports,
			  proxy->router_port_count * sizeof(*proxy->router_ports));

	if (proxy->enabled)
		mvpn_proxy_configure(mvpn_bridge_proxy(bridge), &settings);
	tell_zebra(bridge, MVPN_FIB_BRIDGE_SET);
	update(bridge);
}

static void bridge_free(struct mvpn_bridge *bridge)
{
	bridge->number = 0;
	bridge->config.proxy.enabled = false;
	mvpn_bridge_serve_ports(bridge);
	mvpn_proxy_finish(&bridge->proxy);
	event_cancel(&bridge->timer);
	event_cancel(&bridge->retry);
	mvpn_bridges_del(&mvpn_bridges, bridge);
	release(bridge->config.proxy.router_ports);
	release(bridge->state.error);
	release(bridge->state.ports);
	darr_free(bridge->unheard);
	XFREE(MTYPE_BRIDGE, bridge);
}

void mvpn_bridge_remove(const char *evi)
{
	struct mvpn_bridge *bridge = find_bridge(evi);

	if (!bridge)
		return;
	tell_zebra(bridge, MVPN_FIB_BRIDGE_DELETE);
	bridge_free(bridge);
}

void mvpn_bridges_finish(void)
{
	struct mvpn_bridge *bridge;

	frr_each_safe (mvpn_bridges, &mvpn_bridges, bridge)
		bridge_free(bridge);
}

static void take_number(const struct mvpn_fib_instance *answer)
{
	struct mvpn_bridge *bridge = find_bridge(answer->name);
	struct mvpn_unheard_port *unheard;
	struct mvpn_want *want;

	if (!bridge)
		return;
	bridge->number = answer->number;
	tell_zebra(bridge, MVPN_FIB_BRIDGE_SET);
	frr_each (mvpn_wants, &bridge->proxy.wants, want) {
		if (want->delivery != MVPN_DELIVERY_NONE)
			deliver(&bridge->proxy, &want->key, want->delivery);
	}
	darr_foreach_p(bridge->unheard, unheard)
		deliver(&bridge->proxy, &(struct mvpn_want_key){ .port = unheard->ifindex },
			MVPN_DELIVERY_INCLUDE);
}

static void take_state(const struct mvpn_bridge_state *state)
{
	struct mvpn_bridge *bridge;

	frr_each (mvpn_bridges, &mvpn_bridges, bridge) {
		if (bridge->number != state->instance)
			continue;
		release(bridge->state.error);
		release(bridge->state.ports);
		bridge->state = *state;
		bridge->state.error = XSTRDUP(MTYPE_BRIDGE, state->error);
		bridge->state.ports =
			duplicate(state->ports, state->port_count * sizeof(*state->ports));
		update(bridge);
	}
}

void mvpn_bridges_from_fib(const struct mvpn_fib_record *record)
{
	if (record->kind == MVPN_FIB_INSTANCE)
		take_number(&record->instance);
	else if (record->kind == MVPN_FIB_BRIDGE_STATE)
		take_state(&record->bridge_state);
}

void mvpn_bridges_zebra_connected(void)
{
	struct mvpn_bridge *bridge;

	frr_each (mvpn_bridges, &mvpn_bridges, bridge)
		bridge->number = 0;
}

unsigned int mvpn_bridges_query_interval(void)
{
	struct mvpn_bridge *bridge;
	unsigned int longest = 0;

	frr_each (mvpn_bridges, &mvpn_bridges, bridge) {
		if (bridge->config.proxy.enabled)
			longest = MAX(longest, (unsigned int)bridge->config.proxy.query_interval);
	}
	return longest;
}

void mvpn_bridge_synced(const char *evi, ifindex_t port, const struct ipaddr *source,
			const struct ipaddr *group, uint8_t flags)
{
	struct mvpn_bridge *bridge = find_bridge(evi);

	if (!bridge)
		return;
	mvpn_proxy_tell(mvpn_bridge_proxy(bridge), &(struct mvpn_want_key){ *group, *source, port },
			flags);
	mvpn_bridge_schedule(bridge);
}

void mvpn_bridge_remote(const char *evi, const struct ipaddr *source, const struct ipaddr *group,
			uint8_t flags)
{
	mvpn_bridge_synced(evi, MVPN_PROXY_REMOTE, source, group, flags);
}

void mvpn_bridge_peer_left(const char *evi, ifindex_t port, const struct ipaddr *source,
			   const struct ipaddr *group, uint32_t time)
{
	struct mvpn_bridge *bridge = find_bridge(evi);

	if (!bridge)
		return;
	mvpn_proxy_peer_left(mvpn_bridge_proxy(bridge),
			     &(struct mvpn_want_key){ *group, *source, port }, time);
	mvpn_bridge_schedule(bridge);
}

void mvpn_bridge_query(const char *evi, ifindex_t port)
{
	struct mvpn_bridge *bridge = find_bridge(evi);
	struct mvpn_proxy_port *found =
		bridge ? mvpn_proxy_port_find(mvpn_bridge_proxy(bridge), port) : NULL;

	if (!found)
		return;
	mvpn_proxy_query(found);
	mvpn_bridge_schedule(bridge);
}
