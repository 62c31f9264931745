// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_bier.h"
#include "tests/core/sim_network.h"
#include "tests/core/sim_pimd.h"
#include "tests/core/sim_tree.h"

struct sim_entry *sim_find(struct sim_table_head *table, const void *key, size_t key_len)
{
	return sim_table_find(table, &(struct sim_entry){ .key = key, .key_len = key_len });
}

void *sim_put(struct sim_table_head *table, const void *key, size_t key_len, size_t len)
{
	struct sim_entry *entry = sim_find(table, key, key_len);

	if (!entry) {
		entry = calloc(1, sizeof(*entry) + key_len);
		entry->key = memcpy(entry + 1, key, key_len);
		entry->key_len = key_len;
		sim_table_add(table, entry);
	}
	free(entry->value);
	entry->value = calloc(1, len);
	entry->stale = false;
	return entry->value;
}

void sim_drop(struct sim_table_head *table, struct sim_entry *entry)
{
	if (!entry)
		return;
	sim_table_del(table, entry);
	free(entry->value);
	free(entry);
}

void sim_mark(struct sim_table_head *table)
{
	struct sim_entry *entry;

	frr_each (sim_table, table, entry)
		entry->stale = true;
}

void sim_sweep(struct sim_table_head *table)
{
	struct sim_entry *entry;

	frr_each_safe (sim_table, table, entry)
		if (entry->stale)
			sim_drop(table, entry);
}

struct ipaddr sim_address(const char *text)
{
	struct ipaddr address = {};

	if (text)
		assert_int_equal(str2ipaddr(text, &address), 0);
	return address;
}

/* A linear congruential generator: the same on every machine. */
uint32_t sim_random(struct sim *sim, uint32_t bound)
{
	sim->random = sim->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return (uint32_t)(sim->random >> 33) % bound;
}

static void enqueue(void *arg, const uint8_t *message, size_t len)
{
	struct sim_queue *queue = arg;
	struct stream *s = stream_new(len);

	stream_put(s, message, len);
	stream_fifo_push(queue->messages, s);
}

/* Where a probe watches, each record is a step of its own. */
static void maybe_flush(struct sim_pe *pe, enum sim_direction direction)
{
	if (pe->sim->probe)
		mvpn_batch_flush(pe->queues[direction].batch);
}

static void to_bgp(void *owner, const struct mvpn_bgp_record *record)
{
	struct sim_pe *pe = owner;

	assert_true(mvpn_bgp_put(pe->queues[TO_BGPD].batch, record));
	maybe_flush(pe, TO_BGPD);
}

static void to_fib(void *owner, const struct mvpn_fib_record *record)
{
	struct sim_pe *pe = owner;

	mvpn_fib_put(pe->queues[TO_ZEBRA].batch, record);
	maybe_flush(pe, TO_ZEBRA);
}

static void watch(void *owner, struct mvpn_source_state *source, bool on)
{
}

static struct mvpn_local_route locate(void *owner, const struct mvpn_source_state *source)
{
	struct sim_pe *pe = owner;

	for (int i = 0; i < pe->sim->site_count; i++) {
		const struct sim_site *site = &pe->sim->sites[i];
		const struct mvpn_port *port = mvpn_port_find(pe->router, site->port + 1);

		if (site->pe == pe->index && port && port->instance == source->instance &&
		    ipaddr_is_same(&site->source, &source->address))
			return (struct mvpn_local_route){ port->ifindex, 24 };
	}
	return (struct mvpn_local_route){};
}

static void inherit(void *owner, ifindex_t port, const struct ipaddr *source,
		    const struct ipaddr *group)
{
	struct sim_pe *pe = owner;

	mvpn_port_membership(pe->router, port, source, group, true);
}

static unsigned int query_interval(void *owner)
{
	return SIM_QUERY_INTERVAL;
}

static void warn(void *owner, const char *instance, const char *text)
{
	struct sim_pe *pe = owner;

	pe->warnings++;
	strlcpy(pe->last_warning, text, sizeof(pe->last_warning));
}

static void remote(void *owner, const char *evi, const struct ipaddr *source,
		   const struct ipaddr *group, uint8_t flags)
{
	struct sim_pe *pe = owner;

	for (int i = 0; i < pe->sim->flow_count; i++)
		if (ipaddr_is_same(&pe->sim->flows[i].source, source) &&
		    ipaddr_is_same(&pe->sim->flows[i].group, group))
			pe->remote[strcmp(evi, pe->vpns[0].config.name) != 0][i] = flags;
}

static const struct mvpn_ops ops = {
	to_bgp,
	to_fib,
	watch,
	locate,
	inherit,
	query_interval,
	warn,
	sim_to_pimd,
	sim_find_backbone,
	.remote = remote,
};

static void empty_queues(struct sim_pe *pe)
{
	for (int i = 0; i < SIM_DIRECTIONS; i++) {
		mvpn_batch_discard(pe->queues[i].batch);
		stream_fifo_clean(pe->queues[i].messages);
		mvpn_fib_reader_clear(&pe->queues[i].reader);
	}
	pe->bgpd.greeted = false;
}

void sim_kill_mvpnd(struct sim_pe *pe)
{
	mvpn_router_free(&pe->router);
	pe->due = 0;
	pe->wants_run = false;
	empty_queues(pe);
}

void sim_remove_sites(struct sim_pe *pe)
{
	pe->siteless = pe->wants_run = true;
	for (int port = 0; port < SIM_PORTS; port++)
		if (mvpn_port_find(pe->router, port + 1))
			mvpn_port_down(pe->router, port + 1);
}

void sim_apply_router(struct sim_pe *pe)
{
	struct mvpn_router_config config = { pe->address, "main", MVPN_DEFAULT_STALE_TIME,
					     .joins_follow_routes = pe->joins_follow_routes };

	if (!pe->router)
		return;
	mvpn_router_configure(pe->router, &config);
	for (int i = 0; i < SIM_REGIONS; i++)
		if (*pe->regions[i].name)
			mvpn_region_configure(pe->router, &pe->regions[i]);
	sim_load_bier(pe);
	pe->wants_run = true;
}

void sim_start_mvpnd(struct sim_pe *pe)
{
	pe->router = mvpn_router_new(&ops, pe);
	sim_apply_router(pe);
	mvpn_session_connected(pe->router);
	for (int port = 0; port < SIM_PORTS; port++) {
		const struct mvpn_instance_config *config = &pe->vpns[port / SIM_VPN_PORTS].config;

		if (!pe->siteless && !mvpn_config_is_evi(config) &&
		    !(pe->pimd && port == SIM_BACKBONE))
			mvpn_port_up(pe->router, port + 1, "port",
				     *config->vrf ? config->vrf : "default", config->name);
	}
	for (int vpn = 0; vpn < SIM_VPNS; vpn++)
		if (pe->vpns[vpn].configured)
			sim_apply(pe, vpn);
	sim_load_segments(pe);
	mvpn_session_config_ended(pe->router);
	pe->wants_run = true;
}

void sim_query_hosts(struct sim_pe *pe)
{
	for (int port = 0; port < SIM_PORTS; port++)
		for (int flow = 0; flow < pe->sim->flow_count; flow++)
			sim_join(pe, port, flow, pe->members[port][flow]);
}

void sim_restart_zebra(struct sim_pe *pe, bool keep_state)
{
	empty_queues(pe);
	if (!keep_state)
		sim_zebra_clear(pe);
	if (pe->router)
		mvpn_session_connected(pe->router);
}

static void vpn_init(struct sim_vpn *vpn, int pe, int index)
{
	char text[32];

	vpn->config = (struct mvpn_instance_config){
		.has_rd = true,
		.import = { &vpn->target, 1 },
		.export = { &vpn->target, 1 },
		.inclusive = { MVPN_TUNNEL_INGRESS_REPLICATION, MVPN_ENCAP_MPLS },
		.rules = vpn->rules,
		.selective_limit = 1000,
		.rate_interval = 10,
		.switchover_delay = 3,
		.switch_parents_delay = 30,
		.parent_continues = 60,
		.bidir = vpn->ranges,
	};
	strlcpy(vpn->config.name, index ? "blue" : "red", sizeof(vpn->config.name));
	snprintf(text, sizeof(text), "%d:%d", pe + 1, index + 1);
	assert_true(mvpn_rd_parse(text, &vpn->config.rd));
	snprintf(text, sizeof(text), "65000:%d", index + 1);
	assert_true(mvpn_route_target_parse(text, &vpn->target));
}

static void pe_init(struct sim *sim, int index, bool ipv6_core)
{
	struct sim_pe *pe = &sim->pes[index];
	size_t len;

	pe->sim = sim;
	pe->index = index;
	/* The last two octets of an address or a locator are the index. */
	pe->address = sim_address(ipv6_core ? "2001:db8::1:0" : "198.18.0.0");
	len = mvpn_address_len(&pe->address);
	mvpn_put_number(&pe->address.ip.addrbytes[len - 2], index, 2);
	for (int i = 0; i < SIM_DIRECTIONS; i++) {
		pe->queues[i].batch = mvpn_batch_new(NULL, enqueue, &pe->queues[i]);
		pe->queues[i].messages = stream_fifo_new();
	}
	for (int vpn = 0; vpn < SIM_VPNS; vpn++)
		vpn_init(&pe->vpns[vpn], index, vpn);
	pe->bgpd.up = pe->bgpd.peering = true;
	sim_start_mvpnd(pe);
}

struct sim *sim_new(int pe_count, uint64_t seed, bool ipv6_core)
{
	struct sim *sim = calloc(1, sizeof(*sim));

	sim->now = 1;
	sim->random = seed;
	sim->pe_count = pe_count;
	sim->pes = calloc(pe_count, sizeof(*sim->pes));
	for (int i = 0; i < pe_count; i++)
		pe_init(sim, i, ipv6_core);
	return sim;
}

void sim_free(struct sim *sim)
{
	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		struct sim_table_head *tables[] = { &pe->bgpd.routes, &pe->bgpd.vpns,
						    &pe->bgpd.tracks, &pe->saved_segments };

		sim_network_free(pe);
		if (pe->router)
			sim_kill_mvpnd(pe);
		sim_zebra_clear(pe);
		for (size_t i = 0; i < array_size(tables); i++) {
			sim_mark(tables[i]);
			sim_sweep(tables[i]);
		}
		for (int i = 0; i < SIM_DIRECTIONS; i++) {
			mvpn_batch_free(&pe->queues[i].batch);
			stream_fifo_free(pe->queues[i].messages);
		}
	}
	free(sim->pes);
	free(sim);
}

struct mvpn_selective_rule *sim_add_rule(struct sim_vpn *vpn, const char *group,
					 enum mvpn_wildcard wildcard)
{
	struct mvpn_selective_rule *rule;

	assert_true(vpn->config.rule_count < SIM_RULES);
	rule = &vpn->rules[vpn->config.rule_count++];
	*rule = (struct mvpn_selective_rule){
		.wildcard = wildcard,
		.tunnel = { MVPN_TUNNEL_INGRESS_REPLICATION, MVPN_ENCAP_MPLS },
	};
	if (group)
		assert_true(str2prefix(group, &rule->group));
	return rule;
}

void sim_add_bidir(struct sim_vpn *vpn, const char *groups, const char *rpa)
{
	struct mvpn_bidir_range *range = &vpn->ranges[vpn->config.bidir_count++];

	assert_true(str2prefix(groups, &range->groups));
	range->rpa = sim_address(rpa);
}

void sim_apply(struct sim_pe *pe, int vpn)
{
	pe->vpns[vpn].configured = true;
	if (pe->router)
		mvpn_instance_configure(pe->router, &pe->vpns[vpn].config);
	pe->wants_run = pe->router;
}

void sim_remove(struct sim_pe *pe, int vpn)
{
	pe->vpns[vpn].configured = false;
	if (pe->router)
		mvpn_instance_remove(pe->router, pe->vpns[vpn].config.name);
	pe->wants_run = pe->router;
}

struct sim_site *sim_add_site(struct sim *sim, const char *source, int pe, int port)
{
	struct sim_site *site = &sim->sites[sim->site_count++];

	assert_true(sim->site_count <= SIM_SITES);
	*site = (struct sim_site){ sim_address(source), pe, port };
	sim_announce(sim, site, true);
	return site;
}

void sim_announce(struct sim *sim, struct sim_site *site, bool announced)
{
	site->announced = announced;
	sim_unicast_changed(sim);
}

int sim_add_flow(struct sim *sim, const char *source, const char *group)
{
	struct mvpn_selector *flow = &sim->flows[sim->flow_count];

	assert_true(sim->flow_count < SIM_FLOWS);
	flow->source = sim_address(source);
	flow->group = sim_address(group);
	flow->afi = mvpn_afi(&flow->group);
	return sim->flow_count++;
}

void sim_join(struct sim_pe *pe, int port, int flow, bool wanted)
{
	const struct mvpn_selector *selector = &pe->sim->flows[flow];

	pe->members[port][flow] = wanted;
	if (pe->router)
		mvpn_port_membership(pe->router, port + 1, &selector->source, &selector->group,
				     wanted);
	pe->wants_run = pe->router;
}

static void from_bgpd(void *pe, const struct mvpn_bgp_record *record)
{
	mvpn_from_bgp(((struct sim_pe *)pe)->router, record);
}

static void from_zebra(void *pe, const struct mvpn_fib_record *record)
{
	mvpn_from_fib(((struct sim_pe *)pe)->router, record);
}

static bool serve(struct sim_pe *pe, enum sim_direction direction)
{
	struct sim_queue *queue = &pe->queues[direction];
	struct stream *s;

	mvpn_batch_flush(queue->batch);
	s = stream_fifo_pop(queue->messages);
	if (!s)
		return direction == TO_BGPD && pe->speaker && sim_network_serve(pe);
	if (direction == TO_BGPD)
		assert_null(mvpn_bgp_read(s->data, s->endp, sim_bgpd_input, pe));
	else if (direction == TO_ZEBRA)
		assert_null(mvpn_fib_read(&queue->reader, s->data, s->endp, sim_zebra_input, pe));
	else if (pe->router && direction == FROM_BGPD)
		assert_null(mvpn_bgp_read(s->data, s->endp, from_bgpd, pe));
	else if (pe->router)
		assert_null(mvpn_fib_read(&queue->reader, s->data, s->endp, from_zebra, pe));
	pe->wants_run |= pe->router && (direction == FROM_BGPD || direction == FROM_ZEBRA);
	stream_free(s);
	return true;
}

static bool run(struct sim_pe *pe)
{
	if (!pe->wants_run && (!pe->due || pe->due > pe->sim->now))
		return false;
	pe->wants_run = false;
	pe->due = mvpn_router_run(pe->router, pe->sim->now);
	return true;
}

bool sim_step(struct sim *sim, unsigned int steps)
{
	const uint32_t actions = SIM_DIRECTIONS + 1, total = actions * sim->pe_count;

	while (steps--) {
		uint32_t first = sim_random(sim, total), tried;

		for (tried = 0; tried < total; tried++) {
			uint32_t choice = (first + tried) % total, action = choice % actions;
			struct sim_pe *pe = &sim->pes[choice / actions];

			if (action == SIM_DIRECTIONS ? run(pe) : serve(pe, action))
				break;
		}
		if (tried == total)
			return false;
		if (sim->probe)
			sim->probe(sim);
	}
	return true;
}

/* Large networks go in rounds, in which each router handles all that has come for it at once. */
static bool round_robin(struct sim *sim)
{
	bool busy = false;

	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++) {
		while (serve(pe, FROM_BGPD) || serve(pe, FROM_ZEBRA) || run(pe) ||
		       serve(pe, TO_ZEBRA) || serve(pe, TO_BGPD))
			busy = true;
	}
	return busy;
}

void sim_settle(struct sim *sim)
{
	if (sim->pe_count > 20) {
		while (round_robin(sim))
			;
	} else if (sim_step(sim, 1000000)) {
		fail_msg("the routers do not come to rest");
	}
}

void sim_advance(struct sim *sim, unsigned int seconds)
{
	uint64_t end = sim->now + seconds * MVPN_MS_PER_SECOND;
	void (*settle)(struct sim *) = sim->poll ?: sim_settle;

	settle(sim);
	while (sim->now < end) {
		uint64_t next = end;

		for (int i = 0; i < sim->pe_count; i++)
			if (sim->pes[i].due)
				next = MIN(next, sim->pes[i].due);
		sim->bytes += (next - sim->now) * sim->rate / 8;
		sim->now = next;
		settle(sim);
	}
}
