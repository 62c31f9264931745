// SPDX-License-Identifier: GPL-2.0-or-later
/* Checks a region's configuration, and gives it to the core. */
#include <zebra.h>

#include "mvpnd/daemon.h"
#include "mvpnd/northbound/check.h"
#include "mvpnd/northbound/read.h"
#include "mvpnd/northbound/region.h"

#define refuse(...) mvpn_explain(region, reason, size, __VA_ARGS__)

/* An earlier or later entry of the same list whose leaf has the same value, or NULL. */
static const struct lyd_node *twin(const struct lyd_node *entry, const char *leaf)
{
	const char *value = mvpn_child_value(entry, leaf), *other_value;

	mvpn_each_child (lyd_parent(entry), entry->schema->name, other) {
		other_value = mvpn_child_value(other, leaf);
		if (other != entry && other_value && strmatch(value, other_value))
			return other;
	}
	return NULL;
}

static bool check_pe_labels(const struct lyd_node *region, char *reason, size_t size)
{
	const char *first = mvpn_child_value(mvpn_child(region, "pe-label"), "pe");

	mvpn_each_child (region, "pe-label", entry) {
		const char *text = mvpn_child_value(entry, "pe");
		struct ipaddr pe = mvpn_read_address(text);
		const struct lyd_node *other = twin(entry, "label");

		if (!mvpn_is_unicast(&pe))
			return refuse("pe-label %s is not a unicast address", text);
		/* RFC 6514 section 8 */
		if (pe.ipa_type != mvpn_read_address(first).ipa_type)
			return refuse("pe-label %s and %s are not in the same address family",
				      first, text);
		if (other)
			return refuse("label %s is given to both %s and %s; each PE needs its own",
				      mvpn_child_value(entry, "label"), text,
				      mvpn_child_value(other, "pe"));
	}
	return true;
}

static const char *aggregate_id(const struct lyd_node *region)
{
	const struct lyd_node *aggregate = mvpn_child(region, "aggregate");

	if (!aggregate)
		return NULL;
	return lyd_child(aggregate) ? lyd_get_value(lyd_child(aggregate)) : "";
}

static bool check_aggregate(const struct lyd_node *region, char *reason, size_t size)
{
	const char *id = aggregate_id(region);

	mvpn_each_child (lyd_parent(region), "region", other)
		if (id && other != region && aggregate_id(other) &&
		    strmatch(id, aggregate_id(other)))
			return refuse("region %s is aggregated under the same name; give each its "
				      "own with \"aggregate as N\"",
				      mvpn_child_value(other, "name"));
	return true;
}

bool mvpn_check_region(const struct lyd_node *node, char *reason, size_t size)
{
	const struct lyd_node *region = node, *tunnel, *other;

	while (region && !strmatch(region->schema->name, "region"))
		region = lyd_parent(region);
	if (!region)
		return true;
	if (!mvpn_child(region, "peer-group"))
		return refuse("a new region needs \"peer-group NAME\"");
	other = twin(region, "peer-group");
	if (other)
		return refuse("peer-group %s is already region %s",
			      mvpn_child_value(region, "peer-group"),
			      mvpn_child_value(other, "name"));
	if (mvpn_child_count(lyd_parent(region), "region") > MVPN_REGIONS_MAX)
		return refuse("a router joins at most %d regions", MVPN_REGIONS_MAX);
	if (mvpn_child_count(region, "pe-label") > MVPN_PE_LABELS_MAX)
		return refuse("a route has room for %d pe-labels", MVPN_PE_LABELS_MAX);
	tunnel = mvpn_child(region, "tunnel");
	if ((tunnel && mvpn_read_tunnel(tunnel).tree_id) || mvpn_child(tunnel, "dcb-label") ||
	    mvpn_child(tunnel, "dcb-sid") || mvpn_child(tunnel, "shared"))
		return refuse("its tunnel stands for the segments of all VPNs, so it cannot name "
			      "a tree or be shared");
	return check_aggregate(region, reason, size) && check_pe_labels(region, reason, size);
}

uint16_t mvpn_read_converted_flag(const struct lyd_node *flag)
{
	if (!mvpn_child(flag, "type") || !mvpn_child(flag, "sub-type"))
		return 0;
	return yang_dnode_get_uint8(flag, "type") << 8 | yang_dnode_get_uint8(flag, "sub-type");
}

static void read_aggregate(const struct lyd_node *aggregate, struct mvpn_region_config *config)
{
	config->aggregate = aggregate != NULL;
	if (mvpn_child(aggregate, "as"))
		config->as = yang_dnode_get_uint32(aggregate, "as");
	config->area = mvpn_read_address(mvpn_child_value(aggregate, "area"));
}

void mvpn_region_apply(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *region = args->dnode, *tunnel = mvpn_child(region, "tunnel");
	struct mvpn_pe_label labels[MVPN_PE_LABELS_MAX];
	struct mvpn_region_config config = { .pe_labels = labels };

	strlcpy(config.name, mvpn_child_value(region, "name"), sizeof(config.name));
	strlcpy(config.peer_group, mvpn_child_value(region, "peer-group"),
		sizeof(config.peer_group));
	if (tunnel)
		config.tunnel = mvpn_read_tunnel(tunnel);
	config.legacy_pes = mvpn_child(region, "legacy-pes") != NULL;
	read_aggregate(mvpn_child(region, "aggregate"), &config);
	mvpn_each_child (region, "pe-label", entry)
		labels[config.pe_label_count++] =
			(struct mvpn_pe_label){ mvpn_read_address(mvpn_child_value(entry, "pe")),
						yang_dnode_get_uint32(entry, "label") };
	mvpn_region_configure(mvpnd_router, &config);
	mvpnd_wake();
}

int mvpn_region_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY) {
		mvpn_region_remove(mvpnd_router, mvpn_child_value(args->dnode, "name"));
		mvpnd_wake();
	}
	return NB_OK;
}
