// SPDX-License-Identifier: GPL-2.0-or-later
/* The host that the proxy plays toward multicast routers (RFC 9251 sections 4.1.1 and 4.1.2). */
#include <zebra.h>

#include "mvpnd/edge/address.h"
#include "mvpnd/edge/proxy_internal.h"

/* Milliseconds. A burst of queries gets one answer. */
#define ANSWER_DELAY 100

#define VERSION_BIT(version) (1U << (version))

/* What BGP says of a source and group, merged as RFC 9776 section 3.2 merges sockets. */
struct merged {
	unsigned int versions; /* in which any source is wanted */
	unsigned int holders;  /* how many want any source */
	bool wanted;	       /* the source is */
};

/* The packets for one port, as they are filled. */
struct writer {
	struct mvpn_proxy_port *port;
	struct mvpn_proxy_protocol *protocol;
	struct mvpn_gm_report report;
	struct mvpn_gm_record record;
	uint8_t sources[MVPN_GM_QUERY_SOURCES * sizeof(struct in6_addr)];
};

static struct merged merge_group(struct mvpn_proxy *proxy, const struct ipaddr *group)
{
	struct merged merged = {};

	for (struct mvpn_want *want = mvpn_want_first(proxy, &mvpn_gm_any_source, group);
	     want && IS_IPADDR_NONE(&want->key.source); want = mvpn_want_next(proxy, want)) {
		merged.holders += want->told != 0;
		for (int version = mvpn_oldest_version(group->ipa_type); version <= MVPN_GM_V3;
		     version++) {
			if (want->told & mvpn_version_flag(group->ipa_type, version))
				merged.versions |= VERSION_BIT(version);
		}
	}
	return merged;
}

/* Reads the wants of one source, and leaves the pointer at the first of the next. */
static bool merge_source(struct mvpn_proxy *proxy, const struct merged *group,
			 struct mvpn_want **want)
{
	struct ipaddr source = (*want)->key.source;
	unsigned int excluders = 0;
	bool included = false;

	for (; *want && !ipaddr_cmp(&(*want)->key.source, &source);
	     *want = mvpn_want_next(proxy, *want)) {
		included |= mvpn_flags_include((*want)->told);
		excluders += ((*want)->told & MVPN_SMET_EXCLUDE) != 0;
	}
	return included || excluders < group->holders;
}

static struct merged merge(struct mvpn_proxy *proxy, const struct ipaddr *source,
			   const struct ipaddr *group)
{
	struct merged merged = merge_group(proxy, group);
	struct mvpn_want *want = mvpn_want_first(proxy, source, group);

	merged.wanted = merged.holders;
	if (!IS_IPADDR_NONE(source) && want && !ipaddr_cmp(&want->key.source, source))
		merged.wanted = merge_source(proxy, &merged, &want);
	return merged;
}

static bool is_wanted(struct mvpn_proxy *proxy, const struct ipaddr *group)
{
	for (struct mvpn_want *want = mvpn_want_first(proxy, &mvpn_gm_any_source, group); want;
	     want = mvpn_want_next(proxy, want)) {
		if (IS_IPADDR_NONE(&want->key.source) ? want->told : mvpn_flags_include(want->told))
			return true;
	}
	return false;
}

static void start(struct writer *writer, struct mvpn_proxy_port *port, enum ipaddr_type_t family)
{
	writer->port = port;
	writer->protocol = mvpn_proxy_protocol(port, family);
	writer->report.len = writer->report.records = 0;
	writer->report.version = MVPN_GM_V3;
	writer->report.sender = port->proxy->settings.address[family == IPADDR_V6];
}

static void flush(struct writer *writer)
{
	struct mvpn_gm_report *report = &writer->report;

	if (!report->len)
		return;
	writer->port->proxy->ops->send(writer->port, &report->to, report->packet,
				       mvpn_gm_report_end(report));
	writer->protocol->reports_sent++;
}

static void begin_record(struct writer *writer, uint8_t type, const struct ipaddr *group)
{
	writer->record = (struct mvpn_gm_record){ type, *group, mvpn_cursor(writer->sources, 0) };
}

static void end_record(struct writer *writer, enum mvpn_gm_version version)
{
	if (writer->report.version != version)
		flush(writer);
	writer->report.version = version;
	if (!mvpn_gm_report_add(&writer->report, &writer->record)) {
		flush(writer);
		mvpn_gm_report_add(&writer->report, &writer->record);
	}
}

/* RFC 9776 section 4.2.17: a long list is split, unless it excludes; then it is cut short. */
static void add_source(struct writer *writer, const struct ipaddr *source)
{
	struct mvpn_gm_record *record = &writer->record;
	size_t len = mvpn_address_len(source);

	if (record->sources.left == MVPN_GM_QUERY_SOURCES * len) {
		if (record->type == MVPN_GM_IS_EX || record->type == MVPN_GM_TO_EX)
			return;
		end_record(writer, MVPN_GM_V3);
		record->type = record->type == MVPN_GM_TO_IN ? MVPN_GM_ALLOW : record->type;
		record->sources.left = 0;
	}
	memcpy(writer->sources + record->sources.left, source->ip.addrbytes, len);
	record->sources.left += len;
}

static void put_older(struct writer *writer, enum mvpn_gm_version version,
		      const struct ipaddr *group, bool wanted)
{
	/* IGMPv1 has no leave. */
	if (!wanted && version == MVPN_GM_V1)
		return;
	begin_record(writer, wanted ? MVPN_GM_IS_EX : MVPN_GM_TO_IN, group);
	end_record(writer, version);
}

/* The group's filter mode and sources, as a change of mode or as its current state. */
static void put_filter(struct writer *writer, const struct ipaddr *group, bool is_change)
{
	struct mvpn_proxy *proxy = writer->port->proxy;
	struct ipaddr lowest = { .ipa_type = group->ipa_type };
	struct mvpn_want *want = mvpn_want_first(proxy, &lowest, group);
	struct merged merged = merge_group(proxy, group);
	bool excluding = merged.versions & VERSION_BIT(MVPN_GM_V3);

	if (excluding) {
		begin_record(writer, is_change ? MVPN_GM_TO_EX : MVPN_GM_IS_EX, group);
	} else {
		begin_record(writer, is_change ? MVPN_GM_TO_IN : MVPN_GM_IS_IN, group);
		merged.holders = 0;
	}
	while (want) {
		struct ipaddr source = want->key.source;

		if (merge_source(proxy, &merged, &want) != excluding)
			add_source(writer, &source);
	}
	if (excluding || is_change || writer->record.sources.left)
		end_record(writer, MVPN_GM_V3);
}

static void put_group(struct writer *writer, const struct ipaddr *group)
{
	struct mvpn_proxy *proxy = writer->port->proxy;
	unsigned int versions = merge_group(proxy, group).versions;

	/* RFC 9776 section 7.2.1: a host speaks no newer version than the querier. */
	if (writer->protocol->querier_version != MVPN_GM_V3) {
		if (is_wanted(proxy, group))
			put_older(writer, writer->protocol->querier_version, group, true);
		return;
	}
	for (int version = MVPN_GM_V1; version < MVPN_GM_V3; version++) {
		if (versions & VERSION_BIT(version))
			put_older(writer, version, group, true);
	}
	put_filter(writer, group, false);
}

static void put_change(struct writer *writer, const struct mvpn_want_key *key,
		       const struct merged *before, const struct merged *after)
{
	unsigned int changed = before->versions ^ after->versions;

	if (writer->protocol->querier_version != MVPN_GM_V3) {
		if (before->wanted != after->wanted)
			put_older(writer, writer->protocol->querier_version, &key->group,
				  is_wanted(writer->port->proxy, &key->group));
		return;
	}
	for (int version = MVPN_GM_V1; version < MVPN_GM_V3; version++) {
		if (changed & VERSION_BIT(version))
			put_older(writer, version, &key->group,
				  after->versions & VERSION_BIT(version));
	}
	if (changed & VERSION_BIT(MVPN_GM_V3)) {
		put_filter(writer, &key->group, true);
	} else if (!IS_IPADDR_NONE(&key->source) && before->wanted != after->wanted) {
		begin_record(writer, after->wanted ? MVPN_GM_ALLOW : MVPN_GM_BLOCK, &key->group);
		add_source(writer, &key->source);
		end_record(writer, MVPN_GM_V3);
	} else if (before->holders != after->holders && after->holders) {
		/* Other sources may now be excluded by all. */
		mvpn_host_refresh(writer->port, key->group.ipa_type);
	}
}

void mvpn_host_change(struct mvpn_proxy *proxy, struct mvpn_want *want, uint8_t flags)
{
	const struct mvpn_want_key *key = &want->key;
	struct mvpn_proxy_port *port;
	struct merged before, after;
	struct writer writer;

	if (IS_IPADDR_NONE(&key->group)) {
		want->told = flags;
		return;
	}
	before = merge(proxy, &key->source, &key->group);
	want->told = flags;
	after = merge(proxy, &key->source, &key->group);

	frr_each (mvpn_proxy_ports, &proxy->ports, port) {
		if (!port->leads_to_router)
			continue;
		start(&writer, port, key->group.ipa_type);
		put_change(&writer, key, &before, &after);
		flush(&writer);
	}
}

void mvpn_host_refresh(struct mvpn_proxy_port *port, enum ipaddr_type_t family)
{
	struct mvpn_proxy_protocol *protocol = mvpn_proxy_protocol(port, family);

	protocol->report_at = port->leads_to_router
				      ? MIN(protocol->report_at, port->proxy->now + ANSWER_DELAY)
				      : MVPN_GM_NEVER;
}

void mvpn_host_report_all(struct mvpn_proxy_port *port, enum ipaddr_type_t family)
{
	struct ipaddr group = {};
	struct mvpn_want *want;
	struct writer writer;

	start(&writer, port, family);
	writer.protocol->report_at = MVPN_GM_NEVER;
	frr_each (mvpn_wants, &port->proxy->wants, want) {
		if (!want->told || want->key.group.ipa_type != family ||
		    !ipaddr_cmp(&want->key.group, &group))
			continue;
		group = want->key.group;
		put_group(&writer, &group);
	}
	flush(&writer);
}

/* RFC 9776 section 5.2 */
void mvpn_host_take_query(struct mvpn_proxy_port *port, const struct mvpn_gm_message *query)
{
	enum ipaddr_type_t family = query->group.ipa_type;
	struct mvpn_cursor sources = query->list;
	struct writer writer;

	start(&writer, port, family);
	if (ipaddr_is_zero(&query->group)) {
		writer.protocol->querier_version = query->version;
		mvpn_host_refresh(port, family);
		return;
	}
	if (!port->leads_to_router)
		return;
	if (!sources.left)
		put_group(&writer, &query->group);

	begin_record(&writer, MVPN_GM_IS_IN, &query->group);
	while (sources.left) {
		struct ipaddr source = mvpn_get_address(&sources, mvpn_gm_address_len(family));

		if (merge(port->proxy, &source, &query->group).wanted)
			add_source(&writer, &source);
	}
	if (writer.record.sources.left)
		end_record(&writer, MVPN_GM_V3);
	flush(&writer);
}
