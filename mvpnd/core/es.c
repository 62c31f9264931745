// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/core/memory.h"
#include "mvpnd/core/router.h"

DEFINE_MTYPE_STATIC(MVPN_CORE, ES, "EVPN Ethernet segment");

/* Time enough for zebra to report the bridges' ports to a process that has just recovered. */
#define RESUME_SECONDS 10

struct mvpn_es *mvpn_es_find(struct mvpn_router *router, const struct mvpn_esi *esi)
{
	return mvpn_es_table_find(&router->multihoming.segments, &(struct mvpn_es){ .esi = *esi });
}

static struct mvpn_es_port *port_find(struct mvpn_router *router, ifindex_t ifindex)
{
	return mvpn_es_ports_find(&router->multihoming.ports,
				  &(struct mvpn_es_port){ .ifindex = ifindex });
}

struct mvpn_es *mvpn_es_of_port(struct mvpn_router *router, ifindex_t ifindex)
{
	const struct mvpn_es_port *port = port_find(router, ifindex);

	return port ? port->frrs ?: port->configured : NULL;
}

bool mvpn_es_port_is_up(struct mvpn_router *router, ifindex_t ifindex)
{
	const struct mvpn_es_port *port = port_find(router, ifindex);

	return port && (port->frrs || port->up);
}

const struct ipaddr *mvpn_es_address(const struct mvpn_es *es)
{
	return es->is_frrs ? &es->frr.originator : &es->router->address;
}

struct mvpn_rd mvpn_es_rd(const struct mvpn_es *es, uint16_t number)
{
	const struct ipaddr *address = mvpn_es_address(es);
	struct in_addr id =
		IS_IPADDR_V4(address) ? address->ipaddr_v4 : es->router->speaker.router_id;
	struct mvpn_rd rd = { { 0, 1 } };

	mvpn_put_number(mvpn_put(&rd.val[2], &id, sizeof(id)), number, sizeof(number));
	return rd;
}

static bool is_taken(struct mvpn_es *es, uint16_t number)
{
	struct mvpn_es *other;

	frr_each (mvpn_es_table, &es->router->multihoming.segments, other)
		if (other != es && (other->number == number || other->config.label == number))
			return true;
	return number < MPLS_LABEL_UNRESERVED_MIN;
}

/*
 * An ESI label only ever follows an EVI's label or a tree's, so zebra need not set it aside. It
 * comes from the ESI, and so is the same after a restart.
 */
static void choose_number(struct mvpn_es *es)
{
	uint16_t number = es->number ?: jhash(&es->esi, sizeof(es->esi), 0);

	for (uint32_t tries = 0; tries < UINT16_MAX && is_taken(es, number); tries++)
		number++;
	es->number = number;
}

/* Without BGP's routes we would take ourselves for the only PE. */
static bool is_up(struct mvpn_es *es)
{
	struct mvpn_attachment *attachment;

	if (!es->router->session.bgp.has_view || IS_IPADDR_NONE(mvpn_es_address(es)) ||
	    (es->is_frrs && !es->frr.up))
		return false;
	frr_each (mvpn_es_attachments, &es->attachments, attachment)
		if (mvpn_es_port_is_up(es->router, attachment->port))
			return true;
	return false;
}

/* RFC 8584 section 2.1 */
static void update_state(struct mvpn_es *es)
{
	struct mvpn_agenda *agenda = &es->router->agenda;

	if (mvpn_session_recovering(es->router))
		es->resume_until = mvpn_after(agenda, RESUME_SECONDS);
	if (!is_up(es)) {
		es->state = MVPN_ES_DOWN;
		return;
	}
	if (es->state == MVPN_ES_DOWN)
		es->elect_at =
			mvpn_after(agenda, agenda->now < es->resume_until ? 0 : es->config.df_wait);
	es->resume_until = 0;
	es->state = mvpn_task_reached(agenda, &es->task, es->elect_at) ? MVPN_ES_ELECTED
								       : MVPN_ES_WAITING;
}

/* RFC 7432 section 8.1.1, RFC 8584 section 2.2 */
static void update_route(struct mvpn_es *es)
{
	struct mvpn_nlri nlri = mvpn_query_type(MVPN_ROUTE_ETHERNET_SEGMENT, AFI_L2VPN).like;
	struct mvpn_draft draft;

	if (es->state == MVPN_ES_DOWN || es->is_frrs) {
		mvpn_advert_clear(es->router, &es->route);
		return;
	}
	nlri.rd = mvpn_es_rd(es, 0);
	nlri.esi = es->esi;
	nlri.originator = *mvpn_es_address(es);
	mvpn_draft_init(&draft, &nlri.originator);
	mvpn_draft_add(&draft, mvpn_es_import(&es->esi));
	mvpn_draft_add(&draft, mvpn_df_election(es->config.election));
	mvpn_advert_set(es->router, &es->route, &nlri, &draft.attrs);
}

static int pe_cmp(const void *a, const void *b)
{
	return ipaddr_cmp(&((const struct mvpn_es_pe *)a)->address,
			  &((const struct mvpn_es_pe *)b)->address);
}

static bool has_pe(const struct mvpn_es *es, const struct mvpn_es_pe *pe)
{
	return es->pe_count && bsearch(pe, es->pes, es->pe_count, sizeof(*pe), pe_cmp);
}

static void add_pe(struct mvpn_es *es, struct mvpn_es_pe pe)
{
	if (has_pe(es, &pe))
		return;
	es->pes = XREALLOC(MTYPE_ES, es->pes, (es->pe_count + 1) * sizeof(pe));
	es->pes[es->pe_count++] = pe;
	qsort(es->pes, es->pe_count, sizeof(pe), pe_cmp);
}

/* Returns whether another PE has left the segment. */
static bool update_pes(struct mvpn_es *es)
{
	struct mvpn_es_query routes = mvpn_es_query(es, MVPN_ROUTE_ETHERNET_SEGMENT, NULL);
	struct mvpn_df_election frrs = { MVPN_DF_PREFERENCE, 0, es->frr.df_preference };
	const struct ipaddr *own = mvpn_es_address(es);
	const struct mvpn_rib_path *route;
	struct mvpn_es_pe *old = es->pes;
	uint32_t old_count = es->pe_count;
	bool lost = false;

	es->pes = NULL;
	es->pe_count = 0;
	if (es->state != MVPN_ES_DOWN)
		add_pe(es,
		       (struct mvpn_es_pe){ *own, *own, es->is_frrs ? frrs : es->config.election });
	while ((route = mvpn_es_query_next(&routes)))
		add_pe(es, (struct mvpn_es_pe){ route->nlri.originator,
						mvpn_address(&route->attrs->nexthop),
						mvpn_df_election_in(route->attrs->communities) });
	for (uint32_t i = 0; i < old_count; i++)
		lost |= !has_pe(es, &old[i]);
	XFREE(MTYPE_ES, old);
	return lost && es->state != MVPN_ES_DOWN;
}

/* RFC 7432 section 7.6. Segments may share the target, which then goes with the last. */
static void set_import(struct mvpn_es *es, bool wanted)
{
	struct mvpn_bgp_record record = { wanted ? MVPN_BGP_IMPORT : MVPN_BGP_UNIMPORT,
					  .target = mvpn_es_import(&es->esi) };
	struct mvpn_es *other;

	if (es->imported == wanted)
		return;
	es->imported = wanted;
	frr_each (mvpn_es_table, &es->router->multihoming.segments, other) {
		struct mvpn_community target = mvpn_es_import(&other->esi);

		if (other != es && other->imported &&
		    memcmp(&target, &record.target, sizeof(target)) == 0)
			return;
	}
	mvpn_to_bgp(es->router, &record);
}

static void es_run(struct mvpn_task *task)
{
	struct mvpn_es *es = container_of(task, struct mvpn_es, task);
	struct mvpn_attachment *attachment;
	bool lost;

	choose_number(es);
	set_import(es, es->port_count || es->is_frrs);
	update_state(es);
	update_route(es);
	lost = update_pes(es);
	frr_each (mvpn_es_attachments, &es->attachments, attachment) {
		attachment->must_query |= lost;
		mvpn_queue(es->router, &attachment->task);
	}
	if (es->configured || es->port_count || es->is_frrs || es->was_reported ||
	    mvpn_es_attachments_count(&es->attachments))
		return;
	mvpn_es_table_del(&es->router->multihoming.segments, es);
	XFREE(MTYPE_ES, es->pes);
	XFREE(MTYPE_ES, es);
}

/* Queues it, making it if need be. */
static struct mvpn_es *es_touch(struct mvpn_router *router, const struct mvpn_esi *esi)
{
	struct mvpn_es *es = mvpn_es_find(router, esi);

	if (!es) {
		es = XCALLOC(MTYPE_ES, sizeof(*es));
		es->task = mvpn_task(MVPN_STAGE_IMPORT, es_run);
		es->router = router;
		es->esi = *esi;
		es->config = MVPN_ES_DEFAULTS;
		mvpn_es_attachments_init(&es->attachments);
		mvpn_es_table_add(&router->multihoming.segments, es);
	}
	mvpn_queue(router, &es->task);
	return es;
}

void mvpn_es_reconsider(struct mvpn_router *router)
{
	struct mvpn_es *es;

	frr_each (mvpn_es_table, &router->multihoming.segments, es)
		mvpn_queue(router, &es->task);
}

void mvpn_es_configure(struct mvpn_router *router, const struct mvpn_esi *esi,
		       const struct mvpn_es_config *config)
{
	struct mvpn_es *es = es_touch(router, esi);

	/* Another segment may have that number. */
	if (config && config->label != es->config.label)
		mvpn_es_reconsider(router);
	es->configured = config;
	es->config = config ? *config : MVPN_ES_DEFAULTS;
}

static struct mvpn_es_port *port_get(struct mvpn_router *router, ifindex_t ifindex)
{
	struct mvpn_es_port *port = port_find(router, ifindex);

	if (!port) {
		port = XCALLOC(MTYPE_ES, sizeof(*port));
		port->ifindex = ifindex;
		mvpn_es_ports_add(&router->multihoming.ports, port);
	}
	return port;
}

/* slot is one of the port's two segments. The port goes with the last. */
static void port_assign(struct mvpn_router *router, struct mvpn_es_port *port,
			struct mvpn_es **slot, struct mvpn_es *es)
{
	struct mvpn_es *old = *slot;

	*slot = es;
	if (es)
		es->port_count++;
	if (old) {
		old->port_count--;
		mvpn_queue(router, &old->task);
	}
	if (es != old)
		mvpn_attachments_port_changed(router, port->ifindex);
	if (!port->configured && !port->frrs) {
		mvpn_es_ports_del(&router->multihoming.ports, port);
		XFREE(MTYPE_ES, port);
	}
}

void mvpn_es_port_set(struct mvpn_router *router, ifindex_t ifindex, const struct mvpn_esi *esi,
		      bool up)
{
	struct mvpn_es_port *port = port_get(router, ifindex);

	port->up = up;
	port_assign(router, port, &port->configured, esi ? es_touch(router, esi) : NULL);
}

/* In LACP bypass the port is an ordinary one. */
static void es_commit(struct mvpn_es *es)
{
	struct mvpn_router *router = es->router;
	struct mvpn_es_port *port = port_find(router, (ifindex_t)es->frr.ifindex);
	bool up = es->was_reported && es->reported.up;

	if (port && port->frrs == es && !(up && es->reported.ifindex == es->frr.ifindex))
		port_assign(router, port, &port->frrs, NULL);
	es->is_frrs = es->was_reported;
	es->frr = es->reported;
	es->frr.originator = mvpn_address(&es->frr.originator);
	if (up) {
		port = port_get(router, (ifindex_t)es->frr.ifindex);
		port_assign(router, port, &port->frrs, es);
	}
	mvpn_queue(router, &es->task);
}

void mvpn_es_report(struct mvpn_router *router, const struct mvpn_local_segment *segment,
		    bool exists, bool commit)
{
	struct mvpn_es *es = es_touch(router, &segment->esi);

	es->was_reported = exists;
	if (exists)
		es->reported = *segment;
	if (commit)
		es_commit(es);
}

void mvpn_es_mark(struct mvpn_router *router)
{
	struct mvpn_es *es;

	frr_each (mvpn_es_table, &router->multihoming.segments, es) {
		es->was_reported = es->imported = false;
		mvpn_queue(router, &es->task);
	}
}

void mvpn_es_commit(struct mvpn_router *router)
{
	struct mvpn_es *es;

	frr_each (mvpn_es_table, &router->multihoming.segments, es)
		es_commit(es);
}

void mvpn_multihoming_unconfigure(struct mvpn_router *router)
{
	struct mvpn_es_port *port;
	struct mvpn_es *es;

	mvpn_es_mark(router);
	mvpn_es_commit(router);
	frr_each_safe (mvpn_es_ports, &router->multihoming.ports, port)
		port_assign(router, port, &port->configured, NULL);
	frr_each (mvpn_es_table, &router->multihoming.segments, es)
		es->configured = false;
	router->multihoming.ops = NULL;
}
