// SPDX-License-Identifier: GPL-2.0-or-later
/* The life cycle, and the order between the role in the FIB and the messages on the link. */
#include <zebra.h>

#include "mvpnd/edge/lan_internal.h"

DEFINE_MGROUP(MVPN_LAN, "mvpnd customer links");
DEFINE_MTYPE_STATIC(MVPN_LAN, LETTER, "MVPN PIM message to be sent");

#define OUTBOX_MAX 1024
/* Milliseconds by which the role lapses before the hold time of our last Hello ends. */
#define LEASE_MARGIN 500

struct letter {
	struct mvpn_lan_outbox_item item;
	enum ipaddr_type_t family;
	uint16_t hold_time; /* of a Hello; else 0 */
	size_t len;
	uint8_t packet[MVPN_PIM_PACKET_SIZE] __attribute__((aligned(8)));
};

DECLARE_LIST(mvpn_lan_outbox, struct letter, item);

void mvpn_lan_init(struct mvpn_lan *lan, const struct mvpn_lan_ops *ops, void *owner)
{
	*lan = (struct mvpn_lan){ .ops = ops, .owner = owner, .role = MVPN_ROLE_PENDING };
	mvpn_lan_outbox_init(&lan->outbox);
	mvpn_lan_neighbors_init(&lan->neighbors);
	mvpn_lan_rivals_init(&lan->rivals);
	mvpn_lan_dfs_init(&lan->dfs);
	mvpn_lan_joins_init(&lan->joins);
	mvpn_lan_agenda_init(&lan->agenda);
}

void mvpn_lan_finish(struct mvpn_lan *lan)
{
	mvpn_lan_agenda_fini(&lan->agenda);
}

void mvpn_lan_note(struct mvpn_lan *lan, enum mvpn_lan_notice notice, const struct ipaddr *sender,
		   const struct ipaddr *subject)
{
	lan->counters.notices[notice].count++;
	lan->counters.notices[notice].sender = *sender;
	lan->counters.notices[notice].subject = *subject;
	lan->ops->notice(lan, notice);
}

void mvpn_lan_post(struct mvpn_lan *lan, const struct mvpn_pim_message *message)
{
	struct letter *letter;

	/* RFC 7761 section 4.3.1: nobody listens to a router whose Hello it lacks. */
	if (lan->hello_owed && message->type != MVPN_PIM_HELLO)
		mvpn_lan_post_hellos(lan);
	if (mvpn_lan_outbox_count(&lan->outbox) >= OUTBOX_MAX)
		return;
	letter = XCALLOC(MTYPE_LETTER, sizeof(*letter));
	letter->family = message->sender.ipa_type;
	letter->hold_time = message->type == MVPN_PIM_HELLO ? message->hello.hold_time : 0;
	letter->len = mvpn_pim_encode(message, letter->packet);
	mvpn_lan_outbox_add_tail(&lan->outbox, letter);
}

static void empty_outbox(struct mvpn_lan *lan, bool send)
{
	struct letter *letter;

	while ((letter = mvpn_lan_outbox_pop(&lan->outbox))) {
		if (send)
			lan->ops->send(lan, letter->family, letter->packet, letter->len);
		if (send && letter->hold_time)
			lan->promised = mvpn_lan_held_until(lan, letter->hold_time) - LEASE_MARGIN;
		XFREE(MTYPE_LETTER, letter);
	}
}

/* Whether the first elections are still open, with no sign of anyone who might win them. */
static bool is_pending(const struct mvpn_lan *lan)
{
	const struct mvpn_lan_df *df;
	bool open = lan->listen_until;

	if (!lan->role.pending || mvpn_lan_rivals_count(&lan->rivals))
		return false;
	frr_each (mvpn_lan_dfs_const, &lan->dfs, df) {
		if (!IS_IPADDR_NONE(&df->acting.address))
			return false;
		open = open || df->state == MVPN_DF_OFFER;
	}
	return open;
}

static struct mvpn_port_role present_role(const struct mvpn_lan *lan)
{
	struct mvpn_port_role role = { MVPN_ALL_ELECTIONS, .pending = is_pending(lan) };
	const struct mvpn_lan_df *df;

	/* Alone on the link, we may go on forwarding through a restart of any length. */
	if ((lan->shared && !lan->config.sole) || mvpn_lan_neighbors_count(&lan->neighbors)) {
		if (lan->promised <= lan->now)
			return role;
		role.until = lan->promised;
	}
	if (lan->acting && !lan->config.bidir && !mvpn_lan_bidir_rival(lan))
		role.standby = 0;
	else if (lan->acting)
		role.standby &= ~(1ULL << MVPN_ELECTION_LINK);
	frr_each (mvpn_lan_dfs_const, &lan->dfs, df)
		if (mvpn_lan_is_df(df))
			role.standby &= ~(1ULL << df->election);
	return role;
}

static void report_role(struct mvpn_lan *lan)
{
	struct mvpn_port_role role = present_role(lan);

	if (role.standby == lan->role.standby && role.until == lan->role.until &&
	    role.pending == lan->role.pending)
		return;
	lan->role = role;
	lan->unconfirmed = true;
	lan->ops->role(lan, &role);
}

/*
 * RFC 7761 section 4.3.1: routers that know us already then send their Hellos and joins again.
 * The first value was random, and the other PEs only need it to differ from theirs.
 */
static void renew_generation(struct mvpn_lan *lan)
{
	lan->generation++;
}

/* We were held up, or the FIB was, for so long that someone else may have taken over. */
static void begin(struct mvpn_lan *lan, int64_t now)
{
	lan->now = now;
	if (!lan->role.until || now < (int64_t)lan->role.until)
		return;
	lan->counters.lapses++;
	if (lan->config.bidir)
		renew_generation(lan);
	empty_outbox(lan, false);
	mvpn_lan_claim_restart(lan);
	mvpn_lan_dfs_restart(lan);
}

/* While nothing can be sent, time stands still: no election may be won by unheard offers. */
static void end(struct mvpn_lan *lan)
{
	if (!lan->unconfirmed) {
		mvpn_lan_claim_run(lan);
		mvpn_lan_neighbors_run(lan);
		mvpn_lan_dfs_run(lan);
	}
	report_role(lan);
	if (lan->unconfirmed)
		return;
	empty_outbox(lan, true);
	report_role(lan);
}

static void adopt(struct mvpn_lan *lan, const struct mvpn_lan_config *config)
{
	lan->config = *config;
	lan->config.ranges = NULL;
	lan->config.range_count = 0;
	mvpn_lan_dfs_configure(lan, config->ranges, config->bidir ? config->range_count : 0);
}

void mvpn_lan_start(struct mvpn_lan *lan, const struct mvpn_lan_config *config, uint32_t generation,
		    int64_t now)
{
	lan->now = now;
	lan->running = true;
	lan->generation = generation;
	lan->hello_due = MVPN_GM_NEVER;
	lan->hello_at = now - MVPN_LAN_OFFER_PERIOD;
	adopt(lan, config);
	mvpn_lan_claim_restart(lan);
	end(lan);
}

static bool same_addresses(const struct mvpn_lan_addresses *a, const struct mvpn_lan_addresses *b)
{
	bool same = ipaddr_is_same(&a->primary, &b->primary) &&
		    a->secondary_count == b->secondary_count;

	for (size_t i = 0; same && i < a->secondary_count; i++)
		same = ipaddr_is_same(&a->secondaries[i], &b->secondaries[i]);
	return same;
}

static bool same_hello(const struct mvpn_lan_config *a, const struct mvpn_lan_config *b)
{
	return a->bidir == b->bidir && a->sole == b->sole && a->priority == b->priority &&
	       a->hello_interval == b->hello_interval && !memcmp(a->id, b->id, sizeof(a->id)) &&
	       !memcmp(&a->vpn, &b->vpn, sizeof(a->vpn)) &&
	       same_addresses(&a->addresses[0], &b->addresses[0]) &&
	       same_addresses(&a->addresses[1], &b->addresses[1]);
}

void mvpn_lan_configure(struct mvpn_lan *lan, const struct mvpn_lan_config *config, int64_t now)
{
	struct mvpn_lan_config old = lan->config;

	begin(lan, now);
	/* RFC 7761 section 4.3.1. Under a new address we are another router. */
	for (size_t i = 0; i < array_size(old.addresses); i++) {
		const struct ipaddr *address = &old.addresses[i].primary;

		if (!old.bidir || ipaddr_is_same(address, &config->addresses[i].primary))
			continue;
		mvpn_lan_post_goodbye(lan, address->ipa_type, false);
		mvpn_lan_dfs_clear(lan, address->ipa_type);
	}
	if (config->bidir && !old.bidir)
		renew_generation(lan);
	/* A new DF election must not get ahead of the Hello that announces us. */
	if (!same_hello(&old, config) || (lan->shared && old.connected != config->connected))
		mvpn_lan_owe_hellos(lan, MVPN_LAN_ROBUSTNESS);
	adopt(lan, config);
	if (old.sole != config->sole) {
		mvpn_lan_rivals_clear(lan);
		mvpn_lan_claim_restart(lan);
	}
	if (!config->bidir) {
		mvpn_lan_neighbors_clear(lan);
		mvpn_lan_joins_clear(lan, NULL);
	} else if (old.ranges_version != config->ranges_version) {
		mvpn_lan_joins_review(lan);
	}
	end(lan);
}

void mvpn_lan_stop(struct mvpn_lan *lan, bool goodbye)
{
	if (!lan->running)
		return;
	empty_outbox(lan, false);
	if (goodbye) {
		mvpn_lan_post_goodbye(lan, IPADDR_V4, true);
		mvpn_lan_post_goodbye(lan, IPADDR_V6, true);
		empty_outbox(lan, true);
	}
	mvpn_lan_joins_clear(lan, NULL);
	mvpn_lan_dfs_clear(lan, IPADDR_NONE);
	mvpn_lan_neighbors_clear(lan);
	mvpn_lan_rivals_clear(lan);
	lan->running = lan->unconfirmed = lan->acting = lan->hurried = lan->hello_owed = false;
	lan->promised = 0;
	lan->role = MVPN_ROLE_PENDING;
}

/* RFC 5015 section 5.2: only a neighbor is listened to. */
static void take_from_neighbor(struct mvpn_lan *lan, struct mvpn_pim_message *message)
{
	const struct mvpn_lan_neighbor *sender = mvpn_lan_neighbor_find(lan, &message->sender);

	if (!sender)
		mvpn_lan_note(lan, MVPN_LAN_STRANGER, &message->sender, &message->sender);
	else if (message->type == MVPN_PIM_ELECTION)
		mvpn_lan_take_election(lan, &message->election, sender);
	else
		mvpn_lan_take_join_prune(lan, message);
}

/* Returns false if the message is not for us. PEs may share an address, but not a generation. */
static bool take(struct mvpn_lan *lan, struct mvpn_pim_message *message)
{
	const struct ipaddr *sender = &message->sender;
	bool ours = ipaddr_is_same(sender, mvpn_lan_address(lan, sender->ipa_type));

	if (message->type != MVPN_PIM_HELLO) {
		if (ours || !lan->config.bidir)
			return false;
		lan->counters.elections += message->type == MVPN_PIM_ELECTION;
		lan->counters.join_prunes += message->type == MVPN_PIM_JOIN_PRUNE;
		take_from_neighbor(lan, message);
		return true;
	}
	if (ours && message->hello.generation == lan->generation)
		return false;
	lan->counters.hellos++;
	if (message->hello.has_claim && !lan->config.sole)
		mvpn_lan_take_claim(lan, message);
	if (!ours && !ipaddr_is_zero(sender))
		mvpn_lan_take_hello(lan, message);
	return true;
}

enum mvpn_gm_verdict mvpn_lan_receive(struct mvpn_lan *lan, enum ipaddr_type_t family,
				      struct mvpn_cursor packet, int64_t now)
{
	struct mvpn_pim_message message;
	enum mvpn_gm_verdict verdict = mvpn_pim_decode(family, packet, &message);

	if (verdict == MVPN_GM_VALID && lan->running) {
		begin(lan, now);
		verdict = take(lan, &message) ? MVPN_GM_VALID : MVPN_GM_IGNORED;
		end(lan);
	} else if (verdict == MVPN_GM_VALID) {
		verdict = MVPN_GM_IGNORED;
	}
	if (verdict != MVPN_GM_VALID)
		lan->counters.dropped[verdict]++;
	return verdict;
}

/* What was held back leaves before any timer runs, so that the others get their time to answer. */
void mvpn_lan_confirmed(struct mvpn_lan *lan, int64_t now)
{
	if (!lan->unconfirmed)
		return;
	begin(lan, now);
	lan->unconfirmed = false;
	report_role(lan);
	if (lan->unconfirmed)
		return;
	empty_outbox(lan, true);
	report_role(lan);
}

int64_t mvpn_lan_due(struct mvpn_lan *lan)
{
	int64_t neighbors, claim, dfs, joins;

	if (!lan->running || lan->unconfirmed)
		return MVPN_GM_NEVER;
	neighbors = mvpn_lan_neighbors_due(lan);
	claim = mvpn_lan_claim_due(lan);
	dfs = mvpn_lan_dfs_due(lan);
	joins = mvpn_lan_joins_due(lan);
	neighbors = MIN(neighbors, claim);
	dfs = MIN(dfs, joins);
	return MIN(neighbors, dfs);
}

void mvpn_lan_run(struct mvpn_lan *lan, int64_t now)
{
	if (!lan->running)
		return;
	begin(lan, now);
	mvpn_lan_joins_run(lan);
	end(lan);
}
