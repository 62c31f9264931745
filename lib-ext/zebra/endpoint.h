// SPDX-License-Identifier: GPL-2.0-or-later
/* Where copies go first, and the paths that lead there in the default VRF. */
#ifndef MVPN_ZEBRA_ENDPOINT_H
#define MVPN_ZEBRA_ENDPOINT_H

#include "lib-ext/zebra/kernel.h"

#define MFIB_PATHS_MAX 16

struct mfib_target {
	enum {
		MFIB_BY_NEXTHOP, /* a neighbor, on the interface or on a connected subnet */
		MFIB_BY_ROUTE,	 /* an address or SID, followed by next-hop tracking */
		MFIB_BY_LABEL,	 /* the first of a segment list; its LSP's labels replace it */
	} kind;
	struct ipaddr address;
	mpls_label_t label;
	char interface[IFNAMSIZ];
};

struct mfib_path {
	struct mfib_neighbor *neighbor;
	bool lsp; /* a label under these reaches the endpoint itself */
	uint8_t label_count;
	mpls_label_t labels[MFIB_LABELS_MAX - 1];
};

struct mfib_paths {
	unsigned int count;
	struct mfib_path *path;
	const char *error; /* why there is none */
};

struct mfib_endpoint;

void mfib_endpoints_init(void);
/* Resolves all of them again. */
void mfib_endpoints_refresh(void);

/* NULL if the target is no unicast address, or a reserved label. All below take that too. */
struct mfib_endpoint *mfib_endpoint_get(const struct mfib_target *target);
void mfib_endpoint_put(struct mfib_endpoint **endpoint);

const struct mfib_paths *mfib_endpoint_paths(const struct mfib_endpoint *endpoint);
/* Why no next hop can be sent to, or NULL. */
const char *mfib_endpoint_error(const struct mfib_endpoint *endpoint);
/* The serial number of the last change to its paths or their neighbors. */
uint64_t mfib_endpoint_changed(const struct mfib_endpoint *endpoint);

/* An earlier zebra made this copy. Its path serves the endpoint until we know a route again. */
void mfib_endpoint_inherit(struct mfib_endpoint *endpoint, const struct mfib_copy *copy);

#endif
