// SPDX-License-Identifier: GPL-2.0-or-later
/* show mvpn fib: what faces the core. */
#include <zebra.h>

#include "lib-ext/zebra/pim_leaf.h"
#include "lib-ext/zebra/policy.h"
#include "lib-ext/zebra/segment.h"
#include "lib-ext/zebra/show.h"

static void add_encapsulation(json_object *object, enum mvpn_encap encap)
{
	static const char *const names[] = {
		[MVPN_ENCAP_MPLS] = "mpls",   [MVPN_ENCAP_SRV6] = "srv6",
		[MVPN_ENCAP_VXLAN] = "vxlan", [MVPN_ENCAP_BIER] = "bier",
		[MVPN_ENCAP_GRE] = "gre",
	};

	json_object_string_add(object, "encapsulation", names[encap]);
}

static void add_number(json_object *object, const char *key, uint32_t number)
{
	if (number)
		json_object_int_add(object, key, number);
}

static void add_sid(json_object *object, const struct in6_addr *sid)
{
	if (!IN6_IS_ADDR_UNSPECIFIED(sid))
		json_object_string_addf(object, "sid", "%pI6", sid);
}

static void add_error(json_object *object, const char *error)
{
	if (error)
		json_object_string_add(object, "error", error);
}

static void add_counters(json_object *object, const struct mfib_termination_entry *entry)
{
	json_object_int_add(object, "packets", (int64_t)entry->packets);
	json_object_int_add(object, "bytes", (int64_t)entry->bytes);
}

static void print_flag(struct vty *vty, const char *label, json_object *object, const char *key)
{
	if (json_object_get_boolean(member(object, key)))
		vty_out(vty, "%s", label);
}

static void add_pim_tree(json_object *entry, const struct mvpn_termination_key *key)
{
	struct ipaddr group = mvpn_provider_group(key->tree_id);

	add_address(entry, "providerGroup", &group);
	if (key->assignment == MVPN_ASSIGNED_SHARED_TREE)
		json_object_boolean_true_add(entry, "anySource");
}

static void add_bier_context(json_object *entry, uint32_t context)
{
	json_object_int_add(entry, "subDomain", context >> 16);
	json_object_int_add(entry, "bfirId", context & UINT16_MAX);
}

static json_object *describe_termination(const struct mfib_termination *termination)
{
	static const char *const families[AFI_MAX] = {
		[AFI_IP] = "ipv4", [AFI_IP6] = "ipv6", [AFI_L2VPN] = "l2vpn"
	};
	json_object *entry =
		new_entry(termination->stale,
			  termination->error ?: mfib_membership_error(termination->membership));
	struct mfib_termination_entry counters = mfib_incoming_read(&termination->incoming);
	const struct mvpn_termination_key *key = &termination->key;

	json_object_int_add(entry, "id", termination->id);
	add_encapsulation(entry, key->encap);
	if (!termination->error) {
		add_number(entry, "label", termination->label);
		add_number(entry, "spaceLabel", termination->space_label);
		add_sid(entry, &termination->service.sid);
	}
	if (member(entry, "sid"))
		json_object_string_add(entry, "behavior",
				       mvpn_sid_behavior_str(termination->service.behavior));
	if (key->assignment != MVPN_ASSIGNED_HERE)
		json_object_string_add(entry, "assigned",
				       key->assignment == MVPN_ASSIGNED_COMMON ? "common"
									       : "upstream");
	if (key->afi < AFI_MAX && families[key->afi])
		json_object_string_add(entry, "addressFamily", families[key->afi]);
	add_address(entry, "root", &key->root);
	if (mvpn_is_pim_termination(key))
		add_pim_tree(entry, key);
	else if (key->encap == MVPN_ENCAP_BIER)
		add_bier_context(entry, key->tree_id);
	else if (key->assignment == MVPN_ASSIGNED_UPSTREAM)
		mvpn_json_add_tree_id(entry, key->tree_id);
	add_address(entry, "parent", &key->parent);
	add_number(entry, "list", termination->list ? termination->list->number : 0);
	add_number(entry, "context", termination->context);
	add_number(entry, "innerLabel", termination->inner_label);
	if (termination->no_delivery)
		json_object_boolean_true_add(entry, "noDelivery");
	add_counters(entry, &counters);
	return entry;
}

static void print_termination(struct vty *vty, json_object *entry)
{
	vty_out(vty, "    %s: %s", text(entry, "id"), text(entry, "encapsulation"));
	print(vty, " label ", entry, "label");
	print(vty, " in space ", entry, "spaceLabel");
	print(vty, " SID ", entry, "sid");
	print(vty, " ", entry, "behavior");
	print(vty, ", ", entry, "assigned");
	print(vty, ", ", entry, "addressFamily");
	print(vty, ", root ", entry, "root");
	print(vty, " tree-id ", entry, "treeId");
	print(vty, " group ", entry, "providerGroup");
	print_flag(vty, ", joined for any source", entry, "anySource");
	print(vty, " sub-domain ", entry, "subDomain");
	print(vty, " bfr-id ", entry, "bfirId");
	print(vty, ", parent ", entry, "parent");
	print(vty, ", implies inner label ", entry, "innerLabel");
	print(vty, ", lookups in context ", entry, "context");
	print(vty, ", switches to list ", entry, "list");
	print_flag(vty, ", no delivery", entry, "noDelivery");
	vty_out(vty, ", %s packets, %s bytes", text(entry, "packets"), text(entry, "bytes"));
	end_line(vty, entry);
}

static json_object *describe_lookup(const struct mfib_lookup *lookup)
{
	struct mvpn_flow_key key = mfib_flow_key_unpack(&lookup->key.flow);
	json_object *entry = new_entry(lookup->stale, NULL);

	json_object_int_add(entry, "context", lookup->key.context);
	add_source_and_group(entry, &key);
	add_number(entry, "list", lookup->list ? lookup->list->number : 0);
	return entry;
}

static void print_lookup(struct vty *vty, json_object *entry)
{
	vty_out(vty, "    context %s: (%s, %s)", text(entry, "context"), text(entry, "source"),
		text(entry, "group"));
	print(vty, " to list ", entry, "list");
	end_line(vty, entry);
}

json_object *mfib_describe_path(const struct mfib_draft *draft)
{
	const struct mfib_copy *copy = &draft->copy;
	struct ipaddr nexthop = mfib_address_unpack(copy->nexthop_version, copy->nexthop);
	json_object *path = json_object_new_object(), *array;
	mpls_label_t labels[MFIB_LABELS_MAX];
	struct in6_addr sids[MFIB_SIDS_MAX];
	unsigned int count = mfib_copy_labels(copy, labels);

	add_address(path, "nexthop", &nexthop);
	json_object_object_add(path, "interface", interface_name((ifindex_t)copy->ifindex));
	json_object_int_add(path, "mtu", copy->mtu);
	array = add_array(path, "transportLabels");
	for (unsigned int i = 0; i < count; i++)
		json_object_array_add(array, json_object_new_int64(labels[i]));
	if (copy->planes)
		json_object_int_add(path, "bierLabel",
				    MPLS_LABEL_VALUE(ntohl(copy->header.labels[count])));

	/* Those before the branch's own. */
	count = mfib_draft_sids(draft, sids);
	if (count && !(copy->flags & MFIB_COPY_REWRITES))
		count--;
	array = count ? add_array(path, "segments") : NULL;
	for (unsigned int i = 0; i < count; i++)
		json_array_string_addf(array, "%pI6", &sids[i]);
	return path;
}

/* Clears the copies. */
static void add_paths(json_object *branch, struct mfib_copies *copies)
{
	json_object *paths = add_array(branch, "paths");

	for (size_t i = 0; i < copies->count; i++) {
		if (copies->drafts[i].copy.ifindex)
			json_object_array_add(paths, mfib_describe_path(&copies->drafts[i]));
	}
	mfib_copies_clear(copies);
}

static json_object *describe_branch(const struct mfib_branch *branch)
{
	const struct mvpn_branch *wanted = &branch->wanted;
	json_object *entry = json_object_new_object();
	struct mfib_copies copies = {};
	uint32_t color;

	add_encapsulation(entry, wanted->encap);
	if (wanted->encap == MVPN_ENCAP_SRV6) {
		add_address(entry, "sid", &wanted->endpoint);
	} else if (mvpn_is_pim_branch(wanted)) {
		add_address(entry, "root", &wanted->node);
		add_address(entry, "providerGroup", &wanted->endpoint);
		add_number(entry, "label", wanted->label);
	} else {
		add_address(entry, "endpoint", &wanted->endpoint);
		if (wanted->label || !wanted->into_tree)
			json_object_int_add(entry, "label", wanted->label);
	}
	add_number(entry, "innerLabel", wanted->inner_label);
	if (wanted->encap == MVPN_ENCAP_BIER) {
		json_object_int_add(entry, "subDomain", wanted->bier.sub_domain);
		json_object_int_add(entry, "bitStringLength", MVPN_BSL_BITS(wanted->bier.bsl));
		json_object_int_add(entry, "bfrId", wanted->bier.bfr_id);
	}
	add_error(entry, mfib_branch_copies(branch, &copies, &color));
	if (wanted->into_tree) {
		add_address(entry, "root", &wanted->node);
		mvpn_json_add_tree_id(entry, wanted->tree_id);
		/* Its paths are shown with the tree's active segment. */
		mfib_copies_clear(&copies);
	} else if (wanted->colors[0]) {
		json_object *colors = add_array(entry, "colors");

		for (int i = 0; i < MVPN_COLORS_MAX && wanted->colors[i]; i++)
			json_object_array_add(colors, json_object_new_int64(wanted->colors[i]));
		add_number(entry, "policyColor", color);
	}
	add_paths(entry, &copies);
	return entry;
}

void mfib_print_path(struct vty *vty, json_object *path)
{
	vty_out(vty, "        via %s, %s", text(path, "nexthop"), text(path, "interface"));
	print(vty, ", transport labels ", path, "transportLabels");
	print(vty, ", BIER label ", path, "bierLabel");
	print(vty, ", segments ", path, "segments");
	vty_out(vty, ", mtu %s\n", text(path, "mtu"));
}

static void print_branch(struct vty *vty, json_object *branch)
{
	json_object *paths = member(branch, "paths");

	vty_out(vty, "     ");
	print(vty, " into the tree of root ", branch, "root");
	print(vty, " tree-id ", branch, "treeId");
	print(vty, " group ", branch, "providerGroup");
	print(vty, " ", branch, "node");
	print(vty, " ", branch, "endpoint");
	print(vty, " SID ", branch, "sid");
	print(vty, " label ", branch, "label");
	print(vty, " inner label ", branch, "innerLabel");
	print(vty, ", BIER sub-domain ", branch, "subDomain");
	print(vty, " length ", branch, "bitStringLength");
	print(vty, " bfr-id ", branch, "bfrId");
	if (member(branch, "policyColor"))
		print(vty, ", by the policy of color ", branch, "policyColor");
	else
		print(vty, ", best effort for want of a policy of color ", branch, "colors");
	end_line(vty, branch);
	for (size_t i = 0; i < json_object_array_length(paths); i++)
		mfib_print_path(vty, json_object_array_get_idx(paths, i));
}

static void end_with_branches(struct vty *vty, json_object *entry)
{
	json_object *branches = member(entry, "branches");

	print_flag(vty, ", as an earlier zebra left it", entry, "frozen");
	end_line(vty, entry);
	for (size_t i = 0; i < json_object_array_length(branches); i++)
		print_branch(vty, json_object_array_get_idx(branches, i));
}

static json_object *describe_list(const struct mfib_list *list)
{
	json_object *entry =
		new_entry(!list->id, list->outdated ? "not installed; see the log" : "");
	json_object *branches;

	json_object_int_add(entry, "id", list->number);
	json_object_int_add(entry, "flowCount", list->flows);
	if (list->frozen)
		json_object_boolean_true_add(entry, "frozen");
	branches = add_array(entry, "branches");
	for (uint32_t i = 0; i < list->count && !list->frozen; i++)
		json_object_array_add(branches, describe_branch(&list->branches[i]));
	return entry;
}

static void print_list(struct vty *vty, json_object *entry)
{
	vty_out(vty, "    %s: used by %s of the flows", text(entry, "id"),
		text(entry, "flowCount"));
	end_with_branches(vty, entry);
}

void mfib_show_tunnels(struct output *output, struct mfib_instance *instance)
{
	struct mfib_termination *termination;
	struct mfib_lookup *lookup;
	struct mfib_list *list;

	begin_section(output, "terminations", "Terminations");
	frr_each (mfib_terminations, &instance->terminations, termination)
		add_entry(output, describe_termination(termination), print_termination);
	end_section(output);

	begin_section(output, "lookups", "Lookups");
	frr_each (mfib_lookups, &instance->lookups, lookup)
		add_entry(output, describe_lookup(lookup), print_lookup);
	end_section(output);

	begin_section(output, "lists", "Replication lists");
	frr_each (mfib_lists, &instance->lists, list) {
		if (!list->segment)
			add_entry(output, describe_list(list), print_list);
	}
	end_section(output);
}

static json_object *describe_segment_branch(const struct mfib_segment *segment, uint32_t index)
{
	const struct mvpn_segment_branch *branch = &segment->branches[index].wanted;
	json_object *entry = json_object_new_object();
	struct mfib_copies copies = {};

	add_address(entry, "node", &branch->node);
	if (segment->encap == MVPN_ENCAP_MPLS)
		json_object_int_add(entry, "label", branch->label);
	else
		add_sid(entry, &branch->sid);
	add_error(entry, mfib_segment_copies(segment, index, &copies));
	add_paths(entry, &copies);
	return entry;
}

static json_object *describe_segment(const struct mfib_segment *segment)
{
	struct mfib_termination_entry counters = mfib_incoming_read(&segment->incoming);
	json_object *entry = new_entry(segment->stale, segment->error), *branches;
	const struct mvpn_segment_key *key = &segment->key;

	add_address(entry, "root", &key->root);
	mvpn_json_add_tree_id(entry, key->tree_id);
	json_object_int_add(entry, "instanceId", key->instance_id);
	add_encapsulation(entry, segment->encap);
	if (segment->encap == MVPN_ENCAP_MPLS)
		add_number(entry, "label", segment->sid.value[0]);
	else
		add_sid(entry, (const struct in6_addr *)segment->sid.value);
	json_object_boolean_add(entry, "leaf", segment->leaf);
	json_object_boolean_add(entry, "active",
				segment == mfib_tree_active(&key->root, key->tree_id));
	add_counters(entry, &counters);
	if (segment->threshold) {
		json_object_int_add(entry, "hopLimitThreshold", segment->threshold);
		json_object_int_add(entry, "belowThreshold", (int64_t)counters.below_threshold);
	}
	if (segment->list && segment->list->frozen)
		json_object_boolean_true_add(entry, "frozen");
	branches = add_array(entry, "branches");
	for (uint32_t i = 0; i < segment->count; i++)
		json_object_array_add(branches, describe_segment_branch(segment, i));
	return entry;
}

static void print_segment(struct vty *vty, json_object *entry)
{
	vty_out(vty, "    root %s tree-id %s instance-id %s, %s", text(entry, "root") ?: "none",
		text(entry, "treeId"), text(entry, "instanceId"), text(entry, "encapsulation"));
	print(vty, " label ", entry, "label");
	print(vty, " SID ", entry, "sid");
	print_flag(vty, ", active", entry, "active");
	print_flag(vty, ", leaf", entry, "leaf");
	vty_out(vty, ", %s packets, %s bytes", text(entry, "packets"), text(entry, "bytes"));
	print(vty, ", ", entry, "belowThreshold");
	print(vty, " below threshold ", entry, "hopLimitThreshold");
	end_with_branches(vty, entry);
}

void mfib_show_segments(struct output *output)
{
	struct mfib_segment *segment;

	begin_section(output, "segments", "Replication segments");
	frr_each (mfib_segments, &mfib_segments, segment)
		add_entry(output, describe_segment(segment), print_segment);
	end_section(output);
}

static json_object *describe_policy(const struct mfib_policy *policy)
{
	json_object *entry = new_entry(policy->stale, mfib_policy_error(policy)), *array;
	const struct mfib_policy_entry *segments = &policy->segments;

	json_object_int_add(entry, "color", policy->color);
	add_address(entry, "endpoint", &policy->endpoint);
	add_encapsulation(entry, policy->encap);
	array = add_array(entry, "segments");
	for (uint32_t i = 0; i < segments->count; i++) {
		if (policy->encap == MVPN_ENCAP_MPLS)
			json_object_array_add(array, json_object_new_int64(segments->labels[i]));
		else
			json_array_string_addf(array, "%pI6",
					       (const struct in6_addr *)segments->sids[i]);
	}
	return entry;
}

static void print_policy(struct vty *vty, json_object *entry)
{
	print(vty, "    color ", entry, "color");
	print(vty, " endpoint ", entry, "endpoint");
	print(vty, ", ", entry, "encapsulation");
	print(vty, " segments ", entry, "segments");
	end_line(vty, entry);
}

void mfib_show_policies(struct output *output)
{
	struct mfib_policy *policy;

	begin_section(output, "policies", "SR-TE policies");
	frr_each (mfib_policies, &mfib_policies, policy)
		add_entry(output, describe_policy(policy), print_policy);
	end_section(output);
}
