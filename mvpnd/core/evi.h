// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What makes an instance an EVPN instance: one broadcast domain, whose only family is AFI_L2VPN.
 *
 * Discovery, tunnels and leaves are those of any instance, with the IMET route as the inclusive
 * A-D route. One on a bridge originates that route and carries all BUM traffic. One on a VNI
 * leaves both to FRR's EVPN, takes its identity from there, and only prunes multicast.
 */
#ifndef MVPND_CORE_EVI_H
#define MVPND_CORE_EVI_H

#include "mvpnd/core/config.h"
#include "mvpnd/core/rib.h"
#include "mvpnd/core/vrf.h"
#include "mvpnd/core/warning.h"

struct mvpn_evi {
	/* In effect while the instance has a number. It is an EVI if it has a bridge or a VNI. */
	char bridge[IFNAMSIZ];
	uint32_t vni, ethernet_tag;
	struct mvpn_vtep vtep; /* on a bridge, the router's address */

	char *problem; /* with the bridge, or NULL */
	bool has_ports;
	bool deaf;	    /* the proxy cannot see the hosts' reports */
	uint64_t learnt_at; /* when the hosts have all answered; 0 without a proxy */
	bool proxying;	    /* the IMET route says so */
	bool segmented;	    /* some of its frames cross a border router */
	bool pruning;	    /* groups go only to the PEs that want them */
};

/* What does not work on the EVI's bridge, or NULL, and whether the proxy hears the hosts. */
void mvpn_evi_problem(struct mvpn_router *router, const char *name, const char *problem,
		      bool listening);

/* Before the instance takes this configuration; NULL when it is removed. */
void mvpn_evi_reconfigure(struct mvpn_instance *instance, const struct mvpn_evi_config *config);
/* Whether the part of the configuration that needs a new start is the one in effect. */
bool mvpn_evi_is_current(const struct mvpn_instance *instance);
void mvpn_evi_start(struct mvpn_instance *instance);

/* The RD and targets that it has unless others are configured. The result is a view. */
struct mvpn_vpn_family mvpn_evi_defaults(const struct mvpn_instance *instance);
struct mvpn_vtep mvpn_evi_vtep(const struct mvpn_instance *instance);
/* False for our own routes, and in a VNI for the IMET route of a PE that is no VTEP. */
bool mvpn_evi_takes(const struct mvpn_instance *instance, const struct mvpn_rib_path *path);
/* After a change of the configuration or of the other PEs. */
void mvpn_evi_update(struct mvpn_instance *instance);
void mvpn_evi_replay_bgp(struct mvpn_instance *instance);

/* Adds what an IMET route has beyond any inclusive A-D route. */
void mvpn_evi_describe(const struct mvpn_instance *instance, struct mvpn_draft *draft);
/* Whether the originator of an IMET route sends SMET routes for groups of that family. */
bool mvpn_imet_has_proxy(const struct mvpn_rib_path *imet, afi_t afi);
/* The IMET route of a PE to which ingress replication has no branch, or NULL. */
const struct mvpn_rib_path *mvpn_evi_unreachable(const struct mvpn_instance *instance);
/* As mvpn_path_branch(), for the inclusive A-D route of a member of any instance. */
const char *mvpn_member_branch(const struct mvpn_instance *instance,
			       const struct mvpn_rib_path *member, struct mvpn_branch *branch);

/* Why it takes no part in BGP, or finds no other PE; else NULL. */
const char *mvpn_evi_identity_problem(const struct mvpn_instance *instance);
/* In place of those about an instance's identity. */
void mvpn_evi_warnings(const struct mvpn_instance *instance, mvpn_warning_fn each, void *arg);

#endif
