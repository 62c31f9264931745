// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/join.h"
#include "mvpnd/core/memory.h"
#include "mvpnd/core/policy.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, SOURCE, "MVPN source");

struct mvpn_source_state *mvpn_source_find(struct mvpn_instance *instance,
					   const struct ipaddr *address)
{
	struct mvpn_source_state key;

	key.address = *address;
	return mvpn_sources_find(&instance->sources, &key);
}

static void send_source(const struct mvpn_source_state *source, enum mvpn_bgp_kind kind)
{
	struct mvpn_bgp_record record = {
		.kind = kind,
		.source = { source->instance->number, source->address },
	};

	mvpn_to_bgp(source->instance->router, &record);
}

void mvpn_source_touch_flows(struct mvpn_source_state *source)
{
	struct mvpn_flow *flow;

	frr_each (mvpn_source_flows, &source->flows, flow)
		mvpn_queue(source->instance->router, &flow->task);
}

/* The source is local unless a VPN route to it is more specific than the local one. */
static ifindex_t local_port(const struct mvpn_source_state *source)
{
	struct mvpn_router *router = source->instance->router;
	struct mvpn_local_route route = router->ops->locate(router->owner, source);
	const struct mvpn_port *port = mvpn_port_find(router, route.port);

	if (!port || !port->usable || port->instance != source->instance)
		return 0;
	return source->count && source->prefixlen > route.prefixlen ? 0 : route.port;
}

static void source_run(struct mvpn_task *task)
{
	struct mvpn_source_state *source = container_of(task, struct mvpn_source_state, task);
	struct mvpn_router *router = source->instance->router;
	ifindex_t port;

	if (mvpn_source_flows_count(&source->flows) == 0) {
		send_source(source, MVPN_BGP_UNTRACK);
		router->ops->watch(router->owner, source, false);
		mvpn_sources_del(&source->instance->sources, source);
		XFREE(MTYPE_SOURCE, source->candidates);
		XFREE(MTYPE_SOURCE, source);
		return;
	}
	port = local_port(source);
	if (port != source->port)
		mvpn_source_touch_flows(source);
	source->port = port;
}

void mvpn_source_attach(struct mvpn_flow *flow, const struct ipaddr *address)
{
	struct mvpn_instance *instance = flow->instance;
	struct mvpn_router *router = instance->router;
	struct mvpn_source_state *source = flow->source;

	if (source && ipaddr_is_same(&source->address, address))
		return;
	mvpn_source_detach(flow);
	source = mvpn_source_find(instance, address);
	if (!source) {
		source = XCALLOC(MTYPE_SOURCE, sizeof(*source));
		source->task = mvpn_task(MVPN_STAGE_SOURCE, source_run);
		source->instance = instance;
		source->address = mvpn_address(address);
		mvpn_source_flows_init(&source->flows);
		mvpn_sources_add(&instance->sources, source);
		send_source(source, MVPN_BGP_TRACK);
		router->ops->watch(router->owner, source, true);
		source->port = local_port(source);
	}
	mvpn_source_flows_add_tail(&source->flows, flow);
	flow->source = source;
}

void mvpn_source_detach(struct mvpn_flow *flow)
{
	struct mvpn_source_state *source = flow->source;

	if (!source)
		return;
	mvpn_source_flows_del(&source->flows, flow);
	flow->source = NULL;
	if (mvpn_source_flows_count(&source->flows) == 0)
		mvpn_source_moved(source);
}

static unsigned int address_xor(const struct ipaddr *address)
{
	unsigned int sum = 0;

	for (size_t i = 0; i < mvpn_address_len(address); i++)
		sum ^= address->ip.addrbytes[i];
	return sum;
}

/* C-multicast draft section 2.3 */
static bool follows_installed_route(const struct mvpn_instance *instance,
				    const struct mvpn_candidate *installed)
{
	enum mvpn_upstream_selection method = mvpn_policy_selection(&instance->config);

	return method == MVPN_SELECT_INSTALLED_ROUTE ||
	       (method == MVPN_SELECT_INSTALLED_IN_AS && !mvpn_in_other_as(instance, installed));
}

/* RFC 6513 section 5.1.3. A route without a VRF Route Import is not eligible (RFC 6514 9.1.2). */
const struct mvpn_candidate *mvpn_source_select(const struct mvpn_source_state *source,
						const struct ipaddr *group)
{
	const struct mvpn_instance *instance = source->instance;
	enum mvpn_upstream_selection method = mvpn_policy_selection(&instance->config);
	const struct mvpn_candidate *pes[MVPN_CANDIDATES_MAX];
	unsigned int count = 0;

	for (unsigned int i = 0; i < source->count; i++) {
		const struct mvpn_candidate *candidate = &source->candidates[i];

		if (!candidate->has_route_import || !mvpn_is_unicast(&candidate->pe) ||
		    ipaddr_is_same(&candidate->pe, &instance->router->address))
			continue;
		if (candidate->installed && follows_installed_route(instance, candidate))
			return candidate;
		/* Of one PE's routes, that with the highest RD stands for it. */
		if (count && ipaddr_is_same(&pes[count - 1]->pe, &candidate->pe))
			count--;
		pes[count++] = candidate;
	}
	if (count == 0)
		return NULL;
	if (method == MVPN_SELECT_HASH)
		return pes[(address_xor(&source->address) ^ address_xor(group)) % count];
	return pes[count - 1];
}

static int candidate_cmp(const void *a, const void *b)
{
	const struct mvpn_candidate *candidate_a = a, *candidate_b = b;

	return ipaddr_cmp(&candidate_a->pe, &candidate_b->pe)
		       ?: memcmp(&candidate_a->rd, &candidate_b->rd, sizeof(candidate_a->rd));
}

void mvpn_source_answered(struct mvpn_source_state *source, const struct mvpn_upstream *upstream)
{
	source->answered = true;
	source->announced_locally = upstream->announced_locally;
	source->prefixlen = upstream->prefixlen;
	source->count = MIN(upstream->count, (uint8_t)MVPN_CANDIDATES_MAX);
	XFREE(MTYPE_SOURCE, source->candidates);
	source->candidates = mvpn_copy(MTYPE_SOURCE, upstream->candidates,
				       source->count * sizeof(*source->candidates));
	if (source->count)
		qsort(source->candidates, source->count, sizeof(*source->candidates),
		      candidate_cmp);
	mvpn_source_moved(source);
	mvpn_source_touch_flows(source);
}

void mvpn_source_moved(struct mvpn_source_state *source)
{
	mvpn_queue(source->instance->router, &source->task);
}

void mvpn_sources_touch(struct mvpn_instance *instance)
{
	struct mvpn_source_state *source;

	frr_each (mvpn_sources, &instance->sources, source)
		mvpn_source_moved(source);
}

void mvpn_sources_replay(struct mvpn_instance *instance)
{
	struct mvpn_source_state *source;

	frr_each (mvpn_sources, &instance->sources, source)
		send_source(source, MVPN_BGP_TRACK);
}

void mvpn_sources_forget(struct mvpn_instance *instance)
{
	struct mvpn_source_state *source;

	frr_each (mvpn_sources, &instance->sources, source) {
		mvpn_source_answered(source, &(struct mvpn_upstream){});
		source->answered = false;
	}
}
