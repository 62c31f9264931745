// SPDX-License-Identifier: GPL-2.0-or-later
/* Turns nodes of the YANG tree into the values that the core and the edge take. */
#ifndef MVPND_NORTHBOUND_READ_H
#define MVPND_NORTHBOUND_READ_H

#include "lib/yang.h"

#include "mvpnd/core/config.h"
#include "mvpnd/edge/edge.h"

/* These take a NULL parent, and give NULL for a child that is absent. */
const struct lyd_node *mvpn_child(const struct lyd_node *parent, const char *name);
const char *mvpn_child_value(const struct lyd_node *parent, const char *name);

/* The entries of one list or leaf-list are neighbours in the tree. */
#define mvpn_each_child(parent, name, entry)                                                       \
	for (const struct lyd_node *entry = mvpn_child(parent, name); entry;                       \
	     entry = entry->next && entry->next->schema == entry->schema ? entry->next : NULL)

size_t mvpn_child_count(const struct lyd_node *parent, const char *name);

/* A keyword such as "any", or NULL, gives IPADDR_NONE and AF_UNSPEC. */
struct ipaddr mvpn_read_address(const char *text);
struct prefix mvpn_read_prefix(const char *text);

/*
 * Those from here to mvpn_read_timers() also work on a candidate in the middle of a batch of
 * lines, in which defaults may be missing.
 */
struct mvpn_tunnel_config mvpn_read_tunnel(const struct lyd_node *tunnel);
struct mvpn_tunnel_config mvpn_read_inclusive_tunnel(const struct lyd_node *instance);
struct mvpn_selective_rule mvpn_read_rule(const struct lyd_node *rule);
struct mvpn_damping_config mvpn_read_damping(const struct lyd_node *damping);
/* Fills in the three ordered timers. False if those that are set leave no way to order them. */
bool mvpn_read_timers(const struct lyd_node *timers, struct mvpn_instance_config *config);

void mvpn_read_router(const struct lyd_node *mvpn, struct mvpn_router_config *config);

/* Each allocates arrays, which its counterpart frees. */
void mvpn_read_instance(const struct lyd_node *instance, struct mvpn_instance_config *config);
void mvpn_read_evi(const struct lyd_node *evi, struct mvpn_instance_config *config);
void mvpn_instance_config_free(struct mvpn_instance_config *config);
void mvpn_read_port(const struct lyd_node *port, struct mvpn_port_config *config);
void mvpn_port_config_free(struct mvpn_port_config *config);

const char *mvpn_port_name(const struct lyd_node *port);

/* Whether the root of such a tunnel must know each leaf (RFC 6513 section 5.3.2). */
bool mvpn_tunnel_needs_tracking(struct mvpn_tunnel_config tunnel);

#endif
