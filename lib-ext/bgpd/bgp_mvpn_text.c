// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * MCAST-VPN paths as text. A route is too wide for bgpd's columns, so each path gets a few lines.
 */
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_community.h"
#include "bgpd/bgp_ecommunity.h"
#include "bgpd/bgp_lcommunity.h"

#include "lib-ext/bgpd/bgp_verbatim.h"

#define INDENT "      "

void bgp_mvpn_print_legend(struct vty *vty)
{
	vty_out(vty, "Status codes: S stale, * valid, > best, i internal\n"
		     "Routes: [1]:[RD]:[Originator]\n"
		     "        [2]:[RD]:[Source AS]\n"
		     "        [3]:[RD]:[Source]:[Group]:[Originator]\n"
		     "        [4]:[Route key]:[Originator]\n"
		     "        [5]:[RD]:[Source]:[Group]\n"
		     "        [6]:[RD]:[Source AS]:[RP]:[Group]\n"
		     "        [7]:[RD]:[Source AS]:[Source]:[Group]\n\n");
}

static void print_status(struct vty *vty, const struct bgp_path_info *path)
{
	bool local = bgp_mvpn_path_is_local(path);
	const char *kind = bgp_mvpn_path_is_overlay(path) ? "Passed on" : "Local";
	struct mvpn_scope scope;

	vty_out(vty, " %c%c%c%c ", bgp_mvpn_path_is_stale(path) ? 'S' : ' ',
		CHECK_FLAG(path->flags, BGP_PATH_VALID) ? '*' : ' ',
		CHECK_FLAG(path->flags, BGP_PATH_SELECTED) ? '>' : ' ',
		!local && path->peer->sort == BGP_PEER_IBGP ? 'i' : ' ');
	if (!local)
		return;
	scope = bgp_mvpn_path_scope(path);
	if (scope.kind == MVPN_SCOPE_ALL)
		vty_out(vty, "%s, ", kind);
	else
		vty_out(vty, "%s for %s %s, ", kind,
			scope.kind == MVPN_SCOPE_NEIGHBOR ? "neighbor" : "peer group", scope.name);
}

static void print_first_line(struct vty *vty, const struct bgp_mvpn_entry *entry)
{
	const struct attr *attr = entry->attr;

	if (entry->path)
		print_status(vty, entry->path);
	else
		vty_out(vty, INDENT);
	if (entry->peer)
		vty_out(vty, "From %s, ", entry->peer->host);
	vty_out(vty, "%s hop %pIA", entry->path || entry->peer ? "next" : "Next",
		&entry->attrs.nexthop);
	if (entry->path && !CHECK_FLAG(entry->path->flags, BGP_PATH_VALID))
		vty_out(vty, " (unreachable)");
	if (entry->addpath_id)
		vty_out(vty, ", path ID %u", entry->addpath_id);
	if (CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_MULTI_EXIT_DISC)))
		vty_out(vty, ", metric %u", attr->med);
	if (CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF)))
		vty_out(vty, ", localpref %u", attr->local_pref);
	if (attr->aspath->segments)
		vty_out(vty, ", AS path %s", aspath_print(attr->aspath));
	vty_out(vty, "\n");
}

static void print_pmsi(struct vty *vty, const struct mvpn_attrs *attrs)
{
	const struct mvpn_pmsi *pmsi = &attrs->pmsi;
	struct ipaddr endpoint;

	vty_out(vty, INDENT "Tunnel: %s (%u)", mvpn_tunnel_type_str(pmsi->type), pmsi->type);
	if (mvpn_pmsi_endpoint(pmsi, &endpoint))
		vty_out(vty, ", endpoint %pIA", &endpoint);
	else if (pmsi->id_len)
		vty_out(vty, ", identifier %*pHXn", pmsi->id_len, pmsi->id);
	if (pmsi->label_field && !attrs->service.transposition_len)
		vty_out(vty, ", label %u", pmsi->label_field >> MVPN_PMSI_LABEL_SHIFT);
	if (pmsi->flags)
		vty_out(vty, ", flags 0x%02x%s", pmsi->flags,
			pmsi->flags & MVPN_PMSI_LEAF_INFO ? " (leaf information required)" : "");
	vty_out(vty, "\n");
}

static void print_service(struct vty *vty, const struct mvpn_attrs *attrs)
{
	const struct mvpn_service_sid *service = &attrs->service;
	struct in6_addr sid;

	if (mvpn_service_sid_merge(service, attrs->pmsi.label_field, &sid))
		vty_out(vty, INDENT "SRv6 SID: %pI6, %s (%u)%s\n", &sid,
			mvpn_sid_behavior_str(service->behavior), service->behavior,
			service->transposition_len ? ", transposed" : "");
	else
		vty_out(vty, INDENT "SRv6 SID: %pI6, with an invalid structure\n", &service->sid);
}

void bgp_mvpn_print_tunnel(struct vty *vty, const struct mvpn_attrs *attrs)
{
	if (attrs->has_pmsi)
		print_pmsi(vty, attrs);
	if (attrs->has_service)
		print_service(vty, attrs);
}

static void print_pe_labels(struct vty *vty, const struct mvpn_nlri *nlri, const struct attr *attr)
{
	struct bgp_mvpn_pe_label label;
	struct mvpn_cursor in;

	if (!bgp_verbatim_find(attr, BGP_ATTR_PE_DISTINGUISHER_LABELS, &in))
		return;
	while (bgp_mvpn_next_pe_label(&in, nlri, &label))
		vty_out(vty, INDENT "PE Distinguisher Label: %u for %pIA\n", label.label,
			&label.pe);
}

static void print_detail(struct vty *vty, const struct bgp_mvpn_entry *entry)
{
	const struct attr *attr = entry->attr;
	const struct cluster_list *cluster = bgp_attr_get_cluster(attr);
	char age[BGP_UPTIME_LEN];

	if (bgp_attr_get_community(attr))
		vty_out(vty, INDENT "Community: %s\n",
			community_str(bgp_attr_get_community(attr), false, true));
	if (bgp_attr_get_lcommunity(attr))
		vty_out(vty, INDENT "Large Community: %s\n",
			lcommunity_str(bgp_attr_get_lcommunity(attr), false, true));
	if (attr->originator_id.s_addr != INADDR_ANY)
		vty_out(vty, INDENT "Originator: %pI4\n", &attr->originator_id);
	if (cluster) {
		vty_out(vty, INDENT "Cluster list:");
		for (size_t i = 0; i < cluster->length / sizeof(*cluster->list); i++)
			vty_out(vty, " %pI4", &cluster->list[i]);
		vty_out(vty, "\n");
	}
	vty_out(vty, INDENT "Origin %s", bgp_origin_long_str[attr->origin]);
	if (entry->path)
		vty_out(vty, ", weight %u, age %s", attr->weight,
			peer_uptime(entry->path->uptime, age, sizeof(age), false, NULL));
	vty_out(vty, "\n");
}

void bgp_mvpn_print_entry(struct vty *vty, const struct mvpn_nlri *nlri,
			  const struct bgp_mvpn_entry *entry, bool detail)
{
	const struct attr *attr = entry->attr;

	print_first_line(vty, entry);
	if (bgp_attr_get_ecommunity(attr))
		vty_out(vty, INDENT "%s\n", ecommunity_str(bgp_attr_get_ecommunity(attr)));
	if (bgp_attr_get_ipv6_ecommunity(attr))
		vty_out(vty, INDENT "%s\n", ecommunity_str(bgp_attr_get_ipv6_ecommunity(attr)));
	bgp_mvpn_print_tunnel(vty, &entry->attrs);
	if (detail) {
		print_pe_labels(vty, nlri, attr);
		print_detail(vty, entry);
	}
}
