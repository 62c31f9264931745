// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The node and the show command of Route Target Constraint, and its memberships as text.
 */
#include <zebra.h>

#include "lib/command.h"

#include "lib-ext/bgpd/bgp_mvpn_private.h"

#include "bgpd/bgp_vty.h"

#include "lib-ext/bgpd/bgp_rtc.h"
#include "lib-ext/wire/segment.h"

#include "lib-ext/bgpd/bgp_rtc_vty_clippy.c"

static struct cmd_node bgp_rtc_node = {
	.name = "bgp ipv4 rt-constraint",
	.node = BGP_RTC_NODE,
	.parent_node = BGP_NODE,
	.prompt = "%s(config-router-af)# ",
	.no_xpath = true,
};

static uint32_t origin_as(const struct bgp_rtc_membership *membership)
{
	struct mvpn_cursor in = mvpn_cursor(membership->origin_as, sizeof(membership->origin_as));

	return mvpn_get32(&in);
}

static const char *target_str(const struct bgp_rtc_membership *membership,
			      char buf[MVPN_COMMUNITY_STRLEN])
{
	struct mvpn_community target = { .len = MVPN_COMMUNITY_SIZE };
	int bits = membership->bits - BGP_RTC_AS_BITS;

	memcpy(target.val, membership->target, sizeof(membership->target));
	if (bits <= 0)
		return "*";
	if (bits == BGP_RTC_TARGET_BITS && mvpn_is_route_target(&target))
		return mvpn_community_str(&target, buf);
	if (bits == BGP_RTC_TARGET_BITS && mvpn_is_es_import(&target))
		snprintfrr(buf, MVPN_COMMUNITY_STRLEN, "ES-Import %*pHXc", ETH_ALEN,
			   &target.val[2]);
	else
		snprintfrr(buf, MVPN_COMMUNITY_STRLEN, "0x%*pHXn/%d", PSIZE(bits), target.val,
			   bits);
	return buf;
}

const char *bgp_rtc_prefix_str(const struct prefix *prefix, char buf[BGP_RTC_STRLEN])
{
	struct bgp_rtc_membership membership = bgp_rtc_membership_of(prefix);
	char text[MVPN_COMMUNITY_STRLEN];

	if (membership.bits)
		snprintf(buf, BGP_RTC_STRLEN, "[%u]:[%s]", origin_as(&membership),
			 target_str(&membership, text));
	else
		strlcpy(buf, "default", BGP_RTC_STRLEN);
	return buf;
}

json_object *bgp_rtc_prefix_json(const struct prefix *prefix)
{
	struct bgp_rtc_membership membership = bgp_rtc_membership_of(prefix);
	json_object *json = json_object_new_object();
	char text[MVPN_COMMUNITY_STRLEN];

	json_object_int_add(json, "prefixLen", membership.bits);
	if (membership.bits)
		json_object_int_add(json, "originAs", origin_as(&membership));
	json_object_string_add(json, "routeTarget", target_str(&membership, text));
	return json;
}

void bgp_rtc_print_legend(struct vty *vty)
{
	vty_out(vty, "Status codes: S stale, * valid, > best, i internal\n"
		     "Memberships: [Origin AS]:[Route target]\n\n");
}

/* clang-format off */
DEFPY(show_bgp_rtc, show_bgp_rtc_cmd,
      "show [ip] bgp ipv4 rt-constraint"
      " [neighbors <A.B.C.D|X:X::X:X|WORD>$neighbor"
      " <routes|advertised-routes|received-routes|filtered-routes>$view]"
      " [detail$detail] [json$json]",
      SHOW_STR
      IP_STR
      BGP_STR
      BGP_AF_STR
      BGP_AF_MODIFIER_STR
      "Memberships of one neighbor\n"
      "IPv4 address of the neighbor\n"
      "IPv6 address of the neighbor\n"
      "Interface of the neighbor\n"
      "Memberships accepted from it\n"
      "Memberships sent to it\n"
      "Memberships received from it, before policy\n"
      "Memberships received from it and not accepted\n"
      "All attributes\n"
      JSON_STR)
/* clang-format on */
{
	struct bgp_mvpn_query query = {
		.afi = AFI_IP,
		.safi = SAFI_RTC,
		.detail = detail,
		.json = json,
	};

	return bgp_mvpn_show_command(vty, &query, neighbor, view);
}

void bgp_rtc_install_node(void)
{
	install_node(&bgp_rtc_node);
	install_default(BGP_RTC_NODE);
	install_element(VIEW_NODE, &show_bgp_rtc_cmd);
}
