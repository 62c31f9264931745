// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * UPDATE messages that other implementations wrote. MVPND_VECTORS names their directory, whose
 * INDEX.tsv gives a file in its first column, and in its last what the file holds.
 */
#include "tests/wire/support.h"

#include "lib-ext/wire/attrs.h"
#include "lib-ext/wire/cursor.h"
#include "lib-ext/wire/nlri.h"

#define BGP_HEADER_SIZE 19
#define EXTENDED_LENGTH 0x10

enum { MP_REACH = 14, MP_UNREACH = 15, EXT_COMMUNITIES = 16, PMSI_TUNNEL = 22 };

static FILE *open_vector(const char *name)
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", getenv("MVPND_VECTORS"), name);
	file = fopen(path, "r");
	if (!file)
		fail_msg("%s: %s", path, strerror(errno));
	return file;
}

static struct bytes read_message(const char *name)
{
	FILE *file = open_vector(name);
	char text[8192] = "";

	assert_in_range(fread(text, 1, sizeof(text) - 1, file), 1, sizeof(text) - 2);
	fclose(file);
	return bytes_from_hex(text);
}

/* The cursor has failed if there is no such attribute. */
static struct mvpn_cursor find_attribute(struct bytes message, uint8_t wanted)
{
	struct mvpn_cursor in = mvpn_cursor(message.data, message.len), value;
	uint8_t flags, type;

	mvpn_take(&in, BGP_HEADER_SIZE);
	mvpn_take(&in, mvpn_get16(&in));
	in = mvpn_take(&in, mvpn_get16(&in));
	do {
		flags = mvpn_get8(&in);
		type = mvpn_get8(&in);
		value = mvpn_take(&in, mvpn_get_number(&in, flags & EXTENDED_LENGTH ? 2 : 1));
	} while (type != wanted && !value.failed);
	return value;
}

static void check_communities(struct bytes message, const char *holds)
{
	struct mvpn_cursor in = find_attribute(message, EXT_COMMUNITIES);
	struct mvpn_community community = { .len = MVPN_COMMUNITY_SIZE };
	struct ipaddr address;
	uint16_t number;
	uint32_t as;

	mvpn_get(&in, community.val, community.len);
	assert_int_equal(mvpn_as_source_as(&community, &as), !!strstr(holds, "source-as"));
	assert_int_equal(mvpn_as_route_import(&community, &address, &number),
			 !!strstr(holds, "vrf-route-import"));
}

/* holds begins "mvpn1:t3", or "mvpn1:t3-wd" for a withdrawal. */
static void check_route(struct bytes message, const char *holds)
{
	bool withdrawn = strstr(holds, "-wd");
	struct mvpn_cursor in = find_attribute(message, withdrawn ? MP_UNREACH : MP_REACH);
	afi_t afi = mvpn_get16(&in) == 1 ? AFI_IP : AFI_IP6;
	uint8_t out[MVPN_NLRI_MAX];
	struct mvpn_nlri nlri;
	char found[16];
	size_t used;

	assert_int_equal(mvpn_get8(&in), 5);
	if (!withdrawn)
		mvpn_take(&in, mvpn_get8(&in) + 1);
	assert_int_equal(mvpn_nlri_decode(afi, in.at, in.left, &nlri, &used), MVPN_NLRI_OK);
	snprintf(found, sizeof(found), "mvpn%u:t%u", nlri.afi, nlri.type);
	assert_memory_equal(found, holds, strlen(found));
	assert_int_equal(mvpn_nlri_encode(&nlri, out), in.left);
	assert_memory_equal(out, in.at, in.left);
	check_communities(message, holds);
}

/* holds begins "pmsi:6". */
static void check_tunnel(struct bytes message, const char *holds)
{
	struct mvpn_cursor in = find_attribute(message, PMSI_TUNNEL);
	struct mvpn_pmsi pmsi;
	uint8_t out[256];

	assert_true(mvpn_pmsi_decode(in.at, in.left, &pmsi));
	assert_int_equal(pmsi.type, strtoul(strchr(holds, ':') + 1, NULL, 10));
	assert_int_equal(mvpn_pmsi_encode(&pmsi, out), in.left);
	assert_memory_equal(out, in.at, in.left);
}

static void check_all(const char *kind, void (*check)(struct bytes message, const char *holds))
{
	unsigned int count = 0;
	char line[1024];
	FILE *index;

	if (!getenv("MVPND_VECTORS")) {
		print_message("Skipped: MVPND_VECTORS does not name a directory of messages\n");
		skip();
	}
	index = open_vector("INDEX.tsv");
	while (fgets(line, sizeof(line), index)) {
		const char *holds = strrchr(line, '\t');
		struct bytes message;

		if (!holds || strncmp(++holds, kind, strlen(kind)) != 0)
			continue;
		line[strcspn(line, "\t")] = '\0';
		print_message("%s\n", line);
		message = read_message(line);
		check(message, holds);
		free(message.data);
		count++;
	}
	fclose(index);
	assert_true(count > 0);
}

static void mvpn_routes_encode_back(void **state)
{
	check_all("mvpn", check_route);
}

static void tunnel_attributes_encode_back(void **state)
{
	check_all("pmsi:", check_tunnel);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mvpn_routes_encode_back),
		cmocka_unit_test(tunnel_attributes_encode_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
