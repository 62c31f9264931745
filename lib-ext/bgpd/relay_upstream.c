// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/bgpd/relay_candidates.h"
#include "lib-ext/bgpd/relay_import.h"
#include "lib-ext/bgpd/relay_upstream.h"

DEFINE_MTYPE_STATIC(MVPN_RELAY, TRACKER, "Tracked address family");
DEFINE_MTYPE_STATIC(MVPN_RELAY, ANSWER, "Upstream candidates");

/* What mvpnd was last told of a source. Sources that were looked up together share one. */
struct answer {
	unsigned int users;
	uint8_t prefixlen;
	bool announced_locally;
	uint8_t count;
	struct mvpn_candidate candidates[];
};

PREDECL_RBTREE_UNIQ(trackers);
PREDECL_DLIST(pending);

/* The sources of one instance and family. */
struct tracker {
	struct trackers_item item;
	struct pending_item pending;
	uint16_t instance;
	afi_t afi;
	safi_t safi;		     /* of the routes that the answers are from */
	struct route_table *sources; /* host prefixes; the info is an answer */
	struct route_table *changed; /* prefixes to look under; the info is any pointer */
};

/* One pass over the changed prefixes. It meets the sources in order, so most repeat a match. */
struct pass {
	struct tracker *tracker;
	struct relay_routes routes;
	struct route_node *match;
	struct answer *answer; /* for match */
};

static int compare_trackers(const struct tracker *a, const struct tracker *b)
{
	return a->instance != b->instance ? numcmp(a->instance, b->instance)
					  : numcmp(a->afi, b->afi);
}

DECLARE_RBTREE_UNIQ(trackers, struct tracker, item, compare_trackers);
DECLARE_DLIST(pending, struct tracker, pending);

static struct trackers_head trackers = INIT_RBTREE_UNIQ(trackers);
static struct pending_head pending = INIT_DLIST(pending);
static struct event *flush_event;
static struct answer unanswered; /* only its address counts */

static void release(struct answer *answer)
{
	if (answer && answer != &unanswered && --answer->users == 0)
		XFREE(MTYPE_ANSWER, answer);
}

static bool same_answer(const struct answer *a, const struct answer *b)
{
	return a->prefixlen == b->prefixlen && a->announced_locally == b->announced_locally &&
	       a->count == b->count &&
	       memcmp(a->candidates, b->candidates, a->count * sizeof(a->candidates[0])) == 0;
}

static struct answer *look_up(struct pass *pass, const struct prefix *source)
{
	struct route_node *match = relay_routes_match(&pass->routes, source);
	struct relay_candidates set;
	size_t size;

	if (pass->answer && match == pass->match)
		return pass->answer;
	release(pass->answer);
	relay_candidates_find(&pass->routes, match, &set);
	size = set.count * sizeof(set.items[0]);
	pass->match = match;
	pass->answer = XMALLOC(MTYPE_ANSWER, sizeof(*pass->answer) + size);
	*pass->answer = (struct answer){ 1, set.prefixlen, set.announced_locally, set.count };
	memcpy(pass->answer->candidates, set.items, size);
	return pass->answer;
}

static void send_answer(const struct tracker *tracker, const struct prefix *source,
			const struct answer *answer)
{
	struct mvpn_cursor address = mvpn_cursor(&source->u.prefix, prefix_blen(source));

	relay_send(&(struct mvpn_bgp_record){
		.kind = MVPN_BGP_UPSTREAM,
		.upstream = {
			.source = { tracker->instance, mvpn_get_address(&address, address.left) },
			.prefixlen = answer->prefixlen,
			.announced_locally = answer->announced_locally,
			.count = answer->count,
			.candidates = answer->candidates,
		},
	});
}

static void update_source(struct pass *pass, struct route_node *source)
{
	struct answer *answer = look_up(pass, &source->p);

	if (source->info == &unanswered || !same_answer(source->info, answer))
		send_answer(pass->tracker, &source->p, answer);
	answer->users++;
	release(source->info);
	source->info = answer;
}

static void update_under(struct pass *pass, const struct prefix *prefix)
{
	struct route_node *top = route_node_get(pass->tracker->sources, prefix);

	for (struct route_node *node = route_lock_node(top); node;
	     node = route_next_until(node, top))
		if (node->info)
			update_source(pass, node);
	route_unlock_node(top);
}

static void update_tracker(struct tracker *tracker)
{
	struct pass pass = { tracker, relay_routes_of(tracker->instance, tracker->afi) };
	struct prefix done = { .family = afi2family(tracker->afi) };
	bool any_done = pass.routes.safi != tracker->safi;

	if (any_done)
		update_under(&pass, &done);
	tracker->safi = pass.routes.safi;
	/* A prefix comes before those that it covers. */
	for (struct route_node *node = route_top(tracker->changed); node; node = route_next(node)) {
		if (!node->info)
			continue;
		if (!any_done || !prefix_match(&done, &node->p)) {
			update_under(&pass, &node->p);
			prefix_copy(&done, &node->p);
			any_done = true;
		}
		node->info = NULL;
		route_unlock_node(node);
	}
	release(pass.answer);
}

void relay_upstream_flush(void)
{
	struct tracker *tracker;

	if (pending_count(&pending))
		relay_import_refresh();
	while ((tracker = pending_pop(&pending)))
		update_tracker(tracker);
	event_cancel(&flush_event);
}

static void flush(struct event *event)
{
	relay_upstream_flush();
}

static void note_change(struct tracker *tracker, const struct prefix *prefix)
{
	struct route_node *node = route_node_get(tracker->changed, prefix);

	if (node->info)
		route_unlock_node(node);
	node->info = tracker;
	if (!pending_anywhere(tracker))
		pending_add_tail(&pending, tracker);
	event_add_event(bm->master, flush, NULL, 0, &flush_event);
}

static struct tracker *find_tracker(uint16_t instance, afi_t afi)
{
	return trackers_find(&trackers, &(struct tracker){ .instance = instance, .afi = afi });
}

void relay_upstream_changed(uint16_t instance, const struct prefix *prefix)
{
	struct tracker *tracker = find_tracker(instance, family2afi(prefix->family));

	if (tracker)
		note_change(tracker, prefix);
}

void relay_upstream_all_changed(void)
{
	struct tracker *tracker;

	frr_each (trackers, &trackers, tracker)
		note_change(tracker, &(struct prefix){ .family = afi2family(tracker->afi) });
}

static struct prefix host_prefix(const struct ipaddr *address)
{
	struct prefix prefix = { .family = ipaddr_family(address),
				 .prefixlen = 8 * mvpn_address_len(address) };

	memcpy(&prefix.u.val, address->ip.addrbytes, mvpn_address_len(address));
	return prefix;
}

void relay_upstream_track(const struct mvpn_source *source)
{
	struct prefix host = host_prefix(&source->address);
	struct tracker *tracker = find_tracker(source->instance, family2afi(host.family));
	struct route_node *node;

	if (!tracker) {
		tracker = XCALLOC(MTYPE_TRACKER, sizeof(*tracker));
		tracker->instance = source->instance;
		tracker->afi = family2afi(host.family);
		tracker->sources = route_table_init();
		tracker->changed = route_table_init();
		trackers_add(&trackers, tracker);
	}
	node = route_node_get(tracker->sources, &host);
	if (node->info) {
		release(node->info);
		route_unlock_node(node);
	}
	node->info = &unanswered;
	note_change(tracker, &host);
}

static void free_tracker(struct tracker *tracker)
{
	for (struct route_node *node = route_top(tracker->sources); node; node = route_next(node))
		release(node->info);
	route_table_finish(tracker->sources);
	route_table_finish(tracker->changed);
	if (pending_anywhere(tracker))
		pending_del(&pending, tracker);
	trackers_del(&trackers, tracker);
	XFREE(MTYPE_TRACKER, tracker);
}

void relay_upstream_untrack(const struct mvpn_source *source)
{
	struct prefix host = host_prefix(&source->address);
	struct tracker *tracker = find_tracker(source->instance, family2afi(host.family));
	struct route_node *node = tracker ? route_node_lookup(tracker->sources, &host) : NULL;

	if (!node)
		return;
	release(node->info);
	node->info = NULL;
	route_unlock_node(node); /* the lookup's */
	route_unlock_node(node);
	if (!route_table_count(tracker->sources))
		free_tracker(tracker);
}

void relay_upstream_forget(uint16_t instance)
{
	FOREACH_IP_AFI (afi) {
		struct tracker *tracker = find_tracker(instance, afi);

		if (tracker)
			free_tracker(tracker);
	}
}

void relay_upstream_forget_all(void)
{
	struct tracker *tracker;

	frr_each_safe (trackers, &trackers, tracker)
		free_tracker(tracker);
	event_cancel(&flush_event);
}
