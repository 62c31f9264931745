// SPDX-License-Identifier: GPL-2.0-or-later
/* "show mvpn damping" */
#include <zebra.h>

#include "mvpnd/northbound/report.h"

static struct json_object *collect(struct mvpn_instance *instance)
{
	struct json_object *rows = json_object_new_array();
	uint64_t now = instance->router->agenda.now;
	const struct mvpn_damping *damping;

	frr_each (mvpn_dampings_const, &instance->dampings, damping) {
		const struct mvpn_selector *selector = &damping->selector;
		const struct mvpn_flow *flow =
			mvpn_flow_find(instance, &selector->source, &selector->group);
		struct json_object *json = mvpn_json_add_row(rows);

		mvpn_json_add_selector(json, selector);
		json_object_int_add(json, "changes", damping->changes);
		json_object_int_add(json, "figureOfMerit",
				    (int64_t)mvpn_damping_merit(damping, now));
		json_object_boolean_add(json, "damped", damping->active);
		json_object_boolean_add(json, "joinHeld",
					flow && flow->held && !flow->entry.ports.count);
		if (damping->active)
			json_object_int_add(json, "reuseMsec",
					    (int64_t)(mvpn_damping_reuse_at(damping) - now));
	}
	return rows;
}

static void print(struct vty *vty, struct json_object *rows)
{
	static const struct mvpn_column columns[] = {
		{ "Source", "source" },	       { "Group", "group" },
		{ "Changes", "changes" },      { "Figure of merit", "figureOfMerit" },
		{ "Damped", "damped" },	       { "Join held", "joinHeld" },
		{ "Reuse (ms)", "reuseMsec" }, {},
	};

	mvpn_print_table(vty, columns, rows, "No flow has changed lately, or damping is off.");
}

int mvpn_show_damping(struct vty *vty, const char *name, bool json)
{
	return mvpn_report_show(vty, &(struct mvpn_report){ collect, print }, name, json);
}
