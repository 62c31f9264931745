// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include "lib/termtable.h"

#include "mvpnd/core/tunnel_label.h"
#include "mvpnd/core/tunnel_pim.h"
#include "mvpnd/northbound/report.h"
#include "mvpnd/zclient.h"

#define CELL_SIZE 256
#define ROW_SIZE  2048

struct json_object *mvpn_report_collect(struct vty *vty, const struct mvpn_report *report,
					const char *name)
{
	struct json_object *json = json_object_new_object();
	struct mvpn_instance *instance;

	mvpnd_settle();
	frr_each (mvpn_instances, &mvpnd_router->instances, instance)
		if (instance->configured && (!name || strcmp(name, instance->config.name) == 0))
			json_object_object_add(json, instance->config.name,
					       report->collect(instance));
	if (!name || json_object_object_length(json))
		return json;
	vty_out(vty, "%% instance %s is not configured; \"show mvpn\" lists those that are\n",
		name);
	json_object_free(json);
	return NULL;
}

void mvpn_report_print(struct vty *vty, const struct mvpn_report *report, struct json_object *json)
{
	struct json_object_iter each;
	const char *gap = "";

	if (json_object_object_length(json) == 0)
		vty_out(vty, "No instance is configured.\n");
	json_object_object_foreachC (json, each) {
		vty_out(vty, "%sInstance %s\n", gap, each.key);
		report->print(vty, each.val);
		gap = "\n";
	}
}

int mvpn_report_show(struct vty *vty, const struct mvpn_report *report, const char *name, bool json)
{
	struct json_object *instances = mvpn_report_collect(vty, report, name);

	if (!instances)
		return CMD_WARNING;
	if (json)
		return vty_json(vty, instances);
	mvpn_report_print(vty, report, instances);
	json_object_free(instances);
	return CMD_SUCCESS;
}

const char *mvpn_json_text(struct json_object *json, const char *key, char *buf, size_t size)
{
	struct json_object *value = json_object_object_get(json, key);

	buf[0] = '\0';
	if (!json_object_is_type(value, json_type_array))
		return value ? json_object_get_string(value) : buf;
	for (size_t i = 0; i < json_object_array_length(value); i++) {
		strlcat(buf, i ? ", " : "", size);
		strlcat(buf, json_object_get_string(json_object_array_get_idx(value, i)), size);
	}
	return buf;
}

void mvpn_print_field(struct vty *vty, struct json_object *json, const char *before,
		      const char *key)
{
	struct json_object *value = json_object_object_get(json, key);

	if (value)
		vty_out(vty, "%s%s", before, json_object_get_string(value));
}

/* ttable separates cells by "|". */
static void append_cell(char row[ROW_SIZE], struct json_object *json, const char *keys)
{
	char key_list[CELL_SIZE], buf[CELL_SIZE], *rest = key_list;
	size_t start = strlen(row);
	const char *key;

	strlcpy(key_list, keys, sizeof(key_list));
	while ((key = strsep(&rest, " "))) {
		const char *text = mvpn_json_text(json, key, buf, sizeof(buf));

		strlcat(row, *text && row[start] ? " " : "", ROW_SIZE);
		strlcat(row, text, ROW_SIZE);
	}
	for (char *bar = strchr(row + start, '|'); bar; bar = strchr(bar, '|'))
		*bar = '?';
	if (!row[start])
		strlcat(row, "-", ROW_SIZE);
}

/* Without a row, the titles. */
static void add_row(struct ttable *table, const struct mvpn_column *columns,
		    struct json_object *json)
{
	/* ttable counts the columns in the format, and then splits the text. */
	char row[ROW_SIZE] = "", format[CELL_SIZE] = "%s";

	for (const struct mvpn_column *column = columns; column->title; column++) {
		if (column != columns) {
			strlcat(row, "|", sizeof(row));
			strlcat(format, "|", sizeof(format));
		}
		if (json)
			append_cell(row, json, column->keys);
		else
			strlcat(row, column->title, sizeof(row));
	}
	ttable_add_row(table, format, row);
}

void mvpn_print_table(struct vty *vty, const struct mvpn_column *columns, struct json_object *rows,
		      const char *if_empty)
{
	struct ttable *table;
	char *text;

	if (json_object_array_length(rows) == 0) {
		vty_out(vty, "  %s\n", if_empty);
		return;
	}
	table = ttable_new(&ttable_styles[TTSTYLE_BLANK]);
	table->style.cell.rpad = 2;
	table->style.indent = 1;
	add_row(table, columns, NULL);
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		add_row(table, columns, json_object_array_get_idx(rows, i));
	text = ttable_dump(table, "\n");
	vty_out(vty, "%s", text);
	XFREE(MTYPE_TMP_TTABLE, text);
	ttable_del(table);
}

struct json_object *mvpn_json_add_row(struct json_object *rows)
{
	struct json_object *row = json_object_new_object();

	json_object_array_add(rows, row);
	return row;
}

struct json_object *mvpn_json_add_array(struct json_object *json, const char *key)
{
	struct json_object *array = json_object_new_array();

	json_object_object_add(json, key, array);
	return array;
}

void mvpn_json_add_family(struct json_object *json, afi_t afi)
{
	json_object_string_add(json, "family",
			       afi == AFI_L2VPN ? "evpn"
			       : afi == AFI_IP	? "ipv4"
						: "ipv6");
}

static void add_address_or(struct json_object *json, const char *key, const struct ipaddr *address,
			   const char *wildcard)
{
	if (IS_IPADDR_NONE(address))
		json_object_string_add(json, key, wildcard);
	else
		json_object_string_addf(json, key, "%pIA", address);
}

void mvpn_json_add_selector(struct json_object *json, const struct mvpn_selector *selector)
{
	mvpn_json_add_family(json, selector->afi);
	add_address_or(json, "source", &selector->source, "*");
	add_address_or(json, "group", &selector->group, selector->all_bidir ? "*-bidir" : "*");
}

void mvpn_json_add_branch(struct json_object *json, const struct mvpn_branch *branch)
{
	bool srv6 = branch->encap == MVPN_ENCAP_SRV6;

	if (branch->encap == MVPN_ENCAP_VXLAN) {
		json_object_string_add(json, "encapsulation", "vxlan");
		json_object_int_add(json, "vni", branch->label);
		json_object_string_addf(json, "endpoint", "%pIA", &branch->endpoint);
		return;
	}
	if (branch->encap == MVPN_ENCAP_BIER && branch->bier.bfr_id) {
		json_object_string_add(json, "encapsulation", "bier");
		json_object_int_add(json, "bfrId", branch->bier.bfr_id);
		json_object_string_addf(json, "endpoint", "%pIA", &branch->endpoint);
		return;
	}
	json_object_string_add(json, "encapsulation", srv6 ? "srv6" : "mpls");
	if (branch->colors[0])
		json_object_int_add(json, "color", branch->colors[0]);
	if (srv6) {
		json_object_string_addf(json, "sid", "%pIA", &branch->endpoint);
		return;
	}
	json_object_int_add(json, "label", branch->label);
	if (!IS_IPADDR_NONE(&branch->endpoint))
		json_object_string_addf(json, "endpoint", "%pIA", &branch->endpoint);
}

void mvpn_json_add_tree_leaf(struct json_object *json, const struct mvpn_rooted *rooted,
			     const struct ipaddr *leaf)
{
	struct mvpn_branch branch;
	const char *problem;

	if (!mvpn_rooted_is_pruned_tree(rooted))
		return;
	problem = mvpn_rooted_branch(rooted, leaf, &branch);
	if (problem)
		json_object_string_add(json, "problem", problem);
	else
		mvpn_json_add_branch(json, &branch);
}

void mvpn_json_add_termination(struct json_object *json,
			       const struct mvpn_termination_state *termination)
{
	struct mvpn_branch branch = { termination->key.encap, termination->label };

	if (!termination->id) {
		json_object_string_add(json, "problem",
				       termination->error
					       ?: "zebra has not given a label or SID yet");
		return;
	}
	if (branch.encap == MVPN_ENCAP_SRV6)
		branch.endpoint =
			(struct ipaddr){ IPADDR_V6, .ipaddr_v6 = termination->service.sid };
	mvpn_json_add_branch(json, &branch);
	if (branch.encap == MVPN_ENCAP_SRV6)
		json_object_string_add(json, "behavior",
				       mvpn_sid_behavior_str(termination->service.behavior));
}

void mvpn_json_add_next_hop(struct json_object *json, const struct mvpn_branch_state *state)
{
	if (*state->error) {
		json_object_string_add(json, "problem", state->error);
		return;
	}
	json_object_string_add(json, "interface", ifindex2ifname(state->ifindex, VRF_DEFAULT));
	json_object_string_addf(json, "nexthop", "%pIA", &state->nexthop);
	if (state->color)
		json_object_int_add(json, "policyColor", state->color);
}

void mvpn_json_add_tree(struct json_object *json, const struct mvpn_rib_path *route)
{
	mpls_label_t label = route->attrs->pmsi.label_field >> MVPN_PMSI_LABEL_SHIFT;
	struct mvpn_pim_tree pim;
	struct mvpn_bier_name bfir;
	struct in6_addr sid;
	struct ipaddr root;
	mvpn_tree_id id;

	if (mvpn_pmsi_pim_tree(&route->attrs->pmsi, &pim)) {
		json_object_string_addf(json, "providerSource", "%pIA", &pim.root);
		json_object_string_addf(json, "providerGroup", "%pIA", &pim.group);
	}
	if (mvpn_pmsi_bier(&route->attrs->pmsi, &bfir)) {
		json_object_int_add(json, "subDomain", bfir.sub_domain);
		json_object_int_add(json, "bfrId", bfir.id);
		json_object_string_addf(json, "bfrPrefix", "%pIA", &bfir.prefix);
		json_object_int_add(json, "treeLabel", label);
	}
	if (mvpn_tree_id_decode(&route->attrs->pmsi, &root, &id))
		return;
	mvpn_json_add_tree_id(json, id);
	if (mvpn_tree_id_lsp_type(id))
		json_object_string_add(json, "setup", "provisioned, not signalled");
	if (route->attrs->has_service && !mvpn_path_service_sid(route, &sid))
		json_object_string_addf(json, "treeSid", "%pI6", &sid);
	else if (label)
		json_object_int_add(json, "treeLabel", label);
}

const char *mvpn_name_of_port(ifindex_t ifindex)
{
	const struct mvpn_port *port = mvpn_port_find(mvpnd_router, ifindex);

	return port ? port->name : "unknown";
}

const char *mvpn_bgpd_problem(void)
{
	if (!mvpn_zclient_has_bgp())
		return "bgpd has not answered; is it running, with \"-M mvpn\"?";
	if (!mvpnd_router->speaker.as)
		return "BGP is not configured; configure \"router bgp\" with "
		       "\"address-family ipv4 mvpn\"";
	return NULL;
}

const char *mvpn_router_problem(void)
{
	if (!mvpn_zclient_has_fib())
		return "zebra has not answered; is it running, with \"-M mvpn\"?";
	if (*mvpnd_router->session.fib.error)
		return mvpnd_router->session.fib.error;
	if (mvpn_session_recovering(mvpnd_router))
		return "mvpnd has restarted and is relearning its state; what the earlier one "
		       "installed still forwards";
	if (IS_IPADDR_NONE(&mvpnd_router->address))
		return "this router has no address; configure \"router-address\" under \"mvpn\", "
		       "or a BGP router id";
	return NULL;
}
