// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/number.h"
#include "lib-ext/wire/segment.h"

#define TYPE_EVPN 0x06

enum subtype {
	SUBTYPE_ESI_LABEL = 0x01,
	SUBTYPE_ROUTE_TARGET = 0x02, /* also of ES-Import */
	SUBTYPE_DF_ELECTION = 0x06,
	SUBTYPE_EVI_RT = 0x0a, /* plus the type of the route target */
	SUBTYPE_EVI_RT_IPV6 = 0x0d,
};

#define SINGLE_ACTIVE  0x01
#define ALGORITHM_MASK 0x1f

static struct mvpn_community make(enum subtype subtype)
{
	return (struct mvpn_community){ MVPN_COMMUNITY_SIZE, { TYPE_EVPN, subtype } };
}

static bool is_kind(const struct mvpn_community *community, enum subtype subtype)
{
	return community->len == MVPN_COMMUNITY_SIZE && community->val[0] == TYPE_EVPN &&
	       community->val[1] == subtype;
}

static struct mvpn_cursor value_of(const struct mvpn_community *community)
{
	return mvpn_cursor(&community->val[2], MVPN_COMMUNITY_SIZE - 2);
}

struct mvpn_community mvpn_esi_label(struct mvpn_esi_label label)
{
	struct mvpn_community community = make(SUBTYPE_ESI_LABEL);

	community.val[2] = label.single_active ? SINGLE_ACTIVE : 0;
	mvpn_put_number(&community.val[5], label.label_field, 3);
	return community;
}

/* RFC 7432 derives it for ESI types 1 to 3. Like FRR, we do the same for the others. */
struct mvpn_community mvpn_es_import(const struct mvpn_esi *esi)
{
	struct mvpn_community community = make(SUBTYPE_ROUTE_TARGET);

	mvpn_put(&community.val[2], &esi->val[1], MVPN_COMMUNITY_SIZE - 2);
	return community;
}

struct mvpn_community mvpn_df_election(struct mvpn_df_election election)
{
	struct mvpn_community community = make(SUBTYPE_DF_ELECTION);

	community.val[2] = election.algorithm;
	mvpn_put_number(&community.val[3], election.capabilities, 2);
	mvpn_put_number(&community.val[6], election.preference, 2);
	return community;
}

struct mvpn_community mvpn_evi_rt(const struct mvpn_community *target)
{
	struct mvpn_community community = *target;

	community.val[0] = TYPE_EVPN;
	community.val[1] = target->len == MVPN_COMMUNITY_SIZE ? SUBTYPE_EVI_RT + target->val[0]
							      : SUBTYPE_EVI_RT_IPV6;
	return community;
}

bool mvpn_as_esi_label(const struct mvpn_community *community, struct mvpn_esi_label *label)
{
	struct mvpn_cursor in = value_of(community);

	if (!is_kind(community, SUBTYPE_ESI_LABEL))
		return false;
	label->single_active = mvpn_get8(&in) & SINGLE_ACTIVE;
	mvpn_take(&in, 2);
	label->label_field = mvpn_get_number(&in, 3);
	return true;
}

bool mvpn_is_es_import(const struct mvpn_community *community)
{
	return is_kind(community, SUBTYPE_ROUTE_TARGET);
}

bool mvpn_as_df_election(const struct mvpn_community *community, struct mvpn_df_election *election)
{
	struct mvpn_cursor in = value_of(community);

	if (!is_kind(community, SUBTYPE_DF_ELECTION))
		return false;
	election->algorithm = mvpn_get8(&in) & ALGORITHM_MASK;
	election->capabilities = mvpn_get16(&in);
	mvpn_take(&in, 1);
	election->preference = election->algorithm == MVPN_DF_PREFERENCE ? mvpn_get16(&in) : 0;
	return true;
}

bool mvpn_as_evi_rt(const struct mvpn_community *community, struct mvpn_community *target)
{
	bool ipv6 = community->len == MVPN_COMMUNITY_IPV6_SIZE;
	uint8_t type = community->val[1] - (ipv6 ? SUBTYPE_EVI_RT_IPV6 : SUBTYPE_EVI_RT);

	if (community->val[0] != TYPE_EVPN || type > (ipv6 ? 0 : MVPN_NUMBER_AS4))
		return false;
	*target = *community;
	target->val[0] = type;
	target->val[1] = SUBTYPE_ROUTE_TARGET;
	return true;
}

bool mvpn_esi_label_in(struct mvpn_communities set, struct mvpn_esi_label *label)
{
	for (size_t i = 0; i < set.count; i++)
		if (mvpn_as_esi_label(&set.items[i], label))
			return true;
	return false;
}

struct mvpn_df_election mvpn_df_election_in(struct mvpn_communities set)
{
	struct mvpn_df_election election = {};
	size_t found = 0;

	for (size_t i = 0; i < set.count; i++)
		found += mvpn_as_df_election(&set.items[i], &election);
	return found == 1 ? election : (struct mvpn_df_election){};
}

bool mvpn_evi_rt_in(struct mvpn_communities set, struct mvpn_community *target)
{
	size_t found = 0;

	for (size_t i = 0; i < set.count; i++)
		found += mvpn_as_evi_rt(&set.items[i], target);
	return found == 1;
}
