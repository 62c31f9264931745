// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/vrf.h"

#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/region.h"

DEFINE_MTYPE_STATIC(MVPND, CONFIG, "MVPN configuration being applied");

#define DAMPING "/frr-mvpn:mvpn/instance/damping/"

#define USUAL_SWITCHOVER_DELAY	   3
#define USUAL_SWITCH_PARENTS_DELAY 30
#define USUAL_PARENT_CONTINUES	   60

bool mvpn_tunnel_needs_tracking(struct mvpn_tunnel_config tunnel)
{
	return mvpn_tunnel_joins_name_leaves(tunnel.type);
}

/* Not yang_dnode_get(), which evaluates an XPath: the checks call this for every instance. */
const struct lyd_node *mvpn_child(const struct lyd_node *parent, const char *name)
{
	const struct lyd_node *child;

	LY_LIST_FOR (lyd_child(parent), child)
		if (strmatch(child->schema->name, name))
			return child;
	return NULL;
}

const char *mvpn_child_value(const struct lyd_node *parent, const char *name)
{
	return lyd_get_value(mvpn_child(parent, name));
}

size_t mvpn_child_count(const struct lyd_node *parent, const char *name)
{
	size_t count = 0;

	mvpn_each_child (parent, name, entry)
		count++;
	return count;
}

static bool child_is(const struct lyd_node *parent, const char *name, const char *value)
{
	const char *actual = mvpn_child_value(parent, name);

	return actual && strmatch(actual, value);
}

static uint32_t child_number(const struct lyd_node *parent, const char *name, uint32_t absent)
{
	const char *value = mvpn_child_value(parent, name);

	return value ? strtoul(value, NULL, 10) : absent;
}

static void copy_name(char to[MVPN_NAME_SIZE], const struct lyd_node *parent, const char *name)
{
	strlcpy(to, mvpn_child_value(parent, name) ?: "", MVPN_NAME_SIZE);
}

struct ipaddr mvpn_read_address(const char *text)
{
	struct ipaddr address;

	if (!text || str2ipaddr(text, &address) != 0)
		memset(&address, 0, sizeof(address));
	return address;
}

struct prefix mvpn_read_prefix(const char *text)
{
	struct prefix prefix = {};

	/* str2prefix() would take "any" for an Ethernet prefix. */
	if (!text || strmatch(text, "any") || !str2prefix(text, &prefix))
		memset(&prefix, 0, sizeof(prefix));
	return prefix;
}

/* Each type has its own name for it. */
static uint32_t read_tree_id(const struct lyd_node *tunnel)
{
	uint32_t id = child_number(tunnel, "tree-id", 0);

	id = child_number(tunnel, "lsp-id", id);
	return child_number(tunnel, "p2mp-id", id);
}

struct mvpn_tunnel_config mvpn_read_tunnel(const struct lyd_node *tunnel)
{
	struct mvpn_tunnel_config config = {
		.type = yang_dnode_get_enum(mvpn_child(tunnel, "type"), NULL),
		.encap = child_is(tunnel, "encapsulation", "srv6") ? MVPN_ENCAP_SRV6
								   : MVPN_ENCAP_MPLS,
		.color.value = child_number(tunnel, "color", 0),
		.tree_id = read_tree_id(tunnel),
		.tunnel_id = child_number(tunnel, "tunnel-id", 0),
		.shared = mvpn_child(tunnel, "shared") != NULL,
		.dcb_label = child_number(tunnel, "dcb-label", 0),
		.dcb_sid = mvpn_read_address(mvpn_child_value(tunnel, "dcb-sid")).ipaddr_v6,
		.sub_domain = child_number(tunnel, "sub-domain", 0),
		.provider_groups = mvpn_read_prefix(mvpn_child_value(tunnel, "provider-group")),
	};

	copy_name(config.profile, tunnel, "profile");
	if (mvpn_child(tunnel, "color-only"))
		config.color.only = yang_dnode_get_enum(mvpn_child(tunnel, "color-only"), NULL);
	if (config.type == MVPN_TUNNEL_SR_MPLS_P2MP && config.encap == MVPN_ENCAP_SRV6)
		config.type = MVPN_TUNNEL_SRV6_P2MP;
	return config;
}

struct mvpn_tunnel_config mvpn_read_inclusive_tunnel(const struct lyd_node *instance)
{
	const struct lyd_node *tunnel = mvpn_child(instance, "inclusive-tunnel");

	if (tunnel)
		return mvpn_read_tunnel(tunnel);
	return (struct mvpn_tunnel_config){ MVPN_TUNNEL_INGRESS_REPLICATION, MVPN_ENCAP_MPLS };
}

static enum mvpn_wildcard read_wildcard(const struct lyd_node *rule)
{
	if (child_is(rule, "group", "all"))
		return MVPN_WILDCARD_ALL;
	if (child_is(rule, "group", "all-bidir"))
		return MVPN_WILDCARD_ALL_BIDIR;
	if (child_is(rule, "wildcard", "source"))
		return MVPN_WILDCARD_SOURCE;
	if (child_is(rule, "wildcard", "group"))
		return MVPN_WILDCARD_GROUP;
	return MVPN_WILDCARD_NONE;
}

struct mvpn_selective_rule mvpn_read_rule(const struct lyd_node *rule)
{
	return (struct mvpn_selective_rule){
		.group = mvpn_read_prefix(mvpn_child_value(rule, "group")),
		.source = mvpn_read_prefix(mvpn_child_value(rule, "source")),
		.wildcard = read_wildcard(rule),
		.tunnel = mvpn_read_tunnel(rule),
		.threshold = child_number(rule, "threshold", 0),
		.per_flow_tracking = mvpn_child(rule, "per-flow-tracking") != NULL,
	};
}

/* Timers that are not set give way to those that are, so lines may come in any order. */
bool mvpn_read_timers(const struct lyd_node *timers, struct mvpn_instance_config *config)
{
	uint32_t lowest = child_number(timers, "switchover-delay", 0);
	uint32_t highest = child_number(timers, "parent-continues", UINT16_MAX);
	uint32_t middle = USUAL_SWITCH_PARENTS_DELAY;

	if (middle <= lowest || middle >= highest)
		middle = highest == UINT16_MAX ? 2 * lowest : (lowest + highest) / 2;
	middle = child_number(timers, "switch-parents-delay", middle);
	lowest = middle > USUAL_SWITCHOVER_DELAY ? USUAL_SWITCHOVER_DELAY : middle / 2;
	highest = middle < USUAL_PARENT_CONTINUES ? USUAL_PARENT_CONTINUES : 2 * middle;

	config->switchover_delay = child_number(timers, "switchover-delay", lowest);
	config->switch_parents_delay = middle;
	config->parent_continues = child_number(timers, "parent-continues", highest);
	return config->switchover_delay < middle && middle < config->parent_continues;
}

void mvpn_read_router(const struct lyd_node *mvpn, struct mvpn_router_config *config)
{
	memset(config, 0, sizeof(*config));
	config->address = mvpn_read_address(mvpn_child_value(mvpn, "router-address"));
	copy_name(config->locator, mvpn, "srv6-locator");
	config->stale_time = child_number(mvpn, "stale-time",
					  yang_get_default_uint16("/frr-mvpn:mvpn/stale-time"));
	config->joins_follow_routes = child_is(mvpn, "inter-as-joins", "follow-ad-routes");
	config->converted_flag = mvpn_read_converted_flag(mvpn_child(mvpn, "converted-flag"));
}

/* Never of size zero, which XCALLOC() may take for a failure. */
static void *new_array(size_t count, size_t size)
{
	return XCALLOC(MTYPE_CONFIG, MAX(count, 1U) * size);
}

static void free_array(const void *array)
{
	void *owned = (void *)array;

	XFREE(MTYPE_CONFIG, owned);
}

static struct mvpn_communities read_targets(const struct lyd_node *instance, const char *direction)
{
	const struct lyd_node *lists = mvpn_child(instance, "route-targets");
	struct mvpn_community *items = new_array(MVPN_TARGETS_MAX, sizeof(*items));
	struct mvpn_communities targets = { .items = items };

	mvpn_each_child (lists, direction, entry) {
		struct mvpn_community target;

		if (mvpn_route_target_parse(lyd_get_value(entry), &target) &&
		    !mvpn_communities_contain(targets, &target))
			items[targets.count++] = target;
	}
	return targets;
}

static bool read_rd(const struct lyd_node *instance, const char *name, struct mvpn_rd *rd)
{
	const char *text = mvpn_child_value(instance, name);

	return text && mvpn_rd_parse(text, rd);
}

static enum mvpn_upstream_selection read_selection(const struct lyd_node *instance)
{
	/* RFC 7716 section 2.3 */
	if (mvpn_child(instance, "global-table") ||
	    child_is(instance, "upstream-selection", "installed-route"))
		return MVPN_SELECT_INSTALLED_ROUTE;
	if (child_is(instance, "upstream-selection", "installed-route-local-as-only"))
		return MVPN_SELECT_INSTALLED_IN_AS;
	if (child_is(instance, "upstream-selection", "hash"))
		return MVPN_SELECT_HASH;
	return MVPN_SELECT_HIGHEST_ADDRESS;
}

static void read_tunnels(const struct lyd_node *instance, struct mvpn_instance_config *config)
{
	const struct lyd_node *timers = mvpn_child(instance, "selective-timers");
	struct mvpn_selective_rule *rules =
		new_array(mvpn_child_count(instance, "selective-tunnel"), sizeof(*rules));

	config->inclusive = mvpn_read_inclusive_tunnel(instance);
	mvpn_each_child (instance, "selective-tunnel", rule)
		rules[config->rule_count++] = mvpn_read_rule(rule);
	config->rules = rules;
	config->selective_limit = yang_dnode_get_uint32(instance, "selective-tunnel-limit");
	config->rate_interval = yang_dnode_get_uint16(timers, "rate-interval");
	mvpn_read_timers(timers, config);
}

static void read_bidir(const struct lyd_node *instance, struct mvpn_instance_config *config)
{
	size_t count =
		mvpn_child_count(instance, "bidir") + mvpn_child_count(instance, "asm-without-rp");
	struct mvpn_bidir_range *range = new_array(count, sizeof(*range));

	config->bidir = range;
	config->bidir_count = count;
	mvpn_each_child (instance, "bidir", entry) {
		range->groups = mvpn_read_prefix(mvpn_child_value(entry, "groups"));
		range->rpa = mvpn_read_address(mvpn_child_value(entry, "rpa"));
		range->prefix_length = child_number(entry, "prefix-length", 0);
		range++;
	}
	mvpn_each_child (instance, "asm-without-rp", entry) {
		range->groups = mvpn_read_prefix(lyd_get_value(entry));
		range->rpa.ipa_type = range->groups.family == AF_INET ? IPADDR_V4 : IPADDR_V6;
		range++;
	}
	config->bidir_leaf_routes = child_is(instance, "bidir-leaves", "leaf-routes");
	config->has_bidir_rd = !mvpn_tunnel_needs_tracking(config->inclusive) &&
			       read_rd(instance, "bidir-rd", &config->bidir_rd);
}

static void read_customer_pim(const struct lyd_node *instance, struct mvpn_instance_config *config)
{
	config->shared_tree_delay = yang_dnode_get_uint16(instance, "shared-tree-delay");
	if (!mvpn_child(instance, "customer-pim") || !*config->vrf)
		return;
	config->customer_pim = child_is(instance, "customer-pim", "shared-trees")
				       ? MVPN_PIM_SHARED_TREES
				       : MVPN_PIM_SOURCE_TREES_ONLY;
}

struct mvpn_damping_config mvpn_read_damping(const struct lyd_node *damping)
{
	if (!damping)
		return (struct mvpn_damping_config){};
	return (struct mvpn_damping_config){
		child_number(damping, "half-life", yang_get_default_uint16(DAMPING "half-life")),
		child_number(damping, "increment", yang_get_default_uint16(DAMPING "increment")),
		child_number(damping, "cutoff", yang_get_default_uint16(DAMPING "cutoff")),
		child_number(damping, "reuse", yang_get_default_uint16(DAMPING "reuse")),
	};
}

void mvpn_read_instance(const struct lyd_node *instance, struct mvpn_instance_config *config)
{
	const struct lyd_node *sid = mvpn_child(instance, "srv6-sid");

	memset(config, 0, sizeof(*config));
	copy_name(config->name, instance, "name");
	copy_name(config->vrf, instance, "vrf");
	config->global = mvpn_child(instance, "global-table") != NULL;
	config->has_rd = read_rd(instance, "rd", &config->rd);
	config->import = read_targets(instance, "import");
	config->export = read_targets(instance, "export");
	config->selection = read_selection(instance);
	config->joins_follow_routes = child_is(instance, "inter-as-joins", "follow-ad-routes");
	config->asbr_filtering = mvpn_child(instance, "asbr-filtering") != NULL;
	config->sid_per_family = mvpn_child(sid, "per-family") != NULL;
	config->sid_transposed = mvpn_child(sid, "transposed") != NULL;
	read_tunnels(instance, config);
	read_bidir(instance, config);
	config->damping = mvpn_read_damping(mvpn_child(instance, "damping"));
	read_customer_pim(instance, config);
}

/* RFC 3376 section 8.3: hosts must have answered before the next query. */
static uint16_t read_response_time(const struct lyd_node *querier)
{
	unsigned int interval = yang_dnode_get_uint16(querier, "query-interval") * 10;
	unsigned int response = yang_dnode_get_uint16(querier, "query-max-response-time");

	return response < interval ? response : interval / 2;
}

static void read_proxy(const struct lyd_node *proxy, struct mvpn_proxy_config *config)
{
	char(*ports)[IFNAMSIZ] = new_array(mvpn_child_count(proxy, "router-port"), IFNAMSIZ);

	config->querier[0] = mvpn_read_address(mvpn_child_value(proxy, "igmp-querier"));
	config->querier[1] = mvpn_read_address(mvpn_child_value(proxy, "mld-querier"));
	config->igmp_version = yang_dnode_get_uint8(proxy, "igmp-version");
	config->mld_version = yang_dnode_get_uint8(proxy, "mld-version");
	config->robustness = yang_dnode_get_uint8(proxy, "robustness");
	config->query_interval = yang_dnode_get_uint16(proxy, "query-interval");
	config->query_response_time = read_response_time(proxy);
	config->last_member_interval = yang_dnode_get_uint16(proxy, "last-member-query-interval");
	config->membership_limit = yang_dnode_get_uint32(proxy, "membership-limit");
	mvpn_each_child (proxy, "router-port", port)
		strlcpy(ports[config->router_port_count++], lyd_get_value(port), IFNAMSIZ);
	config->router_ports = ports;
}

void mvpn_read_evi(const struct lyd_node *evi, struct mvpn_instance_config *config)
{
	memset(config, 0, sizeof(*config));
	copy_name(config->name, evi, "name");
	config->has_rd = read_rd(evi, "rd", &config->rd);
	config->import = read_targets(evi, "import");
	config->export = read_targets(evi, "export");
	config->sid_transposed = mvpn_child(mvpn_child(evi, "srv6-sid"), "transposed") != NULL;
	read_tunnels(evi, config);

	strlcpy(config->evi.bridge, mvpn_child_value(evi, "bridge") ?: "", IFNAMSIZ);
	config->evi.vni = child_number(evi, "vni", 0);
	config->evi.vlan = child_number(evi, "vlan", 0);
	config->evi.ethernet_tag = child_number(evi, "ethernet-tag", 0);
	config->evi.proxy.enabled = mvpn_child(evi, "igmp-mld-proxy") != NULL;
	read_proxy(mvpn_child(evi, "proxy"), &config->evi.proxy);
	config->evi.has_smet_rd =
		(config->evi.vni ? config->rule_count != 0
				 : !mvpn_tunnel_needs_tracking(config->inclusive)) &&
		read_rd(evi, "smet-rd", &config->evi.smet_rd);
}

void mvpn_instance_config_free(struct mvpn_instance_config *config)
{
	free_array(config->import.items);
	free_array(config->export.items);
	free_array(config->rules);
	free_array(config->bidir);
	free_array(config->evi.proxy.router_ports);
}

void mvpn_read_port(const struct lyd_node *port, struct mvpn_port_config *config)
{
	struct mvpn_static_join *join =
		new_array(mvpn_child_count(port, "static-join"), sizeof(*join));

	memset(config, 0, sizeof(*config));
	copy_name(config->instance, port, "instance");
	config->igmp_version = yang_dnode_get_uint8(port, "igmp-version");
	config->mld_version = yang_dnode_get_uint8(port, "mld-version");
	config->robustness = yang_dnode_get_uint8(port, "robustness");
	config->query_interval = yang_dnode_get_uint16(port, "query-interval");
	config->query_response_time = read_response_time(port);
	config->last_member_interval = yang_dnode_get_uint16(port, "last-member-query-interval");
	config->membership_limit = yang_dnode_get_uint32(port, "membership-limit");
	config->bidir_pim = mvpn_child(port, "bidir-pim") != NULL;
	config->sole_forwarder = mvpn_child(port, "sole-forwarder") != NULL;
	config->forwarder_priority = yang_dnode_get_uint8(port, "forwarder-priority");
	config->hello_interval = child_number(port, "hello-interval", 0);

	config->joins = join;
	mvpn_each_child (port, "static-join", entry) {
		join->group = mvpn_read_address(mvpn_child_value(entry, "group"));
		join->source = mvpn_read_address(mvpn_child_value(entry, "source"));
		join++;
		config->join_count++;
	}
}

void mvpn_port_config_free(struct mvpn_port_config *config)
{
	free_array(config->joins);
}

const char *mvpn_port_name(const struct lyd_node *port)
{
	const char *key = mvpn_child_value(lyd_parent(port), "name");
	const char *colon = strchr(key, ':');

	/* Where VRFs are network namespaces, the key is VRF:NAME. */
	return vrf_is_backend_netns() && colon ? colon + 1 : key;
}
