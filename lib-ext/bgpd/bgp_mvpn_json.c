// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * MCAST-VPN routes as JSON. Keys that bgpd has for other families keep their names and forms.
 */
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_community.h"
#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_lcommunity.h"

#include "lib-ext/bgpd/bgp_verbatim.h"

static json_object *add_object(json_object *parent, const char *key)
{
	json_object *child = json_object_new_object();

	json_object_object_add(parent, key, child);
	return child;
}

static json_object *add_array(json_object *parent, const char *key)
{
	json_object *child = json_object_new_array();

	json_object_object_add(parent, key, child);
	return child;
}

static json_object *append_object(json_object *array)
{
	json_object *child = json_object_new_object();

	json_object_array_add(array, child);
	return child;
}

void bgp_mvpn_address_json(json_object *json, const char *key, const struct ipaddr *address)
{
	if (IS_IPADDR_NONE(address))
		json_object_string_add(json, key, "*");
	else
		json_object_string_addf(json, key, "%pIA", address);
}

static void add_type(json_object *json, uint8_t type)
{
	json_object_int_add(json, "routeType", type);
	json_object_string_add(json, "routeTypeName", mvpn_route_type_str(type));
}

static void add_fields(json_object *json, uint8_t type, const struct mvpn_nlri *nlri)
{
	char rd[MVPN_RD_STRLEN];

	add_type(json, type);
	json_object_string_add(json, "rd", mvpn_rd_str(&nlri->rd, rd));
	if (type == MVPN_ROUTE_INTER_AS_IPMSI || type >= MVPN_ROUTE_SHARED_JOIN)
		json_object_int_add(json, "sourceAs", nlri->source_as);
	if (type >= MVPN_ROUTE_SPMSI) {
		bgp_mvpn_address_json(json, "source", &nlri->source);
		if (nlri->all_bidir)
			json_object_string_add(json, "group", "*-bidir");
		else
			bgp_mvpn_address_json(json, "group", &nlri->group);
	}
	if (!IS_IPADDR_NONE(&nlri->originator))
		bgp_mvpn_address_json(json, "originator", &nlri->originator);
}

json_object *bgp_mvpn_nlri_json(const struct mvpn_nlri *nlri)
{
	json_object *json = json_object_new_object();

	if (nlri->type == MVPN_ROUTE_LEAF) {
		add_type(json, nlri->type);
		add_fields(add_object(json, "routeKey"), nlri->key_type, nlri);
		bgp_mvpn_address_json(json, "originator", &nlri->leaf);
	} else {
		add_fields(json, nlri->type, nlri);
	}
	return json;
}

static void add_status(json_object *json, const struct bgp_path_info *path)
{
	bool local = bgp_mvpn_path_is_local(path);
	struct mvpn_scope scope;

	json_object_boolean_add(json, "valid", CHECK_FLAG(path->flags, BGP_PATH_VALID));
	json_object_boolean_add(json, "bestpath", CHECK_FLAG(path->flags, BGP_PATH_SELECTED));
	json_object_boolean_add(json, "stale", bgp_mvpn_path_is_stale(path));
	json_object_boolean_add(json, "local", local);
	json_object_int_add(json, "weight", path->attr->weight);
	json_object_int_add(json, "ageSeconds", monotime(NULL) - path->uptime);
	if (!local) {
		json_object_string_add(json, "pathFrom",
				       path->peer->sort == BGP_PEER_IBGP ? "internal" : "external");
		return;
	}
	scope = bgp_mvpn_path_scope(path);
	if (bgp_mvpn_path_is_overlay(path))
		json_object_boolean_true_add(json, "passedOn");
	if (scope.kind != MVPN_SCOPE_ALL)
		json_object_string_add(add_object(json, "scope"),
				       scope.kind == MVPN_SCOPE_NEIGHBOR ? "neighbor" : "peerGroup",
				       scope.name);
}

static void add_string_object(json_object *json, const char *key, const char *text)
{
	json_object_string_add(add_object(json, key), "string", text);
}

static void add_communities(json_object *json, const struct attr *attr)
{
	if (bgp_attr_get_community(attr))
		add_string_object(json, "community",
				  community_str(bgp_attr_get_community(attr), false, true));
	if (bgp_attr_get_lcommunity(attr))
		add_string_object(json, "largeCommunity",
				  lcommunity_str(bgp_attr_get_lcommunity(attr), false, true));
	if (bgp_attr_get_ecommunity(attr))
		add_string_object(json, "extendedCommunity",
				  ecommunity_str(bgp_attr_get_ecommunity(attr)));
	if (bgp_attr_get_ipv6_ecommunity(attr))
		add_string_object(json, "extendedIpv6Community",
				  ecommunity_str(bgp_attr_get_ipv6_ecommunity(attr)));
}

static void add_common(json_object *json, const struct attr *attr)
{
	const struct cluster_list *cluster = bgp_attr_get_cluster(attr);
	json_object *list;

	json_object_string_add(json, "origin", bgp_origin_long_str[attr->origin]);
	json_object_string_add(json, "path", aspath_print(attr->aspath));
	if (CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_MULTI_EXIT_DISC)))
		json_object_int_add(json, "metric", attr->med);
	if (CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF)))
		json_object_int_add(json, "locPrf", attr->local_pref);
	if (attr->originator_id.s_addr != INADDR_ANY)
		json_object_string_addf(json, "originatorId", "%pI4", &attr->originator_id);
	if (!cluster)
		return;
	list = add_array(add_object(json, "clusterList"), "list");
	for (size_t i = 0; i < cluster->length / sizeof(*cluster->list); i++)
		json_array_string_addf(list, "%pI4", &cluster->list[i]);
}

static void add_pmsi(json_object *json, const struct mvpn_pmsi *pmsi)
{
	struct ipaddr endpoint;

	json_object_string_add(json, "tunnelType", mvpn_tunnel_type_str(pmsi->type));
	json_object_int_add(json, "tunnelTypeCode", pmsi->type);
	json_object_int_add(json, "flags", pmsi->flags);
	json_object_boolean_add(json, "leafInfoRequired", pmsi->flags & MVPN_PMSI_LEAF_INFO);
	json_object_int_add(json, "label", pmsi->label_field >> MVPN_PMSI_LABEL_SHIFT);
	json_object_int_add(json, "labelField", pmsi->label_field);
	json_object_string_addf(json, "tunnelId", "%*pHXn", pmsi->id_len, pmsi->id);
	if (mvpn_pmsi_endpoint(pmsi, &endpoint))
		bgp_mvpn_address_json(json, "endpoint", &endpoint);
}

static void add_service(json_object *json, const struct mvpn_attrs *attrs)
{
	const struct mvpn_service_sid *service = &attrs->service;
	struct in6_addr sid;

	if (mvpn_service_sid_merge(service, attrs->pmsi.label_field, &sid))
		json_object_string_addf(json, "sid", "%pI6", &sid);
	json_object_string_add(json, "behavior", mvpn_sid_behavior_str(service->behavior));
	json_object_int_add(json, "behaviorCode", service->behavior);
	json_object_int_add(json, "transpositionLength", service->transposition_len);
	json_object_int_add(json, "transpositionOffset", service->transposition_offset);
}

void bgp_mvpn_tunnel_json(json_object *json, const char *key, const struct mvpn_attrs *attrs)
{
	if (attrs->has_pmsi)
		add_pmsi(add_object(json, key), &attrs->pmsi);
	if (attrs->has_service)
		add_service(add_object(json, "srv6Service"), attrs);
}

static void add_pe_labels(json_object *json, const struct mvpn_nlri *nlri, const struct attr *attr)
{
	struct bgp_mvpn_pe_label label;
	struct mvpn_cursor in;
	json_object *list, *item;

	if (!bgp_verbatim_find(attr, BGP_ATTR_PE_DISTINGUISHER_LABELS, &in))
		return;
	list = add_array(json, "peDistinguisherLabels");
	while (bgp_mvpn_next_pe_label(&in, nlri, &label)) {
		item = append_object(list);
		bgp_mvpn_address_json(item, "pe", &label.pe);
		json_object_int_add(item, "label", label.label);
	}
}

json_object *bgp_mvpn_entry_json(const struct mvpn_nlri *nlri, const struct bgp_mvpn_entry *entry)
{
	json_object *json = json_object_new_object(), *nexthop;

	if (entry->path)
		add_status(json, entry->path);
	if (entry->peer)
		json_object_string_add(json, "peerId", entry->peer->host);
	if (entry->addpath_id)
		json_object_int_add(json, entry->peer ? "addpathRxId" : "addpathTxId",
				    entry->addpath_id);
	nexthop = append_object(add_array(json, "nexthops"));
	bgp_mvpn_address_json(nexthop, "ip", &entry->attrs.nexthop);
	json_object_string_add(nexthop, "afi",
			       IS_IPADDR_V6(&entry->attrs.nexthop) ? "ipv6" : "ipv4");

	add_common(json, entry->attr);
	add_communities(json, entry->attr);
	bgp_mvpn_tunnel_json(json, "pmsi", &entry->attrs);
	add_pe_labels(json, nlri, entry->attr);
	return json;
}
