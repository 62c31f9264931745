// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who wants which flow of an EVI (RFC 9251): the memberships of the bridge's ports, which become
 * our SMET routes, and the other PEs' routes, which become reports for the proxy to send.
 *
 * Ports and PEs speak alike, in the flags of a SMET route, and are merged by the same rule: a
 * source is excluded only if all who want the group exclude it (RFC 3376 section 3.2).
 */
#ifndef MVPND_CORE_SMET_H
#define MVPND_CORE_SMET_H

#include "mvpnd/core/rib.h"

struct mvpn_flow;

struct mvpn_port_report {
	ifindex_t port;
	uint8_t flags;
};

/* A flow's part. */
struct mvpn_smet {
	struct mvpn_port_report *reports;
	struct ipaddr *excluders; /* (*,G): the PEs that exclude one of its sources, rising */
	uint32_t report_count, excluder_count;
	uint8_t local, remote; /* merged flags: those of our route, and those the proxy has heard */
};

/* Why a PE gets a flow, or why not. */
enum mvpn_interest {
	MVPN_INTEREST_NONE,
	MVPN_INTEREST_EXCLUDED,
	MVPN_INTEREST_NO_PROXY, /* this and the following get it */
	MVPN_INTEREST_SOURCE,
	MVPN_INTEREST_GROUP,
	MVPN_INTEREST_ALL,
	MVPN_INTEREST_LEAF,
	MVPN_INTEREST_ANONYMOUS, /* some PE wants it, by a route with originator 0 */
};

static inline bool mvpn_interested(enum mvpn_interest interest)
{
	return interest >= MVPN_INTEREST_NO_PROXY;
}

/*
 * What the hosts on a port of the EVI's bridge report, as the flags of a SMET route; 0 once they
 * have left. To exclude a source is to report (*,G) and (S,G), both with the exclude flag. No
 * source and no group is a multicast router, with any flags.
 */
void mvpn_smet_report(struct mvpn_router *router, const char *evi, ifindex_t port,
		      const struct ipaddr *source, const struct ipaddr *group, uint8_t flags);
uint8_t mvpn_smet_reported(struct mvpn_instance *instance, ifindex_t port,
			   const struct mvpn_selector *flows);
/* Ends all reports. If the proxy is gone for good, the next one hears of the other PEs anew. */
void mvpn_smet_forget(struct mvpn_instance *instance, bool gone);

/* Brings the flow's SMET route, and what the proxy has heard, up to date. */
void mvpn_smet_update(struct mvpn_flow *flow);
/* What a route may say of those flags. */
uint8_t mvpn_smet_route_flags(const struct mvpn_selector *flows, uint8_t flags);
/* Whether flags for these flows exclude them. */
bool mvpn_smet_excludes(const struct mvpn_selector *flows, uint8_t flags);

/* The interest of the originator of an IMET route in a flow, or in the other groups of a family. */
enum mvpn_interest mvpn_smet_interest(struct mvpn_instance *instance,
				      const struct mvpn_rib_path *imet,
				      const struct mvpn_selector *flow);
/* "source" and so on. */
const char *mvpn_interest_str(enum mvpn_interest interest);

/* A SMET route for these flows has come, changed or gone. */
void mvpn_smet_changed(struct mvpn_instance *instance, const struct mvpn_selector *flows);

#endif
