// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib-ext/zapi/bgp.h"

/* More than the fields of any record need, its communities and tunnel identifier aside. */
#define FIXED_SIZE_MAX	  1024
#define VARIABLE_SIZE_MAX (MVPN_RECORD_MAX - FIXED_SIZE_MAX)
#define COMMUNITIES_MAX	  (VARIABLE_SIZE_MAX / (1 + MVPN_COMMUNITY_SIZE))

/* Owns the arrays that a decoded record points to. */
struct reader {
	mvpn_bgp_fn handle;
	void *arg;
	size_t communities_used;
	struct mvpn_community communities[COMMUNITIES_MAX];
	struct mvpn_candidate candidates[MVPN_CANDIDATES_MAX];
};

static void put_community(struct stream *s, const struct mvpn_community *community)
{
	stream_putc(s, community->len);
	stream_put(s, community->val, community->len);
}

static struct mvpn_community get_community(struct mvpn_cursor *in)
{
	struct mvpn_community community = { .len = mvpn_get8(in) };

	if (community.len == MVPN_COMMUNITY_SIZE || community.len == MVPN_COMMUNITY_IPV6_SIZE)
		mvpn_get(in, community.val, community.len);
	else if (community.len)
		in->failed = true;
	return community;
}

static size_t communities_size(struct mvpn_communities set)
{
	size_t size = 0;

	for (size_t i = 0; i < set.count; i++)
		size += 1 + set.items[i].len;
	return size;
}

static void put_communities(struct stream *s, struct mvpn_communities set)
{
	stream_putw(s, set.count);
	for (size_t i = 0; i < set.count; i++)
		put_community(s, &set.items[i]);
}

static struct mvpn_communities get_communities(struct mvpn_cursor *in, struct reader *reader)
{
	struct mvpn_community *items = reader->communities + reader->communities_used;
	size_t count = mvpn_get16(in);

	if (count > COMMUNITIES_MAX - reader->communities_used) {
		in->failed = true;
		count = 0;
	}
	reader->communities_used += count;
	for (size_t i = 0; i < count; i++)
		items[i] = get_community(in);
	return (struct mvpn_communities){ items, count };
}

static void put_nlri(struct stream *s, const struct mvpn_nlri *nlri)
{
	stream_putc(s, nlri->type);
	stream_putc(s, nlri->key_type);
	stream_putc(s, nlri->all_bidir);
	stream_putc(s, nlri->afi);
	stream_put(s, &nlri->rd, sizeof(nlri->rd));
	if (nlri->afi == AFI_L2VPN) {
		stream_putl(s, nlri->ethernet_tag);
		stream_put(s, nlri->domain, sizeof(nlri->domain));
	} else {
		stream_putl(s, nlri->source_as);
	}
	mvpn_put_ipaddr(s, &nlri->source);
	mvpn_put_ipaddr(s, &nlri->group);
	mvpn_put_ipaddr(s, &nlri->originator);
	mvpn_put_ipaddr(s, &nlri->leaf);
}

static void get_nlri(struct mvpn_cursor *in, struct mvpn_nlri *nlri)
{
	nlri->type = mvpn_get8(in);
	nlri->key_type = mvpn_get8(in);
	nlri->all_bidir = mvpn_get8(in);
	nlri->afi = mvpn_get8(in);
	mvpn_get(in, &nlri->rd, sizeof(nlri->rd));
	if (nlri->afi == AFI_L2VPN) {
		nlri->ethernet_tag = mvpn_get32(in);
		mvpn_get(in, nlri->domain, sizeof(nlri->domain));
	} else {
		nlri->source_as = mvpn_get32(in);
	}
	nlri->source = mvpn_get_ipaddr(in);
	nlri->group = mvpn_get_ipaddr(in);
	nlri->originator = mvpn_get_ipaddr(in);
	nlri->leaf = mvpn_get_ipaddr(in);
	if (nlri->afi != AFI_IP && nlri->afi != AFI_IP6 && nlri->afi != AFI_L2VPN)
		in->failed = true;
}

static void put_pmsi(struct stream *s, const struct mvpn_pmsi *pmsi)
{
	stream_putc(s, pmsi->flags);
	stream_putc(s, pmsi->type);
	stream_putl(s, pmsi->label_field);
	stream_putw(s, pmsi->id_len);
	stream_put(s, pmsi->id, pmsi->id_len);
}

static void get_pmsi(struct mvpn_cursor *in, struct mvpn_pmsi *pmsi)
{
	pmsi->flags = mvpn_get8(in);
	pmsi->type = mvpn_get8(in);
	pmsi->label_field = mvpn_get32(in);
	pmsi->id_len = mvpn_get16(in);
	pmsi->id = mvpn_take(in, pmsi->id_len).at;
}

static size_t attrs_size(const struct mvpn_attrs *attrs)
{
	return (attrs->has_pmsi ? attrs->pmsi.id_len : 0) + attrs->pe_labels.len +
	       communities_size(attrs->communities);
}

static void put_attrs(struct stream *s, afi_t afi, const struct mvpn_attrs *attrs)
{
	mvpn_put_ipaddr(s, &attrs->nexthop);
	stream_putc(s, attrs->has_pmsi);
	if (attrs->has_pmsi)
		put_pmsi(s, &attrs->pmsi);
	stream_putc(s, attrs->has_service);
	if (attrs->has_service)
		mvpn_put_service(s, &attrs->service);
	stream_putw(s, attrs->pe_labels.len);
	stream_put(s, attrs->pe_labels.octets, attrs->pe_labels.len);
	put_communities(s, attrs->communities);
	if (afi != AFI_L2VPN)
		return;
	stream_putl(s, attrs->evpn.label_field);
	stream_putc(s, attrs->evpn.flags);
	stream_putc(s, attrs->evpn.max_response);
}

static void get_attrs(struct mvpn_cursor *in, struct reader *reader, afi_t afi,
		      struct mvpn_attrs *attrs)
{
	attrs->nexthop = mvpn_get_ipaddr(in);
	attrs->has_pmsi = mvpn_get8(in);
	if (attrs->has_pmsi)
		get_pmsi(in, &attrs->pmsi);
	attrs->has_service = mvpn_get8(in);
	if (attrs->has_service)
		mvpn_get_service(in, &attrs->service);
	attrs->pe_labels.len = mvpn_get16(in);
	attrs->pe_labels.octets = mvpn_take(in, attrs->pe_labels.len).at;
	attrs->communities = get_communities(in, reader);
	if (afi != AFI_L2VPN)
		return;
	attrs->evpn.label_field = mvpn_get32(in);
	attrs->evpn.flags = mvpn_get8(in);
	attrs->evpn.max_response = mvpn_get8(in);
}

static size_t families_size(const struct mvpn_vpn_family family[2])
{
	return communities_size(family[0].import) + communities_size(family[0].export) +
	       communities_size(family[1].import) + communities_size(family[1].export);
}

static void put_families(struct stream *s, const struct mvpn_vpn_family family[2])
{
	for (int i = 0; i < 2; i++) {
		stream_putc(s, family[i].has_rd);
		stream_put(s, &family[i].rd, sizeof(family[i].rd));
		put_communities(s, family[i].import);
		put_communities(s, family[i].export);
	}
}

static void get_families(struct mvpn_cursor *in, struct reader *reader,
			 struct mvpn_vpn_family family[2])
{
	for (int i = 0; i < 2; i++) {
		family[i].has_rd = mvpn_get8(in);
		mvpn_get(in, &family[i].rd, sizeof(family[i].rd));
		family[i].import = get_communities(in, reader);
		family[i].export = get_communities(in, reader);
	}
}

static void put_vpn(struct stream *s, const struct mvpn_vpn *vpn, bool whole)
{
	stream_putw(s, vpn->number);
	if (!whole)
		return;
	stream_putc(s, vpn->global);
	mvpn_put_string(s, vpn->vrf);
	put_community(s, &vpn->route_import);
	put_families(s, vpn->family);
}

static void get_vpn(struct mvpn_cursor *in, struct reader *reader, struct mvpn_vpn *vpn, bool whole)
{
	vpn->number = mvpn_get16(in);
	if (!whole)
		return;
	vpn->global = mvpn_get8(in);
	vpn->vrf = mvpn_get_string(in);
	vpn->route_import = get_community(in);
	get_families(in, reader, vpn->family);
}

static void put_route(struct stream *s, const struct mvpn_route *route, bool whole)
{
	put_nlri(s, &route->nlri);
	stream_putc(s, route->scope.kind);
	mvpn_put_string(s, route->scope.name);
	stream_putc(s, route->passed_on);
	if (whole)
		put_attrs(s, route->nlri.afi, &route->attrs);
}

static void get_route(struct mvpn_cursor *in, struct reader *reader, struct mvpn_route *route,
		      bool whole)
{
	get_nlri(in, &route->nlri);
	route->scope.kind = mvpn_get8(in);
	route->scope.name = mvpn_get_string(in);
	route->passed_on = mvpn_get8(in);
	if (route->scope.kind > MVPN_SCOPE_NEIGHBOR)
		in->failed = true;
	if (whole)
		get_attrs(in, reader, route->nlri.afi, &route->attrs);
}

static void put_path(struct stream *s, const struct mvpn_path *path, bool whole)
{
	put_nlri(s, &path->nlri);
	stream_putq(s, path->id);
	if (!whole)
		return;
	stream_putc(s, path->best);
	mvpn_put_string(s, path->peer);
	mvpn_put_string(s, path->peer_group);
	stream_putc(s, path->external);
	mvpn_put_ipaddr(s, &path->local);
	stream_putc(s, path->addpath);
	put_attrs(s, path->nlri.afi, &path->attrs);
}

static void get_path(struct mvpn_cursor *in, struct reader *reader, struct mvpn_path *path,
		     bool whole)
{
	get_nlri(in, &path->nlri);
	path->id = mvpn_get_number(in, sizeof(path->id));
	if (!whole)
		return;
	path->best = mvpn_get8(in);
	path->peer = mvpn_get_string(in);
	path->peer_group = mvpn_get_string(in);
	path->external = mvpn_get8(in);
	path->local = mvpn_get_ipaddr(in);
	path->addpath = mvpn_get8(in);
	get_attrs(in, reader, path->nlri.afi, &path->attrs);
}

static void put_speaker(struct stream *s, const struct mvpn_speaker *speaker)
{
	stream_putl(s, speaker->as);
	stream_put_in_addr(s, &speaker->router_id);
	for (size_t i = 0; i < array_size(speaker->peers_without_addpath); i++)
		stream_putw(s, speaker->peers_without_addpath[i]);
	stream_putw(s, speaker->restart_time);
}

static void get_speaker(struct mvpn_cursor *in, struct mvpn_speaker *speaker)
{
	speaker->as = mvpn_get32(in);
	mvpn_get(in, &speaker->router_id, sizeof(speaker->router_id));
	for (size_t i = 0; i < array_size(speaker->peers_without_addpath); i++)
		speaker->peers_without_addpath[i] = mvpn_get16(in);
	speaker->restart_time = mvpn_get16(in);
}

static void put_source(struct stream *s, const struct mvpn_source *source)
{
	stream_putw(s, source->instance);
	mvpn_put_ipaddr(s, &source->address);
}

static void get_source(struct mvpn_cursor *in, struct mvpn_source *source)
{
	source->instance = mvpn_get16(in);
	source->address = mvpn_get_ipaddr(in);
	if (IS_IPADDR_NONE(&source->address))
		in->failed = true;
}

static void put_upstream(struct stream *s, const struct mvpn_upstream *upstream)
{
	put_source(s, &upstream->source);
	stream_putc(s, upstream->prefixlen);
	stream_putc(s, upstream->announced_locally);
	stream_putc(s, upstream->count);
	for (int i = 0; i < upstream->count; i++) {
		const struct mvpn_candidate *candidate = &upstream->candidates[i];

		stream_put(s, &candidate->rd, sizeof(candidate->rd));
		mvpn_put_ipaddr(s, &candidate->pe);
		stream_putw(s, candidate->import_number);
		stream_putl(s, candidate->source_as);
		stream_putc(s, candidate->has_route_import);
		stream_putc(s, candidate->installed);
	}
}

static void get_upstream(struct mvpn_cursor *in, struct reader *reader,
			 struct mvpn_upstream *upstream)
{
	get_source(in, &upstream->source);
	upstream->prefixlen = mvpn_get8(in);
	upstream->announced_locally = mvpn_get8(in);
	upstream->count = mvpn_get8(in);
	upstream->candidates = reader->candidates;
	if (upstream->count > MVPN_CANDIDATES_MAX)
		in->failed = true;
	for (int i = 0; i < upstream->count && !in->failed; i++) {
		struct mvpn_candidate *candidate = &reader->candidates[i];

		memset(candidate, 0, sizeof(*candidate));
		mvpn_get(in, &candidate->rd, sizeof(candidate->rd));
		candidate->pe = mvpn_get_ipaddr(in);
		candidate->import_number = mvpn_get16(in);
		candidate->source_as = mvpn_get32(in);
		candidate->has_route_import = mvpn_get8(in);
		candidate->installed = mvpn_get8(in);
	}
}

static void put_vni(struct stream *s, const struct mvpn_vni *vni, bool whole)
{
	stream_putl(s, vni->vni);
	if (!whole)
		return;
	mvpn_put_ipaddr(s, &vni->vtep);
	stream_putc(s, vni->import_any_as);
	stream_put(s, &vni->rd, sizeof(vni->rd));
	put_communities(s, vni->import);
	put_communities(s, vni->export);
}

static void get_vni(struct mvpn_cursor *in, struct reader *reader, struct mvpn_vni *vni, bool whole)
{
	vni->vni = mvpn_get32(in);
	if (!whole)
		return;
	vni->vtep = mvpn_get_ipaddr(in);
	vni->import_any_as = mvpn_get8(in);
	mvpn_get(in, &vni->rd, sizeof(vni->rd));
	vni->import = get_communities(in, reader);
	vni->export = get_communities(in, reader);
}

static void put_segment(struct stream *s, const struct mvpn_local_segment *segment, bool whole)
{
	stream_put(s, &segment->esi, sizeof(segment->esi));
	if (!whole)
		return;
	mvpn_put_ipaddr(s, &segment->originator);
	stream_putl(s, segment->ifindex);
	stream_putw(s, segment->df_preference);
	stream_putc(s, segment->up);
	stream_putc(s, segment->forwarder);
}

static void get_segment(struct mvpn_cursor *in, struct mvpn_local_segment *segment, bool whole)
{
	mvpn_get(in, &segment->esi, sizeof(segment->esi));
	if (!whole)
		return;
	segment->originator = mvpn_get_ipaddr(in);
	segment->ifindex = mvpn_get32(in);
	segment->df_preference = mvpn_get16(in);
	segment->up = mvpn_get8(in);
	segment->forwarder = mvpn_get8(in);
}

static bool fits(const struct mvpn_bgp_record *record)
{
	switch (record->kind) {
	case MVPN_BGP_VPN_SET:
		return families_size(record->vpn.family) <= VARIABLE_SIZE_MAX;
	case MVPN_BGP_VRF:
		return families_size(record->vrf.family) <= VARIABLE_SIZE_MAX;
	case MVPN_BGP_VNI_SET:
		return communities_size(record->vni.import) +
			       communities_size(record->vni.export) <=
		       VARIABLE_SIZE_MAX;
	case MVPN_BGP_ANNOUNCE:
		return attrs_size(&record->route.attrs) <= VARIABLE_SIZE_MAX;
	case MVPN_BGP_PATH_SET:
		return attrs_size(&record->path.attrs) <= VARIABLE_SIZE_MAX;
	case MVPN_BGP_UPSTREAM:
		return record->upstream.count <= MVPN_CANDIDATES_MAX;
	default:
		return true;
	}
}

bool mvpn_bgp_put(struct mvpn_batch *batch, const struct mvpn_bgp_record *record)
{
	struct stream *s;

	if (!fits(record))
		return false;
	s = mvpn_record_begin(batch, record->kind);
	switch (record->kind) {
	case MVPN_BGP_HELLO:
	case MVPN_BGP_STALE_TIME:
		stream_putl(s, record->stale_time);
		break;
	case MVPN_BGP_SYNC:
	case MVPN_BGP_SYNCED:
		stream_putl(s, record->token);
		break;
	case MVPN_BGP_VPN_SET:
	case MVPN_BGP_VPN_DELETE:
		put_vpn(s, &record->vpn, record->kind == MVPN_BGP_VPN_SET);
		break;
	case MVPN_BGP_ANNOUNCE:
	case MVPN_BGP_WITHDRAW:
	case MVPN_BGP_INHERITED:
		put_route(s, &record->route, record->kind == MVPN_BGP_ANNOUNCE);
		break;
	case MVPN_BGP_HOLD:
		mvpn_put_string(s, record->hold.peer_group);
		stream_putl(s, record->hold.types);
		stream_putl(s, record->hold.evpn_types);
		break;
	case MVPN_BGP_TRACK:
	case MVPN_BGP_UNTRACK:
		put_source(s, &record->source);
		break;
	case MVPN_BGP_SPEAKER:
		put_speaker(s, &record->speaker);
		break;
	case MVPN_BGP_VRF:
		mvpn_put_string(s, record->vrf.name);
		put_families(s, record->vrf.family);
		break;
	case MVPN_BGP_PATH_SET:
	case MVPN_BGP_PATH_DELETE:
		put_path(s, &record->path, record->kind == MVPN_BGP_PATH_SET);
		break;
	case MVPN_BGP_UPSTREAM:
		put_upstream(s, &record->upstream);
		break;
	case MVPN_BGP_VNI_SET:
	case MVPN_BGP_VNI_DELETE:
		put_vni(s, &record->vni, record->kind == MVPN_BGP_VNI_SET);
		break;
	case MVPN_BGP_VNI_FLAGS:
		stream_putl(s, record->vni_flags.vni);
		stream_putw(s, record->vni_flags.multicast_flags);
		break;
	case MVPN_BGP_SEGMENT_SET:
	case MVPN_BGP_SEGMENT_DELETE:
		put_segment(s, &record->segment, record->kind == MVPN_BGP_SEGMENT_SET);
		break;
	case MVPN_BGP_IMPORT:
	case MVPN_BGP_UNIMPORT:
		put_community(s, &record->target);
		break;
	case MVPN_BGP_GOODBYE:
	case MVPN_BGP_ORIGINATED:
	case MVPN_BGP_SWEEP:
	case MVPN_BGP_READY:
	case MVPN_BGP_WELCOME:
	case MVPN_BGP_REPLAYED:
		break;
	}
	mvpn_record_end(batch);
	return true;
}

static void get_body(struct mvpn_cursor *in, struct reader *reader, struct mvpn_bgp_record *record)
{
	switch (record->kind) {
	case MVPN_BGP_HELLO:
	case MVPN_BGP_STALE_TIME:
		record->stale_time = mvpn_get32(in);
		return;
	case MVPN_BGP_SYNC:
	case MVPN_BGP_SYNCED:
		record->token = mvpn_get32(in);
		return;
	case MVPN_BGP_VPN_SET:
	case MVPN_BGP_VPN_DELETE:
		get_vpn(in, reader, &record->vpn, record->kind == MVPN_BGP_VPN_SET);
		return;
	case MVPN_BGP_ANNOUNCE:
	case MVPN_BGP_WITHDRAW:
	case MVPN_BGP_INHERITED:
		get_route(in, reader, &record->route, record->kind == MVPN_BGP_ANNOUNCE);
		return;
	case MVPN_BGP_HOLD:
		record->hold.peer_group = mvpn_get_string(in);
		record->hold.types = mvpn_get32(in);
		record->hold.evpn_types = mvpn_get32(in);
		return;
	case MVPN_BGP_TRACK:
	case MVPN_BGP_UNTRACK:
		get_source(in, &record->source);
		return;
	case MVPN_BGP_SPEAKER:
		get_speaker(in, &record->speaker);
		return;
	case MVPN_BGP_VRF:
		record->vrf.name = mvpn_get_string(in);
		get_families(in, reader, record->vrf.family);
		return;
	case MVPN_BGP_PATH_SET:
	case MVPN_BGP_PATH_DELETE:
		get_path(in, reader, &record->path, record->kind == MVPN_BGP_PATH_SET);
		return;
	case MVPN_BGP_UPSTREAM:
		get_upstream(in, reader, &record->upstream);
		return;
	case MVPN_BGP_VNI_SET:
	case MVPN_BGP_VNI_DELETE:
		get_vni(in, reader, &record->vni, record->kind == MVPN_BGP_VNI_SET);
		return;
	case MVPN_BGP_VNI_FLAGS:
		record->vni_flags.vni = mvpn_get32(in);
		record->vni_flags.multicast_flags = mvpn_get16(in);
		return;
	case MVPN_BGP_SEGMENT_SET:
	case MVPN_BGP_SEGMENT_DELETE:
		get_segment(in, &record->segment, record->kind == MVPN_BGP_SEGMENT_SET);
		return;
	case MVPN_BGP_IMPORT:
	case MVPN_BGP_UNIMPORT:
		record->target = get_community(in);
		return;
	case MVPN_BGP_GOODBYE:
	case MVPN_BGP_ORIGINATED:
	case MVPN_BGP_SWEEP:
	case MVPN_BGP_READY:
	case MVPN_BGP_WELCOME:
	case MVPN_BGP_REPLAYED:
		return;
	}
	in->failed = true;
}

static bool read_record(void *arg, uint8_t kind, struct mvpn_cursor *body)
{
	struct reader *reader = arg;
	struct mvpn_bgp_record record;

	memset(&record, 0, sizeof(record));
	record.kind = kind;
	reader->communities_used = 0;
	get_body(body, reader, &record);
	if (!mvpn_cursor_done(body))
		return false;
	reader->handle(reader->arg, &record);
	return true;
}

const char *mvpn_bgp_read(const uint8_t *message, size_t len, mvpn_bgp_fn handle, void *arg)
{
	/* Not initialized as a whole: its arrays are larger than most messages. */
	struct reader reader;

	reader.handle = handle;
	reader.arg = arg;
	return mvpn_message_read(message, len, read_record, &reader);
}
