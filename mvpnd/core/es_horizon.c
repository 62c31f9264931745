// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Split horizon. The PEs of a segment tell each other their ESI labels (RFC 7432 section 8.3) or
 * their Arg.FE2 (RFC 9819) in A-D routes. The same value serves as the receiver's for ingress
 * replication and as the sender's on a tree. VXLAN needs only the addresses (RFC 8365 8.3.1).
 */
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

struct horizon {
	struct mvpn_attachment *attachment;
	struct mvpn_fib_es *record;
	struct mvpn_es_peer *peers;
};

static bool uses(const struct mvpn_instance *instance, enum mvpn_encap encap)
{
	const struct mvpn_instance_config *config = &instance->config;
	bool used = config->inclusive.encap == encap;

	for (size_t i = 0; i < config->rule_count; i++)
		used |= config->rules[i].tunnel.type != MVPN_TUNNEL_NONE &&
			config->rules[i].tunnel.encap == encap;
	return used && !instance->evi.vni;
}

static uint8_t argument_offset(const struct mvpn_service_sid *service)
{
	return service->block_len + service->node_len + service->function_len;
}

/* The SID in our IMET route, or NULL. */
static const struct mvpn_service_sid *own_service(const struct mvpn_instance *instance)
{
	const struct mvpn_advert *imet = instance->inclusive[0].route;

	return imet && imet->attrs->has_service ? &imet->attrs->service : NULL;
}

static void choose_label(struct mvpn_attachment *attachment, struct mvpn_fib_es *record)
{
	const struct mvpn_instance *instance = attachment->instance;
	const struct mvpn_service_sid *service = own_service(instance);
	const struct mvpn_es *es = attachment->es;

	if (instance->evi.vni)
		return;
	record->label = mvpn_es_label(es);
	/* RFC 9573 section 4.2 */
	if (instance->config.inclusive.dcb_label && !es->config.label)
		mvpn_attachment_complain(attachment,
					 "the instance has a dcb-label; give the segment an "
					 "esi-label from the same block");
	if (!service)
		return;
	if (record->label > UINT16_MAX)
		record->label = es->number;
	record->argument_offset = argument_offset(service);
	record->argument_len = service->argument_len;
	if (service->argument_len < MVPN_ES_ARGUMENT_BITS)
		mvpn_attachment_complain(attachment,
					 "the instance's SID has no room for an argument, so the "
					 "site gets its own frames back; use single-active");
}

/* RFC 7432 section 8.2.1, RFC 9252 section 6.1.1, RFC 9819 section 3.1 */
static void update_route(struct mvpn_attachment *attachment, uint32_t label)
{
	const struct mvpn_instance *instance = attachment->instance;
	const struct mvpn_service_sid *service = own_service(instance);
	struct mvpn_nlri nlri = mvpn_attachment_nlri(attachment, MVPN_ROUTE_ETHERNET_AD);
	struct mvpn_esi_label community = { attachment->es->config.single_active };
	struct mvpn_draft draft;

	if (!attachment->up || (attachment->es->is_frrs && instance->evi.vni)) {
		mvpn_advert_clear(instance->router, &attachment->route);
		return;
	}
	mvpn_draft_init(&draft, mvpn_attachment_nexthop(attachment));
	mvpn_draft_add_all(&draft, instance->family[0].export);
	if (instance->evi.vni)
		mvpn_draft_add(&draft, mvpn_encapsulation(MVPN_ENCAPSULATION_VXLAN));
	else
		community.label_field =
			(uses(instance, MVPN_ENCAP_MPLS) ? label : MPLS_LABEL_IMPLICIT_NULL)
			<< MVPN_PMSI_LABEL_SHIFT;
	mvpn_draft_add(&draft, mvpn_esi_label(community));
	if (service) {
		struct mvpn_service_sid *argument = &draft.attrs.service;

		draft.attrs.has_service = true;
		*argument = *service;
		argument->sid = in6addr_any;
		argument->transposition_len = argument->transposition_offset = 0;
		mvpn_service_sid_put_argument(argument, label, &argument->sid);
	}
	mvpn_advert_set(instance->router, &attachment->route, &nlri, &draft.attrs);
}

static void add_peer(const struct horizon *horizon, const struct mvpn_es_peer *peer)
{
	uint8_t *count = &horizon->record->peer_count;
	struct mvpn_es_peer *added = &horizon->peers[*count];

	for (uint8_t i = 0; i < *count; i++)
		if (ipaddr_is_same(&horizon->peers[i].pe, &peer->pe) &&
		    ipaddr_is_same(&horizon->peers[i].endpoint, &peer->endpoint))
			return;
	if (*count == MVPN_ES_PEERS_MAX) {
		mvpn_attachment_complain(horizon->attachment,
					 "split horizon covers only %d of its PEs' endpoints",
					 MVPN_ES_PEERS_MAX);
		return;
	}
	/* Field by field, since records are compared by their bytes. */
	added->pe = mvpn_address(&peer->pe);
	added->endpoint = mvpn_address(&peer->endpoint);
	added->label = peer->label;
	added->argument_offset = peer->argument_offset;
	added->argument_len = peer->argument_len;
	(*count)++;
}

/* RFC 9819 section 3.3 */
static void take_argument(struct mvpn_es_peer *peer, const struct mvpn_service_sid *service,
			  const struct mvpn_attrs *ad, uint32_t label_field)
{
	if (!service->argument_len || !ad->has_service || ad->service.behavior != MVPN_END_DT2M ||
	    !ad->service.argument_len)
		return;
	if (service->argument_len != ad->service.argument_len ||
	    service->argument_len > MVPN_ES_ARGUMENT_BITS ||
	    !mvpn_service_sid_argument(&ad->service, label_field, &peer->label)) {
		peer->label = MVPN_ES_NO_COPY;
		return;
	}
	peer->argument_offset = argument_offset(service);
	peer->argument_len = service->argument_len;
}

/* tunnel is the peer's IMET route, or one of its Leaf A-D routes. */
static void add_tunnel(const struct horizon *horizon, const struct ipaddr *pe,
		       const struct mvpn_rib_path *ad, const struct mvpn_rib_path *tunnel)
{
	struct mvpn_attachment *attachment = horizon->attachment;
	struct mvpn_es_peer peer = { .pe = *pe };
	struct mvpn_esi_label community = {};
	struct mvpn_branch branch;

	if (mvpn_path_is_tree(tunnel))
		peer.pe = mvpn_path_tree_root(tunnel);
	else if (!mvpn_member_branch(attachment->instance, tunnel, &branch))
		peer.endpoint = branch.endpoint;
	else if (tunnel->nlri.type == MVPN_ROUTE_LEAF)
		return;
	mvpn_esi_label_in(ad->attrs->communities, &community);
	if (tunnel->attrs->has_service)
		take_argument(&peer, &tunnel->attrs->service, ad->attrs, community.label_field);
	else if (community.label_field >> MVPN_PMSI_LABEL_SHIFT >= MPLS_LABEL_UNRESERVED_MIN)
		peer.label = community.label_field >> MVPN_PMSI_LABEL_SHIFT;

	if (peer.label == MVPN_ES_NO_COPY)
		mvpn_attachment_complain(attachment,
					 "%pIA gets no frames from it: the argument of its A-D "
					 "route "
					 "does not fit its SID, or has more than %d bits",
					 pe, MVPN_ES_ARGUMENT_BITS);
	else if (!peer.label && !community.single_active)
		mvpn_attachment_complain(attachment,
					 "%pIA gives no ESI label or argument, and may send the "
					 "site's frames back",
					 pe);
	add_peer(horizon, &peer);
}

/* An A-D route has no originator, and only its next hop says whose it is. */
static const struct mvpn_rib_path *imet_behind(const struct mvpn_instance *instance,
					       const struct ipaddr *nexthop)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	const struct mvpn_rib_path *imet = mvpn_rib_member(instance, AFI_L2VPN, nexthop);

	if (imet)
		return imet;
	while ((imet = mvpn_query_next(instance, &members)))
		if (ipaddr_is_same(&imet->attrs->nexthop, nexthop))
			break;
	return imet;
}

static bool is_beyond_border(const struct mvpn_instance *instance, const struct mvpn_rib_path *ad)
{
	const struct mvpn_rib_path *imet = imet_behind(instance, &ad->attrs->nexthop);

	return instance->evi.segmented && !(imet && mvpn_is_first_segment(imet));
}

/*
 * RFC 9572 section 7. A border router passes an inner label on, but no argument, and has one copy
 * for all PEs behind it. Without a configured label, that from the ESI is the best guess.
 */
static void use_common_label(struct mvpn_attachment *attachment, struct mvpn_fib_es *record,
			     const struct mvpn_rib_path *far)
{
	const struct mvpn_es *es = attachment->es;
	struct mvpn_esi_label community = {};
	mpls_label_t theirs;

	mvpn_esi_label_in(far->attrs->communities, &community);
	theirs = community.label_field >> MVPN_PMSI_LABEL_SHIFT;
	record->flags |= MVPN_ES_COMMON;
	record->label = mvpn_es_label(es);
	record->argument_offset = record->argument_len = record->peer_count = 0;
	if (!es->config.label || (theirs >= MPLS_LABEL_UNRESERVED_MIN && theirs != record->label))
		mvpn_attachment_complain(attachment,
					 "%pIA is in another region; give the segment the same "
					 "esi-label on all its PEs",
					 &far->attrs->nexthop);
}

static void add_pe(const struct horizon *horizon, const struct mvpn_rib_path *ad)
{
	const struct mvpn_instance *instance = horizon->attachment->instance;
	const struct mvpn_rib_path *imet = imet_behind(instance, &ad->attrs->nexthop), *leaf;
	struct mvpn_query leaves = mvpn_query_type(MVPN_ROUTE_LEAF, AFI_L2VPN);

	if (instance->evi.vni) {
		add_peer(horizon, &(struct mvpn_es_peer){ ad->attrs->nexthop, ad->attrs->nexthop });
		return;
	}
	if (!imet)
		return;
	add_tunnel(horizon, &imet->nlri.originator, ad, imet);
	while ((leaf = mvpn_query_next(instance, &leaves)))
		if (ipaddr_is_same(&leaf->nlri.leaf, &imet->nlri.originator))
			add_tunnel(horizon, &imet->nlri.originator, ad, leaf);
}

/* FRR sends A-D routes only for the VLANs of a bridge that filters them. */
static void add_frrs_vteps(const struct horizon *horizon)
{
	const struct mvpn_es *es = horizon->attachment->es;

	for (uint32_t i = 0; i < es->pe_count; i++)
		if (!ipaddr_is_same(&es->pes[i].address, mvpn_es_address(es)))
			add_peer(horizon,
				 &(struct mvpn_es_peer){ es->pes[i].nexthop, es->pes[i].nexthop });
}

/* The election does not know which PE has which EVI (RFC 8584 section 1.3.2). */
static bool is_forwarders(const struct mvpn_attachment *attachment, const struct mvpn_rib_path *ad)
{
	const struct mvpn_es *es = attachment->es;

	for (uint32_t i = 0; i < es->pe_count; i++)
		if (ipaddr_is_same(&es->pes[i].address, &attachment->forwarder))
			return ipaddr_is_same(&es->pes[i].nexthop, &ad->attrs->nexthop) ||
			       attachment->instance->evi.vni;
	return false;
}

void mvpn_horizon_update(struct mvpn_attachment *attachment, struct mvpn_fib_es *record,
			 struct mvpn_es_peer peers[MVPN_ES_PEERS_MAX])
{
	struct mvpn_es_query routes = mvpn_es_query(attachment->es, MVPN_ROUTE_ETHERNET_AD, NULL);
	bool served = IS_IPADDR_NONE(&attachment->forwarder) ||
		      ipaddr_is_same(&attachment->forwarder, mvpn_es_address(attachment->es));
	struct horizon horizon = { attachment, record, peers };
	const struct mvpn_rib_path *ad, *far = NULL;
	struct mvpn_esi_label community;

	choose_label(attachment, record);
	update_route(attachment, record->label);
	attachment->single_active =
		attachment->es->config.single_active && !attachment->es->is_frrs;
	while ((ad = mvpn_es_query_next(&routes))) {
		if (!mvpn_es_route_is_for(attachment->instance, ad))
			continue;
		/* RFC 7432 section 14.1.1: one PE that says so decides. */
		attachment->single_active |=
			mvpn_esi_label_in(ad->attrs->communities, &community) &&
			community.single_active;
		served |= is_forwarders(attachment, ad);
		if (is_beyond_border(attachment->instance, ad))
			far = ad;
		else
			add_pe(&horizon, ad);
	}
	if (far && !attachment->single_active)
		use_common_label(attachment, record, far);
	if (attachment->es->is_frrs && attachment->instance->evi.vni)
		add_frrs_vteps(&horizon);
	/* A blocked PE sends the segment nothing from its other ports, and takes nothing from it.
	 */
	if (attachment->single_active && attachment->instance->evi.vni)
		record->peer_count = 0;
	if (!served)
		mvpn_attachment_complain(attachment,
					 "its designated forwarder %pIA does not have this "
					 "instance "
					 "there; all PEs of a segment need the same instances",
					 &attachment->forwarder);
}
