// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/darr.h"

#include "mvpnd/core/router.h"
#include "mvpnd/core/targets.h"

static int target_cmp(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct mvpn_community));
}

static void tell(struct mvpn_router *router, enum mvpn_bgp_kind kind,
		 const struct mvpn_community *target)
{
	mvpn_to_bgp(router, &(struct mvpn_bgp_record){ .kind = kind, .target = *target });
}

/* A sorted darr, in which a target may be repeated. */
static struct mvpn_community *list_targets(struct mvpn_router *router)
{
	struct mvpn_community *targets = NULL;
	struct mvpn_instance *instance;

	if (IS_IPADDR_NONE(&router->address))
		return NULL;
	*darr_append(targets) = mvpn_address_target(&router->address, 0);
	frr_each (mvpn_instances, &router->instances, instance) {
		if (instance->own_target.len && !mvpn_is_evi(instance))
			*darr_append(targets) = instance->own_target;
		for (int i = 0; i < MVPN_FAMILIES; i++)
			for (size_t t = 0; t < instance->family[i].import.count; t++)
				*darr_append(targets) = instance->family[i].import.items[t];
	}
	qsort(targets, darr_len(targets), sizeof(*targets), target_cmp);
	return targets;
}

/* Tells bgpd of each target that the other list lacks. */
static void tell_missing(struct mvpn_router *router, enum mvpn_bgp_kind kind,
			 const struct mvpn_community *targets, const struct mvpn_community *other)
{
	for (size_t i = 0; i < darr_len(targets); i++) {
		if (i && !target_cmp(&targets[i - 1], &targets[i]))
			continue;
		if (!other ||
		    !bsearch(&targets[i], other, darr_len(other), sizeof(*other), target_cmp))
			tell(router, kind, &targets[i]);
	}
}

void mvpn_targets_update(struct mvpn_router *router)
{
	struct mvpn_community *now = list_targets(router);

	tell_missing(router, MVPN_BGP_IMPORT, now, router->rib.targets);
	tell_missing(router, MVPN_BGP_UNIMPORT, router->rib.targets, now);
	darr_free(router->rib.targets);
	router->rib.targets = now;
}

void mvpn_targets_replay(struct mvpn_router *router)
{
	tell_missing(router, MVPN_BGP_IMPORT, router->rib.targets, NULL);
}
