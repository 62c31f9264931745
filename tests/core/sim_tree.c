// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_tree.h"

#define INSTANCE_ID 32768
/* zebra's model finds a segment by its key, so one label or SID serves them all. */
#define TREE_LABEL 900000
#define TREE_SID   "fd00:e000::"

struct mvpn_tunnel_config sim_random_tree(struct sim *sim, enum mvpn_encap encap)
{
	struct mvpn_tunnel_config tunnel = sim_tree_tunnel(encap);

	if (encap == MVPN_ENCAP_MPLS && sim_random(sim, 3))
		tunnel.type = sim_random(sim, 2) ? MVPN_TUNNEL_MLDP_P2MP : MVPN_TUNNEL_RSVP_TE;
	return tunnel;
}

void sim_store_segment(struct sim_table_head *table, const struct mvpn_segment *segment)
{
	size_t size = segment->count * sizeof(*segment->branches);
	struct sim_segment *stored =
		sim_put(table, &segment->key, sizeof(segment->key), sizeof(*stored) + size);

	stored->config = *segment;
	stored->config.branches = stored->branches;
	mvpn_put((uint8_t *)stored->branches, segment->branches, size);
}

void sim_set_segment(struct sim_pe *pe, const struct mvpn_segment *segment)
{
	sim_store_segment(&pe->saved_segments, segment);
	mvpn_tree_segment_configure(pe->router, segment);
	pe->wants_run = true;
}

void sim_remove_segment(struct sim_pe *pe, const struct mvpn_segment_key *key)
{
	mvpn_tree_segment_remove(pe->router, key);
	sim_drop(&pe->saved_segments, sim_find(&pe->saved_segments, key, sizeof(*key)));
	pe->wants_run = true;
}

void sim_load_segments(struct sim_pe *pe)
{
	struct sim_entry *entry;

	frr_each (sim_table, &pe->saved_segments, entry)
		mvpn_tree_segment_configure(pe->router, entry->value);
}

static bool answers(const struct sim_pe *pe)
{
	return pe && pe->router && !mvpn_session_recovering(pe->router);
}

static struct sim_pe *pe_with(struct sim *sim, const struct ipaddr *address)
{
	const uint8_t *end = address->ip.addrbytes + mvpn_address_len(address);
	int index = end[-2] << 8 | end[-1];

	return index < sim->pe_count && ipaddr_is_same(&sim->pes[index].address, address)
		       ? &sim->pes[index]
		       : NULL;
}

static const struct mvpn_segment *saved(struct sim_pe *pe, const struct mvpn_segment_key *key)
{
	struct sim_entry *entry = sim_find(&pe->saved_segments, key, sizeof(*key));

	return entry ? entry->value : NULL;
}

/* Returns whether the router did not have it like that. */
static bool ensure(struct sim_pe *pe, const struct mvpn_segment *segment)
{
	const struct mvpn_segment *old = saved(pe, &segment->key);

	if (!answers(pe) || (old && old->encap == segment->encap && old->count == segment->count &&
			     (!old->count || !memcmp(old->branches, segment->branches,
						     old->count * sizeof(*old->branches)))))
		return false;
	sim_set_segment(pe, segment);
	return true;
}

static bool has_branch(const struct mvpn_segment *segment, const struct sim_pe *to)
{
	for (uint32_t i = 0; segment && i < segment->count; i++)
		if (ipaddr_is_same(&segment->branches[i].node, &to->address))
			return true;
	return false;
}

struct plan {
	struct sim *sim;
	struct mvpn_segment root, leaf;
	struct mvpn_segment_branch *branches;
	bool changed;
};

static void plan_leaf(void *arg, const struct ipaddr *address)
{
	struct plan *plan = arg;
	struct sim_pe *pe = pe_with(plan->sim, address);

	if (!pe || has_branch(&plan->root, pe))
		return;
	plan->changed |= ensure(pe, &plan->leaf);
	plan->branches[plan->root.count++] =
		(struct mvpn_segment_branch){ pe->address, plan->leaf.label, plan->leaf.sid };
}

/* The leaves of an mLDP LSP speak for themselves. One that is silent stays as it is. */
static void plan_joined(struct plan *plan, struct sim_pe *root)
{
	const struct mvpn_segment_key *key = &plan->root.key;

	for (struct sim_pe *pe = plan->sim->pes; pe < plan->sim->pes + plan->sim->pe_count; pe++) {
		const struct mvpn_tree *tree =
			answers(pe) ? mvpn_tree_find(pe->router, &key->root, key->tree_id) : NULL;

		if (answers(pe) ? tree && tree->joins : has_branch(saved(root, key), pe))
			plan_leaf(plan, &pe->address);
	}
}

/* A root gets its branches only in a round in which all the leaves have their segments. */
static bool build(struct sim_pe *pe, const struct mvpn_tree *tree)
{
	struct plan plan = { pe->sim };

	plan.root = (struct mvpn_segment){ { tree->root, tree->id, INSTANCE_ID },
					   mvpn_tree_encap(tree) };
	plan.leaf = plan.root;
	plan.leaf.leaf = true;
	if (plan.leaf.encap == MVPN_ENCAP_MPLS)
		plan.leaf.label = TREE_LABEL;
	else
		plan.leaf.sid = sim_address(TREE_SID).ipaddr_v6;
	plan.root.branches = plan.branches = calloc(pe->sim->pe_count, sizeof(*plan.branches));
	mvpn_tree_each_leaf(tree, plan_leaf, &plan);
	if (mvpn_tree_id_lsp_type(tree->id) == MVPN_TUNNEL_MLDP_P2MP)
		plan_joined(&plan, pe);
	plan.changed = plan.changed || ensure(pe, &plan.root);
	free(plan.branches);
	return plan.changed;
}

static bool is_wanted(struct sim_pe *pe, const struct mvpn_segment_key *key)
{
	struct sim_pe *root = pe_with(pe->sim, &key->root);
	const struct mvpn_tree *tree;

	if (key->instance_id != INSTANCE_ID || !answers(root))
		return true;
	tree = mvpn_tree_find(root->router, &key->root, key->tree_id);
	if (!tree || !mvpn_tree_uses_count(&tree->uses))
		return false;
	return pe == root || has_branch(saved(root, key), pe);
}

static bool build_all(struct sim *sim)
{
	const struct mvpn_tree *tree;
	bool changed = false;

	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++)
		if (answers(pe))
			frr_each (mvpn_trees_const, &pe->router->trees, tree)
				changed |= mvpn_tree_uses_count(&tree->uses) && build(pe, tree);
	return changed;
}

static bool prune_all(struct sim *sim)
{
	struct sim_entry *entry;
	bool changed = false;

	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++)
		frr_each_safe (sim_table, &pe->saved_segments, entry)
			if (answers(pe) && !is_wanted(pe, entry->key)) {
				sim_remove_segment(pe, entry->key);
				changed = true;
			}
	return changed;
}

void sim_control(struct sim *sim)
{
	do
		sim_settle(sim);
	while (build_all(sim) || prune_all(sim));
}
