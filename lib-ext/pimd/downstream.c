// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/pimd/downstream.h"

#include "pimd/pim_iface.h"
#include "pimd/pim_jp_agg.h"
#include "pimd/pim_msg.h"
#include "pimd/pim_oil.h"
#include "pimd/pim_rp.h"
#include "pimd/pim_ssm.h"

#define FOREVER 0xffff

#if PIM_IPV == 6
/* RFC 3956. pimd keeps such an RP only while the group has downstream state. */
static bool embedded_rp(struct pim_instance *pim, pim_addr group, pim_addr *rp)
{
	return pim->embedded_rp.enable && pim_embedded_rp_extract(&group, rp) &&
	       !pim_embedded_rp_filter_match(pim, &group);
}
#endif

pim_addr mpim_group_rp(struct pim_instance *pim, pim_addr group)
{
	const struct rp_info *mapping;
	struct prefix groups;

#if PIM_IPV == 6
	pim_addr rp;

	if (embedded_rp(pim, group, &rp))
		return rp;
#endif
	pim_addr_to_prefix(&groups, group);
	mapping = pim_rp_find_match_group(pim, &groups);
	return mapping && !pim_is_grp_ssm(pim, group) ? mapping->rp.rpf_addr : PIMADDR_ANY;
}

static void join(struct mpim_tree *tree, struct pim_interface *backbone)
{
	uint8_t flags = pim_addr_is_any(tree->sg.src) ? PIM_ENCODE_WC_BIT | PIM_ENCODE_RPT_BIT : 0;

#if PIM_IPV == 6
	pim_addr rp;

	if (embedded_rp(backbone->pim, tree->sg.grp, &rp))
		pim_embedded_rp_new(backbone->pim, &tree->sg.grp, &rp);
#endif
	pim_ifchannel_join_add(tree->vrf->backbone, PIMADDR_ANY, backbone->primary_address,
			       &tree->sg, flags, FOREVER);
}

static void prune(struct mpim_tree *tree, const struct pim_interface *backbone)
{
	struct interface *ifp = tree->vrf->backbone;
	struct pim_ifchannel *channel;

	pim_ifchannel_prune(ifp, backbone->primary_address, &tree->sg, PIM_ENCODE_RPT_BIT, FOREVER);
	channel = pim_ifchannel_find(ifp, &tree->sg);
	if (!channel)
		return;
	event_cancel(&channel->t_ifjoin_expiry_timer);
	pim_channel_del_inherited_oif(channel->upstream->channel_oil, ifp, __func__);
}

static void end_join(struct pim_ifchannel *channel)
{
	pim_ifchannel_ifjoin_switch(__func__, channel, PIM_IFJOIN_NOINFO);
	pim_ifchannel_delete(channel);
}

/* The next Join toward the RP ends the prune there too, by not repeating it. */
static void end_prune(struct mpim_tree *tree, struct pim_instance *pim,
		      struct pim_ifchannel *channel)
{
	pim_sgaddr any = mpim_shared_tree(tree);
	struct pim_upstream *shared;

	PIM_IF_FLAG_UNSET_S_G_RPT(channel->flags);
	channel->ifjoin_state = PIM_IFJOIN_NOINFO;
	pim_ifchannel_delete(channel);
	shared = pim_upstream_find(pim, &any);
	if (shared && shared->join_state == PIM_UPSTREAM_JOINED)
		pim_jp_agg_single_upstream_send(&shared->rpf, shared, true);
}

void mpim_downstream_update(struct mpim_tree *tree, struct pim_instance *pim)
{
	struct interface *ifp = tree->vrf->backbone;
	struct pim_ifchannel *channel = ifp ? pim_ifchannel_find(ifp, &tree->sg) : NULL;
	uint8_t wanted = tree->wanted.flags & (MVPN_PIM_JOIN | MVPN_PIM_PRUNE), present = 0;

	if (channel)
		present = PIM_IF_FLAG_TEST_S_G_RPT(channel->flags) ? MVPN_PIM_PRUNE : MVPN_PIM_JOIN;
	if (!ifp || present == wanted)
		return;
	if (present == MVPN_PIM_JOIN)
		end_join(channel);
	else if (present == MVPN_PIM_PRUNE)
		end_prune(tree, pim, channel);
	if (wanted == MVPN_PIM_JOIN)
		join(tree, ifp->info);
	else if (wanted == MVPN_PIM_PRUNE)
		prune(tree, ifp->info);
}
