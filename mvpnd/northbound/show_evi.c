// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/evi_flow.h"
#include "mvpnd/northbound/show_evi.h"

static const char *proxy_state(const struct mvpn_instance *instance)
{
	if (!instance->config.evi.proxy.enabled)
		return "off";
	if (instance->evi.proxying)
		return "on";
	return instance->evi.learnt_at && mvpn_instance_family(instance, AFI_L2VPN) ? "learning"
										    : "failed";
}

void mvpn_json_add_evi(struct json_object *json, const struct mvpn_instance *instance)
{
	const struct mvpn_evi_config *config = &instance->config.evi;

	if (config->vni)
		json_object_int_add(json, "vni", config->vni);
	else
		json_object_string_add(json, "bridge", config->bridge);
	if (config->vlan)
		json_object_int_add(json, "vlan", config->vlan);
	json_object_int_add(json, "ethernetTag", config->ethernet_tag);
	json_object_string_add(json, "proxy", proxy_state(instance));
	json_object_boolean_add(json, "pruning", instance->evi.pruning);
}

void mvpn_json_add_evi_pe(struct json_object *json, const struct mvpn_rib_path *imet)
{
	struct json_object *proxy = mvpn_json_add_array(json, "proxy");

	if (mvpn_imet_has_proxy(imet, AFI_IP))
		json_array_string_add(proxy, "igmp");
	if (mvpn_imet_has_proxy(imet, AFI_IP6))
		json_array_string_add(proxy, "mld");
}

/* A report that another PE has passed on has the negated index. */
const char *mvpn_report_port_name(const struct mvpn_port_report *report)
{
	const struct interface *ifp = if_lookup_by_index(abs(report->port), VRF_UNKNOWN);

	return ifp ? ifp->name : "unknown";
}

static void add_flags(struct json_object *json, uint8_t flags)
{
	static const char *const names[] = { "v1", "v2", "v3", "exclude" };
	struct json_object *array = mvpn_json_add_array(json, "smetFlags");

	for (size_t bit = 0; bit < array_size(names); bit++)
		if (flags & 1U << bit)
			json_array_string_add(array, names[bit]);
}

static void add_pes(struct json_object *json, const struct mvpn_flow *flow)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	struct json_object *pes = mvpn_json_add_array(json, "wantedBy");
	struct json_object *reasons = json_object_new_object();
	const struct mvpn_rib_path *imet;
	char address[IPADDR_STRING_SIZE];

	while ((imet = mvpn_query_next(flow->instance, &members))) {
		enum mvpn_interest interest =
			mvpn_smet_interest(flow->instance, imet, &flow->selector);

		ipaddr2str(&imet->nlri.originator, address, sizeof(address));
		if (mvpn_interested(interest))
			json_array_string_add(pes, address);
		if (interest != MVPN_INTEREST_NONE)
			json_object_string_add(reasons, address, mvpn_interest_str(interest));
	}
	json_object_object_add(json, "interest", reasons);
}

void mvpn_json_add_evi_flow(struct json_object *json, const struct mvpn_flow *flow)
{
	const struct ipaddr *group = &flow->selector.group;
	struct json_object *ports = mvpn_json_add_array(json, "ports");

	for (uint32_t i = 0; i < flow->smet.report_count; i++)
		if (!mvpn_smet_excludes(&flow->selector, flow->smet.reports[i].flags))
			json_array_string_add(ports, mvpn_report_port_name(&flow->smet.reports[i]));
	if (flow->smet.local)
		add_flags(json, flow->smet.local);
	if (flow->role != MVPN_FLOW_BRIDGED)
		return;
	if (IS_IPADDR_NONE(group)) {
		json_object_string_add(json, "state", "flooded");
		return;
	}
	if (ipaddr_is_zero(group))
		json_object_string_add(json, "state", "other-groups");
	if (flow->entry.present)
		add_pes(json, flow);
}
