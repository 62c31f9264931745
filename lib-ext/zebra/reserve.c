// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/srv6.h"
#include "zebra/zserv.h"
#include "zebra/label_manager.h"
#include "zebra/zebra_mpls.h"
#include "zebra/zebra_router.h"
#include "zebra/zebra_srv6.h"
#include "zebra/zebra_vrf.h"

#include "lib-ext/zebra/list.h"
#include "lib-ext/zebra/reserve.h"

DEFINE_MTYPE_STATIC(MFIB, RESTING, "MVPN resting label or SID");

/* Longer than BGP's default hold time and its graceful restart together. */
#define REST_SECONDS 900

/* A function this far beyond those in use is taken to be out of the manager's reach. */
#define FUNCTIONS_AHEAD 1024

extern struct label_manager lbl_mgr;

PREDECL_DLIST(resting);
struct resting {
	struct resting_item item;
	time_t since;
	mpls_label_t label; /* 0 for a SID */
	uint32_t key;
	struct in6_addr sid;
};
DECLARE_DLIST(resting, struct resting, item);

struct zserv mfib_owner = { .proto = ZEBRA_ROUTE_MVPN };
struct mfib_srv6_source mfib_srv6_source;

static struct resting_head resting = INIT_DLIST(resting);
static struct event *rest_timer;

static struct zebra_srv6_sid_ctx *find_sid(uint32_t key)
{
	struct zebra_srv6_sid_ctx *context;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO (zebra_srv6_get_default()->sids, node, context)) {
		if (context->ctx.owner_key == key && context->sid &&
		    listnode_lookup(context->sid->client_list, &mfib_owner))
			return context;
	}
	return NULL;
}

static void end_rest(struct resting *entry)
{
	resting_del(&resting, entry);
	XFREE(MTYPE_RESTING, entry);
}

/* Our own session number: the end of mvpnd's session frees all under its number. */
#define LABEL_OWNER ZEBRA_ROUTE_MVPN, 0, UINT32_MAX

static void release(struct resting *entry)
{
	if (entry->label)
		release_label_chunk(LABEL_OWNER, entry->label, entry->label);
	else
		release_srv6_sid(&mfib_owner, find_sid(entry->key));
	end_rest(entry);
}

static void release_rested(struct event *event)
{
	struct resting *entry;

	while ((entry = resting_first(&resting)) && monotime(NULL) - entry->since >= REST_SECONDS)
		release(entry);
	if (entry)
		event_add_timer(zrouter.master, release_rested, NULL,
				entry->since + REST_SECONDS - monotime(NULL), &rest_timer);
}

static struct resting *begin_rest(void)
{
	struct resting *entry = XCALLOC(MTYPE_RESTING, sizeof(*entry));

	entry->since = monotime(NULL);
	resting_add_tail(&resting, entry);
	event_add_timer(zrouter.master, release_rested, NULL, REST_SECONDS, &rest_timer);
	return entry;
}

void mfib_reserve_finish(void)
{
	event_cancel(&rest_timer);
	while (resting_first(&resting))
		release(resting_first(&resting));
}

/* The given label, or for 0 the one that has rested longest. Returns 0 if there is none. */
static mpls_label_t wake_label(mpls_label_t label)
{
	struct resting *entry;

	frr_each (resting, &resting, entry) {
		if (entry->label && (!label || entry->label == label)) {
			label = entry->label;
			end_rest(entry);
			return label;
		}
	}
	return 0;
}

/*
 * The manager takes a request for a certain label for a static one, and keeps those out of a
 * configured dynamic block. Ours came from that block, so it is lifted for the call.
 */
static bool claim_label(mpls_label_t label)
{
	struct label_manager configured = lbl_mgr;
	struct label_manager_chunk *chunk;

	lbl_mgr.dynamic_block_start = MPLS_LABEL_UNRESERVED_MIN;
	lbl_mgr.dynamic_block_end = MPLS_LABEL_MAX;
	chunk = assign_label_chunk(LABEL_OWNER, true, 1, label);
	lbl_mgr = configured;
	if (chunk)
		chunk->is_dynamic = true;
	return chunk != NULL;
}

mpls_label_t mfib_label_take(mpls_label_t previous)
{
	const struct label_manager_chunk *chunk;

	if (IS_MPLS_UNRESERVED_LABEL(previous) && (wake_label(previous) || claim_label(previous)))
		return previous;
	chunk = assign_label_chunk(LABEL_OWNER, true, 1, MPLS_LABEL_BASE_ANY);
	return chunk ? chunk->start : wake_label(0);
}

const char *mfib_label_claim(mpls_label_t label)
{
	struct zebra_lsp *lsp = mpls_lsp_find(zebra_vrf_lookup_by_id(VRF_DEFAULT), label);
	const struct zebra_nhlfe *nhlfe = lsp ? nhlfe_list_first(&lsp->nhlfe_list) : NULL;
	const struct label_manager_chunk *chunk;
	struct listnode *node;

	/* Not every LSP has its label from the manager. */
	if (nhlfe)
		return nhlfe->type == ZEBRA_LSP_STATIC
			       ? "a static LSP"
			       : zebra_route_string(re_type_from_lsp_type(nhlfe->type));
	if (wake_label(label))
		return NULL;
	for (ALL_LIST_ELEMENTS_RO (lbl_mgr.lc_list, node, chunk)) {
		if (chunk->proto != NO_PROTO && chunk->start <= label && label <= chunk->end)
			return zebra_route_string(chunk->proto);
	}
	return claim_label(label) ? NULL : "the label manager";
}

void mfib_label_give_up(mpls_label_t label)
{
	begin_rest()->label = label;
}

/* The given SID, or for NULL the locator's that has rested longest. */
static struct zebra_srv6_sid *wake_sid(const struct srv6_locator *locator,
				       const struct in6_addr *sid)
{
	struct resting *entry;

	frr_each (resting, &resting, entry) {
		struct zebra_srv6_sid_ctx *context;

		if (entry->label || (sid && !IPV6_ADDR_SAME(sid, &entry->sid)))
			continue;
		context = find_sid(entry->key);
		if (context && context->sid->locator == locator) {
			end_rest(entry);
			return context->sid;
		}
	}
	return NULL;
}

static void describe_structure(const struct srv6_locator *locator, struct mvpn_service_sid *service)
{
	const struct srv6_sid_format *format = locator->sid_format;

	service->block_len = format ? format->block_len : locator->block_bits_length;
	service->node_len = format ? format->node_len : locator->node_bits_length;
	service->function_len = format ? format->function_len : locator->function_bits_length;
	service->argument_len = format ? format->argument_len : locator->argument_bits_length;
}

static uint32_t function_of(const struct mvpn_service_sid *service)
{
	unsigned int first = service->block_len + service->node_len;
	uint32_t function = 0;

	for (unsigned int bit = first; bit < first + service->function_len; bit++)
		function = function << 1 | (service->sid.s6_addr[bit / 8] >> (7 - bit % 8) & 1);
	return function;
}

/*
 * Makes a free function the next that the block hands out. The manager's explicit allocation will
 * not do: it refuses the dynamic range, or without a format hands the function out again.
 */
static void offer_next(struct zebra_srv6_sid_block *block, uint32_t function)
{
	const struct srv6_sid_format *format = block->sid_format;
	bool usid = format && format->type == SRV6_SID_FORMAT_TYPE_USID;
	struct list *released =
		usid ? block->u.usid.lib.func_released : block->u.uncompressed.func_released;
	uint32_t *unused = usid ? &block->u.usid.lib.first_available_func
				: &block->u.uncompressed.first_available_func;
	struct listnode *node;
	uint32_t *candidate;

	if (format && function + 1 >= (usid ? format->config.usid.elib_start
					    : format->config.uncompressed.explicit_start))
		return;
	while (*unused <= function)
		listnode_add(released, zebra_srv6_sid_func_alloc((*unused)++));
	for (ALL_LIST_ELEMENTS_RO (released, node, candidate)) {
		if (*candidate == function) {
			list_delete_node(released, node);
			listnode_add_head(released, candidate);
			return;
		}
	}
}

/* The given SID, or for NULL the locator's next. */
static struct zebra_srv6_sid *allocate_sid(const struct srv6_locator *locator, uint8_t function_len,
					   struct in6_addr *value)
{
	struct zebra_srv6_sid *sid = NULL;
	struct srv6_sid_ctx context;
	static uint32_t last_key;

	memset(&context, 0, sizeof(context));
	context.behavior = ZEBRA_SEG6_LOCAL_ACTION_END_DT46;
	context.owner_key = ++last_key;
	if (get_srv6_sid(&sid, &context, value, locator->name) < 0 || !sid)
		return NULL;
	listnode_add(sid->client_list, &mfib_owner);

	/* Without a format the manager counts on past the last function, and the SID wraps. */
	if (sid->func >> function_len) {
		release_srv6_sid(&mfib_owner, sid->ctx);
		return NULL;
	}
	return sid;
}

uint32_t mfib_sid_take(const char *name, struct mvpn_service_sid *service, const char **error)
{
	struct prefix_ipv6 previous = { AF_INET6, IPV6_MAX_BITLEN, service->sid };
	const struct srv6_locator *locator = zebra_srv6_locator_lookup(name);
	struct zebra_srv6_sid *sid = NULL;

	if (!locator || !locator->sid_block) {
		*error = "does not exist; configure it under segment-routing srv6 locators";
		return 0;
	}
	describe_structure(locator, service);
	if (prefix_match(&locator->prefix, &previous)) {
		sid = wake_sid(locator, &service->sid);
		if (!sid)
			offer_next(locator->sid_block, function_of(service));
	}
	sid = sid ?: allocate_sid(locator, service->function_len, NULL) ?: wake_sid(locator, NULL);
	if (!sid) {
		*error = "has no SID left; give it more function bits";
		return 0;
	}
	service->sid = sid->value;
	return sid->ctx->ctx.owner_key;
}

static const struct srv6_locator *locator_of(const struct in6_addr *sid)
{
	struct prefix_ipv6 host = { AF_INET6, IPV6_MAX_BITLEN, *sid };
	const struct srv6_locator *locator;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO (zebra_srv6_get_default()->locators, node, locator)) {
		if (locator->sid_block && prefix_match(&locator->prefix, &host))
			return locator;
	}
	return NULL;
}

uint8_t mfib_locator_len(const struct in6_addr *sid)
{
	const struct srv6_locator *locator = locator_of(sid);

	return locator ? locator->prefix.prefixlen : 0;
}

/* Another client of the manager, or whoever has a host route for it; else NULL. */
static const char *owner_of_sid(const struct in6_addr *sid)
{
	struct route_table *table = zebra_vrf_table(AFI_IP6, SAFI_UNICAST, VRF_DEFAULT);
	struct prefix_ipv6 host = { AF_INET6, IPV6_MAX_BITLEN, *sid };
	const struct zebra_srv6_sid_ctx *context;
	const struct route_entry *route = NULL;
	struct route_node *route_node;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO (zebra_srv6_get_default()->sids, node, context)) {
		const struct zserv *client;

		if (!context->sid || !IPV6_ADDR_SAME(&context->sid->value, sid))
			continue;
		client = listnode_head(context->sid->client_list);
		return client ? zebra_route_string(client->proto) : "the SID manager";
	}
	route_node = table ? route_node_lookup(table, (struct prefix *)&host) : NULL;
	if (route_node) {
		route = rib_dest_from_rnode(route_node)->selected_fib;
		route_unlock_node(route_node);
	}
	if (route && (route->type == ZEBRA_ROUTE_LOCAL || route->type == ZEBRA_ROUTE_CONNECT))
		return "an interface, as its address";
	return route ? zebra_route_string(route->type) : NULL;
}

/* Whether the manager's explicit allocation keeps the function from others. */
static bool is_explicit(const struct zebra_srv6_sid_block *block, uint32_t function)
{
	const struct srv6_sid_format *format = block->sid_format;

	if (!format)
		return function > block->u.uncompressed.first_available_func + FUNCTIONS_AHEAD;
	if (format->type == SRV6_SID_FORMAT_TYPE_USID)
		return function >= format->config.usid.elib_start &&
		       function <= format->config.usid.elib_end;
	return function >= format->config.uncompressed.explicit_start;
}

/* NULL if it is not a function of the locator with nothing after it, or is out of all ranges. */
static struct zebra_srv6_sid *allocate_given(const struct srv6_locator *locator,
					     const struct in6_addr *value)
{
	struct mvpn_service_sid service = { *value };
	struct prefix_ipv6 bare = { AF_INET6, .prefix = *value };
	struct zebra_srv6_sid *sid;

	describe_structure(locator, &service);
	bare.prefixlen =
		MIN(service.block_len + service.node_len + service.function_len, IPV6_MAX_BITLEN);
	apply_mask_ipv6(&bare);
	if (!IPV6_ADDR_SAME(&bare.prefix, value))
		return NULL;
	if (is_explicit(locator->sid_block, function_of(&service)))
		return allocate_sid(locator, service.function_len, &service.sid);

	offer_next(locator->sid_block, function_of(&service));
	sid = allocate_sid(locator, service.function_len, NULL);
	if (!sid || IPV6_ADDR_SAME(&sid->value, value))
		return sid;
	release_srv6_sid(&mfib_owner, sid->ctx);
	return NULL;
}

const char *mfib_sid_claim(const struct in6_addr *value, uint32_t *key)
{
	const struct srv6_locator *locator = locator_of(value);
	struct zebra_srv6_sid *sid = locator ? wake_sid(locator, value) : NULL;
	const char *owner = sid ? NULL : owner_of_sid(value);

	if (!sid && !owner && locator)
		sid = allocate_given(locator, value);
	*key = sid ? sid->ctx->ctx.owner_key : 0;
	return owner;
}

bool mfib_sid_is_held(uint32_t key)
{
	return find_sid(key) != NULL;
}

void mfib_sid_give_up(uint32_t key)
{
	const struct zebra_srv6_sid_ctx *context = find_sid(key);
	struct resting *entry;

	if (!context)
		return;
	entry = begin_rest();
	entry->key = key;
	entry->sid = context->sid->value;
}

void mfib_srv6_source_update(const char *name)
{
	const struct zebra_srv6 *srv6 = zebra_srv6_get_default();
	struct in6_addr address = srv6->encap_src_addr;
	static char preferred[SRV6_LOCNAME_SIZE];
	const struct srv6_locator *locator;

	if (name)
		strlcpy(preferred, name, sizeof(preferred));
	locator = zebra_srv6_locator_lookup(preferred) ?: listnode_head(srv6->locators);
	if (IN6_IS_ADDR_UNSPECIFIED(&address) && locator && locator->sid_block) {
		/* The prefix itself may be the node's End SID. */
		address = locator->prefix.prefix;
		address.s6_addr[15] |= 1;
	}
	if (IPV6_ADDR_SAME(&address, &mfib_srv6_source.address) ||
	    (IN6_IS_ADDR_UNSPECIFIED(&address) && mfib_relearning()))
		return;
	mfib_srv6_source = (struct mfib_srv6_source){ address, mfib_serial() };
	mfib_lists_changed();
}
