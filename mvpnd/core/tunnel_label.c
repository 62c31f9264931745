// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/tunnel_label.h"

/* RFC 7902 */
#define PMSI_EXTENSION	 0x40
#define ADDITIONAL_FLAGS 0x07
/* RFC 9573 section 4.1 */
#define COMMON_FLAG 0x01
#define LABEL_SPACE 0x08
/* RFC 9012 section 4 */
#define COLOR	      0x0b
#define ENCAPSULATION 0x0c

#define OPAQUE	       0x03
#define NON_TRANSITIVE 0x40

void mvpn_draft_add_common_flag(struct mvpn_draft *draft)
{
	draft->attrs.pmsi.flags |= PMSI_EXTENSION;
	mvpn_draft_add(draft, (struct mvpn_community){
				      MVPN_COMMUNITY_SIZE,
				      { OPAQUE, ADDITIONAL_FLAGS, 0, 0, 0, 0, 0, COMMON_FLAG } });
}

bool mvpn_is_about_tunnel(const struct mvpn_community *community)
{
	uint8_t subtype = community->val[1];

	return community->len == MVPN_COMMUNITY_SIZE &&
	       (community->val[0] & ~NON_TRANSITIVE) == OPAQUE &&
	       (subtype == ADDITIONAL_FLAGS || subtype == LABEL_SPACE || subtype == COLOR ||
		subtype == ENCAPSULATION);
}

/* The six octets of the first opaque community of that subtype, or NULL. */
static const uint8_t *opaque_value(const struct mvpn_attrs *attrs, uint8_t subtype)
{
	for (size_t i = 0; i < attrs->communities.count; i++) {
		const struct mvpn_community *community = &attrs->communities.items[i];

		if (community->len == MVPN_COMMUNITY_SIZE &&
		    (community->val[0] & ~NON_TRANSITIVE) == OPAQUE && community->val[1] == subtype)
			return &community->val[2];
	}
	return NULL;
}

const char *mvpn_path_service_sid(const struct mvpn_rib_path *route, struct in6_addr *sid)
{
	const struct mvpn_attrs *attrs = route->attrs;
	uint16_t own_family = route->nlri.afi == AFI_IP ? MVPN_END_DTMC4 : MVPN_END_DTMC6;

	if (route->nlri.afi == AFI_L2VPN) {
		if (attrs->service.behavior != MVPN_END_DT2M)
			return "its SID is not an End.DT2M SID";
	} else if (attrs->service.behavior != MVPN_END_DTMC46 &&
		   attrs->service.behavior != own_family) {
		return "its SID is not an End.DTMC SID for this address family";
	}
	if (!mvpn_service_sid_merge(&attrs->service, attrs->pmsi.label_field, sid))
		return "its SID has an invalid structure";
	return NULL;
}

static const char *listen_to_sid(const struct mvpn_rib_path *route, struct mvpn_termination *wish)
{
	const char *problem;

	if (!route->attrs->has_service)
		return route->attrs->pmsi.label_field >> MVPN_PMSI_LABEL_SHIFT
			       ? "its route has a part of a SID in the label field, but no SID"
			       : NULL;
	wish->service = route->attrs->service;
	wish->service.transposition_len = wish->service.transposition_offset = 0;
	problem = mvpn_path_service_sid(route, &wish->service.sid);
	if (!problem && IN6_IS_ADDR_UNSPECIFIED(&wish->service.sid))
		problem = "its SID is zero";
	if (wish->service.behavior != MVPN_END_DTMC46)
		wish->key.afi = route->nlri.afi;
	memcpy(wish->key.owner, &wish->service.sid, sizeof(wish->service.sid));
	return problem;
}

static bool has_common_flag(const struct mvpn_attrs *attrs)
{
	const uint8_t *flags = opaque_value(attrs, ADDITIONAL_FLAGS);

	return attrs->has_pmsi && attrs->pmsi.flags & PMSI_EXTENSION && flags &&
	       flags[5] & COMMON_FLAG;
}

bool mvpn_has_two_label_spaces(const struct mvpn_attrs *attrs)
{
	return has_common_flag(attrs) && opaque_value(attrs, LABEL_SPACE);
}

/* RFC 9573 section 4.2 */
static const char *listen_to_label(const struct mvpn_attrs *attrs, struct mvpn_termination *wish)
{
	const uint8_t *space = opaque_value(attrs, LABEL_SPACE);
	bool common = has_common_flag(attrs);

	wish->label = attrs->pmsi.label_field >> MVPN_PMSI_LABEL_SHIFT;
	if (wish->label < MPLS_LABEL_UNRESERVED_MIN && (wish->label || common || space))
		return "its label is a reserved one";
	if (space) {
		struct mvpn_cursor value = mvpn_cursor(space, 6);

		if (mvpn_get_number(&value, 2) != 0)
			return "its label space is not named by a label";
		wish->space_label = mvpn_get_number(&value, 4) >> MPLS_LS_LABEL_SHIFT;
		if (wish->space_label < MPLS_LABEL_UNRESERVED_MIN)
			return "its label space is named by a reserved label";
	}
	if (common) {
		wish->key.assignment = MVPN_ASSIGNED_COMMON;
		wish->key.root = MVPN_ANY;
		wish->key.tree_id = 0;
	}
	mvpn_put_number(mvpn_put_number(wish->key.owner, wish->label, 4), wish->space_label, 4);
	return NULL;
}

const char *mvpn_listen_under_root(const struct mvpn_rib_path *route, struct mvpn_termination *wish)
{
	const struct mvpn_attrs *attrs = route->attrs;

	/* RFC 7902 section 2 */
	if (attrs->pmsi.flags & PMSI_EXTENSION && !opaque_value(attrs, ADDITIONAL_FLAGS))
		return "its route has the extension flag, but no additional flags";
	wish->key.assignment = MVPN_ASSIGNED_UPSTREAM;
	wish->key.afi = route->nlri.afi == AFI_L2VPN ? AFI_L2VPN : AFI_UNSPEC;
	return wish->key.encap == MVPN_ENCAP_SRV6 ? listen_to_sid(route, wish)
						  : listen_to_label(attrs, wish);
}
