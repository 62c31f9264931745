// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zapi/fib_tunnel.h"

static uint8_t get_within(struct mvpn_cursor *body, uint8_t min, uint8_t max)
{
	uint8_t value = mvpn_get8(body);

	if (value >= min && value <= max)
		return value;
	body->failed = true;
	return min;
}

static enum mvpn_encap get_encap(struct mvpn_cursor *body)
{
	return get_within(body, MVPN_ENCAP_MPLS, MVPN_ENCAP_SRV6);
}

/* Leaves out the zeros at the end. */
static void put_trimmed(struct stream *s, const void *field, uint8_t size)
{
	while (size && ((const uint8_t *)field)[size - 1] == 0)
		size--;
	stream_putc(s, size);
	stream_put(s, field, size);
}

static void get_trimmed(struct mvpn_cursor *body, void *field, uint8_t size)
{
	memset(field, 0, size);
	mvpn_get(body, field, get_within(body, 0, size));
}

void mvpn_put_termination(struct stream *s, const struct mvpn_termination *termination)
{
	const struct mvpn_termination_key *key = &termination->key;

	stream_putw(s, key->instance);
	stream_putc(s, key->encap);
	stream_putc(s, key->afi);
	mvpn_put_ipaddr(s, &key->root);
	mvpn_put_ipaddr(s, &key->parent);
	stream_putc(s, key->assignment);
	stream_putq(s, key->tree_id);
	put_trimmed(s, key->owner, sizeof(key->owner));
	mvpn_put_string(s, termination->locator);
	stream_putl(s, termination->id);
	stream_putl(s, termination->label);
	mvpn_put_service(s, &termination->service);
	mvpn_put_string(s, termination->error);
	stream_putl(s, termination->list);
	stream_putc(s, termination->no_delivery);
	stream_putl(s, termination->space_label);
	stream_putq(s, termination->packets);
	stream_putl(s, termination->context);
	stream_putc(s, termination->as_is);
	stream_putl(s, termination->inner_label);
}

void mvpn_get_termination(struct mvpn_cursor *body, struct mvpn_termination *termination)
{
	struct mvpn_termination_key *key = &termination->key;

	key->instance = mvpn_get16(body);
	key->encap = get_within(body, MVPN_ENCAP_MPLS, MVPN_ENCAP_GRE);
	key->afi = mvpn_get8(body);
	key->root = mvpn_get_ipaddr(body);
	key->parent = mvpn_get_ipaddr(body);
	key->assignment = get_within(body, MVPN_ASSIGNED_HERE, MVPN_ASSIGNED_SHARED_TREE);
	key->tree_id = mvpn_get_number(body, sizeof(mvpn_tree_id));
	get_trimmed(body, key->owner, sizeof(key->owner));
	termination->locator = mvpn_get_string(body);
	termination->id = mvpn_get32(body);
	termination->label = mvpn_get32(body);
	mvpn_get_service(body, &termination->service);
	termination->error = mvpn_get_string(body);
	termination->list = mvpn_get32(body);
	termination->no_delivery = mvpn_get8(body);
	termination->space_label = mvpn_get32(body);
	termination->packets = mvpn_get_number(body, sizeof(uint64_t));
	termination->context = mvpn_get32(body);
	termination->as_is = mvpn_get8(body);
	termination->inner_label = mvpn_get32(body);
}

void mvpn_put_branch(struct stream *s, const struct mvpn_branch *branch)
{
	uint8_t colors = 0;

	while (colors < MVPN_COLORS_MAX && branch->colors[colors])
		colors++;
	stream_putc(s, branch->encap);
	stream_putl(s, branch->label);
	mvpn_put_ipaddr(s, &branch->endpoint);
	stream_putl(s, branch->inner_label);
	mvpn_put_ipaddr(s, &branch->node);
	stream_putc(s, branch->into_tree);
	stream_putq(s, branch->tree_id);
	stream_putc(s, colors);
	for (uint8_t i = 0; i < colors; i++) {
		stream_putl(s, branch->colors[i]);
		stream_putc(s, branch->color_only[i]);
	}
	if (branch->encap == MVPN_ENCAP_BIER) {
		stream_putc(s, branch->bier.sub_domain);
		stream_putc(s, branch->bier.bsl);
		stream_putw(s, branch->bier.bfr_id);
	}
}

void mvpn_get_branch(struct mvpn_cursor *body, struct mvpn_branch *branch)
{
	uint8_t colors;

	memset(branch, 0, sizeof(*branch));
	branch->encap = get_within(body, MVPN_ENCAP_MPLS, MVPN_ENCAP_GRE);
	branch->label = mvpn_get32(body);
	branch->endpoint = mvpn_get_ipaddr(body);
	branch->inner_label = mvpn_get32(body);
	branch->node = mvpn_get_ipaddr(body);
	branch->into_tree = mvpn_get8(body);
	branch->tree_id = mvpn_get_number(body, sizeof(mvpn_tree_id));
	colors = get_within(body, 0, MVPN_COLORS_MAX);
	for (uint8_t i = 0; i < colors; i++) {
		branch->colors[i] = mvpn_get32(body);
		branch->color_only[i] = mvpn_get8(body);
	}
	if (branch->encap == MVPN_ENCAP_BIER) {
		branch->bier.sub_domain = mvpn_get8(body);
		branch->bier.bsl = get_within(body, MVPN_BSL_64, MVPN_BSL_256);
		branch->bier.bfr_id = mvpn_get16(body);
	}
}

static void put_segments(struct stream *s, uint8_t encap, const struct mvpn_segment_list *list)
{
	assert(list->count <= MVPN_SEGMENTS_MAX);
	stream_putc(s, list->count);
	for (uint32_t i = 0; i < list->count; i++) {
		if (encap == MVPN_ENCAP_MPLS)
			stream_putl(s, list->labels[i]);
		else
			stream_put(s, &list->sids[i], sizeof(list->sids[i]));
	}
}

static void get_segments(struct mvpn_cursor *body, uint8_t encap, struct mvpn_segment_list *list)
{
	memset(list, 0, sizeof(*list));
	list->count = get_within(body, 0, MVPN_SEGMENTS_MAX);
	for (uint32_t i = 0; i < list->count; i++) {
		if (encap == MVPN_ENCAP_MPLS)
			list->labels[i] = mvpn_get32(body);
		else
			mvpn_get(body, &list->sids[i], sizeof(list->sids[i]));
	}
}

void mvpn_put_segment_key(struct stream *s, const struct mvpn_segment_key *key)
{
	mvpn_put_ipaddr(s, &key->root);
	stream_putq(s, key->tree_id);
	stream_putl(s, key->instance_id);
}

void mvpn_get_segment_key(struct mvpn_cursor *body, struct mvpn_segment_key *key)
{
	key->root = mvpn_get_ipaddr(body);
	key->tree_id = mvpn_get_number(body, sizeof(mvpn_tree_id));
	key->instance_id = mvpn_get32(body);
}

void mvpn_put_segment(struct stream *s, const struct mvpn_segment *segment)
{
	mvpn_put_segment_key(s, &segment->key);
	stream_putc(s, segment->encap);
	stream_putl(s, segment->label);
	stream_put(s, &segment->sid, sizeof(segment->sid));
	stream_putc(s, segment->leaf);
	stream_putc(s, segment->active);
	stream_putc(s, segment->hop_limit_threshold);
}

void mvpn_get_segment(struct mvpn_cursor *body, struct mvpn_segment *segment)
{
	mvpn_get_segment_key(body, &segment->key);
	segment->encap = get_encap(body);
	segment->label = mvpn_get32(body);
	mvpn_get(body, &segment->sid, sizeof(segment->sid));
	segment->leaf = mvpn_get8(body);
	segment->active = mvpn_get8(body);
	segment->hop_limit_threshold = mvpn_get8(body);
}

void mvpn_put_segment_branch(struct stream *s, uint8_t encap,
			     const struct mvpn_segment_branch *branch)
{
	mvpn_put_ipaddr(s, &branch->node);
	stream_putl(s, branch->label);
	stream_put(s, &branch->sid, sizeof(branch->sid));
	mvpn_put_ipaddr(s, &branch->nexthop);
	put_trimmed(s, branch->interface, sizeof(branch->interface) - 1);
	put_segments(s, encap, &branch->segments);
}

void mvpn_get_segment_branch(struct mvpn_cursor *body, uint8_t encap,
			     struct mvpn_segment_branch *branch)
{
	memset(branch, 0, sizeof(*branch));
	branch->node = mvpn_get_ipaddr(body);
	branch->label = mvpn_get32(body);
	mvpn_get(body, &branch->sid, sizeof(branch->sid));
	branch->nexthop = mvpn_get_ipaddr(body);
	get_trimmed(body, branch->interface, sizeof(branch->interface) - 1);
	get_segments(body, encap, &branch->segments);
}

void mvpn_put_policy(struct stream *s, const struct mvpn_policy *policy)
{
	stream_putl(s, policy->color);
	mvpn_put_ipaddr(s, &policy->endpoint);
	put_segments(s, MVPN_ENCAP_SRV6, &policy->segments);
}

void mvpn_get_policy(struct mvpn_cursor *body, struct mvpn_policy *policy)
{
	policy->color = mvpn_get32(body);
	policy->endpoint = mvpn_get_ipaddr(body);
	get_segments(body, MVPN_ENCAP_SRV6, &policy->segments);
}
