// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/log.h"

#include "mvpnd/core/address.h"
#include "mvpnd/debug.h"
#include "mvpnd/trace.h"

static const struct message bgp_kinds[] = {
	{ MVPN_BGP_HELLO, "to bgpd: hello" },
	{ MVPN_BGP_GOODBYE, "to bgpd: goodbye" },
	{ MVPN_BGP_STALE_TIME, "to bgpd: stale time" },
	{ MVPN_BGP_VPN_SET, "to bgpd: set instance" },
	{ MVPN_BGP_VPN_DELETE, "to bgpd: delete instance" },
	{ MVPN_BGP_ANNOUNCE, "to bgpd: announce" },
	{ MVPN_BGP_WITHDRAW, "to bgpd: withdraw" },
	{ MVPN_BGP_TRACK, "to bgpd: track" },
	{ MVPN_BGP_UNTRACK, "to bgpd: stop tracking" },
	{ MVPN_BGP_SYNC, "to bgpd: sync" },
	{ MVPN_BGP_ORIGINATED, "to bgpd: all routes originated" },
	{ MVPN_BGP_SWEEP, "to bgpd: sweep" },
	{ MVPN_BGP_READY, "from bgpd: ready" },
	{ MVPN_BGP_WELCOME, "from bgpd: welcome" },
	{ MVPN_BGP_INHERITED, "from bgpd: inherited route" },
	{ MVPN_BGP_SPEAKER, "from bgpd: speaker" },
	{ MVPN_BGP_VRF, "from bgpd: vrf" },
	{ MVPN_BGP_PATH_SET, "from bgpd: path" },
	{ MVPN_BGP_PATH_DELETE, "from bgpd: withdrawn path" },
	{ MVPN_BGP_UPSTREAM, "from bgpd: routes to" },
	{ MVPN_BGP_SYNCED, "from bgpd: synced" },
	{ MVPN_BGP_REPLAYED, "from bgpd: replay complete" },
	{},
};

static const struct message fib_kinds[] = {
	{ MVPN_FIB_HELLO, "to zebra: hello" },
	{ MVPN_FIB_GOODBYE, "to zebra: goodbye" },
	{ MVPN_FIB_STALE_TIME, "to zebra: stale time" },
	{ MVPN_FIB_INSTANCE_SET, "to zebra: set instance" },
	{ MVPN_FIB_INSTANCE_DELETE, "to zebra: delete instance" },
	{ MVPN_FIB_PORT_SET, "to zebra: set port" },
	{ MVPN_FIB_PORT_DELETE, "to zebra: delete port" },
	{ MVPN_FIB_TERMINATION_SET, "to zebra: set termination" },
	{ MVPN_FIB_TERMINATION_DELETE, "to zebra: delete termination" },
	{ MVPN_FIB_LIST_SET, "to zebra: set list" },
	{ MVPN_FIB_LIST_DELETE, "to zebra: delete list" },
	{ MVPN_FIB_FLOW_SET, "to zebra: set flow" },
	{ MVPN_FIB_FLOW_DELETE, "to zebra: delete flow" },
	{ MVPN_FIB_SWEEP, "to zebra: sweep" },
	{ MVPN_FIB_GET_FLOW, "to zebra: read counters" },
	{ MVPN_FIB_SYNC, "to zebra: sync" },
	{ MVPN_FIB_SUB_DOMAIN_SET, "to zebra: set BIER sub-domain" },
	{ MVPN_FIB_SUB_DOMAIN_DELETE, "to zebra: delete BIER sub-domain" },
	{ MVPN_FIB_BFR_SET, "to zebra: set BFR of sub-domain" },
	{ MVPN_FIB_BFR_DELETE, "to zebra: delete BFR of sub-domain" },
	{ MVPN_FIB_SUB_DOMAIN, "from zebra: BIER sub-domain" },
	{ MVPN_FIB_INHERITED, "from zebra: inherited flow" },
	{ MVPN_FIB_WELCOME, "from zebra: welcome" },
	{ MVPN_FIB_INSTANCE, "from zebra: instance" },
	{ MVPN_FIB_TERMINATION, "from zebra: termination" },
	{ MVPN_FIB_FAILURE, "from zebra: failure" },
	{ MVPN_FIB_FLOW_COUNTERS, "from zebra: counters" },
	{ MVPN_FIB_SYNCED, "from zebra: synced" },
	{},
};

void mvpn_trace_bgp(const struct mvpn_bgp_record *record)
{
	char nlri[MVPN_NLRI_STRLEN];
	const char *what;

	if (!DEBUG_MODE_CHECK(&mvpn_debug_bgp, DEBUG_MODE_ALL))
		return;
	what = lookup_msg(bgp_kinds, record->kind, "unknown record");
	switch (record->kind) {
	case MVPN_BGP_ANNOUNCE:
	case MVPN_BGP_WITHDRAW:
	case MVPN_BGP_INHERITED:
		zlog_debug("%s %s", what, mvpn_nlri_str(&record->route.nlri, nlri));
		break;
	case MVPN_BGP_PATH_SET:
	case MVPN_BGP_PATH_DELETE:
		zlog_debug("%s %s, id %" PRIu64, what, mvpn_nlri_str(&record->path.nlri, nlri),
			   record->path.id);
		break;
	case MVPN_BGP_TRACK:
	case MVPN_BGP_UNTRACK:
		zlog_debug("%s %pIA in instance %u", what, &record->source.address,
			   record->source.instance);
		break;
	case MVPN_BGP_UPSTREAM:
		zlog_debug("%s %pIA in instance %u: %u remote, %s", what,
			   &record->upstream.source.address, record->upstream.source.instance,
			   record->upstream.count,
			   record->upstream.announced_locally ? "and our own" : "none of ours");
		break;
	case MVPN_BGP_VPN_SET:
	case MVPN_BGP_VPN_DELETE:
		zlog_debug("%s %u", what, record->vpn.number);
		break;
	case MVPN_BGP_VRF:
		zlog_debug("%s %s", what, record->vrf.name);
		break;
	default:
		zlog_debug("%s", what);
	}
}

static void trace_flow(const char *what, const struct mvpn_fib_flow *flow)
{
	struct mvpn_selector selector = { .source = flow->key.source, .group = flow->key.group };
	char text[MVPN_SELECTOR_STRLEN];

	zlog_debug("%s %s in instance %u: from port %d, termination %u, flags %#x; "
		   "to %u ports, list %u",
		   what, mvpn_selector_str(&selector, text), flow->key.instance, flow->from_port,
		   flow->from_termination, flow->from, flow->port_count, flow->list);
}

void mvpn_trace_fib(const struct mvpn_fib_record *record)
{
	const struct mvpn_termination *termination = &record->termination;
	const char *what;

	if (!DEBUG_MODE_CHECK(&mvpn_debug_fib, DEBUG_MODE_ALL))
		return;
	what = lookup_msg(fib_kinds, record->kind, "unknown record");
	switch (record->kind) {
	case MVPN_FIB_INSTANCE_SET:
	case MVPN_FIB_INSTANCE_DELETE:
	case MVPN_FIB_INSTANCE:
		zlog_debug("%s %s, number %u", what, record->instance.name,
			   record->instance.number);
		break;
	case MVPN_FIB_PORT_SET:
	case MVPN_FIB_PORT_DELETE:
		zlog_debug("%s %d in instance %u", what, record->port.ifindex,
			   record->port.instance);
		break;
	case MVPN_FIB_TERMINATION_SET:
	case MVPN_FIB_TERMINATION_DELETE:
	case MVPN_FIB_TERMINATION:
		zlog_debug("%s %u in instance %u: label %u, SID %pI6 %s", what, termination->id,
			   termination->key.instance, termination->label, &termination->service.sid,
			   termination->error);
		break;
	case MVPN_FIB_LIST_SET:
	case MVPN_FIB_LIST_DELETE:
		zlog_debug("%s %u with %u branches", what, record->list.id, record->list.count);
		break;
	case MVPN_FIB_SUB_DOMAIN_SET:
	case MVPN_FIB_SUB_DOMAIN_DELETE:
	case MVPN_FIB_BFR_SET:
	case MVPN_FIB_BFR_DELETE:
		zlog_debug("%s %u: prefix %pIA, BFR-id %u", what, record->bfr.sub_domain,
			   &record->bfr.prefix, record->bfr.id);
		break;
	case MVPN_FIB_FLOW_SET:
	case MVPN_FIB_FLOW_DELETE:
	case MVPN_FIB_INHERITED:
		trace_flow(what, &record->flow);
		break;
	default:
		zlog_debug("%s", what);
	}
}
