// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The (*,G) joins of downstream routers (RFC 5015 section 3.4.1). We send none of our own, since
 * the tree ends at the RP link.
 */
#include <zebra.h>

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/lan_internal.h"

DEFINE_MTYPE_STATIC(MVPN_LAN, JOIN, "MVPN BIDIR-PIM join");

#define JOINS_PER_RUN  500
#define ECHO_HOLD_TIME 210

static struct mvpn_lan_join *find(struct mvpn_lan *lan, const struct ipaddr *group)
{
	struct mvpn_lan_join key;

	key.group = *group;
	return mvpn_lan_joins_find(&lan->joins, &key);
}

bool mvpn_lan_joined(struct mvpn_lan *lan, const struct ipaddr *group)
{
	return find(lan, group);
}

static uint32_t *count_of(struct mvpn_lan *lan, const struct ipaddr *group)
{
	return &lan->join_counts[IS_IPADDR_V6(group)];
}

static void forget(struct mvpn_lan *lan, struct mvpn_lan_join *join)
{
	mvpn_lan_joins_del(&lan->joins, join);
	mvpn_lan_agenda_del(&lan->agenda, join);
	--*count_of(lan, &join->group);
	lan->ops->join(lan, &join->group, false);
	XFREE(MTYPE_JOIN, join);
}

static void take_join(struct mvpn_lan *lan, const struct mvpn_pim_message *message)
{
	const struct mvpn_pim_entry *entry = &message->join_prune.entry;
	struct mvpn_lan_join *join = find(lan, &entry->group);

	if (join) {
		mvpn_lan_agenda_del(&lan->agenda, join);
	} else if (*count_of(lan, &entry->group) >= lan->config.join_limit) {
		mvpn_lan_note(lan, MVPN_LAN_JOIN_LIMIT, &message->sender, &entry->group);
		return;
	} else {
		join = XCALLOC(MTYPE_JOIN, sizeof(*join));
		join->group = entry->group;
		join->rpa = entry->source;
		mvpn_lan_joins_add(&lan->joins, join);
		++*count_of(lan, &join->group);
		lan->ops->join(lan, &join->group, true);
	}
	join->expires = mvpn_lan_held_until(lan, message->join_prune.hold_time);
	join->prune_at = MVPN_GM_NEVER;
	mvpn_lan_agenda_add(&lan->agenda, join);
}

static void take_prune(struct mvpn_lan *lan, const struct ipaddr *group)
{
	struct mvpn_lan_join *join = find(lan, group);

	if (!join || join->prune_at != MVPN_GM_NEVER)
		return;
	if (mvpn_lan_neighbor_count(lan, group->ipa_type) <= 1) {
		forget(lan, join);
		return;
	}
	mvpn_lan_agenda_del(&lan->agenda, join);
	join->prune_at = lan->now + mvpn_lan_override_interval(lan, group->ipa_type);
	mvpn_lan_agenda_add(&lan->agenda, join);
}

static bool is_for_us(const struct mvpn_lan *lan, const struct ipaddr *upstream)
{
	const struct mvpn_lan_addresses *ours = &lan->config.addresses[IS_IPADDR_V6(upstream)];

	if (ipaddr_is_zero(upstream))
		return mvpn_lan_neighbor_count(lan, upstream->ipa_type) == 1;
	for (size_t i = 0; i < ours->secondary_count; i++)
		if (ipaddr_is_same(upstream, &ours->secondaries[i]))
			return true;
	return ipaddr_is_same(upstream, &ours->primary);
}

static bool has_rpa(struct mvpn_lan *lan, const struct ipaddr *group, const struct ipaddr *rpa)
{
	const struct ipaddr *ours = lan->ops->rpa(lan, group);

	return ours && ipaddr_is_same(ours, rpa);
}

/* A join counts even if we are not the DF, as it may have overtaken the Pass. */
void mvpn_lan_take_join_prune(struct mvpn_lan *lan, struct mvpn_pim_message *message)
{
	const uint8_t shared_tree = MVPN_PIM_WILDCARD | MVPN_PIM_RPT;
	const struct mvpn_pim_entry *entry = &message->join_prune.entry;

	if (!is_for_us(lan, &message->join_prune.upstream))
		return;
	while (mvpn_pim_next_entry(&message->join_prune)) {
		if (entry->range || mvpn_gm_is_link_local(&entry->group))
			continue;
		if ((entry->flags & shared_tree) != shared_tree) {
			if (entry->join)
				mvpn_lan_note(lan, MVPN_LAN_SOURCE_JOIN, &message->sender,
					      &entry->group);
		} else if (!has_rpa(lan, &entry->group, &entry->source)) {
			mvpn_lan_note(lan, MVPN_LAN_WRONG_RPA, &message->sender, &entry->group);
		} else if (entry->join) {
			take_join(lan, message);
		} else {
			take_prune(lan, &entry->group);
		}
	}
}

void mvpn_lan_joins_clear(struct mvpn_lan *lan, const struct ipaddr *rpa)
{
	struct mvpn_lan_join *join;

	frr_each_safe (mvpn_lan_joins, &lan->joins, join)
		if (!rpa || ipaddr_is_same(&join->rpa, rpa))
			forget(lan, join);
}

void mvpn_lan_joins_review(struct mvpn_lan *lan)
{
	struct mvpn_lan_join *join;

	frr_each_safe (mvpn_lan_joins, &lan->joins, join)
		if (!has_rpa(lan, &join->group, &join->rpa))
			forget(lan, join);
}

/* A router whose override was lost gets a second chance. */
static void echo_prune(struct mvpn_lan *lan, const struct mvpn_lan_join *join)
{
	const struct ipaddr *ours = mvpn_lan_address(lan, join->group.ipa_type);
	struct mvpn_pim_message message = {
		.type = MVPN_PIM_JOIN_PRUNE,
		.sender = *ours,
		.join_prune = { *ours, ECHO_HOLD_TIME,
				.entry = { join->rpa, join->group,
					   MVPN_PIM_SPARSE | MVPN_PIM_WILDCARD | MVPN_PIM_RPT } },
	};

	mvpn_lan_post(lan, &message);
}

void mvpn_lan_joins_run(struct mvpn_lan *lan)
{
	for (int i = 0; i < JOINS_PER_RUN && mvpn_lan_joins_due(lan) <= lan->now; i++) {
		struct mvpn_lan_join *join = mvpn_lan_agenda_first(&lan->agenda);

		if (join->prune_at <= lan->now)
			echo_prune(lan, join);
		forget(lan, join);
	}
}

int64_t mvpn_lan_joins_due(struct mvpn_lan *lan)
{
	const struct mvpn_lan_join *join = mvpn_lan_agenda_first(&lan->agenda);

	return join ? mvpn_lan_join_due(join) : MVPN_GM_NEVER;
}
