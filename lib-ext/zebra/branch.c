// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zebra/bier_copy.h"
#include "lib-ext/zebra/branch.h"
#include "lib-ext/zebra/pim_root.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/reserve.h"
#include "lib-ext/zebra/segment.h"

static const char *check(const struct mvpn_branch *branch)
{
	if (branch->inner_label > MPLS_LABEL_MAX)
		return "its inner label has more than 20 bits";
	if (branch->encap == MVPN_ENCAP_SRV6 && IS_IPADDR_V4(&branch->endpoint))
		return "its SID is not an IPv6 address";
	if (!branch->into_tree &&
	    (ipaddr_is_zero(&branch->endpoint) || mfib_is_multicast(&branch->endpoint)))
		return "it is not a unicast address";
	if (branch->encap == MVPN_ENCAP_MPLS && !IS_MPLS_UNRESERVED_LABEL(branch->label) &&
	    (branch->label || !branch->into_tree))
		return "its label is a reserved one";
	if (branch->encap == MVPN_ENCAP_BIER && !IS_MPLS_UNRESERVED_LABEL(branch->label))
		return "its label is a reserved one";
	return NULL;
}

static bool is_colored(const struct mvpn_branch *branch)
{
	return branch->colors[0] && !branch->into_tree;
}

void mfib_branch_init(struct mfib_branch *branch, const struct mvpn_branch *wanted)
{
	*branch = (struct mfib_branch){ .wanted = *wanted };
	if (!check(wanted) && !wanted->into_tree && wanted->encap != MVPN_ENCAP_VXLAN)
		branch->endpoint =
			mfib_endpoint_get(&(struct mfib_target){ MFIB_BY_ROUTE, wanted->endpoint });
	if (is_colored(wanted))
		mfib_policies_hold();
}

void mfib_branch_clear(struct mfib_branch *branch)
{
	mfib_endpoint_put(&branch->endpoint);
	if (is_colored(&branch->wanted))
		mfib_policies_release();
}

/* Adds what the branch itself gives, under the segments that lead to it. */
static void end_recipe(struct mfib_recipe *recipe, const struct mvpn_branch *branch)
{
	struct mfib_copy *copy = &recipe->copy;

	copy->encap = branch->encap;
	copy->label = branch->label;
	copy->inner_label = branch->inner_label;
	/* An MPLS copy into a tree keeps the downstream node there. */
	if (!branch->into_tree || branch->encap != MVPN_ENCAP_MPLS)
		copy->endpoint_version = mfib_address_pack(&branch->endpoint, copy->endpoint);
	if (branch->encap == MVPN_ENCAP_MPLS && branch->label)
		recipe->labels[recipe->count++] = branch->label;
	if (branch->encap == MVPN_ENCAP_SRV6 && !ipaddr_is_zero(&branch->endpoint))
		recipe->sids[recipe->count++] = branch->endpoint.ipaddr_v6;
}

/* RFC 10018 section 3.2.1.1: the service label or SID comes after the Replication-SID. */
static const char *add_tree_copies(const struct mvpn_branch *branch,
				   const struct mfib_segment *segment, struct mfib_copies *copies)
{
	const char *last_error = NULL;
	bool sends = false;

	for (uint32_t i = 0; i < segment->count; i++) {
		struct mfib_recipe recipe;
		const char *error = mfib_segment_recipe(segment, i, &recipe);

		end_recipe(&recipe, branch);
		error = error ?: mfib_copies_add(copies, &recipe);
		if (error)
			mfib_copies_add_unresolved(copies, &recipe);
		last_error = error;
		sends |= !error;
	}
	return sends ? NULL : last_error;
}

/* RFC 10018 section 3.3, RFC 9256 section 8.8.2. Returns the color that it follows, or 0. */
static uint32_t add_steered_copies(const struct mvpn_branch *branch, struct mfib_copies *copies)
{
	const struct ipaddr *node =
		IS_IPADDR_NONE(&branch->node) ? &branch->endpoint : &branch->node;

	for (int i = 0; i < MVPN_COLORS_MAX && branch->colors[i]; i++) {
		const struct mfib_policy *policy =
			mfib_policy_choose(branch->encap, branch->colors[i], branch->color_only[i],
					   node);
		struct mfib_recipe recipe;

		if (!policy)
			continue;
		mfib_policy_recipe(policy, &recipe);
		end_recipe(&recipe, branch);
		if (!mfib_copies_add(copies, &recipe))
			return branch->colors[i];
	}
	return 0;
}

const char *mfib_branch_copies(const struct mfib_branch *branch, struct mfib_copies *copies,
			       uint32_t *color)
{
	const struct mvpn_branch *wanted = &branch->wanted;
	struct mfib_recipe recipe = { .via = branch->endpoint };
	const char *error = check(wanted);

	*color = 0;
	if (mvpn_is_pim_branch(wanted))
		return mfib_pim_copy(wanted, copies);
	end_recipe(&recipe, wanted);
	if (error || wanted->encap == MVPN_ENCAP_VXLAN) {
		/* A VXLAN device makes its own copies; this one is for a restarted zebra. */
	} else if (wanted->encap == MVPN_ENCAP_BIER) {
		error = mfib_bier_branch_copies(wanted, copies);
		if (!error)
			return NULL;
		recipe.copy.flags = MFIB_COPY_TREE;
	} else if (wanted->into_tree) {
		const struct mfib_segment *segment =
			mfib_tree_active(&wanted->node, wanted->tree_id);

		if (segment && segment->encap == wanted->encap)
			return add_tree_copies(wanted, segment, copies);
		recipe.copy.flags = MFIB_COPY_TREE;
		error = segment ? "the tree's replication segment is of the other data plane"
				: "the tree has no active replication segment";
	} else {
		*color = add_steered_copies(wanted, copies);
		error = *color ? NULL : mfib_copies_add(copies, &recipe);
		if (!error)
			return NULL;
	}
	mfib_copies_add_unresolved(copies, &recipe);
	return error;
}

bool mfib_branch_changed_since(const struct mfib_branch *branch, uint64_t serial)
{
	const struct mvpn_branch *wanted = &branch->wanted;

	if (mvpn_is_pim_branch(wanted))
		return mfib_pim_roots_changed_since(serial);
	if (wanted->encap == MVPN_ENCAP_BIER)
		return mfib_bier_branch_changed_since(wanted, serial);
	if (wanted->into_tree)
		return mfib_tree_changed_since(&wanted->node, wanted->tree_id, serial);
	return mfib_endpoint_changed(branch->endpoint) > serial ||
	       (is_colored(wanted) && mfib_policies_changed() > serial) ||
	       (wanted->encap == MVPN_ENCAP_SRV6 && mfib_srv6_source.changed > serial);
}

bool mfib_branch_adopt(struct mfib_branch *branch, const struct mfib_copy *copy)
{
	*branch = (struct mfib_branch){
		{ copy->encap, copy->label,
		  mfib_address_unpack(copy->endpoint_version, copy->endpoint), copy->inner_label },
		mfib_copy_adopt(copy),
	};
	return !(copy->flags & (MFIB_COPY_TREE | MFIB_COPY_STEERED));
}
