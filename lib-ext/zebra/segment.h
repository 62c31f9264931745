// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Replication segments (RFC 9524). One with a Replication-SID has an entry for it in the kernel,
 * and a list of its own for what arrives. At the root, the lists of the VPNs that send into a tree
 * have copies for the branches of its active segment, so that one header does for both.
 */
#ifndef MVPN_ZEBRA_SEGMENT_H
#define MVPN_ZEBRA_SEGMENT_H

#include "lib-ext/zebra/copy.h"
#include "lib-ext/zebra/incoming.h"

PREDECL_RBTREE_UNIQ(mfib_segments);

struct mfib_segment_branch {
	struct mvpn_segment_branch wanted;
	struct mfib_endpoint *via;
};

struct mfib_segment {
	struct mfib_segments_item item;
	struct mvpn_segment_key key;
	enum mvpn_encap encap;
	struct mfib_tunnel_key sid; /* its value is all zeros if there is none */
	bool leaf, stale;
	uint8_t threshold;
	uint8_t locator_len;
	uint64_t activated, changed; /* serial numbers; the first is 0 unless it is active */
	uint64_t logged;	     /* of the packets below the threshold */

	uint32_t count;
	struct mfib_segment_branch *branches;
	struct mfib_list *list;
	struct mfib_incoming incoming;
	char *error;
	char *unresolved;  /* as mvpnd was last told, or NULL */
	uint64_t reviewed; /* the serial number at which that was worked out */
};

int mfib_segment_cmp(const struct mfib_segment *a, const struct mfib_segment *b);
DECLARE_RBTREE_UNIQ(mfib_segments, struct mfib_segment, item, mfib_segment_cmp);

extern struct mfib_segments_head mfib_segments;

struct mfib_segment *mfib_segment_find(const struct mvpn_segment_key *key);
/* Answers mvpnd. */
void mfib_segment_set(const struct mvpn_segment *wanted);
void mfib_segment_delete(const struct mvpn_segment_key *key);
bool mfib_segment_has_sid(const struct mfib_segment *segment);

/*
 * The way to a branch's Replication-SID, for a payload without a header; it leaves room for a
 * service label or SID. Returns NULL, or what is wrong with the branch.
 */
const char *mfib_segment_recipe(const struct mfib_segment *segment, uint32_t branch,
				struct mfib_recipe *recipe);
/* A branch's copies of what arrives. Returns NULL, or why the one that it added is unresolved. */
const char *mfib_segment_copies(const struct mfib_segment *segment, uint32_t branch,
				struct mfib_copies *copies);
bool mfib_segment_changed_since(const struct mfib_segment *segment, uint64_t serial);

/* A tree's name in the kernel's tables, and back. */
struct mfib_tree mfib_tree_of(const struct ipaddr *root, mvpn_tree_id id);
mvpn_tree_id mfib_tree_id_of(const struct mfib_tree *tree);

/* The segment that branches into the tree use, or NULL. */
struct mfib_segment *mfib_tree_active(const struct ipaddr *root, mvpn_tree_id id);
bool mfib_tree_changed_since(const struct ipaddr *root, mvpn_tree_id id, uint64_t serial);

/* Follows a change to the locators. */
void mfib_segments_update(void);
/* Tells mvpnd of branches that have lost or found their next hop. */
void mfib_segments_review(void);

void mfib_segments_mark_stale(void);
void mfib_segments_sweep(void);
void mfib_segments_adopt(void);

#endif
