// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The parts of bgpd's EVPN show commands that are about multicast routes.
 */
#include <zebra.h>

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "lib-ext/bgpd/bgp_evpn_mcast.h"
#include "lib-ext/wire/evpn_community.h"
#include "lib-ext/wire/segment.h"

#define LAST_TYPE 11

/* Where bgpd puts the further lines of a path. */
#define BRIEF_INDENT  20
#define DETAIL_INDENT 6

int bgp_evpn_mcast_parse_type(const char *word)
{
	for (int type = BGP_EVPN_IP_PREFIX_ROUTE + 1; type <= LAST_TYPE; type++) {
		char number[4];

		snprintf(number, sizeof(number), "%d", type);
		if (strmatch(word, number) ||
		    strmatch(word, mvpn_evpn_type_str(mvpn_evpn_role(type))))
			return type;
	}
	return 0;
}

void bgp_evpn_mcast_print_legend(struct vty *vty)
{
	static const char flow[] = "[EthTag]:[SrcLen]:[Src]:[GrpLen]:[Grp]:[IPlen]:[OrigIP]";

	vty_out(vty, "EVPN type-6 prefix: [6]:%s\n", flow);
	vty_out(vty, "EVPN type-7 prefix: [7]:[ESI]:%s\n", flow);
	vty_out(vty, "EVPN type-8 prefix: [8]:[ESI]:%s\n", flow);
	vty_out(vty, "EVPN type-9 prefix: [9]:[EthTag]:[RegionID]\n");
	vty_out(vty, "EVPN type-10 prefix: [10]:%s\n", flow);
	vty_out(vty, "EVPN type-11 prefix: [11]:[RouteKey]:[IPlen]:[OrigIP]\n\n");
}

void bgp_evpn_mcast_prefix_str(const struct prefix_evpn *prefix, char *buf, int size)
{
	char text[MVPN_NLRI_STRLEN];
	struct mvpn_nlri nlri;

	if (bgp_evpn_mcast_prefix_nlri((const struct prefix *)prefix, NULL, &nlri))
		strlcpy(buf, mvpn_evpn_str(&nlri, false, text), size);
}

static void add_key(json_object *json, uint8_t role, const struct mvpn_nlri *nlri)
{
	char text[MVPN_ESI_STRLEN];

	json_object_int_add(json, "routeType", mvpn_evpn_wire_type(role));
	json_object_string_add(json, "routeTypeName", mvpn_evpn_type_str(role));
	if (role == MVPN_ROUTE_LEAF) {
		bgp_mvpn_address_json(json, "originator", &nlri->leaf);
		return;
	}
	json_object_int_add(json, "ethTag", nlri->ethernet_tag);
	if (role == MVPN_ROUTE_INTER_AS_IPMSI) {
		json_object_string_add(json, "regionId", mvpn_region_id_str(&nlri->region, text));
		return;
	}
	if (role == MVPN_ROUTE_REPORT_SYNC || role == MVPN_ROUTE_LEAVE_SYNC)
		json_object_string_add(json, "esi", mvpn_esi_str(&nlri->esi, text));
	if (role != MVPN_ROUTE_INTRA_AS_IPMSI) {
		bgp_mvpn_address_json(json, "source", &nlri->source);
		bgp_mvpn_address_json(json, "group", &nlri->group);
	}
	bgp_mvpn_address_json(json, "originator", &nlri->originator);
}

void bgp_evpn_mcast_prefix_json(const struct prefix_evpn *prefix, json_object *json)
{
	struct mvpn_nlri nlri;
	json_object *key;

	if (!bgp_evpn_prefix_has_handle((const struct prefix *)prefix) ||
	    !bgp_evpn_mcast_prefix_nlri((const struct prefix *)prefix, NULL, &nlri))
		return;
	add_key(json, nlri.type, &nlri);
	if (nlri.type != MVPN_ROUTE_LEAF)
		return;
	key = json_object_new_object();
	add_key(key, nlri.key_type, &nlri);
	json_object_object_add(json, "routeKey", key);
}

/* Each name comes after a space. */
static const char *flags_str(const struct mvpn_nlri *nlri, uint8_t flags, char *buf, size_t size)
{
	static const char *const igmp[] = { " IGMPv1", " IGMPv2", " IGMPv3" };
	static const char *const mld[] = { " MLDv1", " MLDv2", "" };

	*buf = '\0';
	for (size_t i = 0; i < array_size(igmp); i++)
		if (flags & MVPN_SMET_V1 << i)
			strlcat(buf, IS_IPADDR_V6(&nlri->group) ? mld[i] : igmp[i], size);
	if (flags & MVPN_SMET_EXCLUDE)
		strlcat(buf, " exclude", size);
	if (flags & MVPN_SMET_CONVERTED)
		strlcat(buf, " converted", size);
	return buf;
}

static void show_flags(struct vty *vty, const struct mvpn_nlri *nlri,
		       struct mvpn_evpn_fields fields, json_object *json, int indent)
{
	bool leave = nlri->type == MVPN_ROUTE_LEAVE_SYNC;
	unsigned int msec = 100 * fields.max_response;
	char names[64];

	flags_str(nlri, fields.flags, names, sizeof(names));
	if (json) {
		json_object_int_add(json, "multicastFlags", fields.flags);
		json_object_string_add(json, "multicastFlagNames", *names ? names + 1 : names);
		if (leave)
			json_object_int_add(json, "maxResponseTimeMsecs", msec);
		return;
	}
	vty_out(vty, "%*sFlags: 0x%02x%s", indent, "", fields.flags, names);
	if (leave)
		vty_out(vty, ", maximum response time %u ms", msec);
	vty_out(vty, "\n");
}

static void show_tunnel(struct vty *vty, const struct attr *attr, json_object *json)
{
	struct mvpn_attrs attrs;

	bgp_evpn_mcast_attrs(attr, &attrs);
	/* There the label field is a VNI, as bgpd shows it. */
	if (CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_PMSI_TUNNEL)) &&
	    mvpn_has_encapsulation(attrs.communities, MVPN_ENCAPSULATION_VXLAN))
		return;
	if (json)
		bgp_mvpn_tunnel_json(json, "pmsiTunnel", &attrs);
	else
		bgp_mvpn_print_tunnel(vty, &attrs);
}

void bgp_evpn_mcast_show_path(struct vty *vty, const struct bgp_path_info *path,
			      const struct attr *attr, json_object *json, bool detail)
{
	struct mvpn_nlri nlri;

	if (path->net && bgp_evpn_mcast_prefix_nlri(bgp_dest_get_prefix(path->net), NULL, &nlri) &&
	    mvpn_evpn_has_flags(nlri.type))
		show_flags(vty, &nlri, bgp_evpn_mcast_fields(path), json,
			   detail ? DETAIL_INDENT : BRIEF_INDENT);
	if (detail)
		show_tunnel(vty, attr, json);
}

bool bgp_evpn_mcast_community_str(const struct mvpn_community *community, char *buf, size_t size)
{
	char text[MVPN_COMMUNITY_STRLEN];
	struct mvpn_community target;
	uint16_t flags;

	if (mvpn_as_multicast_flags(community, &flags))
		snprintf(buf, size, "Multicast-Flags:0x%04x%s%s%s", flags,
			 flags & MVPN_MULTICAST_IGMP_PROXY ? ",IGMP-proxy" : "",
			 flags & MVPN_MULTICAST_MLD_PROXY ? ",MLD-proxy" : "",
			 flags & MVPN_MULTICAST_SEGMENTATION ? ",segmentation" : "");
	else if (mvpn_as_evi_rt(community, &target))
		snprintf(buf, size, "EVI-RT:%s", mvpn_community_str(&target, text));
	else
		return false;
	return true;
}
