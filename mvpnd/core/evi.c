// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/wire/evpn_community.h"
#include "mvpnd/core/evi_flow.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"
#include "mvpnd/core/tunnel_type.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, EVI, "EVPN instance's problem");

#define PROXY_FLAGS (MVPN_MULTICAST_IGMP_PROXY | MVPN_MULTICAST_MLD_PROXY)

void mvpn_evi_problem(struct mvpn_router *router, const char *name, const char *problem,
		      bool listening)
{
	struct mvpn_instance *instance = mvpn_instance_find(router, name);
	struct mvpn_evi *evi = instance ? &instance->evi : NULL;

	if (!evi || !instance->configured ||
	    (evi->deaf == !listening && strcmp(evi->problem ?: "", problem ?: "") == 0))
		return;
	XFREE(MTYPE_EVI, evi->problem);
	if (problem && *problem)
		evi->problem = XSTRDUP(MTYPE_EVI, problem);
	evi->deaf = !listening;
	mvpn_queue(router, &instance->members_task);
}

void mvpn_evi_reconfigure(struct mvpn_instance *instance, const struct mvpn_evi_config *config)
{
	if (instance->config.evi.proxy.enabled && !(config && config->proxy.enabled)) {
		mvpn_smet_forget(instance, config == NULL);
		instance->evi.learnt_at = 0;
	}
	if (!config) {
		XFREE(MTYPE_EVI, instance->evi.problem);
		instance->evi.deaf = false;
	}
}

bool mvpn_evi_is_current(const struct mvpn_instance *instance)
{
	const struct mvpn_evi_config *config = &instance->config.evi;
	const struct mvpn_evi *evi = &instance->evi;

	return config->vni == evi->vni && config->ethernet_tag == evi->ethernet_tag &&
	       strcmp(config->bridge, evi->bridge) == 0;
}

void mvpn_evi_start(struct mvpn_instance *instance)
{
	const struct mvpn_evi_config *config = &instance->config.evi;

	instance->evi.vni = config->vni;
	instance->evi.ethernet_tag = config->ethernet_tag;
	strlcpy(instance->evi.bridge, config->bridge, sizeof(instance->evi.bridge));
}

/* RFC 7432 section 7.9. The numbers count down, since FRR counts up for its VNIs and VRFs. */
struct mvpn_vpn_family mvpn_evi_defaults(const struct mvpn_instance *instance)
{
	const struct mvpn_vrf_state *vni = mvpn_vni_find(instance->router, instance->evi.vni);
	const struct mvpn_router *router = instance->router;
	struct in_addr id = IS_IPADDR_V4(&router->address) ? router->address.ipaddr_v4
							   : router->speaker.router_id;
	struct mvpn_vpn_family family = { .has_rd = id.s_addr, .rd = { { 0, 1 } } };

	if (instance->evi.vni)
		return vni ? vni->family[0] : (struct mvpn_vpn_family){};
	mvpn_put_number(mvpn_put(&family.rd.val[2], &id, sizeof(id)),
			UINT16_MAX - instance->number + 1, 2);
	return family;
}

/* RFC 9251 section 9.1.1: a SMET route has the originator of the IMET route. */
struct mvpn_vtep mvpn_evi_vtep(const struct mvpn_instance *instance)
{
	const struct mvpn_vrf_state *vni = mvpn_vni_find(instance->router, instance->evi.vni);
	struct mvpn_vtep vtep = vni ? vni->vtep : (struct mvpn_vtep){ instance->router->address };

	if (!mvpn_is_evi(instance))
		return (struct mvpn_vtep){};
	vtep.any_as &= instance->config.import.count == 0;
	return vtep;
}

bool mvpn_evi_takes(const struct mvpn_instance *instance, const struct mvpn_rib_path *path)
{
	if (instance->evi.vni && path->nlri.type == MVPN_ROUTE_INTRA_AS_IPMSI &&
	    !mvpn_is_vtep_route(&path->nlri, path->attrs, instance->evi.vni))
		return false;
	return !ipaddr_is_same(&path->nlri.originator, &instance->evi.vtep.address);
}

static void send_vni_flags(struct mvpn_instance *instance)
{
	struct mvpn_bgp_record record = {
		.kind = MVPN_BGP_VNI_FLAGS,
		.vni_flags = { instance->evi.vni, instance->evi.proxying ? PROXY_FLAGS : 0 },
	};

	if (instance->evi.vni)
		mvpn_to_bgp(instance->router, &record);
}

void mvpn_evi_replay_bgp(struct mvpn_instance *instance)
{
	if (instance->evi.proxying)
		send_vni_flags(instance);
}

/*
 * Other PEs stop flooding to us once we claim a proxy, so the hosts get the time to answer its
 * first query. After a restart, the routes of the earlier process speak for them meanwhile.
 */
static bool has_learnt(struct mvpn_instance *instance)
{
	const struct mvpn_proxy_config *proxy = &instance->config.evi.proxy;
	struct mvpn_agenda *agenda = &instance->router->agenda;
	struct mvpn_evi *evi = &instance->evi;

	if (!instance->active || !proxy->enabled || evi->deaf) {
		evi->learnt_at = 0;
		return false;
	}
	if (mvpn_session_recovering(instance->router))
		evi->learnt_at = agenda->now;
	if (!evi->learnt_at)
		evi->learnt_at = agenda->now + mvpn_proxy_learning_time(proxy);
	return mvpn_task_reached(agenda, &instance->members_task, evi->learnt_at);
}

const struct mvpn_rib_path *mvpn_evi_unreachable(const struct mvpn_instance *instance)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	const struct mvpn_rib_path *imet;
	struct mvpn_branch branch;

	while ((imet = mvpn_query_next(instance, &members)))
		if (mvpn_member_branch(instance, imet, &branch))
			break;
	return imet;
}

/* FRR may flood a VNI by other means than ingress replication, which we must then leave alone. */
static bool can_prune(const struct mvpn_instance *instance)
{
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);

	return !instance->evi.vni ||
	       (mvpn_query_next(instance, &members) && !mvpn_evi_unreachable(instance));
}

static bool is_segmented(const struct mvpn_instance *instance)
{
	struct mvpn_query regions = mvpn_query_type(MVPN_ROUTE_INTER_AS_IPMSI, AFI_L2VPN);
	struct mvpn_query members = mvpn_query_type(MVPN_ROUTE_INTRA_AS_IPMSI, AFI_L2VPN);
	const struct mvpn_rib_path *imet;

	if (!mvpn_is_evi(instance) || instance->evi.vni)
		return false;
	while ((imet = mvpn_query_next(instance, &members)))
		if (!mvpn_is_first_segment(imet))
			return true;
	return instance->router->regions.count || mvpn_query_next(instance, &regions);
}

void mvpn_evi_update(struct mvpn_instance *instance)
{
	struct mvpn_evi *evi = &instance->evi;
	bool in_bgp = mvpn_instance_family(instance, AFI_L2VPN);
	bool proxying = has_learnt(instance) && in_bgp;

	if (proxying != evi->proxying) {
		evi->proxying = proxying;
		send_vni_flags(instance);
	}
	evi->segmented = is_segmented(instance);
	evi->pruning = in_bgp && instance->config.evi.proxy.enabled && can_prune(instance);
	if (mvpn_is_evi(instance))
		mvpn_evi_flows_update(instance);
}

/* RFC 9251 section 9.4 */
void mvpn_evi_describe(const struct mvpn_instance *instance, struct mvpn_draft *draft)
{
	if (mvpn_is_evi(instance))
		mvpn_draft_add(draft,
			       mvpn_multicast_flags(MVPN_MULTICAST_SEGMENTATION |
						    (instance->evi.proxying ? PROXY_FLAGS : 0)));
}

bool mvpn_imet_has_proxy(const struct mvpn_rib_path *imet, afi_t afi)
{
	return mvpn_multicast_flags_in(imet->attrs->communities) &
	       (afi == AFI_IP ? MVPN_MULTICAST_IGMP_PROXY : MVPN_MULTICAST_MLD_PROXY);
}

/* RFC 8365 sections 5.1.3 and 9 */
static const char *vxlan_branch(const struct mvpn_instance *instance,
				const struct mvpn_rib_path *imet, struct mvpn_branch *branch)
{
	const struct mvpn_attrs *attrs = imet->attrs;

	memset(branch, 0, sizeof(*branch));
	if (attrs->has_pmsi && attrs->pmsi.type != MVPN_TUNNEL_INGRESS_REPLICATION)
		return "its tunnel is not ingress replication";
	branch->encap = MVPN_ENCAP_VXLAN;
	branch->label = attrs->pmsi.label_field ?: instance->evi.vni;
	branch->endpoint = mvpn_address(&attrs->nexthop);
	return mvpn_is_unicast(&branch->endpoint) ? NULL : "its next hop is not a unicast address";
}

const char *mvpn_member_branch(const struct mvpn_instance *instance,
			       const struct mvpn_rib_path *member, struct mvpn_branch *branch)
{
	return instance->evi.vni ? vxlan_branch(instance, member, branch)
				 : mvpn_path_branch(member, branch);
}

const char *mvpn_evi_identity_problem(const struct mvpn_instance *instance)
{
	const struct mvpn_vpn_family *family = &instance->family[0];

	if (instance->evi.vni && !mvpn_vni_find(instance->router, instance->evi.vni))
		return "bgpd does not run its VNI; it needs \"advertise-all-vni\", and a VXLAN "
		       "device that is up in a bridge";
	if (*instance->rd_owner)
		return "another EVI has its RD and Ethernet tag; configure another \"rd\"";
	if (!family->has_rd)
		return "it has no export route target; configure \"route-target both\"";
	if (!family->import.count)
		return "it has no import route target, so it finds no other PE; configure "
		       "\"route-target import\"";
	return NULL;
}

void mvpn_evi_warnings(const struct mvpn_instance *instance, mvpn_warning_fn each, void *arg)
{
	const struct mvpn_instance_config *config = &instance->config;
	const struct mvpn_rib_path *imet = mvpn_evi_unreachable(instance);
	struct mvpn_branch branch;
	char text[256];

	if (mvpn_evi_identity_problem(instance))
		each(arg, mvpn_evi_identity_problem(instance));
	if (instance->evi.problem)
		each(arg, instance->evi.problem);
	if (!config->evi.proxy.enabled && instance->evi.vni)
		each(arg, "it changes nothing without \"igmp-mld-proxy\"");
	else if (!config->evi.proxy.enabled && config->rule_count)
		each(arg, "no flow takes a selective tunnel without \"igmp-mld-proxy\"");
	/* A border router reaches the PEs of a region with trees by that region's tunnel. */
	if (imet && mvpn_tunnel_replicates(config->inclusive.type) &&
	    !(mvpn_is_border(instance) && mvpn_path_is_tree(imet))) {
		snprintfrr(text, sizeof(text), "PE %pIA is out of reach, %s: %s",
			   &imet->nlri.originator,
			   instance->evi.vni ? "so all groups are flooded" : "and gets no frame",
			   mvpn_member_branch(instance, imet, &branch));
		each(arg, text);
	}
	if (config->evi.has_smet_rd && instance->router->speaker.peers_without_addpath[2])
		each(arg, "with \"smet-rd\", this PE's own SMET route may hide those of other PEs, "
			  "and a BGP neighbor sends only one path; configure "
			  "\"addpath-tx-all-paths\" on the route reflector");
}
