// SPDX-License-Identifier: GPL-2.0-or-later
/* The callbacks of the container sr-p2mp. One function gives all the leaves of a list's entry. */
#ifndef MVPND_NORTHBOUND_TREE_STATE_H
#define MVPND_NORTHBOUND_TREE_STATE_H

#include "lib/northbound.h"

typedef enum nb_error mvpn_state_get(const struct nb_node *node, const void *entry,
				     struct lyd_node *parent);
typedef const void *mvpn_state_next(struct nb_cb_get_next_args *args);
typedef int mvpn_state_keys(struct nb_cb_get_keys_args *args);
typedef const void *mvpn_state_lookup(struct nb_cb_lookup_entry_args *args);

mvpn_state_get mvpn_sr_router_get, mvpn_sr_policy_get, mvpn_sr_path_get, mvpn_sr_segment_get,
	mvpn_sr_branch_get, mvpn_sr_choice_get, mvpn_sr_lsp_get;
mvpn_state_next mvpn_sr_policy_next, mvpn_sr_path_next, mvpn_sr_segment_next, mvpn_sr_branch_next,
	mvpn_sr_choice_next, mvpn_sr_joined_next;
mvpn_state_keys mvpn_sr_tree_keys, mvpn_sr_segment_keys;
mvpn_state_lookup mvpn_sr_policy_lookup, mvpn_sr_segment_lookup, mvpn_sr_choice_lookup,
	mvpn_sr_joined_lookup;

/* clang-format off */
#define MVPN_SR_STATE(path, ...) { .xpath = "/frr-sr-p2mp:sr-p2mp/" path, .cbs = { __VA_ARGS__ } }
#define MVPN_SR_POLICY(leaf)  MVPN_SR_STATE("policy/" leaf, .get = mvpn_sr_policy_get)
#define MVPN_SR_PATH(leaf)    MVPN_SR_STATE("policy/candidate-path/" leaf, .get = mvpn_sr_path_get)
#define MVPN_SR_SEGMENT(leaf) MVPN_SR_STATE("replication-segment/" leaf, .get = mvpn_sr_segment_get)
#define MVPN_SR_BRANCH(leaf) \
	MVPN_SR_STATE("replication-segment/branch/" leaf, .get = mvpn_sr_branch_get)
#define MVPN_SR_CHOICE(leaf)  MVPN_SR_STATE("active-instance/" leaf, .get = mvpn_sr_choice_get)
#define MVPN_SR_LSP(path)     MVPN_SR_STATE(path, .get = mvpn_sr_lsp_get)
#define MVPN_SR_LSP_NODES(list) \
	MVPN_SR_LSP(list "/protocol"), MVPN_SR_LSP(list "/lsp-id"), MVPN_SR_LSP(list "/p2mp-id"), \
	MVPN_SR_LSP(list "/tunnel-id")

/* libfrr wants a callback for each key too, which it never calls. */
#define MVPN_TREE_STATE_NODES \
	MVPN_SR_STATE("router-address", .get = mvpn_sr_router_get), \
	MVPN_SR_STATE("complete", .get = mvpn_sr_router_get), \
	MVPN_SR_STATE("policy", .get_next = mvpn_sr_policy_next, .get_keys = mvpn_sr_tree_keys, \
		      .lookup_entry = mvpn_sr_policy_lookup), \
	MVPN_SR_POLICY("root"), MVPN_SR_POLICY("tree-id"), MVPN_SR_POLICY("data-plane"), \
	MVPN_SR_POLICY("leaf"), MVPN_SR_LSP_NODES("policy"), \
	MVPN_SR_STATE("joined-lsp", .get_next = mvpn_sr_joined_next, \
		      .get_keys = mvpn_sr_tree_keys, .lookup_entry = mvpn_sr_joined_lookup), \
	MVPN_SR_LSP("joined-lsp/root"), MVPN_SR_LSP("joined-lsp/tree-id"), \
	MVPN_SR_LSP_NODES("joined-lsp"), \
	MVPN_SR_STATE("policy/candidate-path", .get_next = mvpn_sr_path_next), \
	MVPN_SR_PATH("protocol-origin"), MVPN_SR_PATH("originator"), \
	MVPN_SR_PATH("discriminator"), MVPN_SR_PATH("preference"), MVPN_SR_PATH("metric"), \
	MVPN_SR_PATH("include-any"), MVPN_SR_PATH("include-all"), MVPN_SR_PATH("exclude-any"), \
	MVPN_SR_PATH("exclude-node"), \
	MVPN_SR_STATE("replication-segment", .get_next = mvpn_sr_segment_next, \
		      .get_keys = mvpn_sr_segment_keys, .lookup_entry = mvpn_sr_segment_lookup), \
	MVPN_SR_SEGMENT("root"), MVPN_SR_SEGMENT("tree-id"), MVPN_SR_SEGMENT("instance-id"), \
	MVPN_SR_SEGMENT("sid"), MVPN_SR_SEGMENT("leaf"), MVPN_SR_SEGMENT("active"), \
	MVPN_SR_SEGMENT("status"), MVPN_SR_SEGMENT("error"), MVPN_SR_SEGMENT("unresolved"), \
	MVPN_SR_STATE("replication-segment/branch", .get_next = mvpn_sr_branch_next), \
	MVPN_SR_BRANCH("node"), MVPN_SR_BRANCH("sid"), MVPN_SR_BRANCH("via"), \
	MVPN_SR_BRANCH("interface"), MVPN_SR_BRANCH("segment"), \
	MVPN_SR_STATE("active-instance", .get_next = mvpn_sr_choice_next, \
		      .get_keys = mvpn_sr_tree_keys, .lookup_entry = mvpn_sr_choice_lookup), \
	MVPN_SR_CHOICE("root"), MVPN_SR_CHOICE("tree-id"), MVPN_SR_CHOICE("instance-id")
/* clang-format on */

#endif
