// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_evi.h"

void sim_make_evi(struct sim_pe *pe, int vpn)
{
	struct mvpn_instance_config *config = &pe->vpns[vpn].config;

	strlcpy(config->evi.bridge, config->name, sizeof(config->evi.bridge));
	config->evi.proxy.enabled = true;
	/* The proxy waits a quarter longer, and for its first query. */
	config->evi.proxy.query_response_time = SIM_LEARNING_TIME * 8 - 1;
	for (int port = 0; pe->router && port < SIM_VPN_PORTS; port++)
		mvpn_port_down(pe->router, sim_port(vpn, port) + 1);
}

void sim_report(struct sim_pe *pe, int port, int flow, uint8_t flags)
{
	const struct mvpn_selector *selector = &pe->sim->flows[flow];

	pe->reports[port][flow] = flags;
	if (pe->router)
		mvpn_smet_report(pe->router, pe->vpns[port / SIM_VPN_PORTS].config.name, port + 1,
				 &selector->source, &selector->group, flags);
	pe->wants_run = pe->router;
}

uint8_t sim_join_flags(const struct mvpn_selector *flow)
{
	uint8_t version = IS_IPADDR_V6(&flow->group) ? MVPN_SMET_V2 : MVPN_SMET_V3;

	return IS_IPADDR_NONE(&flow->source) ? version | MVPN_SMET_EXCLUDE : version;
}

void sim_repeat_reports(struct sim_pe *pe)
{
	for (int port = 0; port < SIM_PORTS; port++)
		for (int flow = 0; flow < pe->sim->flow_count; flow++)
			if (pe->reports[port][flow])
				sim_report(pe, port, flow, pe->reports[port][flow]);
}
