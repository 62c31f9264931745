// SPDX-License-Identifier: GPL-2.0-or-later
/* What each port wants, from its own hosts and from BGP, and what the owner hears of that. */
#include <zebra.h>

#include "mvpnd/edge/proxy_internal.h"

DEFINE_MTYPE_STATIC(MVPND, WANT, "MVPN proxy membership");

static int due_cmp(const struct mvpn_want *a, const struct mvpn_want *b)
{
	return numcmp(a->due, b->due) ?: mvpn_want_cmp(a, b);
}

DECLARE_HEAP(mvpn_want_agenda, struct mvpn_want, by_time, due_cmp);

struct mvpn_want *mvpn_want_find(struct mvpn_proxy *proxy, const struct mvpn_want_key *key)
{
	return mvpn_wants_find(&proxy->wants, &(struct mvpn_want){ .key = *key });
}

struct mvpn_want *mvpn_want_get(struct mvpn_proxy *proxy, const struct mvpn_want_key *key)
{
	struct mvpn_want *want = mvpn_want_find(proxy, key);

	if (!want) {
		want = XCALLOC(MTYPE_WANT, sizeof(*want));
		want->key = *key;
		want->due = MVPN_GM_NEVER;
		mvpn_wants_add(&proxy->wants, want);
	}
	return want;
}

static struct mvpn_want *if_in_group(struct mvpn_want *want, const struct ipaddr *group)
{
	return want && !ipaddr_cmp(&want->key.group, group) ? want : NULL;
}

struct mvpn_want *mvpn_want_first(struct mvpn_proxy *proxy, const struct ipaddr *source,
				  const struct ipaddr *group)
{
	struct mvpn_want first = { .key = { *group, *source } };

	return if_in_group(mvpn_wants_find_gteq(&proxy->wants, &first), group);
}

struct mvpn_want *mvpn_want_next(struct mvpn_proxy *proxy, struct mvpn_want *want)
{
	return if_in_group(mvpn_wants_next(&proxy->wants, want), &want->key.group);
}

struct mvpn_want *mvpn_want_earliest(struct mvpn_proxy *proxy)
{
	return mvpn_want_agenda_first(&proxy->agenda);
}

/* RFC 9251 section 4.1.1 */
static uint8_t flags_heard(const struct mvpn_proxy *proxy, const struct mvpn_want *want)
{
	enum ipaddr_type_t family = want->key.group.ipa_type;
	uint8_t newest = mvpn_version_flag(family, MVPN_GM_V3), flags = 0;

	if (family == IPADDR_NONE)
		return want->until[MVPN_GM_V3] > proxy->now ? MVPN_SMET_V2 : 0;
	if (!IS_IPADDR_NONE(&want->key.source)) {
		if (want->state == MVPN_GM_EXCLUDED)
			return newest | MVPN_SMET_EXCLUDE;
		return want->state == MVPN_GM_WANTED ? newest : 0;
	}
	if (want->state != MVPN_GM_WANTED)
		return 0;
	for (int version = mvpn_oldest_version(family); version <= MVPN_GM_V3; version++) {
		if (want->until[version] > proxy->now)
			flags |= mvpn_version_flag(family, version);
	}
	/* The last version goes with the membership, whose timer may run a little longer. */
	if (!flags)
		return want->heard;
	return flags & newest ? flags | MVPN_SMET_EXCLUDE : flags;
}

/* The port's own hosts and those that other PEs hear there count as two (RFC 9776 section 3.2). */
static enum mvpn_delivery choose_delivery(struct mvpn_proxy *proxy, const struct mvpn_want *want)
{
	struct mvpn_want_key any_key = { .group = want->key.group, .port = want->key.port };
	const struct mvpn_want *any;

	if (want->key.port == MVPN_PROXY_REMOTE || !(want->heard | want->told))
		return MVPN_DELIVERY_NONE;
	if (IS_IPADDR_NONE(&want->key.source) || mvpn_flags_include(want->heard) ||
	    mvpn_flags_include(want->told))
		return MVPN_DELIVERY_INCLUDE;
	any = mvpn_want_find(proxy, &any_key);
	if (any && ((any->heard && !want->heard) || (any->told && !want->told)))
		return MVPN_DELIVERY_INCLUDE;
	return MVPN_DELIVERY_EXCLUDE;
}

static void update_delivery(struct mvpn_proxy *proxy, struct mvpn_want *want)
{
	enum mvpn_delivery delivery = choose_delivery(proxy, want);

	if (delivery == want->delivery)
		return;
	want->delivery = delivery;
	proxy->ops->deliver(proxy, &want->key, delivery);
}

static void update_sources(struct mvpn_proxy *proxy, struct mvpn_want *any)
{
	for (struct mvpn_want *want = any; want; want = mvpn_want_next(proxy, want)) {
		if (want->key.port == any->key.port)
			update_delivery(proxy, want);
	}
}

static void update_router(struct mvpn_proxy *proxy, const struct mvpn_want *want)
{
	struct mvpn_proxy_port *port = mvpn_proxy_port_find(proxy, want->key.port);
	bool present = want->heard || want->told;

	if (!port || port->leads_to_router == present)
		return;
	port->leads_to_router = present;
	mvpn_host_refresh(port, IPADDR_V4);
	mvpn_host_refresh(port, IPADDR_V6);
}

static void refile(struct mvpn_proxy *proxy, struct mvpn_want *want)
{
	int64_t due = want->queries_left ? want->query_at : MVPN_GM_NEVER;

	if (want->leaving_until)
		due = MIN(due, want->leaving_until);
	for (int version = MVPN_GM_V1; want->heard && version <= MVPN_GM_V3; version++) {
		if (want->until[version] > proxy->now)
			due = MIN(due, want->until[version]);
	}
	if (want->due != MVPN_GM_NEVER)
		mvpn_want_agenda_del(&proxy->agenda, want);
	want->due = due;
	if (due != MVPN_GM_NEVER) {
		mvpn_want_agenda_add(&proxy->agenda, want);
	} else if (!want->heard && !want->told) {
		mvpn_wants_del(&proxy->wants, want);
		XFREE(MTYPE_WANT, want);
	}
}

void mvpn_want_settle(struct mvpn_proxy *proxy, struct mvpn_want *want)
{
	uint8_t heard = flags_heard(proxy, want);
	uint8_t sides = (heard != 0) | (want->told != 0) << 1;

	if (heard != want->heard) {
		want->heard = heard;
		proxy->ops->membership(proxy, &want->key, heard);
	}
	if (IS_IPADDR_NONE(&want->key.source) && sides != want->sides)
		update_sources(proxy, want);
	want->sides = sides;
	update_delivery(proxy, want);
	if (IS_IPADDR_NONE(&want->key.group))
		update_router(proxy, want);
	refile(proxy, want);
}

void mvpn_wants_start(struct mvpn_proxy *proxy)
{
	mvpn_wants_init(&proxy->wants);
	mvpn_want_agenda_init(&proxy->agenda);
}

void mvpn_wants_finish(struct mvpn_proxy *proxy)
{
	struct mvpn_want *want;

	while (mvpn_want_agenda_pop(&proxy->agenda))
		;
	while ((want = mvpn_wants_pop(&proxy->wants)))
		XFREE(MTYPE_WANT, want);
	mvpn_wants_fini(&proxy->wants);
	mvpn_want_agenda_fini(&proxy->agenda);
}
