// SPDX-License-Identifier: GPL-2.0-or-later
/* Hellos and neighbors (RFC 7761 section 4.3, RFC 5015 section 3.2). */
#include <zebra.h>

#include "mvpnd/edge/lan_internal.h"

DEFINE_MTYPE_STATIC(MVPN_LAN, NEIGHBOR, "MVPN PIM neighbor");

/* RFC 7761 section 4.11 */
#define HELLO_SECONDS	  30
#define PROPAGATION_DELAY 500
#define OVERRIDE_INTERVAL 2500
/* It decides how soon another PE takes over. */
#define SHARED_HELLO_SECONDS 1

unsigned int mvpn_lan_hello_interval(const struct mvpn_lan *lan)
{
	if (lan->config.hello_interval)
		return lan->config.hello_interval;
	return lan->shared && !lan->config.sole ? SHARED_HELLO_SECONDS : HELLO_SECONDS;
}

/* The DR priority is 0, since we register no source and must not keep a router from doing so. */
static void post_hello(struct mvpn_lan *lan, enum ipaddr_type_t family, uint16_t hold_time,
		       bool claim)
{
	const struct mvpn_lan_addresses *addresses = &lan->config.addresses[family == IPADDR_V6];
	bool bidir = lan->config.bidir && !ipaddr_is_zero(&addresses->primary);
	struct mvpn_pim_message message = {
		.type = MVPN_PIM_HELLO,
		.sender = addresses->primary,
		.hello = {
			.hold_time = hold_time,
			.generation = lan->generation,
			.bidir = bidir,
			.has_lan_delay = true,
			.propagation_delay = PROPAGATION_DELAY,
			.override_interval = OVERRIDE_INTERVAL,
			.has_claim = claim && !lan->config.sole,
			.claim = mvpn_lan_claim(lan),
			.secondaries = addresses->secondaries,
			.secondary_count = addresses->secondary_count,
		},
	};

	if (bidir || message.hello.has_claim)
		mvpn_lan_post(lan, &message);
}

void mvpn_lan_post_goodbye(struct mvpn_lan *lan, enum ipaddr_type_t family, bool claim)
{
	post_hello(lan, family, 0, claim);
}

void mvpn_lan_post_hellos(struct mvpn_lan *lan)
{
	unsigned int interval = mvpn_lan_hello_interval(lan);
	uint16_t hold_time = (7 * interval + 1) / 2;

	lan->hello_owed = false;
	lan->hello_at = lan->now;
	if (lan->hellos_left)
		lan->hellos_left--;
	lan->hello_due = lan->now + (lan->hellos_left ? MVPN_LAN_OFFER_PERIOD : interval * 1000LL);
	post_hello(lan, IPADDR_V4, hold_time, true);
	post_hello(lan, IPADDR_V6, hold_time, true);
	mvpn_lan_dfs_announce(lan);
}

void mvpn_lan_owe_hellos(struct mvpn_lan *lan, unsigned int count)
{
	lan->hello_owed = true;
	lan->hellos_left = MAX((unsigned int)lan->hellos_left, count);
	lan->hello_due = MIN(lan->hello_due, lan->hello_at + MVPN_LAN_OFFER_PERIOD);
}

struct mvpn_lan_neighbor *mvpn_lan_neighbor_find(struct mvpn_lan *lan, const struct ipaddr *address)
{
	struct mvpn_lan_neighbor *neighbor;

	frr_each (mvpn_lan_neighbors, &lan->neighbors, neighbor)
		if (ipaddr_is_same(&neighbor->address, address))
			break;
	return neighbor;
}

size_t mvpn_lan_neighbor_count(const struct mvpn_lan *lan, enum ipaddr_type_t family)
{
	const struct mvpn_lan_neighbor *neighbor;
	size_t count = 0;

	frr_each (mvpn_lan_neighbors_const, &lan->neighbors, neighbor)
		count += neighbor->address.ipa_type == family;
	return count;
}

/* RFC 7761 section 4.3.3 */
unsigned int mvpn_lan_override_interval(const struct mvpn_lan *lan, enum ipaddr_type_t family)
{
	uint16_t delay = PROPAGATION_DELAY, interval = OVERRIDE_INTERVAL;
	const struct mvpn_lan_neighbor *neighbor;

	frr_each (mvpn_lan_neighbors_const, &lan->neighbors, neighbor) {
		if (neighbor->address.ipa_type != family)
			continue;
		if (!neighbor->hello.has_lan_delay)
			return PROPAGATION_DELAY + OVERRIDE_INTERVAL;
		delay = MAX(delay, neighbor->hello.propagation_delay);
		interval = MAX(interval, neighbor->hello.override_interval);
	}
	return delay + interval;
}

static void forget(struct mvpn_lan *lan, struct mvpn_lan_neighbor *neighbor)
{
	mvpn_lan_neighbors_del(&lan->neighbors, neighbor);
	mvpn_lan_dfs_neighbor_lost(lan, &neighbor->address);
	XFREE(MTYPE_NEIGHBOR, neighbor);
}

void mvpn_lan_neighbors_clear(struct mvpn_lan *lan)
{
	struct mvpn_lan_neighbor *neighbor;

	frr_each_safe (mvpn_lan_neighbors, &lan->neighbors, neighbor)
		forget(lan, neighbor);
}

void mvpn_lan_take_hello(struct mvpn_lan *lan, const struct mvpn_pim_message *message)
{
	const struct mvpn_pim_hello *hello = &message->hello;
	const struct ipaddr *sender = &message->sender;
	struct mvpn_lan_neighbor *neighbor = mvpn_lan_neighbor_find(lan, sender);

	if (!hello->hold_time) {
		if (neighbor)
			forget(lan, neighbor);
		return;
	}
	if (hello->bidir != lan->config.bidir)
		mvpn_lan_note(lan, hello->bidir ? MVPN_LAN_BIDIR_OFF : MVPN_LAN_NOT_BIDIR, sender,
			      sender);
	if (!lan->config.bidir)
		return;
	if (!neighbor && mvpn_lan_neighbors_count(&lan->neighbors) >= MVPN_LAN_NEIGHBORS_MAX) {
		mvpn_lan_note(lan, MVPN_LAN_NEIGHBOR_LIMIT, sender, sender);
		return;
	}
	if (!neighbor || neighbor->hello.generation != hello->generation ||
	    neighbor->hello.bidir != hello->bidir)
		mvpn_lan_owe_hellos(lan, 1);
	if (!neighbor) {
		neighbor = XCALLOC(MTYPE_NEIGHBOR, sizeof(*neighbor));
		neighbor->address = *sender;
		mvpn_lan_neighbors_add_tail(&lan->neighbors, neighbor);
	}
	neighbor->hello = *hello;
	neighbor->expires = mvpn_lan_held_until(lan, hello->hold_time);
}

void mvpn_lan_neighbors_run(struct mvpn_lan *lan)
{
	struct mvpn_lan_neighbor *neighbor;

	frr_each_safe (mvpn_lan_neighbors, &lan->neighbors, neighbor)
		if (neighbor->expires <= lan->now)
			forget(lan, neighbor);
	if (lan->hello_due <= lan->now)
		mvpn_lan_post_hellos(lan);
}

int64_t mvpn_lan_neighbors_due(const struct mvpn_lan *lan)
{
	const struct mvpn_lan_neighbor *neighbor;
	int64_t due = lan->hello_due;

	frr_each (mvpn_lan_neighbors_const, &lan->neighbors, neighbor)
		due = MIN(due, neighbor->expires);
	return due;
}
