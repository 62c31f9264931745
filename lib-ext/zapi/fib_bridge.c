// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zapi/fib_bridge.h"

void mvpn_put_bridge(struct stream *s, const struct mvpn_fib_bridge *bridge)
{
	stream_putw(s, bridge->instance);
	stream_putl(s, bridge->vni);
	mvpn_put_string(s, bridge->name);
	stream_putw(s, bridge->vlan);
	stream_putw(s, bridge->tag);
	stream_putc(s, bridge->proxy);
	stream_putl(s, bridge->learning_time);
}

void mvpn_get_bridge(struct mvpn_cursor *body, struct mvpn_fib_bridge *bridge)
{
	bridge->instance = mvpn_get16(body);
	bridge->vni = mvpn_get32(body);
	bridge->name = mvpn_get_string(body);
	bridge->vlan = mvpn_get16(body);
	bridge->tag = mvpn_get16(body);
	bridge->proxy = mvpn_get8(body);
	bridge->learning_time = mvpn_get32(body);
}

void mvpn_put_bridge_state(struct stream *s, const struct mvpn_bridge_state *state)
{
	assert(state->port_count <= MVPN_BRIDGE_PORTS_MAX);
	stream_putw(s, state->instance);
	mvpn_put_string(s, state->error);
	stream_putl(s, state->bridge);
	stream_putl(s, state->core);
	stream_putw(s, state->vlan);
	stream_putw(s, state->port_count);
	for (unsigned int i = 0; i < state->port_count; i++) {
		stream_putl(s, state->ports[i].ifindex);
		stream_putc(s, state->ports[i].tagged);
		stream_putc(s, state->ports[i].down);
	}
}

void mvpn_get_bridge_state(struct mvpn_cursor *body, struct mvpn_bridge_state *state,
			   union mvpn_bridge_room *room)
{
	state->instance = mvpn_get16(body);
	state->error = mvpn_get_string(body);
	state->bridge = (ifindex_t)mvpn_get32(body);
	state->core = (ifindex_t)mvpn_get32(body);
	state->vlan = mvpn_get16(body);
	state->port_count = mvpn_get16(body);
	state->ports = room->ports;
	if (state->port_count > MVPN_BRIDGE_PORTS_MAX)
		body->failed = true;
	for (unsigned int i = 0; i < state->port_count && !body->failed; i++) {
		room->ports[i].ifindex = (ifindex_t)mvpn_get32(body);
		room->ports[i].tagged = mvpn_get8(body);
		room->ports[i].down = mvpn_get8(body);
	}
}

void mvpn_put_member(struct stream *s, const struct mvpn_fib_member *member)
{
	stream_putw(s, member->instance);
	stream_putl(s, member->port);
	mvpn_put_ipaddr(s, &member->source);
	mvpn_put_ipaddr(s, &member->group);
	stream_putc(s, member->excluded);
}

void mvpn_get_member(struct mvpn_cursor *body, struct mvpn_fib_member *member)
{
	member->instance = mvpn_get16(body);
	member->port = (ifindex_t)mvpn_get32(body);
	member->source = mvpn_get_ipaddr(body);
	member->group = mvpn_get_ipaddr(body);
	member->excluded = mvpn_get8(body);
}

void mvpn_put_es(struct stream *s, const struct mvpn_fib_es *es)
{
	assert(es->peer_count <= MVPN_ES_PEERS_MAX);
	stream_putw(s, es->instance);
	stream_putl(s, es->port);
	stream_putc(s, es->flags);
	stream_putl(s, es->label);
	stream_putc(s, es->argument_offset);
	stream_putc(s, es->argument_len);
	stream_putc(s, es->peer_count);
	for (unsigned int i = 0; i < es->peer_count; i++) {
		const struct mvpn_es_peer *peer = &es->peers[i];

		mvpn_put_ipaddr(s, &peer->pe);
		mvpn_put_ipaddr(s, &peer->endpoint);
		stream_putl(s, peer->label);
		stream_putc(s, peer->argument_offset);
		stream_putc(s, peer->argument_len);
	}
}

void mvpn_get_es(struct mvpn_cursor *body, struct mvpn_fib_es *es, union mvpn_bridge_room *room)
{
	es->instance = mvpn_get16(body);
	es->port = (ifindex_t)mvpn_get32(body);
	es->flags = mvpn_get8(body);
	es->label = mvpn_get32(body);
	es->argument_offset = mvpn_get8(body);
	es->argument_len = mvpn_get8(body);
	es->peer_count = mvpn_get8(body);
	es->peers = room->peers;
	if (es->peer_count > MVPN_ES_PEERS_MAX)
		body->failed = true;
	for (unsigned int i = 0; i < es->peer_count && !body->failed; i++) {
		struct mvpn_es_peer *peer = &room->peers[i];

		peer->pe = mvpn_get_ipaddr(body);
		peer->endpoint = mvpn_get_ipaddr(body);
		peer->label = mvpn_get32(body);
		peer->argument_offset = mvpn_get8(body);
		peer->argument_len = mvpn_get8(body);
	}
}
