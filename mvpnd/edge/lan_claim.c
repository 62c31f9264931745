// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The election among the PEs of a link. Each states its claim in its Hellos. The best takes over
 * only when no other says that it is acting, so the role is given up before it is taken.
 */
#include <zebra.h>

#include "mvpnd/edge/lan_internal.h"

DEFINE_MTYPE_STATIC(MVPN_LAN, RIVAL, "MVPN other PE on a link");

struct mvpn_pim_claim mvpn_lan_claim(const struct mvpn_lan *lan)
{
	struct mvpn_pim_claim claim = {
		.flags = (lan->acting ? MVPN_PIM_CLAIM_ACTING : 0) |
			 (lan->config.connected ? MVPN_PIM_CLAIM_CONNECTED : 0) |
			 (lan->config.bidir ? MVPN_PIM_CLAIM_BIDIR : 0),
		.priority = lan->config.priority,
		.vpn = lan->config.vpn,
	};

	memcpy(claim.id, lan->config.id, sizeof(claim.id));
	return claim;
}

/* Both ends come to the same answer. A PE of another VPN carries other flows, and is no rival. */
static bool is_foreign(const struct mvpn_lan *lan, const struct mvpn_pim_claim *claim)
{
	const struct mvpn_pim_vpn *ours = &lan->config.vpn, *theirs = &claim->vpn;

	for (uint32_t i = 0; i < ours->count; i++)
		for (uint32_t j = 0; j < theirs->count; j++)
			if (ours->targets[i] == theirs->targets[j])
				return false;
	return ours->count && theirs->count;
}

static int merit(const struct mvpn_pim_claim *claim)
{
	return (claim->flags & MVPN_PIM_CLAIM_CONNECTED) << 8 | claim->priority;
}

static bool is_acting(const struct mvpn_pim_claim *claim)
{
	return claim->flags & MVPN_PIM_CLAIM_ACTING;
}

/* Among equals the acting PE stays, since every change loses packets. */
static bool beats_us(const struct mvpn_lan *lan, const struct mvpn_lan_rival *rival)
{
	struct mvpn_pim_claim ours = mvpn_lan_claim(lan);
	int order = merit(&rival->claim) - merit(&ours);

	order = order ?: is_acting(&rival->claim) - is_acting(&ours);
	order = order ?: memcmp(rival->claim.id, ours.id, sizeof(ours.id));
	return order ? order > 0 : rival->generation > lan->generation;
}

bool mvpn_lan_outranked(const struct mvpn_lan *lan)
{
	struct mvpn_pim_claim ours = mvpn_lan_claim(lan);
	const struct mvpn_lan_rival *rival;

	frr_each (mvpn_lan_rivals_const, &lan->rivals, rival)
		if (rival->claim.flags & MVPN_PIM_CLAIM_BIDIR &&
		    merit(&rival->claim) > merit(&ours))
			return true;
	return false;
}

static const struct mvpn_lan_rival *rival_with(const struct mvpn_lan *lan, uint8_t flag)
{
	const struct mvpn_lan_rival *rival;

	frr_each (mvpn_lan_rivals_const, &lan->rivals, rival)
		if (rival->claim.flags & flag)
			break;
	return rival;
}

const struct mvpn_lan_rival *mvpn_lan_acting_rival(const struct mvpn_lan *lan)
{
	return rival_with(lan, MVPN_PIM_CLAIM_ACTING);
}

const struct mvpn_lan_rival *mvpn_lan_bidir_rival(const struct mvpn_lan *lan)
{
	return rival_with(lan, MVPN_PIM_CLAIM_BIDIR);
}

static void set_acting(struct mvpn_lan *lan, bool acting)
{
	lan->acting = acting;
	lan->yield_at = 0;
	/* A lone PE's next Hello can wait; one that comes later is answered at once. */
	if (lan->shared)
		mvpn_lan_owe_hellos(lan, MVPN_LAN_ROBUSTNESS);
}

void mvpn_lan_claim_restart(struct mvpn_lan *lan)
{
	lan->acting = lan->config.sole;
	lan->yield_at = 0;
	lan->listen_until = lan->config.sole ? 0 : lan->now;
	lan->listens_left = MVPN_LAN_ROBUSTNESS;
	mvpn_lan_owe_hellos(lan, MVPN_LAN_ROBUSTNESS);
}

static void elect(struct mvpn_lan *lan)
{
	bool beaten = false, beaten_by_acting = false;
	const struct mvpn_lan_rival *rival;

	frr_each (mvpn_lan_rivals_const, &lan->rivals, rival) {
		if (!beats_us(lan, rival))
			continue;
		beaten = true;
		beaten_by_acting = beaten_by_acting || is_acting(&rival->claim);
	}
	if (!lan->acting) {
		if (!beaten && !lan->listen_until && !mvpn_lan_acting_rival(lan))
			set_acting(lan, true);
	} else if (!beaten) {
		lan->yield_at = 0;
	} else if (beaten_by_acting || (lan->yield_at && lan->yield_at <= lan->now)) {
		set_acting(lan, false);
	} else if (!lan->yield_at) {
		/* The newcomer needs that long to hear from the hosts. */
		lan->yield_at = lan->now + MVPN_LAN_BACKOFF_PERIOD;
	}
}

static struct mvpn_lan_rival *find(struct mvpn_lan *lan, const struct mvpn_pim_hello *hello)
{
	struct mvpn_lan_rival *rival;

	frr_each (mvpn_lan_rivals, &lan->rivals, rival)
		if (rival->generation == hello->generation &&
		    !memcmp(rival->claim.id, hello->claim.id, sizeof(rival->claim.id)))
			break;
	return rival;
}

static struct mvpn_lan_rival *add(struct mvpn_lan *lan, const struct mvpn_pim_message *message)
{
	struct mvpn_lan_rival *rival;

	if (mvpn_lan_rivals_count(&lan->rivals) >= MVPN_LAN_RIVALS_MAX) {
		mvpn_lan_note(lan, MVPN_LAN_NEIGHBOR_LIMIT, &message->sender, &message->sender);
		return NULL;
	}
	rival = XCALLOC(MTYPE_RIVAL, sizeof(*rival));
	rival->address = message->sender;
	rival->generation = message->hello.generation;
	mvpn_lan_rivals_add_tail(&lan->rivals, rival);
	lan->shared = true;
	mvpn_lan_owe_hellos(lan, MVPN_LAN_ROBUSTNESS);
	if (!lan->hurried && !lan->acting)
		lan->ops->hurry_hosts(lan);
	lan->hurried = true;
	return rival;
}

void mvpn_lan_take_claim(struct mvpn_lan *lan, const struct mvpn_pim_message *message)
{
	const struct mvpn_pim_hello *hello = &message->hello;
	struct mvpn_lan_rival *rival = find(lan, hello);

	/* Our own, from an address that we had a moment ago. */
	if (hello->generation == lan->generation &&
	    !memcmp(hello->claim.id, lan->config.id, sizeof(lan->config.id)))
		return;
	if (!rival && hello->hold_time && !is_foreign(lan, &hello->claim))
		rival = add(lan, message);
	if (!rival)
		return;
	if (ipaddr_is_zero(&rival->address) ||
	    (IS_IPADDR_V4(&message->sender) && !ipaddr_is_zero(&message->sender)))
		rival->address = message->sender;
	rival->claim = hello->claim;
	/* A goodbye does not wait for the sender's FIB. */
	rival->expires = hello->hold_time ? mvpn_lan_held_until(lan, hello->hold_time)
					  : lan->now + MVPN_LAN_ELECTION_TIME;
	if (lan->acting && is_acting(&rival->claim))
		mvpn_lan_owe_hellos(lan, 1);
	elect(lan);
}

static void forget(struct mvpn_lan *lan, struct mvpn_lan_rival *rival)
{
	mvpn_lan_rivals_del(&lan->rivals, rival);
	XFREE(MTYPE_RIVAL, rival);
}

void mvpn_lan_rivals_clear(struct mvpn_lan *lan)
{
	struct mvpn_lan_rival *rival;

	frr_each_safe (mvpn_lan_rivals, &lan->rivals, rival)
		forget(lan, rival);
}

void mvpn_lan_claim_run(struct mvpn_lan *lan)
{
	struct mvpn_lan_rival *rival;

	frr_each_safe (mvpn_lan_rivals, &lan->rivals, rival)
		if (rival->expires <= lan->now || is_foreign(lan, &rival->claim))
			forget(lan, rival);
	/* In several steps, so that one hold-up does not use up the time to listen. */
	if (lan->listen_until && lan->listen_until <= lan->now)
		lan->listen_until = lan->listens_left-- ? lan->now + MVPN_LAN_OFFER_PERIOD : 0;
	elect(lan);
}

int64_t mvpn_lan_claim_due(const struct mvpn_lan *lan)
{
	const struct mvpn_lan_rival *rival;
	int64_t due = lan->listen_until ?: lan->yield_at ?: MVPN_GM_NEVER;

	frr_each (mvpn_lan_rivals_const, &lan->rivals, rival)
		due = MIN(due, rival->expires);
	return due;
}
