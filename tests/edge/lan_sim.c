// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/edge/lan_sim.h"

#define IN_FLIGHT_MAX 256

enum ipaddr_type_t family;
struct ipaddr rpa, group;
struct pe pes[PES];
int64_t now;
bool two_may_forward;
unsigned int loss_percent;
struct sent sent[LOG_SIZE];
size_t sent_count;

static struct frame {
	struct pe *from;
	enum ipaddr_type_t family;
	struct bytes packet;
} in_flight[IN_FLIGHT_MAX];
static size_t in_flight_count;

static struct ipaddr host_address(enum ipaddr_type_t of, int host)
{
	struct ipaddr address = address_of(of == IPADDR_V4 ? "10.0.0.0" : "fe80::");

	mvpn_put_number(&address.ip.addrbytes[mvpn_address_len(&address) - 2], host, 2);
	return address;
}

struct ipaddr on_link(int host)
{
	return host_address(family, host);
}

static void on_send(struct mvpn_lan *lan, enum ipaddr_type_t of, const uint8_t *packet, size_t len)
{
	struct pe *pe = lan->owner;
	struct sent entry = { now, (int)(pe - pes) };

	assert_int_equal(mvpn_pim_decode(of, mvpn_cursor(packet, len), &entry.message),
			 MVPN_GM_VALID);
	if (entry.message.type == MVPN_PIM_JOIN_PRUNE) {
		assert_true(mvpn_pim_next_entry(&entry.message.join_prune));
		entry.entry = entry.message.join_prune.entry;
	}
	if (of == family && sent_count < LOG_SIZE)
		sent[sent_count++] = entry;
	assert_true(in_flight_count < IN_FLIGHT_MAX);
	if (!pe->cut_off)
		in_flight[in_flight_count++] = (struct frame){ pe, of, bytes_copy(packet, len) };
}

static void on_role(struct mvpn_lan *lan, const struct mvpn_port_role *role)
{
	struct pe *pe = lan->owner;

	pe->told = *role;
	pe->told_at = now;
}

static void on_join(struct mvpn_lan *lan, const struct ipaddr *joined, bool wanted)
{
	((struct pe *)lan->owner)->joins += wanted ? 1 : -1;
}

static const struct ipaddr *rpa_of(struct mvpn_lan *lan, const struct ipaddr *joined)
{
	struct pe *pe = lan->owner;

	return pe->config.range_count ? &pe->range.rpa : NULL;
}

static void on_hurry(struct mvpn_lan *lan)
{
	((struct pe *)lan->owner)->hurries++;
}

static void on_notice(struct mvpn_lan *lan, enum mvpn_lan_notice notice)
{
}

static const struct mvpn_lan_ops ops = { on_send, on_role, on_join, rpa_of, on_hurry, on_notice };

int lan_setup(void **unused)
{
	rpa = address_of(family == IPADDR_V4 ? "10.9.9.9" : "2001:db8:9::9");
	group = address_of(family == IPADDR_V4 ? "239.1.1.1" : "ff0e::1:1");
	now = 1000;
	sent_count = loss_percent = 0;
	two_may_forward = false;
	srandom(1);
	for (int i = 0; i < PES; i++) {
		pes[i] = (struct pe){
			.config = { .bidir = true,
				    .connected = true,
				    .priority = 100,
				    .id = { 2, 0, 0, 0, 0, i },
				    .join_limit = 1000,
				    .addresses = { { host_address(IPADDR_V4, 10 + i) },
						   { host_address(IPADDR_V6, 10 + i) } },
				    .ranges = &pes[i].range,
				    .range_count = 1 },
			.range = { .rpa = rpa, .election = RPA_ELECTION },
			.kernel = { MVPN_ALL_ELECTIONS },
		};
		mvpn_lan_init(&pes[i].lan, &ops, &pes[i]);
	}
	return 0;
}

int lan_teardown(void **unused)
{
	for (int i = 0; i < PES; i++) {
		crash(&pes[i]);
		assert_int_equal(pes[i].joins, 0);
	}
	while (in_flight_count)
		free(in_flight[--in_flight_count].packet.data);
	return 0;
}

int run_for_both_families(const struct CMUnitTest *tests, size_t count)
{
	int failures;

	family = IPADDR_V4;
	failures = _cmocka_run_group_tests("IPv4", tests, count, NULL, NULL);
	family = IPADDR_V6;
	return failures + _cmocka_run_group_tests("IPv6", tests, count, NULL, NULL);
}

void start(struct pe *pe)
{
	mvpn_lan_start(&pe->lan, &pe->config, random(), now);
}

void reconfigure(struct pe *pe)
{
	pe->config.ranges_version++;
	mvpn_lan_configure(&pe->lan, &pe->config, now);
}

void crash(struct pe *pe)
{
	mvpn_lan_stop(&pe->lan, false);
	mvpn_lan_finish(&pe->lan);
	mvpn_lan_init(&pe->lan, &ops, pe);
	pe->told_at = 0;
	pe->frozen = false;
}

void stop(struct pe *pe)
{
	pe->kernel = (struct mvpn_port_role){ MVPN_ALL_ELECTIONS };
	pe->told_at = 0;
	mvpn_lan_stop(&pe->lan, true);
}

int forwarder(int election)
{
	int found = -1;

	for (int i = 0; i < PES; i++) {
		const struct mvpn_port_role *kernel = &pes[i].kernel;

		if (kernel->standby >> election & 1 || pes[i].cut_off ||
		    (kernel->until && now > (int64_t)kernel->until))
			continue;
		if (found >= 0 && !two_may_forward)
			fail_msg("PEs %d and %d both forward for election %d at %" PRId64, found, i,
				 election, now);
		found = i;
	}
	return found;
}

static void deliver(const struct frame *frame)
{
	for (struct pe *pe = pes; pe < pes + PES; pe++)
		if (pe != frame->from && pe->lan.running && !pe->frozen && !pe->cut_off &&
		    (!loss_percent || random() % 100 >= loss_percent))
			mvpn_lan_receive(&pe->lan, frame->family,
					 mvpn_cursor(frame->packet.data, frame->packet.len), now);
	free(frame->packet.data);
}

static void serve(struct pe *pe)
{
	if (pe->told_at && !pe->no_zebra && now >= pe->told_at + pe->zebra_delay) {
		if (!pe->told.pending)
			pe->kernel = pe->told;
		if (pe->frozen)
			return;
		pe->told_at = 0;
		mvpn_lan_confirmed(&pe->lan, now);
	}
	if (!pe->frozen && mvpn_lan_due(&pe->lan) <= now)
		mvpn_lan_run(&pe->lan, now);
}

void wait_ms(int64_t ms)
{
	static struct frame arriving[IN_FLIGHT_MAX];

	while (ms--) {
		size_t count = in_flight_count;

		now++;
		memcpy(arriving, in_flight, count * sizeof(*arriving));
		in_flight_count = 0;
		for (size_t i = 0; i < count; i++)
			deliver(&arriving[i]);
		for (int i = 0; i < PES; i++)
			serve(&pes[i]);
		forwarder(MVPN_ELECTION_LINK);
		forwarder(RPA_ELECTION);
	}
}

int64_t await_other_forwarder(int election, int old)
{
	int64_t since = now;

	while (forwarder(election) < 0 || forwarder(election) == old) {
		assert_true(now - since < 200000);
		wait_ms(1);
	}
	return now - since;
}

void hear(struct mvpn_pim_message message)
{
	uint8_t packet[MVPN_PIM_PACKET_SIZE] __attribute__((aligned(8)));
	size_t len = mvpn_pim_encode(&message, packet);

	deliver(&(struct frame){ NULL, family, bytes_copy(packet, len) });
	wait_ms(3);
}

void hello_from(int host)
{
	hear((struct mvpn_pim_message){ MVPN_PIM_HELLO, on_link(host),
					.hello = { .hold_time = 105, .bidir = true } });
}

static bool is_kind(const struct sent *entry, enum mvpn_pim_type type,
		    enum mvpn_pim_subtype subtype)
{
	return entry->message.type == type &&
	       (!subtype || entry->message.election.subtype == subtype);
}

size_t count_sent(enum mvpn_pim_subtype subtype)
{
	size_t count = 0;

	for (size_t i = 0; i < sent_count; i++)
		count += is_kind(&sent[i], MVPN_PIM_ELECTION, subtype);
	return count;
}

const struct sent *last_sent(enum mvpn_pim_type type, enum mvpn_pim_subtype subtype)
{
	for (size_t i = sent_count; i > 0; i--)
		if (is_kind(&sent[i - 1], type, subtype))
			return &sent[i - 1];
	return NULL;
}
