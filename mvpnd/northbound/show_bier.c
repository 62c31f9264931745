// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn bier": this router's sub-domains, and the other routers that it knows in them. */
#include <zebra.h>

#include "mvpnd/northbound/bier.h"
#include "mvpnd/northbound/report.h"

static void add_bfr(struct json_object *json, const struct mvpn_bfr *bfr, uint16_t id)
{
	struct json_object *blocks = mvpn_json_add_array(json, "labelBlocks");

	if (!IS_IPADDR_NONE(&bfr->prefix))
		json_object_string_addf(json, "prefix", "%pIA", &bfr->prefix);
	if (id)
		json_object_int_add(json, "bfrId", id);
	for (int i = 0; i < MVPN_BSL_COUNT; i++) {
		struct json_object *block = bfr->blocks[i].sets ? mvpn_json_add_row(blocks) : NULL;

		if (!block)
			continue;
		json_object_int_add(block, "bsl", MVPN_BSL_BITS(i + 1));
		json_object_int_add(block, "label", bfr->blocks[i].label);
		json_object_int_add(block, "sets", bfr->blocks[i].sets);
	}
}

static void add_router(struct json_object *json, const struct mvpn_sub_domain *domain,
		       const struct mvpn_bier_router *bfr)
{
	const char *problem = bfr->problem;
	struct json_object *addresses = mvpn_json_add_array(json, "addresses");

	add_bfr(json, &bfr->config, bfr->id);
	json_object_string_add(json, "origin", bfr->configured ? "configured" : "learnt");
	if (bfr->advertised)
		json_object_int_add(json, "advertisedBfrId", bfr->advertised);
	for (int i = 0; i < bfr->config.address_count; i++)
		json_array_string_addf(addresses, "%pIA", &bfr->config.addresses[i]);
	if (!problem && bfr->id)
		problem = mvpn_bier_no_bit(domain, bfr);
	if (problem)
		json_object_string_add(json, "problem", problem);
}

static void add_sub_domain(struct json_object *json, const struct mvpn_sub_domain *domain)
{
	struct json_object *routers = mvpn_json_add_array(json, "bfrs");
	const char *problem = domain->error;
	const struct mvpn_bier_router *bfr;

	json_object_int_add(json, "subDomain", domain->number);
	if (domain->active) {
		add_bfr(json, &domain->own, domain->own.id);
		json_object_int_add(json, "ingressBsl", MVPN_BSL_BITS(domain->ingress_bsl));
	} else {
		problem = "this router is not in it";
	}
	if (problem)
		json_object_string_add(json, "problem", problem);
	frr_each (mvpn_bier_routers_const, &domain->routers, bfr)
		if (!domain->active || !ipaddr_is_same(&bfr->config.prefix, &domain->own.prefix))
			add_router(mvpn_json_add_row(routers), domain, bfr);
}

static int number_at(struct json_object *json, const char *key)
{
	return json_object_get_int(json_object_object_get(json, key));
}

/* Adds the blocks as text, for a table's cell. */
static void spell_blocks(struct json_object *bfr)
{
	struct json_object *blocks = json_object_object_get(bfr, "labelBlocks");
	struct json_object *texts = mvpn_json_add_array(bfr, "labels");

	for (size_t i = 0; blocks && i < json_object_array_length(blocks); i++) {
		struct json_object *block = json_object_array_get_idx(blocks, i);
		int first = number_at(block, "label");

		json_array_string_addf(texts, "%d: %d-%d", number_at(block, "bsl"), first,
				       first + number_at(block, "sets") - 1);
	}
}

static void print_sub_domain(struct vty *vty, struct json_object *json)
{
	static const struct mvpn_column columns[] = {
		{ "BFR", "prefix" },
		{ "BFR-id", "bfrId" },
		{ "Origin", "origin" },
		{ "Labels by BSL", "labels" },
		{ "Addresses", "addresses" },
		{ "Problem", "problem" },
		{},
	};
	struct json_object *routers = json_object_object_get(json, "bfrs");
	char labels[BUFSIZ];

	spell_blocks(json);
	for (size_t i = 0; i < json_object_array_length(routers); i++)
		spell_blocks(json_object_array_get_idx(routers, i));
	mvpn_print_field(vty, json, "Sub-domain ", "subDomain");
	mvpn_print_field(vty, json, ", BFR-id ", "bfrId");
	mvpn_print_field(vty, json, ", prefix ", "prefix");
	mvpn_print_field(vty, json, ", ingress BSL ", "ingressBsl");
	mvpn_print_field(vty, json, ": ", "problem");
	vty_out(vty, "\n");
	if (*mvpn_json_text(json, "labels", labels, sizeof(labels)))
		vty_out(vty, "  Labels by BSL: %s\n", labels);
	mvpn_print_table(vty, columns, routers, "No other BFR.");
}

int mvpn_show_bier(struct vty *vty, bool as_json)
{
	struct json_object *json = json_object_new_object();
	struct json_object *rows = mvpn_json_add_array(json, "subDomains");
	const struct mvpn_sub_domain *domain;

	mvpnd_settle();
	frr_each (mvpn_sub_domains_const, &mvpnd_router->sub_domains, domain)
		add_sub_domain(mvpn_json_add_row(rows), domain);
	if (as_json)
		return vty_json(vty, json);
	if (json_object_array_length(rows) == 0)
		vty_out(vty, "No BIER sub-domain is configured.\n");
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		print_sub_domain(vty, json_object_array_get_idx(rows, i));
	json_object_free(json);
	return CMD_SUCCESS;
}
