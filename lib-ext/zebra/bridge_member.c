// SPDX-License-Identifier: GPL-2.0-or-later
/* The groups that each port of a bridge gets. */
#include <zebra.h>

#include "lib-ext/zebra/bridge_private.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, MEMBER, "MVPN bridge member");

static struct mfib_member_key pack_key(const struct mvpn_fib_member *member)
{
	struct mfib_member_key key = { .flow.instance = member->instance, .port = member->port };

	key.flow.version = mfib_address_pack(&member->group, key.flow.group);
	mfib_address_pack(&member->source, key.flow.source);
	return key;
}

static struct mfib_member *member_find(struct mfib_bridge *bridge, struct mfib_member_key key)
{
	return mfib_members_find(&bridge->members, &(struct mfib_member){ .key = key });
}

static struct mfib_member *member_add(struct mfib_bridge *bridge, const struct mfib_member_key *key)
{
	struct mfib_member *member = XCALLOC(MTYPE_MEMBER, sizeof(*member));

	member->key = *key;
	mfib_members_add(&bridge->members, member);
	if (!key->flow.version)
		mfib_bridges_changed();
	return member;
}

static void member_free(struct mfib_bridge *bridge, struct mfib_member *member)
{
	if (!member->key.flow.version)
		mfib_bridges_changed();
	mfib_table_delete(MFIB_MEMBERS, &member->key);
	mfib_members_del(&bridge->members, member);
	XFREE(MTYPE_MEMBER, member);
}

static bool is_valid(const struct mvpn_fib_member *member)
{
	if (IS_IPADDR_NONE(&member->source))
		return IS_IPADDR_NONE(&member->group) || mfib_is_multicast(&member->group);
	return mfib_is_multicast(&member->group) && !ipaddr_is_zero(&member->source) &&
	       member->source.ipa_type == member->group.ipa_type;
}

void mfib_member_set(struct mfib_bridge *bridge, const struct mvpn_fib_member *wanted)
{
	struct mfib_member_key key = pack_key(wanted);
	const char *error = is_valid(wanted) ? mfib_table_set(MFIB_MEMBERS, &key,
							      &(uint32_t){ wanted->excluded })
					     : "it is not a source and a group of one family";
	struct mfib_member *member;

	if (error) {
		mfib_fail(wanted->instance, "a member of %pIA is not installed: %s", &wanted->group,
			  error);
		return;
	}
	member = member_find(bridge, key) ?: member_add(bridge, &key);
	member->excluded = wanted->excluded;
	member->stale = false;
}

void mfib_member_delete(struct mfib_bridge *bridge, const struct mvpn_fib_member *unwanted)
{
	struct mfib_member *member = member_find(bridge, pack_key(unwanted));

	if (member && is_valid(unwanted))
		member_free(bridge, member);
}

bool mfib_is_router_port(struct mfib_bridge *bridge, ifindex_t port)
{
	return member_find(bridge, (struct mfib_member_key){ { bridge->instance }, port });
}

void mfib_members_sweep(struct mfib_bridge *bridge, bool all)
{
	struct mfib_member *member;

	frr_each_safe (mfib_members, &bridge->members, member) {
		if (all || member->stale)
			member_free(bridge, member);
	}
}

static bool adopt_member(const void *table_key, const void *value)
{
	const struct mfib_member_key *key = table_key;
	struct mfib_bridge *bridge = mfib_bridge_get(key->flow.instance);

	if (bridge)
		member_add(bridge, key)->excluded = *(const uint32_t *)value;
	return bridge;
}

void mfib_members_adopt(void)
{
	mfib_table_filter(MFIB_MEMBERS, adopt_member);
}
