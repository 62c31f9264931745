// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "mvpnd/es.h"
#include "mvpnd/northbound/es.h"
#include "mvpnd/northbound/read.h"

static struct mvpn_esi read_esi(const char *text)
{
	struct mvpn_esi esi;
	esi_t parsed = {};

	str_to_esi(text, &parsed);
	memcpy(esi.val, parsed.val, sizeof(esi.val));
	return esi;
}

static uint32_t number_or_zero(const struct lyd_node *node, const char *name)
{
	return strtoul(mvpn_child_value(node, name) ?: "0", NULL, 10);
}

void mvpn_es_apply(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *node = args->dnode;
	struct mvpn_esi esi = read_esi(mvpn_child_value(node, "esi"));
	struct mvpn_es_config config = {
		.single_active = mvpn_child(node, "single-active"),
		.election = { .algorithm = yang_dnode_get_enum(node, "df-election"),
			      .preference = number_or_zero(node, "preference") },
		.df_wait = number_or_zero(node, "df-wait"),
		.sync_delay = number_or_zero(node, "leave-sync-delay"),
		.label = number_or_zero(node, "esi-label"),
	};

	mvpnd_es_configure(&esi, &config);
}

int mvpn_es_destroy(struct nb_cb_destroy_args *args)
{
	struct mvpn_esi esi = read_esi(mvpn_child_value(args->dnode, "esi"));

	if (args->event == NB_EV_APPLY)
		mvpnd_es_configure(&esi, NULL);
	return NB_OK;
}

int mvpn_es_label_modify(struct nb_cb_modify_args *args)
{
	const struct lyd_node *segment = lyd_parent(args->dnode);
	uint32_t label = number_or_zero(segment, "esi-label");

	if (args->event != NB_EV_VALIDATE)
		return NB_OK;
	mvpn_each_child (lyd_parent(segment), "ethernet-segment", other) {
		if (other == segment || number_or_zero(other, "esi-label") != label)
			continue;
		snprintf(args->errmsg, args->errmsg_len,
			 "ethernet-segment %s: esi-label %u is already used by ethernet-segment %s",
			 mvpn_child_value(segment, "esi"), label, mvpn_child_value(other, "esi"));
		return NB_ERR_VALIDATION;
	}
	return NB_OK;
}

int mvpn_port_es_modify(struct nb_cb_modify_args *args)
{
	struct mvpn_esi esi = read_esi(lyd_get_value(args->dnode));

	if (args->event == NB_EV_APPLY)
		mvpnd_es_port_configure(mvpn_port_name(lyd_parent(args->dnode)), &esi);
	return NB_OK;
}

int mvpn_port_es_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY)
		mvpnd_es_port_configure(mvpn_port_name(lyd_parent(args->dnode)), NULL);
	return NB_OK;
}
