// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd's module "mvpn": its side of the records in lib-ext/zapi/bgp.h.
 *
 * relay.c holds the session with mvpnd. The other files each follow one kind of bgpd's state
 * through hooks. None keeps a pointer into a BGP instance, so that one can go at any time.
 */
#ifndef MVPN_BGPD_RELAY_H
#define MVPN_BGPD_RELAY_H

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_route.h"
#include "bgpd/bgp_table.h"

#include "lib-ext/zapi/bgp.h"

DECLARE_MGROUP(MVPN_RELAY);

#define FOREACH_IP_AFI(afi) for (afi_t afi = AFI_IP; (afi) <= AFI_IP6; (afi)++)

/* The table of one RD in a table of RDs, or NULL. */
static inline struct bgp_table *relay_rd_table(struct bgp_table *rds, const struct mvpn_rd *rd)
{
	struct prefix key = { .family = AF_UNSPEC, .prefixlen = 8 * sizeof(rd->val) };
	struct bgp_table *table;
	struct bgp_dest *dest;

	memcpy(key.u.val, rd->val, sizeof(rd->val));
	dest = bgp_node_lookup(rds, &key);
	if (!dest)
		return NULL;
	table = bgp_dest_get_bgp_table_info(dest);
	bgp_dest_unlock_node(dest);
	return table;
}

/* The default instance, or NULL while none is configured. */
struct bgp *relay_bgp(void);

/* mvpnd has been welcomed and is still there. */
bool relay_up(void);
/* Does nothing unless relay_up(). Returns false if the record is too large. */
bool relay_send(const struct mvpn_bgp_record *record);

/* relay_config.c: the SPEAKER and VRF records. */
void relay_config_init(void);
void relay_config_finish(void);
void relay_config_replay(void);
/* The name under which mvpnd knows the instance's VRF; NULL for a view. */
const char *relay_vrf_name(const struct bgp *bgp);

/* relay_evpn.c: the VNI and SEGMENT records, and the flags on bgpd's IMET routes. */
void relay_evpn_init(void);
void relay_evpn_finish(void);
void relay_evpn_replay(void);
void relay_evpn_set_flags(const struct mvpn_vni_flags *wanted);
void relay_evpn_mark_stale(void);
void relay_evpn_sweep(void);

/* relay_path.c: the received MVPN and EVPN paths. */
void relay_path_init(void);
void relay_path_replay(void);
/* Our address on the session, or none. */
struct ipaddr relay_local_address(const struct peer *peer);

/* relay_targets.c: the IMPORT and UNIMPORT records. */
void relay_targets_init(void);
void relay_targets_finish(void);
void relay_targets_set(const struct mvpn_community *value, bool imported);
/* Asks for all routes, on behalf of an mvpnd that needs them before it can name its targets. */
void relay_targets_set_unknown(bool unknown);
void relay_targets_mark_stale(void);
void relay_targets_sweep(void);

/* relay_restart.c: what has to wait while bgpd or zebra starts. */
void relay_restart_init(void);
void relay_restart_finish(void);
void relay_restart_zebra_connected(void);
/* Sends REPLAYED, now or when it is true. */
void relay_restart_welcomed(void);
/* Whether mvpnd's routes and communities are all in place. */
void relay_restart_originated(bool originated);

#endif
