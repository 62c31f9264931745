// SPDX-License-Identifier: GPL-2.0-or-later
/* pimd tells mvpnd nothing of the provider's trees, so their state is read from the kernel. */
#include <zebra.h>

#include "lib-ext/zapi/pim_tree.h"
#include "mvpnd/core/tunnel_type.h"
#include "mvpnd/northbound/pim_tree.h"

#define INTERFACES "/proc/net/ip_mr_vif"
#define ROUTES	   "/proc/net/ip_mr_cache"

#define LINE_SIZE  512
#define ANY_OUTPUT (-2)

/* Its number in multicast routes; -1 if pimd does not serve it. */
static long virtual_interface(const char *name)
{
	FILE *file = fopen(INTERFACES, "r");
	char line[LINE_SIZE], *rest;
	long found = -1;

	while (file && found < 0 && fgets(line, sizeof(line), file)) {
		long number = strtol(line, &rest, 10);

		if (rest != line && strmatch(strtok_r(rest, " ", &rest) ?: "", name))
			found = number;
	}
	if (file)
		fclose(file);
	return found;
}

/* A line has the group, the source, counters, and "NUMBER:TTL" for each outgoing interface. */
static bool route_leads_to(char *line, const struct mvpn_pim_tree *tree, long output)
{
	uint32_t group = strtoul(line, &line, 16), source = strtoul(line, &line, 16);
	const char *word;

	if (group != tree->group.ipaddr_v4.s_addr ||
	    (source && source != tree->root.ipaddr_v4.s_addr))
		return false;
	while ((word = strtok_r(line, " ", &line)))
		if (strchr(word, ':') && (output == ANY_OUTPUT || strtol(word, NULL, 10) == output))
			return true;
	return false;
}

static bool is_forwarded(const struct mvpn_pim_tree *tree, long output)
{
	FILE *file = fopen(ROUTES, "r");
	char line[LINE_SIZE];
	bool found = false;

	while (file && !found && fgets(line, sizeof(line), file))
		found = route_leads_to(line, tree, output);
	if (file)
		fclose(file);
	return found;
}

static const char *kernel_problem(void)
{
	return access(INTERFACES, R_OK) ? "this kernel has no multicast routing (CONFIG_IP_MROUTE)"
					: NULL;
}

const char *mvpn_pim_leaf_problem(const struct mvpn_rib_path *route)
{
	if (!mvpn_tunnel_is_pim(route->attrs->pmsi.type) ||
	    virtual_interface(MVPN_PIM_INTERFACE) >= 0)
		return NULL;
	return kernel_problem()
		       ?: "pimd does not serve the interface " MVPN_PIM_INTERFACE
			  "; run pimd, and configure \"ip pim\" and \"ip igmp\" there";
}

const char *mvpn_pim_tree_missing(const struct mvpn_rib_path *route)
{
	const char *problem = mvpn_pim_leaf_problem(route);
	static char text[WHY_TEXT_SIZE / 2];
	struct mvpn_pim_tree tree;

	if (problem || !mvpn_pmsi_pim_tree(&route->attrs->pmsi, &tree) ||
	    is_forwarded(&tree, virtual_interface(MVPN_PIM_INTERFACE)))
		return problem;
	snprintfrr(text, sizeof(text),
		   "pimd has not joined (%pIA, %pIA); does " MVPN_PIM_INTERFACE
		   " have \"ip igmp\", and is there a PIM neighbor toward the %s?",
		   &tree.root, &tree.group,
		   route->attrs->pmsi.type == MVPN_TUNNEL_PIM_SM ? "group's RP" : "root");
	return text;
}

bool mvpn_why_own_pim_tree(struct why *why, const struct mvpn_rooted *rooted)
{
	const struct interface *ifp;
	struct mvpn_pim_tree tree;

	if (!mvpn_rooted_pim_tree(rooted, &tree))
		return say(why, "leaves", BROKEN, "its PIM tree carries nothing: %s",
			   rooted->problem);
	ifp = if_lookup_address_local(&tree.root.ipaddr_v4, AF_INET, VRF_DEFAULT);
	if (!ifp || !if_is_loopback(ifp))
		return say(why, "leaves", FINE,
			   "the tree (%pIA, %pIA) starts on the link that has that address",
			   &tree.root, &tree.group);
	if (virtual_interface(ifp->name) < 0)
		return say(why, "leaves", BROKEN, "the tree (%pIA, %pIA) carries nothing: %s",
			   &tree.root, &tree.group,
			   kernel_problem()
				   ?: "pimd does not serve lo; run pimd, and configure \"ip pim\" "
				      "there");
	if (is_forwarded(&tree, ANY_OUTPUT))
		return say(why, "leaves", FINE,
			   "pimd forwards the tree (%pIA, %pIA); see \"show ip mroute\"",
			   &tree.root, &tree.group);
	/* The RP hears of a sender only by its packets. */
	return say(why, "leaves", rooted->ops->type == MVPN_TUNNEL_PIM_SM ? DOUBT : BROKEN,
		   "no PIM join has come for the tree (%pIA, %pIA); ask the same on a leaf",
		   &tree.root, &tree.group);
}
