// SPDX-License-Identifier: GPL-2.0-or-later
/* The northbound callbacks. No single leaf is applied: its instance or port is, once a commit. */
#include <zebra.h>

#include "mvpnd/northbound/bier.h"
#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/cli_es.h"
#include "mvpnd/northbound/evi.h"
#include "mvpnd/northbound/es.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/region.h"
#include "mvpnd/northbound/tree.h"

/* Included, because the linker would drop an object that has only a constructor. */
#include "yang/frr-mvpn_embedded.c"

static int create_later(struct nb_cb_create_args *args)
{
	return NB_OK;
}

static int modify_later(struct nb_cb_modify_args *args)
{
	return NB_OK;
}

static int destroy_later(struct nb_cb_destroy_args *args)
{
	return NB_OK;
}

static int move_later(struct nb_cb_move_args *args)
{
	return NB_OK;
}

static int check_node(struct nb_cb_pre_validate_args *args)
{
	return mvpn_check_node(args->dnode, args->errmsg, args->errmsg_len) ? NB_OK
									    : NB_ERR_VALIDATION;
}

/* Only for a leaf that changes, or each commit would compare every pair of instances. */
static int check_unique(enum nb_event event, const struct lyd_node *leaf, char *reason, size_t size)
{
	if (event == NB_EV_VALIDATE && !mvpn_check_unique(lyd_parent(leaf), reason, size))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

static int create_unique(struct nb_cb_create_args *args)
{
	return check_unique(args->event, args->dnode, args->errmsg, args->errmsg_len);
}

static int create_named(struct nb_cb_create_args *args)
{
	if (args->event == NB_EV_VALIDATE &&
	    !mvpn_check_name_unused(args->dnode, args->errmsg, args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

static int modify_unique(struct nb_cb_modify_args *args)
{
	return check_unique(args->event, args->dnode, args->errmsg, args->errmsg_len);
}

static int modify_common(struct nb_cb_modify_args *args)
{
	if (args->event == NB_EV_VALIDATE &&
	    !mvpn_check_common_unused(lyd_parent(args->dnode), args->errmsg, args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

static int modify_provider_group(struct nb_cb_modify_args *args)
{
	if (args->event == NB_EV_VALIDATE &&
	    !mvpn_check_provider_groups_unused(lyd_parent(args->dnode), args->errmsg,
					       args->errmsg_len))
		return NB_ERR_VALIDATION;
	return NB_OK;
}

/* For a setting that is valid, since another line could bring it into effect, but has none. */
static void warn(struct nb_cb_apply_finish_args *args, const char *message)
{
	mvpn_explain(args->dnode, args->errmsg, args->errmsg_len, "%s", message);
	zlog_warn("%s", args->errmsg);
}

/* The node is also the parent of the instances, so most calls find nothing new. */
static void configure_router(const struct lyd_node *mvpn)
{
	static struct mvpn_router_config current;
	struct mvpn_router_config config;

	mvpn_read_router(mvpn, &config);
	if (ipaddr_is_same(&config.address, &current.address) &&
	    strmatch(config.locator, current.locator) && config.stale_time == current.stale_time &&
	    config.joins_follow_routes == current.joins_follow_routes &&
	    config.converted_flag == current.converted_flag)
		return;
	current = config;
	mvpnd_configure(&config);
}

static void router_apply(struct nb_cb_apply_finish_args *args)
{
	configure_router(args->dnode);
}

static void instance_apply(struct nb_cb_apply_finish_args *args)
{
	struct mvpn_instance_config config;

	mvpn_read_instance(args->dnode, &config);
	if (!config.has_bidir_rd && mvpn_child(args->dnode, "bidir-rd"))
		warn(args, "bidir-rd has no effect with the default inclusive tunnel, which needs "
			   "explicit tracking; set inclusive-tunnel");
	mvpnd_instance_configure(&config);
	mvpn_instance_config_free(&config);
}

static void evi_apply(struct nb_cb_apply_finish_args *args)
{
	struct mvpn_instance_config config;

	mvpn_read_evi(args->dnode, &config);
	if (!config.evi.has_smet_rd && mvpn_child(args->dnode, "smet-rd"))
		warn(args, config.evi.vni
				   ? "smet-rd has no effect without a pim-ssm selective-tunnel"
				   : "smet-rd has no effect with the default inclusive tunnel, "
				     "which needs "
				     "explicit tracking; set inclusive-tunnel");
	mvpnd_instance_configure(&config);
	mvpn_instance_config_free(&config);
}

static int instance_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY)
		mvpnd_instance_remove(mvpn_child_value(args->dnode, "name"));
	return NB_OK;
}

static void port_apply(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *response = mvpn_child(args->dnode, "query-max-response-time");
	struct mvpn_port_config config;

	if (!mvpn_child(args->dnode, "instance"))
		return;
	mvpn_read_port(args->dnode, &config);
	if (!lyd_is_default(response) &&
	    config.query_response_time != yang_dnode_get_uint16(response, NULL))
		warn(args,
		     "query-max-response-time is not less than query-interval; hosts get half "
		     "of the interval");
	mvpn_edge_port_configure(mvpn_port_name(args->dnode), &config);
	mvpn_port_config_free(&config);
}

static int port_instance_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY)
		mvpn_edge_port_remove(mvpn_port_name(lyd_parent(args->dnode)));
	return NB_OK;
}

void mvpn_northbound_init(void)
{
	/* Otherwise "no interface" would call none of our callbacks. */
	SET_FLAG(nb_node_find(MVPN_INTERFACE_XPATH)->cbs.flags, F_NB_CB_DESTROY_RECURSE);
	configure_router(NULL);
}

#define INSTANCE   MVPN_XPATH "/instance"
#define EVI	   MVPN_XPATH "/evi"
#define ES	   MVPN_XPATH "/ethernet-segment"
#define REGION	   MVPN_XPATH "/region"
#define SUB_DOMAIN MVPN_XPATH "/bier/sub-domain"
#define BFR	   MVPN_XPATH "/bier/bfr"
#define PORT	   MVPN_INTERFACE_XPATH "/frr-mvpn:mvpn"

/* libfrr insists on exactly the callbacks that a node's kind allows. */
#define REQUIRED .modify = modify_later
#define OPTIONAL .modify = modify_later, .destroy = destroy_later
#define UNIQUE	 .modify = modify_unique, .destroy = destroy_later
#define COMMON	 .modify = modify_common, .destroy = destroy_later
#define GROUPS	 .modify = modify_provider_group, .destroy = destroy_later
#define ENTRY	 .create = create_later, .destroy = destroy_later
#define CHECKED	 .pre_validate = check_node

/* clang-format off */
#define NODE(path, ...) { .xpath = path, .cbs = { __VA_ARGS__ } }
/* The leaves of the grouping "tunnel". */
#define TUNNEL_NODES(path) \
	NODE(path "/type", REQUIRED), NODE(path "/encapsulation", OPTIONAL), \
	NODE(path "/color", OPTIONAL), NODE(path "/color-only", OPTIONAL), \
	NODE(path "/tree-id", OPTIONAL), NODE(path "/lsp-id", OPTIONAL), \
	NODE(path "/p2mp-id", OPTIONAL), NODE(path "/tunnel-id", OPTIONAL), \
	NODE(path "/sub-domain", OPTIONAL), NODE(path "/provider-group", GROUPS), \
	NODE(path "/profile", OPTIONAL), NODE(path "/shared", ENTRY), \
	NODE(path "/dcb-label", COMMON), NODE(path "/dcb-sid", COMMON)
/* A router of a BIER sub-domain, with the grouping "label-blocks". */
#define BIER_NODES(path) \
	NODE(path, .create = create_later, .destroy = mvpn_bier_destroy, CHECKED, \
	     .apply_finish = mvpn_bier_apply, .cli_show = mvpn_write_bier), \
	NODE(path "/label-block", ENTRY), NODE(path "/label-block/label", REQUIRED), \
	NODE(path "/label-block/sets", OPTIONAL)
/* Those of the groupings "vpn" and "tunnels". */
#define VPN_NODES(path) \
	NODE(path "/rd", UNIQUE, CHECKED, .cli_show = mvpn_write_leaf), \
	NODE(path "/route-targets", CHECKED, .cli_show = mvpn_write_targets), \
	NODE(path "/route-targets/import", ENTRY), \
	NODE(path "/route-targets/export", ENTRY)
#define TUNNELS_NODES(path) \
	NODE(path "/inclusive-tunnel", ENTRY, CHECKED, \
	     .cli_show = mvpn_write_inclusive_tunnel), \
	TUNNEL_NODES(path "/inclusive-tunnel"), \
	NODE(path "/selective-tunnel", ENTRY, CHECKED, .cli_show = mvpn_write_rule), \
	TUNNEL_NODES(path "/selective-tunnel"), \
	NODE(path "/selective-tunnel/threshold", OPTIONAL), \
	NODE(path "/selective-tunnel/wildcard", OPTIONAL), \
	NODE(path "/selective-tunnel/per-flow-tracking", ENTRY), \
	NODE(path "/selective-tunnel-limit", REQUIRED, .cli_show = mvpn_write_leaf), \
	NODE(path "/selective-timers", CHECKED, .cli_show = mvpn_write_options), \
	NODE(path "/selective-timers/rate-interval", REQUIRED), \
	NODE(path "/selective-timers/switchover-delay", OPTIONAL), \
	NODE(path "/selective-timers/switch-parents-delay", OPTIONAL), \
	NODE(path "/selective-timers/parent-continues", OPTIONAL)

const struct frr_yang_module_info frr_mvpn_info = {
	.name = "frr-mvpn",
	.nodes = {
		{
			.xpath = MVPN_XPATH,
			.cbs = { .apply_finish = router_apply, .cli_show = mvpn_write_router,
				 .cli_show_end = mvpn_write_exit },
			.priority = NB_DFLT_PRIORITY - 2,
		},
		NODE(MVPN_XPATH "/router-address", OPTIONAL, CHECKED, .cli_show = mvpn_write_leaf),
		NODE(MVPN_XPATH "/srv6-locator", OPTIONAL, .cli_show = mvpn_write_leaf),
		NODE(MVPN_XPATH "/stale-time", REQUIRED, .cli_show = mvpn_write_leaf),
		NODE(MVPN_XPATH "/inter-as-joins", REQUIRED, .cli_show = mvpn_write_leaf),
		NODE(MVPN_XPATH "/converted-flag", .cli_show = mvpn_write_converted_flag),
		NODE(MVPN_XPATH "/converted-flag/type", REQUIRED),
		NODE(MVPN_XPATH "/converted-flag/sub-type", REQUIRED),

		BIER_NODES(SUB_DOMAIN),
		NODE(SUB_DOMAIN "/bfr-id", OPTIONAL),
		NODE(SUB_DOMAIN "/prefix", OPTIONAL),
		NODE(SUB_DOMAIN "/ingress-bsl", OPTIONAL),
		BIER_NODES(BFR),
		NODE(BFR "/bfr-id", .modify = mvpn_bfr_id_modify, .destroy = destroy_later),
		NODE(BFR "/address", ENTRY, .move = move_later),

		NODE(REGION, .create = create_later, .destroy = mvpn_region_destroy, CHECKED,
		     .apply_finish = mvpn_region_apply, .cli_show = mvpn_write_region,
		     .cli_show_end = mvpn_write_exit),
		NODE(REGION "/peer-group", OPTIONAL),
		NODE(REGION "/tunnel", ENTRY, .cli_show = mvpn_write_region_tunnel),
		TUNNEL_NODES(REGION "/tunnel"),
		NODE(REGION "/aggregate", ENTRY, .cli_show = mvpn_write_aggregate),
		NODE(REGION "/aggregate/as", OPTIONAL),
		NODE(REGION "/aggregate/area", OPTIONAL),
		NODE(REGION "/legacy-pes", ENTRY, .cli_show = mvpn_write_leaf),
		NODE(REGION "/pe-label", ENTRY, .cli_show = mvpn_write_pe_label),
		NODE(REGION "/pe-label/label", REQUIRED),

		{
			.xpath = INSTANCE,
			.cbs = { .create = create_named, .destroy = instance_destroy,
				 .apply_finish = instance_apply, .cli_show = mvpn_write_instance,
				 .cli_show_end = mvpn_write_exit },
			.priority = NB_DFLT_PRIORITY - 1,
		},
		NODE(INSTANCE "/vrf", UNIQUE),
		NODE(INSTANCE "/global-table", .create = create_unique, .destroy = destroy_later,
		     CHECKED, .cli_show = mvpn_write_leaf),
		VPN_NODES(INSTANCE),
		NODE(INSTANCE "/upstream-selection", OPTIONAL, .cli_show = mvpn_write_selection),
		NODE(INSTANCE "/inter-as-joins", REQUIRED, .cli_show = mvpn_write_leaf),
		NODE(INSTANCE "/asbr-filtering", ENTRY, .cli_show = mvpn_write_leaf),
		NODE(INSTANCE "/srv6-sid/per-family", ENTRY, .cli_show = mvpn_write_sid),
		NODE(INSTANCE "/srv6-sid/transposed", ENTRY, .cli_show = mvpn_write_sid),

		TUNNELS_NODES(INSTANCE),

		NODE(INSTANCE "/customer-pim", OPTIONAL, CHECKED, .cli_show = mvpn_write_leaf),
		NODE(INSTANCE "/shared-tree-delay", REQUIRED, .cli_show = mvpn_write_leaf),

		NODE(INSTANCE "/bidir", ENTRY, CHECKED, .cli_show = mvpn_write_bidir),
		NODE(INSTANCE "/bidir/rpa", REQUIRED),
		NODE(INSTANCE "/bidir/prefix-length", OPTIONAL),
		NODE(INSTANCE "/asm-without-rp", ENTRY, CHECKED, .cli_show = mvpn_write_leaf),
		NODE(INSTANCE "/bidir-leaves", REQUIRED, .cli_show = mvpn_write_leaf),
		NODE(INSTANCE "/bidir-rd", UNIQUE, CHECKED, .cli_show = mvpn_write_leaf),
		NODE(INSTANCE "/damping", ENTRY, CHECKED, .cli_show = mvpn_write_options),
		NODE(INSTANCE "/damping/half-life", REQUIRED),
		NODE(INSTANCE "/damping/increment", REQUIRED),
		NODE(INSTANCE "/damping/cutoff", REQUIRED),
		NODE(INSTANCE "/damping/reuse", REQUIRED),

		{
			.xpath = EVI,
			.cbs = { .create = create_named, .destroy = instance_destroy, CHECKED,
				 .apply_finish = evi_apply, .cli_show = mvpn_write_evi,
				 .cli_show_end = mvpn_write_exit },
			.priority = NB_DFLT_PRIORITY - 1,
		},
		NODE(EVI "/bridge", UNIQUE),
		NODE(EVI "/vni", UNIQUE),
		NODE(EVI "/vlan", UNIQUE, .cli_show = mvpn_write_leaf),
		NODE(EVI "/ethernet-tag", REQUIRED, .cli_show = mvpn_write_leaf),
		VPN_NODES(EVI),
		NODE(EVI "/srv6-sid/transposed", ENTRY, .cli_show = mvpn_write_sid),
		TUNNELS_NODES(EVI),
		NODE(EVI "/igmp-mld-proxy", ENTRY, .cli_show = mvpn_write_leaf),
		NODE(EVI "/proxy/igmp-querier", OPTIONAL, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/mld-querier", OPTIONAL, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/igmp-version", REQUIRED, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/mld-version", REQUIRED, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/query-interval", REQUIRED, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/query-max-response-time", REQUIRED, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/last-member-query-interval", REQUIRED,
		     .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/robustness", REQUIRED, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/membership-limit", REQUIRED, .cli_show = mvpn_write_proxy),
		NODE(EVI "/proxy/router-port", ENTRY, .cli_show = mvpn_write_proxy),
		NODE(EVI "/smet-rd", OPTIONAL, CHECKED, .cli_show = mvpn_write_leaf),

		NODE(ES, .create = create_later, .destroy = mvpn_es_destroy,
		     .apply_finish = mvpn_es_apply, .cli_show = mvpn_write_es),
		NODE(ES "/single-active", ENTRY),
		NODE(ES "/df-election", REQUIRED),
		NODE(ES "/preference", OPTIONAL),
		NODE(ES "/df-wait", REQUIRED),
		NODE(ES "/esi-label", .modify = mvpn_es_label_modify, .destroy = destroy_later),
		NODE(ES "/leave-sync-delay", REQUIRED),
		NODE(PORT "/ethernet-segment", .modify = mvpn_port_es_modify,
		     .destroy = mvpn_port_es_destroy, .cli_show = mvpn_write_port_leaf),

		NODE(PORT, .apply_finish = port_apply),
		NODE(PORT "/instance", .modify = modify_later, .destroy = port_instance_destroy,
		     .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/igmp-version", REQUIRED, .cli_show = mvpn_write_version),
		NODE(PORT "/mld-version", REQUIRED, .cli_show = mvpn_write_version),
		NODE(PORT "/query-interval", REQUIRED, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/query-max-response-time", REQUIRED, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/last-member-query-interval", REQUIRED,
		     .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/robustness", REQUIRED, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/membership-limit", REQUIRED, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/bidir-pim", ENTRY, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/hello-interval", OPTIONAL, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/forwarder-priority", REQUIRED, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/sole-forwarder", ENTRY, .cli_show = mvpn_write_port_leaf),
		NODE(PORT "/static-join", ENTRY, CHECKED, .cli_show = mvpn_write_static_join),
		{ .xpath = NULL },
	},
};
/* clang-format on */
