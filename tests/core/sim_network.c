// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "tests/core/sim_network.h"

#define HOPS_MAX 24
/* From so many routers on, each takes all its updates at once. */
#define LARGE_NETWORK 100

/* A route on its way. The routers that it has crossed stand for AS path and cluster list. */
struct update {
	struct mvpn_nlri nlri;
	const struct mvpn_attrs *attrs; /* NULL: withdrawn */
	uint8_t hop_count, as_count;
	uint16_t hops[HOPS_MAX];
};

struct session {
	struct sim_pe *peer;
	struct session *far;
	char name[16], group[16];
	struct ipaddr local;
	bool external, client, up;
	struct stream_fifo *incoming;
	struct sim_table_head sent; /* struct update, by NLRI */
};

struct destination {
	struct update paths[SIM_SESSIONS_MAX];
	int best; /* -1 for none */
};

struct local_key {
	struct mvpn_nlri nlri;
	uint8_t kind, passed_on;
	char name[16];
};

struct sim_speaker {
	uint32_t as;
	int session_count;
	struct session sessions[SIM_SESSIONS_MAX];
	struct sim_table_head received, local, holds;
};

static struct mvpn_attrs_store_head store;
static unsigned int speaker_count;

#define each_session(pe, at)                                                                       \
	for (struct session *at = (pe)->speaker->sessions;                                         \
	     at < (pe)->speaker->sessions + (pe)->speaker->session_count; at++)

static void attrs_assign(const struct mvpn_attrs **slot, const struct mvpn_attrs *attrs)
{
	const struct mvpn_attrs *old = *slot;

	*slot = attrs ? mvpn_attrs_hold(&store, attrs) : NULL;
	mvpn_attrs_release(&store, old);
}

static void update_assign(struct update *to, const struct update *from)
{
	const struct mvpn_attrs *old = to->attrs;

	*to = *from;
	to->attrs = old;
	attrs_assign(&to->attrs, from->attrs);
}

static void *value_of(struct sim_table_head *table, const void *key, size_t key_len)
{
	struct sim_entry *entry = sim_find(table, key, key_len);

	return entry ? entry->value : NULL;
}

static struct local_key local_key(const struct mvpn_nlri *nlri, struct mvpn_scope scope,
				  bool passed_on)
{
	struct local_key key;

	memset(&key, 0, sizeof(key));
	key.nlri = *nlri;
	key.kind = scope.kind;
	key.passed_on = passed_on;
	strlcpy(key.name, scope.kind == MVPN_SCOPE_ALL ? "" : scope.name, sizeof(key.name));
	return key;
}

/* What mvpnd has given for the narrowest scope that covers the session. */
static const struct mvpn_attrs *local_for(struct sim_pe *pe, const struct session *to,
					  const struct mvpn_nlri *nlri, bool passed_on)
{
	const struct mvpn_scope scopes[] = { { MVPN_SCOPE_NEIGHBOR, to->name },
					     { MVPN_SCOPE_PEER_GROUP, to->group },
					     { MVPN_SCOPE_ALL, "" } };

	for (size_t i = 0; i < array_size(scopes); i++) {
		struct local_key key = local_key(nlri, scopes[i], passed_on);
		const struct mvpn_attrs **attrs = value_of(&pe->speaker->local, &key, sizeof(key));

		if (attrs)
			return *attrs;
	}
	return NULL;
}

static bool holds(struct sim_pe *pe, const char *group, const struct mvpn_nlri *nlri)
{
	char key[16] = "";
	const struct mvpn_hold *hold;

	strlcpy(key, group, sizeof(key));
	hold = value_of(&pe->speaker->holds, key, sizeof(key));
	return hold && (nlri->afi == AFI_L2VPN ? hold->evpn_types : hold->types) & 1U << nlri->type;
}

static bool is_held(struct sim_pe *pe, const struct session *from, const struct session *to,
		    const struct mvpn_nlri *nlri)
{
	return ((from->external || to->external) && holds(pe, "", nlri)) ||
	       (*to->group && strcmp(from->group, to->group) != 0 && holds(pe, to->group, nlri));
}

/* Fills in the update and its attributes, or returns false if the peer gets nothing. */
static bool offer(struct sim_pe *pe, const struct session *to, struct update *update,
		  struct mvpn_attrs *attrs)
{
	const struct mvpn_nlri *nlri = &update->nlri;
	const struct destination *dest = value_of(&pe->speaker->received, nlri, sizeof(*nlri));
	const struct mvpn_attrs *given = local_for(pe, to, nlri, false);
	const struct session *from;

	if (given && pe->legacy) {
		*attrs = *given;
		attrs->communities = pe->vpns[0].config.export;
		return nlri->type == MVPN_ROUTE_INTRA_AS_IPMSI;
	}
	if (given) {
		*attrs = *given;
		return true;
	}
	if (!dest || dest->best < 0)
		return false;
	from = &pe->speaker->sessions[dest->best];
	if (from == to || !(from->external || to->external || from->client || to->client))
		return false;
	*update = dest->paths[dest->best];
	given = is_held(pe, from, to, nlri) ? local_for(pe, to, nlri, true) : update->attrs;
	if (!given)
		return false;
	*attrs = *given;
	if (IS_IPADDR_NONE(&attrs->nexthop))
		attrs->nexthop = update->attrs->nexthop;
	return true;
}

static void advertise(struct sim_pe *pe, struct session *to, const struct mvpn_nlri *nlri)
{
	struct update *sent = value_of(&to->sent, nlri, sizeof(*nlri));
	struct update update = { .nlri = *nlri };
	struct mvpn_attrs attrs;
	struct stream *s;

	if (to->up && offer(pe, to, &update, &attrs)) {
		if (to->external)
			attrs.nexthop = to->local;
		assert_true(update.hop_count < HOPS_MAX);
		update.hops[update.hop_count++] = pe->index;
		update.as_count += to->external;
		update.attrs = mvpn_attrs_hold(&store, &attrs);
	} else {
		update = (struct update){ .nlri = *nlri };
	}
	if (sent ? sent->attrs == update.attrs && sent->hop_count == update.hop_count &&
			    !memcmp(sent->hops, update.hops, sizeof(update.hops))
		 : !update.attrs) {
		mvpn_attrs_release(&store, update.attrs);
		return;
	}
	update_assign(sent ?: sim_put(&to->sent, nlri, sizeof(*nlri), sizeof(update)), &update);
	if (!update.attrs)
		sim_drop(&to->sent, sim_find(&to->sent, nlri, sizeof(*nlri)));
	pe->bgpd.changes++;
	s = stream_new(sizeof(update));
	stream_put(s, &update, sizeof(update));
	stream_fifo_push(to->far->incoming, s);
}

static void advertise_to_all(struct sim_pe *pe, const struct mvpn_nlri *nlri)
{
	each_session (pe, to)
		advertise(pe, to, nlri);
}

static void advertise_everything(struct sim_pe *pe)
{
	struct sim_entry *entry;

	frr_each (sim_table, &pe->speaker->received, entry)
		advertise_to_all(pe, entry->key);
	frr_each (sim_table, &pe->speaker->local, entry)
		advertise_to_all(pe, entry->key);
}

static struct mvpn_path path_of(const struct sim_pe *pe, const struct destination *dest, int index)
{
	const struct session *session = &pe->speaker->sessions[index];
	const struct update *update = &dest->paths[index];

	return (struct mvpn_path){ .nlri = update->nlri,
				   .id = pe->bgpd.epoch << 32 | index,
				   .best = index == dest->best,
				   .peer = session->name,
				   .peer_group = session->group,
				   .external = session->external,
				   .local = session->local,
				   .attrs =
					   update->attrs ? *update->attrs : (struct mvpn_attrs){} };
}

static void report(struct sim_pe *pe, const struct destination *dest, int index)
{
	struct mvpn_bgp_record record = {
		dest->paths[index].attrs ? MVPN_BGP_PATH_SET : MVPN_BGP_PATH_DELETE,
		.path = path_of(pe, dest, index),
	};

	if (pe->bgpd.greeted)
		mvpn_bgp_put(pe->queues[FROM_BGPD].batch, &record);
}

/* Lower is better: the AS path, external before internal, the cluster list. */
static int cost(const struct session *session, const struct update *path)
{
	return (path->as_count * 2 + !session->external) * HOPS_MAX + path->hop_count;
}

static bool has_looped(const struct sim_pe *pe, const struct session *from,
		       const struct update *update)
{
	for (int i = 0; i < update->hop_count; i++)
		if (update->hops[i] == pe->index ||
		    (from->external && sim_as(&pe->sim->pes[update->hops[i]]) == sim_as(pe)))
			return true;
	return false;
}

static void receive(struct sim_pe *pe, const struct session *from, struct update update)
{
	struct sim_speaker *speaker = pe->speaker;
	struct destination *dest = value_of(&speaker->received, &update.nlri, sizeof(update.nlri));
	int index = (int)(from - speaker->sessions), old_best = dest ? dest->best : -1;

	if (has_looped(pe, from, &update))
		update.attrs = NULL;
	if (!dest)
		dest = sim_put(&speaker->received, &update.nlri, sizeof(update.nlri),
			       sizeof(*dest));
	update_assign(&dest->paths[index], &update);
	dest->best = -1;
	for (int i = 0; i < speaker->session_count; i++)
		if (dest->paths[i].attrs &&
		    (dest->best < 0 ||
		     cost(&speaker->sessions[i], &dest->paths[i]) <
			     cost(&speaker->sessions[dest->best], &dest->paths[dest->best])))
			dest->best = i;
	for (int i = 0; i < speaker->session_count; i++)
		if (i == index || (old_best != dest->best && (i == old_best || i == dest->best)))
			report(pe, dest, i);
	advertise_to_all(pe, &update.nlri);
	if (dest->best < 0)
		sim_drop(&speaker->received,
			 sim_find(&speaker->received, &update.nlri, sizeof(update.nlri)));
}

static bool take_update(struct sim_pe *pe, struct session *from)
{
	struct stream *s = stream_fifo_pop(from->incoming);
	struct update update;

	if (!s)
		return false;
	stream_get(&update, s, sizeof(update));
	stream_free(s);
	if (from->up)
		receive(pe, from, update);
	mvpn_attrs_release(&store, update.attrs);
	return true;
}

bool sim_network_serve(struct sim_pe *pe)
{
	int count = pe->speaker->session_count, first = count ? (int)sim_random(pe->sim, count) : 0;
	bool served = false;

	for (int i = 0; i < count; i++)
		while (take_update(pe, &pe->speaker->sessions[(first + i) % count])) {
			if (pe->sim->pe_count < LARGE_NETWORK)
				return true;
			served = true;
		}
	return served;
}

void sim_network_replay(struct sim_pe *pe)
{
	struct sim_entry *entry;

	frr_each (sim_table, &pe->speaker->received, entry)
		for (int i = 0; i < pe->speaker->session_count; i++)
			if (((struct destination *)entry->value)->paths[i].attrs)
				report(pe, entry->value, i);
}

static void set_local(struct sim_pe *pe, struct local_key key, const struct mvpn_attrs *attrs)
{
	struct sim_table_head *local = &pe->speaker->local;
	const struct mvpn_attrs **slot = value_of(local, &key, sizeof(key));

	attrs_assign(slot ?: sim_put(local, &key, sizeof(key), sizeof(void *)), attrs);
	sim_find(local, &key, sizeof(key))->stale = false;
	if (!attrs)
		sim_drop(local, sim_find(local, &key, sizeof(key)));
	advertise_to_all(pe, &key.nlri);
}

static void sweep(struct sim_pe *pe)
{
	struct sim_entry *entry;

	frr_each_safe (sim_table, &pe->speaker->local, entry)
		if (entry->stale)
			set_local(pe, *(const struct local_key *)entry->key, NULL);
	sim_sweep(&pe->speaker->holds);
	advertise_everything(pe);
}

static void mark(struct sim_pe *pe)
{
	sim_mark(&pe->speaker->local);
	sim_mark(&pe->speaker->holds);
}

bool sim_network_input(struct sim_pe *pe, const struct mvpn_bgp_record *record)
{
	const struct mvpn_route *route = &record->route;
	char group[16] = "";

	switch (record->kind) {
	case MVPN_BGP_ANNOUNCE:
	case MVPN_BGP_WITHDRAW:
		set_local(pe, local_key(&route->nlri, route->scope, route->passed_on),
			  record->kind == MVPN_BGP_ANNOUNCE ? &route->attrs : NULL);
		return true;
	case MVPN_BGP_HOLD:
		strlcpy(group, record->hold.peer_group, sizeof(group));
		*(struct mvpn_hold *)sim_put(&pe->speaker->holds, group, sizeof(group),
					     sizeof(record->hold)) = record->hold;
		advertise_everything(pe);
		return true;
	case MVPN_BGP_HELLO:
		mark(pe);
		return false;
	case MVPN_BGP_SWEEP:
		sweep(pe);
		return false;
	default:
		return false;
	}
}

void sim_set_as(struct sim_pe *pe, uint32_t as)
{
	if (speaker_count++ == 0)
		mvpn_attrs_store_open(&store);
	pe->speaker = calloc(1, sizeof(*pe->speaker));
	pe->speaker->as = as;
}

uint32_t sim_as(const struct sim_pe *pe)
{
	return pe->speaker ? pe->speaker->as : 65000;
}

static struct session *session_add(struct sim_pe *pe, const char *group, struct sim_pe *peer)
{
	struct session *session = &pe->speaker->sessions[pe->speaker->session_count++];

	assert_true(pe->speaker->session_count <= SIM_SESSIONS_MAX);
	*session = (struct session){ .peer = peer, .local = pe->address, .up = true };
	session->external = sim_as(pe) != sim_as(peer);
	/* A link's address, which ends in the router's index as its own does. */
	if (session->external)
		session->local.ip.addrbytes[mvpn_address_len(&pe->address) - 3]++;
	snprintf(session->name, sizeof(session->name), "r%d", peer->index);
	strlcpy(session->group, group, sizeof(session->group));
	session->incoming = stream_fifo_new();
	return session;
}

void sim_connect_peers(struct sim_pe *a, const char *group_at_a, struct sim_pe *b,
		       const char *group_at_b)
{
	struct session *at_a = session_add(a, group_at_a, b);

	at_a->far = session_add(b, group_at_b, a);
	at_a->far->far = at_a;
}

void sim_connect(struct sim_pe *a, const char *group_at_a, struct sim_pe *b, const char *group_at_b)
{
	sim_connect_peers(a, group_at_a, b, group_at_b);
	a->speaker->sessions[a->speaker->session_count - 1].client = true;
}

void sim_connect_reflectors(struct sim_pe *a, const char *group_at_a, struct sim_pe *b,
			    const char *group_at_b)
{
	sim_connect(a, group_at_a, b, group_at_b);
	b->speaker->sessions[b->speaker->session_count - 1].client = true;
}

static void forget(struct sim_pe *pe, struct session *session)
{
	struct sim_entry *entry;

	while (take_update(pe, session))
		;
	frr_each_safe (sim_table, &pe->speaker->received, entry) {
		const struct destination *dest = entry->value;

		if (dest->paths[session - pe->speaker->sessions].attrs)
			receive(pe, session,
				(struct update){ *(const struct mvpn_nlri *)entry->key });
	}
}

static void set_session(struct sim_pe *pe, struct session *session, bool up)
{
	if (session->up == up)
		return;
	session->up = session->far->up = up;
	advertise_everything(pe);
	advertise_everything(session->peer);
	if (up)
		return;
	forget(pe, session);
	forget(session->peer, session->far);
}

void sim_set_session(struct sim_pe *a, struct sim_pe *b, bool up)
{
	each_session (a, session)
		if (session->peer == b)
			set_session(a, session, up && a->bgpd.peering && b->bgpd.peering);
}

void sim_set_router(struct sim_pe *pe, bool up)
{
	if (up == pe->bgpd.peering)
		return;
	pe->bgpd.peering = up;
	each_session (pe, session)
		sim_set_session(pe, session->peer, up);
	sim_unicast_changed(pe->sim);
	if (up) {
		sim_start_mvpnd(pe);
		sim_query_hosts(pe);
		return;
	}
	sim_kill_mvpnd(pe);
	sim_zebra_clear(pe);
	mark(pe);
	sweep(pe);
}

size_t sim_received_count(const struct sim_pe *pe, uint8_t type)
{
	const struct sim_entry *entry;
	size_t count = 0;

	frr_each (sim_table_const, &pe->speaker->received, entry)
		count += !type || ((const struct mvpn_nlri *)entry->key)->type == type;
	return count;
}

struct mvpn_path sim_received(const struct sim_pe *pe, uint8_t type)
{
	const struct sim_entry *entry;

	frr_each (sim_table_const, &pe->speaker->received, entry)
		if (((const struct mvpn_nlri *)entry->key)->type == type)
			return path_of(pe, entry->value,
				       ((struct destination *)entry->value)->best);
	fail_msg("router %d has received no route of type %u", pe->index, type);
	abort();
}

void sim_network_free(struct sim_pe *pe)
{
	if (!pe->speaker)
		return;
	each_session (pe, session)
		if (session->peer->speaker)
			set_session(pe, session, false);
	mark(pe);
	sweep(pe);
	each_session (pe, session)
		stream_fifo_free(session->incoming);
	free(pe->speaker);
	pe->speaker = NULL;
	if (--speaker_count == 0)
		mvpn_attrs_store_close(&store);
}
