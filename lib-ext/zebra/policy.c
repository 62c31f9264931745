// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "zebra/zebra_srte.h"

#include "lib-ext/zebra/hooks.h"
#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/session.h"

DEFINE_MTYPE_STATIC(MFIB, POLICY, "MVPN SR-TE policy");

/* RFC 9830 section 3; type 3 is reserved, and counts as 0. */
enum { NULL_ENDPOINT_TOO = 1, ANY_ENDPOINT_TOO = 2 };

struct mfib_policies_head mfib_policies = INIT_RBTREE_UNIQ(mfib_policies);
static unsigned int colored_branches;
static uint64_t changed;

int mfib_policy_cmp(const struct mfib_policy *a, const struct mfib_policy *b)
{
	return numcmp(a->encap, b->encap) ?: numcmp(a->color, b->color) ?:
	       ipaddr_cmp(&a->endpoint, &b->endpoint);
}

static struct mfib_policy *policy_find(enum mvpn_encap encap, uint32_t color,
				       const struct ipaddr *endpoint)
{
	struct mfib_policy key = { .encap = encap, .color = color, .endpoint = *endpoint };

	return mfib_policies_find(&mfib_policies, &key);
}

static struct mfib_policy_key table_key(const struct mfib_policy *policy)
{
	return (struct mfib_policy_key){ policy->encap, policy->color,
					 mfib_address_of(&policy->endpoint) };
}

static void note_change(void)
{
	changed = mfib_serial();
	mfib_lists_changed();
}

static struct mfib_target first_segment(const struct mfib_policy *policy)
{
	if (policy->encap == MVPN_ENCAP_MPLS)
		return (struct mfib_target){ MFIB_BY_LABEL, .label = policy->segments.labels[0] };
	return (struct mfib_target){ MFIB_BY_ROUTE,
				     mfib_address_unpack(6, policy->segments.sids[0]) };
}

static struct mfib_policy *set(enum mvpn_encap encap, uint32_t color, const struct ipaddr *endpoint,
			       const struct mfib_policy_entry *segments)
{
	struct mfib_policy *policy = policy_find(encap, color, endpoint);
	struct mfib_endpoint *old_via;
	struct mfib_policy_key key;
	struct mfib_target target;
	const char *error;

	if (!policy) {
		policy = XCALLOC(MTYPE_POLICY, sizeof(*policy));
		*policy = (struct mfib_policy){ .encap = encap,
						.color = color,
						.endpoint = *endpoint };
		mfib_policies_add(&mfib_policies, policy);
	}
	policy->stale = policy->inherited = false;
	if (memcmp(&policy->segments, segments, sizeof(*segments)) == 0)
		return policy;

	policy->segments = *segments;
	target = first_segment(policy);
	old_via = policy->via;
	policy->via = mfib_endpoint_get(&target);
	mfib_endpoint_put(&old_via);
	note_change();

	key = table_key(policy);
	error = mfib_table_set(MFIB_POLICIES, &key, segments);
	if (error)
		mfib_fail(0, "the policy of color %u to %pIA would not survive a restart: %s",
			  color, endpoint, error);
	return policy;
}

static void policy_free(struct mfib_policy *policy)
{
	struct mfib_policy_key key = table_key(policy);

	mfib_table_delete(MFIB_POLICIES, &key);
	mfib_endpoint_put(&policy->via);
	mfib_policies_del(&mfib_policies, policy);
	XFREE(MTYPE_POLICY, policy);
	note_change();
}

void mfib_policy_set(const struct mvpn_policy *wanted)
{
	struct mfib_policy_entry segments = { .count = wanted->segments.count, .sids = {} };

	memcpy(segments.sids, wanted->segments.sids, segments.count * sizeof(*segments.sids));
	set(MVPN_ENCAP_SRV6, wanted->color, &wanted->endpoint, &segments);
}

void mfib_policy_delete(const struct mvpn_policy *wanted)
{
	struct mfib_policy *policy = policy_find(MVPN_ENCAP_SRV6, wanted->color, &wanted->endpoint);

	if (policy)
		policy_free(policy);
}

const char *mfib_policy_error(const struct mfib_policy *policy)
{
	if (!policy->segments.count)
		return "it has no segment, or more than 11 labels";
	return mfib_endpoint_error(policy->via);
}

static const struct mfib_policy *find_valid(enum mvpn_encap encap, uint32_t color,
					    const struct ipaddr *endpoint)
{
	const struct mfib_policy *policy = policy_find(encap, color, endpoint);

	return policy && !mfib_policy_error(policy) ? policy : NULL;
}

/* The one with the lowest endpoint of the family that this null endpoint has. */
static const struct mfib_policy *first_valid(enum mvpn_encap encap, uint32_t color,
					     const struct ipaddr *null)
{
	struct mfib_policy key = { .encap = encap, .color = color, .endpoint = *null };
	struct mfib_policy *policy = mfib_policies_find_gteq(&mfib_policies, &key);

	for (; policy && policy->encap == encap && policy->color == color &&
	       policy->endpoint.ipa_type == null->ipa_type;
	     policy = mfib_policies_next(&mfib_policies, policy)) {
		if (!mfib_policy_error(policy))
			return policy;
	}
	return NULL;
}

/* RFC 9256 section 8.8.1 */
const struct mfib_policy *mfib_policy_choose(enum mvpn_encap encap, uint32_t color,
					     uint8_t color_only, const struct ipaddr *node)
{
	const struct mfib_policy *policy = find_valid(encap, color, node);
	struct ipaddr same = { IS_IPADDR_V4(node) ? IPADDR_V4 : IPADDR_V6, .ipaddr_v6 = {} };
	struct ipaddr other = { IS_IPADDR_V4(node) ? IPADDR_V6 : IPADDR_V4, .ipaddr_v6 = {} };

	if (!policy && (color_only == NULL_ENDPOINT_TOO || color_only == ANY_ENDPOINT_TOO))
		policy = find_valid(encap, color, &same) ?: find_valid(encap, color, &other);
	if (!policy && color_only == ANY_ENDPOINT_TOO)
		policy = first_valid(encap, color, &same) ?: first_valid(encap, color, &other);
	return policy;
}

void mfib_policy_recipe(const struct mfib_policy *policy, struct mfib_recipe *recipe)
{
	const struct mfib_policy_entry *segments = &policy->segments;

	*recipe = (struct mfib_recipe){ { .flags = MFIB_COPY_STEERED }, policy->via };
	if (policy->encap == MVPN_ENCAP_MPLS) {
		recipe->copy.via_label = segments->labels[0];
		recipe->count = segments->count - 1;
		memcpy(recipe->labels, &segments->labels[1], recipe->count * sizeof(mpls_label_t));
	} else {
		recipe->count = segments->count;
		memcpy(recipe->sids, segments->sids, recipe->count * sizeof(struct in6_addr));
	}
}

static void mark_stale(enum mvpn_encap encap)
{
	struct mfib_policy *policy;

	frr_each (mfib_policies, &mfib_policies, policy)
		policy->stale |= policy->encap == encap;
}

static void copy_from_zebra(const struct zebra_sr_policy *source)
{
	const struct zapi_srte_tunnel *list = &source->segment_list;
	struct mfib_policy_entry segments = { .sids = {} };

	if (list->label_num <= array_size(segments.labels))
		segments.count = list->label_num;
	memcpy(segments.labels, list->labels, segments.count * sizeof(*list->labels));
	set(MVPN_ENCAP_MPLS, source->color, &source->endpoint, &segments);
}

/* After a restart, pathd needs a while to set its policies again. */
static void follow_pathd(void)
{
	struct zebra_sr_policy *source;
	struct mfib_policy *policy;

	mark_stale(MVPN_ENCAP_MPLS);
	RB_FOREACH (source, zebra_sr_policy_instance_head, &zebra_sr_policy_instances) {
		if (colored_branches && source->status == ZEBRA_SR_POLICY_UP)
			copy_from_zebra(source);
	}
	frr_each_safe (mfib_policies, &mfib_policies, policy) {
		if (policy->encap == MVPN_ENCAP_MPLS && policy->stale &&
		    !(policy->inherited && mfib_relearning()))
			policy_free(policy);
	}
}

void mfib_policies_hold(void)
{
	if (!colored_branches++)
		follow_pathd();
}

void mfib_policies_release(void)
{
	if (!--colored_branches)
		mfib_lists_changed();
}

void mfib_policies_update(void)
{
	struct mfib_policy *policy;

	follow_pathd();
	frr_each (mfib_policies, &mfib_policies, policy) {
		uint64_t path_changed = mfib_endpoint_changed(policy->via);

		changed = MAX(changed, path_changed);
	}
}

uint64_t mfib_policies_changed(void)
{
	return changed;
}

static int sr_policy_updated(void)
{
	if (colored_branches)
		mfib_lists_changed();
	return 0;
}

void mfib_policies_start(void)
{
	hook_register(zebra_sr_policy_updated, sr_policy_updated);
}

void mfib_policies_mark_stale(void)
{
	mark_stale(MVPN_ENCAP_SRV6);
}

void mfib_policies_sweep(void)
{
	struct mfib_policy *policy;

	frr_each_safe (mfib_policies, &mfib_policies, policy) {
		if (policy->encap == MVPN_ENCAP_SRV6 && policy->stale)
			policy_free(policy);
	}
}

static bool adopt_policy(const void *table_key, const void *value)
{
	const struct mfib_policy_key *key = table_key;
	struct ipaddr endpoint = mfib_ipaddr_of(&key->endpoint);

	set(key->encap, key->color, &endpoint, value)->inherited = true;
	return true;
}

void mfib_policies_adopt(void)
{
	mfib_table_filter(MFIB_POLICIES, adopt_policy);
}

void mfib_policies_finish(void)
{
	while (mfib_policies_first(&mfib_policies))
		policy_free(mfib_policies_first(&mfib_policies));
}
