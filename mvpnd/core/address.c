// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/address.h"

struct prefix mvpn_host_prefix(const struct ipaddr *address)
{
	struct prefix host = { .family = ipaddr_family(address) };

	host.prefixlen = 8 * mvpn_address_len(address);
	memcpy(&host.u.val, address->ip.addrbytes, mvpn_address_len(address));
	return host;
}

bool mvpn_prefix_covers(const struct prefix *prefix, const struct ipaddr *address)
{
	struct prefix host = mvpn_host_prefix(address);

	return host.family != AF_UNSPEC && host.family == prefix->family &&
	       prefix_match(prefix, &host);
}

bool mvpn_is_unicast(const struct ipaddr *address)
{
	if (ipaddr_is_zero(address))
		return false;
	if (IS_IPADDR_V4(address))
		return address->ip.addrbytes[0] < 224;
	return !IN6_IS_ADDR_MULTICAST(&address->ipaddr_v6);
}

bool mvpn_is_routed_group(const struct ipaddr *group)
{
	const uint8_t link_scope = 2;

	if (IS_IPADDR_V4(group))
		return IPV4_CLASS_D(ntohl(group->ipaddr_v4.s_addr)) &&
		       !IPV4_MC_LINKLOCAL(ntohl(group->ipaddr_v4.s_addr));
	return IS_IPADDR_V6(group) && IN6_IS_ADDR_MULTICAST(&group->ipaddr_v6) &&
	       (group->ip.addrbytes[1] & 0x0f) > link_scope;
}

bool mvpn_is_ssm(const struct ipaddr *group)
{
	if (IS_IPADDR_V4(group))
		return group->ip.addrbytes[0] == 232;
	return (ntohl(group->ipaddr_v6.s6_addr32[0]) & 0xfff0ffff) == 0xff300000;
}

/* The group comes first, so that the flows of one group are neighbours in a table. */
int mvpn_selector_cmp(const struct mvpn_selector *a, const struct mvpn_selector *b)
{
	int order = numcmp(a->afi, b->afi) ?: ipaddr_cmp(&a->group, &b->group);

	if (order == 0)
		order = numcmp(a->all_bidir, b->all_bidir);
	return order ?: ipaddr_cmp(&a->source, &b->source);
}

struct mvpn_selector mvpn_selector_of(const struct mvpn_nlri *nlri)
{
	return (struct mvpn_selector){ nlri->afi, nlri->all_bidir, nlri->source, nlri->group };
}

struct mvpn_nlri mvpn_selector_nlri(const struct mvpn_selector *selector, uint8_t type)
{
	struct mvpn_nlri nlri;

	memset(&nlri, 0, sizeof(nlri));
	nlri.type = type;
	nlri.afi = selector->afi;
	nlri.all_bidir = selector->all_bidir;
	nlri.source = mvpn_address(&selector->source);
	nlri.group = mvpn_address(&selector->group);
	return nlri;
}

const char *mvpn_selector_str(const struct mvpn_selector *selector, char buf[MVPN_SELECTOR_STRLEN])
{
	char source[IPADDR_STRING_SIZE] = "*", group[IPADDR_STRING_SIZE] = "*";

	if (!IS_IPADDR_NONE(&selector->source))
		ipaddr2str(&selector->source, source, sizeof(source));
	if (!IS_IPADDR_NONE(&selector->group))
		ipaddr2str(&selector->group, group, sizeof(group));
	snprintf(buf, MVPN_SELECTOR_STRLEN, "(%s, %s)", source,
		 selector->all_bidir ? "*-bidir" : group);
	return buf;
}

void mvpn_selector_matches(const struct mvpn_selector *flow,
			   struct mvpn_selector matches[MVPN_MATCHES])
{
	matches[0] = *flow;
	matches[1] = matches[2] = (struct mvpn_selector){ .afi = flow->afi };
	if (IS_IPADDR_NONE(&flow->source))
		matches[1].all_bidir = true;
	else if (mvpn_is_ssm(&flow->group))
		matches[1].source = flow->source;
	else
		matches[1].group = flow->group;
}
