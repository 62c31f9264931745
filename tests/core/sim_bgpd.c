// SPDX-License-Identifier: GPL-2.0-or-later
/* bgpd and the reflectors between the PEs: every path goes to every PE that could import it. */
#include <zebra.h>

#include "tests/core/sim_network.h"

struct stored_route {
	struct mvpn_route route;
	uint8_t id[sizeof((struct mvpn_draft){}.tunnel_id)];
	struct mvpn_community communities[4];
};

struct stored_vpn {
	uint16_t number;
	int index;
	struct mvpn_rd rd;
	struct mvpn_community route_import;
};

static void reply(struct sim_pe *pe, const struct mvpn_bgp_record *record)
{
	if (!pe->bgpd.greeted)
		return;
	mvpn_bgp_put(pe->queues[FROM_BGPD].batch, record);
	if (pe->sim->probe)
		mvpn_batch_flush(pe->queues[FROM_BGPD].batch);
}

static bool hears(const struct sim_pe *to, const struct sim_pe *from)
{
	return to->bgpd.up && !to->bgpd.learning && to->bgpd.peering && from->bgpd.peering;
}

/* As route target constraint would have it. */
static bool is_for(const struct sim_pe *to, const struct mvpn_route *route)
{
	struct mvpn_communities communities = route->attrs.communities;
	struct ipaddr address;
	uint16_t number;

	if (route->nlri.type != MVPN_ROUTE_LEAF && route->nlri.type != MVPN_ROUTE_SOURCE_JOIN)
		return true;
	for (size_t i = 0; i < communities.count; i++)
		if (mvpn_as_address_target(&communities.items[i], &address, &number) &&
		    ipaddr_is_same(&address, &to->address))
			return true;
	return false;
}

static void tell_path(struct sim_pe *to, struct sim_pe *from, const struct mvpn_route *route,
		      bool present)
{
	struct mvpn_bgp_record record = {
		.kind = present ? MVPN_BGP_PATH_SET : MVPN_BGP_PATH_DELETE,
		.path = { route->nlri, to->bgpd.epoch << 32 | from->index, true, "rr", "",
			  route->attrs },
	};
	struct mvpn_attrs *attrs = &record.path.attrs;

	if (to == from || !hears(to, from) || !is_for(to, route))
		return;
	if (route->nlri.type == MVPN_ROUTE_SHARED_JOIN) {
		attrs->communities.count -= to->sim->strip_route_import;
		if (to->sim->rewrite_join_nexthop)
			attrs->nexthop = sim_address("203.0.113.1");
	}
	if (route->nlri.type == MVPN_ROUTE_SPMSI && !IS_IPADDR_NONE(&from->bgpd.spmsi_nexthop)) {
		attrs->nexthop = from->bgpd.spmsi_nexthop;
		if (!from->bgpd.unsegmented)
			attrs->pmsi.id = from->bgpd.spmsi_nexthop.ip.addrbytes;
	}
	reply(to, &record);
}

static void tell_table(struct sim_pe *to, struct sim_pe *from, bool present)
{
	struct sim_entry *entry;

	frr_each (sim_table, &from->bgpd.routes, entry)
		tell_path(to, from, entry->value, present);
}

static bool same_attrs(const struct mvpn_attrs *a, const struct mvpn_attrs *b)
{
	struct mvpn_attrs_store_head store;
	const struct mvpn_attrs *held_a, *held_b;
	bool same;

	mvpn_attrs_store_open(&store);
	held_a = mvpn_attrs_hold(&store, a);
	held_b = mvpn_attrs_hold(&store, b);
	same = held_a == held_b;
	mvpn_attrs_release(&store, held_a);
	mvpn_attrs_release(&store, held_b);
	mvpn_attrs_store_close(&store);
	return same;
}

static void announce(struct sim_pe *pe, const struct mvpn_route *route)
{
	struct sim_entry *entry = sim_find(&pe->bgpd.routes, &route->nlri, sizeof(route->nlri));
	const struct mvpn_route *old = entry ? entry->value : NULL;
	const struct mvpn_attrs *attrs = &route->attrs;
	struct stored_route *stored;

	if (old && same_attrs(&old->attrs, attrs)) {
		entry->stale = false;
		return;
	}
	pe->bgpd.changes++;
	for (struct sim_pe *to = pe->sim->pes; to < pe->sim->pes + pe->sim->pe_count; to++) {
		if (old && !is_for(to, route))
			tell_path(to, pe, old, false);
		tell_path(to, pe, route, true);
	}
	assert_true(attrs->communities.count <= array_size(stored->communities));
	stored = sim_put(&pe->bgpd.routes, &route->nlri, sizeof(route->nlri), sizeof(*stored));
	stored->route = (struct mvpn_route){ route->nlri, { MVPN_SCOPE_ALL, "" }, *attrs };
	stored->route.attrs.pmsi.id = stored->id;
	stored->route.attrs.communities.items = stored->communities;
	mvpn_put(stored->id, attrs->pmsi.id, attrs->pmsi.id_len);
	for (size_t i = 0; i < attrs->communities.count; i++)
		stored->communities[i] = attrs->communities.items[i];
}

static void withdraw(struct sim_pe *pe, struct sim_entry *entry)
{
	if (!entry)
		return;
	pe->bgpd.changes++;
	for (int i = 0; i < pe->sim->pe_count; i++)
		tell_path(&pe->sim->pes[i], pe, entry->value, false);
	sim_drop(&pe->bgpd.routes, entry);
}

static const struct stored_vpn *vpn_by_index(struct sim_pe *pe, int index)
{
	const struct stored_vpn *found = NULL;
	struct sim_entry *entry;

	frr_each (sim_table, &pe->bgpd.vpns, entry)
		if (((struct stored_vpn *)entry->value)->index == index &&
		    (!found || !entry->stale))
			found = entry->value;
	return found;
}

/* The installed route is that of the PE with the nearest index. */
static void answer_track(struct sim_pe *pe, const struct mvpn_source *source)
{
	struct sim_entry *entry = sim_find(&pe->bgpd.vpns, &source->instance, sizeof(uint16_t));
	struct mvpn_candidate candidates[SIM_SITES] = {}, *nearest = NULL;
	struct mvpn_bgp_record record = { MVPN_BGP_UPSTREAM, .upstream = { *source, 24 } };
	int distance = INT_MAX;

	record.upstream.candidates = candidates;
	for (int i = 0; entry && i < pe->sim->site_count; i++) {
		const struct sim_site *site = &pe->sim->sites[i];
		struct sim_pe *owner = &pe->sim->pes[site->pe];
		int index = ((struct stored_vpn *)entry->value)->index;
		const struct stored_vpn *vpn = vpn_by_index(owner, index);
		struct mvpn_candidate *candidate = &candidates[record.upstream.count];

		if (!site->announced || site->port / SIM_VPN_PORTS != index ||
		    !ipaddr_is_same(&site->source, &source->address))
			continue;
		record.upstream.announced_locally |= owner == pe;
		if (owner == pe || !hears(pe, owner))
			continue;
		record.upstream.count++;
		candidate->pe = owner->address;
		if (!vpn)
			continue;
		candidate->rd = vpn->rd;
		candidate->source_as = sim_as(owner);
		candidate->has_route_import =
			mvpn_as_route_import(&vpn->route_import, &candidate->pe,
					     &candidate->import_number);
		if (owner == pe->prefers || abs(owner->index - pe->index) < distance) {
			distance = owner == pe->prefers ? 0 : abs(owner->index - pe->index);
			nearest = candidate;
		}
	}
	if (nearest)
		nearest->installed = true;
	reply(pe, &record);
}

void sim_unicast_changed(struct sim *sim)
{
	struct sim_entry *entry;

	for (struct sim_pe *pe = sim->pes; pe < sim->pes + sim->pe_count; pe++)
		frr_each (sim_table, &pe->bgpd.tracks, entry)
			answer_track(pe, entry->key);
}

static void set_vpn(struct sim_pe *pe, const struct mvpn_vpn *vpn)
{
	struct stored_vpn *stored =
		sim_put(&pe->bgpd.vpns, &vpn->number, sizeof(vpn->number), sizeof(*stored));

	*stored = (struct stored_vpn){ vpn->number, vpn->global ? 0 : -1, vpn->family[0].rd,
				       vpn->route_import };
	for (int i = SIM_VPNS - 1; i >= 0; i--)
		if (mvpn_communities_contain(vpn->family[0].import, &pe->vpns[i].target))
			stored->index = i;
	sim_unicast_changed(pe->sim);
}

static void track(struct sim_pe *pe, const struct mvpn_source *source, bool on)
{
	struct mvpn_source key;

	memset(&key, 0, sizeof(key));
	key.instance = source->instance;
	key.address = mvpn_address(&source->address);
	if (on) {
		sim_put(&pe->bgpd.tracks, &key, sizeof(key), 1);
		answer_track(pe, source);
	} else {
		sim_drop(&pe->bgpd.tracks, sim_find(&pe->bgpd.tracks, &key, sizeof(key)));
	}
}

static void replay(struct sim_pe *pe)
{
	struct mvpn_speaker speaker = { .as = sim_as(pe), .restart_time = pe->bgpd.restart_time };

	speaker.router_id.s_addr = htonl(0xc6120000 + pe->index);
	speaker.peers_without_addpath[0] = speaker.peers_without_addpath[2] = pe->bgpd.no_addpath;
	reply(pe, &(struct mvpn_bgp_record){ MVPN_BGP_SPEAKER, .speaker = speaker });
	for (int i = 0; i < pe->sim->pe_count; i++)
		tell_table(pe, &pe->sim->pes[i], true);
	if (pe->speaker)
		sim_network_replay(pe);
	if (!pe->bgpd.learning)
		reply(pe, &(struct mvpn_bgp_record){ MVPN_BGP_REPLAYED });
}

static void hello(struct sim_pe *pe)
{
	struct sim_entry *entry;

	pe->bgpd.greeted = true;
	sim_mark(&pe->bgpd.routes);
	sim_mark(&pe->bgpd.vpns);
	sim_mark(&pe->bgpd.tracks);
	sim_sweep(&pe->bgpd.tracks);
	reply(pe, &(struct mvpn_bgp_record){ MVPN_BGP_WELCOME });
	frr_each (sim_table, &pe->bgpd.routes, entry) {
		const struct mvpn_route *route = entry->value;

		/* A new bgpd has none: these are what its peers keep of the old one's. */
		if (route->nlri.type == MVPN_ROUTE_SPMSI && !pe->bgpd.learning)
			reply(pe, &(struct mvpn_bgp_record){ MVPN_BGP_INHERITED, .route = *route });
	}
	replay(pe);
}

static void sweep(struct sim_pe *pe)
{
	struct sim_entry *entry;

	frr_each_safe (sim_table, &pe->bgpd.routes, entry)
		if (entry->stale)
			withdraw(pe, entry);
	sim_sweep(&pe->bgpd.vpns);
	sim_unicast_changed(pe->sim);
}

void sim_bgpd_input(void *arg, const struct mvpn_bgp_record *record)
{
	struct sim_pe *pe = arg;

	if (!pe->bgpd.up || (!pe->bgpd.greeted && record->kind != MVPN_BGP_HELLO))
		return;
	if (pe->speaker && sim_network_input(pe, record))
		return;
	switch (record->kind) {
	case MVPN_BGP_HELLO:
		hello(pe);
		break;
	case MVPN_BGP_VPN_SET:
		set_vpn(pe, &record->vpn);
		break;
	case MVPN_BGP_VPN_DELETE:
		sim_drop(&pe->bgpd.vpns,
			 sim_find(&pe->bgpd.vpns, &record->vpn.number, sizeof(uint16_t)));
		sim_unicast_changed(pe->sim);
		break;
	case MVPN_BGP_ANNOUNCE:
		announce(pe, &record->route);
		break;
	case MVPN_BGP_WITHDRAW:
		withdraw(pe,
			 sim_find(&pe->bgpd.routes, &record->route.nlri, sizeof(struct mvpn_nlri)));
		break;
	case MVPN_BGP_TRACK:
	case MVPN_BGP_UNTRACK:
		track(pe, &record->source, record->kind == MVPN_BGP_TRACK);
		break;
	case MVPN_BGP_SYNC:
		reply(pe, &(struct mvpn_bgp_record){ MVPN_BGP_SYNCED, .token = record->token });
		break;
	case MVPN_BGP_SWEEP:
		sweep(pe);
		break;
	default:
		break;
	}
}

void sim_set_peering(struct sim_pe *pe, bool peering)
{
	if (peering == pe->bgpd.peering)
		return;
	pe->bgpd.peering = true;
	for (int i = 0; i < pe->sim->pe_count; i++) {
		tell_table(pe, &pe->sim->pes[i], peering);
		tell_table(&pe->sim->pes[i], pe, peering);
	}
	pe->bgpd.peering = peering;
	sim_unicast_changed(pe->sim);
}

void sim_set_spmsi_nexthop(struct sim_pe *pe, const char *nexthop)
{
	pe->bgpd.spmsi_nexthop = sim_address(nexthop);
	for (int i = 0; i < pe->sim->pe_count; i++)
		tell_table(&pe->sim->pes[i], pe, true);
}

/* With a restart time the other PEs keep its routes, as under graceful restart. */
void sim_kill_bgpd(struct sim_pe *pe)
{
	pe->bgpd.up = pe->bgpd.greeted = false;
	pe->bgpd.epoch++;
	mvpn_batch_discard(pe->queues[FROM_BGPD].batch);
	stream_fifo_clean(pe->queues[FROM_BGPD].messages);
	if (!pe->bgpd.restart_time)
		sim_set_peering(pe, false);
	if (pe->router)
		mvpn_session_bgpd_lost(pe->router);
	pe->wants_run = pe->router;
}

void sim_start_bgpd(struct sim_pe *pe)
{
	pe->bgpd.up = pe->bgpd.learning = true;
	mvpn_bgp_put(pe->queues[FROM_BGPD].batch, &(struct mvpn_bgp_record){ MVPN_BGP_READY });
}

void sim_bgpd_relearn(struct sim_pe *pe)
{
	pe->bgpd.learning = false;
	sim_set_peering(pe, true);
	sim_unicast_changed(pe->sim);
	replay(pe);
}

size_t sim_route_count(const struct sim *sim, uint8_t type)
{
	const struct sim_entry *entry;
	size_t count = 0;

	for (int i = 0; i < sim->pe_count; i++)
		frr_each (sim_table_const, &sim->pes[i].bgpd.routes, entry)
			count += !type || ((const struct mvpn_nlri *)entry->key)->type == type;
	return count;
}

const struct mvpn_route *sim_route(struct sim_pe *pe, uint8_t type)
{
	struct sim_entry *entry;

	frr_each (sim_table, &pe->bgpd.routes, entry)
		if (((const struct mvpn_nlri *)entry->key)->type == type)
			return entry->value;
	fail_msg("PE %d has no route of type %u", pe->index, type);
	abort();
}

void sim_inject(struct sim_pe *pe, const struct mvpn_nlri *nlri, const struct mvpn_attrs *attrs)
{
	struct mvpn_bgp_record record = {
		.kind = attrs ? MVPN_BGP_PATH_SET : MVPN_BGP_PATH_DELETE,
		.path = { *nlri, UINT64_MAX, true, "rr", "" },
	};

	if (attrs)
		record.path.attrs = *attrs;
	mvpn_from_bgp(pe->router, &record);
	pe->wants_run = true;
}
