// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where branches go: a remote PE's address or SID, followed by zebra's next-hop tracking in the
 * default VRF. This turns a branch into copies, each with a ready-made header.
 */
#ifndef MVPN_ZEBRA_ENDPOINT_H
#define MVPN_ZEBRA_ENDPOINT_H

#include "lib-ext/zebra/kernel.h"

#define MFIB_PATHS_MAX 16

struct mfib_endpoint;

struct mfib_branch {
	struct mvpn_branch wanted;
	struct mfib_endpoint *endpoint; /* NULL if the branch is invalid */
};

void mfib_endpoints_init(void);
/* Resolves all of them again. */
void mfib_endpoints_refresh(void);

void mfib_branch_init(struct mfib_branch *branch, const struct mvpn_branch *wanted);
void mfib_branch_clear(struct mfib_branch *branch);

/*
 * Gives one copy for each usable path, and returns their number. Without any it gives one
 * unresolved copy, and the reason; otherwise the error is NULL.
 */
unsigned int mfib_branch_copies(const struct mfib_branch *branch,
				struct mfib_copy copies[MFIB_PATHS_MAX], const char **error);
bool mfib_branch_changed_since(const struct mfib_branch *branch, uint64_t serial);

/* The branch that a copy was made for. */
struct mvpn_branch mfib_copy_branch(const struct mfib_copy *copy);
/* The labels above the service label. Returns their number. */
unsigned int mfib_copy_labels(const struct mfib_copy *copy, mpls_label_t labels[MFIB_LABELS_MAX]);
/* An earlier zebra made this copy. Its path serves the branch until we know a route again. */
void mfib_branch_inherit(struct mfib_branch *branch, const struct mfib_copy *copy);

#endif
