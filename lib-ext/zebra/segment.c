// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/printfrr.h"
#include "zebra/zebra_router.h"

#include "lib-ext/zebra/instance.h"
#include "lib-ext/zebra/reserve.h"
#include "lib-ext/zebra/segment.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, SEGMENT, "MVPN replication segment");

#define WATCH_SECONDS 1
#define QUIET_SECONDS 30 /* after drops have been logged */

struct mfib_segments_head mfib_segments = INIT_RBTREE_UNIQ(mfib_segments);
static uint64_t tree_ended; /* a serial number: one may have lost its active segment */
static struct event *watch_timer;

int mfib_segment_cmp(const struct mfib_segment *a, const struct mfib_segment *b)
{
	return ipaddr_cmp(&a->key.root, &b->key.root) ?: numcmp(a->key.tree_id, b->key.tree_id) ?:
	       numcmp(a->key.instance_id, b->key.instance_id);
}

struct mfib_segment *mfib_segment_find(const struct mvpn_segment_key *key)
{
	return mfib_segments_find(&mfib_segments, &(struct mfib_segment){ .key = *key });
}

struct mfib_tree mfib_tree_of(const struct ipaddr *root, mvpn_tree_id id)
{
	return (struct mfib_tree){ mfib_address_of(root), (uint32_t)id, id >> 32 };
}

mvpn_tree_id mfib_tree_id_of(const struct mfib_tree *tree)
{
	return (uint64_t)tree->id_high << 32 | tree->id;
}

struct mfib_segment *mfib_tree_active(const struct ipaddr *root, mvpn_tree_id id)
{
	struct mfib_segment first = { .key = { *root, id } }, *active = NULL;
	struct mfib_segment *segment = mfib_segments_find_gteq(&mfib_segments, &first);

	for (; segment && ipaddr_is_same(&segment->key.root, root) && segment->key.tree_id == id;
	     segment = mfib_segments_next(&mfib_segments, segment)) {
		if (!segment->error && segment->activated > (active ? active->activated : 0))
			active = segment;
	}
	return active;
}

static void tree_touch(const struct mvpn_segment_key *key)
{
	struct mfib_segment *active = mfib_tree_active(&key->root, key->tree_id);

	if (active)
		active->changed = mfib_serial();
	else
		tree_ended = mfib_serial();
	mfib_lists_changed();
}

bool mfib_segment_changed_since(const struct mfib_segment *segment, uint64_t serial)
{
	for (uint32_t i = 0; i < segment->count; i++) {
		if (mfib_endpoint_changed(segment->branches[i].via) > serial)
			return true;
	}
	return segment->changed > serial ||
	       (segment->encap == MVPN_ENCAP_SRV6 && mfib_srv6_source.changed > serial);
}

bool mfib_tree_changed_since(const struct ipaddr *root, mvpn_tree_id id, uint64_t serial)
{
	const struct mfib_segment *active = mfib_tree_active(root, id);

	return active ? mfib_segment_changed_since(active, serial) : tree_ended > serial;
}

static bool is_unicast(const struct in6_addr *sid)
{
	return !IN6_IS_ADDR_UNSPECIFIED(sid) && !IN6_IS_ADDR_MULTICAST(sid);
}

static const char *check_branch(enum mvpn_encap encap, const struct mvpn_segment_branch *branch)
{
	bool mpls = encap == MVPN_ENCAP_MPLS;

	for (uint32_t i = 0; i < branch->segments.count; i++) {
		if (mpls ? !IS_MPLS_UNRESERVED_LABEL(branch->segments.labels[i])
			 : !is_unicast(&branch->segments.sids[i]))
			return "one of its segments is a reserved label, or not a unicast address";
	}
	if (mpls)
		return IS_MPLS_UNRESERVED_LABEL(branch->label) ? NULL
							       : "its label is a reserved one";
	return is_unicast(&branch->sid) ? NULL : "its SID is not a unicast address";
}

static struct mfib_target target_of(enum mvpn_encap encap, const struct mvpn_segment_branch *branch)
{
	const struct mvpn_segment_list *segments = &branch->segments;
	struct mfib_target target = { MFIB_BY_ROUTE, branch->node };

	if (!IS_IPADDR_NONE(&branch->nexthop) || branch->interface[0]) {
		target.kind = MFIB_BY_NEXTHOP;
		if (!IS_IPADDR_NONE(&branch->nexthop))
			target.address = branch->nexthop;
		strlcpy(target.interface, branch->interface, sizeof(target.interface));
	} else if (encap == MVPN_ENCAP_SRV6) {
		target.address =
			mfib_address_unpack(6, (segments->count ? segments->sids : &branch->sid)
						       ->s6_addr32);
	} else if (segments->count) {
		target = (struct mfib_target){ MFIB_BY_LABEL, .label = segments->labels[0] };
	}
	return target;
}

const char *mfib_segment_recipe(const struct mfib_segment *segment, uint32_t index,
				struct mfib_recipe *recipe)
{
	const struct mvpn_segment_branch *branch = &segment->branches[index].wanted;
	struct mfib_target target = target_of(segment->encap, branch);
	struct mfib_copy *copy = &recipe->copy;

	*recipe = (struct mfib_recipe){ .via = segment->branches[index].via };
	copy->encap = segment->encap;
	copy->flags = MFIB_COPY_TREE | (target.kind == MFIB_BY_NEXTHOP ? MFIB_COPY_PINNED : 0);
	if (segment->encap == MVPN_ENCAP_SRV6) {
		copy->endpoint_version = 6;
		memcpy(copy->endpoint, &branch->sid, sizeof(copy->endpoint));
		recipe->count = branch->segments.count;
		memcpy(recipe->sids, branch->segments.sids, recipe->count * sizeof(branch->sid));
		recipe->sids[recipe->count++] = branch->sid;
	} else {
		copy->endpoint_version = mfib_address_pack(&branch->node, copy->endpoint);
		copy->label = branch->label;
		copy->via_label = target.label;
		for (uint32_t i = target.kind == MFIB_BY_LABEL; i < branch->segments.count; i++)
			recipe->labels[recipe->count++] = branch->segments.labels[i];
		recipe->labels[recipe->count++] = branch->label;
	}
	return check_branch(segment->encap, branch);
}

const char *mfib_segment_copies(const struct mfib_segment *segment, uint32_t branch,
				struct mfib_copies *copies)
{
	struct mfib_recipe recipe;
	const char *error = mfib_segment_recipe(segment, branch, &recipe);

	/* RFC 9524 section 2.2.1, S05 to S10: the Replication-SID goes into the packet's own
	 * header. */
	if (segment->encap == MVPN_ENCAP_SRV6 && mfib_segment_has_sid(segment)) {
		recipe.copy.flags |= MFIB_COPY_REWRITES;
		recipe.count--;
	}
	error = error ?: mfib_copies_add(copies, &recipe);
	if (error)
		mfib_copies_add_unresolved(copies, &recipe);
	return error;
}

static void describe(const struct mfib_incoming *incoming, char *name, size_t size)
{
	const struct mvpn_segment_key *key =
		&container_of(incoming, const struct mfib_segment, incoming)->key;

	snprintfrr(name, size, "replication-segment root %pIA tree-id %s instance-id %u",
		   &key->root, mvpn_tree_id_name(key->tree_id).text, key->instance_id);
}

/* RFC 9524 section 2.2 wants them logged, at a limited rate. */
static void watch_thresholds(struct event *event)
{
	uint64_t total = mfib_instance_drops(0).drops[MVPN_DROP_THRESHOLD];
	struct mfib_segment *segment;
	static uint64_t last_total;

	event_add_timer(zrouter.master, watch_thresholds, NULL,
			total == last_total ? WATCH_SECONDS : QUIET_SECONDS, &watch_timer);
	if (total == last_total)
		return;
	last_total = total;
	frr_each (mfib_segments, &mfib_segments, segment) {
		uint64_t dropped = mfib_incoming_read(&segment->incoming).below_threshold;
		char name[MFIB_NAME_SIZE];

		describe(&segment->incoming, name, sizeof(name));
		if (dropped > segment->logged)
			zlog_warn("MVPN: %s: dropped %" PRIu64
				  " packets whose hop limit was below its threshold of %u",
				  name, dropped - segment->logged, segment->threshold);
		segment->logged = dropped;
	}
}

bool mfib_segment_has_sid(const struct mfib_segment *segment)
{
	const __u32 *value = segment->sid.value;

	return value[0] | value[1] | value[2] | value[3];
}

static const char *check(const struct mfib_segment *segment)
{
	if (ipaddr_is_zero(&segment->key.root))
		return "its root has no address";
	if (!mfib_segment_has_sid(segment))
		return NULL;
	if (segment->encap == MVPN_ENCAP_MPLS)
		return IS_MPLS_UNRESERVED_LABEL(segment->sid.value[0])
			       ? NULL
			       : "its label is a reserved one";
	return is_unicast((const struct in6_addr *)segment->sid.value)
		       ? NULL
		       : "its SID is not a unicast address";
}

/* After a restart the locators come later. */
static void find_locator(struct mfib_segment *segment)
{
	uint8_t len = segment->encap == MVPN_ENCAP_SRV6
			      ? mfib_locator_len((const struct in6_addr *)segment->sid.value)
			      : 0;

	if (len || !mfib_relearning())
		segment->locator_len = len;
}

static const char *install(struct mfib_segment *segment)
{
	const char *error = mfib_error() ?: check(segment);
	struct mfib_termination_entry entry = {
		.list = segment->list ? segment->list->serial : 0,
		.id = segment->key.instance_id,
		.tree = mfib_tree_of(&segment->key.root, segment->key.tree_id),
		.flags = MFIB_SEGMENT | (segment->leaf ? MFIB_DELIVERS : 0),
		.threshold = segment->threshold,
	};

	if (error || !mfib_segment_has_sid(segment)) {
		mfib_incoming_release(&segment->incoming);
		return error;
	}
	find_locator(segment);
	entry.block_len = segment->locator_len;
	if (segment->threshold)
		event_add_timer(zrouter.master, watch_thresholds, NULL, WATCH_SECONDS,
				&watch_timer);
	return mfib_incoming_claim(&segment->incoming, &segment->sid)
		       ?: mfib_incoming_install(&segment->incoming, &segment->sid, &entry);
}

/* Returns whether the answer to mvpnd has changed. */
static bool update(struct mfib_segment *segment)
{
	const char *error = install(segment);

	if (error)
		mfib_incoming_uninstall(&segment->incoming);
	if (strcmp(error ?: "", segment->error ?: "") == 0)
		return false;
	XFREE(MTYPE_SEGMENT, segment->error);
	if (error)
		segment->error = XSTRDUP(MTYPE_SEGMENT, error);
	return true;
}

/* Returns whether the answer to mvpnd has changed. */
static bool review(struct mfib_segment *segment)
{
	char text[MFIB_NAME_SIZE + 128] = "";

	segment->reviewed = mfib_serial();
	for (uint32_t i = 0; i < segment->count && !*text; i++) {
		struct mfib_copies copies = {};
		const char *error = mfib_segment_copies(segment, i, &copies);

		if (error)
			snprintfrr(text, sizeof(text), "branch %pIA: %s",
				   &segment->branches[i].wanted.node, error);
		mfib_copies_clear(&copies);
	}
	if (strcmp(text, segment->unresolved ?: "") == 0)
		return false;
	XFREE(MTYPE_SEGMENT, segment->unresolved);
	if (*text)
		segment->unresolved = XSTRDUP(MTYPE_SEGMENT, text);
	return true;
}

static void notify(const struct mfib_segment *segment)
{
	struct mvpn_segment_state state = { segment->key, segment->error,
					    .branches = segment->count,
					    .unresolved = segment->unresolved };

	if (!segment->stale)
		mfib_notify(&(struct mvpn_fib_record){ MVPN_FIB_SEGMENT, .segment_state = state });
}

void mfib_segments_review(void)
{
	struct mfib_segment *segment;

	frr_each (mfib_segments, &mfib_segments, segment) {
		if (mfib_segment_changed_since(segment, segment->reviewed) && review(segment))
			notify(segment);
	}
}

static void answer(struct mfib_segment *segment)
{
	const struct mvpn_segment_key *key = &segment->key;

	mfib_trace("segment %pIA %s %u: %s", &key->root, mvpn_tree_id_name(key->tree_id).text,
		   key->instance_id, segment->error ?: "installed");
	tree_touch(key);
	review(segment);
	notify(segment);
}

static void retry(struct mfib_incoming *incoming)
{
	struct mfib_segment *segment = container_of(incoming, struct mfib_segment, incoming);

	if (update(segment))
		answer(segment);
}

static struct mfib_segment *segment_new(const struct mvpn_segment_key *key)
{
	struct mfib_segment *segment = XCALLOC(MTYPE_SEGMENT, sizeof(*segment));

	segment->key = *key;
	segment->incoming.describe = describe;
	segment->incoming.retry = retry;
	mfib_segments_add(&mfib_segments, segment);
	mfib_use_changed();
	return segment;
}

/* The new ones first, so that the endpoints of both stay resolved. */
static void set_branches(struct mfib_segment *segment, const struct mvpn_segment_branch *wanted,
			 uint32_t count)
{
	struct mfib_segment_branch *branches =
		count ? XCALLOC(MTYPE_SEGMENT, count * sizeof(*branches)) : NULL;

	for (uint32_t i = 0; i < count; i++) {
		struct mfib_target target = target_of(segment->encap, &wanted[i]);

		branches[i] = (struct mfib_segment_branch){ wanted[i], mfib_endpoint_get(&target) };
	}
	for (uint32_t i = 0; i < segment->count; i++)
		mfib_endpoint_put(&segment->branches[i].via);
	XFREE(MTYPE_SEGMENT, segment->branches);
	segment->branches = branches;
	segment->count = count;
}

static void release_list(struct mfib_segment *segment)
{
	mfib_list_release(segment->list);
	segment->list = NULL;
}

void mfib_segment_set(const struct mvpn_segment *wanted)
{
	struct mfib_segment *segment = mfib_segment_find(&wanted->key) ?: segment_new(&wanted->key);
	struct mfib_tunnel_key sid = { wanted->encap, { wanted->label } };

	if (wanted->encap == MVPN_ENCAP_SRV6)
		memcpy(sid.value, &wanted->sid, sizeof(sid.value));
	/* What comes under the old SID must not meet copies of the other data plane. */
	if (segment->encap != wanted->encap)
		mfib_incoming_release(&segment->incoming);
	segment->encap = wanted->encap;
	segment->sid = sid;
	segment->leaf = wanted->leaf;
	segment->threshold = wanted->hop_limit_threshold;
	segment->activated = wanted->active ? (segment->activated ?: mfib_serial()) : 0;
	segment->stale = false;
	set_branches(segment, wanted->branches, wanted->count);

	if (segment->count && mfib_segment_has_sid(segment))
		segment->list = mfib_list_write_segment(segment->list, segment);
	else
		release_list(segment);
	update(segment);
	answer(segment);
}

static void segment_free(struct mfib_segment *segment)
{
	mfib_segments_del(&mfib_segments, segment);
	mfib_incoming_release(&segment->incoming);
	release_list(segment);
	set_branches(segment, NULL, 0);
	tree_touch(&segment->key);
	XFREE(MTYPE_SEGMENT, segment->error);
	XFREE(MTYPE_SEGMENT, segment->unresolved);
	XFREE(MTYPE_SEGMENT, segment);
	mfib_use_changed();
	if (!mfib_segments_count(&mfib_segments))
		event_cancel(&watch_timer);
}

void mfib_segment_delete(const struct mvpn_segment_key *key)
{
	struct mfib_segment *segment = mfib_segment_find(key);

	mfib_trace("deleting segment %pIA %s %u", &key->root, mvpn_tree_id_name(key->tree_id).text,
		   key->instance_id);
	if (segment)
		segment_free(segment);
}

void mfib_segments_update(void)
{
	struct mfib_segment *segment;

	frr_each (mfib_segments, &mfib_segments, segment)
		retry(&segment->incoming);
}

void mfib_segments_mark_stale(void)
{
	struct mfib_segment *segment;

	frr_each (mfib_segments, &mfib_segments, segment)
		segment->stale = true;
}

void mfib_segments_sweep(void)
{
	struct mfib_segment *segment;

	frr_each_safe (mfib_segments, &mfib_segments, segment) {
		if (segment->stale)
			segment_free(segment);
	}
}

static bool adopt_segment(const void *table_key, const void *value)
{
	const struct mfib_termination_entry *entry = value;
	struct mvpn_segment_key key = { mfib_ipaddr_of(&entry->tree.root),
					mfib_tree_id_of(&entry->tree), entry->id };
	struct mfib_segment *segment;

	if (!(entry->flags & MFIB_SEGMENT))
		return true;
	if (mfib_segment_find(&key))
		return false;
	segment = segment_new(&key);
	segment->sid = *(const struct mfib_tunnel_key *)table_key;
	segment->encap = segment->sid.encap;
	segment->leaf = entry->flags & MFIB_DELIVERS;
	segment->threshold = entry->threshold;
	segment->locator_len = entry->block_len;
	segment->logged = entry->below_threshold;
	segment->list = mfib_list_hold_serial(&mfib_no_vpn, entry->list);
	mfib_incoming_adopt(&segment->incoming, &segment->sid);
	return true;
}

void mfib_segments_adopt(void)
{
	mfib_table_filter(MFIB_TUNNELS, adopt_segment);
	mfib_segments_update();
}
