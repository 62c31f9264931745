// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The election of the designated forwarder (RFC 5015 section 3.5.3). The backbone is the RP link,
 * so we always have a path to the RPA, as short as that of a connected route.
 */
#include <zebra.h>

#include "lib/network.h"

#include "mvpnd/edge/lan_internal.h"

DEFINE_MTYPE_STATIC(MVPN_LAN, DF, "MVPN DF election");

/* How long a DF that was only named by a Pass has to send its Hello. */
#define HELLO_HOLD_TIME 105

static int64_t op_low(const struct mvpn_lan *lan)
{
	return lan->now + MVPN_LAN_OFFER_PERIOD / 2 +
	       frr_weak_random() % (MVPN_LAN_OFFER_PERIOD / 2 + 1);
}

static struct mvpn_pim_bid our_bid(const struct mvpn_lan *lan, const struct mvpn_lan_df *df)
{
	return (struct mvpn_pim_bid){ *mvpn_lan_address(lan, df->rpa.ipa_type), 0, lan->metric };
}

/* RFC 7761 section 4.6.3 */
static bool is_better(const struct mvpn_pim_bid *a, const struct mvpn_pim_bid *b)
{
	if (a->preference != b->preference)
		return a->preference < b->preference;
	if (a->metric != b->metric)
		return a->metric < b->metric;
	return ipaddr_cmp(&a->address, &b->address) > 0;
}

static void post_bid(struct mvpn_lan *lan, const struct mvpn_lan_df *df,
		     enum mvpn_pim_subtype subtype, struct mvpn_pim_bid bid)
{
	struct mvpn_pim_message message = {
		.type = MVPN_PIM_ELECTION,
		.sender = bid.address,
		.election = { subtype, df->rpa, bid, df->best, MVPN_LAN_BACKOFF_PERIOD },
	};

	mvpn_lan_post(lan, &message);
}

static void post(struct mvpn_lan *lan, const struct mvpn_lan_df *df, enum mvpn_pim_subtype subtype)
{
	post_bid(lan, df, subtype, our_bid(lan, df));
}

static void enter(struct mvpn_lan *lan, struct mvpn_lan_df *df, enum mvpn_df_state state,
		  int64_t due)
{
	bool was_df = mvpn_lan_is_df(df);

	df->state = state;
	df->due = due;
	df->count = 0;
	if (was_df && !mvpn_lan_is_df(df))
		mvpn_lan_joins_clear(lan, &df->rpa);
}

static void set_no_acting(struct mvpn_lan_df *df)
{
	df->acting = (struct mvpn_pim_bid){};
	df->acting_until = 0;
}

static void set_acting(struct mvpn_lan *lan, struct mvpn_lan_df *df, const struct mvpn_pim_bid *bid)
{
	const struct mvpn_lan_neighbor *neighbor = mvpn_lan_neighbor_find(lan, &bid->address);

	df->acting = *bid;
	df->acting_until = 0;
	if (neighbor && neighbor->hello.has_claim && neighbor->hello.hold_time != MVPN_PIM_FOREVER)
		df->acting_until = mvpn_lan_held_until(lan, neighbor->hello.hold_time) +
				   MVPN_LAN_BACKOFF_PERIOD;
}

static void lose(struct mvpn_lan *lan, struct mvpn_lan_df *df, const struct mvpn_pim_bid *winner)
{
	int64_t due = MVPN_GM_NEVER;

	set_acting(lan, df, winner);
	if (df->acting_until)
		due = df->acting_until;
	else if (!mvpn_lan_neighbor_find(lan, &winner->address))
		due = mvpn_lan_held_until(lan, HELLO_HOLD_TIME);
	enter(lan, df, MVPN_DF_LOSE, due);
}

static void win(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	set_no_acting(df);
	enter(lan, df, MVPN_DF_WIN, MVPN_GM_NEVER);
}

static void start_afresh(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	set_no_acting(df);
	enter(lan, df, MVPN_DF_OFFER, op_low(lan));
}

/* In the Offer state a timer that is lower already stays. */
static void contest(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	int64_t due = op_low(lan);

	enter(lan, df, MVPN_DF_OFFER, df->state == MVPN_DF_OFFER ? MIN(df->due, due) : due);
}

static void take_offer(struct mvpn_lan *lan, struct mvpn_lan_df *df,
		       const struct mvpn_pim_bid *offer, bool better)
{
	if (ipaddr_is_same(&offer->address, &df->acting.address))
		set_no_acting(df);
	if (!mvpn_lan_is_df(df)) {
		if (better)
			enter(lan, df, MVPN_DF_OFFER, lan->now + MVPN_LAN_ELECTION_TIME);
		else
			contest(lan, df);
	} else if (better) {
		df->best = *offer;
		enter(lan, df, MVPN_DF_BACKOFF, lan->now + MVPN_LAN_BACKOFF_PERIOD);
		post(lan, df, MVPN_PIM_BACKOFF);
	} else {
		if (df->state == MVPN_DF_BACKOFF)
			win(lan, df);
		post(lan, df, MVPN_PIM_WINNER);
	}
}

/* Figure 3. A Backoff or Pass is judged by its target. */
void mvpn_lan_take_election(struct mvpn_lan *lan, const struct mvpn_pim_election *message,
			    const struct mvpn_lan_neighbor *sender)
{
	struct mvpn_lan_df *df = mvpn_lan_df_find(lan, &message->rpa);
	bool pass = message->subtype == MVPN_PIM_PASS;
	bool backoff = message->subtype == MVPN_PIM_BACKOFF;
	const struct mvpn_pim_bid *theirs = pass || backoff ? &message->target : &message->sender;
	const struct mvpn_pim_bid *acting = pass ? &message->target : &message->sender;
	struct mvpn_pim_bid ours;
	bool for_us, better;

	if (!df) {
		mvpn_lan_note(lan, MVPN_LAN_UNKNOWN_RPA, &sender->address, &message->rpa);
		return;
	}
	ours = our_bid(lan, df);
	for_us = ipaddr_is_same(&theirs->address, &ours.address);
	better = !for_us && is_better(theirs, &ours);

	if (message->subtype == MVPN_PIM_OFFER) {
		take_offer(lan, df, theirs, better);
	} else if (df->state == MVPN_DF_OFFER && backoff && (better || for_us)) {
		set_acting(lan, df, acting);
		enter(lan, df, MVPN_DF_OFFER, op_low(lan) + message->interval);
	} else if (df->state == MVPN_DF_OFFER && for_us) {
		win(lan, df);
	} else if (better) {
		lose(lan, df, acting);
	} else {
		set_acting(lan, df, for_us ? &message->sender : acting);
		/* No Pass will come from one that has sent it, or that has heard our Winner. */
		if ((for_us && pass) || mvpn_lan_is_df(df))
			df->acting_until = 0;
		contest(lan, df);
	}
}

/*
 * Offers that go unanswered depose the DF, unless that is a PE. Its kernel forwards while its
 * mvpnd is silent, so we wait for its Pass, or for the time after which its role has lapsed.
 */
static void expire_offer(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	if (df->count < MVPN_LAN_ROBUSTNESS || df->acting_until > lan->now) {
		df->count += df->count < MVPN_LAN_ROBUSTNESS;
		df->due = op_low(lan);
		post(lan, df, MVPN_PIM_OFFER);
		return;
	}
	win(lan, df);
	post(lan, df, MVPN_PIM_WINNER);
}

static void expire(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	switch (df->state) {
	case MVPN_DF_OFFER:
		expire_offer(lan, df);
		break;
	case MVPN_DF_LOSE:
		if (df->acting_until || !mvpn_lan_neighbor_find(lan, &df->acting.address))
			start_afresh(lan, df);
		else
			df->due = MVPN_GM_NEVER;
		break;
	case MVPN_DF_WIN:
		df->due = ++df->count < MVPN_LAN_ROBUSTNESS ? op_low(lan) : MVPN_GM_NEVER;
		post(lan, df, MVPN_PIM_WINNER);
		break;
	case MVPN_DF_BACKOFF:
		lose(lan, df, &df->best);
		post(lan, df, MVPN_PIM_PASS);
		break;
	}
}

static void metric_changed(struct mvpn_lan *lan, struct mvpn_lan_df *df, bool worse)
{
	struct mvpn_pim_bid ours = our_bid(lan, df);

	if (df->state == MVPN_DF_OFFER && worse)
		contest(lan, df);
	else if (df->state == MVPN_DF_LOSE && is_better(&ours, &df->acting))
		contest(lan, df);
	else if (df->state == MVPN_DF_WIN && worse)
		enter(lan, df, MVPN_DF_WIN, op_low(lan));
	else if (df->state == MVPN_DF_BACKOFF && is_better(&ours, &df->best))
		win(lan, df);
}

void mvpn_lan_dfs_run(struct mvpn_lan *lan)
{
	uint32_t old = lan->metric;
	struct mvpn_lan_df *df;

	lan->metric = mvpn_lan_outranked(lan);
	frr_each (mvpn_lan_dfs, &lan->dfs, df) {
		if (lan->metric != old)
			metric_changed(lan, df, lan->metric > old);
		if (df->due <= lan->now)
			expire(lan, df);
	}
}

int64_t mvpn_lan_dfs_due(const struct mvpn_lan *lan)
{
	const struct mvpn_lan_df *df;
	int64_t due = lan->metric == mvpn_lan_outranked(lan) ? MVPN_GM_NEVER : lan->now;

	frr_each (mvpn_lan_dfs_const, &lan->dfs, df)
		due = MIN(due, df->due);
	return due;
}

/* Sections 3.5.5 and 3.5.6. It also tells a new neighbor whom to join. */
void mvpn_lan_dfs_announce(struct mvpn_lan *lan)
{
	struct mvpn_lan_df *df;

	frr_each (mvpn_lan_dfs, &lan->dfs, df)
		if (df->state == MVPN_DF_WIN)
			post(lan, df, MVPN_PIM_WINNER);
}

void mvpn_lan_dfs_neighbor_lost(struct mvpn_lan *lan, const struct ipaddr *address)
{
	struct mvpn_lan_df *df;

	frr_each (mvpn_lan_dfs, &lan->dfs, df) {
		if (df->state == MVPN_DF_BACKOFF && ipaddr_is_same(&df->best.address, address))
			win(lan, df);
		else if (ipaddr_is_same(&df->acting.address, address))
			start_afresh(lan, df);
	}
}

void mvpn_lan_dfs_restart(struct mvpn_lan *lan)
{
	struct mvpn_lan_df *df;

	frr_each (mvpn_lan_dfs, &lan->dfs, df)
		start_afresh(lan, df);
}

struct mvpn_lan_df *mvpn_lan_df_find(struct mvpn_lan *lan, const struct ipaddr *rpa)
{
	struct mvpn_lan_df *df;

	frr_each (mvpn_lan_dfs, &lan->dfs, df)
		if (ipaddr_is_same(&df->rpa, rpa))
			break;
	return df;
}

static void forget(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	mvpn_lan_joins_clear(lan, &df->rpa);
	mvpn_lan_dfs_del(&lan->dfs, df);
	XFREE(MTYPE_DF, df);
}

void mvpn_lan_dfs_clear(struct mvpn_lan *lan, enum ipaddr_type_t family)
{
	struct mvpn_lan_df *df;

	frr_each_safe (mvpn_lan_dfs, &lan->dfs, df)
		if (family == IPADDR_NONE || df->rpa.ipa_type == family)
			forget(lan, df);
}

/* Section 3.5.2.4: a DF that has lost its path says so by an infinite metric. */
static void resign(struct mvpn_lan *lan, struct mvpn_lan_df *df)
{
	struct mvpn_pim_bid bid = { our_bid(lan, df).address, MVPN_PIM_INFINITE_PREFERENCE,
				    UINT32_MAX };
	bool was_df = mvpn_lan_is_df(df);

	enter(lan, df, MVPN_DF_LOSE, MVPN_GM_NEVER);
	for (int i = 0; was_df && i < MVPN_LAN_ROBUSTNESS; i++)
		post_bid(lan, df, MVPN_PIM_OFFER, bid);
	forget(lan, df);
}

static bool needs_election(const struct mvpn_lan *lan, const struct mvpn_bidir_range *range)
{
	return range->election != MVPN_ELECTION_LINK && range->election != MVPN_ELECTION_NONE &&
	       !ipaddr_is_zero(mvpn_lan_address(lan, range->rpa.ipa_type));
}

void mvpn_lan_dfs_configure(struct mvpn_lan *lan, const struct mvpn_bidir_range *ranges,
			    size_t count)
{
	struct mvpn_lan_df *df;

	frr_each (mvpn_lan_dfs, &lan->dfs, df)
		df->election = MVPN_ELECTION_NONE;
	for (size_t i = 0; i < count; i++) {
		if (!needs_election(lan, &ranges[i]))
			continue;
		df = mvpn_lan_df_find(lan, &ranges[i].rpa);
		if (!df) {
			df = XCALLOC(MTYPE_DF, sizeof(*df));
			df->rpa = ranges[i].rpa;
			start_afresh(lan, df);
			mvpn_lan_dfs_add_tail(&lan->dfs, df);
		}
		df->election = ranges[i].election;
	}
	frr_each_safe (mvpn_lan_dfs, &lan->dfs, df)
		if (df->election == MVPN_ELECTION_NONE)
			resign(lan, df);
}
