// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The proxy of RFC 9251 with three ports, for IGMP and for MLD.
 *
 * What it does is kept as text that starts with the port. "1*=23x" is a membership for any source
 * with versions 2 and 3, numbered as in IGMP, and the exclude flag; the source "R" is a router.
 * "1a+", "1a!" and "1a-" deliver, exclude and end a source. Packets are "2:TO_EX(ab)" and the like.
 */
#include "tests/edge/link.h"

#include "lib/printfrr.h"

#include "mvpnd/edge/envelope.h"
#include "mvpnd/edge/proxy.h"

#define PORTS	  3
#define REMOTE	  MVPN_PROXY_REMOTE
#define LOG_SIZE  512
#define HOLD_TIME 105

enum log { HEARD, DELIVERED, SENT, QUERIED, LEFT, LOGS };

static struct mvpn_proxy proxy;
static char logs[LOGS][LOG_SIZE];
static bool multihomed;
static size_t sources_sent;
static struct packet body;

static void PRINTFRR(2, 3) note(enum log log, const char *format, ...)
{
	size_t len = strlen(logs[log]);
	va_list args;

	va_start(args, format);
	vsnprintfrr(logs[log] + len, LOG_SIZE - len, format, args);
	va_end(args);
}

static const char *take(enum log log)
{
	static char copy[LOG_SIZE];

	strlcpy(copy, logs[log] + (*logs[log] == ' '), sizeof(copy));
	*logs[log] = '\0';
	return copy;
}

#define expect_log(log, text) assert_string_equal(take(log), text)

static void forget(void)
{
	memset(logs, 0, sizeof(logs));
}

static char letter(const struct ipaddr *value)
{
	return IS_IPADDR_NONE(value) ? '*' : (char)value->ip.addrbytes[IPADDRSZ(value) - 1];
}

static void note_key(enum log log, const struct mvpn_want_key *key)
{
	note(log, " %d%c", key->port, IS_IPADDR_NONE(&key->group) ? 'R' : letter(&key->source));
}

/* MLDv1 has the bit of IGMPv1, and the features of IGMPv2. */
static uint8_t flags_of(const char *text)
{
	uint8_t flags = strchr(text, 'x') ? 0x08 : 0;

	for (; *text == '2' || *text == '3'; text++)
		flags |= 1 << (*text - (family == IPADDR_V4 ? '1' : '2'));
	return flags;
}

static void note_flags(enum log log, const struct mvpn_want_key *key, uint8_t flags)
{
	note_key(log, key);
	note(log, "=%s", IS_IPADDR_NONE(&key->group) && flags ? "on" : "");
	for (int bit = 0; bit < 3 && !IS_IPADDR_NONE(&key->group); bit++) {
		if (flags & 1 << bit)
			note(log, "%d", bit + (family == IPADDR_V4 ? 1 : 2));
	}
	note(log, "%s", flags & 0x08 ? "x" : "");
}

static void note_sources(enum log log, struct mvpn_cursor sources)
{
	note(log, "(");
	for (; sources.left; sources_sent++) {
		struct ipaddr next = mvpn_get_address(&sources, mvpn_gm_address_len(family));

		note(log, "%c", isalpha(letter(&next)) ? letter(&next) : '.');
	}
	note(log, ")");
}

static void on_send(struct mvpn_proxy_port *port, const struct ipaddr *to, const void *packet,
		    size_t len)
{
	static const char *const types[] = { "",      "IS_IN", "IS_EX", "TO_IN",
					     "TO_EX", "ALLOW", "BLOCK" };
	struct mvpn_gm_message message;
	struct mvpn_gm_record record;

	assert_int_equal(mvpn_gm_decode(to->ipa_type, mvpn_cursor(packet, len), &message),
			 MVPN_GM_VALID);
	if (to->ipa_type != family)
		return;
	assert_true(ipaddr_is_same(&message.sender, &our_address));
	if (message.type == MVPN_GM_QUERY) {
		note(QUERIED, " %d:Q", port->ifindex);
		if (!ipaddr_is_zero(&message.group))
			note_sources(QUERIED, message.list);
	} else if (message.type == MVPN_GM_LEAVE) {
		note(SENT, " %d:leave", port->ifindex);
	} else if (message.version != MVPN_GM_V3) {
		note(SENT, " %d:v%d", port->ifindex, message.version);
	} else {
		while (mvpn_gm_next_record(&message.list, family, &record)) {
			note(SENT, " %d:%s", port->ifindex, types[record.type]);
			note_sources(SENT, record.sources);
		}
	}
}

static void on_membership(struct mvpn_proxy *unused, const struct mvpn_want_key *key, uint8_t flags)
{
	note_flags(HEARD, key, flags);
}

static bool on_is_multihomed(struct mvpn_proxy_port *port)
{
	return multihomed;
}

static void on_leave(struct mvpn_proxy *unused, const struct mvpn_want_key *key, uint8_t flags,
		     uint32_t time)
{
	assert_int_equal(time, LMQT);
	note_flags(LEFT, key, flags);
}

static void on_deliver(struct mvpn_proxy *unused, const struct mvpn_want_key *key,
		       enum mvpn_delivery delivery)
{
	note_key(DELIVERED, key);
	note(DELIVERED, "%c", "-+!"[delivery]);
}

static void on_notice(struct mvpn_proxy_port *port, struct mvpn_gm_router *unused,
		      enum mvpn_gm_notice notice)
{
}

static void pass(int64_t milliseconds)
{
	int64_t end = proxy.now + milliseconds;

	for (int64_t due; (due = mvpn_proxy_due(&proxy)) <= end;) {
		proxy.now = MAX(proxy.now, due);
		mvpn_proxy_run(&proxy);
	}
	proxy.now = end;
}

static struct mvpn_proxy_port *port(ifindex_t number)
{
	return mvpn_proxy_port_find(&proxy, number);
}

static void receive(ifindex_t on, const struct packet *packet)
{
	mvpn_proxy_receive(port(on), family, mvpn_cursor(packet->data, packet->len));
	pass(0);
}

static void host_says(ifindex_t on, uint8_t type, const char *sources)
{
	begin_report(&body, 1);
	put_record(&body, type, sources);
	receive(on, wrap(&body, (struct header){}));
}

static void old_host_says(ifindex_t on, bool wanted)
{
	uint32_t type = family == IPADDR_V4 ? 0x16 : 131;

	body.len = 0;
	put_number(&body, (type + !wanted) << 24, 4);
	if (family == IPADDR_V6)
		put_number(&body, 0, 4);
	put_address(&body, group);
	receive(on, wrap(&body, (struct header){}));
}

static void router_asks(ifindex_t on, struct mvpn_gm_message query, const char *sources)
{
	static struct packet packet;

	body.len = 0;
	while (*sources)
		put_address(&body, source(*sources++));
	query.list = mvpn_cursor(body.data, body.len);
	query.group.ipa_type = family;
	query.sender = IS_IPADDR_NONE(&query.sender) ? on_link(HIGHER) : query.sender;
	query.version = query.version ?: MVPN_GM_V3;
	query.max_response = 10000;
	packet.len = mvpn_gm_encode_query(&query, packet.data);
	receive(on, &packet);
}

static void router_says_hello(ifindex_t on)
{
	struct mvpn_envelope envelope = { on_link(HIGHER), either("224.0.0.13", "ff02::d"), 1 };

	body.len = mvpn_envelope_size(family, false);
	put_number(&body, 0x20000000, 4);
	put_number(&body, 0x00010002, 4);
	put_number(&body, HOLD_TIME, 2);
	mvpn_envelope_seal(&envelope, IPPROTO_PIM, body.data, 10);
	receive(on, &body);
}

static struct mvpn_want_key key_of(ifindex_t on, char from)
{
	return (struct mvpn_want_key){ group, source(from), on };
}

static void bgp_says(ifindex_t on, char from, const char *flags)
{
	struct mvpn_want_key key = key_of(on, from);

	mvpn_proxy_tell(&proxy, &key, flags_of(flags));
	pass(0);
}

static void add_router(ifindex_t on)
{
	mvpn_proxy_set_static_router(port(on), true);
	pass(1000);
	forget();
}

static void configure(uint32_t limit)
{
	struct mvpn_gm_config each = { MVPN_GM_V3, { 2, QUERY_INTERVAL, 10000, 1000 }, limit };

	mvpn_proxy_configure(&proxy, &(struct mvpn_proxy_settings){
					     { address("192.0.2.10"), address("fe80::a") },
					     { each, each } });
}

static int setup(void **unused)
{
	static const struct mvpn_proxy_ops ops = { on_send,  on_membership, on_is_multihomed,
						   on_leave, on_deliver,    on_notice };

	group = either("239.1.1.1", "ff0e::1");
	our_address = on_link(OURS);
	multihomed = false;
	forget();
	mvpn_proxy_init(&proxy, &ops);
	proxy.now = 1000000;
	configure(1000);
	for (int i = 1; i <= PORTS; i++)
		mvpn_proxy_port_add(&proxy, i, proxy.now);
	pass(QUERY_INTERVAL / 4);
	/* RFC 9251 section 4.2 */
	expect_log(QUERIED, "1:Q 2:Q 3:Q 1:Q 2:Q 3:Q");
	return 0;
}

/* Without ports, only what BGP has said is left. */
static int teardown(void **unused)
{
	struct mvpn_proxy_port *each;
	struct mvpn_want *want;

	frr_each_safe (mvpn_proxy_ports, &proxy.ports, each)
		mvpn_proxy_port_remove(each);
	frr_each (mvpn_wants, &proxy.wants, want)
		assert_true(want->told && !want->heard);
	assert_true(mvpn_proxy_due(&proxy) == MVPN_GM_NEVER);
	mvpn_proxy_finish(&proxy);
	return 0;
}

/* RFC 9251 section 4.1.1, rules 1, 3 and 4 */
static void test_reports_give_version_and_exclude_flags(void **unused)
{
	old_host_says(1, true);
	old_host_says(1, true);
	expect_log(HEARD, "1*=2");
	host_says(1, MVPN_GM_TO_EX, "");
	expect_log(HEARD, "1*=23x");
	host_says(2, MVPN_GM_ALLOW, "a");
	expect_log(HEARD, "2a=3");
	expect_log(DELIVERED, "1*+ 2a+");
	expect_log(SENT, "");
}

static void test_an_excluded_source_has_the_exclude_flag(void **unused)
{
	host_says(1, MVPN_GM_TO_EX, "a");
	expect_log(HEARD, "1a=3x 1*=3x");
	expect_log(DELIVERED, "1a! 1*+");
	host_says(1, MVPN_GM_ALLOW, "a");
	expect_log(HEARD, "1a=3");
	expect_log(DELIVERED, "1a+");
}

/* RFC 9251 section 4.1.2 */
static void test_a_leave_takes_its_version_away(void **unused)
{
	old_host_says(1, true);
	host_says(1, MVPN_GM_TO_EX, "");
	forget();
	old_host_says(1, false);
	expect_log(QUERIED, "1:Q()");
	host_says(1, MVPN_GM_IS_EX, "");
	expect_log(HEARD, "");
	pass(LMQT);
	expect_log(HEARD, "1*=3x");

	host_says(1, MVPN_GM_TO_IN, "");
	pass(LMQT);
	expect_log(HEARD, "1*=");
	expect_log(DELIVERED, "1*-");
	expect_log(LEFT, "");
}

static void test_a_silent_version_ages_out(void **unused)
{
	old_host_says(1, true);
	pass(QUERY_INTERVAL);
	host_says(1, MVPN_GM_IS_EX, "");
	forget();
	pass(GMI - QUERY_INTERVAL);
	expect_log(HEARD, "1*=3x");
	pass(QUERY_INTERVAL);
	expect_log(HEARD, "1*=");
}

static void test_a_port_that_goes_ends_its_memberships(void **unused)
{
	router_says_hello(1);
	host_says(1, MVPN_GM_ALLOW, "a");
	forget();
	mvpn_proxy_port_remove(port(1));
	expect_log(HEARD, "1a= 1R=");
	expect_log(DELIVERED, "1a- 1R-");
}

static void test_link_local_groups_make_no_state(void **unused)
{
	add_router(2);
	group = either("224.0.0.251", "ff02::fb");
	host_says(1, MVPN_GM_TO_EX, "");
	bgp_says(REMOTE, '*', "3x");
	expect_log(HEARD, "");
	expect_log(SENT, "");
}

/* RFC 9251 section 4.1.1, the receiver's rule 3 */
static void test_only_a_router_hears_of_remote_members(void **unused)
{
	bgp_says(REMOTE, '*', "2");
	pass(1000);
	expect_log(SENT, "");
	expect_log(DELIVERED, "");

	router_says_hello(2);
	pass(1000);
	expect_log(HEARD, "2R=on");
	expect_log(DELIVERED, "2R+");
	expect_log(SENT, "2:v2");

	pass(HOLD_TIME * 1000LL);
	expect_log(HEARD, "2R=");
	forget();
	bgp_says(REMOTE, '*', "");
	expect_log(SENT, "");
}

/* RFC 4541 section 2.1.1 */
static void test_a_query_shows_a_router(void **unused)
{
	if (family == IPADDR_V4)
		router_asks(1, (struct mvpn_gm_message){ .sender = address("0.0.0.0") }, "");
	router_asks(2, (struct mvpn_gm_message){ .interval = 10, .robustness = 2 }, "");
	expect_log(HEARD, "2R=on");
	pass(30000);
	expect_log(HEARD, "2R=");
}

/* RFC 9251 section 4.1.1, the receiver's rule 1, and section 4.1.2 */
static void test_each_version_is_reported_and_left(void **unused)
{
	add_router(2);
	bgp_says(REMOTE, '*', "23x");
	expect_log(SENT, "2:v2 2:TO_EX()");
	bgp_says(REMOTE, '*', "3x");
	expect_log(SENT, "2:leave");
	bgp_says(REMOTE, '*', "");
	expect_log(SENT, "2:TO_IN()");
	router_asks(2, (struct mvpn_gm_message){}, "");
	pass(1000);
	expect_log(SENT, "");
}

/* RFC 9251 section 4.1.1, the receiver's rule 2 */
static void test_sources_share_a_record(void **unused)
{
	add_router(2);
	bgp_says(REMOTE, 'a', "3");
	bgp_says(REMOTE, 'b', "3");
	expect_log(SENT, "2:ALLOW(a) 2:ALLOW(b)");
	router_asks(2, (struct mvpn_gm_message){}, "");
	router_asks(2, (struct mvpn_gm_message){}, "");
	pass(1000);
	expect_log(SENT, "2:IS_IN(ab)");
	router_asks(2, (struct mvpn_gm_message){ .group = group }, "bc");
	expect_log(SENT, "2:IS_IN(b)");
	bgp_says(REMOTE, 'a', "");
	expect_log(SENT, "2:BLOCK(a)");
}

static void test_a_source_is_excluded_only_if_all_exclude_it(void **unused)
{
	add_router(2);
	bgp_says(REMOTE, 'a', "3x");
	bgp_says(REMOTE, '*', "3x");
	expect_log(SENT, "2:TO_EX(a)");
	bgp_says(1, '*', "3x");
	pass(1000);
	expect_log(SENT, "2:IS_EX()");
	bgp_says(1, '*', "");
	pass(1000);
	expect_log(SENT, "2:IS_EX(a)");
}

static void test_our_own_queries_are_answered_for_the_router(void **unused)
{
	add_router(2);
	bgp_says(REMOTE, '*', "3x");
	forget();
	pass(QUERY_INTERVAL);
	expect_log(SENT, "2:IS_EX()");
}

/* RFC 9776 section 7.2.1 */
static void test_an_older_router_gets_older_reports(void **unused)
{
	router_asks(2, (struct mvpn_gm_message){ .version = MVPN_GM_V2 }, "");
	pass(1000);
	bgp_says(REMOTE, 'a', "3");
	expect_log(SENT, "2:v2");
	bgp_says(REMOTE, 'a', "");
	expect_log(SENT, "2:leave");
}

static void test_many_sources_are_split(void **unused)
{
	const size_t count = 1000;

	for (size_t i = 1; i <= count; i++) {
		struct mvpn_want_key key = { group, numbered(source('a'), 0x10000 + i) };

		mvpn_proxy_tell(&proxy, &key, flags_of("3"));
	}
	sources_sent = 0;
	add_router(2);
	assert_int_equal(sources_sent, count);
}

/* RFC 9251 section 6.1 */
static void test_a_synchronised_report_is_delivered_and_not_repeated(void **unused)
{
	bgp_says(1, '*', "3x");
	expect_log(DELIVERED, "1*+");
	expect_log(HEARD, "");
	host_says(1, MVPN_GM_TO_EX, "a");
	/* The hosts that the other PE hears have not excluded it. */
	expect_log(DELIVERED, "1a+");
	bgp_says(1, '*', "");
	expect_log(DELIVERED, "1a!");
}

/* RFC 9251 section 6.2 */
static void test_a_leave_is_synchronised_without_a_report(void **unused)
{
	multihomed = true;
	host_says(1, MVPN_GM_TO_IN, "");
	host_says(1, MVPN_GM_TO_IN, "");
	host_says(1, MVPN_GM_BLOCK, "a");
	expect_log(LEFT, "1*=3x 1a=3");
	pass(LMQT);
	expect_log(QUERIED, "1:Q() 1:Q(a) 1:Q() 1:Q(a)");
	old_host_says(1, false);
	expect_log(LEFT, "1*=2");
}

static void test_leaves_count_against_the_limit(void **unused)
{
	multihomed = true;
	configure(2);
	host_says(1, MVPN_GM_BLOCK, "abc");
	expect_log(LEFT, "1a=3 1b=3");
	pass(LMQT);
	host_says(1, MVPN_GM_BLOCK, "c");
	expect_log(LEFT, "1c=3");
}

/* RFC 9251 sections 6.2.1 and 6.2.2 */
static void test_a_peers_leave_ends_a_membership_unless_it_is_renewed(void **unused)
{
	struct mvpn_want_key a = key_of(1, 'a'), b = key_of(1, 'b');

	host_says(1, MVPN_GM_ALLOW, "ab");
	forget();
	mvpn_proxy_peer_left(&proxy, &a, 3000);
	mvpn_proxy_peer_left(&proxy, &b, 3000);
	pass(2999);
	host_says(1, MVPN_GM_IS_IN, "b");
	expect_log(HEARD, "");
	pass(1);
	expect_log(HEARD, "1a=");
}

/* RFC 9251 section 6.3 */
static void test_a_port_is_queried_on_demand(void **unused)
{
	mvpn_proxy_query(port(2));
	expect_log(QUERIED, "2:Q");
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_reports_give_version_and_exclude_flags),
		TEST(test_an_excluded_source_has_the_exclude_flag),
		TEST(test_a_leave_takes_its_version_away),
		TEST(test_a_silent_version_ages_out),
		TEST(test_a_port_that_goes_ends_its_memberships),
		TEST(test_link_local_groups_make_no_state),
		TEST(test_only_a_router_hears_of_remote_members),
		TEST(test_a_query_shows_a_router),
		TEST(test_each_version_is_reported_and_left),
		TEST(test_sources_share_a_record),
		TEST(test_a_source_is_excluded_only_if_all_exclude_it),
		TEST(test_our_own_queries_are_answered_for_the_router),
		TEST(test_an_older_router_gets_older_reports),
		TEST(test_many_sources_are_split),
		TEST(test_a_synchronised_report_is_delivered_and_not_repeated),
		TEST(test_a_leave_is_synchronised_without_a_report),
		TEST(test_leaves_count_against_the_limit),
		TEST(test_a_peers_leave_ends_a_membership_unless_it_is_renewed),
		TEST(test_a_port_is_queried_on_demand),
	};

	return run_for_both_families(tests, array_size(tests));
}
