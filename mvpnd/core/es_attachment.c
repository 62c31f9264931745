// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, ATTACHMENT, "EVPN instance on a segment");

struct mvpn_attachment *mvpn_attachment_find(struct mvpn_instance *instance, ifindex_t port)
{
	struct mvpn_attachment key;

	key.port = port;
	return mvpn_evi_attachments_find(&instance->segments.attachments, &key);
}

void mvpn_attachment_complain(struct mvpn_attachment *attachment, const char *format, ...)
{
	va_list arguments;

	if (*attachment->problem)
		return;
	va_start(arguments, format);
	vsnprintfrr(attachment->problem, sizeof(attachment->problem), format, arguments);
	va_end(arguments);
}

/* RFC 7432 section 8.2.1 demands a type 1 RD. */
struct mvpn_nlri mvpn_attachment_nlri(const struct mvpn_attachment *attachment, uint8_t type)
{
	const struct mvpn_instance *instance = attachment->instance;
	struct mvpn_nlri nlri = mvpn_query_type(type, AFI_L2VPN).like;

	nlri.rd = instance->family[0].rd;
	if (nlri.rd.val[0] != 0 || nlri.rd.val[1] != 1)
		nlri.rd = mvpn_es_rd(attachment->es, UINT16_MAX - instance->number + 1);
	nlri.esi = attachment->es->esi;
	if (type == MVPN_ROUTE_ETHERNET_AD) {
		nlri.ethernet_tag = MVPN_TAG_PER_SEGMENT;
	} else {
		nlri.ethernet_tag = instance->evi.ethernet_tag;
		nlri.originator = *mvpn_es_address(attachment->es);
	}
	return nlri;
}

const struct ipaddr *mvpn_attachment_nexthop(const struct mvpn_attachment *attachment)
{
	return &attachment->instance->evi.vtep.address;
}

/* RFC 7432 section 8.5. EVIs that only their Ethernet tags tell apart are a bundle. */
static uint32_t election_tag(const struct mvpn_attachment *attachment)
{
	const struct mvpn_instance *instance = attachment->instance;
	uint32_t tag = instance->evi.ethernet_tag;
	struct mvpn_attachment *other;

	if (!tag)
		return instance->config.evi.vlan ?: instance->evi.vni;
	frr_each (mvpn_es_attachments, &attachment->es->attachments, other)
		if (other->instance->evi.ethernet_tag && other->instance->evi.ethernet_tag < tag &&
		    mvpn_communities_intersect(other->instance->family[0].export,
					       instance->family[0].export))
			tag = other->instance->evi.ethernet_tag;
	return tag;
}

static struct ipaddr elect(struct mvpn_attachment *attachment)
{
	const struct mvpn_es *es = attachment->es;
	const struct ipaddr *own = mvpn_es_address(es);
	const struct mvpn_es_pe *winner;

	if (es->state != MVPN_ES_ELECTED)
		return MVPN_ANY;
	if (es->is_frrs && es->frr.forwarder)
		return *own;
	winner = mvpn_df_elect(es->pes, es->pe_count, &es->esi, election_tag(attachment));
	if (es->is_frrs)
		return ipaddr_is_same(&winner->address, own) ? MVPN_ANY : winner->address;
	if (mvpn_df_agreed(es->pes, es->pe_count) != es->config.election.algorithm)
		mvpn_attachment_complain(attachment, "its PEs disagree on df-election, and fall "
						     "back to modulus");
	return winner->address;
}

/* Both would send the site a copy. */
static bool is_second_port(struct mvpn_attachment *attachment)
{
	struct mvpn_attachment *other;

	frr_each (mvpn_evi_attachments, &attachment->instance->segments.attachments, other)
		if (other->es == attachment->es)
			break;
	return other != attachment;
}

static void update_role(struct mvpn_attachment *attachment)
{
	struct mvpn_instance *instance = attachment->instance;
	const struct mvpn_es *es = attachment->es;
	bool up = es->state != MVPN_ES_DOWN && mvpn_es_port_is_up(es->router, attachment->port);
	bool forwarding;

	if (is_second_port(attachment)) {
		mvpn_attachment_complain(attachment,
					 "the bridge has several ports on it, and all but one are "
					 "blocked; put them in a bond");
		up = false;
	}
	attachment->forwarder = elect(attachment);
	forwarding = up && ipaddr_is_same(&attachment->forwarder, mvpn_es_address(es));
	attachment->must_rescan |= up != attachment->up;
	/* The site's switches learn the way to the new forwarder from its query, too. */
	attachment->must_query |= forwarding && !attachment->forwarding;
	if (forwarding != attachment->forwarding)
		mvpn_queue(es->router, &instance->all_flows_task);
	attachment->up = up;
	attachment->forwarding = forwarding;
}

static void send_record(const struct mvpn_attachment *attachment, enum mvpn_fib_kind kind)
{
	if (attachment->sent.instance)
		mvpn_to_fib(attachment->instance->router,
			    &(struct mvpn_fib_record){ kind, .es = attachment->sent });
}

static bool same_record(const struct mvpn_fib_es *a, const struct mvpn_fib_es *b)
{
	return a->instance == b->instance && a->flags == b->flags && a->label == b->label &&
	       a->argument_offset == b->argument_offset && a->argument_len == b->argument_len &&
	       a->peer_count == b->peer_count &&
	       (!a->peer_count || !memcmp(a->peers, b->peers, a->peer_count * sizeof(*a->peers)));
}

static void forget_record(struct mvpn_attachment *attachment)
{
	void *peers = (void *)attachment->sent.peers;

	XFREE(MTYPE_ATTACHMENT, peers);
}

static void update_fib(struct mvpn_attachment *attachment)
{
	struct mvpn_es_peer peers[MVPN_ES_PEERS_MAX] = {};
	struct mvpn_fib_es record = { attachment->instance->number, attachment->port,
				      .peers = peers };

	mvpn_horizon_update(attachment, &record, peers);
	if (!attachment->forwarding)
		record.flags |= attachment->single_active || is_second_port(attachment)
					? MVPN_ES_NON_DF | MVPN_ES_BLOCKED
					: MVPN_ES_NON_DF;
	if (same_record(&record, &attachment->sent))
		return;
	forget_record(attachment);
	record.peers = mvpn_copy(MTYPE_ATTACHMENT, peers, record.peer_count * sizeof(*peers));
	attachment->sent = record;
	send_record(attachment, MVPN_FIB_ES_SET);
}

static bool has_port(const struct mvpn_instance *instance, ifindex_t port)
{
	for (uint16_t i = 0; i < instance->segments.port_count; i++)
		if (instance->segments.ports[i] == port)
			return true;
	return false;
}

static struct mvpn_es *wanted_segment(struct mvpn_instance *instance, ifindex_t port)
{
	struct mvpn_es *es = mvpn_es_of_port(instance->router, port);

	return es && mvpn_is_evi(instance) && mvpn_instance_family(instance, AFI_L2VPN) &&
			       has_port(instance, port)
		       ? es
		       : NULL;
}

static void attachment_free(struct mvpn_attachment *attachment)
{
	struct mvpn_instance *instance = attachment->instance;
	struct mvpn_router *router = instance->router;

	mvpn_evi_attachments_del(&instance->segments.attachments, attachment);
	mvpn_es_attachments_del(&attachment->es->attachments, attachment);
	mvpn_syncs_clear(attachment);
	mvpn_advert_clear(router, &attachment->route);
	send_record(attachment, MVPN_FIB_ES_DELETE);
	forget_record(attachment);
	mvpn_queue(router, &attachment->es->task);
	mvpn_queue(router, &instance->all_flows_task);
	XFREE(MTYPE_ATTACHMENT, attachment);
}

static void attach(struct mvpn_instance *instance, ifindex_t port);

static void attachment_run(struct mvpn_task *task)
{
	struct mvpn_attachment *attachment = container_of(task, struct mvpn_attachment, task);
	struct mvpn_instance *instance = attachment->instance;
	ifindex_t port = attachment->port;
	const struct mvpn_es *es = wanted_segment(instance, port);

	mvpn_queue(instance->router, &instance->warnings_task);
	if (!es || es != attachment->es) {
		attachment_free(attachment);
		attach(instance, port);
		return;
	}
	attachment->problem[0] = '\0';
	update_role(attachment);
	update_fib(attachment);
	mvpn_syncs_update(attachment);
}

static void attach(struct mvpn_instance *instance, ifindex_t port)
{
	struct mvpn_attachment *attachment = mvpn_attachment_find(instance, port);
	struct mvpn_router *router = instance->router;
	struct mvpn_es *es = wanted_segment(instance, port);

	if (!attachment && es) {
		attachment = XCALLOC(MTYPE_ATTACHMENT, sizeof(*attachment));
		attachment->task = mvpn_task(MVPN_STAGE_MEMBERS, attachment_run);
		attachment->instance = instance;
		attachment->es = es;
		attachment->port = port;
		attachment->must_rescan = true;
		mvpn_evi_attachments_add(&instance->segments.attachments, attachment);
		mvpn_es_attachments_add_tail(&es->attachments, attachment);
		mvpn_queue(router, &es->task);
		mvpn_queue(router, &instance->all_flows_task);
	}
	if (attachment)
		mvpn_queue(router, &attachment->task);
}

void mvpn_attachments_touch(struct mvpn_instance *instance)
{
	struct mvpn_attachment *attachment;

	frr_each (mvpn_evi_attachments, &instance->segments.attachments, attachment)
		mvpn_queue(instance->router, &attachment->task);
}

static void attach_all(struct mvpn_instance *instance)
{
	mvpn_attachments_touch(instance);
	for (uint16_t i = 0; i < instance->segments.port_count; i++)
		attach(instance, instance->segments.ports[i]);
}

void mvpn_attachments_update(struct mvpn_instance *instance)
{
	struct mvpn_attachment *attachment;

	frr_each (mvpn_evi_attachments, &instance->segments.attachments, attachment) {
		attachment->must_rescan = true;
		/* Its targets decide which other EVIs are in its bundle. */
		mvpn_queue(instance->router, &attachment->es->task);
	}
	attach_all(instance);
}

void mvpn_attachments_port_changed(struct mvpn_router *router, ifindex_t port)
{
	struct mvpn_instance *instance;

	frr_each (mvpn_instances, &router->instances, instance)
		attach(instance, port);
}

/* The ports may come before the instance has taken up its number. */
static struct mvpn_instance *instance_offered(struct mvpn_router *router, uint16_t number)
{
	struct mvpn_instance *instance = mvpn_instance_by_number(router, number);

	if (instance && instance->offered == number)
		return instance;
	frr_each (mvpn_instances, &router->instances, instance)
		if (instance->offered == number)
			break;
	return instance;
}

void mvpn_attachments_take_ports(struct mvpn_router *router, const struct mvpn_bridge_state *state)
{
	struct mvpn_instance *instance = instance_offered(router, state->instance);
	struct mvpn_evi_segments *segments;

	if (!instance)
		return;
	segments = &instance->segments;
	mvpn_attachments_free(instance);
	if (state->port_count)
		segments->ports = XMALLOC(MTYPE_ATTACHMENT, state->port_count * sizeof(ifindex_t));
	for (uint16_t i = 0; i < state->port_count; i++)
		segments->ports[segments->port_count++] = state->ports[i].ifindex;
	attach_all(instance);
}

void mvpn_attachments_free(struct mvpn_instance *instance)
{
	XFREE(MTYPE_ATTACHMENT, instance->segments.ports);
	instance->segments.port_count = 0;
}

void mvpn_attachments_replay(struct mvpn_instance *instance)
{
	struct mvpn_attachment *attachment;

	frr_each (mvpn_evi_attachments, &instance->segments.attachments, attachment)
		send_record(attachment, MVPN_FIB_ES_SET);
}

void mvpn_attachments_warnings(const struct mvpn_instance *instance, mvpn_warning_fn each,
			       void *arg)
{
	char esi[MVPN_ESI_STRLEN],
		text[sizeof("ethernet-segment : ") + MVPN_ESI_STRLEN + MVPN_ES_PROBLEM_SIZE];
	const struct mvpn_attachment *attachment;

	frr_each (mvpn_evi_attachments_const, &instance->segments.attachments, attachment) {
		if (!*attachment->problem)
			continue;
		snprintf(text, sizeof(text), "ethernet-segment %s: %s",
			 mvpn_esi_str(&attachment->es->esi, esi), attachment->problem);
		each(arg, text);
	}
}
