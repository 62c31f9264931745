// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_segment.h"

struct site_link site_links[SITE_PES];
const struct mvpn_esi site_esi = { { 0x00, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0x99 } };

static struct site_link *link_of(const struct sim_pe *pe)
{
	assert_true(pe->index < SITE_PES);
	return &site_links[pe->index];
}

static int flow_of(const struct ipaddr *source, const struct ipaddr *group)
{
	for (int i = 0; i < sim->flow_count; i++)
		if (ipaddr_is_same(&sim->flows[i].source, source) &&
		    ipaddr_is_same(&sim->flows[i].group, group))
			return i;
	fail_msg("nobody has reported that flow");
	return 0;
}

static void synced(void *pe, const char *evi, ifindex_t port, const struct ipaddr *source,
		   const struct ipaddr *group, uint8_t flags)
{
	assert_int_equal(port, SITE_PORT);
	link_of(pe)->synced[flow_of(source, group)] = flags;
}

static void peer_left(void *pe, const char *evi, ifindex_t port, const struct ipaddr *source,
		      const struct ipaddr *group, uint32_t time)
{
	link_of(pe)->expires[flow_of(source, group)] = sim->now + time;
}

static void query(void *pe, const char *evi, ifindex_t port)
{
	link_of(pe)->queries++;
}

static void report_ports(struct sim_pe *pe, const char *instance)
{
	static const struct mvpn_bridge_port ports[] = { { SITE_PORT }, { SITE_PORT + 1 } };
	char name[MVPN_NAME_SIZE] = "";
	struct mvpn_fib_record record = {
		MVPN_FIB_BRIDGE_STATE,
		.bridge_state = { .error = "", .port_count = array_size(ports), .ports = ports },
	};

	strlcpy(name, instance, sizeof(name));
	record.bridge_state.instance =
		*(uint16_t *)sim_find(&pe->zebra.instances, name, sizeof(name))->value;
	mvpn_fib_put(pe->queues[FROM_ZEBRA].batch, &record);
}

static void on_fib(struct sim_pe *pe, const struct mvpn_fib_record *record)
{
	struct site_link *link = pe->index < SITE_PES ? link_of(pe) : NULL;

	if (record->kind == MVPN_FIB_INSTANCE_SET)
		report_ports(pe, record->instance.name);
	if (record->kind == MVPN_FIB_ES_SET) {
		assert(link);
		link->installed = true;
		link->stale = false;
		link->record = record->es;
		link->record.peers = link->peers;
		mvpn_put((uint8_t *)link->peers, record->es.peers,
			 record->es.peer_count * sizeof(*link->peers));
	} else if (link && record->kind == MVPN_FIB_HELLO) {
		link->stale = true;
	} else if (link && (record->kind == MVPN_FIB_ES_DELETE ||
			    (record->kind == MVPN_FIB_SWEEP && link->stale))) {
		link->installed = false;
	}
}

void site_apply(int index)
{
	static const struct mvpn_es_ops ops = { synced, peer_left, query };
	const struct site_link *link = &site_links[index];
	struct sim_pe *pe = pe_at(index);

	pe->router->multihoming.ops = &ops;
	mvpn_es_configure(pe->router, &site_esi, link->named ? &link->config : NULL);
	mvpn_es_port_set(pe->router, SITE_PORT, link->named ? &site_esi : NULL, link->up);
	pe->wants_run = true;
}

void site_set_link(int pe, bool up)
{
	site_links[pe].up = up;
	site_apply(pe);
	for (int flow = 0; !up && flow < sim->flow_count; flow++)
		sim_report(pe_at(pe), 0, flow, 0);
}

void site_start(enum mvpn_encap encap)
{
	sim->on_fib = on_fib;
	each_pe (pe) {
		sim_make_evi(pe, 0);
		red(pe)->config.inclusive.encap = encap;
		red(pe)->config.evi.proxy.robustness = 2;
		sim_apply(pe, 0);
	}
	for (int i = 0; i < SITE_PES; i++) {
		site_links[i] = (struct site_link){ true, true, MVPN_ES_DEFAULTS };
		site_apply(i);
	}
	/* Until the hosts have had the time to answer the forwarder's first query. */
	site_advance(3 * SIM_LEARNING_TIME);
}

void site_advance(unsigned int seconds)
{
	while (seconds--) {
		sim_advance(sim, 1);
		for (int i = 0; i < SITE_PES * SIM_FLOWS; i++) {
			uint64_t *expires = &site_links[i / SIM_FLOWS].expires[i % SIM_FLOWS];

			if (*expires && *expires <= sim->now) {
				*expires = 0;
				sim_report(pe_at(i / SIM_FLOWS), 0, i % SIM_FLOWS, 0);
			}
		}
	}
	sim_settle(sim);
}

void site_join(int pe, int flow)
{
	site_links[pe].expires[flow] = 0;
	sim_report(pe_at(pe), 0, flow, sim_join_flags(&sim->flows[flow]));
}

void site_leave(int pe, int flow)
{
	const struct mvpn_selector *flows = &sim->flows[flow];

	site_links[pe].expires[flow] = sim->now + SITE_LEAVE_TIME * MVPN_MS_PER_SECOND;
	mvpn_sync_leave(pe_at(pe)->router, "red", SITE_PORT, &flows->source, &flows->group,
			sim_join_flags(flows), SITE_LEAVE_TIME * MVPN_MS_PER_SECOND);
	pe_at(pe)->wants_run = true;
}

static bool forwards(const struct site_link *link)
{
	return link->up && !(link->installed && link->record.flags);
}

const char *site_forwarders(void)
{
	static char text[SITE_PES + 1];

	for (int i = 0; i < SITE_PES; i++)
		text[i] = forwards(&site_links[i]) ? '1' : '0';
	return text;
}

static bool names_the_segment(const struct site_link *from, int to)
{
	for (int i = 0; from->installed && i < from->record.peer_count; i++)
		if (ipaddr_is_same(&from->peers[i].pe, &pe_at(to)->address))
			return from->peers[i].label == site_links[to].record.label;
	return false;
}

unsigned int site_copies(int pe, bool from_site, int flow)
{
	struct ipaddr source = MVPN_ANY;
	unsigned int copies = 0;

	sim_clear_counts(sim);
	if (from_site && site_links[pe].record.flags & MVPN_ES_BLOCKED)
		return 0;
	if (flow != BROADCAST)
		source = sim->flows[flow].source;
	if (flow != BROADCAST && IS_IPADDR_NONE(&source))
		source = sim_address(IS_IPADDR_V6(&sim->flows[flow].group) ? "2001:db8:9::9"
									   : "10.9.9.9");
	sim_flood(pe_at(pe), 0, &source, flow == BROADCAST ? NULL : &sim->flows[flow].group);
	for (int i = 0; i < SITE_PES; i++) {
		const struct site_link *link = &site_links[i];

		if (!forwards(link) ||
		    (flow != BROADCAST && !link->synced[flow] && !pe_at(i)->reports[0][flow]))
			continue;
		if (i == pe)
			copies += !from_site;
		else if (!from_site || !names_the_segment(&site_links[pe], i))
			copies += pe_at(i)->from_core;
	}
	return copies;
}
