// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, TREE, "SR P2MP tree");
DEFINE_MTYPE_STATIC(MVPN_CORE, TREE_SEGMENT, "SR replication segment");

static bool is_reachable(const struct mvpn_tree_segment *segment)
{
	return segment->config.label || !IN6_IS_ADDR_UNSPECIFIED(&segment->config.sid) ||
	       ipaddr_is_same(&segment->tree->root, &segment->tree->router->address);
}

/*
 * zebra does not hear of a segment before it has its SID. One that is typed again after a restart,
 * with the SID last, so replaces the old one whole.
 */
static void send_segment(struct mvpn_tree_segment *segment)
{
	bool wanted = !segment->removed && is_reachable(segment);
	struct mvpn_fib_record record = {
		.kind = wanted ? MVPN_FIB_SEGMENT_SET : MVPN_FIB_SEGMENT_DELETE,
		.segment = segment->config,
	};

	if (wanted || segment->in_fib || segment->removed)
		mvpn_to_fib(segment->tree->router, &record);
	segment->answered &= wanted;
	segment->in_fib = wanted;
	segment->changed = false;
}

const char *mvpn_tree_segment_error(const struct mvpn_tree_segment *segment)
{
	if (!is_reachable(segment))
		return "it has no sid, and this router is not the root";
	return segment->answered ? segment->error : NULL;
}

const char *mvpn_tree_segment_status(const struct mvpn_tree_segment *segment)
{
	if (mvpn_tree_segment_error(segment))
		return "failed";
	if (!segment->answered || segment->answered_branches != segment->config.count)
		return "pending";
	return "installed";
}

static void segment_free(struct mvpn_tree_segment *segment)
{
	void *branches = (void *)segment->config.branches;

	mvpn_tree_segments_del(&segment->tree->segments, segment);
	XFREE(MTYPE_TREE_SEGMENT, branches);
	XFREE(MTYPE_TREE_SEGMENT, segment->error);
	XFREE(MTYPE_TREE_SEGMENT, segment->unresolved);
	XFREE(MTYPE_TREE_SEGMENT, segment);
}

/* RFC 9960 section 2.3: one instance, and only one. */
static struct mvpn_tree_segment *choose_active(struct mvpn_tree *tree)
{
	struct mvpn_tree_segment *segment, *active = NULL;

	if (!ipaddr_is_same(&tree->root, &tree->router->address))
		return NULL;
	frr_each (mvpn_tree_segments, &tree->segments, segment)
		if (!segment->removed &&
		    (!active ||
		     (tree->has_choice && segment->config.key.instance_id == tree->choice)))
			active = segment;
	return active;
}

/* The new instance becomes active before the old one ends, so that no packet finds neither. */
static void update_segments(struct mvpn_tree *tree)
{
	struct mvpn_tree_segment *active = choose_active(tree), *segment;

	frr_each (mvpn_tree_segments, &tree->segments, segment) {
		segment->changed |= segment->config.active != (segment == active) ||
				    segment->in_fib != is_reachable(segment);
		segment->config.active = segment == active;
	}
	if (active && active->changed)
		send_segment(active);
	frr_each_safe (mvpn_tree_segments, &tree->segments, segment) {
		if (segment->changed)
			send_segment(segment);
		if (segment->removed)
			segment_free(segment);
	}
}

static void tree_run(struct mvpn_task *task)
{
	struct mvpn_tree *tree = container_of(task, struct mvpn_tree, task);
	const struct mvpn_tree_segment *active;
	struct mvpn_tree_use *use;
	bool was_built = tree->built;

	update_segments(tree);
	active = mvpn_tree_active(tree);
	tree->built = active && active->answered && !active->error;
	if (tree->built != was_built || tree->rivals_changed)
		frr_each (mvpn_tree_uses, &tree->uses, use)
			mvpn_queue(tree->router, use->rooted->task);
	tree->rivals_changed = false;

	if (tree->has_choice || tree->joins || mvpn_tree_segments_count(&tree->segments) ||
	    mvpn_tree_uses_count(&tree->uses))
		return;
	mvpn_trees_del(&tree->router->trees, tree);
	XFREE(MTYPE_TREE, tree);
}

struct mvpn_tree *mvpn_tree_find(struct mvpn_router *router, const struct ipaddr *root,
				 mvpn_tree_id id)
{
	return mvpn_trees_find(&router->trees, &(struct mvpn_tree){ .root = *root, .id = id });
}

struct mvpn_tree *mvpn_tree_touch(struct mvpn_router *router, const struct ipaddr *root,
				  mvpn_tree_id id)
{
	struct mvpn_tree *tree = mvpn_tree_find(router, root, id);

	if (!tree) {
		tree = XCALLOC(MTYPE_TREE, sizeof(*tree));
		tree->task = mvpn_task(MVPN_STAGE_INSTANCE, tree_run);
		tree->router = router;
		tree->root = mvpn_address(root);
		tree->id = id;
		mvpn_tree_segments_init(&tree->segments);
		mvpn_tree_uses_init(&tree->uses);
		mvpn_trees_add(&router->trees, tree);
	}
	mvpn_queue(router, &tree->task);
	return tree;
}

void mvpn_tree_count_join(struct mvpn_router *router, const struct mvpn_termination_key *key,
			  bool joined)
{
	if (mvpn_tree_id_lsp_type(key->tree_id))
		mvpn_tree_touch(router, &key->root, key->tree_id)->joins += joined ? 1 : -1;
}

struct mvpn_tree_segment *mvpn_tree_segment_find(struct mvpn_router *router,
						 const struct mvpn_segment_key *key)
{
	struct mvpn_tree *tree = mvpn_tree_find(router, &key->root, key->tree_id);

	return tree ? mvpn_tree_segments_find(&tree->segments,
					      &(struct mvpn_tree_segment){ .config.key = *key })
		    : NULL;
}

const struct mvpn_tree_segment *mvpn_tree_active(const struct mvpn_tree *tree)
{
	const struct mvpn_tree_segment *segment;

	frr_each (mvpn_tree_segments_const, &tree->segments, segment)
		if (segment->config.active)
			break;
	return segment;
}

static bool same_sid(const struct mvpn_segment *a, const struct mvpn_segment *b)
{
	return a->encap == b->encap && a->label == b->label && IPV6_ADDR_SAME(&a->sid, &b->sid);
}

void mvpn_tree_segment_configure(struct mvpn_router *router, const struct mvpn_segment *config)
{
	struct mvpn_tree *tree = mvpn_tree_touch(router, &config->key.root, config->key.tree_id);
	struct mvpn_tree_segment *segment = mvpn_tree_segment_find(router, &config->key);
	void *old_branches;

	if (!segment) {
		segment = XCALLOC(MTYPE_TREE_SEGMENT, sizeof(*segment));
		segment->tree = tree;
		segment->config.key = config->key;
		mvpn_tree_segments_add(&tree->segments, segment);
	}
	segment->answered &= same_sid(&segment->config, config);
	old_branches = (void *)segment->config.branches;
	segment->config = *config;
	segment->config.key.root = tree->root;
	segment->config.branches = mvpn_copy(MTYPE_TREE_SEGMENT, config->branches,
					     config->count * sizeof(*config->branches));
	XFREE(MTYPE_TREE_SEGMENT, old_branches);
	segment->removed = false;
	segment->changed = true;
}

void mvpn_tree_segment_remove(struct mvpn_router *router, const struct mvpn_segment_key *key)
{
	struct mvpn_tree_segment *segment = mvpn_tree_segment_find(router, key);

	if (segment) {
		segment->removed = segment->changed = true;
		mvpn_queue(router, &segment->tree->task);
	}
}

void mvpn_tree_choose(struct mvpn_router *router, const struct mvpn_segment_key *key, bool chosen)
{
	struct mvpn_tree *tree = mvpn_tree_touch(router, &key->root, key->tree_id);

	tree->has_choice = chosen;
	tree->choice = key->instance_id;
}

void mvpn_trees_unconfigure(struct mvpn_router *router)
{
	struct mvpn_tree_segment *segment;
	struct mvpn_tree *tree;

	frr_each (mvpn_trees, &router->trees, tree) {
		tree->has_choice = false;
		frr_each (mvpn_tree_segments, &tree->segments, segment)
			segment->removed = segment->changed = true;
	}
	mvpn_trees_touch(router);
}

enum mvpn_encap mvpn_tree_encap(const struct mvpn_tree *tree)
{
	const struct mvpn_tree_use *first = mvpn_tree_uses_const_first(&tree->uses);

	return first ? first->config.encap : MVPN_ENCAP_MPLS;
}

const char *mvpn_tree_profile(const struct mvpn_tree *tree)
{
	const struct mvpn_tree_use *use;
	const char *profile = "";

	frr_each (mvpn_tree_uses_const, &tree->uses, use)
		if (!use->rooted->problem && strcmp(use->config.profile, profile) > 0)
			profile = use->config.profile;
	return profile;
}

static int address_cmp(const void *a, const void *b)
{
	return ipaddr_cmp(a, b);
}

void mvpn_tree_each_leaf(const struct mvpn_tree *tree, mvpn_leaf_fn each, void *arg)
{
	const struct mvpn_tree_use *use;
	struct ipaddr *leaves;
	size_t count = 0;

	frr_each (mvpn_tree_uses_const, &tree->uses, use)
		count += use->leaf_count;
	leaves = XCALLOC(MTYPE_TMP, MAX(count, 1U) * sizeof(*leaves));
	count = 0;
	frr_each (mvpn_tree_uses_const, &tree->uses, use)
		for (uint32_t i = 0; i < use->leaf_count; i++)
			leaves[count++] = use->leaves[i];
	qsort(leaves, count, sizeof(*leaves), address_cmp);
	for (size_t i = 0; i < count; i++)
		if (i == 0 || !ipaddr_is_same(&leaves[i], &leaves[i - 1]))
			each(arg, &leaves[i]);
	XFREE(MTYPE_TMP, leaves);
}

void mvpn_tree_segment_answered(struct mvpn_router *router, const struct mvpn_segment_state *state)
{
	struct mvpn_tree_segment *segment = mvpn_tree_segment_find(router, &state->key);
	char text[320];

	if (!segment)
		return;
	if (*state->error && !(segment->error && strmatch(segment->error, state->error))) {
		snprintfrr(text, sizeof(text),
			   "replication-segment root %pIA tree-id %s instance-id %u is refused: %s",
			   &state->key.root, mvpn_tree_id_name(state->key.tree_id).text,
			   state->key.instance_id, state->error);
		router->ops->warn(router->owner, NULL, text);
	}
	XFREE(MTYPE_TREE_SEGMENT, segment->error);
	if (*state->error)
		segment->error = XSTRDUP(MTYPE_TREE_SEGMENT, state->error);
	XFREE(MTYPE_TREE_SEGMENT, segment->unresolved);
	if (*state->unresolved)
		segment->unresolved = XSTRDUP(MTYPE_TREE_SEGMENT, state->unresolved);
	segment->answered_branches = state->branches;
	segment->answered = true;
	mvpn_queue(router, &segment->tree->task);
}

void mvpn_trees_touch(struct mvpn_router *router)
{
	struct mvpn_tree *tree;

	frr_each (mvpn_trees, &router->trees, tree)
		mvpn_queue(router, &tree->task);
}

void mvpn_trees_replay(struct mvpn_router *router)
{
	struct mvpn_tree_segment *segment;
	struct mvpn_tree *tree;

	frr_each (mvpn_trees, &router->trees, tree) {
		frr_each (mvpn_tree_segments, &tree->segments, segment)
			segment->changed = true;
		update_segments(tree);
	}
}
