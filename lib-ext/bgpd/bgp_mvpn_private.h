// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the files of the MCAST-VPN families share among themselves.
 */
#ifndef MVPN_BGPD_BGP_MVPN_PRIVATE_H
#define MVPN_BGPD_BGP_MVPN_PRIVATE_H

#include "lib/json.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_label.h"
#include "bgpd/bgp_route.h"
#include "bgpd/bgp_table.h"

#include "lib-ext/bgpd/bgp_mvpn.h"
#include "lib-ext/bgpd/bgp_mvpn_hooks.h"
#include "lib-ext/bgpd/bgp_table_walk.h"

/* bgp_debug.c has it in no header. */
extern const char *const bgp_origin_long_str[];

/* The two MVPN families and EVPN. */
#define FOREACH_MVPN_AFI(afi) for (afi_t afi = AFI_IP; afi <= AFI_L2VPN; afi++)
#define FOREACH_DEST(dest, table)                                                                  \
	for (struct bgp_dest *dest = bgp_table_first_route(table); dest;                           \
	     dest = bgp_table_next_route(table, dest))
#define FOREACH_PATH(path, dest)                                                                   \
	for (struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest); path; path = path->next)

static inline bool bgp_mvpn_path_is_local(const struct bgp_path_info *path)
{
	return path->sub_type == BGP_ROUTE_STATIC;
}

/*
 * In the addpath_rx_id of a local path that only holds the attributes with which a received one is
 * passed on. It is never valid.
 */
#define BGP_MVPN_PASSED_ON (1U << 31)

static inline bool bgp_mvpn_path_is_overlay(const struct bgp_path_info *path)
{
	return bgp_mvpn_path_is_local(path) && path->addpath_rx_id & BGP_MVPN_PASSED_ON;
}

static inline bool bgp_mvpn_path_is_usable(const struct bgp_path_info *path)
{
	return !BGP_PATH_HOLDDOWN(path);
}

static inline bool bgp_mvpn_path_is_stale(const struct bgp_path_info *path)
{
	return path->flags &
	       (bgp_mvpn_path_is_local(path) ? BGP_PATH_MVPN_OUTDATED : BGP_PATH_STALE);
}

/* bgp_mvpn.c */

/* No route is waiting for selection. */
bool bgp_mvpn_is_idle(void);

/* bgp_mvpn_packet.c */

/* One attribute's worth of routes. */
struct bgp_mvpn_arrival {
	struct peer *peer;
	afi_t afi;
	safi_t safi;
	struct attr *attr; /* NULL if they are withdrawn */
	bool logged;
};

/* Gives it a copy of attr in own, unless that is NULL or has a next hop that makes no sense. */
void bgp_mvpn_arrive_with(struct bgp_mvpn_arrival *arrival, const struct attr *attr,
			  struct attr *own, struct mvpn_cursor routes);
/* Counts every fault, but logs only the first in a message. */
void bgp_mvpn_count_fault(struct bgp_mvpn_arrival *arrival, uint32_t *counter, const char *fault,
			  struct mvpn_cursor route);
/* The same for a route that is skipped by its length. */
void bgp_mvpn_count_undecoded(struct bgp_mvpn_arrival *arrival, enum mvpn_nlri_result result,
			      struct mvpn_cursor route);

/* bgp_evpn_mcast.c, bgp_evpn_mcast_show.c */

/* Types 3, 4 and 6 to 11, and type 1 per Ethernet segment. */
bool bgp_evpn_mcast_covers(const struct prefix *prefix);
/* Returns it locked; NULL for a route that is malformed or not covered. */
struct bgp_dest *bgp_evpn_mcast_dest_get(struct bgp *bgp, const struct mvpn_nlri *nlri);
/* False for types 2 and 5. rd may be NULL. */
bool bgp_evpn_mcast_prefix_nlri(const struct prefix *prefix, const struct prefix_rd *rd,
				struct mvpn_nlri *nlri);
struct bgp_labels bgp_evpn_mcast_labels(uint8_t role, const struct mvpn_evpn_fields *fields);
struct mvpn_evpn_fields bgp_evpn_mcast_fields(const struct bgp_path_info *path);
void bgp_evpn_mcast_prefix_str(const struct prefix_evpn *prefix, char *buf, int size);
bool bgp_evpn_mcast_community_str(const struct mvpn_community *community, char *buf, size_t size);

/* bgp_mvpn_attr.c */

/* As bgp_mvpn_attrs(), with the SID of the L2 service. */
void bgp_evpn_mcast_attrs(const struct attr *attr, struct mvpn_attrs *attrs);

/* Returns interned attributes for a local route. */
struct attr *bgp_mvpn_attr_make(struct bgp *bgp, const struct mvpn_attrs *attrs);
/* Puts what mvpnd has given for a route into a shallow copy. True if that had a next hop. */
bool bgp_mvpn_attr_overlay(struct attr *attr, const struct attr *given);
void bgp_mvpn_attr_finish(void);

struct bgp_mvpn_pe_label {
	struct ipaddr pe;
	uint32_t label;
};

/* Reads an entry of the PE Distinguisher Labels attribute of this route; false at the end. */
bool bgp_mvpn_next_pe_label(struct mvpn_cursor *in, const struct mvpn_nlri *nlri,
			    struct bgp_mvpn_pe_label *entry);

/* bgp_mvpn_scope.c */

/* A local path has its scope's number as its addpath_rx_id. Numbers are never reused. */
uint32_t bgp_mvpn_scope_number(const struct mvpn_scope *scope);
struct mvpn_scope bgp_mvpn_path_scope(const struct bgp_path_info *path);
/* The local path with whose attributes a received one is passed on to the group, or NULL. */
const struct bgp_path_info *bgp_mvpn_overlay_for(const struct peer *group,
						 const struct bgp_path_info *path);
bool bgp_mvpn_class_is_ipv6(uint32_t peer_class);
void bgp_mvpn_holds_mark_stale(void);
void bgp_mvpn_holds_sweep(void);
void bgp_mvpn_scope_finish(void);

/* bgp_mvpn_show.c, bgp_mvpn_json.c, bgp_mvpn_text.c */

enum bgp_mvpn_view {
	BGP_MVPN_VIEW_TABLE, /* with a peer: what was accepted from it */
	BGP_MVPN_VIEW_RECEIVED,
	BGP_MVPN_VIEW_FILTERED,
	BGP_MVPN_VIEW_ADVERTISED,
};

struct bgp_mvpn_query {
	struct bgp *bgp;
	afi_t afi;
	safi_t safi; /* MVPN or RT Constraint */
	enum bgp_mvpn_view view;
	struct peer *peer;
	uint8_t type; /* 0 for any */
	const struct mvpn_rd *rd;
	bool detail, json;
};

/* One line of a view. Only the table has a path; only it and what was received have a peer. */
struct bgp_mvpn_entry {
	const struct attr *attr;
	struct mvpn_attrs attrs;
	const struct bgp_path_info *path;
	const struct peer *peer;
	uint32_t addpath_id;
};

/* Fills in the instance, and the peer and view that a command has named, if any. */
int bgp_mvpn_show_command(struct vty *vty, struct bgp_mvpn_query *query, const char *neighbor,
			  const char *view);
int bgp_mvpn_show_refuse(struct vty *vty, bool json, const char *reason);
json_object *bgp_mvpn_nlri_json(const struct mvpn_nlri *nlri);
json_object *bgp_mvpn_entry_json(const struct mvpn_nlri *nlri, const struct bgp_mvpn_entry *entry);
void bgp_mvpn_address_json(json_object *json, const char *key, const struct ipaddr *address);
/* The PMSI Tunnel attribute, under the given key, and the SRv6 service. */
void bgp_mvpn_tunnel_json(json_object *json, const char *key, const struct mvpn_attrs *attrs);
void bgp_mvpn_print_tunnel(struct vty *vty, const struct mvpn_attrs *attrs);
void bgp_mvpn_print_legend(struct vty *vty);
void bgp_mvpn_print_entry(struct vty *vty, const struct mvpn_nlri *nlri,
			  const struct bgp_mvpn_entry *entry, bool detail);

#endif
