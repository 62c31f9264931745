// SPDX-License-Identifier: GPL-2.0-or-later
/* What the show commands have in common: JSON for the core's values, and text from JSON. */
#ifndef MVPND_NORTHBOUND_REPORT_H
#define MVPND_NORTHBOUND_REPORT_H

#include "lib/command.h"
#include "lib/json.h"

#include "mvpnd/daemon.h"
#include "mvpnd/northbound/show.h"

/* A report with one JSON value for each instance. */
struct mvpn_report {
	struct json_object *(*collect)(struct mvpn_instance *instance);
	void (*print)(struct vty *vty, struct json_object *json);
};

/* The values by instance name, or NULL after saying that there is no such instance. */
struct json_object *mvpn_report_collect(struct vty *vty, const struct mvpn_report *report,
					const char *name);
void mvpn_report_print(struct vty *vty, const struct mvpn_report *report, struct json_object *json);
int mvpn_report_show(struct vty *vty, const struct mvpn_report *report, const char *name,
		     bool json);

/* The keys are separated by spaces; the cell shows those that the row has. */
struct mvpn_column {
	const char *title, *keys;
};

/* The columns end with an empty one. */
void mvpn_print_table(struct vty *vty, const struct mvpn_column *columns, struct json_object *rows,
		      const char *if_empty);
/* Prints "before VALUE" if the object has the key. */
void mvpn_print_field(struct vty *vty, struct json_object *json, const char *before,
		      const char *key);
/* A value as text, an array's items joined by commas; "" if it is missing. */
const char *mvpn_json_text(struct json_object *json, const char *key, char *buf, size_t size);

struct json_object *mvpn_json_add_row(struct json_object *rows);
struct json_object *mvpn_json_add_array(struct json_object *json, const char *key);
/* "family", and for a selector also "source" and "group" */
void mvpn_json_add_family(struct json_object *json, afi_t afi);
void mvpn_json_add_selector(struct json_object *json, const struct mvpn_selector *selector);
/* "encapsulation", and "label" or "sid" */
void mvpn_json_add_branch(struct json_object *json, const struct mvpn_branch *branch);
/* The same, or "problem", for a leaf of a tree that has a branch for each. Nothing for others. */
void mvpn_json_add_tree_leaf(struct json_object *json, const struct mvpn_rooted *rooted,
			     const struct ipaddr *leaf);
void mvpn_json_add_termination(struct json_object *json,
			       const struct mvpn_termination_state *termination);
/* "interface", "nexthop" and perhaps "policyColor"; or "problem" */
void mvpn_json_add_next_hop(struct json_object *json, const struct mvpn_branch_state *state);
/* "treeId", and "treeLabel" or "treeSid" if one names the VPN. For BIER, "subDomain",
 * "bfrId", "bfrPrefix" and "treeLabel". Nothing for other tunnels. */
void mvpn_json_add_tree(struct json_object *json, const struct mvpn_rib_path *route);

const char *mvpn_name_of_port(ifindex_t ifindex);
/* Why no instance can work just now, or NULL. */
const char *mvpn_router_problem(void);
const char *mvpn_bgpd_problem(void);

#endif
