// SPDX-License-Identifier: GPL-2.0-or-later
/* The records between bgpd and mvpnd: round trips, limits, and damaged input. */
#include <zebra.h>

#include <setjmp.h>
#include <cmocka.h>

#include "lib-ext/zapi/bgp.h"

#define V4(last)                                                                                   \
	{                                                                                          \
		.ipa_type = IPADDR_V4, .ip.addrbytes = { 192, 0, 2, last }                         \
	}
#define V6(last)                                                                                   \
	{                                                                                          \
		.ipa_type = IPADDR_V6, .ip.addrbytes = { 0x20, 1, 0xd, 0xb8, [15] = last }         \
	}

#define KEY(family)                                                                                \
	.type = MVPN_ROUTE_LEAF, .key_type = MVPN_ROUTE_SPMSI, .all_bidir = 1, .afi = family,      \
	.rd = { { 1, [7] = 2 } }, .source = V6(1), .group = V6(2), .originator = V4(3),            \
	.leaf = V4(4)
#define NLRI                                                                                       \
	{                                                                                          \
		KEY(AFI_IP6), .source_as = 4200000000                                              \
	}
#define EVPN_NLRI                                                                                  \
	{                                                                                          \
		KEY(AFI_L2VPN), .ethernet_tag = 70000, .esi = { { 1, [9] = 2 } }                   \
	}
#define COMMON_ATTRS                                                                               \
	.nexthop = V4(5), .has_pmsi = true, .has_service = true,                                   \
	.pmsi = { 1, 6, 3, 0xabcdef, (const uint8_t *)"xyz" },                                     \
	.service = { IN6ADDR_LOOPBACK_INIT, 78, 32, 16, 20, 8, 12, 48 },                           \
	.communities = { communities, 3 }
#define ATTRS                                                                                      \
	{                                                                                          \
		COMMON_ATTRS                                                                       \
	}
#define EVPN_ATTRS                                                                                 \
	{                                                                                          \
		COMMON_ATTRS, .evpn = { { 0xfedcba }, 0x1c, 200 }                                  \
	}
#define FAMILIES                                                                                   \
	{                                                                                          \
		{ true, { { 3 } }, { communities, 2 }, { communities + 2, 1 } },                   \
		{                                                                                  \
			false, { { 0 } }, { communities + 1, 1 },                                  \
			{                                                                          \
				NULL, 0                                                            \
			}                                                                          \
		}                                                                                  \
	}

static const struct mvpn_community communities[] = {
	{ 8, { 0, 2, 1, [7] = 1 } },
	{ 20, { 0, 11, 2, [19] = 2 } },
	{ 8, { 1, 2, 3, [7] = 3 } },
};

static const struct mvpn_candidate candidates[] = {
	{ { { 4 } }, V6(9), 7, 65001, true, false },
	{ { { 5 } }, V4(8), 0, 0, false, true },
};

static const struct mvpn_bgp_record samples[] = {
	{ MVPN_BGP_HELLO, .stale_time = 70000 },
	{ MVPN_BGP_GOODBYE },
	{ MVPN_BGP_STALE_TIME, .stale_time = 3 },
	{ MVPN_BGP_VPN_SET, .vpn = { 300, true, "red", { 8, { 1, 11 } }, FAMILIES } },
	{ MVPN_BGP_VPN_DELETE, .vpn.number = 300 },
	{ MVPN_BGP_ANNOUNCE, .route = { NLRI, { MVPN_SCOPE_PEER_GROUP, "WEST" }, ATTRS } },
	{ MVPN_BGP_WITHDRAW, .route = { NLRI, { MVPN_SCOPE_NEIGHBOR, "192.0.2.1" } } },
	{ MVPN_BGP_HOLD, .hold = { "WEST", 0x1a, 0x106 } },
	{ MVPN_BGP_TRACK, .source = { 300, V6(1) } },
	{ MVPN_BGP_UNTRACK, .source = { 1, V4(1) } },
	{ MVPN_BGP_SYNC, .token = 0x80000001 },
	{ MVPN_BGP_ORIGINATED },
	{ MVPN_BGP_SWEEP },
	{ MVPN_BGP_READY },
	{ MVPN_BGP_WELCOME },
	{ MVPN_BGP_INHERITED, .route = { NLRI, { MVPN_SCOPE_ALL, "" } } },
	{ MVPN_BGP_SPEAKER, .speaker = { 4200000000, { 0x01020304 }, { 1, 2, 3 }, 120 } },
	{ MVPN_BGP_VRF, .vrf = { "blue", FAMILIES } },
	{ MVPN_BGP_PATH_SET, .path = { NLRI, 1ULL << 47, true, "eth0", "", ATTRS } },
	{ MVPN_BGP_PATH_DELETE, .path = { NLRI, 1ULL << 47 } },
	{ MVPN_BGP_UPSTREAM, .upstream = { { 2, V4(1) }, 24, true, 2, candidates } },
	{ MVPN_BGP_SYNCED, .token = 9 },
	{ MVPN_BGP_REPLAYED },
	{ MVPN_BGP_ANNOUNCE, .route = { EVPN_NLRI, { MVPN_SCOPE_ALL, "" }, EVPN_ATTRS } },
	{ MVPN_BGP_PATH_SET, .path = { EVPN_NLRI, 1, true, "eth0", "", EVPN_ATTRS } },
	{ MVPN_BGP_VNI_FLAGS, .vni_flags = { 70000, 0x83 } },
	{ MVPN_BGP_IMPORT, .target = { 20, { 0, 2, [19] = 1 } } },
	{ MVPN_BGP_UNIMPORT, .target = { 8, { 6, 2, [7] = 1 } } },
	{ MVPN_BGP_VNI_SET,
	  .vni = { 70000, V4(1), true, { { 1 } }, { communities, 2 }, { communities, 1 } } },
	{ MVPN_BGP_VNI_DELETE, .vni.vni = 70000 },
	{ MVPN_BGP_SEGMENT_SET, .segment = { { { 1, [9] = 2 } }, V4(1), 70000, 300, true, true } },
	{ MVPN_BGP_SEGMENT_DELETE, .segment.esi = { { 1, [9] = 2 } } },
};

#define assert_same_bytes(a, b) assert_memory_equal(&(a), &(b), sizeof(a))

struct encoded {
	uint8_t data[MVPN_MESSAGE_MAX];
	size_t len;
};

static void keep(void *arg, const uint8_t *data, size_t len)
{
	struct encoded *message = arg;

	memcpy(message->data, data, len);
	message->len = len;
}

static bool encode(const struct mvpn_bgp_record *record, struct encoded *message)
{
	struct mvpn_batch *batch = mvpn_batch_new(NULL, keep, message);
	bool written = mvpn_bgp_put(batch, record);

	message->len = 0;
	mvpn_batch_flush(batch);
	mvpn_batch_free(&batch);
	assert_int_equal(written, message->len > 0);
	return written;
}

/* From a copy of the exact size, so that the sanitizer sees a read past the end. */
static const char *decode(const uint8_t *data, size_t len, mvpn_bgp_fn handle, const void *arg)
{
	uint8_t *copy = memcpy(malloc(len), data, len);
	const char *error = mvpn_bgp_read(copy, len, handle, (void *)arg);

	free(copy);
	return error;
}

static void check_communities(struct mvpn_communities a, struct mvpn_communities b)
{
	assert_int_equal(a.count, b.count);
	assert_memory_equal(a.items, b.items, a.count * sizeof(*a.items));
}

static void check_attrs(const struct mvpn_attrs *a, const struct mvpn_attrs *b)
{
	assert_same_bytes(a->nexthop, b->nexthop);
	assert_int_equal(a->has_pmsi, b->has_pmsi);
	assert_int_equal(a->has_service, b->has_service);
	assert_memory_equal(&a->pmsi, &b->pmsi, offsetof(struct mvpn_pmsi, id));
	assert_memory_equal(a->pmsi.id, b->pmsi.id, a->pmsi.id_len);
	assert_same_bytes(a->service, b->service);
	assert_same_bytes(a->evpn, b->evpn);
	check_communities(a->communities, b->communities);
}

static void check_families(const struct mvpn_vpn_family a[2], const struct mvpn_vpn_family b[2])
{
	for (int i = 0; i < 2; i++) {
		assert_int_equal(a[i].has_rd, b[i].has_rd);
		assert_same_bytes(a[i].rd, b[i].rd);
		check_communities(a[i].import, b[i].import);
		check_communities(a[i].export, b[i].export);
	}
}

static void check_same(void *arg, const struct mvpn_bgp_record *got)
{
	const struct mvpn_bgp_record *sent = arg;

	function_called();
	assert_int_equal(got->kind, sent->kind);
	switch (sent->kind) {
	case MVPN_BGP_VPN_SET:
		assert_int_equal(got->vpn.number, sent->vpn.number);
		assert_int_equal(got->vpn.global, sent->vpn.global);
		assert_string_equal(got->vpn.vrf, sent->vpn.vrf);
		assert_same_bytes(got->vpn.route_import, sent->vpn.route_import);
		check_families(got->vpn.family, sent->vpn.family);
		break;
	case MVPN_BGP_ANNOUNCE:
	case MVPN_BGP_WITHDRAW:
	case MVPN_BGP_INHERITED:
		assert_same_bytes(got->route.nlri, sent->route.nlri);
		assert_int_equal(got->route.scope.kind, sent->route.scope.kind);
		assert_string_equal(got->route.scope.name, sent->route.scope.name);
		check_attrs(&got->route.attrs, &sent->route.attrs);
		break;
	case MVPN_BGP_HOLD:
		assert_string_equal(got->hold.peer_group, sent->hold.peer_group);
		assert_int_equal(got->hold.types, sent->hold.types);
		assert_int_equal(got->hold.evpn_types, sent->hold.evpn_types);
		break;
	case MVPN_BGP_VNI_SET:
		assert_memory_equal(&got->vni, &sent->vni, offsetof(struct mvpn_vni, import));
		check_communities(got->vni.import, sent->vni.import);
		check_communities(got->vni.export, sent->vni.export);
		break;
	case MVPN_BGP_VRF:
		assert_string_equal(got->vrf.name, sent->vrf.name);
		check_families(got->vrf.family, sent->vrf.family);
		break;
	case MVPN_BGP_PATH_SET:
		assert_same_bytes(got->path.nlri, sent->path.nlri);
		assert_int_equal(got->path.id, sent->path.id);
		assert_int_equal(got->path.best, sent->path.best);
		assert_string_equal(got->path.peer, sent->path.peer);
		assert_string_equal(got->path.peer_group, sent->path.peer_group);
		check_attrs(&got->path.attrs, &sent->path.attrs);
		break;
	case MVPN_BGP_UPSTREAM:
		assert_memory_equal(&got->upstream, &sent->upstream,
				    offsetof(struct mvpn_upstream, candidates));
		assert_memory_equal(got->upstream.candidates, candidates, sizeof(candidates));
		break;
	default:
		/* The others hold no pointers. */
		assert_same_bytes(*got, *sent);
	}
}

static void round_trip(const struct mvpn_bgp_record *record)
{
	struct encoded message;

	assert_true(encode(record, &message));
	expect_function_call(check_same);
	assert_null(decode(message.data, message.len, check_same, record));
}

static void every_kind_survives(void **state)
{
	for (size_t i = 0; i < array_size(samples); i++)
		round_trip(&samples[i]);
}

static void fail_if_called(void *arg, const struct mvpn_bgp_record *record)
{
	fail_msg("a damaged record of kind %d was passed on", record->kind);
}

/* A message is a version, a kind, a length and the body. */
#define BODY_AT 4

static void a_body_of_another_length_is_refused(void **state)
{
	for (size_t i = 0; i < array_size(samples); i++) {
		struct encoded message = {};

		encode(&samples[i], &message);
		for (size_t len = BODY_AT; len <= message.len + 1; len++) {
			message.data[2] = (len - BODY_AT) >> 8;
			message.data[3] = len - BODY_AT;
			if (len != message.len)
				assert_non_null(decode(message.data, len, fail_if_called, NULL));
		}
	}
}

static void an_unknown_kind_is_refused(void **state)
{
	struct encoded message;

	encode(&(struct mvpn_bgp_record){ MVPN_BGP_SWEEP }, &message);
	message.data[1] = 200;
	assert_non_null(decode(message.data, message.len, fail_if_called, NULL));
}

/* Whatever is accepted can be read to its end and written again. */
static void encode_again(void *arg, const struct mvpn_bgp_record *record)
{
	struct encoded message;

	assert_true(encode(record, &message));
	++*(unsigned int *)arg;
}

static void random_damage_does_no_harm(void **state)
{
	unsigned int seed = 1, accepted = 0, refused = 0;

	for (int round = 0; round < 20000; round++) {
		struct encoded message;

		encode(&samples[round % array_size(samples)], &message);
		for (int flips = 1 + rand_r(&seed) % 4; flips; flips--)
			message.data[1 + rand_r(&seed) % (message.len - 1)] = rand_r(&seed);
		refused += decode(message.data, message.len, encode_again, &accepted) != NULL;
	}
	assert_true(accepted > 1000 && refused > 1000);
}

/* A BGP message can hold 8,000 communities, or a tunnel identifier of nearly 65,535 octets. */
static void a_path_fits_whole_or_not_at_all(void **state)
{
	static struct mvpn_community many[8200];
	static uint8_t id[UINT16_MAX];
	static char name[255];
	struct mvpn_bgp_record record = { MVPN_BGP_PATH_SET,
					  .path = { NLRI, 1, true, name, name, ATTRS } };
	struct mvpn_attrs *attrs = &record.path.attrs;
	struct encoded message;

	memset(name, 'x', sizeof(name) - 1);
	for (size_t i = 0; i < array_size(many); i++)
		many[i] = communities[0];
	attrs->pmsi.id = id;

	attrs->communities = (struct mvpn_communities){ many, array_size(many) };
	while (!encode(&record, &message))
		attrs->communities.count--;
	assert_in_range(attrs->communities.count, 1500, 1800);
	round_trip(&record);

	attrs->communities.count = 0;
	attrs->pmsi.id_len = sizeof(id);
	while (!encode(&record, &message))
		attrs->pmsi.id_len--;
	assert_in_range(attrs->pmsi.id_len, 14000, MVPN_RECORD_MAX);
	round_trip(&record);
}

static void an_instance_with_the_most_targets_fits(void **state)
{
	struct mvpn_community items[MVPN_TARGETS_MAX];
	struct mvpn_communities targets = { items, MVPN_TARGETS_MAX };
	struct mvpn_vpn_family family = { .import = targets, .export = targets };

	for (size_t i = 0; i < MVPN_TARGETS_MAX; i++)
		items[i] = communities[1];
	round_trip(&(struct mvpn_bgp_record){ MVPN_BGP_VPN_SET,
					      .vpn = { .vrf = "", .family = { family, family } } });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_kind_survives),
		cmocka_unit_test(a_body_of_another_length_is_refused),
		cmocka_unit_test(an_unknown_kind_is_refused),
		cmocka_unit_test(random_damage_does_no_harm),
		cmocka_unit_test(a_path_fits_whole_or_not_at_all),
		cmocka_unit_test(an_instance_with_the_most_targets_fits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
