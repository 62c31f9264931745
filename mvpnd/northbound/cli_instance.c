// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mvpn" and "instance" nodes, and the commands that say which VPN an instance is. */
#include <zebra.h>

#include "lib/northbound_cli.h"
#include "lib/vrf.h"

#include "mvpnd/northbound/bier.h"
#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/cli.h"
#include "mvpnd/northbound/edit.h"
#include "mvpnd/northbound/evi.h"
#include "mvpnd/northbound/northbound.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/region.h"
#include "mvpnd/northbound/tree.h"

#include "mvpnd/northbound/cli_instance_clippy.c"

#define INSTANCE_HELP                                                                              \
	"One customer's multicast VPN\n"                                                           \
	"Instance name\n"                                                                          \
	"Take the RD, route targets and routes from a VRF\n"                                       \
	"VRF name\n"

bool mvpn_cli_is_name(const char *name)
{
	return strlen(name) < MVPN_NAME_SIZE &&
	       !name[strspn(name,
			    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-")];
}

bool mvpn_cli_check_name_of(struct vty *vty, const char *kind, const char *name)
{
	if (mvpn_cli_is_name(name))
		return true;
	vty_out(vty, "%% %s %s: " MVPN_NAME_RULE "\n", kind, name, MVPN_NAME_SIZE - 1);
	return false;
}

bool mvpn_cli_check_name(struct vty *vty, const char *name)
{
	return mvpn_cli_check_name_of(vty, "instance", name);
}

DEFPY_YANG_NOSH(mvpn, mvpn_cmd,
		"mvpn",
		"Multicast VPN\n")
{
	int result;

	if (vty->node == INTERFACE_NODE)
		cmd_exit(vty);
	nb_cli_enqueue_change(vty, MVPN_XPATH, NB_OP_CREATE, NULL);
	result = nb_cli_apply_changes(vty, NULL);
	if (result == CMD_SUCCESS)
		VTY_PUSH_XPATH(MVPN_NODE, MVPN_XPATH);
	return result;
}

DEFPY_YANG(no_mvpn, no_mvpn_cmd,
	   "no mvpn",
	   NO_STR
	   "Multicast VPN\n")
{
	nb_cli_enqueue_change(vty, MVPN_XPATH, NB_OP_DESTROY, NULL);
	return nb_cli_apply_changes(vty, NULL);
}

DEFPY_YANG(mvpn_router_address, mvpn_router_address_cmd,
	   "[no] router-address ![<A.B.C.D|X:X::X:X>$address]",
	   NO_STR
	   "The address by which other PEs know this one (default: the BGP router id)\n"
	   "IPv4 address\n"
	   "IPv6 address\n")
{
	return mvpn_edit_one(vty, no, address_str, "router-address");
}

DEFPY_YANG(mvpn_srv6_locator, mvpn_srv6_locator_cmd,
	   "[no] srv6-locator ![LOCATOR]",
	   NO_STR
	   "The SRv6 locator from which SIDs are taken\n"
	   "Locator name\n")
{
	if (!no && strlen(locator) >= MVPN_NAME_SIZE) {
		vty_out(vty, "%% mvpn: the name of srv6-locator has more than %d characters\n",
			MVPN_NAME_SIZE - 1);
		return CMD_WARNING_CONFIG_FAILED;
	}
	return mvpn_edit_one(vty, no, locator, "srv6-locator");
}

DEFPY_YANG(mvpn_stale_time, mvpn_stale_time_cmd,
	   "[no] stale-time ![(1-65535)$seconds]",
	   NO_STR
	   "How long routes and forwarding state outlive a dead mvpnd\n"
	   "Seconds (default: 300)\n")
{
	return mvpn_edit_one(vty, no, seconds_str, "stale-time");
}

static int create_instance(struct vty *vty, const char *name, const char *vrf)
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "instance[name='%s']", name);
	mvpn_edit_set(&edit, ".", NULL);
	if (vrf && strlen(vrf) > VRF_NAMSIZ)
		mvpn_edit_refuse(&edit, "the name of vrf %s has more than %d characters", vrf,
				 VRF_NAMSIZ);
	else if (vrf)
		mvpn_edit_set(&edit, "./vrf", vrf);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG_NOSH(mvpn_instance, mvpn_instance_cmd,
		"instance NAME$name [vrf VRFNAME]",
		INSTANCE_HELP)
{
	int result = CMD_WARNING_CONFIG_FAILED;

	if (mvpn_cli_check_name(vty, name))
		result = create_instance(vty, name, vrfname);
	return mvpn_cli_enter(vty, result, MVPN_INSTANCE_NODE, "instance[name='%s']", name);
}

DEFPY_YANG(no_mvpn_instance, no_mvpn_instance_cmd,
	   "no instance NAME$name [vrf VRFNAME]",
	   NO_STR
	   INSTANCE_HELP)
{
	if (!mvpn_cli_check_name(vty, name))
		return CMD_WARNING_CONFIG_FAILED;
	return mvpn_edit_one(vty, "no", NULL, "instance[name='%s']", name);
}

int mvpn_cli_edit_rd(struct vty *vty, const char *no, const char *leaf, const char *text)
{
	struct mvpn_edit edit;
	struct mvpn_rd rd;

	if (no)
		return mvpn_edit_one(vty, no, NULL, "%s", leaf);
	mvpn_edit_begin(&edit, vty, "%s", leaf);
	if (!mvpn_rd_parse(text, &rd))
		mvpn_edit_refuse(&edit, "%s %s is not " MVPN_IDENTIFIER_FORMS, leaf, text);
	mvpn_edit_set(&edit, ".", text);
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_rd, mvpn_rd_cmd,
	   "[no] rd ![ASN:NN_OR_IP-ADDRESS:NN$value]",
	   NO_STR
	   "Route distinguisher (default: the VRF's or VNI's)\n"
	   "ASN:NN or A.B.C.D:NN\n")
{
	return mvpn_cli_edit_rd(vty, no, "rd", value);
}

DEFPY_YANG(mvpn_bidir_rd, mvpn_bidir_rd_cmd,
	   "[no] bidir-rd ![ASN:NN_OR_IP-ADDRESS:NN$value]",
	   NO_STR
	   "The RD that all PEs put in their joins of bidirectional groups\n"
	   "ASN:NN or A.B.C.D:NN\n")
{
	const struct lyd_node *instance = NULL;

	/* In a file, the line that replaces the default tunnel may still come. */
	if (!no && !mvpn_reading_file(vty))
		instance = yang_dnode_get(vty->candidate_config->dnode, VTY_CURR_XPATH);
	if (instance && !mvpn_child(instance, "inclusive-tunnel")) {
		vty_out(vty,
			"%% instance %s: bidir-rd cannot go with the default inclusive tunnel, "
			"which "
			"needs explicit tracking; set inclusive-tunnel first\n",
			mvpn_child_value(instance, "name"));
		return CMD_WARNING_CONFIG_FAILED;
	}
	return mvpn_cli_edit_rd(vty, no, "bidir-rd", value);
}

/* Removes the target in whatever spelling, and adds it in this one unless "no" is given. */
static void edit_target(struct mvpn_edit *edit, const char *no, const char *direction,
			const char *text)
{
	struct mvpn_community target, other;
	char path[XPATH_MAXLEN];

	if (!mvpn_route_target_parse(text, &target)) {
		mvpn_edit_refuse(edit, "route-target %s is not " MVPN_IDENTIFIER_FORMS, text);
		return;
	}
	mvpn_each_child (mvpn_edit_node(edit), direction, entry) {
		if (mvpn_route_target_parse(lyd_get_value(entry), &other) &&
		    !memcmp(&other, &target, sizeof(target))) {
			snprintf(path, sizeof(path), "./%s[.='%s']", direction,
				 lyd_get_value(entry));
			mvpn_edit_remove(edit, path);
			break;
		}
	}
	snprintf(path, sizeof(path), "./%s", direction);
	if (!no)
		mvpn_edit_set(edit, path, text);
}

#define TARGET_HELP                                                                                \
	"Route targets (default: the VRF's or VNI's)\n"                                            \
	"Routes with these belong to the VPN\n"                                                    \
	"Attach these to our routes\n"                                                             \
	"Import and export\n"

DEFPY_YANG(mvpn_route_target, mvpn_route_target_cmd,
	   "[no] route-target <import|export|both>$direction RTLIST...",
	   NO_STR
	   TARGET_HELP
	   "ASN:NN or A.B.C.D:NN, one or more\n")
{
	int first = no ? 3 : 2;
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "route-targets");
	for (int i = first; i < argc; i++) {
		if (!strmatch(direction, "export"))
			edit_target(&edit, no, "import", argv[i]->arg);
		if (!strmatch(direction, "import"))
			edit_target(&edit, no, "export", argv[i]->arg);
	}
	return mvpn_edit_end(&edit);
}

static void remove_targets(struct mvpn_edit *edit, const char *direction)
{
	const struct lyd_node *entry;

	while ((entry = mvpn_child(mvpn_edit_node(edit), direction)))
		lyd_free_tree((struct lyd_node *)entry);
}

DEFPY_YANG(no_mvpn_route_targets, no_mvpn_route_targets_cmd,
	   "no route-target [<import$import|export$export|both>]",
	   NO_STR
	   TARGET_HELP)
{
	struct mvpn_edit edit;

	mvpn_edit_begin(&edit, vty, "route-targets");
	if (!export)
		remove_targets(&edit, "import");
	if (!import)
		remove_targets(&edit, "export");
	return mvpn_edit_end(&edit);
}

DEFPY_YANG(mvpn_global_table, mvpn_global_table_cmd,
	   "[no] global-table",
	   NO_STR
	   "Serve the global table, not a VPN (RFC 7716)\n")
{
	return mvpn_edit_one(vty, no, NULL, "global-table");
}

DEFPY_YANG(mvpn_upstream_selection, mvpn_upstream_selection_cmd,
	   "[no] upstream-selection ![<highest-address|hash|installed-route>$method [local-as-only$local]]",
	   NO_STR
	   "How to choose among the PEs that reach a source\n"
	   "The PE with the highest address (default)\n"
	   "Spread flows over the PEs\n"
	   "The PE of the best unicast route\n"
	   "Only for sources in our AS; for others the highest address\n")
{
	if (local && !strmatch(method, "installed-route")) {
		vty_out(vty, "%% local-as-only goes with installed-route only\n");
		return CMD_WARNING_CONFIG_FAILED;
	}
	return mvpn_edit_one(vty, no, local ? "installed-route-local-as-only" : method,
			     "upstream-selection");
}

static int write_config(struct vty *vty)
{
	const struct lyd_node *mvpn = yang_dnode_get(running_config->dnode, MVPN_XPATH);

	if (!mvpn || yang_dnode_is_default_recursive(mvpn))
		return 0;
	nb_cli_show_dnode_cmds(vty, mvpn, false);
	return 1;
}

static struct cmd_node mvpn_node = {
	.name = "mvpn",
	.node = MVPN_NODE,
	.parent_node = CONFIG_NODE,
	.prompt = "%s(config-mvpn)# ",
	.config_write = write_config,
};

static struct cmd_node instance_node = {
	.name = "mvpn instance",
	.node = MVPN_INSTANCE_NODE,
	.parent_node = MVPN_NODE,
	.prompt = "%s(config-mvpn-instance)# ",
};

void mvpn_cli_init(void)
{
	install_node(&mvpn_node);
	install_node(&instance_node);
	install_default(MVPN_NODE);
	install_default(MVPN_INSTANCE_NODE);

	install_element(CONFIG_NODE, &mvpn_cmd);
	/* After an interface without "exit", it would count as one of its commands cut short. */
	install_element(INTERFACE_NODE, &mvpn_cmd);
	install_element(CONFIG_NODE, &no_mvpn_cmd);
	install_element(MVPN_NODE, &mvpn_router_address_cmd);
	install_element(MVPN_NODE, &mvpn_srv6_locator_cmd);
	install_element(MVPN_NODE, &mvpn_stale_time_cmd);
	install_element(MVPN_NODE, &mvpn_instance_cmd);
	install_element(MVPN_NODE, &no_mvpn_instance_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_rd_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_bidir_rd_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_route_target_cmd);
	install_element(MVPN_INSTANCE_NODE, &no_mvpn_route_targets_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_global_table_cmd);
	install_element(MVPN_INSTANCE_NODE, &mvpn_upstream_selection_cmd);

	mvpn_cli_evi_init();
	install_element(MVPN_EVI_NODE, &mvpn_rd_cmd);
	install_element(MVPN_EVI_NODE, &mvpn_route_target_cmd);
	install_element(MVPN_EVI_NODE, &no_mvpn_route_targets_cmd);

	mvpn_cli_tunnel_init();
	mvpn_cli_region_init();
	mvpn_cli_tree_init();
	mvpn_cli_bier_init();
	mvpn_cli_port_init();
	mvpn_cli_pim_init();
	mvpn_cli_bidir_init();
}
