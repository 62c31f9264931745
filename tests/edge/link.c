// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/edge/link.h"

#include "lib/checksum.h"

DEFINE_MGROUP(MVPND, "mvpnd");

enum ipaddr_type_t family;
struct mvpn_gm_router router;
struct mvpn_gm_config config;
int64_t now;
struct ipaddr group, our_address;
struct mvpn_gm_message last_query;
size_t wanted_count, sources_queried;

static char history[256];

struct ipaddr address(const char *text)
{
	struct ipaddr result;

	assert_int_equal(str2ipaddr(text, &result), 0);
	return result;
}

struct ipaddr either(const char *ipv4, const char *ipv6)
{
	return address(family == IPADDR_V4 ? ipv4 : ipv6);
}

struct ipaddr numbered(struct ipaddr base, uint32_t number)
{
	for (size_t i = mvpn_address_len(&base); number; number >>= 8)
		base.ip.addrbytes[--i] = number;
	return base;
}

struct ipaddr on_link(uint8_t last)
{
	return numbered(either("192.0.2.0", "fe80::"), last);
}

struct ipaddr source(char letter)
{
	return letter == '*' ? (struct ipaddr){}
			     : numbered(either("10.0.0.0", "2001:db8::"), letter);
}

static char letter_of(const struct ipaddr *value)
{
	return IS_IPADDR_NONE(value) ? '*' : (char)value->ip.addrbytes[IPADDRSZ(value) - 1];
}

void put(struct packet *packet, const void *data, size_t len)
{
	assert_true(packet->len + len <= sizeof(packet->data));
	memcpy(packet->data + packet->len, data, len);
	packet->len += len;
}

void put_number(struct packet *packet, uint32_t value, size_t len)
{
	while (len--)
		put(packet, &(uint8_t){ value >> 8 * len }, 1);
}

void put_address(struct packet *packet, struct ipaddr value)
{
	put(packet, value.ip.addrbytes, mvpn_address_len(&value));
}

void begin_report(struct packet *body, uint16_t records)
{
	body->len = 0;
	put_number(body, family == IPADDR_V4 ? 0x22000000 : 0x8f000000, 4);
	put_number(body, records, 4);
}

void begin_record(struct packet *body, uint8_t type, struct ipaddr about, uint16_t sources)
{
	put_number(body, type << 8, 2);
	put_number(body, sources, 2);
	put_address(body, about);
}

void put_record(struct packet *body, uint8_t type, const char *sources)
{
	begin_record(body, type, group, strlen(sources));
	while (*sources)
		put_address(body, source(*sources++));
}

static void store_checksum(uint8_t *at, uint16_t checksum)
{
	memcpy(at, &checksum, sizeof(checksum));
}

static void put_ipv4_header(struct packet *packet, size_t body_len, struct header header,
			    struct ipaddr from, struct ipaddr to)
{
	size_t len = header.no_router_alert ? 20 : 24;

	put_number(packet, 0x40c0 | len / 4 << 8, 2);
	put_number(packet, len + body_len, 2);
	put_number(packet, 0, 4);
	put_number(packet, header.ttl << 8 | IPPROTO_IGMP, 2);
	put_number(packet, 0, 2);
	put_address(packet, from);
	put_address(packet, to);
	if (!header.no_router_alert)
		put_number(packet, 0x94040000, 4);
	store_checksum(packet->data + 10, in_cksum(packet->data, len));
}

static void put_ipv6_header(struct packet *packet, size_t body_len, struct header header,
			    struct ipaddr from, struct ipaddr to)
{
	put_number(packet, 0x60000000, 4);
	put_number(packet, body_len + (header.no_router_alert ? 0 : 8), 2);
	put_number(packet, header.no_router_alert ? IPPROTO_ICMPV6 : IPPROTO_HOPOPTS, 1);
	put_number(packet, header.ttl, 1);
	put_address(packet, from);
	put_address(packet, to);
	if (!header.no_router_alert)
		put(packet, "\x3a\x00\x05\x02\x00\x00\x01\x00", 8);
}

struct packet *wrap(const struct packet *body, struct header header)
{
	static struct packet packet;
	struct ipaddr from = header.sender ? address(header.sender) : on_link(HOST);
	struct ipaddr to = either("224.0.0.22", "ff02::16");

	packet.len = 0;
	header.ttl = header.ttl ? header.ttl : 1;
	(family == IPADDR_V4 ? put_ipv4_header : put_ipv6_header)(&packet, body->len, header, from,
								  to);

	uint8_t *start = packet.data + packet.len;

	put(&packet, body->data, body->len);
	store_checksum(start + 2, 0);
	store_checksum(start + 2, family == IPADDR_V4
					  ? in_cksum(start, body->len)
					  : mvpn_gm_checksum6(&from, &to, start, body->len));
	return &packet;
}

enum mvpn_gm_verdict deliver(const struct packet *packet)
{
	void *copy = memcpy(malloc(MAX(packet->len, 1U)), packet->data, packet->len);
	enum mvpn_gm_verdict verdict =
		mvpn_gm_receive(&router, mvpn_cursor(copy, packet->len), now);

	free(copy);
	wait_ms(0);
	return verdict;
}

static struct packet scratch;

void report(uint8_t type, const char *sources)
{
	begin_report(&scratch, 1);
	put_record(&scratch, type, sources);
	assert_int_equal(deliver(wrap(&scratch, (struct header){})), MVPN_GM_VALID);
}

static void old_message(uint8_t igmp_type, uint8_t mld_type)
{
	scratch.len = 0;
	put_number(&scratch, (uint32_t)(family == IPADDR_V4 ? igmp_type : mld_type) << 24, 4);
	if (family == IPADDR_V6)
		put_number(&scratch, 0, 4);
	put_address(&scratch, group);
	assert_int_equal(deliver(wrap(&scratch, (struct header){})), MVPN_GM_VALID);
}

void old_report(enum mvpn_gm_version version)
{
	old_message(version == MVPN_GM_V1 ? 0x12 : 0x16, 131);
}

void old_leave(void)
{
	old_message(0x17, 132);
}

void hear_query(struct mvpn_gm_message query, const char *sources)
{
	static struct packet packet;

	scratch.len = 0;
	while (*sources)
		put_address(&scratch, source(*sources++));
	query.list = mvpn_cursor(scratch.data, scratch.len);
	query.group.ipa_type = family;
	query.version = query.version ? query.version : MVPN_GM_V3;
	query.max_response = query.max_response ? query.max_response : 10000;
	packet.len = mvpn_gm_encode_query(&query, packet.data);
	assert_in_range(deliver(&packet), MVPN_GM_VALID, MVPN_GM_IGNORED);
}

void wait_ms(int64_t milliseconds)
{
	int64_t end = now + milliseconds;

	for (int64_t due; (due = mvpn_gm_due(&router)) <= end;) {
		now = MAX(now, due);
		mvpn_gm_run(&router, now);
	}
	now = end;
}

static void append(char *list, size_t size, const char *word)
{
	if (*list)
		strlcat(list, " ", size);
	strlcat(list, word, size);
}

const char *events(void)
{
	static char copy[sizeof(history)];

	memcpy(copy, history, sizeof(copy));
	history[0] = '\0';
	return copy;
}

const char *state(void)
{
	static char text[256];
	struct mvpn_gm_entry *entry;

	text[0] = '\0';
	frr_each (mvpn_gm_entries, &router.table.entries, entry) {
		char word[32] = { letter_of(&entry->source), '!' };

		if (entry->state == MVPN_GM_IDLE || ipaddr_cmp(&entry->group, &group))
			continue;
		if (entry->state != MVPN_GM_EXCLUDED)
			snprintf(word + 1, sizeof(word) - 1, "%c%d",
				 entry->state == MVPN_GM_WANTED ? '=' : '?',
				 (int)((entry->expires - now) / 1000));
		append(text, sizeof(text), word);
	}
	return text;
}

static struct ipaddr on_address(struct mvpn_gm_router *unused)
{
	return our_address;
}

static void on_send(struct mvpn_gm_router *unused, const struct mvpn_gm_message *query)
{
	static uint8_t packet[MVPN_GM_QUERY_SIZE] __attribute__((aligned(8)));
	size_t len = mvpn_gm_encode_query(query, packet);
	char letters[MVPN_GM_QUERY_SOURCES + 1] = "", word[sizeof(letters) + 4] = "Q";

	assert_int_equal(mvpn_gm_decode(family, mvpn_cursor(packet, len), &last_query),
			 MVPN_GM_VALID);

	struct mvpn_cursor list = last_query.list;

	for (size_t i = 0; list.left; i++, sources_queried++) {
		struct ipaddr next = mvpn_get_address(&list, mvpn_gm_address_len(family));

		letters[i] = letter_of(&next);
	}
	if (!ipaddr_is_zero(&last_query.group))
		snprintf(word, sizeof(word), "Q(%s)%s", letters, last_query.suppress ? "s" : "");
	append(history, sizeof(history), word);
}

static void on_membership(struct mvpn_gm_router *unused, const struct ipaddr *from,
			  const struct ipaddr *to, bool wanted)
{
	assert_true(wanted || wanted_count);
	wanted_count += wanted ? 1 : -1;
	append(history, sizeof(history), (char[]){ wanted ? '+' : '-', letter_of(from), '\0' });
}

static void on_notice(struct mvpn_gm_router *unused, enum mvpn_gm_notice notice)
{
	static const char *const words[] = { "ssm", "version", "limit" };

	append(history, sizeof(history), words[notice]);
}

int link_setup_fresh(void **unused)
{
	static const struct mvpn_gm_ops ops = { on_address, on_send, on_membership, on_notice };

	now = 1000000;
	group = either("239.1.1.1", "ff0e::1");
	our_address = on_link(OURS);
	wanted_count = sources_queried = 0;
	config = (struct mvpn_gm_config){ MVPN_GM_V3, { 2, QUERY_INTERVAL, 10000, 1000 }, 250000 };
	mvpn_gm_init(&router, family, &ops, NULL);
	mvpn_gm_configure(&router, &config, now);
	mvpn_gm_start(&router, now + 100);
	events();
	return 0;
}

int link_setup(void **unused)
{
	link_setup_fresh(NULL);
	wait_ms(100 + QUERY_INTERVAL / 4);
	events();
	return 0;
}

/* Whatever a test did, stopping ends every membership that began. */
int link_teardown(void **unused)
{
	mvpn_gm_stop(&router);
	assert_int_equal(wanted_count, 0);
	assert_true(mvpn_gm_due(&router) == MVPN_GM_NEVER);
	mvpn_gm_finish(&router);
	return 0;
}

int run_for_both_families(const struct CMUnitTest *tests, size_t count)
{
	int failures = 0;

	for (int i = 0; i < 2; i++) {
		family = i ? IPADDR_V6 : IPADDR_V4;
		failures +=
			_cmocka_run_group_tests(mvpn_gm_protocol(family), tests, count, NULL, NULL);
	}
	return failures;
}
