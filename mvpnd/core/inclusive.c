// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

static void update_route(struct mvpn_instance *instance, afi_t afi)
{
	const struct mvpn_tunnel_config *tunnel = &instance->config.inclusive;
	const struct mvpn_tunnel_ops *ops = mvpn_tunnel_ops(tunnel->type);
	const struct mvpn_vpn_family *family = mvpn_instance_family(instance, afi);
	struct mvpn_inclusive *inclusive = &instance->inclusive[mvpn_family(afi)];
	struct mvpn_router *router = instance->router;
	struct mvpn_termination_state *termination = NULL;
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi).like;
	struct mvpn_draft draft;

	if (family && ops)
		termination = ops->listen(instance, tunnel->encap, afi, &MVPN_ANY, &MVPN_ANY);
	mvpn_termination_assign(&inclusive->termination, termination);
	if (!family) {
		mvpn_advert_clear(router, &inclusive->route);
		return;
	}
	if (mvpn_termination_pending(termination))
		return;

	nlri.rd = family->rd;
	nlri.originator = router->address;
	mvpn_draft_init(&draft, &router->address);
	mvpn_draft_add_all(&draft, family->export);
	/* Without a label we are still a member, and can receive on selective tunnels. */
	if (termination && termination->id)
		ops->describe(instance, termination, &draft);
	mvpn_advert_set(router, &inclusive->route, &nlri, &draft.attrs);
}

/* Also without an inclusive tunnel, since flows may still be moving off one. */
static void update_list(struct mvpn_instance *instance, afi_t afi)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, afi);
	struct mvpn_branches branches = {};
	const struct mvpn_rib_path *path;
	struct mvpn_branch branch;

	while ((path = mvpn_query_next(instance, &members)))
		if (!mvpn_path_branch(path, &branch))
			mvpn_branches_add(&branches, &branch);
	mvpn_list_set(instance, &instance->inclusive[mvpn_family(afi)].list, branches);
}

void mvpn_inclusive_update(struct mvpn_instance *instance)
{
	for (int i = 0; i < MVPN_FAMILIES; i++) {
		update_route(instance, mvpn_family_afi(i));
		if (instance->active)
			update_list(instance, mvpn_family_afi(i));
	}
}

void mvpn_inclusive_retire(struct mvpn_instance *instance)
{
	for (int i = 0; i < MVPN_FAMILIES; i++)
		mvpn_list_clear(instance, &instance->inclusive[i].list);
}
